//! One variable: its bounds, its scale, and the stencil's step along it.

use saa_core::Error;
use saa_core::arguments::check;
use saa_core::method::Run;
use serde::{Deserialize, Serialize};

/// The first step, as a share of the first guess at the scale.
pub(super) const FIRST_SIZE: f64 = 0.25;
/// A scale is at most this many times the variable's size, so a generous bound does not coarsen it.
const MOST_SCALE_PER_SIZE: f64 = 50.0;
/// Bounds this many times wider than the start, such as ±1e20, stand for none.
const NO_REAL_BOUND: f64 = 1e9;
/// The scale of a variable that has not moved, as a share of the first guess.
const SCALE_AT_REST: f64 = 1e-3;
/// That of one that has hardly moved. Far from the origin, the guess is far too large.
const LEAST_SCALE: f64 = 1e-6;
/// The scale of a variable that has come to 0, as a share of the way that it came.
const SCALE_AT_ZERO: f64 = 1e-4;
/// A step covers at most this share of the room to a bound, where objectives are often singular.
pub(super) const SHARE_OF_ROOM: f64 = 0.7;
/// A side with less room than this share of the step is given up for two steps to the other.
const LEAST_SIDE: f64 = 0.125;
/// How far an axis that seems flat is searched: as a multiple of the first step, and in the
/// variable's own unit from a start at 0, which says nothing about the scale.
const FARTHEST_SEARCH: f64 = 1e4;
const FARTHEST_SEARCH_FROM_ZERO: f64 = 1e11;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Kind {
    #[default]
    Continuous,
    Whole,
}

/// Only the step is stored: the rest comes from the run that resumes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Axis {
    #[serde(skip)]
    pub kind: Kind,
    #[serde(skip)]
    pub lower: f64,
    #[serde(skip)]
    pub upper: f64,
    #[serde(skip)]
    pub start: f64,
    #[serde(skip)]
    pub stated_scale: Option<f64>,
    #[serde(skip)]
    pub first_step: f64,
    pub step: f64,
}

impl Axis {
    pub fn new(run: &Run, index: usize, kind: Kind) -> Result<Self, Error> {
        let mut axis = Self {
            kind,
            lower: run.region().lower()[index],
            upper: run.region().upper()[index],
            start: run.report().x[index],
            stated_scale: run.settings().scales().map(|scales| scales[index]),
            first_step: 0.0,
            step: 0.0,
        };
        if kind == Kind::Whole {
            let Self { lower, upper, .. } = axis;
            let cause =
                format_args!("at index {index} no whole number lies from {lower} to {upper}");
            check(lower.ceil() <= upper, "bounds", cause)?;
            axis.lower = lower.ceil();
            axis.upper = upper.floor();
            axis.start = axis.nearest(axis.start);
        }
        axis.resize(axis.start, FIRST_SIZE * axis.stated_scale.unwrap_or(axis.guess_scale()));
        axis.first_step = axis.step;
        Ok(axis)
    }

    /// The width of the bounds, or without both of them twice the size of the start.
    fn guess_scale(&self) -> f64 {
        let size = self.start.abs();
        if self.width() > NO_REAL_BOUND * size.max(1.0) {
            if size > 0.0 { 2.0 * size } else { 2.0 }
        } else if size > 0.0 {
            self.width().min(MOST_SCALE_PER_SIZE * size.max(1.0))
        } else {
            self.width()
        }
    }

    pub fn width(&self) -> f64 {
        self.upper - self.lower
    }

    /// The larger of the first guess at the scale and the way travelled.
    pub fn extent(&self, x: f64) -> f64 {
        (self.first_step / FIRST_SIZE).max((x - self.start).abs())
    }

    /// The length to which the tolerance is relative. Unless it is stated, it is the way travelled,
    /// which follows both the variable's unit and its origin.
    pub fn scale(&self, x: f64) -> f64 {
        let least = if x == self.start { SCALE_AT_REST } else { LEAST_SCALE };
        let way = (x - self.start).abs().max(least * self.first_step / FIRST_SIZE);
        let inferred = way.min(MOST_SCALE_PER_SIZE * x.abs()).max(SCALE_AT_ZERO * way);
        self.stated_scale.unwrap_or(inferred)
    }

    /// The longest step worth trying where the objective seems flat.
    pub fn farthest(&self) -> f64 {
        let reach = match self.stated_scale {
            Some(_) => FARTHEST_SEARCH * self.first_step,
            None if self.start == 0.0 => FARTHEST_SEARCH_FROM_ZERO,
            None => FARTHEST_SEARCH * self.first_step.max(FIRST_SIZE),
        };
        reach.min(self.width())
    }

    /// The shortest step that moves `x` reliably.
    pub fn least_step(&self, x: f64) -> f64 {
        let rounding = (4.0 * f64::EPSILON * x.abs()).max(f64::MIN_POSITIVE.sqrt());
        match self.kind {
            Kind::Continuous => rounding,
            Kind::Whole => rounding.ceil(),
        }
    }

    /// The usable step nearest to `step`, at `x`.
    pub fn usable(&self, x: f64, step: f64) -> f64 {
        let step = step.min(0.5 * self.width());
        (if self.kind == Kind::Whole { step.round() } else { step }).max(self.least_step(x))
    }

    pub fn resize(&mut self, x: f64, step: f64) {
        self.step = self.usable(x, step);
    }

    /// The nearest value that the variable can take.
    pub fn nearest(&self, x: f64) -> f64 {
        // Adding zero drops the sign of a rounded −0.
        (if self.kind == Kind::Whole { x.round() + 0.0 } else { x }).clamp(self.lower, self.upper)
    }

    /// The value `length` from `x`. A move that ends on a bound but for rounding ends on it.
    pub fn moved(&self, x: f64, length: f64) -> f64 {
        let target = x + length;
        let on = |bound: &f64| (target - bound).abs() < 8.0 * f64::EPSILON * length.abs();
        [self.lower, self.upper].into_iter().find(on).unwrap_or(self.nearest(target))
    }

    /// Up to two other values near `x`.
    pub fn neighbours(&self, x: f64, step: f64) -> Vec<f64> {
        let lengths = offsets(step, x - self.lower, self.upper - x);
        let mut values: Vec<f64> = lengths.iter().map(|&length| self.moved(x, length)).collect();
        values.retain(|&value| value != x);
        values.dedup();
        values
    }
}

/// Where to poll a line with this much room `below` and `above`: a step to each side if there is room,
/// and otherwise two to the roomier side.
pub(super) fn offsets(step: f64, below: f64, above: f64) -> [f64; 2] {
    let up = step.min(SHARE_OF_ROOM * above);
    let down = step.min(SHARE_OF_ROOM * below);
    if up.min(down) >= LEAST_SIDE * step {
        return [up, -down];
    }
    let far = if above >= below { above.min(2.0 * step) } else { -below.min(2.0 * step) };
    [0.5 * far, far]
}
