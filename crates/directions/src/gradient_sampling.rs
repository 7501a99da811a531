//! The way down along kinks, after Burke, Lewis and Overton, "A robust gradient sampling algorithm
//! for nonsmooth, nonconvex optimization".
//!
//! The shortest vector in the hull of the gradients near a point is the steepest slope that they
//! share. Each step against it that fails adds the gradient from where it ended, until a step
//! succeeds or the hull holds 0. Lengths here are counted in radii.

use saa_core::method::Run;
use saa_core::{Draw, Stop};
use saa_linalg::{ElasticQp, add_scaled, dot, identity, max_norm, norm};

/// How far from a step's end its gradient is taken, so as not to be on a kink.
const JITTER: f64 = 0.05;
/// A step must gain this share of what the gentlest gradient promises.
const SUFFICIENT_DECREASE: f64 = 0.1;
/// The shortest vector vanishes if each entry is this small beside its own terms, or the second
/// share of the other entries' terms.
const VANISHING: f64 = 1e-7;
const OF_OTHERS: f64 = 1e-8;
/// A gradient that leaves this share of the shortest vector has taught nothing.
const NO_NEWS: f64 = 0.999;
/// A change counts if it is this many times the noise.
const NOISE_MARGIN: f64 = 4.0;
/// Curvature bends a difference by less than this share of the largest change. One that bends more
/// lies on both sides of a kink, and is no gradient.
const SMOOTH: f64 = 1e-5;
/// A change of this many times what the slopes explain is a jump.
const ABRUPT: f64 = 30.0;
/// The method that asked takes over again after so many steps, or beyond so many of the first radii.
const MAX_STEPS: usize = 30;
const LEFT: f64 = 4.0;
const MAX_DOUBLINGS: i32 = 24;

/// A function whose gradients are sampled.
pub trait Landscape {
    /// Moves `x` to the nearest usable point, and gives the merit there.
    fn merit(&mut self, run: &mut Run, x: &mut [f64]) -> Result<f64, Stop>;

    /// The gradients at `x`, by differences of [`DIFFERENCE`](GradientSampling::DIFFERENCE) times the
    /// `radii` if need be. `None` if they are not finite.
    fn sample(&mut self, run: &mut Run, x: &[f64], radii: &[f64]) -> Result<Option<Sample>, Stop>;
}

/// What is known at one point of a [`Landscape`].
#[derive(Clone, Debug)]
pub struct Sample {
    /// The merit.
    pub merit: f64,
    /// The objective's gradient.
    pub gradient: Vec<f64>,
    /// The gradient of each inequality that holds within the radii, times its penalty.
    pub normals: Vec<Vec<f64>>,
    /// The largest [second difference](crate::Difference::bend) behind the gradient, or 0.
    pub bend: f64,
}

/// How gradient sampling has ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sampled {
    /// At every radius the hull holds 0, within this multiple, at most 1, of what counts as 0.
    Stationary(f64),
    /// It has come so far that its radii may no longer suit.
    Left,
    /// The way down leads into an upward jump.
    Blocked,
    /// It has run out of gradients.
    Undecided,
}

/// A descent by gradient sampling.
#[derive(Clone, Debug)]
pub struct GradientSampling<'a> {
    /// The point, which it moves.
    pub x: Vec<f64>,
    /// The merit there.
    pub merit: f64,
    /// The least x.
    pub lower: &'a [f64],
    /// The greatest x.
    pub upper: &'a [f64],
    /// The gradient of each equality, which must be smooth, times its penalty.
    pub equalities: Vec<Vec<f64>>,
    /// The rounding in the merit.
    pub noise: f64,
    /// Whether the gradients are differences, and so inherit that rounding.
    pub is_differenced: bool,
    /// A smaller jump is not held against the point.
    pub least_jump: f64,
    /// The most gradients between two steps.
    pub patience: usize,
    /// The source of the jitter.
    pub draw: Draw,
}

/// A sample in radii, at its place.
struct Member {
    x: Vec<f64>,
    sample: Sample,
    /// The last weights of its gradient and of its normals, to start from.
    weights: Vec<f64>,
}

impl GradientSampling<'_> {
    /// The step of differences, in radii. It is so short that they seldom straddle a kink.
    pub const DIFFERENCE: f64 = 1e-3;

    /// Descends with each set of radii in turn, from coarse to fine. A radius of 0 holds its variable.
    pub fn descend(
        &mut self,
        run: &mut Run,
        landscape: &mut impl Landscape,
        all_radii: &[Vec<f64>],
    ) -> Result<Sampled, Stop> {
        let origin = self.x.clone();
        let mut verdict = Sampled::Stationary(0.0);
        for radii in all_radii {
            let outcome = self.descend_within(run, landscape, radii)?;
            verdict = match (verdict, outcome) {
                _ if separation(&self.x, &origin, &all_radii[0]) > LEFT => {
                    return Ok(Sampled::Left);
                }
                (_, Sampled::Left | Sampled::Blocked) => return Ok(outcome),
                (Sampled::Stationary(a), Sampled::Stationary(b)) => Sampled::Stationary(a.max(b)),
                _ => Sampled::Undecided,
            };
        }
        Ok(verdict)
    }

    /// The least slope that shows above the rounding, as a change over one radius.
    pub fn slope_noise(&self) -> f64 {
        self.noise * if self.is_differenced { Self::DIFFERENCE.recip() } else { NOISE_MARGIN }
    }

    /// A random point within `reach` radii of `x`. A move that a bound would stop goes the other way,
    /// since a gradient on the bound need not be that of the inside.
    pub fn jittered(&mut self, x: &[f64], reach: f64, radii: &[f64]) -> Vec<f64> {
        let moved = |i: usize| {
            let change = reach * radii[i] * (2.0 * self.draw.uniform() - 1.0);
            let fits = (self.lower[i]..=self.upper[i]).contains(&(x[i] + change));
            (x[i] + if fits { change } else { -change }).clamp(self.lower[i], self.upper[i])
        };
        (0..x.len()).map(moved).collect()
    }

    fn descend_within(
        &mut self,
        run: &mut Run,
        landscape: &mut impl Landscape,
        radii: &[f64],
    ) -> Result<Sampled, Stop> {
        let mut bundle: Vec<Member> = Vec::new();
        let mut end = self.x.clone();
        let mut steps = 0;
        let mut tries = 0;
        let mut steepest = 0.0f64;
        let mut last_shared = f64::INFINITY;
        while tries < self.patience {
            tries += 1;
            let x = self.jittered(&end, JITTER, radii);
            let Some(mut sample) = landscape.sample(run, &x, radii)? else { continue };
            for vector in sample.normals.iter_mut().chain([&mut sample.gradient]) {
                *vector = in_radii(vector, radii);
            }
            let steepness = steepest.max(max_norm(&sample.gradient));
            // A second difference has four values' noise.
            if sample.bend > 4.0 * NOISE_MARGIN * self.noise + SMOOTH * Self::DIFFERENCE * steepness
            {
                continue;
            }
            steepest = steepness;
            let rise = sample.merit - self.merit;
            bundle.push(Member { x, sample, weights: Vec::new() });
            if rise > self.explicable(&bundle, radii) {
                return Ok(Sampled::Blocked);
            }
            let Some((mean, excess)) = self.least_mean(run, &mut bundle, radii)? else { break };
            if excess <= 1.0 {
                return Ok(Sampled::Stationary(excess));
            }
            let longest = max_norm(&mean);
            let step: Vec<f64> = mean.iter().zip(radii).map(|(m, r)| -m / longest * r).collect();
            let falls = bundle.iter().map(|member| dot(&member.sample.gradient, &mean) / longest);
            let shared = dot(&mean, &mean) / longest;
            let promised = falls.fold(shared, f64::min).max(0.0);
            let demanded = (SUFFICIENT_DECREASE * promised).max(NOISE_MARGIN * self.noise);
            let from = self.x.clone();
            end = self.follow(run, landscape, &step, demanded)?;
            // Rounding x moves it across a steep kink, which can hide a gentle slope along it. If a
            // new gradient has taught nothing, a step that is long enough decides.
            let stretch = NOISE_MARGIN * self.blur(&bundle, radii) / shared;
            if self.x == from && stretch > 1.0 && shared >= NO_NEWS * last_shared {
                let long: Vec<f64> = step.iter().map(|entry| stretch * entry).collect();
                self.follow(run, landscape, &long, demanded)?;
                if self.x == from {
                    return Ok(Sampled::Stationary(1.0));
                }
            }
            last_shared = shared;
            if self.x != from {
                last_shared = f64::INFINITY;
                steps += 1;
                tries = 0;
                if steps > MAX_STEPS {
                    return Ok(Sampled::Left);
                }
                bundle.retain(|member| separation(&member.x, &self.x, radii) <= 2.0);
            }
        }
        Ok(Sampled::Undecided)
    }

    /// Takes the step if it gains what is `demanded`, and doubles it while the merit falls. Returns
    /// the place whose gradient has the most to teach.
    fn follow(
        &mut self,
        run: &mut Run,
        landscape: &mut impl Landscape,
        step: &[f64],
        demanded: f64,
    ) -> Result<Vec<f64>, Stop> {
        let origin = self.x.clone();
        for doublings in 0..=MAX_DOUBLINGS {
            let mut trial = origin.clone();
            add_scaled(&mut trial, 2f64.powi(doublings), step);
            let merit = landscape.merit(run, &mut trial)?;
            if doublings == 0 && !(merit < self.merit - demanded) {
                return Ok(trial);
            }
            if !(merit < self.merit) {
                break;
            }
            self.x = trial;
            self.merit = merit;
        }
        Ok(self.x.clone())
    }

    /// The most that the merit changes when x is rounded.
    fn blur(&self, bundle: &[Member], radii: &[f64]) -> f64 {
        let of_member = |member: &Member| {
            let free = (0..radii.len()).filter(|&i| radii[i] > 0.0);
            free.map(|i| (member.sample.gradient[i] * self.x[i] / radii[i]).abs()).sum::<f64>()
        };
        f64::EPSILON * bundle.iter().map(of_member).fold(0.0, f64::max)
    }

    /// The largest rise of the merit within the radii that is no jump.
    fn explicable(&self, bundle: &[Member], radii: &[f64]) -> f64 {
        let reach = |vector: &Vec<f64>| vector.iter().map(|entry| entry.abs()).sum::<f64>();
        let of_sample = |Member { sample, .. }: &Member| {
            sample.normals.iter().chain([&sample.gradient]).map(reach).sum::<f64>()
        };
        let of_equalities: f64 =
            self.equalities.iter().map(|row| reach(&in_radii(row, radii))).sum();
        let slopes = bundle.iter().map(of_sample).fold(0.0, f64::max) + of_equalities;
        self.least_jump + ABRUPT * (slopes + self.noise)
    }

    /// A short vector that is a convex combination of the gradients plus outward normals, with its
    /// size as a multiple of one that counts as 0.
    ///
    /// Scaling the vectors does not change whether 0 is among their combinations, so each gets the
    /// length 1, and a steep one hides nothing. The weights are then the multipliers of: minimise
    /// ‖d‖² + (t − 1)² where gᵀd + t ≤ 0 for each gradient, and nᵀd ≤ 0 for each normal.
    fn least_mean(
        &self,
        run: &mut Run,
        bundle: &mut Vec<Member>,
        radii: &[f64],
    ) -> Result<Option<(Vec<f64>, f64)>, Stop> {
        let n = radii.len();
        if bundle.iter().any(|member| max_norm(&member.sample.gradient) == 0.0) {
            return Ok(Some((vec![0.0; n], 0.0)));
        }
        let mut rows = Vec::new();
        let mut add_row = |vector: &[f64], last: f64| {
            let length = norm(vector).max(f64::MIN_POSITIVE);
            rows.extend(vector.iter().map(|entry| entry / length).chain([last]));
        };
        let mut guess = Vec::new();
        for Member { sample, weights, .. } in bundle.iter_mut() {
            add_row(&sample.gradient, 1.0);
            sample.normals.iter().for_each(|normal| add_row(normal, 0.0));
            weights.resize(1 + sample.normals.len(), 0.0);
            guess.extend_from_slice(weights);
        }
        self.equalities.iter().for_each(|normal| add_row(&in_radii(normal, radii), 0.0));
        let equalities: Vec<bool> = (0..rows.len() / (n + 1)).map(|k| k >= guess.len()).collect();
        let limits = |bounds: &[f64], far: f64| -> Vec<f64> {
            let limit =
                |i: usize| if (self.x[i] - bounds[i]).abs() <= radii[i] { 0.0 } else { far };
            (0..n).map(limit).chain([far]).collect()
        };
        let [lower, upper] =
            [limits(self.lower, f64::NEG_INFINITY), limits(self.upper, f64::INFINITY)];
        let mut gradient = vec![0.0; n + 1];
        gradient[n] = -1.0;
        let program = ElasticQp {
            hessian: &identity(n + 1, 1.0),
            gradient: &gradient,
            lower: &lower,
            upper: &upper,
            normals: &rows,
            equalities: &equalities,
            guess: &guess,
        };
        let [values, penalties] = [0.0, f64::INFINITY].map(|entry| vec![entry; equalities.len()]);
        let solved =
            run.with_deadline(|proceed| program.solver()?.solve(&values, &penalties, proceed))?;
        let Some(solved) = solved else { return Ok(None) };

        let mut multipliers = solved.multipliers.iter();
        let mut total = 0.0;
        let mut terms = vec![0.0; n];
        for Member { sample, weights, .. } in bundle.iter_mut() {
            weights.iter_mut().zip(&mut multipliers).for_each(|(weight, new)| *weight = *new);
            let weight = weights[0] / norm(&sample.gradient);
            terms.iter_mut().zip(&sample.gradient).for_each(|(sum, g)| *sum += weight * g.abs());
            total += weight;
        }
        // Unused samples are dropped once there are many, which keeps this problem small.
        if bundle.len() > 2 * n + 4 {
            bundle.retain(|member| max_norm(&member.weights) > 0.0);
        }
        let floor = OF_OTHERS * max_norm(&terms) + total * self.slope_noise();
        let excesses =
            solved.step.iter().zip(&terms).map(|(d, own)| d.abs() / (VANISHING * own + floor));
        let mean = solved.step[..n].iter().map(|d| -d / total).collect();
        Ok(total.is_normal().then(|| (mean, excesses.fold(0.0, f64::max))))
    }
}

fn in_radii(gradient: &[f64], radii: &[f64]) -> Vec<f64> {
    gradient.iter().zip(radii).map(|(slope, radius)| slope * radius).collect()
}

/// The distance of two points, in radii.
fn separation(a: &[f64], b: &[f64], radii: &[f64]) -> f64 {
    a.iter().zip(b).zip(radii).map(|((a, b), radius)| (a - b).abs() / radius).fold(0.0, f64::max)
}
