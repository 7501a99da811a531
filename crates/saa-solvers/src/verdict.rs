//! How the default methods decide, on the final sample, whether a point is a minimum: they examine
//! it as a smooth point, then as one on a kink, and give up when that has failed too often.

use crate::probes::kink::{self, Kink};
use crate::probes::{FULL_EFFORT, Finding, leaves_samples_out, stalled};
use crate::progress::{Occasion, Progress};
use crate::scales::Scales;
use crate::slopes::Slopes;
use saa_core::Stop;
use saa_core::method::{Point, Run};

/// The state that every such method has.
pub(crate) struct Parts<'m> {
    pub point: &'m mut Point,
    pub scales: &'m Scales,
    pub slopes: &'m mut Slopes,
    pub progress: &'m mut Progress,
}

/// A method whose points get a second opinion.
pub(crate) trait Examined {
    fn parts(&mut self) -> Parts<'_>;

    /// Whether the point passes the method's own test, by the learnt curvature.
    fn passes(&mut self, run: &Run) -> bool;

    /// Reports the point again, after its gradient has changed.
    fn reaccept(&mut self, run: &mut Run) -> Result<(), Stop>;

    /// Looks around the point on any sample, and either ends the run or prepares its next step.
    fn look_around(&mut self, run: &mut Run, occasion: Occasion) -> Result<(), Stop>;

    /// Examines the point as a smooth one, and keeps the curvature that this measures.
    fn examine_smooth(
        &mut self,
        run: &mut Run,
        occasion: Occasion,
        effort: u32,
    ) -> Result<Finding, Stop>;

    /// Examines the point as one on a kink, if it can be one.
    fn examine_kink(&self, run: &mut Run) -> Result<Kink, Stop>;

    fn record_setback(&mut self, run: &Run);

    /// Goes on from a point that was found without the curvature.
    fn jump(&mut self, run: &mut Run, x: &[f64]) -> Result<(), Stop>;

    /// Goes on from the same point without the curvature.
    fn drop_curvature(&mut self, run: &mut Run) -> Result<(), Stop>;
}

/// Ends the run at a point that passes the test, unless a closer look finds fault with it.
pub(crate) fn confirm(method: &mut impl Examined, run: &mut Run) -> Result<(), Stop> {
    let Some(tolerance) = run.settings().tolerance() else {
        return method.look_around(run, Occasion::Candidate);
    };
    let Parts { point, scales, slopes, .. } = method.parts();
    if !slopes.are_trusted(run) {
        slopes.sharpen(run, point, scales)?;
        method.reaccept(run)?;
    }
    let measure = run.report().stationarity;
    if measure <= tolerance { Err(Stop::Converged { measure, tolerance }) } else { Ok(()) }
}

/// Examines the point on the final sample, and either ends the run or prepares its next step.
pub(crate) fn reach(
    method: &mut impl Examined,
    run: &mut Run,
    occasion: Occasion,
) -> Result<(), Stop> {
    let finding = examine(method, run, occasion)?;
    let own_test = run.settings().tolerance().is_none();
    if !own_test && method.passes(run) {
        return confirm(method, run);
    }
    method.record_setback(run);
    let is_hopeless = method.parts().progress.is_hopeless();
    let excess = match finding {
        Finding::Minimum(measure) if own_test => return Err(converged(measure)),
        Finding::Minimum(_) => f64::NAN,
        Finding::Lower(x) if !is_hopeless => return method.jump(run, &x),
        Finding::Lower(_) | Finding::Featureless => return Err(stalled(run, f64::NAN)),
        Finding::Unfinished(excess) => excess,
    };
    if own_test && let Some(x) = way_along_kink(method, run)? {
        let Parts { scales, slopes, .. } = method.parts();
        *slopes = Slopes::beside_kinks(scales, &x);
        return method.jump(run, &x);
    }
    if is_hopeless {
        return Err(stalled(run, excess));
    }
    if method.parts().progress.fruitless() > 0 {
        method.drop_curvature(run)?;
    }
    Ok(())
}

fn examine(method: &mut impl Examined, run: &mut Run, occasion: Occasion) -> Result<Finding, Stop> {
    let effort = method.parts().progress.setbacks();
    match method.examine_smooth(run, occasion, effort)? {
        // What the measurements missed may lie in the samples that they left out.
        Finding::Featureless if leaves_samples_out(run, method.parts().point, effort) => {
            method.examine_smooth(run, occasion, FULL_EFFORT)
        }
        finding => Ok(finding),
    }
}

/// Once a better smooth model has been tried in vain: a point from which to go on with narrow
/// differences, or the end of the run at a minimum on a kink.
fn way_along_kink(method: &mut impl Examined, run: &mut Run) -> Result<Option<Vec<f64>>, Stop> {
    if method.parts().progress.setbacks() <= 1 || run.shape().dimension() > kink::MAX_DIMENSION {
        return Ok(None);
    }
    let kink = method.examine_kink(run)?;
    let Parts { point, slopes, progress, .. } = method.parts();
    match kink {
        Kink::Minimum(_) if !slopes.is_exact(run) && progress.is_first_kink() => {
            Ok(Some(point.x().to_vec()))
        }
        Kink::Minimum(measure) => Err(converged(measure)),
        Kink::Lower(x) if !progress.is_hopeless() => Ok(Some(x)),
        Kink::Lower(_) | Kink::Inconclusive => Ok(None),
    }
}

/// The own test measures in multiples of what is negligible.
fn converged(measure: f64) -> Stop {
    Stop::Converged { measure, tolerance: 1.0 }
}
