//! Complementary pivoting on w = Mx + q + cover·z: one variable enters the basis until another falls
//! to 0, whose complement enters next.
//!
//! Lemke's start ends at a solution for every feasible copositive-plus M, for friction, and in a box. Lemke
//! and Howson's start does so for a game. Ties, which could make either cycle, are broken by a small
//! perturbation of q; the final basis is then solved without it.

mod game;
mod inverse;

use super::Progress;
use super::mixed::Mixed;
use super::standard::Standard;
pub(super) use game::is_game_path;
use inverse::Inverse;
use saa_linalg::{add_scaled, max_norm};
use serde::{Deserialize, Serialize};

/// The pivots between two factorisations.
const PIVOTS_PER_STEP: usize = 64;
/// A pivot this small beside the largest entry of its column is rounding.
const NEGLIGIBLE: f64 = 1e-11;
/// The sizes of the perturbation, for successive paths.
const PERTURBATIONS: [f64; 3] = [1e-8, 1e-10, 1e-6];
/// Beyond this many variables, a path takes too long to be worth following.
const MAX_SIZE: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Variable {
    X(usize),
    W(usize),
    /// z.
    Artificial,
}

impl Variable {
    fn complement(self) -> Self {
        match self {
            Self::X(i) => Self::W(i),
            Self::W(i) => Self::X(i),
            Self::Artificial => Self::Artificial,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Pivoting {
    /// Which of the paths this is. It chooses the cover, the perturbation, and a game's label.
    pub path: usize,
    pub basis: Vec<Variable>,
    pub entering: Variable,
    /// The path ends when this variable or its complement leaves.
    pub label: Variable,
    pub pivots_left: usize,
    /// x at the last basis.
    pub x: Vec<f64>,
}

impl Pivoting {
    /// Lemke's start: z is just large enough to make every w nonnegative.
    pub fn lemke(standard: &Standard, path: usize) -> Option<Self> {
        let n = Some(standard.problem.size()).filter(|&n| n <= MAX_SIZE)?;
        let vector = perturbed(&standard.problem, path);
        let need = |i: usize| -vector[i] / cover(standard, path, i);
        let neediest = (0..n).max_by(|&a, &b| need(a).total_cmp(&need(b)))?;
        let mut basis: Vec<Variable> = (0..n).map(Variable::W).collect();
        basis[neediest] = Variable::Artificial;
        Some(Self {
            path,
            basis,
            entering: Variable::X(neediest),
            label: Variable::Artificial,
            // A path that ends at all seldom takes more than a few pivots for each variable.
            pivots_left: 2000 + 10 * n,
            x: vec![0.0; n],
        })
    }

    /// One factorisation, and the pivots that are made on it.
    pub fn step(&mut self, standard: &Standard, mixed: &Mixed) -> Progress {
        let Some(mut inverse) = Inverse::new(standard, &self.basis, self.path) else {
            return Progress::Spent;
        };
        let mut values = inverse.solve(&perturbed(&standard.problem, self.path));
        for _ in 0..PIVOTS_PER_STEP {
            if self.has_ended() {
                break;
            }
            let falls = inverse.solve(&inverse.column(self.entering));
            let leaving_row = blocking_row(&values, &falls).filter(|_| self.pivots_left > 0);
            let Some(row) = leaving_row else { return Progress::Spent };
            self.pivots_left -= 1;
            let rise = values[row].max(0.0) / falls[row];
            add_scaled(&mut values, -rise, &falls);
            values[row] = rise;
            inverse.replace(row, falls);
            let leaving = std::mem::replace(&mut self.basis[row], self.entering);
            self.entering = leaving.complement();
        }
        self.x.fill(0.0);
        for (variable, value) in self.basis.iter().zip(values) {
            if let Variable::X(j) = variable {
                self.x[*j] = value.max(f64::MIN_POSITIVE);
            }
        }
        if self.has_ended() {
            Progress::LastGuess(standard.basis(mixed, &self.x))
        } else {
            Progress::Going
        }
    }

    fn has_ended(&self) -> bool {
        self.entering == self.label || self.entering == self.label.complement()
    }
}

/// The row whose variable is the first to fall to 0, or `None` on a ray.
fn blocking_row(values: &[f64], falls: &[f64]) -> Option<usize> {
    let least_pivot = NEGLIGIBLE * max_norm(falls);
    let ratio = |row: usize| values[row].max(0.0) / falls[row];
    // Of equal ratios, the largest pivot is the safest.
    let order =
        |&a: &usize, &b: &usize| ratio(a).total_cmp(&ratio(b)).then(falls[b].total_cmp(&falls[a]));
    (0..values.len()).filter(|&row| falls[row] > least_pivot).min_by(order)
}

/// Numbers from 1 to 2 without a pattern, so that no sums of them tie.
fn scattered(stream: usize, i: usize) -> f64 {
    // The finaliser of Steele, Lea and Flood's SplitMix.
    let mut bits = ((stream as u64) << 32 | i as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    1.0 + bits as f64 / u64::MAX as f64
}

/// Entry `i` of the covering vector: 1 on the first path, and from 1 to 64 on later ones. An upper
/// bound is not covered, so x stays below it; with both bounds on every variable, no path can then
/// run off, whatever M is.
fn cover(standard: &Standard, path: usize, i: usize) -> f64 {
    match path {
        _ if standard.is_cap(i) => 0.0,
        0 => 1.0,
        _ => scattered(2 * path + 1, i).powi(6),
    }
}

/// q, raised a little. That keeps a feasible problem feasible.
fn perturbed(problem: &Mixed, path: usize) -> Vec<f64> {
    let size = PERTURBATIONS[path % PERTURBATIONS.len()];
    let raised = |(i, &q): (usize, &f64)| {
        let scale = if q < 0.0 { -q } else { 1.0 };
        q + size * scale * scattered(2 * path, i)
    };
    problem.vector.iter().enumerate().map(raised).collect()
}
