//! The rows near a kink, and what their changes of side add to the folded quadratic.

use super::DEVIATIONS;
use super::single::append_single;
use crate::Slcp;
use crate::bounds::Kinks;
use crate::objective::Evaluated;
use crate::per_chunk::PerChunk;
use crate::rows::{list_flagged, vectorised};
use saa_core::method::{Precision, Run};
use saa_core::{Batch, Stop};
use saa_linalg::{add_scaled, subtract};
use std::sync::MutexGuard;

/// At most one in this many rows of a scenario is kept. In single precision that is an eighth of
/// the data.
const KEPT_ONE_IN: usize = 4;

/// Copies of the rows near a kink. Each stays with the thread or rank that read it.
pub(crate) struct Kept {
    /// The point of the pass.
    x: Vec<f64>,
    sample_size: usize,
    /// The unit of the copies.
    unit: f64,
    /// For each i, how near its kink a row is kept.
    bands: Vec<f64>,
    chunks: PerChunk<Rows>,
}

#[derive(Default)]
struct Rows {
    /// One row after another.
    entries: Vec<f32>,
    notes: Vec<Note>,
}

/// What is known of a kept row besides its entries.
struct Note {
    /// Its slack at the point of the pass.
    slack: f64,
    /// The length of the trials' path up to which it is taken to keep its side.
    safe_until: f64,
    row: u32,
    weight: f32,
}

/// The objective less the folded quadratic, as far as the kept rows tell.
pub(crate) struct Correction {
    pub value: f64,
    pub gradient: Vec<f64>,
}

impl Correction {
    pub fn none(dimension: usize) -> Self {
        Self { value: 0.0, gradient: vec![0.0; dimension] }
    }
}

/// Which of its three candidates a row's residual is.
#[derive(Clone, Copy, PartialEq)]
enum Piece {
    Low,
    Slack,
    High,
}

impl Piece {
    #[inline(always)]
    fn of(kinks: Kinks, w: f64) -> Self {
        match kinks.enclose(w) {
            true => Self::Slack,
            false if w > kinks.high => Self::High,
            false => Self::Low,
        }
    }

    #[inline(always)]
    fn residual(self, kinks: Kinks, w: f64) -> f64 {
        match self {
            Self::Low => kinks.low,
            Self::Slack => w,
            Self::High => kinks.high,
        }
    }
}

/// Chooses the rows of one chunk.
pub(super) struct Keeper<'a> {
    kept: &'a Kept,
    rows: MutexGuard<'a, Rows>,
    is_near: Vec<bool>,
    near: Vec<usize>,
}

impl Kept {
    pub(super) fn new(
        problem: &Slcp,
        x: &[f64],
        sample_size: usize,
        unit: f64,
        bands: Vec<f64>,
    ) -> Self {
        Self { x: x.to_vec(), sample_size, unit, bands, chunks: problem.per_chunk() }
    }

    /// The path that moves a slack by 1. A row that is quicker only makes the model rougher.
    fn reach(&self) -> f64 {
        ((self.x.len() as f64).sqrt() / DEVIATIONS).max(1.0) / self.unit
    }

    pub(super) fn keeper(&self, sample: usize) -> Keeper<'_> {
        let n = self.x.len();
        Keeper {
            kept: self,
            rows: self.chunks.lock(sample),
            is_near: vec![false; n],
            near: vec![0; n],
        }
    }

    /// The correction at `x`, where `travelled` is the length of the path through all points so far.
    /// It reads no scenario, so it counts as no evaluation.
    pub fn correction(
        &self,
        problem: &Slcp,
        run: &mut Run,
        x: &[f64],
        travelled: f64,
    ) -> Result<Correction, Stop> {
        let trial = Trial { problem, kept: self, x, step: Step::new(&self.x, x), travelled };
        let visit = |batch: &Batch, summary: &mut [f64]| {
            let mut rows = self.chunks.lock(batch.samples.start);
            let (value, gradient) = summary.split_at_mut(1);
            value[0] = vectorised(
                #[inline(always)]
                || trial.correct(&mut rows, gradient),
            );
            Ok(())
        };
        let mut correction = Correction::none(x.len());
        let share = 1.0 / self.sample_size as f64;
        let precision = Precision { sample_size: self.sample_size, smoothing: 0.0 };
        run.survey_counting(0, x, precision, 1 + x.len(), &visit, &mut |summary| {
            correction.value += share * summary[0];
            add_scaled(&mut correction.gradient, share, &summary[1..]);
        })?;
        Ok(correction)
    }
}

impl Keeper<'_> {
    /// Copies the rows of a scenario that are within their bands, or the nearest of them.
    pub fn keep(&mut self, problem: &Slcp, seen: &Evaluated, matrix: &[f64]) {
        let Kept { x, bands, unit, .. } = self.kept;
        let n = x.len();
        vectorised(
            #[inline(always)]
            || {
                let rows = problem.bounds.all_kinks(x).zip(seen.slack).zip(bands);
                for (is_near, ((kinks, &w), &band)) in self.is_near.iter_mut().zip(rows) {
                    *is_near = kinks.distance(w) < band;
                }
            },
        );
        let near = list_flagged(&self.is_near, &mut self.near);
        let most = near.len().min(n / KEPT_ONE_IN);
        if near.len() > most {
            let depth = |i: usize| problem.bounds.kinks(i, x[i]).distance(seen.slack[i]) / bands[i];
            near.select_nth_unstable_by(most, |&a, &b| depth(a).total_cmp(&depth(b)));
        }
        append_single(&mut self.rows.entries, unit.recip(), matrix, n, &near[..most]);
        let reach = self.kept.reach();
        for &i in &near[..most] {
            self.rows.notes.push(Note {
                slack: seen.slack[i],
                safe_until: problem.bounds.kinks(i, x[i]).distance(seen.slack[i]) * reach,
                row: i as u32,
                weight: seen.scenario.weight as f32,
            });
        }
    }
}

impl Drop for Keeper<'_> {
    fn drop(&mut self) {
        self.rows.entries.shrink_to_fit();
        self.rows.notes.shrink_to_fit();
    }
}

/// A point at which the kept rows are evaluated.
struct Trial<'a> {
    problem: &'a Slcp,
    kept: &'a Kept,
    x: &'a [f64],
    /// From the point of the pass.
    step: Step,
    travelled: f64,
}

impl Trial<'_> {
    /// For each row that has changed sides, puts its new piece in the place of its old one.
    #[inline(always)]
    fn correct(&self, rows: &mut Rows, gradient: &mut [f64]) -> f64 {
        let bounds = &self.problem.bounds;
        let unit = self.kept.unit;
        let reach = self.kept.reach();
        let mut value = 0.0;
        for (note, entries) in rows.notes.iter_mut().zip(rows.entries.chunks(self.x.len())) {
            if self.travelled < note.safe_until {
                continue;
            }
            let i = note.row as usize;
            let w = note.slack + unit * self.step.times(entries);
            let kinks = bounds.kinks(i, self.x[i]);
            let old = Piece::of(bounds.kinks(i, self.kept.x[i]), note.slack);
            let new = Piece::of(kinks, w);
            if new == old {
                note.safe_until = self.travelled + kinks.distance(w) * reach;
                continue;
            }
            for (piece, weight) in [(new, f64::from(note.weight)), (old, -f64::from(note.weight))] {
                let residual = piece.residual(kinks, w);
                value += weight * residual * residual;
                let pull = 2.0 * weight * residual;
                if piece == Piece::Slack {
                    gradient
                        .iter_mut()
                        .zip(entries)
                        .for_each(|(sum, &v)| *sum += pull * unit * f64::from(v));
                } else {
                    gradient[i] += pull;
                }
            }
        }
        value
    }
}

/// The numbers that a product sums side by side, so that it vectorises.
const LANES: usize = 8;

/// A step, laid out for its products with rows in single precision.
struct Step {
    whole: Vec<[f64; LANES]>,
    /// What is left over, at the end of zeros. It meets the last entries of a row.
    rest: [f64; LANES],
}

impl Step {
    fn new(from: &[f64], to: &[f64]) -> Self {
        debug_assert!(to.len() >= LANES, "shorter rows are never folded");
        let mut step = Vec::new();
        subtract(&mut step, to, from);
        let (whole, left_over) = step.as_chunks::<LANES>();
        let mut rest = [0.0; LANES];
        rest[LANES - left_over.len()..].copy_from_slice(left_over);
        Self { whole: whole.to_vec(), rest }
    }

    /// The inner product, in double precision.
    #[inline(always)]
    fn times(&self, row: &[f32]) -> f64 {
        let mut sums = [0.0; LANES];
        let mut add = |entries: &[f32; LANES], step: &[f64; LANES]| {
            for lane in 0..LANES {
                sums[lane] += f64::from(entries[lane]) * step[lane];
            }
        };
        for (entries, step) in row.as_chunks().0.iter().zip(&self.whole) {
            add(entries, step);
        }
        if let Some(entries) = row.last_chunk() {
            add(entries, &self.rest);
        }
        let [a, b, c, d] = std::array::from_fn(|k| sums[k] + sums[k + LANES / 2]);
        (a + c) + (b + d)
    }
}
