//! A second opinion on a feasible point, from the Lagrangian's curvature measured along the active
//! constraints.

use super::Sqp;
use super::steering::objective_unit;
use crate::lagrangian::{self, Lagrangian};
use crate::probes::curvature::{Curvature, Gradients, Principal, convex_model};
use crate::probes::kink::{self, Kink, Surface};
use crate::probes::scan::{self, Lines};
use crate::probes::{Finding, LAST_STEP, LENIENCY, displace};
use crate::progress::Occasion;
use saa_core::Stop;
use saa_core::method::{Need, Point, Run};
use saa_linalg::{add_scaled, dot};

/// How far the point is pushed off a saddle, in lengths.
const PUSH: f64 = 0.02;
/// A constraint within this share of its unit from its limit counts as active around a kink.
const NEARLY_ACTIVE: f64 = 1e-6;

impl Sqp {
    /// Examines the point, on the final sample. The model takes over what is learnt.
    pub(super) fn examine(
        &mut self,
        run: &mut Run,
        occasion: Occasion,
        effort: u32,
    ) -> Result<Finding, Stop> {
        let share = self.slopes.side_share(run, effort);
        self.scales.measure_noise(run, &self.point, share)?;
        self.scales.measure_axes(run, &self.point, share)?;
        self.slopes.sharpen(run, &mut self.point, &self.scales)?;
        self.replan(run)?;
        let errors = self.lagrangian_errors(run);
        let stiffness = self.rough_stiffness(run);
        let Some(principals) = self.measure_curvature(run, &errors, &stiffness, effort)? else {
            return Ok(Finding::Unfinished(f64::NAN));
        };
        self.model = convex_model(&principals, &stiffness);
        self.informed = true;
        self.replan(run)?;
        let excess = self.remainder(run, &principals, &errors, occasion);
        if !(excess <= 1.0) {
            return Ok(Finding::Unfinished(excess));
        }
        let doubtful: Vec<&Principal> = principals
            .iter()
            .filter(|principal| !principal.is_sound(&errors, &self.scales))
            .collect();
        let lines: Vec<Vec<f64>> =
            doubtful.iter().map(|principal| principal.direction.clone()).collect();
        let penalties = self.steering.penalties();
        match scan::search_lines(run, &self.point, &lines, &self.start, &self.scales, penalties)? {
            Lines::Lower(x) => return Ok(Finding::Lower(x)),
            // An objective that never varies is how one asks for any feasible point.
            Lines::Featureless if penalties.is_empty() => return Ok(Finding::Featureless),
            Lines::Undefined => return Ok(Finding::Featureless),
            Lines::Featureless | Lines::NoWayDown => {}
        }
        for principal in
            doubtful.iter().filter(|principal| principal.curvature < -principal.resolution)
        {
            if let Some(x) = self.push_off_saddle(run, &principal.direction)? {
                return Ok(Finding::Lower(x));
            }
        }
        Ok(Finding::Minimum(excess))
    }

    /// A diagonal with which no variable's step exceeds its length.
    pub(super) fn rough_stiffness(&self, run: &Run) -> Vec<f64> {
        let unit = objective_unit(run, &self.point, &self.scales);
        let variables = self.scales.lengths().iter().zip(self.scales.stiffness());
        variables.map(|(length, own)| own.max(unit / (length * length))).collect()
    }

    /// The error of each component of the Lagrangian's gradient.
    fn lagrangian_errors(&self, run: &Run) -> Vec<f64> {
        let mut errors = self.slopes.errors(run, &self.point, &self.scales);
        let noise = self.merit_noise(run);
        for (i, error) in errors.iter_mut().enumerate() {
            *error += noise / self.slopes.resolution(run, i, &self.scales);
        }
        errors
    }

    /// The gradients of the equalities, and of the inequalities that have a multiplier.
    fn active_normals(&self, run: &Run) -> Vec<Vec<f64>> {
        let n = self.point.x().len();
        let jacobian = lagrangian::jacobian(run, &self.point, &self.scales);
        let negligible = LAST_STEP * LAST_STEP * objective_unit(run, &self.point, &self.scales);
        let is_active = lagrangian::equalities(run)
            .zip(self.plan.multipliers.iter().zip(self.steering.units()))
            .map(|(is_equality, (weight, unit))| is_equality || weight * unit > negligible);
        let rows = jacobian.chunks(n).zip(is_active).filter(|(_, active)| *active);
        let simplex = run.region().simplex_total().map(|_| vec![1.0; n]);
        rows.map(|(row, _)| row.to_vec()).chain(simplex).collect()
    }

    fn measure_curvature(
        &mut self,
        run: &mut Run,
        errors: &[f64],
        stiffness: &[f64],
        effort: u32,
    ) -> Result<Option<Vec<Principal>>, Stop> {
        let lagrangian = Lagrangian(&self.plan.multipliers);
        let mut gradient = lagrangian.gradient(run, &self.point, &self.scales);
        if run.region().simplex_total().is_some() {
            // The sum's multiplier takes up the slope that the positive variables share.
            let shared = dot(&gradient, self.point.x()) / self.point.x().iter().sum::<f64>();
            gradient.iter_mut().for_each(|slope| *slope -= shared);
        }
        let free =
            crate::probes::free_variables(run, self.point.x(), &gradient, errors, &self.scales);
        let precision = crate::probes::curvature_sample(run, &self.point, 2 * free.len(), effort);
        let normals = self.active_normals(run);
        let mut gradients = Gradients {
            lagrangian,
            slopes: &mut self.slopes,
            scales: &self.scales,
            errors,
            stiffness,
        };
        let curvature = Curvature::measure(run, self.point.x(), precision, &free, &mut gradients)?;
        Ok(curvature.along_surface(&normals).and_then(|curvature| curvature.principals()))
    }

    /// What remains to be gained or repaired, as a multiple of what is negligible.
    fn remainder(
        &self,
        run: &Run,
        principals: &[Principal],
        errors: &[f64],
        occasion: Occasion,
    ) -> f64 {
        const NOISE_MARGIN: f64 = 1e3;
        /// Along a flat valley, a step of up to this many lengths may gain nothing.
        const FLAT_STEP: f64 = 1e-2;
        // The part of the step that only follows the gradient's error along flat directions.
        let mut step = self.plan.step.clone();
        let gradient = Lagrangian(&self.plan.multipliers).gradient(run, &self.point, &self.scales);
        for principal in
            principals.iter().filter(|principal| principal.is_mute(&gradient, errors, &self.scales))
        {
            let share = principal.share_of(&step);
            add_scaled(&mut step, -share, &principal.direction);
        }
        let invisible =
            NOISE_MARGIN * (self.merit_noise(run) + f64::EPSILON * self.lagrangian_size(run));
        let hidden: f64 =
            principals.iter().map(|principal| principal.hidden_gain(errors, &self.scales)).sum();
        let gain = self.planned_gain();
        let by_size = self.step_excess(run, &step) / LENIENCY;
        let longest = if self.scales.has_relief(run, &self.point) { FLAT_STEP } else { LAST_STEP };
        let by_rounding = (gain / invisible).max(self.scales.extent(&step) / longest);
        let of_step =
            if occasion == Occasion::DeadEnd { by_size.min(by_rounding) } else { by_size };
        let of_violation =
            self.violation_excess(run) / if occasion == Occasion::DeadEnd { LENIENCY } else { 1.0 };
        crate::scales::largest([of_step, of_violation, hidden / (LENIENCY * invisible)])
    }

    /// A point along `direction` at which the Lagrangian is lower, and no other constraint violated.
    /// The merit itself falls only once the constraints' curvature has been followed.
    fn push_off_saddle(
        &mut self,
        run: &mut Run,
        direction: &[f64],
    ) -> Result<Option<Vec<f64>>, Stop> {
        let lagrangian = Lagrangian(&self.plan.multipliers);
        let inactive =
            lagrangian::equalities(run).zip(&self.plan.multipliers).zip(self.steering.penalties());
        let penalties: Vec<f64> = inactive
            .map(
                |((is_equality, weight), penalty)| {
                    if is_equality || *weight != 0.0 { 0.0 } else { *penalty }
                },
            )
            .collect();
        let height = |run: &Run, point: &Point| {
            lagrangian.value(run, point) + lagrangian::merit(run, point, &penalties) - point.value()
        };
        let ceiling = height(run, &self.point) - LENIENCY * self.merit_noise(run);
        let normals = self.active_normals(run);
        let length = PUSH / self.scales.extent(direction);
        for length in [length, -length] {
            displace(run, &mut self.trial, self.point.x(), length, direction);
            // A bound that cuts the move short takes it off the active constraints.
            let mut moved = self.trial.x().to_vec();
            add_scaled(&mut moved, -1.0, self.point.x());
            let leaves = |normal: &Vec<f64>| {
                dot(normal, &moved).abs()
                    > LAST_STEP * PUSH * self.scales.change_over_lengths(normal)
            };
            if normals.iter().any(leaves) {
                continue;
            }
            run.evaluate(&mut self.trial, self.point.precision(), Need::Value)?;
            if height(run, &self.trial) < ceiling {
                return Ok(Some(self.trial.x().to_vec()));
            }
        }
        Ok(None)
    }

    /// The test for a kink in the objective or in an inequality.
    pub(super) fn examine_on_surface(&self, run: &mut Run) -> Result<Kink, Stop> {
        let n = self.point.x().len();
        let jacobian = lagrangian::jacobian(run, &self.point, &self.scales);
        let mut surface = Surface {
            multipliers: &self.plan.multipliers,
            penalties: self.steering.penalties(),
            ..Surface::default()
        };
        let constraints = lagrangian::equalities(run).zip(lagrangian::values(run, &self.point));
        for (k, ((is_equality, value), row)) in constraints.zip(jacobian.chunks(n)).enumerate() {
            if is_equality {
                surface.equalities.push(row.to_vec());
            } else if value >= -NEARLY_ACTIVE * self.scales.change_over_lengths(row) {
                surface.active.push(k);
            }
        }
        kink::examine(run, &self.point, &self.scales, &surface)
    }
}
