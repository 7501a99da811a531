//! The gradients of the published methods.

use crate::{Difference, Differenced};
use saa_core::arguments::check;
use saa_core::method::{Derivatives, Need, Point, Precision, Run};
use saa_core::{Draw, Error, Purpose, Stop};
use saa_linalg::add_scaled;
use serde::{Deserialize, Serialize};

/// The cube root of the machine precision balances truncation against rounding.
const RELATIVE_STEP: f64 = 6e-6;
/// A given step is kept above this share of its coordinate, so that rounding does not swallow it.
const LEAST_RELATIVE_STEP: f64 = 1e-14;
/// A start nearer to zero than this tells nothing of its variable's unit.
const NEAR_ZERO: f64 = 1e-6;

/// Where a method's gradients come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Gradients {
    /// The problem's own, or else central differences with a step relative to each coordinate.
    #[default]
    Best,
    /// Central differences with this step h, one-sided at a bound: 2n values.
    CentralDifferences(f64),
    /// (f(x + hΔ) − f(x − hΔ))Δ/2h for this h and a standard normal Δ: two values. Such an estimate
    /// can be small by chance, so central differences confirm it before a run converges.
    SimultaneousPerturbation(f64),
}

/// Evaluates points together with their gradients, from any source.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Differentiator {
    source: Gradients,
    /// Each coordinate's size at the start, at most 1: the floor of its relative step.
    typical: Vec<f64>,
    /// The number drawn so far.
    perturbations: usize,
    #[serde(skip)]
    neighbours: Vec<Point>,
}

impl Differentiator {
    /// Checks the source against the run.
    pub fn new(source: Gradients, run: &Run) -> Result<Self, Error> {
        if let Gradients::CentralDifferences(h) | Gradients::SimultaneousPerturbation(h) = source {
            check(
                h > 0.0 && h.is_finite(),
                "gradients",
                format_args!("the step is {h}, but must be above 0"),
            )?;
        }
        let size = |x: &f64| if x.abs() < NEAR_ZERO { 1.0 } else { x.abs().min(1.0) };
        Ok(Self { source, typical: run.report().x.iter().map(size).collect(), ..Self::default() })
    }

    /// Whether a gradient comes with a value at little further cost.
    pub fn is_exact(&self, run: &Run) -> bool {
        self.source == Gradients::Best && run.shape().has_gradient()
    }

    /// Brings the point's value and gradient to `precision`.
    pub fn evaluate(
        &mut self,
        run: &mut Run,
        point: &mut Point,
        precision: Precision,
    ) -> Result<(), Stop> {
        if self.is_exact(run) {
            return run.evaluate(point, precision, Need::Gradient);
        }
        run.evaluate(point, precision, Need::Value)?;
        match self.source {
            _ if point.is_differentiated() || point.value().is_nan() => Ok(()),
            Gradients::SimultaneousPerturbation(step) => self.perturb(run, point, step),
            _ => self.difference(run, point),
        }
    }

    /// Replaces a gradient that may be small by chance with one that cannot.
    pub fn confirm(&mut self, run: &mut Run, point: &mut Point) -> Result<(), Stop> {
        match self.source {
            Gradients::SimultaneousPerturbation(_) => self.difference(run, point),
            _ => Ok(()),
        }
    }

    /// Gives an evaluated point its gradient by central differences.
    pub fn difference(&mut self, run: &mut Run, point: &mut Point) -> Result<(), Stop> {
        let x = point.x();
        let along = |axis| Difference::new(run.region(), x, axis, self.step(axis, x[axis]));
        let differences: Vec<Difference> = (0..x.len()).filter_map(along).collect();
        let differenced = Differenced { samples: true, multipliers: &[] };
        let columns = differenced.columns(run, point, &differences, &mut self.neighbours)?;
        let noise = f64::EPSILON * point.value().abs();
        let with_errors = columns.iter().map(|column| {
            let [a, b] = column.difference.weights();
            (column, noise * (a.abs() + b.abs()))
        });
        differenced.write(run, point, with_errors);
        Ok(())
    }

    fn step(&self, axis: usize, x: f64) -> f64 {
        match self.source {
            Gradients::Best => RELATIVE_STEP * x.abs().max(self.typical[axis]),
            Gradients::CentralDifferences(step) | Gradients::SimultaneousPerturbation(step) => {
                step.max(LEAST_RELATIVE_STEP * x.abs())
            }
        }
    }

    fn perturb(&mut self, run: &mut Run, point: &mut Point, step: f64) -> Result<(), Stop> {
        let mut draw = Draw::new(run.settings().seed(), Purpose::Auxiliary(1), self.perturbations);
        self.perturbations += 1;
        let perturbation: Vec<f64> = point.x().iter().map(|_| draw.normal()).collect();
        for (side, shift) in [step, -step].into_iter().enumerate() {
            let x = self.neighbour(side).relocate(point.x());
            add_scaled(x, shift, &perturbation);
            run.region().project(x);
        }
        let pair = &mut self.neighbours[..2];
        run.poll(pair, point.precision())?;
        let mut slopes = Derivatives::zeros(point);
        let change = pair[0].value() - pair[1].value();
        add_scaled(&mut slopes.gradient, change / (2.0 * step), &perturbation);
        for (k, row) in slopes.jacobian.chunks_mut(perturbation.len()).enumerate() {
            let change = pair[0].means()[k] - pair[1].means()[k];
            add_scaled(row, change / (2.0 * step), &perturbation);
        }
        point.set_derivatives(slopes);
        Ok(())
    }

    fn neighbour(&mut self, index: usize) -> &mut Point {
        if self.neighbours.len() <= index {
            self.neighbours.resize_with(index + 1, Point::default);
        }
        &mut self.neighbours[index]
    }
}
