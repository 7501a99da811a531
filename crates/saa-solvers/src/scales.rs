//! The units in which the default methods think: a length for each variable, and the size and
//! precision of the objective. All are measured, and so follow any change of the problem's units.

mod axis;
mod cone;
mod equilibrate;

use crate::probes::{noise, prefix};
use crate::stored::stored_form;
use saa_core::Stop;
use saa_core::method::{Need, Point, Precision, Run};
use saa_linalg::max_norm;
use serde::{Deserialize, Serialize};

/// A change of the objective counts if it is this many times its noise, and this share of its size.
const NOISE_MARGIN: f64 = 30.0;
const SIGNIFICANT_SHARE: f64 = 1e-13;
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
const MAX_RELATIVE: f64 = 100.0;
/// The least sample on which lengths are measured.
pub(crate) const LEAST_SAMPLE: usize = 128;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "StoredScales", into = "StoredScales")]
pub(crate) struct Scales {
    /// For each variable, a change that matters but over which the problem still resembles a parabola.
    lengths: Vec<f64>,
    /// The objective's curvature along each axis, and at least its slope over the length.
    stiffness: Vec<f64>,
    /// The first lengths that were measured.
    first_lengths: Vec<f64>,
    /// Where they were last measured.
    origin: Vec<f64>,
    /// The size of the objective when it was first seen.
    first_size: f64,
    /// The measured noise in values, and their size at the time.
    noise: f64,
    size_with_noise: f64,
}

stored_form!(StoredScales for Scales {
    lengths: Vec<f64> = lengths,
    stiffness: Vec<f64> = stiffness,
    first_lengths: Vec<f64> = first_lengths,
    origin: Vec<f64> = origin,
    first_size: f64 = first_size,
    noise: f64 = noise,
    size_with_noise: f64 = size_with_noise,
});

/// The size of the terms in an evaluated point's objective, which may cancel in its value.
pub(crate) fn size(run: &Run, point: &Point) -> f64 {
    let simulated = run.shape().simulated_terms().is_some();
    let error = if simulated { 0.0 } else { run.standard_error(point) };
    let spread = error * (point.moments().count() as f64).sqrt();
    point.value().abs() + if spread.is_finite() { spread } else { 0.0 }
}

/// The largest of some ratios, 0 for none, and NaN if any is.
pub(crate) fn largest(ratios: impl IntoIterator<Item = f64>) -> f64 {
    ratios
        .into_iter()
        .fold(0.0, |most, ratio| if ratio > most || ratio.is_nan() { ratio } else { most })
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

    /// False until the first guess, and after a checkpoint that holds no scales.
    pub fn are_known(&self) -> bool {
        !self.lengths.is_empty()
    }

    /// Whether the lengths come from values along each axis.
    pub fn are_measured(&self) -> bool {
        !self.first_lengths.is_empty()
    }

    /// Whether the objective has fallen so near to zero that a partial sample has no more to teach.
    pub fn has_vanished(&self, run: &Run, point: &Point) -> bool {
        const VANISHED: f64 = 1e-30;
        size(run, point) < VANISHED * self.first_size
    }

    pub fn lengths(&self) -> &[f64] {
        &self.lengths
    }

    pub fn stiffness(&self) -> &[f64] {
        &self.stiffness
    }

    /// The largest entry of a step, in lengths of its variable.
    pub fn extent(&self, step: &[f64]) -> f64 {
        let shares = step.iter().zip(&self.lengths).map(|(change, length)| change.abs() / length);
        largest(shares)
    }

    /// The most that a step of one length changes a linear function with this gradient.
    pub fn change_over_lengths(&self, gradient: &[f64]) -> f64 {
        gradient
            .iter()
            .zip(&self.lengths)
            .fold(0.0, |norm, (slope, length)| (slope * length).hypot(norm))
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

    /// The size of the objective when it was first seen.
    pub fn first_size(&self) -> f64 {
        self.first_size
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

    /// The least change of an evaluated point's value that is surely real.
    pub fn significant_change(&self, run: &Run, point: &Point) -> f64 {
        (NOISE_MARGIN * self.noise(run, point)).max(SIGNIFICANT_SHARE * size(run, point))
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

    /// Measures the noise at an evaluated point, on this `share` of its sample.
    pub fn measure_noise(&mut self, run: &mut Run, point: &Point, share: f64) -> Result<(), Stop> {
        let precision = self.sample(run, point, share);
        self.noise = noise::measure(run, point.x(), precision, &self.lengths)?;
        if point.is_differentiated() {
            // Where slopes do not vanish, as on a kink, rounding x alone moves the value.
            let terms = point.gradient().iter().zip(point.x()).map(|(slope, x)| (slope * x).abs());
            let free = terms
                .enumerate()
                .filter(|&(i, _)| !run.region().blocks(i, point.x()[i], -point.gradient()[i]));
            self.noise =
                self.noise.max(0.5 * f64::EPSILON * free.map(|(_, term)| term).sum::<f64>());
        }
        self.size_with_noise = size(run, point);
        Ok(())
    }

    /// Measures each variable's length and stiffness from values along its axis, on this `share` of
    /// an evaluated point's sample. It takes about 8n values, and a box: other sets keep the guess.
    pub fn measure_axes(&mut self, run: &mut Run, point: &Point, share: f64) -> Result<(), Stop> {
        if !run.region().is_box() {
            return Ok(());
        }
        let mut centre = Point::at(point.x());
        run.evaluate(&mut centre, self.sample(run, point, share), Need::Value)?;
        let usable = if centre.is_finite() { &centre } else { point };
        point.x().clone_into(&mut self.origin);
        let known = point.is_differentiated() && self.are_measured();
        let jacobian =
            if known { crate::lagrangian::jacobian(run, point, self) } else { Vec::new() };
        axis::measure_all(self, run, usable, &jacobian)?;
        if self.first_lengths.is_empty() {
            self.first_lengths = self.lengths.clone();
        }
        Ok(())
    }

    /// Measures all variables at once from a few supplied gradients, in memory linear in n.
    pub fn equilibrate(
        &mut self,
        run: &mut Run,
        point: &Point,
        share: f64,
        scratch: &mut Point,
    ) -> Result<(), Stop> {
        if !run.region().is_box() || run.settings().scales().is_some() {
            return Ok(());
        }
        point.x().clone_into(&mut self.origin);
        equilibrate::measure_all(self, run, point, self.sample(run, point, share), scratch)
    }

    fn sample(&self, run: &Run, point: &Point, share: f64) -> Precision {
        prefix(run, point.precision(), share, LEAST_SAMPLE)
    }
}
