use crate::confirm::Measured;
use crate::measure::Iterate;
use saa_core::Stop;
use saa_core::method::{Point, Precision, Run};
use saa_linalg::dot;
use serde::{Deserialize, Serialize};

/// A model of the curvature, and the steps that it proposes.
pub(crate) trait Stepper: Sized {
    /// Forgets the curvature, and takes up the point's scales.
    fn restart(&mut self, run: &Run, at: &Iterate);

    /// Plans the step from a differentiated point, and prices its constraints.
    fn plan(&mut self, run: &mut Run, at: &mut Iterate, plan: &mut Plan) -> Result<(), Stop>;

    /// Learns from a step.
    fn learn(&mut self, taken: &Taken);

    /// Replaces what it has learnt by the curvature that an examination has measured.
    fn adopt(&mut self, run: &Run, at: &Iterate, measured: &Measured);

    /// Whether it works with the problem's own curvature, which is trusted.
    fn has_own_curvature(&self, _: &Run) -> bool {
        false
    }

    /// Buys that curvature if it pays, or is `needed` for this sample. Tells whether the model changed.
    fn buy_curvature(&mut self, _: &mut Run, _: &Iterate, _needed: bool) -> Result<bool, Stop> {
        Ok(false)
    }

    /// A step that allows for the constraints' curvature, as the refused `trial` has shown it.
    fn correct(&self, _: &mut Run, _: &Iterate, _trial: &Point) -> Result<Option<Vec<f64>>, Stop> {
        Ok(None)
    }

    /// Gives a point its value, constraints and derivatives.
    fn differentiate(
        &mut self,
        run: &mut Run,
        at: &mut Iterate,
        point: &mut Point,
        precision: Precision,
    ) -> Result<(), Stop> {
        at.differentiate(run, point, precision)
    }

    /// Takes over the state read from a checkpoint.
    fn restore(&mut self, stored: Self) {
        *self = stored;
    }
}

/// What a stepper proposes at a point.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Plan {
    /// The way to the model's minimiser; NaN if there is none.
    pub step: Vec<f64>,
    /// What the line search tries first.
    pub direction: Vec<f64>,
    /// Whether the model knows any curvature,
    pub is_informed: bool,
    /// and whether a step that it has damped must not be extended.
    pub is_damped: bool,
    /// The sum of the linearised violations after the step, each in its constraint's unit.
    pub violation: f64,
    /// The standard deviation of each entry of the step, if it were taken on a single sample.
    pub influence: Vec<f64>,
    /// The step's gain over that of a step made of sampling error alone.
    pub signal_to_noise: f64,
}

impl Plan {
    /// Sets the influence from the `responses` HΣ^½ of the step to the rows of the gradient's scatter,
    /// and returns tr(HΣ)/N, twice the gain that sampling error alone promises.
    pub fn weigh_scatter(&mut self, run: &Run, at: &Iterate, responses: &[f64]) -> f64 {
        self.influence = crate::confirm::influence(run, &at.point, responses);
        // The batches of simulated terms show how the terms differ, not the simulation error.
        match run.shape().simulated_terms() {
            Some(_) => run.standard_error(&at.point),
            None => dot(at.scatter(), responses),
        }
    }

    pub fn set_signal_to_noise(&mut self, signal: f64, noise: f64) {
        self.signal_to_noise =
            if self.is_informed && noise > 0.0 { signal / noise } else { f64::INFINITY };
    }
}

/// A step that the driver has taken.
#[derive(Clone, Debug, Default)]
pub(crate) struct Taken {
    /// The step s, and the change y of the Lagrangian's gradient along it.
    pub s: Vec<f64>,
    pub y: Vec<f64>,
    /// Its multiple of the planned direction.
    pub length: f64,
    /// The fall of the merit.
    pub gain: f64,
    /// The share of the stationarity that is left.
    pub remaining: f64,
}
