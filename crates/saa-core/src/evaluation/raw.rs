//! The outputs of single samples, for a method that must see them before they are averaged.

use super::gate::Cost;
use super::{Gate, Need, Point, Precision};
use crate::arguments::check;
use crate::parallel::Job;
use crate::statistics::BATCHES;
use crate::{Batch, Failure, Stop};
use saa_linalg::with_scratch;
use std::ops::Range;

impl Gate<'_> {
    pub fn observe(
        &mut self,
        points: &[&[f64]],
        samples: &[usize],
        precision: Precision,
    ) -> Result<Vec<f64>, Stop> {
        points.iter().try_for_each(|x| self.require_point(x))?;
        samples.iter().try_for_each(|&sample| self.require_sample(sample))?;
        self.require_precision(precision)?;
        let visits = samples.len().saturating_mul(points.len());
        if visits == 0 {
            return Ok(Vec::new());
        }
        self.charge(Cost { visits, new_values: visits, gradients: 0 })?;
        let problem = self.problem;
        let purpose = self.purpose;
        let outputs = self.shape.outputs;
        let chunks = self.shape.chunks();
        // A chunk's summary has this much room for each point.
        let room = chunks.largest().min(samples.len()) * outputs;
        let Precision { sample_size, smoothing } = precision;
        let visit = |places: Range<usize>, summary: &mut [f64]| {
            let mut filled = 0;
            for stretch in samples[places].chunk_by(|sample, next| sample + 1 == *next) {
                let samples = stretch[0]..stretch[0] + stretch.len();
                let batch =
                    Batch { smoothing, sample_size, purpose, ..Batch::new(points[0], samples) };
                let length = stretch.len() * outputs;
                with_scratch(length * points.len(), |values| {
                    problem.evaluate_points(&batch, points, values)?;
                    for (room, values) in summary.chunks_mut(room).zip(values.chunks(length)) {
                        room[filled..][..length].copy_from_slice(values);
                    }
                    Ok::<(), Failure>(())
                })?;
                filled += length;
            }
            Ok(())
        };
        let job = Job {
            chunks,
            samples: 0..samples.len(),
            width: room * points.len(),
            effort: points.len() as f64,
        };
        let mut observed = vec![0.0; visits * outputs];
        self.reduce(job, &visit, &mut |_, places, summary| {
            let length = places.len() * outputs;
            let rows = observed.chunks_mut(samples.len() * outputs);
            for (row, values) in rows.zip(summary.chunks(room)) {
                row[places.start * outputs..][..length].copy_from_slice(&values[..length]);
            }
        })?;
        Ok(observed)
    }

    pub fn summarise(&self, point: &mut Point, precision: Precision, values: &[f64]) {
        let outputs = self.shape.outputs;
        point.forget();
        point.precision = precision;
        point.purpose = None;
        point.tally.restart(outputs);
        if values.len() < outputs {
            return;
        }
        for (place, sample) in values.chunks_exact(outputs).enumerate() {
            point.tally.batches[place % BATCHES].merge(1, sample, 0.0);
        }
        point.tally.count = precision.sample_size;
        self.conclude(point, Need::Value);
    }

    /// Requires a sample that can be evaluated apart from those before it.
    pub(super) fn require_sample(&self, sample: usize) -> Result<(), Failure> {
        let cause = format_args!("has simulated terms, whose samples cannot be told apart");
        check(self.shape.terms.is_none(), "problem", cause)?;
        let samples = self.shape.samples;
        let cause = format_args!("is {sample}, but there are only {samples}");
        Ok(check(sample < samples, "sample", cause)?)
    }
}
