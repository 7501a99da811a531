//! The `saa` command: stochastic complementarity problems, regression, mixed logit, portfolios,
//! image restoration and simulators in any language. Run `saa --help` for its manual.
//!
//! ```
//! let status = saa_cli::run(["saa", "slcp", "no-such-file.npz"]);
//! assert_eq!(status, std::process::ExitCode::from(2));
//! ```

mod args;
mod commands;
mod files;
// These two serve the workspace's tasks and fuzzers, and may change in any release.
#[doc(hidden)]
pub mod formats;
mod interrupt;
mod job;
mod output;
#[doc(hidden)]
pub mod plot;
mod ranks;
mod simulator;
mod trace;

use args::Cli;
use clap::Parser;
use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

/// Runs the command line `arguments`, whose first is the program's name, and prints the result.
/// The status is 0 if the run converged, 1 if it stopped short, and 2 for bad input or usage.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> ExitCode {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(usage) => {
            // A closed pipe is the reader's choice, here and below.
            let _ = usage.print();
            return ExitCode::from(if usage.use_stderr() { 2 } else { 0 });
        }
    };

    let ranks = ranks::Ranks::join();
    let (speaks, outcome) = (ranks.is_root(), commands::run(&cli, &ranks));
    let (status, result, complaint) = match ranks
        .finish(outcome.map_err(|error| format!("{error:#}")))
    {
        Ok(output) => {
            (output.status(), output.render(cli.common.json), output.complaints(cli.common.json))
        }
        Err(message) => (2, String::new(), format!("error: {message}\n")),
    };
    if speaks {
        let _ = std::io::stdout().write_all(result.as_bytes());
        let _ = std::io::stderr().write_all(output::printable(&complaint).as_bytes());
    }
    ExitCode::from(status)
}

/// The JSON object that a command line would print, for the workspace's checks on public data.
#[doc(hidden)]
pub fn evaluate(arguments: &[&str]) -> anyhow::Result<serde_json::Value> {
    let cli = Cli::try_parse_from(["saa"].iter().chain(arguments))?;
    Ok(commands::run(&cli, &ranks::Ranks::default())?.to_json())
}
