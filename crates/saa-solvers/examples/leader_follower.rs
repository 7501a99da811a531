//! A complementarity constraint: Stackelberg's leader, under uncertain demand.
//!
//! The price is a − x − y for a random a with mean 10, and a unit costs 1. Seeing the leader's
//! output x, the follower picks y so that 0 ≤ y ⊥ E[x + 2y + 1 − a] ≥ 0. The leader's best output is
//! then (E a − 1)/2 = 4.5, to which the follower answers 2.25.

use saa_solvers::{
    ComplementarityPenalty, Error, Expectation, FeasibleSet, LineSearch, Options, Report, Sampling,
    Shape, Solver,
};

const SAMPLES: usize = 256;

fn solve() -> Result<Report, Error> {
    // The outputs are the leader's loss, and the pair that must be complementary.
    let market = Expectation::with_shape(
        Shape::new(2, SAMPLES).with_gradient().with_outputs(3),
        |batch, draw, values, jacobian| {
            let (x, y) = (batch.x[0], batch.x[1]);
            let margin = 10.0 + draw.normal() - x - y - 1.0;
            values.copy_from_slice(&[-x * margin, y, y - margin]);
            jacobian.copy_from_slice(&[x - margin, x, 0.0, 1.0, 1.0, 2.0]);
            Ok(())
        },
    );
    let problem = ComplementarityPenalty::new(market.sampling(Sampling::Antithetic), 1000.0)?;
    let method = LineSearch::smoothing_projected_gradient(SAMPLES, 1e3, 1e-6);
    Ok(Solver::new(
        &problem,
        &[1.0, 1.0],
        method,
        Options::default().within(FeasibleSet::nonnegative()),
    )?
    .solve())
}

fn main() -> Result<(), Error> {
    println!("{}", solve()?);
    Ok(())
}

#[test]
fn finds_the_known_equilibrium_to_within_the_penalty() {
    let report = solve().unwrap();
    assert!(
        report.converged() && (report.x[0] - 4.5).abs() < 2e-3 && (report.x[1] - 2.25).abs() < 2e-3,
        "{report}"
    );
}
