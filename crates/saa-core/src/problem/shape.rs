use crate::arguments::check;
use crate::parallel::Chunks;
use crate::{Error, Sampling};

/// Bounds the entries of a gradient or Jacobian, of which a solver keeps some dozens.
const MAX_ENTRIES: usize = 1 << 25;
const MAX_SAMPLES: u64 = 1 << 48;

/// The sizes and abilities of a [`Problem`](crate::Problem).
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub(crate) dimension: usize,
    pub(crate) samples: usize,
    pub(crate) outputs: usize,
    pub(crate) equalities: usize,
    pub(crate) inequalities: usize,
    pub(crate) gradient: bool,
    pub(crate) curvature_cost: Option<f64>,
    pub(crate) first_smoothing: f64,
    pub(crate) last_smoothing: f64,
    pub(crate) sampling: Sampling,
    pub(crate) chunk_size: usize,
    pub(crate) long_range: Option<usize>,
    pub(crate) summed_gradients: bool,
    pub(crate) any_order: bool,
    pub(crate) terms: Option<usize>,
    pub(crate) least_sample: Option<usize>,
    pub(crate) fresh_draws: bool,
    pub(crate) convex: bool,
}

impl Shape {
    /// `dimension` variables and a full sample of `samples`, each giving one value and no gradient.
    pub fn new(dimension: usize, samples: usize) -> Self {
        Self {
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
            chunk_size: Chunks::DEFAULT_SIZE,
            long_range: None,
            summed_gradients: false,
            any_order: false,
            terms: None,
            least_sample: None,
            fresh_draws: false,
            convex: false,
        }
    }

    /// The problem computes gradients. Otherwise a solver that needs them takes differences.
    pub fn with_gradient(self) -> Self {
        Self { gradient: true, ..self }
    }

    /// The problem implements [`curvature`](crate::Problem::curvature), which takes `cost` times as
    /// long per sample as a gradient.
    pub fn with_curvature(self, cost: f64) -> Self {
        Self { curvature_cost: Some(cost), ..self }
    }

    /// The problem takes a smoothing parameter μ, which solvers lower from `first` to `last`.
    pub fn with_smoothing(self, first: f64, last: f64) -> Self {
        Self { first_smoothing: first, last_smoothing: last, ..self }
    }

    /// Each sample gives this many values, whose means go to [`combine`](crate::Problem::combine).
    pub fn with_outputs(self, outputs: usize) -> Self {
        Self { outputs, ..self }
    }

    /// Each sample gives the objective, then `equalities` values whose means must be zero, then
    /// `inequalities` values whose means must be at most zero.
    pub fn with_constraints(self, equalities: usize, inequalities: usize) -> Self {
        let outputs = equalities.saturating_add(inequalities).saturating_add(1);
        Self { outputs, equalities, inequalities, ..self }
    }

    /// The objective is a mean over a fixed number of `terms`, each of which is itself simulated
    /// with N draws, as the people of a simulated likelihood are. A [`Batch`](crate::Batch) then
    /// holds a range of terms, and N is its `sample_size`.
    pub fn with_simulated_terms(self, terms: usize) -> Self {
        Self { terms: Some(terms), ..self }
    }

    /// The most samples in one call, rounded up to a power of two. Default 256. Raise it when a
    /// sample costs much less than adding two gradients. It affects the rounding of sums.
    pub fn with_chunk_size(self, chunk_size: usize) -> Self {
        Self { chunk_size, ..self }
    }

    /// A call is dear in itself, as one into an interpreter is, so it should cover many chunks: up
    /// to `samples`, rounded up to a power of two. No bit of a value or a gradient changes.
    ///
    /// Gradients then come from [`evaluate_chunks`](crate::Problem::evaluate_chunks), and threads
    /// and ranks share whole ranges. Curvature and any other survey has one summary for each range.
    pub fn with_long_ranges(self, samples: usize) -> Self {
        Self { long_range: Some(samples), ..self }
    }

    /// A call [over a long range](Self::with_long_ranges) can give only the sum of all its gradients.
    /// A pass for gradients then takes a few equal calls of [`evaluate`](crate::Problem::evaluate),
    /// whose spread shows the sampling error, and reuses nothing from a smaller sample.
    pub fn with_summed_gradients(self) -> Self {
        Self { summed_gradients: true, ..self }
    }

    /// The problem is faster if it may take the full sample in an order of its own, as rows of data
    /// are without their shuffle. [`Batch::is_unordered`](crate::Batch::is_unordered) says when it may.
    pub fn with_any_order(self) -> Self {
        Self { any_order: true, ..self }
    }

    /// The problem makes its draws with [`Draw::sampled`](crate::Draw::sampled) and this `sampling`.
    pub fn with_sampling(self, sampling: Sampling) -> Self {
        Self { sampling, ..self }
    }

    /// The smallest sample that says something about the solution, where the default solvers start.
    pub fn with_least_sample(self, samples: usize) -> Self {
        Self { least_sample: Some(samples), ..self }
    }

    /// The problem has new draws for every [`Purpose`](crate::Purpose) and any sample index, so a
    /// solution can be judged on samples that the solver never saw.
    pub fn with_fresh_draws(self) -> Self {
        Self { fresh_draws: true, ..self }
    }

    /// Every sampled problem is convex, which makes a bound on the optimality gap rigorous.
    pub fn convex(self) -> Self {
        Self { convex: true, ..self }
    }

    /// The same samples with no gradient, curvature or convexity, for a problem that wraps another.
    pub fn values_only(self) -> Self {
        Self { gradient: false, curvature_cost: None, convex: false, ..self }
    }
}

/// What a method, or a problem that wraps another, may ask.
impl Shape {
    /// The number of variables, n.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The size of the full sample, N_max.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The number of values that each sample gives, m.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The number of outputs, after the first, whose means must be zero.
    pub fn equalities(&self) -> usize {
        self.equalities
    }

    /// The number of outputs, after the equalities, whose means must be at most zero.
    pub fn inequalities(&self) -> usize {
        self.inequalities
    }

    /// See [`with_gradient`](Self::with_gradient).
    pub fn has_gradient(&self) -> bool {
        self.gradient
    }

    /// See [`with_curvature`](Self::with_curvature).
    pub fn curvature_cost(&self) -> Option<f64> {
        self.curvature_cost
    }

    /// The first μ; 0 for a problem without smoothing.
    pub fn first_smoothing(&self) -> f64 {
        self.first_smoothing
    }

    /// The last μ; 0 for a problem without smoothing.
    pub fn last_smoothing(&self) -> f64 {
        self.last_smoothing
    }

    /// How the draws of different samples are related.
    pub fn sampling(&self) -> Sampling {
        self.sampling
    }

    /// See [`with_simulated_terms`](Self::with_simulated_terms).
    pub fn simulated_terms(&self) -> Option<usize> {
        self.terms
    }

    /// See [`with_least_sample`](Self::with_least_sample).
    pub fn least_sample(&self) -> Option<usize> {
        self.least_sample
    }

    /// See [`with_fresh_draws`](Self::with_fresh_draws).
    pub fn has_fresh_draws(&self) -> bool {
        self.fresh_draws
    }

    /// See [`convex`](Self::convex).
    pub fn is_convex(&self) -> bool {
        self.convex
    }

    /// The number of constraints.
    pub fn constraints(&self) -> usize {
        self.equalities + self.inequalities
    }

    /// The division of the samples, or of the terms.
    pub fn chunks(&self) -> Chunks {
        let size =
            if self.sampling == Sampling::Sobol { Chunks::DEFAULT_SIZE } else { self.chunk_size };
        Chunks::new(size, self.sampling.unit())
    }

    /// The division of the samples into calls: the chunks, or [long ranges](Self::with_long_ranges).
    pub fn calls(&self) -> Chunks {
        self.long_range.map_or(self.chunks(), |length| self.chunks().joined(length))
    }

    /// The calls of a pass for [summed gradients](Self::with_summed_gradients), if the problem has them.
    pub(crate) fn summed_calls(&self, samples: usize, is_unordered: bool) -> Option<Chunks> {
        /// Below this many samples, a call's own cost outweighs a better estimate of the error.
        const FEW_SAMPLES: usize = 1 << 14;
        let most = self.long_range.filter(|_| self.summed_gradients)?;
        let least = match self.outputs {
            _ if is_unordered => 1,
            1 if samples < FEW_SAMPLES => 2,
            1 => 4,
            // The spread also gives the reported standard error.
            _ => 8,
        };
        Some(Chunks::dividing(
            samples,
            samples.div_ceil(most.max(1)).max(least),
            self.sampling.unit(),
        ))
    }

    /// The usable sample size nearest above `size`, at most the full one.
    pub fn usable_size(&self, size: usize) -> usize {
        self.sampling.round(size.max(1)).min(self.samples)
    }

    /// Whether running moments give the statistics of every prefix.
    pub fn has_prefixes(&self) -> bool {
        self.terms.is_none() && self.sampling != Sampling::Sobol
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let Self { dimension: n, outputs: m, samples, .. } = *self;
        let Self { first_smoothing: first, last_smoothing: last, .. } = *self;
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
        // Sobol's replicates are the usual batches.
        let cause = format_args!("cannot be summed over long ranges with Sobol sampling");
        check(!(self.summed_gradients && self.sampling == Sampling::Sobol), "gradients", cause)?;
        check(self.terms != Some(0), "terms", format_args!("is 0, but must be at least 1"))?;
        check(
            first == 0.0 && last == 0.0 || 0.0 < last && last <= first && first.is_finite(),
            "smoothing",
            format_args!("goes from {first} to {last}, but must fall and stay above 0"),
        )
    }
}
