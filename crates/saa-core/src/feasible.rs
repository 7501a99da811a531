use crate::error::{Error, check, check_finite, check_length};
use crate::vector::{add_scaled, distance, norm, with_scratch};
use std::sync::Arc;

/// A closed convex set that x must stay in. The default is the whole space.
///
/// A solver projects its start onto the set and evaluates no point outside it. The exception is a
/// finite difference on a set that is not a box, which may reach just across the boundary.
#[derive(Clone, Debug, Default)]
pub struct FeasibleSet(Set);

#[derive(Clone, Debug, Default)]
enum Set {
    #[default]
    Everywhere,
    Nonnegative,
    Bounds(Vec<f64>, Vec<f64>),
    Curved(Curved),
}

/// A set whose projection does not work coordinate by coordinate.
#[derive(Clone, Debug)]
enum Curved {
    Ball(Vec<f64>, f64),
    Simplex(f64),
    Custom(Projection),
}

type Project = dyn Fn(&mut [f64]) + Send + Sync;

#[derive(Clone)]
struct Projection(Arc<Project>);

impl std::fmt::Debug for Projection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Projection")
    }
}

impl FeasibleSet {
    /// The box `lower ≤ x ≤ upper`. Bounds may be infinite; equal ones fix a variable.
    pub fn bounds(lower: &[f64], upper: &[f64]) -> Self {
        Self(Set::Bounds(lower.to_vec(), upper.to_vec()))
    }

    /// The orthant x ≥ 0.
    pub fn nonnegative() -> Self {
        Self(Set::Nonnegative)
    }

    /// The ball ‖x − centre‖ ≤ radius.
    pub fn ball(centre: &[f64], radius: f64) -> Self {
        Self(Set::Curved(Curved::Ball(centre.to_vec(), radius)))
    }

    /// The simplex x ≥ 0, Σx = total.
    pub fn simplex(total: f64) -> Self {
        Self(Set::Curved(Curved::Simplex(total)))
    }

    /// The set onto which `project` moves a point, in place and by the shortest way.
    pub fn projection(project: impl Fn(&mut [f64]) + Send + Sync + 'static) -> Self {
        Self(Set::Curved(Curved::Custom(Projection(Arc::new(project)))))
    }
}

/// A [`FeasibleSet`] that has been checked against a dimension.
#[derive(Clone, Debug)]
pub struct Region {
    /// Lower bounds that hold throughout the set.
    pub lower: Vec<f64>,
    /// Upper bounds that hold throughout the set.
    pub upper: Vec<f64>,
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
    pub fn projected_gradient(&self, i: usize, x: f64, gradient: f64) -> f64 {
        gradient.clamp(x - self.upper[i], x - self.lower[i])
    }

    /// Whether variable `i` rests on a bound that a move along `direction` would cross.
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
