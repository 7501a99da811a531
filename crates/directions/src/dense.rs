//! Quasi-Newton directions with a dense inverse Hessian H.

use crate::{Direction, curvature};
use saa_linalg::{add_rank_two, add_scaled, dot, identity, multiply, norm, with_scratch};
use serde::{Deserialize, Serialize};

/// The most variables for a method with n × n matrices, which then take 200 MB each.
pub const MAX_DENSE: usize = 5000;
/// SR1 divides by (s − Hy)ᵀy, so it skips a pair whose cosine is below this (Nocedal and Wright).
const LEAST_SR1_COSINE: f64 = 1e-8;

/// p = −Hg with the BFGS update of H, from H₀ = I. Pairs with sᵀy ≤ 0 are skipped.
///
/// H is kept as γP + R, where P is what the updates have left of H₀ and R what they have added.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Bfgs {
    rescale: bool,
    /// γ.
    scale: f64,
    /// P, or nothing before the first update.
    prior: Vec<f64>,
    /// R.
    learnt: Vec<f64>,
}

impl Bfgs {
    /// Resets H₀ to γI, γ = sᵀs/sᵀy, after every step, as if it had been so from the start. The
    /// directions not yet explored then follow the latest curvature rather than the first.
    pub fn rescaled() -> Self {
        Self { rescale: true, ..Self::default() }
    }

    /// H, or nothing before the first update.
    pub fn inverse_hessian(&self) -> Vec<f64> {
        self.prior.iter().zip(&self.learnt).map(|(p, r)| self.scale * p + r).collect()
    }
}

impl Direction for Bfgs {
    fn direction(&mut self, _: &[f64], gradient: &[f64], direction: &mut [f64]) {
        let n = gradient.len();
        if self.prior.len() != n * n {
            return crate::scale_into(direction, -1.0, gradient);
        }
        multiply(&self.prior, gradient, direction);
        with_scratch(n, |learnt| {
            multiply(&self.learnt, gradient, learnt);
            direction.iter_mut().zip(learnt).for_each(|(p, r)| *p = -self.scale * *p - *r);
        });
    }

    fn update(&mut self, s: &[f64], y: &[f64]) {
        let Some(sy) = curvature(s, y) else { return };
        let n = s.len();
        if self.prior.len() != n * n {
            self.prior = identity(n, 1.0);
            self.learnt = identity(n, 0.0);
        }
        self.scale = if self.rescale { dot(s, s) / sy } else { 1.0 };
        update_part(&mut self.prior, 0.0, s, y, sy);
        update_part(&mut self.learnt, 1.0, s, y, sy);
    }

    fn reset(&mut self) {
        self.prior.clear();
    }

    fn max_dimension(&self) -> usize {
        MAX_DENSE
    }
}

/// A ← VAVᵀ + weight·ssᵀ/sᵀy, with V = I − syᵀ/sᵀy.
fn update_part(matrix: &mut [f64], weight: f64, s: &[f64], y: &[f64], sy: f64) {
    // It equals A − (suᵀ + usᵀ)/sᵀy for u = Ay − ½(yᵀAy/sᵀy + weight)s.
    with_scratch(s.len(), |u| {
        multiply(matrix, y, u);
        add_scaled(u, -0.5 * (dot(y, u) / sy + weight), s);
        add_rank_two(matrix, [(s, -sy, u), (u, -sy, s)]);
    });
}

/// p = −Hg with the symmetric rank-one update of H, from H₀ = I. It need not point downhill.
/// An update with a nearly zero denominator is skipped, and by default so is one with sᵀy ≤ 0.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sr1 {
    inverse: Vec<f64>,
    any_curvature: bool,
}

impl Sr1 {
    /// Learns negative curvature too, as Krejić and Krklec Jerinkić do. Under a rule that takes any
    /// direction, it can then converge to a maximum or a saddle point.
    pub fn unguarded() -> Self {
        Self { any_curvature: true, ..Self::default() }
    }

    fn inverse(&mut self, n: usize) -> &mut [f64] {
        if self.inverse.len() != n * n {
            self.inverse = identity(n, 1.0);
        }
        &mut self.inverse
    }
}

impl Direction for Sr1 {
    fn direction(&mut self, _: &[f64], gradient: &[f64], direction: &mut [f64]) {
        multiply(self.inverse(gradient.len()), gradient, direction);
        direction.iter_mut().for_each(|entry| *entry = -*entry);
    }

    fn update(&mut self, s: &[f64], y: &[f64]) {
        if !self.any_curvature && curvature(s, y).is_none() {
            return;
        }
        let inverse = self.inverse(s.len());
        with_scratch(s.len(), |miss| {
            // H ← H + mmᵀ/(−mᵀy), for the miss m = Hy − s.
            multiply(inverse, y, miss);
            add_scaled(miss, -1.0, s);
            let denominator = -dot(miss, y);
            if denominator.abs() > LEAST_SR1_COSINE * norm(miss) * norm(y) {
                for (row, entry) in inverse.chunks_mut(s.len()).zip(&*miss) {
                    add_scaled(row, entry / denominator, miss);
                }
            }
        });
    }

    fn reset(&mut self) {
        self.inverse.clear();
    }

    fn max_dimension(&self) -> usize {
        MAX_DENSE
    }
}
