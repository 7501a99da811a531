//! The lengths of many variables at once, from the gradients' response to random moves: the
//! matrix-free equilibration of Bradley and Murray.

use super::probe::{median, random};
use super::scales::{MAX_RELATIVE, Scales};
use saa_core::method::{Need, Point, Precision, Run};
use saa_core::{Draw, Stop};

/// Each round at least halves the logarithm of the imbalance.
const MAX_ROUNDS: usize = 12;
/// Moves in a round. A single one leaves some responses small by chance.
const MOVES: usize = 3;
/// The size of a move, in lengths.
const MOVE: f64 = 1e-4;
/// A round that changes no length by more than this factor is the last.
const SETTLED: f64 = 10.0;
/// The factor for all lengths after a move that fails, and the root of the largest otherwise.
const LEAP: f64 = 1e3;

/// Seeks the lengths over which each variable changes the objective or a constraint by its size,
/// around a linearised point. Tells whether every variable has had an effect.
pub(super) fn measure_all(
    scales: &mut Scales,
    run: &mut Run,
    point: &Point,
    precision: Precision,
) -> Result<bool, Stop> {
    let x = point.x();
    let n = x.len();
    let mut moved = Point::at(x);
    let base = if precision == point.precision() {
        Some(gradients(point))
    } else {
        gradients_at(run, &mut moved, precision)?
    };
    let Some(base) = base else { return Ok(false) };
    let mut sizes = scales.output_sizes(run, point, point);
    // An objective of 0 says nothing of the units, so then the constraints decide if they can.
    if sizes.iter().all(|size| *size == 0.0) {
        sizes[0] = 1.0;
    }
    let mut draw = random(run);
    let mut lengths = scales.lengths.clone();
    let mut responds = vec![false; n];
    for _ in 0..MAX_ROUNDS {
        let mut squares = vec![0.0; base.len()];
        let mut finite = true;
        for number in 0..MOVES.min(n) {
            // So few variables get a move each.
            let only = (n <= MOVES).then_some(number);
            shake(run, moved.relocate(x), &lengths, only, &mut draw);
            let there = gradients_at(run, &mut moved, precision)?;
            finite &= there.is_some();
            let weight = if only.is_some() { 1.0 } else { 1.0 / MOVES as f64 };
            for ((square, there), here) in squares.iter_mut().zip(there.iter().flatten()).zip(&base)
            {
                *square += weight * ((there - here) / MOVE).powi(2);
            }
        }
        let mut largest_change = 1.0f64;
        for (i, length) in lengths.iter_mut().enumerate() {
            let outputs = sizes.iter().enumerate().filter(|(_, size)| **size > 0.0);
            let effects = outputs.map(|(k, size)| {
                let [curved, sloped] = [squares[k * n + i].sqrt(), base[k * n + i].abs()]
                    .map(|slope| slope * *length / size);
                // Constraints are often linear, and one round then finds their lengths.
                curved.max(if k > 0 { sloped * sloped } else { sloped })
            });
            let effect = effects.fold(0.0, f64::max);
            responds[i] |= finite && effect > 0.0;
            let factor = if !finite {
                1.0 / LEAP
            } else if effect > 0.0 {
                effect.sqrt().recip().clamp(LEAP.powi(-2), LEAP.powi(2))
            } else {
                1.0
            };
            *length *= factor;
            largest_change = largest_change.max(factor).max(factor.recip());
        }
        if largest_change <= SETTLED {
            break;
        }
    }
    // A variable that this sample does not feel is taken to be like the typical one that it does.
    let Some(typical) = median((0..n).filter(|&i| responds[i]).map(|i| lengths[i])) else {
        return Ok(false);
    };
    // An objective of 0 is still made of terms, which give it a size.
    let changes = base.iter().zip(&lengths).map(|(slope, length)| slope.abs() * length);
    let size = if sizes[0] > 0.0 {
        sizes[0]
    } else {
        median(changes.filter(|change| *change > 0.0)).unwrap_or(1.0)
    };
    for i in 0..n {
        let mut length = if responds[i] { lengths[i] } else { typical };
        if sizes[0] == 0.0 {
            length = length.min(size / base[i].abs());
        }
        scales.stiffness[i] = size / (length * length);
        scales.lengths[i] = x[i].abs().clamp(length, MAX_RELATIVE * length);
    }
    Ok(!responds.contains(&false))
}

/// The objective's gradient, and then each constraint's.
fn gradients(point: &Point) -> Vec<f64> {
    [point.gradient()].into_iter().chain(point.normals()).flatten().copied().collect()
}

fn gradients_at(
    run: &mut Run,
    point: &mut Point,
    precision: Precision,
) -> Result<Option<Vec<f64>>, Stop> {
    run.evaluate(point, precision, Need::Gradient)?;
    run.linearise(point)?;
    Ok(point.is_finite().then(|| gradients(point)))
}

/// Moves each variable, or `only` one, at random within its bounds.
fn shake(run: &Run, x: &mut [f64], lengths: &[f64], only: Option<usize>, draw: &mut Draw) {
    for i in (0..x.len()).filter(|&i| only.is_none_or(|only| only == i)) {
        let change = MOVE * lengths[i] * if draw.uniform() < 0.5 { -1.0 } else { 1.0 };
        x[i] += if run.region().blocks(i, x[i], change) { -change } else { change };
    }
    run.region().project(x);
}
