//! One contract for every solver and preset.

mod checkpoints;
mod faults;
mod kinds;
#[allow(dead_code)]
#[path = "../../../saa-solvers/examples/own_method.rs"]
mod own_method;
mod pitfalls;
mod states;

use direct_search::{AdaptiveStencil, Stencil};
use saa_solvers::directions::{Bfgs, Gradients, Lbfgs, NegativeGradient, Spectral, Sr1};
use saa_solvers::linesearch::Rule;
use saa_solvers::vss_schedule::{Geometric, GradientNoise, TwoWay};
use saa_solvers::*;
use serde::{Serialize, de::DeserializeOwned};
use std::ops::ControlFlow;

/// A solver of any method.
trait Driven {
    fn watch(&mut self, observer: &mut dyn FnMut(&Report) -> ControlFlow<()>) -> Report;
    fn so_far(&self) -> Report;
    fn one_step(&mut self);
    fn save(&mut self) -> Vec<u8>;
    fn load(&mut self, checkpoint: &[u8]) -> Result<(), CheckpointError>;

    fn finish(&mut self) -> Report {
        self.watch(&mut |_| ControlFlow::Continue(()))
    }

    fn run_to(&mut self, iteration: u64) -> Report {
        self.watch(&mut |report| {
            if report.iterations == iteration {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })
    }
}

impl<M: Method + Serialize + DeserializeOwned> Driven for Solver<'_, M> {
    fn watch(&mut self, observer: &mut dyn FnMut(&Report) -> ControlFlow<()>) -> Report {
        self.solve_with(observer)
    }

    fn so_far(&self) -> Report {
        self.report().clone()
    }

    fn one_step(&mut self) {
        self.step();
    }

    fn save(&mut self) -> Vec<u8> {
        self.checkpoint("contract").unwrap()
    }

    fn load(&mut self, checkpoint: &[u8]) -> Result<(), CheckpointError> {
        self.resume(checkpoint, "contract")
    }
}

const DEFAULTS: [&str; 3] = ["quasi-newton", "sqp", "adaptive-stencil"];
const SOLVERS: [&str; 16] = [
    "quasi-newton",
    "sqp",
    "adaptive-stencil",
    "stencil",
    "negative-gradient-b1",
    "spectral-b4",
    "bfgs-b1",
    "sr1-b2",
    "lbfgs-b6-geometric",
    "spectral-b6-levels",
    "differences-b3",
    "perturbation-b5",
    "vss-bb",
    "full-bb",
    "smoothing-pg",
    "penalty",
];

/// The solvers and the manual's example of a method, for what a run gives to any method. With its
/// fixed step, the example makes no claim to solve the awkward inputs.
fn every_method() -> impl Iterator<Item = &'static str> {
    SOLVERS.into_iter().chain(["own-method"])
}

fn is_stencil(name: &str) -> bool {
    name.ends_with("stencil")
}

fn reads_gradients(name: &str) -> bool {
    !is_stencil(name) && !name.starts_with("differences") && !name.starts_with("perturbation")
}

/// The default options, but on x ≥ 0 for the methods that need it.
fn options(name: &str) -> Options {
    let set =
        if name.ends_with("-bb") { FeasibleSet::nonnegative() } else { FeasibleSet::default() };
    Options::default().within(set).max_iterations(20_000)
}

fn make<'a>(
    name: &str,
    problem: &'a dyn Problem,
    start: &[f64],
    options: Options,
) -> Result<Box<dyn Driven + 'a>, Error> {
    macro_rules! with {
        ($method:expr) => {
            Box::new(Solver::new(problem, start, $method, options)?)
        };
    }
    let (samples, [b1, b2, b3, b4, b5, b6]) = (problem.shape().samples(), Rule::published());
    let (two_way, spectral) = (TwoWay::new(3, samples), Spectral::default());
    Ok(match name {
        "quasi-newton" => with!(QuasiNewton::default()),
        "own-method" => with!(own_method::FixedStep::new(1e-3)),
        "sqp" => with!(Sqp::default()),
        "adaptive-stencil" => with!(AdaptiveStencil::default()),
        "stencil" => with!(Stencil::monte_carlo(4)),
        "negative-gradient-b1" => with!(LineSearch::new(NegativeGradient, b1, two_way)),
        "spectral-b4" => with!(LineSearch::new(spectral, b4, two_way)),
        "bfgs-b1" => with!(LineSearch::new(Bfgs::default(), b1, two_way)),
        "sr1-b2" => with!(LineSearch::new(Sr1::default(), b2, two_way)),
        "lbfgs-b6-geometric" => {
            with!(LineSearch::new(Lbfgs::default(), b6, Geometric::new(3, samples)))
        }
        "spectral-b6-levels" => {
            with!(LineSearch::new(spectral, b6, GradientNoise::new(3, samples)))
        }
        "differences-b3" => with!(
            LineSearch::new(Bfgs::default(), b3, two_way)
                .gradients(Gradients::CentralDifferences(1e-5))
        ),
        "perturbation-b5" => with!(
            LineSearch::new(spectral, b5, two_way)
                .gradients(Gradients::SimultaneousPerturbation(1e-5))
        ),
        "vss-bb" => with!(LineSearch::vss_bb(samples)),
        "full-bb" => with!(LineSearch::full_bb(samples)),
        "smoothing-pg" => with!(LineSearch::smoothing_projected_gradient(samples, 1e3, 1e-6)),
        _ => with!(LineSearch::quadratic_penalty(TwoWay::weighted(3, samples))),
    })
}

fn solve(name: &str, problem: &dyn Problem, start: &[f64]) -> Report {
    make(name, problem, start, options(name)).unwrap().finish()
}

/// Rosenbrock's function with a noisy minimiser near (1, 1).
fn rosenbrock(samples: usize) -> Expectation<'static> {
    Expectation::over_draws_with_gradient(2, samples, |x, draw, gradient| {
        let (miss, valley) = (x[0] - 1.0 - 0.1 * draw.normal(), x[1] - x[0] * x[0]);
        gradient.copy_from_slice(&[2.0 * miss - 400.0 * x[0] * valley, 200.0 * valley]);
        miss * miss + 100.0 * valley * valley
    })
}

/// A report's fields, with NaN equal to itself.
fn bits(report: &Report) -> String {
    format!("{report:?}")
}
