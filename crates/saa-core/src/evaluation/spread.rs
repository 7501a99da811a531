//! Sampling errors of estimates, by a jackknife over the batches.

use super::tally::Tally;
use super::{Derivatives, Gate, Point};
use crate::Sampling;
use crate::statistics::{BATCHES, Moments};
use saa_linalg::{add_scaled, norm, with_scratch};

impl Gate<'_> {
    /// The standard error of the point's value; NaN where the sample cannot tell.
    pub fn standard_error(&self, point: &Point) -> f64 {
        let means = point.means();
        let smoothing = point.precision.smoothing;
        let error = point.moments.standard_error();
        if point.value.is_nan() {
            f64::NAN
        } else if self.shape.terms.is_some() {
            self.problem.simulation_error(means)
        } else if !error.is_finite() {
            error
        } else if self.shape.sampling == Sampling::Sobol
            || (means.len() > 1 && self.is_batched(point))
        {
            norm(&self.value_scatter(point))
        } else if means.len() == 1 && point.value == means[0] {
            error
        } else {
            // The delta method, as if each mean had the whole error: exact for one output, and
            // otherwise a bound, for a prefix of which only the total variance is kept.
            with_scratch(means.len(), |moved| {
                let mut shifted = |k: usize, shift: f64| {
                    moved.copy_from_slice(means);
                    moved[k] += shift;
                    self.problem.combine(&point.x, smoothing, moved)
                };
                (0..means.len())
                    .fold(0.0, |sum, k| (0.5 * (shifted(k, error) - shifted(k, -error))).hypot(sum))
            })
        }
    }

    /// One number per batch, whose squares sum to the variance of the point's value. Differences
    /// of these between two points do the same for the difference of their values.
    pub fn value_scatter(&self, point: &Point) -> [f64; BATCHES] {
        let mut scatter = [0.0; BATCHES];
        if self.is_batched(point) && !point.value.is_nan() {
            leave_each_out(&point.tally, &point.moments, |batch, means, weight| {
                let without = self.problem.combine(&point.x, point.precision.smoothing, means);
                scatter[batch] = weight * (point.value - without);
            });
        }
        scatter
    }

    pub fn output_scatter(&self, point: &Point, output: usize) -> [f64; BATCHES] {
        let mut scatter = [0.0; BATCHES];
        if self.is_batched(point) && !point.value.is_nan() && output < point.means().len() {
            leave_each_out(&point.tally, &point.moments, |batch, means, weight| {
                scatter[batch] = weight * (point.means()[output] - means[output]);
            });
        }
        scatter
    }

    /// Fills in the point's Jacobian, gradient and scatter from its tally.
    pub(super) fn differentiate(&self, point: &mut Point) {
        let batched = self.is_batched(point);
        let Point { x, derivatives, tally, moments, precision, .. } = point;
        let Derivatives { gradient, jacobian, scatter, error } = derivatives;
        let n = x.len();
        let entries = n * self.shape.outputs;
        let span = self.span(*precision) as f64;
        let batches_in_use = tally.jacobians.len() / entries;
        // A single batch shows no scatter.
        let rows = if batches_in_use > 1 && !tally.is_unordered { batches_in_use } else { 0 };
        for (buffer, length) in [(&mut *gradient, n), (jacobian, entries), (scatter, rows * n)] {
            buffer.clear();
            buffer.resize(length, 0.0);
        }
        point.differentiated = true;
        *error = 0.0;
        if point.value.is_nan() {
            return;
        }
        tally.jacobians.chunks(entries).for_each(|sum| add_scaled(jacobian, 1.0, sum));
        jacobian.iter_mut().for_each(|entry| *entry /= span);
        self.problem.combine_gradient(x, precision.smoothing, &moments.mean, jacobian, gradient);
        if !batched || rows == 0 {
            return;
        }
        with_scratch(entries, |others| {
            leave_each_out(tally, moments, |batch, means, weight| {
                let rest = span - (tally.batches[batch].count * self.shape.sampling.unit()) as f64;
                let own = &tally.jacobians[batch * entries..];
                for ((other, mean), own) in others.iter_mut().zip(&*jacobian).zip(own) {
                    *other = (span * mean - own) / rest;
                }
                let row = &mut scatter[batch * n..][..n];
                self.problem.combine_gradient(x, precision.smoothing, means, others, row);
                row.iter_mut().zip(&*gradient).for_each(|(row, all)| *row = weight * (all - *row));
            });
        });
    }

    /// Whether the batches are fair parts of exactly the samples of the point's estimate.
    fn is_batched(&self, point: &Point) -> bool {
        point.tally.count == point.precision.sample_size && !point.tally.is_unordered
    }
}

/// Calls `visit(batch, means without it, weight)` for each batch in use. The weight turns the change
/// of a statistic into a deviation whose squares sum to that statistic's variance.
fn leave_each_out(tally: &Tally, total: &Moments, mut visit: impl FnMut(usize, &[f64], f64)) {
    let used = || tally.batches.iter().enumerate().filter(|(_, batch)| batch.count > 0);
    let all = total.count as f64;
    let freedom = used().count().saturating_sub(1) as f64;
    if freedom == 0.0 {
        return;
    }
    with_scratch(total.mean.len(), |means| {
        for (index, batch) in used() {
            let own = batch.count as f64;
            for ((without, mean), part) in means.iter_mut().zip(&total.mean).zip(&batch.mean) {
                *without = mean + (mean - part) * own / (all - own);
            }
            visit(index, means, (all - own) / (own * all * freedom).sqrt());
        }
    });
}
