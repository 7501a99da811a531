//! The one number by which points are ranked: the objective plus an exact penalty on violations.

use crate::site::Site;
use saa_core::method::{Run, violation};
use serde::{Deserialize, Serialize};

/// A weight is this many times its multiplier, which is the least at which the penalty is exact.
const WEIGHT_PER_MULTIPLIER: f64 = 2.0;
/// The weights grow by this factor when the best point for them is infeasible, up to a limit at
/// which the objective no longer counts.
const STIFFENING: f64 = 10.0;
const MOST_STIFFNESS: f64 = 1e9;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Merit {
    pub is_equality: Vec<bool>,
    /// 0 until the constraint's units are known.
    pub weights: Vec<f64>,
    pub multipliers: Vec<f64>,
    /// A factor on all the weights.
    pub stiffness: f64,
}

impl Merit {
    pub fn new(run: &Run) -> Self {
        let is_equality = run.equalities().to_vec();
        let zeros = vec![0.0; is_equality.len()];
        Self { is_equality, weights: zeros.clone(), multipliers: zeros, stiffness: 1.0 }
    }

    pub fn constraints(&self) -> usize {
        self.weights.len()
    }

    /// By how much a value of constraint k breaks it.
    pub fn violation(&self, k: usize, value: f64) -> f64 {
        violation(self.is_equality[k], value).max(0.0)
    }

    pub fn violations<'a>(&'a self, site: &'a Site) -> impl Iterator<Item = f64> + 'a {
        (0..self.constraints()).map(|k| self.violation(k, site.output(k + 1)))
    }

    pub fn penalty(&self, violations: impl Iterator<Item = f64>) -> f64 {
        let weighted = violations.zip(&self.weights).map(|(violation, weight)| violation * weight);
        self.stiffness * weighted.sum::<f64>()
    }

    /// NaN for a site that failed.
    pub fn of(&self, site: &Site) -> f64 {
        site.output(0) + self.penalty(self.violations(site)) + site.doubt
    }

    /// The changes of the merit that rounding alone can make.
    pub fn rounding(&self, site: &Site) -> f64 {
        // A mean near 0 still has the rounding of its terms. `max` drops the NaN of one sample.
        let of_terms = site.point.moments().standard_error().max(0.0);
        let of_terms = if self.constraints() == 0 { of_terms } else { 0.0 };
        4.0 * f64::EPSILON * (self.of(site).abs() + of_terms)
    }

    /// f + λᵀc, given each output.
    pub fn lagrangian(&self, output: impl Fn(usize) -> f64) -> f64 {
        let terms = self.multipliers.iter().enumerate().map(|(k, weight)| weight * output(k + 1));
        output(0) + terms.sum::<f64>()
    }

    /// The deviation of f + λᵀc, given the variance of each output.
    pub fn deviation(&self, variance: impl Fn(usize) -> f64) -> f64 {
        let terms = self
            .multipliers
            .iter()
            .enumerate()
            .map(|(k, weight)| weight * weight * variance(k + 1));
        (variance(0) + terms.sum::<f64>()).sqrt()
    }

    /// The merit with the least weights that are exact.
    pub fn lightest(&self) -> Self {
        let weights = self.multipliers.iter().map(|multiplier| multiplier.abs()).collect();
        Self { weights, stiffness: 1.0, ..self.clone() }
    }

    /// Takes a new multiplier of constraint k. `exchange_rate` is the objective's change over the
    /// stencil for each unit of the constraint's, which stands in until the constraint binds.
    pub fn learn(&mut self, k: usize, multiplier: f64, exchange_rate: f64) {
        self.multipliers[k] = multiplier;
        let needed = WEIGHT_PER_MULTIPLIER * multiplier.abs();
        let weight = &mut self.weights[k];
        if *weight == 0.0 {
            *weight = WEIGHT_PER_MULTIPLIER * exchange_rate;
        }
        // Powell's rule: up at once, and down by halves.
        if needed > 0.0 {
            *weight = needed.max(0.5 * (*weight + needed));
        }
    }

    /// Raises the weights, unless they are at their limit.
    pub fn stiffen(&mut self) -> bool {
        let below_limit = self.stiffness < MOST_STIFFNESS;
        if below_limit {
            self.stiffness *= STIFFENING;
        }
        below_limit
    }
}
