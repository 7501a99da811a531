//! `_run.Settings` as [`Options`].

use crate::arrays::Vector;
use crate::boundary::{Raised, refusal};
use crate::watch::interrupt;
use numpy::PyReadonlyArrayDyn;
use pyo3::prelude::*;
use saa_core::{Constraint, FeasibleSet, Options};
use std::time::Duration;

#[derive(FromPyObject)]
pub struct Settings {
    pub seed: u64,
    tol: Option<f64>,
    budget: Option<u64>,
    max_iterations: Option<u64>,
    time_limit: Option<f64>,
    threads: Option<usize>,
    confidence: Option<f64>,
    samples: Option<usize>,
    scales: Option<Vector>,
    bounds: Option<(Vector, Vector)>,
    simplex: Option<f64>,
    conditions: Vec<Plain>,
}

/// The attributes of `_constraints.Plain`.
#[derive(FromPyObject)]
struct Plain {
    body: Body,
    lower: Vector,
    upper: Vector,
}

#[derive(FromPyObject)]
enum Body {
    Matrix(Vector),
    /// A `_constraints.PlainFunction`.
    Function {
        values: Py<PyAny>,
        jacobian: Py<PyAny>,
        has_jacobian: bool,
    },
}

impl Settings {
    /// Exceptions of the constraints, and Ctrl-C, go to `raised`.
    pub fn options(self, raised: &Raised) -> PyResult<Options> {
        let mut options = Options::default().seed(self.seed).interrupt(interrupt(raised));
        options = set(options, self.tol, Options::tolerance);
        options = set(options, self.budget, Options::budget);
        options = set(options, self.max_iterations, Options::max_iterations);
        options = set(options, self.time_limit.map(duration).transpose()?, Options::time_limit);
        options = set(options, self.threads, Options::threads);
        options = set(options, self.confidence, Options::confidence);
        options = set(options, self.samples, Options::samples);
        options = set(options, self.scales.as_ref().map(|scales| &scales.0[..]), Options::scales);
        let bounds = self.bounds.map(|(lower, upper)| FeasibleSet::bounds(&lower.0, &upper.0));
        options = set(options, bounds.or(self.simplex.map(FeasibleSet::simplex)), Options::within);
        let constraints = self.conditions.into_iter().map(|own| own.into_constraint(raised));
        Ok(constraints.fold(options, Options::subject_to))
    }
}

impl Plain {
    fn into_constraint(self, raised: &Raised) -> Constraint {
        let rows = self.lower.0.len();
        // The Python side has checked the lengths of what these return.
        let filled_by = |function: Py<PyAny>| {
            let raised = raised.clone();
            move |x: &[f64], numbers: &mut [f64]| {
                raised.call(|py| {
                    let returned = function.bind(py).call1((Vector(x.to_vec()),))?;
                    numbers.copy_from_slice(
                        returned.extract::<PyReadonlyArrayDyn<f64>>()?.as_slice()?,
                    );
                    Ok(())
                })
            }
        };
        let constraint = match self.body {
            Body::Matrix(entries) => Constraint::matrix(rows, &entries.0),
            Body::Function { values, jacobian, has_jacobian } => {
                let jacobian = has_jacobian.then(|| filled_by(jacobian));
                set(
                    Constraint::vector(rows, filled_by(values)),
                    jacobian,
                    Constraint::with_jacobian,
                )
            }
        };
        constraint.between(&self.lower.0, &self.upper.0)
    }
}

/// Calls a builder's method if there is a value for it.
pub fn set<B, T>(builder: B, value: Option<T>, method: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => method(builder, value),
        None => builder,
    }
}

fn duration(seconds: f64) -> PyResult<Duration> {
    if !(seconds >= 0.0) {
        return Err(refusal(format!("time_limit: is {seconds}, but must be at least 0")));
    }
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}
