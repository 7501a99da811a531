use crate::error::{Error, check};
use crate::workers::Cluster;
use crate::{FeasibleSet, Purpose};
use std::sync::Arc;

/// The settings that every method shares.
#[derive(Clone, Debug, Default)]
pub struct Options(pub(crate) Settings);

/// The contents of [`Options`], whose builder methods explain each field.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Settings {
    pub tolerance: Option<f64>,
    pub budget: u64,
    pub max_iterations: u64,
    pub feasible_set: FeasibleSet,
    pub threads: usize,
    pub confidence: f64,
    pub seed: u64,
    pub samples: Option<usize>,
    pub smoothing: Option<(f64, f64)>,
    pub purpose: Purpose,
    pub cluster: Option<Arc<dyn Cluster>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: None,
            budget: u64::MAX,
            max_iterations: 100_000,
            feasible_set: FeasibleSet::default(),
            threads: 0,
            confidence: 0.95,
            seed: 0,
            samples: None,
            smoothing: None,
            purpose: Purpose::Solve,
            cluster: None,
        }
    }
}

impl Options {
    /// Converges when [`Report::stationarity`](crate::Report::stationarity) is at most this, on the
    /// full sample and at the last μ. By default each method uses the test that it documents.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self(Settings { tolerance: Some(tolerance), ..self.0 })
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

    /// Keeps x in a set.
    pub fn within(self, feasible_set: FeasibleSet) -> Self {
        Self(Settings { feasible_set, ..self.0 })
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

    #[doc(hidden)]
    pub fn settings(&mut self) -> &mut Settings {
        &mut self.0
    }
}

impl Settings {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let Self { confidence, threads, .. } = *self;
        let tolerance = self.tolerance.unwrap_or(0.0);
        check(
            tolerance >= 0.0 && tolerance.is_finite(),
            "tolerance",
            format_args!("is {tolerance}, but must be finite and at least 0"),
        )?;
        check(
            confidence > 0.0 && confidence < 1.0,
            "confidence",
            format_args!("is {confidence}, but must lie between 0 and 1"),
        )?;
        check(threads <= 1024, "threads", format_args!("is {threads}, above the limit of 1024"))
    }
}
