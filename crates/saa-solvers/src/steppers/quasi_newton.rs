//! Quasi-Newton steps. The curvature is learnt from steps, or bought from the problem.

mod learner;
mod purchase;

use super::stepper::{Plan, Stepper, Taken};
use crate::confirm::Measured;
use crate::measure::{FIRST_STEP, Iterate, probe};
use directions::{MAX_DENSE, Model};
use learner::Learner;
use purchase::Purchase;
use saa_core::Stop;
use saa_core::method::{Ladder, Precision, Run};
use saa_linalg::{Cholesky, add_scaled, dot, norm};
use serde::{Deserialize, Serialize};

/// A step that leaves more than this share of the stationarity is slow.
const SLOW: f64 = 0.2;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Metric {
    learner: Learner,
    /// The units in which the learner works; none if the problem's own serve.
    units: Vec<f64>,
    /// Whether the learner has seen positive curvature.
    informed: bool,
    /// A given Hessian with BFGS corrections, which replaces the learner while it lasts.
    model: Option<Model>,
    /// A measured step to try before the metric's own.
    suggestion: Vec<f64>,
    purchase: Purchase,
    slow: bool,
    /// Whether learnt curvature has just failed, so that any is worth its price.
    stuck: bool,
}

impl Stepper for Metric {
    fn restart(&mut self, run: &Run, at: &Iterate) {
        // The first failure earns a fresh purchase; after a second the plain gradient is tried.
        self.stuck = !self.stuck && self.informed;
        self.learner = Learner::new(run, run.report().iterations > 0);
        self.informed = false;
        self.model = None;
        self.suggestion.clear();
        // Lengths from random moves are rough, and would spoil a problem whose own units are good.
        let scales = &at.scales;
        let are_better = at.has_sharp_scales()
            || run.settings().scales().is_some()
            || !scales.first_lengths.is_empty()
                && scales.spread(&self.units) > self.learner.tolerated_spread();
        if are_better && run.region().is_box() {
            self.units =
                scales.stiffness.iter().map(|stiffness| stiffness.sqrt().recip()).collect();
        }
    }

    fn plan(&mut self, run: &mut Run, at: &mut Iterate, plan: &mut Plan) -> Result<(), Stop> {
        self.learner.promote(run);
        let (x, gradient) = (at.x(), at.point.gradient());
        plan.is_informed = self.informed || self.model.is_some();
        plan.is_damped = false;
        // −H times the gradient, and then H times each row of its scatter.
        let mut steps: Vec<f64> = gradient.iter().map(|slope| -slope).collect();
        steps.extend(at.scatter());
        let region = run.region();
        let is_fixed = |&i: &usize| region.is_box() && region.blocks(i, x[i], -gradient[i]);
        let fixed: Vec<usize> = (0..x.len()).filter(is_fixed).collect();
        self.solve(at, &fixed, &mut steps);
        let (step, responses) = steps.split_at(x.len());
        step.clone_into(&mut plan.step);
        let mut signal = -dot(gradient, step);
        if !run.region().is_box() {
            signal *= (run.stationarity(&at.point) / norm(gradient)).powi(2);
            project_step(run, x, &mut plan.step);
        }
        let noise = plan.weigh_scatter(run, at, responses);
        plan.set_signal_to_noise(signal, noise);

        step.clone_into(&mut plan.direction);
        let share = if !self.suggestion.is_empty() {
            plan.direction.clone_from(&self.suggestion);
            plan.is_informed = true;
            1.0
        } else if plan.is_informed {
            self.keep_within_box(run, at, &fixed, &mut plan.direction)?;
            if self.units.is_empty() { 1.0 } else { at.scales.trusted_share(x, &plan.direction) }
        } else {
            plan.direction.iter_mut().zip(gradient).for_each(|(entry, slope)| *entry = -slope);
            self.learner.apply(&mut plan.direction, &fixed, &self.units);
            self.first_share(run, at, &plan.direction)
        };
        plan.direction.iter_mut().for_each(|entry| *entry *= share);
        if !run.region().is_box() {
            // Searching towards one projected point needs no further long projections.
            project_step(run, x, &mut plan.direction);
        }
        Ok(())
    }

    fn learn(&mut self, taken: &Taken) {
        self.informed |= self.learner.update(&taken.s, &taken.y, &self.units);
        self.slow = taken.remaining > SLOW;
        self.stuck = false;
        self.suggestion.clear();
        if let Some(model) = &mut self.model {
            model.update(&taken.s, &taken.y);
        }
    }

    fn adopt(&mut self, run: &Run, at: &Iterate, measured: &Measured) {
        if measured.is_complete || at.scales.spread(&self.units) > self.learner.tolerated_spread() {
            self.restart(run, at);
        }
        self.model = None;
        for (direction, product) in &measured.pairs {
            self.informed |= self.learner.update(direction, product, &self.units);
        }
        self.suggestion.clone_from(&measured.step);
    }

    fn has_own_curvature(&self, run: &Run) -> bool {
        let shape = run.shape();
        shape.curvature_cost().is_some() && run.region().is_box() && shape.dimension() <= MAX_DENSE
    }

    /// Buys the curvature when steps are slow, or when the level has outgrown it.
    fn buy_curvature(&mut self, run: &mut Run, at: &Iterate, needed: bool) -> Result<bool, Stop> {
        let Some(cost) = run.shape().curvature_cost().filter(|_| self.has_own_curvature(run))
        else {
            return Ok(false);
        };
        let precision = at.point.precision();
        let level = precision.sample_size;
        let sample_size =
            self.purchase.next_size(run, cost, Ladder::least_sample(run.shape()), level);
        let outgrown = self.model.is_some() && self.purchase.level != level;
        let pays = self.purchase.has_earned(run, cost, sample_size) && (outgrown || self.slow);
        if if needed { outgrown || self.model.is_none() } else { self.stuck || pays } {
            let mut hessian = Vec::new();
            run.curvature(at.x(), Precision { sample_size, ..precision }, &mut hessian)?;
            self.model = Some(Model::new(hessian));
            self.purchase = Purchase { sample_size, level, work: run.work().samples };
        } else if outgrown && sample_size > 2 * self.purchase.sample_size {
            self.model = None;
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}

impl Metric {
    /// Starts from a given Hessian.
    pub(super) fn from_model(run: &Run, at: &Iterate, model: Model) -> Self {
        let mut metric = Self::default();
        metric.restart(run, at);
        Self { model: Some(model), ..metric }
    }

    /// Multiplies consecutive vectors by the inverse Hessian, with the `fixed` variables held. While
    /// no curvature is known, the stiffness stands in for it.
    fn solve(&mut self, at: &Iterate, fixed: &[usize], vectors: &mut [f64]) {
        let n = at.x().len();
        if let Some(model) = &self.model {
            let free: Vec<usize> = (0..n).filter(|i| fixed.binary_search(i).is_err()).collect();
            if let Some(factor) = Cholesky::of_subset(model.hessian(), n, &free) {
                return factor.solve_subset(&free, n, vectors);
            }
        }
        for vector in
            vectors.chunks_mut(n).filter(|vector| vector.iter().any(|entry| *entry != 0.0))
        {
            if self.informed {
                self.learner.apply(vector, fixed, &self.units);
            } else {
                vector.iter_mut().zip(&at.scales.stiffness).for_each(|(entry, w)| *entry /= w);
                fixed.iter().for_each(|&i| vector[i] = 0.0);
            }
        }
    }

    /// Replaces a `step` that the box spoils by the minimiser in the box, if the model is a matrix.
    fn keep_within_box(
        &mut self,
        run: &mut Run,
        at: &Iterate,
        fixed: &[usize],
        step: &mut Vec<f64>,
    ) -> Result<(), Stop> {
        let (x, region) = (at.x(), run.region());
        let is_inside =
            |i: usize| (region.lower()[i]..=region.upper()[i]).contains(&(x[i] + step[i]));
        if !region.is_box() || fixed.is_empty() && (0..x.len()).all(is_inside) {
            return Ok(());
        }
        let learnt = || self.learner.hessian(x.len(), &self.units).map(Model::new);
        let learnt = self.model.is_none().then(learnt).flatten();
        let mut within = vec![0.0; x.len()];
        if let Some(model) = self.model.as_ref().or(learnt.as_ref())
            && model.step(run, x, at.point.gradient(), &mut within)?
        {
            *step = within;
        }
        Ok(())
    }

    /// The multiple of a direction to try while no curvature is known. The search may extend it.
    fn first_share(&self, run: &Run, at: &Iterate, direction: &[f64]) -> f64 {
        /// A step is at least this share of x, or it would be lost beside it.
        const OF_LARGE_X: f64 = 1e-3;
        let natural = if self.units.is_empty() {
            // A step of length 1, unless that promises more than the objective's whole size.
            let unit_step = (OF_LARGE_X * norm(at.x())).max(1.0) / norm(direction);
            let whole_size =
                4.0 * probe::size(run, &at.point) / -dot(at.point.gradient(), direction);
            if whole_size > 0.0 { unit_step.min(whole_size) } else { unit_step }
        } else {
            (FIRST_STEP / at.scales.extent(direction)).min(1.0)
        };
        natural.min(at.scales.sign_keeping_share(run, at.x(), direction, FIRST_STEP))
    }
}

/// Turns `step` into P[x + step] − x.
fn project_step(run: &Run, x: &[f64], step: &mut [f64]) {
    add_scaled(step, 1.0, x);
    run.region().project(step);
    add_scaled(step, -1.0, x);
}
