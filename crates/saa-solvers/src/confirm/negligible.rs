//! The default test: which steps and violations are too small to matter, in any units.

use crate::measure::Iterate;
use crate::measure::probe::{largest, terms};
use saa_core::method::{Point, Run};

/// A change of a variable is negligible below this share of one sample's influence on it,
const OF_INFLUENCE: f64 = 1e-7;
/// though not above this share of its length,
const AT_MOST: f64 = 1e-5;
/// or below these shares of its size and of its length,
const ROUNDING: f64 = 16.0 * f64::EPSILON;
const OF_LENGTH: f64 = 1e-14;
/// or below this share of its size or of the way that it has come, if values could not show the gain.
const OF_WAY: f64 = 1e-9;
/// A violation is negligible below this share of its constraint's change over the lengths.
const OF_UNIT: f64 = 1e-9;
/// A measured step may be this many times a negligible one, since it comes from a smaller sample.
pub(crate) const LENIENCY: f64 = 100.0;
/// Where rounding leaves no step to take, the Newton step may be this many lengths.
pub(crate) const LAST_STEP: f64 = 1e-4;

/// The largest entry of a step, as a multiple of a negligible change. The `strictness` is a factor
/// on what is negligible, but for rounding.
pub(crate) fn step_excess(
    run: &Run,
    at: &Iterate,
    step: &[f64],
    influence: &[f64],
    strictness: f64,
) -> f64 {
    let x = at.x();
    let is_invisible = -0.5 * at.prices.slope(&at.point, step) <= f64::EPSILON * at.size(run);
    let excess = |i: usize| {
        let length = at.scales.lengths[i];
        let way = (x[i] - at.start[i]).abs().max(x[i].abs()).min(length);
        let by_way = if is_invisible { OF_WAY * way } else { 0.0 };
        let statistical = (OF_INFLUENCE * influence[i]).min(AT_MOST * length);
        let by_rounding = (ROUNDING * x[i].abs()).max(OF_LENGTH * length);
        step[i].abs() / (strictness * statistical.max(by_way)).max(by_rounding)
    };
    largest((0..x.len()).map(excess))
}

/// The largest violation, as a multiple of a negligible one.
pub(crate) fn violation_excess(run: &Run, at: &Iterate) -> f64 {
    let pairs = run.violations(&at.point).zip(negligible_violations(at));
    largest(
        pairs.map(
            |(violation, negligible)| if violation == 0.0 { 0.0 } else { violation / negligible },
        ),
    )
}

pub(crate) fn negligible_violations(at: &Iterate) -> impl Iterator<Item = f64> {
    let negligible =
        |normal| OF_UNIT * at.scales.change_over_lengths(normal) + ROUNDING * terms(normal, at.x());
    at.point.normals().map(negligible)
}

/// The standard deviation of each entry of the Newton step on a single sample, given that step's
/// `responses` to the rows of the gradient's scatter.
pub(crate) fn influence(run: &Run, point: &Point, responses: &[f64]) -> Vec<f64> {
    let count = run.shape().simulated_terms().unwrap_or(point.precision().sample_size) as f64;
    let mut variances = vec![0.0; point.x().len()];
    for response in responses.chunks(variances.len()) {
        variances.iter_mut().zip(response).for_each(|(variance, entry)| *variance += entry * entry);
    }
    let deviation =
        |variance: f64| if variance.is_finite() { (count * variance).sqrt() } else { 0.0 };
    variances.into_iter().map(deviation).collect()
}
