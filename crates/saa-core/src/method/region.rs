use crate::arguments::{check, check_finite, check_length};
use crate::problem::{Curved, Set};
use crate::{Error, FeasibleSet};
use saa_linalg::{add_scaled, distance, norm, with_scratch};

/// A [`FeasibleSet`] that has been checked against a dimension.
#[derive(Clone, Debug)]
pub struct Region {
    lower: Vec<f64>,
    upper: Vec<f64>,
    curved: Option<Curved>,
}

impl Region {
    /// Checks the set.
    pub fn new(set: &FeasibleSet, dimension: usize) -> Result<Self, Error> {
        let all = |bound| vec![bound; dimension];
        let (lower, upper, curved) = match set.0.clone() {
            Set::Everywhere => (all(f64::NEG_INFINITY), all(f64::INFINITY), None),
            Set::Nonnegative => (all(0.0), all(f64::INFINITY), None),
            Set::Bounds(lower, upper) => (lower, upper, None),
            Set::Curved(curved @ Curved::Simplex(_)) => {
                (all(0.0), all(f64::INFINITY), Some(curved))
            }
            Set::Curved(curved) => (all(f64::NEG_INFINITY), all(f64::INFINITY), Some(curved)),
        };
        check_length("lower", lower.len(), dimension)?;
        check_length("upper", upper.len(), dimension)?;
        for (i, (&low, &high)) in lower.iter().zip(&upper).enumerate() {
            let holds = low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY;
            check(
                holds,
                "bounds",
                format_args!("at index {i} no number lies from {low} to {high}"),
            )?;
        }
        let size = |name, v: f64| {
            check(
                v >= 0.0 && v.is_finite(),
                name,
                format_args!("is {v}, but must be finite and at least 0"),
            )
        };
        match &curved {
            Some(Curved::Ball(centre, radius)) => {
                check_finite("centre", centre, dimension).and(size("radius", *radius))?
            }
            Some(Curved::Simplex(total)) => size("total", *total)?,
            _ => {}
        }
        Ok(Self { lower, upper, curved })
    }

    /// Lower bounds that hold throughout the set.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// Upper bounds that hold throughout the set.
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }

    /// The sum of the variables, if the set is a simplex.
    pub fn simplex_total(&self) -> Option<f64> {
        if let Some(Curved::Simplex(total)) = self.curved { Some(total) } else { None }
    }

    /// Whether the bounds describe the whole set.
    pub fn is_box(&self) -> bool {
        self.curved.is_none()
    }

    /// Moves `x` to the nearest point of the set.
    pub fn project(&self, x: &mut [f64]) {
        match &self.curved {
            Some(Curved::Ball(centre, radius)) => {
                add_scaled(x, -1.0, centre);
                let shrink = (radius / norm(x)).min(1.0);
                x.iter_mut().zip(centre).for_each(|(x, centre)| *x = centre + shrink * *x);
            }
            Some(Curved::Simplex(total)) => shift_onto_simplex(x, *total),
            Some(Curved::Custom(projection)) => projection.0(x),
            None => {}
        }
        for ((x, &low), &high) in x.iter_mut().zip(&self.lower).zip(&self.upper) {
            *x = x.clamp(low, high);
        }
    }

    /// Component `i` of x − P[x − g] for a box, computed without cancellation.
    #[inline]
    pub fn projected_gradient(&self, i: usize, x: f64, gradient: f64) -> f64 {
        gradient.clamp(x - self.upper[i], x - self.lower[i])
    }

    /// Whether variable `i` rests on a bound that a move along `direction` would cross.
    #[inline]
    pub fn blocks(&self, i: usize, x: f64, direction: f64) -> bool {
        (x <= self.lower[i] && direction <= 0.0) || (x >= self.upper[i] && direction >= 0.0)
    }

    /// ‖x − P[x − g]‖, which is ‖g‖ without constraints and ‖min(x, g)‖ on the orthant.
    pub fn stationarity(&self, x: &[f64], gradient: &[f64]) -> f64 {
        with_scratch(x.len(), |moved| {
            for (i, moved) in moved.iter_mut().enumerate() {
                *moved = if self.is_box() {
                    self.projected_gradient(i, x[i], gradient[i])
                } else {
                    x[i] - gradient[i]
                };
            }
            if self.is_box() {
                return norm(moved);
            }
            self.project(moved);
            // A gradient that vanishes beside a huge x is not thereby zero.
            distance(x, moved) + (f64::EPSILON * norm(x)).min(norm(gradient))
        })
    }
}

/// Shifts `x` so that its positive entries sum to `total` (Held, Wolfe and Crowder).
fn shift_onto_simplex(x: &mut [f64], total: f64) {
    // Starting from a largest entry of zero keeps `total` from being lost beside huge entries.
    let largest = x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    x.iter_mut().for_each(|x| *x -= largest);
    let shift = with_scratch(x.len(), |sorted| {
        sorted.copy_from_slice(x);
        sorted.sort_unstable_by(|a, b| b.total_cmp(a));
        let mut excess = -total;
        sorted.iter().enumerate().fold(f64::NEG_INFINITY, |shift, (k, entry)| {
            excess += entry;
            shift.max(excess / (k + 1) as f64)
        })
    });
    x.iter_mut().for_each(|x| *x -= shift);
}
