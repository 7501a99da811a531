//! The Gauss-Newton model of the mean squared residual, from one pass over the rows.

use super::LeastSquares;
use crate::measure::{RELATIVE_STEP, Scales};
use directions::Difference;
use saa_core::method::{Precision, Run};
use saa_core::{Batch, Failure, Stop};
use saa_linalg::{add_gram, add_scaled, with_scratch};

/// A variable counts as at least this share of its length, and its length as this share of it.
const LEAST_SHARE: f64 = 1e-3;

/// f(x + d) ≈ f + gᵀd + ½dᵀHd, with g = 2Jᵀr/N and H = 2JᵀJ/N.
pub(crate) struct Linearisation {
    pub gradient: Vec<f64>,
    pub hessian: Vec<f64>,
}

impl LeastSquares<'_> {
    /// Differences the residuals rather than their squares, which loses no digits to a small sum.
    pub(crate) fn linearise(
        &self,
        run: &mut Run,
        x: &[f64],
        precision: Precision,
        scales: &Scales,
    ) -> Result<Linearisation, Stop> {
        let n = x.len();
        let differences =
            if self.shape.has_gradient() { Vec::new() } else { differences(run, x, scales) };
        // A summary holds JᵀJ, and then Jᵀr.
        let visit = |batch: &Batch, summary: &mut [f64]| {
            let (gram, gradient) = summary.split_at_mut(n * n);
            self.with_residuals(batch, n, |residuals, jacobian| {
                self.difference(batch, &differences, residuals, jacobian)?;
                add_gram(gram, n, 1.0, jacobian);
                jacobian
                    .chunks(n)
                    .zip(&*residuals)
                    .for_each(|(row, &r)| add_scaled(gradient, r, row));
                Ok(())
            })
        };
        let mut sums = vec![0.0; n * n + n];
        let weight = 2.0 / precision.sample_size as f64;
        let visits = precision.sample_size.saturating_mul(1 + 2 * differences.len());
        run.survey_counting(visits, x, precision, sums.len(), &visit, &mut |part| {
            add_scaled(&mut sums, weight, part)
        })?;
        let entry = |i: usize, j: usize| sums[i.max(j) * n + i.min(j)];
        Ok(Linearisation {
            gradient: sums[n * n..].to_vec(),
            hessian: (0..n * n).map(|k| entry(k / n, k % n)).collect(),
        })
    }

    /// Writes the columns of these differences to the batch's `jacobian`.
    fn difference(
        &self,
        batch: &Batch,
        differences: &[Difference],
        residuals: &[f64],
        jacobian: &mut [f64],
    ) -> Result<(), Failure> {
        let mut moved = batch.x.to_vec();
        with_scratch(residuals.len(), |there| {
            for difference in differences {
                for (place, weight) in difference.places.into_iter().zip(difference.weights()) {
                    moved[difference.axis] = place;
                    (self.residuals)(&moved, self.rows(batch), there, &mut [])?;
                    let column = jacobian[difference.axis..].iter_mut().step_by(moved.len());
                    for ((slope, there), here) in column.zip(&*there).zip(residuals) {
                        *slope += weight * (there - here);
                    }
                }
                moved[difference.axis] = batch.x[difference.axis];
            }
            Ok(())
        })
    }
}

fn differences(run: &Run, x: &[f64], scales: &Scales) -> Vec<Difference> {
    let difference = |(axis, length): (usize, &f64)| {
        let size = x[axis].abs();
        let scale = size.min(*length).max(LEAST_SHARE * size.max(*length));
        Difference::new(run.region(), x, axis, RELATIVE_STEP * scale)
    };
    scales.lengths.iter().enumerate().filter_map(difference).collect()
}
