use saa_core::Stop;
use saa_core::method::Run;
use saa_linalg::{
    BoxQuadratic, add_rank_two, add_scaled, dot, identity, multiply, subtract, with_scratch,
};
use serde::{Deserialize, Serialize};

/// Powell's damping: an update keeps at least this share of the curvature along the step.
const LEAST_KEPT: f64 = 0.2;

/// A dense positive semidefinite Hessian estimate B, for steps that respect constraints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Model {
    /// B, row by row.
    hessian: Vec<f64>,
}

impl Model {
    /// B = scale · I.
    pub fn scaled_identity(n: usize, scale: f64) -> Self {
        Self { hessian: identity(n, scale) }
    }

    /// B from its n × n entries.
    pub fn new(hessian: Vec<f64>) -> Self {
        Self { hessian }
    }

    /// B, row by row.
    pub fn hessian(&self) -> &[f64] {
        &self.hessian
    }

    /// Multiplies row and column i by `factors[i]`.
    pub fn rescale(&mut self, factors: &[f64]) {
        for (row, row_factor) in self.hessian.chunks_mut(factors.len().max(1)).zip(factors) {
            row.iter_mut().zip(factors).for_each(|(entry, factor)| *entry *= row_factor * factor);
        }
    }

    /// The BFGS update with Powell's damping, which keeps B definite whatever y is.
    pub fn update(&mut self, s: &[f64], y: &[f64]) {
        self.update_keeping(LEAST_KEPT, s, y);
    }

    /// The same, keeping at least this `share` of the curvature along the step.
    pub fn update_keeping(&mut self, share: f64, s: &[f64], y: &[f64]) {
        with_scratch(2 * s.len(), |scratch| {
            let (predicted, damped) = scratch.split_at_mut(s.len());
            multiply(&self.hessian, s, predicted);
            let sbs = dot(s, predicted);
            let sy = dot(s, y);
            let trust = if sy >= share * sbs { 1.0 } else { (1.0 - share) * sbs / (sbs - sy) };
            add_scaled(damped, trust, y);
            add_scaled(damped, 1.0 - trust, predicted);
            let sy = dot(s, damped);
            let can_remove = sbs > 0.0 && sbs.is_normal();
            let can_add = sy.is_normal() && (dot(damped, damped) / sy).is_finite();
            if can_remove && can_add {
                add_rank_two(
                    &mut self.hessian,
                    [(damped, sy, damped), (predicted, -sbs, predicted)],
                );
            }
        });
    }

    /// Writes the step from `x` to the model's minimum in the box. False if there is none.
    pub fn step(
        &self,
        run: &mut Run,
        x: &[f64],
        gradient: &[f64],
        step: &mut [f64],
    ) -> Result<bool, Stop> {
        let mut lower = Vec::new();
        let mut upper = Vec::new();
        subtract(&mut lower, run.region().lower(), x);
        subtract(&mut upper, run.region().upper(), x);
        step.fill(0.0);
        let program = BoxQuadratic {
            quadratic: &self.hessian,
            linear: gradient,
            lower: &lower,
            upper: &upper,
        };
        run.with_deadline(|proceed| program.minimize_while(step, proceed))
    }
}
