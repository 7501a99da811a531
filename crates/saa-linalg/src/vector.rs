//! Arithmetic on slices.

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
    /// The norms whose squares lose no digit.
    const SAFE: std::ops::Range<f64> = 1e-140..1e140;
    let plain = dot(a, a).sqrt();
    if SAFE.contains(&plain) || plain.is_nan() {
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
