use saa_core::method::Point;
use serde::{Deserialize, Serialize};

/// Tells a stencil that fails on a plateau from one that fails because rounding hides the slope.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Relief {
    /// The largest change of value seen on any stencil, divided by the square of its size.
    pub curvature: f64,
}

impl Relief {
    /// Takes note of a poll, and tells whether its values differ, or would have if the objective
    /// varied here as it has elsewhere.
    pub fn resolves(&mut self, centre: &Point, polled: &[Point], size: f64) -> bool {
        let rounding = 4.0 * f64::EPSILON * centre.value().abs();
        let change =
            polled.iter().map(|point| (point.value() - centre.value()).abs()).fold(0.0, f64::max);
        if change > rounding {
            self.curvature = self.curvature.max(change / (size * size));
        }
        polled.is_empty() || change > rounding || self.curvature * size * size >= rounding
    }
}
