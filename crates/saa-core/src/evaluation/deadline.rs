//! The time limit and the interrupt.

use crate::method::Settings;
use crate::solver::Interrupt;
use crate::{Failure, Stop};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

/// An iteration that is under way gets this long to end. A run that stops between iterations
/// resumes bit for bit, which is worth a wait that nobody notices.
const GRACE: Duration = Duration::from_millis(100);

/// The failures that carry each ending out of a pass, from any thread or rank.
const LATE: &str = "the time limit has passed";
const INTERRUPTED: &str = "the run was interrupted";

#[derive(Default)]
pub(crate) struct Deadline {
    limit: Option<Duration>,
    interrupt: Option<Interrupt>,
    /// When this process made its first step.
    started: Option<Instant>,
    /// When the interrupt was first seen in this iteration.
    interrupted: OnceLock<Instant>,
}

impl Deadline {
    /// Begins an iteration of a solver, whose first one starts the clock. Nothing but a solver's run is
    /// cut short, so what is made of its report afterwards is still completed.
    pub fn begin_iteration(&mut self, settings: &Settings) {
        self.limit = settings.time_limit;
        self.interrupt.clone_from(&settings.interrupt);
        self.started.get_or_insert_with(Instant::now);
        self.interrupted.take();
    }

    pub fn is_set(&self) -> bool {
        self.limit.is_some() || self.interrupt.is_some()
    }

    /// Fails once the run should begin no further iteration.
    pub fn check_between_iterations(&self) -> Result<(), Failure> {
        self.check(Duration::ZERO)
    }

    /// Fails once the run should give up the iteration that is under way.
    pub fn check_within_iteration(&self) -> Result<(), Failure> {
        self.check(GRACE)
    }

    fn check(&self, grace: Duration) -> Result<(), Failure> {
        if self.interrupt.as_ref().is_some_and(|interrupt| interrupt.0())
            && self.interrupted.get_or_init(Instant::now).elapsed() >= grace
        {
            return Err(Failure::new(INTERRUPTED));
        }
        match self.limit.zip(self.started) {
            Some((limit, started)) if started.elapsed() >= limit.saturating_add(grace) => {
                Err(Failure::new(LATE))
            }
            _ => Ok(()),
        }
    }

    /// The ending that a failure stands for.
    pub fn stop(&self, failure: Failure) -> Stop {
        match (failure.to_string().as_str(), self.limit) {
            (LATE, Some(limit)) => Stop::TimeLimit { seconds: limit.as_secs_f64() },
            (INTERRUPTED, _) => Stop::Observer,
            _ => Stop::Failed(failure),
        }
    }
}
