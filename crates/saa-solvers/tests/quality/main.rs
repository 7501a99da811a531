//! Intervals and gap bounds against closed forms: each must hold, or say that it may not.

mod gaps;
mod intervals;

use saa_solvers::quality::{Doubt, objective_interval, optimality_gap, solve_to_gap};
use saa_solvers::{
    Batch, Constraint, Draw, Error, Expectation, Failure, FeasibleSet, Options, Problem, Purpose,
    Sampling, Shape, Stop, minimize_with,
};
use std::f64::consts::E;
use std::time::Duration;

fn one_thread() -> Options {
    Options::default().threads(1)
}

fn nonnegative() -> Options {
    one_thread().within(FeasibleSet::nonnegative())
}

fn happens(draw: &mut Draw, probability: f64) -> f64 {
    f64::from(draw.uniform() < probability)
}

fn pareto(draw: &mut Draw, index: f64) -> f64 {
    draw.uniform().powf(-1.0 / index)
}

fn student(draw: &mut Draw, freedom: usize) -> f64 {
    let squares: f64 = (0..freedom).map(|_| draw.normal().powi(2)).sum();
    draw.normal() / (squares / freedom as f64).sqrt()
}

/// Shares of the runs.
#[derive(Debug, Default)]
struct Rates {
    flagged: f64,
    missed: f64,
    missed_unflagged: f64,
}
