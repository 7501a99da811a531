//! Stochastic linear complementarity problems: find x ≥ 0 with Mx + q ≥ 0 and xᵀ(Mx + q) = 0 for
//! random M and q, or come as near as possible by minimising E‖min(x, Mx + q)‖².
//!
//! ```
//! use slcp::{Options, Slcp};
//!
//! // One matrix and two scenarios of q, which x = (1, 0) solves both.
//! let problem = Slcp::dense(2, vec![2.0, 1.0, 1.0, 2.0], vec![-2.0, 3.0, -2.0, 5.0])?;
//! let solution = problem.solve(Options::default())?;
//! assert!(solution.certificate.solved);
//! assert!((solution.report.x[0] - 1.0).abs() < 1e-9);
//! # Ok::<(), slcp::Error>(())
//! ```

mod auto;
mod bounds;
mod certificate;
mod descent;
mod fold;
mod gram;
mod lcp;
mod matrix;
mod objective;
mod per_chunk;
mod random;
mod rows;
mod scenarios;
mod solve;

pub use certificate::{Certificate, Spread};
pub use matrix::SparseMatrix;
pub use random::{RandomSlcp, SlcpInstance, SlcpStream};
pub use saa_core::{CheckpointError, Error, Options, Report, Solver, Stop, Work};
pub use scenarios::{Share, Slcp};
pub use solve::{Algorithm, Solution, Strategy};
