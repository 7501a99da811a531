//! Dense symmetric linear algebra on row-major slices, through faer.
//!
//! Every call says `Par::Seq`. faer's easier calls follow a global setting, by which another crate
//! of the same program could make our bits depend on the threads.

use crate::identity;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, solve};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

/// Added to a unit diagonal, in turn, until the factorisation succeeds.
const RIDGES: [f64; 5] = [1e-14, 1e-12, 1e-9, 1e-6, 1e-3];

/// Adds `weight · AᵀA` to the lower triangle of the n × n `gram`, where `rows` are those of A.
pub fn add_gram(gram: &mut [f64], n: usize, weight: f64, rows: &[f64]) {
    let transposed = MatRef::from_column_major_slice(rows, n, rows.len() / n);
    triangular::matmul(
        MatMut::from_column_major_slice_mut(gram, n, n),
        BlockStructure::TriangularUpper,
        Accum::Add,
        transposed,
        BlockStructure::Rectangular,
        transposed.transpose(),
        BlockStructure::Rectangular,
        weight,
        Par::Seq,
    );
}

/// The columns of the Cholesky factor of a symmetric n × n matrix, or `None` unless that is
/// positive definite. `entry(i, j)` is asked only for j ≤ i.
pub fn cholesky_factor(n: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Vec<f64>> {
    let mut columns = vec![0.0; n * n];
    for (j, column) in columns.chunks_mut(n.max(1)).enumerate() {
        (j..n).for_each(|i| column[i] = entry(i, j));
    }
    if !columns.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let room = factor::cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default());
    factor::cholesky_in_place(
        MatMut::from_column_major_slice_mut(&mut columns, n, n),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(room)),
        Default::default(),
    )
    .ok()?;
    // faer uses the upper triangle as scratch.
    columns.chunks_mut(n.max(1)).enumerate().for_each(|(j, column)| column[..j].fill(0.0));
    Some(columns)
}

/// The factorisation of a positive semidefinite matrix, with the least ridge that lets it succeed.
#[derive(Clone, Debug)]
pub struct Cholesky {
    factor: Vec<f64>,
    /// Scaling to a unit diagonal makes the ridge independent of the variables' units.
    scales: Vec<f64>,
}

impl Cholesky {
    /// Factorises the rows and columns `subset` of an n × n matrix. `None` if they are not finite,
    /// or far from semidefinite.
    pub fn of_subset(matrix: &[f64], n: usize, subset: &[usize]) -> Option<Self> {
        let largest = (0..n).map(|i| matrix[i * (n + 1)]).fold(0.0, f64::max);
        let fallback = if largest > 0.0 { largest } else { 1.0 };
        let scale = |&i: &usize| {
            Some(matrix[i * (n + 1)]).filter(|&d| d > 0.0).unwrap_or(fallback).sqrt().recip()
        };
        let scales: Vec<f64> = subset.iter().map(scale).collect();
        let scaled = |i: usize, j: usize| matrix[subset[j] * n + subset[i]] * scales[i] * scales[j];
        if !(0..subset.len()).all(|i| scaled(i, i).is_finite()) {
            return None;
        }
        let factor = RIDGES.into_iter().find_map(|ridge| {
            cholesky_factor(subset.len(), |i, j| if i == j { 1.0 + ridge } else { scaled(i, j) })
        })?;
        Some(Self { factor, scales })
    }

    /// Factorises a whole n × n matrix.
    pub fn new(matrix: &[f64], n: usize) -> Option<Self> {
        Self::of_subset(matrix, n, &(0..n).collect::<Vec<_>>())
    }

    /// Solves in place for each of the consecutive right-hand sides.
    pub fn solve(&self, sides: &mut [f64]) {
        let size = self.scales.len();
        if size == 0 {
            return;
        }
        let rescale = |sides: &mut [f64]| {
            sides.iter_mut().zip(self.scales.iter().cycle()).for_each(|(v, s)| *v *= s)
        };
        rescale(sides);
        solve::solve_in_place(
            MatRef::from_column_major_slice(&self.factor, size, size),
            MatMut::from_column_major_slice_mut(sides, size, sides.len() / size),
            Par::Seq,
            MemStack::new(&mut []),
        );
        rescale(sides);
    }

    /// The same for sides with all n entries, given the `subset` that was factorised. The other
    /// entries become 0.
    pub fn solve_subset(&self, subset: &[usize], n: usize, sides: &mut [f64]) {
        let mut packed: Vec<f64> =
            sides.chunks(n).flat_map(|side| subset.iter().map(|&i| side[i])).collect();
        self.solve(&mut packed);
        sides.fill(0.0);
        for (side, solved) in sides.chunks_mut(n).zip(packed.chunks(subset.len().max(1))) {
            subset.iter().zip(solved).for_each(|(&i, entry)| side[i] = *entry);
        }
    }

    /// The inverse.
    pub fn inverse(&self) -> Vec<f64> {
        let mut inverse = identity(self.scales.len(), 1.0);
        self.solve(&mut inverse);
        inverse
    }
}
