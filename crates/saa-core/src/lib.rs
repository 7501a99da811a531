//! What every solver of sampled problems shares: the problem, its samples, and the report.
//!
//! ```
//! use saa_core::{Estimator, Expectation, Options};
//!
//! // E (x − ξ)² for a standard normal ξ is x² + 1.
//! let problem = Expectation::over_draws(1, 100_000, |x, draw| (x[0] - draw.normal()).powi(2));
//! let estimate = Estimator::new(&problem, Options::default())?.value(&[2.0], 10_000, 0.0)?;
//! assert!((estimate.value - 5.0).abs() < estimate.lack_of_precision(0.999));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Describe a problem with a closure ([`Expectation`]) or by implementing [`Problem`]. The methods
//! that a [`Solver`] runs are in `saa-solvers`, `direct-search` and `slcp`.
//!
//! The `rayon` feature adds threads, and `serde` adds checkpoints.

#[cfg(feature = "serde")]
mod checkpoint;
mod chunks;
mod draw;
mod error;
mod estimator;
mod expectation;
mod feasible;
mod gate;
mod options;
mod point;
mod problem;
mod report;
mod run;
mod shape;
mod shuffle;
mod solver;
mod stop;
mod tally;
mod vector;
mod workers;

#[cfg(feature = "serde")]
pub use checkpoint::CheckpointError;
pub use draw::{Draw, Purpose, Sampling};
pub use error::{Error, Failure};
pub use estimator::{Estimate, Estimator};
pub use expectation::Expectation;
pub use feasible::FeasibleSet;
pub use options::Options;
pub use problem::{Batch, Problem};
pub use report::{Constraints, Report, Work};
pub use shape::Shape;
pub use shuffle::Shuffle;
pub use solver::{Method, Solver};
pub use stop::Stop;

/// The machinery that this workspace's crates share. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::chunks::Chunks;
    pub use crate::draw::{normal_quantile, student_quantile};
    pub use crate::error::{check, check_finite, check_length};
    pub use crate::feasible::Region;
    pub use crate::gate::{Gate, Need};
    pub use crate::options::Settings;
    pub use crate::point::{Point, Precision};
    pub use crate::run::Run;
    pub use crate::shape::Facts;
    pub use crate::tally::{BATCHES, Moments};
    pub use crate::vector::{
        add_scaled, distance, dot, max_norm, norm, prefetch, prefetch_line, subtract, with_scratch,
    };
    pub use crate::workers::Cluster;
}
