//! The first stage: descent on one sample at a time, which grows until it is the full one.

mod confirm;
pub(super) mod curvature;
pub(super) mod feasibility;
mod kinks;
mod levels;
mod line_search;
mod relief;
mod walls;

use super::axis::Kind;
use super::local::Local;
use super::poll::{self, Line, sites};
use super::search::Search;
use crate::site::Site;
use confirm::{Finding, confirm};
use curvature::Curvature;
use feasibility::{allowed_violation, is_feasible, seek_feasibility};
use relief::{Form, Goal, Relief, Sample, widen};
use saa_core::Stop;
use saa_core::method::{Ladder, Run};
use serde::{Deserialize, Serialize};
use vss_schedule::{Budgeted, Reason};

const DEFAULT_TOLERANCE: f64 = 1e-4;
/// A model step is at most this many stencil steps long, or this many times the last move.
const REACH: f64 = 16.0;
const REACH_PER_MOVE: f64 = 4.0;
/// A model step that fails is not cut below this many stencil steps: the next poll is finer.
const SHORTEST_STEP: f64 = 0.25;
/// The sample is used up when the predicted gain is below this many times the part due to noise,
/// and the stencil's changes are at most `SHARP` times their own.
const NOISE_MARGIN: f64 = 3.0;
const SHARP: f64 = 64.0;
/// Converging takes about this many polls of the full sample. With a budget for fewer, averaging
/// gets nearer.
const POLLS_TO_CONVERGE: usize = 24;
/// μ falls a little more slowly than the steps, as the theory of the published method asks.
const SMOOTHING_POWER: f64 = 0.9;
/// An objective that nears 0 counts as being at least this share of its whole fall. It is so
/// small because a first stencil far too wide inflates that fall by many powers of ten.
const LEAST_MAGNITUDE: f64 = 1e-32;
/// If rounding is above this share of all the change ever seen, a flat stencil proves nothing.
const BLURRED: f64 = 1e-5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Descent {
    pub curvature: Curvature,
    ladder: Ladder<Budgeted>,
    /// The last move, in stencil steps.
    pub stride: f64,
    /// The change over the first stencil plus all gains since; `None` before the first poll.
    pub fall: Option<f64>,
}

pub(super) enum Next {
    Descend,
    /// The budget is better spent on averaging, which starts from this poll.
    Average(Vec<Line>),
}

impl Descent {
    pub fn begin(&mut self, run: &mut Run, search: &mut Search) -> Result<(), Stop> {
        search.centre = Site::at(search.centre.x());
        if run.report().sample_size == 0 {
            self.ladder = levels::begin(run, search)?;
        } else {
            self.arrive(run, search, false)?;
        }
        self.accept(run, search)
    }

    /// Goes on from the averaging's best guess, on the full sample.
    pub fn take_over(&mut self, run: &mut Run, search: &mut Search, x: &[f64]) -> Result<(), Stop> {
        let samples = run.shape().samples();
        *self.ladder.schedule_mut() = Budgeted::new(samples, samples);
        self.ladder.lower_smoothing(run, 0.0);
        run.explain_sample("every sample used");
        search.centre = Site::at(x);
        self.forget();
        self.arrive(run, search, false)?;
        search.publish(run, search.size())
    }

    pub fn advance(&mut self, run: &mut Run, search: &mut Search) -> Result<Next, Stop> {
        let mut lines = poll::stencil(run, search, &search.steps())?;
        if seek_feasibility(run, search, &lines)? {
            return search.publish(run, search.size()).map(|()| Next::Descend);
        }
        if self.fall.is_none() {
            self.find_scales(run, search, &mut lines)?;
        }
        let local = self.curvature.model(search, &lines, REACH.max(REACH_PER_MOVE * self.stride));
        let moves = local.plan(search);
        let reliefs: Vec<Relief> = lines.iter().map(|line| Relief::of(search, line)).collect();
        let is_partial = search.centre.precision().sample_size < run.shape().samples();
        let is_noisy = is_partial && is_noisy(run, search, &local, &moves, &reliefs);
        if is_noisy && should_average(run, search) {
            return Ok(Next::Average(lines));
        }
        let trial = line_search::follow(run, search, &local, &moves, SHORTEST_STEP)?;
        let best = search.best(sites(&lines).chain(&trial), 0.0);
        if is_partial && best.as_ref().is_some_and(|site| run.runs_off(&site.point)) {
            self.ladder.raise(run, "unbounded on a partial sample");
            self.arrive(run, search, true)?;
        } else if self.is_settled(run, search, &reliefs, best.as_ref()) {
            self.on_settled(run, search, &lines, &reliefs, best)?;
        } else {
            self.take_step(run, search, &reliefs, best)?;
            self.accept(run, search)?;
            if is_noisy
                && run.shape().usable_size(self.ladder.schedule_mut().next_size())
                    <= search.affordable(run)
            {
                self.grow(run, search, Reason::GradientBelowNoise)?;
            } else {
                self.lower_smoothing(run, search, smoothing_for_steps(run, search))?;
            }
        }
        search.publish(run, search.size()).map(|()| Next::Descend)
    }

    /// Widens the first stencil where it shows nothing.
    fn find_scales(
        &mut self,
        run: &mut Run,
        search: &mut Search,
        lines: &mut [Line],
    ) -> Result<(), Stop> {
        let changes = lines.iter().map(|line| Relief::of(search, line).change);
        self.fall = Some(changes.filter(|change| change.is_finite()).fold(0.0, f64::max));

        for (i, line) in lines.iter_mut().enumerate() {
            let tells = |line: &Line| {
                let moves_constraint = |p: &poll::Parabola| p.slope.value != 0.0;
                Relief::of(search, line).form != Form::Faint
                    || line.profile.parabolas[1..].iter().any(moves_constraint)
            };
            if !tells(line)
                && let Some(wider) = widen(run, search, i, tells)?
            {
                search.axes[i].resize(search.centre.x()[i], wider.step());
                *line = wider;
            }
        }
        Ok(())
    }

    fn goal(&self, run: &Run, search: &Search) -> Goal {
        let least = LEAST_MAGNITUDE * self.fall.unwrap_or(0.0);
        Goal {
            tolerance: run.settings().tolerance().unwrap_or(DEFAULT_TOLERANCE),
            magnitude: search.centre.output(0).abs().max(least),
        }
    }

    /// Whether the stencil is fine enough, and nothing clearly better was found on it or beyond.
    fn is_settled(
        &self,
        run: &Run,
        search: &Search,
        reliefs: &[Relief],
        best: Option<&Site>,
    ) -> bool {
        let x = search.centre.x();
        let goal = self.goal(run, search);
        let clearly_best = confirm::clearly_best(search, best);
        reliefs.iter().zip(&search.axes).enumerate().all(|(i, (relief, axis))| {
            let stays =
                clearly_best.as_ref().is_none_or(|site| (site.x()[i] - x[i]).abs() < axis.step);
            stays && relief.form != Form::Downhill && relief.is_fine(axis, x[i], goal)
        })
    }

    /// Moves to the best site, if there is one, and gives each axis its next step.
    fn take_step(
        &mut self,
        run: &mut Run,
        search: &mut Search,
        reliefs: &[Relief],
        best: Option<Site>,
    ) -> Result<(), Stop> {
        let goal = self.goal(run, search);
        let rounding = search.rounding();
        let is_full = search.centre.precision().sample_size == run.shape().samples();
        let sample = if is_full { Sample::Full } else { Sample::Partial };
        let from = search.centre.x().to_vec();
        self.move_to(run, search, best)?;
        self.stride = 0.0;
        for (i, (axis, relief)) in search.axes.iter_mut().zip(reliefs).enumerate() {
            let x = search.centre.x()[i];
            let moved = (x - from[i]).abs();
            let mut factor = relief.next_factor(moved / axis.step, rounding, sample);
            if relief.is_fine(axis, x, goal) {
                factor = factor.max(1.0);
            } else if axis.kind == Kind::Whole && relief.form != Form::Downhill {
                factor = factor.min(0.5);
            }
            axis.resize(x, factor * axis.step);
            self.stride = self.stride.max(moved / axis.step);
        }
        Ok(())
    }

    fn move_to(
        &mut self,
        run: &mut Run,
        search: &mut Search,
        site: Option<Site>,
    ) -> Result<(), Stop> {
        let Some(site) = site else { return Ok(()) };
        self.fall = Some(self.fall.unwrap_or(0.0) + search.gain(&site));
        search.move_to(run, site)
    }

    /// Raises the weights of the constraints, the sample or the accuracy, or ends the run.
    fn on_settled(
        &mut self,
        run: &mut Run,
        search: &mut Search,
        lines: &[Line],
        reliefs: &[Relief],
        best: Option<Site>,
    ) -> Result<(), Stop> {
        let precision = search.centre.precision();
        if precision.sample_size < run.shape().samples() {
            self.move_to(run, search, best)?;
            self.accept(run, search)?;
            return self.grow(run, search, Reason::Exhausted);
        }
        if !run.is_final(precision) {
            return self.lower_smoothing(run, search, 0.0);
        }
        if !is_feasible(search, lines) && search.merit.stiffen() {
            return Ok(());
        }
        if lines.iter().any(Line::has_failure) {
            return Err(Stop::Blocked { size: search.size() });
        }
        let start: Vec<f64> = search.axes.iter().map(|axis| axis.start).collect();
        if reliefs.iter().any(|relief| relief.form == Form::Faint)
            && let Some(site) = levels::dip_towards(run, search, &start)?
        {
            return self.resume_from(run, search, site);
        }
        let tolerance = self.goal(run, search).tolerance;
        match confirm(run, search, lines, &mut self.curvature, tolerance)? {
            Finding::Progress(site) => self.resume_from(run, search, site),
            Finding::Minimum(polished) => {
                let verdict = self.verdict(run, search, lines, reliefs);
                let size = if let Stop::Converged { measure, .. } = verdict {
                    measure
                } else {
                    search.size()
                };
                let before = search.infeasibility();
                let as_feasible = |site: &Site| {
                    search.merit.violations(site).all(|violation| violation <= before)
                };
                self.move_to(run, search, polished.filter(as_feasible))?;
                search.publish(run, size)?;
                Err(verdict)
            }
        }
    }

    /// Goes on from a point that the stencil had missed, with steps that suit the way there.
    fn resume_from(&mut self, run: &mut Run, search: &mut Search, site: Site) -> Result<(), Stop> {
        /// A step is this share of the move. A move within the stencil shows it to be too coarse.
        const STEP_PER_MOVE: f64 = 1.0 / 64.0;
        const SHRINKING: f64 = 0.25;
        let from = search.centre.x().to_vec();
        self.move_to(run, search, Some(site))?;
        let x = search.centre.x();
        let strides = (0..x.len()).map(|i| (x[i] - from[i]).abs() / search.axes[i].step);
        self.stride = strides.fold(0.0, f64::max);
        for (i, axis) in search.axes.iter_mut().enumerate() {
            let kept = if self.stride < 1.0 { SHRINKING * axis.step } else { axis.step };
            axis.resize(x[i], kept.max(STEP_PER_MOVE * (x[i] - from[i]).abs()));
        }
        Ok(())
    }

    /// How the run ends at a confirmed centre.
    fn verdict(&self, run: &Run, search: &Search, lines: &[Line], reliefs: &[Relief]) -> Stop {
        let tolerance = self.goal(run, search).tolerance;
        if !is_feasible(search, lines) {
            let allowed =
                (0..search.merit.constraints()).map(|k| allowed_violation(search, lines, k));
            let tolerance = allowed.fold(f64::INFINITY, f64::min);
            return Stop::Infeasible { infeasibility: search.infeasibility(), tolerance };
        }
        let is_faint = |i: usize| reliefs[i].form == Form::Faint;
        let size = |i: usize| search.axes[i].step / search.axes[i].scale(search.centre.x()[i]);
        let continuous = search.movable(Kind::Continuous);
        let is_blurred = search.rounding() > BLURRED * self.fall.unwrap_or(0.0);
        if is_blurred && continuous.iter().any(|&i| is_faint(i) && size(i) > tolerance) {
            return Stop::Stalled { measure: search.size(), tolerance };
        }
        // The other axes are as fine as rounding allows.
        let sizes = continuous.into_iter().map(size).filter(|&size| size <= tolerance);
        Stop::Converged { measure: sizes.fold(0.0, f64::max), tolerance }
    }

    /// Reports the centre, and adds it to the trail.
    fn accept(&mut self, run: &mut Run, search: &Search) -> Result<(), Stop> {
        search.publish(run, search.size())?;
        let variance = |output| saa_linalg::norm(&search.centre.scatter(run, output)).powi(2);
        self.ladder.record(run, search.merit.of(&search.centre), search.merit.deviation(variance));
        self.ladder.schedule_mut().afford(search.affordable(run));
        Ok(())
    }

    fn grow(&mut self, run: &mut Run, search: &mut Search, reason: Reason) -> Result<(), Stop> {
        self.ladder.raise(run, reason.as_str());
        self.ladder.lower_smoothing(run, smoothing_for_steps(run, search));
        self.curvature.previous = None;
        self.arrive(run, search, false)
    }

    fn arrive(&mut self, run: &mut Run, search: &mut Search, distrusted: bool) -> Result<(), Stop> {
        if levels::arrive(run, search, &mut self.ladder, distrusted)? {
            self.forget();
        }
        Ok(())
    }

    fn forget(&mut self) {
        self.curvature = Curvature::default();
        self.stride = 0.0;
    }

    fn lower_smoothing(
        &mut self,
        run: &mut Run,
        search: &mut Search,
        smoothing: f64,
    ) -> Result<(), Stop> {
        self.ladder.lower_smoothing(run, smoothing);
        if self.ladder.precision(run) != search.centre.precision() {
            self.arrive(run, search, false)?;
        }
        Ok(())
    }
}

/// The μ that goes with the present steps.
fn smoothing_for_steps(run: &Run, search: &Search) -> f64 {
    let axes = search.movable(Kind::Continuous);
    let shrinking = |&i: &usize| (search.axes[i].step / search.axes[i].first_step).ln().min(0.0);
    let mean = axes.iter().map(shrinking).sum::<f64>() / axes.len().max(1) as f64;
    run.shape().first_smoothing() * (SMOOTHING_POWER * mean).exp()
}

/// Whether what the model still expects to gain could be due to the sample alone.
fn is_noisy(run: &Run, search: &Search, local: &Local, moves: &[f64], reliefs: &[Relief]) -> bool {
    let n = moves.len();
    let gain = 2.0 * local.gain(&search.merit.lightest(), moves);
    if run.shape().simulated_terms().is_some() {
        return gain < NOISE_MARGIN * run.standard_error(&search.centre.point);
    }
    let is_free = |&i: &usize| {
        local.limits.is_inside(i, 0.0)
            || local.gradient[i].abs() < NOISE_MARGIN * reliefs[i].noise
            || moves[i] != 0.0
    };
    let free: Vec<usize> = (0..n).filter(is_free).collect();
    let of_slopes: f64 =
        free.iter().map(|&i| reliefs[i].noise.powi(2) / local.hessian[i * (n + 1)]).sum();
    let level_error = |k: usize| saa_linalg::norm(&search.centre.scatter(run, k + 1));
    let multipliers = search.merit.multipliers.iter().enumerate();
    let of_constraints: f64 =
        multipliers.map(|(k, multiplier)| multiplier.abs() * level_error(k)).sum();
    let changes: f64 = free.iter().map(|&i| reliefs[i].rise).sum();
    let noises: f64 = free.iter().map(|&i| reliefs[i].noise).sum();
    gain < NOISE_MARGIN * (of_slopes + of_constraints)
        && changes < SHARP * (noises + of_constraints)
}

fn should_average(run: &Run, search: &Search) -> bool {
    let shape = run.shape();
    shape.simulated_terms().is_none()
        && run.settings().budget() < u64::MAX
        && search.affordable(run) / POLLS_TO_CONVERGE < shape.samples()
}
