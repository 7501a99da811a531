//! What the driver knows at a point, all of it measured, so that nothing depends on the units of the
//! variables, the objective or the constraints.

mod axis;
mod calibration;
mod equilibrate;
mod iterate;
mod noise;
mod prices;
pub(crate) mod probe;
mod scales;
mod slopes;

pub(crate) use iterate::Iterate;
pub(crate) use prices::{Prices, Weighting, linearised_violations};
pub(crate) use scales::{FIRST_STEP, Scales};
pub(crate) use slopes::{RELATIVE_STEP, Slopes};
