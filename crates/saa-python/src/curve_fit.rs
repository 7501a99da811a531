//! A Python model as a least-squares problem.

use crate::arrays::Vector;
use crate::boundary::Raised;
use crate::options::Settings;
use crate::watch::{Record, Watch};
use numpy::PyReadonlyArrayDyn;
use pyo3::intern;
use pyo3::prelude::*;
use saa_core::Shape;
use saa_solvers::LeastSquares;

/// The attributes of `_curve_fit.Curve`.
#[derive(FromPyObject)]
struct Curve {
    points: usize,
    least_sample: usize,
    has_jacobian: bool,
}

/// The fields that `CurveFit` adds to a result.
#[derive(IntoPyObject)]
pub struct Errors {
    covariance: Vector,
    standard_errors: Vector,
    sum_of_squares: f64,
    degrees_of_freedom: usize,
}

/// Fits a `Curve`. If its weights are `absolute`, the covariance is not scaled by the residuals.
#[pyfunction]
pub fn fit_curve(
    curve: &Bound<PyAny>,
    start: Vector,
    absolute: bool,
    settings: Settings,
    watcher: &Bound<PyAny>,
) -> PyResult<(Record, Errors)> {
    let Curve { points, least_sample, has_jacobian } = curve.extract()?;
    let shape =
        Shape::new(start.0.len(), points).with_long_ranges(points).with_least_sample(least_sample);
    let shape = if has_jacobian { shape.with_gradient() } else { shape };
    let raised = Raised::default();
    let curve = curve.clone().unbind();
    let problem = LeastSquares::over_batches(shape, |x, rows, residuals, jacobian| {
        raised.call(|py| {
            let rows = Vector(rows.iter().map(|&row| row as isize).collect());
            let arguments = (Vector(x.to_vec()), rows, !jacobian.is_empty());
            let answer = curve.bind(py).call_method1(intern!(py, "evaluate"), arguments)?;
            let (values, slopes): (PyReadonlyArrayDyn<f64>, Option<PyReadonlyArrayDyn<f64>>) =
                answer.extract()?;
            residuals.copy_from_slice(values.as_slice()?);
            slopes.iter().try_for_each(|slopes| {
                slopes.as_slice().map(|own| jacobian.copy_from_slice(own))
            })?;
            Ok(())
        })
    });
    let problem = problem.seed(settings.seed);
    let problem = if absolute { problem.standardised() } else { problem };
    let options = settings.options(&raised)?;
    Watch::over(watcher, &raised, |watch| {
        let report = watch.drive(&mut problem.solver(&start.0, options.clone())?)?;
        let fit = problem.summarize(report, options)?;
        let errors = Errors {
            covariance: Vector(fit.covariance),
            standard_errors: Vector(fit.standard_errors),
            sum_of_squares: fit.sum_of_squares,
            degrees_of_freedom: fit.degrees_of_freedom,
        };
        Ok((Record::from(&fit.report), errors))
    })
}
