use crate::arguments::{check, check_finite};
use crate::parallel::Cluster;
use crate::{Constraint, Error, FeasibleSet, Purpose};
use std::sync::Arc;
use std::time::Duration;

const MAX_THREADS: usize = 1024;

/// Tells whether the run should stop.
#[derive(Clone)]
pub(crate) struct Interrupt(pub Arc<dyn Fn() -> bool + Send + Sync>);

impl std::fmt::Debug for Interrupt {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Interrupt")
    }
}

/// The contents of [`Options`](crate::Options), whose builder methods explain each.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) tolerance: Option<f64>,
    pub(crate) scales: Option<Vec<f64>>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) interrupt: Option<Interrupt>,
    pub(crate) budget: u64,
    pub(crate) max_iterations: u64,
    pub(crate) feasible_set: FeasibleSet,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) threads: usize,
    pub(crate) confidence: f64,
    pub(crate) seed: u64,
    pub(crate) samples: Option<usize>,
    pub(crate) smoothing: Option<(f64, f64)>,
    pub(crate) purpose: Purpose,
    pub(crate) cluster: Option<Arc<dyn Cluster>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: None,
            scales: None,
            time_limit: None,
            interrupt: None,
            budget: u64::MAX,
            max_iterations: 100_000,
            feasible_set: FeasibleSet::default(),
            constraints: Vec::new(),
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

impl Settings {
    /// The tolerance, if one was given.
    pub fn tolerance(&self) -> Option<f64> {
        self.tolerance
    }

    /// The variables' scales, if they were given. In a run there is a positive one for each.
    pub fn scales(&self) -> Option<&[f64]> {
        self.scales.as_deref()
    }

    /// The most sample evaluations; `u64::MAX` stands for no limit.
    pub fn budget(&self) -> u64 {
        self.budget
    }

    /// The most iterations.
    pub fn max_iterations(&self) -> u64 {
        self.max_iterations
    }

    /// The time limit, if one was given.
    pub fn time_limit(&self) -> Option<Duration> {
        self.time_limit
    }

    /// The feasible set.
    pub fn feasible_set(&self) -> &FeasibleSet {
        &self.feasible_set
    }

    /// The constraints that involve no sample.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// The number of threads; 0 stands for rayon's current pool.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The level δ of confidence intervals.
    pub fn confidence(&self) -> f64 {
        self.confidence
    }

    /// The seed of the method's own random choices.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The size of the full sample, if it was overridden.
    pub fn samples(&self) -> Option<usize> {
        self.samples
    }

    /// The stream of draws.
    pub fn purpose(&self) -> Purpose {
        self.purpose
    }

    /// The processes that share the evaluations, if there are several.
    pub fn cluster(&self) -> Option<&dyn Cluster> {
        self.cluster.as_deref()
    }

    pub(crate) fn validate(&self, dimension: usize) -> Result<(), Error> {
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
        self.constraints.iter().try_for_each(|constraint| constraint.validate(dimension))?;
        if let Some(scales) = &self.scales {
            check_finite("scales", scales, dimension)?;
            for (i, scale) in scales.iter().enumerate() {
                let cause = format_args!("entry {i} is {scale}, but must be above 0");
                check(scale.is_normal() && *scale > 0.0, "scales", cause)?;
            }
        }
        let cause = format_args!("is {threads}, above the limit of {MAX_THREADS}");
        check(threads <= MAX_THREADS, "threads", cause)
    }
}
