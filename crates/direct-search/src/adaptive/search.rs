//! What both stages work on: the reported point, the axes, and the ranking of points.

use super::axis::{Axis, Kind};
use super::merit::Merit;
use crate::site::{Failures, Site};
use saa_core::method::{Precision, Run};
use saa_core::{Constraints, Stop};
use saa_linalg::norm;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Search {
    pub axes: Vec<Axis>,
    /// The point to report, on the first samples.
    pub centre: Site,
    pub merit: Merit,
    pub failures: Failures,
}

impl Search {
    pub fn dimension(&self) -> usize {
        self.axes.len()
    }

    pub fn steps(&self) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.step).collect()
    }

    /// The variables of one kind that their bounds allow to move.
    pub fn movable(&self, kind: Kind) -> Vec<usize> {
        let movable = |&i: &usize| self.axes[i].kind == kind && self.axes[i].width() > 0.0;
        (0..self.dimension()).filter(movable).collect()
    }

    /// The longest step of a continuous variable, relative to its scale.
    pub fn size(&self) -> f64 {
        let relative = |i: usize| self.axes[i].step / self.axes[i].scale(self.centre.x()[i]);
        self.movable(Kind::Continuous).into_iter().map(relative).fold(0.0, f64::max)
    }

    /// For how many more samples the budget would pay a poll, its centre and one trial step.
    pub fn affordable(&self, run: &Run) -> usize {
        let samples = run.remaining() / (2 * self.dimension() as u64 + 2);
        usize::try_from(samples).unwrap_or(usize::MAX)
    }

    /// The usable point at `from + fraction · moves`.
    pub fn displaced(&self, from: &[f64], fraction: f64, moves: &[f64]) -> Vec<f64> {
        (0..from.len()).map(|i| self.axes[i].moved(from[i], fraction * moves[i])).collect()
    }

    pub fn evaluate_centre(&mut self, run: &mut Run, precision: Precision) -> Result<(), Stop> {
        self.failures.evaluate(run, &mut self.centre, precision)
    }

    /// Evaluates the points on the centre's samples.
    pub fn compare(&self, run: &mut Run, xs: &[Vec<f64>]) -> Result<Vec<Site>, Stop> {
        self.failures.compare(run, &self.centre, xs)
    }

    pub fn try_point(&self, run: &mut Run, x: Vec<f64>) -> Result<Site, Stop> {
        Ok(self.compare(run, &[x])?.swap_remove(0))
    }

    pub fn can_try_point(&self, run: &Run) -> bool {
        run.remaining() >= self.centre.precision().sample_size as u64
    }

    /// By how much a site is better than the centre; NaN if it failed.
    pub fn gain(&self, site: &Site) -> f64 {
        self.merit.of(&self.centre) - self.merit.of(site)
    }

    /// The changes of the merit at the centre that rounding alone can make.
    pub fn rounding(&self) -> f64 {
        self.merit.rounding(&self.centre)
    }

    /// The first of the sites with the largest gain, if that is above `least`.
    pub fn best<'s>(&self, sites: impl IntoIterator<Item = &'s Site>, least: f64) -> Option<Site> {
        let better = sites.into_iter().filter(|site| self.gain(site) > least);
        better.min_by(|a, b| self.merit.of(a).total_cmp(&self.merit.of(b))).cloned()
    }

    /// Makes a site that was compared with the centre the centre.
    pub fn move_to(&mut self, run: &mut Run, mut site: Site) -> Result<(), Stop> {
        self.failures.adopt(run, &mut site)?;
        self.centre = site;
        Ok(())
    }

    pub fn infeasibility(&self) -> f64 {
        norm(&Vec::from_iter(self.merit.violations(&self.centre)))
    }

    /// Puts the centre into the report.
    pub fn publish(&self, run: &mut Run, size: f64) -> Result<(), Stop> {
        if self.merit.constraints() == 0 {
            return run.accept(&self.centre.point, size);
        }
        let state = Constraints::new(self.merit.multipliers.clone(), self.infeasibility(), size);
        run.accept_constrained(&self.centre.point, state)
    }
}
