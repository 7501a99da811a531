//! Where the driver's gradients come from: the problem, or differences whose steps follow each
//! variable's scale and the measured error.

use super::calibration::{self, Calibration, LEAST_RELATIVE_STEP, LEAST_STEP};
use super::prices::Prices;
use super::probe;
use super::scales::Scales;
use directions::{Column, Difference, Differenced};
use saa_core::Stop;
use saa_core::method::{Need, Point, Precision, Run};
use serde::{Deserialize, Serialize};

/// The cube root of the machine precision balances a central difference's truncation against its
/// rounding.
pub(crate) const RELATIVE_STEP: f64 = 6e-6;
/// A step stays below this share of its variable's length.
const LONGEST_STEP: f64 = 1e-3;
/// The factor by which a step that proves too long or too short changes.
const ADAPTATION: f64 = 10.0;
/// How often a step that leaves the objective's domain is shortened.
const MAX_RETRIES: usize = 6;

/// How differences are taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Scheme {
    /// Two values an axis, with a step that adapts as the point moves.
    #[default]
    Adaptive,
    /// Two values an axis.
    Fixed,
    /// Four values an axis, extrapolated, with the step whose measured error was least.
    Extrapolated,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Slopes {
    scheme: Scheme,
    /// Whether the objective is differenced, and not only some constraints.
    samples: bool,
    steps: Vec<f64>,
    /// The measured error of each component; 0 if only rounding is known.
    errors: Vec<f64>,
    /// The largest second difference behind the last gradient.
    #[serde(skip)]
    pub bend: f64,
    #[serde(skip)]
    neighbours: Vec<Point>,
}

impl Slopes {
    /// Whether the objective and all constraints come with their gradients.
    pub fn are_exact(run: &Run) -> bool {
        run.shape().has_gradient() && !Differenced::has_constraints(run)
    }

    /// What an evaluation gives at little cost beyond the value.
    pub fn need(run: &Run) -> Need {
        if run.shape().has_gradient() { Need::Gradient } else { Need::Value }
    }

    /// Central differences at `x`.
    pub fn central(run: &Run, scales: &Scales, x: &[f64]) -> Self {
        Self { scheme: Scheme::Adaptive, ..Self::fixed(run, x, RELATIVE_STEP, &scales.lengths) }
    }

    /// Differences whose steps are this `share` of the `lengths`.
    pub fn fixed(run: &Run, x: &[f64], share: f64, lengths: &[f64]) -> Self {
        let step = |(length, x): (&f64, &f64)| (share * length).max(LEAST_RELATIVE_STEP * x.abs());
        Self {
            scheme: Scheme::Fixed,
            samples: !run.shape().has_gradient(),
            steps: lengths.iter().zip(x).map(step).collect(),
            errors: vec![0.0; x.len()],
            ..Self::default()
        }
    }

    /// The present steps without extrapolation. The truncation error is then the same at points close
    /// together, and cancels in a difference of gradients.
    pub fn unextrapolated(&self, run: &Run, x: &[f64]) -> Self {
        Self::fixed(run, x, 1.0, &self.steps)
    }

    /// Differences even an objective that has a gradient.
    pub fn ignoring_gradient(self) -> Self {
        Self { samples: true, ..self }
    }

    /// False until the scales are known.
    pub fn is_ready(&self) -> bool {
        !self.steps.is_empty()
    }

    /// Whether the gradients' errors have been measured, or there are none.
    pub fn are_trusted(&self, run: &Run) -> bool {
        self.is_idle(run) || self.scheme == Scheme::Extrapolated
    }

    fn is_idle(&self, run: &Run) -> bool {
        !self.samples && Self::are_exact(run)
    }

    /// The error of each component of the Lagrangian's gradient at a differentiated point.
    pub fn errors(&self, run: &Run, point: &Point, scales: &Scales, prices: &Prices) -> Vec<f64> {
        let noise = self.noise(run, point, scales, prices);
        let size = scales.relevant_size(run, point);
        let of_constraints = prices.rounding();
        let is_idle = self.is_idle(run);
        let error = |i: usize| {
            let [length, stiffness] = [scales.lengths[i], scales.stiffness[i]];
            // Rounding x alone changes the gradient by the first term.
            let rounding = stiffness * point.x()[i].abs() + (stiffness * length).min(size / length);
            let differencing =
                if is_idle { 0.0 } else { self.errors[i].max(noise / self.steps[i]) };
            f64::EPSILON * rounding + of_constraints / length + differencing
        };
        (0..point.x().len()).map(error).collect()
    }

    /// The rounding in what is differenced.
    fn noise(&self, run: &Run, point: &Point, scales: &Scales, prices: &Prices) -> f64 {
        prices.rounding() + if self.samples { scales.noise(run, point) } else { 0.0 }
    }

    /// Brings the point's value, constraints and derivatives to `precision`.
    pub fn evaluate(
        &mut self,
        run: &mut Run,
        point: &mut Point,
        precision: Precision,
        scales: &Scales,
        prices: &Prices,
    ) -> Result<(), Stop> {
        run.evaluate(point, precision, Self::need(run))?;
        run.constrain(point)?;
        let is_known = point.is_differentiated() && point.normals().len() == run.equalities().len();
        if !point.is_finite() {
            Ok(())
        } else if is_known || self.is_idle(run) {
            run.linearise(point)
        } else {
            self.difference(run, point, scales, prices)
        }
    }

    /// Gives an evaluated point the best gradient that differences can, if that is finite, and keeps
    /// their steps and measured errors for the points to come. It takes at least 6n values.
    pub fn sharpen(
        &mut self,
        run: &mut Run,
        point: &mut Point,
        scales: &Scales,
        prices: &Prices,
    ) -> Result<(), Stop> {
        if self.is_idle(run) {
            return Ok(());
        }
        let differenced = Differenced { samples: self.samples, multipliers: &prices.multipliers };
        let calibration = Calibration {
            differenced,
            point,
            noise: self.noise(run, point, scales, prices),
            size: scales.relevant_size(run, point) + prices.size(),
        };
        let mut rungs = Vec::new();
        for (axis, &length) in scales.lengths.iter().enumerate() {
            rungs.extend(calibration.best_rung(run, axis, length, &mut self.neighbours)?);
        }
        if !rungs.iter().all(|rung| rung.column.is_finite()) {
            *self = Self::central(run, scales, point.x());
            return Ok(());
        }
        self.scheme = Scheme::Extrapolated;
        for rung in &rungs {
            self.steps[rung.column.difference.axis] = rung.step;
            self.errors[rung.column.difference.axis] = rung.error;
        }
        run.linearise(point)?;
        differenced.write(run, point, rungs.iter().map(|rung| (&rung.column, rung.error)));
        run.linearise(point)
    }

    fn difference(
        &mut self,
        run: &mut Run,
        point: &mut Point,
        scales: &Scales,
        prices: &Prices,
    ) -> Result<(), Stop> {
        let differenced = Differenced { samples: self.samples, multipliers: &prices.multipliers };
        let noise = self.noise(run, point, scales, prices);
        let mut columns = self.columns(run, differenced, point, 1.0)?;
        for column in &mut columns {
            self.bring_within_domain(run, differenced, point, column)?;
        }
        self.bend = columns.iter().map(|c| c.difference.bend(c.changes)).fold(0.0, f64::max);
        let errors: Vec<f64> = self
            .errors
            .iter()
            .zip(&self.steps)
            .map(|(error, step)| error.max(noise / step))
            .collect();
        if self.scheme == Scheme::Extrapolated {
            let far = self.columns(run, differenced, point, calibration::RATIO)?;
            for (near, far) in columns.iter_mut().zip(far) {
                if far.is_finite() && far.difference.axis == near.difference.axis {
                    *near = near.extrapolate(&far);
                }
            }
        } else if self.scheme == Scheme::Adaptive && self.samples {
            let size = probe::size(run, point) + prices.size();
            columns.iter().for_each(|column| self.adapt(column, point.x(), scales, size, noise));
        }
        run.linearise(point)?;
        differenced.write(run, point, columns.iter().map(|c| (c, errors[c.difference.axis])));
        run.linearise(point)
    }

    /// The column of each variable that can move, for this multiple of its step.
    fn columns(
        &mut self,
        run: &mut Run,
        differenced: Differenced,
        point: &Point,
        factor: f64,
    ) -> Result<Vec<Column>, Stop> {
        let along = |(axis, step)| Difference::new(run.region(), point.x(), axis, factor * step);
        let differences: Vec<Difference> =
            self.steps.iter().enumerate().filter_map(along).collect();
        differenced.columns(run, point, &differences, &mut self.neighbours)
    }

    /// Measures a column again with shorter steps, while a neighbour is not finite.
    fn bring_within_domain(
        &mut self,
        run: &mut Run,
        differenced: Differenced,
        point: &Point,
        column: &mut Column,
    ) -> Result<(), Stop> {
        let axis = column.difference.axis;
        let mut step = self.steps[axis];
        for _ in 0..MAX_RETRIES {
            step /= ADAPTATION;
            if column.is_finite() || step < LEAST_RELATIVE_STEP * point.x()[axis].abs() {
                break;
            }
            let Some(shorter) = Difference::new(run.region(), point.x(), axis, step) else { break };
            *column = differenced.columns(run, point, &[shorter], &mut self.neighbours)?.remove(0);
        }
        Ok(())
    }

    /// Keeps the step such that the curvature shows above the noise, but no more than it must.
    fn adapt(&mut self, column: &Column, x: &[f64], scales: &Scales, size: f64, noise: f64) {
        /// A second difference above this share of the objective's size means much truncation.
        const TOO_CURVED: f64 = 1e-6;
        /// Changes below this many times the noise leave the slope few digits.
        const TOO_FAINT: f64 = 1e3;
        let axis = column.difference.axis;
        let [x, length] = [x[axis].abs(), scales.lengths[axis]];
        let step = &mut self.steps[axis];
        if column.difference.bend(column.changes) > TOO_CURVED * size {
            *step /= ADAPTATION;
        } else if column.change() < TOO_FAINT * noise {
            *step *= ADAPTATION;
        }
        let least = (LEAST_STEP * length).max(1e3 * LEAST_RELATIVE_STEP * x.min(length));
        *step = step.min(LONGEST_STEP * length.max(x)).max(least).max(LEAST_RELATIVE_STEP * x);
    }
}
