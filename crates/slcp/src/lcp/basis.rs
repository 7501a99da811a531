//! Newton's method on median(x − l, x − u, Mx + q) = 0: guess which variables lie at their bounds,
//! solve for the others, and correct the guess. Every solution ends here, which makes it exact.

mod equations;

use super::exact;
use super::linear::{PINNED, System};
use super::mixed::Mixed;
use equations::{Equations, Solved};
use saa_linalg::{add_scaled, max_norm};
use serde::{Deserialize, Serialize};

/// A step makes progress if it leaves this share of the fewest wrong guesses so far.
const PROGRESS: f64 = 0.7;
/// So few wrong guesses are worth following for longer.
const FEW: usize = 4;
/// The steps without progress that are then allowed, except where a sparse problem's guess merely
/// creeps from one neighbour to the next.
const PATIENCE: u32 = 4;
/// An entry of a direction this small beside the largest may be only rounding.
const SIGNIFICANT: f64 = 1e-7;

/// Where a variable is taken to lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Place {
    Lower,
    Between,
    Upper,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Basis {
    /// Where the equations have many solutions, the one nearest to this point is taken.
    pub x: Vec<f64>,
    pub places: Vec<Place>,
    pub fewest_wrong: usize,
    /// Steps that made no progress.
    pub setbacks: u32,
}

pub(super) enum Finding {
    Solution(Vec<f64>),
    /// Of infeasibility, for the rows of the scaled problem.
    Proof(Vec<f64>),
    BetterGuess,
    Nothing,
}

impl Basis {
    pub fn new(x: Vec<f64>, places: Vec<Place>) -> Self {
        Self { x, places, fewest_wrong: usize::MAX, setbacks: 0 }
    }

    /// The guess that the median makes at `x`.
    pub fn at(problem: &Mixed, x: Vec<f64>) -> Self {
        let place = |(i, slack): (usize, f64)| match x[i] - slack {
            target if target <= problem.lower[i] => Place::Lower,
            target if target >= problem.upper[i] => Place::Upper,
            _ => Place::Between,
        };
        let places = problem.slacks(&x).into_iter().enumerate().map(place).collect();
        Self::new(x, places)
    }

    /// One factorisation.
    pub fn step(&mut self, problem: &Mixed, system: &mut System) -> Finding {
        let held = |place: &Place| if *place == Place::Between { 0.0 } else { PINNED };
        let diagonal: Vec<f64> = self.places.iter().map(held).collect();
        if system.factorise(&problem.matrix, &diagonal).is_none() {
            return Finding::Nothing;
        }
        let mut equations = Equations { problem, places: &self.places, system };
        let Some(mut solved) = equations.solve(self.x.clone()) else { return Finding::Nothing };
        if let Some(x) = exact::near(problem, &solved.x) {
            if !exact::could_hide_violation(problem, &x) {
                return Finding::Solution(x);
            }
            // Either the solution is this large, and is reached from anywhere, or x has run off.
            let Some(afresh) = equations.solve(problem.origin()) else { return Finding::Nothing };
            solved = afresh;
            if let Some(x) = exact::near(problem, &solved.x).filter(|_| solved.has_settled()) {
                return Finding::Solution(x);
            }
        }
        if !solved.is_exact
            && let Some(y) = equations.proof_along(&solved.last_step)
        {
            return Finding::Proof(y);
        }
        let mut wrong = self.correct(problem, &solved.x);
        let progressed = solved.is_exact && wrong as f64 <= PROGRESS * self.fewest_wrong as f64;
        let solved_exactly = solved.is_exact;
        if solved_exactly {
            self.x = solved.x;
        } else if wrong == 0 {
            wrong = usize::from(self.follow(problem, solved).is_some());
        }
        self.setbacks += u32::from(!progressed);
        self.fewest_wrong = self.fewest_wrong.min(wrong);
        let patience = match wrong {
            ..=FEW if !solved_exactly || problem.matrix.is_dense() => PATIENCE,
            ..=FEW => 1,
            _ => u32::from(problem.matrix.is_dense()),
        };
        if wrong > 0 && self.setbacks <= patience { Finding::BetterGuess } else { Finding::Nothing }
    }

    /// Holds the variables that crossed a bound, frees those that their row pulls away from theirs,
    /// and counts both.
    fn correct(&mut self, problem: &Mixed, x: &[f64]) -> usize {
        let noise = exact::NOISE * max_norm(x);
        let mut wrong = 0;
        for (i, place) in self.places.iter_mut().enumerate() {
            *place = match *place {
                Place::Between if x[i] < problem.lower[i] - noise => Place::Lower,
                Place::Between if x[i] > problem.upper[i] + noise => Place::Upper,
                Place::Lower | Place::Upper if exact::fails(problem, i, x) => Place::Between,
                _ => continue,
            };
            wrong += 1;
        }
        wrong
    }

    /// Equations that barely miss a solution move x too slowly to show which guess is wrong. This
    /// goes on in that direction to the first variable or slack that objects, as a pivot would.
    fn follow(&mut self, problem: &Mixed, solved: Solved) -> Option<()> {
        let Solved { mut x, last_step: direction, .. } = solved;
        let speed = max_norm(&direction);
        let least_rate = SIGNIFICANT * speed;
        let slacks = problem.slacks(&x);
        let obstacle = |(i, &place): (usize, &Place)| {
            let slack_rate = || problem.matrix.row_dot(i, &direction);
            let (room, rate, place) = match place {
                _ if problem.lower[i] == problem.upper[i] => return None,
                Place::Lower => (slacks[i], -slack_rate(), Place::Between),
                Place::Upper => (-slacks[i], slack_rate(), Place::Between),
                _ if direction[i] < 0.0 => (x[i] - problem.lower[i], -direction[i], Place::Lower),
                _ => (problem.upper[i] - x[i], direction[i], Place::Upper),
            };
            let distance = room.max(0.0) / rate;
            (rate > least_rate && distance * speed < exact::TOO_FAR).then_some(Obstacle {
                i,
                distance,
                place,
            })
        };
        let obstacles = self.places.iter().enumerate().filter_map(obstacle);
        let first = obstacles.min_by(|a, b| a.distance.total_cmp(&b.distance))?;
        add_scaled(&mut x, first.distance, &direction);
        self.x = x;
        self.places[first.i] = first.place;
        Some(())
    }
}

/// A variable that must change its place after this distance along a direction.
struct Obstacle {
    i: usize,
    distance: f64,
    place: Place,
}
