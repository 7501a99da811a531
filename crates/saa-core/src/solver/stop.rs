use crate::{Error, Failure};
use std::fmt;

/// Why a run ended.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Stop {
    /// The method's test holds on the full sample at the last smoothing parameter.
    Converged {
        /// The quantity that the method tests.
        measure: f64,
        /// Its threshold.
        tolerance: f64,
    },
    /// The next evaluation would have passed the budget.
    Budget {
        /// Sample evaluations so far.
        spent: u64,
        /// The most allowed.
        budget: u64,
    },
    /// The iteration limit was reached.
    Iterations {
        /// The most allowed.
        limit: u64,
    },
    /// No step improves on the point, yet the test does not hold.
    Stalled {
        /// The quantity that the method tests.
        measure: f64,
        /// Its threshold.
        tolerance: f64,
    },
    /// A value or gradient is NaN or infinite at a point that the method cannot step back from.
    NotFinite {
        /// The first such sample, as [`label`](crate::Problem::label) names it, if one is known.
        sample: Option<usize>,
    },
    /// No neighbour is better, but at some the objective fails or jumps up. So the point may lie at
    /// the edge of such a region, rather than at a minimum.
    Blocked {
        /// The neighbours' distance, as a share of the variables' scales.
        size: f64,
    },
    /// The objective seems to have no minimum.
    Unbounded {
        /// The last value.
        value: f64,
    },
    /// The constraints cannot be met near the point, which minimises their violation.
    Infeasible {
        /// The norm of the violation.
        infeasibility: f64,
        /// The most allowed.
        tolerance: f64,
    },
    /// The objective returned an error.
    Failed(Failure),
    /// The observer or the [interrupt](crate::Options::interrupt) asked to stop.
    Observer,
    /// The run has not ended.
    Running,
    /// The time limit was reached.
    TimeLimit {
        /// The most allowed.
        seconds: f64,
    },
    /// A constraint or its gradient is NaN or infinite at a point that the method cannot step back
    /// from.
    ConstraintNotFinite {
        /// Its place among the [multipliers](crate::Constraints::multipliers).
        constraint: usize,
    },
}

impl Stop {
    /// A stable name for scripts: the variant's in snake case, with one for all that is not finite.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Converged { .. } => "converged",
            Self::Budget { .. } => "budget",
            Self::Iterations { .. } => "iterations",
            Self::Stalled { .. } => "stalled",
            Self::NotFinite { .. } | Self::ConstraintNotFinite { .. } => "not_finite",
            Self::Blocked { .. } => "blocked",
            Self::Unbounded { .. } => "unbounded",
            Self::Infeasible { .. } => "infeasible",
            Self::Failed(_) => "failed",
            Self::Observer => "observer",
            Self::Running => "running",
            Self::TimeLimit { .. } => "time_limit",
        }
    }

    /// The bare finding, for the reasons whose remedy depends on the run.
    pub(super) fn finding(&self) -> Option<String> {
        match self {
            Self::Iterations { limit } => Some(format!("reached the limit of {limit} iterations")),
            Self::Stalled { measure, tolerance } if measure.is_finite() && measure > tolerance => {
                Some(format!(
                    "no step improves on this point, but the test cannot be met ({measure:.2e}, \
                     for a tolerance of {tolerance:.2e})"
                ))
            }
            Self::Stalled { .. } => Some(
                "no step improves on this point, but it cannot be shown to be a minimum".into(),
            ),
            _ => None,
        }
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Self {
        Self::Failed(failure)
    }
}

impl std::error::Error for Stop {}

/// Lets `?` pass on an evaluation that ended, in a function that returns an [`Error`].
impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        let argument =
            if let Stop::Failed(failure) = &stop { failure.downcast_ref() } else { None };
        argument.cloned().unwrap_or_else(|| Self::new("evaluation", &stop))
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Converged { measure, tolerance } => {
                write!(f, "converged: {measure:.2e} is within the tolerance {tolerance:.2e}")
            }
            Self::Budget { spent, budget } => {
                write!(
                    f,
                    "the budget of {budget} sample evaluations allows no further step ({spent} spent)"
                )
            }
            Self::Iterations { .. } | Self::Stalled { .. } => write!(
                f,
                "{}; if you supplied derivatives, try the gradient checker",
                self.finding().unwrap_or_default()
            ),
            Self::NotFinite { sample: Some(sample) } => {
                write!(f, "sample {sample} (counted from 0) is NaN or infinite at this point")
            }
            Self::NotFinite { sample: None } => {
                write!(f, "the objective or its gradient is NaN or infinite at this point")
            }
            Self::ConstraintNotFinite { constraint } => write!(
                f,
                "constraint {constraint} (counted from 0) or its gradient is NaN or infinite at this \
                 point"
            ),
            Self::Blocked { size } => write!(
                f,
                "no neighbour at the distance {size:.2e} is better, but some fail or jump up, so \
                 this may be the edge of such a region rather than a minimum; state that edge as a \
                 bound or a constraint"
            ),
            Self::Unbounded { value } => {
                write!(f, "the objective seems unbounded below: it reached {value:.2e}")
            }
            Self::Infeasible { infeasibility, tolerance } => write!(
                f,
                "the constraints cannot be met near this point: their least violation is \
                 {infeasibility:.2e}, above the tolerance {tolerance:.2e}"
            ),
            Self::Failed(failure) if failure.downcast_ref::<Error>().is_some() => failure.fmt(f),
            Self::Failed(failure) => write!(f, "the objective failed: {failure}"),
            Self::Observer => write!(f, "stopped on request"),
            Self::Running => write!(f, "still running"),
            Self::TimeLimit { seconds } => write!(f, "reached the time limit of {seconds} s"),
        }
    }
}
