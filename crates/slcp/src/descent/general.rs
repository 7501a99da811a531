//! The way out for a problem whose Gauss-Newton matrix does not fit the memory.

use super::{Ending, Estimate, Next};
use saa_core::method::Run;
use saa_core::{Failure, Method, Stop};
use saa_solvers::QuasiNewton;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct General {
    /// `None` before the first step.
    pub method: Option<QuasiNewton>,
}

impl General {
    pub fn step(&mut self, run: &mut Run, estimate: &mut Estimate) -> Result<Next, Stop> {
        // The method reads the run's report, so it must find its own point there.
        estimate.report(run)?;
        let outcome = match &mut self.method {
            Some(method) => method.advance(run),
            None => {
                let method = self.method.insert(QuasiNewton::default().unsmoothed());
                method.prepare(run).map_err(Failure::from)?;
                method.begin(run)
            }
        };
        *estimate = Estimate::reported(run);
        match outcome {
            Ok(()) => Ok(Next::Stay),
            Err(Stop::Converged { .. }) if run.settings().tolerance().is_none() => {
                // Its own test is in other units than the stationarity that ours is stated in.
                let measure = estimate.stationarity;
                Ok(Next::End(Ending::Hardly(Stop::Converged { measure, tolerance: 2.0 * measure })))
            }
            Err(stop @ (Stop::Converged { .. } | Stop::Stalled { .. })) => {
                Ok(Next::End(Ending::Hardly(stop)))
            }
            Err(stop) => Err(stop),
        }
    }
}
