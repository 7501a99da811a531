//! One run, with the paper's statistics of it.

use crate::reproduce::{cost, solve_within};
use anyhow::Result;
use saa_solvers::directions::{Direction, Gradients};
use saa_solvers::linesearch::{Acceptance, Rule, Trial};
use saa_solvers::vss_schedule::{Reason, Schedule};
use saa_solvers::{Estimator, LineSearch, Options, Problem, Report, Solver};
use std::cell::Cell;
use testbed::profile::nonmonotonicity_index;

/// The evaluations beyond which a run has failed.
pub const LIMIT: f64 = 1e7;
/// Two values of one mean may differ by this share, if they are summed in different orders.
const ROUNDING: f64 = 1e-14;

#[derive(Clone)]
pub struct Run {
    /// The evaluations, or the limit for a run that failed.
    pub cost: f64,
    pub nonmonotonicity: f64,
    /// The iterations, at least one; those that lower N; and those in which the safeguard forbids it.
    pub iterations: f64,
    pub decreases: f64,
    pub refusals: f64,
    pub value: f64,
}

/// All of a run but its direction and schedule.
pub struct Experimenter<'a> {
    problem: &'a dyn Problem,
    start: &'a [f64],
    rule: Rule,
    options: Options,
    pub gradients: Gradients,
    pub unguarded: bool,
    /// The evaluations after which a run is given up, and counts as failed.
    pub patience: f64,
}

impl<'a> Experimenter<'a> {
    /// `rule` counts from 1.
    pub fn new(problem: &'a dyn Problem, start: &'a [f64], rule: usize, options: Options) -> Self {
        Self {
            problem,
            start,
            rule: Rule::published()[rule - 1].clone(),
            options: options.threads(1).max_iterations(u64::MAX),
            gradients: Gradients::Best,
            unguarded: false,
            patience: LIMIT,
        }
    }

    pub fn run(&self, direction: impl Direction, schedule: impl Schedule) -> Result<Run> {
        let accepted = Cell::new(None);
        let rule = Watched { rule: self.rule.clone(), accepted: &accepted };
        let method = LineSearch::new(direction, rule, schedule);
        let method = method.gradients(self.gradients).trust_perturbations();
        let method = if self.unguarded { method.unguarded() } else { method };
        let solver = Solver::new(self.problem, self.start, method, self.options.clone())?;
        let mut estimator = Estimator::new(self.problem, self.options.clone())?;
        let mut steps = Vec::new();
        let mut decreases = 0.0;
        let mut refusals = 0.0;
        let mut last_size = 0;
        let mut last_value = 0.0f64;
        let report = solve_within(solver, self.patience, |report: &Report| {
            if let Some(linear_decrease) = accepted.take() {
                let reached = if report.sample_size == last_size {
                    report.value
                } else {
                    estimator.value(&report.x, last_size, 0.0).map_or(f64::NAN, |at| at.value)
                };
                steps.push((reached - last_value - ROUNDING * last_value.abs(), linear_decrease));
            }
            decreases += f64::from(report.sample_size < last_size);
            refusals += f64::from(report.sample_reason == Reason::Safeguard.as_str());
            last_size = report.sample_size;
            last_value = report.value;
        });
        Ok(Run {
            cost: cost(&report, LIMIT).min(LIMIT),
            nonmonotonicity: nonmonotonicity_index(&steps),
            iterations: report.iterations.max(1) as f64,
            decreases,
            refusals,
            value: report.value,
        })
    }
}

/// A rule that notes the first-order decrease of each step that it accepts.
struct Watched<'a> {
    rule: Rule,
    accepted: &'a Cell<Option<f64>>,
}

impl Acceptance for Watched<'_> {
    fn begin(&mut self, value: f64, resampled: bool) {
        self.rule.begin(value, resampled);
    }

    fn ceiling(&self, trial: &Trial) -> f64 {
        self.rule.ceiling(trial)
    }

    fn decrease(&self, trial: &Trial) -> f64 {
        self.accepted.set(Some(trial.linear_decrease));
        self.rule.decrease(trial)
    }

    fn needs_descent(&self) -> bool {
        self.rule.needs_descent()
    }
}
