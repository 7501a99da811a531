use crate::arguments::{check, check_finite, check_length};
use crate::{Error, Failure};
use saa_linalg::{multiply, with_scratch};
use std::fmt;
use std::sync::Arc;

/// Constraints `lower ≤ c(x) ≤ upper` that involve no sample, and so cost none. Add them with
/// [`Options::subject_to`](crate::Options::subject_to).
///
/// Unlike a [`FeasibleSet`](crate::FeasibleSet), they may be violated on the way to the solution.
/// Each value of c must equal 0 until another relation is chosen.
///
/// ```
/// use saa_core::Constraint;
///
/// // x lies within 1 of the origin, and within 2 of (2, 0).
/// let discs = Constraint::vector(2, |x, squares| {
///     squares[0] = x[0].powi(2) + x[1].powi(2);
///     squares[1] = (x[0] - 2.0).powi(2) + x[1].powi(2);
///     Ok(())
/// })
/// .with_jacobian(|x, rows| {
///     rows.copy_from_slice(&[2.0 * x[0], 2.0 * x[1], 2.0 * (x[0] - 2.0), 2.0 * x[1]]);
///     Ok(())
/// })
/// .between(&[f64::NEG_INFINITY; 2], &[1.0, 4.0]);
/// ```
#[derive(Clone)]
pub struct Constraint {
    body: Body,
    /// The number of values of c.
    rows: usize,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

type Closure = Arc<dyn Fn(&[f64], &mut [f64]) -> Result<(), Failure> + Send + Sync>;

#[derive(Clone)]
enum Body {
    Linear(Arc<[f64]>),
    Function { values: Closure, jacobian: Option<Closure> },
}

/// One finite end of one row: `sign · (c[row] − level)` must be 0, or at most 0.
struct Side {
    row: usize,
    sign: f64,
    level: f64,
    is_equality: bool,
}

impl Constraint {
    /// c(x) = aᵀx for the `coefficients` a.
    pub fn linear(coefficients: &[f64]) -> Self {
        Self::matrix(1, coefficients)
    }

    /// c(x) = Ax for a matrix with this many `rows`, whose `entries` are given row by row.
    pub fn matrix(rows: usize, entries: &[f64]) -> Self {
        Self::of(rows, Body::Linear(entries.into()))
    }

    /// c(x) = `function(x)`.
    pub fn function(function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self::vector(1, move |x, value| {
            value[0] = function(x);
            Ok(())
        })
    }

    /// `function(x, values)` writes this many values of c. It is called once at a point.
    pub fn vector(
        rows: usize,
        function: impl Fn(&[f64], &mut [f64]) -> Result<(), Failure> + Send + Sync + 'static,
    ) -> Self {
        Self::of(rows, Body::Function { values: Arc::new(function), jacobian: None })
    }

    /// `jacobian(x, rows)` writes the gradient of each value of a function, row by row, to zeros.
    /// Without it, a method that needs them takes differences.
    pub fn with_jacobian(
        mut self,
        jacobian: impl Fn(&[f64], &mut [f64]) -> Result<(), Failure> + Send + Sync + 'static,
    ) -> Self {
        if let Body::Function { jacobian: own, .. } = &mut self.body {
            *own = Some(Arc::new(jacobian));
        }
        self
    }

    /// Every value = `level`.
    pub fn equal_to(self, level: f64) -> Self {
        self.all_between(level, level)
    }

    /// Every value ≤ `level`.
    pub fn at_most(self, level: f64) -> Self {
        self.all_between(f64::NEG_INFINITY, level)
    }

    /// Every value ≥ `level`.
    pub fn at_least(self, level: f64) -> Self {
        self.all_between(level, f64::INFINITY)
    }

    /// Each value between its own ends. Equal ends make an equality. Otherwise each finite end
    /// makes an inequality with a multiplier of its own, the lower one first.
    pub fn between(self, lower: &[f64], upper: &[f64]) -> Self {
        Self { lower: lower.to_vec(), upper: upper.to_vec(), ..self }
    }

    fn all_between(self, lower: f64, upper: f64) -> Self {
        Self { lower: vec![lower; self.rows], upper: vec![upper; self.rows], ..self }
    }

    fn of(rows: usize, body: Body) -> Self {
        Self { body, rows, lower: Vec::new(), upper: Vec::new() }.equal_to(0.0)
    }
}

/// The form that methods see: functions that must be 0, or at most 0.
impl Constraint {
    /// Whether each of them must be 0.
    pub fn equalities(&self) -> impl Iterator<Item = bool> {
        self.sides().map(|side| side.is_equality)
    }

    /// Whether c is linear.
    pub fn is_linear(&self) -> bool {
        matches!(self.body, Body::Linear(_))
    }

    /// Whether c is linear or has a [Jacobian](Self::with_jacobian).
    pub fn has_jacobian(&self) -> bool {
        !matches!(self.body, Body::Function { jacobian: None, .. })
    }

    /// Appends their values at `x`: each excess over an upper end, or shortfall from a lower one.
    pub fn append_values(&self, x: &[f64], values: &mut Vec<f64>) -> Result<(), Failure> {
        with_scratch(self.rows, |reached| {
            match &self.body {
                Body::Linear(matrix) => multiply(matrix, x, reached),
                Body::Function { values, .. } => values(x, reached)?,
            }
            values.extend(self.sides().map(|side| side.sign * (reached[side.row] - side.level)));
            Ok(())
        })
    }

    /// Appends their gradients at `x`; zeros if there is no Jacobian.
    pub(crate) fn append_normals(&self, x: &[f64], normals: &mut Vec<f64>) -> Result<(), Failure> {
        let n = x.len();
        let mut append = |matrix: &[f64]| {
            for side in self.sides() {
                normals.extend(matrix[side.row * n..][..n].iter().map(|entry| side.sign * entry));
            }
            Ok(())
        };
        match &self.body {
            Body::Linear(matrix) => append(matrix),
            Body::Function { jacobian, .. } => with_scratch(self.rows * n, |matrix| {
                jacobian.iter().try_for_each(|jacobian| jacobian(x, matrix))?;
                append(matrix)
            }),
        }
    }

    fn sides(&self) -> impl Iterator<Item = Side> {
        self.lower.iter().zip(&self.upper).enumerate().flat_map(|(row, (&lower, &upper))| {
            let is_equality = lower == upper;
            let below = Side { row, sign: -1.0, level: lower, is_equality };
            let above = Side { row, sign: 1.0, level: upper, is_equality };
            [below, above].into_iter().skip(is_equality.into()).filter(|s| s.level.is_finite())
        })
    }

    pub(crate) fn validate(&self, dimension: usize) -> Result<(), Error> {
        if let Body::Linear(matrix) = &self.body {
            check_finite("constraint", matrix, self.rows.saturating_mul(dimension))?;
        }
        check_length("lower ends of a constraint", self.lower.len(), self.rows)?;
        check_length("upper ends of a constraint", self.upper.len(), self.rows)?;
        self.lower.iter().zip(&self.upper).try_for_each(|(&lower, &upper)| {
            let holds = lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY;
            check(holds, "constraint", format_args!("no number lies from {lower} to {upper}"))
        })
    }
}

impl fmt::Debug for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Constraint");
        if let Body::Linear(matrix) = &self.body {
            fields.field("matrix", matrix);
        }
        fields.field("lower", &self.lower).field("upper", &self.upper).finish()
    }
}
