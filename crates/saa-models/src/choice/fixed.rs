//! A mixed logit with a fixed number of draws: its further starts, its Hessian, and whether the
//! draws are enough.

use super::kernel::{Draws, Integrator, Wanted};
use super::lanes::LANES;
use super::metric::Metric;
use super::panel::lower_triangle;
use super::plan::{CHUNK, Fitting, Plan, Propagation};
use super::summary::Optimum;
use super::{ChoiceModel, saddle, starts};
use crate::estimation::runs::{Runs, came_to_rest};
use crate::estimation::threads::Threads;
use crate::fit::Tally;
use crate::{Finding, Fit, Stage};
use saa_core::{Error, Estimator, Options, Report, Stop};
use saa_linalg::add_scaled;
use std::ops::Range;

/// The screening's tolerance times the root of the number of people: a fraction of a standard error.
const SCREENING_TOLERANCE: f64 = 0.2;
const SCREENING_ITERATIONS: u64 = 100;
/// Optima whose log-likelihoods differ by less are not told apart.
const SAME_LIKELIHOOD: f64 = 0.01;
/// Draws are too few if they leave this share of its standard error in some estimate.
const TOO_LARGE_SHARE: f64 = 0.25;
/// The integrals against which the draws are judged begin with this many, under two scrambles, and
/// take four times as many until their own error is a small part of that share or of the one found.
const FIRST_DRAWS: usize = 32;
const SCRAMBLES: u64 = 2;
const OWN_PART: f64 = 0.3;
const MOST_DRAWS: usize = 2048;

/// The best of the `first` run and those from further starts.
pub(super) fn search(
    model: &ChoiceModel,
    first: Report,
    runs: &mut Runs,
) -> Result<(Report, Tally), Error> {
    let first = if model.separation.is_none() { saddle::leave(model, first, runs)? } else { first };
    let wanted = model.specification.starts.unwrap_or(starts::USUAL_STARTS);
    if wanted == 1 || !model.is_mixed() || model.separation.is_some() || !came_to_rest(&first) {
        return Ok((first, Tally { wanted: 1, tried: 1, dissenting: 0 }));
    }
    let seed = runs.options().settings().seed();
    let mut rivals: Vec<Vec<f64>> =
        (1..wanted).map(|number| starts::numbered(model, number, seed)).collect();
    let mut tried = 1;
    if model.specification.starts.is_none() {
        rivals = screen(model, &first, &rivals, runs)?.into_iter().collect();
        tried = if runs.halt().is_none() { wanted - rivals.len() } else { 1 };
    }
    let mut ends = vec![first];
    for start in rivals {
        let end = runs.run(model.solver_from(&start, runs.options())?, Stage::Main)?;
        let end = saddle::leave(model, end, runs)?;
        if runs.halt().is_some() {
            break;
        }
        tried += 1;
        ends.extend(Some(end).filter(came_to_rest));
    }
    let margin = SAME_LIKELIHOOD / model.data.people() as f64;
    let least = ends.iter().map(|end| end.value).fold(f64::INFINITY, f64::min);
    let dissenting = ends.iter().filter(|end| end.value > least + margin).count();
    let best = ends.iter().position(|end| end.value <= least + margin).unwrap_or(0);
    let mut best = ends.swap_remove(best);
    if let Some(Stop::Observer) = runs.halt() {
        best.stop = Stop::Observer;
    }
    Ok((best, Tally { wanted, tried, dissenting }))
}

/// Solves from each start on one block of draws, and gives the best end if it is promising.
///
/// So few draws have optima of their own. What they cost the first run's optimum on all the draws
/// is the measure: a rival must come at least twice as near to that optimum.
fn screen(
    model: &ChoiceModel,
    first: &Report,
    rivals: &[Vec<f64>],
    runs: &mut Runs,
) -> Result<Option<Vec<f64>>, Error> {
    let people = model.data.people() as f64;
    let mut ends = Vec::new();
    for start in std::iter::once(&first.x).chain(rivals) {
        let options = runs
            .options()
            .samples(LANES.min(first.sample_size))
            .tolerance(SCREENING_TOLERANCE / people.sqrt())
            .max_iterations(SCREENING_ITERATIONS);
        ends.push(runs.run(model.solver_from(start, options)?, Stage::Screening)?);
        if runs.halt().is_some() {
            return Ok(None);
        }
    }
    let own = ends.swap_remove(0);
    ends.retain(|end| people * (own.value - end.value) > 1.0);
    let Some(leader) = ends.into_iter().min_by(|a, b| a.value.total_cmp(&b.value)) else {
        return Ok(None);
    };
    let mut estimator = Estimator::new(model, runs.options().budget(u64::MAX))?;
    let mut shortfall = |x: &[f64]| {
        estimator
            .value(x, usize::MAX, 0.0)
            .map_or(f64::INFINITY, |estimate| estimate.value - first.value)
    };
    let is_promising = shortfall(&leader.x) < 0.5 * shortfall(&own.x);
    runs.add_work(estimator.work().samples);
    Ok(is_promising.then_some(leader.x))
}

/// The sums over people that one pass with second derivatives gives.
pub(super) struct Survey {
    pub loss: f64,
    /// The variance of the loss, were the draws independent.
    pub variance: f64,
    scores: Vec<Vec<f64>>,
    /// The lower triangle, row by row.
    hessian: Vec<f64>,
}

impl Survey {
    pub fn of(model: &ChoiceModel, x: &[f64], wanted: Wanted, threads: &Threads) -> Self {
        let mut total = Self::of_people(model, x, wanted, 0..0);
        let part = |people| Self::of_people(model, x, wanted, people);
        threads.reduce(model.data.people(), CHUNK, part, |part| {
            total.loss += part.loss;
            total.variance += part.variance;
            total.scores.extend(part.scores);
            add_scaled(&mut total.hessian, 1.0, &part.hessian);
        });
        total
    }

    fn of_people(model: &ChoiceModel, x: &[f64], wanted: Wanted, people: Range<usize>) -> Self {
        let hessian = vec![0.0; x.len() * (x.len() + 1) / 2];
        let mut sums = Self { loss: 0.0, variance: 0.0, scores: Vec::new(), hessian };
        let mut integrator = Integrator::new(&model.data, &model.tastes);
        let mut spare = Vec::new();
        let count = model.draws.count;
        for person in people {
            let weight = model.weights.of(person);
            let draws =
                Draws { blocks: model.draws.of(person, count, &mut spare), count, frame: None };
            let integral = integrator.integrate(person, x, draws, wanted);
            let gradient = &integrator.means.gradient;
            sums.loss += weight * integral.loss;
            sums.variance += weight * weight * integral.variance;
            sums.scores.push(gradient.iter().map(|entry| weight * entry).collect());
            let entries = lower_triangle(x.len()).zip(&integrator.means.curvature);
            for (sum, ([i, j], curvature)) in sums.hessian.iter_mut().zip(entries) {
                *sum += weight * (curvature + gradient[i] * gradient[j]);
            }
        }
        sums
    }

    /// With the Hessian in the parameters that are neither held nor at their bound.
    pub fn into_optimum(self, model: &ChoiceModel, x: &[f64]) -> Optimum {
        let mut free = model.free_parameters(&model.vanished(x));
        free.retain(|&i| {
            x[i] > 0.0 || model.tastes.diagonal().iter().all(|own| own.parameter != i)
        });
        let entry = |i: usize, j: usize| self.hessian[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)];
        let hessian: Vec<f64> =
            free.iter().flat_map(|&i| free.iter().map(move |&j| entry(i, j))).collect();
        Optimum { metric: Metric::guess(free, 1).updated(&hessian), scores: self.scores }
    }
}

/// Sets the simulation errors, from each person's gradient under importance sampling, and warns
/// if they are large.
///
/// An error is the larger of two measures. One is the Newton step to the optimum of the exact
/// likelihood. The other takes the people's errors as independent, and still shows the trouble
/// where the draws are so few that the Hessian is theirs and not the likelihood's.
pub(super) fn judge_draws(
    model: &ChoiceModel,
    fit: &mut Fit,
    optimum: &Optimum,
    options: &Options,
    threads: &Threads,
) {
    if model.tastes.random.len() > super::points::MAX_DIMENSIONS {
        return;
    }
    let x = &fit.report.x.clone();
    let propagation = Propagation::new(model, x, &optimum.metric);
    let mut plan = Plan::of_everyone(model, FIRST_DRAWS, options.settings().seed());
    plan.centre(x, Fitting::Laplace, threads);
    let (share, loss) = loop {
        let people = plan.replicate(x, SCRAMBLES, Wanted::Gradient, threads);
        let mut misses = optimum.scores.clone();
        misses
            .iter_mut()
            .zip(&people)
            .for_each(|(miss, exact)| add_scaled(miss, -1.0, &exact.score));
        let spreads =
            propagation.spread(&misses.iter().map(Vec::as_slice).collect::<Vec<_>>(), threads);
        let shifts = propagation.shift(misses.iter());
        let larger = |(spread, shift): (f64, f64)| if shift > spread { shift } else { spread };
        fit.simulation_errors = spreads.into_iter().zip(shifts).map(larger).collect();
        let share = propagation.worst_share(&fit.simulation_errors);
        let own = propagation.worst_share(&propagation.spread_of(&people, threads))
            / (SCRAMBLES as f64).sqrt();
        if !(own > OWN_PART * share.max(TOO_LARGE_SHARE)) || plan.mean_count() >= MOST_DRAWS {
            break (share, people.iter().map(|person| person.loss).sum::<f64>());
        }
        plan.counts.iter_mut().for_each(|count| *count *= 4);
    };
    fit.report.work.samples += plan.work;
    if share > TOO_LARGE_SHARE {
        let note = format!(
            "{} draws are too few: simulation leaves an error of {share:.1} standard errors or more, \
             and the exact log-likelihood at these estimates is about {:.0}; let the fit choose the \
             number of draws, or raise it",
            model.draws.count,
            -model.weights.mean * loss
        );
        fit.find(Finding::TooFewDraws, note);
    }
}
