//! A program in any language as a [`Problem`].

mod process;

use process::Process;
use saa_core::{Batch, Draw, Failure, Problem, Purpose, Shape};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Seeds run from 1 to this prime, 2³¹ − 1.
const SEEDS: u64 = (1 << 31) - 1;
/// Half of the seeds serve the solver, and half the validation.
pub const MAX_SAMPLES: usize = (1 << 30) - 1;

pub struct Simulator {
    pub command: Vec<String>,
    pub dimension: usize,
    pub samples: usize,
    pub seed: u64,
    pub timeout: Duration,
    /// The presses of Ctrl-C that do not yet abandon an evaluation.
    pub patience: u32,
    /// A thread takes a process, or starts one if none is idle; so there is one for each thread.
    pub idle: Mutex<Vec<Process>>,
}

impl Simulator {
    /// Starts the first process, so that a program that cannot run is an error of usage.
    pub fn launch(&self) -> Result<(), Failure> {
        let process = Process::start(&self.command)?;
        self.idle().push(process);
        Ok(())
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Process>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A permutation of the seeds, so that none repeats and neighbours are unrelated: x ↦ x⁵ is one
    /// because 5 does not divide 2³¹ − 2.
    fn seed_of(&self, purpose: Purpose, sample: usize) -> u64 {
        let mut key = Draw::new(self.seed, Purpose::Auxiliary(0), 0);
        let index = (sample + if purpose == Purpose::Solve { 0 } else { MAX_SAMPLES }) as u64;
        let base = ((1 + key.bits() % (SEEDS - 1)) * index + key.bits() % SEEDS) % SEEDS;
        1 + (0..4).fold(base, |power, _| power * base % SEEDS)
    }
}

impl Problem for Simulator {
    fn shape(&self) -> Shape {
        Shape::new(self.dimension, self.samples).with_fresh_draws()
    }

    fn evaluate(
        &self,
        batch: &Batch,
        values: &mut [f64],
        _: Option<&mut [f64]>,
    ) -> Result<(), Failure> {
        let seeds: Vec<u64> =
            batch.samples.clone().map(|sample| self.seed_of(batch.purpose, sample)).collect();
        let waiting = self.idle().pop();
        let mut process = waiting.map_or_else(|| Process::start(&self.command), Ok)?;
        let request = serde_json::json!({ "x": batch.x, "seeds": seeds }).to_string();
        let answered = process
            .ask(request, self.timeout, self.patience)
            .and_then(|answer| parse_answer(&answer, values));
        match answered {
            Ok(()) => self.idle().push(process),
            Err(problem) => return Err(process.obituary(&problem)),
        }
        Ok(())
    }

    fn label(&self, sample: usize) -> usize {
        self.seed_of(Purpose::Solve, sample) as usize
    }
}

fn parse_answer(answer: &str, values: &mut [f64]) -> Result<(), String> {
    #[derive(serde::Deserialize)]
    struct Answer {
        values: Vec<Option<f64>>,
    }
    // Python's json module writes these for values that JSON has no word for.
    let strict = ["-Infinity", "Infinity", "NaN"]
        .iter()
        .fold(answer.to_owned(), |text, word| text.replace(word, "null"));
    let parsed: Answer = serde_json::from_str(&strict).map_err(|cause| {
        let start: String = answer.trim_end().chars().take(200).collect();
        format!("answered `{start}` instead of {{\"values\": [...]}} ({cause}); its other output belongs on standard error")
    })?;
    if parsed.values.len() != values.len() {
        return Err(format!("answered {} values for {} seeds", parsed.values.len(), values.len()));
    }
    values
        .iter_mut()
        .zip(parsed.values)
        .for_each(|(value, parsed)| *value = parsed.unwrap_or(f64::NAN));
    Ok(())
}
