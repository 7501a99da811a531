//! The descent on the ladder: its first sample, and the way back from where a small one has misled it.

use super::relief::FAINT;
use crate::adaptive::axis::Axis;
use crate::adaptive::poll::{self, sites};
use crate::adaptive::search::Search;
use crate::site::{Failures, Site};
use saa_core::Stop;
use saa_core::method::{Ladder, Run};
use vss_schedule::Budgeted;

/// The first sample, where the budget is ample. It has at least 2, so that it shows its noise.
const FIRST_SAMPLE: usize = 32;
/// The first sample is so small that the budget would pay for this many polls of it.
const POLLS_ON_FIRST_SAMPLE: usize = 64;
/// The factor between the stencils that look for a way out of failures.
const WIDENING: f64 = 4.0;
/// After a retreat a step is at most the first one, or this share of the way from the start.
const STEP_PER_WAY: f64 = 0.125;

/// Evaluates the start on the first sample. If all of a small one fails and may be skipped, it tries
/// a usual one.
pub(super) fn begin(run: &mut Run, search: &mut Search) -> Result<Ladder<Budgeted>, Stop> {
    let affordable = search.affordable(run);
    let usual = run.shape().least_sample().unwrap_or(FIRST_SAMPLE);
    // Fewer than three polls of two samples are worse than more polls of one.
    let least = if affordable < 6 { 1 } else { 2 };
    let first = (affordable / POLLS_ON_FIRST_SAMPLE).max(least).min(usual);
    let from = |run: &Run, size| {
        Ladder::over(run, Budgeted::new(run.shape().usable_size(size), run.shape().samples()))
    };
    let mut ladder = from(run, first);
    search.evaluate_centre(run, ladder.precision(run))?;
    if search.centre.failed() && search.failures == Failures::Skip {
        ladder = from(run, first.max(FIRST_SAMPLE));
        search.evaluate_centre(run, ladder.precision(run))?;
    }
    Ok(ladder)
}

/// Brings the centre to the ladder's precision. If that shows the last sample to have misled the
/// search, or the centre is `distrusted` anyway, it retreats along the trail. Tells whether it did.
pub(super) fn arrive(
    run: &mut Run,
    search: &mut Search,
    ladder: &mut Ladder<Budgeted>,
    distrusted: bool,
) -> Result<bool, Stop> {
    search.evaluate_centre(run, ladder.precision(run))?;
    let merit = search.merit.of(&search.centre);
    if !distrusted && !ladder.has_misled(run, merit) {
        return Ok(false);
    }
    let ceiling = if distrusted { f64::INFINITY } else { merit - search.rounding() };
    let best = ladder.retreat(run, ceiling, |run, x, precision| {
        if !search.can_try_point(run) {
            return Ok((f64::NAN, Site::default()));
        }
        let site = match search.centre.failed() {
            true => search.failures.centre_from(run, x, 0, precision)?,
            false => search.try_point(run, x.to_vec())?,
        };
        Ok((search.merit.of(&site), site))
    })?;
    let Some(site) = best else { return leave_failure(run, search) };
    for (i, axis) in search.axes.iter_mut().enumerate() {
        let x = site.x()[i];
        let longest = axis.first_step.max(STEP_PER_WAY * (x - axis.start).abs());
        axis.resize(x, axis.step.max((x - search.centre.x()[i]).abs()).min(longest));
    }
    search.move_to(run, site).map(|()| true)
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

/// Leaves a centre that fails for the best point of the smallest stencil that has one, and tells
/// whether it did. If there is none, the run ends on the centre.
fn leave_failure(run: &mut Run, search: &mut Search) -> Result<bool, Stop> {
    let precision = search.centre.precision();
    let mut steps = search.steps();
    while search.centre.failed() && search.affordable(run) >= precision.sample_size {
        let lines = poll::stencil(run, search, &steps)?;
        let sound = sites(&lines).filter(|site| !site.failed());
        if let Some(best) = sound.min_by(|a, b| search.merit.of(a).total_cmp(&search.merit.of(b))) {
            return search.move_to(run, best.clone()).map(|()| true);
        }
        let wider = |(step, axis): (&f64, &Axis)| (WIDENING * step).min(axis.first_step).max(*step);
        let wider: Vec<f64> = steps.iter().zip(&search.axes).map(wider).collect();
        if wider == steps {
            break;
        }
        steps = wider;
    }
    Ok(false)
}
