//! Arithmetic on slices.

use std::cell::RefCell;

/// The inner product, summed in eight lanes so that it vectorises.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    let [s0, s1, s2, s3] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    a_rest.iter().zip(b_rest).fold((s0 + s2) + (s1 + s3), |sum, (a, b)| sum + a * b)
}

/// The Euclidean norm, without overflow or underflow.
pub fn norm(a: &[f64]) -> f64 {
    let plain = dot(a, a).sqrt();
    if (1e-140..1e140).contains(&plain) || plain.is_nan() {
        return plain;
    }
    a.iter().fold(0.0, |norm, v| v.hypot(norm))
}

/// The largest magnitude.
pub fn max_norm(a: &[f64]) -> f64 {
    a.iter().fold(0.0, |largest, v| v.abs().max(largest))
}

/// The Euclidean distance.
pub fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// `target += scale · a`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], scale: f64, a: &[f64]) {
    target.iter_mut().zip(a).for_each(|(target, a)| *target += scale * a);
}

/// `difference = a − b`.
pub fn subtract(difference: &mut Vec<f64>, a: &[f64], b: &[f64]) {
    difference.clear();
    difference.extend(a.iter().zip(b).map(|(a, b)| a - b));
}

/// Asks for these numbers to be brought into the cache.
///
/// The processor's own prefetcher falls behind on rows with arithmetic between them: without this,
/// a sweep of complementarity scenarios takes a quarter to a half longer.
#[inline(always)]
pub fn prefetch(numbers: &[f64]) {
    numbers.iter().step_by(8).for_each(|line| prefetch_line(line));
}

/// The same for the cache line at an address, which need not be valid.
#[inline(always)]
pub fn prefetch_line(address: *const f64) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch changes nothing and never faults, and every x86-64 processor has it.
    #[allow(unsafe_code)]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

/// Lends `length` zeros from this thread's pool, so that evaluations need not allocate.
#[inline(always)]
pub fn with_scratch<T>(length: usize, work: impl FnOnce(&mut [f64]) -> T) -> T {
    thread_local!(static POOL: RefCell<Vec<Vec<f64>>> = const { RefCell::new(Vec::new()) });
    let mut buffer = POOL.with_borrow_mut(Vec::pop).unwrap_or_default();
    buffer.clear();
    buffer.resize(length, 0.0);
    let result = work(&mut buffer);
    POOL.with_borrow_mut(|pool| pool.push(buffer));
    result
}
