//! The linearised constraints and the feasible set, as a quadratic program over the step.

use crate::measure::Iterate;
use directions::Model;
use saa_core::Stop;
use saa_core::method::Run;
use saa_linalg::{ElasticQp, ElasticSolver, ElasticStep, subtract};

#[derive(Default)]
pub(super) struct Subproblem {
    /// The constraints' values, and then a 0 for the sum on a simplex, which is a further equality.
    pub values: Vec<f64>,
    normals: Vec<f64>,
    equalities: Vec<bool>,
    gradient: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    guess: Vec<f64>,
}

impl Subproblem {
    pub fn new(run: &Run, at: &Iterate) -> Self {
        let mut posed = Self {
            values: at.point.constraints().to_vec(),
            normals: at.point.normals().collect::<Vec<_>>().concat(),
            equalities: run.equalities().to_vec(),
            gradient: at.point.gradient().to_vec(),
            guess: at.prices.multipliers.clone(),
            ..Self::default()
        };
        subtract(&mut posed.lower, run.region().lower(), at.x());
        subtract(&mut posed.upper, run.region().upper(), at.x());
        if run.region().simplex_total().is_some() {
            posed.values.push(0.0);
            posed.normals.extend(vec![1.0; at.x().len()]);
            posed.equalities.push(true);
        }
        posed
    }

    /// `None` if the model cannot be factorised.
    pub fn solver<'s>(&'s self, model: &'s Model) -> Option<ElasticSolver<'s>> {
        let Self { normals, equalities, gradient, lower, upper, guess, .. } = self;
        let hessian = model.hessian();
        ElasticQp { hessian, gradient, lower, upper, normals, equalities, guess }.solver()
    }

    pub fn solve(
        &self,
        run: &mut Run,
        solver: &mut ElasticSolver,
        values: &[f64],
        penalties: &[f64],
    ) -> Result<Option<ElasticStep>, Stop> {
        let mut all = penalties.to_vec();
        all.resize(self.values.len(), f64::INFINITY);
        let mut solution = run.with_deadline(|proceed| solver.solve(values, &all, proceed))?;
        solution.iter_mut().for_each(|solution| solution.multipliers.truncate(penalties.len()));
        Ok(solution)
    }
}
