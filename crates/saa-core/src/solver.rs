//! What all methods share: options, stepping, the report and checkpoints.

#[cfg(feature = "serde")]
mod checkpoint;
mod display;
mod options;
mod report;
mod settings;
mod stop;

#[cfg(feature = "serde")]
pub use checkpoint::CheckpointError;
pub use options::Options;
pub use report::{Constraints, Report, Work};
pub(crate) use settings::Interrupt;
pub use settings::Settings;
pub use stop::Stop;

use crate::evaluation::Deadline;
use crate::method::{Method, Run};
use crate::{Error, Problem};
use std::fmt;
use std::ops::ControlFlow;

/// One run of a method on a problem.
pub struct Solver<'a, M> {
    run: Run<'a>,
    method: M,
    /// False at first, and after an iteration that was cut short.
    begun: bool,
    #[cfg(feature = "serde")]
    start: Vec<f64>,
    /// The fingerprint of the problem, once a checkpoint has needed it.
    #[cfg(feature = "serde")]
    probe: Vec<f64>,
    #[cfg(feature = "serde")]
    any_start: bool,
}

impl<M> fmt::Debug for Solver<'_, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").field("report", &self.run.report).finish_non_exhaustive()
    }
}

impl<'a, M: Method> Solver<'a, M> {
    /// Checks the arguments. After this, every ending gives a [`Report`].
    pub fn new(
        problem: &'a dyn Problem,
        start: &[f64],
        mut method: M,
        options: Options,
    ) -> Result<Self, Error> {
        let mut run = Run::new(problem, start, options)?;
        method.prepare(&mut run)?;
        Ok(Self {
            #[cfg(feature = "serde")]
            start: run.report.x.clone(),
            #[cfg(feature = "serde")]
            probe: Vec::new(),
            #[cfg(feature = "serde")]
            any_start: false,
            run,
            method,
            begun: false,
        })
    }

    /// Makes one iteration, and tells whether there are more. The first call evaluates the start.
    pub fn step(&mut self) -> bool {
        if !matches!(self.run.report.stop, Stop::Running | Stop::Observer) {
            return false;
        }
        let outcome = self.iterate();
        let report = &mut self.run.report;
        report.work = self.run.gate.work;
        report.stop = outcome.err().unwrap_or(Stop::Running);
        tracing::debug!(
            report.iterations,
            report.value,
            report.stationarity,
            report.sample_size,
            report.smoothing,
            stop = report.stop.name()
        );
        report.stop == Stop::Running
    }

    fn iterate(&mut self) -> Result<(), Stop> {
        self.run.gate.deadline.begin_iteration(&self.run.settings);
        let outcome = if self.begun {
            self.check_limits()?;
            self.advance()
        } else {
            self.method.begin(&mut self.run)
        };
        self.begun = !matches!(outcome, Err(Stop::TimeLimit { .. } | Stop::Observer));
        outcome
    }

    fn advance(&mut self) -> Result<(), Stop> {
        self.run.explain_sample("kept");
        let outcome = self.method.advance(&mut self.run);
        if matches!(outcome, Ok(()) | Err(Stop::Converged { .. })) {
            self.run.report.iterations += 1;
        }
        outcome
    }

    fn check_limits(&mut self) -> Result<(), Stop> {
        let limit = self.run.settings().max_iterations;
        if self.run.report.iterations >= limit {
            return Err(Stop::Iterations { limit });
        }
        self.run.gate.heed(Deadline::check_between_iterations)
    }

    /// The method, with whatever it has learnt.
    pub fn method(&self) -> &M {
        &self.method
    }

    /// The run so far.
    pub fn report(&self) -> &Report {
        &self.run.report
    }

    /// Runs to the end.
    pub fn solve(&mut self) -> Report {
        self.solve_with(|_| ControlFlow::Continue(()))
    }

    /// Runs to the end, showing `observer` the start and each iteration. If it breaks, the run
    /// stops with [`Stop::Observer`], and can be continued later.
    pub fn solve_with(&mut self, mut observer: impl FnMut(&Report) -> ControlFlow<()>) -> Report {
        loop {
            let running = self.step();
            if observer(&self.run.report).is_break() && running {
                self.run.report.stop = Stop::Observer;
            }
            if self.run.report.stop != Stop::Running {
                return self.run.report.clone();
            }
        }
    }
}
