//! Following a step: back while it fails, and on while it pays.

use crate::adaptive::axis::Kind;
use crate::adaptive::local::Local;
use crate::adaptive::search::Search;
use crate::site::Site;
use linesearch::{Backtracking, Probe};
use saa_core::Stop;
use saa_core::method::Run;
use saa_linalg::{max_norm, subtract};

const MOST_TRIALS: u32 = 13;
/// A step that gains this many times what the model predicts is likely to be too short.
const SURPRISE: f64 = 1.3;
/// How often a step is solved again for the constraints' true values at its end.
const CORRECTIONS: usize = 3;

/// A site better than the centre along the model's `moves`, which are not cut below `shortest`.
pub(super) fn follow(
    run: &mut Run,
    search: &Search,
    local: &Local,
    moves: &[f64],
    shortest: f64,
) -> Result<Option<Site>, Stop> {
    let lengths = local.lengths(moves);
    let predicted = local.gain(&search.merit, moves);
    let mut found = None;
    // A model's minimum gains half of what its first slope promises.
    let backtracking = Backtracking::default().interpolate().max_trials(MOST_TRIALS);
    backtracking.search(0.0, -2.0 * predicted, |fraction| {
        let x = search.displaced(search.centre.x(), fraction, &lengths);
        let is_whole = fraction == 1.0;
        let is_too_short =
            x == search.centre.x() || !is_whole && fraction * max_norm(moves) < shortest;
        if is_too_short || !x.iter().all(|x| x.is_finite()) || !search.can_try_point(run) {
            return Ok(Probe::Vanished);
        }
        let site = search.try_point(run, x)?;
        let gain = search.gain(&site);
        let is_surprising = is_whole && gain > SURPRISE * predicted && gain > search.rounding();
        found = match gain > 0.0 {
            true if is_surprising => Some(extend(run, search, site)?),
            true => Some(site),
            false if is_whole => correct(run, search, local, site)?,
            false => None,
        };
        Ok::<_, Stop>(if found.is_some() { Probe::Accepted } else { Probe::Refused(-gain) })
    })?;
    Ok(found)
}

/// Goes on from the centre through a better site, ever faster, while that pays and breaks no
/// constraint further.
pub(super) fn extend(run: &mut Run, search: &Search, mut best: Site) -> Result<Site, Stop> {
    let penalty = |site: &Site| search.merit.penalty(search.merit.violations(site));
    let mut lengths = Vec::new();
    subtract(&mut lengths, best.x(), search.centre.x());
    let mut fraction = 1.0;
    let mut growth = 2.0;
    while !run.runs_off(&best.point) && search.can_try_point(run) {
        fraction *= growth;
        growth *= 2.0;
        let x = search.displaced(search.centre.x(), fraction, &lengths);
        if x == best.x() {
            break;
        }
        let site = search.try_point(run, x)?;
        if !(search.gain(&site) > search.gain(&best)) || penalty(&site) > penalty(&best) {
            break;
        }
        best = site;
    }
    Ok(best)
}

/// The second-order correction: a step along a curved constraint breaks it, so the step is solved
/// again with each constraint shifted by the model's error at the `rejected` site.
pub(super) fn correct(
    run: &mut Run,
    search: &Search,
    local: &Local,
    mut rejected: Site,
) -> Result<Option<Site>, Stop> {
    let centre = search.centre.x();
    let mut local = local.clone();
    for _ in 0..CORRECTIONS {
        let breaks = search.merit.violations(&rejected).any(|violation| violation > 0.0);
        if !breaks || !search.can_try_point(run) {
            break;
        }
        let moves: Vec<f64> =
            (0..centre.len()).map(|i| (rejected.x()[i] - centre[i]) / local.steps[i]).collect();
        for (k, constraint) in local.constraints.iter_mut().enumerate() {
            constraint.value += rejected.output(k + 1) - constraint.at(&moves);
        }
        search.movable(Kind::Whole).into_iter().for_each(|i| local.limits.fix(i, moves[i]));
        let corrected = local.solve(&search.merit, &local.limits).step;
        let x = search.displaced(centre, 1.0, &local.lengths(&corrected));
        if x == rejected.x() || !x.iter().all(|x| x.is_finite()) {
            break;
        }
        rejected = search.try_point(run, x)?;
        if search.gain(&rejected) > 0.0 {
            return Ok(Some(rejected));
        }
    }
    Ok(None)
}
