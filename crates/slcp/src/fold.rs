//! Folding the settled rows of dense scenarios into one quadratic.
//!
//! Near the solution nearly every row stays on its side of its kink, so their squares add up to a
//! quadratic. One pass takes the exact value and gradient, sums the Gram matrix of the active rows,
//! and keeps a copy of the few rows near a kink. The quadratic plus the exact terms of those rows is
//! the objective itself over the whole next step, and is minimised without reading the data.
//!
//! A later pass corrects the Gram matrix only for rows that have changed sides. Single precision
//! shapes the steps, but never enters a value, a gradient or a test.

mod kept;
mod sides;
mod single;

pub(crate) use kept::{Correction, Kept};

use crate::Slcp;
use crate::descent::{Outputs, Pass, Sampled};
use crate::gram::MAX_DENSE;
use crate::matrix::Matrix;
use crate::rows::accumulate;
use crate::scenarios::Record;
use saa_core::method::{Precision, Run};
use saa_core::{Batch, Failure, Stop};
use saa_linalg::{add_scaled, max_norm};
use serde::{Deserialize, Serialize};
use sides::Sides;
use single::SingleGram;

/// Rows are kept within this many standard deviations of the expected change of their slack.
const DEVIATIONS: f64 = 4.5;
/// The scenarios from which the sizes of the rows are taken.
const PROBED: usize = 4;

/// Whether the problem's passes are dear enough to fold, and its matrices small enough.
pub(crate) fn applies(problem: &Slcp) -> bool {
    problem.records.is_some() && problem.dimension <= MAX_DENSE
}

/// The scenarios that have been folded.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Fold {
    /// The point at which each row's side was taken.
    pub x: Vec<f64>,
    /// How many there are.
    pub size: usize,
    /// The lower triangle of Σ 2 · weight · MᵢᵀMᵢ over their active rows, in an n × n square.
    pub gram: Vec<f64>,
    /// For each i, a typical ‖Mᵢ − eᵢ‖.
    pub kink_rates: Vec<f64>,
    /// The length that the step from the next pass is expected to have.
    pub expected_step: f64,
}

impl Default for Fold {
    fn default() -> Self {
        Self {
            x: Vec::new(),
            size: 0,
            gram: Vec::new(),
            kink_rates: Vec::new(),
            expected_step: f64::MAX.sqrt(),
        }
    }
}

/// What a folding pass gives.
pub(crate) struct Folded {
    pub sampled: Sampled,
    /// The Gauss-Newton matrix, as [`Fold::gram`] is laid out.
    pub matrix: Vec<f64>,
    pub kept: Kept,
}

/// The parts of a batch's summary.
struct Sums<T> {
    /// For each i, the weight of the scenarios in which row i is not active.
    inactive: T,
    /// One number: whether any row has entered or left.
    changed: T,
    /// Holds n × n numbers in single precision.
    gram: T,
    /// Empty unless the pass also sums the mean problem.
    mean: T,
}

impl Fold {
    /// One pass at `x` over the first `size` scenarios, which include those folded so far. The first
    /// over all of them fills `mean_sums`, if that is empty.
    pub fn pass(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        x: &[f64],
        size: usize,
        mean_sums: &mut Option<Vec<f64>>,
    ) -> Result<Folded, Stop> {
        let n = problem.dimension;
        if self.kink_rates.is_empty() {
            self.kink_rates = typical_kink_rates(problem, run)?;
        }
        let unit = power_of_two(max_norm(&self.kink_rates).max(1.0));
        let band = DEVIATIONS * self.expected_step / (n as f64).sqrt();
        let kept = Kept::new(
            problem,
            x,
            size,
            unit,
            self.kink_rates.iter().map(|rate| band * rate).collect(),
        );
        let sums_mean = size == problem.count && self.size < size && mean_sums.is_none();
        let mut mean = vec![0.0; if sums_mean { problem.mean_width() } else { 0 }];
        let mut inactive = vec![0.0; n];
        let mut gram = std::mem::take(&mut self.gram);
        gram.resize(n * n, 0.0);
        let width = n + 1 + SingleGram::width(n) + mean.len();
        let visit =
            |batch: &Batch, outputs: Outputs| self.fold_batch(problem, &kept, unit, batch, outputs);
        let sampled = Pass::at(x, size).make(run, width, visit, |summary| {
            let part = Sums::read(summary, n);
            add_scaled(&mut inactive, 1.0, part.inactive);
            accumulate(&mut mean, 1.0 / size as f64, part.mean);
            if part.changed[0] != 0.0 {
                SingleGram::add_to(&mut gram, n, unit, part.gram);
            }
        })?;
        let mut matrix: Vec<f64> = gram.iter().map(|entry| entry / size as f64).collect();
        for (i, weight) in inactive.iter().enumerate() {
            matrix[i * (n + 1)] += 2.0 * weight / size as f64;
        }
        if sums_mean {
            *mean_sums = Some(mean);
        }
        self.x = x.to_vec();
        self.size = size;
        self.gram = gram;
        Ok(Folded { sampled, matrix, kept })
    }

    fn fold_batch(
        &self,
        problem: &Slcp,
        kept: &Kept,
        unit: f64,
        batch: &Batch,
        outputs: Outputs,
    ) -> Result<(), Failure> {
        let n = problem.dimension;
        let Some(records) = &problem.records else { return Ok(()) };
        let mut record = records.lock(batch.samples.start);
        let known = self.recall(problem, &mut record, batch)?;
        let mut keeper = kept.keeper(batch.samples.start);
        let sums = Sums::split(outputs.extra, n);
        let mut gram = SingleGram::new(n, unit, sums.gram);
        let mut sides = Sides::new(n);
        problem.rewrite_record(&mut record, batch, |seen, before| {
            let Matrix::Dense(_, matrix) = seen.scenario.matrix else { return };
            let weight = seen.scenario.weight;
            if weight == 0.0 {
                return;
            }
            sides.take(&problem.bounds, batch.x, seen.slack, weight, sums.inactive);
            if seen.place < known {
                sides.recall(&problem.bounds, &self.x, before);
            }
            gram.add_rows(matrix, sides.entering(), 2.0 * weight);
            gram.add_rows(matrix, sides.leaving(), -2.0 * weight);
            keeper.keep(problem, seen, matrix);
            if !sums.mean.is_empty() {
                seen.scenario.add_to_mean(sums.mean);
            }
        })?;
        sums.changed[0] = f64::from(gram.finish());
        outputs.values.copy_from_slice(&record.values);
        outputs.gradient.copy_from_slice(&record.gradient);
        Ok(())
    }

    /// Sees to it that the record holds the slacks of the batch's folded scenarios at [`Self::x`], and
    /// tells their number. It has lost them only after a checkpoint, or to another descent.
    fn recall(&self, problem: &Slcp, record: &mut Record, batch: &Batch) -> Result<usize, Failure> {
        let folded = batch.samples.start..batch.samples.end.min(self.size);
        if !folded.is_empty() && !record.is_of(&self.x, &folded) {
            problem.rewrite_record(record, &Batch::new(&self.x, folded.clone()), |_, _| {})?;
        }
        Ok(folded.len())
    }
}

impl<'a> Sums<&'a mut [f64]> {
    fn split(summary: &'a mut [f64], n: usize) -> Self {
        let (inactive, rest) = summary.split_at_mut(n);
        let (changed, rest) = rest.split_at_mut(1);
        let (gram, mean) = rest.split_at_mut(SingleGram::width(n));
        Self { inactive, changed, gram, mean }
    }
}

impl<'a> Sums<&'a [f64]> {
    fn read(summary: &'a [f64], n: usize) -> Self {
        let (inactive, rest) = summary.split_at(n);
        let (changed, rest) = rest.split_at(1);
        let (gram, mean) = rest.split_at(SingleGram::width(n));
        Self { inactive, changed, gram, mean }
    }
}

/// The mean ‖Mᵢ − eᵢ‖ of the first scenarios, for each i.
fn typical_kink_rates(problem: &Slcp, run: &mut Run) -> Result<Vec<f64>, Stop> {
    let visit = |batch: &Batch, sums: &mut [f64]| {
        problem.require_held(batch)?;
        for sample in batch.samples.clone() {
            problem.with_scenario(sample, |scenario| {
                sums.iter_mut()
                    .enumerate()
                    .for_each(|(i, sum)| *sum += scenario.matrix.kink_rate(i))
            });
        }
        Ok(())
    };
    let sample_size = PROBED.min(problem.count);
    let mut rates = vec![0.0; problem.dimension];
    let precision = Precision { sample_size, smoothing: 0.0 };
    run.survey(&[], precision, rates.len(), &visit, &mut |sums| {
        add_scaled(&mut rates, 1.0 / sample_size as f64, sums)
    })?;
    Ok(rates)
}

/// A power of two near `size`. Rows divided by it fit single precision, and lose no digit by that.
fn power_of_two(size: f64) -> f64 {
    size.log2().round().exp2()
}
