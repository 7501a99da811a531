use crate::{Direction, curvature, scale_into};
use saa_linalg::{add_scaled, dot, with_scratch};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;

/// More pairs than this seldom repay their cost.
const DEFAULT_MEMORY: usize = 10;
/// A pair with less of its curvature in the free variables says nothing about them.
const LEAST_FREE_SHARE: f64 = 1e-8;

/// Limited-memory BFGS (Nocedal), in time and memory linear in the dimension.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lbfgs {
    memory: usize,
    /// Steps s with the change y of the gradient along them, the newest first.
    pairs: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl Default for Lbfgs {
    fn default() -> Self {
        Self::new(DEFAULT_MEMORY)
    }
}

impl Lbfgs {
    /// Remembers the last `memory` steps, at least one. The default is 10.
    pub fn new(memory: usize) -> Self {
        Self { memory: memory.max(1), pairs: VecDeque::new() }
    }

    /// Multiplies `vector` by the inverse Hessian of the problem in which the `fixed` variables do
    /// not move.
    pub fn apply(&self, fixed: &[usize], vector: &mut [f64]) {
        let free_dot =
            |a: &[f64], b: &[f64]| dot(a, b) - fixed.iter().map(|&i| a[i] * b[i]).sum::<f64>();
        let pin = |vector: &mut [f64]| fixed.iter().for_each(|&i| vector[i] = 0.0);
        pin(vector);
        with_scratch(2 * self.pairs.len(), |scratch| {
            // The α and ρ of the two-loop recursion. Both stay zero for a pair that is passed over.
            let (alpha, rho) = scratch.split_at_mut(self.pairs.len());
            let mut free_scale = None;
            for (k, (s, y)) in self.pairs.iter().enumerate() {
                let sy = free_dot(s, y);
                if sy > LEAST_FREE_SHARE * dot(s, y) {
                    if free_scale.is_none() {
                        let scale = sy / free_dot(y, y);
                        free_scale = (scale.is_normal() && scale > 0.0).then_some(scale);
                    }
                    alpha[k] = dot(s, vector) / sy;
                    rho[k] = 1.0 / sy;
                    add_scaled(vector, -alpha[k], y);
                    pin(vector);
                }
            }
            let scale = free_scale.unwrap_or_else(|| self.newest_scale());
            vector.iter_mut().for_each(|entry| *entry *= scale);
            for (k, (s, y)) in self.pairs.iter().enumerate().rev() {
                add_scaled(vector, alpha[k] - rho[k] * dot(y, vector), s);
                pin(vector);
            }
        });
    }

    /// The steps s and the gradient's changes y that it remembers, the oldest first.
    pub fn pairs(&self) -> impl Iterator<Item = (&[f64], &[f64])> {
        self.pairs.iter().rev().map(|(s, y)| (&s[..], &y[..]))
    }

    /// Whether its memory is full, and shows the same curvature throughout. On a quadratic
    /// sᵢᵀyⱼ = sⱼᵀyᵢ, and the newest pair must agree with each other one to this `share`.
    pub fn is_steady(&self, share: f64) -> bool {
        let Some((s, y)) = self.pairs.front() else { return false };
        let agrees = |(old_s, old_y): &(Vec<f64>, Vec<f64>)| {
            let asymmetry = dot(s, old_y) - dot(old_s, y);
            asymmetry.abs() <= share * (dot(s, y) * dot(old_s, old_y)).sqrt()
        };
        self.pairs.len() == self.memory && self.pairs.iter().skip(1).all(agrees)
    }

    /// sᵀy/yᵀy, the usual H₀.
    fn newest_scale(&self) -> f64 {
        self.pairs.front().map_or(1.0, |(s, y)| dot(s, y) / dot(y, y))
    }
}

impl Direction for Lbfgs {
    fn direction(&mut self, _: &[f64], gradient: &[f64], direction: &mut [f64]) {
        scale_into(direction, -1.0, gradient);
        self.apply(&[], direction);
    }

    fn update(&mut self, s: &[f64], y: &[f64]) {
        if curvature(s, y).is_some() {
            let oldest = if self.pairs.len() < self.memory { None } else { self.pairs.pop_back() };
            let mut pair = oldest.unwrap_or_default();
            s.clone_into(&mut pair.0);
            y.clone_into(&mut pair.1);
            self.pairs.push_front(pair);
        }
    }

    fn reset(&mut self) {
        self.pairs.clear();
    }
}
