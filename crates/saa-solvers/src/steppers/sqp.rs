//! The steps of Fletcher's Sℓ1QP: a damped BFGS model of the Lagrangian, plus an ℓ1 penalty on the
//! linearised constraints.

mod steering;
mod subproblem;

use super::stepper::{Plan, Stepper, Taken};
use crate::confirm::Measured;
use crate::measure::{Iterate, linearised_violations, probe};
use directions::Model;
use saa_core::Stop;
use saa_core::method::{Point, Run};
use saa_linalg::{dot, multiply, norm, subtract};
use serde::{Deserialize, Serialize};
use subproblem::Subproblem;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Subproblems {
    model: Model,
    /// Whether the model has been updated since it was last diagonal.
    informed: bool,
}

impl Stepper for Subproblems {
    /// The model becomes a diagonal with which no variable's step exceeds its length.
    fn restart(&mut self, run: &Run, at: &Iterate) {
        let roots: Vec<f64> = at.stiffness(run).into_iter().map(f64::sqrt).collect();
        self.model = Model::scaled_identity(roots.len(), 1.0);
        self.model.rescale(&roots);
        self.informed = false;
    }

    fn plan(&mut self, run: &mut Run, at: &mut Iterate, plan: &mut Plan) -> Result<(), Stop> {
        let subproblem = Subproblem::new(run, at);
        let mut responses = at.scatter().to_vec();
        let mut solution = None;
        if let Some(mut solver) = subproblem.solver(&self.model) {
            solution = steering::steer(run, at, &mut |run, penalties| {
                subproblem.solve(run, &mut solver, &subproblem.values, penalties)
            })?;
            if solution.is_some() && responses.iter().any(|entry| *entry != 0.0) {
                solver.respond(&mut responses);
            }
        }
        // A plan that cannot be made passes no test.
        let (step, multipliers) = solution.map_or_else(
            || (vec![f64::NAN; at.x().len()], vec![0.0; run.equalities().len()]),
            |solution| (solution.step, solution.multipliers),
        );
        at.prices.multipliers = multipliers;
        let terms = at.point.normals().zip(run.violations(&at.point)).map(|(normal, violation)| {
            violation + probe::terms(normal, at.point.x()) + at.scales.change_over_lengths(normal)
        });
        at.prices.terms = terms.collect();

        let share = match self.informed {
            true => at.scales.trusted_share(at.x(), &step),
            false => at.scales.first_share(run, at.x(), &step),
        };
        plan.direction = step.iter().map(|entry| share * entry).collect();
        plan.is_informed = self.informed;
        plan.violation = at.prices.total(linearised_violations(run, &at.point, &step));
        let mut curved = vec![0.0; step.len()];
        multiply(self.model.hessian(), &step, &mut curved);
        let noise = plan.weigh_scatter(run, at, &responses) + self.constraint_noise(run, at);
        plan.set_signal_to_noise(dot(&step, &curved), noise);
        plan.step = step;
        Ok(())
    }

    fn learn(&mut self, Taken { s, y, .. }: &Taken) {
        if !self.informed {
            self.fit_to(s, y);
        }
        self.informed = true;
        self.model.update(s, y);
    }

    fn adopt(&mut self, run: &Run, at: &Iterate, measured: &Measured) {
        self.restart(run, at);
        for (direction, product) in &measured.pairs {
            self.model.update_keeping(0.0, direction, product);
        }
        self.informed = true;
    }

    /// A good step can be spoilt by the curvature of the constraints (the Maratos effect), so it is
    /// planned again with each constraint shifted by its linearisation's error.
    fn correct(
        &self,
        run: &mut Run,
        at: &Iterate,
        trial: &Point,
    ) -> Result<Option<Vec<f64>>, Stop> {
        /// A correction that is longer than this share of the step corrects nothing.
        const LONGEST: f64 = 0.5;
        let subproblem = Subproblem::new(run, at);
        let Some(mut solver) = subproblem.solver(&self.model) else { return Ok(None) };
        let mut step = Vec::new();
        subtract(&mut step, trial.x(), at.x());
        let mut values = subproblem.values.clone();
        for ((value, there), normal) in
            values.iter_mut().zip(trial.constraints()).zip(at.point.normals())
        {
            *value = there - dot(normal, &step);
        }
        let corrected = subproblem.solve(run, &mut solver, &values, &at.prices.penalties)?;
        Ok(corrected.map(|solution| solution.step).filter(|corrected| {
            let mut change = Vec::new();
            subtract(&mut change, corrected, &step);
            let share = at.scales.extent(&change) / at.scales.extent(&step);
            share > 0.0 && share < LONGEST
        }))
    }
}

impl Subproblems {
    /// Gives the diagonal model the size of the curvature that a first step has met.
    fn fit_to(&mut self, s: &[f64], y: &[f64]) {
        let diagonal = self.model.hessian().iter().step_by(s.len() + 1);
        let step: f64 = diagonal.clone().zip(s).map(|(b, s)| b * s * s).sum();
        let change: f64 = diagonal.zip(y).map(|(b, y)| y * y / b).sum();
        let factor = (change / step).sqrt();
        if dot(s, y) > 0.0 && factor.is_normal() {
            self.model.rescale(&vec![factor.sqrt(); s.len()]);
        }
    }

    /// About dᵀBd for the step that the sampling error of the active constraints alone would cause.
    fn constraint_noise(&self, run: &Run, at: &Iterate) -> f64 {
        let diagonal = self.model.hessian().iter().step_by(at.x().len() + 1);
        let sampled = at.point.normals().enumerate().take(run.shape().constraints());
        let active = sampled.filter(|(k, _)| at.prices.multipliers[*k] != 0.0);
        let energies = active.map(|(k, normal)| {
            let softness: f64 = normal.iter().zip(diagonal.clone()).map(|(j, b)| j * j / b).sum();
            norm(&run.output_scatter(&at.point, k + 1)).powi(2) / softness
        });
        energies.filter(|energy| energy.is_finite()).sum()
    }
}
