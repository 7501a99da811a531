//! The linear algebra of the solvers, on plain slices. Matrices are stored row by row.
//!
//! ```
//! use saa_linalg::{add_scaled, dot, norm};
//!
//! let mut x = [3.0, 0.0];
//! add_scaled(&mut x, 2.0, &[0.0, 2.0]);
//! assert_eq!((norm(&x), dot(&x, &x)), (5.0, 25.0));
//! ```
//!
//! Every function works on one thread, so its result does not depend on how many there are. The
//! caller sees to it that lengths agree. The `faer` feature adds the factorisations and the
//! quadratic programs.

#[cfg(feature = "faer")]
mod box_qp;
#[cfg(feature = "faer")]
mod eigen;
#[cfg(feature = "faer")]
mod elastic_qp;
mod matrix;
mod memory;
#[cfg(feature = "faer")]
mod symmetric;
mod vector;

#[cfg(feature = "faer")]
pub use box_qp::{BoxQuadratic, Proceed};
#[cfg(feature = "faer")]
pub use eigen::Eigen;
#[cfg(feature = "faer")]
pub use elastic_qp::{ElasticQp, ElasticSolver, ElasticStep};
pub use matrix::{add_rank_two, identity, multiply};
pub use memory::{prefetch, prefetch_line, with_scratch};
#[cfg(feature = "faer")]
pub use symmetric::{Cholesky, add_gram, cholesky_factor};
pub use vector::{add_scaled, distance, dot, max_norm, norm, subtract};
