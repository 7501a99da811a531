//! The ways to a feasible point, and the verdict that there is none nearby.

use super::Driver;
use super::recovery::Ranking;
use crate::confirm::{
    LENIENCY, Lines, axes, negligible_violations, search_lines, violation_excess,
};
use crate::measure::probe;
use crate::steppers::Stepper;
use saa_core::Stop;
use saa_core::method::{Point, Run};

/// Shares by which a violation falls: far enough to show that the constraints can be met, far enough
/// to go on from, and far enough not to be rounding.
const REAL_REMEDY: f64 = 0.5;
const SLIGHT_REMEDY: f64 = 0.01;
const SIGNIFICANT_REMEDY: f64 = 1e-6;

impl<S: Stepper + Default> Driver<S> {
    /// Whether a constraint is violated, and even its linearisation offers little remedy.
    pub(super) fn is_infeasible(&self, run: &Run) -> bool {
        let is_tolerated = match (run.settings().tolerance(), &run.report().constraints) {
            (Some(tolerance), Some(state)) => state.infeasibility <= tolerance,
            _ => violation_excess(run, &self.at) <= LENIENCY,
        };
        let present = self.violation(run);
        let share = self.at.scales.trusted_share(self.at.x(), &self.plan.step);
        !is_tolerated && !(share * (present - self.plan.violation) >= REAL_REMEDY * present)
    }

    fn violation(&self, run: &Run) -> f64 {
        self.at.prices.total(run.violations(&self.at.point))
    }

    pub(super) fn record_setback(&mut self, run: &Run) {
        match &run.report().constraints {
            // The penalties change, so an infeasible point is judged by its violation alone.
            Some(state) if self.is_infeasible(run) => self
                .progress
                .record_setback(state.infeasibility, SIGNIFICANT_REMEDY * state.infeasibility),
            _ => {
                self.progress.record_setback(self.at.point.value(), self.at.significant_change(run))
            }
        }
    }

    /// Moves to a point of the trail that is clearly less infeasible, and tells if it did.
    pub(super) fn retreat_to_feasibility(&mut self, run: &mut Run) -> Result<bool, Stop> {
        self.retreat(run, Ranking::Feasibility, (1.0 - REAL_REMEDY) * self.violation(run))
    }

    /// Tries every way to a feasible point, before it calls the constraints infeasible.
    pub(super) fn recover_feasibility(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.record_setback(run);
        if self.progress.fruitless() == 0 && !self.progress.is_hopeless() {
            self.at.measure_axes(run, self.progress.setbacks())?;
            self.at.sharpen(run)?;
            return self.drop_curvature(run);
        }
        if self.at.prices.relapse() {
            if self.retreat_to_feasibility(run)? {
                return self.replan(run);
            }
            if let Some(x) = self.search_axes(run)? {
                self.at.prices.reset();
                return self.jump(run, &x);
            }
        }
        if self.at.prices.weigh_as_written() {
            self.progress.restart();
            return self.drop_curvature(run);
        }
        let negligible = negligible_violations(&self.at).fold(f64::INFINITY, f64::min);
        Err(Stop::Infeasible {
            infeasibility: run.violations(&self.at.point).fold(0.0, f64::hypot),
            tolerance: run.settings().tolerance().unwrap_or(negligible),
        })
    }

    /// A less infeasible point along some axis. The violation may be level, or at a maximum, where its
    /// gradient vanishes.
    fn search_axes(&self, run: &mut Run) -> Result<Option<Vec<f64>>, Stop> {
        let mut lines = axes(self.at.x().len());
        lines.push(self.at.scales.lengths.clone());
        let Lines::Lower(x) = search_lines(run, &self.at, &lines)? else { return Ok(None) };
        let mut point = Point::at(&x);
        probe::evaluate(run, &mut point, self.at.point.precision())?;
        let reached = self.at.prices.total(run.violations(&point));
        Ok((reached < (1.0 - SLIGHT_REMEDY) * self.violation(run)).then_some(x))
    }
}
