//! From a problem's samples to the estimate at a point.

mod deadline;
mod estimator;
mod gate;
mod point;
mod raw;
mod spread;
mod summary;
mod sweep;
mod tally;

pub(crate) use deadline::Deadline;
pub use estimator::{Estimate, Estimator};
pub(crate) use gate::Gate;
pub use point::{Derivatives, Need, Point, Precision};
