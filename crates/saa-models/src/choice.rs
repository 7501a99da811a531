//! Logit and mixed logit by simulated likelihood.

mod adaptive;
mod allocation;
mod data;
mod fixed;
mod frame;
mod halton;
mod kernel;
mod lanes;
mod matrix;
mod metric;
mod panel;
mod plain;
mod plan;
mod points;
mod predict;
mod proposal;
mod round;
mod saddle;
mod starts;
mod summary;
mod table;
mod tastes;
mod units;

pub use data::ChoiceData;
pub use predict::ChoicePredictor;
pub use table::ChoiceTable;
pub use tastes::Mixing;

use crate::data::Weights;
use crate::estimation::newton::{Newton, Verdict, with_handover};
use crate::estimation::runs::Runs;
use crate::estimation::threads::Threads;
use crate::{Errors, Finding, Fit, Stage};
use halton::FixedDraws;
use kernel::{Draws, Integrator, Wanted};
use plain::{Plain, Shares};
use saa_core::arguments::{check, check_finite};
use saa_core::{
    Batch, Error, Estimator, Failure, FeasibleSet, Options, Problem, Report, Shape, Solver,
};
use saa_linalg::{add_scaled, norm};
use saa_solvers::QuasiNewton;
use tastes::{Random, Tastes};
use units::Units;

const MAX_DRAWS: usize = 1 << 20;
/// The fixed number of draws where none is given, that of Revelt and Train's published estimates.
const USUAL_DRAWS: usize = 600;
const TOLERANCE: f64 = 1e-8;
/// A scaled feature that moves the plain logit's probabilities less than this owes its scale to
/// an outlier, and is scaled again by its effect.
const OUTLIER_SCALE: f64 = 1e-3;

/// The specification of a logit model, mixed if any coefficient is random.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Choice {
    random: Vec<Random>,
    correlated: Vec<usize>,
    draws: Option<usize>,
    seed: Option<u64>,
    errors: Errors,
    starts: Option<usize>,
}

/// A [`Choice`] with its data. The objective is the mean over people of the negative logarithm of
/// their simulated likelihood, and the sample size is the number of draws for each.
///
/// A fit's coefficients are m for every feature, then s ≥ 0 for each random one in the order of the
/// features, and then the correlation of each pair that has one.
///
/// As a [`Problem`], and in every method but [`fit`](Self::fit) and [`fit_with`](Self::fit_with),
/// it has a fixed number of draws: 600, unless [`Choice::draws`] says otherwise.
pub struct ChoiceModel {
    specification: Choice,
    /// With scaled features.
    data: ChoiceData,
    weights: Weights,
    tastes: Tastes,
    draws: FixedDraws,
    /// What each feature has been multiplied by; 0 for one that is taken out.
    factors: Vec<f64>,
    findings: Vec<Finding>,
    /// For a mixed model, the plain logit's scaled coefficients, and its separating direction if it
    /// has one.
    plain: Vec<f64>,
    separation: Option<Vec<f64>>,
    start: Vec<f64>,
}

impl Choice {
    /// Makes the coefficient of this feature random.
    pub fn random(mut self, feature: usize, mixing: Mixing) -> Self {
        self.random.retain(|other| other.feature != feature);
        self.random.push(Random { feature, mixing });
        self.random.sort_unstable_by_key(|random| random.feature);
        self
    }

    /// Lets the random coefficients of these features be correlated with one another. For lognormal
    /// ones, the correlations are those of their logarithms.
    pub fn correlated(self, features: &[usize]) -> Self {
        Self { correlated: features.to_vec(), ..self }
    }

    /// Fixes R, the draws for each person. They are Train's Halton draws: for person i, draw r of
    /// the k-th random coefficient is the radical inverse of 100 + iR + r in the k-th prime.
    ///
    /// By default a fit chooses each person's draws itself, around their posterior mode, and raises
    /// their number until simulation leaves less than 3% of its standard error in every estimate.
    pub fn draws(self, draws: usize) -> Self {
        Self { draws: Some(draws), ..self }
    }

    /// Uses a fixed number of seeded pseudo-random draws, 600 by default.
    pub fn pseudo_random(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Sets the kind of standard errors. Robust ones take the people as independent.
    pub fn errors(self, errors: Errors) -> Self {
        Self { errors, ..self }
    }

    /// Sets how many starts a mixed model tries. Default 4. With a fixed number of draws, starts
    /// that are asked for here are each solved on all the draws.
    pub fn starts(self, starts: usize) -> Self {
        Self { starts: Some(starts), ..self }
    }

    /// Scales the data and prepares the draws. For a mixed model it also fits the plain logit, as
    /// the start.
    pub fn on(self, mut data: ChoiceData) -> Result<ChoiceModel, Error> {
        self.check(&data)?;
        let findings = data.dependencies();
        let mut factors: Vec<f64> = data.spreads().into_iter().map(f64::recip).collect();
        for finding in &findings {
            if let Finding::Constant(column) | Finding::Collinear(column, _) = *finding {
                factors[column] = 0.0;
            }
        }
        data.scale(&factors);
        let is_mixed = !self.random.is_empty();
        let count = if is_mixed { self.draws.unwrap_or(USUAL_DRAWS) } else { 1 };
        let people = if is_mixed { data.people() } else { 0 };
        let mut model = ChoiceModel {
            weights: data.relative_weights()?,
            tastes: Tastes::new(data.columns, self.random.clone(), &self.correlated),
            draws: FixedDraws::new(people, self.random.len(), count, self.seed),
            start: vec![0.0; data.columns],
            specification: self,
            data,
            factors,
            findings,
            plain: Vec::new(),
            separation: None,
        };
        if is_mixed {
            model.fit_plain_logit();
            model.start = starts::usual(&model);
        }
        Ok(model)
    }

    fn check(&self, data: &ChoiceData) -> Result<(), Error> {
        let draws = self.draws.unwrap_or(USUAL_DRAWS);
        check(
            (1..=MAX_DRAWS).contains(&draws),
            "draws",
            format_args!("is {draws}, but must be from 1 to {MAX_DRAWS}"),
        )?;
        check(
            !data.differences.is_empty(),
            "data",
            format_args!("have no situation with two or more alternatives"),
        )?;
        for &Random { feature, .. } in &self.random {
            check(
                feature < data.columns,
                "random",
                format_args!("names feature {feature}, but there are {}", data.columns),
            )?;
        }
        for &feature in &self.correlated {
            let name = data.encoding().names().get(feature).cloned().unwrap_or(feature.to_string());
            check(
                self.random.iter().any(|random| random.feature == feature),
                "correlated",
                format_args!("names `{name}`, whose coefficient is not random"),
            )?;
        }
        check(
            self.has_fixed_draws() || self.random.len() <= points::MAX_DIMENSIONS,
            "random",
            format_args!("are above {}, so the draws must be fixed", points::MAX_DIMENSIONS),
        )?;
        check(self.starts != Some(0), "starts", format_args!("is 0, but must be at least 1"))
    }

    fn has_fixed_draws(&self) -> bool {
        self.draws.is_some() || self.seed.is_some()
    }
}

impl ChoiceModel {
    /// The names of a fit's coefficients: the features', then `sd.a`, then `corr.a.b`.
    pub fn names(&self) -> Vec<String> {
        self.units().names(self.data.encoding().names())
    }

    /// The coefficients from which the solver starts.
    pub fn start(&self) -> Vec<f64> {
        self.units().coefficients(&self.start)
    }

    /// Starts from these coefficients, ordered as a fit's are.
    pub fn start_at(mut self, coefficients: &[f64]) -> Result<Self, Error> {
        self.start = self.units().parameters("start", coefficients)?;
        starts::leave_saddles(&self.tastes, &self.factors, &mut self.start);
        Ok(self)
    }

    /// Whether [`fit`](Self::fit) chooses the draws, and so does not run [`solver`](Self::solver).
    pub fn chooses_draws(&self) -> bool {
        self.is_mixed() && !self.specification.has_fixed_draws() && self.separation.is_none()
    }

    /// Fits the model. The tolerance applies to the scaled problem, and is 10⁻⁸ by default; where
    /// the fit chooses its draws, it goes to within a thousandth of a standard error.
    pub fn fit(&self, options: Options) -> Result<Fit, Error> {
        self.fit_with(options, |solver, _| Ok(solver.solve()))
    }

    /// Fits the model, and leaves it to `run` to take each solver to its end: to observe, interrupt
    /// or checkpoint it. All share the budget.
    pub fn fit_with(
        &self,
        options: Options,
        mut run: impl FnMut(&mut Solver<'_, QuasiNewton>, Stage) -> Result<Report, Error>,
    ) -> Result<Fit, Error> {
        // This checks the options, of which some runs replace a part.
        self.solver(options.clone())?;
        let mut runs = Runs::new(options.clone(), &mut run);
        if self.chooses_draws() {
            return adaptive::fit(self, &mut runs);
        }
        let first = runs.run(self.solver(runs.options())?, Stage::Main)?;
        let (mut best, tally) = fixed::search(self, first, &mut runs)?;
        runs.sum_up(&mut best);
        let mut fit = self.summarize(best, options)?;
        fit.record_starts(tally);
        Ok(fit)
    }

    /// The solver for a fixed number of draws, from one start. Unlike [`fit`](Self::fit), it can
    /// end at a saddle, where a deviation is 0.
    pub fn solver(&self, options: Options) -> Result<Solver<'_, QuasiNewton>, Error> {
        // The start comes from another fit, whose last digits a checkpoint must not depend on.
        Ok(self.solver_from(&self.start, options)?.with_any_start())
    }

    /// The simulated log-likelihood at these coefficients, ordered and scaled as a fit's are.
    pub fn log_likelihood(&self, coefficients: &[f64]) -> Result<f64, Error> {
        let x = self.units().parameters("coefficients", coefficients)?;
        let estimate = Estimator::new(self, Options::default())?.value(&x, usize::MAX, 0.0);
        let mean_loss = estimate.map_err(|stop| Error::new("coefficients", stop))?.value;
        Ok(-mean_loss * self.total_weight())
    }

    /// The coefficients in the data's units at a point of the solver, with no further work.
    pub fn coefficients(&self, x: &[f64]) -> Result<Vec<f64>, Error> {
        check_finite("x", x, self.tastes.dimension())?;
        Ok(self.units().coefficients(x))
    }

    fn solver_from(
        &self,
        start: &[f64],
        options: Options,
    ) -> Result<Solver<'_, QuasiNewton>, Error> {
        self.solver_with(QuasiNewton::default(), start, options)
    }

    fn solver_with(
        &self,
        method: QuasiNewton,
        start: &[f64],
        options: Options,
    ) -> Result<Solver<'_, QuasiNewton>, Error> {
        let mut lower = vec![f64::NEG_INFINITY; start.len()];
        let mut upper = vec![f64::INFINITY; start.len()];
        for deviation in self.tastes.diagonal() {
            lower[deviation.parameter] = 0.0;
        }
        for i in (0..start.len()).filter(|&i| !self.is_kept(i)) {
            lower[i] = 0.0;
            upper[i] = 0.0;
        }
        // The features are scaled already, and measuring that again would take longer than the fit.
        let options = if self.is_mixed() {
            options.scales(&vec![1.0; start.len()])
        } else {
            with_handover(options)
        };
        let options = options.or_tolerance(TOLERANCE).within(FeasibleSet::bounds(&lower, &upper));
        Solver::new(self, start, method, options)
    }

    fn is_mixed(&self) -> bool {
        !self.tastes.random.is_empty()
    }

    /// Whether a parameter belongs to features that have not been taken out.
    fn is_kept(&self, parameter: usize) -> bool {
        let features = self.tastes.features_of(parameter);
        features.into_iter().all(|feature| self.factors[feature] > 0.0)
    }

    fn total_weight(&self) -> f64 {
        self.weights.mean * self.data.people() as f64
    }

    fn units(&self) -> Units<'_> {
        Units { tastes: &self.tastes, factors: &self.factors }
    }

    fn plain_logit(&self) -> Plain<'_> {
        let kept = (0..self.data.columns).filter(|&j| self.is_kept(j)).collect();
        Plain { data: &self.data, weights: &self.weights, kept }
    }

    /// Learns the start, the scale of features with outliers, and any separation.
    fn fit_plain_logit(&mut self) {
        let logit = self.plain_logit();
        let outcome = Newton::new(&logit, &Threads::One).approach(vec![0.0; logit.kept.len()]);
        let mut plain = logit.widen(&outcome.x);
        let mut rescaling = vec![1.0; self.data.columns];
        let mut separation = None;
        match outcome.verdict {
            Verdict::Minimum(factor) => {
                for (k, &j) in logit.kept.iter().enumerate() {
                    let effect = norm(&factor.column(k)) / (self.data.situations() as f64).sqrt();
                    if effect < OUTLIER_SCALE {
                        rescaling[j] = effect.recip();
                    }
                }
            }
            Verdict::Separable(direction) => {
                // A lognormal coefficient cannot follow a direction against its sign.
                let direction = logit.widen(&direction);
                let follows = self.tastes.lognormal().all(|(j, sign)| sign * direction[j] >= 0.0);
                separation = follows.then_some(direction);
            }
            Verdict::Undecided => {}
        }
        self.data.scale(&rescaling);
        for (j, rescaling) in rescaling.into_iter().enumerate() {
            self.factors[j] *= rescaling;
            plain[j] /= rescaling;
        }
        self.plain = plain;
        self.separation = separation;
    }

    fn evaluate_plain(&self, batch: &Batch, values: &mut [f64], mut gradient: Option<&mut [f64]>) {
        let mut shares = Shares::default();
        for (person, outputs) in batch.samples.clone().zip(values.chunks_mut(OUTPUTS)) {
            let weight = self.weights.of(person);
            let mut loss = 0.0;
            for situation in self.data.situations_of(person) {
                loss += shares.evaluate(situation, batch.x);
                if let Some(gradient) = &mut gradient {
                    add_scaled(gradient, weight, &shares.gradient);
                }
            }
            outputs.copy_from_slice(&[weight * loss, 0.0]);
        }
    }

    fn evaluate_mixed(&self, batch: &Batch, values: &mut [f64], mut gradient: Option<&mut [f64]>) {
        let mut integrator = Integrator::new(&self.data, &self.tastes);
        let mut spare = Vec::new();
        let wanted = if gradient.is_some() { Wanted::Gradient } else { Wanted::Nothing };
        let count = batch.sample_size;
        for (person, outputs) in batch.samples.clone().zip(values.chunks_mut(OUTPUTS)) {
            let weight = self.weights.of(person);
            let draws =
                Draws { blocks: self.draws.of(person, count, &mut spare), count, frame: None };
            let integral = integrator.integrate(person, batch.x, draws, wanted);
            outputs.copy_from_slice(&[weight * integral.loss, weight * weight * integral.variance]);
            if let Some(gradient) = &mut gradient {
                add_scaled(gradient, weight, &integrator.means.gradient);
            }
        }
    }
}

impl std::fmt::Debug for ChoiceModel {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("ChoiceModel").field(&self.shape()).finish()
    }
}

/// A person's loss, and the variance that simulation leaves in it.
const OUTPUTS: usize = 2;

impl Problem for ChoiceModel {
    fn shape(&self) -> Shape {
        Shape::new(self.tastes.dimension(), self.draws.count)
            .with_gradient()
            .with_outputs(OUTPUTS)
            .with_simulated_terms(self.data.people())
            .with_least_sample(lanes::LANES)
    }

    fn evaluate(
        &self,
        batch: &Batch,
        values: &mut [f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<(), Failure> {
        if self.is_mixed() {
            self.evaluate_mixed(batch, values, gradient);
        } else {
            self.evaluate_plain(batch, values, gradient);
        }
        Ok(())
    }

    fn simulation_error(&self, means: &[f64]) -> f64 {
        (means[1] / self.data.people() as f64).sqrt()
    }
}
