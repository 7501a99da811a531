use crate::{Decision, Host, Reason, Schedule, Step, ordered};

/// Each level halves the sampling error, and all below the top hold a third of its samples.
const GROWTH: usize = 4;
/// Ends a level on which no ratio ever falls, such as one whose sample has no minimum.
const MAX_STEPS: usize = 200;
/// The passes that a noisy level may cost: less than one step on the full sample.
const PATIENCE: f64 = 0.5;
/// Below this ratio, steps are too short even to learn curvature from.
const SETTLED: f64 = 1e-6;

/// Climbs the levels N_max/4ʲ, leaving each when its gradient has sunk below the sampling error.
///
/// It reads [`Step::signal_to_noise`], r. A level ends when r ≤ 0.1 and its steps have cost half a
/// pass over the full sample, when r ≤ 10⁻⁶, when a step gains nothing, or after 200 steps.
/// Without r only the last two apply. Lingering is cheap on a small level, and there a quasi-Newton
/// method learns its curvature.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct GradientNoise {
    maximum: usize,
    levels_left: u32,
    /// Steps on the present level.
    steps: usize,
    patience: f64,
}

impl GradientNoise {
    /// Below this ratio of signal to noise, further steps fit the sample and not the problem.
    pub const NOISY: f64 = 0.1;

    /// Starts on the lowest level with at least `least` samples.
    pub fn new(least: usize, maximum: usize) -> Self {
        let (least, maximum) = ordered(least, maximum);
        let levels_left = (maximum / least).ilog(GROWTH);
        Self { maximum, levels_left, steps: 0, patience: PATIENCE }
    }

    /// Sets how many passes the first level is kept for once it is noisy; later ones get as many,
    /// up to half a pass. Use 0 when the curvature is known.
    pub fn patience(self, passes: f64) -> Self {
        Self { patience: passes, ..self }
    }

    /// Chooses the size that follows a step. It is [`next`](Schedule::next), which here needs no host.
    pub fn after(&mut self, step: Step) -> Decision {
        self.steps += 1;
        let passes = self.steps as f64 * self.sample_size() as f64 / self.maximum as f64;
        let ratio = step.signal_to_noise.unwrap_or(f64::INFINITY);
        let settled = !(ratio > SETTLED);
        let has_lingered = ratio <= Self::NOISY && passes >= self.patience;
        if !(step.decrease > 0.0) {
            self.climb(Reason::NoProgress)
        } else if settled || has_lingered {
            self.climb(Reason::GradientBelowNoise)
        } else if self.steps >= MAX_STEPS {
            self.climb(Reason::StepLimit)
        } else {
            Decision::new(self.sample_size(), Reason::Kept)
        }
    }

    /// Goes from the level N_max/4 straight to the full sample, and tells whether it was there. That
    /// level only halves the error that the full one starts with, which is not worth its cost to a
    /// method whose steps do much better.
    pub fn skip_last_level(&mut self) -> bool {
        self.levels_left == 1 && self.climb(Reason::Planned).reason != Reason::Kept
    }

    fn climb(&mut self, reason: Reason) -> Decision {
        if self.levels_left == 0 {
            return Decision::new(self.maximum, Reason::Kept);
        }
        self.levels_left -= 1;
        self.steps = 0;
        self.patience = self.patience.min(PATIENCE);
        Decision::new(self.sample_size(), reason)
    }
}

impl Schedule for GradientNoise {
    fn sample_size(&self) -> usize {
        self.maximum / GROWTH.pow(self.levels_left)
    }

    fn maximum(&self) -> usize {
        self.maximum
    }

    fn lower_bound(&self) -> usize {
        self.sample_size()
    }

    fn next<H: Host>(&mut self, step: Step, _: &mut H) -> Result<Decision, H::Error> {
        Ok(self.after(step))
    }

    fn exhausted(&mut self, _: f64) -> Decision {
        self.climb(Reason::Exhausted)
    }
}
