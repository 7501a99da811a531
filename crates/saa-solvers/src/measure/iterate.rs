//! A point together with the units, the prices and the differences in which it is seen.

use super::probe::{self, escalated, largest, prefix};
use super::{Prices, Scales, Slopes, axis, equilibrate, noise};
use saa_core::Stop;
use saa_core::method::{Point, Precision, Run};
use serde::{Deserialize, Serialize};

/// Up to this many variables, a look along each axis costs little even beside supplied gradients.
const FEW_VARIABLES: usize = 12;
/// The most variables whose axes are measured one by one, if gradients are supplied.
const MAX_AXES: usize = 300;
/// The least sample on which scales are measured.
const LEAST_SAMPLE: usize = 128;
/// A change of the merit counts if it is this many times its noise, and this share of its size.
const NOISE_MARGIN: f64 = 30.0;
const SIGNIFICANT_SHARE: f64 = 1e-13;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Iterate {
    pub point: Point,
    /// Where the run began.
    pub start: Vec<f64>,
    pub scales: Scales,
    pub slopes: Slopes,
    pub prices: Prices,
    /// The gradient's scatter on the last partial sample, shrunk to the full one.
    last_scatter: Vec<f64>,
}

impl Iterate {
    /// A point of which only these scales are known.
    pub fn at(point: Point, scales: Scales) -> Self {
        Self { point, scales, ..Self::default() }
    }

    pub fn x(&self) -> &[f64] {
        self.point.x()
    }

    pub fn merit(&self, run: &Run) -> f64 {
        self.prices.merit(run, &self.point)
    }

    /// The Lagrangian's gradient.
    pub fn gradient(&self) -> Vec<f64> {
        self.prices.gradient(&self.point)
    }

    /// The scatter of the objective's gradient, or if the point shows none, the last that was seen.
    pub fn scatter(&self) -> &[f64] {
        if self.point.is_unordered() { &self.last_scatter } else { self.point.scatter() }
    }

    /// Keeps the point's scatter, before the sample grows.
    pub fn keep_scatter(&mut self, run: &Run) {
        if !self.point.is_unordered() {
            let share = self.point.precision().sample_size as f64 / run.shape().samples() as f64;
            self.last_scatter =
                self.point.scatter().iter().map(|entry| entry * share.sqrt()).collect();
        }
    }

    /// Whether the lengths are measured along each axis, or are so few that random moves tell as much.
    pub fn has_sharp_scales(&self) -> bool {
        self.scales.are_by_axes
            || self.x().len() <= FEW_VARIABLES && !self.scales.first_lengths.is_empty()
    }

    /// The error of each component of the Lagrangian's gradient.
    pub fn gradient_errors(&self, run: &Run) -> Vec<f64> {
        self.slopes.errors(run, &self.point, &self.scales, &self.prices)
    }

    /// The size of the Lagrangian's terms.
    pub fn size(&self, run: &Run) -> f64 {
        probe::size(run, &self.point) + self.prices.size()
    }

    /// The rounding in the merit.
    pub fn noise(&self, run: &Run) -> f64 {
        self.scales.noise(run, &self.point) + self.prices.rounding()
    }

    /// The least change of the merit that is surely real.
    pub fn significant_change(&self, run: &Run) -> f64 {
        (NOISE_MARGIN * self.noise(run)).max(SIGNIFICANT_SHARE * self.size(run))
    }

    /// What a step of one length in the best direction does to the objective, or else its size.
    pub fn objective_unit(&self, run: &Run) -> f64 {
        let change = self.scales.change_over_lengths(self.point.gradient());
        let candidates = [change, self.scales.relevant_size(run, &self.point)];
        candidates.into_iter().find(|unit| unit.is_normal()).unwrap_or(1.0)
    }

    /// A rough diagonal of the Lagrangian's Hessian. Constraints hold the point against a slope, and
    /// may then curve as much as that slope suggests.
    pub fn stiffness(&self, run: &Run) -> Vec<f64> {
        let unit = if run.equalities().is_empty() { 0.0 } else { self.objective_unit(run) };
        let variables = self.scales.lengths.iter().zip(&self.scales.stiffness);
        variables.map(|(length, own)| own.max(unit / (length * length))).collect()
    }

    /// Gives another point its value, constraints and derivatives at `precision`.
    pub fn differentiate(
        &mut self,
        run: &mut Run,
        point: &mut Point,
        precision: Precision,
    ) -> Result<(), Stop> {
        self.slopes.evaluate(run, point, precision, &self.scales, &self.prices)
    }

    /// Replaces a differenced gradient by a calibrated one.
    pub fn sharpen(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.slopes.sharpen(run, &mut self.point, &self.scales, &self.prices)
    }
}

/// Measurements of the scales at the evaluated point. They take a part of the sample, which grows
/// with the `effort`.
impl Iterate {
    /// Begins afresh: guesses the scales and measures them, along the axes if cheaper ways cannot be
    /// trusted.
    pub fn gauge(&mut self, run: &mut Run, effort: u32) -> Result<(), Stop> {
        /// Lengths this far from the guess, or stiffnesses this far apart, are in doubt.
        const SURPRISE: f64 = 100.0;
        const WIDE_SPREAD: f64 = 1e7;
        self.slopes = Slopes::default();
        self.prices.reset();
        self.scales = Scales::guess(run, &self.point);
        // The problem's own curvature knows the units, and stated ones are trusted at first.
        let knows_units = run.shape().curvature_cost().is_some() && run.equalities().is_empty();
        if !Slopes::are_exact(run) {
            self.measure_axes(run, effort)?;
        } else if !knows_units && run.settings().scales().is_none() {
            let guess = self.scales.lengths.clone();
            let responds = self.equilibrate(run, effort)?;
            let ratios = guess.iter().zip(&self.scales.lengths).map(|(a, b)| (a / b).max(b / a));
            let is_in_doubt = match guess.len() {
                ..=FEW_VARIABLES => !responds || largest(ratios) > SURPRISE,
                n if n <= MAX_AXES => self.scales.spread(&[]) > WIDE_SPREAD,
                _ => false,
            };
            if is_in_doubt {
                if guess.len() <= FEW_VARIABLES {
                    self.scales = Scales::guess(run, &self.point);
                }
                self.scales.first_lengths.clear();
                self.measure_axes(run, effort)?;
            }
        }
        self.slopes = Slopes::central(run, &self.scales, self.point.x());
        Ok(())
    }

    /// Measures the scales again, in a few supplied gradients if there are any. Those tell nothing of how
    /// far the objective resembles a parabola, so the axes are measured once the run `is_stuck`, if a
    /// constant term may have inflated the lengths, and after any setback if they are few.
    pub fn regauge(&mut self, run: &mut Run, effort: u32, is_stuck: bool) -> Result<(), Stop> {
        /// An objective that has changed by less than this share may be mostly a constant.
        const LEAST_CHANGE: f64 = 1e-6;
        let n = self.x().len();
        let size = probe::size(run, &self.point);
        let is_inflated = (self.scales.first_size - size).abs() < LEAST_CHANGE * size;
        let needs_axes =
            n <= FEW_VARIABLES && effort > 0 || n <= MAX_AXES && (is_stuck || is_inflated);
        if Slopes::are_exact(run) && !needs_axes {
            self.equilibrate(run, effort).map(drop)
        } else {
            self.measure_axes(run, effort)
        }
    }

    pub fn measure_noise(&mut self, run: &mut Run, effort: u32) -> Result<(), Stop> {
        let precision = self.side_sample(run, effort);
        let measured = noise::measure(run, self.x(), precision, &self.scales, &self.prices)?;
        // Where slopes do not vanish, as on a kink, rounding x alone moves the value.
        let gradient = probe::free_slopes(run, self.x(), self.point.gradient());
        self.scales.noise = measured.max(0.5 * f64::EPSILON * probe::terms(&gradient, self.x()));
        self.scales.size_with_noise = probe::size(run, &self.point);
        Ok(())
    }

    /// It takes about 8n values, and a box: other sets keep the guess.
    pub fn measure_axes(&mut self, run: &mut Run, effort: u32) -> Result<(), Stop> {
        if !run.region().is_box() {
            return Ok(());
        }
        let mut centre = Point::at(self.x());
        probe::evaluate(run, &mut centre, self.side_sample(run, effort))?;
        let usable = if centre.is_finite() { &centre } else { &self.point };
        let sizes = self.scales.output_sizes(run, usable, &self.point);
        axis::measure_all(&mut self.scales, run, usable, sizes)?;
        self.scales.note_measurement(self.point.x(), true);
        Ok(())
    }

    /// Tells whether every variable has had an effect.
    fn equilibrate(&mut self, run: &mut Run, effort: u32) -> Result<bool, Stop> {
        if !run.region().is_box() || run.settings().scales().is_some() {
            return Ok(true);
        }
        let precision = self.side_sample(run, effort);
        run.linearise(&mut self.point)?;
        let responds = equilibrate::measure_all(&mut self.scales, run, &self.point, precision)?;
        self.scales.note_measurement(self.point.x(), false);
        Ok(responds)
    }

    /// A sample on which a measurement costs a small part of a gradient.
    pub fn side_sample(&self, run: &Run, effort: u32) -> Precision {
        const BESIDE_DIFFERENCES: f64 = 1.0 / 8.0;
        const BESIDE_GRADIENTS: f64 = 1.0 / 40.0;
        let share = match run.shape().has_gradient() {
            true => BESIDE_GRADIENTS / self.x().len() as f64,
            false => BESIDE_DIFFERENCES,
        };
        prefix(run, self.point.precision(), escalated(share, effort), LEAST_SAMPLE)
    }
}
