//! The constraints of a run as one list: the problem's equalities, its inequalities, and then those
//! that involve no sample.

use super::{Point, Run};
use crate::{Constraints, Stop};

/// By how much a constraint with this value is violated. NaN stays NaN.
pub fn violation(is_equality: bool, value: f64) -> f64 {
    if is_equality || !(value < 0.0) { value.abs() } else { 0.0 }
}

/// Constraints. Those without samples are evaluated only on request, and once at a point.
impl Run<'_> {
    /// Whether each constraint must be 0, rather than at most 0.
    pub fn equalities(&self) -> &[bool] {
        &self.equalities
    }

    /// Gives the point its [`constraints`](Point::constraints). The sampled ones are those of its
    /// latest estimate.
    pub fn constrain(&self, point: &mut Point) -> Result<(), Stop> {
        let sampled = self.shape().constraints();
        if point.constraints.is_empty() {
            let mut values = std::mem::take(&mut point.constraints);
            values.resize(sampled, f64::NAN);
            for constraint in self.settings().constraints() {
                constraint.append_values(point.x(), &mut values)?;
            }
            point.constraints = values;
        }
        for k in 0..sampled {
            point.constraints[k] = point.means().get(k + 1).copied().unwrap_or(f64::NAN);
        }
        Ok(())
    }

    /// Gives a differentiated point its [`normals`](Point::normals). Those of a constraint without a
    /// [Jacobian](crate::Constraint::has_jacobian) are zeros, for the method to fill.
    pub fn linearise(&self, point: &mut Point) -> Result<(), Stop> {
        let n = point.x().len();
        let sampled = n * self.shape().constraints();
        let mut normals = std::mem::take(&mut point.normals);
        if normals.is_empty() {
            normals.resize(sampled, f64::NAN);
            for constraint in self.settings().constraints() {
                constraint.append_normals(point.x(), &mut normals)?;
            }
        }
        if let Some(rows) = point.jacobian().get(n..n + sampled) {
            normals[..sampled].copy_from_slice(rows);
        }
        point.normals = normals;
        Ok(())
    }

    /// By how much each constraint is violated at a [constrained](Self::constrain) point.
    pub fn violations(&self, point: &Point) -> impl Iterator<Item = f64> {
        self.values(point).map(|(is_equality, value)| violation(is_equality, value))
    }

    /// How well a point meets the first-order conditions with these multipliers, for which the
    /// Lagrangian has this `gradient`.
    pub fn kkt_state(&self, point: &Point, multipliers: &[f64], gradient: &[f64]) -> Constraints {
        let dual = self.region().stationarity(point.x(), gradient) + point.gradient_error();
        let primal = (self.values(point).zip(multipliers)).map(|((is_equality, value), weight)| {
            if is_equality { value } else { weight.min(-value) }
        });
        let infeasibility = self.violations(point).fold(0.0, f64::hypot);
        Constraints::new(multipliers.to_vec(), infeasibility, primal.fold(dual, f64::hypot))
    }

    /// Whether each constraint is an equality, and its value. Sampled ones need no request.
    fn values(&self, point: &Point) -> impl Iterator<Item = (bool, f64)> {
        let count = self.shape().constraints();
        let sampled = point.means().iter().skip(1).take(count);
        let values = sampled.chain(point.constraints().iter().skip(count));
        self.equalities.iter().copied().zip(values.copied())
    }
}
