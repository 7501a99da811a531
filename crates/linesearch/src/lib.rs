//! When to accept a step, and how to shorten one that is refused.
//!
//! ```
//! use linesearch::{Acceptance, Backtracking, Probe, Rule, Trial};
//!
//! // Minimise x² from x = 1 along the negative gradient, −2.
//! let (value, slope) = (1.0, -4.0);
//! let mut rule = Rule::armijo(1e-4);
//! rule.begin(value, false);
//! let step = Backtracking::default().search(value, slope, |step| {
//!     let value = (1.0 - 2.0 * step) * (1.0 - 2.0 * step);
//!     let accepted = value <= rule.ceiling(&Trial::new(step, slope));
//!     Ok::<_, ()>(if accepted { Probe::Accepted } else { Probe::Refused(value) })
//! });
//! assert_eq!(step, Ok(Some(0.5)));
//! ```
//!
//! The crate sees numbers only: the caller owns the vectors and the objective.

mod backtracking;
mod rule;

pub use backtracking::{Backtracking, Probe};
pub use rule::Rule;

/// A step under test.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// The step length α.
    pub step: f64,
    /// The directional derivative gᵀp of the whole direction.
    pub slope: f64,
    /// The decrease that the gradient predicts, −gᵀ(x₊ − x).
    pub linear_decrease: f64,
}

impl Trial {
    /// A step along a straight line. On a projected path, overwrite `linear_decrease`.
    pub fn new(step: f64, slope: f64) -> Self {
        Self { step, slope, linear_decrease: -step * slope }
    }
}

/// A rule that accepts or refuses steps.
pub trait Acceptance {
    /// Starts an iteration at a point with this value. `resampled` tells whether the sample size
    /// differs from that of the previous iteration.
    fn begin(&mut self, value: f64, resampled: bool);

    /// The largest objective value at which the trial is accepted.
    fn ceiling(&self, trial: &Trial) -> f64;

    /// The measure of progress dm that a sample size schedule weighs against the noise.
    fn decrease(&self, trial: &Trial) -> f64 {
        trial.linear_decrease
    }

    /// Whether the rule needs a direction along which the objective falls.
    fn needs_descent(&self) -> bool {
        true
    }
}

/// A rule chosen at run time.
impl<A: Acceptance + ?Sized> Acceptance for Box<A> {
    fn begin(&mut self, value: f64, resampled: bool) {
        (**self).begin(value, resampled);
    }

    fn ceiling(&self, trial: &Trial) -> f64 {
        (**self).ceiling(trial)
    }

    fn decrease(&self, trial: &Trial) -> f64 {
        (**self).decrease(trial)
    }

    fn needs_descent(&self) -> bool {
        (**self).needs_descent()
    }
}
