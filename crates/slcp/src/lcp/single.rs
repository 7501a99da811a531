//! The default method for a problem with one scenario: the search, as the iterations of a run.

use super::{Lcp, Outcome, Search};
use crate::Slcp;
use crate::auto::Auto;
use crate::certificate::verdict::TOLERANCE;
use saa_core::method::{Need, Point, Precision, Run};
use saa_core::{Error, Failure, Stop};
use serde::{Deserialize, Serialize};

const EXACTLY: Precision = Precision { sample_size: 1, smoothing: 0.0 };
/// Once a problem is proved infeasible, the least residual is worth only so many iterations.
const DESCENT_AFTER_PROOF: u32 = 100;

/// Each step of the search is one iteration and one evaluation, so budgets, observers and
/// checkpoints apply to it. If it finds no solution, the residual is minimised instead.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Single {
    search: Search,
    proof: Option<Vec<f64>>,
    descent: Option<Auto>,
    descent_iterations: u32,
    /// Formed when it is first needed, also after a checkpoint.
    #[serde(skip)]
    lcp: Option<Lcp>,
}

impl Single {
    pub fn prepare(&mut self, _: &Slcp, run: &mut Run) -> Result<(), Error> {
        self.search = Search::starting_at(&run.report().x);
        Ok(())
    }

    pub fn begin(&mut self, _: &Slcp, run: &mut Run) -> Result<(), Stop> {
        if run.report().sample_size > 0 {
            return Ok(());
        }
        let start = evaluated(run, &self.search.start)?;
        run.accept(&start, run.stationarity(&start))
    }

    pub fn advance(&mut self, problem: &Slcp, run: &mut Run) -> Result<(), Stop> {
        if self.descent.is_some() {
            return self.descend(problem, run);
        }
        let lcp = self.lcp.get_or_insert_with(|| {
            problem.with_scenario(0, |scenario| {
                Lcp::new(scenario.matrix, scenario.vector, problem.lower(), problem.upper())
            })
        });
        let outcome = self.search.step(lcp);
        run.explain_sample(self.search.phase());
        match outcome {
            None => {
                let x = self.search.point(lcp).unwrap_or_else(|| run.report().x.clone());
                let point = evaluated(run, &x)?;
                // The residual of these methods does not fall steadily, and may run off.
                if point.value() < run.report().value {
                    run.accept(&point, run.stationarity(&point))?;
                }
                return Ok(());
            }
            Some(Outcome::Solved(x)) if problem.solves(run, &x)? => {
                return conclude(run, &x, lcp.relative_residual(&x));
            }
            Some(Outcome::Infeasible(proof)) => self.proof = Some(proof),
            Some(Outcome::Solved(_) | Outcome::NotSolved) => {}
        }
        self.lcp = None;
        self.begin(problem, run)?;
        let descent = self.descent.insert(Auto::after_search());
        descent.prepare(problem, run).map_err(Failure::from)?;
        descent.begin(problem, run)
    }

    pub fn proof(&self) -> Option<&[f64]> {
        self.proof.as_deref()
    }

    fn descend(&mut self, problem: &Slcp, run: &mut Run) -> Result<(), Stop> {
        self.descent_iterations += 1;
        if self.proof.is_some() && self.descent_iterations > DESCENT_AFTER_PROOF {
            let infeasibility = run.report().value.sqrt();
            return Err(Stop::Infeasible { infeasibility, tolerance: 0.0 });
        }
        self.descent.as_mut().map_or(Ok(()), |descent| descent.advance(problem, run))
    }
}

fn evaluated(run: &mut Run, x: &[f64]) -> Result<Point, Stop> {
    let mut point = Point::at(x);
    run.evaluate(&mut point, EXACTLY, Need::Gradient)?;
    Ok(point)
}

/// Ends the run at a solution. Only rounding is left of its stationarity, so if that is above the
/// user's tolerance, no method could do better.
fn conclude(run: &mut Run, x: &[f64], relative_residual: f64) -> Result<(), Stop> {
    let point = evaluated(run, x)?;
    let measure = run.stationarity(&point);
    run.accept(&point, measure)?;
    Err(match run.settings().tolerance() {
        None => Stop::Converged { measure: relative_residual, tolerance: TOLERANCE },
        Some(tolerance) if measure <= tolerance => Stop::Converged { measure, tolerance },
        Some(tolerance) => Stop::Stalled { measure, tolerance },
    })
}
