//! An infeasible primal-dual interior point method, with the predictor and corrector of Mehrotra,
//! "On the implementation of a primal-dual interior point method".
//!
//! Each finite bound has a gap g > 0 and a multiplier z > 0. The method follows the path on which
//! Mx + q = z_lower − z_upper and every gz = μ, until the bounds that will hold can be told.

use super::Progress;
use super::basis::{Basis, Place};
use super::linear::{PINNED, System};
use super::mixed::Mixed;
use saa_linalg::{add_scaled, max_norm};
use serde::{Deserialize, Serialize};

/// The first gaps and multipliers. Too large a start costs less than too small a one.
const START: f64 = 10.0;
/// If this share of the residual is left after so many iterations, the solution is far larger than
/// the start, and the method begins again from further out, up to a limit.
const SLOW_START: f64 = 0.3;
const TRIAL_ITERATIONS: u32 = 4;
/// It does so too if x grows by this factor while it is far from feasible.
const OUTGROWN: f64 = 100.0;
const FURTHER: f64 = 100.0;
const FURTHEST: f64 = 1e10;
/// The share of the way to the boundary that a step may go.
const TO_BOUNDARY: f64 = 0.995;
const MAX_ITERATIONS: u32 = 200;
/// The method has stalled after this many iterations that do not halve μ.
const PATIENCE: u32 = 12;
/// While a thousandth of the residual is left, reducing it by this factor counts as progress too.
const STEADY: f64 = 0.95;
const FAR_FROM_FEASIBLE: f64 = 1e-3;
/// An iterate this large is running off, as on an infeasible problem.
const DIVERGED: f64 = 1e16;
/// No basis is tried above this μ.
const FIRST_TRY: f64 = 1e-4;
/// After a try, the next waits until μ has fallen by this factor and the guess has settled…
const NEXT_TRY: f64 = 1e-1;
/// …or by this factor in any case.
const OVERDUE: f64 = 1e-6;
/// A guess has settled if it names some bound, and an iteration changes at most this times √n of it.
const SETTLED: f64 = 0.1;
/// Below this μ even a variable that goes to 0 like √μ has reached rounding.
const LAST_MU: f64 = 1e-36;
/// A direction is refined, a few times at most, until its residual is this small beside its side.
const ACCURATE: f64 = 1e-6;
const MAX_REFINEMENTS: usize = 3;

/// A finite bound of one variable.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Barrier {
    pub variable: usize,
    /// `Lower` or `Upper`.
    pub bound: Place,
    /// The distance of x from the bound. It is kept apart from x, which would round it away.
    pub gap: f64,
    pub multiplier: f64,
}

impl Barrier {
    /// The derivative of the gap with respect to x.
    fn sign(&self) -> f64 {
        if self.bound == Place::Lower { 1.0 } else { -1.0 }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Interior {
    pub x: Vec<f64>,
    pub barriers: Vec<Barrier>,
    /// Where the last step suggests that each variable will end.
    pub guess: Vec<Place>,
    /// How far inside the bounds the method started.
    pub distance: f64,
    /// The share of the first residual that is left.
    pub residual_left: f64,
    pub iterations: u32,
    /// The least μ that counted as progress, and the iterations since.
    pub least_mu: f64,
    pub idle: u32,
    /// μ when a basis was last tried.
    pub tried_at: f64,
}

/// A Newton direction. The gaps follow x.
struct Direction {
    x: Vec<f64>,
    multipliers: Vec<f64>,
}

impl Interior {
    pub fn new(problem: &Mixed) -> Self {
        Self::from_distance(problem, START)
    }

    /// Starts this far inside the bounds.
    fn from_distance(problem: &Mixed, distance: f64) -> Self {
        let inside = |i: usize| {
            let margin = distance.min(0.5 * (problem.upper[i] - problem.lower[i]));
            0f64.max(problem.lower[i] + margin).min(problem.upper[i] - margin)
        };
        let x: Vec<f64> = (0..problem.size()).map(inside).collect();
        let mut barriers = Vec::new();
        for i in (0..x.len()).filter(|&i| !is_fixed(problem, i)) {
            let least_gap = distance.min(0.5 * (problem.upper[i] - problem.lower[i]));
            let gaps =
                [(Place::Lower, x[i] - problem.lower[i]), (Place::Upper, problem.upper[i] - x[i])];
            for (bound, gap) in gaps.into_iter().filter(|(_, gap)| gap.is_finite()) {
                let gap = gap.max(least_gap);
                barriers.push(Barrier {
                    variable: i,
                    bound,
                    gap,
                    multiplier: START * distance / gap,
                });
            }
        }
        let mut interior = Self {
            guess: vec![Place::Between; x.len()],
            x,
            barriers,
            distance,
            residual_left: 1.0,
            iterations: 0,
            least_mu: f64::INFINITY,
            idle: 0,
            tried_at: FIRST_TRY / NEXT_TRY,
        };
        interior.start_near_held_bounds(problem);
        interior
    }

    /// A huge qᵢ, as people write "no constraint", holds its variable at the bound. Starting that
    /// pair on the path spares the many short steps in which its multiplier would grow.
    fn start_near_held_bounds(&mut self, problem: &Mixed) {
        let slacks = problem.slacks(&problem.origin());
        for barrier in &mut self.barriers {
            let i = barrier.variable;
            let hold = barrier.sign() * slacks[i];
            let bound =
                if barrier.bound == Place::Lower { problem.lower[i] } else { problem.upper[i] };
            if hold > barrier.multiplier && barrier.gap <= self.distance {
                barrier.multiplier = hold;
                barrier.gap = START * self.distance / hold;
                self.x[i] = bound + barrier.sign() * barrier.gap;
            }
        }
        for barrier in &mut self.barriers {
            let i = barrier.variable;
            let bound =
                if barrier.bound == Place::Lower { problem.lower[i] } else { problem.upper[i] };
            barrier.gap = barrier.gap.max(barrier.sign() * (self.x[i] - bound));
        }
    }

    /// One factorisation.
    pub fn step(&mut self, problem: &Mixed, system: &mut System) -> Progress {
        let is_spent = self.iterations >= MAX_ITERATIONS || self.idle >= PATIENCE;
        if is_spent || self.least_mu < LAST_MU || !(max_norm(&self.x) < DIVERGED) {
            return Progress::Spent;
        }
        if let Some(distance) = self.better_distance() {
            *self = Self::from_distance(problem, distance);
        }
        let previous_residual = self.residual_left;
        let previous_guess = self.guess.clone();
        if self.advance(problem, system).is_none() {
            return Progress::LastGuess(Basis::new(self.x.clone(), previous_guess));
        }
        self.iterations += 1;
        let mu = self.mu();
        let is_nearing = self.residual_left > FAR_FROM_FEASIBLE
            && self.residual_left < STEADY * previous_residual;
        if mu < 0.5 * self.least_mu || is_nearing {
            self.least_mu = mu;
            self.idle = 0;
        } else {
            self.idle += 1;
        }
        let changes = self.guess.iter().zip(&previous_guess).filter(|(a, b)| a != b).count();
        let has_settled = changes as f64 <= SETTLED * (self.x.len() as f64).sqrt()
            && self.guess.iter().any(|&place| place != Place::Between);
        let is_due = mu <= self.tried_at * if has_settled { NEXT_TRY } else { OVERDUE };
        if is_due || self.idle == PATIENCE {
            self.tried_at = mu;
            return Progress::Guess(Basis::new(self.x.clone(), self.guess.clone()));
        }
        Progress::Going
    }

    /// Where to begin again, if the solution is so much larger than the start that steps stay short.
    fn better_distance(&self) -> Option<f64> {
        let moved = |barrier: &Barrier| barrier.gap.min(self.x[barrier.variable].abs());
        let size = self.barriers.iter().map(moved).fold(self.distance, f64::max);
        let is_slow = self.iterations == TRIAL_ITERATIONS && self.residual_left > SLOW_START;
        let has_outgrown =
            size > OUTGROWN * self.distance && self.residual_left > FAR_FROM_FEASIBLE;
        ((is_slow || has_outgrown) && self.distance < FURTHEST).then_some(FURTHER * size)
    }

    fn advance(&mut self, problem: &Mixed, system: &mut System) -> Option<()> {
        let start = |i: usize| if is_fixed(problem, i) { PINNED } else { 0.0 };
        let mut diagonal: Vec<f64> = (0..problem.size()).map(start).collect();
        for barrier in &self.barriers {
            diagonal[barrier.variable] += barrier.multiplier / barrier.gap;
        }
        system.factorise(&problem.matrix, &diagonal)?;
        let residual = self.residual(problem);

        // The predictor aims at μ = 0. How near it gets sets the corrector's target σμ.
        let mut changes: Vec<f64> = self.barriers.iter().map(|b| -b.gap * b.multiplier).collect();
        let mut predictor = self.side(&residual, 1.0, &changes);
        system.solve(&mut predictor);
        let predictor = self.direction(predictor, &changes);
        let mu = self.mu();
        let reached = self.mu_after(&predictor, self.longest_step(&predictor).min(1.0));
        let centring = if mu > 0.0 { (reached / mu).powi(3).min(1.0) } else { 0.0 };

        for (k, barrier) in self.barriers.iter().enumerate() {
            let gap_change = barrier.sign() * predictor.x[barrier.variable];
            changes[k] += centring * mu - gap_change * predictor.multipliers[k];
        }
        // If the residual fell faster than μ, an unbounded set of solutions would draw x to infinity.
        let side = self.side(&residual, 1.0 - centring, &changes);
        let corrector = self.direction(solve_refined(problem, system, &diagonal, &side), &changes);
        corrector.x.iter().all(|entry| entry.is_finite()).then_some(())?;
        let step = (TO_BOUNDARY * self.longest_step(&corrector)).min(1.0);
        self.take(problem, &corrector, step);
        self.residual_left *= 1.0 - step * (1.0 - centring);
        Some(())
    }

    /// Mx + q − z_lower + z_upper.
    fn residual(&self, problem: &Mixed) -> Vec<f64> {
        let mut residual = problem.slacks(&self.x);
        for barrier in &self.barriers {
            residual[barrier.variable] -= barrier.sign() * barrier.multiplier;
        }
        residual
    }

    /// The right side of (M + z/g) Δx = …, for a step that removes this `share` of the residual and
    /// makes these `changes` to the products gz.
    fn side(&self, residual: &[f64], share: f64, changes: &[f64]) -> Vec<f64> {
        let mut side: Vec<f64> = residual.iter().map(|entry| -share * entry).collect();
        for (barrier, change) in self.barriers.iter().zip(changes) {
            side[barrier.variable] += barrier.sign() * change / barrier.gap;
        }
        side
    }

    /// Completes Δx with the Δz for which zΔg + gΔz is the change asked for.
    fn direction(&self, x: Vec<f64>, changes: &[f64]) -> Direction {
        let multiplier = |(barrier, change): (&Barrier, &f64)| {
            (change - barrier.multiplier * barrier.sign() * x[barrier.variable]) / barrier.gap
        };
        let multipliers = self.barriers.iter().zip(changes).map(multiplier).collect();
        Direction { x, multipliers }
    }

    /// The step at which the first gap or multiplier reaches 0.
    fn longest_step(&self, direction: &Direction) -> f64 {
        let mut fastest_fall = 0.0f64;
        for (barrier, change) in self.barriers.iter().zip(&direction.multipliers) {
            let gap_fall = -barrier.sign() * direction.x[barrier.variable] / barrier.gap;
            fastest_fall = fastest_fall.max(gap_fall).max(-change / barrier.multiplier);
        }
        fastest_fall.recip()
    }

    fn mu(&self) -> f64 {
        let products = self.barriers.iter().map(|barrier| barrier.gap * barrier.multiplier);
        products.sum::<f64>() / self.barriers.len().max(1) as f64
    }

    fn mu_after(&self, direction: &Direction, step: f64) -> f64 {
        let product = |(barrier, change): (&Barrier, &f64)| {
            let gap = barrier.gap + step * barrier.sign() * direction.x[barrier.variable];
            gap * (barrier.multiplier + step * change)
        };
        let products = self.barriers.iter().zip(&direction.multipliers).map(product);
        products.sum::<f64>() / self.barriers.len().max(1) as f64
    }

    /// Takes the step, and guesses that a bound will hold if its gap shrinks faster than its
    /// multiplier: Tapia's indicator, which unlike g < z does not depend on the units.
    fn take(&mut self, problem: &Mixed, direction: &Direction, step: f64) {
        add_scaled(&mut self.x, step, &direction.x);
        for (i, place) in self.guess.iter_mut().enumerate() {
            *place = if is_fixed(problem, i) { Place::Lower } else { Place::Between };
        }
        for (barrier, change) in self.barriers.iter_mut().zip(&direction.multipliers) {
            let gap_growth = step * barrier.sign() * direction.x[barrier.variable] / barrier.gap;
            let multiplier_growth = step * change / barrier.multiplier;
            barrier.gap *= 1.0 + gap_growth;
            barrier.multiplier *= 1.0 + multiplier_growth;
            if gap_growth < multiplier_growth.min(0.0) {
                self.guess[barrier.variable] = barrier.bound;
            }
        }
    }
}

fn is_fixed(problem: &Mixed, i: usize) -> bool {
    problem.lower[i] == problem.upper[i]
}

/// Solves (M + D) Δx = side, with refinement against the regularisation for as long as it helps.
fn solve_refined(problem: &Mixed, system: &mut System, diagonal: &[f64], side: &[f64]) -> Vec<f64> {
    let remainder = |x: &[f64]| -> Vec<f64> {
        let entry = |i: usize| match diagonal[i] {
            PINNED => 0.0,
            shift => side[i] - problem.matrix.row_dot(i, x) - shift * x[i],
        };
        (0..x.len()).map(entry).collect()
    };
    // A row with a large shift is solved by a division, and its size must not hide the others.
    let size = |values: &[f64]| {
        let weighted =
            values.iter().zip(diagonal).map(|(value, shift)| value.abs() / (1.0 + shift));
        weighted.fold(0.0, f64::max)
    };
    let mut x = side.to_vec();
    system.solve(&mut x);
    let mut left = remainder(&x);
    let goal = ACCURATE * size(side);
    for _ in 0..MAX_REFINEMENTS {
        let error = size(&left);
        if error <= goal {
            break;
        }
        let mut refined = left;
        system.solve(&mut refined);
        add_scaled(&mut refined, 1.0, &x);
        left = remainder(&refined);
        if !(size(&left) < 0.5 * error) {
            break;
        }
        x = refined;
    }
    x
}
