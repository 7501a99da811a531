//! The way out of a deviation of 0.
//!
//! The exact likelihood is even in each deviation, so 0 is a stationary point. Simulation leaves a
//! slight slope there, which half of the time presses on the bound and makes a saddle look like a
//! maximum.

use super::ChoiceModel;
use crate::Stage;
use crate::estimation::runs::{Runs, came_to_rest};
use saa_core::{Error, Estimator, Report};
use saa_solvers::QuasiNewton;

/// The scaled deviations that are tried in the place of 0.
const TRIALS: [f64; 3] = [0.05, 0.2, 0.8];

/// The `end` of a run, or a better one if some deviation should not have stayed at 0.
pub(super) fn leave(
    model: &ChoiceModel,
    mut end: Report,
    runs: &mut Runs,
) -> Result<Report, Error> {
    // Each round frees a deviation, and gains.
    for _ in model.tastes.diagonal() {
        if !came_to_rest(&end) {
            break;
        }
        let Some(start) = lower_point(model, &end, runs)? else { break };
        // On fewer draws it might fall back.
        let method = QuasiNewton::default().full_sample();
        end = runs.run(model.solver_with(method, &start, runs.options())?, Stage::Main)?;
    }
    Ok(end)
}

/// The best point below the `end` that differs from it in one deviation of 0.
fn lower_point(
    model: &ChoiceModel,
    end: &Report,
    runs: &mut Runs,
) -> Result<Option<Vec<f64>>, Error> {
    let deviations = model.tastes.diagonal().iter().map(|own| own.parameter);
    let mut at_zero = deviations.filter(|&i| end.x[i] == 0.0 && model.is_kept(i)).peekable();
    if at_zero.peek().is_none() {
        return Ok(None);
    }
    let mut estimator = Estimator::new(model, runs.options().budget(u64::MAX))?;
    let mut least = end.value;
    let mut best = None;
    for i in at_zero {
        for deviation in TRIALS {
            let mut x = end.x.clone();
            x[i] = deviation;
            if let Ok(estimate) = estimator.value(&x, end.sample_size, 0.0)
                && estimate.value < least
            {
                least = estimate.value;
                best = Some(x);
            }
        }
    }
    runs.add_work(estimator.work().samples);
    Ok(best)
}
