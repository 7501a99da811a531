//! When the problem's own curvature is worth its price.

use saa_core::method::Run;
use serde::{Deserialize, Serialize};

/// The last purchase.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Purchase {
    /// The sample that it was taken on.
    pub sample_size: usize,
    /// The size of the level at the time.
    pub level: usize,
    /// The sample evaluations of the run by then.
    pub work: u64,
}

impl Purchase {
    /// The sample for the next purchase on a level of this size: one that costs half a gradient,
    /// is well above the `least`, and doubles if the same level asks again.
    pub fn next_size(self, run: &Run, cost: f64, least: usize, level: usize) -> usize {
        const ABOVE_LEAST: usize = 16;
        let affordable = (level as f64 / (2.0 * cost)) as usize;
        let doubled = if self.level == level { 2 * self.sample_size } else { 0 };
        let wanted = least.saturating_mul(ABOVE_LEAST).max(affordable).max(doubled);
        run.shape().usable_size(wanted).min(level)
    }

    /// Whether steps have since cost as much as a purchase of this size would. Waiting for that
    /// keeps curvature below half of the work.
    pub fn has_earned(self, run: &Run, cost: f64, size: usize) -> bool {
        (run.work().samples - self.work) as f64 >= cost * size as f64
    }
}
