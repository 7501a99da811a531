//! Which rows of a scenario are active, and which have changed sides since they were folded.

use crate::bounds::Bounds;
use crate::rows::{list_flagged, vectorised};

/// The sides of one scenario's rows at a time.
pub(super) struct Sides {
    now: Vec<bool>,
    /// All false for a scenario that has not been folded.
    before: Vec<bool>,
    changed: Vec<bool>,
    listed: Vec<usize>,
}

impl Sides {
    pub fn new(n: usize) -> Self {
        Self {
            now: vec![false; n],
            before: vec![false; n],
            changed: vec![false; n],
            listed: vec![0; n],
        }
    }

    /// Takes the sides at `x`, and adds `weight` to `inactive` for each row that is not active.
    pub fn take(
        &mut self,
        bounds: &Bounds,
        x: &[f64],
        slack: &[f64],
        weight: f64,
        inactive: &mut [f64],
    ) {
        mark_active(&mut self.now, bounds, x, slack);
        self.before.fill(false);
        vectorised(
            #[inline(always)]
            || {
                for (sum, &is_active) in inactive.iter_mut().zip(&self.now) {
                    *sum += if is_active { 0.0 } else { weight };
                }
            },
        );
    }

    /// Takes the sides at the point where the scenario was folded.
    pub fn recall(&mut self, bounds: &Bounds, x: &[f64], slack: &[f64]) {
        mark_active(&mut self.before, bounds, x, slack);
    }

    /// The rows that have become active.
    pub fn entering(&mut self) -> &[usize] {
        self.list(|now, before| now & !before)
    }

    /// The rows that have ceased to be.
    pub fn leaving(&mut self) -> &[usize] {
        self.list(|now, before| before & !now)
    }

    fn list(&mut self, is_wanted: impl Fn(bool, bool) -> bool) -> &[usize] {
        for ((changed, &now), &before) in self.changed.iter_mut().zip(&self.now).zip(&self.before) {
            *changed = is_wanted(now, before);
        }
        list_flagged(&self.changed, &mut self.listed)
    }
}

fn mark_active(flags: &mut [bool], bounds: &Bounds, x: &[f64], slack: &[f64]) {
    vectorised(
        #[inline(always)]
        || {
            for ((flag, kinks), &w) in flags.iter_mut().zip(bounds.all_kinks(x)).zip(slack) {
                *flag = kinks.enclose(w);
            }
        },
    );
}
