//! What the method does besides stepping: finding its bearings, stepping back from a sample that has
//! lied, and getting out of dead ends.

use super::QuasiNewton;
use super::stopping::{Strictness, Verdict};
use crate::probes::Finding;
use crate::probes::kink::{self, Kink, Surface};
use crate::progress::Occasion;
use crate::scales::{self, Scales};
use crate::slopes::Slopes;
use crate::verdict::{self, Examined, Parts};
use saa_core::Stop;
use saa_core::method::{Point, Run};

/// Up to this many variables, measuring each axis costs little even beside supplied gradients.
const FEW_VARIABLES: usize = 12;
/// The most variables whose axes are measured one by one, if gradients are supplied.
const MAX_AXES: usize = 300;

impl QuasiNewton {
    /// Measures the first scales, at a point that has its value.
    pub(super) fn find_bearings(&mut self, run: &mut Run) -> Result<(), Stop> {
        // The start stands even if the budget ends during the measurements.
        let known = self.point.is_differentiated();
        run.accept(&self.point, if known { run.stationarity(&self.point) } else { f64::NAN })?;
        if self.start.is_empty() {
            self.start = self.point.x().to_vec();
        }
        self.start_value = self.point.value();
        if !self.scales.are_known() {
            self.scales = Scales::guess(run, &self.point);
        }
        self.rescale(run)
    }

    /// Measures the scales anew, and gives them to the metric if they matter.
    fn rescale(&mut self, run: &mut Run) -> Result<(), Stop> {
        let n = self.point.x().len();
        let exact = self.slopes.is_exact(run);
        let stated = run.settings().scales().is_some();
        let share = self.slopes.side_share(run, self.progress.setbacks());
        if exact && run.shape().curvature_cost().is_some() && !stated {
            // The problem's own curvature knows the units.
        } else if exact && stated {
            // Stated scales are trusted until the point is examined.
            self.metric.rebase(run, &self.scales);
        } else if !exact || n <= FEW_VARIABLES {
            self.scales.measure_axes(run, &self.point, share)?;
            self.metric.rebase(run, &self.scales);
        } else {
            self.scales.equilibrate(run, &self.point, share, &mut self.search.found)?;
            if self.metric.is_misled(&self.scales) {
                if n <= MAX_AXES {
                    self.scales.measure_axes(run, &self.point, share)?;
                }
                self.metric.rebase(run, &self.scales);
            }
        }
        self.slopes = Slopes::central(&self.scales, self.point.x());
        Ok(())
    }

    /// Goes on at a precision that has just been raised, from a better point of the trail if the
    /// last sample seems to have lied.
    pub(super) fn climb(&mut self, run: &mut Run) -> Result<(), Stop> {
        /// A rise of this many standard errors is no sampling error.
        const SURPRISE: f64 = 4.0;
        /// The last sample was fitted far too well if the value rises by this many times its size.
        const OVERFIT: f64 = 100.0;
        let before = self.point.value();
        let size_before = scales::size(run, &self.point);
        let error_before = run.standard_error(&self.point);
        let samples_before = self.point.precision().sample_size;
        let was_exhausted = std::mem::take(&mut self.exhausted);
        self.evaluate(run)?;
        let rise = self.point.value() - before;
        let grown = self.point.precision().sample_size > samples_before;
        let surprising = grown && rise > 0.0 && !(rise <= SURPRISE * error_before);
        let lost_most = rise > 0.5 * (self.start_value - before);
        // With its own curvature the method repairs an overfit in fewer passes than the trail takes.
        let overfit = (was_exhausted || rise > OVERFIT * size_before) && !self.metric.can_buy(run);
        if surprising && (lost_most || overfit) {
            self.step_back(run, self.point.value())?;
        }
        self.arrive(run)
    }

    /// Leaves a point that is not finite, or runs off, unless the full sample says so. The sample
    /// grows, and the run goes on from the best point of the trail.
    pub(super) fn find_sound_point(&mut self, run: &mut Run) -> Result<(), Stop> {
        loop {
            let is_final = run.is_final(self.point.precision());
            if self.point.is_finite() {
                if is_final || !run.runs_off(&self.point) {
                    return Ok(());
                }
                self.levels.raise(run);
                if !self.step_back(run, f64::INFINITY)? {
                    self.evaluate(run)?;
                }
                continue;
            }
            if self.step_back(run, f64::INFINITY)? && self.point.is_finite() {
                continue;
            }
            // A sample that is not finite is part of every larger one, but a function of the means
            // may only lack the rare case.
            let blames_a_sample =
                run.require_finite(&self.point) != Err(Stop::NotFinite { sample: None });
            if is_final || blames_a_sample {
                return Ok(());
            }
            self.levels.raise(run);
            self.evaluate(run)?;
        }
    }

    /// Moves to the best point of the trail if its value is below `ceiling`, and tells if it did.
    fn step_back(&mut self, run: &mut Run, ceiling: f64) -> Result<bool, Stop> {
        let precision = self.levels.precision(run);
        let Some(point) = self.trail.retreat(run, precision, ceiling, |_, point| point.value())?
        else {
            return Ok(false);
        };
        if point.x() == self.point.x() {
            return Ok(false);
        }
        self.point = point;
        self.progress.restart();
        self.scales = Scales::guess(run, &self.point);
        self.metric.forget();
        self.rescale(run)?;
        self.slopes.evaluate(run, &mut self.point, precision, &self.scales)?;
        Ok(true)
    }

    pub(super) fn is_review_due(&self, run: &Run) -> bool {
        run.is_final(self.point.precision())
            && run.shape().curvature_cost().is_none()
            && run.region().is_box()
            && self.progress.is_slow(self.point.x().len())
    }

    /// One fresh start, and then the level has no more to give.
    fn recover_on_partial_sample(&mut self, run: &mut Run) -> Result<(), Stop> {
        let idle = self.progress.is_idle();
        self.record_setback(run);
        self.exhausted = idle || self.progress.setbacks() > 2 || !self.metric.reset();
        Ok(())
    }
}

impl Examined for QuasiNewton {
    fn parts(&mut self) -> Parts<'_> {
        let Self { point, scales, slopes, progress, .. } = self;
        Parts { point, scales, slopes, progress }
    }

    fn passes(&mut self, run: &Run) -> bool {
        matches!(self.judge(run, Strictness::Usual), Verdict::Holds)
    }

    fn reaccept(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.accept(run)
    }

    fn look_around(&mut self, run: &mut Run, occasion: Occasion) -> Result<(), Stop> {
        if run.is_final(self.point.precision()) {
            verdict::reach(self, run, occasion)
        } else {
            self.recover_on_partial_sample(run)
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
        if run.shape().curvature_cost().is_some() {
            return Ok(Kink::Inconclusive);
        }
        kink::examine(run, &self.point, &self.scales, &Surface::default())
    }

    fn record_setback(&mut self, run: &Run) {
        let significant = self.scales.significant_change(run, &self.point);
        self.progress.record_setback(self.point.value(), significant);
    }

    fn drop_curvature(&mut self, _: &mut Run) -> Result<(), Stop> {
        self.metric.reset();
        Ok(())
    }

    fn jump(&mut self, run: &mut Run, x: &[f64]) -> Result<(), Stop> {
        let mut point = Point::at(x);
        self.slopes.evaluate(run, &mut point, self.point.precision(), &self.scales)?;
        if point.is_finite() {
            self.point = point;
        }
        self.metric.forget();
        self.metric.rebase(run, &self.scales);
        self.accept(run)
    }
}
