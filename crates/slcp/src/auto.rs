//! The default method for several scenarios: descents from two starts, of which the best stands.
//!
//! The expected residual has many local minima. So after the descent from the user's start comes one
//! from the solution of the mean problem. If both are easy and agree, that is all for a large problem.
//! Otherwise smoothed descents follow. A point that solves every scenario ends the run at once.

mod leg;
mod transient;

use crate::Slcp;
use crate::certificate::verdict::TOLERANCE;
use crate::descent::{Descent, Ending, Estimate, Pass, Workspace, smoothing_is_cheap};
use crate::lcp::{Lcp, MAX_UNKNOWNS, Outcome, Search, solve_together};
use crate::scenarios::Mean;
use leg::{HOPS, Leg};
use saa_core::method::{Precision, Run};
use saa_core::{Error, Failure, Stop};
use saa_linalg::{distance, norm};
use serde::{Deserialize, Serialize};
use transient::Transient;

/// Two descents agree if their values differ by less than this share.
const AGREEMENT: f64 = 1e-3;
/// A value must be lower by this share to displace a point that has passed its test.
const IMPROVEMENT: f64 = 1e-10;
/// The second descent has joined the first when it is within this share of its own start's distance
/// from it, and within half as much of the size of x.
const JOINED: f64 = 0.1;
/// The width of the first smoothing from the mean solution. Wider ones end lower, but take longer.
const MEAN_WIDTH: f64 = 2.0;
/// Residuals above this share of q are no solution, and below the second they surely are one.
const PLAUSIBLE: f64 = 1e-6;
const SURE: f64 = 1e-9;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Auto {
    start: Vec<f64>,
    leg: Leg,
    task: Task,
    /// The lowest point that a descent has ended at.
    best: Option<Best>,
    /// `None` until the mean problem has been searched.
    mean: Option<Outcome>,
    /// Whether a pass that sums the mean problem has been counted.
    mean_is_paid: bool,
    /// Whether a plain descent was hard.
    hard: bool,
    /// Whether two descents have ended at different values.
    varied: bool,
    #[serde(skip)]
    workspace: Transient<Workspace>,
    #[serde(skip)]
    lcp: Transient<Option<Lcp>>,
}

/// How far the present leg has come.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "a run holds one")]
enum Task {
    #[default]
    Due,
    Descent(Descent),
    Search(Box<Search>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Best {
    estimate: Estimate,
    /// `None` if its descent was abandoned.
    stop: Option<Stop>,
    leg: Leg,
}

impl Auto {
    pub fn new() -> Self {
        Self::default()
    }

    /// For one scenario, whose own search has found no solution.
    pub fn after_search() -> Self {
        Self { mean: Some(Outcome::NotSolved), ..Self::default() }
    }

    pub fn mean_outcome(&self) -> Option<&Outcome> {
        self.mean.as_ref()
    }

    pub fn prepare(&mut self, _: &Slcp, _: &mut Run) -> Result<(), Error> {
        Ok(())
    }

    pub fn begin(&mut self, problem: &Slcp, run: &mut Run) -> Result<(), Stop> {
        self.advance(problem, run)
    }

    pub fn advance(&mut self, problem: &Slcp, run: &mut Run) -> Result<(), Stop> {
        if self.leg != Leg::FromStart {
            run.explain_sample(self.leg.name());
        }
        let outcome = match self.task {
            Task::Due => self.open(problem, run),
            Task::Descent(_) => self.descend(problem, run),
            Task::Search(_) => self.search(problem, run),
        };
        self.shown().map_or(Ok(()), |estimate| estimate.report(run))?;
        outcome
    }

    /// The point to report: a later descent shows only once it has overtaken the best.
    fn shown(&self) -> Option<&Estimate> {
        let best = self.best.as_ref().map(|best| &best.estimate);
        let Task::Descent(Descent { estimate, .. }) = &self.task else { return best };
        let leads = |best: &Estimate| {
            estimate.sample_size == best.sample_size && estimate.value < best.value
        };
        if estimate.value.is_finite() && best.is_none_or(leads) { Some(estimate) } else { best }
    }

    /// Begins the present leg.
    fn open(&mut self, problem: &Slcp, run: &mut Run) -> Result<(), Stop> {
        let mean_solution = self.mean_solution().unwrap_or_default().to_vec();
        let descent = match self.leg {
            Leg::FromStart => {
                self.start.clone_from(&run.report().x);
                Descent::plain(problem, run, &self.start)?
            }
            Leg::MeanProblem => {
                self.task = Task::Search(Box::default());
                return self.search(problem, run);
            }
            Leg::FromMean => {
                let descent = match Descent::plain(problem, run, &mean_solution) {
                    Err(Stop::NotFinite { .. }) => return self.next_leg(problem, run),
                    descent => descent?,
                };
                // A point that solves every scenario also solves their mean.
                if may_solve(problem, &descent.estimate) && problem.solves(run, &mean_solution)? {
                    let all = Pass::at(&mean_solution, problem.count).evaluate(problem, run)?;
                    return self.conclude_solved(problem, run, all.estimate);
                }
                descent
            }
            Leg::Branching => {
                let Some(x) = solve_together(problem.dimension, &problem.stacked(run)?) else {
                    return self.next_leg(problem, run);
                };
                let estimate = Pass::at(&x, problem.count).evaluate(problem, run)?.estimate;
                Descent::finishing(problem, run, &mut self.workspace.0, estimate)?
            }
            Leg::PatientFromMean => Descent::patient(problem, run, &mean_solution)?,
            Leg::SmoothedFromMean => Descent::smoothed(problem, run, &mean_solution, MEAN_WIDTH)?,
            Leg::SmoothedFromStart => Descent::smoothed(problem, run, &self.start, 1.0)?,
            Leg::SmoothedFromBest(hop) => {
                let best = self.best.as_ref().map_or(&self.start, |best| &best.estimate.x);
                Descent::smoothed(problem, run, best, HOPS[hop % HOPS.len()])?
            }
            Leg::Finishing => {
                let best = self.best.take().map(|best| best.estimate);
                let estimate = best.unwrap_or_else(|| Estimate::reported(run));
                Descent::finishing(problem, run, &mut self.workspace.0, estimate)?
            }
        };
        self.task = Task::Descent(descent);
        Ok(())
    }

    /// One step towards the solution of the mean problem, which counts as one evaluation.
    fn search(&mut self, problem: &Slcp, run: &mut Run) -> Result<(), Stop> {
        if self.lcp.0.is_none() {
            let Mean { matrix, vector } = self.form_mean(problem, run)?;
            self.lcp.0 = Some(Lcp::new(matrix.view(), &vector, problem.lower(), problem.upper()));
        }
        let one = Precision { sample_size: 1, smoothing: 0.0 };
        run.survey(&[], one, 1, &|_, _| Ok(()), &mut |_| {})?;
        let (Task::Search(search), Some(lcp)) = (&mut self.task, &mut self.lcp.0) else {
            return Ok(());
        };
        let Some(outcome) = search.step(lcp) else { return Ok(()) };
        problem.mean_outcome.get_or_init(|| outcome.clone());
        self.mean = Some(outcome);
        self.lcp.0 = None;
        self.next_leg(problem, run)
    }

    fn form_mean(&mut self, problem: &Slcp, run: &mut Run) -> Result<Mean, Stop> {
        let visits = if self.mean_is_paid { 0 } else { problem.count };
        self.mean_is_paid = true;
        // Empty sums tell later passes that these are no longer wanted.
        match self.workspace.0.mean_sums.replace(Vec::new()) {
            Some(sums) if !sums.is_empty() => Ok(problem.mean_from(sums).map_err(Failure::from)?),
            _ => problem.mean_counting(visits, run),
        }
    }

    fn descend(&mut self, problem: &Slcp, run: &mut Run) -> Result<(), Stop> {
        let Task::Descent(descent) = &mut self.task else { return Ok(()) };
        let ending = match descent.step(problem, run, &mut self.workspace.0) {
            // A later descent that overflows takes nothing from the best.
            Err(Stop::NotFinite { .. } | Stop::Unbounded { .. }) if self.best.is_some() => {
                return self.next_leg(problem, run);
            }
            ending => ending?,
        };
        self.mean_is_paid |= descent.has_summed_the_mean(problem);
        let estimate = descent.estimate.clone();
        match ending {
            Some(ending) => self.close(problem, run, estimate, ending),
            None if self.has_joined(problem, &estimate) => self.end(),
            None => Ok(()),
        }
    }

    /// Whether the descent from the mean solution is bound for the minimum that an easy first descent
    /// has found. Only where passes are dear is it cut short for that.
    fn has_joined(&self, problem: &Slcp, now: &Estimate) -> bool {
        let (Some(best), Some(origin)) = (&self.best, self.mean_solution()) else { return false };
        let target = &best.estimate.x;
        let near = JOINED * distance(origin, target).min(0.5 * norm(target));
        self.leg == Leg::FromMean
            && !self.hard
            && crate::fold::applies(problem)
            && now.sample_size < problem.count
            && distance(&now.x, target) <= near
    }

    /// Weighs the end of a descent against the best.
    fn close(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        estimate: Estimate,
        ending: Ending,
    ) -> Result<(), Stop> {
        let easy = matches!(ending, Ending::Easily(_));
        let stop = match ending {
            Ending::Solved => return self.conclude_solved(problem, run, estimate),
            Ending::Easily(stop) | Ending::Hardly(stop) => Some(stop),
            Ending::Abandoned => None,
        };
        if surely_solves(problem, run, &estimate)
            || may_solve(problem, &estimate) && problem.solves(run, &estimate.x)?
        {
            return self.conclude_solved(problem, run, estimate);
        }
        let agrees = |best: &Best| {
            (best.estimate.value - estimate.value).abs() <= AGREEMENT * estimate.value
        };
        self.hard |= !easy && matches!(self.leg, Leg::FromStart | Leg::FromMean);
        self.varied |= !self.best.as_ref().is_none_or(agrees);
        let candidate = Best { estimate, stop, leg: self.leg };
        if self.best.as_ref().is_none_or(|best| candidate.handicapped() < best.handicapped()) {
            self.best = Some(candidate);
        }
        self.next_leg(problem, run)
    }

    /// Ends the run at a solution, unless the user's tolerance asks for more steps.
    fn conclude_solved(
        &mut self,
        problem: &Slcp,
        run: &Run,
        estimate: Estimate,
    ) -> Result<(), Stop> {
        let measure = estimate.stationarity;
        let stop = match run.settings().tolerance() {
            None => {
                let measure =
                    estimate.value.sqrt() / norm(&problem.row_scales).max(f64::MIN_POSITIVE);
                Some(Stop::Converged { measure, tolerance: TOLERANCE.max(measure) })
            }
            Some(tolerance) if measure <= tolerance => Some(Stop::Converged { measure, tolerance }),
            Some(tolerance) if self.leg == Leg::Finishing => {
                Some(Stop::Stalled { measure, tolerance })
            }
            Some(_) => None,
        };
        self.best = Some(Best { estimate, stop: stop.clone(), leg: self.leg });
        self.leg = Leg::Finishing;
        self.task = Task::Due;
        stop.map_or(Ok(()), Err)
    }

    /// Goes on to the next leg that applies, if any.
    fn next_leg(&mut self, problem: &Slcp, run: &mut Run) -> Result<(), Stop> {
        self.task = Task::Due;
        while let Some(leg) = self.leg.next() {
            self.leg = leg;
            if self.applies(problem, run)? {
                return Ok(());
            }
        }
        self.end()
    }

    /// Ends the run as the best descent has ended.
    fn end(&mut self) -> Result<(), Stop> {
        self.task = Task::Due;
        let stop = self.best.as_ref().and_then(|best| best.stop.clone());
        Err(stop.unwrap_or(Stop::NotFinite { sample: None }))
    }

    fn applies(&mut self, problem: &Slcp, run: &mut Run) -> Result<bool, Stop> {
        let has_mean = self.mean_solution().is_some();
        let cheap = smoothing_is_cheap(problem);
        let rugged = self.hard || self.varied;
        let smoothing_is_due = match self.leg {
            Leg::FromStart => return Ok(true),
            Leg::MeanProblem => return Ok(self.mean.is_none()),
            Leg::FromMean => return Ok(has_mean),
            Leg::Branching => {
                let unknowns = (problem.count + 1).saturating_mul(problem.dimension);
                return Ok(problem.count > 1
                    && unknowns <= MAX_UNKNOWNS
                    && problem.bounds.is_orthant());
            }
            Leg::PatientFromMean => return Ok(has_mean && cheap && rugged),
            Leg::Finishing => {
                return Ok(self.best.as_ref().is_some_and(|best| best.stop.is_none()));
            }
            // Two descents can agree on a shallow minimum, and where it costs little, that is looked into.
            Leg::SmoothedFromMean => has_mean && (cheap || rugged),
            Leg::SmoothedFromStart => cheap && (rugged || !has_mean),
            Leg::SmoothedFromBest(_) if cheap => self.varied,
            Leg::SmoothedFromBest(hop) => {
                let plain = |best: &Best| matches!(best.leg, Leg::FromStart | Leg::FromMean);
                hop == 0 && rugged && self.best.as_ref().is_some_and(plain)
            }
        };
        Ok(smoothing_is_due && self.workspace.0.can_factorise(problem, run)?)
    }

    fn mean_solution(&self) -> Option<&[f64]> {
        match &self.mean {
            Some(Outcome::Solved(x)) => Some(x),
            _ => None,
        }
    }
}

impl Best {
    /// Its value, less a margin for having converged.
    fn handicapped(&self) -> f64 {
        let converged = matches!(self.stop, Some(Stop::Converged { .. }));
        self.estimate.value * if converged { 1.0 - IMPROVEMENT } else { 1.0 }
    }
}

/// Whether the verdict is worth its pass.
fn may_solve(problem: &Slcp, estimate: &Estimate) -> bool {
    problem.records.is_none() || estimate.value.sqrt() <= PLAUSIBLE * norm(&problem.row_scales)
}

/// Whether the user's tolerance is met with so small a value that no row of any scenario can have
/// a residual worth another descent.
fn surely_solves(problem: &Slcp, run: &Run, estimate: &Estimate) -> bool {
    let least = |values: &[f64]| values.iter().copied().filter(|&v| v > 0.0).reduce(f64::min);
    let weight = problem.weights.as_deref().and_then(least).unwrap_or(1.0);
    let largest_residual = (estimate.value * problem.count as f64 / weight).sqrt();
    run.settings().tolerance().is_some_and(|tolerance| estimate.stationarity <= tolerance)
        && largest_residual <= SURE * least(&problem.row_scales).unwrap_or(0.0)
}
