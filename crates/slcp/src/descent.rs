//! Descents on the expected residual.
//!
//! A plain one begins with cheap steps on a small sample, and goes on with Gauss-Newton steps over
//! the sample sizes N/4ʲ. A smoothed one follows a path through the inside of the bounds, which takes
//! longer, but copes with ill-conditioning and passes over shallow minima.

mod climb;
mod costs;
mod general;
mod model;
mod newton;
mod pass;
mod scout;
mod smoothed;
mod stopping;

pub(crate) use pass::{Estimate, Outputs, Pass, Sampled};

use crate::Slcp;
use crate::gram::{Factor, Layout};
use climb::Climb;
use costs::Costs;
use general::General;
use newton::Newton;
use saa_core::Stop;
use saa_core::method::{Ladder, Run};
use scout::Scout;
use serde::{Deserialize, Serialize};
use smoothed::Smoothed;
use vss_schedule::GradientNoise;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Descent {
    phase: Phase,
    ladder: Ladder,
    /// The last point that is fit to report.
    pub estimate: Estimate,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum Phase {
    Scout(Box<Scout>),
    Newton(Box<Newton>),
    Climb(Climb),
    Smoothed(Box<Smoothed>),
    General(Box<General>),
}

/// How a descent has ended.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Ending {
    /// The stopping test holds, after little work.
    Easily(Stop),
    /// It has converged or stalled.
    Hardly(Stop),
    /// It has given up, in favour of smoothed descents.
    Abandoned,
    /// The point solves every scenario.
    Solved,
}

/// What a step of a phase leads to.
enum Next {
    Stay,
    Phase(Phase),
    End(Ending),
}

/// What descents share and a checkpoint leaves out, since it can be made again.
#[derive(Default)]
pub(crate) struct Workspace {
    layout: Option<Option<Layout>>,
    /// The sums for the mean problem, from a pass that was made anyway.
    pub mean_sums: Option<Vec<f64>>,
}

impl Workspace {
    fn layout(&mut self, problem: &Slcp, run: &mut Run) -> Result<Option<&Layout>, Stop> {
        if self.layout.is_none() {
            self.layout = Some(Layout::of(problem, run)?);
        }
        Ok(self.layout.as_ref().and_then(Option::as_ref))
    }

    /// Whether the Gauss-Newton matrix can be factorised in the memory.
    pub fn can_factorise(&mut self, problem: &Slcp, run: &mut Run) -> Result<bool, Stop> {
        Ok(self.layout(problem, run)?.is_some_and(Factor::fits))
    }
}

impl Descent {
    /// A plain descent, which evaluates `x` at once.
    pub fn plain(problem: &Slcp, run: &mut Run, x: &[f64]) -> Result<Self, Stop> {
        let costs = Costs::of(problem);
        let ladder = ladder(problem, costs.least_size);
        let scout = Scout::brief(run, x, &costs, ladder.precision(run).sample_size)?;
        Ok(Self { estimate: scout.estimate(run), ladder, phase: Phase::Scout(scout.into()) })
    }

    /// A plain descent that keeps to cheap steps for long, on the full sample.
    pub fn patient(problem: &Slcp, run: &mut Run, x: &[f64]) -> Result<Self, Stop> {
        let scout = Scout::patient(run, x, problem)?;
        let ladder = ladder(problem, problem.count);
        Ok(Self { estimate: scout.estimate(run), ladder, phase: Phase::Scout(scout.into()) })
    }

    /// A smoothed descent, which at first rounds the kinks over `width` times a typical residual.
    pub fn smoothed(problem: &Slcp, run: &mut Run, x: &[f64], width: f64) -> Result<Self, Stop> {
        let ladder = ladder(problem, smoothed::LEAST_SAMPLE.max(Costs::of(problem).least_size));
        let size = ladder.precision(run).sample_size;
        let estimate = Pass::at(x, size).evaluate(problem, run)?.estimate;
        Ok(Self {
            phase: Phase::Smoothed(Smoothed::new(problem, &estimate, width).into()),
            ladder,
            estimate,
        })
    }

    /// A descent on the full sample that does not give up.
    pub fn finishing(
        problem: &Slcp,
        run: &mut Run,
        workspace: &mut Workspace,
        estimate: Estimate,
    ) -> Result<Self, Stop> {
        let phase = match workspace.can_factorise(problem, run)? {
            true => Phase::Newton(Newton::finishing(problem, estimate.x.clone()).into()),
            false => Phase::General(Box::default()),
        };
        Ok(Self { phase, ladder: ladder(problem, problem.count), estimate })
    }

    /// One iteration. `None` while the descent goes on.
    pub fn step(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        workspace: &mut Workspace,
    ) -> Result<Option<Ending>, Stop> {
        let Self { estimate, ladder, .. } = self;
        let next = match &mut self.phase {
            Phase::Scout(scout) => scout.step(problem, run, estimate)?,
            Phase::Newton(newton) => newton.step(problem, run, workspace, ladder, estimate)?,
            Phase::Climb(climb) => climb.step(problem, run, ladder, estimate)?,
            Phase::Smoothed(path) => path.step(problem, run, workspace, ladder, estimate)?,
            Phase::General(method) => method.step(run, estimate)?,
        };
        match next {
            Next::Stay => {}
            Next::Phase(phase) => self.phase = phase,
            Next::End(ending) => return Ok(Some(ending)),
        }
        Ok(None)
    }

    /// Whether one of its passes has also summed the mean problem.
    pub fn has_summed_the_mean(&self, problem: &Slcp) -> bool {
        let Phase::Newton(newton) = &self.phase else { return false };
        newton.fold.as_ref().is_some_and(|fold| fold.size == problem.count)
    }
}

/// Whether a smoothed descent takes well under a second.
pub(crate) fn smoothing_is_cheap(problem: &Slcp) -> bool {
    /// Nanoseconds for a step, of which a path from far away takes a few hundred.
    const CHEAP_STEP: f64 = 4e6;
    Costs::of(problem).newton_step(problem.count) <= CHEAP_STEP
}

/// The sample sizes N/4ʲ from the first with at least `least` scenarios. A smoothed descent keeps its
/// own μ, which falls with its barrier.
fn ladder(problem: &Slcp, least: usize) -> Ladder {
    // Each step measures the curvature, so lingering teaches nothing.
    Ladder::at(GradientNoise::new(least, problem.count).patience(0.0), 0.0)
}
