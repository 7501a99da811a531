use crate::Purpose;
use crate::tally::{Moments, Tally};

/// How dearly an objective is evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Precision {
    /// N.
    pub sample_size: usize,
    /// μ.
    pub smoothing: f64,
}

/// A point with its latest estimate, and the work that another sample size can reuse.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Point {
    /// The coordinates; change them through [`Point::relocate`].
    pub x: Vec<f64>,
    /// The precision of the estimate.
    pub precision: Precision,
    /// The objective; NaN if any sample was not finite.
    pub value: f64,
    /// The moments of the outputs.
    pub moments: Moments,
    /// Whether the four fields below belong to this estimate.
    pub differentiated: bool,
    /// The objective's gradient.
    pub gradient: Vec<f64>,
    /// The gradients of the outputs' means, in rows.
    pub jacobian: Vec<f64>,
    /// One row per batch in use, whose outer products sum to the covariance of `gradient`.
    pub scatter: Vec<f64>,
    /// A bound on the error that rounding leaves in a differenced gradient.
    pub gradient_error: f64,
    /// The first sample whose value is not finite.
    pub faulty_sample: Option<usize>,
    pub(crate) purpose: Option<Purpose>,
    pub(crate) tally: Tally,
}

impl Point {
    /// A point that has not been evaluated.
    pub fn at(x: &[f64]) -> Self {
        let mut point = Self::default();
        point.relocate(x);
        point
    }

    /// Moves to `x`, which the caller may then adjust, and forgets what was known.
    pub fn relocate(&mut self, x: &[f64]) -> &mut [f64] {
        self.x.clear();
        self.x.extend(x);
        self.forget();
        &mut self.x
    }

    /// Whether the value, and the gradient if there is one, are finite.
    pub fn is_finite(&self) -> bool {
        let finite = |entries: &[f64]| entries.iter().all(|v| v.is_finite());
        self.value.is_finite()
            && (!self.differentiated || finite(&self.gradient) && finite(&self.jacobian))
    }

    pub(crate) fn forget(&mut self) {
        (self.value, self.differentiated, self.faulty_sample) = (f64::NAN, false, None);
        self.tally.forget();
    }
}
