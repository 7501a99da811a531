use crate::{Decision, Host, Reason, Schedule, Step, ordered};

/// The full sample at every iteration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
// Every other schedule has a `maximum` too, and must not load as this one.
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
pub struct Full {
    maximum: usize,
}

impl Full {
    /// Always `maximum` samples.
    pub fn new(maximum: usize) -> Self {
        Self { maximum: maximum.max(1) }
    }
}

impl Schedule for Full {
    fn sample_size(&self) -> usize {
        self.maximum
    }

    fn maximum(&self) -> usize {
        self.maximum
    }

    fn lower_bound(&self) -> usize {
        self.maximum
    }

    fn next<H: Host>(&mut self, _: Step, _: &mut H) -> Result<Decision, H::Error> {
        Ok(self.exhausted(0.0))
    }

    fn exhausted(&mut self, _: f64) -> Decision {
        Decision::new(self.maximum, Reason::Kept)
    }
}

/// Growth by a fixed percentage at every iteration, rounded up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Geometric {
    current: usize,
    maximum: usize,
    percent: u32,
}

impl Geometric {
    /// Grows from `first` to `maximum` by 10% an iteration, as Friedlander and Schmidt do.
    pub fn new(first: usize, maximum: usize) -> Self {
        let (current, maximum) = ordered(first, maximum);
        Self { current, maximum, percent: 10 }
    }

    /// Sets the growth, at least 1%. It is an integer because ⌈1.1 × 50⌉ is 56 in floating point.
    pub fn percent(self, percent: u32) -> Self {
        Self { percent: percent.max(1), ..self }
    }
}

impl Schedule for Geometric {
    fn sample_size(&self) -> usize {
        self.current
    }

    fn maximum(&self) -> usize {
        self.maximum
    }

    fn lower_bound(&self) -> usize {
        self.current
    }

    fn next<H: Host>(&mut self, _: Step, _: &mut H) -> Result<Decision, H::Error> {
        Ok(self.exhausted(0.0))
    }

    fn exhausted(&mut self, _: f64) -> Decision {
        let reason = if self.current < self.maximum { Reason::Planned } else { Reason::Kept };
        let grown = (self.current as u128 * (100 + u128::from(self.percent))).div_ceil(100);
        self.current = grown.min(self.maximum as u128) as usize;
        Decision::new(self.current, reason)
    }
}
