//! When a run has converged.

use super::{LineSearch, State};
use saa_core::Stop;
use saa_core::method::{Precision, Run};

/// That of Krejić, Krklec Jerinkić and Rapajić.
const DEFAULT_TOLERANCE: f64 = 1e-4;

pub(super) fn tolerance(run: &Run) -> f64 {
    run.settings().tolerance().unwrap_or(DEFAULT_TOLERANCE)
}

impl<D, A, S> LineSearch<D, A, S> {
    /// Ends the run if the point just accepted passes: its stationarity must be within the tolerance
    /// on the full sample at the last μ, and stay so under each confirmation that is switched on.
    pub(super) fn test(&mut self, run: &mut Run) -> Result<(), Stop> {
        let Self { state, continuation, .. } = self;
        let tolerance = tolerance(run);
        if !(run.is_final(state.point.precision()) && run.report().stationarity <= tolerance) {
            return Ok(());
        }
        if !self.trust_perturbations {
            state.gradients.confirm(run, &mut state.point)?;
            continuation.accept(run, &state.point, &mut state.gradient)?;
        }
        let mut measure = run.report().stationarity;
        if self.confirm_unsmoothed && measure <= tolerance {
            measure = measure.max(unsmoothed_stationarity(run, state)?);
            state.too_smooth = measure > tolerance;
        }
        if measure <= tolerance { Err(Stop::Converged { measure, tolerance }) } else { Ok(()) }
    }
}

fn unsmoothed_stationarity(run: &mut Run, state: &mut State) -> Result<f64, Stop> {
    let exact = Precision { smoothing: 0.0, ..state.point.precision() };
    state.trial.relocate(state.point.x());
    state.gradients.evaluate(run, &mut state.trial, exact)?;
    run.require_finite(&state.trial)?;
    Ok(run.stationarity(&state.trial))
}
