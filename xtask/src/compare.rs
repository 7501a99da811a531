//! Benchmarks beside the peers. Every ratio is the peer's cost divided by ours.

mod black_box;
mod complementarity;
mod large;
mod models;
mod peer;
mod scaling;

use crate::numbers::spread;
use anyhow::{Result, ensure};
use clap::ValueEnum;
use peer::Peer;
use saa_core::Options;
use std::path::PathBuf;
use std::time::Instant;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    Slcp,
    Kernel,
    MixedLogit,
    Logistic,
    Large,
    DerivativeFree,
    Scaling,
    Mpi,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The parts to run [default: all; mpi only where mpirun is installed]
    parts: Vec<Part>,
    /// The folder with choice/electricity_long.csv; without it, mixed logit runs on simulated choices
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Threads for both sides [default: all cores]
    #[arg(long)]
    threads: Option<usize>,
    /// Timed runs of each side, interleaved
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
}

struct Bench<'a> {
    arguments: &'a Arguments,
    threads: usize,
    peer: Option<Peer>,
    missed: Vec<String>,
}

impl Bench<'_> {
    fn options(&self) -> Options {
        Options::default().threads(self.threads)
    }

    /// The Python peers, installed and started on first use.
    fn peer(&mut self) -> Result<&mut Peer> {
        let peer = self.peer.take().map_or_else(|| Peer::start(self.threads), Ok)?;
        Ok(self.peer.insert(peer))
    }

    /// Times both sides in turn, prints a row, and returns the median ratio.
    fn race(
        &mut self,
        work: &str,
        mut round: impl FnMut(&mut Self) -> Result<[f64; 2]>,
    ) -> Result<f64> {
        let times: Vec<[f64; 2]> =
            (0..self.arguments.repeats).map(|_| round(self)).collect::<Result<_>>()?;
        let [ours, theirs] =
            [0, 1].map(|side| 1e3 * spread(times.iter().map(|pair| pair[side]))[1]);
        let [least, median, most] = spread(times.iter().map(|[ours, theirs]| theirs / ours));
        println!(
            "| {work} | {ours:.1} ms | {theirs:.1} ms | {median:.2} | {least:.2} to {most:.2} |"
        );
        Ok(median)
    }

    /// Prints whether a ratio meets what it must, and what is aimed at.
    fn require(&mut self, what: &str, ratio: f64, must: f64, aim: f64) {
        let word = |target: f64| if ratio >= target { "met" } else { "MISSED" };
        println!(
            "- {what}: {ratio:.2}; must {must:.2} {}, aim {aim:.2} {}",
            word(must),
            word(aim).to_lowercase()
        );
        self.missed.extend((!(ratio >= must)).then(|| what.to_owned()));
    }
}

fn heading(title: &str, columns: &str) {
    println!(
        "\n## {title}\n\n| {} |\n|{}",
        columns.replace('|', " | "),
        "---|".repeat(columns.split('|').count())
    );
}

fn race_heading(title: &str) {
    heading(title, "work|ours|peer|median ratio|range");
}

/// Lets a side's idle threads stop spinning, so that they take no time from the other side.
fn settle() {
    std::thread::sleep(std::time::Duration::from_millis(200));
}

/// A result with the seconds that it took.
fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let clock = Instant::now();
    Ok((work()?, clock.elapsed().as_secs_f64()))
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let threads = arguments
        .threads
        .filter(|&threads| threads > 0)
        .unwrap_or(std::thread::available_parallelism()?.get());
    let (mut bench, clock) =
        (Bench { arguments, threads, peer: None, missed: Vec::new() }, Instant::now());
    println!(
        "{threads} threads a side, {} interleaved runs; a ratio is the peer's cost over ours",
        arguments.repeats
    );
    for part in Part::value_variants()
        .iter()
        .filter(|part| arguments.parts.is_empty() || arguments.parts.contains(part))
    {
        match part {
            Part::Slcp => complementarity::solves(&mut bench),
            Part::Kernel => complementarity::kernel(&mut bench),
            Part::MixedLogit => models::mixed_logit(&mut bench),
            Part::Logistic => models::logistic(&mut bench),
            Part::Large => large::compare(&mut bench),
            Part::DerivativeFree => black_box::compare(&mut bench),
            Part::Scaling => scaling::measure(&mut bench),
            Part::Mpi => scaling::ranks(&mut bench),
        }?;
    }
    println!("\n{:.1} minutes", clock.elapsed().as_secs_f64() / 60.0);
    ensure!(bench.missed.is_empty(), "missed: {}", bench.missed.join("; "));
    Ok(())
}
