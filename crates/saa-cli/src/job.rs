//! What every command does around its solver: options, progress, trace, checkpoints and Ctrl-C.

mod checkpoint;
mod progress;

pub use checkpoint::Definition;

use crate::args::Common;
use crate::files::{self, Existing, Fingerprint};
use crate::interrupt;
use crate::output::Output;
use crate::ranks::Ranks;
use crate::trace::Trace;
use anyhow::Result;
use checkpoint::{Checkpoint, Labels};
use progress::Progress;
use saa_core::{Method, Options, Report, Solver, Stop};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::path::PathBuf;
use std::time::Instant;

pub struct Job<'a> {
    pub common: &'a Common,
    pub ranks: &'a Ranks,
    /// What the user should know about the input.
    pub notes: Vec<String>,
    inputs: Vec<PathBuf>,
    definition: Definition,
    /// Taken when the first solver needs it, by which time the pipes have been read.
    fingerprint: Option<Fingerprint>,
    trace: Trace,
    /// The solvers run so far; an image has one for each channel.
    runs: usize,
    started: Instant,
    /// Why some file could not be written.
    errors: Vec<String>,
}

impl<'a> Job<'a> {
    /// Fails, before any work, if an output could not be written.
    pub fn new(
        common: &'a Common,
        ranks: &'a Ranks,
        inputs: Vec<PathBuf>,
        definition: Definition,
    ) -> Result<Self> {
        files::forget_reading();
        if ranks.is_root() {
            let outputs = [&common.output, &common.trace, &common.plot, &common.checkpoint];
            let outputs: Vec<_> = outputs.into_iter().filter_map(Option::as_deref).collect();
            files::check_outputs(&outputs, &inputs)?;
        }
        Ok(Self {
            common,
            ranks,
            notes: Vec::new(),
            inputs,
            definition,
            fingerprint: None,
            trace: Trace::new(common.trace.clone(), common.plot.clone())?,
            runs: 0,
            started: Instant::now(),
            errors: Vec::new(),
        })
    }

    /// The options from the command line. The clock starts here, once the input has been read.
    pub fn start(&mut self) -> Options {
        let Common { tolerance, budget, seed, threads, time_limit, .. } = *self.common;
        let mut options =
            self.ranks.spread(Options::default().seed(seed).budget(budget.unwrap_or(u64::MAX)));
        if let Some(tolerance) = tolerance {
            options = options.tolerance(tolerance);
        }
        if let Some(threads) = threads {
            options = options.threads(threads);
        }
        if let Some(limit) = time_limit {
            options = options.time_limit(limit);
        }
        // Until now there was no result to print, and Ctrl-C ended the program at once.
        interrupt::listen();
        self.started = Instant::now();
        options.interrupt(|| interrupt::presses() > 0)
    }

    /// Runs a solver to its end. `model` names whatever defines the problem besides the files; it
    /// is stored in checkpoints, so its wording must not change.
    pub fn solve<M: Method + Serialize + DeserializeOwned>(
        &mut self,
        mut solver: Solver<M>,
        model: &str,
    ) -> Result<Report> {
        self.drive(&mut solver, model)
    }

    /// The same, for a caller who needs the solver afterwards.
    pub fn drive<M: Method + Serialize + DeserializeOwned>(
        &mut self,
        solver: &mut Solver<M>,
        model: &str,
    ) -> Result<Report> {
        let mut checkpoint = self.next_checkpoint(model)?;
        if let Some(checkpoint) = &checkpoint {
            self.notes.extend(checkpoint.resume(solver, self.ranks, self.definition)?);
        }
        self.runs += 1;
        let progress = if self.ranks.is_root() {
            let has_resumed = solver.report().sample_size > 0;
            self.trace.begin(if has_resumed { Existing::Continue } else { Existing::Replace })?;
            Progress::shown()
        } else {
            checkpoint = None;
            Progress::hidden()
        };
        loop {
            let is_running = solver.step();
            let is_interrupted = interrupt::presses() > 0;
            self.trace.record(solver.report());
            progress.update(solver.report());
            let wants_saving = |own: &&mut Checkpoint| match solver.report().stop {
                Stop::Running => is_interrupted || own.is_due(),
                Stop::Converged { .. } | Stop::TimeLimit { .. } | Stop::Observer => true,
                // The state lies within an iteration, and the last save stands.
                _ => false,
            };
            if let Some(own) = checkpoint.as_mut().filter(wants_saving)
                && let Err(error) = own.save(solver)
            {
                self.errors.push(format!("{error:#}"));
                checkpoint = None;
            }
            if !is_running || is_interrupted {
                let mut report = solver.report().clone();
                if is_interrupted && matches!(report.stop, Stop::Running | Stop::Failed(_)) {
                    report.stop = Stop::Observer;
                }
                return Ok(report);
            }
        }
    }

    /// Completes the output and writes the files that were asked for. One that cannot be written
    /// makes the status 2, but the result is still printed.
    pub fn finish(mut self, mut output: Output) -> Output {
        output.set("solve_seconds", self.started.elapsed().as_secs_f64());
        if let Some(bytes) = self.ranks.bytes_received() {
            output.set("mpi_bytes_received", bytes);
        }
        output.notes = self.notes;
        if self.ranks.is_root() {
            let title = self.inputs.first().and_then(|input| input.file_name()).unwrap_or_default();
            let outcomes = [
                self.trace.finish(),
                self.trace.plot(&title.to_string_lossy()),
                self.common.output.as_deref().map_or(Ok(()), |path| output.write(path)),
            ];
            let failures = outcomes.into_iter().filter_map(Result::err);
            self.errors.extend(failures.map(|error| format!("{error:#}")));
        }
        output.errors.extend(self.errors);
        output
    }

    /// The first solver saves to the path that was given, and later ones to `PATH.1`, `PATH.2`, ….
    fn next_checkpoint(&mut self, model: &str) -> Result<Option<Checkpoint>> {
        let Common { checkpoint: Some(path), method, seed, .. } = self.common else {
            return Ok(None);
        };
        let path = match self.runs {
            0 => path.clone(),
            run => files::with_suffix(path, &format!(".{run}")),
        };
        let data = match self.fingerprint {
            Some(known) => known,
            None => *self.fingerprint.insert(Fingerprint::of(&self.inputs)?),
        };
        let run = format!("{model}; method {method}; seed {seed}");
        let labels = Labels {
            present: format!("{run}; data {:08x}; read as {:08x}", data.all, data.flags),
            older: format!("{run}; data {:08x}", data.files),
            has_piped_input: data.files != data.all,
        };
        Ok(Some(Checkpoint::new(path, labels)))
    }
}
