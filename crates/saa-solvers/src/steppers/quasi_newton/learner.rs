//! An inverse Hessian learnt from steps, in the variables' own units.

use directions::{Bfgs, Direction, Lbfgs, Spectral};
use saa_core::method::Run;
use saa_linalg::{Cholesky, add_scaled, dot, norm, with_scratch};
use serde::{Deserialize, Serialize};

/// The most variables for a matrix, and for one that costs less than any gradient.
const DENSE_UP_TO: usize = 300;
const ALWAYS_CHEAP: usize = 50;
/// A step shows curvature if the cosine between it and the gradient's change exceeds this.
const LEAST_COSINE: f64 = 1e-12;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Learner {
    Dense(Bfgs),
    Limited(Lbfgs),
    Scalar(Spectral),
}

impl Default for Learner {
    fn default() -> Self {
        Self::Scalar(Spectral::default())
    }
}

/// Multiplies a vector by the variables' units, of which none stands for all 1.
fn times(vector: &mut [f64], units: &[f64]) {
    vector.iter_mut().zip(units).for_each(|(entry, unit)| *entry *= unit);
}

fn can_be_dense(run: &Run) -> bool {
    run.shape().dimension() <= DENSE_UP_TO && run.shape().curvature_cost().is_none()
}

impl Learner {
    /// A matrix takes the fewest steps, but beside a plain function of many variables each costs more
    /// than the gradient. There it waits until a short memory `has_failed`, or [pays](Self::promote).
    pub fn new(run: &Run, has_failed: bool) -> Self {
        let shape = run.shape();
        let is_dear =
            shape.dimension() > ALWAYS_CHEAP && shape.samples() == 1 && shape.has_gradient();
        if !run.region().is_box() {
            Self::Scalar(Spectral::default())
        } else if can_be_dense(run) && (has_failed || !is_dear) {
            Self::Dense(Bfgs::rescaled())
        } else {
            Self::Limited(Lbfgs::default())
        }
    }

    /// Becomes a matrix once the curvature has stopped changing, so that old steps are worth keeping.
    pub fn promote(&mut self, run: &Run) {
        const STEADY: f64 = 0.02;
        if let Self::Limited(lbfgs) = self
            && can_be_dense(run)
            && lbfgs.is_steady(STEADY)
        {
            let mut bfgs = Bfgs::rescaled();
            lbfgs.pairs().for_each(|(s, y)| bfgs.update(s, y));
            *self = Self::Dense(bfgs);
        }
    }

    /// The spread of the Hessian's diagonal that it overcomes without being told the units.
    pub fn tolerated_spread(&self) -> f64 {
        match self {
            Self::Dense(_) => 1e7,
            Self::Limited(_) => 1e4,
            Self::Scalar(_) => f64::INFINITY,
        }
    }

    /// Learns from the step s and the gradient's change y, and tells whether they show curvature.
    pub fn update(&mut self, s: &[f64], y: &[f64], units: &[f64]) -> bool {
        with_scratch(2 * s.len(), |scratch| {
            let (scaled_s, scaled_y) = scratch.split_at_mut(s.len());
            scaled_s.copy_from_slice(s);
            scaled_s.iter_mut().zip(units).for_each(|(entry, unit)| *entry /= unit);
            scaled_y.copy_from_slice(y);
            times(scaled_y, units);
            self.part().update(scaled_s, scaled_y);
            dot(scaled_s, scaled_y) > LEAST_COSINE * norm(scaled_s) * norm(scaled_y)
        })
    }

    /// Multiplies `vector` by the inverse Hessian, with the `fixed` variables held.
    pub fn apply(&mut self, vector: &mut [f64], fixed: &[usize], units: &[f64]) {
        times(vector, units);
        if let Self::Limited(lbfgs) = self {
            lbfgs.apply(fixed, vector);
        } else {
            with_scratch(vector.len(), |negated| {
                add_scaled(negated, -1.0, vector);
                fixed.iter().for_each(|&i| negated[i] = 0.0);
                self.part().direction(&[], negated, vector);
                fixed.iter().for_each(|&i| vector[i] = 0.0);
            });
        }
        times(vector, units);
    }

    /// The Hessian itself, if it is kept as a matrix.
    pub fn hessian(&self, n: usize, units: &[f64]) -> Option<Vec<f64>> {
        let Self::Dense(bfgs) = self else { return None };
        let mut inverse = bfgs.inverse_hessian();
        if inverse.len() != n * n {
            return None;
        }
        for (row, unit) in inverse.chunks_mut(n).zip(units) {
            times(row, units);
            row.iter_mut().for_each(|entry| *entry *= unit);
        }
        Some(Cholesky::new(&inverse, n)?.inverse())
    }

    fn part(&mut self) -> &mut dyn Direction {
        match self {
            Self::Dense(part) => part,
            Self::Limited(part) => part,
            Self::Scalar(part) => part,
        }
    }
}
