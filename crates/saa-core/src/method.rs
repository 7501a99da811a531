//! All that a method of your own needs, and all that ours use.
//!
//! A [`Method`] keeps [`Point`]s, asks its [`Run`] to evaluate them at a [`Precision`], and accepts
//! the ones to report. A [`Ladder`] chooses the precision. The run counts the work, keeps the budget and spreads the samples over
//! threads; a [`Solver`](crate::Solver) adds stepping, observers and checkpoints.

mod constraints;
mod ladder;
mod region;
mod run;

pub use crate::evaluation::{Derivatives, Need, Point, Precision};
pub use crate::solver::Settings;
pub use constraints::violation;
pub use ladder::Ladder;
pub use region::Region;
pub use run::Run;
pub use vss_schedule::Step;

use crate::{Batch, Error, Failure, Stop};

/// Adds a batch's contribution to a summary, in a [survey](Run::survey).
pub type Visit<'v> = dyn Fn(&Batch, &mut [f64]) -> Result<(), Failure> + Sync + 'v;

/// An algorithm that a [`Solver`](crate::Solver) can run.
///
/// A method ends its run by returning a [`Stop`]: its own verdict, or with `?` that of an
/// evaluation. If it also implements serde's traits, its runs have checkpoints.
pub trait Method: Sized {
    /// Checks that the method suits the run, and sizes its state. It evaluates nothing, and is
    /// also called before a checkpoint is restored.
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error>;

    /// Evaluates and accepts the start, which is the `x` of the run's report.
    ///
    /// It is called again when a run goes on that its time limit or an interrupt has cut short
    /// within an iteration. It should then keep the precision that the method had reached.
    fn begin(&mut self, run: &mut Run) -> Result<(), Stop>;

    /// Makes one iteration.
    fn advance(&mut self, run: &mut Run) -> Result<(), Stop>;

    /// Takes over the state read from a checkpoint. Override it to keep what is not stored.
    fn restore(&mut self, stored: Self) {
        *self = stored;
    }
}
