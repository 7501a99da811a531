//! The second stage, for a budget too small to converge on the full sample. Each poll takes samples
//! that no earlier one saw, and one regression on all the polls gives the step. So every
//! evaluation paid for counts in the answer.

pub(super) mod design;
mod guard;
pub(super) mod history;
mod noise;
mod regression;

use super::descent::feasibility::seek_feasibility;
use super::local::{Limits, Linear, Local, make_definite};
use super::poll::{self, Line, Probe, sites};
use super::search::Search;
use crate::site::{Failures, Site};
use design::Design;
use history::{Block, View};
use regression::Fit;
use saa_core::Stop;
use saa_core::method::{Precision, Run};
use serde::{Deserialize, Serialize};

/// Each block adds this share to the samples so far.
const BLOCK_SHARE: f64 = 0.15;
/// Older polls are dropped. As the blocks grow, those hold few of the samples.
const MOST_BLOCKS: usize = 48;
/// The curvature is taken to change by this share over a step, until the polls show otherwise.
const FIRST_ROUGHNESS: f64 = 0.25;
/// A move is at most this many steps long.
const REACH: f64 = 2.0;
/// This share of a slope's error is added to the curvature, which shortens a move that noise alone
/// may have called for.
const DAMPING: f64 = 0.7;
/// No direction is taken to have less than this share of the axes' curvature.
const LEAST_CURVATURE: f64 = 0.1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Averaging {
    /// The best guess, where the next poll will be. The reported centre follows it.
    pub x: Vec<f64>,
    pub blocks: Vec<Block>,
    /// The first sample that no poll has used.
    pub next_sample: usize,
    /// That of each output's regression.
    pub roughnesses: Vec<f64>,
    pub design: Design,
}

pub(super) enum Next {
    Average,
    /// The full sample is used up, and the budget still pays for polls of all of it.
    Descend,
}

impl Averaging {
    /// Takes over from the descent, with the poll that showed its sample to be used up.
    pub fn begin(run: &mut Run, search: &mut Search, lines: &[Line]) -> Result<Self, Stop> {
        let mut averaging = Self {
            x: search.centre.x().to_vec(),
            blocks: vec![Block::new(run, &search.centre, lines)],
            next_sample: search.centre.precision().sample_size,
            roughnesses: vec![FIRST_ROUGHNESS; 1 + search.merit.constraints()],
            design: Design::default(),
        };
        averaging.step(run, search, lines)?;
        Ok(averaging)
    }

    pub fn advance(&mut self, run: &mut Run, search: &mut Search) -> Result<Next, Stop> {
        let probes = self.design.next_probes(search, &self.x);
        let size = self.block_size(run, search, &probes);
        if self.next_sample + size > run.shape().samples() {
            if search.affordable(run) / 2 >= run.shape().samples() {
                return Ok(Next::Descend);
            }
            self.next_sample = 0;
        }
        // The stencil does the smoothing.
        let precision = Precision { sample_size: size, smoothing: run.shape().last_smoothing() };
        let points = 1 + probes.iter().map(|probe| probe.points.len()).sum::<usize>();
        // What it takes to report the last move is never spent on a poll.
        if (points * size + search.centre.precision().sample_size) as u64 > run.remaining() {
            guard::report(run, search, &self.x)?;
            return Err(Stop::Budget {
                spent: run.work().samples,
                budget: run.settings().budget(),
            });
        }
        let centre = search.failures.centre_from(run, &self.x, self.next_sample, precision)?;
        let lines = poll::poll(run, search, &centre, probes)?;
        self.next_sample += size;
        if centre.failed() {
            self.retreat(run, search, &centre, &lines)?;
        } else if !self.seek_feasibility(run, search, &centre, &lines)? {
            if self.blocks.len() == MOST_BLOCKS {
                self.blocks.remove(0);
            }
            self.blocks.push(Block::new(run, &centre, &lines));
            self.step(run, search, &lines)?;
        }
        Ok(Next::Average)
    }

    /// A share of the samples so far, but no fewer than in the first block. The last block takes what
    /// the budget has left, but for the report on the last move.
    fn block_size(&self, run: &Run, search: &Search, probes: &[Probe]) -> usize {
        let so_far: usize = self.blocks.iter().map(|block| block.samples).sum();
        let first = self.blocks.first().map_or(2, |block| block.samples);
        let usual = first.max((BLOCK_SHARE * so_far as f64) as usize);
        let points = 1 + probes.iter().map(|probe| probe.points.len()).sum::<usize>();
        let reported = search.centre.precision().sample_size as u64;
        let affordable = run.remaining().saturating_sub(reported) / points as u64;
        let size = if affordable < 2 * usual as u64 { affordable as usize } else { usual };
        // A sampling that needs certain sizes rounds up, which the budget may not allow.
        let usable = run.shape().usable_size(size);
        if usable as u64 > affordable { run.shape().usable_size(size / 2) } else { usable }
    }

    /// Leaves a point that fails on a new block: for a sound neighbour, or towards the start. If even
    /// the start fails on the block, the run ends.
    fn retreat(
        &mut self,
        run: &mut Run,
        search: &mut Search,
        centre: &Site,
        lines: &[Line],
    ) -> Result<(), Stop> {
        /// Shares of the way back to the start.
        const RETREATS: [f64; 4] = [0.25, 0.5, 0.875, 1.0];
        let mut sound = sites(lines).find(|site| !site.failed()).cloned();
        if search.failures == Failures::Skip {
            // The block's samples are left out, but it may be the point that fails.
            self.x = search.centre.x().to_vec();
            return Ok(());
        }
        let way: Vec<f64> =
            search.axes.iter().zip(&self.x).map(|(axis, x)| axis.start - x).collect();
        for share in RETREATS {
            if sound.is_none() {
                let x = search.displaced(&self.x, share, &way);
                sound =
                    search.failures.compare(run, centre, &[x])?.pop().filter(|site| !site.failed());
            }
        }
        let Some(site) = sound else { return run.require_finite(&centre.point) };
        self.x = site.x().to_vec();
        guard::report(run, search, &self.x)
    }

    /// Leaves a point where a broken constraint shows no slope. Tells whether it has.
    fn seek_feasibility(
        &mut self,
        run: &mut Run,
        search: &mut Search,
        centre: &Site,
        lines: &[Line],
    ) -> Result<bool, Stop> {
        // On few samples a probability is often 1 by chance, which the earlier polls would deny.
        if search.merit.multipliers.iter().any(|&multiplier| multiplier != 0.0) {
            return Ok(false);
        }
        let mut on_block = Search { centre: centre.clone(), ..search.clone() };
        let has_moved = seek_feasibility(run, &mut on_block, lines)?;
        if has_moved {
            self.x = on_block.centre.x().to_vec();
            search.axes = on_block.axes;
        }
        Ok(has_moved)
    }

    /// Fits the polls, moves towards the fit's minimum, and plans the next poll.
    fn step(&mut self, run: &mut Run, search: &mut Search, lines: &[Line]) -> Result<(), Stop> {
        let lines = &lines[..self.x.len()];
        let steps: Vec<f64> = lines.iter().map(Line::step).collect();
        let fit = |(output, &roughness): (usize, &f64)| {
            Fit::new(&View { blocks: &self.blocks, x: &self.x, steps: &steps, output }, roughness)
        };
        let Some(fits) = self.roughnesses.iter().enumerate().map(fit).collect::<Option<Vec<Fit>>>()
        else {
            // Values beyond the range of their squares: start afresh from the next poll.
            self.blocks.clear();
            return Ok(());
        };
        self.roughnesses = fits.iter().map(|fit| fit.roughness).collect();
        let local = model(search, &fits, Limits::new(search, &self.x, lines, REACH), steps);
        let moves = local.plan(search);
        guard::grow_reported_sample(
            run,
            search,
            self.blocks.last().map_or(1, |block| block.samples),
        )?;
        let to = guard::checked_move(run, search, &local, &self.x, &moves)?;
        design::resize_steps(search, &fits, &local, lines, &self.x, &to);
        self.design.learn(search, &fits, &local);
        self.x = to;
        search.publish(run, search.size())
    }
}

/// The fits as a model, made cautious where they are uncertain.
fn model(search: &Search, fits: &[Fit], limits: Limits, steps: Vec<f64>) -> Local {
    let n = steps.len();
    let merit = &search.merit;
    let fitted = |at: usize| merit.lagrangian(|k| fits[k].hessian[at]);
    // Each curvature at the upper end of what it may be, and then damped.
    let upper = |i: usize| {
        fitted(i * (n + 1)).max(0.0).hypot(merit.deviation(|k| fits[k].curvature_variances[i]))
    };
    let damped = |i: usize| {
        let slope = merit.lagrangian(|k| fits[k].slopes[i].value);
        (upper(i) + DAMPING * merit.deviation(|k| fits[k].slopes[i].variance))
            .max(slope.abs() / REACH)
    };
    // The couplings are scaled along, lest the damping fill in a valley.
    let factors: Vec<f64> = (0..n).map(|i| (damped(i) / upper(i)).sqrt()).collect();
    let entry = |at: usize| {
        if at / n == at % n {
            damped(at / n)
        } else {
            fitted(at) * factors[at / n] * factors[at % n]
        }
    };
    let mut hessian: Vec<f64> = (0..n * n).map(entry).collect();
    make_definite(&mut hessian, n, LEAST_CURVATURE);
    let slopes = |fit: &Fit| fit.slopes.iter().map(|slope| slope.value).collect();
    let constraint = |(fit, &is_equality): (&Fit, &bool)| {
        // An inequality is kept by one standard error, so that it more likely holds in truth.
        let margin = if is_equality { 0.0 } else { fit.level.variance.sqrt() };
        Linear { value: fit.level.value + margin, slopes: slopes(fit) }
    };
    let constraints = fits[1..].iter().zip(&merit.is_equality).map(constraint).collect();
    Local { steps, gradient: slopes(&fits[0]), hessian, constraints, limits }
}
