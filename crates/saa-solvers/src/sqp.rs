//! The default method under constraints.

mod examination;
mod recovery;
mod search;
mod steering;
mod stopping;
mod subproblem;

use crate::lagrangian::{self, Lagrangian};
use crate::levels::Levels;
use crate::progress::{Occasion, Progress};
use crate::scales::Scales;
use crate::slopes::Slopes;
use crate::stored::stored_form;
use crate::trail::Trail;
use crate::verdict::{self, Examined};
use directions::{MAX_DENSE, Model};
use saa_core::arguments::check;
use saa_core::method::{Need, Point, Run};
use saa_core::{Constraints, Error, Method, Stop};
use saa_linalg::{distance, dot, subtract};
use serde::{Deserialize, Serialize};
use steering::Steering;
use subproblem::{Plan, Subproblem};
use vss_schedule::{GradientNoise, Step};

const MAX_CONSTRAINTS: usize = 2000;

/// Sequential quadratic programming over the sample sizes N_max/4ʲ: the default for equalities and
/// inequalities, in expectation or [without samples](crate::Options::subject_to), on a box or a
/// simplex.
///
/// Each step minimises a damped BFGS model plus an ℓ1 penalty on the linearised constraints. That
/// subproblem always has a solution, so dependent or inconsistent constraints do no harm. If the
/// constraints cannot be met on the full sample, the run ends with [`Stop::Infeasible`] at a local
/// minimiser of the sum of their violations.
///
/// A [tolerance](crate::Options::tolerance) bounds the KKT residual. Without one the test is free of
/// units: the step must be below 10⁻⁸ of each variable's [scale](crate::Options::scales), and each
/// violation below 10⁻⁹ of what a step of that scale does to its constraint. It is confirmed as
/// that of [`QuasiNewton`](crate::QuasiNewton) is, on the Lagrangian along the active constraints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "StoredSqp", into = "StoredSqp")]
pub struct Sqp {
    levels: Levels,
    scales: Scales,
    slopes: Slopes,
    model: Model,
    /// Whether the model has been updated since it was last diagonal.
    informed: bool,
    point: Point,
    plan: Plan,
    steering: Steering,
    start: Vec<f64>,
    trail: Trail,
    progress: Progress,
    /// Whether the present precision, which is not the final one, has nothing more to give.
    exhausted: bool,
    trial: Point,
}

stored_form!(StoredSqp for Sqp {
    levels: Levels = levels,
    model: Model = model,
    informed: bool = informed,
    point: Point = point,
    plan: Plan = plan,
    exhausted: bool = exhausted,
    #[serde(default)]
    scales: Scales = scales,
    #[serde(default)]
    slopes: Slopes = slopes,
    #[serde(default)]
    steering: Steering = steering,
    #[serde(default)]
    start: Vec<f64> = start,
    #[serde(default)]
    trail: Trail = trail,
    #[serde(default)]
    progress: Progress = progress,
});

impl Sqp {
    /// Gives the point its value and gradients at the levels' precision.
    fn evaluate(&mut self, run: &mut Run) -> Result<(), Stop> {
        let precision = self.levels.precision(run);
        if self.slopes.is_ready()
            && self.point.is_differentiated()
            && self.point.precision() == precision
        {
            return Ok(());
        }
        self.progress.restart();
        if self.slopes.is_ready() {
            return self.slopes.evaluate(run, &mut self.point, precision, &self.scales);
        }
        let need = if self.slopes.is_exact(run) { Need::Gradient } else { Need::Value };
        run.evaluate(&mut self.point, precision, need)?;
        if !self.is_sound(run, &self.point) {
            return Ok(());
        }
        // The start stands even if the budget ends during the measurements.
        run.accept(&self.point, f64::NAN)?;
        if self.start.is_empty() {
            self.start = self.point.x().to_vec();
        }
        self.scales = Scales::guess(run, &self.point);
        self.start_afresh(run)
    }

    /// Whether the objective and every constraint are finite at an evaluated point.
    fn is_sound(&self, run: &Run, point: &Point) -> bool {
        point.is_finite() && lagrangian::values(run, point).all(f64::is_finite)
    }

    /// Evaluates the point, plans the next step, accepts and tests.
    fn arrive(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.evaluate(run)?;
        self.find_sound_point(run)?;
        self.replan(run)?;
        self.trail.record(self.point.x());
        if !self.test_holds(run) {
            Ok(())
        } else if run.is_final(self.point.precision()) {
            verdict::confirm(self, run)
        } else {
            self.exhausted = true;
            Ok(())
        }
    }

    /// Plans a step from the differentiated point, and accepts the point with its multipliers.
    fn replan(&mut self, run: &mut Run) -> Result<(), Stop> {
        run.require_finite(&self.point)?;
        if !self.is_sound(run, &self.point) {
            return Err(Stop::NotFinite { sample: None });
        }
        self.plan = match Subproblem::new(run, &self.point, &self.model, &self.scales) {
            Some(subproblem) => self.steering.plan(run, &subproblem, &self.point, &self.scales),
            None => Plan::stay(run),
        };
        let multipliers = &self.plan.multipliers;
        let gradient = Lagrangian(multipliers).gradient(run, &self.point, &self.scales);
        let state = self.kkt_state(run, &gradient);
        run.accept_constrained(&self.point, state)
    }

    fn kkt_state(&self, run: &Run, lagrangian_gradient: &[f64]) -> Constraints {
        lagrangian::kkt_state(run, &self.point, &self.plan.multipliers, lagrangian_gradient)
    }

    /// Moves to the trial point, and updates the model.
    fn take_step(&mut self, run: &Run, gain: f64) -> Step {
        /// A step that moves nothing may still be followed by one that does.
        const LEAST_SIGNAL: f64 = 1e-5;
        let lagrangian = Lagrangian(&self.plan.multipliers);
        let [old, new] =
            [&self.point, &self.trial].map(|point| lagrangian.gradient(run, point, &self.scales));
        let mut s = Vec::new();
        let mut y = Vec::new();
        subtract(&mut s, self.trial.x(), self.point.x());
        subtract(&mut y, &new, &old);
        if !self.informed {
            self.fit_model_to(&s, &y);
        }
        self.informed = true;
        self.model.update(&s, &y);
        let remainder =
            if self.plan.relaxed { f64::INFINITY } else { self.scales.extent(&self.plan.step) };
        self.progress.record(gain, self.merit_noise(run), remainder);
        std::mem::swap(&mut self.point, &mut self.trial);
        // A step is noise if it moves the constraints, or the objective, by less than their error.
        let moved = distance(self.point.means(), self.trial.means());
        let ratio = (moved / self.point.moments().standard_error()).powi(2);
        let ratio = if ratio.is_nan() { f64::INFINITY } else { ratio.max(LEAST_SIGNAL) };
        Step::new(gain.abs()).with_signal_to_noise(ratio)
    }

    /// Gives the diagonal model the size of the curvature that a first step has met.
    fn fit_model_to(&mut self, s: &[f64], y: &[f64]) {
        let diagonal = self.model.hessian().iter().step_by(s.len() + 1);
        let step: f64 = diagonal.clone().zip(s).map(|(b, s)| b * s * s).sum();
        let change: f64 = diagonal.zip(y).map(|(b, y)| y * y / b).sum();
        let factor = (change / step).sqrt();
        if dot(s, y) > 0.0 && factor.is_normal() {
            self.model.rescale(&vec![factor.sqrt(); s.len()]);
        }
    }
}

impl Method for Sqp {
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error> {
        const SAMPLES_PER_VARIABLE: usize = 5;
        const FEWEST_SAMPLES: usize = 30;
        /// The passes for which to stay on the first level once it is noisy.
        const PATIENCE: f64 = 0.25;
        let is_polyhedron = run.region().is_box() || run.region().simplex_total().is_some();
        let cause = format_args!(
            "must be a box or a simplex for this method; state other sets as constraints"
        );
        check(is_polyhedron, "feasible set", cause)?;
        run.require_dimension(MAX_DENSE)?;
        let count = lagrangian::count(run);
        let cause = format_args!("has {count} constraints, above the limit of {MAX_CONSTRAINTS}");
        check(count <= MAX_CONSTRAINTS, "problem", cause)?;
        let shape = run.shape();
        let usual = (SAMPLES_PER_VARIABLE * shape.dimension()).max(FEWEST_SAMPLES);
        let schedule = GradientNoise::new(shape.least_sample().unwrap_or(usual), shape.samples());
        *self = Self {
            levels: Levels::new(schedule.patience(PATIENCE), shape.first_smoothing()),
            point: Point::at(&run.report().x),
            ..Self::default()
        };
        Ok(())
    }

    fn begin(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.arrive(run)
    }

    fn advance(&mut self, run: &mut Run) -> Result<(), Stop> {
        if !self.slopes.is_ready() {
            // A checkpoint of version 1 holds no scales.
            return self.arrive(run);
        }
        if self.exhausted {
            self.exhausted = false;
            self.levels.raise(run);
            return self.climb(run);
        }
        if self.progress.is_idle() {
            return self.look_around(run, Occasion::DeadEnd);
        }
        if run.is_final(self.point.precision()) && self.progress.is_slow(self.point.x().len()) {
            return self.look_around(run, Occasion::Review);
        }
        let Some(gain) = self.search(run)? else { return self.look_around(run, Occasion::DeadEnd) };
        let step = self.take_step(run, gain);
        let residual = run.report().stationarity;
        if !run.runs_off(&self.point) && self.levels.after_step(run, step, residual) {
            return self.climb(run);
        }
        self.arrive(run)
    }
}
