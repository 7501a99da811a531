//! The best difference step for one axis, from a series of steps whose results check each other.

use directions::{Column, Difference, Differenced};
use saa_core::Stop;
use saa_core::method::{Point, Run};

/// The ratio of neighbouring steps.
pub(super) const RATIO: f64 = 4.0;
/// The step tried first, and the range of steps, in lengths of the variable.
const FIRST_STEP: f64 = 2e-4;
pub(super) const LEAST_STEP: f64 = 1e-11;
const LONGEST_STEP: f64 = 0.02;
/// A step stays above this share of the variable's size.
pub(super) const LEAST_RELATIVE_STEP: f64 = 1e-13;
/// An error of this share of the slopes over one length needs no improving.
const GOOD_ENOUGH: f64 = 1e-11;
/// The search turns back after this many steps that are no better.
const PATIENCE: usize = 2;

/// The extrapolated slopes for one step.
pub(super) struct Rung {
    pub step: f64,
    pub column: Column,
    /// The measured error of the Lagrangian's slope,
    pub error: f64,
    /// and its share of the slopes over one length.
    relative_error: f64,
}

pub(super) struct Calibration<'c> {
    pub differenced: Differenced<'c>,
    pub point: &'c Point,
    /// The rounding and the size of what is differenced.
    pub noise: f64,
    pub size: f64,
}

impl Calibration<'_> {
    /// Moves to shorter or longer steps while the error falls. `None` if the variable cannot move.
    pub fn best_rung(
        &self,
        run: &mut Run,
        axis: usize,
        length: f64,
        neighbours: &mut Vec<Point>,
    ) -> Result<Option<Rung>, Stop> {
        let x = self.point.x();
        let least = (LEAST_STEP * length).max(LEAST_RELATIVE_STEP * x[axis].abs());
        let first = (FIRST_STEP * length).max(least);
        // Outside a box, differences must stay just across the boundary.
        let longest = if run.region().is_box() { LONGEST_STEP * length } else { first };
        let mut measure = |run: &mut Run, steps: &[f64]| {
            let along = |&step: &f64| Difference::new(run.region(), x, axis, step);
            let differences: Vec<Difference> = steps.iter().filter_map(along).collect();
            self.differenced.columns(run, self.point, &differences, neighbours)
        };
        let start = measure(run, &[1.0, RATIO, RATIO * RATIO].map(|factor| factor * first))?;
        let Ok(start) = <[Column; 3]>::try_from(start) else { return Ok(None) };
        let mut best = self.rung(first, length, &start);
        for factor in [RATIO, 1.0 / RATIO] {
            let mut columns = start.clone();
            let mut step = factor * first;
            let mut failures = 0;
            while !(best.relative_error <= GOOD_ENOUGH)
                && failures < PATIENCE
                && (least..=longest).contains(&step)
            {
                let new_step = if factor > 1.0 { RATIO * RATIO * step } else { step };
                let Some(new) = measure(run, &[new_step])?.pop() else { break };
                let [near, middle, far] = columns;
                columns = if factor > 1.0 { [middle, far, new] } else { [new, near, middle] };
                let rung = self.rung(step, length, &columns);
                // Beside a kink or the edge of the domain, nothing improves until the step is shorter
                // than the distance to it.
                let far_above_noise = !(rung.error * step < 1e3 * self.noise);
                if rung.relative_error < best.relative_error || best.relative_error.is_nan() {
                    best = rung;
                    failures = 0;
                } else if !(factor < 1.0 && far_above_noise) {
                    failures += 1;
                }
                step *= factor;
            }
        }
        Ok(Some(best))
    }

    /// Assesses the first of three columns, whose steps grow by [`RATIO`].
    fn rung(&self, step: f64, length: f64, columns: &[Column; 3]) -> Rung {
        /// Of the two estimates' disagreement, the nearer has at most this share.
        const OWN_SHARE: f64 = 0.25;
        let near = columns[0].extrapolate(&columns[1]);
        let far = columns[1].extrapolate(&columns[2]);
        let rounding = (self.noise + f64::EPSILON * near.change()) / near.difference.step();
        let error =
            OWN_SHARE * (near.slope - far.slope).abs() + rounding + excess_jump(columns, rounding);
        let bending = columns[2].gap().abs() * length / columns[2].difference.step();
        let slopes = self.size / length + near.slope.abs() + bending.min(self.size / length);
        let relative_error = match error {
            _ if !near.is_finite() => f64::NAN,
            0.0 => 0.0,
            _ => error / slopes,
        };
        Rung { step, column: near, error, relative_error }
    }
}

/// Half of the jump in slope that remains when the gap between the forward and the backward slope
/// is extrapolated to a step of 0, as far as rounding does not explain it. Central differences on
/// a kink agree at every step, and only this shows that they are no gradient.
fn excess_jump(columns: &[Column; 3], rounding: f64) -> f64 {
    /// The rounding of the jump, in units of that of a slope.
    const AMPLIFICATION: f64 = 4.0;
    if !columns.iter().all(|column| column.difference.is_central()) {
        return 0.0;
    }
    // For a smooth function the gap has terms in h and h³.
    let without = |power: i32, near: f64, far: f64| near + (near - far) / (RATIO.powi(power) - 1.0);
    let [a, b, c] = columns.each_ref().map(Column::gap);
    let jump = without(3, without(1, a, b), without(1, b, c));
    0.5 * (jump.abs() - AMPLIFICATION * rounding).max(0.0)
}
