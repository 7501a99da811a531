//! Smooth stand-ins for `max(t, 0)`, `min(a, b)` and `|t|`, with derivatives and error bounds.
//!
//! ```
//! use smoothing::Smoother;
//!
//! let plus = Smoother::Logistic.plus(0.3, 0.01);
//! assert!((plus.value - 0.3).abs() <= Smoother::Logistic.error_bound(0.01));
//! assert!(plus.slope > 0.99);
//! ```
//!
//! Each function is the exact one plus a correction that decays away from the kink, so nothing
//! overflows or cancels at tiny μ or huge arguments. At μ = 0 it is the exact function, whose
//! slope at the kink is the mean of the two sides.
#![no_std]

use core::f64::consts::{FRAC_1_SQRT_2, LN_2};

/// The standard normal density at zero.
const NORMAL_PEAK: f64 = 0.398_942_280_401_432_7;

/// A way to round off the kink of `max(t, 0)`.
///
/// The first four are the family of Chen and Mangasarian: `E max(t − μs, 0)` for a density of `s`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Smoother {
    /// Uniform on (−½, ½): a quadratic piece, and exact where |t| ≥ μ/2.
    Uniform,
    /// Logistic: the softplus function μ ln(1 + exp(t/μ)).
    Logistic,
    /// Standard normal.
    Normal,
    /// Chen, Harker, Kanzow and Smale: (t + √(t² + 4μ²))/2.
    Chks,
    /// The minimiser of (y − t)²/2 − μ ln y, which is (t + √(t² + 4μ))/2.
    LogBarrier,
}

/// A smoothed value with its first two derivatives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Smoothed {
    /// The function's value.
    pub value: f64,
    /// The derivative in the first argument.
    pub slope: f64,
    /// The second derivative in the first argument.
    pub curvature: f64,
}

impl Smoother {
    /// Smooths `max(t, 0)` from above.
    #[inline]
    pub fn plus(self, t: f64, smoothing: f64) -> Smoothed {
        let tail = self.tail(t.abs(), smoothing);
        if t <= 0.0 {
            tail
        } else {
            Smoothed { value: t + tail.value, slope: 1.0 - tail.slope, ..tail }
        }
    }

    /// Smooths `min(a, b)` from below. The derivative in `b` is `1 − slope`.
    #[inline]
    pub fn min(self, a: f64, b: f64, smoothing: f64) -> Smoothed {
        let tail = self.tail((a - b).abs(), smoothing);
        let (least, slope) =
            if a < b || a.is_nan() { (a, 1.0 - tail.slope) } else { (b, tail.slope) };
        Smoothed { value: least - tail.value, slope, curvature: -tail.curvature }
    }

    /// Smooths `|t|` from above, as `plus(t) + plus(−t)`.
    #[inline]
    pub fn abs(self, t: f64, smoothing: f64) -> Smoothed {
        let tail = self.tail(t.abs(), smoothing);
        Smoothed {
            value: t.abs() + 2.0 * tail.value,
            slope: (1.0 - 2.0 * tail.slope).copysign(t),
            curvature: 2.0 * tail.curvature,
        }
    }

    /// The largest error of [`plus`](Self::plus) and [`min`](Self::min), reached at the kink.
    /// That of [`abs`](Self::abs) is twice as large.
    pub fn error_bound(self, smoothing: f64) -> f64 {
        self.tail(0.0, smoothing).value
    }

    /// [`Chks`](Self::Chks) `plus(−distance)` for a distance of at least 0 and a μ from 10⁻⁷⁰ to 10⁷⁰,
    /// without a branch, so that loops vectorise. Pass `f64::sqrt`, which needs `std`.
    #[inline(always)]
    pub fn chks_tail(distance: f64, smoothing: f64, sqrt: impl Fn(f64) -> f64) -> Smoothed {
        /// Stands in for an infinite distance, and its cube is a normal number.
        const FAR: f64 = 1e80;
        let distance = if distance < FAR { distance } else { FAR };
        let width = 2.0 * smoothing * smoothing;
        let root = sqrt(distance * distance + 2.0 * width);
        let reciprocal = (root * (root + distance)).recip();
        let per_root = reciprocal * (root + distance);
        Smoothed {
            value: width * (reciprocal * root),
            slope: width * reciprocal,
            curvature: width * per_root * per_root * per_root,
        }
    }

    /// The smoothed plus function at `−distance`, where the exact one is zero.
    #[inline]
    fn tail(self, distance: f64, smoothing: f64) -> Smoothed {
        let flat = |slope| Smoothed { value: 0.0, slope, curvature: 0.0 };
        if !(smoothing > 0.0 && distance.is_finite()) {
            return flat(if distance == 0.0 { 0.5 } else { 0.0 });
        }
        let width = if self == Self::LogBarrier { libm::sqrt(smoothing) } else { smoothing };
        let z = distance / width;
        let (value, slope, density) = match self {
            Self::Uniform if z < 0.5 => (0.5 * (0.5 - z) * (0.5 - z), 0.5 - z, 1.0),
            Self::Logistic if z == 0.0 => (LN_2, 0.5, 0.25),
            Self::Logistic => {
                let odds = libm::exp(-z);
                let slope = odds / (1.0 + odds);
                (libm::log1p(odds), slope, slope * (1.0 - slope))
            }
            Self::Normal if z < 37.0 => {
                let density = NORMAL_PEAK * libm::exp(-0.5 * z * z);
                let slope = 0.5 * libm::erfc(z * FRAC_1_SQRT_2);
                (density - z * slope, slope, density)
            }
            Self::Chks | Self::LogBarrier if z < 1e150 => {
                let root = libm::sqrt(z * z + 4.0);
                let value = 2.0 / (root + z);
                (value, value / root, 2.0 / (root * root * root))
            }
            _ => return flat(0.0),
        };
        Smoothed { value: width * value, slope, curvature: density / width }
    }
}
