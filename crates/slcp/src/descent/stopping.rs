//! When a Gauss-Newton descent has arrived, if the user has given no tolerance.

use super::Estimate;
use super::model::Model;
use saa_core::Stop;
use saa_core::method::Region;
use serde::{Deserialize, Serialize};

/// A step is negligible if it changes the residuals by less than this share of their size.
const NEGLIGIBLE: f64 = 1e-8;
/// Where values can show no further gain, this share is enough.
const AT_THE_LIMIT: f64 = 1e-6;
/// Residuals below this share of the terms of Mx are rounding.
const ROUNDING: f64 = 1e-12;
/// The rounding of a long sum, relative to its terms.
const NOISE: f64 = 1e-15;

/// What the model at a point says of that point.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Outlook {
    /// By how much the model falls from here to its minimum.
    pub gain: f64,
    /// The value that rounding alone could leave at an exact solution.
    pub floor: f64,
    /// The rounding of the value.
    pub noise: f64,
    /// The stationarity up to which a move of one variable changes the residuals by their own size.
    pub unit: f64,
    /// Whether no variable alone would move the residuals by a visible share of the terms of Mx. That
    /// keeps a huge residual which nothing can lower from hiding all others.
    pub settled: bool,
}

impl Outlook {
    pub fn new(model: &Model, region: &Region, gain: f64) -> Self {
        let Estimate { x, value, .. } = &model.sampled.estimate;
        let mut terms = 0.0;
        let mut trace = 0.0;
        let mut largest_move = 0.0f64;
        for (i, &x) in x.iter().enumerate() {
            let curvature = model.curvature(i);
            if curvature > 0.0 {
                let alone = region.projected_gradient(i, x, model.sampled.gradient[i] / curvature);
                largest_move = largest_move.max(curvature * alone * alone);
                terms += curvature * x * x;
                trace += curvature;
            }
        }
        Self {
            gain,
            floor: ROUNDING * ROUNDING * terms,
            noise: NOISE * (value + value.sqrt() * terms.sqrt()),
            unit: (2.0 * value.max(ROUNDING * terms)).sqrt() * trace.sqrt(),
            settled: largest_move <= NEGLIGIBLE * NEGLIGIBLE * terms,
        }
    }

    /// The ending, if the step to the model's minimum is negligible.
    pub fn verdict(&self, at: &Estimate) -> Option<Stop> {
        let negligible = self.settled && self.gain <= NEGLIGIBLE * NEGLIGIBLE * at.value;
        negligible.then(|| self.converged(at, NEGLIGIBLE))
    }

    /// The ending at a point from which no step shows a gain.
    pub fn last_verdict(&self, at: &Estimate, tolerance: Option<f64>) -> Stop {
        let invisible =
            self.gain <= (AT_THE_LIMIT * AT_THE_LIMIT * at.value).max(self.floor + self.noise);
        match tolerance {
            None if invisible => self.converged(at, AT_THE_LIMIT),
            _ => {
                let own = (AT_THE_LIMIT * self.unit).min(0.5 * at.stationarity);
                Stop::Stalled { measure: at.stationarity, tolerance: tolerance.unwrap_or(own) }
            }
        }
    }

    /// The test restated as a bound on the stationarity, which it implies.
    fn converged(&self, at: &Estimate, share: f64) -> Stop {
        let measure = at.stationarity;
        Stop::Converged { measure, tolerance: (share * self.unit).max(2.0 * measure) }
    }
}
