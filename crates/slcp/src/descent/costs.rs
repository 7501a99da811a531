//! Rough times of a pass and of a Gauss-Newton step, in nanoseconds of a present processor. They come
//! from the sizes alone, so that no decision depends on the machine.

use crate::Slcp;
use crate::fold;
use crate::matrix::Stack;

/// For an entry of a dense matrix in a pass, and for one of a sparse matrix or a row of q.
const STREAMED: f64 = 0.3;
const INDEXED: f64 = 2.0;
/// For a multiplication and an addition in a product of dense matrices.
const BLOCKED: f64 = 0.04;
/// The scenarios with matrices of their own that say something about the solution.
const FEW_SCENARIOS: usize = 4;

pub(super) struct Costs {
    /// The least sample on which a descent begins.
    pub least_size: usize,
    pass: Linear,
    newton: Linear,
}

/// A time that grows with the sample.
#[derive(Clone, Copy)]
struct Linear {
    fixed: f64,
    per_scenario: f64,
}

impl Linear {
    fn at(self, size: usize) -> f64 {
        self.fixed + self.per_scenario * size as f64
    }
}

impl Costs {
    pub fn of(problem: &Slcp) -> Self {
        let n = problem.dimension as f64;
        let row = problem.entries_per_row() as f64;
        let sparse = matches!(problem.stack(), Some(Stack::Sparse(_)));
        let product = n * row * if sparse { INDEXED } else { STREAMED };
        let gram = 0.5 * n * row * row * if sparse { INDEXED } else { BLOCKED };
        // A sparse factor is taken to be that of a grid in the plane.
        let dense_factor = n.powi(3) / 3.0 * BLOCKED;
        let factor = if sparse { dense_factor.min(n.powf(1.5) * row * row) } else { dense_factor };
        let Some(terms) = problem.terms().map(|terms| terms.len() as f64) else {
            let per_scenario = product + n * INDEXED;
            // Folding sums half of the rows, in half of the precision.
            let gram = if fold::applies(problem) { 0.25 * gram } else { gram };
            return Self {
                least_size: FEW_SCENARIOS,
                pass: Linear { fixed: 0.0, per_scenario },
                newton: Linear { fixed: factor, per_scenario: per_scenario + gram },
            };
        };
        let pass =
            Linear { fixed: terms * product, per_scenario: n * (INDEXED + terms * STREAMED) };
        let newton = Linear {
            fixed: pass.fixed + terms * gram + factor,
            per_scenario: pass.per_scenario + n * (terms + 1.0).powi(2),
        };
        // A smaller sample would save little of a step's time.
        let least_size = (newton.fixed / newton.per_scenario) as usize;
        Self { least_size: least_size.max(FEW_SCENARIOS.pow(2)), pass, newton }
    }

    pub fn pass(&self, size: usize) -> f64 {
        self.pass.at(size)
    }

    pub fn newton_step(&self, size: usize) -> f64 {
        self.newton.at(size)
    }
}
