//! Minimises an expectation or a large sum, on a sample that grows only as progress calls for it.
//!
//! ```
//! use saa_solvers::{Expectation, minimize};
//!
//! // The x that minimises E (exp(x) − ξ)² for an exponential ξ with mean 2 is ln 2.
//! let cost = Expectation::over_draws(1, 100_000, |x, draw| {
//!     (x[0].exp() - 2.0 * draw.exponential()).powi(2)
//! });
//! let report = minimize(&cost, &[3.0])?;
//! assert!(report.converged() && (report.x[0] - 2f64.ln()).abs() < 0.01);
//! # Ok::<(), saa_solvers::Error>(())
//! ```
//!
//! | method | for |
//! |---|---|
//! | [`QuasiNewton`] | the default, with or without bounds |
//! | [`Sqp`] | the default with constraints |
//! | [`LevenbergMarquardt`] | curve fits, through [`LeastSquares`] |
//! | [`LineSearch`] | the published methods, and combinations of your own parts |
//!
//! [`minimize`] and [`minimize_with`] pick the default. To step, observe or checkpoint a run, give
//! a method to a [`Solver`]. [`quality`] tells how good a solution is beyond its own sample.

mod complementarity;
mod confirm;
mod driver;
#[cfg(feature = "dual")]
pub mod dual;
mod gradient_check;
mod least_squares;
mod line_search;
mod measure;
mod methods;
pub mod quality;
mod steppers;

pub use complementarity::ComplementarityPenalty;
pub use gradient_check::{GradientCheck, check_gradient};
pub use least_squares::{CurveFit, LeastSquares};
pub use line_search::LineSearch;
pub use methods::{LevenbergMarquardt, QuasiNewton, Sqp};
pub use saa_core::{
    Batch, CheckpointError, Constraint, Constraints, Draw, Error, Estimate, Estimator, Expectation,
    Failure, FeasibleSet, Method, Options, Problem, Purpose, Report, Sampling, Shape, Shuffle,
    Solver, Stop, Work,
};
pub use {directions, linesearch, smoothing, vss_schedule};

/// Minimises `problem` from `start` with the default method and options.
pub fn minimize(problem: &dyn Problem, start: &[f64]) -> Result<Report, Error> {
    minimize_with(problem, start, Options::default())
}

/// Minimises a plain `function` of x, with nothing to sample.
///
/// ```
/// let valley = |x: &[f64]| (1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0] * x[0]).powi(2);
/// let report = saa_solvers::minimize_function(valley, &[-1.2, 1.0])?;
/// assert!(report.converged() && (report.x[1] - 1.0).abs() < 1e-8);
/// # Ok::<(), saa_solvers::Error>(())
/// ```
pub fn minimize_function(
    function: impl Fn(&[f64]) -> f64 + Send + Sync,
    start: &[f64],
) -> Result<Report, Error> {
    minimize(&Expectation::deterministic(start.len(), function), start)
}

/// Whether the problem or the options have constraints, so that the default method is [`Sqp`].
pub fn has_constraints(problem: &dyn Problem, options: &Options) -> bool {
    problem.shape().constraints() > 0 || !options.settings().constraints().is_empty()
}

/// Minimises `problem` with [`Sqp`] if it has constraints, and otherwise with [`QuasiNewton`].
pub fn minimize_with(
    problem: &dyn Problem,
    start: &[f64],
    options: Options,
) -> Result<Report, Error> {
    Ok(if has_constraints(problem, &options) {
        Solver::new(problem, start, Sqp::default(), options)?.solve()
    } else {
        Solver::new(problem, start, QuasiNewton::default(), options)?.solve()
    })
}
