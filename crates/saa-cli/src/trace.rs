//! The history of a run, as CSV and as a plot.

use crate::files::write_atomically;
use crate::plot::{Panel, svg};
use anyhow::{Context, Result};
use saa_core::Report;
use std::fs::{File, OpenOptions};
use std::io::{BufWriter, Write};
use std::path::Path;

const HEADER: &str =
    "iteration,samples,passes,objective,standard_error,stationarity,sample_size,smoothing,reason";

#[derive(Default)]
pub struct Trace {
    file: Option<BufWriter<File>>,
    failure: Option<std::io::Error>,
    /// For each run and iteration: the passes, the objective, N and μ.
    runs: Vec<Vec<[f64; 4]>>,
}

impl Trace {
    /// Starts a run. A resumed one adds to the file that is there.
    pub fn begin(&mut self, path: Option<&Path>, resumed: bool) -> Result<()> {
        if let Some(path) = path.filter(|_| self.file.is_none()) {
            let append = resumed && path.is_file();
            let file = OpenOptions::new()
                .create(true)
                .write(true)
                .append(append)
                .truncate(!append)
                .open(path);
            let file = self.file.insert(BufWriter::new(
                file.with_context(|| format!("cannot write {}", path.display()))?,
            ));
            if !append {
                writeln!(file, "{HEADER}")?;
            }
        }
        self.runs.push(Vec::new());
        Ok(())
    }

    pub fn record(&mut self, report: &Report) {
        let Report {
            iterations,
            work,
            value,
            standard_error,
            stationarity,
            sample_size,
            smoothing,
            sample_reason,
            ..
        } = report;
        let (samples, passes) = (work.samples, work.passes());
        self.runs
            .last_mut()
            .into_iter()
            .for_each(|run| run.push([passes, *value, *sample_size as f64, *smoothing]));
        if let Some(file) = &mut self.file {
            let row = writeln!(
                file,
                "{iterations},{samples},{passes},{value:e},{standard_error:e},{stationarity:e},{sample_size},{smoothing:e},{sample_reason}"
            );
            self.failure = self.failure.take().or(row.and_then(|()| file.flush()).err());
        }
    }

    pub fn finish(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err).context("cannot write the trace")
    }

    pub fn plot(&self, path: &Path, title: &str) -> Result<()> {
        let panels =
            [(1, "objective"), (2, "sample size N"), (3, "smoothing μ")].map(|(column, name)| {
                let panel = Panel::new(
                    if column == 1 { title } else { "" },
                    "passes over the full sample",
                    name,
                )
                .log_x()
                .log_y();
                self.runs.iter().fold(panel, |panel, run| {
                    panel.line("", run.iter().map(|row| (row[0], row[column])))
                })
            });
        write_atomically(path, |writer| Ok(writer.write_all(svg(&panels)?.as_bytes())?))
    }
}
