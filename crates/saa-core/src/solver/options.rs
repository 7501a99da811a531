use super::{Interrupt, Settings};
use crate::parallel::Cluster;
use crate::{Constraint, FeasibleSet, Purpose};
use std::sync::Arc;
use std::time::Duration;

/// The settings that every method shares.
#[derive(Clone, Debug, Default)]
pub struct Options(Settings);

impl Options {
    /// Converges when [`Report::stationarity`](crate::Report::stationarity) is at most this, on the
    /// full sample and at the last μ. By default each method uses the test that it documents.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self(Settings { tolerance: Some(tolerance), ..self.0 })
    }

    /// Sets the [tolerance](Self::tolerance) unless one is set already.
    pub fn or_tolerance(self, tolerance: f64) -> Self {
        let tolerance = self.0.tolerance.unwrap_or(tolerance);
        self.tolerance(tolerance)
    }

    /// Takes back a [tolerance](Self::tolerance), so that each method uses its own test.
    pub fn without_tolerance(self) -> Self {
        Self(Settings { tolerance: None, ..self.0 })
    }

    /// States how large a change of each variable is: one that matters, but is not absurd. By
    /// default the default methods infer this from the start, the bounds and the curvature.
    /// With supplied gradients, stating it also spares them that first measurement.
    pub fn scales(self, scales: &[f64]) -> Self {
        Self(Settings { scales: Some(scales.to_vec()), ..self.0 })
    }

    /// The most sample evaluations, counted as [`Work::samples`](crate::Work::samples) is. No limit
    /// by default.
    pub fn budget(self, budget: u64) -> Self {
        Self(Settings { budget, ..self.0 })
    }

    /// The most iterations. Default 100,000.
    pub fn max_iterations(self, max_iterations: u64) -> Self {
        Self(Settings { max_iterations, ..self.0 })
    }

    /// Ends the run once this much time has passed since the first step. An iteration that is under
    /// way gets a tenth of a second to end, and is then cut short. No limit by default.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self(Settings { time_limit: Some(limit), ..self.0 })
    }

    /// Ends the run with [`Stop::Observer`](crate::Stop::Observer) while `is_interrupted` holds, as
    /// promptly as the [time limit](Self::time_limit) does. It is asked often, and on any thread.
    pub fn interrupt(self, is_interrupted: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self(Settings { interrupt: Some(Interrupt(Arc::new(is_interrupted))), ..self.0 })
    }

    /// Keeps x in a set.
    pub fn within(self, feasible_set: FeasibleSet) -> Self {
        Self(Settings { feasible_set, ..self.0 })
    }

    /// Adds a constraint that involves no sample. In the report, the multipliers of these follow
    /// those of the problem's own constraints, in the order of the calls.
    pub fn subject_to(mut self, constraint: Constraint) -> Self {
        self.0.constraints.push(constraint);
        self
    }

    /// The number of threads, which never changes a result. The default, 0, uses rayon's current
    /// pool.
    pub fn threads(self, threads: usize) -> Self {
        Self(Settings { threads, ..self.0 })
    }

    /// The level δ of the lack of precision and of confidence intervals. Default 0.95.
    pub fn confidence(self, confidence: f64) -> Self {
        Self(Settings { confidence, ..self.0 })
    }

    /// Seeds the method's own random choices. The samples are seeded by the problem. Default 0.
    pub fn seed(self, seed: u64) -> Self {
        Self(Settings { seed, ..self.0 })
    }

    /// Overrides the size of the full sample. It can exceed the problem's own only if the problem
    /// has [fresh draws](crate::Shape::with_fresh_draws).
    pub fn samples(self, samples: usize) -> Self {
        Self(Settings { samples: Some(samples), ..self.0 })
    }

    /// Overrides the first and last smoothing parameter of the problem.
    pub fn smoothing(self, first: f64, last: f64) -> Self {
        Self(Settings { smoothing: Some((first, last)), ..self.0 })
    }

    /// Works on another stream of a problem with fresh draws. Default [`Purpose::Solve`].
    pub fn purpose(self, purpose: Purpose) -> Self {
        Self(Settings { purpose, ..self.0 })
    }

    /// Shares every evaluation among the processes of a cluster, as `saa-mpi` does.
    pub fn cluster(self, cluster: Arc<dyn Cluster>) -> Self {
        Self(Settings { cluster: Some(cluster), ..self.0 })
    }

    /// Reads the options back.
    pub fn settings(&self) -> &Settings {
        &self.0
    }
}
