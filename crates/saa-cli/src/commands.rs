//! One module for each command: its arguments, and how it reads, solves and reports.

pub mod choice;
pub mod deblur;
pub mod fit;
pub mod generate;
pub mod minimize;
pub mod portfolio;
pub mod slcp;

use crate::args::{Cli, Command};
use crate::job::Job;
use crate::output::Output;
use crate::ranks::Ranks;
use anyhow::Result;

pub fn run(cli: &Cli, ranks: &Ranks) -> Result<Output> {
    let inputs = match &cli.command {
        Command::Slcp(arguments) => arguments.inputs(),
        Command::Generate(kind) => return generate::run(kind, &cli.common, ranks),
        Command::Fit(fit::Arguments { file, .. })
        | Command::Choice(choice::Arguments { file, .. })
        | Command::Portfolio(portfolio::Arguments { file, .. }) => vec![file.clone()],
        Command::Deblur(arguments) => {
            [&arguments.image].into_iter().chain(&arguments.psf).cloned().collect()
        }
        // Any word of the command line that is a file may be the simulator's source or data.
        Command::Minimize(arguments) => arguments.program.iter().map(Into::into).collect(),
    };
    let mut job = Job::new(&cli.common, ranks, inputs)?;
    let output = match &cli.command {
        Command::Slcp(arguments) => slcp::run(arguments, &mut job),
        Command::Generate(_) => Ok(Output::default()),
        Command::Fit(arguments) => fit::run(arguments, &mut job),
        Command::Choice(arguments) => choice::run(arguments, &mut job),
        Command::Portfolio(arguments) => portfolio::run(arguments, &mut job),
        Command::Deblur(arguments) => deblur::run(arguments, &mut job),
        Command::Minimize(arguments) => minimize::run(arguments, &mut job),
    };
    Ok(job.finish(output?))
}
