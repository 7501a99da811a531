//! When a run is stored. The watcher reads and writes the files.

use super::Watch;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use saa_core::{Error, Method, Solver, Stop};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::time::{Duration, Instant};

/// The file is written at most this often, and at the end.
const WRITE_INTERVAL: Duration = Duration::from_millis(500);
/// Solving gets at least this many times as long as copying the state does.
const SOLVING_PER_COPYING: u32 = 20;

/// An exception or a spent budget ends a run within an iteration, where it cannot be stored. So a
/// copy of the state is taken between iterations, far more often than the file is written.
pub struct Saving {
    label: String,
    run: usize,
    unwritten: Option<Vec<u8>>,
    next_copy: Instant,
    next_write: Instant,
}

impl Saving {
    /// Puts the solver where its checkpoint left off, if the job has checkpoints and there is one.
    pub fn resume<M: Method + Serialize + DeserializeOwned>(
        watch: &Watch,
        solver: &mut Solver<M>,
    ) -> Result<Option<Self>, Error> {
        let Some(label) = watch.label.clone() else { return Ok(None) };
        let run = watch.runs;
        let stored = watch.raised.call(|py| {
            watch.watcher.bind(py).call_method1("load", (run,))?.extract::<Option<Vec<u8>>>()
        });
        if let Some(bytes) = stored.map_err(|failure| Error::new("checkpoint", failure))? {
            solver.resume(&bytes, &label).map_err(|error| Error::new("checkpoint", error))?;
        }
        let now = Instant::now();
        Ok(Some(Self { label, run, unwritten: None, next_copy: now, next_write: now }))
    }

    /// Called after each step; `more` tells whether another will follow.
    pub fn keep<M: Method + Serialize + DeserializeOwned>(
        &mut self,
        watch: &Watch,
        solver: &mut Solver<M>,
        more: bool,
    ) {
        let can_go_on = matches!(
            solver.report().stop,
            Stop::Running
                | Stop::Converged { .. }
                | Stop::Iterations { .. }
                | Stop::TimeLimit { .. }
                | Stop::Observer
        );
        let clock = Instant::now();
        if can_go_on && (!more || clock >= self.next_copy) {
            self.unwritten = solver.checkpoint(&self.label).ok().or(self.unwritten.take());
            self.next_copy = Instant::now() + SOLVING_PER_COPYING * clock.elapsed();
        }
        if clock >= self.next_write && !watch.raised.happened() {
            // The exception is kept, and ends the run.
            let _ = watch.raised.call(|py| self.write(watch, py));
            self.next_write = Instant::now() + WRITE_INTERVAL;
        }
    }

    /// Writes the last copy, also after an exception.
    pub fn finish(mut self, watch: &Watch) {
        if let Err(error) = Python::attach(|py| self.write(watch, py)) {
            let _ = watch.raised.call(|_| Err::<(), _>(error));
        }
    }

    fn write(&mut self, watch: &Watch, py: Python) -> PyResult<()> {
        let Some(bytes) = self.unwritten.take() else { return Ok(()) };
        watch.watcher.bind(py).call_method1("save", (self.run, PyBytes::new(py, &bytes))).map(drop)
    }
}
