//! What the driver asks of a method: a step from its model of the curvature, and to learn.

mod marquardt;
mod quasi_newton;
mod sqp;
mod stepper;

pub(crate) use marquardt::Marquardt;
pub(crate) use quasi_newton::Metric;
pub(crate) use sqp::Subproblems;
pub(crate) use stepper::{Plan, Stepper, Taken};
