//! Where the next poll looks: how long its steps are, and which lines it has.

use super::regression::Fit;
use crate::adaptive::axis::{Kind, SHARE_OF_ROOM};
use crate::adaptive::local::Local;
use crate::adaptive::poll::{Line, Probe};
use crate::adaptive::search::Search;
use saa_linalg::{Eigen, max_norm};
use serde::{Deserialize, Serialize};

/// One side of an axis is worth half of both if the curvature's variance is below this many times the
/// slope's. It is 0 where common random numbers cancel all noise but the slope's, and 12 where they
/// cancel none.
const WELL_PAIRED: f64 = 1.5;
/// Every third poll has both sides of all axes, to keep up the curvatures.
const BOTH_SIDES_EVERY: usize = 3;
/// A direction with less than this share of the axes' curvature is a valley, and gets a line of its own
/// of up to `LONGEST_VALLEY` steps.
const VALLEY: f64 = 0.3;
const LONGEST_VALLEY: f64 = 3.0;
/// The rise over a step is the larger of these many times the noise that is not cancelled, and times
/// the slope's error. A constraint changes over it by `LEVEL_ERRORS` of its level.
const RISE_PER_UNCANCELLED: f64 = 0.35;
const RISE_PER_SLOPE_ERROR: f64 = 1.3;
const LEVEL_ERRORS: f64 = 3.0;
/// The factors by which the noise may change a step after one poll.
const FASTEST_SHRINKING: f64 = 0.5;
const FASTEST_GROWTH: f64 = 1.5;
/// A step is at least this share of the last move, and at most this share of the variable's range.
const STEP_PER_MOVE: f64 = 0.75;
const LONGEST_STEP: f64 = 0.25;
/// Near a bound a step shrinks with the room, but not below this share of the first step.
const LEAST_NEAR_BOUND: f64 = 1.0 / 32.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::adaptive) struct Design {
    pub polls: usize,
    /// The axes on which one side will do.
    pub well_paired: Vec<usize>,
    /// The direction of one more line.
    pub valley: Option<Vec<f64>>,
}

impl Design {
    pub(super) fn next_probes(&mut self, search: &Search, x: &[f64]) -> Vec<Probe> {
        let mut probes = Probe::stencil(search, x, &search.steps());
        if !self.polls.is_multiple_of(BOTH_SIDES_EVERY) {
            for &i in &self.well_paired {
                // The sides alternate, so that an error in the curvature cancels.
                if probes[i].points.len() == 2 {
                    probes[i].points.remove((i + self.polls) % 2);
                }
            }
        }
        self.polls += 1;
        probes.extend(self.valley.as_ref().and_then(|lengths| Probe::along(search, x, lengths)));
        probes
    }

    pub(super) fn learn(&mut self, search: &Search, fits: &[Fit], local: &Local) {
        let is_well_paired = |fit: &Fit, i: usize| {
            let spread = fit.noise.axes[i];
            spread.curvature_variance <= WELL_PAIRED * spread.slope_variance
        };
        self.well_paired = search.movable(Kind::Continuous);
        self.well_paired.retain(|&i| fits.iter().all(|fit| is_well_paired(fit, i)));
        self.valley = valley(search, local);
    }
}

/// The direction of least curvature, if that is far below the axes'. It is as long as it takes for
/// the objective to rise as it does over their steps.
fn valley(search: &Search, local: &Local) -> Option<Vec<f64>> {
    let n = search.dimension();
    let free = search.movable(Kind::Continuous);
    if !(2..=super::history::MOST_COUPLED).contains(&free.len()) {
        return None;
    }
    let root = |i: usize| local.hessian[i * (n + 1)].sqrt();
    let row = |&i: &usize| free.iter().map(move |&j| local.hessian[i * n + j] / root(i) / root(j));
    let eigen = Eigen::new(&Vec::from_iter(free.iter().flat_map(row)), free.len())?;
    let (least, vector) = eigen.pairs().next().filter(|(least, _)| *least < VALLEY)?;
    let mut moves = vec![0.0; n];
    free.iter().zip(vector).for_each(|(&i, entry)| moves[i] = entry / root(i));
    let stretch = least.sqrt().recip().min(LONGEST_VALLEY) / max_norm(&moves);
    moves.iter_mut().for_each(|moved| *moved *= stretch);
    Some(local.lengths(&moves))
}

/// Gives each axis its step for a poll at `to`, after the poll `lines` at `from`.
pub(super) fn resize_steps(
    search: &mut Search,
    fits: &[Fit],
    local: &Local,
    lines: &[Line],
    from: &[f64],
    to: &[f64],
) {
    for (i, line) in lines.iter().enumerate() {
        let moved = (to[i] - from[i]).abs();
        let is_pinned = !local.limits.is_inside(i, 0.0) && moved == 0.0;
        let slope = search.merit.lagrangian(|k| fits[k].slopes[i].value);
        let factor = noise_factor(search, fits, i, if is_pinned { slope.abs() } else { 0.0 });
        let wanted = if line.has_failure() {
            FASTEST_SHRINKING * line.step()
        } else {
            (factor * line.step()).max(STEP_PER_MOVE * moved)
        };
        let axis = &mut search.axes[i];
        // A line that reaches only away from a near bound is blind to a singularity there.
        let room = (axis.upper - to[i]).min(to[i] - axis.lower);
        let least =
            (LEAST_NEAR_BOUND * axis.first_step).max(FASTEST_SHRINKING.powi(2) * line.step());
        let within = if room > 0.0 { (SHARE_OF_ROOM * room).max(least) } else { f64::INFINITY };
        let longest = (LONGEST_STEP * axis.width()).min(axis.farthest());
        axis.resize(to[i], wanted.min(within).min(longest));
    }
}

/// The factor that brings the rise over one step to the size that the noise calls for. A longer
/// step is more biased. A shorter one drowns in the noise that common random numbers do not cancel,
/// which the curvature shows, or no longer covers the uncertainty of the minimiser. `slope_rise` is
/// the part of the rise that a variable held by its bound has from its slope.
fn noise_factor(search: &Search, fits: &[Fit], i: usize, slope_rise: f64) -> f64 {
    let n = search.dimension();
    let merit = &search.merit;
    let samples = fits[0].noise.samples[i].max(1.0);
    // With the cube root, the step falls as the sixth root of the samples, which is the best rate.
    let uncancelled =
        merit.deviation(|k| fits[k].noise.axes[i].curvature_variance) / samples.cbrt();
    let slope_error = merit.deviation(|k| fits[k].noise.axes[i].slope_variance) / samples.sqrt();
    let mut wanted = (RISE_PER_UNCANCELLED * uncancelled).max(RISE_PER_SLOPE_ERROR * slope_error);
    let mut rise = slope_rise + 0.5 * merit.lagrangian(|k| fits[k].hessian[i * (n + 1)]).max(0.0);
    // An active constraint is a kink, whose place is as uncertain as its level.
    for (multiplier, fit) in merit.multipliers.iter().zip(&fits[1..]) {
        wanted += multiplier.abs() * LEVEL_ERRORS * fit.level.variance.sqrt();
        rise += multiplier.abs() * fit.slopes[i].value.abs();
    }
    let factor = (wanted / rise).sqrt();
    if factor.is_nan() { 1.0 } else { factor.clamp(FASTEST_SHRINKING, FASTEST_GROWTH) }
}
