//! The one loop behind the published gradient methods.

mod continuation;
mod host;
mod penalty;
mod presets;
mod search;
mod stopping;
mod threshold;

use continuation::{Continuation, Halt};
use directions::{Differentiator, Direction, Gradients};
use host::StepEnds;
use linesearch::{Acceptance, Backtracking, Rule};
use saa_core::arguments::check;
use saa_core::method::{Point, Precision, Run};
use saa_core::{Error, Method, Stop};
use saa_linalg::{add_scaled, norm, subtract};
use search::Move;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use vss_schedule::{Decision, Schedule, Step, TwoWay};

/// The most numbers that the moments of one point's prefixes may take: 2 GiB.
const MAX_PREFIX_ENTRIES: usize = 1 << 28;

/// A line search method with variable sample size, made of three independent parts.
///
/// [`LineSearch::new`] is Algorithm 3 of Krejić and Krklec Jerinkić, "Nonmonotone line search
/// methods with variable sample size"; the other constructors are the other papers' methods.
///
/// ```
/// use saa_solvers::{Expectation, LineSearch, Options, Solver};
/// use saa_solvers::{directions::Spectral, linesearch::Rule, vss_schedule::TwoWay};
///
/// let problem = Expectation::over_draws(1, 1000, |x, draw| (x[0] - draw.uniform()).powi(2));
/// let method = LineSearch::new(Spectral::default(), Rule::armijo(1e-4).max_of(10), TwoWay::new(3, 1000));
/// let report = Solver::new(&problem, &[9.0], method, Options::default())?.solve();
/// assert!(report.converged() && (report.x[0] - 0.5).abs() < 0.05);
/// # Ok::<(), saa_solvers::Error>(())
/// ```
///
/// The schedule's maximum must be the size of the full sample. The default tolerance is 10⁻⁴, and
/// it is absolute, as in the papers.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct LineSearch<D, A = Rule, S = TwoWay> {
    direction: D,
    rule: A,
    schedule: S,
    backtracking: Backtracking,
    source: Gradients,
    continuation: Continuation,
    /// Whether to confirm the stopping test at μ = 0.
    confirm_unsmoothed: bool,
    /// Whether to spare the confirmation of a random gradient by differences.
    trust_perturbations: bool,
    /// Whether the loop leaves out the safeguards that it adds to the papers' steps.
    #[serde(default)]
    unguarded: bool,
    state: State,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct State {
    gradients: Differentiator,
    point: Point,
    smoothing: f64,
    /// The gradient of the function being minimised, which may include a penalty.
    gradient: Vec<f64>,
    /// Whether the test held, but only thanks to the smoothing.
    too_smooth: bool,
    /// The sample size of the last line search.
    last_size: usize,
    /// Where each sample size last came into use, kept only if μ changes the objective.
    origins: BTreeMap<usize, Vec<f64>>,
    #[serde(skip)]
    trial: Point,
    #[serde(skip)]
    buffers: Buffers,
}

/// Vectors that live for one iteration, and are kept only to spare their allocation.
#[derive(Clone, Debug, Default)]
struct Buffers {
    /// The gradient, with zeros for the variables that it presses against their bounds.
    free_gradient: Vec<f64>,
    /// p.
    direction: Vec<f64>,
    /// s.
    step: Vec<f64>,
    /// y.
    gradient_change: Vec<f64>,
}

impl<D: Direction, A: Acceptance, S: Schedule> LineSearch<D, A, S> {
    /// Combines a direction, an acceptance rule and a schedule. If the problem has a smoothing
    /// parameter, it is halved whenever the stationarity falls below it.
    pub fn new(direction: D, rule: A, schedule: S) -> Self {
        Self {
            direction,
            rule,
            schedule,
            backtracking: Backtracking::default(),
            source: Gradients::Best,
            continuation: Continuation::WhenStationary,
            confirm_unsmoothed: false,
            trust_perturbations: false,
            unguarded: false,
            state: State::default(),
        }
    }

    /// Replaces the direction, to try a preset with another one.
    pub fn direction<E: Direction>(self, direction: E) -> LineSearch<E, A, S> {
        self.with_parts(|_, rule| (direction, rule))
    }

    /// Replaces the acceptance rule, to try a preset with another one.
    pub fn rule<B: Acceptance>(self, rule: B) -> LineSearch<D, B, S> {
        self.with_parts(|direction, _| (direction, rule))
    }

    fn with_parts<E, B>(self, replace: impl FnOnce(D, A) -> (E, B)) -> LineSearch<E, B, S> {
        let (direction, rule) = replace(self.direction, self.rule);
        LineSearch {
            direction,
            rule,
            schedule: self.schedule,
            backtracking: self.backtracking,
            source: self.source,
            continuation: self.continuation,
            confirm_unsmoothed: self.confirm_unsmoothed,
            trust_perturbations: self.trust_perturbations,
            unguarded: self.unguarded,
            state: self.state,
        }
    }

    /// Runs the loop as the papers print it, to study them. A failed search then ends the run as
    /// stalled, and meeting the tolerance on a small sample does not make that grow. A sample whose
    /// variance vanishes may never reach the full size.
    pub fn unguarded(self) -> Self {
        Self { unguarded: true, ..self }
    }

    /// Sets how steps are shortened. By default they are halved, at most 100 times.
    pub fn backtracking(self, backtracking: Backtracking) -> Self {
        Self { backtracking, ..self }
    }

    /// Sets where gradients come from.
    pub fn gradients(self, source: Gradients) -> Self {
        Self { source, ..self }
    }

    /// Converges only if the test also holds at μ = 0, which costs one more pass.
    pub fn confirm_unsmoothed(self) -> Self {
        Self { confirm_unsmoothed: true, ..self }
    }

    /// Converges on a simultaneous perturbation estimate alone, as the paper does. Such an estimate
    /// is often small by chance, so the true gradient may then be well above the tolerance.
    pub fn trust_perturbations(self) -> Self {
        Self { trust_perturbations: true, ..self }
    }

    /// Evaluates the point at the schedule's size and the present μ.
    fn evaluate(&mut self, run: &mut Run) -> Result<(), Stop> {
        let state = &mut self.state;
        let sample_size = usable_size(run, self.schedule.sample_size());
        let precision = Precision { sample_size, smoothing: state.smoothing };
        state.gradients.evaluate(run, &mut state.point, precision)?;
        run.require_finite(&state.point)
    }

    /// Accepts the evaluated point, and ends the run if it passes the test.
    fn accept(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.continuation.accept(run, &self.state.point, &mut self.state.gradient)?;
        self.test(run)
    }

    /// Notes the point at which a new sample size comes into use, for the schedule to revisit.
    fn note_origin(&mut self) {
        let size = self.schedule.sample_size();
        if self.state.smoothing > 0.0 && size > self.schedule.lower_bound() {
            self.state.origins.insert(size, self.state.point.x().to_vec());
        }
    }

    /// Moves to the end of a step, and chooses the N and μ that follow it.
    fn follow(&mut self, run: &mut Run, taken: &Move) -> Result<(), Stop> {
        let before = self.state.point.precision();
        let decision = self.resample(run, taken)?;
        run.explain_sample(decision.reason.as_str());
        let state = &mut self.state;
        std::mem::swap(&mut state.point, &mut state.trial);
        let next_size = usable_size(run, self.schedule.sample_size());
        state.smoothing =
            self.continuation.smoothing_after(run, &mut state.point, before, next_size, taken)?;
        Ok(())
    }

    /// Lets the schedule choose the size that follows a step.
    fn resample(&mut self, run: &mut Run, taken: &Move) -> Result<Decision, Stop> {
        let mut step = Step::new(taken.decrease);
        let noise = norm(self.state.point.scatter());
        // The direction's metric is not known here, so the ratio is that of the plain gradient.
        if noise > 0.0 && run.shape().simulated_terms().is_none() && run.shape().constraints() == 0
        {
            step = step.with_signal_to_noise((run.report().stationarity / noise).powi(2));
        }
        let size = self.schedule.sample_size();
        let mut ends =
            StepEnds { run, state: &mut self.state, continuation: &self.continuation, size };
        self.schedule.next(step, &mut ends)
    }

    /// Raises N or lowers μ without moving, or ends the run if nothing is left to tighten.
    fn refine(&mut self, run: &mut Run, halt: Halt) -> Result<(), Stop> {
        let state = &mut self.state;
        let smoothing = self.continuation.on_refining(run, state.smoothing, halt);
        let tolerance = stopping::tolerance(run);
        if run.is_final(state.point.precision())
            && smoothing == state.smoothing
            && !self.continuation.needs_more_penalty(run, &state.point, tolerance)
        {
            return Err(Stop::Stalled { measure: run.report().stationarity, tolerance });
        }
        state.smoothing = smoothing;
        let statistics = self.continuation.statistics(run, &state.point);
        let decision = self.schedule.exhausted(statistics.lack_of_precision);
        run.explain_sample(decision.reason.as_str());
        Ok(())
    }

    /// Takes a step if one is worth taking and can be found, and sets the next N and μ.
    fn step_or_refine(&mut self, run: &mut Run) -> Result<Option<Move>, Stop> {
        let precision = self.state.point.precision();
        let is_new_size = self.state.last_size != precision.sample_size;
        let tolerance = stopping::tolerance(run);
        let settled_below = if self.unguarded { 0.0 } else { tolerance };
        let halt = if std::mem::take(&mut self.state.too_smooth) {
            Halt::Stuck
        } else if self.continuation.is_settled(run, precision, settled_below) {
            Halt::Settled
        } else if let Some(taken) = self.search(run)? {
            if is_new_size {
                self.note_origin();
            }
            self.follow(run, &taken)?;
            return Ok(Some(taken));
        } else if !self.unguarded {
            Halt::Stuck
        } else {
            return Err(Stop::Stalled { measure: run.report().stationarity, tolerance });
        };
        self.refine(run, halt)?;
        Ok(None)
    }

    /// Shows the direction s and y, from the last accepted point to the present one.
    fn learn(&mut self, run: &Run) {
        let State { point, gradient, buffers, .. } = &mut self.state;
        subtract(&mut buffers.step, point.x(), &run.report().x);
        self.continuation.merit_gradient(run, point, &mut buffers.gradient_change);
        add_scaled(&mut buffers.gradient_change, -1.0, gradient);
        self.direction.update(&buffers.step, &buffers.gradient_change);
    }
}

impl<D: Direction, A: Acceptance, S: Schedule> Method for LineSearch<D, A, S> {
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error> {
        run.require_dimension(self.direction.max_dimension())?;
        self.continuation.prepare(run)?;
        let shape = run.shape();
        let samples = shape.samples();
        let maximum = self.schedule.maximum();
        check(
            maximum <= samples && shape.usable_size(maximum) == samples,
            "schedule",
            format_args!("ends at {maximum} samples, but the full sample has {samples}"),
        )?;
        let varies = self.schedule.lower_bound() < maximum;
        let limit = MAX_PREFIX_ENTRIES / (shape.outputs() + 1);
        check(
            !varies || samples <= limit,
            "samples",
            format_args!("is {samples}, but a schedule that looks back at prefixes allows {limit}"),
        )?;
        self.state = State {
            gradients: Differentiator::new(self.source, run)?,
            point: Point::at(&run.report().x),
            smoothing: shape.first_smoothing(),
            ..State::default()
        };
        if varies {
            run.keep_prefixes();
        }
        Ok(())
    }

    fn begin(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.evaluate(run)?;
        self.accept(run)
    }

    fn advance(&mut self, run: &mut Run) -> Result<(), Stop> {
        let size = self.state.point.precision().sample_size;
        let taken = self.step_or_refine(run)?;
        self.evaluate(run)?;
        self.learn(run);
        if let Continuation::Penalty(penalty) = &mut self.continuation {
            let next_size = self.state.point.precision().sample_size;
            penalty.update(run, size, next_size, taken.as_ref());
        }
        self.accept(run)
    }
}

/// Rounds a schedule's size up to one that the problem can use. Where
/// every size needs its own evaluation, only powers of two are used.
fn usable_size(run: &Run, size: usize) -> usize {
    let shape = run.shape();
    let size = size.min(shape.samples());
    shape.usable_size(if shape.has_prefixes() { size } else { size.next_power_of_two() })
}
