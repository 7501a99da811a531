//! Linear solves by faer's in-place routines, which unlike its easier ones take `Par::Seq` and so
//! give the same bits whatever faer's global parallelism is.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::{factor, solve};
use faer::sparse::SparseColMat;
use faer::sparse::linalg::lu::{NumericLu, factorize_symbolic_lu};
use faer::{Conj, Mat, MatMut, Par};

/// Overwrites the column `side` with the solution of Aᵀx = side.
pub(super) fn solve_transposed(mut matrix: Mat<f64>, side: MatMut<f64>) {
    let n = matrix.nrows();
    let (mut order, mut inverse_order) = (vec![0usize; n], vec![0; n]);
    let room = factor::lu_in_place_scratch::<usize, f64>(n, n, Par::Seq, Default::default())
        .or(solve::solve_transpose_in_place_scratch::<usize, f64>(n, 1, Par::Seq));
    let mut room = MemBuffer::new(room);
    let stack = MemStack::new(&mut room);
    let (_, rows) = factor::lu_in_place(
        matrix.as_mut(),
        &mut order,
        &mut inverse_order,
        Par::Seq,
        stack,
        Default::default(),
    );
    solve::solve_transpose_in_place(matrix.as_ref(), matrix.as_ref(), rows, side, Par::Seq, stack);
}

/// Overwrites the column `side` with the solution of Ax = side. `None` if A is singular by its
/// pattern, or the factors do not fit the memory.
pub(super) fn solve_sparse(matrix: &SparseColMat<usize, f64>, side: MatMut<f64>) -> Option<()> {
    let symbolic = factorize_symbolic_lu(matrix.symbolic(), Default::default()).ok()?;
    let room = symbolic
        .factorize_numeric_lu_scratch::<f64>(Par::Seq, Default::default())
        .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
    let (mut room, mut numeric) = (MemBuffer::try_new(room).ok()?, NumericLu::new());
    let stack = MemStack::new(&mut room);
    symbolic
        .factorize_numeric_lu(&mut numeric, matrix.as_ref(), Par::Seq, stack, Default::default())
        .ok()?
        .solve_in_place_with_conj(Conj::No, side, Par::Seq, stack);
    Some(())
}
