//! The inner problem: minimise ½wᵀCw − ηrᵀw with Σw = 1 and a ≤ w ≤ b.

use super::Market;
use saa_linalg::{BoxQuadratic, max_norm};

/// The penalty on the budget, relative to the objective's entries. Each update of the multiplier
/// divides the error by about this much, and the box solver loses as much accuracy.
const BUDGET_PENALTY: f64 = 100.0;
/// The weights sum to 1 within the rounding of a few hundred terms.
const BUDGET_TOLERANCE: f64 = 1e-13;
/// Seven updates usually do; more are needed only where rounding keeps the sum off 1.
const MAX_UPDATES: usize = 50;

pub(super) struct Markowitz<'a> {
    pub market: &'a Market,
    /// −ηr.
    pub linear: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl<'a> Markowitz<'a> {
    /// The problem for x = (a₁, b₂, η).
    pub fn new(market: &'a Market, x: &[f64]) -> Self {
        let mut lower = vec![0.0; market.assets()];
        let mut upper = vec![1.0; market.assets()];
        lower[0] = x[0].clamp(0.0, 1.0);
        if let Some(second) = upper.get_mut(1) {
            *second = x[1].clamp(0.0, 1.0);
        }
        let risk_tolerance = x[2];
        let linear = market.mean.iter().map(|mean| -risk_tolerance * mean).collect();
        Self { market, linear, lower, upper }
    }

    /// The size of the objective's entries.
    pub fn scale(&self) -> f64 {
        max_norm(&self.market.covariance) + max_norm(&self.linear)
    }

    /// The exact solution, by the method of multipliers on the budget constraint.
    pub fn exact(&self) -> Vec<f64> {
        let penalty = BUDGET_PENALTY * self.scale();
        let quadratic: Vec<f64> =
            self.market.covariance.iter().map(|entry| entry + penalty).collect();
        let mut linear: Vec<f64> = self.linear.iter().map(|entry| entry - penalty).collect();
        let mut weights = self.lower.clone();
        for _ in 0..MAX_UPDATES {
            let (lower, upper) = (&self.lower, &self.upper);
            BoxQuadratic { quadratic: &quadratic, linear: &linear, lower, upper }
                .minimize(&mut weights);
            let excess = weights.iter().sum::<f64>() - 1.0;
            if excess.abs() <= BUDGET_TOLERANCE {
                break;
            }
            linear.iter_mut().for_each(|entry| *entry += penalty * excess);
        }
        weights
    }
}
