//! The standard errors of a least-squares solution.

use super::LeastSquares;
use crate::measure::{Iterate, Scales};
use saa_core::method::{Need, Point, Precision, Run};
use saa_core::{Error, Options, Report, Stop};
use saa_linalg::{Eigen, add_scaled};
use std::fmt;

/// With columns of unit length, JᵀJ is singular along an eigenvalue below this,
const SINGULAR: f64 = 1e-14;
/// and a parameter takes part in that if its entry in the eigenvector exceeds this.
const INVOLVED: f64 = 1e-4;

/// A solution of a [`LeastSquares`] problem.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CurveFit {
    /// The run. Its `x` holds the parameters, and its `value` the mean squared residual.
    pub report: Report,
    /// The sum of the squared residuals on all rows.
    pub sum_of_squares: f64,
    /// The rows, less the parameters that they determine.
    pub degrees_of_freedom: usize,
    /// s, the root of the sum of squares over the degrees of freedom.
    pub residual_deviation: f64,
    /// s²(JᵀJ)⁻¹, row by row. It is NaN for a parameter that rests on a bound or that the rows do
    /// not determine, and throughout if the run has not converged.
    pub covariance: Vec<f64>,
    /// The roots of its diagonal.
    pub standard_errors: Vec<f64>,
}

impl LeastSquares<'_> {
    /// Adds the standard errors to the report of a [`solver`](Self::solver) with these options. It
    /// takes about one more iteration's work, outside any budget.
    pub fn summarize(&self, report: Report, options: Options) -> Result<CurveFit, Error> {
        let n = self.shape.dimension();
        let mut run = Run::new(self, &report.x, options.budget(u64::MAX))?;
        let mut fit = CurveFit {
            report,
            sum_of_squares: f64::NAN,
            degrees_of_freedom: run.shape().samples().saturating_sub(n),
            residual_deviation: f64::NAN,
            covariance: vec![f64::NAN; n * n],
            standard_errors: Vec::new(),
        };
        self.complete(&mut fit, &mut run)?;
        fit.standard_errors =
            fit.covariance.iter().step_by(n + 1).map(|variance| variance.sqrt()).collect();
        fit.report.work.samples += run.work().samples;
        Ok(fit)
    }

    fn complete(&self, fit: &mut CurveFit, run: &mut Run) -> Result<(), Stop> {
        let x = &fit.report.x;
        let n = x.len();
        let rows = run.shape().samples();
        let precision = Precision { sample_size: rows, smoothing: 0.0 };
        let mut point = Point::at(x);
        if matches!(fit.report.stop, Stop::Failed(_) | Stop::Observer) {
            return Ok(());
        }
        run.evaluate(&mut point, precision, Need::Value)?;
        fit.sum_of_squares = point.value() * rows as f64;
        if !fit.report.converged() {
            return Ok(());
        }
        let mut at = Iterate::at(point.clone(), Scales::guess(run, &point));
        if !self.shape.has_gradient() {
            at.measure_noise(run, 0)?;
            at.measure_axes(run, 0)?;
        }
        let hessian = self.linearise(run, x, precision, &at.scales)?.hessian;
        let inside = |i: usize| run.region().lower()[i] < x[i] && x[i] < run.region().upper()[i];
        let free: Vec<usize> =
            (0..n).filter(|&i| inside(i) && hessian[i * (n + 1)] > 0.0).collect();
        let Some(inverse) = Inverse::new(&hessian, n, &free) else { return Ok(()) };
        fit.degrees_of_freedom = rows.saturating_sub(inverse.rank);
        if fit.degrees_of_freedom > 0 {
            fit.residual_deviation = (fit.sum_of_squares / fit.degrees_of_freedom as f64).sqrt();
        }
        let variance = if self.is_standardised { 1.0 } else { fit.residual_deviation.powi(2) };
        for (row, &i) in inverse.entries.chunks(free.len().max(1)).zip(&free) {
            for (entry, &j) in row.iter().zip(&free) {
                // The Hessian is 2JᵀJ/N.
                fit.covariance[i * n + j] = variance * entry * 2.0 / rows as f64;
            }
        }
        Ok(())
    }
}

/// The inverse of some rows and columns of a semidefinite matrix, NaN where there is none.
struct Inverse {
    entries: Vec<f64>,
    rank: usize,
}

impl Inverse {
    fn new(matrix: &[f64], n: usize, subset: &[usize]) -> Option<Self> {
        let size = subset.len();
        let units: Vec<f64> = subset.iter().map(|&i| matrix[i * (n + 1)].sqrt().recip()).collect();
        let unit = |k: usize| units[k / size] * units[k % size];
        let scaled: Vec<f64> = (0..size * size)
            .map(|k| matrix[subset[k / size] * n + subset[k % size]] * unit(k))
            .collect();
        let mut inverse = Self { entries: vec![0.0; size * size], rank: 0 };
        let mut determined = vec![true; size];
        for (value, vector) in Eigen::new(&scaled, size)?.pairs() {
            if value > SINGULAR {
                inverse.rank += 1;
                for (row, entry) in inverse.entries.chunks_mut(size).zip(vector) {
                    add_scaled(row, entry / value, vector);
                }
            } else {
                determined
                    .iter_mut()
                    .zip(vector)
                    .for_each(|(sure, entry)| *sure &= entry.abs() <= INVOLVED);
            }
        }
        for (k, entry) in inverse.entries.iter_mut().enumerate() {
            *entry *= if determined[k / size] && determined[k % size] { unit(k) } else { f64::NAN };
        }
        Some(inverse)
    }
}

impl fmt::Display for CurveFit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.report.message())?;
        for (i, (x, error)) in self.report.x.iter().zip(&self.standard_errors).enumerate() {
            write!(f, "x[{i}]  {x:>14.6e}")?;
            if error.is_finite() {
                write!(f, " ± {error:.2e}")?;
            } else if self.residual_deviation.is_finite() {
                write!(f, " (on a bound, or not determined by the rows)")?;
            }
            writeln!(f)?;
        }
        let freedom = self.degrees_of_freedom;
        write!(f, "sum of squares {:.9e}, with {freedom} degrees of freedom", self.sum_of_squares)
    }
}
