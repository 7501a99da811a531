//! Step S2 of Algorithm 3 of Krejić, Krklec Jerinkić and Rapajić: μ on the full sample.

use saa_core::Stop;
use saa_core::method::{Need, Point, Precision, Run};
use serde::{Deserialize, Serialize};

/// The experiments' ξ̄: μ falls once the objective is down to this share of the reference.
const PROGRESS: f64 = 0.5;
/// Their α: it also falls once the error of smoothing is this share of the objective.
const ERROR_SHARE: f64 = 0.5;
/// Their κ, the assumed bound on that error for each unit of μ.
const ERROR_SLOPE: f64 = 1.0;
/// Their γ: the smoothed gradient must lie within γβ̃ of a generalised one.
const GRADIENT_DISTANCE: f64 = 100.0;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Threshold {
    /// β̃, the unsmoothed objective when μ last fell. At first it is that of the start, which is
    /// evaluated only once it is needed.
    pub reference: Option<f64>,
    pub start: Vec<f64>,
}

impl Threshold {
    /// The μ that follows a step to `point` at this precision, if it is to fall.
    pub fn lowered_smoothing(
        &mut self,
        run: &mut Run,
        point: &mut Point,
        precision: Precision,
    ) -> Result<Option<f64>, Stop> {
        let reference = match self.reference {
            Some(reference) => reference,
            None => *self.reference.insert(unsmoothed_value(run, &self.start)?),
        };
        // The safeguard may have left the estimate at a smaller size; the prefixes restore it.
        run.evaluate(point, precision, Need::Value)?;
        let exact = unsmoothed_value(run, point.x())?;
        let error = (exact - point.value()).abs();
        if !(exact <= (PROGRESS * reference).max(error / ERROR_SHARE)) {
            return Ok(None);
        }
        self.reference = Some(exact);
        let for_value = ERROR_SHARE / (2.0 * ERROR_SLOPE) * exact;
        let for_gradient =
            run.smoothing_threshold(point.x(), precision, GRADIENT_DISTANCE * exact)?;
        let last = run.shape().last_smoothing();
        Ok(Some(last.min(0.5 * precision.smoothing).min(for_value).min(for_gradient)))
    }
}

fn unsmoothed_value(run: &mut Run, x: &[f64]) -> Result<f64, Stop> {
    let mut point = Point::at(x);
    let exact = Precision { sample_size: run.shape().samples(), smoothing: 0.0 };
    run.evaluate(&mut point, exact, Need::Value)?;
    Ok(point.value())
}
