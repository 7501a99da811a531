//! A way down along kinks, after Burke, Lewis and Overton, "A robust gradient sampling algorithm for
//! nonsmooth, nonconvex optimization".
//!
//! The shortest vector in the hull of the gradients near a point is the steepest slope that they
//! share. Each step against it that fails adds the gradient from where it ended, until a step
//! succeeds or the hull holds 0.

use super::confirm::{Finding, WIDEST, clearly_best};
use super::line_search::extend;
use super::relief::Relief;
use crate::adaptive::axis::{Axis, Kind};
use crate::adaptive::poll::Line;
use crate::adaptive::search::Search;
use crate::site::Site;
use saa_core::method::Run;
use saa_core::{Draw, Purpose, Stop};
use saa_linalg::{add_scaled, dot, max_norm, minimize_on_box, norm};

/// The first radius, in tolerances, and the factor between radii.
const COARSEST: f64 = 8.0;
const REFINEMENT: f64 = 100.0;
/// The differences must be this many roundings at the first radius, and at the last.
const CLEAR_DIFFERENCE: f64 = 1e4;
const LEGIBLE_DIFFERENCE: f64 = 1e2;
/// The descent takes over again after so many steps, or so many of the first radii from its centre.
const MOST_STEPS: usize = 30;
const LEFT: f64 = 4.0;
/// In radii: how far from a point its gradient is taken, so as not to be on a kink, and the step of
/// the differences, which is so much shorter that they rarely cross one.
const JITTER: f64 = 0.03;
const DIFFERENCE: f64 = 1e-4;
/// A variable this near to a bound, in radii, counts as on it.
const ON_BOUND: f64 = 0.125;
/// The hull holds 0 if its shortest vector is below this share of its longest.
const STATIONARY: f64 = 1e-7;
/// The most gradients: a hull around 0 needs n + 1, and some add nothing.
const ROUNDS_PER_VARIABLE: usize = 4;
const SPARE_ROUNDS: usize = 12;
const MOST_ROUNDS: usize = 200;

/// Lengths in it are counted in radii, along the free axes.
struct Bundle<'a> {
    search: &'a Search,
    free: Vec<usize>,
    radii: &'a [f64],
    gradients: Vec<Vec<f64>>,
    /// The outward normals of the bounds that the centre is on.
    normals: Vec<Vec<f64>>,
}

/// Descends at ever smaller radii, as a steep kink hides a gentle slope until the point is well on
/// it. `wide` is a stencil that crosses the kinks.
pub(super) fn search_kinks(
    run: &mut Run,
    search: &Search,
    wide: &[Line],
    tolerance: f64,
) -> Result<Finding, Stop> {
    let all_radii = radii(search, wide, tolerance);
    let mut moving = search.clone();
    let mut best = None;
    // Differences across a kink give a false gradient, and that a false hull. So the last radius is
    // tried twice, at other points.
    for (attempt, radii) in all_radii.iter().chain(all_radii.last()).enumerate() {
        let mut steps = 0;
        while let Some(site) = descend(run, &moving, radii, attempt)? {
            steps += 1;
            let has_left =
                |i: usize| (site.x()[i] - search.centre.x()[i]).abs() > LEFT * all_radii[0][i];
            if steps > MOST_STEPS || run.runs_off(&site.point) || (0..radii.len()).any(has_left) {
                return Ok(Finding::Progress(site));
            }
            best = Some(site.clone());
            moving.move_to(run, site)?;
        }
    }
    Ok(Finding::Minimum(best))
}

/// The radii along each axis, from coarse to fine. They are balanced so that the objective changes
/// alike along all axes, and end where rounding would spoil the differences.
fn radii(search: &Search, wide: &[Line], tolerance: f64) -> Vec<Vec<f64>> {
    let x = search.centre.x();
    let free = search.movable(Kind::Continuous);
    let reliefs: Vec<Relief> = wide.iter().map(|line| Relief::of(search, line)).collect();
    let steepness = |i: usize| reliefs[i].change / wide[i].step();
    let usual = |i: usize| wide[i].step().max(COARSEST * tolerance * search.axes[i].scale(x[i]));
    let least = |i: usize| search.axes[i].least_step(x[i]) / DIFFERENCE;
    let finite = |change: &f64| change.is_finite();
    let coarsest = free.iter().map(|&i| steepness(i) * usual(i)).filter(finite).fold(0.0, f64::max);
    let of_stencil = free.iter().map(|&i| reliefs[i].change).filter(finite).fold(0.0, f64::max);
    // Kinks that change the objective by less than its noise are those of single samples.
    let is_structural = free.iter().filter(|&&i| reliefs[i].change > reliefs[i].noise).count() > 1;
    let by_rounding = search.rounding() / DIFFERENCE;
    let by_places =
        free.iter().map(|&i| steepness(i) * least(i)).filter(finite).fold(0.0, f64::max);
    let finest =
        if is_structural { (coarsest / REFINEMENT.powi(2)).min(of_stencil) } else { coarsest };
    let coarsest = coarsest.max(CLEAR_DIFFERENCE * by_rounding).max(by_places);
    let finest = finest.max(LEGIBLE_DIFFERENCE * by_rounding).max(by_places);
    let at_change = |change: f64| {
        let radius = |(i, axis): (usize, &Axis)| {
            (change / steepness(i)).min(usual(i).max(WIDEST * axis.extent(x[i]))).max(least(i))
        };
        search.axes.iter().enumerate().map(radius).collect()
    };
    let finer = |change: &f64| (*change > 2.0 * finest).then(|| (change / REFINEMENT).max(finest));
    std::iter::successors(Some(coarsest), finer).map(at_change).collect()
}

/// A better point at least one radius from the centre, unless the centre is stationary.
fn descend(
    run: &mut Run,
    search: &Search,
    radii: &[f64],
    attempt: usize,
) -> Result<Option<Site>, Stop> {
    let mut bundle = Bundle::new(search, radii);
    let rounds = (ROUNDS_PER_VARIABLE * bundle.free.len() + SPARE_ROUNDS).min(MOST_ROUNDS);
    let mut last = search.centre.x().to_vec();
    for round in 0..rounds {
        bundle.add_gradient(run, &last, attempt * MOST_ROUNDS + round)?;
        let Some(direction) = bundle.direction() else { break };
        last = bundle.displaced(search.centre.x(), &direction);
        if let Some(site) = clearly_best(search, [&search.try_point(run, last.clone())?]) {
            return extend(run, search, site).map(Some);
        }
    }
    Ok(None)
}

impl<'a> Bundle<'a> {
    fn new(search: &'a Search, radii: &'a [f64]) -> Self {
        let free = search.movable(Kind::Continuous);
        let mut normals = Vec::new();
        for (place, &i) in free.iter().enumerate() {
            let axis = &search.axes[i];
            for (bound, outward) in [(axis.lower, -1.0), (axis.upper, 1.0)] {
                if (search.centre.x()[i] - bound).abs() <= ON_BOUND * radii[i] {
                    let mut normal = vec![0.0; free.len()];
                    normal[place] = outward;
                    normals.push(normal);
                }
            }
        }
        Self { search, free, radii, gradients: Vec::new(), normals }
    }

    fn displaced(&self, from: &[f64], moves: &[f64]) -> Vec<f64> {
        let mut lengths = vec![0.0; from.len()];
        self.free.iter().zip(moves).for_each(|(&i, moved)| lengths[i] = moved * self.radii[i]);
        self.search.displaced(from, 1.0, &lengths)
    }

    /// Adds the gradient at a random point close to `near`, by forward differences.
    fn add_gradient(&mut self, run: &mut Run, near: &[f64], round: usize) -> Result<(), Stop> {
        let mut draw = Draw::new(run.settings().seed(), Purpose::Auxiliary(5), round);
        // A move that a bound would cut short goes the other way.
        let shifted = |i: usize, x: f64, length: f64| {
            let axis = &self.search.axes[i];
            let fits = axis.nearest(x + length) == x + length;
            axis.nearest(if fits { x + length } else { x - length })
        };
        let mut base = near.to_vec();
        for &i in &self.free {
            base[i] = shifted(i, base[i], JITTER * self.radii[i] * (2.0 * draw.uniform() - 1.0));
        }
        let mut points = vec![base.clone()];
        for &i in &self.free {
            let length = (DIFFERENCE * self.radii[i]).max(self.search.axes[i].least_step(base[i]));
            let mut point = base.clone();
            point[i] = shifted(i, base[i], length);
            points.push(point);
        }
        let sites = self.search.compare(run, &points)?;
        let slope = |(&i, site): (&usize, &Site)| {
            let change = self.search.merit.of(site) - self.search.merit.of(&sites[0]);
            change * self.radii[i] / (site.x()[i] - base[i])
        };
        let gradient: Vec<f64> = self.free.iter().zip(&sites[1..]).map(slope).collect();
        if gradient.iter().all(|slope| slope.is_finite()) {
            self.gradients.push(gradient);
        }
        Ok(())
    }

    /// A move of one radius against the shortest vector of the hull, unless that is 0.
    fn direction(&self) -> Option<Vec<f64>> {
        let longest = self.gradients.iter().map(|gradient| norm(gradient)).fold(0.0, f64::max);
        if longest == 0.0 {
            return None;
        }
        // Minimising ‖Σ λ·g + Σ ν·normal‖² + (1 − Σ λ)² over λ, ν ≥ 0 gives a multiple of it.
        let scaled = self.gradients.iter().map(|g| g.iter().map(|slope| slope / longest).collect());
        let columns: Vec<Vec<f64>> = scaled.chain(self.normals.iter().cloned()).collect();
        let in_sum = |k: usize| f64::from(k < self.gradients.len());
        let count = columns.len();
        let entry = |k: usize, l: usize| dot(&columns[k], &columns[l]) + in_sum(k) * in_sum(l);
        let quadratic: Vec<f64> =
            (0..count * count).map(|at| entry(at / count, at % count)).collect();
        let linear: Vec<f64> = (0..count).map(|k| -in_sum(k)).collect();
        let mut weights = vec![0.0; count];
        minimize_on_box(
            &quadratic,
            &linear,
            &vec![0.0; count],
            &vec![f64::INFINITY; count],
            &mut weights,
        );
        let mut shortest = vec![0.0; self.free.len()];
        columns
            .iter()
            .zip(weights)
            .for_each(|(column, weight)| add_scaled(&mut shortest, weight, column));
        let length = max_norm(&shortest);
        (length > STATIONARY).then(|| shortest.iter().map(|entry| -entry / length).collect())
    }
}
