use super::tally::Tally;
use crate::Purpose;
use crate::statistics::{BATCHES, Moments};

/// How dearly an objective is evaluated.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Precision {
    /// N, which must be [usable](crate::Shape::usable_size).
    pub sample_size: usize,
    /// μ.
    pub smoothing: f64,
}

/// What an evaluation must deliver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Need {
    /// The value.
    Value,
    /// The value and the problem's own gradient, which it must [have](crate::Shape::has_gradient).
    Gradient,
}

/// The derivatives at a point, for a method that estimates them itself.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Derivatives {
    /// The objective's gradient.
    pub gradient: Vec<f64>,
    /// The gradients of the outputs' means, in rows.
    pub jacobian: Vec<f64>,
    /// Up to one row for each batch of samples. Their outer products sum to the covariance of
    /// `gradient`.
    pub scatter: Vec<f64>,
    /// A bound on the norm of the error that differencing leaves in `gradient`.
    #[cfg_attr(feature = "serde", serde(rename = "gradient_error"))]
    pub error: f64,
}

impl Derivatives {
    /// Zeros of the sizes that an evaluated point needs, with a row of scatter for every batch.
    pub fn zeros(point: &Point) -> Self {
        let n = point.x.len();
        Self {
            gradient: vec![0.0; n],
            jacobian: vec![0.0; point.means().len() * n],
            scatter: vec![0.0; BATCHES * n],
            error: 0.0,
        }
    }
}

/// A point with its latest estimate, and the work that another sample size can reuse.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Point {
    pub(super) x: Vec<f64>,
    pub(super) precision: Precision,
    pub(super) value: f64,
    pub(super) moments: Moments,
    /// Whether `derivatives` belong to this estimate. Their buffers outlive it.
    pub(super) differentiated: bool,
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub(super) derivatives: Derivatives,
    /// The first sample whose value is not finite.
    pub(super) faulty_sample: Option<usize>,
    pub(super) purpose: Option<Purpose>,
    pub(super) tally: Tally,
    /// The constraints' values and gradients. Each is empty until it is asked for at this x.
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) constraints: Vec<f64>,
    #[cfg_attr(feature = "serde", serde(default))]
    pub(crate) normals: Vec<f64>,
}

impl Point {
    /// A point that has not been evaluated.
    pub fn at(x: &[f64]) -> Self {
        let mut point = Self::default();
        point.relocate(x);
        point
    }

    /// Moves to `x`, which the caller may then adjust, and forgets what was known. It keeps its
    /// buffers, so a method that reuses its points allocates nothing.
    pub fn relocate(&mut self, x: &[f64]) -> &mut [f64] {
        x.clone_into(&mut self.x);
        self.constraints.clear();
        self.normals.clear();
        self.forget();
        &mut self.x
    }

    /// The coordinates.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The precision of the estimate.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// The objective; NaN before an evaluation, or if any sample was not finite.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The mean of each output.
    pub fn means(&self) -> &[f64] {
        self.moments.mean()
    }

    /// The moments of the outputs.
    pub fn moments(&self) -> &Moments {
        &self.moments
    }

    /// Whether the derivatives belong to the present estimate. If not, they are the last ones known.
    pub fn is_differentiated(&self) -> bool {
        self.differentiated
    }

    /// Whether the estimate comes from an [unordered](crate::method::Run::allow_any_order) pass, and so
    /// shows no scatter.
    pub fn is_unordered(&self) -> bool {
        self.tally.is_unordered
    }

    /// See [`Derivatives::gradient`].
    pub fn gradient(&self) -> &[f64] {
        &self.derivatives.gradient
    }

    /// See [`Derivatives::jacobian`].
    pub fn jacobian(&self) -> &[f64] {
        &self.derivatives.jacobian
    }

    /// See [`Derivatives::scatter`].
    pub fn scatter(&self) -> &[f64] {
        &self.derivatives.scatter
    }

    /// See [`Derivatives::error`].
    pub fn gradient_error(&self) -> f64 {
        self.derivatives.error
    }

    /// Each constraint's value, once the point is [constrained](crate::method::Run::constrain).
    pub fn constraints(&self) -> &[f64] {
        &self.constraints
    }

    /// Each constraint's gradient, once the point is [linearised](crate::method::Run::linearise).
    pub fn normals(&self) -> std::slice::Chunks<'_, f64> {
        self.normals.chunks(self.x.len().max(1))
    }

    /// The same row by row, for a method that estimates some of them itself.
    pub fn normals_mut(&mut self) -> &mut [f64] {
        &mut self.normals
    }

    /// Gives the present estimate these derivatives.
    pub fn set_derivatives(&mut self, derivatives: Derivatives) {
        self.derivatives = derivatives;
        self.differentiated = true;
    }

    /// Whether the value is finite, and so are the derivatives and constraints that are known.
    pub fn is_finite(&self) -> bool {
        self.has_finite_estimate() && self.faulty_constraint().is_none()
    }

    pub(super) fn has_finite_estimate(&self) -> bool {
        self.value.is_finite()
            && (!self.differentiated || finite(self.gradient()) && finite(self.jacobian()))
    }

    /// The first constraint whose value or gradient is not finite.
    pub(super) fn faulty_constraint(&self) -> Option<usize> {
        let by_value = self.constraints.iter().position(|value| !value.is_finite());
        by_value.or_else(|| self.normals().position(|normal| !finite(normal)))
    }

    pub(super) fn forget(&mut self) {
        self.value = f64::NAN;
        self.differentiated = false;
        self.faulty_sample = None;
        self.tally.forget();
    }
}

fn finite(entries: &[f64]) -> bool {
    // Without an early exit the loop vectorises.
    entries.iter().fold(true, |all, entry| all & entry.is_finite())
}
