//! Search directions for line search methods, gradients from values, and the way down along kinks.
//!
//! ```
//! use directions::{Direction, Spectral};
//!
//! // On f = 2‖x‖², one step reveals the curvature, and the next direction is Newton's.
//! let mut spectral = Spectral::default();
//! spectral.update(&[1.0, 0.0], &[4.0, 0.0]);
//! let mut direction = [0.0; 2];
//! spectral.direction(&[3.0, 1.0], &[12.0, 4.0], &mut direction);
//! assert_eq!(direction, [-3.0, -1.0]);
//! ```

mod columns;
mod dense;
mod differences;
mod gradient_sampling;
mod lbfgs;
mod model;
mod scalar;

pub use columns::{Column, Difference, Differenced};
pub use dense::{Bfgs, MAX_DENSE, Sr1};
pub use differences::{Differentiator, Gradients};
pub use gradient_sampling::{GradientSampling, Landscape, Sample, Sampled};
pub use lbfgs::Lbfgs;
pub use model::Model;
pub use scalar::{AffineScaling, NegativeGradient, Spectral};

use saa_linalg::{dot, norm};

/// Below this cosine between s and y, the sign of sᵀy may be that of its rounding error.
const LEAST_COSINE: f64 = 1e-12;

/// A way to turn a gradient into a search direction. All slices have one entry per variable.
///
/// If no step along a direction is accepted, the solvers call [`reset`](Self::reset) and try the
/// negative gradient. So a faulty direction shows in the calls of `reset`, not in a failed run.
pub trait Direction {
    /// Writes the direction at `x`.
    fn direction(&mut self, x: &[f64], gradient: &[f64], direction: &mut [f64]);

    /// Learns from the last step, s, and the change of the gradient along it, y.
    fn update(&mut self, step: &[f64], gradient_change: &[f64]) {
        let _ = (step, gradient_change);
    }

    /// Forgets what was learnt, because it led nowhere.
    fn reset(&mut self) {}

    /// The most variables that the direction can handle.
    fn max_dimension(&self) -> usize {
        usize::MAX
    }
}

/// A direction chosen at run time.
impl<D: Direction + ?Sized> Direction for Box<D> {
    fn direction(&mut self, x: &[f64], gradient: &[f64], direction: &mut [f64]) {
        (**self).direction(x, gradient, direction);
    }

    fn update(&mut self, step: &[f64], gradient_change: &[f64]) {
        (**self).update(step, gradient_change);
    }

    fn reset(&mut self) {
        (**self).reset();
    }

    fn max_dimension(&self) -> usize {
        (**self).max_dimension()
    }
}

/// sᵀy, if it is safely positive.
fn curvature(s: &[f64], y: &[f64]) -> Option<f64> {
    Some(dot(s, y)).filter(|&sy| sy.is_normal() && sy > LEAST_COSINE * norm(s) * norm(y))
}

fn scale_into(target: &mut [f64], scale: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target = scale * source);
}
