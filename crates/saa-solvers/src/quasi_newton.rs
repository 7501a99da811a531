//! The default method: curvature learnt on small samples, and carried to large ones.

mod examination;
mod learner;
mod metric;
mod purchase;
mod recovery;
mod search;
mod stopping;

use crate::levels::{Levels, least_sample};
use crate::probes::LAST_STEP;
use crate::progress::{Occasion, Progress};
use crate::scales::Scales;
use crate::slopes::Slopes;
use crate::stored::stored_form;
use crate::trail::Trail;
use crate::verdict::{self, Examined};
use directions::Model;
use metric::Metric;
use saa_core::arguments::check_finite;
use saa_core::method::{Need, Point, Run};
use saa_core::{Error, Method, Shape, Stop};
use saa_linalg::{dot, subtract};
use search::{Ray, Search};
use serde::{Deserialize, Serialize};
use stopping::{Strictness, Verdict};
use vss_schedule::{GradientNoise, Schedule, Step};

/// A quasi-Newton method over the sample sizes N_max/4ʲ: the default without constraints.
///
/// It leaves a level once the gradient has sunk below its sampling error, and takes the curvature
/// along, so few steps are left for the full sample. The curvature is dense BFGS up to 300
/// variables and L-BFGS beyond, or the problem's own where it offers one that pays. A smoothing
/// parameter falls along with the levels. On a feasible set other than a box, the steps are
/// spectral projected gradient steps. If a partial sample has led it astray, it steps back.
///
/// Without a [tolerance](crate::Options::tolerance) the test is free of units. The Newton step must
/// be, in every variable, below 10⁻⁷ of one sample's influence on that variable, or lost in the
/// measured rounding. The method then confirms this with a Hessian measured afresh, and walks along
/// the directions in which that is flat or negative. On a kink, a mean of the gradients within
/// 10⁻⁶ of the variables' [scales](crate::Options::scales) must vanish. [`Stop::Converged`] gives
/// what remains as a multiple of what is negligible, so its tolerance is 1.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "StoredQuasiNewton", into = "StoredQuasiNewton")]
pub struct QuasiNewton {
    full_sample: bool,
    unsmoothed: bool,
    levels: Levels,
    scales: Scales,
    slopes: Slopes,
    metric: Metric,
    point: Point,
    /// Where the run began, and the value there.
    start: Vec<f64>,
    start_value: f64,
    trail: Trail,
    progress: Progress,
    /// Whether the present precision, which is not the final one, has nothing more to give.
    exhausted: bool,
    search: Search,
    step: Vec<f64>,
    gradient_change: Vec<f64>,
}

stored_form!(StoredQuasiNewton for QuasiNewton {
    full_sample: bool = full_sample,
    unsmoothed: bool = unsmoothed,
    levels: Levels = levels,
    metric: Metric = metric,
    point: Point = point,
    exhausted: bool = exhausted,
    #[serde(default)]
    scales: Scales = scales,
    #[serde(default)]
    slopes: Slopes = slopes,
    #[serde(default)]
    start: Vec<f64> = start,
    #[serde(default)]
    start_value: f64 = start_value,
    #[serde(default)]
    trail: Trail = trail,
    #[serde(default)]
    progress: Progress = progress,
});

impl QuasiNewton {
    /// Works on the full sample throughout, for comparison.
    pub fn full_sample(self) -> Self {
        Self { full_sample: true, ..self }
    }

    /// Works at μ = 0 throughout, for objectives whose kinks do not hold their minimisers.
    pub fn unsmoothed(self) -> Self {
        Self { unsmoothed: true, ..self }
    }

    /// Starts at `x`, projected, in place of the run's point: for a method that runs this one as a
    /// phase of its own.
    pub fn starting_at(self, x: &[f64]) -> Self {
        Self { point: Point::at(x), ..self }
    }

    /// Takes over from a method that has come from `start`, and has measured these scales and
    /// this curvature.
    pub(crate) fn inherit(&mut self, start: &[f64], scales: Scales, model: Model) {
        self.metric.adopt(model);
        self.start = start.to_vec();
        self.scales = scales;
    }

    /// Gives the point its value and gradient at the levels' precision.
    fn evaluate(&mut self, run: &mut Run) -> Result<(), Stop> {
        let precision = self.levels.precision(run);
        if self.slopes.is_ready()
            && self.point.is_differentiated()
            && self.point.precision() == precision
        {
            return Ok(());
        }
        self.progress.restart();
        if !self.slopes.is_ready() {
            let need = if self.slopes.is_exact(run) { Need::Gradient } else { Need::Value };
            run.evaluate(&mut self.point, precision, need)?;
            if !self.point.is_finite() {
                return Ok(());
            }
            self.find_bearings(run)?;
        }
        self.slopes.evaluate(run, &mut self.point, precision, &self.scales)
    }

    /// Evaluates the point, accepts it and tests it.
    fn arrive(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.evaluate(run)?;
        self.find_sound_point(run)?;
        self.accept(run)?;
        let is_final = run.is_final(self.point.precision());
        if !is_final {
            self.trail.record(self.point.x());
        }
        // Steps on a small sample are cheap, and if it has the full sample's minimiser, polishing
        // there saves all the dear ones.
        let polishing = !self.levels.is_full(run) && self.levels.steps() > 0;
        let strictness = if polishing { Strictness::Polishing } else { Strictness::Usual };
        match self.judge(run, strictness) {
            Verdict::Open if is_final || !self.scales.has_vanished(run, &self.point) => Ok(()),
            _ if !is_final => {
                self.exhausted = true;
                Ok(())
            }
            Verdict::Holds => verdict::confirm(self, run),
            Verdict::Open | Verdict::LostInRounding => self.look_around(run, Occasion::DeadEnd),
        }
    }

    fn accept(&mut self, run: &mut Run) -> Result<(), Stop> {
        run.require_finite(&self.point)?;
        run.accept(&self.point, run.stationarity(&self.point))
    }

    /// Moves to the point that the search has found, and learns from the step.
    fn take_step(&mut self, run: &mut Run) -> Step {
        let found = &mut self.search.found;
        subtract(&mut self.step, found.x(), self.point.x());
        subtract(&mut self.gradient_change, found.gradient(), self.point.gradient());
        let decrease = -dot(self.point.gradient(), &self.step);
        let remaining = run.stationarity(found) / run.report().stationarity;
        self.metric.update(&self.step, &self.gradient_change, remaining);
        let gain = self.point.value() - found.value();
        let noise = self.scales.noise(run, &self.point);
        // A gradient that fades over long steps, with nothing to show for them, is a plateau's.
        let is_long = self.scales.are_measured() && self.scales.extent(&self.step) > LAST_STEP;
        let stationarity = stopping::scaled_stationarity(run, found, &self.scales);
        self.progress.record(gain, noise, if is_long { f64::INFINITY } else { stationarity });
        std::mem::swap(&mut self.point, found);
        if self.levels.is_full(run) {
            return Step::new(decrease);
        }
        Step::new(decrease).with_signal_to_noise(self.metric.signal_to_noise(run, &self.point))
    }
}

/// The passes for which to stay on the first level once it is noisy.
fn patience(shape: &Shape, first_size: usize) -> f64 {
    const LEAST: f64 = 0.5;
    const MOST: f64 = 2.0;
    if shape.curvature_cost().is_some() {
        return 0.0;
    }
    // Learning a dense Hessian takes about 2n steps, which are cheapest on the first level.
    let learning = 2.0 * shape.dimension() as f64 * first_size as f64 / shape.samples() as f64;
    learning.clamp(LEAST, MOST)
}

impl Method for QuasiNewton {
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error> {
        run.require_unconstrained()?;
        let shape = run.shape();
        let least = least_sample(shape);
        let first = if self.full_sample { shape.samples() } else { least };
        let schedule = GradientNoise::new(first, shape.samples());
        let schedule = schedule.patience(patience(shape, schedule.sample_size()));
        let smoothing = if self.unsmoothed { 0.0 } else { shape.first_smoothing() };
        let given = self.point.x();
        let mut start = if given.is_empty() { run.report().x.clone() } else { given.to_vec() };
        check_finite("start", &start, shape.dimension())?;
        run.region().project(&mut start);
        *self = Self {
            full_sample: self.full_sample,
            unsmoothed: self.unsmoothed,
            levels: Levels::new(schedule, smoothing),
            metric: Metric::new(run, least),
            point: Point::at(&start),
            start,
            ..Self::default()
        };
        Ok(())
    }

    fn begin(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.arrive(run)
    }

    fn advance(&mut self, run: &mut Run) -> Result<(), Stop> {
        // A checkpoint of version 1 holds no scales.
        self.evaluate(run)?;
        if self.exhausted {
            self.levels.raise(run);
            return self.climb(run);
        }
        if self.progress.is_idle() {
            return self.look_around(run, Occasion::DeadEnd);
        }
        if self.is_review_due(run) {
            return self.look_around(run, Occasion::Review);
        }
        self.metric.direction(run, &self.point, &self.scales, &mut self.step)?;
        let ray = Ray {
            run,
            slopes: &mut self.slopes,
            scales: &self.scales,
            start: &self.start,
            from: &self.point,
            direction: &self.step,
        };
        if !self.search.along(ray, self.metric.boldness())? {
            return self.look_around(run, Occasion::DeadEnd);
        }
        let step = self.take_step(run);
        let stationarity = run.stationarity(&self.point);
        if !run.runs_off(&self.point) && self.levels.after_step(run, step, stationarity) {
            // The step stands even if the larger sample cannot be afforded.
            self.accept(run)?;
            return self.climb(run);
        }
        self.arrive(run)
    }
}
