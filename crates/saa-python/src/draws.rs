//! The random numbers of a range of samples, written into NumPy's arrays.

mod laws;

pub use laws::{fill_by_rejection, fill_without_replacement};

use crate::arrays::Vector;
use crate::boundary::{choose, refusal};
use numpy::PyReadwriteArray2;
use pyo3::prelude::*;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use saa_core::{Draw, Purpose, Sampling, Shuffle};
use std::hash::{Hash, Hasher};
use std::ops::Range;

/// Drawing this many numbers of a sample again costs less than storing its generator.
const CHEAP_TO_REPEAT: usize = 4;

/// All that a sample's draws depend on, besides its index.
#[pyclass(frozen, eq, hash, module = "saaopt._native")]
#[derive(PartialEq)]
pub struct Stream {
    pub sampling: Sampling,
    pub seed: u64,
    pub purpose: Purpose,
    /// Whether the halves of an antithetic pair have equal bits.
    pub has_twins: bool,
}

impl Hash for Stream {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.seed, self.purpose).hash(hasher);
    }
}

#[pymethods]
impl Stream {
    /// The solver's own independent draws.
    #[new]
    fn new(seed: u64) -> Self {
        Self { sampling: Sampling::Independent, seed, purpose: Purpose::Solve, has_twins: false }
    }

    /// Whether this is the sample that a solver optimises.
    #[getter]
    fn is_optimised(&self) -> bool {
        self.purpose == Purpose::Solve
    }

    /// The generators of the samples from `start` up to `stop`.
    fn open(&self, start: usize, stop: usize) -> Streams {
        let stream = Self { ..*self };
        Streams { stream, samples: start..stop, stored: Vec::new(), skipped: Vec::new() }
    }
}

/// The laws without parameters, from which all others are made.
#[derive(Clone, Copy)]
enum Standard {
    Uniform,
    Normal,
    Exponential,
    Bits,
}

const STANDARD: [(&str, Standard); 4] = [
    ("uniform", Standard::Uniform),
    ("normal", Standard::Normal),
    ("exponential", Standard::Exponential),
    ("bits", Standard::Bits),
];

/// One generator for each sample.
#[pyclass(module = "saaopt._native")]
pub struct Streams {
    stream: Stream,
    samples: Range<usize>,
    /// Empty for as long as it is cheaper to make the generators anew.
    stored: Vec<Draw>,
    /// The numbers that each generator must pass over before it gives the next.
    skipped: Vec<(Standard, usize)>,
}

#[pymethods]
impl Streams {
    /// Passes over `width` numbers of each sample. That costs nothing unless a `fill` follows.
    fn skip(&mut self, law: &str, width: usize) -> PyResult<()> {
        self.skipped.push((choose("law", law, &STANDARD)?, width));
        Ok(())
    }

    /// Fills row i of `out` from generator i. It holds `uint64` for bits, and otherwise `float64`.
    fn fill(&mut self, law: &str, out: &Bound<PyAny>) -> PyResult<()> {
        let law = choose("law", law, &STANDARD)?;
        match law {
            Standard::Uniform => self.fill_with(law, out.extract()?, |draw, _| draw.uniform()),
            Standard::Normal => self.fill_with(law, out.extract()?, |draw, _| draw.normal()),
            Standard::Exponential => {
                // `Draw::exponential` in two loops, so that the logarithms overlap.
                self.fill_with(law, out.extract()?, |draw, _| draw.uniform())?;
                let mut out: PyReadwriteArray2<f64> = out.extract()?;
                out.as_slice_mut()?.iter_mut().for_each(|level| *level = -level.ln());
                Ok(())
            }
            Standard::Bits => {
                // The halves of a pair have one generator, and equal seeds would halve the sample.
                let paired = self.stream.sampling == Sampling::Antithetic && !self.stream.has_twins;
                self.fill_with(law, out.extract()?, |draw, sample| match draw.bits() {
                    bits if paired && sample % 2 == 1 => Pcg64Mcg::seed_from_u64(!bits).next_u64(),
                    bits => bits,
                })
            }
        }
    }
}

impl Streams {
    fn fill_with<T: numpy::Element>(
        &mut self,
        law: Standard,
        mut out: PyReadwriteArray2<T>,
        next: impl Fn(&mut Draw, usize) -> T,
    ) -> PyResult<()> {
        let out = out.as_slice_mut()?;
        if out.is_empty() {
            return Ok(());
        }
        let width = out.len() / self.samples.len().max(1);
        let rows = self.samples.clone().zip(out.chunks_exact_mut(width));
        let Stream { sampling, seed, purpose, .. } = self.stream;
        let is_first = self.stored.is_empty() && self.skipped.is_empty();
        if is_first && sampling == Sampling::Independent {
            // The compiler sees here that nothing is mirrored or stratified.
            let stores = width > CHEAP_TO_REPEAT;
            if stores {
                self.stored.try_reserve_exact(self.samples.len()).map_err(refusal)?;
            } else {
                self.skipped.push((law, width));
            }
            for (sample, row) in rows {
                let mut draw = Draw::new(seed, purpose, sample);
                row.iter_mut().for_each(|entry| *entry = next(&mut draw, sample));
                if stores {
                    self.stored.push(draw);
                }
            }
            return Ok(());
        }
        self.catch_up()?;
        for ((sample, row), stored) in rows.zip(&mut self.stored) {
            // A local copy stays in registers.
            let mut draw = stored.clone();
            row.iter_mut().for_each(|entry| *entry = next(&mut draw, sample));
            *stored = draw;
        }
        Ok(())
    }

    /// Stores the generators, and takes them past the skipped numbers.
    fn catch_up(&mut self) -> PyResult<()> {
        if self.stored.is_empty() {
            let Stream { sampling, seed, purpose, .. } = self.stream;
            self.stored.try_reserve_exact(self.samples.len()).map_err(refusal)?;
            let draws = self.samples.clone().map(|i| Draw::sampled(sampling, seed, purpose, i));
            self.stored.extend(draws);
        }
        for (law, width) in self.skipped.drain(..) {
            for draw in &mut self.stored {
                match law {
                    Standard::Uniform | Standard::Exponential => {
                        (0..width).for_each(|_| _ = draw.uniform());
                    }
                    Standard::Normal => (0..width).for_each(|_| _ = draw.normal()),
                    Standard::Bits => (0..width).for_each(|_| _ = draw.bits()),
                }
            }
        }
        Ok(())
    }
}

/// The row of each sample, in an order whose every prefix is a fair sample.
#[pyfunction]
pub fn shuffle(rows: usize, seed: u64) -> Vector<isize> {
    Vector(Shuffle::new(rows, seed).rows().iter().map(|&row| row as isize).collect())
}
