//! A second opinion on a point. A learnt model knows nothing of the directions that it never tried,
//! so the curvature is measured afresh, lines are searched where even that sees nothing, and on a
//! kink the gradients around the point are sampled.

mod curvature;
mod examination;
mod kink;
mod negligible;
mod products;
mod scan;
mod tangent;

pub(crate) use curvature::{Measured, measure_model};
pub(crate) use examination::{Examination, Finding};
pub(crate) use kink::{Kink, examine_kink};
pub(crate) use negligible::{
    LAST_STEP, LENIENCY, influence, negligible_violations, step_excess, violation_excess,
};
pub(crate) use products::least_passes;
pub(crate) use scan::{Lines, axes, search_lines};
