//! Resuming one solver from its file, and saving it there as it goes.

use crate::files::write_atomically;
use crate::ranks::Ranks;
use anyhow::{Context, Result};
use saa_core::{CheckpointError, Method, Solver};
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// Saving waits at least this long,
const SAVE_INTERVAL: Duration = Duration::from_millis(100);
/// and at least this many times as long as the last save took, so that it costs 5% of a run.
const PAUSE_FACTOR: u32 = 20;
/// How a solver names a difference in the label.
const OTHER_LABEL: &str = "input or method";

/// How much of a command's problem its label and its files determine.
#[derive(Clone, Copy, PartialEq)]
pub enum Definition {
    /// All of it. If an older version's checkpoint has the same label but another problem, then the
    /// model itself has been corrected since.
    Complete,
    /// All of it, but the model's last field is estimated from the data, and version 0.1.0 made
    /// another estimate.
    Estimated,
    /// Bounds or a program may differ too.
    Partial,
}

/// What tells this run from another.
pub struct Labels {
    pub present: String,
    /// As version 0.1.0 wrote it, without the piped input and the flags for reading.
    pub older: String,
    pub has_piped_input: bool,
}

pub struct Checkpoint {
    path: PathBuf,
    labels: Labels,
    due: Instant,
}

impl Checkpoint {
    pub fn new(path: PathBuf, labels: Labels) -> Self {
        Self { path, labels, due: Instant::now() + SAVE_INTERVAL }
    }

    /// Continues from the file if it exists, and returns a note that says so. All ranks must call
    /// this together.
    pub fn resume<M: Method + Serialize + DeserializeOwned>(
        &self,
        solver: &mut Solver<M>,
        ranks: &Ranks,
        definition: Definition,
    ) -> Result<Option<String>> {
        use CheckpointError::Mismatch;
        let name = self.path.display().to_string();
        let Some(bytes) = self.stored(ranks).context(name.clone())? else {
            // The first checkpoint evaluates a few samples, which all ranks must do together.
            drop(solver.checkpoint(&self.labels.present));
            return Ok(None);
        };
        let mut outcome = solver.resume(&bytes, &self.labels.present);
        let mut caveat = "";
        if matches!(outcome, Err(Mismatch(OTHER_LABEL))) {
            outcome = solver.resume(&bytes, &self.labels.older);
            let is_other_problem = matches!(outcome, Err(Mismatch("feasible set" | "objective")));
            let is_other_estimate = matches!(outcome, Err(Mismatch(OTHER_LABEL)))
                && definition == Definition::Estimated
                && differs_only_in_last_field(&bytes, &self.labels.older);
            if self.labels.has_piped_input {
                caveat = "; it holds no checksum of the piped input, so only a few samples were compared";
            } else if is_other_estimate || is_other_problem && definition != Definition::Partial {
                return Ok(Some(format!(
                    "{name} is of an earlier version of this model, so the run began afresh"
                )));
            }
        }
        outcome.context(name.clone())?;
        Ok(Some(format!("resumed from {name} at iteration {}{caveat}", solver.report().iterations)))
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    pub fn save<M: Method + Serialize + DeserializeOwned>(
        &mut self,
        solver: &mut Solver<M>,
    ) -> Result<()> {
        let clock = Instant::now();
        let bytes = solver.checkpoint(&self.labels.present)?;
        write_atomically(&self.path, |writer| Ok(writer.write_all(&bytes)?))?;
        self.due = Instant::now() + SAVE_INTERVAL.max(PAUSE_FACTOR * clock.elapsed());
        Ok(())
    }

    /// The root's file, on every rank.
    fn stored(&self, ranks: &Ranks) -> Result<Option<Vec<u8>>> {
        // A last byte tells an empty file, which is damaged, from none.
        let mut marked = Vec::new();
        if ranks.is_root() && self.path.exists() {
            marked = saa_formats::read_bytes(&self.path)?;
            marked.push(0);
        }
        let mut bytes = ranks.share(marked)?;
        Ok(bytes.pop().map(|_| bytes))
    }
}

/// Whether a checkpoint has the `older` label but for the model's last field. It holds its label as
/// plain text.
fn differs_only_in_last_field(checkpoint: &[u8], older: &str) -> bool {
    let text = String::from_utf8_lossy(checkpoint);
    let Some((model, run)) = older.split_once("; method ") else { return false };
    let Some((fixed, _)) = model.rsplit_once("; ") else { return false };
    let stored_run = text
        .split_once(&format!("{fixed}; "))
        .and_then(|(_, rest)| rest.split_once("; method "))
        .and_then(|(_, rest)| rest.strip_prefix(run));
    stored_run.is_some_and(|rest| !rest.starts_with("; read as"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_estimate_in_an_older_label_may_differ() {
        let older = "deblur sigma 2; zero; weight 1e-3; method auto; seed 0; data 00c0ffee";
        let differs = |from: &str, to: &str| {
            let stored = [b"\xff\x00", older.replace(from, to).as_bytes(), b"\x65sizes"].concat();
            differs_only_in_last_field(&stored, older)
        };
        assert!(differs("1e-3", "4.5e-4"));
        assert!(!differs("sigma 2", "sigma 3") && !differs("seed 0", "seed 1"));
        assert!(!differs("c0ffee", "c0ffef") && !differs("c0ffee", "c0ffee; read as 0"));
    }
}
