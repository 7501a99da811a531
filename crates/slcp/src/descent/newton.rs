//! Gauss-Newton steps over the sample sizes N/4ʲ.
//!
//! The objective is piecewise quadratic, so the model is exact until a row changes sides. A step is
//! judged by the pass that measures the next model.

use super::climb::Climb;
use super::costs::Costs;
use super::model::Model;
use super::stopping::Outlook;
use super::{Ending, Estimate, Next, Phase, Workspace, level_above};
use crate::Slcp;
use crate::bounds::Kinks;
use crate::fold::{self, Fold};
use crate::gram::Layout;
use saa_core::Stop;
use saa_core::method::{Need, Point, Precision, Run};
use saa_linalg::{distance, subtract};
use serde::{Deserialize, Serialize};

/// A sample of size N is left once a step gains less than this over N, as a share of the value. The
/// step that corrects a quarter of the sample gains about 4/N.
const SAMPLING_GAIN: f64 = 12.0;
/// The same share at most, so that a problem with an exact solution stays on a small sample.
const MOST_SAMPLING_GAIN: f64 = 0.5;
/// The same share on the first sample, where steps are cheapest.
const FIRST_SAMPLING_GAIN: f64 = 0.05;
const MAX_STEPS_PER_LEVEL: usize = 12;
/// The share of its predicted gain that a step must deliver.
const SUFFICIENT: f64 = 1e-4;
const SHORTENING: f64 = 0.25;
const MAX_TRIALS: i32 = 25;
/// Steps in a row without any visible progress, after which no more is to be had.
const MAX_IDLE: usize = 2;
/// The next step is expected to be this share of the last: on a larger sample, and on the same.
const STEP_AFTER_GROWTH: f64 = 0.5;
const STEP_AFTER_STEP: f64 = 0.1;

/// Effort counts factorisations and shortened steps as 1, and a repeated folding pass as this.
const FOLDING_EFFORT: usize = 4;
/// A descent with no more effort than this was easy.
const EASY: usize = 24;
/// A plain descent gives up at the effort that takes this many nanoseconds, within these limits.
const PATIENCE_TIME: f64 = 2e8;
const LEAST_PATIENCE: usize = 32;
const MOST_PATIENCE: usize = 400;
/// The effort at which a finishing descent has stalled.
const FINISHING_PATIENCE: usize = 1000;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Newton {
    /// Where the next model is measured, and on how many scenarios.
    pub x: Vec<f64>,
    pub sample_size: usize,
    /// The outlook from the descent's estimate, if the step to `x` is still to be judged.
    pub promise: Option<Outlook>,
    /// Models on this sample size, and whether a smaller size came before it.
    pub steps: usize,
    pub grown: bool,
    pub idle: usize,
    pub effort: usize,
    /// Whether it goes on to the end, with no smoothed descent to take over.
    pub finishing: bool,
    pub fold: Option<Fold>,
}

impl Newton {
    pub fn plain(problem: &Slcp, x: Vec<f64>, sample_size: usize) -> Self {
        Self {
            x,
            sample_size,
            promise: None,
            steps: 0,
            grown: false,
            idle: 0,
            effort: 0,
            finishing: false,
            fold: fold::applies(problem).then(Fold::default),
        }
    }

    /// On the full sample and in double precision.
    pub fn finishing(problem: &Slcp, x: Vec<f64>) -> Self {
        Self { finishing: true, fold: None, ..Self::plain(problem, x, problem.count) }
    }

    pub fn step(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        workspace: &mut Workspace,
        estimate: &mut Estimate,
    ) -> Result<Next, Stop> {
        let dense = Layout::Dense(problem.dimension);
        let model = match &mut self.fold {
            Some(fold) => {
                let folded =
                    fold.pass(problem, run, &self.x, self.sample_size, &mut workspace.mean_sums)?;
                Model {
                    sampled: folded.sampled,
                    layout: &dense,
                    matrix: folded.matrix,
                    kept: Some(folded.kept),
                }
            }
            None => {
                let Some(layout) = workspace.layout(problem, run)? else {
                    return Ok(Next::Phase(Phase::General(Box::default())));
                };
                Model::measure(problem, run, layout, &self.x, self.sample_size, Kinks::exact)?
            }
        };
        let arrived = &model.sampled.estimate;
        if let Some(promise) = self.promise.take() {
            if !delivers(&promise, 1.0, estimate.value, arrived.value) {
                return self.shorten(problem, run, estimate, promise);
            }
            let lower = arrived.value < estimate.value - promise.noise;
            let flatter = arrived.stationarity < 0.5 * estimate.stationarity;
            self.idle = if lower || flatter { 0 } else { self.idle + 1 };
        }
        if !arrived.value.is_finite() {
            return Err(Stop::NotFinite { sample: None });
        }
        estimate.clone_from(arrived);
        if self.sample_size == problem.count {
            self.step_on_all(problem, run, &model)
        } else {
            self.step_on_part(problem, run, &model)
        }
    }

    /// Tests the point, or else steps to the model's minimum.
    fn step_on_all(&mut self, problem: &Slcp, run: &mut Run, model: &Model) -> Result<Next, Stop> {
        let at = &model.sampled.estimate;
        let tolerance = run.settings().tolerance();
        if let Some(tolerance) = tolerance.filter(|&tolerance| at.stationarity <= tolerance) {
            return Ok(self.end(Stop::Converged { measure: at.stationarity, tolerance }));
        }
        let outlook = self.take_step(problem, run, model, 0.0)?;
        if let Some(converged) = outlook.verdict(at).filter(|_| tolerance.is_none()) {
            return Ok(self.end(converged));
        }
        if self.idle >= MAX_IDLE || self.x == at.x {
            return Ok(self.end(outlook.last_verdict(at, tolerance)));
        }
        if self.effort > self.patience(problem) || self.steps > MOST_PATIENCE {
            let stalled = self.end(outlook.last_verdict(at, tolerance));
            return Ok(if self.finishing { stalled } else { Next::End(Ending::Abandoned) });
        }
        self.effort += if self.fold.is_some() { FOLDING_EFFORT } else { 0 };
        self.expect(at, STEP_AFTER_STEP);
        self.promise = Some(outlook);
        Ok(Next::Stay)
    }

    /// Steps to the model's minimum, and takes a larger sample if this one has no more to give.
    fn step_on_part(&mut self, problem: &Slcp, run: &mut Run, model: &Model) -> Result<Next, Stop> {
        let at = &model.sampled.estimate;
        let share = match self.grown {
            true => MOST_SAMPLING_GAIN.min(SAMPLING_GAIN / self.sample_size as f64),
            false => FIRST_SAMPLING_GAIN,
        };
        let outlook = self.take_step(problem, run, model, share * at.value)?;
        if at.value <= outlook.floor {
            return Ok(Next::Phase(Phase::Climb(Climb::new(
                &problem.bounds,
                &self.x,
                outlook.floor,
            ))));
        }
        self.expect(at, STEP_AFTER_GROWTH);
        if outlook.gain <= share * at.value {
            self.grow(problem, run, "the step is below the sampling error");
        } else if self.steps >= MAX_STEPS_PER_LEVEL || self.idle >= MAX_IDLE {
            self.x.clone_from(&at.x);
            self.grow(problem, run, "no progress");
        } else {
            self.promise = Some(outlook);
        }
        Ok(Next::Stay)
    }

    fn take_step(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        model: &Model,
        provisional_gain: f64,
    ) -> Result<Outlook, Stop> {
        let minimum = model.minimise(problem, run, provisional_gain)?;
        self.steps += 1;
        self.effort += minimum.factorisations;
        let outlook = Outlook::new(model, run.region(), minimum.gain);
        if minimum.x.iter().all(|x| x.is_finite()) {
            self.x = minimum.x;
        }
        Ok(outlook)
    }

    /// Tells the fold that the next step will be about this share of the one from `at`.
    fn expect(&mut self, at: &Estimate, share: f64) {
        if let Some(fold) = &mut self.fold {
            fold.expected_step = share * distance(&self.x, &at.x);
        }
    }

    fn grow(&mut self, problem: &Slcp, run: &mut Run, reason: &str) {
        run.explain_sample(reason);
        self.sample_size = level_above(self.sample_size, problem.count);
        self.grown = true;
        self.steps = 0;
        self.idle = 0;
    }

    /// Backtracks by values alone from a step that has not delivered.
    fn shorten(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        from: &Estimate,
        promise: Outlook,
    ) -> Result<Next, Stop> {
        let precision = Precision { sample_size: self.sample_size, smoothing: 0.0 };
        let mut step = Vec::new();
        subtract(&mut step, &self.x, &from.x);
        self.effort += 1;
        let visible = |length: &f64| length * promise.gain > promise.noise;
        for length in (1..=MAX_TRIALS).map(|trial| SHORTENING.powi(trial)).take_while(visible) {
            let mut trial = Point::at(&problem.bounds.moved(&from.x, length, &step));
            run.evaluate(&mut trial, precision, Need::Value)?;
            if trial.value() < from.value && delivers(&promise, length, from.value, trial.value()) {
                self.x = trial.x().to_vec();
                return Ok(Next::Stay);
            }
            self.effort += usize::from(!self.finishing);
        }
        if self.sample_size == problem.count {
            return Ok(self.end(promise.last_verdict(from, run.settings().tolerance())));
        }
        self.x.clone_from(&from.x);
        self.grow(problem, run, "no progress");
        Ok(Next::Stay)
    }

    fn patience(&self, problem: &Slcp) -> usize {
        let affordable = PATIENCE_TIME / Costs::of(problem).newton_step(problem.count);
        match self.finishing {
            true => FINISHING_PATIENCE,
            false => (affordable as usize).clamp(LEAST_PATIENCE, MOST_PATIENCE),
        }
    }

    fn end(&self, stop: Stop) -> Next {
        Next::End(match stop {
            Stop::Converged { .. } if self.effort <= EASY && !self.finishing => {
                Ending::Easily(stop)
            }
            // Single precision may be what has stopped it.
            Stop::Stalled { .. } if !self.finishing => Ending::Abandoned,
            _ => Ending::Hardly(stop),
        })
    }
}

/// Armijo's test for this share of the promised step, with an allowance for rounding.
fn delivers(promise: &Outlook, length: f64, before: f64, after: f64) -> bool {
    after <= before - SUFFICIENT * length * promise.gain + promise.noise
}
