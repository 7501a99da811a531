//! Whether a run is still getting anywhere.

use serde::{Deserialize, Serialize};

/// Steps that improve neither value nor stationarity before a method looks for the reason.
const IDLE_STEPS: u32 = 15;
/// A step improves the value if it gains this many times the noise.
const NOISE_MARGIN: f64 = 50.0;
/// A step improves the stationarity if it leaves less than this share of the least so far.
const IMPROVEMENT: f64 = 0.9;
/// Setbacks in a row without a gain, and in all, after which a method gives up.
const FRUITLESS_SETBACKS: u32 = 3;
const MAX_SETBACKS: u32 = 100;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    least_stationarity: Option<f64>,
    idle_steps: u32,
    /// Steps since the last setback.
    steps: u64,
    /// Dead ends and failed confirmations at the present precision.
    setbacks: u32,
    /// How many of them in a row came with no gain since the one before.
    fruitless: u32,
    value_at_setback: Option<f64>,
}

impl Progress {
    /// Forgets all, because values at another precision are not comparable.
    pub fn restart(&mut self) {
        *self = Self::default();
    }

    /// Takes note of a step.
    pub fn record(&mut self, gain: f64, noise: f64, stationarity: f64) {
        let least = self.least_stationarity.unwrap_or(f64::INFINITY);
        let improved = gain > NOISE_MARGIN * noise || stationarity < IMPROVEMENT * least;
        self.idle_steps = if improved { 0 } else { self.idle_steps + 1 };
        self.least_stationarity = Some(least.min(stationarity));
        self.steps += 1;
    }

    pub fn is_idle(&self) -> bool {
        self.idle_steps >= IDLE_STEPS
    }

    /// Whether far more steps have passed than a method with the right scales would need. The wait
    /// doubles with each setback, so that a long way is not interrupted too often.
    pub fn is_slow(&self, dimension: usize) -> bool {
        const STEPS_PER_VARIABLE: u64 = 10;
        const LEAST_STEPS: u64 = 100;
        const MOST_STEPS: u64 = 2000;
        let usual = (LEAST_STEPS + STEPS_PER_VARIABLE * dimension as u64).min(MOST_STEPS);
        self.steps >= usual << self.setbacks.min(3)
    }

    /// Takes note of a setback at this value, where a change counts if it exceeds `significant`.
    pub fn record_setback(&mut self, value: f64, significant: f64) {
        let gained = self.value_at_setback.is_none_or(|before| value < before - significant);
        *self = Self {
            setbacks: self.setbacks + 1,
            fruitless: if gained { 0 } else { self.fruitless + 1 },
            value_at_setback: Some(value),
            ..Self::default()
        };
    }

    pub fn setbacks(&self) -> u32 {
        self.setbacks
    }

    /// The setbacks in a row, after the first, that came with no gain.
    pub fn fruitless(&self) -> u32 {
        self.fruitless
    }

    pub fn is_hopeless(&self) -> bool {
        self.fruitless >= FRUITLESS_SETBACKS || self.setbacks >= MAX_SETBACKS
    }
}
