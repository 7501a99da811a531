//! What the polls have measured, and how it looks from the present point.

use crate::adaptive::poll::{Component, Line, Measured, Profile};
use crate::site::Site;
use saa_core::method::Run;
use saa_linalg::dot;
use serde::{Deserialize, Serialize};

/// Above this many variables only the Hessian's diagonal is fitted, as the cost goes with n⁶.
pub(super) const MOST_COUPLED: usize = 32;

/// One poll, on a block of samples of its own.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::adaptive) struct Block {
    pub x: Vec<f64>,
    pub samples: usize,
    /// Each output at `x`.
    pub levels: Vec<Measured>,
    /// One for each axis, and perhaps one more.
    pub profiles: Vec<Profile>,
    /// The n × n sampling covariance of the objective's slopes along the axes, if n allows couplings.
    pub covariance: Vec<f64>,
}

impl Block {
    pub fn new(run: &Run, centre: &Site, lines: &[Line]) -> Self {
        let level = |output| {
            let scatter = centre.scatter(run, output);
            Measured { value: centre.output(output), variance: dot(&scatter, &scatter) }
        };
        let n = centre.x().len();
        let axes = &lines[..if n <= MOST_COUPLED { n } else { 0 }];
        let row = |line: &Line| {
            Vec::from_iter(axes.iter().map(|other| dot(&line.slope_scatter, &other.slope_scatter)))
        };
        Self {
            x: centre.x().to_vec(),
            samples: centre.precision().sample_size,
            levels: (0..=centre.point.constraints().len()).map(level).collect(),
            profiles: lines.iter().map(|line| line.profile.clone()).collect(),
            covariance: axes.iter().flat_map(row).collect(),
        }
    }

    /// The degrees of freedom of its variances.
    pub fn freedom(&self) -> f64 {
        self.samples as f64 - 1.0
    }
}

/// The blocks for one output, with all lengths counted in the present steps from the present point.
pub(super) struct View<'a> {
    pub blocks: &'a [Block],
    pub x: &'a [f64],
    pub steps: &'a [f64],
    pub output: usize,
}

impl View<'_> {
    pub fn place(&self, block: &Block) -> Vec<f64> {
        (0..self.x.len()).map(|i| (block.x[i] - self.x[i]) / self.steps[i]).collect()
    }

    pub fn direction(&self, profile: &Profile) -> Vec<Component> {
        let scaled = |c: &Component| Component { length: c.length / self.steps[c.axis], ..*c };
        profile.direction.iter().map(scaled).collect()
    }
}

pub(super) fn mean_square(place: &[f64]) -> f64 {
    dot(place, place) / place.len() as f64
}
