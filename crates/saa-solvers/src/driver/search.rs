//! The line search on the merit, along a projected path.

use super::Driver;
use crate::measure::Slopes;
use crate::measure::probe::{self, displace};
use crate::steppers::Stepper;
use linesearch::{Backtracking, Probe};
use saa_core::Stop;
use saa_core::method::{Need, Point, Run};
use saa_linalg::subtract;

const SUFFICIENT_DECREASE: f64 = 1e-4;
/// A step along which the slope has not risen above this share of the first is too short.
const STILL_STEEP: f64 = 0.9;
/// Differences of values may be rounding below this share of their size, or this many times the
/// measured noise.
const VALUE_NOISE: f64 = 1e-11;
const NOISE_MARGIN: f64 = 10.0;
const MAX_TRIALS: u32 = 40;
const EXTENSION: f64 = 4.0;
const MAX_EXTENSIONS: i32 = 20;
const MAX_BISECTIONS: usize = 12;

impl<S: Stepper + Default> Driver<S> {
    /// Looks for a step that meets Wolfe's weak conditions, and settles for a sufficient decrease.
    /// Returns its multiple of the planned direction, and leaves its end in `trial`.
    pub(super) fn search(&mut self, run: &mut Run) -> Result<Option<f64>, Stop> {
        let direction = std::mem::take(&mut self.plan.direction);
        let found = self.search_along(run, &direction);
        self.plan.direction = direction;
        found
    }

    fn search_along(&mut self, run: &mut Run, direction: &[f64]) -> Result<Option<f64>, Stop> {
        let slope = self.predicted_change(run, direction);
        if !(slope < 0.0 && slope.is_finite()) {
            return Ok(None);
        }
        let mut too_long = None;
        let backtracking = Backtracking::default().interpolate().max_trials(MAX_TRIALS);
        let accepted = backtracking.search(self.at.merit(run), slope, |length| {
            let probe = self.probe(run, length, direction)?;
            let Probe::Refused(merit) = probe else { return Ok(probe) };
            too_long = merit.is_finite().then_some(length);
            if too_long == Some(1.0)
                && direction == self.plan.step
                && let Some(corrected) = self.stepper.correct(run, &self.at, &self.spare)?
                && self.probe(run, 1.0, &corrected)? == Probe::Accepted
            {
                return Ok(Probe::Accepted);
            }
            Ok::<_, Stop>(probe)
        })?;
        let Some(length) = accepted else { return Ok(None) };
        std::mem::swap(&mut self.trial, &mut self.spare);
        match too_long {
            _ if self.plan.is_damped => {}
            None if length == 1.0 => self.extend(run, direction)?,
            Some(too_long) if length < 1.0 => self.bisect(run, direction, length, too_long)?,
            _ => {}
        }
        Ok(Some(length))
    }

    /// Lengthens a full step while the merit still falls steeply. With no curvature known it takes no
    /// variable to zero, which is often the edge of its basin.
    fn extend(&mut self, run: &mut Run, direction: &[f64]) -> Result<(), Stop> {
        /// A variable that goes this share of its way to zero has as good as vanished.
        const NEARLY_ALL: f64 = 0.99;
        for length in (1..=MAX_EXTENSIONS).map(|extensions| EXTENSION.powi(extensions)) {
            let is_forbidden = !self.plan.is_informed
                && length
                    > self.at.scales.sign_keeping_share(run, self.at.x(), direction, NEARLY_ALL);
            if is_forbidden
                || !self.is_too_short(run)
                || self.probe(run, length, direction)? != Probe::Accepted
                || !(self.spare.value() < self.trial.value())
                // Far from the constraints, the penalties may be too weak to bound the merit.
                || self.at.prices.charges(run, &self.spare) > self.at.prices.charges(run, &self.trial)
            {
                break;
            }
            std::mem::swap(&mut self.trial, &mut self.spare);
        }
        Ok(())
    }

    /// Looks for the bend between a step that is too short and one that is too long. Only a step
    /// across a kink teaches the model that it is there.
    fn bisect(
        &mut self,
        run: &mut Run,
        direction: &[f64],
        mut too_short: f64,
        mut too_long: f64,
    ) -> Result<(), Stop> {
        for _ in 0..MAX_BISECTIONS {
            if !self.is_too_short(run) {
                break;
            }
            let length = 0.5 * (too_short + too_long);
            if self.probe(run, length, direction)? == Probe::Accepted {
                std::mem::swap(&mut self.trial, &mut self.spare);
                too_short = length;
            } else {
                too_long = length;
            }
        }
        Ok(())
    }

    /// The first-order change of the merit over a step. It is never above the Lagrangian's for a
    /// planned step, and that one is not lost in the constraints' rounding.
    fn predicted_change(&self, run: &Run, step: &[f64]) -> f64 {
        let (point, prices) = (&self.at.point, &self.at.prices);
        prices.merit_change(run, point, step).min(prices.slope(point, step))
    }

    /// Whether the step to `trial` would gain nearly as much again.
    fn is_too_short(&mut self, run: &Run) -> bool {
        subtract(&mut self.taken.s, self.trial.x(), self.at.x());
        let step = &self.taken.s;
        self.at.prices.merit_change(run, &self.trial, step)
            < STILL_STEEP * self.predicted_change(run, step)
    }

    /// Tries a step, which ends at `spare`.
    fn probe(&mut self, run: &mut Run, length: f64, direction: &[f64]) -> Result<Probe, Stop> {
        displace(run, &mut self.spare, self.at.x(), length, direction);
        if self.spare.x() == self.at.x() {
            return Ok(Probe::Vanished);
        }
        subtract(&mut self.taken.s, self.spare.x(), self.at.x());
        let predicted = self.predicted_change(run, &self.taken.s);
        if !(predicted < 0.0 && predicted.is_finite()) {
            return Ok(Probe::Refused(f64::NAN));
        }
        let precision = self.at.point.precision();
        let need = if self.plan.is_damped { Need::Value } else { Slopes::need(run) };
        run.evaluate(&mut self.spare, precision, need)?;
        run.constrain(&mut self.spare)?;
        let merit = self.at.prices.merit(run, &self.spare);
        let rise = merit - self.at.merit(run);
        let is_sufficient = rise <= SUFFICIENT_DECREASE * predicted;
        // A value speaks for itself unless the predicted gain, too, could be rounding.
        let is_blurred = || {
            let blur = (VALUE_NOISE * self.at.size(run)).max(NOISE_MARGIN * self.at.noise(run));
            rise.abs() <= blur && -predicted <= blur / SUFFICIENT_DECREASE
        };
        if !(is_sufficient || is_blurred()) {
            return Ok(Probe::Refused(merit));
        }
        if is_sufficient && self.crosses_pole(run, length, direction)? {
            return Ok(Probe::Refused(f64::NAN));
        }
        self.stepper.differentiate(run, &mut self.at, &mut self.spare, precision)?;
        // Where values cannot show the gain, slopes still can (Hager and Zhang), and so can constraints.
        let (prices, ends) = (&self.at.prices, [&self.at.point, &self.spare]);
        let has_gained = || {
            let [before, after] = ends.map(|end| prices.slope(end, &self.taken.s).abs());
            let [owed, left] = ends.map(|end| prices.charges(run, end));
            after <= STILL_STEEP * before || left < 0.5 * owed
        };
        Ok(match self.spare.is_finite() {
            false => Probe::Refused(f64::NAN),
            true if is_sufficient || has_gained() => Probe::Accepted,
            true => Probe::Refused(merit),
        })
    }

    /// Whether a variable loses the sign that it had at the start by jumping over a pole at zero, as a
    /// scale parameter can. Beyond it lies another basin, often a mirror image.
    fn crosses_pole(&self, run: &mut Run, length: f64, direction: &[f64]) -> Result<bool, Stop> {
        /// The share of the way to zero at which the objective is looked at.
        const ALMOST: f64 = 1.0 - 1e-9;
        let (at, x) = (&self.at, self.at.x());
        let flips = |&i: &usize| x[i] * at.start[i] > 0.0 && x[i] * self.spare.x()[i] < 0.0;
        let first = (0..x.len()).filter(flips).map(|i| -x[i] / direction[i]).fold(length, f64::min);
        if first == length || !at.has_sharp_scales() {
            return Ok(false);
        }
        let mut between = Point::default();
        displace(run, &mut between, x, ALMOST * first, direction);
        run.evaluate(&mut between, at.point.precision(), Need::Value)?;
        // A removable gap, such as that of sin(x)/x, is passed; a pole dwarfs the objective's size.
        let rise = between.value() - at.point.value().max(self.spare.value());
        Ok(!(rise <= probe::size(run, &at.point)))
    }
}
