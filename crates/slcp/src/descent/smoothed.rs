//! A descent along a smooth path through the inside of the bounds.
//!
//! It minimises f_μ(x) − τ Σ log(distance to a bound), where f_μ rounds each kink as Chen, Harker,
//! Kanzow and Smale do, while μ and τ fall to zero and the sample grows. Each iteration is one
//! primal-dual Gauss-Newton step: one factorisation, however many variables near their bounds.

use super::model::{Model, Rows};
use super::newton::Newton;
use super::{Estimate, Next, Pass, Phase, Workspace};
use crate::Slcp;
use crate::bounds::{Bounds, Kinks, Residual};
use crate::gram::Factor;
use linesearch::{Backtracking, Probe};
use saa_core::method::{Ladder, Precision, Run};
use saa_core::{Batch, Stop};
use saa_linalg::{dot, max_norm};
use serde::{Deserialize, Serialize};

/// With fewer scenarios than this, the path would begin in a basin of their own.
pub(super) const LEAST_SAMPLE: usize = 64;
/// The first τ, as a share of a row's mean squared residual.
const FIRST_BARRIER: f64 = 0.1;
/// A stage lowers τ by this factor and μ by its root, and by the second if it took a single step.
const SHRINKING: f64 = 0.2;
const FAST_SHRINKING: f64 = 0.02;
/// The path ends when nτ, which bounds what the barrier costs, is this share of the value.
const LAST_BARRIER: f64 = 1e-11;
const MAX_STEPS: usize = 500;
const MAX_STEPS_PER_STAGE: usize = 100;
/// A step goes at most this share of the way to a bound.
const TO_BOUNDARY: f64 = 0.99;
/// A multiplier stays within this factor of τ over its distance.
const MULTIPLIER_RANGE: f64 = 1e4;
/// The barrier pushes a variable that nothing else holds to this many times the size of the start.
const REACH: f64 = 10.0;
const SUFFICIENT: f64 = 1e-4;
const SHORTENING: f64 = 0.4;
const MAX_TRIALS: u32 = 40;
/// The unsmoothed objective is measured for the report after this many steps.
const REPORT_INTERVAL: usize = 5;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Smoothed {
    pub x: Vec<f64>,
    /// μ.
    pub smoothing: f64,
    /// τ.
    pub barrier: f64,
    /// One for each [`Wall`]; empty before the first step.
    pub multipliers: Vec<f64>,
    /// The distance from a bound beyond which the barrier pulls back.
    pub reach: f64,
    pub steps: usize,
    pub stage_steps: usize,
}

/// A finite bound of a variable that is not fixed.
#[derive(Clone, Copy)]
struct Wall {
    variable: usize,
    place: f64,
    /// 1 for a lower bound, and −1 for an upper one.
    inward: f64,
}

impl Wall {
    fn all(bounds: &Bounds) -> Vec<Self> {
        let movable = (0..bounds.lower.len()).filter(|&i| bounds.lower[i] < bounds.upper[i]);
        let both = movable.flat_map(|variable| {
            let lower = Self { variable, place: bounds.lower[variable], inward: 1.0 };
            [lower, Self { variable, place: bounds.upper[variable], inward: -1.0 }]
        });
        both.filter(|wall| wall.place.is_finite()).collect()
    }

    fn distance(self, x: &[f64]) -> f64 {
        self.inward * (x[self.variable] - self.place)
    }
}

impl Smoothed {
    /// The first μ is `width` times the root of a row's mean squared residual.
    pub fn new(problem: &Slcp, start: &Estimate, width: f64) -> Self {
        let per_row = start.value / problem.dimension as f64;
        Self {
            x: start.x.clone(),
            smoothing: width * per_row.sqrt(),
            barrier: FIRST_BARRIER * per_row,
            multipliers: Vec::new(),
            reach: REACH * max_norm(&start.x).max(start.value.sqrt()),
            steps: 0,
            stage_steps: 0,
        }
    }

    pub fn step(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        workspace: &mut Workspace,
        ladder: &mut Ladder,
        estimate: &mut Estimate,
    ) -> Result<Next, Stop> {
        let precision = ladder.precision(run);
        let size = precision.sample_size;
        let layout = workspace.layout(problem, run)?;
        let Some(layout) = layout.filter(|_| self.barrier.is_normal() && self.steps < MAX_STEPS)
        else {
            return Ok(self.leave(problem, ladder));
        };
        let walls = Wall::all(&problem.bounds);
        let model = Model::measure(problem, run, layout, &self.x, size, self.residual())?;
        self.steps += 1;
        if self.steps == 1 {
            self.move_inside(problem, &walls, &model);
            return Ok(Next::Stay);
        }
        let value = model.sampled.estimate.value;
        let Some(newton) = self.newton_step(problem, &walls, model) else {
            return Ok(self.leave(problem, ladder));
        };
        let moved = self.search(problem, run, precision, &walls, &newton, value)?;
        self.stage_steps += 1;
        let barrier_cost = problem.dimension as f64 * self.barrier;
        if !moved || newton.decrement <= barrier_cost || self.stage_steps >= MAX_STEPS_PER_STAGE {
            if size == problem.count && barrier_cost <= LAST_BARRIER * value {
                return Ok(self.leave(problem, ladder));
            }
            self.next_stage(run, ladder);
        }
        if self.steps.is_multiple_of(REPORT_INTERVAL) {
            let now = Pass::at(&self.x, ladder.precision(run).sample_size)
                .evaluate(problem, run)?
                .estimate;
            if now.value < estimate.value || now.sample_size > estimate.sample_size {
                *estimate = now;
            }
        }
        Ok(Next::Stay)
    }

    /// Unsmoothed steps put the variables on their bounds, and test the point.
    fn leave(&self, problem: &Slcp, ladder: &mut Ladder) -> Next {
        *ladder = super::ladder(problem, problem.count);
        Next::Phase(Phase::Newton(Newton::finishing(problem, self.x.clone()).into()))
    }

    fn next_stage(&mut self, run: &mut Run, ladder: &mut Ladder) {
        let late = self.stage_steps == 1 && ladder.is_full(run);
        let factor = if late { FAST_SHRINKING } else { SHRINKING };
        self.barrier *= factor;
        self.smoothing *= factor.sqrt();
        ladder.raise(run, "next stage of the smoothed path");
        self.stage_steps = 0;
    }

    /// Leaves each bound by the distance at which the barrier's curvature is the objective's.
    fn move_inside(&mut self, problem: &Slcp, walls: &[Wall], model: &Model) {
        for wall in walls {
            let i = wall.variable;
            let width = problem.bounds.upper[i] - problem.bounds.lower[i];
            let natural = (self.barrier / model.curvature(i)).sqrt().min(self.smoothing);
            let margin = natural.max(f64::EPSILON.sqrt() * wall.place.abs()).min(0.25 * width);
            if wall.distance(&self.x) < margin {
                self.x[i] = wall.place + wall.inward * margin;
            }
        }
        self.multipliers = walls.iter().map(|wall| self.barrier / wall.distance(&self.x)).collect();
    }

    /// The barrier's term for one distance, log(1 + reach/distance), which unlike −log(distance) does
    /// not push a variable off to infinity.
    fn penalty(&self, walls: &[Wall], x: &[f64]) -> f64 {
        self.barrier * walls.iter().map(|wall| (self.reach / wall.distance(x)).ln_1p()).sum::<f64>()
    }

    /// The force of that term.
    fn push(&self, distance: f64) -> f64 {
        self.barrier / distance * self.reach / (self.reach + distance)
    }

    fn newton_step(&self, problem: &Slcp, walls: &[Wall], model: Model) -> Option<NewtonStep> {
        let Model { sampled, layout, mut matrix, .. } = model;
        let mut gradient = sampled.gradient;
        for (wall, multiplier) in walls.iter().zip(&self.multipliers) {
            let distance = wall.distance(&self.x);
            gradient[wall.variable] -= wall.inward * self.push(distance);
            matrix[layout.diagonal(wall.variable)] += multiplier / distance;
        }
        let is_free =
            |&i: &usize| problem.bounds.is_inside(i, self.x[i]) && matrix[layout.diagonal(i)] > 0.0;
        let free = (0..self.x.len()).filter(is_free).collect();
        let direction = Factor::new(layout, &matrix, free)?.newton_step(&gradient);
        let decrement = -dot(&gradient, &direction);
        decrement.is_finite().then_some(NewtonStep { direction, decrement })
    }

    /// Backtracks from the boundary, and moves if that finds a lower point.
    fn search(
        &mut self,
        problem: &Slcp,
        run: &mut Run,
        precision: Precision,
        walls: &[Wall],
        newton: &NewtonStep,
        value: f64,
    ) -> Result<bool, Stop> {
        let approach =
            |wall: &Wall| -wall.inward * newton.direction[wall.variable] / wall.distance(&self.x);
        let longest = TO_BOUNDARY / walls.iter().map(approach).fold(TO_BOUNDARY, f64::max);
        let merit = value + self.penalty(walls, &self.x);
        let slope = -longest * newton.decrement;
        let mut x = Vec::new();
        let backtracking = Backtracking::default().factor(SHORTENING).max_trials(MAX_TRIALS);
        let found = backtracking.search(merit, slope, |share| {
            if !(-share * slope > f64::EPSILON * merit) {
                return Ok(Probe::Vanished);
            }
            x = problem.bounds.moved(&self.x, share * longest, &newton.direction);
            let reached = self.value(problem, run, precision, &x)? + self.penalty(walls, &x);
            let is_sufficient = reached <= merit + SUFFICIENT * share * slope;
            Ok::<_, Stop>(if is_sufficient { Probe::Accepted } else { Probe::Refused(reached) })
        })?;
        if found.is_some() {
            self.move_multipliers(walls, &newton.direction, &x);
            self.x = x;
        }
        Ok(found.is_some())
    }

    /// The multipliers' part of the Newton step, with a length of its own.
    fn move_multipliers(&mut self, walls: &[Wall], direction: &[f64], x: &[f64]) {
        let change = |(wall, multiplier): (&Wall, &f64)| {
            let distance = wall.distance(&self.x);
            let opening = wall.inward * direction[wall.variable];
            self.barrier / distance - multiplier * (1.0 + opening / distance)
        };
        let changes: Vec<f64> = walls.iter().zip(&self.multipliers).map(change).collect();
        let falls = changes.iter().zip(&self.multipliers).map(|(change, now)| -change / now);
        let length = TO_BOUNDARY / falls.fold(TO_BOUNDARY, f64::max);
        for ((multiplier, change), wall) in self.multipliers.iter_mut().zip(changes).zip(walls) {
            let central = self.barrier / wall.distance(x);
            let moved = *multiplier + length * change;
            *multiplier = moved.max(central / MULTIPLIER_RANGE).min(central * MULTIPLIER_RANGE);
        }
    }

    fn residual(&self) -> impl Fn(Kinks, f64) -> Residual + Sync + use<> {
        let smoothing = self.smoothing;
        #[inline(always)]
        move |kinks, w| kinks.chks(w, smoothing)
    }

    /// f_μ on the present sample.
    fn value(
        &self,
        problem: &Slcp,
        run: &mut Run,
        precision: Precision,
        x: &[f64],
    ) -> Result<f64, Stop> {
        let visit = |batch: &Batch, sum: &mut [f64]| {
            let mut rows = Rows::new(x.len());
            problem.walk(batch, None, |_, scenario, slack, _| {
                rows.fill(&problem.bounds, x, slack, self.residual());
                sum[0] += scenario.weight * rows.squares();
            })
        };
        let mut total = 0.0;
        run.survey(x, precision, 1, &visit, &mut |sum| total += sum[0])?;
        Ok(total / precision.sample_size as f64)
    }
}

struct NewtonStep {
    direction: Vec<f64>,
    /// Minus the slope along it.
    decrement: f64,
}
