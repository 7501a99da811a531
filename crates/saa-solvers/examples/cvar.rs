//! The highest expected return under a limit on the conditional value at risk.
//!
//! By Rockafellar and Uryasev, CVaR is the least value over t of t + E max(loss − t, 0)/(1 − α), so
//! t joins the weights as a variable. The plus function is smoothed.

use saa_solvers::smoothing::Smoother;
use saa_solvers::{Draw, Error, Expectation, FeasibleSet, Options, Report, Shape, minimize_with};

/// Each asset's mean return, its exposure to the market, and its own volatility.
const ASSETS: [[f64; 3]; 5] = [
    [0.02, 0.0, 0.01],
    [0.05, 0.03, 0.04],
    [0.07, 0.10, 0.06],
    [0.10, 0.14, 0.12],
    [0.13, 0.16, 0.25],
];
const TAIL: f64 = 0.05;
const LIMIT: f64 = 0.10;

fn returns(draw: &mut Draw) -> [f64; 5] {
    let market = draw.normal();
    ASSETS.map(|[mean, exposure, own]| mean + exposure * market + own * draw.normal())
}

/// x holds five weights and then t.
fn solve(samples: usize) -> Result<Report, Error> {
    let shape =
        Shape::new(6, samples).with_gradient().with_constraints(1, 1).with_smoothing(0.02, 1e-4);
    let problem = Expectation::with_shape(shape, |batch, draw, values, jacobian| {
        let (returns, (weights, t)) = (returns(draw), (&batch.x[..5], batch.x[5]));
        let loss: f64 = weights.iter().zip(returns).map(|(weight, gain)| -weight * gain).sum();
        let excess = Smoother::Uniform.plus(loss - t, batch.smoothing);
        values.copy_from_slice(&[
            loss,
            weights.iter().sum::<f64>() - 1.0,
            t + excess.value / TAIL - LIMIT,
        ]);
        for (i, gain) in returns.into_iter().enumerate() {
            (jacobian[i], jacobian[6 + i], jacobian[12 + i]) =
                (-gain, 1.0, -gain * excess.slope / TAIL);
        }
        jacobian[17] = 1.0 - excess.slope / TAIL;
        Ok(())
    });
    let long_only = FeasibleSet::bounds(&[0.0, 0.0, 0.0, 0.0, 0.0, -1.0], &[1.0; 6]);
    minimize_with(&problem, &[0.2, 0.2, 0.2, 0.2, 0.2, 0.0], Options::default().within(long_only))
}

fn main() -> Result<(), Error> {
    let report = solve(100_000)?;
    println!(
        "{report}\nexpected return {:.4}, weights {:.3?}, value at risk {:.4}",
        -report.value,
        &report.x[..5],
        report.x[5]
    );
    Ok(())
}

#[test]
fn agrees_with_the_linear_programme_of_the_same_sample() {
    use microlp::{ComparisonOp, OptimizationDirection};
    let sample: Vec<_> =
        (0..2000).map(|i| returns(&mut Draw::new(0, saa_solvers::Purpose::Solve, i))).collect();
    let mut programme = microlp::Problem::new(OptimizationDirection::Minimize);
    let weights = [0, 1, 2, 3, 4].map(|i| {
        programme.add_var(-sample.iter().map(|gains| gains[i]).sum::<f64>() / 2000.0, (0.0, 1.0))
    });
    let t = programme.add_var(0.0, (-1.0, 1.0));
    let mut risk = vec![(t, 1.0)];
    for gains in sample {
        let excess = programme.add_var(0.0, (0.0, f64::INFINITY));
        programme.add_constraint(
            weights.into_iter().zip(gains).chain([(t, 1.0), (excess, 1.0)]),
            ComparisonOp::Ge,
            0.0,
        );
        risk.push((excess, 1.0 / (TAIL * 2000.0)));
    }
    programme.add_constraint(risk, ComparisonOp::Le, LIMIT);
    programme.add_constraint(weights.map(|weight| (weight, 1.0)), ComparisonOp::Eq, 1.0);
    let (report, optimum) = (solve(2000).unwrap(), programme.solve().unwrap().objective());
    println!("{} against {optimum}", report.value);
    assert!(
        report.converged() && (report.value - optimum).abs() < 1e-5,
        "{report}\nagainst {optimum}"
    );
}
