use crate::commands::{choice, deblur, fit, generate, minimize, portfolio, slcp};
use anyhow::{Result, bail};
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;

/// Optimises what can only be sampled, on samples that grow as progress calls for it.
#[derive(Debug, Parser)]
#[command(
    name = "saa",
    version,
    after_help = "Exit status: 0 converged; 1 stopped short, with the result still printed; 2 bad input or usage."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Solve a stochastic linear complementarity problem
    Slcp(slcp::Arguments),
    /// Write a random test problem
    #[command(subcommand)]
    Generate(generate::Kind),
    /// Fit a regression to CSV, TSV or LIBSVM data
    Fit(fit::Arguments),
    /// Fit a logit or mixed logit model to choices in long format
    Choice(choice::Arguments),
    /// Find the long-only portfolio with the highest Sharpe ratio
    Portfolio(portfolio::Arguments),
    /// Restore a blurred PNG image
    Deblur(deblur::Arguments),
    /// Minimise the mean output of a simulator written in any language
    Minimize(minimize::Arguments),
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// Print one JSON object instead of the readable report
    #[arg(long, global = true)]
    pub json: bool,
    /// auto; for slcp also vss-bb, full-bb or smoothing-pg; for deblur smoothing-pg; for minimize and portfolio direct-search
    #[arg(long, global = true, default_value = "auto")]
    pub method: String,
    /// The threshold of the method's stopping test
    #[arg(long, global = true, allow_hyphen_values = true)]
    pub tolerance: Option<f64>,
    /// The most sample evaluations, such as 1e6
    #[arg(long, global = true, value_parser = count)]
    pub budget: Option<u64>,
    /// Seeds every random choice
    #[arg(long, global = true, default_value_t = 0)]
    pub seed: u64,
    /// Threads, which never change the result [default: all cores]
    #[arg(long, global = true)]
    pub threads: Option<usize>,
    /// Write the solution here: as CSV, or the image or problem that the command makes
    #[arg(short, long, global = true, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Write every iteration to this CSV file
    #[arg(long, global = true, value_name = "FILE.csv")]
    pub trace: Option<PathBuf>,
    /// Plot the objective, sample size and smoothing against work
    #[arg(long, global = true, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Save the run here periodically and on Ctrl-C, and resume from it if it exists
    #[arg(long, global = true, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
}

impl Common {
    /// The chosen one of a command's methods.
    pub fn method<T: Copy>(&self, methods: &[(&str, T)]) -> Result<T> {
        let names: Vec<&str> = methods.iter().map(|(name, _)| *name).collect();
        match methods.iter().find(|(name, _)| *name == self.method) {
            Some((_, method)) => Ok(*method),
            None => bail!("--method {}: this command has {}", self.method, names.join(", ")),
        }
    }
}

/// A whole number, which may be written like 1e6.
pub fn count(text: &str) -> Result<u64, String> {
    let float = || {
        text.parse::<f64>().ok().filter(|value| (0.0..1e19).contains(value) && value.fract() == 0.0)
    };
    text.parse()
        .ok()
        .or_else(|| float().map(|value| value as u64))
        .ok_or("must be a whole number, at least 0".into())
}
