//! The merit f + μ‖h‖² of Krejić, Krklec Jerinkić and Rožnjik, and their rule for μ.

use super::Move;
use saa_core::method::{Point, Run};
use saa_linalg::{add_scaled, dot};
use serde::{Deserialize, Serialize};

/// The paper's μ₀ and γ.
const FIRST_WEIGHT: f64 = 1.0;
const GROWTH: f64 = 1.5;
/// Beyond this weight the objective is lost in rounding.
const MAX_WEIGHT: f64 = 1e30;
/// The share of the tolerance left to the infeasibility; the rest is the gradient's.
const INFEASIBLE_SHARE: f64 = 0.5;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Penalty {
    /// μ.
    pub weight: f64,
}

impl Default for Penalty {
    fn default() -> Self {
        Self { weight: FIRST_WEIGHT }
    }
}

impl Penalty {
    pub fn value(self, run: &Run, point: &Point) -> f64 {
        self.weight * infeasibility_squared(run, point)
    }

    pub fn add_gradient(self, run: &Run, point: &Point, gradient: &mut [f64]) {
        for (value, row) in constraints(run, point) {
            add_scaled(gradient, 2.0 * self.weight * value, row);
        }
    }

    /// λ = 2μh.
    pub fn multipliers(self, run: &Run, point: &Point) -> Vec<f64> {
        constraints(run, point).map(|(value, _)| 2.0 * self.weight * value).collect()
    }

    /// Whether the point is too infeasible, and a larger weight could still mend that.
    pub fn is_too_weak(self, run: &Run, point: &Point, tolerance: f64) -> bool {
        self.weight < MAX_WEIGHT
            && infeasibility_squared(run, point).sqrt() > INFEASIBLE_SHARE * tolerance
    }

    /// Step 7: μ rises after a step with dm ≤ α/μ², unless N stays at a size below the full one.
    pub fn update(&mut self, run: &Run, size: usize, next_size: usize, taken: Option<&Move>) {
        let nearly_stationary =
            taken.is_none_or(|step| step.decrease <= step.length / (self.weight * self.weight));
        if nearly_stationary && (size != next_size || size == run.shape().samples()) {
            self.weight = MAX_WEIGHT.min(GROWTH * self.weight);
        }
    }
}

/// ‖h‖².
pub(super) fn infeasibility_squared(run: &Run, point: &Point) -> f64 {
    let constraints = &point.means()[1..=run.shape().equalities()];
    dot(constraints, constraints)
}

/// The mean and the gradient of each constraint at a differentiated point.
fn constraints<'p>(
    run: &Run,
    point: &'p Point,
) -> impl Iterator<Item = (f64, &'p [f64])> + use<'p> {
    let outputs = point.means().iter().copied().zip(point.jacobian().chunks(point.x().len()));
    outputs.skip(1).take(run.shape().constraints())
}
