//! Lines through a centre, and the parabolas that two more points give along each.

use super::axis::offsets;
use super::search::Search;
use crate::site::Site;
use directions::Difference;
use saa_core::Stop;
use saa_core::method::Run;
use saa_core::statistics::BATCHES;
use saa_linalg::{add_scaled, dot};
use serde::{Deserialize, Serialize};

/// An estimate with its sampling variance.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Measured {
    pub value: f64,
    pub variance: f64,
}

/// One nonzero entry of a direction.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Component {
    pub axis: usize,
    pub length: f64,
}

/// The derivatives of one output with respect to t, along centre + t · direction.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Parabola {
    pub slope: Measured,
    /// 0 unless the line has two sound points.
    pub curvature: Measured,
}

/// What the sound points of a line tell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Profile {
    pub direction: Vec<Component>,
    /// The t of each sound point.
    pub offsets: Vec<f64>,
    /// One for the objective, and one for each constraint.
    pub parabolas: Vec<Parabola>,
}

/// Σ weight · (site − centre) for one output.
pub(super) struct Contrast {
    value: f64,
    /// Its squares sum to the variance.
    scatter: [f64; BATCHES],
}

impl Contrast {
    pub fn new(run: &Run, centre: &Site, sites: &[&Site], weights: &[f64], output: usize) -> Self {
        let at_centre = centre.scatter(run, output);
        let mut contrast = Self { value: 0.0, scatter: [0.0; BATCHES] };
        for (site, &weight) in sites.iter().zip(weights) {
            contrast.value += weight * (site.output(output) - centre.output(output));
            let mut difference = site.scatter(run, output);
            add_scaled(&mut difference, -1.0, &at_centre);
            add_scaled(&mut contrast.scatter, weight, &difference);
        }
        contrast
    }

    pub fn measured(&self) -> Measured {
        Measured { value: self.value, variance: dot(&self.scatter, &self.scatter) }
    }
}

/// Up to two points on a line through the centre, yet to be evaluated.
pub(super) struct Probe {
    pub direction: Vec<Component>,
    pub points: Vec<Vec<f64>>,
}

impl Probe {
    pub fn along_axis(search: &Search, x: &[f64], axis: usize, step: f64) -> Self {
        let point = |value| {
            let mut point = x.to_vec();
            point[axis] = value;
            point
        };
        let points = search.axes[axis].neighbours(x[axis], step).into_iter().map(point).collect();
        Self { direction: vec![Component { axis, length: step }], points }
    }

    /// Along a direction among the continuous variables. `None` if the bounds leave no room.
    pub fn along(search: &Search, x: &[f64], lengths: &[f64]) -> Option<Self> {
        /// Smaller entries, in steps, are dropped, lest a bound on them block the whole line.
        const NEGLIGIBLE: f64 = 0.1;
        let mut lengths = lengths.to_vec();
        let mut direction = Vec::new();
        let mut above = f64::INFINITY;
        let mut below = f64::INFINITY;
        for (i, (length, axis)) in lengths.iter_mut().zip(&search.axes).enumerate() {
            if !(length.abs() > NEGLIGIBLE * axis.step) {
                *length = 0.0;
                continue;
            }
            let ends = [(axis.lower - x[i]) / *length, (axis.upper - x[i]) / *length];
            above = above.min(ends[0].max(ends[1]));
            below = below.min(-ends[0].min(ends[1]));
            direction.push(Component { axis: i, length: *length });
        }
        let points = offsets(1.0, below, above).map(|offset| search.displaced(x, offset, &lengths));
        let first = direction.first()?.axis;
        let distinct = points.iter().all(|point| point[first] != x[first])
            && points[0][first] != points[1][first];
        (direction.len() > 1 && distinct).then(|| Self { direction, points: points.into() })
    }

    /// One probe for each axis.
    pub fn stencil(search: &Search, x: &[f64], steps: &[f64]) -> Vec<Self> {
        (0..x.len()).map(|axis| Self::along_axis(search, x, axis, steps[axis])).collect()
    }
}

#[derive(Clone)]
pub(super) struct Line {
    pub sites: Vec<Site>,
    pub profile: Profile,
    /// Its products with another line's sum to the covariance of the objective's two slopes.
    pub slope_scatter: [f64; BATCHES],
}

impl Line {
    fn new(run: &Run, centre: &Site, direction: Vec<Component>, sites: Vec<Site>) -> Self {
        let sound: Vec<&Site> = sites.iter().filter(|site| !site.failed()).collect();
        let Component { axis, length } = direction[0];
        let offsets: Vec<f64> =
            sound.iter().map(|site| (site.x()[axis] - centre.x()[axis]) / length).collect();
        let slope_weights = match offsets[..] {
            [a, b] => Difference { axis, places: [a, b], offsets: [a, b] }.weights(),
            [a] => [1.0 / a, 0.0],
            _ => [0.0; 2],
        };
        let curvature_weights = match offsets[..] {
            [a, b] => [2.0 / (a * (a - b)), 2.0 / (b * (b - a))],
            _ => [0.0; 2],
        };
        let slope = |output| Contrast::new(run, centre, &sound, &slope_weights, output);
        let parabola = |output| Parabola {
            slope: slope(output).measured(),
            curvature: Contrast::new(run, centre, &sound, &curvature_weights, output).measured(),
        };
        Self {
            profile: Profile {
                direction,
                offsets,
                parabolas: (0..=run.equalities().len()).map(parabola).collect(),
            },
            slope_scatter: slope(0).scatter,
            sites,
        }
    }
    pub fn has_failure(&self) -> bool {
        self.sites.iter().any(Site::failed)
    }

    /// The step of a line along an axis.
    pub fn step(&self) -> f64 {
        self.profile.direction[0].length
    }
}

/// Evaluates all the probes in one pass over the centre's samples.
pub(super) fn poll(
    run: &mut Run,
    search: &Search,
    centre: &Site,
    probes: Vec<Probe>,
) -> Result<Vec<Line>, Stop> {
    let points: Vec<Vec<f64>> = probes.iter().flat_map(|probe| probe.points.clone()).collect();
    let mut sites = search.failures.compare(run, centre, &points)?.into_iter();
    let line = |probe: Probe| {
        let sites: Vec<Site> = sites.by_ref().take(probe.points.len()).collect();
        Line::new(run, centre, probe.direction, sites)
    };
    Ok(probes.into_iter().map(line).collect())
}

/// Polls along every axis through the search's centre.
pub(super) fn stencil(run: &mut Run, search: &Search, steps: &[f64]) -> Result<Vec<Line>, Stop> {
    poll(run, search, &search.centre, Probe::stencil(search, search.centre.x(), steps))
}

pub(super) fn sites(lines: &[Line]) -> impl Iterator<Item = &Site> {
    lines.iter().flat_map(|line| &line.sites)
}
