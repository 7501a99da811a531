//! The units in which the driver thinks: a length for each variable, and the size and precision of the
//! objective.

use super::probe::{largest, size};
use saa_core::method::{Point, Run};
use saa_linalg::{max_norm, norm, with_scratch};
use serde::{Deserialize, Serialize};

/// An objective that falls to zero keeps this share of its first size, or lengths would vanish.
const LASTING_SHARE: f64 = 1e-10;
/// With no curvature known, a step takes no variable more than this share of its way to zero.
pub(crate) const FIRST_STEP: f64 = 0.25;
/// A variable below this share of its length is as good as zero.
const NEAR_ZERO: f64 = 1e-3;
/// No step changes a variable by more than this many lengths.
const LONGEST_STEP: f64 = 2.0;
/// A variable's own size is its length, unless that is more than this many times what its curvature
/// suggests: it then measures from a distant origin.
pub(super) const MAX_RELATIVE: f64 = 100.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Scales {
    /// For each variable, a change that matters but over which the problem still resembles a parabola.
    pub lengths: Vec<f64>,
    /// The objective's curvature along each axis, and at least its slope over the length.
    pub stiffness: Vec<f64>,
    /// The first lengths that were measured; none while they are only guessed.
    pub first_lengths: Vec<f64>,
    /// Where they were last measured, and whether along each axis.
    origin: Vec<f64>,
    pub are_by_axes: bool,
    /// The size of the objective when it was first seen.
    pub first_size: f64,
    /// The measured noise in values, and their size at the time.
    pub(super) noise: f64,
    pub(super) size_with_noise: f64,
}

impl Scales {
    /// The stated scales, or else a guess from an evaluated point and the bounds.
    pub fn guess(run: &Run, point: &Point) -> Self {
        let region = run.region();
        let guess = |(i, x): (usize, &f64)| {
            let width = region.upper()[i] - region.lower()[i];
            // A set other than a box ties the variables' units together.
            let common = if region.is_box() { 0.0 } else { max_norm(point.x()) };
            let candidates =
                [region.simplex_total().unwrap_or(0.0), x.abs(), common, width.min(1.0)];
            candidates.into_iter().find(|length| length.is_normal()).unwrap_or(1.0)
        };
        let lengths: Vec<f64> = match run.settings().scales() {
            Some(stated) => stated.to_vec(),
            None => point.x().iter().enumerate().map(guess).collect(),
        };
        let first_size = size(run, point);
        let unit = if first_size.is_normal() { first_size } else { 1.0 };
        let stiffness = lengths.iter().map(|length| unit / (length * length)).collect();
        Self { lengths, stiffness, origin: point.x().to_vec(), first_size, ..Self::default() }
    }

    pub(super) fn note_measurement(&mut self, x: &[f64], by_axes: bool) {
        x.clone_into(&mut self.origin);
        self.are_by_axes = by_axes;
        if self.first_lengths.is_empty() {
            self.first_lengths = self.lengths.clone();
        }
    }

    /// The size of the objective and of each constraint at an evaluated `point`. A constraint is often
    /// near zero, but no smaller than its terms, if a `linearised` point shows them.
    pub(super) fn output_sizes(&self, run: &Run, point: &Point, linearised: &Point) -> Vec<f64> {
        let mut sizes = vec![self.relevant_size(run, point)];
        sizes.extend(point.constraints().iter().map(|value| value.abs()));
        let changes = if self.first_lengths.is_empty() { point.x() } else { &self.lengths };
        for (size, normal) in sizes[1..].iter_mut().zip(linearised.normals()) {
            let terms = normal.iter().zip(changes).map(|(slope, change)| (slope * change).abs());
            *size = terms.fold(*size, f64::max);
        }
        sizes
    }

    /// The ratio of the largest stiffness to the least, in these `units` of the variables, or none.
    pub fn spread(&self, units: &[f64]) -> f64 {
        let unit = |i: usize| units.get(i).copied().unwrap_or(1.0);
        let diagonal = self.stiffness.iter().enumerate().map(|(i, w)| w * unit(i) * unit(i));
        diagonal.clone().fold(0.0, f64::max) / diagonal.fold(f64::INFINITY, f64::min)
    }

    /// Whether the objective has fallen so near to zero that a partial sample has no more to teach.
    pub fn has_vanished(&self, run: &Run, point: &Point) -> bool {
        const VANISHED: f64 = 1e-30;
        size(run, point) < VANISHED * self.first_size
    }

    /// The largest entry of a step, in lengths of its variable.
    pub fn extent(&self, step: &[f64]) -> f64 {
        let shares = step.iter().zip(&self.lengths).map(|(change, length)| change.abs() / length);
        largest(shares)
    }

    /// The most that a step of one length changes a linear function with this gradient.
    pub fn change_over_lengths(&self, gradient: &[f64]) -> f64 {
        let changes = gradient.iter().zip(&self.lengths).map(|(slope, length)| slope * length);
        with_scratch(gradient.len(), |scaled| {
            scaled.iter_mut().zip(changes).for_each(|(entry, change)| *entry = change);
            norm(scaled)
        })
    }

    /// The largest multiple, at most 1, of a step from `x` that stays where the lengths mean
    /// something. That region grows with the way that each variable has come since.
    pub fn trusted_share(&self, x: &[f64], step: &[f64]) -> f64 {
        let reach = |i: usize| LONGEST_STEP * (self.lengths[i] + (x[i] - self.origin[i]).abs());
        (0..x.len()).map(|i| reach(i) / step[i].abs()).fold(1.0, f64::min)
    }

    /// The same for a step that knows no curvature. It also keeps each variable's sign.
    pub fn first_share(&self, run: &Run, x: &[f64], step: &[f64]) -> f64 {
        self.trusted_share(x, step).min(self.sign_keeping_share(run, x, step, FIRST_STEP))
    }

    /// The multiple of a step at which some variable has gone this `share` of its way to zero, which
    /// is often the edge of its basin. Variables as good as zero, or bounded away from it, do not count.
    pub fn sign_keeping_share(&self, run: &Run, x: &[f64], step: &[f64], share: f64) -> f64 {
        let region = run.region();
        let sizeable = |i: usize| x[i].abs() > NEAR_ZERO * self.lengths[i];
        let can_vanish = |i: usize| region.lower()[i] <= 0.0 && 0.0 <= region.upper()[i];
        let at_risk =
            (0..x.len()).filter(|&i| sizeable(i) && can_vanish(i) && x[i] * step[i] < 0.0);
        at_risk.map(|i| share * (x[i] / step[i]).abs()).fold(f64::INFINITY, f64::min)
    }

    /// Whether a `direction` involves a variable that has gone very far from the `start`. A valley
    /// that is level there probably leads to infinity, and holds no minimum.
    pub fn leads_far(&self, x: &[f64], start: &[f64], direction: &[f64]) -> bool {
        const FAR: f64 = 30.0;
        const INVOLVED: f64 = 0.1;
        let extent = self.extent(direction);
        let involved = |i: usize| direction[i].abs() >= INVOLVED * extent * self.lengths[i];
        let far =
            |(i, length): (usize, &f64)| involved(i) && (x[i] - start[i]).abs() > FAR * length;
        self.first_lengths.iter().enumerate().any(far)
    }

    /// The rounding in an evaluated point's value.
    pub fn noise(&self, run: &Run, point: &Point) -> f64 {
        let size = size(run, point);
        // Where terms cancel, noise does not fall with the value; in a sum of squares it falls as
        // the root. The latter is assumed until the next measurement.
        let fallen =
            if size < self.size_with_noise { (size / self.size_with_noise).sqrt() } else { 1.0 };
        (f64::EPSILON * size).max(fallen * self.noise)
    }

    /// Whether the objective has changed by many times its noise since it was first seen.
    pub fn has_relief(&self, run: &Run, point: &Point) -> bool {
        const RELIEF: f64 = 1e7;
        (self.first_size - size(run, point)).abs() > RELIEF * self.noise(run, point)
    }

    /// The size of the objective's changes, to which lengths correspond.
    pub fn relevant_size(&self, run: &Run, point: &Point) -> f64 {
        let cancelled = (self.noise(run, point) / f64::EPSILON).min(self.first_size);
        size(run, point).max(cancelled).max(LASTING_SHARE * self.first_size)
    }
}
