//! The check of a point that solves a partial sample. If it solves all, this is the only full pass.

use super::newton::Newton;
use super::{Ending, Estimate, Next, Pass, Phase};
use crate::Slcp;
use crate::bounds::Bounds;
use saa_core::Stop;
use saa_core::method::{Ladder, Run};
use serde::{Deserialize, Serialize};

/// A point that solves a small sample up to rounding may miss others by this factor in value.
const MARGIN: f64 = 1e4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Climb {
    pub x: Vec<f64>,
    /// A value above this is more than rounding.
    pub ceiling: f64,
}

impl Climb {
    /// From a point whose value is at most `floor`, which is rounding. A variable that is as near
    /// to a bound as that is put on it.
    pub fn new(bounds: &Bounds, x: &[f64], floor: f64) -> Self {
        let snapped = |(i, &x): (usize, &f64)| {
            let mut ends = [bounds.lower[i], bounds.upper[i]].into_iter();
            ends.find(|end| (x - end).powi(2) <= floor).unwrap_or(x)
        };
        Self { x: x.iter().enumerate().map(snapped).collect(), ceiling: MARGIN * floor }
    }

    /// Evaluates the point on the next sample size.
    pub fn step(
        &self,
        problem: &Slcp,
        run: &mut Run,
        ladder: &mut Ladder,
        estimate: &mut Estimate,
    ) -> Result<Next, Stop> {
        if ladder.precision(run).sample_size == estimate.sample_size {
            ladder.raise(run, "the smaller sample is solved");
        }
        let size = ladder.precision(run).sample_size;
        let on_record = if problem.records.is_some() && estimate.x == self.x {
            estimate.sample_size
        } else {
            0
        };
        let pass = Pass::at(&self.x, size).counting(size - on_record);
        *estimate = pass.evaluate(problem, run)?.estimate;
        if estimate.value <= self.ceiling {
            let measure = estimate.stationarity;
            match run.settings().tolerance() {
                _ if size < problem.count => return Ok(Next::Stay),
                Some(tolerance) if measure <= tolerance => {
                    return Ok(Next::End(Ending::Easily(Stop::Converged { measure, tolerance })));
                }
                None if problem.solves(run, &estimate.x)? => return Ok(Next::End(Ending::Solved)),
                _ => {}
            }
        }
        Ok(Next::Phase(Phase::Newton(Newton::plain(problem, estimate.x.clone()).into())))
    }
}
