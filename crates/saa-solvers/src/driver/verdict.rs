//! How the driver decides, at the final precision, whether a point is a minimum: it examines it as a
//! smooth point, then as one on a kink, and gives up when that has failed too often.

use super::Driver;
use crate::confirm::{Examination, Finding, Kink, LENIENCY, examine_kink, violation_excess};
use crate::measure::Slopes;
use crate::steppers::Stepper;
use saa_core::Stop;
use saa_core::method::Run;

/// An effort at which every measurement is on the whole sample.
const FULL_EFFORT: u32 = 64;

/// Why the driver stops stepping to look around.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Occasion {
    /// The test holds by the learnt curvature.
    Candidate,
    /// No step is to be had.
    DeadEnd,
    /// Many steps have not sufficed.
    Review,
}

impl<S: Stepper + Default> Driver<S> {
    /// Ends the run at a point that passes the test, unless a closer look finds fault with it.
    pub(super) fn confirm(&mut self, run: &mut Run) -> Result<(), Stop> {
        let Some(tolerance) = run.settings().tolerance() else {
            return self.look_around(run, Occasion::Candidate);
        };
        if !self.at.slopes.are_trusted(run) {
            self.at.sharpen(run)?;
            self.replan(run)?;
        }
        let measure = run.report().stationarity;
        if measure <= tolerance { Err(Stop::Converged { measure, tolerance }) } else { Ok(()) }
    }

    pub(super) fn is_review_due(&self, run: &Run) -> bool {
        self.ladder.is_final(run)
            && !self.trusts_model(run)
            && self.progress.is_slow(self.at.x().len())
    }

    /// Whether the curvature is the problem's own, or the set has none to measure.
    pub(super) fn trusts_model(&self, run: &Run) -> bool {
        let is_curved = !run.region().is_box() && run.equalities().is_empty();
        is_curved || self.stepper.has_own_curvature(run) && Slopes::are_exact(run)
    }

    /// Either ends the run, or prepares its next step.
    pub(super) fn look_around(&mut self, run: &mut Run, occasion: Occasion) -> Result<(), Stop> {
        if !self.ladder.is_final(run) {
            return self.recover_on_partial_sample(run);
        }
        if self.is_infeasible(run) {
            return self.recover_feasibility(run);
        }
        let effort = self.progress.setbacks();
        let mut finding = self.examine(run, occasion, effort)?;
        // What the measurements missed may lie in the samples that they left out.
        let is_blind = matches!(finding, Finding::Featureless)
            || matches!(finding, Finding::Unfinished(excess) if excess.is_nan());
        if is_blind && self.at.side_sample(run, effort) != self.at.point.precision() {
            finding = self.examine(run, occasion, FULL_EFFORT)?;
        }
        let is_own_test = run.settings().tolerance().is_none();
        if !is_own_test && self.passes(run, 1.0) {
            return self.confirm(run);
        }
        self.record_setback(run);
        let is_hopeless = self.progress.is_hopeless();
        let excess = match finding {
            Finding::Minimum(measure) if is_own_test => return Err(converged(measure)),
            Finding::Minimum(_) => f64::NAN,
            Finding::Lower(x) if !is_hopeless => return self.jump(run, &x),
            Finding::Lower(_) | Finding::Featureless => return Err(stalled(run, f64::NAN)),
            Finding::Unfinished(excess) => excess,
        };
        // A kink is sought once a better smooth model has been tried in vain.
        if is_own_test && self.progress.setbacks() > 1 && self.follow_kink(run)? {
            return Ok(());
        }
        if is_hopeless {
            return Err(stalled(run, excess));
        }
        if self.progress.fruitless() > 0 { self.drop_curvature(run) } else { Ok(()) }
    }

    /// Examines the point as a smooth one. If the run goes on, the stepper takes over what is learnt.
    fn examine(&mut self, run: &mut Run, occasion: Occasion, effort: u32) -> Result<Finding, Stop> {
        // The search's points are let go, so that those of the examination take no further memory.
        [self.trial, self.spare] = Default::default();
        let is_exact = Slopes::are_exact(run);
        // A test that keeps holding by the learnt curvature alone is at its limit too.
        let is_at_limit = occasion == Occasion::DeadEnd || self.progress.fruitless() > 0;
        if self.stepper.has_own_curvature(run) && is_exact {
            if self.stepper.buy_curvature(run, &self.at, true)? {
                self.replan(run)?;
            }
        } else {
            if !is_exact || occasion == Occasion::DeadEnd {
                self.at.measure_noise(run, effort)?;
            }
            self.at.regauge(run, effort, is_at_limit)?;
            if !is_exact {
                self.at.sharpen(run)?;
                self.replan(run)?;
            }
        }
        let examination = Examination { at: &self.at, effort, is_at_limit };
        if self.trusts_model(run) {
            return examination.trust(run, &self.plan.step, &self.plan.influence);
        }
        let (finding, measured) = examination.measure(run)?;
        let is_done =
            matches!(finding, Finding::Minimum(_)) && run.settings().tolerance().is_none();
        match measured {
            _ if is_done => {}
            Some(measured) => {
                self.stepper.adopt(run, &self.at, &measured);
                self.replan(run)?;
            }
            None => self.drop_curvature(run)?,
        }
        Ok(finding)
    }

    /// Ends the run at a minimum on a kink or before a wall, or else tells whether it has moved down.
    fn follow_kink(&mut self, run: &mut Run) -> Result<bool, Stop> {
        let is_feasible = |driver: &Self, run: &Run| violation_excess(run, &driver.at) <= LENIENCY;
        if !is_feasible(self, run) {
            return Ok(false);
        }
        let kink = examine_kink(run, &self.at)?;
        match kink {
            Kink::Minimum(x, measure) => {
                if x != self.at.x() {
                    self.jump(run, &x)?;
                }
                if x == self.at.x() && is_feasible(self, run) {
                    return Err(converged(measure));
                }
                Ok(!self.progress.is_hopeless())
            }
            Kink::Lower(x, slopes) if !self.progress.is_hopeless() => {
                self.at.slopes = slopes;
                self.jump(run, &x).map(|()| true)
            }
            Kink::Blocked(size) => Err(Stop::Blocked { size }),
            Kink::Lower(..) | Kink::Inconclusive => Ok(false),
        }
    }
}

/// The own test measures in multiples of what is negligible.
fn converged(measure: f64) -> Stop {
    Stop::Converged { measure, tolerance: 1.0 }
}

/// The end of a run that has no step left, and this `excess` over its own test.
fn stalled(run: &Run, excess: f64) -> Stop {
    match run.settings().tolerance() {
        Some(tolerance) => Stop::Stalled { measure: run.report().stationarity, tolerance },
        None if excess > 1.0 => Stop::Stalled { measure: excess, tolerance: 1.0 },
        None => Stop::Stalled { measure: f64::INFINITY, tolerance: 1.0 },
    }
}
