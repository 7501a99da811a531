//! Upward jumps, such as a penalty value makes. One that stands square to an axis is as good as a
//! bound. One that crosses the axes stops every stencil, although the way down may lead along it.

use super::relief::FAINT;
use crate::adaptive::axis::Kind;
use crate::adaptive::poll::Line;
use crate::adaptive::search::Search;
use saa_core::Stop;
use saa_core::method::Run;

/// A side that rises this many times as much as the other may be a wall.
const LOPSIDED: f64 = 100.0;
/// It is one if half of the rise stays within this share of the tolerance, and of the step.
const ABRUPT: f64 = 1e-3;
/// It is square to its axis if it is still there this many steps along the others.
const ALONG: f64 = 1e3;

/// Bounds on the variables: their own, and the walls that stand square to their axes.
pub(super) struct Room {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

struct Wall {
    axis: usize,
    /// 1 if it lies above the centre, and −1 if below.
    side: f64,
    rise: f64,
    /// Whether the merit rises away from it too, so that the centre presses on it.
    is_pressed: bool,
}

/// Finds the walls that the `wide` stencil reaches, and ends the run at one that crosses the axes.
pub(super) fn find_room(
    run: &mut Run,
    search: &Search,
    wide: &[Line],
    tolerance: f64,
) -> Result<Room, Stop> {
    let x = search.centre.x();
    let mut room = Room {
        lower: search.axes.iter().map(|axis| axis.lower).collect(),
        upper: search.axes.iter().map(|axis| axis.upper).collect(),
    };
    let mut steps = vec![0.0; x.len()];
    let mut walls = Vec::new();
    for i in search.movable(Kind::Continuous) {
        let accuracy = tolerance * search.axes[i].scale(x[i]);
        steps[i] = wide[i].step().max(accuracy);
        walls.extend(Wall::on(run, search, &wide[i], steps[i], accuracy)?);
    }
    if !walls.iter().any(|wall| wall.is_pressed) {
        return Ok(room);
    }
    for wall in &walls {
        let i = wall.axis;
        *if wall.side > 0.0 { &mut room.upper[i] } else { &mut room.lower[i] } = x[i];
        for sign in [1.0, -1.0] {
            let away = |j: usize| {
                walls.iter().find(|other| other.axis == j).map_or(sign, |other| -other.side)
            };
            let mut moves: Vec<f64> = (0..x.len()).map(|j| away(j) * ALONG * steps[j]).collect();
            let points = [0.0, 2.0 * wall.side * steps[i]].map(|across| {
                moves[i] = across;
                search.displaced(x, 1.0, &moves)
            });
            let sites = search.compare(run, &points)?;
            if !(search.gain(&sites[0]) - search.gain(&sites[1]) > 0.1 * wall.rise) {
                return Err(Stop::Blocked { size: search.size() });
            }
        }
    }
    Ok(room)
}

impl Wall {
    /// The wall that a line along an axis meets, if any. A `step` away from it shows the pressure.
    fn on(
        run: &mut Run,
        search: &Search,
        line: &Line,
        step: f64,
        accuracy: f64,
    ) -> Result<Option<Self>, Stop> {
        let axis = line.profile.direction[0].axis;
        let x = search.centre.x()[axis];
        let rises = line.sites.iter().map(|site| (site.x()[axis], -search.gain(site)));
        let Some((place, rise)) = rises.clone().max_by(|a, b| a.1.total_cmp(&b.1)) else {
            return Ok(None);
        };
        let side = (place - x).signum();
        let opposite =
            rises.filter(|(other, _)| side * (other - x) < 0.0).map(|(_, rise)| rise.abs());
        let faint = FAINT * search.rounding();
        // The jumps of single samples are no walls.
        let least = run.standard_error(&search.centre.point).max(faint);
        if !(rise > least + LOPSIDED * opposite.sum::<f64>()) {
            return Ok(None);
        }
        let mut rise_at = |place: f64| {
            let mut moved = search.centre.x().to_vec();
            moved[axis] = search.axes[axis].nearest(place);
            Ok::<_, Stop>(-search.gain(&search.try_point(run, moved)?))
        };
        let [mut foot, mut top] = [(x, 0.0), (place, rise)];
        let narrow = (ABRUPT * accuracy.min(line.step())).max(search.axes[axis].least_step(x));
        while (top.0 - foot.0).abs() > narrow {
            let middle = 0.5 * (foot.0 + top.0);
            let height = rise_at(middle)?;
            *if height - foot.1 < top.1 - height { &mut foot } else { &mut top } = (middle, height);
            if !(top.1 - foot.1 > 0.5 * rise) {
                return Ok(None);
            }
        }
        let is_pressed = rise_at(x - side * step)? > faint;
        Ok(Some(Self { axis, side, rise, is_pressed }))
    }
}
