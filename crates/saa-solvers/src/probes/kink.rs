//! The test for a minimum on a kink, where no single gradient vanishes: some mean of the gradients
//! at points very close by must. It is the gradient sampling of Burke, Lewis and Overton, with each
//! sample taken where the mean so far promises descent.

use super::noise::differences;
use super::{displace, random};
use crate::lagrangian::Lagrangian;
use crate::scales::Scales;
use crate::slopes::Slopes;
use saa_core::method::{Need, Point, Run};
use saa_core::{Draw, Stop};
use saa_linalg::{add_scaled, distance, dot, max_norm, minimize_on_box};

/// The most variables for the test.
pub(crate) const MAX_DIMENSION: usize = 300;
/// How far the samples lie, in lengths of the variables.
const RADIUS: f64 = 1e-6;
/// Differences take this share of the radius as their step, so that they seldom straddle a kink.
const DIFFERENCE_STEP: f64 = 1e-3;
/// The random part of a sample's direction, which takes it off the kinks.
const JITTER: f64 = 0.05;
/// The mean vanishes if it is this small beside the gradients that it is made of.
const VANISHING: f64 = 1e-7;
/// A move must gain this share of what the mean gradient promises.
const SUFFICIENT_DECREASE: f64 = 0.1;

/// What the gradients around a point show.
pub(crate) enum Kink {
    /// They jump, and their least mean is this multiple, at most 1, of one that vanishes.
    Minimum(f64),
    /// Their least mean led to this lower point.
    Lower(Vec<f64>),
    /// They are smooth, or gave no answer.
    Inconclusive,
}

/// The constraints that hold a point, other than its bounds.
#[derive(Default)]
pub(crate) struct Surface<'s> {
    /// The constraints' multipliers, and their weights in the merit function.
    pub multipliers: &'s [f64],
    pub penalties: &'s [f64],
    /// The gradients of the equalities, which must be smooth.
    pub equalities: Vec<Vec<f64>>,
    /// The inequalities that are active.
    pub active: Vec<usize>,
}

/// Samples gradients around the evaluated point `at`, and follows them downhill while it can.
pub(crate) fn examine(
    run: &mut Run,
    at: &Point,
    scales: &Scales,
    surface: &Surface,
) -> Result<Kink, Stop> {
    let scales = scales.for_kinks();
    let mut steepest = vec![0.0; at.x().len()];
    let first = examine_within(run, at, &scales, surface, &mut steepest)?;
    let Kink::Minimum(_) = first else { return Ok(first) };
    let closer = scales.closer_to_kink(&steepest);
    let others = against_rounding(run, at, &scales, &steepest);
    for other in closer.iter().chain(&others) {
        if let lower @ Kink::Lower(_) = examine_within(run, at, other, surface, &mut steepest)? {
            return Ok(lower);
        }
    }
    Ok(first)
}

/// The other lengths to try where the rounding of differences blurs the slopes. No one radius then
/// serves: a short one brings the point onto the steep kinks, and a long one shows a gentle slope
/// along them. `steepest` is what the slopes change the objective by over each length.
fn against_rounding(run: &Run, at: &Point, scales: &Scales, steepest: &[f64]) -> Vec<Scales> {
    const FACTORS: [f64; 3] = [0.03, 10.0, 100.0];
    /// Rounding below this share of every variable's slopes hides nothing that matters.
    const HARMLESS: f64 = 1e-6;
    let rounding = slope_rounding(run, at, scales);
    if steepest.iter().all(|&change| change == 0.0 || rounding <= HARMLESS * change) {
        return Vec::new();
    }
    FACTORS.map(|factor| scales.stretched(factor)).into()
}

/// The rounding of a sample's slope, times its variable's length.
fn slope_rounding(run: &Run, at: &Point, scales: &Scales) -> f64 {
    if run.shape().has_gradient() {
        return 0.0;
    }
    2.0 * scales.noise(run, at) / (DIFFERENCE_STEP * RADIUS)
}

/// The test with these lengths. At a minimum it writes each variable's `steepest` slope times its length.
fn examine_within(
    run: &mut Run,
    at: &Point,
    scales: &Scales,
    surface: &Surface,
    steepest: &mut [f64],
) -> Result<Kink, Stop> {
    let n = at.x().len();
    let mut sampler = Sampler {
        slopes: Slopes::narrow(scales, at.x(), DIFFERENCE_STEP * RADIUS),
        draw: random(run),
        scales,
        surface,
        centre: at.clone(),
        bundle: Vec::new(),
    };
    let noise = scales.noise(run, at);
    let mut direction = vec![0.0; n];
    // A vertex takes n + 1 gradients, and Wolfe's method a few times as many to find them. This cap
    // is generous.
    for _ in 0..20 * n + 40 {
        let Some(trial) = sampler.sample(run, &direction)? else { break };
        let promised = direction.iter().zip(scales.lengths()).map(|(d, l)| (d / l).powi(2));
        // For a zero direction this is NaN, and no move follows.
        let promised = RADIUS * promised.sum::<f64>() / scales.extent(&direction);
        let gain = sampler.merit(run, &sampler.centre) - sampler.merit(run, &trial);
        if gain > SUFFICIENT_DECREASE * promised && gain > noise {
            sampler.follow(run, trial)?;
        }
        let mean = sampler.least_mean(run);
        let excess = sampler.excess(run, &mean);
        let total_gain = sampler.merit(run, at) - sampler.merit(run, &sampler.centre);
        if excess <= 1.0 && total_gain > 0.0 {
            break;
        }
        // A kink in a corner of the box cannot be crossed, and leaves no valley to descend.
        let in_corner = (0..n).all(|i| sampler.near_bounds(run, i).next().is_some());
        if excess <= 1.0 && (in_corner || sampler.has_crossed_kink(run)?) {
            for sample in &sampler.bundle {
                steepest
                    .iter_mut()
                    .zip(&sample.gradient)
                    .for_each(|(most, g)| *most = most.max(g.abs()));
            }
            return Ok(Kink::Minimum(excess));
        }
        // If the mean vanishes but no kink was seen, a zero direction samples at random.
        let push = if excess <= 1.0 { 0.0 } else { -1.0 };
        direction =
            mean.iter().zip(scales.lengths()).map(|(m, length)| push * m * length).collect();
    }
    let moved = sampler.centre.x() != at.x();
    Ok(if moved { Kink::Lower(sampler.centre.x().to_vec()) } else { Kink::Inconclusive })
}

/// The gradients at one point, in lengths of the variables.
struct Sample {
    x: Vec<f64>,
    /// Of the objective.
    gradient: Vec<f64>,
    /// Of the active inequalities.
    normals: Vec<Vec<f64>>,
    /// Of the Lagrangian, in which a kink of any of them shows.
    lagrangian_gradient: Vec<f64>,
}

struct Sampler<'s> {
    slopes: Slopes,
    draw: Draw,
    scales: &'s Scales,
    surface: &'s Surface<'s>,
    centre: Point,
    bundle: Vec<Sample>,
}

impl Sampler<'_> {
    fn merit(&self, run: &Run, point: &Point) -> f64 {
        crate::lagrangian::merit(run, point, self.surface.penalties)
    }

    /// Adds the gradient one radius along `direction`, or anywhere if that is zero, to the bundle.
    /// Returns the point without jitter, or `None` where the objective is not finite.
    fn sample(&mut self, run: &mut Run, direction: &[f64]) -> Result<Option<Point>, Stop> {
        let precision = self.centre.precision();
        let lagrangian = Lagrangian(self.surface.multipliers);
        let extent = self.scales.extent(direction);
        let mut straight = self.centre.clone();
        if extent > 0.0 {
            displace(run, &mut straight, self.centre.x(), RADIUS / extent, direction);
            run.evaluate(&mut straight, precision, Need::Value)?;
        }
        let lengths = self.scales.lengths();
        let jitter: Vec<f64> =
            lengths.iter().map(|l| l * (2.0 * self.draw.uniform() - 1.0)).collect();
        let spread = if extent > 0.0 { JITTER } else { 1.0 };
        let mut point = Point::default();
        displace(run, &mut point, straight.x(), spread * RADIUS, &jitter);
        self.slopes.evaluate(run, &mut point, precision, self.scales)?;
        if !(point.is_finite() && straight.is_finite()) {
            return Ok(None);
        }
        if !self.slopes.straddled() {
            let jacobian = crate::lagrangian::jacobian(run, &point, self.scales);
            let rows: Vec<&[f64]> = jacobian.chunks(lengths.len()).collect();
            let sample = Sample {
                x: point.x().to_vec(),
                gradient: in_lengths(point.gradient(), lengths),
                normals: self
                    .surface
                    .active
                    .iter()
                    .map(|&k| in_lengths(rows[k], lengths))
                    .collect(),
                lagrangian_gradient: in_lengths(
                    &lagrangian.gradient(run, &point, self.scales),
                    lengths,
                ),
            };
            self.bundle.push(sample);
        }
        Ok(Some(straight))
    }

    /// Moves the centre to `trial`, and on along that line while the merit falls.
    fn follow(&mut self, run: &mut Run, mut trial: Point) -> Result<(), Stop> {
        const MAX_DOUBLINGS: usize = 24;
        let origin = self.centre.x().to_vec();
        let mut step = trial.x().to_vec();
        add_scaled(&mut step, -1.0, &origin);
        for doublings in 1..=MAX_DOUBLINGS as i32 {
            if !(self.merit(run, &trial) < self.merit(run, &self.centre)) {
                break;
            }
            std::mem::swap(&mut self.centre, &mut trial);
            displace(run, &mut trial, &origin, 2f64.powi(doublings), &step);
            run.evaluate(&mut trial, self.centre.precision(), Need::Value)?;
        }
        self.bundle.retain(|sample| {
            let mut offset = sample.x.clone();
            add_scaled(&mut offset, -1.0, self.centre.x());
            self.scales.extent(&offset) <= 2.0 * RADIUS
        });
        Ok(())
    }

    /// Whether the values between the newest sample and the one most unlike it are no parabola. A
    /// mean of smooth gradients can vanish within rounding in a valley that still descends.
    fn has_crossed_kink(&self, run: &mut Run) -> Result<bool, Stop> {
        const POINTS: usize = 8;
        /// A kink gives third differences of the size of the second ones; curvature gives none.
        const SHARP: f64 = 0.2;
        const NOISE_MARGIN: f64 = 100.0;
        let Some((newest, others)) = self.bundle.split_last() else { return Ok(false) };
        let unlikeness =
            |sample: &&Sample| distance(&sample.lagrangian_gradient, &newest.lagrangian_gradient);
        let Some(other) = others.iter().max_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b)))
        else {
            return Ok(false);
        };
        let mut offset = other.x.clone();
        add_scaled(&mut offset, -1.0, &newest.x);
        let mut points = vec![Point::default(); POINTS];
        for (k, point) in points.iter_mut().enumerate() {
            displace(run, point, &newest.x, k as f64 / (POINTS - 1) as f64, &offset);
        }
        run.poll(&mut points, self.centre.precision())?;
        let lagrangian = Lagrangian(self.surface.multipliers);
        let values: Vec<f64> = points.iter().map(|point| lagrangian.value(run, point)).collect();
        let slopes = newest.lagrangian_gradient.iter().zip(&newest.x).zip(self.scales.lengths());
        let terms: f64 = slopes.map(|((slope, x), length)| (slope * x / length).abs()).sum();
        let noise = self.scales.noise(run, &self.centre) + f64::EPSILON * terms;
        let second = differences(&differences(&values));
        let third = max_norm(&differences(&second));
        Ok(third > NOISE_MARGIN * noise && third > SHARP * max_norm(&second))
    }

    /// The largest entry of a mean of the bundle, as a multiple of one that counts as zero.
    fn excess(&self, run: &Run, mean: &[f64]) -> f64 {
        /// The share of the other variables' slopes that is lost in finding the mean.
        const OF_OTHERS: f64 = 1e-8;
        let largest = |i: usize| {
            self.bundle.iter().map(|sample| sample.gradient[i].abs()).fold(0.0, f64::max)
        };
        let is_inside = |&i: &usize| self.near_bounds(run, i).next().is_none();
        let others = (0..mean.len()).filter(is_inside).map(largest).fold(0.0, f64::max);
        let rounding = slope_rounding(run, &self.centre, self.scales);
        let excess = |(i, entry): (usize, &f64)| {
            if *entry == 0.0 {
                0.0
            } else {
                entry.abs() / (VANISHING * largest(i) + OF_OTHERS * others + rounding)
            }
        };
        if self.bundle.is_empty() {
            f64::NAN
        } else {
            crate::scales::largest(mean.iter().enumerate().map(excess))
        }
    }

    /// The outward direction, ±1, of each bound of variable `i` that lies within the radius.
    fn near_bounds(&self, run: &Run, i: usize) -> impl Iterator<Item = f64> {
        let reach = RADIUS * self.scales.lengths()[i];
        let x = self.centre.x()[i];
        let bounds = [(-1.0, run.region().lower()[i]), (1.0, run.region().upper()[i])];
        bounds
            .into_iter()
            .filter(move |(_, bound)| (x - bound).abs() <= reach)
            .map(|(sign, _)| sign)
    }

    /// The outward normals, in lengths, of the bounds and constraints within the radius.
    fn normals(&self, run: &Run) -> Vec<Vec<f64>> {
        let lengths = self.scales.lengths();
        let mut normals: Vec<Vec<f64>> =
            self.bundle.iter().flat_map(|sample| sample.normals.clone()).collect();
        let simplex = run.region().simplex_total().map(|_| vec![1.0; lengths.len()]);
        for equality in self.surface.equalities.iter().chain(&simplex) {
            let normal = in_lengths(equality, lengths);
            normals.push(normal.iter().map(|entry| -entry).collect());
            normals.push(normal);
        }
        for i in 0..lengths.len() {
            for sign in self.near_bounds(run, i) {
                normals.push((0..lengths.len()).map(|j| if i == j { sign } else { 0.0 }).collect());
            }
        }
        normals
    }

    /// The shortest vector that is a convex combination of the bundle plus outward normals.
    ///
    /// Up to a factor it minimises ‖Σμg + Σνa‖² + (1 − Σμ)² over μ, ν ≥ 0 (Lawson and Hanson).
    fn least_mean(&mut self, run: &Run) -> Vec<f64> {
        let mut mean = vec![0.0; self.centre.x().len()];
        let unit = self.bundle.iter().map(|sample| max_norm(&sample.gradient)).fold(0.0, f64::max);
        if unit == 0.0 {
            return mean;
        }
        let normals = self.normals(run);
        let gradients = self.bundle.iter().map(|sample| &sample.gradient);
        let vectors: Vec<&Vec<f64>> = gradients.chain(&normals).collect();
        let count = vectors.len();
        let in_bundle = |k: usize| f64::from(k < self.bundle.len());
        let entry = |a: usize, b: usize| {
            dot(vectors[a], vectors[b]) / (unit * unit) + in_bundle(a) * in_bundle(b)
        };
        let gram: Vec<f64> = (0..count * count).map(|k| entry(k / count, k % count)).collect();
        let linear: Vec<f64> = (0..count).map(|k| -in_bundle(k)).collect();
        let mut weights = vec![0.0; count];
        minimize_on_box(
            &gram,
            &linear,
            &vec![0.0; count],
            &vec![f64::INFINITY; count],
            &mut weights,
        );
        let total: f64 = weights[..self.bundle.len()].iter().sum();
        for (vector, weight) in vectors.iter().zip(&weights) {
            add_scaled(&mut mean, weight / total, vector);
        }
        // Unused samples are dropped once there are many, which keeps this problem small.
        if self.bundle.len() > 2 * mean.len() + 4 {
            let (of_gradients, of_normals) = weights.split_at(self.bundle.len());
            let each = self.surface.active.len();
            let mut used = of_gradients.iter().enumerate().map(|(j, weight)| {
                *weight > 0.0 || of_normals[j * each..][..each].iter().any(|weight| *weight > 0.0)
            });
            self.bundle.retain(|_| used.next() == Some(true));
        }
        mean
    }
}

fn in_lengths(gradient: &[f64], lengths: &[f64]) -> Vec<f64> {
    gradient.iter().zip(lengths).map(|(slope, length)| slope * length).collect()
}
