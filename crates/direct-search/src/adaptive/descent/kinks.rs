//! Kinks across the axes, on which every stencil fails although there may be a way down.

use super::relief::Relief;
use super::walls::Room;
use crate::adaptive::axis::{Axis, Kind};
use crate::adaptive::poll::Line;
use crate::adaptive::search::Search;
use crate::site::Site;
use directions::{Difference, GradientSampling, Landscape, Sample, Sampled};
use saa_core::method::Run;
use saa_core::{Draw, Purpose, Stop};

/// No stencil of the confirmation is wider than this share of its variable's extent.
pub(super) const WIDEST: f64 = 1e-2;
/// The first radius, in tolerances, and the factor between radii.
const COARSEST: f64 = 8.0;
const REFINEMENT: f64 = 100.0;
/// The differences must be this many roundings at the first radius, and at the last.
const CLEAR_DIFFERENCE: f64 = 1e5;
const LEGIBLE_DIFFERENCE: f64 = 1e3;
const DIFFERENCE: f64 = GradientSampling::DIFFERENCE;
/// The most gradients between steps: a hull around 0 needs n + 1, and some add nothing.
const ROUNDS_PER_VARIABLE: usize = 4;
const SPARE_ROUNDS: usize = 12;
const MOST_ROUNDS: usize = 200;

/// Descends by gradient sampling. Returns the best site, and whether it lies beyond the neighbourhood
/// of the centre. `wide` is a stencil that crosses the kinks.
pub(super) fn search_kinks(
    run: &mut Run,
    search: &Search,
    wide: &[Line],
    room: &Room,
    tolerance: f64,
) -> Result<Option<(Site, bool)>, Stop> {
    let free = search.movable(Kind::Continuous);
    let mut sampling = GradientSampling {
        x: search.centre.x().to_vec(),
        merit: search.merit.of(&search.centre),
        lower: &room.lower,
        upper: &room.upper,
        equalities: Vec::new(),
        noise: search.rounding(),
        is_differenced: true,
        least_jump: run.standard_error(&search.centre.point).max(0.0),
        patience: (ROUNDS_PER_VARIABLE * free.len() + SPARE_ROUNDS).min(MOST_ROUNDS),
        draw: Draw::new(
            run.settings().seed(),
            Purpose::Auxiliary(5),
            run.report().iterations as usize,
        ),
    };
    let all_radii = radii(search, wide, room, tolerance);
    let sampled = sampling.descend(run, &mut Merits { search, room }, &all_radii)?;
    if sampling.x == search.centre.x() {
        return Ok(None);
    }
    Ok(Some((search.try_point(run, sampling.x)?, sampled == Sampled::Left)))
}

/// The radii along each axis, from coarse to fine. They are balanced so that the objective changes
/// alike along all axes, and end where rounding would spoil the differences.
fn radii(search: &Search, wide: &[Line], room: &Room, tolerance: f64) -> Vec<Vec<f64>> {
    let x = search.centre.x();
    let free = search.movable(Kind::Continuous);
    let within_room = |(i, line): (usize, &Line)| {
        let mut line = line.clone();
        line.sites.retain(|site| (room.lower[i]..=room.upper[i]).contains(&site.x()[i]));
        Relief::of(search, &line)
    };
    let reliefs: Vec<Relief> = wide.iter().enumerate().map(within_room).collect();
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
            let longest = usual(i).max(WIDEST * axis.extent(x[i]));
            if free.contains(&i) { (change / steepness(i)).min(longest).max(least(i)) } else { 0.0 }
        };
        search.axes.iter().enumerate().map(radius).collect()
    };
    let finer = |change: &f64| (*change > 2.0 * finest).then(|| (change / REFINEMENT).max(finest));
    std::iter::successors(Some(coarsest), finer).map(at_change).collect()
}

/// The merit on the centre's samples, in which the penalties are kinks like any other.
struct Merits<'m> {
    search: &'m Search,
    room: &'m Room,
}

impl Landscape for Merits<'_> {
    fn merit(&mut self, run: &mut Run, x: &mut [f64]) -> Result<f64, Stop> {
        (0..x.len()).for_each(|i| x[i] = x[i].clamp(self.room.lower[i], self.room.upper[i]));
        Ok(self.search.merit.of(&self.search.try_point(run, x.to_vec())?))
    }

    fn sample(&mut self, run: &mut Run, x: &[f64], radii: &[f64]) -> Result<Option<Sample>, Stop> {
        let along = |i: usize| Difference::new(run.region(), x, i, DIFFERENCE * radii[i]);
        let differences: Vec<Difference> = (0..x.len()).filter_map(along).collect();
        let mut points = vec![x.to_vec(); 1 + 2 * differences.len()];
        for (difference, pair) in differences.iter().zip(points[1..].chunks_mut(2)) {
            (0..2).for_each(|side| pair[side][difference.axis] = difference.places[side]);
        }
        let sites = self.search.compare(run, &points)?;
        let merits: Vec<f64> = sites.iter().map(|site| self.search.merit.of(site)).collect();
        let changes = merits[1..].chunks(2).map(|pair| [pair[0] - merits[0], pair[1] - merits[0]]);
        let measured = differences.into_iter().zip(changes);
        let mut gradient = vec![0.0; x.len()];
        measured.clone().for_each(|(difference, changes)| {
            gradient[difference.axis] = difference.slope(changes)
        });
        let bend =
            measured.map(|(difference, changes)| difference.bend(changes)).fold(0.0, f64::max);
        let is_sound = !sites.iter().any(Site::failed);
        Ok(is_sound.then(|| Sample { merit: merits[0], gradient, normals: Vec::new(), bend }))
    }
}
