//! The Lagrangian's Hessian times a direction, from a difference of gradients on a part of the sample.

use super::tangent::Tangent;
use crate::measure::probe::{ESCALATION, displace, escalated, prefix};
use crate::measure::{Iterate, Slopes};
use saa_core::Stop;
use saa_core::method::{Ladder, Need, Point, Precision, Run};
use saa_linalg::{add_scaled, dot, subtract};
use std::borrow::Cow;

/// The products that are expected, at most, and the passes that they should cost together.
const USUAL_PRODUCTS: usize = 50;
const USUAL_PASSES: f64 = 0.25;
const LEAST_SAMPLE: usize = 512;
/// The least displacement of a one-sided and of a central difference, and the most, in lengths.
const LEAST_DISPLACEMENTS: [f64; 2] = [3e-7, 3e-6];
const MOST_DISPLACEMENT: f64 = 3e-2;
/// Over a displacement that changes the objective by this share of its size, the lengths are wrong.
const NO_PARABOLA: f64 = 0.01;
/// A curvature counts as measured if it is this many times its error, and its sampling error.
const MARGIN: f64 = 4.0;
const SAMPLING_MARGIN: f64 = 2.0;

/// What the curvature is measured for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Aim {
    /// To judge a point, on as much of the sample as that takes. The first part grows with the effort.
    Verdict { effort: u32 },
    /// To speed up the steps: in every direction, for about this many passes.
    Model { passes: f64 },
}

/// The least passes that a product in every direction takes.
pub(crate) fn least_passes(run: &Run) -> f64 {
    (run.shape().dimension() * least_sample(run)) as f64 / run.shape().samples() as f64
}

fn least_sample(run: &Run) -> usize {
    // Fewer draws inside each simulated term still give every term.
    let floor = if run.shape().simulated_terms().is_some() { 1 } else { LEAST_SAMPLE };
    Ladder::least_sample(run.shape()).max(floor)
}

/// A measurement along a direction p of length 1, in the tangent's units.
pub(super) struct Product {
    /// Hp, projected onto the tangent.
    pub image: Vec<f64>,
    /// pᵀHp.
    pub curvature: f64,
    /// A curvature smaller than this cannot be told from 0.
    pub resolution: f64,
    sampling_error: f64,
}

pub(super) struct Products<'p> {
    at: &'p Iterate,
    tangent: &'p Tangent,
    slopes: Slopes,
    /// The point itself on each sample so far, from the smallest up.
    centres: Vec<Cow<'p, Point>>,
    /// The place there of the sample that the last product needed.
    last: usize,
    first_sample: Precision,
    last_sample: Precision,
    /// Products on different samples make no one matrix, so a model's sample cannot grow.
    is_for_model: bool,
}

impl<'p> Products<'p> {
    pub fn new(run: &Run, at: &'p Iterate, tangent: &'p Tangent, aim: Aim) -> Self {
        let [first_share, last_share] = match aim {
            Aim::Verdict { effort } => [
                escalated(
                    USUAL_PASSES / tangent.dimension().clamp(1, USUAL_PRODUCTS) as f64,
                    effort,
                ),
                1.0,
            ],
            Aim::Model { passes } => [passes / tangent.dimension().max(1) as f64, 1.0],
        };
        let least = least_sample(run);
        Self {
            at,
            tangent,
            slopes: at.slopes.unextrapolated(run, at.x()),
            centres: Vec::new(),
            last: 0,
            first_sample: prefix(run, at.point.precision(), first_share, least),
            last_sample: prefix(run, at.point.precision(), last_share, least),
            is_for_model: matches!(aim, Aim::Model { .. }),
        }
    }

    /// Measures as cheaply as shows a positive curvature: one-sided on a small sample, then on larger
    /// ones, and last on both sides. `None` if a gradient is not finite, or far from the first,
    /// or if the first sample does not serve for a model.
    pub fn measure(&mut self, run: &mut Run, direction: &[f64]) -> Result<Option<Product>, Stop> {
        let mut level = self.last.saturating_sub(1);
        let mut is_central = false;
        loop {
            let Some(product) = self.difference(run, direction, level, is_central)? else {
                return Ok(None);
            };
            let is_full = self.centres[level].precision() == self.last_sample;
            let is_sampled =
                is_full || product.curvature > SAMPLING_MARGIN * product.sampling_error;
            if is_central || is_sampled && product.curvature > product.resolution {
                self.last = level;
                return Ok(Some(product));
            }
            if self.is_for_model {
                return Ok(None);
            }
            is_central = is_full;
            level += usize::from(!is_full);
        }
    }

    fn difference(
        &mut self,
        run: &mut Run,
        direction: &[f64],
        level: usize,
        is_central: bool,
    ) -> Result<Option<Product>, Stop> {
        let (at, tangent) = (self.at, self.tangent);
        let step = tangent.in_units(direction);
        let extent = at.scales.extent(&step);
        let slope_error = tangent.slope_error(&step);
        // The displacement balances rounding against truncation. Gradients may be as coarse as values.
        let rounding = (slope_error * extent).max(at.noise(run) * extent * extent);
        let balanced = if is_central { rounding.cbrt() } else { rounding.sqrt() };
        let share =
            balanced.max(LEAST_DISPLACEMENTS[usize::from(is_central)]).min(MOST_DISPLACEMENT);
        let length = share / extent;
        // Each variable moves ahead, or half each way, unless a bound leaves room only on one side.
        let region = run.region();
        let fits = |i: usize, sign: f64| {
            (region.lower()[i]..=region.upper()[i]).contains(&(at.x()[i] + sign * length * step[i]))
        };
        let part = |i: usize| match (fits(i, 1.0), fits(i, -1.0)) {
            (true, true) if is_central => 0.5 * step[i],
            (false, true) => 0.0,
            _ => step[i],
        };
        let ahead: Vec<f64> = (0..step.len()).map(part).collect();
        let mut behind = Vec::new();
        subtract(&mut behind, &ahead, &step);
        let [ahead, behind] =
            [self.moved(run, level, length, &ahead)?, self.moved(run, level, length, &behind)?];
        let [ahead, behind] =
            [&ahead, &behind].map(|end| end.as_ref().unwrap_or(&self.centres[level]));
        if !(ahead.is_finite() && behind.is_finite()) {
            return Ok(None);
        }
        let mut change = at.prices.gradient(ahead);
        add_scaled(&mut change, -1.0, &at.prices.gradient(behind));
        let mut image: Vec<f64> =
            tangent.in_units(&change).iter().map(|entry| entry / length).collect();
        tangent.project(&mut image);
        let curvature = dot(direction, &image);
        let size = at.scales.relevant_size(run, &at.point) + at.prices.size();
        if curvature.abs() * length * length > NO_PARABOLA * size && size > 0.0 {
            return Ok(None);
        }
        let rows = ahead.scatter().chunks(step.len()).zip(behind.scatter().chunks(step.len()));
        let deviations = rows.map(|(a, b)| (dot(a, &step) - dot(b, &step)) / length);
        let truncation = if is_central { share * share } else { share };
        Ok(Some(Product {
            curvature,
            image,
            resolution: MARGIN * (slope_error / length + truncation),
            sampling_error: deviations.fold(0.0, f64::hypot),
        }))
    }

    /// The differentiated point at the end of a step, on the sample of this level. `None` for the
    /// centre itself.
    fn moved(
        &mut self,
        run: &mut Run,
        level: usize,
        length: f64,
        step: &[f64],
    ) -> Result<Option<Point>, Stop> {
        if level == self.centres.len() {
            let least = self.first_sample.sample_size as f64 * ESCALATION.powi(level as i32);
            let precision = prefix(run, self.last_sample, 0.0, least as usize);
            let mut centre = Cow::Borrowed(&self.at.point);
            if precision != centre.precision() || !Slopes::are_exact(run) {
                centre = Cow::Owned(Point::at(self.at.x()));
                self.differentiate(run, centre.to_mut(), precision)?;
            }
            self.centres.push(centre);
        }
        if step.iter().all(|entry| *entry == 0.0) {
            return Ok(None);
        }
        let mut point = Point::default();
        displace(run, &mut point, self.at.x(), length, step);
        self.differentiate(run, &mut point, self.centres[level].precision())?;
        Ok(Some(point))
    }

    fn differentiate(
        &mut self,
        run: &mut Run,
        point: &mut Point,
        precision: Precision,
    ) -> Result<(), Stop> {
        if Slopes::are_exact(run) {
            // The constraints' values are not needed.
            run.evaluate(point, precision, Need::Gradient)?;
            return run.linearise(point);
        }
        self.slopes.evaluate(run, point, precision, &self.at.scales, &self.at.prices)
    }
}
