//! The one loop of the gradient methods. A stepper plans, a search moves, the ladder decides the
//! precision, and an examination gives the verdict.

mod feasibility;
mod progress;
mod recovery;
mod search;
mod verdict;

use crate::confirm::{LAST_STEP, least_passes, measure_model, step_excess, violation_excess};
use crate::measure::probe::{free_slopes, largest};
use crate::measure::{Iterate, Scales, Slopes};
use crate::steppers::{Plan, Stepper, Taken};
use progress::Progress;
use saa_core::Stop;
use saa_core::method::{Ladder, Point, Run, Step};
use saa_linalg::subtract;
use serde::{Deserialize, Serialize};
use verdict::Occasion;

/// On a partial sample steps are cheap, and if it has the full sample's minimiser, polishing there by
/// this factor saves all the dear ones.
const POLISHING: f64 = 1e-3;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, bound(deserialize = "S: Deserialize<'de> + Default"))]
pub(crate) struct Driver<S> {
    stepper: S,
    ladder: Ladder,
    at: Iterate,
    plan: Plan,
    progress: Progress,
    /// Whether the present precision, which is not the final one, has nothing more to give.
    exhausted: bool,
    /// The share of the stationarity that recent steps have left, as a running geometric mean; 0 once
    /// the curvature has been measured.
    rate: Option<f64>,
    /// Whether the last iteration has ended, so that the plan belongs to the point.
    is_settled: bool,
    #[serde(skip)]
    trial: Point,
    #[serde(skip)]
    spare: Point,
    #[serde(skip)]
    taken: Taken,
}

impl<S: Stepper + Default> Driver<S> {
    pub fn new(run: &mut Run, stepper: S, ladder: Ladder) -> Self {
        run.allow_any_order();
        let at = Iterate::at(Point::at(&run.report().x), Scales::default());
        Self { stepper, ladder, at, ..Self::default() }
    }

    /// Takes up the point, at the start or after an iteration that was cut short.
    pub fn begin(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.at.point = Point::at(self.at.x());
        if self.at.start.is_empty() {
            self.at.start = self.at.x().to_vec();
        }
        self.evaluate(run)?;
        self.arrive(run)?;
        self.is_settled = true;
        Ok(())
    }

    pub fn advance(&mut self, run: &mut Run) -> Result<(), Stop> {
        if !std::mem::take(&mut self.is_settled) {
            return self.begin(run);
        }
        self.iterate(run)?;
        self.is_settled = true;
        Ok(())
    }

    pub fn restore(&mut self, stored: Self) {
        let mut stepper = std::mem::take(&mut self.stepper);
        stepper.restore(stored.stepper);
        *self = Self { stepper, ..stored };
    }

    fn iterate(&mut self, run: &mut Run) -> Result<(), Stop> {
        if self.exhausted {
            return self.leave_level(run);
        }
        if self.progress.is_idle() {
            return self.look_around(run, Occasion::DeadEnd);
        }
        if self.is_review_due(run) {
            return self.look_around(run, Occasion::Review);
        }
        if self.stepper.buy_curvature(run, &self.at, false)? || self.measure_if_it_pays(run)? {
            self.replan(run)?;
        }
        let Some(length) = self.search(run)? else {
            return self.look_around(run, Occasion::DeadEnd);
        };
        let step = self.take_step(run, length)?;
        let stationarity = self.stationarity(run);
        if !run.runs_off(&self.at.point) && self.ladder.after_step(run, step, stationarity) {
            // The step stands even if the larger sample cannot be afforded.
            self.accept(run)?;
            self.record(run);
            self.climb(run)?;
            return self.arrive(run);
        }
        if run.runs_off(&self.at.point) { self.arrive(run) } else { self.test(run) }
    }

    /// Measures the whole Hessian on a part of the sample, once, if that saves more steps on the full
    /// one than it costs. With n variables and m samples, each step then leaves about √(n/m).
    fn measure_if_it_pays(&mut self, run: &mut Run) -> Result<bool, Stop> {
        const PASSES: f64 = 0.7;
        const LONGER: f64 = 3.0;
        let Some(rate) = self.rate.filter(|_| self.ladder.is_final(run)) else { return Ok(false) };
        let expected = self.at.x().len() as f64 / (PASSES * run.shape().samples() as f64).sqrt();
        let steps_at = |rate: f64| self.excess(run, 1.0).ln() / -rate.min(0.5).ln();
        let is_possible =
            !self.plan.is_damped && !self.trusts_model(run) && run.shape().has_prefixes();
        if !(is_possible
            && least_passes(run) <= PASSES
            && steps_at(rate) > steps_at(expected) + PASSES)
        {
            return Ok(false);
        }
        self.rate = Some(0.0);
        // A sample that lacks some rare rows lacks their curvature, and its step is far too long.
        let longest = LONGER * self.at.scales.extent(&self.plan.step);
        let measured = measure_model(run, &self.at, PASSES)?
            .filter(|measured| self.at.scales.extent(&measured.step) <= longest);
        measured.iter().for_each(|measured| self.stepper.adopt(run, &self.at, measured));
        Ok(measured.is_some())
    }

    /// Moves to the point that the search has found, learns from the step, and plans the next.
    fn take_step(&mut self, run: &mut Run, length: f64) -> Result<Step, Stop> {
        let Self { at, trial, taken, .. } = self;
        subtract(&mut taken.s, trial.x(), at.x());
        subtract(&mut taken.y, &at.prices.gradient(trial), &at.gradient());
        taken.length = length;
        taken.gain = at.merit(run) - at.prices.merit(run, trial);
        let stationarity =
            |point: &Point| run.region().stationarity(point.x(), &at.prices.gradient(point));
        taken.remaining = stationarity(trial) / stationarity(&at.point);
        #[expect(clippy::manual_clamp, reason = "0/0 must count as fast")]
        let latest = taken.remaining.max(f64::EPSILON).min(1.0);
        self.rate = Some(self.rate.map_or(latest, |rate| (rate * rate * latest).cbrt()));
        let decrease = -at.prices.slope(&at.point, &taken.s);
        let noise = at.noise(run);
        std::mem::swap(&mut at.point, trial);
        self.stepper.learn(taken);
        self.stepper.plan(run, at, &mut self.plan)?;
        // A gradient that fades over long steps, with nothing to show for them, is a plateau's.
        let is_long = !at.scales.first_lengths.is_empty() && at.scales.extent(&taken.s) > LAST_STEP;
        let gain = taken.gain;
        let residual = if is_long { f64::INFINITY } else { self.scaled_residual(run) };
        self.progress.record(gain, noise, residual);
        Ok(Step::new(decrease).with_signal_to_noise(self.plan.signal_to_noise))
    }

    /// Gives the point its value and derivatives at the ladder's precision, and first its scales if
    /// they are not known.
    fn evaluate(&mut self, run: &mut Run) -> Result<(), Stop> {
        let precision = self.ladder.precision(run);
        self.progress.restart();
        self.exhausted = false;
        if !self.at.slopes.is_ready() {
            run.evaluate(&mut self.at.point, precision, Slopes::need(run))?;
            run.constrain(&mut self.at.point)?;
            if !self.at.point.is_finite() || run.runs_off(&self.at.point) {
                return Ok(());
            }
            // The point stands even if the budget ends during the measurements.
            let is_known = self.at.point.is_differentiated() && run.equalities().is_empty();
            run.accept(
                &self.at.point,
                if is_known { run.stationarity(&self.at.point) } else { f64::NAN },
            )?;
            self.at.gauge(run, 0)?;
            self.differentiate(run)?;
            self.stepper.restart(run, &self.at);
            return Ok(());
        }
        self.differentiate(run)
    }

    fn differentiate(&mut self, run: &mut Run) -> Result<(), Stop> {
        let precision = self.ladder.precision(run);
        let mut point = std::mem::take(&mut self.at.point);
        let outcome = self.stepper.differentiate(run, &mut self.at, &mut point, precision);
        self.at.point = point;
        outcome
    }

    /// Goes on from a point that has been evaluated anew.
    fn arrive(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.find_sound_point(run)?;
        run.require_finite(&self.at.point)?;
        if run.runs_off(&self.at.point) {
            return run.accept(&self.at.point, f64::NAN);
        }
        self.stepper.plan(run, &mut self.at, &mut self.plan)?;
        self.test(run)
    }

    /// Accepts the point, and tests it by its plan.
    fn test(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.accept(run)?;
        self.record(run);
        if !self.ladder.is_final(run) {
            let is_polishing = !self.ladder.is_full(run) && self.ladder.steps() > 0;
            self.exhausted = self.passes(run, if is_polishing { POLISHING } else { 1.0 })
                || self.is_lost_in_rounding(run)
                || self.at.scales.has_vanished(run, &self.at.point) && run.equalities().is_empty();
            Ok(())
        } else if self.passes(run, 1.0) {
            self.confirm(run)
        } else if self.is_lost_in_rounding(run) {
            self.look_around(run, Occasion::DeadEnd)
        } else {
            Ok(())
        }
    }

    fn replan(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.stepper.plan(run, &mut self.at, &mut self.plan)?;
        self.accept(run)
    }

    fn accept(&self, run: &mut Run) -> Result<(), Stop> {
        let at = &self.at;
        if run.equalities().is_empty() {
            return run.accept(&at.point, run.stationarity(&at.point));
        }
        let state = run.kkt_state(&at.point, &at.prices.multipliers, &at.gradient());
        run.accept_constrained(&at.point, state)
    }

    fn record(&mut self, run: &Run) {
        self.ladder.record(
            run,
            self.at.merit(run),
            self.at.prices.merit_error(run, &self.at.point),
        );
    }

    /// Whether the point passes the test, as far as the stepper's curvature can tell.
    fn passes(&self, run: &Run, strictness: f64) -> bool {
        self.excess(run, strictness) <= 1.0
    }

    /// What remains, as a multiple of what the test allows.
    fn excess(&self, run: &Run, strictness: f64) -> f64 {
        let Plan { step, influence, .. } = &self.plan;
        match run.settings().tolerance() {
            Some(_) if run.report().stationarity == 0.0 => 0.0,
            Some(tolerance) => run.report().stationarity / (strictness * tolerance),
            None => largest([
                step_excess(run, &self.at, step, influence, strictness),
                violation_excess(run, &self.at),
            ]),
        }
    }

    /// Whether a differenced gradient is within its own error, at a feasible point.
    fn is_lost_in_rounding(&self, run: &Run) -> bool {
        let at = &self.at;
        let is_lost = |(i, (slope, error)): (usize, (f64, f64))| {
            slope.abs() <= error || run.region().blocks(i, at.x()[i], -slope)
        };
        !Slopes::are_exact(run)
            && at.gradient().into_iter().zip(at.gradient_errors(run)).enumerate().all(is_lost)
            && violation_excess(run, at) <= 1.0
    }

    /// What the report calls the stationarity.
    fn stationarity(&self, run: &Run) -> f64 {
        let at = &self.at;
        match run.equalities() {
            [] => run.stationarity(&at.point),
            _ => run.kkt_state(&at.point, &at.prices.multipliers, &at.gradient()).kkt_residual,
        }
    }

    /// The same in units of the objective: its slopes over the lengths, and the penalties' charges.
    fn scaled_residual(&self, run: &Run) -> f64 {
        let at = &self.at;
        if !run.region().is_box() {
            return self.stationarity(run);
        }
        let slopes = free_slopes(run, at.x(), &at.gradient());
        at.scales.change_over_lengths(&slopes) + at.prices.charges(run, &at.point)
    }
}
