//! One module for each command: its flags, the files that it reads, and how it solves and reports.

mod choice;
mod deblur;
mod fit;
mod generate;
mod minimize;
mod portfolio;
mod slcp;

use crate::args::Common;
use crate::job::{Definition, Job};
use crate::output::{Output, check_table_format};
use crate::ranks::Ranks;
use anyhow::Result;
use clap::{Parser, Subcommand};
use std::path::PathBuf;

/// Optimises what can only be sampled, on samples that grow as progress calls for it.
#[derive(Debug, Parser)]
#[command(
    name = "saa",
    version,
    after_help = "Exit status: 0 converged; 1 stopped short, with the result still printed; 2 bad input or usage, or an output that could not be written."
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Solve a stochastic linear complementarity problem
    Slcp(slcp::Arguments),
    /// Write a random test problem
    #[command(subcommand)]
    Generate(generate::Kind),
    /// Fit a regression to a table or to LIBSVM data
    Fit(fit::Arguments),
    /// Fit a logit or mixed logit model to choices in long format
    Choice(choice::Arguments),
    /// Find the long-only portfolio with the highest Sharpe ratio
    Portfolio(portfolio::Arguments),
    /// Restore a blurred PNG, JPEG or TIFF image
    Deblur(deblur::Arguments),
    /// Minimise the mean output of a simulator written in any language
    Minimize(minimize::Arguments),
}

impl Cli {
    pub fn run(&self, ranks: &Ranks) -> Result<Output> {
        let definition = match self.command {
            Command::Slcp(_) | Command::Minimize(_) => Definition::Partial,
            Command::Deblur(ref arguments) if arguments.estimates_weight() => Definition::Estimated,
            _ => Definition::Complete,
        };
        let solve = |inputs: Vec<PathBuf>, run: &dyn Fn(&mut Job) -> Result<Output>| {
            let mut job = Job::new(&self.common, ranks, inputs, definition)?;
            let output = run(&mut job)?;
            Ok(job.finish(output))
        };
        let writes_table = !matches!(self.command, Command::Generate(_) | Command::Deblur(_));
        if let Some(path) = self.common.output.as_deref().filter(|_| writes_table) {
            check_table_format(path)?;
        }
        match &self.command {
            Command::Generate(kind) => generate::run(kind, &self.common, ranks),
            Command::Slcp(own) => solve(own.inputs(), &|job| slcp::run(own, job)),
            Command::Fit(own) => solve(own.inputs(), &|job| fit::run(own, job)),
            Command::Choice(own) => solve(own.inputs(), &|job| choice::run(own, job)),
            Command::Portfolio(own) => solve(own.inputs(), &|job| portfolio::run(own, job)),
            Command::Deblur(own) => solve(own.inputs(), &|job| deblur::run(own, job)),
            Command::Minimize(own) => solve(own.inputs(), &|job| minimize::run(own, job)),
        }
    }
}
