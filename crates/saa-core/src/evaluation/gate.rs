//! The gate through which every evaluation passes: it counts, keeps the budget and the deadline,
//! reuses prefixes and turns means into estimates. [`Run`](crate::method::Run) documents the calls.

use super::deadline::Deadline;
use super::summary::Layout;
use super::sweep::Sweep;
use super::{Need, Point, Precision};
use crate::arguments::{check, check_length};
use crate::method::{Settings, Visit};
use crate::parallel::{Chunks, Job, Merge, Summarise, Workers};
use crate::statistics::BATCHES;
use crate::{Batch, Error, Failure, Problem, Purpose, Shape, Stop, Work};
use saa_linalg::{add_scaled, with_scratch};
use std::ops::Range;

/// A problem behind its counters.
pub(crate) struct Gate<'a> {
    pub(super) problem: &'a dyn Problem,
    /// The problem's shape, with the full sample that the options chose.
    pub shape: Shape,
    pub work: Work,
    /// The most sample visits allowed.
    pub budget: u64,
    /// The stream of draws in use.
    pub purpose: Purpose,
    pub keep_prefixes: bool,
    pub allows_any_order: bool,
    pub deadline: Deadline,
    workers: Workers,
}

/// What a pass will add to the counts of [`Work`].
#[derive(Default)]
pub(super) struct Cost {
    pub visits: usize,
    pub new_values: usize,
    pub gradients: usize,
}

/// One pass over some of the samples.
struct Pass<'x> {
    x: &'x [f64],
    precision: Precision,
    samples: Range<usize>,
    /// The samples of one summary. A long range has one for each of its parts.
    parts: Chunks,
    /// The samples of one call.
    calls: Chunks,
    is_unordered: bool,
    /// The numbers in a summary.
    width: usize,
    /// The points that are evaluated on each sample.
    points: usize,
}

impl<'a> Gate<'a> {
    /// Checks the problem and the settings.
    pub fn new(problem: &'a dyn Problem, settings: &Settings) -> Result<Self, Error> {
        let mut shape = problem.shape();
        settings.validate(shape.dimension)?;
        let own = shape.samples;
        shape.samples = shape.sampling.round(settings.samples.unwrap_or(own));
        if let Some((first, last)) = settings.smoothing {
            shape = shape.with_smoothing(first, last);
        }
        shape.validate()?;
        check(
            shape.fresh_draws || (shape.samples <= own && settings.purpose == Purpose::Solve),
            "problem",
            format_args!("has only its {own} samples, and no fresh draws"),
        )?;
        Ok(Self {
            problem,
            work: Work { full_sample: shape.samples as u64, ..Work::default() },
            shape,
            budget: settings.budget,
            purpose: settings.purpose,
            keep_prefixes: false,
            allows_any_order: false,
            deadline: Deadline::default(),
            workers: Workers::new(settings.threads, settings.cluster.clone())?,
        })
    }

    pub fn remaining(&self) -> u64 {
        self.budget.saturating_sub(self.work.samples)
    }

    pub fn evaluate(
        &mut self,
        point: &mut Point,
        precision: Precision,
        need: Need,
    ) -> Result<(), Stop> {
        self.require_point(&point.x)?;
        self.require_precision(precision)?;
        let possible = need == Need::Value || self.shape.gradient;
        check(possible, "problem", format_args!("has no gradient")).map_err(Failure::from)?;
        self.retarget(point, precision);
        let size = precision.sample_size;
        let logged_samples = point.tally.logged() * self.shape.sampling.unit();
        let in_prefixes = need == Need::Value && size <= logged_samples;
        let first = if in_prefixes { size } else { self.reusable(point, need) };
        if first < size {
            self.charge(Cost {
                visits: size - first,
                // A sample that is revisited for its gradient or its prefix is no new value.
                new_values: size.saturating_sub(logged_samples.max(point.tally.count)),
                gradients: if need == Need::Gradient { size - first } else { 0 },
            })?;
            self.sweep(point, first, need).inspect_err(|_| point.forget())?;
        }
        self.conclude(point, need);
        Ok(())
    }

    pub fn poll(
        &mut self,
        first: usize,
        points: &mut [Point],
        precision: Precision,
    ) -> Result<(), Stop> {
        if points.is_empty() {
            return Ok(());
        }
        points.iter().try_for_each(|point| self.require_point(&point.x))?;
        self.require_precision(precision)?;
        if first > 0 {
            self.require_sample(first.saturating_add(precision.sample_size - 1))?;
        }
        let visits = precision.sample_size.saturating_mul(points.len());
        self.charge(Cost { visits, new_values: visits, gradients: 0 })?;
        let problem = self.problem;
        let unit = self.shape.sampling.unit();
        let layout = Layout { outputs: self.shape.outputs, jacobian: 0, values: 0 };
        let is_unordered = self.is_unordered(first, precision);
        let mut xs = Vec::new();
        let mut tallies = Vec::new();
        for point in points.iter_mut() {
            point.forget();
            point.precision = precision;
            // Only a prefix can be extended.
            point.purpose = (first == 0).then_some(self.purpose);
            point.tally.restart(layout.outputs);
            point.tally.is_unordered = is_unordered;
            xs.push(&point.x[..]);
            tallies.push((&mut point.tally, &mut point.faulty_sample));
        }
        let chunks = self.shape.chunks();
        let width = layout.width() * xs.len();
        let visit = |batch: &Batch, summaries: &mut [f64]| {
            let samples = first + batch.samples.start..first + batch.samples.end;
            let batch = &Batch { samples, ..batch.clone() };
            let per_point = batch.samples.len() * layout.outputs;
            with_scratch(per_point * xs.len(), |values| {
                problem.evaluate_points(batch, &xs, values)?;
                let parts = chunks.parts(batch.samples.clone());
                for (part, summaries) in parts.zip(summaries.chunks_mut(width)) {
                    let places = batch.places(&part, layout.outputs);
                    let summaries = summaries.chunks_mut(layout.width());
                    for (values, summary) in values.chunks(per_point).zip(summaries) {
                        layout.blank(summary).fill(&part, &values[places.clone()], unit);
                    }
                }
                Ok(())
            })
        };
        let pass = Pass {
            x: xs[0],
            precision,
            samples: 0..self.span(precision),
            parts: chunks,
            calls: self.shape.calls(),
            is_unordered,
            width,
            points: xs.len(),
        };
        self.make(pass, &visit, &mut |chunk, samples, summaries| {
            let summaries = summaries.chunks(layout.width()).map(|numbers| layout.read(numbers));
            for ((tally, faulty_sample), summary) in tallies.iter_mut().zip(summaries) {
                tally.add(chunk, samples.len(), unit, &summary);
                **faulty_sample = faulty_sample.or(summary.faulty_sample);
            }
        })?;
        for point in points {
            point.tally.count = precision.sample_size;
            self.conclude(point, Need::Value);
        }
        Ok(())
    }

    pub fn curvature(
        &mut self,
        x: &[f64],
        precision: Precision,
        matrix: &mut Vec<f64>,
    ) -> Result<(), Stop> {
        self.require_point(x)?;
        let n = x.len();
        let problem = self.problem;
        let weight = 1.0 / self.span(precision) as f64;
        matrix.clear();
        matrix.resize(n * n, 0.0);
        let visit = |batch: &Batch, sum: &mut [f64]| problem.curvature(batch, sum);
        self.survey(precision.sample_size, x, precision, n * n, &visit, &mut |sum| {
            add_scaled(matrix, weight, sum)
        })?;
        for i in 0..n {
            for j in 0..i {
                matrix[j * n + i] = matrix[i * n + j];
            }
        }
        Ok(())
    }

    pub fn smoothing_threshold(
        &mut self,
        x: &[f64],
        precision: Precision,
        distance: f64,
    ) -> Result<f64, Stop> {
        self.require_point(x)?;
        let problem = self.problem;
        let visit = |batch: &Batch, threshold: &mut [f64]| {
            threshold[0] = problem.smoothing_threshold(batch, distance)?;
            Ok(())
        };
        let mut least = f64::INFINITY;
        self.survey(precision.sample_size, x, precision, 1, &visit, &mut |threshold| {
            least = least.min(threshold[0])
        })?;
        Ok(least)
    }

    pub fn survey(
        &mut self,
        visits: usize,
        x: &[f64],
        precision: Precision,
        width: usize,
        visit: &Visit,
        merge: &mut dyn FnMut(&[f64]),
    ) -> Result<(), Stop> {
        self.require_precision(precision)?;
        check(width > 0, "width", format_args!("is 0, but a summary needs a number"))
            .map_err(Failure::from)?;
        self.charge(Cost { visits, ..Cost::default() })?;
        let samples = 0..self.span(precision);
        let calls = self.shape.calls();
        let pass = Pass {
            x,
            precision,
            samples,
            parts: calls,
            calls,
            is_unordered: false,
            width,
            points: 1,
        };
        self.make(pass, visit, &mut |_, _, summary| merge(summary))
    }

    pub fn require_finite(&self, point: &Point) -> Result<(), Stop> {
        let sample = point
            .faulty_sample
            .map(|own| if point.is_unordered() { own } else { self.problem.label(own) });
        match point.faulty_constraint() {
            _ if !point.has_finite_estimate() => Err(Stop::NotFinite { sample }),
            Some(constraint) => Err(Stop::ConstraintNotFinite { constraint }),
            None => Ok(()),
        }
    }

    /// Ends the run on every rank if this `check` of the deadline fails on any.
    pub fn heed(&mut self, check: fn(&Deadline) -> Result<(), Failure>) -> Result<(), Stop> {
        if !self.deadline.is_set() {
            return Ok(());
        }
        self.workers.agree(check(&self.deadline)).map_err(|failure| self.deadline.stop(failure))
    }

    /// Lets the workers reduce a job, unless the deadline passes first.
    pub(super) fn reduce(
        &mut self,
        job: Job,
        summarise: &Summarise,
        merge: &mut Merge,
    ) -> Result<(), Stop> {
        let deadline = &self.deadline;
        let in_time = |samples, summary: &mut [f64]| {
            deadline.check_within_iteration()?;
            summarise(samples, summary)
        };
        self.workers.reduce(job, &in_time, merge).map_err(|failure| deadline.stop(failure))
    }

    /// How many samples, or terms, an evaluation runs over.
    pub(super) fn span(&self, precision: Precision) -> usize {
        self.shape.terms.unwrap_or(precision.sample_size)
    }

    pub(super) fn require_point(&self, x: &[f64]) -> Result<(), Failure> {
        Ok(check_length("x", x.len(), self.shape.dimension)?)
    }

    pub(super) fn require_precision(&self, precision: Precision) -> Result<(), Failure> {
        let size = precision.sample_size;
        let usable = self.shape.usable_size(size);
        let cause = format_args!("is {size}, but the nearest that the problem can use is {usable}");
        check(size == usable, "sample size", cause)?;
        let has_stream = self.shape.fresh_draws || self.purpose == Purpose::Solve;
        Ok(check(has_stream, "problem", format_args!("has no fresh draws"))?)
    }

    pub(super) fn charge(&mut self, cost: Cost) -> Result<(), Stop> {
        if cost.visits as u64 > self.remaining() {
            return Err(Stop::Budget { spent: self.work.samples, budget: self.budget });
        }
        self.work.samples += cost.visits as u64;
        self.work.values += cost.new_values as u64;
        self.work.gradients += cost.gradients as u64;
        Ok(())
    }

    /// Drops whatever the point knows that does not carry over to `precision`.
    fn retarget(&self, point: &mut Point, precision: Precision) {
        let resized = point.precision.sample_size != precision.sample_size;
        let other_function =
            point.precision.smoothing != precision.smoothing || point.purpose != Some(self.purpose);
        let resizable = self.shape.terms.is_none() && point.faulty_sample.is_none();
        if other_function || (resized && !resizable) {
            point.forget();
        }
        point.differentiated &= !resized;
        point.precision = precision;
        point.purpose = Some(self.purpose);
    }

    /// The samples in the point's tally, if a sweep can go on from them, and otherwise 0.
    fn reusable(&self, point: &Point, need: Need) -> usize {
        let tally = &point.tally;
        let too_many = tally.count > point.precision.sample_size;
        let lacks_gradients = need == Need::Gradient && tally.jacobians.is_empty();
        let lacks_prefixes =
            self.keep_prefixes && tally.logged() * self.shape.sampling.unit() < tally.count;
        let is_cut_anew = need == Need::Gradient
            && self.shape.summed_gradients
            && tally.count < point.precision.sample_size;
        if too_many || lacks_gradients || lacks_prefixes || is_cut_anew { 0 } else { tally.count }
    }

    /// Whether the problem may order a pass from the `first` sample on. With several outputs, the
    /// value's standard error needs fair batches.
    fn is_unordered(&self, first: usize, precision: Precision) -> bool {
        let shape = &self.shape;
        let is_whole = first == 0 && precision.sample_size == shape.samples;
        self.allows_any_order
            && shape.any_order
            && is_whole
            && shape.outputs == 1
            && shape.has_prefixes()
    }

    /// Adds the samples from `first` on to the point's tally.
    fn sweep(&mut self, point: &mut Point, first: usize, need: Need) -> Result<(), Stop> {
        let Point { x, tally, faulty_sample, precision, .. } = point;
        let outputs = self.shape.outputs;
        let unit = self.shape.sampling.unit();
        let span = self.span(*precision);
        let is_unordered = self.is_unordered(first, *precision);
        let summed = self.shape.summed_calls(span, is_unordered).filter(|_| need == Need::Gradient);
        let [chunks, calls] =
            summed.map_or([self.shape.chunks(), self.shape.calls()], |calls| [calls; 2]);
        let logs_prefixes = self.keep_prefixes && self.shape.has_prefixes();
        let layout = Layout {
            outputs,
            jacobian: if need == Need::Gradient { outputs * x.len() } else { 0 },
            values: if logs_prefixes { chunks.largest().min(span - first) * outputs } else { 0 },
        };
        if first == 0 {
            tally.restart(outputs);
            tally.is_unordered = is_unordered;
        }
        let batches_in_use = BATCHES.min(chunks.index_of(span - 1) + 1);
        tally.jacobians.resize(batches_in_use * layout.jacobian, 0.0);
        let sweep = Sweep { problem: self.problem, layout, chunks, unit };
        let summarise = if calls == chunks { Sweep::one_chunk } else { Sweep::long_range };
        let visit = |batch: &Batch, summaries: &mut [f64]| summarise(&sweep, batch, summaries);
        let width = layout.width();
        let pass = Pass {
            x,
            precision: *precision,
            samples: first..span,
            parts: chunks,
            calls,
            is_unordered,
            width,
            points: 1,
        };
        self.make(pass, &visit, &mut |chunk, samples, summary| {
            let summary = layout.read(summary);
            tally.add(chunk, samples.len(), unit, &summary);
            *faulty_sample = faulty_sample.or(summary.faulty_sample);
            if logs_prefixes {
                let values = &summary.values[..samples.len() * outputs];
                tally.log(samples.start / unit, values, unit, outputs);
            }
        })?;
        tally.count = precision.sample_size;
        Ok(())
    }

    /// Hands a pass to the workers.
    fn make(&mut self, pass: Pass, visit: &Visit, merge: &mut Merge) -> Result<(), Stop> {
        let Precision { sample_size, smoothing } = pass.precision;
        let (purpose, is_unordered) = (self.purpose, pass.is_unordered);
        let draws_per_term = if self.shape.terms.is_some() { sample_size } else { 1 };
        let summarise = |samples, summary: &mut [f64]| {
            visit(
                &Batch { x: pass.x, samples, smoothing, sample_size, purpose, is_unordered },
                summary,
            )
        };
        // Chunks only grow, so no later call holds more of them than the first whole one.
        let Pass { parts: chunks, calls, .. } = pass;
        let first_calls = calls.parts(pass.samples.clone()).take(2);
        let chunks_per_call = first_calls.map(|call| chunks.holding(&call).len()).max();
        let job = Job {
            chunks: calls,
            samples: pass.samples.clone(),
            width: pass.width * chunks_per_call.unwrap_or(1),
            effort: pass.points as f64 * draws_per_term as f64,
        };
        if calls == chunks {
            return self.reduce(job, &summarise, merge);
        }
        self.reduce(job, &summarise, &mut |_, call, summaries| {
            for (chunk, summary) in chunks.holding(&call).zip(summaries.chunks(pass.width)) {
                merge(chunk, chunks.part(chunk, &call), summary);
            }
        })
    }

    /// Turns the point's tally into its estimate.
    pub(super) fn conclude(&self, point: &mut Point, need: Need) {
        let observations = point.precision.sample_size / self.shape.sampling.unit();
        if observations <= point.tally.logged() {
            point.tally.prefix(observations, &mut point.moments);
        } else {
            point.tally.total(&mut point.moments);
        }
        point.value = self.combine(point);
        if need == Need::Gradient {
            self.differentiate(point);
        }
    }

    fn combine(&self, point: &Point) -> f64 {
        if !point.means().iter().all(|mean| mean.is_finite()) {
            return f64::NAN;
        }
        let value = self.problem.combine(&point.x, point.precision.smoothing, point.means());
        if value.is_finite() { value } else { f64::NAN }
    }
}
