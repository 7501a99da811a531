//! A quadratic objective and linear constraints near a point, and the step that they suggest. All
//! lengths are counted in stencil steps, so no variable's unit matters.

use super::axis::Kind;
use super::merit::Merit;
use super::poll::Line;
use super::search::Search;
use saa_linalg::{ElasticQp, ElasticStep, add_scaled, cholesky_factor, dot, multiply, norm};

/// A multiplier is at most this many times its constraint's exchange rate. Constraints that cannot
/// be met within reach are thereby only approached.
const MOST_MULTIPLIER: f64 = 1e4;
/// Pairs of whole variables are moved together only up to this many, as each pair costs a solve.
const MOST_PAIRED: usize = 16;

/// A constraint's value at the point, and its slopes.
#[derive(Clone, Debug)]
pub(super) struct Linear {
    pub value: f64,
    pub slopes: Vec<f64>,
}

impl Linear {
    pub fn at(&self, moves: &[f64]) -> f64 {
        self.value + dot(&self.slopes, moves)
    }
}

/// Bounds on a move.
#[derive(Clone, Debug)]
pub(super) struct Limits {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Limits {
    /// The variables' bounds, cut to `reach` steps and away from the lines' failed points.
    pub fn new(search: &Search, x: &[f64], lines: &[Line], reach: f64) -> Self {
        let mut limits = Self { lower: Vec::new(), upper: Vec::new() };
        for (i, (axis, line)) in search.axes.iter().zip(lines).enumerate() {
            let failed = || line.sites.iter().filter(|site| site.failed());
            let room = |bound: f64| (bound - x[i]) / line.step();
            let fails_below = failed().any(|site| site.x()[i] < x[i]);
            let fails_above = failed().any(|site| site.x()[i] > x[i]);
            limits.lower.push(if fails_below { 0.0 } else { room(axis.lower).max(-reach) });
            limits.upper.push(if fails_above { 0.0 } else { room(axis.upper).min(reach) });
        }
        limits
    }

    pub fn fix(&mut self, i: usize, value: f64) {
        self.lower[i] = value;
        self.upper[i] = value;
    }

    pub fn is_inside(&self, i: usize, value: f64) -> bool {
        self.lower[i] < value && value < self.upper[i]
    }
}

#[derive(Clone, Debug)]
pub(super) struct Local {
    /// The unit of each variable.
    pub steps: Vec<f64>,
    pub gradient: Vec<f64>,
    /// That of the Lagrangian, made positive definite.
    pub hessian: Vec<f64>,
    pub constraints: Vec<Linear>,
    pub limits: Limits,
}

impl Local {
    /// The best move, with whole variables on their lattice. The merit learns its multipliers.
    pub fn plan(&self, search: &mut Search) -> Vec<f64> {
        let relaxed = self.solve(&search.merit, &self.limits);
        for (k, &multiplier) in relaxed.multipliers.iter().enumerate() {
            search.merit.learn(k, multiplier, self.exchange_rate(k));
        }
        let whole = search.movable(Kind::Whole);
        if whole.is_empty() {
            relaxed.step
        } else {
            self.onto_lattice(search, &whole, &relaxed.step)
        }
    }

    /// A move in the variables' own units.
    pub fn lengths(&self, moves: &[f64]) -> Vec<f64> {
        moves.iter().zip(&self.steps).map(|(moved, step)| moved * step).collect()
    }

    /// The fall of the merit that the model predicts.
    pub fn gain(&self, merit: &Merit, moves: &[f64]) -> f64 {
        let penalty = |moves: &[f64]| {
            let values = self.constraints.iter().map(|constraint| constraint.at(moves));
            merit.penalty(values.enumerate().map(|(k, value)| merit.violation(k, value)))
        };
        penalty(&vec![0.0; moves.len()]) - penalty(moves) - self.objective(moves)
    }

    fn objective(&self, moves: &[f64]) -> f64 {
        let mut curved = vec![0.0; moves.len()];
        multiply(&self.hessian, moves, &mut curved);
        dot(&self.gradient, moves) + 0.5 * dot(moves, &curved)
    }

    /// The objective's change over the stencil for each unit of constraint k's.
    fn exchange_rate(&self, k: usize) -> f64 {
        let curvatures = self.hessian.iter().step_by(self.steps.len() + 1);
        let objective = norm(&self.gradient) + curvatures.sum::<f64>();
        let constraint = &self.constraints[k];
        let changes = [norm(&constraint.slopes), constraint.value.abs() / MOST_MULTIPLIER, 1.0];
        objective / changes.into_iter().find(|&change| change > 0.0).unwrap_or(1.0)
    }

    /// Minimises the model within `limits`, taking every variable as continuous.
    pub fn solve(&self, merit: &Merit, limits: &Limits) -> ElasticStep {
        let normals: Vec<f64> =
            self.constraints.iter().flat_map(|own| own.slopes.clone()).collect();
        let values: Vec<f64> = self.constraints.iter().map(|own| own.value).collect();
        // No move changes a constraint without slopes, so it has no multiplier.
        let penalty = |(k, own): (usize, &Linear)| {
            if norm(&own.slopes) > 0.0 { MOST_MULTIPLIER * self.exchange_rate(k) } else { 0.0 }
        };
        let penalties: Vec<f64> = self.constraints.iter().enumerate().map(penalty).collect();
        let program = ElasticQp {
            hessian: &self.hessian,
            gradient: &self.gradient,
            lower: &limits.lower,
            upper: &limits.upper,
            normals: &normals,
            equalities: &merit.is_equality,
            guess: &[],
        };
        let solved =
            program.solver().and_then(|mut solver| solver.solve(&values, &penalties, &mut || true));
        solved.unwrap_or_else(|| ElasticStep {
            step: limits
                .lower
                .iter()
                .zip(&limits.upper)
                .map(|(low, high)| low.max(0.0).min(*high))
                .collect(),
            multipliers: vec![0.0; values.len()],
        })
    }

    /// Rounds the whole variables, and then shifts one or two at a time while that pays.
    fn onto_lattice(&self, search: &Search, whole: &[usize], relaxed: &[f64]) -> Vec<f64> {
        let is_mixed = !search.movable(Kind::Continuous).is_empty();
        let complete = |counts: &[f64]| {
            let mut limits = self.limits.clone();
            let mut moves = vec![0.0; relaxed.len()];
            for (&i, count) in whole.iter().zip(counts) {
                let least = (limits.lower[i] * self.steps[i]).round();
                let most = (limits.upper[i] * self.steps[i]).round();
                moves[i] = count.clamp(least, most) / self.steps[i];
                limits.fix(i, moves[i]);
            }
            if is_mixed { self.solve(&search.merit, &limits).step } else { moves }
        };
        let cost = |moves: &[f64]| {
            let penalty = |(k, constraint): (usize, &Linear)| {
                MOST_MULTIPLIER
                    * self.exchange_rate(k)
                    * search.merit.violation(k, constraint.at(moves))
            };
            self.objective(moves) + self.constraints.iter().enumerate().map(penalty).sum::<f64>()
        };
        let counts_of = |moves: &[f64]| -> Vec<f64> {
            whole.iter().map(|&i| (moves[i] * self.steps[i]).round()).collect()
        };
        let shifts = lattice_shifts(whole.len(), MOST_PAIRED);
        let mut best = complete(&counts_of(relaxed));
        for _ in 0..=whole.len() {
            let shifted = shifts.iter().map(|shift| {
                let mut counts = counts_of(&best);
                add_scaled(&mut counts, 1.0, shift);
                complete(&counts)
            });
            match shifted.min_by(|a, b| cost(a).total_cmp(&cost(b))) {
                Some(moves) if cost(&moves) < cost(&best) => best = moves,
                _ => break,
            }
        }
        best
    }
}

/// The moves of one of `count` variables by ±1, and of two if there are at most `most_paired`.
pub(super) fn lattice_shifts(count: usize, most_paired: usize) -> Vec<Vec<f64>> {
    let mut shifts = Vec::new();
    for i in 0..count {
        for sign in [1.0, -1.0] {
            let mut single = vec![0.0; count];
            single[i] = sign;
            for j in (0..i).filter(|_| count <= most_paired) {
                for other_sign in [1.0, -1.0] {
                    let mut pair = single.clone();
                    pair[j] = other_sign;
                    shifts.push(pair);
                }
            }
            shifts.push(single);
        }
    }
    shifts
}

/// Makes a matrix with a positive diagonal definite, by inflating that diagonal, until its least
/// eigenvalue is at least `least` when it is scaled to a unit diagonal.
pub(super) fn make_definite(matrix: &mut [f64], n: usize, least: f64) {
    /// Cholesky's factorisation cannot tell smaller eigenvalues from 0.
    const FIRST_RIDGE: f64 = 1e-13;
    let roots: Vec<f64> = matrix.iter().step_by(n + 1).map(|entry| entry.sqrt()).collect();
    let is_definite = |ridge: f64| {
        let entry = |i: usize, j: usize| {
            if i == j { 1.0 + ridge - least } else { matrix[i * n + j] / roots[i] / roots[j] }
        };
        cholesky_factor(n, entry).is_some()
    };
    let mut ridge = 0.0;
    while ridge < f64::MAX && !is_definite(ridge) {
        ridge = (2.0 * ridge).max(least).max(FIRST_RIDGE);
    }
    matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry *= 1.0 + ridge);
}
