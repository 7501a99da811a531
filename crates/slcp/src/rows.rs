//! Arithmetic on the rows of dense matrices, at the pace at which memory delivers them.

use pulp::{Arch, Simd, WithSimd};
use saa_linalg::{add_scaled, prefetch_line};

/// The rows added to a gradient at a time.
pub(crate) const GROUP: usize = 4;
/// How many entries ahead to fetch: about what memory delivers in twice its latency.
pub(crate) const LOOKAHEAD: usize = 1280;
/// The entries in a cache line.
const LINE: usize = 8;

/// Runs `work`, which must be `#[inline(always)]`, with the widest instructions. Given a closure
/// itself, `Arch` calls it by way of a shim that may be compiled without them.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnMut() -> T) -> T {
    struct Work<F>(F);
    impl<T, F: FnMut() -> T> WithSimd for Work<F> {
        type Output = T;

        #[inline(always)]
        fn with_simd<S: Simd>(mut self, _: S) -> T {
            (self.0)()
        }
    }
    Arch::new().dispatch(Work(work))
}

/// `product = matrix · x`.
pub(crate) fn multiply(matrix: &[f64], x: &[f64], product: &mut [f64]) {
    struct Multiply<'a>(&'a [f64], &'a [f64], &'a mut [f64]);
    impl WithSimd for Multiply<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(matrix, x, product) = self;
            for (row, entry) in matrix.chunks_exact(x.len()).zip(product) {
                *entry = row_dot(simd, row, x, row.as_ptr().wrapping_add(LOOKAHEAD));
            }
        }
    }
    Arch::new().dispatch(Multiply(matrix, x, product));
}

/// `sum += weight · matrix`.
pub(crate) fn accumulate(sum: &mut [f64], weight: f64, matrix: &[f64]) {
    vectorised(
        #[inline(always)]
        || add_scaled(sum, weight, matrix),
    );
}

/// Writes the places of the `flags` that are set, and gives that part of `places`. A row's side of
/// its kink is close to a coin toss, so this does not branch on a flag.
#[inline(always)]
pub(crate) fn list_flagged<'p>(flags: &[bool], places: &'p mut [usize]) -> &'p mut [usize] {
    // Near the solution most scenarios have none, and this test vectorises.
    if !flags.iter().fold(false, |any, flag| any | flag) {
        return &mut [];
    }
    let mut count = 0;
    for (i, &flag) in flags.iter().enumerate() {
        places[count] = i;
        count += usize::from(flag);
    }
    &mut places[..count]
}

/// Also fetches the row at `later`, a line for each line read and in order. In bursts the requests
/// queue up, and out of order they mislead the processor's own prefetcher.
#[inline(always)]
pub(crate) fn row_dot<S: Simd>(simd: S, row: &[f64], x: &[f64], mut later: *const f64) -> f64 {
    let block = 4 * size_of::<S::f64s>() / size_of::<f64>();
    let mut fetch = |entries: usize| {
        (0..entries).step_by(LINE).for_each(|offset| prefetch_line(later.wrapping_add(offset)));
        later = later.wrapping_add(entries);
    };
    let left_over = x.len() % block;
    let (row, row_rest) = S::as_simd_f64s(&row[..x.len()]);
    let (x, x_rest) = S::as_simd_f64s(x);
    let (row_blocks, row_lanes) = row.as_chunks::<4>();
    let (x_blocks, x_lanes) = x.as_chunks::<4>();
    let mut sums = [simd.splat_f64s(0.0); 4];
    for (row, x) in row_blocks.iter().zip(x_blocks) {
        fetch(block);
        for k in 0..4 {
            sums[k] = simd.mul_add_e_f64s(row[k], x[k], sums[k]);
        }
    }
    fetch(LINE);
    if left_over > LINE {
        fetch(LINE);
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

/// Adds each row, times its scale, to the gradient.
#[inline(always)]
pub(crate) fn add_group<S: Simd>(simd: S, rows: &[(&[f64], f64); GROUP], gradient: &mut [f64]) {
    let n = gradient.len();
    let (lanes, rest) = S::as_mut_simd_f64s(gradient);
    let [(a, sa), (b, sb), (c, sc), (d, sd)] = *rows;
    let (a, a_rest) = S::as_simd_f64s(&a[..n]);
    let (b, b_rest) = S::as_simd_f64s(&b[..n]);
    let (c, c_rest) = S::as_simd_f64s(&c[..n]);
    let (d, d_rest) = S::as_simd_f64s(&d[..n]);
    let va = simd.splat_f64s(sa);
    let vb = simd.splat_f64s(sb);
    let vc = simd.splat_f64s(sc);
    let vd = simd.splat_f64s(sd);
    for ((((sum, &a), &b), &c), &d) in lanes.iter_mut().zip(a).zip(b).zip(c).zip(d) {
        let half = simd.mul_add_e_f64s(b, vb, simd.mul_add_e_f64s(a, va, *sum));
        *sum = simd.mul_add_e_f64s(d, vd, simd.mul_add_e_f64s(c, vc, half));
    }
    for (j, sum) in rest.iter_mut().enumerate() {
        *sum = *sum + sa * a_rest[j] + sb * b_rest[j] + sc * c_rest[j] + sd * d_rest[j];
    }
}
