/// The next sample size, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decision {
    /// The size for the next iteration.
    pub sample_size: usize,
    /// What led to it.
    pub reason: Reason,
}

impl Decision {
    /// A decision, for schedules of your own.
    pub fn new(sample_size: usize, reason: Reason) -> Self {
        Self { sample_size, reason }
    }
}

/// Why a schedule chose a size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// Nothing called for a change.
    Kept,
    /// The gain was larger than the noise, so fewer samples will do.
    GainAboveNoise,
    /// A smaller sample would have misjudged the last step, so the size stays.
    Safeguard,
    /// The gain was smaller than the noise.
    GainBelowNoise,
    /// The gain was negligible or not a number.
    NoProgress,
    /// The host could gain nothing more on the sample.
    Exhausted,
    /// The gradient was smaller than its own sampling error.
    GradientBelowNoise,
    /// The sample has served for the most steps allowed.
    StepLimit,
    /// The size follows a fixed plan.
    Planned,
}

impl core::fmt::Display for Reason {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.pad(self.as_str())
    }
}

impl Reason {
    /// The reason in a few words.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Kept => "kept",
            Self::GainAboveNoise => "gain above noise",
            Self::Safeguard => "decrease refused",
            Self::GainBelowNoise => "gain below noise",
            Self::NoProgress => "no progress",
            Self::Exhausted => "sample exhausted",
            Self::GradientBelowNoise => "gradient below noise",
            Self::StepLimit => "step limit",
            Self::Planned => "planned",
        }
    }
}
