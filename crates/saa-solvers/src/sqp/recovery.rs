//! What the method does besides stepping: stepping back from a sample that has lied, and getting out
//! of dead ends.

use super::Sqp;
use crate::lagrangian;
use crate::probes::kink::Kink;
use crate::probes::scan::{self, Lines};
use crate::probes::{Finding, LENIENCY};
use crate::progress::Occasion;
use crate::scales::Scales;
use crate::slopes::Slopes;
use crate::verdict::{self, Examined, Parts};
use directions::Model;
use saa_core::Stop;
use saa_core::method::{Point, Run};
use saa_linalg::identity;

/// Shares by which a violation falls: far enough to show that the constraints can be met, far enough
/// to go on from, and far enough not to be rounding.
const REAL_REMEDY: f64 = 0.5;
const SLIGHT_REMEDY: f64 = 0.01;
const SIGNIFICANT_REMEDY: f64 = 1e-6;

impl Sqp {
    /// Measures the scales at a point that has its value, and begins with a diagonal model.
    pub(super) fn start_afresh(&mut self, run: &mut Run) -> Result<(), Stop> {
        let precision = self.point.precision();
        let share = self.slopes.side_share(run, self.progress.setbacks());
        self.scales.measure_axes(run, &self.point, share)?;
        self.slopes = Slopes::central(&self.scales, self.point.x());
        self.slopes.evaluate(run, &mut self.point, precision, &self.scales)?;
        self.steering.reset();
        self.reset_model(run);
        Ok(())
    }

    fn reset_model(&mut self, run: &Run) {
        let roots: Vec<f64> = self.rough_stiffness(run).into_iter().map(f64::sqrt).collect();
        self.model = Model::scaled_identity(roots.len(), 1.0);
        self.model.rescale(&roots);
        self.informed = false;
    }

    /// Goes on at a precision that has just been raised, from a better point of the trail if the
    /// last sample seems to have lied.
    pub(super) fn climb(&mut self, run: &mut Run) -> Result<(), Stop> {
        let penalties = self.steering.penalties().to_vec();
        let merit = |run: &Run, point: &Point| lagrangian::merit(run, point, &penalties);
        let before = merit(run, &self.point);
        let size_before = self.point.precision().sample_size;
        self.evaluate(run)?;
        let after = merit(run, &self.point);
        // More than the objective's whole size is no sampling error.
        let surprising = after - before > self.scales.first_size().max(before.abs());
        if surprising && self.point.precision().sample_size > size_before {
            self.step_back(run, after, merit)?;
        }
        self.arrive(run)
    }

    /// Leaves a point that is not finite, or runs off, unless the full sample says so.
    pub(super) fn find_sound_point(&mut self, run: &mut Run) -> Result<(), Stop> {
        loop {
            let is_final = run.is_final(self.point.precision());
            let sound = self.is_sound(run, &self.point);
            if sound && (is_final || !run.runs_off(&self.point)) {
                return Ok(());
            }
            if sound {
                self.levels.raise(run);
            }
            if self.step_back_to_feasibility(run, f64::INFINITY)? {
                continue;
            }
            let blames_a_sample =
                matches!(run.require_finite(&self.point), Err(Stop::NotFinite { sample: Some(_) }));
            if !sound && (is_final || blames_a_sample) {
                return Ok(());
            }
            if !sound {
                self.levels.raise(run);
            }
            self.evaluate(run)?;
        }
    }

    /// Moves to the first of the least infeasible points of the trail.
    fn step_back_to_feasibility(&mut self, run: &mut Run, ceiling: f64) -> Result<bool, Stop> {
        let steering = self.steering.clone();
        let infeasibility = |run: &Run, point: &Point| {
            if point.is_finite() {
                steering.total(lagrangian::violations(run, point))
            } else {
                f64::NAN
            }
        };
        self.step_back(run, ceiling, infeasibility)
    }

    /// Moves to the best point of the trail if its merit is below `ceiling`, and tells if it did.
    fn step_back(
        &mut self,
        run: &mut Run,
        ceiling: f64,
        merit: impl Fn(&Run, &Point) -> f64,
    ) -> Result<bool, Stop> {
        let precision = self.levels.precision(run);
        let point = self.trail.retreat(run, precision, ceiling, merit)?;
        let Some(point) = point.filter(|point| point.x() != self.point.x()) else {
            return Ok(false);
        };
        self.point = point;
        self.progress.restart();
        self.scales = Scales::guess(run, &self.point);
        self.start_afresh(run)?;
        Ok(true)
    }

    /// Whether a constraint is violated, and even its linearisation offers little remedy.
    fn is_infeasible(&self, run: &Run) -> bool {
        let present = self.steering.total(lagrangian::violations(run, &self.point));
        let planned = self.steering.total(self.plan.violations.iter().copied());
        let reachable =
            self.scales.trusted_share(self.point.x(), &self.plan.step) * (present - planned);
        let tolerated = match (run.settings().tolerance(), &run.report().constraints) {
            (Some(tolerance), Some(state)) => state.infeasibility <= tolerance,
            _ => self.violation_excess(run) <= LENIENCY,
        };
        !tolerated && !(reachable >= REAL_REMEDY * present)
    }

    /// One fresh model, and then the level has no more to give.
    fn recover_on_partial_sample(&mut self, run: &mut Run) -> Result<(), Stop> {
        let worth_a_retry =
            self.informed && !self.progress.is_idle() && self.progress.setbacks() < 2;
        self.record_setback(run);
        if worth_a_retry {
            return self.drop_curvature(run);
        }
        let infeasible = self.is_infeasible(run);
        self.levels.raise(run);
        self.evaluate(run)?;
        if infeasible && self.point.is_finite() {
            let present = self.steering.total(lagrangian::violations(run, &self.point));
            self.step_back_to_feasibility(run, (1.0 - REAL_REMEDY) * present)?;
        }
        // A sample whose constraints could not be met leaves penalties and a model far too large.
        if self.point.is_finite() {
            self.start_afresh(run)?;
        }
        self.arrive(run)
    }

    /// Tries every way to a feasible point, before it calls the constraints infeasible.
    fn recover_feasibility(&mut self, run: &mut Run, occasion: Occasion) -> Result<(), Stop> {
        let present = self.steering.total(lagrangian::violations(run, &self.point));
        self.record_setback(run);
        let share = self.slopes.side_share(run, self.progress.setbacks());
        if self.progress.fruitless() == 0 && !self.progress.is_hopeless() {
            if occasion == Occasion::Review || self.informed {
                self.scales.measure_axes(run, &self.point, share)?;
            }
            self.slopes.sharpen(run, &mut self.point, &self.scales)?;
            return self.drop_curvature(run);
        }
        if !self.steering.is_as_written() && self.steering.relapse() {
            if self.step_back_to_feasibility(run, (1.0 - REAL_REMEDY) * present)? {
                return self.replan(run);
            }
            if let Some(x) = self.search_axes(run)? {
                self.steering.reset();
                return self.jump(run, &x);
            }
        }
        if self.steering.weigh_as_written() {
            self.progress.restart();
            return self.drop_curvature(run);
        }
        let infeasibility =
            run.report().constraints.as_ref().map_or(f64::NAN, |state| state.infeasibility);
        let negligible = self.negligible_violations(run).into_iter().fold(f64::INFINITY, f64::min);
        Err(Stop::Infeasible {
            infeasibility,
            tolerance: run.settings().tolerance().unwrap_or(negligible),
        })
    }

    /// A point of lower merit along some axis. The violation may be level, or at a maximum, where
    /// its gradient vanishes.
    fn search_axes(&mut self, run: &mut Run) -> Result<Option<Vec<f64>>, Stop> {
        let n = self.point.x().len();
        let mut lines: Vec<Vec<f64>> = identity(n, 1.0).chunks(n).map(<[f64]>::to_vec).collect();
        lines.push(self.scales.lengths().to_vec());
        let penalties = self.steering.penalties();
        let present = self.steering.total(lagrangian::violations(run, &self.point));
        let Lines::Lower(x) =
            scan::search_lines(run, &self.point, &lines, &self.start, &self.scales, penalties)?
        else {
            return Ok(None);
        };
        self.trial.relocate(&x);
        run.evaluate(&mut self.trial, self.point.precision(), saa_core::method::Need::Value)?;
        let reached = self.steering.total(lagrangian::violations(run, &self.trial));
        Ok((reached < (1.0 - SLIGHT_REMEDY) * present).then_some(x))
    }
}

impl Examined for Sqp {
    fn parts(&mut self) -> Parts<'_> {
        let Self { point, scales, slopes, progress, .. } = self;
        Parts { point, scales, slopes, progress }
    }

    fn passes(&mut self, run: &Run) -> bool {
        self.test_holds(run)
    }

    fn reaccept(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.replan(run)
    }

    fn look_around(&mut self, run: &mut Run, occasion: Occasion) -> Result<(), Stop> {
        if !run.is_final(self.point.precision()) {
            self.recover_on_partial_sample(run)
        } else if self.is_infeasible(run) {
            self.recover_feasibility(run, occasion)
        } else {
            verdict::reach(self, run, occasion)
        }
    }

    fn examine_smooth(
        &mut self,
        run: &mut Run,
        occasion: Occasion,
        effort: u32,
    ) -> Result<Finding, Stop> {
        self.examine(run, occasion, effort)
    }

    fn examine_kink(&self, run: &mut Run) -> Result<Kink, Stop> {
        if self.violation_excess(run) <= LENIENCY {
            self.examine_on_surface(run)
        } else {
            Ok(Kink::Inconclusive)
        }
    }

    fn record_setback(&mut self, run: &Run) {
        if self.is_infeasible(run) {
            // The penalties change, so an infeasible point is judged by its violation alone.
            let violation =
                run.report().constraints.as_ref().map_or(0.0, |state| state.infeasibility);
            self.progress.record_setback(violation, SIGNIFICANT_REMEDY * violation);
        } else {
            let significant = self.scales.significant_change(run, &self.point);
            self.progress.record_setback(self.point.value(), significant);
        }
    }

    fn drop_curvature(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.reset_model(run);
        self.replan(run)
    }

    fn jump(&mut self, run: &mut Run, x: &[f64]) -> Result<(), Stop> {
        let mut point = Point::at(x);
        self.slopes.evaluate(run, &mut point, self.point.precision(), &self.scales)?;
        if self.is_sound(run, &point) {
            self.point = point;
        }
        self.drop_curvature(run)
    }
}
