//! The small tools of every experiment around a point.

use saa_core::method::{Need, Point, Precision, Run};
use saa_core::{Draw, Purpose, Stop};
use saa_linalg::add_scaled;

/// A measurement that has not sufficed is repeated on this many times the samples.
pub(crate) const ESCALATION: f64 = 4.0;

/// Gives the point its value and its constraints.
pub(crate) fn evaluate(run: &mut Run, point: &mut Point, precision: Precision) -> Result<(), Stop> {
    run.evaluate(point, precision, Need::Value)?;
    run.constrain(point)
}

/// The same for several points, in one pass.
pub(crate) fn poll(run: &mut Run, points: &mut [Point], precision: Precision) -> Result<(), Stop> {
    run.poll(points, precision)?;
    points.iter_mut().try_for_each(|point| run.constrain(point))
}

/// Moves `point` to the projection of `x + length · direction`.
pub(crate) fn displace(run: &Run, point: &mut Point, x: &[f64], length: f64, direction: &[f64]) {
    let moved = point.relocate(x);
    add_scaled(moved, length, direction);
    run.region().project(moved);
}

/// A prefix of the sample at `precision`: this `share` of it, but at least `least` samples.
pub(crate) fn prefix(run: &Run, precision: Precision, share: f64, least: usize) -> Precision {
    let wanted = ((share * precision.sample_size as f64) as usize).max(least);
    let sample_size = run.shape().usable_size(wanted.min(precision.sample_size));
    Precision { sample_size, ..precision }
}

/// A share of the sample at this effort, which is usually the number of setbacks.
pub(crate) fn escalated(share: f64, effort: u32) -> f64 {
    share * ESCALATION.powi(effort as i32)
}

/// The random choices of the experiments. They depend only on the seed and the iteration, so a
/// resumed run repeats them.
pub(crate) fn random(run: &Run) -> Draw {
    const STREAM: Purpose = Purpose::Auxiliary(13);
    Draw::new(run.settings().seed(), STREAM, run.report().iterations as usize)
}

/// The size of the terms in an evaluated point's objective, which may cancel in its value.
pub(crate) fn size(run: &Run, point: &Point) -> f64 {
    let simulated = run.shape().simulated_terms().is_some();
    let error = if simulated { 0.0 } else { run.standard_error(point) };
    let spread = error * (point.moments().count() as f64).sqrt();
    point.value().abs() + if spread.is_finite() { spread } else { 0.0 }
}

/// Σ |aᵢxᵢ|, to which the effect of rounding x on a function with the gradient a is proportional.
pub(crate) fn terms(gradient: &[f64], x: &[f64]) -> f64 {
    gradient.iter().zip(x).map(|(slope, x)| (slope * x).abs()).sum()
}

/// The `gradient` at `x`, without the slopes that only press on a bound.
pub(crate) fn free_slopes(run: &Run, x: &[f64], gradient: &[f64]) -> Vec<f64> {
    let free =
        |(i, &slope): (usize, &f64)| if run.region().blocks(i, x[i], -slope) { 0.0 } else { slope };
    gradient.iter().enumerate().map(free).collect()
}

/// The upper median.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

/// The largest of some ratios, 0 for none, and NaN if any is.
pub(crate) fn largest(ratios: impl IntoIterator<Item = f64>) -> f64 {
    ratios
        .into_iter()
        .fold(0.0, |most, ratio| if ratio > most || ratio.is_nan() { ratio } else { most })
}
