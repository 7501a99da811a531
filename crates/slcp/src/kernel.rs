//! Value and gradient of one dense scenario in a single sweep over its matrix.
//!
//! Rows are multiplied with x one after another, an order that the processor's prefetcher follows.
//! Those that enter the gradient are queued and added four at a time while they are still in the
//! first-level cache, so memory is read once.

use crate::screen::Skips;
use pulp::{Arch, Simd, WithSimd};
use saa_core::internal::{add_scaled, dot, prefetch};
use smoothing::Smoother;

const GROUP: usize = 4;
const SHORT_ROW: usize = 128;
/// How many short rows ahead the kernel fetches.
const LOOKAHEAD: usize = 12;

/// One scenario's sweep. Its result is ‖min(x, Mx + q)‖², smoothed, times the weight.
pub(crate) struct Sweep<'a> {
    pub matrix: &'a [f64],
    /// The matrix that will be swept next, if known.
    pub upcoming: &'a [f64],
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
    if (x - w).abs() > 0.5 * smoothing {
        // Which side a row is on is a coin toss far from the solution, so this must not branch.
        (std::hint::select_unpredictable(x < w, x, w), f64::from(x < w))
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
            upcoming,
            vector,
            weight,
            x,
            smoothing,
            mut gradient,
            skips,
            kink_rates,
            scratch,
        } = self;
        let n = x.len();

        // A skipped row keeps these: its residual is xᵢ, and all of that pulls on xᵢ.
        let (residuals, own_pull) = scratch[..2 * n].split_at_mut(n);
        residuals.copy_from_slice(x);
        own_pull.copy_from_slice(x);
        let (mut queue, mut queued) = ([(x, 0.0); GROUP], 0);
        let (travelled, mut safe_until) =
            skips.map_or((0.0, None), |(travelled, rows)| (travelled, Some(rows)));
        for (i, row) in matrix.chunks_exact(n).enumerate() {
            if safe_until.as_ref().is_some_and(|safe_until| travelled < safe_until[i]) {
                continue;
            }
            if n <= SHORT_ROW {
                let ahead = if i + LOOKAHEAD < n {
                    matrix.get((i + LOOKAHEAD) * n..)
                } else {
                    upcoming.get((i + LOOKAHEAD - n) * n..)
                };
                prefetch(ahead.and_then(|rest| rest.get(..n)).unwrap_or_default());
            }
            let w = row_dot(simd, row, x) + vector[i];
            if let Some(safe_until) = &mut safe_until {
                let margin = 0.99 * (w - x[i]) - 1e-9 * vector[i].abs();
                safe_until[i] = travelled + margin / kink_rates[i];
            }
            let (value, slope) = residual(x[i], w, smoothing);
            (residuals[i], own_pull[i]) = (value, value * slope);
            queue[queued % GROUP] = (row, 2.0 * weight * value * (1.0 - slope));
            queued += usize::from(slope < 1.0);
            if queued == GROUP {
                queued = 0;
                if let Some(gradient) = &mut gradient {
                    add_group(simd, &queue, gradient);
                }
            }
        }
        if let Some(gradient) = gradient {
            if queued > 0 {
                queue[queued..].fill((x, 0.0));
                add_group(simd, &queue, gradient);
            }
            add_scaled(gradient, 2.0 * weight, own_pull);
        }
        weight * dot(residuals, residuals)
    }
}

#[inline(always)]
fn row_dot<S: Simd>(simd: S, row: &[f64], x: &[f64]) -> f64 {
    let ((row, row_rest), (x, x_rest)) = (S::as_simd_f64s(&row[..x.len()]), S::as_simd_f64s(x));
    let ((row_blocks, row_lanes), (x_blocks, x_lanes)) = (row.as_chunks::<4>(), x.as_chunks::<4>());
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (row, x) in row_blocks.iter().zip(x_blocks) {
        for k in 0..4 {
            sums[k] = simd.mul_add_e_f64s(row[k], x[k], sums[k]);
        }
    }
    for (&row, &x) in row_lanes.iter().zip(x_lanes) {
        sums[3] = simd.mul_add_e_f64s(row, x, sums[3]);
    }
    let mut rest = 0.0;
    for (row, x) in row_rest.iter().zip(x_rest) {
        rest += row * x;
    }
    rest + simd.reduce_sum_f64s(
        simd.add_f64s(simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3])),
    )
}

#[inline(always)]
fn add_group<S: Simd>(simd: S, rows: &[(&[f64], f64); GROUP], gradient: &mut [f64]) {
    let n = gradient.len();
    let (lanes, rest) = S::as_mut_simd_f64s(gradient);
    let [(a, sa), (b, sb), (c, sc), (d, sd)] = *rows;
    let (a, b, c, d) =
        (S::as_simd_f64s(a).0, S::as_simd_f64s(b).0, S::as_simd_f64s(c).0, S::as_simd_f64s(d).0);
    let (sa, sb, sc, sd) =
        (simd.splat_f64s(sa), simd.splat_f64s(sb), simd.splat_f64s(sc), simd.splat_f64s(sd));
    for ((((sum, &a), &b), &c), &d) in lanes.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        let half = simd.mul_add_e_f64s(b, sb, simd.mul_add_e_f64s(a, sa, *sum));
        *sum = simd.mul_add_e_f64s(d, sd, simd.mul_add_e_f64s(c, sc, half));
    }
    for (j, sum) in (n - rest.len()..).zip(rest) {
        for (row, scale) in rows {
            *sum += scale * row[j];
        }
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
                    upcoming: &[],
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
