//! One step: a direction, and backtracking along its projection.

use super::{LineSearch, State};
use directions::Direction;
use linesearch::{Acceptance, Probe, Trial};
use saa_core::Stop;
use saa_core::method::{Need, Region, Run};
use saa_linalg::{add_scaled, distance, dot, norm};

/// An accepted step, as the schedule and the continuation see it.
pub(super) struct Move {
    /// α.
    pub length: f64,
    /// dm.
    pub decrease: f64,
    /// ‖x₊ − x‖/α, where α is the step relative to the gradient.
    pub speed: f64,
}

impl<D: Direction, A: Acceptance, S> LineSearch<D, A, S> {
    /// Takes a step from the point into `trial`, falling back on the negative gradient.
    pub(super) fn search(&mut self, run: &mut Run) -> Result<Option<Move>, Stop> {
        let State { point, gradient, last_size, buffers, .. } = &mut self.state;
        let value = self.continuation.merit(run, point);
        let size = point.precision().sample_size;
        self.rule.begin(value, *last_size != size);
        *last_size = size;

        buffers.free_gradient.clone_from(gradient);
        hold_at_bounds(run.region(), point.x(), gradient, &mut buffers.free_gradient);
        buffers.direction.resize(gradient.len(), 0.0);
        self.direction.direction(point.x(), &buffers.free_gradient, &mut buffers.direction);
        let taken = self.backtrack(run, value)?;
        if taken.is_some() || self.unguarded {
            return Ok(taken);
        }

        self.direction.reset();
        let buffers = &mut self.state.buffers;
        for (direction, gradient) in buffers.direction.iter_mut().zip(&buffers.free_gradient) {
            *direction = -gradient;
        }
        self.backtrack(run, value)
    }

    /// Shortens the direction in the buffers until the rule accepts it. `value` is the point's merit.
    fn backtrack(&mut self, run: &mut Run, value: f64) -> Result<Option<Move>, Stop> {
        let State { point, trial, gradient, buffers, .. } = &mut self.state;
        let direction = &mut buffers.direction;
        hold_at_bounds(run.region(), point.x(), gradient, direction);
        let needs_descent = self.rule.needs_descent();
        let slope = dot(gradient, direction);
        if !slope.is_finite() || (needs_descent && slope >= 0.0) {
            return Ok(None);
        }
        let mut tried = Trial::new(1.0, slope);
        let found = self.backtracking.search(value, slope, |step| {
            let x = trial.relocate(point.x());
            add_scaled(x, step, direction);
            run.region().project(x);
            if trial.x() == point.x() {
                return Ok(Probe::Vanished);
            }
            let predicted = linear_decrease(gradient, point.x(), trial.x());
            if !predicted.is_finite() || (needs_descent && predicted <= 0.0) {
                return Ok(Probe::Refused(f64::NAN));
            }
            tried.step = step;
            tried.linear_decrease = predicted;
            run.evaluate(trial, point.precision(), Need::Value)?;
            let reached = self.continuation.merit(run, trial);
            let accepted = reached <= self.rule.ceiling(&tried);
            Ok::<_, Stop>(if accepted { Probe::Accepted } else { Probe::Refused(reached) })
        })?;
        Ok(found.map(|length| {
            let moved = distance(trial.x(), point.x());
            let speed = moved * norm(&buffers.free_gradient) / (length * norm(direction));
            Move { length, decrease: self.rule.decrease(&tried), speed }
        }))
    }
}

/// Zeroes the entries of `vector` whose variables the gradient presses against a bound of the box.
fn hold_at_bounds(region: &Region, x: &[f64], gradient: &[f64], vector: &mut [f64]) {
    if !region.is_box() {
        return;
    }
    for (i, entry) in vector.iter_mut().enumerate() {
        if gradient[i] != 0.0 && region.blocks(i, x[i], -gradient[i]) {
            *entry = 0.0;
        }
    }
}

/// −gᵀ(to − from).
fn linear_decrease(gradient: &[f64], from: &[f64], to: &[f64]) -> f64 {
    gradient.iter().zip(from).zip(to).map(|((g, from), to)| g * (from - to)).sum()
}
