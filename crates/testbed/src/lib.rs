//! Test problems with known answers, and the measures by which solvers are compared on them.
//!
//! ```
//! use testbed::RandomSlcp;
//!
//! let instance = RandomSlcp::new(100, 20).sigma(10.0).generate(1)?;
//! let planted = instance.planted.clone();
//! let found = instance.into_problem()?.solve(Default::default())?.report.x;
//! assert!(found.iter().zip(planted).all(|(found, planted)| (found - planted).abs() < 1e-6));
//! # Ok::<(), saa_core::Error>(())
//! ```

pub mod applications;
mod derivative_free;
mod hock_schittkowski;
mod large;
mod more_garbow_hillstrom;
pub mod profile;
pub mod simulations;

pub use derivative_free::{BlackBox, SparseCensored, derivative_free_problems};
pub use hock_schittkowski::{
    InequalityProblem, Judgement, Scale, hock_schittkowski, inequality_problems, kkt_residual,
};
pub use large::{LogisticData, large_problems};
pub use more_garbow_hillstrom::{noisy_problems, noisy_problems_in};
pub use slcp::{RandomSlcp, SlcpInstance};

use saa_core::Problem;

/// A named problem with its customary start.
#[non_exhaustive]
#[derive(Debug)]
pub struct Case {
    /// The name in the literature.
    pub name: String,
    /// The problem.
    pub problem: Box<dyn Problem + Send>,
    /// The start.
    pub start: Vec<f64>,
}

impl Case {
    fn new(name: impl Into<String>, problem: impl Problem + Send + 'static, start: &[f64]) -> Self {
        Self { name: name.into(), problem: Box::new(problem), start: start.to_vec() }
    }
}
