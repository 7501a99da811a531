//! The workspace's tasks: `cargo xtask --help`.

#[macro_use]
mod print;

mod compare;
mod install;
mod numbers;
mod reproduce;
mod validate;

use anyhow::{Context, Result, ensure};
use clap::Parser;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Recompute the papers' tables and figures
    Reproduce(reproduce::Arguments),
    /// Check the product against the published answers for public data
    Validate {
        /// The folder of data that docs/testing.md describes
        #[arg(long, value_name = "DIR")]
        data: PathBuf,
    },
    /// Benchmark beside the peers in one run, and print the ratios
    Compare(compare::Arguments),
    /// Package the crates and the wheel, and install and use them from outside the checkout
    InstallCheck(install::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Reproduce(arguments) => reproduce::run(&arguments),
        Task::Validate { data } => validate::run(&data),
        Task::Compare(arguments) => compare::run(&arguments),
        Task::InstallCheck(arguments) => install::run(&arguments),
    };
    outcome
        .map_err(|error| eprintln!("error: {error:#}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

/// The root of the checkout.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new("."))
}

/// Runs a command to success, and returns its standard output.
fn output_of(command: &mut Command) -> Result<String> {
    let output = command
        .stderr(std::process::Stdio::inherit())
        .output()
        .with_context(|| format!("cannot run {command:?}"))?;
    ensure!(output.status.success(), "{command:?} ended with {}", output.status);
    Ok(String::from_utf8(output.stdout)?)
}
