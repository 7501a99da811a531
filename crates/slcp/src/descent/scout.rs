//! The first steps of a descent: projected L-BFGS on the smallest sample.
//!
//! Far from the solution many rows change sides at each step, so a Gauss-Newton matrix would be out of
//! date before it had paid.

use super::climb::Climb;
use super::costs::Costs;
use super::newton::Newton;
use super::{Estimate, Next, Phase};
use crate::Slcp;
use directions::{Direction, Lbfgs};
use linesearch::{Backtracking, Probe};
use saa_core::Stop;
use saa_core::method::{Need, Point, Precision, Run};
use saa_linalg::{dot, norm, subtract};
use serde::{Deserialize, Serialize};

/// The scout may take as long as this many Gauss-Newton steps.
const ALLOWANCE: f64 = 6.0;
/// A patient one may take this many nanoseconds.
const PATIENT_TIME: f64 = 2e8;
const MAX_STEPS: f64 = 500.0;
/// On a partial sample, a step that gains less than this share of the value only fits the sample.
const NOISE: f64 = 0.01;
/// On the full sample, one that gains less than this leaves nothing but to confirm the minimum.
const ROUNDING: f64 = 1e-13;
/// Residuals below this share of q solve the sample.
const EXACT: f64 = 1e-13;
const SHORTENING: f64 = 0.3;
const MAX_TRIALS: u32 = 12;
const MEMORY: usize = 5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Scout {
    pub point: Point,
    /// `None` before the first step.
    pub metric: Option<Lbfgs>,
    pub steps_left: usize,
}

impl Scout {
    pub fn brief(run: &mut Run, x: &[f64], costs: &Costs, size: usize) -> Result<Self, Stop> {
        Self::new(run, x, size, ALLOWANCE * costs.newton_step(size) / costs.pass(size))
    }

    /// One that goes on for as long as it gains, on the full sample.
    pub fn patient(run: &mut Run, x: &[f64], problem: &Slcp) -> Result<Self, Stop> {
        Self::new(run, x, problem.count, PATIENT_TIME / Costs::of(problem).pass(problem.count))
    }

    fn new(run: &mut Run, x: &[f64], sample_size: usize, steps: f64) -> Result<Self, Stop> {
        let mut point = Point::at(x);
        run.evaluate(&mut point, Precision { sample_size, smoothing: 0.0 }, Need::Gradient)?;
        run.require_finite(&point)?;
        Ok(Self { point, metric: None, steps_left: steps.min(MAX_STEPS) as usize })
    }

    pub fn estimate(&self, run: &Run) -> Estimate {
        Estimate {
            x: self.point.x().to_vec(),
            sample_size: self.point.precision().sample_size,
            value: self.point.value(),
            standard_error: run.standard_error(&self.point),
            stationarity: run.stationarity(&self.point),
        }
    }

    pub fn step(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        estimate: &mut Estimate,
    ) -> Result<Next, Stop> {
        let before = self.point.value();
        if let Some(found) = self.search(problem, run)? {
            let mut step = Vec::new();
            let mut change = Vec::new();
            subtract(&mut step, found.x(), self.point.x());
            subtract(&mut change, found.gradient(), self.point.gradient());
            self.metric.get_or_insert_with(|| Lbfgs::new(MEMORY)).update(&step, &change);
            self.point = found;
            *estimate = self.estimate(run);
        }
        let floor = (EXACT * norm(&problem.row_scales)).powi(2);
        if estimate.value <= floor && estimate.sample_size < problem.count {
            return Ok(Next::Phase(Phase::Climb(Climb::new(&problem.bounds, &estimate.x, floor))));
        }
        self.steps_left = self.steps_left.saturating_sub(1);
        let least_gain = if estimate.sample_size < problem.count { NOISE } else { ROUNDING };
        if self.steps_left > 0 && before - estimate.value > least_gain * before {
            return Ok(Next::Stay);
        }
        let newton = Newton::plain(problem, estimate.x.clone());
        Ok(Next::Phase(Phase::Newton(newton.into())))
    }

    /// A lower point on the projected path, if a few trials find one.
    fn search(&self, problem: &Slcp, run: &mut Run) -> Result<Option<Point>, Stop> {
        let Some(direction) = self.direction(run) else { return Ok(None) };
        let mut point = Point::default();
        let backtracking = Backtracking::default().factor(SHORTENING).max_trials(MAX_TRIALS);
        let found = backtracking.search(self.point.value(), f64::NAN, |length| {
            point.relocate(&problem.bounds.moved(self.point.x(), length, &direction));
            run.evaluate(&mut point, self.point.precision(), Need::Gradient)?;
            let is_lower = point.is_finite() && point.value() < self.point.value();
            Ok::<_, Stop>(if is_lower { Probe::Accepted } else { Probe::Refused(point.value()) })
        })?;
        Ok(found.map(|_| point))
    }

    fn direction(&self, run: &Run) -> Option<Vec<f64>> {
        let x = self.point.x();
        let mut direction: Vec<f64> = self.point.gradient().iter().map(|slope| -slope).collect();
        let held: Vec<usize> =
            (0..x.len()).filter(|&i| run.region().blocks(i, x[i], direction[i])).collect();
        if let Some(metric) = &self.metric {
            metric.apply(&held, &mut direction);
        } else {
            // The minimum of the parabola that has this value and slope, and falls to zero.
            held.iter().for_each(|&i| direction[i] = 0.0);
            let length = 2.0 * self.point.value() / dot(&direction, &direction);
            direction.iter_mut().for_each(|entry| *entry *= length);
        }
        let slope = dot(&direction, self.point.gradient());
        (slope < 0.0 && slope.is_finite()).then_some(direction)
    }
}
