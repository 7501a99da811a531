//! The sample sizes of the descent, and the way back from where a small sample has misled it.

use super::relief::FAINT;
use crate::adaptive::axis::Axis;
use crate::adaptive::poll::{self, sites};
use crate::adaptive::search::Search;
use crate::site::{Failures, Site};
use saa_core::Stop;
use saa_core::method::{Precision, Run};
use serde::{Deserialize, Serialize};

/// The first sample, where the budget is ample. It has at least 2, so that it shows its noise.
const FIRST_SAMPLE: usize = 32;
/// The first sample is so small that the budget would pay for this many polls of it.
const POLLS_ON_FIRST_SAMPLE: usize = 64;
const GROWTH: usize = 4;
/// A sample was fitted far too well if a larger one raises the value by this many times itself.
const OVERFIT: f64 = 100.0;

/// A point that was sound on a sample, with the steps that it had.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::adaptive) struct Haven {
    pub x: Vec<f64>,
    pub steps: Vec<f64>,
}

impl Haven {
    pub fn here(search: &Search) -> Self {
        Self { x: search.centre.x().to_vec(), steps: search.steps() }
    }

    /// Gives the search this haven's steps, and a site at it as the centre.
    pub fn restore(&self, search: &mut Search, site: Site) {
        search.centre = site;
        search.axes.iter_mut().zip(&self.steps).for_each(|(axis, &step)| axis.step = step);
    }
}

pub(super) fn first_size(run: &Run, search: &Search) -> usize {
    let affordable = search.affordable(run);
    let usual = run.shape().least_sample().unwrap_or(FIRST_SAMPLE);
    // Fewer than three polls of two samples are worse than more polls of one.
    let least = if affordable < 6 { 1 } else { 2 };
    run.shape().usable_size((affordable / POLLS_ON_FIRST_SAMPLE).max(least).min(usual))
}

/// Four times the present size. A size from which the next could not be afforded is the last, and
/// takes all that there is.
pub(super) fn next_size(run: &Run, search: &Search) -> usize {
    let size = search.centre.precision().sample_size;
    let affordable = search.affordable(run);
    let is_last = affordable / (2 * GROWTH) < size && affordable >= size + size.div_ceil(2);
    run.shape().usable_size(if is_last { affordable } else { size.saturating_mul(GROWTH) })
}

/// Evaluates the start. If all of a small sample fails and may be skipped, it tries a usual one.
pub(super) fn evaluate_start(
    run: &mut Run,
    search: &mut Search,
    precision: Precision,
) -> Result<(), Stop> {
    search.evaluate_centre(run, precision)?;
    if search.centre.failed() && search.failures == Failures::Skip {
        let sample_size = run.shape().usable_size(precision.sample_size.max(FIRST_SAMPLE));
        search.evaluate_centre(run, Precision { sample_size, ..precision })?;
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Arrival {
    Stayed,
    SteppedBack,
}

/// Brings the centre to a larger sample. If it fails there, or is worse than the last haven, the
/// search returns to the last haven that is sound.
pub(super) fn arrive(
    run: &mut Run,
    search: &mut Search,
    havens: &mut Vec<Haven>,
    precision: Precision,
) -> Result<Arrival, Stop> {
    let before = search.centre.point.value();
    search.evaluate_centre(run, precision)?;
    if search.centre.failed() {
        return recover(run, search, havens).map(|()| Arrival::SteppedBack);
    }
    if let Some(haven) = havens.last().filter(|haven| haven.x != search.centre.x())
        && search.can_try_point(run)
    {
        let mut site = search.try_point(run, haven.x.clone())?;
        if search.gain(&site) > search.rounding() {
            search.failures.adopt(run, &mut site)?;
            haven.restore(search, site);
            return Ok(Arrival::SteppedBack);
        }
    }
    let overfitted = search.centre.point.value() - before > OVERFIT * before.abs();
    if overfitted
        && let Some(start) = havens.first().cloned()
        && let Some(mut site) = dip_towards(run, search, &start.x)?
    {
        search.failures.adopt(run, &mut site)?;
        start.restore(search, site);
        havens.truncate(1);
        return Ok(Arrival::SteppedBack);
    }
    havens.push(Haven::here(search));
    Ok(Arrival::Stayed)
}

/// A lower point on the way back to `start`. A loss that saturates leaves the centre on a plateau,
/// whose edge may dip before it rises, so this bisects for that edge.
pub(super) fn dip_towards(
    run: &mut Run,
    search: &Search,
    start: &[f64],
) -> Result<Option<Site>, Stop> {
    const MAX_BISECTIONS: usize = 100;
    /// The first lower points lie at the dip's faint rim, and later ones deeper.
    const LOWER_POINTS: usize = 6;
    // The centre's value was summed level by level, so it differs from a fresh sum by some roundings.
    let faint = FAINT * search.rounding();
    let mut higher = start.to_vec();
    let mut level = search.centre.x().to_vec();
    let mut lower: Vec<Site> = Vec::new();
    for bisections in 0..MAX_BISECTIONS {
        let ends = search.axes.iter().zip(&higher).zip(&level);
        let middle: Vec<f64> = ends.map(|((axis, a), b)| axis.nearest(0.5 * (a + b))).collect();
        if middle == higher
            || middle == level
            || lower.len() == LOWER_POINTS
            || !search.can_try_point(run)
        {
            break;
        }
        let site = search.try_point(run, middle.clone())?;
        let gain = search.gain(&site);
        if gain >= -faint {
            level = middle;
        } else if bisections == 0 {
            // Halfway back it is higher already, so there is no plateau.
            break;
        } else {
            higher = middle;
        }
        lower.extend((gain > faint).then_some(site));
    }
    Ok(lower.into_iter().max_by(|a, b| search.gain(a).total_cmp(&search.gain(b))))
}

/// Leaves a centre that fails: for the last sound haven, or else for the best point of the smallest
/// stencil that has one. If there is none, the centre stays, and the run ends on it.
pub(super) fn recover(
    run: &mut Run,
    search: &mut Search,
    havens: &mut Vec<Haven>,
) -> Result<(), Stop> {
    let precision = search.centre.precision();
    while let Some(haven) = havens.last() {
        if haven.x != search.centre.x() {
            let site = search.failures.centre_from(run, &haven.x, 0, precision)?;
            if !site.failed() {
                haven.restore(search, site);
                return Ok(());
            }
        }
        havens.pop();
    }
    let mut steps = search.steps();
    while search.affordable(run) >= precision.sample_size {
        let lines = poll::stencil(run, search, &steps)?;
        let sound = sites(&lines).filter(|site| !site.failed());
        if let Some(best) = sound.min_by(|a, b| search.merit.of(a).total_cmp(&search.merit.of(b))) {
            search.move_to(run, best.clone())?;
            havens.push(Haven::here(search));
            return Ok(());
        }
        let wider =
            |(step, axis): (&f64, &Axis)| (GROWTH as f64 * step).min(axis.first_step).max(*step);
        let wider: Vec<f64> = steps.iter().zip(&search.axes).map(wider).collect();
        if wider == steps {
            break;
        }
        steps = wider;
    }
    Ok(())
}
