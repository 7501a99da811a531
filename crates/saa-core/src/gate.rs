//! The gate through which every evaluation passes: it counts, keeps the budget, reuses prefixes and
//! turns means into estimates.

mod spread;

use crate::error::{Error, check};
use crate::options::Settings;
use crate::point::{Point, Precision};
use crate::shape::Facts;
use crate::tally::{Moments, summarise};
use crate::vector::{add_scaled, with_scratch};
use crate::workers::{Merge, Workers};
use crate::{Batch, Failure, Problem, Purpose, Stop, Work};
use std::ops::Range;

/// What an evaluation must deliver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Need {
    /// The value.
    Value,
    /// The value and the problem's own gradient.
    Gradient,
}

/// Adds a batch's contribution to a summary.
type Visit<'v> = dyn Fn(&Batch, &mut [f64]) -> Result<(), Failure> + Sync + 'v;

/// A problem behind its counters.
pub struct Gate<'a> {
    /// The problem.
    pub problem: &'a dyn Problem,
    /// Its shape, with the full sample that the options chose.
    pub facts: Facts,
    /// The evaluations so far.
    pub work: Work,
    /// The most sample visits allowed.
    pub budget: u64,
    /// The stream of draws in use.
    pub purpose: Purpose,
    /// Whether points keep the moments of every prefix, at 8(m + 1) bytes a sample.
    pub keep_prefixes: bool,
    workers: Workers,
}

impl<'a> Gate<'a> {
    /// Checks the problem and the settings.
    pub fn new(problem: &'a dyn Problem, settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        let mut facts = problem.shape().facts();
        let own = facts.samples;
        facts.samples = facts.sampling.round(settings.samples.unwrap_or(own));
        if let Some(range) = settings.smoothing {
            (facts.first_smoothing, facts.last_smoothing) = range;
        }
        facts.validate()?;
        check(
            facts.resamples || (facts.samples <= own && settings.purpose == Purpose::Solve),
            "problem",
            format_args!("has only its {own} samples, and no fresh draws"),
        )?;
        Ok(Self {
            problem,
            work: Work { full_sample: facts.samples as u64, ..Work::default() },
            facts,
            budget: settings.budget,
            purpose: settings.purpose,
            keep_prefixes: false,
            workers: Workers::new(settings)?,
        })
    }

    /// The sample visits that the budget still allows.
    pub fn remaining(&self) -> u64 {
        self.budget.saturating_sub(self.work.samples)
    }

    /// Brings the point's estimate to `precision`, evaluating only what it does not yet know. A
    /// value that is not finite is no error: it makes the point's value NaN.
    pub fn evaluate(
        &mut self,
        point: &mut Point,
        precision: Precision,
        need: Need,
    ) -> Result<(), Stop> {
        let (size, unit) = (precision.sample_size, self.facts.sampling.unit());
        self.retarget(point, precision);
        let tally = &mut point.tally;
        let logged = tally.logged() * unit;
        if need == Need::Gradient || logged < size {
            let gradient = need == Need::Gradient;
            let extends = (1..=size).contains(&tally.count)
                && !(gradient && tally.jacobians.is_empty())
                && !(self.keep_prefixes && logged < tally.count);
            let (known, from) = (logged.max(tally.count), if extends { tally.count } else { 0 });
            if from < size {
                self.charge(size - from, size.saturating_sub(known), gradient)?;
                self.sweep(point, from, gradient).inspect_err(|_| point.forget())?;
            }
        }
        self.conclude(point, need);
        Ok(())
    }

    /// Evaluates all the points in one pass over the sample.
    pub fn poll(&mut self, points: &mut [Point], precision: Precision) -> Result<(), Stop> {
        if points.is_empty() {
            return Ok(());
        }
        let visits = precision.sample_size.saturating_mul(points.len());
        self.charge(visits, visits, false)?;
        let (outputs, unit, problem) =
            (self.facts.outputs, self.facts.sampling.unit(), self.problem);
        let (mut xs, mut states) = (Vec::new(), Vec::new());
        for point in points.iter_mut() {
            point.forget();
            (point.precision, point.purpose) = (precision, Some(self.purpose));
            point.tally.restart(outputs);
            xs.push(&point.x[..]);
            states.push((&mut point.tally, &mut point.faulty_sample));
        }
        let head = outputs + 2;
        let visit = |batch: &Batch, summary: &mut [f64]| {
            let per_point = batch.samples.len() * outputs;
            with_scratch(per_point * xs.len(), |values| {
                problem.evaluate_points(batch, &xs, values)?;
                for (values, head) in values.chunks(per_point).zip(summary.chunks_mut(head)) {
                    write_head(batch, values, unit, head);
                }
                Ok(())
            })
        };
        let (range, cost) = (0..self.span(precision), (head * xs.len(), xs.len() as f64));
        self.reduce(xs[0], precision, range, cost, &visit, &mut |chunk, samples, summary| {
            for ((tally, faulty), head) in states.iter_mut().zip(summary.chunks(head)) {
                tally.add(chunk, samples.len(), unit, &head[..=outputs], &[]);
                **faulty = faulty.or(read_fault(head));
            }
        })?;
        for point in points {
            point.tally.count = precision.sample_size;
            self.conclude(point, Need::Value);
        }
        Ok(())
    }

    /// Writes the mean curvature of the first `precision.sample_size` samples.
    pub fn curvature(
        &mut self,
        x: &[f64],
        precision: Precision,
        matrix: &mut Vec<f64>,
    ) -> Result<(), Stop> {
        let (n, problem, weight) = (x.len(), self.problem, 1.0 / self.span(precision) as f64);
        matrix.clear();
        matrix.resize(n * n, 0.0);
        let visit = |batch: &Batch, sum: &mut [f64]| problem.curvature(batch, sum);
        self.survey(x, precision, n * n, &visit, &mut |sum| add_scaled(matrix, weight, sum))?;
        for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
            matrix[j * n + i] = matrix[i * n + j];
        }
        Ok(())
    }

    /// One counted pass for anything but values: `visit` summarises each chunk in `width` numbers,
    /// and `merge` takes the summaries in order.
    pub fn survey(
        &mut self,
        x: &[f64],
        precision: Precision,
        width: usize,
        visit: &Visit,
        merge: &mut dyn FnMut(&[f64]),
    ) -> Result<(), Stop> {
        self.charge(precision.sample_size, 0, false)?;
        let range = 0..self.span(precision);
        self.reduce(x, precision, range, (width, 1.0), visit, &mut |_, _, summary| merge(summary))
    }

    /// Ends the run if the point's estimate is not finite.
    pub fn require_finite(&self, point: &Point) -> Result<(), Stop> {
        let sample = point.faulty_sample.map(|sample| self.problem.label(sample));
        if point.is_finite() { Ok(()) } else { Err(Stop::NotFinite { sample }) }
    }

    /// How many samples, or terms, an evaluation runs over.
    fn span(&self, precision: Precision) -> usize {
        self.facts.terms.unwrap_or(precision.sample_size)
    }

    fn charge(&mut self, visits: usize, values: usize, gradients: bool) -> Result<(), Stop> {
        if visits as u64 > self.remaining() {
            return Err(Stop::Budget { spent: self.work.samples, budget: self.budget });
        }
        self.work.samples += visits as u64;
        self.work.values += values as u64;
        self.work.gradients += if gradients { visits as u64 } else { 0 };
        Ok(())
    }

    /// Drops whatever the point knows that does not carry over to `precision`.
    fn retarget(&self, point: &mut Point, precision: Precision) {
        let resized = point.precision.sample_size != precision.sample_size;
        if point.precision.smoothing != precision.smoothing
            || point.purpose != Some(self.purpose)
            || resized && (self.facts.terms.is_some() || point.faulty_sample.is_some())
        {
            point.forget();
        }
        point.differentiated &= !resized;
        (point.precision, point.purpose) = (precision, Some(self.purpose));
    }

    /// Adds the samples from `from` on to the point's tally.
    fn sweep(&mut self, point: &mut Point, from: usize, gradient: bool) -> Result<(), Stop> {
        let Point { x, tally, faulty_sample, precision, .. } = point;
        let (outputs, unit, problem) =
            (self.facts.outputs, self.facts.sampling.unit(), self.problem);
        let entries = if gradient { outputs * x.len() } else { 0 };
        if from == 0 {
            tally.restart(outputs);
        }
        let (head, span) = (outputs + 2, self.span(*precision));
        let batches = crate::tally::BATCHES.min(self.facts.chunks().index_of(span - 1) + 1);
        tally.jacobians.resize(batches * entries, 0.0);
        let log = self.keep_prefixes && self.facts.has_prefixes();
        let longest = if log { self.facts.chunks().largest().min(span - from) } else { 0 };
        let visit = |batch: &Batch, summary: &mut [f64]| {
            let (head, rest) = summary.split_at_mut(head);
            let (jacobian, raw) = rest.split_at_mut(entries);
            with_scratch(batch.samples.len() * outputs, |values| {
                problem.evaluate(batch, values, gradient.then_some(jacobian))?;
                write_head(batch, values, unit, head);
                raw.iter_mut().zip(values).for_each(|(raw, value)| *raw = *value);
                Ok(())
            })
        };
        let cost = (head + entries + longest * outputs, 1.0);
        self.reduce(x, *precision, from..span, cost, &visit, &mut |chunk, samples, summary| {
            let (jacobian, raw) = summary[head..].split_at(entries);
            tally.add(chunk, samples.len(), unit, &summary[..=outputs], jacobian);
            *faulty_sample = faulty_sample.or(read_fault(&summary[..head]));
            if log {
                tally.log(samples.start / unit, &raw[..samples.len() * outputs], unit, outputs);
            }
        })?;
        tally.count = precision.sample_size;
        Ok(())
    }

    fn reduce(
        &mut self,
        x: &[f64],
        Precision { sample_size, smoothing }: Precision,
        range: Range<usize>,
        (width, points): (usize, f64),
        visit: &Visit,
        merge: &mut Merge,
    ) -> Result<(), Stop> {
        let purpose = self.purpose;
        let effort = points * if self.facts.terms.is_some() { sample_size as f64 } else { 1.0 };
        let summarise = |samples, summary: &mut [f64]| {
            visit(&Batch { x, samples, smoothing, sample_size, purpose }, summary)
        };
        Ok(self.workers.reduce((self.facts.chunks(), range), (width, effort), &summarise, merge)?)
    }

    /// Turns the point's tally into its estimate.
    fn conclude(&self, point: &mut Point, need: Need) {
        let observations = point.precision.sample_size / self.facts.sampling.unit();
        if observations <= point.tally.logged() {
            point.tally.prefix(observations, &mut point.moments);
        } else {
            point.tally.total(&mut point.moments);
        }
        point.value = self.combine(point, &point.moments);
        if need == Need::Gradient {
            self.differentiate(point);
        }
    }

    fn combine(&self, point: &Point, moments: &Moments) -> f64 {
        if !moments.mean.iter().all(|mean| mean.is_finite()) {
            return f64::NAN;
        }
        let value = self.problem.combine(&point.x, point.precision.smoothing, &moments.mean);
        if value.is_finite() { value } else { f64::NAN }
    }
}

/// Writes a chunk's means, sum of squares, and one more than its first faulty sample.
fn write_head(batch: &Batch, values: &[f64], unit: usize, head: &mut [f64]) {
    let outputs = head.len() - 2;
    summarise(values, unit, &mut head[..=outputs]);
    if !head[outputs].is_finite() {
        let faulty = values.iter().position(|value| !value.is_finite());
        head[outputs + 1] = faulty.map_or(0, |k| batch.samples.start + k / outputs + 1) as f64;
    }
}

fn read_fault(head: &[f64]) -> Option<usize> {
    (head[head.len() - 1] as usize).checked_sub(1)
}
