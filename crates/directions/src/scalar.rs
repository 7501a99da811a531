//! Directions that scale the gradient and keep no matrix.

use crate::{Direction, curvature, scale_into};
use saa_linalg::dot;
use serde::{Deserialize, Serialize};

/// p = −g.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct NegativeGradient;

impl Direction for NegativeGradient {
    fn direction(&mut self, _: &[f64], gradient: &[f64], direction: &mut [f64]) {
        scale_into(direction, -1.0, gradient);
    }
}

/// p = −γg with the step of Barzilai and Borwein, γ = sᵀs/sᵀy. It starts at γ = 1 and keeps the
/// last γ when sᵀy ≤ 0.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Spectral {
    /// γ, before it is clamped.
    scale: f64,
    least: f64,
    most: f64,
}

impl Default for Spectral {
    fn default() -> Self {
        Self { scale: 1.0, least: 0.0, most: f64::MAX }
    }
}

impl Spectral {
    /// Keeps γ from `least` to `most`.
    pub fn clamped(self, least: f64, most: f64) -> Self {
        Self { least, most, ..self }
    }
}

impl Direction for Spectral {
    fn direction(&mut self, _: &[f64], gradient: &[f64], direction: &mut [f64]) {
        scale_into(direction, -self.scale.max(self.least).min(self.most), gradient);
    }

    fn update(&mut self, s: &[f64], y: &[f64]) {
        self.scale = curvature(s, y).map_or(self.scale, |sy| dot(s, s) / sy);
    }

    fn reset(&mut self) {
        self.scale = 1.0;
    }
}

/// The affine-scaling Barzilai-Borwein direction for x ≥ 0, which a full step never leaves:
/// equations (18) and (19) of Krejić, Krklec Jerinkić and Rapajić, with α_min = 0.1 and τ = 10⁻⁶.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct AffineScaling {
    /// α_k, before it is raised to α_min.
    curvature: f64,
    iteration: u64,
}

impl AffineScaling {
    /// α_min, which keeps a step within ten times the gradient.
    const LEAST_CURVATURE: f64 = 0.1;
    /// τ: a variable this small goes straight to zero if the gradient pushes it there.
    const NEAR_ZERO: f64 = 1e-6;
}

impl Direction for AffineScaling {
    fn direction(&mut self, x: &[f64], gradient: &[f64], direction: &mut [f64]) {
        let curvature = self.curvature.max(Self::LEAST_CURVATURE);
        for ((direction, &x), &g) in direction.iter_mut().zip(x).zip(gradient) {
            *direction = if g <= 0.0 {
                -g / curvature
            } else if x > Self::NEAR_ZERO {
                -g / (curvature + g / x)
            } else {
                -x
            };
        }
    }

    fn update(&mut self, s: &[f64], y: &[f64]) {
        self.iteration += 1;
        // Two long steps alternate with two short ones.
        let ratio =
            if self.iteration % 4 < 2 { dot(s, y) / dot(s, s) } else { dot(y, y) / dot(s, y) };
        self.curvature = if ratio.is_finite() { ratio } else { 0.0 };
    }

    fn reset(&mut self) {
        self.curvature = 0.0;
    }
}
