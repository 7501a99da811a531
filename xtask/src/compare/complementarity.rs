use super::{Bench, race_heading, timed};
use crate::numbers::{geometric_mean, spread};
use anyhow::{Result, ensure};
use saa_core::Estimator;
use serde_json::json;
use slcp::{Algorithm, Slcp};
use std::sync::Arc;
use testbed::RandomSlcp;

const TOLERANCE: f64 = 1e-4;

pub fn solves(bench: &mut Bench) -> Result<()> {
    race_heading("SLCP to stationarity 1e-4, against SciPy's L-BFGS-B");
    let sizes = [(1000, 100), (20_000, 50), (100, 500)].into_iter();
    let rows = sizes
        .flat_map(|(count, n)| [0.0, 5.0].map(|beta| (count, n, 10.0, beta)))
        .chain([(1000, 100, 0.0, 0.0)]);
    let mut ratios = Vec::new();
    for (count, n, sigma, beta) in rows {
        let instance = RandomSlcp::new(count, n).sigma(sigma).beta(beta).generate(0)?;
        bench.peer()?.share("M", &[count * n, n], &instance.matrices)?;
        bench.peer()?.share("q", &[count, n], &instance.vectors)?;
        let (start, mut problem) = (instance.start.clone(), Some(instance.into_problem()?));
        ratios.push(bench.race(
            &format!("N = {count}, n = {n}, σ = {sigma}, β = {beta}"),
            |bench| {
                // Seeding again makes it forget what screening has learnt.
                let fresh = problem.take().map(|problem| problem.seed(0));
                let Some(problem) = fresh.map(|fresh| problem.insert(fresh)) else {
                    anyhow::bail!("the problem is gone")
                };
                let (report, ours) = timed(|| {
                    Ok(problem
                        .solver(&start, Algorithm::Auto, bench.options().tolerance(TOLERANCE))?
                        .solve())
                })?;
                let theirs = bench
                    .peer()?
                    .number("slcp_seconds", json!({ "start": start, "tolerance": TOLERANCE }))?;
                let reached =
                    bench.peer()?.number("slcp_stationarity", json!({ "x": report.x }))?;
                ensure!(reached <= TOLERANCE, "we stopped at {reached:e}");
                Ok([ours, theirs])
            },
        )?);
    }
    println!();
    bench.require("SLCP, geometric mean", geometric_mean(ratios.clone()), 5.0, 15.0);
    bench.require("SLCP, worst row", spread(ratios)[0], 2.0, 2.0);
    Ok(())
}

pub fn kernel(bench: &mut Bench) -> Result<()> {
    race_heading(
        "SLCP value and gradient on 300 MB, against a streaming read; one thread, no screening",
    );
    let mut ratios = Vec::new();
    for (count, n) in [(15_000, 50), (3750, 100), (150, 500)] {
        let instance = RandomSlcp::new(count, n).beta(5.0).generate(0)?;
        let (matrices, mut x): (Arc<[f64]>, _) = (instance.matrices.into(), instance.start);
        let problem = Slcp::dense(n, matrices.clone(), instance.vectors)?.without_screening();
        let mut estimator = Estimator::new(&problem, bench.options().threads(1))?;
        ratios.push(bench.race(&format!("N = {count}, n = {n}"), |_| {
            let mut seconds = [0.0; 2];
            for _ in 0..10 {
                x[0] += 1e-9;
                seconds[0] += timed(|| Ok(estimator.gradient(&x, count, 0.0)?))?.1 / 10.0;
                seconds[1] +=
                    timed(|| Ok(std::hint::black_box(benches::streaming_read(&matrices))))?.1
                        / 10.0;
            }
            Ok(seconds)
        })?);
    }
    println!();
    bench.require(
        "kernel, worst row (at most 1.3 and 1.1 times the read)",
        spread(ratios)[0],
        1.0 / 1.3,
        1.0 / 1.1,
    );
    Ok(())
}
