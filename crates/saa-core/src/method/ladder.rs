//! The way from a small, smooth problem to the full, sharp one, and back when a sample has misled.

use super::{Precision, Run};
use crate::{Shape, Stop};
use vss_schedule::{Budgeted, GradientNoise, Reason, Schedule, Step};

/// On the full sample, each stage divides μ by this.
const SHARPENING: f64 = 10.0;
/// A larger sample halves the sampling error, and the smoothing error should keep ahead of it.
const SHARPENING_WITH_GROWTH: f64 = 4.0;
/// A μ within this factor of the last is not worth a stage of its own.
const NEARLY_LAST: f64 = 1.5;
/// A stage at one μ ends when its stationarity has fallen to this fraction.
const STAGE_ACCURACY: f64 = 0.03;
/// A step that leaves less than this share of the stationarity is fast.
const FAST: f64 = 0.3;
/// A rise of this many standard errors is no sampling error.
const SURPRISE: f64 = 4.0;
/// A sample was fitted far too well if a larger one raises the merit by this many times its size.
const OVERFIT: f64 = 100.0;
/// The most points on the trail.
const TRAIL: usize = 8;

/// The precision (N, μ) of a run, which only rises, and the trail of the points that it has passed.
///
/// A method evaluates at the ladder's [`precision`](Self::precision), and
/// [records](Self::record) each point that it accepts. The precision rises
/// [after a step](Self::after_step) that has sunk below the sampling error, or when the method
/// finds it [exhausted](Self::raise). If the larger sample shows that the smaller one
/// [has misled](Self::has_misled) the method, it [retreats](Self::retreat) along the trail.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Ladder<S = GradientNoise> {
    schedule: S,
    smoothing: f64,
    /// The stationarity when the present precision was taken up.
    on_arrival: f64,
    /// Steps at the present precision.
    steps: u32,
    #[cfg_attr(feature = "serde", serde(default))]
    trail: Trail,
}

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
struct Trail {
    /// The start, and points spread evenly over the steps since.
    points: Vec<Vec<f64>>,
    steps: u64,
    /// How often the points have been thinned out.
    halvings: u32,
    first_merit: f64,
    /// The last point's merit, its standard error, and the size of its sample.
    merit: f64,
    error: f64,
    sample_size: usize,
    /// Whether the method went as far as that sample would take it.
    exhausted: bool,
}

impl Default for Ladder {
    fn default() -> Self {
        Self::at(GradientNoise::new(1, 1), 0.0)
    }
}

impl Default for Ladder<Budgeted> {
    fn default() -> Self {
        Self::at(Budgeted::new(1, 1), 0.0)
    }
}

impl Ladder {
    /// The levels N_max/4ʲ from the first with at least `least` samples, at the problem's first μ.
    pub fn new(run: &Run, least: usize) -> Self {
        Self::over(run, GradientNoise::new(least, run.shape().samples()))
    }

    /// The smallest sample on which a gradient says something: the problem's
    /// [own](Shape::with_least_sample), or ten samples for each variable.
    pub fn least_sample(shape: &Shape) -> usize {
        const SAMPLES_PER_VARIABLE: usize = 10;
        const FEWEST: usize = 32;
        // With more variables than the levels could ever determine, small samples still give the
        // direction of the first steps.
        const ALWAYS_CHEAP: usize = 3000;
        let most = (shape.samples() / 16).max(ALWAYS_CHEAP);
        let usual = (SAMPLES_PER_VARIABLE * shape.dimension()).clamp(FEWEST, most);
        shape.least_sample().unwrap_or(usual)
    }

    /// Raises the precision if a step from the reported point, which has led to this
    /// `stationarity`, calls for it. Tells whether it did.
    pub fn after_step(&mut self, run: &mut Run, step: Step, stationarity: f64) -> bool {
        if self.steps == 0 {
            self.on_arrival = run.report().stationarity;
        }
        self.steps += 1;
        if self.is_full(run) {
            let is_done = !self.is_final(run) && stationarity <= STAGE_ACCURACY * self.on_arrival;
            if is_done {
                self.sharpen(run, SHARPENING);
            }
            return is_done;
        }
        let reason = self.schedule.after(step).reason;
        if reason != Reason::Kept {
            run.explain_sample(reason.as_str());
            self.sharpen(run, SHARPENING_WITH_GROWTH);
            let is_fast = stationarity <= FAST * run.report().stationarity;
            // Summed gradients reuse nothing from the level below, which makes that one dearer.
            if is_fast && run.shape().summed_gradients && self.schedule.skip_last_level() {
                self.sharpen(run, SHARPENING_WITH_GROWTH);
            }
        }
        reason != Reason::Kept
    }
}

impl<S: Schedule> Ladder<S> {
    /// The sizes of any schedule, at the problem's first μ.
    pub fn over(run: &Run, schedule: S) -> Self {
        Self::at(schedule, run.shape().first_smoothing())
    }

    /// The sizes of any schedule, from this μ. With 0 the objective is never smoothed.
    pub fn at(schedule: S, smoothing: f64) -> Self {
        Self { schedule, smoothing, on_arrival: 0.0, steps: 0, trail: Trail::default() }
    }

    /// The rule for the next N.
    pub fn schedule_mut(&mut self) -> &mut S {
        &mut self.schedule
    }

    /// The present N and μ.
    pub fn precision(&self, run: &Run) -> Precision {
        let sample_size = run.shape().usable_size(self.schedule.sample_size());
        Precision { sample_size, smoothing: self.smoothing }
    }

    /// Whether N is that of the full sample.
    pub fn is_full(&self, run: &Run) -> bool {
        self.precision(run).sample_size == run.shape().samples()
    }

    /// Whether this is the top, where alone a method may converge.
    pub fn is_final(&self, run: &Run) -> bool {
        run.is_final(self.precision(run))
    }

    /// The steps taken at the present precision.
    pub fn steps(&self) -> u32 {
        self.steps
    }

    /// Raises N, or on the full sample lowers μ, because the present precision has nothing more to
    /// give. The `reason` goes into the report.
    pub fn raise(&mut self, run: &mut Run, reason: &str) {
        self.trail.exhausted = true;
        if self.is_full(run) {
            return self.sharpen(run, SHARPENING);
        }
        self.schedule.exhausted(0.0);
        run.explain_sample(reason);
        self.sharpen(run, SHARPENING_WITH_GROWTH);
    }

    /// Lowers μ to `smoothing`, but not below the problem's last: for a method that ties μ to its
    /// steps.
    pub fn lower_smoothing(&mut self, run: &Run, smoothing: f64) {
        self.smoothing = smoothing.max(run.shape().last_smoothing()).min(self.smoothing);
    }

    fn sharpen(&mut self, run: &Run, factor: f64) {
        let next = self.smoothing / factor;
        let is_nearly_last = next < NEARLY_LAST * run.shape().last_smoothing();
        self.lower_smoothing(run, if is_nearly_last { 0.0 } else { next });
        self.steps = 0;
    }
}

/// The trail. A merit is the objective, plus any penalty on violated constraints.
impl<S: Schedule> Ladder<S> {
    /// Adds the reported point, which has this merit with this standard error.
    pub fn record(&mut self, run: &Run, merit: f64, error: f64) {
        let trail = &mut self.trail;
        if trail.points.is_empty() {
            trail.first_merit = merit;
        }
        if trail.points.len() == TRAIL {
            trail.points = trail.points.drain(..).step_by(2).collect();
            trail.halvings += 1;
        }
        if trail.steps.trailing_zeros() >= trail.halvings {
            trail.points.push(run.report().x.clone());
        }
        trail.steps += 1;
        trail.merit = merit;
        trail.error = error;
        trail.sample_size = run.report().sample_size;
        trail.exhausted = false;
    }

    /// Whether the last sample has misled the method, given the `merit` of the last recorded point
    /// at the present precision. It has if that is not finite, or has risen by more than the
    /// sampling error and either undoes half of the whole gain or shows an overfit.
    pub fn has_misled(&self, run: &Run, merit: f64) -> bool {
        let trail = &self.trail;
        let rise = merit - trail.merit;
        let has_grown = self.precision(run).sample_size > trail.sample_size;
        let is_surprising = has_grown && rise > 0.0 && !(rise <= SURPRISE * trail.error);
        let undoes_most = rise > 0.5 * (trail.first_merit - trail.merit);
        let size = trail.merit.abs() + (trail.error * (trail.sample_size as f64).sqrt()).max(0.0);
        // With the problem's own curvature, an overfit is repaired in fewer passes than the trail
        // takes.
        let is_overfit =
            (trail.exhausted || rise > OVERFIT * size) && run.shape().curvature_cost().is_none();
        !merit.is_finite() || is_surprising && (undoes_most || is_overfit)
    }

    /// Finds the first point of the trail with the least merit, if that is below `ceiling` or the
    /// ceiling is NaN, and forgets the points after it. `evaluate` gives the merit of a point at the
    /// present precision, with whatever the method wants back.
    pub fn retreat<T>(
        &mut self,
        run: &mut Run,
        ceiling: f64,
        mut evaluate: impl FnMut(&mut Run, &[f64], Precision) -> Result<(f64, T), Stop>,
    ) -> Result<Option<T>, Stop> {
        let precision = self.precision(run);
        let trail = &mut self.trail;
        let mut least = if ceiling.is_nan() { f64::INFINITY } else { ceiling };
        let mut best = None;
        let mut kept = trail.points.len();
        for (index, x) in trail.points.iter().enumerate() {
            let (merit, found) = evaluate(run, x, precision)?;
            if merit < least {
                least = merit;
                best = Some(found);
                kept = index + 1;
            }
        }
        trail.points.truncate(kept);
        if kept == 1 {
            trail.steps = 1;
            trail.halvings = 0;
        }
        Ok(best)
    }
}
