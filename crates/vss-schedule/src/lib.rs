//! Chooses the next sample size for an optimiser that works on sample means.
//!
//! After each step, tell the schedule how much the step gained. It may ask your loop, the
//! [`Host`], for statistics at other sample sizes, and answers with the next size and a [`Reason`].
//!
//! ```
//! use vss_schedule::{At, Schedule, Statistics, Step, TwoWay};
//!
//! // A host whose noise falls like 1/√N. A real one evaluates its first N samples.
//! let mut host = |_: At, n: usize| Ok::<_, ()>(Statistics::new(1.0, 2.0 / (n as f64).sqrt()));
//! let mut schedule = TwoWay::new(3, 10_000);
//!
//! // A gain far above the noise keeps the sample small; one within it grows the sample.
//! assert_eq!(schedule.next(Step::new(50.0), &mut host)?.sample_size, 3);
//! assert_eq!(schedule.next(Step::new(0.25), &mut host)?.sample_size, 16);
//! # Ok::<(), ()>(())
//! ```
//!
//! Samples must be nested: the sample of size N is the first N of one fixed sequence. The crate
//! holds no vectors, random numbers or objective, and needs `alloc` but not `std`. With the
//! `serde` feature every schedule serialises.
#![no_std]

extern crate alloc;

mod budgeted;
mod decision;
mod gradient_noise;
mod growth;
mod host;
mod two_way;

pub use budgeted::Budgeted;
pub use decision::{Decision, Reason};
pub use gradient_noise::GradientNoise;
pub use growth::{Full, Geometric};
pub use host::{At, Host, Statistics, Step};
pub use two_way::TwoWay;

/// A policy for the sample size N.
///
/// The schedules here keep `1 ≤ lower_bound ≤ sample_size ≤ maximum`, never lower the bound, and
/// clamp arguments that lie outside their range.
pub trait Schedule {
    /// The size to use now.
    fn sample_size(&self) -> usize;

    /// The size of the full sample.
    fn maximum(&self) -> usize;

    /// The size below which the schedule will never go again.
    fn lower_bound(&self) -> usize {
        1
    }

    /// Chooses the size that follows a step. An error of the host leaves the schedule unchanged.
    fn next<H: Host>(&mut self, step: Step, host: &mut H) -> Result<Decision, H::Error>;

    /// Grows the sample, unless it is full, because nothing more can be gained on this one: the
    /// host's stopping test holds or its line search failed. `lack_of_precision` is the current ε_δ.
    fn exhausted(&mut self, lack_of_precision: f64) -> Decision;
}

/// Makes `1 ≤ first ≤ maximum` hold.
fn ordered(first: usize, maximum: usize) -> (usize, usize) {
    let maximum = maximum.max(1);
    (first.clamp(1, maximum), maximum)
}
