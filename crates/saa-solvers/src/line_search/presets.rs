//! The published methods, with the constants of their experiments.

use super::penalty::Penalty;
use super::threshold::Threshold;
use super::{Continuation, LineSearch};
use directions::{AffineScaling, Bfgs, Spectral};
use linesearch::{Backtracking, Rule};
use vss_schedule::{Full, Schedule, TwoWay};

impl LineSearch<AffineScaling> {
    /// Algorithms 1 to 3 of Krejić, Krklec Jerinkić and Rapajić, "Barzilai-Borwein method with
    /// variable sample size for stochastic linear complementarity problems", for a smoothed problem
    /// on x ≥ 0 whose full sample has this size.
    pub fn vss_bb(samples: usize) -> Self {
        let method = Self::new(
            AffineScaling::default(),
            Rule::armijo(0.5).summable_slack(),
            TwoWay::complementarity(3, samples),
        );
        Self { continuation: Continuation::Threshold(Threshold::default()), ..method }
    }
}

impl LineSearch<AffineScaling, Rule, Full> {
    /// The baseline of [`vss_bb`](LineSearch::vss_bb), after Li, Liu and Sun: the full sample, a
    /// monotone search, and μ halved at every step.
    pub fn full_bb(samples: usize) -> Self {
        let method = Self::new(AffineScaling::default(), Rule::armijo(0.5), Full::new(samples));
        Self { continuation: Continuation::EveryStep, ..method }
    }
}

impl LineSearch<Spectral, Rule, Full> {
    /// Algorithm 2.1 of Zhang and Chen, "Smoothing projected gradient method and its application to
    /// stochastic linear complementarity problems", on any feasible set.
    ///
    /// The paper lets the first trial step be anything in [γ₁, γ₃] = [½, 1000]; here it is the
    /// spectral step. It uses an `inner_tolerance` γ̂ of 10³ and a `decrease` σ₁ of 10⁻⁶ for
    /// complementarity problems, and 10⁵ and 10⁻³ for images.
    pub fn smoothing_projected_gradient(
        samples: usize,
        inner_tolerance: f64,
        decrease: f64,
    ) -> Self {
        let method = Self::new(
            Spectral::default().clamped(0.5, 1e3),
            Rule::armijo(decrease),
            Full::new(samples),
        );
        let method = method.backtracking(Backtracking::default().factor(0.25));
        Self { continuation: Continuation::InnerTest(inner_tolerance), ..method }
    }
}

impl<S: Schedule> LineSearch<Bfgs, Rule, S> {
    /// Algorithm 1 of Krejić, Krklec Jerinkić and Rožnjik, "Variable sample size method for equality
    /// constrained optimization problems": BFGS on f + μ‖h‖², with μ rising from 1 by factors of
    /// 1.5. The paper's schedule is `TwoWay::weighted(3, samples)`.
    pub fn quadratic_penalty(schedule: S) -> Self {
        Self {
            continuation: Continuation::Penalty(Penalty::default()),
            ..Self::new(Bfgs::default(), Rule::armijo(1e-4), schedule)
        }
    }
}
