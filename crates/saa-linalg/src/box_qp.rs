//! An active-set method for a convex quadratic on a box.

use crate::{Cholesky, add_scaled, dot, multiply};

/// A slope below this share of its terms may be rounding, and frees no variable.
const SLOPE_ROUNDING: f64 = 1e-14;
/// A projected step must gain this share of what the slope alone promises.
const SUFFICIENT_GAIN: f64 = 0.1;
const BACKTRACKING: f64 = 0.25;
/// Below this length the search goes straight to the first bound, where it is sure to gain.
const SHORTEST_PROJECTED_STEP: f64 = 1e-3;

/// Long work asks this now and then whether it may go on.
pub type Proceed<'a> = dyn FnMut() -> bool + 'a;

/// The quadratic cᵀz + ½zᵀQz on a box.
#[derive(Clone, Copy, Debug)]
pub struct BoxQuadratic<'a> {
    /// Q, which is positive semidefinite.
    pub quadratic: &'a [f64],
    /// c.
    pub linear: &'a [f64],
    /// The least z.
    pub lower: &'a [f64],
    /// The greatest z.
    pub upper: &'a [f64],
}

impl BoxQuadratic<'_> {
    /// Minimises it from the feasible `z`.
    ///
    /// An active-set method: Newton steps on the free variables, cut short by a projected search, fix
    /// any number of variables at once; at the minimum of a face, all those that pull inward are
    /// freed. A singular Q gets a small ridge. Returns false if Q could not be factorised or a gain is
    /// NaN; true is no certificate of optimality. `z` is feasible and no worse in any case.
    pub fn minimize(&self, z: &mut [f64]) -> bool {
        self.minimize_while(z, &mut || true)
    }

    /// The same, which also returns false once it may not `proceed`.
    pub fn minimize_while(&self, z: &mut [f64], proceed: &mut Proceed) -> bool {
        let n = z.len();
        let mut gradient = vec![0.0; n];
        let mut free = Vec::new();
        // True at first only so that round 0 chooses the free variables.
        let mut face_minimised = true;
        // Only rounding could make the faces cycle.
        let max_rounds = 10 * n + 20;
        for round in 0..max_rounds {
            multiply(self.quadratic, z, &mut gradient);
            add_scaled(&mut gradient, 1.0, self.linear);
            if face_minimised {
                let inside = |i: usize| self.lower[i] < z[i] && z[i] < self.upper[i];
                let pulled = |i: usize| self.pulls_inward(i, z[i], gradient[i]);
                let optimal = round > 0 && !(0..n).any(|i| !inside(i) && pulled(i));
                if optimal {
                    break;
                }
                free = (0..n).filter(|&i| inside(i) || pulled(i)).collect();
            }
            let Some(newton) = self.newton_step(&free, z, &gradient) else { return false };
            let step = self.search(&newton, &gradient);
            face_minimised = first_bound(&newton) >= 1.0;
            if step.gain.is_nan() || !proceed() {
                return false;
            }
            // The start is optimal to rounding, and is left untouched.
            if round == 0 && face_minimised && step.gain <= 0.0 {
                break;
            }
            free = self.take(&newton, step.length, z);
        }
        true
    }
}

/// One free variable's part of a Newton step.
struct Component {
    variable: usize,
    change: f64,
    /// The step length at which the variable meets its bound.
    reach: f64,
}

struct Step {
    length: f64,
    gain: f64,
}

/// The step length, at most 1, at which the first variable meets its bound.
fn first_bound(newton: &[Component]) -> f64 {
    newton.iter().map(|component| component.reach).fold(1.0, f64::min)
}

impl BoxQuadratic<'_> {
    fn bound_towards(&self, i: usize, change: f64) -> f64 {
        if change > 0.0 { self.upper[i] } else { self.lower[i] }
    }

    /// How many times `change` fits between `z` and its bound.
    fn room(&self, i: usize, z: f64, change: f64) -> f64 {
        if change == 0.0 { f64::INFINITY } else { (self.bound_towards(i, change) - z) / change }
    }

    fn pulls_inward(&self, i: usize, z: f64, slope: f64) -> bool {
        let terms = self.linear[i].abs() + (slope - self.linear[i]).abs();
        slope.abs() > SLOPE_ROUNDING * terms && self.room(i, z, -slope) > 0.0
    }

    fn newton_step(&self, free: &[usize], z: &[f64], gradient: &[f64]) -> Option<Vec<Component>> {
        let mut changes: Vec<f64> = free.iter().map(|&i| -gradient[i]).collect();
        Cholesky::of_subset(self.quadratic, z.len(), free)?.solve(&mut changes);
        let component = |(&variable, change): (&usize, f64)| Component {
            variable,
            change,
            reach: self.room(variable, z[variable], change),
        };
        Some(free.iter().zip(changes).map(component).collect())
    }

    /// Backtracks along the Newton step, projected onto the box.
    fn search(&self, newton: &[Component], gradient: &[f64]) -> Step {
        let first_bound = first_bound(newton);
        let mut moved = vec![0.0; gradient.len()];
        let mut curved = vec![0.0; gradient.len()];
        let mut length = 1.0f64;
        loop {
            for component in newton {
                moved[component.variable] = length.min(component.reach) * component.change;
            }
            multiply(self.quadratic, &moved, &mut curved);
            let linear_gain = -dot(gradient, &moved);
            let gain = linear_gain - 0.5 * dot(&moved, &curved);
            if length <= first_bound || gain > SUFFICIENT_GAIN * linear_gain.abs() {
                return Step { length, gain };
            }
            let shorter =
                if length > SHORTEST_PROJECTED_STEP { BACKTRACKING * length } else { 0.0 };
            length = first_bound.max(shorter);
        }
    }

    /// Moves `z`, and returns the variables that did not meet a bound.
    fn take(&self, newton: &[Component], length: f64, z: &mut [f64]) -> Vec<usize> {
        let mut still_free = Vec::with_capacity(newton.len());
        for &Component { variable: i, change, reach } in newton {
            if reach <= length {
                z[i] = self.bound_towards(i, change);
            } else {
                z[i] = (z[i] + length * change).clamp(self.lower[i], self.upper[i]);
                still_free.push(i);
            }
        }
        still_free
    }
}
