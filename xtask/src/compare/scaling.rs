//! How our own time and memory grow, with no peer.

use super::{Bench, heading, timed};
use crate::numbers::spread;
use crate::{output_of, root};
use anyhow::{Context, Result, ensure};
use saa_solvers::{Expectation, minimize_with};
use slcp::Algorithm;
use std::process::Command;
use testbed::RandomSlcp;

/// The peak resident megabytes since the last call, where the system tells.
fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok()
    });
    let reset = std::fs::write("/proc/self/clear_refs", "5");
    peak.filter(|_| reset.is_ok()).map_or(f64::NAN, |kilobytes| kilobytes * 1.024e-3)
}

pub fn measure(bench: &mut Bench) -> Result<()> {
    heading(
        "Scaling of the SLCP default, β = 5",
        "N, n|data|memory beyond it|passes|1 thread|2 threads|speed-up",
    );
    for (count, n) in [(400, 50), (4000, 50), (40_000, 50), (400, 500)] {
        let instance = RandomSlcp::new(count, n).beta(5.0).generate(0)?;
        let (start, mut problem) = (instance.start.clone(), instance.into_problem()?);
        let (mut seconds, mut passes, before) =
            ([Vec::new(), Vec::new()], 0.0, [peak_megabytes(), peak_megabytes()][1]);
        for threads in (0..bench.arguments.repeats).flat_map(|_| [1, 2]) {
            problem = problem.seed(0);
            let (report, time) = timed(|| {
                Ok(problem
                    .solver(
                        &start,
                        Algorithm::Auto,
                        bench.options().threads(threads).tolerance(1e-4),
                    )?
                    .solve())
            })?;
            ensure!(report.converged(), "{report}");
            seconds[threads - 1].push(time);
            passes = report.work.passes();
        }
        let ([one, two], data) =
            (seconds.map(|times| 1e3 * spread(times)[1]), 8e-6 * (count * n * (n + 1)) as f64);
        println!(
            "| {count}, {n} | {data:.0} MB | {:.0} MB | {passes:.1} | {one:.1} ms | {two:.1} ms | {:.2} |",
            peak_megabytes() - before,
            one / two
        );
    }
    heading(
        "Scaling of the general default on a trivial objective, which leaves only the solver's own cost",
        "N, n|memory|iterations|per iteration|per sample visit",
    );
    for (samples, n) in [(1, 2), (1_000_000, 2), (10_000_000, 2), (256, 10_000), (256, 100_000)] {
        let problem = Expectation::over_draws_with_gradient(n, samples, |x, draw, gradient| {
            let centre = draw.uniform();
            let term = |(i, (x, slope)): (usize, (&f64, &mut f64))| {
                *slope = (1 + 3 * (i % 4)) as f64 * (x - centre);
                0.5 * *slope * (x - centre)
            };
            x.iter().zip(gradient).enumerate().map(term).sum()
        });
        let (start, rounds, before) = (
            vec![5.0; n],
            if samples == 1 { 1000 } else { 1 },
            [peak_megabytes(), peak_megabytes()][1],
        );
        let (reports, seconds) = timed(|| {
            (0..rounds)
                .map(|_| Ok(minimize_with(&problem, &start, bench.options().threads(1))?))
                .collect::<Result<Vec<_>>>()
        })?;
        ensure!(reports[0].converged(), "{}", reports[0]);
        let (iterations, micros) = (reports[0].iterations, 1e6 * seconds / f64::from(rounds));
        let per_visit = 1e3 * micros / reports[0].work.samples as f64;
        println!(
            "| {samples}, {n} | {:.0} MB | {iterations} | {:.1} µs | {per_visit:.0} ns |",
            peak_megabytes() - before,
            micros / iterations as f64
        );
    }
    Ok(())
}

pub fn ranks(bench: &mut Bench) -> Result<()> {
    if bench.arguments.parts.is_empty() && Command::new("mpirun").arg("--version").output().is_err()
    {
        println!("\nMPI was not measured: there is no mpirun");
        return Ok(());
    }
    heading(
        "An expensive objective on MPI ranks, one thread each",
        "ranks|time|iterations|bytes received by a rank per iteration",
    );
    let arguments = [
        "build",
        "--quiet",
        "--release",
        "-p",
        "saa-mpi",
        "--features",
        "mpi",
        "--example",
        "expensive",
        "--message-format",
        "json",
    ];
    let built = output_of(Command::new(env!("CARGO")).current_dir(root()).args(arguments))?;
    let program = built.lines().find_map(|line| {
        Some(
            serde_json::from_str::<serde_json::Value>(line).ok()?["executable"]
                .as_str()?
                .to_owned(),
        )
    });
    let (program, mut runs) =
        (program.context("the example was not built")?, [Vec::new(), Vec::new()]);
    for ranks in (0..bench.arguments.repeats).flat_map(|_| [1, 2]) {
        let mut command = Command::new("mpirun");
        command.envs([
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_btl", "self,vader"),
            ("OMPI_MCA_oob_tcp_if_include", "lo"),
        ]);
        let printed = output_of(command.args([
            "--oversubscribe",
            "--bind-to",
            "none",
            "-n",
            &ranks.to_string(),
            &program,
        ]))?;
        runs[ranks - 1].push(
            printed.split_whitespace().filter_map(|word| word.parse().ok()).collect::<Vec<f64>>(),
        );
    }
    let seconds = runs.each_ref().map(|runs| spread(runs.iter().map(|run| run[0]))[1]);
    (0..2).for_each(|k| {
        println!(
            "| {} | {:.2} s | {} | {:.0} |",
            k + 1,
            seconds[k],
            runs[k][0][1],
            runs[k][0][2] / runs[k][0][1]
        )
    });
    println!();
    bench.require("speed-up on 2 ranks", seconds[0] / seconds[1], 1.7, 1.9);
    Ok(())
}
