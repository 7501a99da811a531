//! Nonlinear least squares from residuals.

mod fit;
mod linearisation;

pub use fit::CurveFit;

use saa_core::{Batch, Failure, Problem, Shape, Shuffle};
use saa_linalg::{add_scaled, with_scratch};
use std::fmt;

/// See [`LeastSquares::over_batches`].
type Residuals<'a> =
    dyn Fn(&[f64], &[usize], &mut [f64], &mut [f64]) -> Result<(), Failure> + Send + Sync + 'a;

/// The mean of squared residuals over rows of data.
///
/// ```
/// use saa_solvers::{LeastSquares, Options};
///
/// let rows = [(0.0, 5.1), (1.0, 2.9), (2.0, 1.9), (3.0, 1.1), (4.0, 0.7)];
/// let decay = LeastSquares::over_rows(2, &rows, |b, &(t, y)| b[0] * (-b[1] * t).exp() - y);
/// let fit = decay.fit(&[1.0, 1.0], Options::default())?;
/// assert!(fit.report.converged() && (fit.report.x[1] - 0.5).abs() < 2.0 * fit.standard_errors[1]);
/// # Ok::<(), saa_solvers::Error>(())
/// ```
///
/// To weight a row, divide its residual by its standard deviation. As a [`Problem`] it also suits
/// every other method, such as [`Sqp`](crate::Sqp) under constraints.
pub struct LeastSquares<'a> {
    shape: Shape,
    order: Shuffle,
    on_demand: bool,
    is_standardised: bool,
    residuals: Box<Residuals<'a>>,
}

impl<'a> LeastSquares<'a> {
    /// The problem with the residuals `residual(x, row)`, whose gradients are taken by differences.
    pub fn over_rows<R: Sync>(
        dimension: usize,
        rows: &'a [R],
        residual: impl Fn(&[f64], &R) -> f64 + Send + Sync + 'a,
    ) -> Self {
        Self::over_batches(Shape::new(dimension, rows.len()), move |x, chosen, residuals, _| {
            residuals.iter_mut().zip(chosen).for_each(|(own, &row)| *own = residual(x, &rows[row]));
            Ok(())
        })
    }

    /// The same with `residual(x, row, gradient)`, which writes the residual's gradient to zeros.
    pub fn over_rows_with_gradient<R: Sync>(
        dimension: usize,
        rows: &'a [R],
        residual: impl Fn(&[f64], &R, &mut [f64]) -> f64 + Send + Sync + 'a,
    ) -> Self {
        let shape = Shape::new(dimension, rows.len()).with_gradient();
        let problem = Self::over_batches(shape, move |x, chosen, residuals, jacobian| {
            let mut gradients = jacobian.chunks_mut(x.len());
            for (own, &row) in residuals.iter_mut().zip(chosen) {
                *own = residual(x, &rows[row], gradients.next().unwrap_or_default());
            }
            Ok(())
        });
        Self { on_demand: false, ..problem }
    }

    /// The general form, for a function that is dear to call or can fail. `residuals(x, rows, values,
    /// jacobian)` writes the residuals of the rows with these indices. If the shape has gradients and
    /// `jacobian` is not empty, it also writes theirs, row by row, to zeros.
    pub fn over_batches(
        shape: Shape,
        residuals: impl Fn(&[f64], &[usize], &mut [f64], &mut [f64]) -> Result<(), Failure>
        + Send
        + Sync
        + 'a,
    ) -> Self {
        let order = Shuffle::new(shape.samples(), 0);
        Self {
            order,
            on_demand: true,
            is_standardised: false,
            shape,
            residuals: Box::new(residuals),
        }
    }

    /// Hands the closure an empty gradient whenever only the residual is wanted, so that it can skip
    /// that work.
    pub fn gradient_on_demand(self) -> Self {
        Self { on_demand: true, ..self }
    }

    /// States that each residual has been divided by its true standard deviation, so that the
    /// covariance is (JᵀJ)⁻¹ without the factor s².
    pub fn standardised(self) -> Self {
        Self { is_standardised: true, ..self }
    }

    /// Seeds the order in which the rows join the sample. Default 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { order: Shuffle::new(self.shape.samples(), seed), ..self }
    }

    fn rows(&self, batch: &Batch) -> &[usize] {
        &self.order.rows()[batch.samples.clone()]
    }

    /// Lends the batch's residuals, and its Jacobian with this many `columns`, n or 0. That is zeros
    /// if the problem has no gradients.
    fn with_residuals(
        &self,
        batch: &Batch,
        columns: usize,
        work: impl FnOnce(&mut [f64], &mut [f64]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let rows = self.rows(batch);
        let columns = if self.on_demand { columns } else { batch.x.len() };
        with_scratch(rows.len() * (1 + columns), |scratch| {
            let (residuals, jacobian) = scratch.split_at_mut(rows.len());
            let written = if self.shape.has_gradient() { jacobian.len() } else { 0 };
            (self.residuals)(batch.x, rows, residuals, &mut jacobian[..written])?;
            work(residuals, jacobian)
        })
    }

    /// Writes the batch's squares, and adds the gradients of each of its `parts` to a row of `sums`.
    fn add_squares(
        &self,
        batch: &Batch,
        parts: impl Iterator<Item = usize>,
        values: &mut [f64],
        sums: &mut [f64],
    ) -> Result<(), Failure> {
        let n = batch.x.len();
        self.with_residuals(batch, sums.len().min(n), |residuals, jacobian| {
            values.iter_mut().zip(&*residuals).for_each(|(value, r)| *value = r * r);
            let mut rows = jacobian.chunks(n).zip(&*residuals);
            for (length, sum) in parts.zip(sums.chunks_mut(n)) {
                rows.by_ref().take(length).for_each(|(row, r)| add_scaled(sum, 2.0 * r, row));
            }
            Ok(())
        })
    }
}

impl fmt::Debug for LeastSquares<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LeastSquares").field(&self.shape).finish()
    }
}

impl Problem for LeastSquares<'_> {
    fn shape(&self) -> Shape {
        self.shape.clone()
    }

    fn evaluate(
        &self,
        batch: &Batch,
        values: &mut [f64],
        sum: Option<&mut [f64]>,
    ) -> Result<(), Failure> {
        self.add_squares(batch, [batch.samples.len()].into_iter(), values, sum.unwrap_or_default())
    }

    fn evaluate_chunks(
        &self,
        batch: &Batch,
        values: &mut [f64],
        sums: &mut [f64],
    ) -> Result<(), Failure> {
        let parts = self.shape.chunks().parts(batch.samples.clone());
        self.add_squares(batch, parts.map(|part| part.len()), values, sums)
    }

    fn label(&self, sample: usize) -> usize {
        self.order.rows()[sample]
    }
}
