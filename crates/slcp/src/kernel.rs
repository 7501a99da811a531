//! Value and gradient of one dense scenario in a single sweep over its matrix.
//!
//! Rows are multiplied with x four at a time. Those that enter the gradient are queued and added
//! four at a time while they are still in the first-level cache, so memory is read once.

use crate::screen::Skips;
use pulp::{Arch, Simd, WithSimd};
use saa_core::internal::{add_scaled, dot};
use smoothing::Smoother;

const GROUP: usize = 4;

/// One scenario's sweep. Its result is ‖min(x, Mx + q)‖², smoothed, times the weight.
pub(crate) struct Sweep<'a> {
    pub matrix: &'a [f64],
    pub vector: &'a [f64],
    pub weight: f64,
    pub x: &'a [f64],
    pub smoothing: f64,
    pub gradient: Option<&'a mut [f64]>,
    pub skips: Skips<'a>,
    pub kink_rates: &'a [f64],
    /// Room for 2n numbers.
    pub scratch: &'a mut [f64],
}

impl Sweep<'_> {
    /// Runs with the widest instructions that this processor has.
    pub fn run(self) -> f64 {
        Arch::new().dispatch(self)
    }
}

/// The smoothed min(x, w), and its derivative in x; that in w is one minus it.
#[inline(always)]
pub(crate) fn residual(x: f64, w: f64, smoothing: f64) -> (f64, f64) {
    if x - w > 0.5 * smoothing {
        (w, 0.0)
    } else if w - x > 0.5 * smoothing {
        (x, 1.0)
    } else {
        let least = Smoother::Uniform.min(x, w, smoothing);
        (least.value, least.slope)
    }
}

impl WithSimd for Sweep<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Self {
            matrix,
            vector,
            weight,
            x,
            smoothing,
            mut gradient,
            mut skips,
            kink_rates,
            scratch,
        } = self;
        let n = x.len();
        let row = |i: usize| &matrix[i * n..][..n];
        // A skipped row keeps these: its residual is xᵢ, and all of that pulls on xᵢ.
        let (residuals, own_pull) = scratch[..2 * n].split_at_mut(n);
        residuals.copy_from_slice(x);
        own_pull.copy_from_slice(x);
        let (mut queue, mut queued) = ([(row(0), 0.0); GROUP], 0);
        let mut next = 0;
        while next < n {
            let (mut group, mut size) = ([next; GROUP], 0);
            while size < GROUP && next < n {
                group[size] = next;
                size += usize::from(
                    skips
                        .as_ref()
                        .is_none_or(|(travelled, safe_until)| !(*travelled < safe_until[next])),
                );
                next += 1;
            }
            if size == 0 {
                break;
            }
            let member = |k: usize| row(group[k.min(size - 1)]);
            let products = dot_group(simd, [member(0), member(1), member(2), member(3)], x);
            for (&i, product) in group[..size].iter().zip(products) {
                let w = product + vector[i];
                let (value, slope) = residual(x[i], w, smoothing);
                if slope == 1.0 && value == x[i] {
                    if let Some((travelled, safe_until)) = &mut skips {
                        let margin = 0.99 * (w - x[i]) - 1e-9 * vector[i].abs();
                        safe_until[i] = *travelled + margin / kink_rates[i];
                    }
                    continue;
                }
                (residuals[i], own_pull[i]) = (value, value * slope);
                if let Some(gradient) = &mut gradient {
                    queue[queued] = (row(i), 2.0 * weight * value * (1.0 - slope));
                    queued += 1;
                    if queued == GROUP {
                        add_group(simd, queue, gradient);
                        queued = 0;
                    }
                }
            }
        }
        if let Some(gradient) = gradient {
            if queued > 0 {
                queue[queued..].iter_mut().for_each(|(_, scale)| *scale = 0.0);
                add_group(simd, queue, gradient);
            }
            add_scaled(gradient, 2.0 * weight, own_pull);
        }
        weight * dot(residuals, residuals)
    }
}

#[inline(always)]
fn dot_group<S: Simd>(simd: S, rows: [&[f64]; GROUP], x: &[f64]) -> [f64; GROUP] {
    let (lanes, rest) = S::as_simd_f64s(x);
    let [a, b, c, d] = [0, 1, 2, 3].map(|k| &S::as_simd_f64s(rows[k]).0[..lanes.len()]);
    let mut sums = [simd.splat_f64s(0.0); GROUP];
    for (k, &x) in lanes.iter().enumerate() {
        sums[0] = simd.mul_add_e_f64s(a[k], x, sums[0]);
        sums[1] = simd.mul_add_e_f64s(b[k], x, sums[1]);
        sums[2] = simd.mul_add_e_f64s(c[k], x, sums[2]);
        sums[3] = simd.mul_add_e_f64s(d[k], x, sums[3]);
    }
    let mut products = [0.0; GROUP];
    for k in 0..GROUP {
        products[k] = simd.reduce_sum_f64s(sums[k]);
    }
    for j in x.len() - rest.len()..x.len() {
        for k in 0..GROUP {
            products[k] += rows[k][j] * x[j];
        }
    }
    products
}

#[inline(always)]
fn add_group<S: Simd>(simd: S, rows: [(&[f64], f64); GROUP], gradient: &mut [f64]) {
    let n = gradient.len();
    let (lanes, rest) = S::as_mut_simd_f64s(gradient);
    let [a, b, c, d] = [0, 1, 2, 3].map(|k| &S::as_simd_f64s(rows[k].0).0[..lanes.len()]);
    let (sa, sb) = (simd.splat_f64s(rows[0].1), simd.splat_f64s(rows[1].1));
    let (sc, sd) = (simd.splat_f64s(rows[2].1), simd.splat_f64s(rows[3].1));
    for (k, sum) in lanes.iter_mut().enumerate() {
        let half = simd.mul_add_e_f64s(b[k], sb, simd.mul_add_e_f64s(a[k], sa, *sum));
        *sum = simd.mul_add_e_f64s(d[k], sd, simd.mul_add_e_f64s(c[k], sc, half));
    }
    for (j, sum) in (n - rest.len()..).zip(rest) {
        *sum += rows.iter().map(|(row, scale)| scale * row[j]).sum::<f64>();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scalar_path_agrees_with_the_dispatched_one() {
        for n in 1..=64 {
            let wave = |length: usize, pace: f64| {
                (0..length).map(|k| (k as f64 * pace + 1.0).sin()).collect::<Vec<_>>()
            };
            let (matrix, vector, x) = (wave(n * n, 0.7), wave(n, 1.3), wave(n, 2.1));
            let [wide, scalar] = [Arch::new(), Arch::Scalar].map(|arch| {
                let (mut result, scratch) = (vec![0.0; n], &mut vec![0.0; 2 * n]);
                let (matrix, vector, x, gradient) = (&matrix, &vector, &x, Some(&mut result[..]));
                let sweep = Sweep {
                    matrix,
                    vector,
                    weight: 1.5,
                    x,
                    smoothing: 0.5,
                    gradient,
                    skips: None,
                    kink_rates: &[],
                    scratch,
                };
                let value = arch.dispatch(sweep);
                result.push(value);
                result
            });
            assert!(saa_core::internal::distance(&wide, &scalar) < 1e-10, "n = {n}");
        }
    }
}
