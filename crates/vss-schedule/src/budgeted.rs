use crate::{Decision, Host, Reason, Schedule, Step, ordered};

/// Each size halves the sampling error of the one before.
const GROWTH: usize = 4;

/// Multiplies the size by 4 whenever it is [exhausted](Schedule::exhausted), as far as a budget
/// allows. A size after which the next could not be afforded takes all that there is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Budgeted {
    size: usize,
    maximum: usize,
    affordable: usize,
}

impl Budgeted {
    /// Starts with `first` samples, and with no budget.
    pub fn new(first: usize, maximum: usize) -> Self {
        let (size, maximum) = ordered(first, maximum);
        Self { size, maximum, affordable: usize::MAX }
    }

    /// Tells it the largest sample on which the budget still pays for a step.
    pub fn afford(&mut self, affordable: usize) {
        self.affordable = affordable;
    }

    /// The size that follows the present one.
    pub fn next_size(&self) -> usize {
        let Self { size, maximum, affordable } = *self;
        let is_last = affordable / (2 * GROWTH) < size;
        let is_worthwhile = affordable >= size.saturating_add(size.div_ceil(2));
        maximum.min(if is_last && is_worthwhile { affordable } else { size.saturating_mul(GROWTH) })
    }
}

impl Schedule for Budgeted {
    fn sample_size(&self) -> usize {
        self.size
    }

    fn maximum(&self) -> usize {
        self.maximum
    }

    fn lower_bound(&self) -> usize {
        self.size
    }

    fn next<H: Host>(&mut self, _: Step, _: &mut H) -> Result<Decision, H::Error> {
        Ok(Decision::new(self.size, Reason::Kept))
    }

    fn exhausted(&mut self, _: f64) -> Decision {
        let reason = if self.size < self.maximum { Reason::Exhausted } else { Reason::Kept };
        self.size = self.next_size();
        Decision::new(self.size, reason)
    }
}
