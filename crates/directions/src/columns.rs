//! Finite differences: the one place where values become slopes.

use saa_core::method::{Derivatives, Point, Region, Run};
use saa_core::{Constraint, Stop};

/// Axes differenced in one pass, which bounds the memory for large n.
const AXES_AT_ONCE: usize = 32;

/// Two other values of one variable within its bounds: a step to each side if there is room, and
/// otherwise two to the roomier side. Its methods take a function's changes at these places.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Difference {
    /// The variable.
    pub axis: usize,
    /// Its two values.
    pub places: [f64; 2],
    /// Their signed distances from the point.
    pub offsets: [f64; 2],
}

impl Difference {
    /// `None` if the variable cannot move.
    pub fn new(region: &Region, x: &[f64], axis: usize, step: f64) -> Option<Self> {
        let [lower, x, upper] = [region.lower()[axis], x[axis], region.upper()[axis]];
        let far = if upper - x >= x - lower {
            upper.min(x + 2.0 * step)
        } else {
            lower.max(x - 2.0 * step)
        };
        let [a, b] = if lower <= x - step && x + step <= upper {
            [x + step, x - step]
        } else {
            [0.5 * (x + far), far]
        };
        (a != x && b != x && a != b).then_some(Self {
            axis,
            places: [a, b],
            offsets: [a - x, b - x],
        })
    }

    /// The weights of the two changes in the [slope](Self::slope).
    pub fn weights(&self) -> [f64; 2] {
        let [a, b] = self.offsets;
        [b / a / (b - a), -a / b / (b - a)]
    }

    /// The slope at the point of the parabola through all three values.
    pub fn slope(&self, [a, b]: [f64; 2]) -> f64 {
        let [weight_a, weight_b] = self.weights();
        weight_a * a + weight_b * b
    }

    /// The difference between the slopes towards the two places.
    pub fn gap(&self, [a, b]: [f64; 2]) -> f64 {
        a / self.offsets[0] - b / self.offsets[1]
    }

    /// The second difference: the [gap](Self::gap) over one step.
    pub fn bend(&self, changes: [f64; 2]) -> f64 {
        self.gap(changes).abs() * self.step()
    }

    /// The distance of the nearer place.
    pub fn step(&self) -> f64 {
        self.offsets[0].abs().min(self.offsets[1].abs())
    }

    /// Whether the places lie on both sides.
    pub fn is_central(&self) -> bool {
        self.offsets[0] * self.offsets[1] < 0.0
    }
}

/// What is differenced.
#[derive(Clone, Copy, Debug)]
pub struct Differenced<'a> {
    /// Whether the objective and the outputs' means are. Constraints without samples are if they
    /// have no Jacobian.
    pub samples: bool,
    /// The weights of the constraints in the Lagrangian, or none.
    pub multipliers: &'a [f64],
}

impl Differenced<'_> {
    /// Whether any constraint without samples must be differenced.
    pub fn has_constraints(run: &Run) -> bool {
        !run.settings().constraints().iter().all(Constraint::has_jacobian)
    }

    /// The places in the run's list of those constraints.
    fn plain_rows(run: &Run) -> Vec<usize> {
        let constraints = run.settings().constraints().iter();
        let lacks = constraints.flat_map(|own| own.equalities().map(|_| !own.has_jacobian()));
        (run.shape().constraints()..)
            .zip(lacks)
            .filter_map(|(k, lacks)| lacks.then_some(k))
            .collect()
    }

    /// The columns of the differences at an evaluated and constrained `point`. `neighbours` are
    /// buffers to reuse.
    pub fn columns(
        self,
        run: &mut Run,
        point: &Point,
        differences: &[Difference],
        neighbours: &mut Vec<Point>,
    ) -> Result<Vec<Column>, Stop> {
        let rows = Self::plain_rows(run);
        let mut here = self.sampled(run, point);
        let first_plain = here.len();
        here.extend(rows.iter().map(|&k| point.constraints()[k]));
        // The objective comes first, then its own mean, and then the sampled constraints.
        let sampled = (0..run.shape().constraints()).map(|k| (k + 2, k)).filter(|_| self.samples);
        let weights: Vec<(usize, f64)> = (sampled.chain((first_plain..).zip(rows)))
            .filter_map(|(place, k)| Some((place, *self.multipliers.get(k)?)))
            .chain(self.samples.then_some((0, 1.0)))
            .collect();
        let mut columns = Vec::with_capacity(differences.len());
        for differences in differences.chunks(AXES_AT_ONCE) {
            neighbours.resize_with(neighbours.len().max(2 * differences.len()), Point::default);
            let polled = &mut neighbours[..2 * differences.len()];
            let (pairs, _) = polled.as_chunks_mut::<2>();
            for (difference, pair) in differences.iter().zip(pairs) {
                for (neighbour, place) in pair.iter_mut().zip(difference.places) {
                    neighbour.relocate(point.x())[difference.axis] = place;
                }
            }
            if self.samples {
                run.poll(polled, point.precision())?;
            }
            for (&difference, pair) in differences.iter().zip(polled.chunks(2)) {
                let [a, b] =
                    [self.changes(run, &pair[0], &here)?, self.changes(run, &pair[1], &here)?];
                let lagrangian =
                    |changes: &[f64]| weights.iter().map(|&(k, w)| w * changes[k]).sum();
                columns.push(Column {
                    difference,
                    changes: [lagrangian(&a), lagrangian(&b)],
                    slope: difference.slope([lagrangian(&a), lagrangian(&b)]),
                    slopes: a.iter().zip(&b).map(|(a, b)| difference.slope([*a, *b])).collect(),
                });
            }
        }
        Ok(columns)
    }

    /// Gives the point the derivatives of these columns, each with the error of its slope.
    pub fn write<'c>(
        self,
        run: &Run,
        point: &mut Point,
        columns: impl Iterator<Item = (&'c Column, f64)> + Clone,
    ) {
        let n = point.x().len();
        if self.samples {
            let mut into = Derivatives::zeros(point);
            for (column, error) in columns.clone() {
                let axis = column.difference.axis;
                let of_objective = into.gradient[axis..].iter_mut().take(1);
                let of_means = into.jacobian[axis..].iter_mut().step_by(n);
                let of_batches = into.scatter[axis..].iter_mut().step_by(n);
                let entries = of_objective.chain(of_means).chain(of_batches);
                entries.zip(&column.slopes).for_each(|(entry, slope)| *entry = *slope);
                // A slope that presses on its bound by more than its error is harmless whatever
                // that is.
                let presses = run.region().blocks(axis, point.x()[axis], -column.slope);
                if !(column.slope.abs() > error && presses) {
                    into.error = into.error.hypot(error);
                }
            }
            point.set_derivatives(into);
        }
        let rows = Self::plain_rows(run);
        for (column, _) in columns {
            for (&k, slope) in rows.iter().rev().zip(column.slopes.iter().rev()) {
                point.normals_mut()[k * n + column.difference.axis] = *slope;
            }
        }
    }

    /// The objective, each output's mean and each batch's scatter, if they are differenced.
    fn sampled(self, run: &Run, point: &Point) -> Vec<f64> {
        if !self.samples {
            return Vec::new();
        }
        [&[point.value()], point.means(), &run.value_scatter(point)].concat()
    }

    fn changes(self, run: &Run, neighbour: &Point, here: &[f64]) -> Result<Vec<f64>, Stop> {
        let mut there = self.sampled(run, neighbour);
        for constraint in run.settings().constraints().iter().filter(|own| !own.has_jacobian()) {
            constraint.append_values(neighbour.x(), &mut there)?;
        }
        saa_linalg::add_scaled(&mut there, -1.0, here);
        Ok(there)
    }
}

/// The derivatives along one axis of all that is [`Differenced`].
#[derive(Clone, Debug)]
pub struct Column {
    /// Where it was measured.
    pub difference: Difference,
    /// The changes there of the differenced part of the Lagrangian,
    pub changes: [f64; 2],
    /// and its slope.
    pub slope: f64,
    slopes: Vec<f64>,
}

impl Column {
    /// Whether every slope is finite.
    pub fn is_finite(&self) -> bool {
        self.slopes.iter().all(|slope| slope.is_finite())
    }

    /// The larger of the [`changes`](Self::changes).
    pub fn change(&self) -> f64 {
        self.changes[0].abs().max(self.changes[1].abs())
    }

    /// The [gap](Difference::gap) of the [`changes`](Self::changes).
    pub fn gap(&self) -> f64 {
        self.difference.gap(self.changes)
    }

    /// Removes the leading error, which is proportional to the product of the offsets, with the
    /// help of a column over a longer step (Richardson).
    pub fn extrapolate(&self, far: &Self) -> Self {
        let [own, other] =
            [self, far].map(|column| column.difference.offsets.iter().product::<f64>());
        // Narrow bounds can leave both columns the same offsets.
        let weight = if (other - own).abs() > own.abs() { own / (other - own) } else { 0.0 };
        let better = |near: f64, far: f64| near + weight * (near - far);
        Self {
            slope: better(self.slope, far.slope),
            slopes: self.slopes.iter().zip(&far.slopes).map(|(a, b)| better(*a, *b)).collect(),
            ..*self
        }
    }
}
