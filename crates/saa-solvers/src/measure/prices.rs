//! What the constraints are worth in units of the objective. Without constraints every list is
//! empty, and both the merit and the Lagrangian are the objective.

use saa_core::method::{Point, Run, violation};
use saa_linalg::{add_scaled, dot, norm};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Prices {
    /// λ in the Lagrangian f + λᵀc.
    pub multipliers: Vec<f64>,
    /// ρ in the merit f + Σ ρₖ·violation(cₖ).
    pub penalties: Vec<f64>,
    /// What makes the constraints comparable: usually each one's change over the variables' lengths.
    pub units: Vec<f64>,
    /// The size of each constraint's terms, to which its rounding is proportional.
    pub terms: Vec<f64>,
    pub weighting: Weighting,
    /// How often the run has lost a feasibility that it had. Each time the least price rises.
    pub relapses: i32,
}

/// Where the units come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Weighting {
    /// They follow the point.
    #[default]
    Measured,
    /// They stay as they are while the constraints are inconsistent, so that the run lowers one
    /// function.
    Frozen,
    /// They are all the same, as the user wrote the constraints: for the point to report when none is
    /// feasible.
    AsWritten,
}

impl Prices {
    /// Forgets all but the relapses.
    pub fn reset(&mut self) {
        *self = Self { relapses: self.relapses, ..Self::default() };
    }

    /// NaN if the objective or a constraint is not finite.
    pub fn merit(&self, run: &Run, point: &Point) -> f64 {
        let is_finite = point.constraints().iter().all(|value| value.is_finite());
        if is_finite { point.value() + self.charges(run, point) } else { f64::NAN }
    }

    /// What the penalties add to the objective.
    pub fn charges(&self, run: &Run, point: &Point) -> f64 {
        run.violations(point).zip(&self.penalties).map(|(violation, rate)| rate * violation).sum()
    }

    /// The standard error of the merit.
    pub fn merit_error(&self, run: &Run, point: &Point) -> f64 {
        let sampled = self.penalties.iter().take(run.shape().constraints()).enumerate();
        let charges = sampled.map(|(k, rate)| rate * norm(&run.output_scatter(point, k + 1)));
        run.standard_error(point) + charges.sum::<f64>()
    }

    /// The change of the merit over a step from a linearised point, to first order.
    pub fn merit_change(&self, run: &Run, point: &Point, step: &[f64]) -> f64 {
        let charges = linearised_violations(run, point, step).zip(&self.penalties);
        let charges: f64 = charges.map(|(violation, rate)| rate * violation).sum();
        dot(point.gradient(), step) + (charges - self.charges(run, point))
    }

    pub fn lagrangian(&self, point: &Point) -> f64 {
        let constraints = point.constraints().iter().zip(&self.multipliers);
        point.value() + constraints.map(|(value, weight)| weight * value).sum::<f64>()
    }

    /// The Lagrangian's gradient at a linearised point.
    pub fn gradient(&self, point: &Point) -> Vec<f64> {
        let mut gradient = point.gradient().to_vec();
        for (normal, &weight) in point.normals().zip(&self.multipliers).filter(|(_, w)| **w != 0.0)
        {
            add_scaled(&mut gradient, weight, normal);
        }
        gradient
    }

    /// Its product with a step.
    pub fn slope(&self, point: &Point, step: &[f64]) -> f64 {
        let holding = point.normals().zip(&self.multipliers).filter(|(_, weight)| **weight != 0.0);
        let of_constraints = holding.map(|(normal, weight)| weight * dot(normal, step));
        of_constraints.fold(dot(point.gradient(), step), |sum, slope| sum + slope)
    }

    /// The sum of the violations, each in its constraint's unit.
    pub fn total(&self, violations: impl Iterator<Item = f64>) -> f64 {
        violations.zip(&self.units).map(|(violation, unit)| violation / unit).sum()
    }

    /// The size of what the multipliers add to the objective.
    pub fn size(&self) -> f64 {
        self.multipliers.iter().zip(&self.units).map(|(weight, unit)| weight.abs() * unit).sum()
    }

    /// The rounding that the constraints which hold the point add to the merit.
    pub fn rounding(&self) -> f64 {
        let all = self.terms.iter().zip(&self.penalties).zip(&self.multipliers);
        let holding = all.filter(|(_, weight)| **weight != 0.0);
        f64::EPSILON * holding.map(|((terms, rate), _)| terms * rate).sum::<f64>()
    }

    /// Takes note of a lost feasibility, and tells whether to try again.
    pub fn relapse(&mut self) -> bool {
        const MAX_RELAPSES: i32 = 4;
        self.relapses += 1;
        self.weighting != Weighting::AsWritten && self.relapses <= MAX_RELAPSES
    }

    /// Weighs the constraints as they were written from now on, and tells whether that is a change.
    pub fn weigh_as_written(&mut self) -> bool {
        let unit = self.units.iter().copied().fold(f64::INFINITY, f64::min);
        let changes = self.units.iter().any(|own| *own != unit);
        self.weighting = Weighting::AsWritten;
        self.units.fill(unit);
        self.penalties.fill(0.0);
        changes
    }
}

/// By how much each linearised constraint is violated after a step from the point.
pub(crate) fn linearised_violations(
    run: &Run,
    point: &Point,
    step: &[f64],
) -> impl Iterator<Item = f64> {
    let constraints = run.equalities().iter().zip(point.constraints()).zip(point.normals());
    constraints
        .map(|((&is_equality, value), normal)| violation(is_equality, value + dot(normal, step)))
}
