//! One deterministic problem, such as the mean problem LCP(E M, E q).
//!
//! [`Search`] tries the routes to a solution in turn. Each works on the problem in units of its own
//! choice and ends with a guess at the basis, whose exact solution must pass the verdict.

mod basis;
mod branch;
mod exact;
mod interior;
mod linear;
mod mixed;
mod pivoting;
mod proof;
mod route;
mod rows;
mod scaling;
mod search;
mod semismooth;
mod single;
mod standard;
mod symmetry;
mod twins;

use crate::matrix::Matrix;
use crate::scenarios::{Mean, Scenario, Slcp};
use mixed::Mixed;
use route::Workspace;
use rows::Rows;
use saa_core::method::{Precision, Run};
use saa_core::{Batch, Stop};
use saa_linalg::add_scaled;
use serde::{Deserialize, Serialize};
use twins::Twins;

pub(crate) use branch::{MAX_UNKNOWNS, solve_together};
pub(crate) use search::Search;
pub(crate) use single::Single;

/// How the search for a solution of one problem ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Outcome {
    Solved(Vec<f64>),
    /// With the y of Farkas's lemma.
    Infeasible(Vec<f64>),
    NotSolved,
}

/// What a step of one of the methods brought.
enum Progress {
    Going,
    /// A basis that is worth a try. If it fails, the method can go on.
    Guess(basis::Basis),
    LastGuess(basis::Basis),
    Spent,
}

/// A problem, with the scaled copy and the factors that the last step used.
pub(crate) struct Lcp {
    /// In the given units, with its twins merged.
    given: Mixed,
    twins: Twins,
    workspace: Option<Workspace>,
}

impl std::fmt::Debug for Lcp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Lcp").field("size", &self.given.size()).finish_non_exhaustive()
    }
}

/// The workspace is formed again when it is needed.
impl Clone for Lcp {
    fn clone(&self) -> Self {
        Self { given: self.given.clone(), twins: self.twins.clone(), workspace: None }
    }
}

impl Lcp {
    pub fn new(matrix: Matrix, vector: &[f64], lower: &[f64], upper: &[f64]) -> Self {
        let mut rows = Rows::new();
        let mut row = Vec::new();
        for i in 0..vector.len() {
            // A combination of terms names a column once for each of them.
            row.clear();
            matrix.for_each_in_row(i, |j, entry| row.push((j, entry)));
            row.sort_by_key(|&(j, _)| j);
            for same_column in row.chunk_by(|a, b| a.0 == b.0) {
                rows.push(same_column[0].0, same_column.iter().map(|(_, entry)| entry).sum());
            }
            rows.end_row();
        }
        let mut given =
            Mixed { matrix: rows, vector: vector.into(), lower: lower.into(), upper: upper.into() };
        let twins = Twins::merge(&mut given);
        Self { given, twins, workspace: None }
    }

    /// Searches to the end, or for this many steps.
    pub fn solve(&mut self, max_steps: usize) -> Outcome {
        let mut search = Search::default();
        (0..max_steps).find_map(|_| search.step(self)).unwrap_or(Outcome::NotSolved)
    }

    /// The largest share of its terms by which a row misses at `x`.
    fn relative_residual(&self, x: &[f64]) -> f64 {
        let x = self.twins.merged_point(x);
        let miss = |i: usize| {
            let slack = self.given.slack(i, &x);
            self.given.violation(i, x[i], slack.value) / slack.terms
        };
        (0..x.len()).map(miss).fold(0.0, f64::max)
    }
}

impl Slcp {
    /// A solution of the mean problem, which is formed in one counted pass.
    pub(crate) fn solve_mean(&self, run: &mut Run) -> Result<Option<Vec<f64>>, Stop> {
        let Mean { matrix, vector } = self.mean(run)?;
        let search =
            || Lcp::new(matrix.view(), &vector, self.lower(), self.upper()).solve(usize::MAX);
        Ok(match self.mean_outcome.get_or_init(search) {
            Outcome::Solved(x) => Some(x.clone()),
            Outcome::Infeasible(_) | Outcome::NotSolved => None,
        })
    }

    /// The rows (Mᵢ, qᵢ) of every scenario of positive probability, in one counted pass.
    pub(crate) fn stacked(&self, run: &mut Run) -> Result<Vec<f64>, Stop> {
        let n = self.dimension;
        let block = n * (n + 1);
        let stack = |scenario: Scenario, rows: &mut [f64]| {
            for (i, row) in rows.chunks_mut(n + 1).enumerate().filter(|_| scenario.weight > 0.0) {
                scenario.matrix.add_row(i, 1.0, &mut row[..n]);
                row[n] = scenario.vector[i];
            }
        };
        let visit = |batch: &Batch, rows: &mut [f64]| {
            for sample in batch.samples.clone() {
                let own_rows = &mut rows[sample * block..][..block];
                self.with_scenario(sample, |scenario| stack(scenario, own_rows));
            }
            Ok(())
        };
        let mut rows = vec![0.0; self.count * block];
        let precision = Precision { sample_size: self.count, smoothing: 0.0 };
        run.survey(&[], precision, rows.len(), &visit, &mut |part| {
            add_scaled(&mut rows, 1.0, part)
        })?;
        Ok(rows)
    }
}
