//! The lengths of many variables at once, from the gradient's response to random moves: the
//! matrix-free equilibration of Bradley and Murray.

use super::{MAX_RELATIVE, Scales};
use crate::probes::random;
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
/// The factor for all lengths after a move that fails, and for one that gets no response.
const LEAP: f64 = 1e3;

pub(super) fn measure_all(
    scales: &mut Scales,
    run: &mut Run,
    point: &Point,
    precision: Precision,
    scratch: &mut Point,
) -> Result<(), Stop> {
    let x = point.x();
    scratch.relocate(x);
    run.evaluate(scratch, precision, Need::Gradient)?;
    if !scratch.is_finite() {
        return Ok(());
    }
    let base = scratch.gradient().to_vec();
    let size = scales.relevant_size(run, point);
    let size = if size > 0.0 { size } else { 1.0 };
    let mut draw = random(run);
    // The aim is lengths over which each variable changes the objective by its size.
    let mut lengths = scales.lengths.clone();
    let mut responds = vec![false; x.len()];
    for _ in 0..MAX_ROUNDS {
        let mut responses = vec![0.0f64; x.len()];
        let mut finite = true;
        for _ in 0..MOVES {
            shake(run, scratch.relocate(x), &lengths, &mut draw);
            run.evaluate(scratch, precision, Need::Gradient)?;
            finite &= scratch.is_finite();
            for ((response, there), here) in responses.iter_mut().zip(scratch.gradient()).zip(&base)
            {
                *response = response.hypot((there - here) / MOVE / (MOVES as f64).sqrt());
            }
        }
        let mut largest_change = 1.0f64;
        for (i, length) in lengths.iter_mut().enumerate() {
            let effect = responses[i].max(base[i].abs()) * *length / size;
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
    let mut felt: Vec<f64> = (0..x.len()).filter(|&i| responds[i]).map(|i| lengths[i]).collect();
    felt.sort_by(f64::total_cmp);
    let Some(&typical) = felt.get(felt.len() / 2) else { return Ok(()) };
    for i in 0..x.len() {
        let length = if responds[i] { lengths[i] } else { typical };
        scales.stiffness[i] = size / (length * length);
        scales.lengths[i] = x[i].abs().clamp(length, MAX_RELATIVE * length);
    }
    Ok(())
}

/// Moves each variable at random, within its bounds.
fn shake(run: &Run, x: &mut [f64], lengths: &[f64], draw: &mut Draw) {
    for (i, (x, length)) in x.iter_mut().zip(lengths).enumerate() {
        let change = MOVE * length * if draw.uniform() < 0.5 { -1.0 } else { 1.0 };
        *x += if run.region().blocks(i, *x, change) { -change } else { change };
    }
    run.region().project(x);
}
