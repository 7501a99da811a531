//! The box l ≤ x ≤ u, and the residual of a row in it: the median of x − l, x − u and w = Mx + q.

use saa_core::method::Region;
use saa_core::{Error, FeasibleSet};
use smoothing::Smoother;

pub(crate) struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    orthant: bool,
}

/// A row's residual as a function of xᵢ and wᵢ.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Residual {
    pub value: f64,
    /// The derivative in xᵢ. That in wᵢ is one minus it.
    pub slope: f64,
    /// The second derivative in xᵢ − wᵢ.
    pub curvature: f64,
}

/// The values of w at which a row's residual passes from w to the distance from a bound.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kinks {
    /// x − u.
    pub low: f64,
    /// x − l.
    pub high: f64,
}

impl Bounds {
    /// x ≥ 0.
    pub fn orthant(dimension: usize) -> Self {
        Self { lower: vec![0.0; dimension], upper: vec![f64::INFINITY; dimension], orthant: true }
    }

    pub fn new(dimension: usize, lower: &[f64], upper: &[f64]) -> Result<Self, Error> {
        Region::new(&FeasibleSet::bounds(lower, upper), dimension)?;
        let orthant = lower.iter().all(|&l| l == 0.0) && upper.iter().all(|&u| u == f64::INFINITY);
        Ok(Self { lower: lower.to_vec(), upper: upper.to_vec(), orthant })
    }

    pub fn is_orthant(&self) -> bool {
        self.orthant
    }

    pub fn feasible_set(&self) -> FeasibleSet {
        FeasibleSet::bounds(&self.lower, &self.upper)
    }

    #[inline(always)]
    pub fn clamp(&self, i: usize, x: f64) -> f64 {
        x.clamp(self.lower[i], self.upper[i])
    }

    /// Whether `x` lies strictly between the bounds of variable `i`.
    pub fn is_inside(&self, i: usize, x: f64) -> bool {
        self.lower[i] < x && x < self.upper[i]
    }

    /// The projection of `x + length · direction`.
    pub fn moved(&self, x: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|i| self.clamp(i, x[i] + length * direction[i])).collect()
    }

    #[inline(always)]
    pub fn kinks(&self, i: usize, x: f64) -> Kinks {
        Kinks { low: x - self.upper[i], high: x - self.lower[i] }
    }

    /// The kinks of each row at `x`.
    #[inline(always)]
    pub fn all_kinks(&self, x: &[f64]) -> impl Iterator<Item = Kinks> {
        let ends = self.lower.iter().zip(&self.upper);
        x.iter().zip(ends).map(|(x, (lower, upper))| Kinks { low: x - upper, high: x - lower })
    }

    /// The residual of row `i`, smoothed with the uniform density.
    #[inline(always)]
    pub fn residual(&self, i: usize, x: f64, w: f64, smoothing: f64) -> Residual {
        let kinks = self.kinks(i, x);
        if kinks.is_beyond(w, smoothing) { kinks.exact(w) } else { kinks.smoothed(w, smoothing) }
    }
}

impl Kinks {
    /// The median, which is NaN if `w` is. At a kink the slope is the mean of the two sides.
    #[inline(always)]
    pub fn exact(self, w: f64) -> Residual {
        let capped = if self.high < w { self.high } else { w };
        let value = if capped < self.low { self.low } else { capped };
        let beyond = |a: f64, b: f64| if a == b { 0.5 } else { f64::from(a < b) };
        Residual { value, slope: beyond(self.high, w) + beyond(w, self.low), curvature: 0.0 }
    }

    /// The median, smoothed with the uniform density.
    #[inline(always)]
    pub fn smoothed(self, w: f64, smoothing: f64) -> Residual {
        self.rounded(w, |distance| {
            let tail = Smoother::Uniform.plus(-distance, smoothing);
            Residual { value: tail.value, slope: tail.slope, curvature: tail.curvature }
        })
    }

    /// The median, smoothed as by [`Smoother::Chks`], but without a branch so that loops vectorise.
    #[inline(always)]
    pub fn chks(self, w: f64, smoothing: f64) -> Residual {
        self.rounded(
            w,
            #[inline(always)]
            |distance| {
                let tail = Smoother::chks_tail(distance, smoothing, f64::sqrt);
                Residual { value: tail.value, slope: tail.slope, curvature: tail.curvature }
            },
        )
    }

    /// The median with each kink rounded off, as in Gabriel and Moré, "Smoothing of mixed
    /// complementarity problems". `tail` gives a smoothed max(t, 0) at this distance below 0.
    #[inline(always)]
    fn rounded(self, w: f64, tail: impl Fn(f64) -> Residual) -> Residual {
        let high = tail((w - self.high).abs());
        let low = tail((w - self.low).abs());
        let high_slope = if self.high < w { 1.0 - high.slope } else { high.slope };
        let low_slope = if w < self.low { 1.0 - low.slope } else { low.slope };
        Residual {
            value: self.exact(w).value - high.value + low.value,
            slope: high_slope + low_slope,
            curvature: low.curvature - high.curvature,
        }
    }

    /// Whether the residual is `w` itself, so that the row of the matrix is active.
    #[inline(always)]
    pub fn enclose(self, w: f64) -> bool {
        (self.low < w) & (w <= self.high)
    }

    /// Whether `w` is too far from both kinks for the uniform smoothing to reach it.
    #[inline(always)]
    pub fn is_beyond(self, w: f64, smoothing: f64) -> bool {
        self.distance(w) > 0.5 * smoothing
    }

    /// How far `w` is from the nearer kink.
    #[inline(always)]
    pub fn distance(self, w: f64) -> f64 {
        let to_high = (w - self.high).abs();
        let to_low = (w - self.low).abs();
        if to_low < to_high { to_low } else { to_high }
    }
}
