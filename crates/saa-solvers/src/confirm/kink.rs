//! The test for a minimum on a kink, where no single gradient vanishes: some mean of the gradients at
//! points very close by must.

use crate::measure::probe::{self, evaluate, random};
use crate::measure::{Iterate, Slopes};
use directions::{GradientSampling, Landscape, Sample, Sampled};
use saa_core::Stop;
use saa_core::method::{Point, Run};
use saa_linalg::{add_scaled, distance, norm};

/// The most variables for the test.
const MAX_DIMENSION: usize = 300;
/// The range of the coarse radius, as a share of the reach, and its ratio to the fine one.
const LEAST_RADIUS: f64 = 1e-5;
const MOST_RADIUS: f64 = 1e-2;
const REFINEMENT: f64 = 100.0;
/// The gradients whose differences show their noise.
const SOUNDINGS: usize = 5;

/// What the gradients around a point show.
#[derive(Debug)]
pub(crate) enum Kink {
    /// They jump, and around this point, which is close by, their least mean is this multiple, at
    /// most 1, of one that vanishes.
    Minimum(Vec<f64>, f64),
    /// Their least mean led to this lower point, beside which these differences seldom straddle a kink.
    Lower(Vec<f64>, Slopes),
    /// The way down leads into a jump within this share of the lengths.
    Blocked(f64),
    /// They are smooth, or gave no answer.
    Inconclusive,
}

/// Samples gradients around the point, and follows them downhill while it can.
pub(crate) fn examine_kink(run: &mut Run, at: &Iterate) -> Result<Kink, Stop> {
    let n = at.x().len();
    let is_smooth = at.point.precision().smoothing > 0.0 || run.shape().curvature_cost().is_some();
    if is_smooth || n > MAX_DIMENSION {
        return Ok(Kink::Inconclusive);
    }
    let region = run.region().clone();
    let rows = at.point.normals().zip(&at.prices.penalties).zip(run.equalities());
    let equalities = rows
        .filter(|(_, is_equality)| **is_equality)
        .map(|((normal, rate), _)| times(*rate, normal));
    let mut sampling = GradientSampling {
        x: at.x().to_vec(),
        merit: at.merit(run),
        lower: region.lower(),
        upper: region.upper(),
        equalities: equalities
            .chain(region.simplex_total().map(|_| vec![f64::MIN_POSITIVE.sqrt(); n]))
            .collect(),
        noise: at.noise(run),
        is_differenced: !Slopes::are_exact(run),
        least_jump: 0.0,
        // A vertex takes n + 1 gradients, and finding them a few times as many.
        patience: 10 * n + 20,
        draw: random(run),
    };
    let mut surroundings = Surroundings { at, seen: Vec::new() };
    let coarse = surroundings.coarse_radii(run, &mut sampling)?;
    let fine = times(1.0 / REFINEMENT, &coarse);
    let sampled = sampling.descend(run, &mut surroundings, &[coarse.clone(), fine.clone()])?;
    Ok(match sampled {
        Sampled::Stationary(excess) if surroundings.are_kinked(run, &sampling, &fine)? => {
            Kink::Minimum(sampling.x, excess)
        }
        Sampled::Blocked if sampling.x == at.x() => Kink::Blocked(at.scales.extent(&coarse)),
        _ if sampling.x == at.x() => Kink::Inconclusive,
        _ => {
            let slopes =
                Slopes::fixed(run, &sampling.x, 0.1 * GradientSampling::DIFFERENCE, &coarse);
            Kink::Lower(sampling.x, slopes)
        }
    })
}

struct Surroundings<'s> {
    at: &'s Iterate,
    /// Each point sampled, with the Lagrangian's gradient, in which any function's kink shows.
    seen: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Surroundings<'_> {
    /// Each variable's share of its reach that balances the error of the place against that of the
    /// slopes. It also finds the noise that `sampling` will meet.
    fn coarse_radii(
        &mut self,
        run: &mut Run,
        sampling: &mut GradientSampling,
    ) -> Result<Vec<f64>, Stop> {
        const WIDENING: f64 = 3.0;
        let point = &self.at.point;
        let reaches: Vec<[f64; 2]> =
            (0..point.x().len()).map(|i| self.reach(run, i)).collect::<Result<_, _>>()?;
        let radii: Vec<f64> = reaches.iter().map(|[reach, _]| LEAST_RADIUS * reach).collect();
        let slopes: Vec<f64> = reaches.iter().map(|[reach, change]| change / reach).collect();
        sampling.noise = sampling.noise.max(0.5 * f64::EPSILON * probe::terms(&slopes, point.x()));
        if sampling.is_differenced {
            // The rounding of x does not reach a difference, which divides by its true step.
            let mut bends = Vec::new();
            for _ in 0..SOUNDINGS {
                let x = sampling.jittered(point.x(), 1.0, &radii);
                bends.extend(self.sample(run, &x, &radii)?.map(|sample| sample.bend));
            }
            let usual = probe::median(bends).map_or(f64::INFINITY, |median| 0.5 * median);
            sampling.noise = sampling.noise.min(usual.max(f64::EPSILON * self.at.size(run)));
        }
        #[expect(clippy::manual_clamp, reason = "0/0 must give the least radius")]
        let radius = |&[reach, change]: &[f64; 2]| {
            reach
                * (WIDENING * (sampling.slope_noise() / change).sqrt())
                    .max(LEAST_RADIUS)
                    .min(MOST_RADIUS)
        };
        Ok(reaches.iter().map(radius).collect())
    }

    /// A cone looks alike at every distance, so the measured lengths fall with the value where its tip
    /// is at 0, and grow with a distant origin or a constant term. This is instead the move of a
    /// variable that changes the merit by at most about as much as the objective has fallen, and that
    /// change.
    fn reach(&mut self, run: &mut Run, axis: usize) -> Result<[f64; 2], Stop> {
        /// The reach keeps these shares of the variable and of its length, and the fall this share of
        /// the objective's first size.
        const OF_VARIABLE: f64 = 1e-4;
        const OF_LENGTH: f64 = 1e-6;
        const OF_SIZE: f64 = 1e-2;
        /// A change of this many falls is near enough. A larger one shortens the reach at most so much.
        const CLOSE: f64 = 3.0;
        const FASTEST: f64 = 0.1;
        let Iterate { point, scales, .. } = self.at;
        let fall =
            (scales.first_size - probe::size(run, point)).abs().max(OF_SIZE * scales.first_size);
        let mut reach =
            scales.lengths[axis].max(scales.first_lengths.get(axis).copied().unwrap_or(0.0));
        let least = (OF_VARIABLE * point.x()[axis].abs()).max(OF_LENGTH * reach);
        loop {
            let mut changes = [0.0; 2];
            for (change, sign) in changes.iter_mut().zip([1.0, -1.0]) {
                let mut x = point.x().to_vec();
                x[axis] += sign * reach;
                *change = (self.merit(run, &mut x)? - self.at.merit(run)).abs();
            }
            let change = probe::largest(changes);
            if change <= CLOSE * fall || reach <= least || fall == 0.0 && change.is_finite() {
                return Ok([reach, change]);
            }
            reach = least.max(reach * (fall / change).sqrt().max(FASTEST));
        }
    }

    /// Whether the gradient between the two most unlike ones near the point is not their
    /// interpolation. A mean of smooth gradients can vanish within rounding in a valley that still
    /// descends.
    fn are_kinked(
        &mut self,
        run: &mut Run,
        sampling: &GradientSampling,
        fine: &[f64],
    ) -> Result<bool, Stop> {
        /// No even spacing of kinks divides the way in this ratio.
        const GOLDEN: f64 = 0.381966;
        /// The share of their difference by which it must miss, and the multiple of its rounding.
        const SHARP: f64 = 0.01;
        const NOISE_MARGIN: f64 = 30.0;
        let coarse = times(REFINEMENT, fine);
        if !sampling.is_differenced {
            // A kink on a bound shows only in the gradient on it.
            self.seen.push((self.at.x().to_vec(), self.at.gradient()));
        }
        let in_radii =
            |gradient: &[f64]| Vec::from_iter(gradient.iter().zip(&coarse).map(|(g, r)| g * r));
        let seen: Vec<_> =
            self.seen.iter().map(|(x, gradient)| (x.clone(), in_radii(gradient))).collect();
        let most_unlike = |from: &[f64]| {
            seen.iter().max_by(|a, b| distance(&a.1, from).total_cmp(&distance(&b.1, from)))
        };
        let Some(a) = seen.last().and_then(|last| most_unlike(&last.1)) else { return Ok(false) };
        let Some(b) = most_unlike(&a.1) else { return Ok(false) };
        let between = |a: &[f64], b: &[f64]| {
            Vec::from_iter(a.iter().zip(b).map(|(a, b)| a + GOLDEN * (b - a)))
        };
        if self.sample(run, &between(&a.0, &b.0), &coarse)?.is_none() {
            return Ok(false);
        }
        let mut miss = between(&a.1, &b.1);
        self.seen
            .last()
            .iter()
            .for_each(|(_, found)| add_scaled(&mut miss, -1.0, &in_radii(found)));
        Ok(norm(&miss) > SHARP * distance(&a.1, &b.1) + NOISE_MARGIN * sampling.slope_noise())
    }
}

impl Landscape for Surroundings<'_> {
    fn merit(&mut self, run: &mut Run, x: &mut [f64]) -> Result<f64, Stop> {
        run.region().project(x);
        let mut point = Point::at(x);
        evaluate(run, &mut point, self.at.point.precision())?;
        Ok(self.at.prices.merit(run, &point))
    }

    fn sample(&mut self, run: &mut Run, x: &[f64], radii: &[f64]) -> Result<Option<Sample>, Stop> {
        let Iterate { scales, prices, .. } = self.at;
        let mut point = Point::default();
        run.region().project(point.relocate(x));
        let mut slopes = Slopes::fixed(run, x, GradientSampling::DIFFERENCE, radii);
        slopes.evaluate(run, &mut point, self.at.point.precision(), scales, prices)?;
        if !point.is_finite() {
            return Ok(None);
        }
        self.seen.push((point.x().to_vec(), prices.gradient(&point)));
        let is_near = |k: usize, normal| point.constraints()[k] >= -probe::terms(normal, radii);
        let rows = point.normals().enumerate();
        let near = rows.filter(|&(k, normal)| !run.equalities()[k] && is_near(k, normal));
        Ok(Some(Sample {
            merit: prices.merit(run, &point),
            gradient: point.gradient().to_vec(),
            normals: near.map(|(k, normal)| times(prices.penalties[k], normal)).collect(),
            bend: slopes.bend,
        }))
    }
}

fn times(factor: f64, vector: &[f64]) -> Vec<f64> {
    vector.iter().map(|entry| factor * entry).collect()
}
