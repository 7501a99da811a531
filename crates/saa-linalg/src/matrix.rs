//! Arithmetic on dense matrices, with the processor's widest vectors where the `faer` feature is on.
//! The bits are the same either way.

use crate::dot;

/// The n × n matrix `scale · I`.
pub fn identity(n: usize, scale: f64) -> Vec<f64> {
    let mut matrix = vec![0.0; n * n];
    matrix.iter_mut().step_by(n + 1).for_each(|entry| *entry = scale);
    matrix
}

/// `product = matrix · vector`.
pub fn multiply(matrix: &[f64], vector: &[f64], product: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for (product, row) in product.iter_mut().zip(matrix.chunks(vector.len().max(1))) {
                *product = dot(row, vector);
            }
        },
    );
}

/// `matrix += (a/α)·bᵀ + (c/γ)·dᵀ`, for the two terms (a, α, b) and (c, γ, d).
pub fn add_rank_two(matrix: &mut [f64], terms: [(&[f64], f64, &[f64]); 2]) {
    let [(a, alpha, b), (c, gamma, d)] = terms;
    vectorised(
        #[inline(always)]
        || {
            for ((row, a), c) in matrix.chunks_mut(b.len().max(1)).zip(a).zip(c) {
                let [first, second] = [a / alpha, c / gamma];
                for ((entry, b), d) in row.iter_mut().zip(b).zip(d) {
                    *entry = *entry + first * b + second * d;
                }
            }
        },
    );
}

#[inline(always)]
pub(crate) fn vectorised(work: impl FnOnce()) {
    #[cfg(feature = "faer")]
    pulp::Arch::new().dispatch(work);
    #[cfg(not(feature = "faer"))]
    work();
}
