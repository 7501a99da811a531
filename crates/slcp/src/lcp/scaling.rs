//! Choosing units. Scaling the rows or the variables by positive numbers changes no solution, but
//! decides what a start of 1 and a regularisation of 10⁻⁸ mean.

use super::mixed::Mixed;
use super::rows::Rows;
use super::symmetry::{self, Sign};
use serde::{Deserialize, Serialize};

/// Passes that bring the geometric mean of each row and column to 1. They undo bad units better
/// than norms do, which see only the largest entries.
const GEOMETRIC_PASSES: usize = 8;
/// The most passes of Ruiz's method, which brings each row's and column's norm to 1.
const RUIZ_PASSES: usize = 10;
/// Norms within this factor of 1 are near enough.
const BALANCED: f64 = 2.0;

/// What a scaling aims at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Scaling {
    /// The symmetric form if M has one, and otherwise `Separate`.
    Symmetric,
    /// Rows and columns each by their own factors.
    Separate,
    /// The same, from rows in which |qᵢ| = 1. This also evens out units that vary slowly along a
    /// chain of variables, but takes over any unevenness of q.
    Anchored,
    /// Row i and column i by the same factor, which keeps a monotone M monotone.
    Congruent,
}

/// A problem in better units.
#[derive(Debug)]
pub(super) struct Scaled {
    pub problem: Mixed,
    /// What each row was multiplied by. It is negative only for the row of a free variable.
    pub row_scales: Vec<f64>,
    /// What 1 of each scaled variable is in the given units.
    pub units: Vec<f64>,
    /// The signs of the rows that make the matrix symmetric, in the symmetric form.
    pub signs: Option<Vec<Sign>>,
}

impl Scaled {
    pub fn new(given: &Mixed, scaling: Scaling) -> Self {
        let ones = vec![1.0; given.size()];
        let mut scaled =
            Self { problem: given.clone(), row_scales: ones.clone(), units: ones, signs: None };
        match scaling {
            Scaling::Symmetric if scaled.symmetrise() => {}
            Scaling::Symmetric => return Self::new(given, Scaling::Separate),
            Scaling::Anchored => {
                scaled.anchor();
                scaled.equilibrate(scaling);
            }
            Scaling::Separate | Scaling::Congruent => scaled.equilibrate(scaling),
        }
        scaled.normalise_vector();
        scaled
    }

    pub fn to_scaled(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.units).map(|(x, unit)| x / unit).collect()
    }

    /// The point in the given units, within the bounds and exactly on those that it touches.
    pub fn to_given(&self, x: &[f64], given: &Mixed) -> Vec<f64> {
        let entry = |i: usize| match x[i] {
            value if value <= self.problem.lower[i] => given.lower[i],
            value if value >= self.problem.upper[i] => given.upper[i],
            value => given.clamp(i, value * self.units[i]),
        };
        (0..x.len()).map(entry).collect()
    }

    fn apply(&mut self, rows: &[f64], columns: &[f64]) {
        let problem = &mut self.problem;
        problem.matrix.scale(rows, columns);
        for i in 0..problem.size() {
            problem.vector[i] *= rows[i];
            problem.lower[i] /= columns[i];
            problem.upper[i] /= columns[i];
            self.row_scales[i] *= rows[i];
            self.units[i] *= columns[i];
        }
    }

    /// Tells whether the symmetric form was reached.
    fn symmetrise(&mut self) -> bool {
        let Some(found) = symmetry::symmetriser(&self.problem) else { return false };
        self.apply(&found.row_scales, &vec![1.0; found.signs.len()]);
        self.equilibrate(Scaling::Congruent);
        if !symmetry::may_be_quasidefinite(&self.problem.matrix, &found.signs) {
            return false;
        }
        self.signs = Some(found.signs);
        true
    }

    /// Scales each row by its qᵢ, and then each column by its largest entry.
    fn anchor(&mut self) {
        let ones = vec![1.0; self.problem.size()];
        let inverse = |q: &f64| inverse_root(q.abs()).powi(2);
        self.apply(&self.problem.vector.iter().map(inverse).collect::<Vec<_>>(), &ones);
        let roots = ruiz_factors(&self.problem.matrix, Scaling::Separate).columns;
        self.apply(&ones, &roots.iter().map(|root| root * root).collect::<Vec<_>>());
    }

    fn equilibrate(&mut self, scaling: Scaling) {
        let diagonal = self.problem.matrix.diagonal();
        if scaling == Scaling::Congruent && diagonal.iter().all(|&entry| entry > 0.0) {
            let factors: Vec<f64> = diagonal.iter().map(|&entry| inverse_root(entry)).collect();
            self.apply(&factors, &factors);
        } else {
            let factors = geometric_factors(&self.problem.matrix).shared_if(scaling);
            self.apply(&factors.rows, &factors.columns);
        }
        for _ in 0..RUIZ_PASSES {
            let factors = ruiz_factors(&self.problem.matrix, scaling);
            let near_one = |factor: &f64| (1.0 / BALANCED..=BALANCED).contains(&factor.powi(2));
            if factors.rows.iter().chain(&factors.columns).all(near_one) {
                break;
            }
            self.apply(&factors.rows, &factors.columns);
        }
    }

    /// Scales x and q together, in each set of variables that is independent of the others, so that
    /// the largest violation at the origin is 1. An entry of q that holds its variable at a bound
    /// has no say, however large it is.
    fn normalise_vector(&mut self) {
        let problem = &self.problem;
        let group = independent_groups(&problem.matrix);
        let origin = problem.origin();
        let mut push = vec![0.0f64; problem.size()];
        for (i, slack) in problem.slacks(&origin).into_iter().enumerate() {
            push[group[i]] = push[group[i]].max(problem.violation(i, origin[i], slack));
        }
        let unit = |&group: &usize| if push[group].is_normal() { push[group] } else { 1.0 };
        let units: Vec<f64> = group.iter().map(unit).collect();
        let inverses: Vec<f64> = units.iter().map(|unit| unit.recip()).collect();
        self.apply(&inverses, &units);
    }
}

struct Factors {
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Factors {
    /// For a congruent scaling, gives row i and column i the geometric mean of their factors.
    fn shared_if(self, scaling: Scaling) -> Self {
        if scaling != Scaling::Congruent {
            return self;
        }
        let means = self.rows.iter().zip(&self.columns).map(|(r, c)| r.sqrt() * c.sqrt());
        let rows: Vec<f64> = means.collect();
        Self { columns: rows.clone(), rows }
    }
}

fn inverse_root(size: f64) -> f64 {
    if size.is_normal() { size.sqrt().recip() } else { 1.0 }
}

fn ruiz_factors(matrix: &Rows, scaling: Scaling) -> Factors {
    let mut rows = vec![0.0f64; matrix.size()];
    let mut columns = vec![0.0f64; matrix.size()];
    for (i, largest) in rows.iter_mut().enumerate() {
        for (j, entry) in matrix.row(i) {
            *largest = largest.max(entry.abs());
            columns[j] = columns[j].max(entry.abs());
        }
    }
    if scaling == Scaling::Congruent {
        rows.iter_mut().zip(&columns).for_each(|(row, column)| *row = row.max(*column));
        columns.clone_from(&rows);
    }
    let factors = |norms: Vec<f64>| norms.into_iter().map(inverse_root).collect();
    Factors { rows: factors(rows), columns: factors(columns) }
}

/// Alternating least squares on Σ (log |Mᵢⱼ| + log rᵢ + log cⱼ)², after Curtis and Reid, "On the
/// automatic scaling of matrices for Gaussian elimination".
fn geometric_factors(matrix: &Rows) -> Factors {
    let n = matrix.size();
    let mut row_logs = vec![0.0; n];
    let mut column_logs = vec![0.0; n];
    let mut column_counts = vec![0.0f64; n];
    for (i, row_log) in row_logs.iter_mut().enumerate() {
        for (j, entry) in matrix.row(i) {
            let log = entry.abs().ln();
            *row_log += log;
            column_logs[j] += log;
            column_counts[j] += 1.0;
        }
    }
    let mut rows = vec![0.0; n];
    let mut columns = vec![0.0; n];
    // Where every row meets most columns, the second pass has nothing left to do.
    for _ in 0..if matrix.is_dense() { 2 } else { GEOMETRIC_PASSES } {
        let mut column_sums = column_logs.clone();
        for i in 0..n {
            let count = (matrix.starts[i + 1] - matrix.starts[i]).max(1) as f64;
            let sum: f64 = matrix.row(i).map(|(j, _)| columns[j]).sum();
            rows[i] = -(row_logs[i] + sum) / count;
            matrix.row(i).for_each(|(j, _)| column_sums[j] += rows[i]);
        }
        for j in 0..n {
            columns[j] = -column_sums[j] / column_counts[j].max(1.0);
        }
    }
    let factor = |log: f64| if log.exp().is_normal() { log.exp() } else { 1.0 };
    let factors = |logs: Vec<f64>| logs.into_iter().map(factor).collect();
    Factors { rows: factors(rows), columns: factors(columns) }
}

/// For each variable, one member of its connected component in the graph of the matrix.
fn independent_groups(matrix: &Rows) -> Vec<usize> {
    fn root(parents: &mut [usize], mut i: usize) -> usize {
        while parents[i] != i {
            parents[i] = parents[parents[i]];
            i = parents[i];
        }
        i
    }
    let mut parents: Vec<usize> = (0..matrix.size()).collect();
    for i in 0..matrix.size() {
        let own = root(&mut parents, i);
        for (j, _) in matrix.row(i) {
            let other = root(&mut parents, j);
            parents[other] = own;
        }
    }
    (0..matrix.size()).map(|i| root(&mut parents, i)).collect()
}
