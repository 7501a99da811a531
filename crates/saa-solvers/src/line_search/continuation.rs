//! What distinguishes the papers' methods beyond their parts: how the function that the loop
//! minimises approaches the real problem, through a smoothing parameter or a penalty.

use super::Move;
use super::penalty::{Penalty, infeasibility_squared};
use super::threshold::Threshold;
use saa_core::arguments::check;
use saa_core::method::{Point, Precision, Run};
use saa_core::{Error, Stop};
use serde::{Deserialize, Serialize};
use vss_schedule::Statistics;

/// μ stays above this share of the problem's last μ, far from underflow.
const LEAST_SMOOTHING: f64 = 1e-12;
/// Stuck at the last μ, there is no point in creeping down by halves: four such cuts reach the least.
const STUCK_CUT: f64 = 1e-3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Continuation {
    /// Halves μ when the stationarity is below it, and keeps it from the last μ on.
    WhenStationary,
    /// Halves μ at every step.
    EveryStep,
    /// Step S3 and Algorithm 3 of Krejić, Krklec Jerinkić and Rapajić.
    Threshold(Threshold),
    /// Step 2 of Zhang and Chen: halves μ when ‖x₊ − x‖/α < γ̂μ, for this factor γ̂.
    InnerTest(f64),
    /// Step 7 of Krejić, Krklec Jerinkić and Rožnjik.
    Penalty(Penalty),
}

/// Why an iteration takes no step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Halt {
    /// The point is as stationary as this precision deserves.
    Settled,
    /// No step was found, or the stopping test held only thanks to the smoothing.
    Stuck,
}

impl Continuation {
    pub fn prepare(&mut self, run: &Run) -> Result<(), Error> {
        match self {
            Self::WhenStationary => {}
            Self::EveryStep => require_nonnegative_box(run)?,
            Self::Threshold(threshold) => {
                require_nonnegative_box(run)?;
                threshold.start.clone_from(&run.report().x);
            }
            Self::InnerTest(factor) => check(
                *factor > 0.0,
                "inner tolerance",
                format_args!("is {factor}, but must be above 0"),
            )?,
            Self::Penalty(_) => {
                let count = run.shape().inequalities();
                let cause = format_args!(
                    "has {count} inequalities, but the penalty method takes only equalities; use `Sqp`"
                );
                check(count == 0, "problem", cause)?;
                let cause = format_args!(
                    "has constraints, which the penalty method would ignore; use `Sqp`"
                );
                check(run.settings().constraints().is_empty(), "options", cause)?;
                return run.require_box();
            }
        }
        run.require_unconstrained()
    }

    /// The function that the line search lowers.
    pub fn merit(&self, run: &Run, point: &Point) -> f64 {
        match self {
            Self::Penalty(penalty) => point.value() + penalty.value(run, point),
            _ => point.value(),
        }
    }

    pub fn merit_gradient(&self, run: &Run, point: &Point, gradient: &mut Vec<f64>) {
        point.gradient().clone_into(gradient);
        if let Self::Penalty(penalty) = self {
            penalty.add_gradient(run, point, gradient);
        }
    }

    /// What the schedule watches: the objective, or under a penalty the infeasibility with (4).
    pub fn statistics(&self, run: &Run, point: &Point) -> Statistics {
        let quantile = run.shape().sampling().quantile(run.settings().confidence());
        match self {
            Self::Penalty(_) => Statistics::new(
                infeasibility_squared(run, point),
                quantile * point.moments().standard_error(),
            ),
            _ => Statistics::new(point.value(), quantile * run.standard_error(point)),
        }
    }

    /// Makes the point the one to report, and writes the merit's gradient.
    pub fn accept(
        &self,
        run: &mut Run,
        point: &Point,
        gradient: &mut Vec<f64>,
    ) -> Result<(), Stop> {
        run.require_finite(point)?;
        self.merit_gradient(run, point, gradient);
        match self {
            Self::Penalty(penalty) => {
                let multipliers = penalty.multipliers(run, point);
                run.accept_constrained(point, run.kkt_state(point, &multipliers, gradient))
            }
            _ => run.accept(point, run.stationarity(point)),
        }
    }

    /// Whether the point is so nearly stationary that precision should rise without a step.
    pub fn is_settled(&self, run: &Run, precision: Precision, tolerance: f64) -> bool {
        let measure = run.report().stationarity;
        let smoothing = precision.smoothing;
        let unfinished = !run.is_final(precision);
        let for_this_smoothing = match self {
            Self::Threshold(_) => measure < smoothing && halve(run, smoothing) < smoothing,
            Self::WhenStationary => measure < smoothing && unfinished,
            _ => false,
        };
        for_this_smoothing || (measure <= tolerance && unfinished)
    }

    /// μ after an iteration without a step.
    pub fn on_refining(&self, run: &Run, smoothing: f64, halt: Halt) -> f64 {
        let last = run.shape().last_smoothing();
        match self {
            _ if halt == Halt::Stuck && smoothing <= last => floored(run, STUCK_CUT * smoothing),
            Self::Threshold(_) | Self::EveryStep => halve(run, smoothing),
            _ => (0.5 * smoothing).max(last.min(smoothing)),
        }
    }

    /// μ after a step that makes the sample grow.
    pub fn on_growth(&self, run: &Run, smoothing: f64) -> f64 {
        if matches!(self, Self::Threshold(_)) { halve(run, smoothing) } else { smoothing }
    }

    /// μ after a step to `point`.
    pub fn smoothing_after(
        &mut self,
        run: &mut Run,
        point: &mut Point,
        before: Precision,
        next_size: usize,
        taken: &Move,
    ) -> Result<f64, Stop> {
        let Precision { sample_size, smoothing } = before;
        let stays_full = sample_size.min(next_size) == run.shape().samples();
        Ok(match self {
            _ if smoothing == 0.0 => 0.0,
            Self::EveryStep => halve(run, smoothing),
            Self::InnerTest(factor) if taken.speed < *factor * smoothing => {
                self.on_refining(run, smoothing, Halt::Settled)
            }
            Self::Threshold(threshold) if stays_full => {
                let lowered = threshold.lowered_smoothing(run, point, before)?;
                lowered.map_or(smoothing, |lowered| floored(run, lowered))
            }
            _ if next_size > sample_size => self.on_growth(run, smoothing),
            _ => smoothing,
        })
    }

    /// Whether the point minimises the merit only because the penalty is still too weak.
    pub fn needs_more_penalty(&self, run: &Run, point: &Point, tolerance: f64) -> bool {
        matches!(self, Self::Penalty(penalty) if penalty.is_too_weak(run, point, tolerance))
    }
}

fn require_nonnegative_box(run: &Run) -> Result<(), Error> {
    let region = run.region();
    check(
        region.is_box() && region.lower().iter().all(|&lower| lower >= 0.0),
        "feasible set",
        format_args!("must be a box within x ≥ 0 for this method"),
    )
}

fn halve(run: &Run, smoothing: f64) -> f64 {
    floored(run, 0.5 * smoothing)
}

fn floored(run: &Run, smoothing: f64) -> f64 {
    smoothing.max(LEAST_SMOOTHING * run.shape().last_smoothing())
}
