//! A pass that gives the value and the gradient, and whatever else its caller sums along the way.

use crate::Slcp;
use saa_core::method::{Precision, Run};
use saa_core::statistics::Moments;
use saa_core::{Batch, Failure, Stop};
use saa_linalg::{add_scaled, with_scratch};
use serde::{Deserialize, Serialize};

/// A point with the unsmoothed objective there.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Estimate {
    pub x: Vec<f64>,
    pub sample_size: usize,
    pub value: f64,
    pub standard_error: f64,
    pub stationarity: f64,
}

impl Estimate {
    pub fn reported(run: &Run) -> Self {
        let report = run.report();
        Self {
            x: report.x.clone(),
            sample_size: report.sample_size,
            value: report.value,
            standard_error: report.standard_error,
            stationarity: report.stationarity,
        }
    }

    /// Makes it the run's point.
    pub fn report(&self, run: &mut Run) -> Result<(), Stop> {
        let precision = Precision { sample_size: self.sample_size, smoothing: 0.0 };
        run.accept_estimate(&self.x, precision, self.value, self.standard_error, self.stationarity)
    }
}

/// What a pass has found.
pub(crate) struct Sampled {
    pub estimate: Estimate,
    pub gradient: Vec<f64>,
}

/// What a batch is to fill in, or add to.
pub(crate) struct Outputs<'a> {
    /// One for each scenario.
    pub values: &'a mut [f64],
    pub gradient: &'a mut [f64],
    pub extra: &'a mut [f64],
}

/// A pass over the first scenarios of the sample.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    x: &'a [f64],
    size: usize,
    visits: usize,
}

/// The numbers that open a batch's summary: its size, its mean value, and the squares about that.
const MOMENTS: usize = 3;

impl<'a> Pass<'a> {
    pub fn at(x: &'a [f64], size: usize) -> Self {
        Self { x, size, visits: size }
    }

    /// Counts only this many scenarios, as the others are on record.
    pub fn counting(self, visits: usize) -> Self {
        Self { visits, ..self }
    }

    /// The value and the gradient alone, by way of the records if the problem keeps any.
    pub fn evaluate(self, problem: &Slcp, run: &mut Run) -> Result<Sampled, Stop> {
        let visit = |batch: &Batch, outputs: Outputs| {
            let Some(records) = &problem.records else {
                return problem.evaluate_each(batch, Some(outputs.gradient), |seen| {
                    outputs.values[seen.place] = seen.value
                });
            };
            let mut record = records.lock(batch.samples.start);
            if !record.is_of(batch.x, &batch.samples) {
                problem.rewrite_record(&mut record, batch, |_, _| {})?;
            }
            outputs.values.copy_from_slice(&record.values);
            outputs.gradient.copy_from_slice(&record.gradient);
            Ok(())
        };
        self.make(run, 0, visit, |_| {})
    }

    /// `visit` evaluates each batch, with `extra` more numbers, which `merge` takes in order.
    pub fn make(
        self,
        run: &mut Run,
        extra: usize,
        visit: impl Fn(&Batch, Outputs) -> Result<(), Failure> + Sync,
        mut merge: impl FnMut(&[f64]),
    ) -> Result<Sampled, Stop> {
        let n = self.x.len();
        let summarise = |batch: &Batch, summary: &mut [f64]| {
            let (moments, rest) = summary.split_at_mut(MOMENTS);
            let (gradient, extra) = rest.split_at_mut(n);
            with_scratch(batch.samples.len(), |values| {
                visit(batch, Outputs { values, gradient, extra })?;
                let count = values.len() as f64;
                let mean = values.iter().sum::<f64>() / count;
                let squares = values.iter().map(|value| (value - mean).powi(2)).sum();
                moments.copy_from_slice(&[count, mean, squares]);
                Ok(())
            })
        };
        let mut moments = Moments::default();
        moments.clear(1);
        let mut gradient = vec![0.0; n];
        let mut take = |summary: &[f64]| {
            let Some((&[count, mean, squares], rest)) = summary.split_first_chunk() else { return };
            moments.merge(count as usize, &[mean], squares);
            add_scaled(&mut gradient, 1.0 / self.size as f64, rest);
            merge(&rest[n..]);
        };
        let precision = Precision { sample_size: self.size, smoothing: 0.0 };
        let width = MOMENTS + n + extra;
        run.survey_counting(self.visits, self.x, precision, width, &summarise, &mut take)?;
        let finite = gradient.iter().all(|slope| slope.is_finite());
        let estimate = Estimate {
            x: self.x.to_vec(),
            sample_size: self.size,
            value: if finite { moments.mean()[0] } else { f64::NAN },
            standard_error: moments.standard_error(),
            stationarity: run.region().stationarity(self.x, &gradient),
        };
        Ok(Sampled { estimate, gradient })
    }
}
