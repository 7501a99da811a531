use crate::Sampling;
use crate::chunks::Chunks;
use crate::error::{Error, check};

pub(crate) const DEFAULT_CHUNK: usize = 256;
/// Bounds the entries of a gradient or Jacobian, of which a solver keeps some dozens.
const MAX_ENTRIES: usize = 1 << 25;
const MAX_SAMPLES: u64 = 1 << 48;

/// The sizes and abilities of a [`Problem`](crate::Problem).
#[derive(Clone, Debug, PartialEq)]
pub struct Shape(pub(crate) Facts);

/// The contents of a [`Shape`], whose builder methods explain each field.
#[derive(Clone, Debug, PartialEq)]
#[allow(missing_docs)]
pub struct Facts {
    pub dimension: usize,
    pub samples: usize,
    pub outputs: usize,
    pub equalities: usize,
    pub inequalities: usize,
    pub gradient: bool,
    pub curvature_cost: Option<f64>,
    pub first_smoothing: f64,
    pub last_smoothing: f64,
    pub sampling: Sampling,
    pub chunk_size: usize,
    pub terms: Option<usize>,
    pub least_sample: Option<usize>,
    pub resamples: bool,
    pub convex: bool,
}

impl Shape {
    /// `dimension` variables and a full sample of `samples`, each giving one value and no gradient.
    pub fn new(dimension: usize, samples: usize) -> Self {
        Self(Facts {
            dimension,
            samples,
            outputs: 1,
            equalities: 0,
            inequalities: 0,
            gradient: false,
            curvature_cost: None,
            first_smoothing: 0.0,
            last_smoothing: 0.0,
            sampling: Sampling::Independent,
            chunk_size: DEFAULT_CHUNK,
            terms: None,
            least_sample: None,
            resamples: false,
            convex: false,
        })
    }

    /// The problem computes gradients. Otherwise a solver that needs them takes differences.
    pub fn with_gradient(self) -> Self {
        Self(Facts { gradient: true, ..self.0 })
    }

    /// The problem implements [`curvature`](crate::Problem::curvature), which takes `cost` times as
    /// long per sample as a gradient.
    pub fn with_curvature(self, cost: f64) -> Self {
        Self(Facts { curvature_cost: Some(cost), ..self.0 })
    }

    /// The problem takes a smoothing parameter μ, which solvers lower from `first` to `last`.
    pub fn with_smoothing(self, first: f64, last: f64) -> Self {
        Self(Facts { first_smoothing: first, last_smoothing: last, ..self.0 })
    }

    /// Each sample gives this many values, whose means go to [`combine`](crate::Problem::combine).
    pub fn with_outputs(self, outputs: usize) -> Self {
        Self(Facts { outputs, ..self.0 })
    }

    /// Each sample gives the objective, then `equalities` values whose means must be zero, then
    /// `inequalities` values whose means must be at most zero.
    pub fn with_constraints(self, equalities: usize, inequalities: usize) -> Self {
        let outputs = equalities.saturating_add(inequalities).saturating_add(1);
        Self(Facts { outputs, equalities, inequalities, ..self.0 })
    }

    /// The objective is a mean over a fixed number of `terms`, each of which is itself simulated
    /// with N draws, as the people of a simulated likelihood are. A [`Batch`](crate::Batch) then
    /// holds a range of terms, and N is its `sample_size`.
    pub fn with_simulated_terms(self, terms: usize) -> Self {
        Self(Facts { terms: Some(terms), ..self.0 })
    }

    /// The most samples in one call, rounded up to a power of two. Default 256. Raise it when a
    /// sample costs much less than adding two gradients. It affects the rounding of sums.
    pub fn with_chunk_size(self, chunk_size: usize) -> Self {
        Self(Facts { chunk_size, ..self.0 })
    }

    /// The smallest sample that says something about the solution, where the default solvers start.
    pub fn with_least_sample(self, samples: usize) -> Self {
        Self(Facts { least_sample: Some(samples), ..self.0 })
    }

    /// The problem has new draws for every [`Purpose`](crate::Purpose) and any sample index, so a
    /// solution can be judged on samples that the solver never saw.
    pub fn with_fresh_draws(self) -> Self {
        Self(Facts { resamples: true, ..self.0 })
    }

    /// Every sampled problem is convex, which makes a bound on the optimality gap rigorous.
    pub fn convex(self) -> Self {
        Self(Facts { convex: true, ..self.0 })
    }

    /// The number of variables, n.
    pub fn dimension(&self) -> usize {
        self.0.dimension
    }

    /// The size of the full sample, N_max.
    pub fn samples(&self) -> usize {
        self.0.samples
    }

    #[doc(hidden)]
    pub fn facts(self) -> Facts {
        self.0
    }
}

impl Facts {
    /// The shape with these facts, for a problem that wraps another.
    pub fn shape(self) -> Shape {
        Shape(self)
    }
    /// The number of constraints.
    pub fn constraints(&self) -> usize {
        self.equalities + self.inequalities
    }

    /// The division of the samples, or of the terms.
    pub fn chunks(&self) -> Chunks {
        let size = if self.sampling == Sampling::Sobol { DEFAULT_CHUNK } else { self.chunk_size };
        Chunks::new(size, self.sampling.unit())
    }

    /// The usable sample size nearest above `size`, at most the full one.
    pub fn round(&self, size: usize) -> usize {
        self.sampling.round(size.max(1)).min(self.samples)
    }

    /// The factor α_δ from a standard error to the lack of precision.
    pub fn quantile(&self, confidence: f64) -> f64 {
        self.sampling.quantile(confidence)
    }

    /// Whether running moments give the statistics of every prefix.
    pub fn has_prefixes(&self) -> bool {
        self.terms.is_none() && self.sampling != Sampling::Sobol
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let Self { dimension: n, outputs: m, samples, .. } = *self;
        let (first, last) = (self.first_smoothing, self.last_smoothing);
        check(n > 0, "dimension", format_args!("is 0, but a problem needs a variable"))?;
        check(
            m > self.constraints(),
            "outputs",
            format_args!("is {m}, which leaves none for the objective"),
        )?;
        check(
            n.saturating_mul(m) <= MAX_ENTRIES,
            "dimension",
            format_args!("{n} variables times {m} outputs is above the limit of {MAX_ENTRIES}"),
        )?;
        check(
            (1..=MAX_SAMPLES).contains(&(samples as u64)),
            "samples",
            format_args!("is {samples}, but must be from 1 to {MAX_SAMPLES}"),
        )?;
        check(self.terms != Some(0), "terms", format_args!("is 0, but must be at least 1"))?;
        check(
            first == 0.0 && last == 0.0 || 0.0 < last && last <= first && first.is_finite(),
            "smoothing",
            format_args!("goes from {first} to {last}, but must fall and stay above 0"),
        )
    }
}
