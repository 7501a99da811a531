//! The papers' tables and figures, recomputed and set beside the published ones.

mod chapter;
mod claim;
mod direct_search;
mod equality;
mod instances;
mod nonmonotone;
mod page;
mod portfolio;
mod progress;
mod safeguards;
mod slcp_bb;
mod smoothing_pg;

pub use portfolio::read_prices;

use anyhow::{Context, Result};
use clap::ValueEnum;
use saa_core::{Method, Report, Solver};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Paper {
    SlcpBb,
    SmoothingPg,
    Nonmonotone,
    Equality,
    DirectSearch,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The papers [default: all]
    papers: Vec<Paper>,
    /// Include the largest rows and data sets, and cut no run of a preset short, which takes much longer
    #[arg(long)]
    full: bool,
    /// A folder with OR-Library's files in orlib/
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Where to write [default: target/reproduce]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let folder = arguments.out.clone().unwrap_or(crate::root().join("target/reproduce"));
    std::fs::create_dir_all(&folder)
        .with_context(|| format!("cannot create {}", folder.display()))?;
    let chosen = Paper::value_variants()
        .iter()
        .filter(|paper| arguments.papers.is_empty() || arguments.papers.contains(paper));
    let markets = portfolio::Markets::load(
        arguments
            .data
            .as_deref()
            .filter(|_| chosen.clone().any(|paper| *paper == Paper::DirectSearch)),
    )?;
    let mut chapters = Vec::new();
    for paper in chosen {
        let clock = Instant::now();
        let chapter = match paper {
            Paper::SlcpBb => slcp_bb::reproduce(arguments.full),
            Paper::SmoothingPg => smoothing_pg::reproduce(arguments.full),
            Paper::Nonmonotone => nonmonotone::reproduce(arguments.full),
            Paper::Equality => equality::reproduce(arguments.full),
            Paper::DirectSearch => direct_search::reproduce(arguments.full, &markets),
        }?;
        println!("{} ({:.0} s)", chapter.name, clock.elapsed().as_secs_f64());
        for claim in &chapter.claims {
            println!("  {:10}  {}: {}", claim.verdict, claim.claim, claim.measured);
            if let Some(why) = claim.why() {
                println!("  {:10}    {why}", "");
            }
        }
        chapter.beyond.iter().for_each(|finding| println!("  {:10}  {finding}", "default"));
        chapters.push(chapter);
    }
    page::write(&folder, &chapters)?;
    println!("wrote {}", folder.join("index.html").display());
    Ok(())
}

/// Solves until the papers' count of function evaluations passes `limit`, showing `watch` each step.
fn solve_within<M: Method>(
    mut solver: Solver<M>,
    limit: f64,
    mut watch: impl FnMut(&Report),
) -> Report {
    solver.solve_with(|report| {
        watch(report);
        if evaluations(report) > limit { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}

/// Each component of a gradient counts as one evaluation, and so does each of a Jacobian.
fn evaluations(report: &Report) -> f64 {
    let rows = report.constraints.as_ref().map_or(1, |state| state.multipliers.len());
    report.work.function_evaluations(rows * report.x.len()) as f64
}

/// The evaluations of a run that converged within `limit`, and otherwise infinity.
fn cost(report: &Report, limit: f64) -> f64 {
    Some(evaluations(report))
        .filter(|&count| report.converged() && count <= limit)
        .unwrap_or(f64::INFINITY)
}
