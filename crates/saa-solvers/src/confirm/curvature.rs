//! The Newton step and the directions without positive curvature, by conjugate gradients on the
//! tangent.
//!
//! The first right-hand side is the gradient. The second is random, because a symmetry can keep the
//! gradient out of the very direction that leads down. While all curvatures met are positive, the
//! residual keeps its whole component along every eigenvector that has none. So once the residual of
//! a standard normal side is below δ, a saddle has been missed with a probability below δ.

use super::negligible::{LAST_STEP, influence};
use super::products::{Aim, Product, Products};
use super::tangent::{SLOPE_MARGIN, Tangent};
use crate::measure::Iterate;
use crate::measure::probe::random;
use saa_core::Stop;
use saa_core::method::Run;
use saa_linalg::{add_scaled, dot, norm};

/// δ, and the share of the gradient that may be left.
const MISSED: f64 = 1e-4;
const ACCURACY: f64 = 1e-3;
/// Directions are kept conjugate to as many earlier ones as these numbers hold, and to the last.
const MEMORY: usize = 1 << 17;
/// With this many directions that are not positively curved, values must speak first.
const MAX_FLAT: usize = 8;
/// Without a full memory, rounding makes conjugate gradients take more steps than there are variables.
const PRODUCTS_PER_VARIABLE: usize = 4;

/// What the curvature says about a point.
#[derive(Debug, Default)]
pub(crate) struct Measured {
    /// The Newton step along the directions in which slope or curvature say something.
    pub step: Vec<f64>,
    /// Conjugate directions d, each with Hd for the nearest convex model,
    pub pairs: Vec<(Vec<f64>, Vec<f64>)>,
    /// and whether they span the tangent.
    pub is_complete: bool,
    pub(super) influence: Vec<f64>,
    /// The gain that the gradient's error could hide, and that a search by values would not find.
    pub(super) hidden_gain: f64,
    /// The directions in which the curvature is flat, negative or uncertain,
    pub(super) doubtful: Vec<Vec<f64>>,
    /// and the places there of those in which it is surely negative.
    pub(super) negative: Vec<usize>,
}

/// A direction of length 1 with its image under H.
struct Conjugate {
    direction: Vec<f64>,
    image: Vec<f64>,
    /// Their product, which is never within its resolution of 0.
    pivot: f64,
}

struct Krylov<'k> {
    at: &'k Iterate,
    tangent: &'k Tangent,
    products: Products<'k>,
    kept: Vec<Conjugate>,
    capacity: usize,
    /// The directions found that are not positively curved.
    flat: usize,
    /// The gradient's residual in the tangent's units, as far as the step has not removed it.
    remainder: Vec<f64>,
    found: Measured,
}

/// The curvature in every direction, from about this many `passes`. `None` unless all is positive.
pub(crate) fn measure_model(
    run: &mut Run,
    at: &Iterate,
    passes: f64,
) -> Result<Option<Measured>, Stop> {
    let measured = measure(run, at, &Tangent::new(run, at), Aim::Model { passes })?;
    Ok(measured.filter(|measured| measured.is_complete && measured.doubtful.is_empty()))
}

/// `None` if some gradient nearby is not finite.
pub(super) fn measure(
    run: &mut Run,
    at: &Iterate,
    tangent: &Tangent,
    aim: Aim,
) -> Result<Option<Measured>, Stop> {
    let n = at.x().len();
    let whole = tangent.in_units(&tangent.gradient);
    let mut slopes = whole.clone();
    tangent.project(&mut slopes);
    let mut krylov = Krylov {
        at,
        tangent,
        products: Products::new(run, at, tangent, aim),
        kept: Vec::new(),
        capacity: (MEMORY / n).clamp(1, tangent.dimension().max(1)),
        flat: 0,
        remainder: slopes.clone(),
        found: Measured { step: vec![0.0; n], ..Measured::default() },
    };
    let is_for_model = matches!(aim, Aim::Model { .. });
    let mut is_finite = krylov.solve(run, slopes.clone(), ACCURACY * norm(&slopes))?;
    // A convex problem has no saddle, and if it is wide, its many flat directions are dear to show.
    let is_excused = run.shape().is_convex() && krylov.capacity < tangent.dimension();
    let mut draw = random(run);
    while is_finite && !is_excused {
        let [known, flat] = [krylov.kept.len(), krylov.flat];
        let mut side: Vec<f64> =
            tangent.units.iter().map(|&unit| f64::from(unit > 0.0) * draw.normal()).collect();
        tangent.project(&mut side);
        is_finite = krylov.solve(run, side, MISSED)?;
        // One random side finds only one of several flat directions.
        if if is_for_model { krylov.kept.len() == known } else { krylov.flat == flat } {
            break;
        }
    }
    // A gradient that is not tangent shows that the multipliers are wrong.
    add_scaled(&mut slopes, -1.0, &whole);
    add_scaled(&mut slopes, 1.0, &tangent.restoration);
    add_scaled(&mut krylov.found.step, 1.0, &tangent.in_units(&slopes));
    Ok(is_finite.then(|| krylov.finish(run)))
}

impl Krylov<'_> {
    /// Finds conjugate directions until the `residual` is `small`. False if a product is not finite.
    fn solve(&mut self, run: &mut Run, mut residual: Vec<f64>, small: f64) -> Result<bool, Stop> {
        let dimension = self.tangent.dimension();
        self.kept.iter().for_each(|known| known.reduce(&mut residual));
        let mut last: Option<Conjugate> = None;
        for _ in 0..PRODUCTS_PER_VARIABLE * dimension {
            if self.kept.len() == dimension || self.flat >= MAX_FLAT || !(norm(&residual) > small) {
                break;
            }
            let mut direction = residual.clone();
            for known in last.iter().chain(self.kept.iter().rev()) {
                let overlap = dot(&known.image, &direction) / known.pivot;
                add_scaled(&mut direction, -overlap, &known.direction);
            }
            self.tangent.project(&mut direction);
            let length = norm(&direction);
            if !length.is_normal() {
                break;
            }
            direction.iter_mut().for_each(|entry| *entry /= length);
            let Some(product) = self.products.measure(run, &direction)? else { return Ok(false) };
            let conjugate = self.assess(direction, product);
            conjugate.reduce(&mut residual);
            if self.kept.len() < self.capacity {
                self.kept.push(conjugate);
                // Errors of the products would otherwise leave the residual where no direction helps.
                self.kept.iter().for_each(|known| known.reduce(&mut residual));
            } else {
                last = Some(conjugate);
            }
        }
        Ok(true)
    }

    /// Adds what a direction tells to the findings.
    fn assess(&mut self, direction: Vec<f64>, product: Product) -> Conjugate {
        let Product { mut image, curvature, resolution, .. } = product;
        let stiffness = curvature.abs().max(resolution);
        let pivot = if curvature < -resolution { curvature } else { stiffness };
        add_scaled(&mut image, pivot - curvature, &direction);
        let step = self.tangent.in_units(&direction);
        let slope = dot(&self.remainder, &direction);
        let slope_error = self.tangent.slope_error(&step);
        // Sound curvature places the minimum in spite of the gradient's errors.
        let uncertainty = slope_error / stiffness * self.at.scales.extent(&step);
        let is_sound = curvature > resolution && uncertainty <= 0.1 * LAST_STEP;
        let found = &mut self.found;
        if is_sound || slope.abs() > SLOPE_MARGIN * slope_error {
            add_scaled(&mut found.step, -slope / stiffness, &step);
            add_scaled(&mut self.remainder, -slope / pivot, &image);
        }
        found.hidden_gain +=
            0.5 * slope_error.powi(2) / if is_sound { curvature } else { stiffness.max(1.0) };
        if pivot < 0.0 {
            found.negative.push(found.doubtful.len());
        }
        self.flat += usize::from(curvature <= resolution);
        if curvature <= resolution || !is_sound && self.kept.len() < self.capacity {
            found.doubtful.push(step);
        }
        Conjugate { direction, image, pivot }
    }

    fn finish(mut self, run: &Run) -> Measured {
        let (tangent, point) = (self.tangent, &self.at.point);
        let mut responses = Vec::new();
        for row in self.at.scatter().chunks(point.x().len()) {
            let mut rest = tangent.in_units(row);
            tangent.project(&mut rest);
            let mut response = vec![0.0; rest.len()];
            for known in &self.kept {
                add_scaled(
                    &mut response,
                    dot(&known.direction, &rest) / known.pivot.abs(),
                    &known.direction,
                );
                known.reduce(&mut rest);
            }
            // What is not measured has about the curvature 1.
            add_scaled(&mut response, 1.0, &rest);
            responses.extend(tangent.in_units(&response));
        }
        self.found.influence = influence(run, point, &responses);
        self.found.is_complete = self.kept.len() == tangent.dimension();
        for Conjugate { direction, image, pivot } in self.kept {
            let convex: Vec<f64> = image.iter().map(|entry| pivot.signum() * entry).collect();
            self.found.pairs.push((tangent.in_units(&direction), tangent.out_of_units(&convex)));
        }
        self.found
    }
}

impl Conjugate {
    /// Steps along the direction as far as makes the residual orthogonal to it.
    fn reduce(&self, residual: &mut [f64]) {
        add_scaled(residual, -dot(&self.direction, residual) / self.pivot, &self.image);
    }
}
