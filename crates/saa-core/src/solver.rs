use crate::run::Run;
use crate::{Error, Options, Problem, Report, Stop};
use std::fmt;
use std::ops::ControlFlow;

/// An algorithm that a [`Solver`] can run. Only this workspace's crates implement it.
pub trait Method: Sized {
    /// Checks that the method suits the run, and sizes its state. Evaluates nothing.
    #[doc(hidden)]
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error>;

    /// Evaluates and accepts the start.
    #[doc(hidden)]
    fn begin(&mut self, run: &mut Run) -> Result<(), Stop>;

    /// Makes one iteration.
    #[doc(hidden)]
    fn advance(&mut self, run: &mut Run) -> Result<(), Stop>;

    /// Takes over the state read from a checkpoint.
    #[doc(hidden)]
    fn restore(&mut self, stored: Self) {
        *self = stored;
    }
}

/// One run of a method on a problem.
pub struct Solver<'a, M> {
    pub(crate) run: Run<'a>,
    pub(crate) method: M,
    pub(crate) begun: bool,
    #[cfg(feature = "serde")]
    pub(crate) start: Vec<f64>,
    /// The fingerprint of the problem, once a checkpoint has needed it.
    #[cfg(feature = "serde")]
    pub(crate) probe: Vec<f64>,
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
            run,
            method,
            begun: false,
        })
    }

    /// Makes one iteration, and tells whether there are more. The first call evaluates the start.
    pub fn step(&mut self) -> bool {
        let Self { run, method, begun, .. } = self;
        if !matches!(run.report.stop, Stop::Running | Stop::Observer) {
            return false;
        }
        let limit = run.settings.max_iterations;
        let outcome = if !std::mem::replace(begun, true) {
            method.begin(run)
        } else if run.report.iterations >= limit {
            Err(Stop::Iterations { limit })
        } else {
            run.explain_sample("kept");
            let outcome = method.advance(run);
            run.report.iterations +=
                u64::from(matches!(outcome, Ok(()) | Err(Stop::Converged { .. })));
            outcome
        };
        let report = &mut run.report;
        (report.work, report.stop) = (run.gate.work, outcome.err().unwrap_or(Stop::Running));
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
