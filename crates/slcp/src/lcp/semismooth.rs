//! Newton's method with a line search on the Fischer-Burmeister function: De Luca, Facchinei and
//! Kanzow, "A semismooth equation approach to the solution of nonlinear complementarity problems".
//! It promises nothing for a general M, but often solves what is too large for pivoting.

use super::Progress;
use super::basis::Basis;
use super::linear::{PINNED, System};
use super::mixed::Mixed;
use saa_linalg::{add_scaled, dot, max_norm};
use saa_solvers::linesearch::{Backtracking, Probe};
use serde::{Deserialize, Serialize};

const MAX_ITERATIONS: usize = 200;
/// Iterations in which the merit must fall by a tenth.
const PATIENCE: usize = 15;
/// With every equation below this, the basis is tried…
const NEAR: f64 = 1e-9;
/// …and below this, rounding is the limit.
const DONE: f64 = 1e-15;
/// The largest shift of the Jacobian for a second direction, when Newton's fails.
const MAX_SHIFT: f64 = 1e-2;
/// Armijo's share of the predicted decrease.
const SUFFICIENT_DECREASE: f64 = 1e-4;
const MAX_TRIALS: usize = 30;
/// An equation that depends this much more on xᵢ than on wᵢ is solved for xᵢ alone.
const DECOUPLED: f64 = 1e14;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Semismooth {
    pub x: Vec<f64>,
    /// ½‖Φ‖² at each iterate so far.
    pub merits: Vec<f64>,
}

/// A function of xᵢ and wᵢ, with its derivatives.
#[derive(Clone, Copy)]
struct Equation {
    value: f64,
    by_x: f64,
    by_slack: f64,
}

impl Equation {
    fn negated(self) -> Self {
        Self { value: -self.value, by_x: -self.by_x, by_slack: -self.by_slack }
    }

    /// a + b − √(a² + b²), which has the sign and the zeros of min(a, b).
    fn least(a: Self, b: Self) -> Self {
        if a.value == f64::INFINITY {
            return b;
        }
        let length = a.value.hypot(b.value);
        let sum = a.value + b.value;
        // The first form does not cancel.
        let value = if sum > 0.0 { 2.0 * a.value * b.value / (sum + length) } else { sum - length };
        let weight = |part: f64| 1.0 - if length > 0.0 { part / length } else { 0.5f64.sqrt() };
        Self {
            value,
            by_x: weight(a.value) * a.by_x + weight(b.value) * b.by_x,
            by_slack: weight(a.value) * a.by_slack + weight(b.value) * b.by_slack,
        }
    }
}

/// Φ(x): for each row, the counterpart of min(x − l, −min(u − x, −w)).
fn equations(problem: &Mixed, x: &[f64]) -> Vec<Equation> {
    let equation = |(i, slack): (usize, f64)| {
        let above_lower = Equation { value: x[i] - problem.lower[i], by_x: 1.0, by_slack: 0.0 };
        let below_upper = Equation { value: problem.upper[i] - x[i], by_x: -1.0, by_slack: 0.0 };
        let slack = Equation { value: slack, by_x: 0.0, by_slack: 1.0 };
        Equation::least(above_lower, Equation::least(below_upper, slack.negated()).negated())
    };
    problem.slacks(x).into_iter().enumerate().map(equation).collect()
}

fn merit(equations: &[Equation]) -> f64 {
    equations.iter().map(|equation| 0.5 * equation.value.powi(2)).sum()
}

impl Semismooth {
    pub fn new(x: Vec<f64>) -> Self {
        Self { x, merits: Vec::new() }
    }

    /// One iteration, of one or two factorisations.
    pub fn step(&mut self, problem: &Mixed, system: &mut System) -> Progress {
        let equations = equations(problem, &self.x);
        let merit = merit(&equations);
        let iteration = self.merits.len();
        let has_stalled = iteration >= PATIENCE && merit > 0.9 * self.merits[iteration - PATIENCE];
        self.merits.push(merit);
        let values: Vec<f64> = equations.iter().map(|equation| equation.value).collect();
        let goes_on = !has_stalled && iteration < MAX_ITERATIONS && max_norm(&values) > DONE;
        let next = goes_on.then(|| self.descend(problem, system, &equations)).flatten();
        let Some(next) = next else {
            return Progress::LastGuess(Basis::at(problem, self.x.clone()));
        };
        self.x = next;
        if max_norm(&values) <= NEAR {
            return Progress::Guess(Basis::at(problem, self.x.clone()));
        }
        Progress::Going
    }

    /// A better point along Newton's direction, a shifted one, or the steepest.
    fn descend(&self, problem: &Mixed, system: &mut System, at: &[Equation]) -> Option<Vec<f64>> {
        let merit = merit(at);
        let mut gradient: Vec<f64> = at.iter().map(|row| row.value * row.by_x).collect();
        for (i, row) in at.iter().enumerate() {
            let weight = row.value * row.by_slack;
            problem.matrix.row(i).for_each(|(j, entry)| gradient[j] += weight * entry);
        }
        let shifts = [0.0, merit.sqrt().min(MAX_SHIFT)].into_iter();
        let newton = shifts.filter_map(|shift| newton_direction(problem, system, at, shift));
        let steepest = gradient.iter().map(|entry| -entry).collect();
        newton.chain([steepest]).find_map(|direction: Vec<f64>| {
            self.search(problem, &direction, merit, dot(&gradient, &direction))
        })
    }

    fn search(
        &self,
        problem: &Mixed,
        direction: &[f64],
        from: f64,
        slope: f64,
    ) -> Option<Vec<f64>> {
        if !(slope < 0.0) {
            return None;
        }
        let mut trial = self.x.clone();
        let Ok(found) =
            Backtracking::default().max_trials(MAX_TRIALS as _).search(from, slope, |step| {
                trial.copy_from_slice(&self.x);
                add_scaled(&mut trial, step, direction);
                let reached = merit(&equations(problem, &trial));
                let suffices = reached < from + SUFFICIENT_DECREASE * step * slope;
                let probe = if suffices { Probe::Accepted } else { Probe::Refused(reached) };
                Ok::<_, std::convert::Infallible>(probe)
            });
        found.map(|_| trial)
    }
}

/// Solves (aᵢ + shift) dᵢ + bᵢ (Md)ᵢ = −Φᵢ, with each row divided by bᵢ.
fn newton_direction(
    problem: &Mixed,
    system: &mut System,
    equations: &[Equation],
    shift: f64,
) -> Option<Vec<f64>> {
    let mut diagonal = vec![PINNED; equations.len()];
    let mut decoupled = vec![0.0; equations.len()];
    for (i, row) in equations.iter().enumerate() {
        if row.by_x + shift > DECOUPLED * row.by_slack {
            decoupled[i] = -row.value / (row.by_x + shift);
        } else {
            diagonal[i] = (row.by_x + shift) / row.by_slack;
        }
    }
    system.factorise(&problem.matrix, &diagonal)?;
    let side = |(i, row): (usize, &Equation)| {
        -row.value / row.by_slack - problem.matrix.row_dot(i, &decoupled)
    };
    let mut direction: Vec<f64> = equations.iter().enumerate().map(side).collect();
    system.solve(&mut direction);
    add_scaled(&mut direction, 1.0, &decoupled);
    direction.iter().all(|entry| entry.is_finite()).then_some(direction)
}
