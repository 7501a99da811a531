//! Gradients from values, within the bounds.

use saa_core::arguments::check;
use saa_core::method::{Derivatives, Need, Point, Precision, Region, Run};
use saa_core::statistics::BATCHES;
use saa_core::{Draw, Error, Purpose, Stop};
use saa_linalg::add_scaled;
use serde::{Deserialize, Serialize};

/// The cube root of the machine precision balances truncation against rounding.
const RELATIVE_STEP: f64 = 6e-6;
/// A given step is kept above this share of its coordinate, so that rounding does not swallow it.
const LEAST_RELATIVE_STEP: f64 = 1e-14;
/// A start nearer to zero than this tells nothing of its variable's unit.
const NEAR_ZERO: f64 = 1e-6;
/// Coordinates differenced in one pass, which bounds the memory for large n.
const AXES_AT_ONCE: usize = 32;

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
        let n = point.x().len();
        let mut slopes = Derivatives::zeros(point);
        for first in (0..n).step_by(AXES_AT_ONCE) {
            let mut axes = Vec::new();
            for axis in first..n.min(first + AXES_AT_ONCE) {
                let x = point.x()[axis];
                let step = self.step(axis, x);
                let Some([a, b]) = neighbours(run.region(), axis, x, step) else { continue };
                self.neighbour(2 * axes.len()).relocate(point.x())[axis] = a;
                self.neighbour(2 * axes.len() + 1).relocate(point.x())[axis] = b;
                axes.push(axis);
            }
            let polled = &mut self.neighbours[..2 * axes.len()];
            run.poll(polled, point.precision())?;
            for (axis, pair) in axes.into_iter().zip(polled.chunks(2)) {
                fill_slope(run, point, axis, [&pair[0], &pair[1]], &mut slopes);
            }
        }
        point.set_derivatives(slopes);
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

/// Two other values of a coordinate within its bounds: a step to each side if there is room, and
/// otherwise two to the roomier side. `None` if the coordinate cannot move.
pub fn neighbours(region: &Region, axis: usize, x: f64, step: f64) -> Option<[f64; 2]> {
    let lower = region.lower()[axis];
    let upper = region.upper()[axis];
    let far =
        if upper - x >= x - lower { upper.min(x + 2.0 * step) } else { lower.max(x - 2.0 * step) };
    let [a, b] = if lower <= x - step && x + step <= upper {
        [x + step, x - step]
    } else {
        [0.5 * (x + far), far]
    };
    (a != x && b != x && a != b).then_some([a, b])
}

/// Sets the derivatives along `axis` to those of the parabola through the point and two neighbours.
fn fill_slope(
    run: &Run,
    point: &Point,
    axis: usize,
    [a, b]: [&Point; 2],
    slopes: &mut Derivatives,
) {
    let n = point.x().len();
    let to_a = a.x()[axis] - point.x()[axis];
    let to_b = b.x()[axis] - point.x()[axis];
    let weight_a = to_b / to_a / (to_b - to_a);
    let weight_b = -to_a / to_b / (to_b - to_a);
    let slope = |here: f64, a: f64, b: f64| weight_a * (a - here) + weight_b * (b - here);
    slopes.gradient[axis] = slope(point.value(), a.value(), b.value());
    for (k, &here) in point.means().iter().enumerate() {
        slopes.jacobian[k * n + axis] = slope(here, a.means()[k], b.means()[k]);
    }
    let [here, at_a, at_b] = [point, a, b].map(|point| run.value_scatter(point));
    for batch in 0..BATCHES {
        slopes.scatter[batch * n + axis] = slope(here[batch], at_a[batch], at_b[batch]);
    }
    let rounding = f64::EPSILON * point.value().abs() * (weight_a.abs() + weight_b.abs());
    // A slope that presses on its bound by more than its error is harmless whatever that is.
    let slope = slopes.gradient[axis];
    if !(slope.abs() > rounding && run.region().blocks(axis, point.x()[axis], -slope)) {
        slopes.error = slopes.error.hypot(rounding);
    }
}
