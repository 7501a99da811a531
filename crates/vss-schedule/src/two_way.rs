use crate::{At, Decision, Host, Reason, Schedule, Step, ordered};
use alloc::collections::BTreeMap;

/// The rule of Krejić and Krklec Jerinkić, which moves N both ways until the gain of a step
/// matches the lack of precision.
///
/// It has three parts. The *candidate* is the nearest N with dm ≈ d·ε_δ(N), or the maximum if dm is
/// below a fraction ν₁ of that. The *safeguard* refuses a decrease if the smaller sample would have
/// misjudged the last step. The *lower bound* rises to a size that is taken up again without enough
/// gain since its last use, which ends any oscillation.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct TwoWay {
    current: usize,
    lower_bound: usize,
    maximum: usize,
    /// d.
    balance: f64,
    /// ν₁.
    jump: f64,
    /// Whether ε_δ(N) has the weight N_k/N.
    weighted: bool,
    safeguard: bool,
    /// Whether an exhausted sample without variance grows by one, and not to the maximum.
    creep: bool,
    iteration: u64,
    /// Whether `current` has yet to serve for a step.
    fresh: bool,
    /// For each size, the iteration h(k) at which it last came into use, and its objective then.
    uses: BTreeMap<usize, (u64, f64)>,
}

impl TwoWay {
    /// The rule of "Nonmonotone line search methods with variable sample size": d = ½, ν₁ = 0.1.
    pub fn new(first: usize, maximum: usize) -> Self {
        let (first, maximum) = ordered(first, maximum);
        Self {
            current: first,
            lower_bound: first,
            maximum,
            balance: 0.5,
            jump: 0.1,
            weighted: false,
            safeguard: true,
            creep: false,
            iteration: 0,
            fresh: true,
            uses: BTreeMap::new(),
        }
    }

    /// The variant of Krejić, Krklec Jerinkić and Rapajić for complementarity problems:
    /// ν₁ = 1/√N_max, and an exhausted sample that shows no variance grows by one.
    pub fn complementarity(first: usize, maximum: usize) -> Self {
        let rule = Self::new(first, maximum);
        Self { jump: 1.0 / libm::sqrt(rule.maximum as f64), creep: true, ..rule }
    }

    /// The variant of Krejić, Krklec Jerinkić and Rožnjik for equality constraints: ε_δ(N) has the
    /// weight N_k/N, d = 1, ν₁ = 1/√N_max, and there is no safeguard. The host's statistics are
    /// those of the infeasibility.
    pub fn weighted(first: usize, maximum: usize) -> Self {
        let rule = Self::complementarity(first, maximum);
        Self { balance: 1.0, weighted: true, safeguard: false, creep: false, ..rule }
    }

    /// Sets d, the share of the lack of precision that a step should gain.
    pub fn balance(self, balance: f64) -> Self {
        Self { balance: balance.max(0.0), ..self }
    }

    /// Sets ν₁: a gain below this fraction of the target sends N to the maximum.
    pub fn jump_below(self, fraction: f64) -> Self {
        Self { jump: fraction.max(0.0), ..self }
    }

    /// Turns the safeguard on or off.
    pub fn safeguard(self, safeguard: bool) -> Self {
        Self { safeguard, ..self }
    }

    /// N⁺: the nearest size at which the gain matches the target d·ε_δ(N).
    fn candidate<H: Host>(&self, gain: f64, host: &mut H) -> Result<Decision, H::Error> {
        let mut target = |n: usize| {
            let weight = if self.weighted { self.current as f64 / n as f64 } else { 1.0 };
            Ok(self.balance * weight * host.statistics(At::Before, n)?.lack_of_precision)
        };
        let mut n = self.current;
        if !(gain > 0.0 && gain >= self.jump * target(n)?) {
            return Ok(Decision::new(self.maximum, Reason::NoProgress));
        }
        if gain > target(n)? {
            while n > self.lower_bound && gain > target(n)? {
                n -= 1;
            }
            return Ok(Decision::new(n, Reason::GainAboveNoise));
        }
        while n < self.maximum && gain < target(n)? {
            n += 1;
        }
        Ok(Decision::new(n, Reason::GainBelowNoise))
    }

    /// Whether `smaller` samples see nearly the same gain in the last step. A ratio 0/0 does not.
    fn agrees<H: Host>(&self, smaller: usize, host: &mut H) -> Result<bool, H::Error> {
        let mut gain =
            |n| Ok(host.statistics(At::Before, n)?.value - host.statistics(At::After, n)?.value);
        let disagreement = (gain(smaller)? / gain(self.current)? - 1.0).abs();
        Ok(disagreement < (self.current - smaller) as f64 / self.current as f64)
    }

    /// Whether the size `larger` was used before and has gained too little since.
    fn stagnates<H: Host>(&self, larger: usize, host: &mut H) -> Result<bool, H::Error> {
        let Some(&(last_use, value_then)) = self.uses.get(&larger) else { return Ok(false) };
        let earlier = host.revisit(larger)?.unwrap_or(value_then);
        let now = host.statistics(At::After, larger)?;
        let iterations = self.iteration + 1 - last_use;
        let mean_gain = (earlier - now.value) / iterations as f64;
        let share = larger as f64 / self.maximum as f64;
        Ok(!(mean_gain >= share * now.lack_of_precision))
    }

    fn adopt(&mut self, decision: Decision) -> Decision {
        self.iteration += 1;
        self.fresh = decision.sample_size != self.current;
        self.current = decision.sample_size;
        if self.fresh || decision.reason == Reason::Safeguard {
            decision
        } else {
            Decision::new(self.current, Reason::Kept)
        }
    }
}

impl Schedule for TwoWay {
    fn sample_size(&self) -> usize {
        self.current
    }

    fn maximum(&self) -> usize {
        self.maximum
    }

    fn lower_bound(&self) -> usize {
        self.lower_bound
    }

    fn next<H: Host>(&mut self, step: Step, host: &mut H) -> Result<Decision, H::Error> {
        let value = host.statistics(At::Before, self.current)?.value;
        // A gain lost in rounding is none, or a sample without variance would never grow.
        let gain = if step.decrease > f64::EPSILON * value.abs() { step.decrease } else { 0.0 };
        let mut decision = self.candidate(gain, host)?;
        let candidate = decision.sample_size;
        if candidate < self.current && self.safeguard && !self.agrees(candidate, host)? {
            decision = Decision::new(self.current, Reason::Safeguard);
        } else if candidate > self.current && self.stagnates(candidate, host)? {
            self.lower_bound = candidate;
        }
        if self.fresh {
            self.uses.insert(self.current, (self.iteration, value));
        }
        Ok(self.adopt(decision))
    }

    fn exhausted(&mut self, lack_of_precision: f64) -> Decision {
        let creep = self.creep && lack_of_precision == 0.0 && self.current < self.maximum;
        if creep {
            self.lower_bound += 1;
            return self.adopt(Decision::new(self.current + 1, Reason::Exhausted));
        }
        self.lower_bound = self.maximum;
        self.adopt(Decision::new(self.maximum, Reason::Exhausted))
    }
}
