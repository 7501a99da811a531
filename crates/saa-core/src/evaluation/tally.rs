//! Running moments of the samples evaluated at one point.

use super::summary::{Summary, observation};
use crate::statistics::{BATCHES, Moments};
use saa_linalg::add_scaled;

/// What is known about the first `count` samples at one point and one μ.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Tally {
    /// The samples in the batches.
    pub count: usize,
    pub batches: [Moments; BATCHES],
    /// The sum of each batch's Jacobians, or nothing if some sample lacks one.
    pub jacobians: Vec<f64>,
    /// For every prefix of observations, the means and then the sum of squares.
    pub prefixes: Vec<f64>,
    /// The moments of the longest prefix.
    pub running: Moments,
    /// Whether the problem chose the order, so that the batches are no fair samples.
    #[cfg_attr(feature = "serde", serde(default))]
    pub is_unordered: bool,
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
        self.is_unordered = false;
        self.batches.iter_mut().for_each(|batch| batch.clear(outputs));
        self.jacobians.clear();
    }

    /// Adds a chunk of `samples` to its batch.
    pub fn add(&mut self, chunk: usize, samples: usize, unit: usize, summary: &Summary) {
        let batch = chunk % BATCHES;
        self.batches[batch].merge(samples / unit, summary.means, summary.squares);
        add_scaled(&mut self.jacobians[batch * summary.jacobian.len()..], 1.0, summary.jacobian);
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
        moments.count = observations;
        moments.squares = entry[outputs];
    }
}
