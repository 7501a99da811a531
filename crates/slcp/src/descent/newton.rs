//! Gauss-Newton steps over the sample sizes N/4ʲ.
//!
//! The objective is piecewise quadratic, so the model is exact until a row changes sides. A step is
//! judged by the pass that measures the next model.

use super::climb::Climb;
use super::costs::Costs;
use super::model::Model;
use super::stopping::Outlook;
use super::{Ending, Estimate, Next, Phase, Workspace};
use crate::Slcp;
use crate::bounds::Kinks;
use crate::fold::{self, Fold};
use crate::gram::Layout;
use linesearch::{Backtracking, Probe};
use saa_core::Stop;
use saa_core::method::{Ladder, Need, Point, Run, Step};
use saa_linalg::{distance, subtract};
use serde::{Deserialize, Serialize};
use vss_schedule::{GradientNoise, Reason};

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
const MAX_TRIALS: u32 = 25;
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
    /// Where the next model is measured.
    pub x: Vec<f64>,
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
    pub fn plain(problem: &Slcp, x: Vec<f64>) -> Self {
        Self {
            x,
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
        Self { finishing: true, fold: None, ..Self::plain(problem, x) }
    }

    pub fn step(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        workspace: &mut Workspace,
        ladder: &mut Ladder,
        estimate: &mut Estimate,
    ) -> Result<Next, Stop> {
        let size = ladder.precision(run).sample_size;
        let dense = Layout::Dense(problem.dimension);
        let model = match &mut self.fold {
            Some(fold) => {
                let folded = fold.pass(problem, run, &self.x, size, &mut workspace.mean_sums)?;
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
                Model::measure(problem, run, layout, &self.x, size, Kinks::exact)?
            }
        };
        let arrived = &model.sampled.estimate;
        if let Some(promise) = self.promise.take() {
            if !delivers(&promise, 1.0, estimate.value, arrived.value) {
                return self.shorten(problem, run, ladder, estimate, promise);
            }
            let lower = arrived.value < estimate.value - promise.noise;
            let flatter = arrived.stationarity < 0.5 * estimate.stationarity;
            self.idle = if lower || flatter { 0 } else { self.idle + 1 };
        }
        if !arrived.value.is_finite() {
            return Err(Stop::NotFinite { sample: None });
        }
        estimate.clone_from(arrived);
        if size == problem.count {
            self.step_on_all(problem, run, &model)
        } else {
            self.step_on_part(problem, run, ladder, &model)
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
    fn step_on_part(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        ladder: &mut Ladder,
        model: &Model,
    ) -> Result<Next, Stop> {
        let at = &model.sampled.estimate;
        let share = match self.grown {
            true => MOST_SAMPLING_GAIN.min(SAMPLING_GAIN / at.sample_size as f64),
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
        let ratio = GradientNoise::NOISY * outlook.gain / (share * at.value);
        if ladder.after_step(run, Step::new(outlook.gain).with_signal_to_noise(ratio), f64::NAN) {
            self.arrive();
        } else if self.steps >= MAX_STEPS_PER_LEVEL || self.idle >= MAX_IDLE {
            self.give_up_level(run, ladder, at);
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

    fn give_up_level(&mut self, run: &mut Run, ladder: &mut Ladder, at: &Estimate) {
        self.x.clone_from(&at.x);
        ladder.raise(run, Reason::NoProgress.as_str());
        self.arrive();
    }

    /// Takes up a larger sample.
    fn arrive(&mut self) {
        self.grown = true;
        self.steps = 0;
        self.idle = 0;
    }

    /// Backtracks by values alone from a step that has not delivered.
    fn shorten(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        ladder: &mut Ladder,
        from: &Estimate,
        promise: Outlook,
    ) -> Result<Next, Stop> {
        let precision = ladder.precision(run);
        let mut step = Vec::new();
        subtract(&mut step, &self.x, &from.x);
        self.effort += 1;
        let mut trial = Point::default();
        let backtracking = Backtracking::default().factor(SHORTENING).max_trials(MAX_TRIALS);
        let found = backtracking.search(from.value, f64::NAN, |share| {
            let length = SHORTENING * share;
            if !(length * promise.gain > promise.noise) {
                return Ok(Probe::Vanished);
            }
            trial.relocate(&problem.bounds.moved(&from.x, length, &step));
            run.evaluate(&mut trial, precision, Need::Value)?;
            if trial.value() < from.value && delivers(&promise, length, from.value, trial.value()) {
                return Ok(Probe::Accepted);
            }
            self.effort += usize::from(!self.finishing);
            Ok::<_, Stop>(Probe::Refused(trial.value()))
        })?;
        if found.is_some() {
            self.x = trial.x().to_vec();
        } else if ladder.is_full(run) {
            return Ok(self.end(promise.last_verdict(from, run.settings().tolerance())));
        } else {
            self.give_up_level(run, ladder, from);
        }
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
