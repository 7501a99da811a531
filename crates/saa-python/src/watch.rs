//! What happens between the iterations of every run: the history, Ctrl-C, the user's callback,
//! progress and checkpoints.

mod record;
mod saving;

pub use record::Record;

use crate::arrays::Vector;
use crate::boundary::{Raised, detached, refusal};
use pyo3::prelude::*;
use saa_core::{Error, Method, Report, Solver, Stop};
use saving::Saving;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Without a callback, Python gets a turn only this often. Taking the GIL from a busy thread costs
/// 5 ms, and an iteration can cost microseconds.
const TURN_INTERVAL: Duration = Duration::from_millis(50);

/// The Rust side of a `_run.Watcher`.
pub struct Watch {
    watcher: Py<PyAny>,
    pub raised: Raised,
    has_callback: bool,
    /// What identifies the job in checkpoints, if it has any.
    label: Option<String>,
    /// The solvers run so far, each of which has a checkpoint of its own.
    runs: usize,
    /// The rows of `History`, one after another.
    history: Vec<f64>,
    started: Instant,
    last_turn: Instant,
}

impl Watch {
    /// Does a job without the GIL. The watcher is left with the history and with any exception,
    /// which is raised at once only if the job has no result to go with it.
    pub fn over<T: Send>(
        watcher: &Bound<PyAny>,
        raised: &Raised,
        job: impl FnOnce(&mut Self) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let py = watcher.py();
        let mut watch = Self {
            watcher: watcher.clone().unbind(),
            raised: raised.clone(),
            has_callback: !watcher.getattr("callback")?.is_none(),
            label: watcher.getattr("label")?.extract()?,
            runs: 0,
            history: Vec::new(),
            started: Instant::now(),
            last_turn: Instant::now(),
        };
        let outcome = detached(py, || job(&mut watch).map_err(refusal));
        watcher.call_method1("finish", (Vector(watch.history), raised.exception(py)))?;
        outcome.or_else(|error| raised.or(py, Err(error)))
    }

    /// Runs a solver to its end.
    pub fn drive<M: Method + Serialize + DeserializeOwned>(
        &mut self,
        solver: &mut Solver<M>,
    ) -> Result<Report, Error> {
        let mut saving = Saving::resume(self, solver)?;
        self.runs += 1;
        let report = loop {
            let running = solver.step();
            let goes_on = self.observe(solver.report(), running);
            if let Some(saving) = &mut saving {
                saving.keep(self, solver, running && goes_on);
            }
            if !running || !goes_on {
                break ending(solver.report());
            }
        };
        if let Some(saving) = saving {
            saving.finish(self);
        }
        Ok(report)
    }

    /// Runs a solver that is only a trial: it heeds Ctrl-C, and leaves no other trace.
    pub fn drive_unrecorded<M: Method>(&mut self, solver: &mut Solver<M>) -> Report {
        while solver.step() && self.give_turn(None) {}
        ending(solver.report())
    }

    /// Notes an iteration, and tells whether the run may go on.
    fn observe(&mut self, report: &Report, running: bool) -> bool {
        if !running && !report.converged() {
            return false;
        }
        self.history.extend(record::row(report, self.started.elapsed()));
        self.give_turn(Some(report))
    }

    /// Lets Python handle its signals and see the report, if it is time.
    fn give_turn(&mut self, report: Option<&Report>) -> bool {
        let is_awaited = self.has_callback && report.is_some();
        if !is_awaited && self.last_turn.elapsed() < TURN_INTERVAL {
            return !self.raised.happened();
        }
        let goes_on = self.raised.call(|py| {
            py.check_signals()?;
            let Some(report) = report else { return Ok(true) };
            self.watcher.bind(py).call_method1("observe", (Record::from(report),))?.extract()
        });
        self.last_turn = Instant::now();
        goes_on.unwrap_or(false)
    }
}

/// The report of a run that its loop has left.
fn ending(report: &Report) -> Report {
    let mut report = report.clone();
    if report.stop == Stop::Running {
        report.stop = Stop::Observer;
    }
    report
}

/// Tells whether Python has raised. Within a long iteration it also gives Python a turn to handle
/// Ctrl-C, which only the thread that has called us can.
pub fn interrupt(raised: &Raised) -> impl Fn() -> bool + Send + Sync + 'static {
    let raised = raised.clone();
    let caller = std::thread::current().id();
    let last_turn = Mutex::new(Instant::now());
    move || {
        if std::thread::current().id() == caller
            && let Ok(mut last_turn) = last_turn.lock()
            && last_turn.elapsed() >= TURN_INTERVAL
        {
            let _ = raised.call(|py| py.check_signals());
            *last_turn = Instant::now();
        }
        raised.happened()
    }
}
