use crate::auto::Auto;
use crate::lcp::{Outcome, Single};
use crate::{Certificate, Slcp};
use directions::{AffineScaling, Spectral};
use saa_core::method::Run;
use saa_core::{Error, Method, Options, Report, Solver, Stop};
use saa_solvers::LineSearch;
use saa_solvers::linesearch::Rule;
use saa_solvers::vss_schedule::Full;
use serde::{Deserialize, Serialize};

/// γ̂ and σ₁, as Zhang and Chen set them for complementarity problems.
const INNER_TOLERANCE: f64 = 1e3;
const SUFFICIENT_DECREASE: f64 = 1e-6;

/// The methods for the expected residual. Each converges only when its test holds without
/// smoothing; for the published ones that is ‖min(x, ∇f)‖ ≤ 10⁻⁴ unless a tolerance is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// Gauss-Newton steps over growing samples, dense or sparse, from the start and from the solution
    /// of the mean problem. Where these descents are hard or disagree, smoothed ones follow, and the
    /// lowest end stands. Dense scenarios are folded into a quadratic, so that two or three passes
    /// over them usually suffice.
    ///
    /// Without a tolerance it converges at a point that solves every scenario, or whose Gauss-Newton
    /// step would change the residuals by less than 10⁻⁸ of their size.
    ///
    /// For one scenario it first looks for an exact solution, or a proof that there is none: by
    /// Newton's method, an interior point method, pivoting, and on small problems branching.
    #[default]
    Auto,
    /// [`LineSearch::vss_bb`].
    VssBb,
    /// [`LineSearch::full_bb`].
    FullBb,
    /// [`LineSearch::smoothing_projected_gradient`].
    SmoothingProjectedGradient,
}

/// The end of a run, and what its point is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Solution {
    /// The run. It can converge to a stationary point that is no solution.
    pub report: Report,
    /// Tells the two apart.
    pub certificate: Certificate,
    /// A [proof](Strategy::infeasibility_proof) that there is no solution, if one was found.
    pub infeasibility_proof: Option<Vec<f64>>,
}

/// The running state of an [`Algorithm`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Strategy<'a> {
    /// None only in what has been read from a checkpoint.
    #[serde(skip)]
    problem: Option<&'a Slcp>,
    state: State,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
enum State {
    #[serde(rename = "Descents")]
    Auto(Box<Auto>),
    Single(Box<Single>),
    VssBb(Box<LineSearch<AffineScaling>>),
    FullBb(Box<LineSearch<AffineScaling, Rule, Full>>),
    Projected(Box<LineSearch<Spectral, Rule, Full>>),
}

impl Slcp {
    /// Minimises the expected residual from x = 0 with the default method, and certifies the point
    /// in one more pass, which the report does not count.
    pub fn solve(&self, options: Options) -> Result<Solution, Error> {
        let mut solver =
            self.solver(&vec![0.0; self.dimension], Algorithm::Auto, options.clone())?;
        let report = solver.solve();
        let infeasibility_proof = solver.method().infeasibility_proof().map(<[f64]>::to_vec);
        let mut certificate = self.certify(&report.x, options)?;
        // Within the verdict's tolerance, a point can pass for the solution of what has none.
        certificate.solved &= infeasibility_proof.is_none();
        Ok(Solution { report, certificate, infeasibility_proof })
    }

    /// A solver on the problem's bounds and all scenarios, whatever the options say about these two.
    pub fn solver(
        &self,
        start: &[f64],
        algorithm: Algorithm,
        options: Options,
    ) -> Result<Solver<'_, Strategy<'_>>, Error> {
        let count = self.count;
        let state = match algorithm {
            Algorithm::Auto if count == 1 => State::Single(Box::default()),
            Algorithm::Auto => State::Auto(Auto::new().into()),
            Algorithm::VssBb => State::VssBb(LineSearch::vss_bb(count).confirm_unsmoothed().into()),
            Algorithm::FullBb => {
                State::FullBb(LineSearch::full_bb(count).confirm_unsmoothed().into())
            }
            Algorithm::SmoothingProjectedGradient => State::Projected(
                LineSearch::smoothing_projected_gradient(
                    count,
                    INNER_TOLERANCE,
                    SUFFICIENT_DECREASE,
                )
                .confirm_unsmoothed()
                .into(),
            ),
        };
        let options = options.within(self.bounds.feasible_set()).samples(count);
        Solver::new(self, start, Strategy { problem: Some(self), state }, options)
    }

    /// A solution of the expected-value formulation LCP(E M, E q) with the problem's bounds, if
    /// one is found by the methods that [`Algorithm::Auto`] has for one scenario.
    pub fn expected_value_solution(&self) -> Option<Vec<f64>> {
        let mut run = Run::new(self, &vec![0.0; self.dimension], Options::default()).ok()?;
        self.solve_mean(&mut run).ok()?
    }
}

/// Calls a function of whichever method the strategy holds.
macro_rules! forward {
    ($strategy:expr, $call:ident, $run:expr) => {{
        let problem = $strategy.problem()?;
        match &mut $strategy.state {
            State::Auto(auto) => auto.$call(problem, $run),
            State::Single(single) => single.$call(problem, $run),
            State::VssBb(method) => method.$call($run),
            State::FullBb(method) => method.$call($run),
            State::Projected(method) => method.$call($run),
        }
    }};
}

impl<'a> Strategy<'a> {
    /// Weights y that prove, by Farkas's lemma, that no x solves every scenario: yᵀE(Mx + q) is
    /// negative for all x within the bounds, while the signs of y make it at least 0 at a solution.
    /// For x ≥ 0 that is y ≥ 0, (E M)ᵀy ≤ 0 up to rounding, and (E q)ᵀy < 0.
    ///
    /// Only [`Algorithm::Auto`] looks for one.
    pub fn infeasibility_proof(&self) -> Option<&[f64]> {
        match (&self.state, self.mean_outcome()) {
            (State::Single(single), _) => single.proof(),
            (_, Some(Outcome::Infeasible(proof))) => Some(proof),
            _ => None,
        }
    }

    /// The solution of the mean problem LCP(E M, E q), if [`Algorithm::Auto`] has needed and found it.
    pub fn mean_solution(&self) -> Option<&[f64]> {
        match self.mean_outcome()? {
            Outcome::Solved(x) => Some(x),
            Outcome::Infeasible(_) | Outcome::NotSolved => None,
        }
    }

    fn mean_outcome(&self) -> Option<&Outcome> {
        match &self.state {
            State::Auto(auto) => auto.mean_outcome(),
            _ => None,
        }
    }

    fn problem(&self) -> Result<&'a Slcp, Stop> {
        let detached = || Error::new("method", "has no problem; use `Slcp::solver`");
        self.problem.ok_or_else(|| Stop::Failed(detached().into()))
    }
}

impl Method for Strategy<'_> {
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error> {
        forward!(self, prepare, run)
    }

    fn begin(&mut self, run: &mut Run) -> Result<(), Stop> {
        forward!(self, begin, run)
    }

    fn advance(&mut self, run: &mut Run) -> Result<(), Stop> {
        forward!(self, advance, run)
    }

    fn restore(&mut self, stored: Self) {
        // Version 1 had no method of its own for one scenario, so the prepared one starts afresh.
        if !matches!((&self.state, &stored.state), (State::Single(_), State::Auto(_))) {
            self.state = stored.state;
        }
    }
}
