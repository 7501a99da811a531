//! What the driver does on partial samples besides stepping: climbing, and stepping back from a sample
//! that has misled it.

use super::Driver;
use crate::measure::{Slopes, probe};
use crate::steppers::Stepper;
use saa_core::Stop;
use saa_core::method::{Point, Run};
use vss_schedule::Reason;

/// By what the points of the trail are ranked.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Ranking {
    Merit,
    /// The violation, if there are constraints. Penalties from a misleading sample say little.
    Feasibility,
}

impl<S: Stepper + Default> Driver<S> {
    /// Evaluates the point at a precision that has just been raised, or else a better one of the trail.
    pub(super) fn climb(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.at.keep_scatter(run);
        self.evaluate(run)?;
        let merit = self.at.merit(run);
        if merit.is_finite() && self.ladder.has_misled(run, merit) {
            self.retreat(run, Ranking::Merit, merit)?;
        }
        Ok(())
    }

    /// Goes on from a precision that has nothing more to give.
    pub(super) fn leave_level(&mut self, run: &mut Run) -> Result<(), Stop> {
        let was_infeasible = self.is_infeasible(run);
        self.ladder.raise(run, Reason::Exhausted.as_str());
        self.climb(run)?;
        // A sample whose constraints could not be met leaves penalties and a model far too large.
        if was_infeasible && self.at.point.is_finite() && !self.retreat_to_feasibility(run)? {
            self.start_afresh(run)?;
        }
        self.arrive(run)
    }

    /// At a dead end on a partial sample: one fresh start, and then the level has no more to give.
    pub(super) fn recover_on_partial_sample(&mut self, run: &mut Run) -> Result<(), Stop> {
        let is_worth_a_retry =
            self.plan.is_informed && !self.plan.is_damped && !self.progress.is_idle();
        self.record_setback(run);
        self.exhausted = !is_worth_a_retry || self.progress.setbacks() > 2;
        if self.exhausted { Ok(()) } else { self.drop_curvature(run) }
    }

    /// Leaves a point that is not finite, or runs off, unless the full sample says so. The sample
    /// grows, and the run goes on from the best point of the trail.
    pub(super) fn find_sound_point(&mut self, run: &mut Run) -> Result<(), Stop> {
        loop {
            let is_finite = self.at.point.is_finite();
            if is_finite && (self.ladder.is_final(run) || !run.runs_off(&self.at.point)) {
                return Ok(());
            }
            if is_finite {
                self.ladder.raise(run, "unbounded on a partial sample");
            }
            if self.retreat(run, Ranking::Feasibility, f64::INFINITY)? {
                continue;
            }
            if !is_finite {
                // A sample that is not finite is part of every larger one, but a function of the means
                // may only lack the rare case.
                let blames_the_means =
                    run.require_finite(&self.at.point) == Err(Stop::NotFinite { sample: None });
                if self.ladder.is_final(run) || !blames_the_means {
                    return Ok(());
                }
                self.ladder.raise(run, "not finite on a partial sample");
            }
            self.evaluate(run)?;
        }
    }

    /// Moves to the best point of the trail if it ranks below `ceiling`, and tells if it did.
    pub(super) fn retreat(
        &mut self,
        run: &mut Run,
        ranking: Ranking,
        ceiling: f64,
    ) -> Result<bool, Stop> {
        let prices = &self.at.prices;
        let by_violation = ranking == Ranking::Feasibility && !run.equalities().is_empty();
        let best = self.ladder.retreat(run, ceiling, |run, x, precision| {
            let mut point = Point::at(x);
            probe::evaluate(run, &mut point, precision)?;
            let merit = prices.merit(run, &point);
            let rank = if by_violation && merit.is_finite() {
                prices.total(run.violations(&point))
            } else {
                merit
            };
            Ok((rank, point))
        })?;
        let Some(point) = best.filter(|point| point.x() != self.at.x()) else { return Ok(false) };
        self.at.point = point;
        self.start_afresh(run)?;
        Ok(true)
    }

    /// Forgets all but the point.
    fn start_afresh(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.at.slopes = Slopes::default();
        self.evaluate(run)
    }

    pub(super) fn drop_curvature(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.stepper.restart(run, &self.at);
        self.replan(run)
    }

    /// Goes on from a point that was found without the curvature.
    pub(super) fn jump(&mut self, run: &mut Run, x: &[f64]) -> Result<(), Stop> {
        let mut point = Point::at(x);
        let precision = self.at.point.precision();
        self.stepper.differentiate(run, &mut self.at, &mut point, precision)?;
        if point.is_finite() {
            self.at.point = point;
        }
        self.drop_curvature(run)
    }
}
