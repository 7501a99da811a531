use crate::{Acceptance, Trial};
use std::collections::VecDeque;

/// The constants of the paper's experiments: η, the memory M of the maximum, and the decay η̃ of
/// the average.
const PUBLISHED_FRACTION: f64 = 1e-4;
const PUBLISHED_LENGTH: usize = 10;
const PUBLISHED_DECAY: f64 = 0.85;
/// A convex function never achieves the whole linear decrease, so η must stay below 1.
const MOST_FRACTION: f64 = 0.99;
/// The slack falls with this power of k. Any power below −1 keeps its sum finite.
const SLACK_POWER: f64 = -1.1;

/// The rule f(x + αp) ≤ C + ε − η·dm(α), equation (3) of Krejić and Krklec Jerinkić,
/// "Nonmonotone line search methods with variable sample size".
///
/// A constructor picks the decrease dm, and the builder methods the reference C and the slack ε.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Rule {
    /// The fraction η of dm = −αgᵀp that must be achieved, or `None` for all of dm = α²|gᵀp|.
    armijo: Option<f64>,
    memory: Memory,
    slack: Option<Slack>,
    /// C + ε for the present iteration.
    reference: f64,
    iteration: u64,
}

/// What the reference C remembers of earlier values.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Memory {
    Maximum { length: usize, values: VecDeque<f64> },
    Average { decay: f64, weight: f64, mean: f64 },
}

impl Memory {
    /// Takes in the present value, and returns C.
    fn remember(&mut self, value: f64) -> f64 {
        match self {
            Self::Maximum { length, values } => {
                values.truncate(*length - 1);
                values.push_front(value);
                values.iter().copied().fold(value, f64::max)
            }
            Self::Average { decay, weight, mean } => {
                *weight = *decay * *weight + 1.0;
                *mean += (value - *mean) / *weight;
                mean.max(value)
            }
        }
    }
}

/// ε₀ and ε_k.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Slack {
    first: f64,
    current: f64,
}

impl Rule {
    /// The monotone rule with dm = −αgᵀp, of which the `fraction` η must be achieved.
    /// η is clamped to [0, 0.99]; with 10⁻⁴ this is the paper's B1.
    pub fn armijo(fraction: f64) -> Self {
        let fraction = if fraction > 0.0 { fraction.min(MOST_FRACTION) } else { 0.0 };
        let memory = Memory::Maximum { length: 1, values: VecDeque::new() };
        Self { armijo: Some(fraction), memory, slack: None, reference: 0.0, iteration: 0 }
    }

    /// The rule with dm = α²|gᵀp| and summable slack, which takes any direction: the paper's B2.
    pub fn any_direction() -> Self {
        Self { armijo: None, ..Self::armijo(1.0).summable_slack() }
    }

    /// The paper's rules B1 to B6 in order, with its constants. All but B1 allow a rise, which pays
    /// with a well-scaled direction such as the spectral one, and wastes steps with the gradient.
    pub fn published() -> [Self; 6] {
        [
            Self::armijo(PUBLISHED_FRACTION),
            Self::any_direction(),
            Self::any_direction().weighted_average(PUBLISHED_DECAY),
            Self::armijo(PUBLISHED_FRACTION).max_of(PUBLISHED_LENGTH),
            Self::any_direction().max_of(PUBLISHED_LENGTH),
            Self::armijo(PUBLISHED_FRACTION).weighted_average(PUBLISHED_DECAY),
        ]
    }

    /// Compares with the largest of the last `length` values (Grippo, Lampariello and Lucidi).
    pub fn max_of(mut self, length: usize) -> Self {
        self.memory = Memory::Maximum { length: length.max(1), values: VecDeque::new() };
        self
    }

    /// Compares with an average of all values, whose weights fall by `decay` (clamped to [0, 1])
    /// at each iteration (Zhang and Hager), or with the current value if that is larger.
    pub fn weighted_average(mut self, decay: f64) -> Self {
        self.memory = Memory::Average { decay: decay.clamp(0.0, 1.0), weight: 0.0, mean: 0.0 };
        self
    }

    /// Allows a rise of ε_k = max(1, |f₀|)·k^−1.1, held when the sample size has just changed.
    pub fn summable_slack(mut self) -> Self {
        self.slack = Some(Slack::default());
        self
    }
}

impl Acceptance for Rule {
    fn begin(&mut self, value: f64, resampled: bool) {
        self.reference = self.memory.remember(value);
        if let Some(slack) = &mut self.slack {
            if self.iteration == 0 {
                slack.first = value.abs().max(1.0);
                slack.current = slack.first;
            } else if !resampled {
                slack.current = slack.first * (self.iteration as f64).powf(SLACK_POWER);
            }
            self.reference += slack.current;
        }
        self.iteration += 1;
    }

    fn ceiling(&self, trial: &Trial) -> f64 {
        self.reference - self.armijo.unwrap_or(1.0) * self.decrease(trial)
    }

    fn decrease(&self, trial: &Trial) -> f64 {
        match self.armijo {
            Some(_) => trial.linear_decrease,
            None => trial.step * trial.step * trial.slope.abs(),
        }
    }

    fn needs_descent(&self) -> bool {
        self.armijo.is_some()
    }
}
