//! Whether a point is a smooth minimum. Without constraints there are no multipliers, and the
//! Lagrangian is the objective.

use super::curvature::{self, Measured};
use super::negligible::{
    LAST_STEP, LENIENCY, negligible_violations, step_excess, violation_excess,
};
use super::products::Aim;
use super::scan::{Lines, axes, search_lines};
use super::tangent::{SLOPE_MARGIN, Tangent};
use crate::measure::Iterate;
use crate::measure::probe::{displace, evaluate, largest};
use saa_core::Stop;
use saa_core::method::{Point, Run};
use saa_linalg::{dot, subtract};

/// The outcome of an examination.
#[derive(Debug)]
pub(crate) enum Finding {
    /// A minimum. What remains is this multiple, at most 1, of what is negligible.
    Minimum(f64),
    /// This point is lower.
    Lower(Vec<f64>),
    /// The Newton step is this multiple of a negligible one.
    Unfinished(f64),
    /// The objective is level here, and has not varied enough elsewhere to call that a minimum.
    Featureless,
}

pub(crate) struct Examination<'e> {
    pub at: &'e Iterate,
    /// The setbacks so far. Measurements take more of the sample with each.
    pub effort: u32,
    /// Whether steps have reached the limit that rounding sets them.
    pub is_at_limit: bool,
}

impl Examination<'_> {
    /// Measures the curvature, and judges the point by it.
    pub fn measure(&self, run: &mut Run) -> Result<(Finding, Option<Measured>), Stop> {
        let tangent = Tangent::new(run, self.at);
        let Some(measured) =
            curvature::measure(run, self.at, &tangent, Aim::Verdict { effort: self.effort })?
        else {
            return Ok((Finding::Unfinished(f64::NAN), None));
        };
        Ok((self.judge(run, &tangent, &measured)?, Some(measured)))
    }

    /// Judges the point by a model's `step`, which has this `influence`. No Hessian describes a curved
    /// set, so there the projected gradient and axes are searched.
    pub fn trust(&self, run: &mut Run, step: &[f64], influence: &[f64]) -> Result<Finding, Stop> {
        const MAX_AXES: usize = 40;
        let tangent = Tangent::new(run, self.at);
        let hidden =
            tangent.errors.iter().zip(&self.at.scales.stiffness).map(|(e, w)| 0.5 * e * e / w);
        let mut measured = Measured {
            step: step.to_vec(),
            influence: influence.to_vec(),
            hidden_gain: hidden.sum(),
            ..Measured::default()
        };
        if !run.region().is_box() {
            let n = step.len();
            measured.doubtful.push(self.at.point.gradient().to_vec());
            if n <= MAX_AXES {
                measured.doubtful.extend(axes(n));
            }
        }
        self.judge(run, &tangent, &measured)
    }

    fn judge(
        &self,
        run: &mut Run,
        tangent: &Tangent,
        measured: &Measured,
    ) -> Result<Finding, Stop> {
        let at = self.at;
        let excess = self.remainder(run, tangent, measured);
        if !(excess <= 1.0) {
            // A long Newton step that gains nothing crosses a plateau, whose edges may lead down.
            let gain = -0.5 * dot(&tangent.gradient, &measured.step);
            let is_level =
                gain <= at.significant_change(run) && at.scales.extent(&measured.step) > LAST_STEP;
            let lines = if is_level { std::slice::from_ref(&measured.step) } else { &[] };
            return Ok(match search_lines(run, at, lines)? {
                Lines::Lower(x) => Finding::Lower(x),
                _ => Finding::Unfinished(excess),
            });
        }
        match search_lines(run, at, &measured.doubtful)? {
            Lines::Lower(x) if !self.is_hairsplitting(&x) => return Ok(Finding::Lower(x)),
            Lines::Undefined => return Ok(Finding::Featureless),
            // An objective that never varies is how one asks for any feasible point.
            Lines::Featureless if run.equalities().is_empty() => return Ok(Finding::Featureless),
            _ => {}
        }
        for &place in measured.negative.iter().filter(|_| !tangent.active.is_empty()) {
            if let Some(x) = self.push_off_saddle(run, tangent, &measured.doubtful[place])? {
                return Ok(Finding::Lower(x));
            }
        }
        Ok(Finding::Minimum(excess))
    }

    /// What remains to be gained or repaired, as a multiple of what is negligible. NaN if the step is
    /// unknown.
    fn remainder(&self, run: &Run, tangent: &Tangent, measured: &Measured) -> f64 {
        /// The roundings of x whose effect on the value is invisible.
        const ROUNDINGS: f64 = 100.0;
        let (at, step) = (self.at, &measured.step);
        // At a minimum of 0, an error of ε in x costs ε².
        let variables = at.x().iter().zip(&at.scales.lengths).zip(&at.scales.stiffness);
        let roundings = variables
            .map(|((x, length), w)| w * (ROUNDINGS * f64::EPSILON * x.abs().max(*length)).powi(2));
        let from_x: f64 = roundings.sum();
        let invisible = at.significant_change(run) + from_x;
        // A gradient that is no better than this says nothing, as on a kink.
        let blur = measured.hidden_gain / (LENIENCY * (invisible + LENIENCY * from_x));
        let by_size = step_excess(run, at, step, &measured.influence, 1.0) / LENIENCY;
        let unused = |&k: &usize| (-at.prices.multipliers[k] * at.point.constraints()[k]).max(0.0);
        let gain =
            tangent.active.iter().map(unused).sum::<f64>() - 0.5 * dot(&tangent.gradient, step);
        let by_rounding = (gain / (invisible + SLOPE_MARGIN * measured.hidden_gain))
            .max(at.scales.extent(step) / LAST_STEP);
        let of_step =
            if self.is_at_limit && !by_size.is_nan() { by_size.min(by_rounding) } else { by_size };
        let of_violation =
            violation_excess(run, at) / if self.is_at_limit { LENIENCY } else { 1.0 };
        // A constraint with room to spare holds nothing.
        let negligible: Vec<f64> = negligible_violations(at).collect();
        let slack = |&k: &usize| (-at.point.constraints()[k] / (LENIENCY * negligible[k])).max(0.0);
        largest([of_step, blur, of_violation].into_iter().chain(tangent.active.iter().map(slack)))
    }

    /// Whether a lower point is so near, after several others, that it only follows the rounding.
    fn is_hairsplitting(&self, lower: &[f64]) -> bool {
        let mut step = Vec::new();
        subtract(&mut step, lower, self.at.x());
        self.effort > 1 && self.at.scales.extent(&step) <= LAST_STEP * LAST_STEP
    }

    /// A point along `direction` at which the Lagrangian is lower, and no other constraint violated.
    /// The merit itself falls only once the constraints' curvature has been followed.
    fn push_off_saddle(
        &self,
        run: &mut Run,
        tangent: &Tangent,
        direction: &[f64],
    ) -> Result<Option<Vec<f64>>, Stop> {
        /// How far the point is pushed, in lengths.
        const PUSH: f64 = 0.02;
        let at = self.at;
        let mut prices = at.prices.clone();
        tangent.active.iter().for_each(|&k| prices.penalties[k] = 0.0);
        let height =
            |run: &Run, point: &Point| prices.lagrangian(point) + prices.charges(run, point);
        let ceiling = height(run, &at.point) - LENIENCY * at.noise(run);
        let normals: Vec<&[f64]> = at.point.normals().collect();
        let mut trial = Point::default();
        let mut moved = Vec::new();
        for sign in [1.0, -1.0] {
            displace(run, &mut trial, at.x(), sign * PUSH / at.scales.extent(direction), direction);
            // A bound that cuts the move short takes it off the active constraints.
            subtract(&mut moved, trial.x(), at.x());
            let keeps = |&k: &usize| {
                dot(normals[k], &moved).abs()
                    <= LAST_STEP * PUSH * at.scales.change_over_lengths(normals[k])
            };
            if tangent.active.iter().all(keeps) {
                evaluate(run, &mut trial, at.point.precision())?;
                if height(run, &trial) < ceiling {
                    return Ok(Some(trial.x().to_vec()));
                }
            }
        }
        Ok(None)
    }
}
