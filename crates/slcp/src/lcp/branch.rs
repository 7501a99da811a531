//! The last resort for small problems of any matrix class: branching on complementarity.
//!
//! A node asks for x ≥ 0 and w = Mx + q ≥ 0 with some entries held at zero, as a nonnegative least
//! squares problem. It is dropped if that has no solution, and otherwise split on a pair (xᵢ, wᵢ)
//! of which neither is zero.

use super::mixed::Mixed;
use saa_linalg::{BoxQuadratic, dot, norm};

/// The most entries of x and of all the w together.
pub(crate) const MAX_UNKNOWNS: usize = 128;
/// The nodes, times the cube of the unknowns, that a search may take: about a second.
const MAX_WORK: usize = 1 << 31;
const MAX_NODES: usize = 50_000;
/// Relative to the most negative qᵢ, the miss that the normal equations may leave in a row…
const FEASIBLE: f64 = 1e-7;
/// …and the size of an entry that counts as zero.
const ZERO: f64 = 1e-9;

/// An approximate solution of one problem with the bounds x ≥ 0, if it is small enough.
pub(super) fn solve(problem: &Mixed) -> Option<Vec<f64>> {
    let n = Some(problem.size()).filter(|n| 2 * n <= MAX_UNKNOWNS)?;
    let mut stacked = vec![0.0; n * (n + 1)];
    for (i, row) in stacked.chunks_mut(n + 1).enumerate() {
        problem.matrix.row(i).for_each(|(j, entry)| row[j] = entry);
        row[n] = problem.vector[i];
    }
    solve_together(n, &stacked)
}

/// An approximate common solution of the scenarios whose rows (Mᵢ, qᵢ) are stacked.
pub(crate) fn solve_together(n: usize, stacked: &[f64]) -> Option<Vec<f64>> {
    let equations = Equations::new(n, stacked);
    let unknowns = n + equations.constants.len();
    let lower = vec![0.0; unknowns];
    let slacks_of = |i: usize| (n + i..unknowns).step_by(n);
    // A node is the upper bounds of (x, w), each 0 or ∞.
    let mut open = vec![vec![f64::INFINITY; unknowns]];
    for _ in 0..(MAX_WORK / unknowns.pow(3)).min(MAX_NODES) {
        let upper = open.pop()?;
        let mut z = vec![0.0; unknowns];
        let Equations { gram: quadratic, linear, .. } = &equations;
        BoxQuadratic { quadratic, linear, lower: &lower, upper: &upper }.minimize(&mut z);
        if !equations.hold_at(&z) {
            continue;
        }
        let slack = |i: usize| slacks_of(i).map(|k| z[k]).fold(0.0, f64::max);
        let overlap = |i: usize| z[i].min(slack(i));
        let worst = (0..n).max_by(|&a, &b| overlap(a).total_cmp(&overlap(b)))?;
        if overlap(worst) <= ZERO * equations.scale {
            return Some((0..n).map(|i| if z[i] > slack(i) { z[i] } else { 0.0 }).collect());
        }
        let mut without_x = upper.clone();
        without_x[worst] = 0.0;
        let mut without_slack = upper;
        slacks_of(worst).for_each(|k| without_slack[k] = 0.0);
        // The nearer branch goes on top.
        if z[worst] < slack(worst) {
            open.extend([without_slack, without_x]);
        } else {
            open.extend([without_x, without_slack]);
        }
    }
    None
}

/// [M, −I] z + q = 0 for z = (x, w), with rows of M of length 1, and its normal equations.
struct Equations {
    rows: Vec<Vec<f64>>,
    constants: Vec<f64>,
    gram: Vec<f64>,
    linear: Vec<f64>,
    /// The most negative constant, which sets the size of x.
    scale: f64,
}

impl Equations {
    fn new(n: usize, stacked: &[f64]) -> Self {
        let unknowns = n + stacked.len() / (n + 1);
        let mut rows = Vec::new();
        let mut constants = Vec::new();
        for (number, given) in stacked.chunks(n + 1).enumerate() {
            let lengths = [norm(&given[..n]), given[n].abs()];
            let length = lengths.into_iter().find(|length| length.is_normal()).unwrap_or(1.0);
            let mut row: Vec<f64> = given[..n].iter().map(|entry| entry / length).collect();
            row.resize(unknowns, 0.0);
            row[n + number] = -1.0;
            rows.push(row);
            constants.push(given[n] / length);
        }
        let column = |j: usize| rows.iter().map(|row| row[j]).collect();
        let columns: Vec<Vec<f64>> = (0..unknowns).map(column).collect();
        Self {
            gram: columns.iter().flat_map(|a| columns.iter().map(|b| dot(a, b))).collect(),
            linear: columns.iter().map(|column| dot(column, &constants)).collect(),
            scale: constants.iter().map(|constant| -constant).fold(0.0, f64::max),
            rows,
            constants,
        }
    }

    fn hold_at(&self, z: &[f64]) -> bool {
        let mut misses = self.rows.iter().zip(&self.constants).map(|(row, q)| dot(row, z) + q);
        misses.all(|miss| miss.abs() <= FEASIBLE * self.scale)
    }
}
