//! The paper's experiment: ten instances of a row under each method.

use super::published::{Row, Tally};
use crate::numbers::mean;
use crate::reproduce::instances::{Instance, Size};
use crate::reproduce::{cost, solve_within};
use anyhow::Result;
use rayon::prelude::*;
use saa_linalg::distance;
use saa_solvers::{FeasibleSet, LineSearch, Method, Options, Report, Solver};
use slcp::Algorithm;

pub const SEEDS: u64 = 10;
/// The instances for the default without `--full`, as it is no part of the paper.
const DEFAULT_SEEDS: u64 = 3;
/// The evaluations beyond which a run has failed.
pub const LIMIT: f64 = 1e7;
/// γε.
pub const TOLERANCE: f64 = 1e-4;

pub struct Outcome {
    pub row: Row,
    pub vss: Vec<Report>,
    /// For each run of VSS, N and μ at every iteration.
    pub histories: Vec<Vec<Stage>>,
    pub lls: Vec<Report>,
    pub default: Vec<DefaultRun>,
}

pub struct Stage {
    pub sample_size: usize,
    pub smoothing: f64,
}

pub struct DefaultRun {
    pub passes: f64,
    /// By the certificate.
    pub is_stationary: bool,
    /// The distance from the planted point.
    pub error: f64,
}

impl Outcome {
    pub fn measure(row: Row, full: bool) -> Result<Self> {
        let scenarios = row.size.scenarios;
        let mut outcome =
            Self { row, vss: vec![], histories: vec![], lls: vec![], default: vec![] };
        for seed in 0..SEEDS {
            let instance = row.size.instance(seed)?;
            let method = LineSearch::vss_bb(scenarios);
            let solver = Solver::new(&instance.problem, &instance.start, method, options())?;
            let mut history = Vec::new();
            outcome.vss.push(solve_within(solver, LIMIT, |report| {
                history
                    .push(Stage { sample_size: report.sample_size, smoothing: report.smoothing });
            }));
            outcome.histories.push(history);
            outcome.lls.push(solve(&instance, LineSearch::full_bb(scenarios))?);
            if seed >= DEFAULT_SEEDS && !full {
                continue;
            }
            // The default is not told that the matrices are equal, which would make its task easier.
            outcome.default.push(by_default(if row.size.has_fixed_matrix() {
                let problem = row.size.generator().generate(seed)?.into_problem()?;
                Instance { problem, ..instance }
            } else {
                instance
            })?);
        }
        Ok(outcome)
    }

    pub fn default_passes(&self) -> f64 {
        mean(self.default.iter().map(|run| run.passes))
    }
}

/// The paper limits the evaluations, and not the iterations.
pub fn options() -> Options {
    let options = Options::default().tolerance(TOLERANCE).max_iterations(u64::MAX);
    options.threads(1).within(FeasibleSet::nonnegative())
}

pub fn solve(instance: &Instance, method: impl Method) -> Result<Report> {
    let solver = Solver::new(&instance.problem, &instance.start, method, options())?;
    Ok(solve_within(solver, LIMIT, |_| {}))
}

/// What `run` makes of each instance of a row.
pub fn on_instances<T: Send>(
    size: Size,
    run: impl Fn(&Instance) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    (0..SEEDS).into_par_iter().map(|seed| run(&size.instance(seed)?)).collect()
}

fn by_default(Instance { problem, start, planted }: Instance) -> Result<DefaultRun> {
    let options = Options::default().tolerance(TOLERANCE).threads(1);
    let report = problem.solver(&start, Algorithm::Auto, options.clone())?.solve();
    let stationarity = problem.certify(&report.x, options)?.stationarity;
    Ok(DefaultRun {
        passes: report.work.passes(),
        is_stationary: report.converged() && stationarity <= TOLERANCE,
        error: distance(&report.x, &planted),
    })
}

pub fn succeeded(report: &Report) -> bool {
    cost(report, LIMIT).is_finite()
}

pub fn tally(reports: &[Report]) -> Tally {
    tally_costs(reports.iter().map(|report| cost(report, LIMIT)))
}

pub fn tally_costs(costs: impl IntoIterator<Item = f64>) -> Tally {
    let successes: Vec<f64> = costs.into_iter().filter(|&cost| cost <= LIMIT).collect();
    Tally { successes: successes.len(), evaluations: mean(successes) }
}
