//! A Gram matrix in single precision, which is twice as fast to sum and half as large to send.

use crate::rows::vectorised;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use pulp::bytemuck::{cast_slice, cast_slice_mut};

/// The rows that are worth a product.
const GATHERED_ROWS: usize = 256;

/// The lower triangle of Σ weight · vᵀv over rows v, in units of `unit`².
pub(super) struct SingleGram<'a> {
    n: usize,
    unit: f64,
    matrix: &'a mut [f32],
    added: Queue,
    removed: Queue,
    changed: bool,
}

/// Rows that wait for their product.
struct Queue {
    rows: Vec<f32>,
    sign: f32,
}

impl<'a> SingleGram<'a> {
    /// The numbers of double precision that the matrix takes.
    pub fn width(n: usize) -> usize {
        (n * n).div_ceil(2)
    }

    pub fn new(n: usize, unit: f64, matrix: &'a mut [f64]) -> Self {
        Self {
            n,
            unit,
            matrix: &mut cast_slice_mut(matrix)[..n * n],
            added: Queue { rows: Vec::new(), sign: 1.0 },
            removed: Queue { rows: Vec::new(), sign: -1.0 },
            changed: false,
        }
    }

    /// Adds these `rows` of a matrix with a weight of either sign.
    pub fn add_rows(&mut self, matrix: &[f64], rows: &[usize], weight: f64) {
        if rows.is_empty() {
            return;
        }
        self.changed = true;
        let n = self.n;
        let scale = weight.abs().sqrt() / self.unit;
        let queue = if weight > 0.0 { &mut self.added } else { &mut self.removed };
        append_single(&mut queue.rows, scale, matrix, n, rows);
        if queue.rows.len() >= GATHERED_ROWS * n {
            queue.flush(self.matrix, n);
        }
    }

    /// Adds the rows that wait, and tells whether there were any at all.
    pub fn finish(mut self) -> bool {
        self.added.flush(self.matrix, self.n);
        self.removed.flush(self.matrix, self.n);
        self.changed
    }

    /// Adds a finished matrix to one in double precision.
    pub fn add_to(sum: &mut [f64], n: usize, unit: f64, matrix: &[f64]) {
        let rows = cast_slice::<f64, f32>(matrix).chunks(n);
        vectorised(
            #[inline(always)]
            || {
                for (i, (sums, row)) in sum.chunks_mut(n).zip(rows.clone()).enumerate() {
                    for (sum, &entry) in sums.iter_mut().zip(&row[..=i]) {
                        *sum += unit * unit * f64::from(entry);
                    }
                }
            },
        );
    }
}

/// Appends these `rows` of an n × n matrix, times `scale`, in single precision.
pub(super) fn append_single(
    copies: &mut Vec<f32>,
    scale: f64,
    matrix: &[f64],
    n: usize,
    rows: &[usize],
) {
    copies.reserve(rows.len() * n);
    vectorised(
        #[inline(always)]
        || {
            for &i in rows {
                copies.extend(matrix[i * n..][..n].iter().map(|entry| (scale * entry) as f32));
            }
        },
    );
}

impl Queue {
    #[inline(never)]
    fn flush(&mut self, matrix: &mut [f32], n: usize) {
        if self.rows.is_empty() {
            return;
        }
        let columns = MatRef::from_column_major_slice(&self.rows, n, self.rows.len() / n);
        triangular::matmul(
            MatMut::from_column_major_slice_mut(matrix, n, n),
            BlockStructure::TriangularUpper,
            Accum::Add,
            columns,
            BlockStructure::Rectangular,
            columns.transpose(),
            BlockStructure::Rectangular,
            self.sign,
            Par::Seq,
        );
        self.rows.clear();
    }
}
