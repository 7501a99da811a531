//! The penalty on each constraint, in the subproblem and in the merit function.

use crate::measure::{Iterate, Prices, Weighting, linearised_violations};
use saa_core::Stop;
use saa_core::method::Run;
use saa_linalg::{ElasticStep, dot};

/// The largest price of a unit of violation, in units of the objective.
const MAX_PRICE: f64 = 1e8;
/// A penalty exceeds its multiplier by this factor.
const MARGIN: f64 = 1.5;
/// It sinks at once to this many times what is needed, or its rounding would hide the objective.
const MOST_EXCESS: f64 = 1e3;
/// No constraint is priced below this share of the dearest, or a step could trample an inactive one.
const LEAST_SHARE: f64 = 0.01;
/// A step must gain this share of the feasibility that is to be had,
const FAIR_SHARE: f64 = 0.1;
/// and may give this share of the gain back through the objective.
const GIVEN_BACK: f64 = 0.9;
const PRICE_GROWTH: f64 = 10.0;
/// Each loss of feasibility raises the least price by this factor.
const RELAPSE_GROWTH: f64 = 100.0;

/// Solves the subproblem for some penalties.
type Solve<'s> = dyn FnMut(&mut Run, &[f64]) -> Result<Option<ElasticStep>, Stop> + 's;

/// Finds a step that meets the linearised constraints if that is within reach. Otherwise it raises a
/// common price until the step gains a fair share of the feasibility that is to be had and lowers the
/// merit (Byrd, Nocedal and Waltz), or until the price is at its ceiling.
pub(super) fn steer(
    run: &mut Run,
    at: &mut Iterate,
    solve: &mut Solve,
) -> Result<Option<ElasticStep>, Stop> {
    let natural = at.objective_unit(run);
    let Iterate { point, scales, prices, .. } = at;
    if prices.weighting == Weighting::Measured {
        let units = (point.normals().zip(point.constraints()))
            .map(|(normal, value)| scales.change_over_lengths(normal).max(value.abs()));
        prices.units = units.map(|unit| if unit.is_normal() { unit } else { 1.0 }).collect();
        prices.penalties.resize(prices.units.len(), 0.0);
    }
    let highest = prices.penalties.iter().zip(&prices.units).map(|(rate, unit)| rate * unit);
    let highest = highest.fold(0.0, f64::max);
    let ceiling = (MAX_PRICE * natural.max(scales.relevant_size(run, point))).max(highest);
    let penalties = at_price(prices, ceiling);
    let Some(strict) = solve(run, &penalties)? else { return Ok(None) };
    let trusted_share = scales.trusted_share(point.x(), &strict.step);
    if is_relaxed(&strict, &penalties) {
        if prices.weighting == Weighting::Measured {
            prices.weighting = Weighting::Frozen;
        }
    } else if trusted_share == 1.0 {
        prices.weighting = Weighting::Measured;
        follow(prices, &strict.multipliers, natural);
        return Ok(Some(strict));
    }
    let present = prices.total(run.violations(point));
    let gained = |run: &Run, prices: &Prices, step: &[f64]| {
        present - prices.total(linearised_violations(run, point, step))
    };
    let attainable = trusted_share * gained(run, prices, &strict.step);
    let mut price = highest.max(natural * RELAPSE_GROWTH.powi(prices.relapses));
    loop {
        prices.penalties = at_price(prices, price);
        let Some(found) = solve(run, &prices.penalties)? else { return Ok(None) };
        let gained = gained(run, prices, &found.step);
        let merit_descends = dot(point.gradient(), &found.step) <= GIVEN_BACK * price * gained;
        let is_fair = !is_relaxed(&found, &prices.penalties) || gained > FAIR_SHARE * attainable;
        if !(price < ceiling) || is_fair && merit_descends {
            return Ok(Some(found));
        }
        price = ceiling.min(PRICE_GROWTH * price);
    }
}

/// Whether some linearised constraint stays violated.
fn is_relaxed(solution: &ElasticStep, penalties: &[f64]) -> bool {
    solution.multipliers.iter().zip(penalties).any(|(weight, most)| weight.abs() >= *most)
}

/// Keeps each penalty above its multiplier, and lets one that is far above sink (Powell).
fn follow(prices: &mut Prices, multipliers: &[f64], natural: f64) {
    let each = multipliers.iter().zip(&prices.units).map(|(weight, unit)| weight.abs() * unit);
    let least = LEAST_SHARE * RELAPSE_GROWTH.powi(prices.relapses) * each.fold(natural, f64::max);
    for ((penalty, weight), unit) in prices.penalties.iter_mut().zip(multipliers).zip(&prices.units)
    {
        let needed = (MARGIN * weight.abs()).max(least / unit);
        *penalty = needed.max(0.5 * (*penalty + needed)).min(MOST_EXCESS * needed);
    }
}

fn at_price(prices: &Prices, price: f64) -> Vec<f64> {
    prices.units.iter().map(|unit| price / unit).collect()
}
