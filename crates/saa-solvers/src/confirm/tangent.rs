//! The moves that keep the active bounds and constraints, in units that give each variable a
//! curvature of about 1.

use super::negligible::LAST_STEP;
use crate::measure::Iterate;
use saa_core::method::Run;
use saa_linalg::{add_scaled, dot, norm};

/// A slope is real if it is this many times its error.
pub(super) const SLOPE_MARGIN: f64 = 5.0;
/// A variable within this share of its length from a bound touches it.
const TOUCHING: f64 = 1e-13;
/// The sine below which a normal depends on the others.
const DEPENDENT: f64 = 1e-7;

pub(super) struct Tangent {
    /// The change of each variable that has unit curvature; 0 if a bound holds it for certain.
    pub units: Vec<f64>,
    /// An orthonormal basis of the active normals, in those units.
    normals: Vec<Vec<f64>>,
    /// The shortest step onto the linearised active constraints, in those units.
    pub restoration: Vec<f64>,
    /// The constraints that hold the point.
    pub active: Vec<usize>,
    /// The Lagrangian's gradient, and the error of each component.
    pub gradient: Vec<f64>,
    pub errors: Vec<f64>,
}

impl Tangent {
    pub fn new(run: &Run, at: &Iterate) -> Self {
        let (x, region) = (at.x(), run.region());
        let mut gradient = at.gradient();
        let errors = at.gradient_errors(run);
        let sum = region.simplex_total().map(|_| vec![1.0; x.len()]);
        if let Some(ones) = &sum {
            // The sum's multiplier takes up the slope that the positive variables share.
            let shared = dot(&gradient, x) / dot(ones, x);
            add_scaled(&mut gradient, -shared, ones);
        }
        let unit = |(i, stiffness): (usize, f64)| {
            let bound = if gradient[i] > 0.0 { region.lower()[i] } else { region.upper()[i] };
            let touches = (bound - x[i]).abs() <= TOUCHING * at.scales.lengths[i];
            let is_held = touches && gradient[i].abs() > SLOPE_MARGIN * errors[i];
            if is_held || region.lower()[i] == region.upper()[i] {
                0.0
            } else {
                stiffness.sqrt().recip()
            }
        };
        let units = at.stiffness(run).into_iter().enumerate().map(unit).collect();
        let least_price = LAST_STEP * LAST_STEP * at.objective_unit(run);
        let is_active = |&k: &usize| {
            run.equalities()[k] || at.prices.multipliers[k] * at.prices.units[k] > least_price
        };
        let active: Vec<usize> = (0..run.equalities().len()).filter(is_active).collect();
        let rows: Vec<&[f64]> = at.point.normals().collect();
        let held: Vec<_> = active.iter().map(|&k| (rows[k], at.point.constraints()[k])).collect();
        let restoration = vec![0.0; x.len()];
        let mut tangent =
            Self { units, normals: Vec::new(), restoration, active, gradient, errors };
        for (normal, value) in held.into_iter().chain(sum.as_deref().map(|ones| (ones, 0.0))) {
            let mut normal = tangent.in_units(normal);
            let length = norm(&normal);
            let missing = value + dot(&normal, &tangent.restoration);
            tangent.project(&mut normal);
            let left = norm(&normal);
            if left > DEPENDENT * length {
                add_scaled(&mut tangent.restoration, -missing / (left * left), &normal);
                tangent.normals.push(normal.iter().map(|entry| entry / left).collect());
            }
        }
        tangent
    }

    /// The number of independent moves.
    pub fn dimension(&self) -> usize {
        self.units.iter().filter(|unit| **unit > 0.0).count().saturating_sub(self.normals.len())
    }

    /// Turns a gradient into these units, or a step out of them.
    pub fn in_units(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().zip(&self.units).map(|(entry, unit)| entry * unit).collect()
    }

    /// Turns a gradient out of these units.
    pub fn out_of_units(&self, vector: &[f64]) -> Vec<f64> {
        let divide = |(entry, unit): (&f64, &f64)| if *unit > 0.0 { entry / unit } else { 0.0 };
        vector.iter().zip(&self.units).map(divide).collect()
    }

    /// Removes the normal part of a vector in these units. Once is not enough where little remains.
    pub fn project(&self, vector: &mut [f64]) {
        for normal in self.normals.iter().chain(&self.normals) {
            add_scaled(vector, -dot(normal, vector), normal);
        }
    }

    /// The error of the slope along a step.
    pub fn slope_error(&self, step: &[f64]) -> f64 {
        norm(&Vec::from_iter(step.iter().zip(&self.errors).map(|(change, error)| change * error)))
    }
}
