//! The checks before convergence. A stencil along the axes also fails beside a plateau's edge, in a
//! narrow valley, on a saddle, on a diagonal kink or wall, and where whole variables must move together.

use super::curvature::{Curvature, diagonal, linear_model};
use super::kinks::{WIDEST, search_kinks};
use super::line_search::{correct, extend, follow};
use super::relief::{FAINT, Form, Relief, widen};
use super::walls::find_room;
use crate::adaptive::axis::Kind;
use crate::adaptive::local::{Local, lattice_shifts, make_definite};
use crate::adaptive::poll::{self, Line, sites};
use crate::adaptive::search::Search;
use crate::site::Site;
use saa_core::Stop;
use saa_core::method::Run;
use saa_linalg::{Cholesky, max_norm};

/// The second stencil is this many times wider, or as wide as it takes for its changes to be
/// `CLEAR` roundings, but then at most `WIDEST` of the variable's extent.
const WIDER: f64 = 8.0;
const CLEAR: f64 = 1e7;
/// Newton's step may be this many of those wider steps long, and is cut to no less than this.
const NEWTON_REACH: f64 = 1e3;
const SHORTEST_NEWTON: f64 = 1e-4;
/// Curvatures on the two stencils that differ by more than this share show a kink.
const SMOOTH: f64 = 0.25;
/// Above this many variables, the n² points for all pairs are not evaluated.
const MOST_PAIRED: usize = 100;
const INVERSE_ITERATIONS: usize = 30;

pub(super) enum Finding {
    /// A better point, from which the descent goes on.
    Progress(Site),
    /// The centre stands, or a better point within its stencil does.
    Minimum(Option<Site>),
}

/// Looks for a way down from a centre whose stencil, `fine`, has none.
pub(super) fn confirm(
    run: &mut Run,
    search: &mut Search,
    fine: &[Line],
    curvature: &mut Curvature,
    tolerance: f64,
) -> Result<Finding, Stop> {
    if let Some(site) = beyond_plateaus(run, search, fine)? {
        return Ok(Finding::Progress(site));
    }
    let wide = wider_stencil(run, search, fine)?;
    if let Some(site) = clearly_best(search, sites(&wide)) {
        return extend(run, search, site).map(Finding::Progress);
    }
    let room = find_room(run, search, &wide, tolerance)?;
    let local = measured_model(run, search, fine, &wide)?;
    let moves = local.plan(search);
    let newton = follow(run, search, &local, &moves, SHORTEST_NEWTON)?;
    let is_kinked = has_kinks(search, fine, &wide);
    // In a valley that bends, even a short part of a long step is progress. Across a kink the model
    // means nothing, and only the way made good counts.
    let mut lengths = local.lengths(&moves);
    if is_kinked && let Some(site) = &newton {
        saa_linalg::subtract(&mut lengths, site.x(), search.centre.x());
    }
    let leaves_stencil = lengths.iter().zip(fine).any(|(length, line)| length.abs() > line.step());
    if leaves_stencil && let Some(site) = clearly_best(search, &newton) {
        curvature.adopt(&local);
        return Ok(Finding::Progress(site));
    }
    let mut found = along_softest(run, search, &local)?;
    if found.is_none() {
        found = on_the_lattice(run, search, &local)?;
    }
    if found.is_none() && is_kinked {
        return Ok(match search_kinks(run, search, &wide, &room, tolerance)? {
            Some((site, true)) => Finding::Progress(site),
            near => Finding::Minimum(near.map(|(site, _)| site)),
        });
    }
    Ok(found.map_or(Finding::Minimum(newton), Finding::Progress))
}

/// The best of the sites, if it gains clearly more than rounding.
pub(super) fn clearly_best<'s>(
    search: &Search,
    sites: impl IntoIterator<Item = &'s Site>,
) -> Option<Site> {
    search.best(sites, FAINT * search.rounding())
}

/// Searches each axis that seems flat out to where the objective changes.
fn beyond_plateaus(run: &mut Run, search: &Search, fine: &[Line]) -> Result<Option<Site>, Stop> {
    for (i, line) in fine.iter().enumerate() {
        let is_level = |site: &Site| search.gain(site).abs() <= FAINT * search.rounding();
        if Relief::of(search, line).form != Form::Faint {
            continue;
        }
        let tells = |line: &Line| {
            !line.sites.iter().any(is_level) || clearly_best(search, &line.sites).is_some()
        };
        if let Some(line) = widen(run, search, i, tells)?
            && let Some(site) = clearly_best(search, &line.sites)
        {
            return Ok(Some(site));
        }
    }
    Ok(None)
}

/// Polls the continuous axes again, at steps long enough to measure curvature.
fn wider_stencil(run: &mut Run, search: &Search, fine: &[Line]) -> Result<Vec<Line>, Stop> {
    let x = search.centre.x();
    let continuous = search.movable(Kind::Continuous);
    let probe = |&i: &usize| {
        let axis = &search.axes[i];
        let clear =
            axis.step * (CLEAR * search.rounding() / Relief::of(search, &fine[i]).change).sqrt();
        let step = clear.min(WIDEST * axis.extent(x[i])).max(WIDER * axis.step);
        poll::Probe::along_axis(search, x, i, axis.usable(x[i], step))
    };
    let lines = poll::poll(run, search, &search.centre, continuous.iter().map(probe).collect())?;
    let mut wide = fine.to_vec();
    for (&i, line) in continuous.iter().zip(lines).filter(|(_, line)| !line.has_failure()) {
        wide[i] = line;
    }
    Ok(wide)
}

/// The model with every second derivative measured on the wide stencil, and with slopes from both
/// stencils.
fn measured_model(
    run: &mut Run,
    search: &Search,
    fine: &[Line],
    wide: &[Line],
) -> Result<Local, Stop> {
    let n = wide.len();
    let mut local = linear_model(search, wide, NEWTON_REACH);
    local.hessian = vec![0.0; n * n];
    for (i, entry) in diagonal(search, wide, NEWTON_REACH).into_iter().enumerate() {
        local.hessian[i * (n + 1)] = entry;
        local.gradient[i] = extrapolated_slope(search, &fine[i], &wide[i], 0);
        for (k, constraint) in local.constraints.iter_mut().enumerate() {
            constraint.slopes[i] = extrapolated_slope(search, &fine[i], &wide[i], k + 1);
        }
        if n <= MOST_PAIRED {
            for (j, entry) in cross_derivatives(run, search, wide, i)?.into_iter().enumerate() {
                local.hessian[i * n + j] = entry;
                local.hessian[j * n + i] = entry;
            }
        }
    }
    make_definite(&mut local.hessian, n, 0.0);
    Ok(local)
}

/// The slope over a wide step, without the third derivative's part, by Richardson's extrapolation.
fn extrapolated_slope(search: &Search, fine: &Line, wide: &Line, output: usize) -> f64 {
    let ratio = wide.step() / fine.step();
    let wide_slope = wide.profile.parabolas[output].slope.value;
    let fine_slope = ratio * fine.profile.parabolas[output].slope.value;
    // A parabola's slope is off in proportion to the product of its offsets.
    let fine_error = fine.profile.offsets.iter().product::<f64>();
    let wide_error = wide.profile.offsets.iter().product::<f64>() * ratio * ratio;
    let agree = output == 0 && (fine_slope - wide_slope).abs() <= ratio * search.rounding();
    if agree || !(wide_error.abs() > 2.0 * fine_error.abs()) {
        return wide_slope;
    }
    (fine_slope * wide_error - wide_slope * fine_error) / (wide_error - fine_error)
}

/// The Lagrangian's second derivatives by axis i and each earlier one.
fn cross_derivatives(
    run: &mut Run,
    search: &Search,
    wide: &[Line],
    i: usize,
) -> Result<Vec<f64>, Stop> {
    let lagrangian = |site: &Site| search.merit.lagrangian(|k| site.output(k));
    let mut corners = Vec::new();
    for (j, line) in wide[..i].iter().enumerate() {
        for (own, other) in wide[i].sites.iter().zip(&line.sites) {
            let mut corner = own.x().to_vec();
            corner[j] = other.x()[j];
            corners.push(corner);
        }
    }
    let mut corners = search.compare(run, &corners)?.into_iter();
    let centre = &search.centre;
    let derivative = |(j, line): (usize, &Line)| {
        let sides = wide[i].sites.iter().zip(&line.sites).zip(corners.by_ref());
        let estimates = sides.map(|((own, other), corner)| {
            let twist =
                (lagrangian(&corner) - lagrangian(own)) - (lagrangian(other) - lagrangian(centre));
            let own_offset = (own.x()[i] - centre.x()[i]) / wide[i].step();
            let other_offset = (other.x()[j] - centre.x()[j]) / line.step();
            twist / (own_offset * other_offset)
        });
        let sound: Vec<f64> = estimates.filter(|estimate| estimate.is_finite()).collect();
        sound.iter().sum::<f64>() / sound.len().max(1) as f64
    };
    Ok(wide[..i].iter().enumerate().map(derivative).collect())
}

/// Tries both ways along the direction of least curvature, which on a saddle is negative.
fn along_softest(run: &mut Run, search: &Search, local: &Local) -> Result<Option<Site>, Stop> {
    let n = search.dimension();
    let mut free = search.movable(Kind::Continuous);
    free.retain(|&i| {
        local.limits.is_inside(i, 0.0) || local.gradient[i].abs() <= local.hessian[i * (n + 1)]
    });
    let factor = (free.len() > 1).then(|| Cholesky::of_subset(&local.hessian, n, &free)).flatten();
    let Some(factor) = factor else { return Ok(None) };
    // Any start will do that no symmetry makes orthogonal to the answer.
    let mut softest: Vec<f64> = free.iter().map(|&i| (1.0 + i as f64).sin()).collect();
    for _ in 0..INVERSE_ITERATIONS {
        softest.iter_mut().zip(&free).for_each(|(entry, &i)| *entry *= local.hessian[i * (n + 1)]);
        factor.solve(&mut softest);
        let size = max_norm(&softest);
        softest.iter_mut().for_each(|entry| *entry /= size);
    }
    if !softest.iter().all(|entry| entry.is_finite()) {
        return Ok(None);
    }
    let mut lengths = vec![0.0; n];
    free.iter().zip(softest).for_each(|(&i, entry)| lengths[i] = entry * local.steps[i]);
    let points = [1.0, -1.0].map(|sign| search.displaced(search.centre.x(), sign, &lengths));
    let better = clearly_best(search, &search.compare(run, &points)?);
    better.map(|site| extend(run, search, site)).transpose()
}

/// Shifts one or two whole variables by 1, and the continuous ones to where the model wants them.
fn on_the_lattice(run: &mut Run, search: &Search, local: &Local) -> Result<Option<Site>, Stop> {
    let whole = search.movable(Kind::Whole);
    let centre = search.centre.x();
    let mut points = Vec::new();
    for shift in lattice_shifts(whole.len(), MOST_PAIRED) {
        let mut limits = local.limits.clone();
        let allowed = |(&i, &count): (&usize, &f64)| {
            search.axes[i].nearest(centre[i] + count) == centre[i] + count
        };
        if !whole.iter().zip(&shift).all(allowed) {
            continue;
        }
        whole.iter().zip(&shift).for_each(|(&i, count)| limits.fix(i, count / local.steps[i]));
        let x = search.displaced(
            centre,
            1.0,
            &local.lengths(&local.solve(&search.merit, &limits).step),
        );
        // The stencil had the points that differ in one variable.
        let changed = x.iter().zip(centre).filter(|(new, old)| new != old).count();
        points.extend((changed > 1 && x.iter().all(|x| x.is_finite())).then_some(x));
    }
    let tried = search.compare(run, &points)?;
    if let Some(site) = clearly_best(search, &tried) {
        return Ok(Some(site));
    }
    for site in tried {
        if let Some(site) = clearly_best(search, &correct(run, search, local, site)?) {
            return Ok(Some(site));
        }
    }
    Ok(None)
}

/// Whether some output's curvature differs between the stencils, as it does on a kink.
fn has_kinks(search: &Search, fine: &[Line], wide: &[Line]) -> bool {
    let is_kinked = |&i: &usize| {
        let ratio = wide[i].step() / fine[i].step();
        let curvature =
            |line: &Line| search.merit.lagrangian(|k| line.profile.parabolas[k].curvature.value);
        let expected = curvature(&wide[i]) / (ratio * ratio);
        let allowed = SMOOTH * expected.abs() + FAINT * search.rounding();
        // A one-sided line is straight if the kink passes through its centre.
        let is_one_sided = fine[i].profile.offsets.iter().product::<f64>() > 0.0;
        let is_blurred = Relief::of(search, &fine[i]).form == Form::Faint
            && Relief::of(search, &wide[i]).form != Form::Faint;
        is_one_sided || is_blurred || (curvature(&fine[i]) - expected).abs() > allowed
    };
    // On one axis the two curvatures can agree by chance, so one that shows a kink is enough.
    let continuous = search.movable(Kind::Continuous);
    continuous.len() > 1 && continuous.iter().any(is_kinked)
}
