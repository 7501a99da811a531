//! Running moments of the samples evaluated at one point.

use crate::vector::add_scaled;

/// Chunks are dealt round-robin into this many batches, whose spread measures the sampling error of
/// anything computed from the means, gradients included, at no further evaluation.
pub const BATCHES: usize = 16;

/// The mean of some vectors and the sum of their squared distances from it.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Moments {
    /// The number of vectors.
    pub count: usize,
    /// Their mean.
    pub mean: Vec<f64>,
    /// Σ‖v − mean‖².
    pub squares: f64,
}

impl Moments {
    /// Forgets all vectors, and expects ones of this length.
    pub fn clear(&mut self, length: usize) {
        self.mean.clear();
        self.mean.resize(length, 0.0);
        (self.count, self.squares) = (0, 0.0);
    }

    /// Adds `count` vectors with these moments, by the update of Chan, Golub and LeVeque.
    pub fn merge(&mut self, count: usize, mean: &[f64], squares: f64) {
        if count == 0 {
            return;
        }
        let share = count as f64 / (self.count + count) as f64;
        self.squares += squares;
        for (own, other) in self.mean.iter_mut().zip(mean) {
            let gap = other - *own;
            *own += share * gap;
            self.squares += self.count as f64 * share * gap * gap;
        }
        self.count += count;
    }

    /// The standard error of the mean; NaN for fewer than two vectors.
    pub fn standard_error(&self) -> f64 {
        standard_error(self.count, self.squares)
    }
}

fn standard_error(count: usize, squares: f64) -> f64 {
    if count < 2 { f64::NAN } else { (squares / count as f64 / (count - 1) as f64).sqrt() }
}

/// Writes the mean of a chunk's values, then Σ‖observation − mean‖², where an observation is the
/// mean of `unit` consecutive samples. Two passes, so nothing cancels.
pub(crate) fn summarise(values: &[f64], unit: usize, summary: &mut [f64]) {
    let outputs = summary.len() - 1;
    if (outputs, unit) == (1, 1) {
        let mean = values[0] + lane_sum(values, |v| v - values[0]) / values.len() as f64;
        return summary.copy_from_slice(&[mean, lane_sum(values, |v| (v - mean) * (v - mean))]);
    }
    for (k, first) in values[..outputs].iter().enumerate() {
        let column = || values[k..].iter().step_by(outputs);
        let mean = first + column().map(|v| v - first).sum::<f64>() / column().len() as f64;
        let observations = values.chunks_exact(unit * outputs);
        let deviations = observations.map(|group| observation(group, k, outputs) - mean);
        summary[k] = mean;
        summary[outputs] += deviations.map(|d| d * d).sum::<f64>();
    }
}

fn lane_sum(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (lanes, rest) = values.as_chunks::<8>();
    let sums =
        lanes.iter().fold([0.0; 8], |sums, lane| std::array::from_fn(|k| sums[k] + term(lane[k])));
    sums.iter().sum::<f64>() + rest.iter().map(|&v| term(v)).sum::<f64>()
}

/// The mean of output `k` over one or two samples.
fn observation(group: &[f64], k: usize, outputs: usize) -> f64 {
    group.get(outputs + k).map_or(group[k], |mirror| 0.5 * (group[k] + mirror))
}

/// What is known about the first `count` samples at one point and one μ.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Tally {
    /// The samples in the batches.
    pub count: usize,
    pub batches: [Moments; BATCHES],
    /// The sum of each batch's Jacobians, or nothing if some sample lacks one.
    pub jacobians: Vec<f64>,
    /// For every prefix of observations, the means and then the sum of squares.
    prefixes: Vec<f64>,
    running: Moments,
}

impl Tally {
    pub fn forget(&mut self) {
        self.count = 0;
        self.prefixes.clear();
        self.running.clear(0);
    }

    /// Empties the batches but keeps the prefixes.
    pub fn restart(&mut self, outputs: usize) {
        self.count = 0;
        self.batches.iter_mut().for_each(|batch| batch.clear(outputs));
        self.jacobians.clear();
    }

    pub fn add(
        &mut self,
        chunk: usize,
        samples: usize,
        unit: usize,
        summary: &[f64],
        jacobian: &[f64],
    ) {
        let (batch, outputs) = (chunk % BATCHES, summary.len() - 1);
        self.batches[batch].merge(samples / unit, &summary[..outputs], summary[outputs]);
        add_scaled(&mut self.jacobians[batch * jacobian.len()..], 1.0, jacobian);
        self.count += samples;
    }

    pub fn total(&self, total: &mut Moments) {
        total.clear(self.batches[0].mean.len());
        self.batches.iter().for_each(|batch| total.merge(batch.count, &batch.mean, batch.squares));
    }

    /// The observations whose prefixes are kept.
    pub fn logged(&self) -> usize {
        self.running.count
    }

    /// Extends the prefixes with a chunk's values, the first of which is observation `first`.
    pub fn log(&mut self, first: usize, values: &[f64], unit: usize, outputs: usize) {
        let Some(known) = self.logged().checked_sub(first) else { return };
        self.running.mean.resize(outputs, 0.0);
        for group in values.chunks_exact(unit * outputs).skip(known) {
            let start = self.prefixes.len();
            self.prefixes.extend((0..outputs).map(|k| observation(group, k, outputs)));
            self.running.merge(1, &self.prefixes[start..], 0.0);
            self.prefixes[start..].copy_from_slice(&self.running.mean);
            self.prefixes.push(self.running.squares);
        }
    }

    pub fn prefix(&self, observations: usize, moments: &mut Moments) {
        let outputs = self.running.mean.len();
        let entry = &self.prefixes[(observations - 1) * (outputs + 1)..];
        moments.mean.clear();
        moments.mean.extend(&entry[..outputs]);
        (moments.count, moments.squares) = (observations, entry[outputs]);
    }
}
