//! What the user is told about a run.

use super::budget::Budget;
use super::doubt::Watched;
use crate::job::Job;
use crate::output::{Output, short};
use crate::simulator::{Interface, OnTrouble, Simulator};
use direct_search::{Assessment, Range};
use saa_core::{Options, Problem, Report, Stop};
use saa_solvers::quality::Doubt;
use serde_json::json;

const REMEDY: &str = "--skip-failed leaves failing seeds out";

#[derive(Clone, Copy, PartialEq)]
pub enum Sense {
    Minimize,
    Maximize,
}

impl Sense {
    /// From the solver's objective to the user's.
    fn sign(self) -> f64 {
        if self == Self::Maximize { -1.0 } else { 1.0 }
    }
}

/// A search that has ended.
pub struct Outcome<'a> {
    pub simulator: &'a Simulator,
    /// The simulator as the solver saw it.
    pub problem: &'a dyn Problem,
    pub sense: Sense,
    pub start: &'a [f64],
    pub budget: &'a Budget,
    pub options: Options,
    pub report: Report,
}

impl Outcome<'_> {
    pub fn output(&self, job: &mut Job) -> Output {
        let report = &self.report;
        let mut output = Output::new(report, self.sense.sign() * report.value);
        output.names.clone_from(&self.simulator.settings.signature.names);
        output.set("standard_error", report.standard_error);
        output.set("stencil_size", report.stationarity);
        output.say("sample size", report.sample_size.to_string());
        if let Some(constraints) = &report.constraints {
            output.set("multipliers", constraints.multipliers.clone());
            output.set("infeasibility", constraints.infeasibility);
        }
        let has_answer = report.sample_size > 0
            && !matches!(
                report.stop,
                Stop::Failed(_)
                    | Stop::Observer
                    | Stop::NotFinite { .. }
                    | Stop::ConstraintNotFinite { .. }
            );
        let assessment = has_answer.then(|| self.assess(&mut output, &mut job.notes)).flatten();
        if let Some(message) = self.message(assessment.as_ref()) {
            output.end(false, report.stop.name(), &message);
        }
        if has_answer && job.ranks.is_root() {
            self.check_seeds(&mut output, &mut job.notes);
        }
        self.count(&mut output, &mut job.notes);
        output
    }

    fn skips(&self) -> bool {
        self.simulator.settings.on_trouble == OnTrouble::CountAsFailed
    }

    /// The command's own words for an ending.
    fn message(&self, assessment: Option<&Assessment>) -> Option<String> {
        let total = self.budget.total.unwrap_or(u64::MAX);
        Some(match &self.report.stop {
            Stop::NotFinite { .. } if self.skips() => {
                let trouble = self.simulator.evidence().last_trouble.clone();
                let cause = trouble.map(|trouble| format!("; the last time, {trouble}"));
                format!(
                    "the simulator fails for every seed tried at this point{}",
                    cause.unwrap_or_default()
                )
            }
            Stop::NotFinite { sample: Some(seed) } => format!(
                "the simulator fails for the seed {seed}, at a point that cannot be stepped around; {REMEDY}"
            ),
            stop @ Stop::Blocked { .. } if !self.skips() => {
                format!("{stop}; if it is single seeds that fail, {REMEDY}")
            }
            Stop::Budget { .. } if self.report.iterations == 0 => format!(
                "the budget of {total} evaluations is too small to take a step; give at least 10 for each variable, besides any --validation"
            ),
            Stop::Budget { .. } => {
                let gain = assessment.and_then(|assessment| assessment.gain).map(|gain| {
                    let verdict =
                        if gain.lower > 0.0 { "" } else { ", so it is not shown to be better" };
                    format!(
                        "; on fresh seeds its gain over the start is {}{verdict}",
                        interval(gain, 4)
                    )
                });
                format!(
                    "the budget of {total} evaluations is spent, which is a normal end: this is the best estimate that it paid for{}",
                    gain.unwrap_or_default()
                )
            }
            _ => return None,
        })
    }

    /// Judges the answer on fresh seeds.
    fn assess(&self, output: &mut Output, notes: &mut Vec<String>) -> Option<Assessment> {
        let fresh = self.budget.for_assessment(&self.report);
        if fresh.seeds < 2 {
            return None;
        }
        let options = self.options.clone().samples(fresh.seeds).budget(fresh.runs);
        let watched = Watched::new(self.problem, &self.report.x);
        let assess = if self.skips() { Assessment::skipping_failed } else { Assessment::new };
        let assessment =
            assess(&watched, self.start, &self.report.x, options).inspect_err(|stop| {
                notes.push(match stop {
                    Stop::NotFinite { .. } if self.skips() => {
                        "no interval: the simulator fails on all fresh seeds at this point".into()
                    }
                    Stop::NotFinite { .. } => format!(
                        "no interval: the simulator fails on a fresh seed at this point; {REMEDY}"
                    ),
                    stop => format!("no interval from fresh seeds: {stop}"),
                });
            });
        let assessment = assessment.ok()?;
        self.show(&assessment, output, notes);
        let doubt = watched.doubt();
        output.set("fresh_doubt", doubt.map(|doubt| doubt.name()));
        // A dear simulator is never checked on a larger sample, which is no news.
        let news = doubt.filter(|doubt| !matches!(doubt, Doubt::Unchecked));
        notes.extend(news.map(|doubt| format!("the interval is doubtful: {doubt}")));
        Some(assessment)
    }

    fn show(&self, assessment: &Assessment, output: &mut Output, notes: &mut Vec<String>) {
        let mut objective = assessment.objective;
        if self.sense == Sense::Maximize {
            objective.value = -assessment.objective.value;
            objective.lower = -assessment.objective.upper;
            objective.upper = -assessment.objective.lower;
        }
        let ends = |range: &Range| json!([range.lower, range.upper]);
        let seeds = assessment.sample_size - assessment.failed;
        output.set("fresh_seeds", seeds);
        output.set("fresh_objective", objective.value);
        output.set("fresh_interval", ends(&objective));
        output.say(&format!("on {seeds} fresh seeds"), interval(objective, 7));
        if let Some(gain) = assessment.gain {
            output.set("gain", gain.value);
            output.set("gain_interval", ends(&gain));
            output.say("gain over the start", interval(gain, 4));
        }
        let constraints = &assessment.constraints;
        if !constraints.is_empty() {
            output.set(
                "fresh_constraints",
                Vec::from_iter(constraints.iter().map(|range| range.value)),
            );
            output.set("fresh_constraint_intervals", Vec::from_iter(constraints.iter().map(ends)));
        }
        for (number, constraint) in (1..).zip(constraints) {
            output.say(&format!("constraint {number}"), interval(*constraint, 4));
            // One without noise is met to within the stencil, and would always seem broken.
            let is_broken = constraint.lower > 0.0
                && (constraint.upper > constraint.lower || !self.report.converged());
            notes.extend(is_broken.then(|| {
                format!(
                    "on fresh seeds, the mean of constraint {number} is above 0, by {}",
                    short(constraint.value, 2)
                )
            }));
        }
    }

    /// Says so if the program has no randomness, or has some that its seeds do not fix.
    fn check_seeds(&self, output: &mut Output, notes: &mut Vec<String>) {
        if self.simulator.evidence().seeds_made_no_difference() {
            notes.push("the simulator appears to ignore its seeds: at every point all gave the same value; if it has no randomness, use --samples 1".into());
        } else if !self.simulator.is_repeatable(self.budget.repeats() as usize) {
            let message = match &self.simulator.settings.interface {
                Interface::Arguments(template) if !template.has_seed() => {
                    "the script is random but gets no {seed}, so comparisons between points were left to chance"
                }
                _ => {
                    "the simulator appears to ignore its seeds: the same request got different answers, so comparisons between points were left to chance"
                }
            };
            notes.push(message.into());
            if self.report.converged() {
                output.end(false, "unrepeatable", message);
            }
        }
    }

    /// The evaluations, those from the log, and those that failed.
    fn count(&self, output: &mut Output, notes: &mut Vec<String>) {
        let evidence = self.simulator.evidence();
        let evaluations = evidence.evaluations;
        output.set("evaluations", evaluations);
        if let Some(log) = &self.simulator.log {
            let reused = evaluations.saturating_sub(evidence.runs);
            output.set("reused_evaluations", reused);
            notes.extend((reused > 0).then(|| {
                format!(
                    "{reused} of the {evaluations} evaluations were read from {}",
                    log.path.display()
                )
            }));
        }
        let failures = evidence.failures;
        let share = failures as f64 / evaluations.max(1) as f64;
        output.set("failed_evaluations", failures);
        output.set("failed_share", share);
        let counted = format!(
            "{failures} of the {evaluations} evaluations failed ({}%)",
            short(100.0 * share, 2)
        );
        if failures > 0 && self.skips() {
            notes.push(format!("{counted} and their seeds were left out, which may bias the answer if failures depend on the outcome"));
        } else if failures > 0 {
            notes.push(format!("{counted}, and their points were avoided; if it is single seeds that fail, {REMEDY}"));
        }
    }
}

fn interval(range: Range, digits: usize) -> String {
    let [value, lower, upper] =
        [range.value, range.lower, range.upper].map(|number| short(number, digits));
    format!("{value}, 95% interval {lower} to {upper}")
}
