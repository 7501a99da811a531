//! The bound of Mak, Morton and Wood on the optimality gap.

use super::audit::Audit;
use super::doubt::{Doubt, write_caveat};
use super::sampler::{FULL_CHECK, SHORT_CHECK, Sample, Sampler, blame};
use super::tails::{Observation, Tails};
use saa_core::arguments::{check, check_finite};
use saa_core::method::{Region, Settings};
use saa_core::statistics::student_quantile;
use saa_core::{Error, Options, Problem, Purpose, Report, Stop};
use saa_linalg::{distance, max_norm, norm};
use std::fmt;

/// A sample that misleads is replaced by one this many times larger.
pub(super) const GROWTH: usize = 8;
/// A point may lie outside the feasible set by this share of its size,
const SET_SLACK: f64 = 1e-9;
/// and violate a constraint by what this relative change of its variables could mend.
const CONSTRAINT_SLACK: f64 = 1e-6;

/// A one-sided confidence bound on f(x) − min f.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Gap {
    /// The mean gap of the replications, which overstates the true one on average.
    pub estimate: f64,
    /// The upper confidence bound.
    pub bound: f64,
    /// True unless the problem is declared [convex](crate::Shape::convex), every replication
    /// converged, and there is no `doubt`. The bound may then miss better points.
    pub heuristic: bool,
    /// The sample evaluations spent.
    pub evaluations: u64,
    /// The share of such bounds that should hold.
    pub confidence: f64,
    /// Why that share may be lower here, even for a convex problem.
    pub doubt: Option<Doubt>,
    /// The draws of each replication.
    pub sample_size: usize,
    /// The further draws that were searched for rare cases and heavy tails.
    pub checked_draws: usize,
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let percent = (100.0 * self.confidence) as f32;
        write!(f, "at most {:.2e} above the best, at {percent}% confidence", self.bound)?;
        if self.heuristic && self.doubt.is_none() {
            write!(f, " (heuristic: a better point may lie out of the solver's reach)")?;
        }
        write_caveat(f, self.doubt, self.checked_draws as u64)
    }
}

/// Bounds the optimality gap of `x` by the replications of Mak, Morton and Wood: each solves the
/// problem on a new sample, from `x`, and measures how much better than `x` it gets there. Ten to
/// thirty replications are usual.
///
/// Give the options of the solve. Their budget and time limit cover all the work, and their
/// tolerance is not used. If a replication is unbounded or leaves the domain, all are made again on
/// larger samples. Then a [check](super#the-check) shows whether they missed a rare case, which
/// sets the [`doubt`](Gap::doubt).
pub fn optimality_gap(
    problem: &dyn Problem,
    x: &[f64],
    replications: usize,
    options: Options,
) -> Result<Gap, Stop> {
    let cause = format_args!("is {replications}, but a bound needs at least 2");
    check(replications >= 2, "replications", cause).map_err(blame)?;
    require_unconstrained(problem).map_err(blame)?;
    check_finite("x", x, problem.shape().dimension()).map_err(blame)?;
    let mut sampler = Sampler::new(problem, x, options).map_err(blame)?;
    let x = &feasible_point(x, sampler.settings()).map_err(blame)?;
    let mut plan = Plan::first(replications, sampler.shape.samples());
    loop {
        match plan.replicate(&mut sampler, x) {
            Ok(bound) => return bound.checked(bound.audit(&sampler, x), &mut sampler),
            Err(Setback::SmallSample(_)) if plan.may_mislead() => plan.grow(GROWTH as f64),
            Err(setback) => return Err(setback.into_stop()),
        }
    }
}

/// Why there is no bound.
pub(super) enum Setback {
    /// A solve ran off or left the domain, which a larger sample may prevent.
    SmallSample(Stop),
    /// The objective is not finite at the point to be judged.
    OutsideDomain(Stop),
    Final(Stop),
}

impl Setback {
    /// The setback of a solve from `from` that found no minimum.
    pub fn of_solve(sampler: &mut Sampler, from: &[f64], report: &Report) -> Self {
        match &report.stop {
            stop @ Stop::Unbounded { .. } if stays_lower(sampler, &report.x, from) => {
                Self::Final(stop.clone())
            }
            stop => Self::of_solution(stop.clone()),
        }
    }

    fn of_solution(stop: Stop) -> Self {
        match stop {
            Stop::Unbounded { .. } | Stop::NotFinite { .. } | Stop::ConstraintNotFinite { .. } => {
                Self::SmallSample(stop)
            }
            stop => Self::Final(stop),
        }
    }

    fn of_point(stop: Stop) -> Self {
        match stop {
            Stop::NotFinite { .. } | Stop::ConstraintNotFinite { .. } => Self::OutsideDomain(stop),
            stop => Self::Final(stop),
        }
    }

    pub fn into_stop(self) -> Stop {
        let (Self::SmallSample(stop) | Self::OutsideDomain(stop) | Self::Final(stop)) = self;
        stop
    }
}

/// Whether a point that a solve ran off to is below its start on a full check too. That costs far
/// less than solving on ever larger samples.
fn stays_lower(sampler: &mut Sampler, far: &[f64], from: &[f64]) -> bool {
    [SHORT_CHECK, FULL_CHECK].into_iter().all(|draws| {
        let mut value =
            |x| sampler.estimate(x, Purpose::Validate, draws).map(|estimate| estimate.value);
        value(far).is_ok_and(|far| value(from).is_ok_and(|from| far < from))
    })
}

/// The next replications to make.
pub(super) struct Plan {
    count: usize,
    first_stream: u64,
    /// The draws of each, before the way of sampling rounds them.
    pub size: usize,
}

/// A bound that has yet to be checked, and the draws that gave it.
pub(super) struct Bound {
    pub gap: Gap,
    sample: Sample,
    all_converged: bool,
}

impl Plan {
    pub fn first(count: usize, size: usize) -> Self {
        Self { count, first_stream: 0, size }
    }

    /// Moves on to new and larger samples.
    pub fn grow(&mut self, factor: f64) {
        self.first_stream += self.count as u64;
        self.size = (self.size as f64 * factor) as usize;
    }

    /// Whether a sample of this size may lack a case that a full check would show.
    pub fn may_mislead(&self) -> bool {
        self.size < FULL_CHECK
    }

    pub fn replicate(&self, sampler: &mut Sampler, x: &[f64]) -> Result<Bound, Setback> {
        let mut sample = Sample { streams: Vec::new(), size: self.size };
        let mut gaps = Tails::default();
        let mut all_converged = true;
        for stream in (self.first_stream..).take(self.count).map(Purpose::Replicate) {
            let here = sampler.estimate(x, stream, self.size).map_err(Setback::of_point)?;
            let report =
                sampler.solve(x, stream, self.size).map_err(|e| Setback::Final(blame(e)))?;
            match report.stop {
                Stop::Converged { .. } => {}
                Stop::Stalled { .. } | Stop::Iterations { .. } => all_converged = false,
                _ => return Err(Setback::of_solve(sampler, x, &report)),
            }
            let best =
                sampler.estimate(&report.x, stream, self.size).map_err(Setback::of_solution)?;
            let gap = (here.value - best.value).max(0.0);
            gaps.add(Observation { value: gap, size: gap });
            sample.streams.push(stream);
            sample.size = here.sample_size;
        }
        let confidence = sampler.settings().confidence();
        let margin = student_quantile(confidence, self.count - 1) * gaps.standard_error();
        let gap = Gap {
            estimate: gaps.mean(),
            bound: gaps.mean() + margin,
            heuristic: true,
            evaluations: sampler.spent(),
            confidence,
            doubt: Some(Doubt::Unchecked),
            sample_size: sample.size,
            checked_draws: 0,
        };
        Ok(Bound { gap, sample, all_converged })
    }
}

impl Bound {
    /// The check of this bound at `x`, of the usual size.
    pub fn audit<'a>(&'a self, sampler: &Sampler, x: &'a [f64]) -> Audit<'a> {
        let wanted_draws = sampler.check_size(self.sample.draws());
        Audit { x, replications: &self.sample, effect: self.gap.bound, wanted_draws }
    }

    /// The gap, with what the check finds.
    pub fn checked(&self, audit: Audit, sampler: &mut Sampler) -> Result<Gap, Stop> {
        let finding = audit.run(sampler)?;
        let mut constraints = sampler.settings().constraints().iter();
        let convex = sampler.shape.is_convex() && constraints.all(|c| c.is_linear());
        Ok(Gap {
            heuristic: !(convex && self.all_converged && finding.doubt.is_none()),
            evaluations: sampler.spent(),
            doubt: finding.doubt,
            checked_draws: finding.draws,
            ..self.gap
        })
    }
}

pub(super) fn require_unconstrained(problem: &dyn Problem) -> Result<(), Error> {
    let cause = format_args!("has constraints in expectation, for which replications bound no gap");
    check(problem.shape().constraints() == 0, "problem", cause)
}

/// `x`, moved into the feasible set if only rounding kept it out. A point further out can beat every
/// feasible one, and would get a gap of 0.
fn feasible_point(x: &[f64], settings: &Settings) -> Result<Vec<f64>, Error> {
    let region = Region::new(settings.feasible_set(), x.len())?;
    let mut nearest = x.to_vec();
    region.project(&mut nearest);
    let outside = distance(x, &nearest);
    let is_inside = if region.is_box() {
        // Each variable has its own units, but a bound of 0 has none to measure rounding in.
        let rounding = |end: f64| if end == 0.0 { f64::EPSILON * max_norm(x) } else { 0.0 };
        let is_near =
            |(x, end): (&f64, &f64)| (x - end).abs() <= SET_SLACK * x.abs() + rounding(*end);
        x.iter().zip(&nearest).all(is_near)
    } else {
        outside <= SET_SLACK * norm(x)
    };
    check(is_inside, "x", format_args!("lies {outside:e} outside the feasible set"))?;

    for (k, constraint) in settings.constraints().iter().enumerate() {
        let values_at = |x: &[f64]| {
            let mut values = Vec::new();
            let outcome = constraint.append_values(x, &mut values);
            outcome.map(|()| values).map_err(|failure| Error::new("constraint", failure))
        };
        let values = values_at(x)?;
        let mut slacks = vec![0.0; values.len()];
        for i in 0..x.len() {
            let mut moved = x.to_vec();
            moved[i] *= 1.0 + CONSTRAINT_SLACK;
            for ((slack, there), here) in slacks.iter_mut().zip(values_at(&moved)?).zip(&values) {
                *slack +=
                    Some((there - here).abs()).filter(|change| change.is_finite()).unwrap_or(0.0);
            }
        }
        for ((is_equality, value), slack) in constraint.equalities().zip(values).zip(slacks) {
            let violation = saa_core::method::violation(is_equality, value);
            check(
                violation <= slack,
                "x",
                format_args!("violates constraint {k} by {violation:e}"),
            )?;
        }
    }
    Ok(nearest)
}
