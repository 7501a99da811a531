//! The steps of Levenberg and Marquardt, with Moré's scaling and Nielsen's damping. Quasi-Newton
//! steps from the Gauss-Newton matrix follow, which keeps the end fast when residuals are large.

use super::quasi_newton::Metric;
use super::stepper::{Plan, Stepper, Taken};
use crate::confirm::Measured;
use crate::least_squares::LeastSquares;
use crate::measure::Iterate;
use directions::Model;
use saa_core::method::{Derivatives, Need, Point, Precision, Run};
use saa_core::{Failure, Stop};
use saa_linalg::{dot, multiply};
use serde::{Deserialize, Serialize};

const FIRST_DAMPING: f64 = 1e-2;
const LEAST_DAMPING: f64 = 1e-15;
const DAMPING_GROWTH: f64 = 4.0;
/// Enough to shorten a step until it is lost in rounding.
const MAX_DAMPINGS: usize = 60;
/// A valley that takes more steps is curved, and a quasi-Newton method follows it faster.
const MAX_STEPS: u32 = 200;
/// Once the model promises less than this share of the value, the curvature that it leaves out may
/// matter more than the damping.
const NEARLY_DONE: f64 = 1e-10;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Marquardt<'a> {
    #[serde(skip)]
    problem: Option<&'a LeastSquares<'a>>,
    /// 2JᵀJ/N at the point that was last differentiated.
    gauss_newton: Vec<f64>,
    damping: f64,
    /// The largest curvature that each variable has had, in which the damping is measured.
    diagonal: Vec<f64>,
    /// The gain that the planned step should bring.
    predicted: f64,
    /// Steps on the full sample.
    steps: u32,
    finish: Option<Metric>,
}

impl<'a> Marquardt<'a> {
    pub fn on(problem: &'a LeastSquares<'a>) -> Self {
        Self { problem: Some(problem), ..Self::default() }
    }

    /// Writes the least damped step that stays where the scales mean something. False if it is not
    /// worth taking.
    fn damped_step(&mut self, run: &mut Run, at: &Iterate, step: &mut [f64]) -> Result<bool, Stop> {
        let (x, gradient) = (at.x(), at.point.gradient());
        let diagonal = self.gauss_newton.iter().step_by(x.len() + 1);
        self.diagonal.iter_mut().zip(diagonal).for_each(|(most, now)| *most = most.max(*now));
        let mut curved = vec![0.0; x.len()];
        for _ in 0..MAX_DAMPINGS {
            let mut damped = self.gauss_newton.clone();
            let diagonal = damped.iter_mut().step_by(x.len() + 1).zip(&self.diagonal);
            diagonal.for_each(|(entry, scale)| *entry += self.damping * scale);
            if !Model::new(damped).step(run, x, gradient, step)? {
                break;
            }
            multiply(&self.gauss_newton, step, &mut curved);
            self.predicted = -dot(gradient, step) - 0.5 * dot(step, &curved);
            let allowed = match x == at.start {
                true => at.scales.first_share(run, x, step),
                false => at.scales.trusted_share(x, step),
            };
            if allowed == 1.0 {
                return Ok(self.predicted > NEARLY_DONE * at.point.value());
            }
            self.damping *= DAMPING_GROWTH;
        }
        Ok(false)
    }
}

impl Stepper for Marquardt<'_> {
    fn restart(&mut self, run: &Run, at: &Iterate) {
        self.damping = FIRST_DAMPING;
        self.diagonal = vec![0.0; at.x().len()];
        self.finish.iter_mut().for_each(|finish| finish.restart(run, at));
    }

    fn plan(&mut self, run: &mut Run, at: &mut Iterate, plan: &mut Plan) -> Result<(), Stop> {
        if let Some(finish) = &mut self.finish {
            return finish.plan(run, at, plan);
        }
        let n = at.x().len();
        let precision = at.point.precision();
        let mut step = vec![0.0; n];
        let is_worthwhile = self.damped_step(run, at, &mut step)?;
        if run.is_final(precision) {
            self.steps += 1;
            if !is_worthwhile || self.steps > MAX_STEPS {
                let model = Model::new(std::mem::take(&mut self.gauss_newton));
                return self.finish.insert(Metric::from_model(run, at, model)).plan(run, at, plan);
            }
        }
        *plan = Plan {
            direction: step.clone(),
            step,
            is_informed: true,
            is_damped: true,
            influence: vec![0.0; n],
            ..Plan::default()
        };
        // Fitting n parameters to noise gains n/N of the value. A much damped step says nothing.
        let noise = at.point.value() * n as f64 / precision.sample_size as f64;
        let says_nothing = is_worthwhile && self.damping > FIRST_DAMPING;
        plan.set_signal_to_noise(if says_nothing { f64::INFINITY } else { self.predicted }, noise);
        Ok(())
    }

    fn learn(&mut self, taken: &Taken) {
        if let Some(finish) = &mut self.finish {
            return finish.learn(taken);
        }
        let factor = match taken.length {
            1.0 => (1.0 - (2.0 * taken.gain / self.predicted - 1.0).powi(3)).clamp(1.0 / 3.0, 2.0),
            shortened => DAMPING_GROWTH.max(shortened.recip()),
        };
        self.damping = (factor * self.damping).max(LEAST_DAMPING);
    }

    fn adopt(&mut self, run: &Run, at: &Iterate, measured: &Measured) {
        let from_scratch = || Metric::from_model(run, at, Model::default());
        self.finish.get_or_insert_with(from_scratch).adopt(run, at, measured);
    }

    /// One pass gives the gradient and the Gauss-Newton matrix.
    fn differentiate(
        &mut self,
        run: &mut Run,
        at: &mut Iterate,
        point: &mut Point,
        precision: Precision,
    ) -> Result<(), Stop> {
        if self.finish.is_some() {
            return at.differentiate(run, point, precision);
        }
        let unbound = || Failure::new("this method runs only through `LeastSquares::solver`");
        let problem = self.problem.ok_or_else(unbound)?;
        run.evaluate(point, precision, Need::Value)?;
        if point.value().is_finite() {
            let model = problem.linearise(run, point.x(), precision, &at.scales)?;
            let mut derivatives = Derivatives::default();
            derivatives.gradient = model.gradient;
            point.set_derivatives(derivatives);
            self.gauss_newton = model.hessian;
        }
        Ok(())
    }

    fn restore(&mut self, stored: Self) {
        *self = Self { problem: self.problem, ..stored };
    }
}
