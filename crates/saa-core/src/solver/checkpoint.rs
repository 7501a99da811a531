//! The stored form of a solver: `SAACKPT\n`, a little-endian `u32` version, the CRC-32 of the
//! version and the rest, and then two CBOR items, the identity of the run and its state.

mod migration;

use crate::method::{Need, Point, Precision};
use crate::{Method, Report, Solver, Stop};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const MAGIC: &[u8; 8] = b"SAACKPT\n";
const VERSION: u32 = 3;
const PROBED_SAMPLES: usize = 16;

/// Why a checkpoint was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckpointError {
    /// The bytes are not a checkpoint, or not a whole one.
    #[error("the checkpoint is damaged: {0}")]
    Damaged(&'static str),
    /// It has this format version, which is later than the release knows.
    #[error(
        "the checkpoint has format version {0}, but this release reads up to version {VERSION}"
    )]
    Newer(u32),
    /// It belongs to a run that differs in the part named.
    #[error("the checkpoint belongs to another run: the {0} differs")]
    Mismatch(&'static str),
    /// The problem or a part of the method failed.
    #[error("the checkpoint could not be processed: {0}")]
    Failed(String),
}

/// What must agree between the stored run and the one that resumes it.
#[derive(Serialize, Deserialize)]
struct Identity {
    label: String,
    sizes: [usize; 3],
    start: Vec<f64>,
    bounds: [Vec<f64>; 2],
    tolerance: Option<f64>,
    /// The means of a few samples at the start, which tell problems of equal sizes apart.
    probe: Vec<f64>,
}

impl<M: Method + Serialize + DeserializeOwned> Solver<'_, M> {
    /// Lets [`resume`](Self::resume) take a checkpoint of a run from another start: for a caller
    /// that computes its start, and may do so differently in another release.
    pub fn with_any_start(self) -> Self {
        Self { any_start: true, ..self }
    }

    /// The whole state, from which [`resume`](Self::resume) continues bit for bit.
    ///
    /// `label` should identify the data, by a hash for instance: the solver itself can recognise a
    /// problem only by its sizes and its first 16 samples, which it evaluates once, uncounted.
    /// A run that its budget or a failure has ended stands within an iteration and is refused, so take
    /// checkpoints while it is running.
    pub fn checkpoint(&mut self, label: &str) -> Result<Vec<u8>, CheckpointError> {
        if let stop @ (Stop::Budget { .. } | Stop::Failed(_)) = &self.run.report.stop {
            let cause = format!("the run ended within an iteration, and cannot go on: {stop}");
            return Err(CheckpointError::Failed(cause));
        }
        let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes(), &[0; 4]].concat();
        let identity = self.identity(label)?;
        ciborium::into_writer(&identity, &mut bytes)
            .and_then(|()| {
                ciborium::into_writer(&(self.begun, &self.run.report, &self.method), &mut bytes)
            })
            .map_err(|error| CheckpointError::Failed(error.to_string()))?;
        let checksum = checksum_of(VERSION, &bytes[16..]);
        bytes[12..16].copy_from_slice(&checksum.to_le_bytes());
        Ok(bytes)
    }

    /// Takes over the state of a checkpoint, the method's settings included. This solver must have
    /// been made with the same problem, start, kind of method, bounds and tolerance; its budget,
    /// iteration limit and threads may differ. After an error it is unchanged.
    pub fn resume(&mut self, checkpoint: &[u8], label: &str) -> Result<(), CheckpointError> {
        use CheckpointError::{Damaged, Mismatch, Newer};
        let rest = checkpoint.strip_prefix(MAGIC).ok_or(Damaged("it does not begin as one"))?;
        let (version, rest) = rest.split_first_chunk().ok_or(Damaged("it is cut short"))?;
        let (checksum, mut body) = rest.split_first_chunk().ok_or(Damaged("it is cut short"))?;
        let version = u32::from_le_bytes(*version);
        match version {
            1..=VERSION => {}
            0 => return Err(Damaged("its version is 0")),
            later => return Err(Newer(later)),
        }
        if checksum_of(version, body) != u32::from_le_bytes(*checksum) {
            return Err(Damaged("its checksum is wrong"));
        }
        let stored: Identity =
            ciborium::from_reader(&mut body).map_err(|_| Damaged("it cannot be decoded"))?;
        let mut own = self.identity(label)?;
        if self.any_start && stored.sizes == own.sizes && stored.bounds == own.bounds {
            own.probe = self.take_probe(&stored.start)?;
            own.start.clone_from(&stored.start);
        }
        if let Some(part) = stored.difference(&own) {
            return Err(Mismatch(part));
        }
        let state = migration::upgrade(version, self.run.shape().samples(), body)
            .ok_or(Damaged("it cannot be decoded"))?;
        let (begun, mut report, method): (bool, Report, M) =
            ciborium::from_reader(&*state).map_err(|_| Mismatch("method"))?;
        if let Stop::Iterations { .. } | Stop::TimeLimit { .. } = report.stop {
            report.stop = Stop::Running;
        }
        self.method.restore(method);
        self.begun = begun;
        self.run.gate.work = report.work;
        self.run.report = report;
        Ok(())
    }

    fn identity(&mut self, label: &str) -> Result<Identity, CheckpointError> {
        if self.probe.is_empty() {
            self.probe = self.take_probe(&self.start.clone())?;
        }
        let shape = self.run.shape();
        let region = self.run.region();
        Ok(Identity {
            label: label.into(),
            sizes: [shape.dimension, shape.samples, shape.outputs],
            start: self.start.clone(),
            bounds: [region.lower().to_vec(), region.upper().to_vec()],
            tolerance: self.run.settings().tolerance,
            probe: self.probe.clone(),
        })
    }

    /// The means and the value of a few samples, and the constraints, outside the counts and the limits.
    fn take_probe(&mut self, start: &[f64]) -> Result<Vec<f64>, CheckpointError> {
        let own_stream = self.run.settings().purpose;
        let gate = &mut self.run.gate;
        let sample_size = gate.shape.usable_size(PROBED_SAMPLES);
        let precision = Precision { sample_size, smoothing: gate.shape.first_smoothing };
        let work = gate.work;
        let budget = std::mem::replace(&mut gate.budget, u64::MAX);
        let purpose = std::mem::replace(&mut gate.purpose, own_stream);
        let deadline = std::mem::take(&mut gate.deadline);
        let mut point = Point::at(start);
        let outcome = gate.evaluate(&mut point, precision, Need::Value);
        gate.work = work;
        gate.budget = budget;
        gate.deadline = deadline;
        gate.purpose = purpose;
        outcome.map_err(|stop| CheckpointError::Failed(stop.to_string()))?;
        let mut probe = point.means().to_vec();
        probe.push(point.value());
        for constraint in self.run.settings().constraints() {
            let outcome = constraint.append_values(start, &mut probe);
            outcome.map_err(|failure| CheckpointError::Failed(failure.to_string()))?;
        }
        Ok(probe)
    }
}

/// The version decides which migrations apply, so it is checked too, except in the first two.
fn checksum_of(version: u32, items: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    if version > 2 {
        hasher.update(&version.to_le_bytes());
    }
    hasher.update(items);
    hasher.finalize()
}

impl Identity {
    fn difference(&self, other: &Self) -> Option<&'static str> {
        // Not bitwise: another processor may round a start or a vectorised sum differently.
        let close = |a: &[f64], b: &[f64]| {
            a.len() == b.len()
                && a.iter()
                    .zip(b)
                    .all(|(a, b)| (a - b).abs() <= 1e-9 * a.abs() || a.is_nan() && b.is_nan())
        };
        let parts = [
            (self.sizes == other.sizes, "size of the problem"),
            (self.label == other.label, "input or method"),
            (close(&self.start, &other.start), "start"),
            (self.bounds == other.bounds, "feasible set"),
            (self.tolerance == other.tolerance, "tolerance"),
            (close(&self.probe, &other.probe), "objective"),
        ];
        parts.into_iter().find(|(same, _)| !same).map(|(_, part)| part)
    }
}
