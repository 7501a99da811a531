//! A Python function as a [`Problem`].

use crate::arrays::Vector;
use crate::boundary::{Raised, choose, detached, refusal};
use crate::draws::Stream;
use crate::options::Settings;
use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyTuple};
use saa_core::method::Ladder;
use saa_core::{Batch, Failure, Options, Problem, Sampling, Shape};
use saa_linalg::add_scaled;
use std::fmt::Display;

const SAMPLINGS: [(&str, Sampling); 3] = [
    ("independent", Sampling::Independent),
    ("antithetic", Sampling::Antithetic),
    ("sobol", Sampling::Sobol),
];

/// A function that sums its gradients is vectorised, and takes no less time on fewer samples.
const LEAST_SUMMED: usize = 512;
const LEAST_CHUNK: usize = 256;
const MOST_CHUNK: usize = 32_768;

/// Takes the gradients of a batch, row by row.
type UseRows<'u> = dyn FnMut(&[f64]) + 'u;

/// The attributes of `_objective.Objective`.
#[derive(FromPyObject)]
struct Description {
    dimension: usize,
    samples: usize,
    equalities: usize,
    inequalities: usize,
    has_gradient: bool,
    sums_gradients: bool,
    needs_prefixes: bool,
    batch_size: usize,
    sampling: String,
    seed: u64,
    has_draws: bool,
    has_twins: bool,
    smoothing: Option<(f64, f64)>,
    convex: bool,
    plain: Option<(Py<PyAny>, Py<PyTuple>)>,
    order: Option<Py<PyArray1<isize>>>,
}

impl Description {
    fn shape(&self) -> PyResult<Shape> {
        let mut shape = Shape::new(self.dimension, self.samples)
            .with_constraints(self.equalities, self.inequalities)
            .with_sampling(choose("sampling", &self.sampling, &SAMPLINGS)?);
        shape = if !self.sums_gradients {
            shape.with_long_ranges(self.batch_size)
        } else if self.needs_prefixes || shape.sampling() == Sampling::Sobol {
            // A sum cannot be divided afterwards, so each call is one chunk, and a small sample must
            // still make several.
            shape.with_chunk_size(
                self.batch_size.min((self.samples / 4).clamp(LEAST_CHUNK, MOST_CHUNK)),
            )
        } else {
            let least = Ladder::least_sample(&shape).max(LEAST_SUMMED);
            shape.with_long_ranges(self.batch_size).with_summed_gradients().with_least_sample(least)
        };
        if self.order.is_some() || self.sums_gradients {
            shape = shape.with_any_order();
        }
        if self.has_gradient {
            shape = shape.with_gradient();
        }
        if self.has_draws {
            shape = shape.with_fresh_draws();
        }
        if self.convex {
            shape = shape.convex();
        }
        if let Some((first, last)) = self.smoothing {
            shape = shape.with_smoothing(first, last);
        }
        Ok(shape)
    }
}

/// Calls `_objective.Objective`, which has checked the shapes of all that it returns.
pub struct Objective {
    object: Py<PyAny>,
    description: Description,
    shape: Shape,
    raised: Raised,
}

impl Objective {
    pub fn new(object: &Bound<PyAny>, raised: &Raised) -> PyResult<Self> {
        let description: Description = object.extract()?;
        let shape = description.shape()?;
        Ok(Self { object: object.clone().unbind(), description, shape, raised: raised.clone() })
    }

    /// Does some work on an objective that has no result to give after an exception.
    pub fn examine<T: Send, E: Display>(
        object: &Bound<PyAny>,
        settings: Settings,
        work: impl FnOnce(&Self, Options) -> Result<T, E> + Send,
    ) -> PyResult<T> {
        let raised = Raised::default();
        let problem = Self::new(object, &raised)?;
        let options = settings.options(&raised)?;
        let outcome = detached(object.py(), || work(&problem, options).map_err(refusal));
        raised.or(object.py(), outcome)
    }

    /// Writes the batch's values, and shows `use_gradients` their gradients, if there is a use.
    fn call(
        &self,
        batch: &Batch,
        values: &mut [f64],
        use_gradients: Option<&mut UseRows>,
    ) -> Result<(), Failure> {
        let sampling = self.shape.sampling();
        let Description { seed, has_twins, .. } = self.description;
        let stream = Stream { sampling, seed, purpose: batch.purpose, has_twins };
        self.raised.call(|py| {
            let x = Vector(batch.x.to_vec());
            let object = self.object.bind(py);
            let answer = if let Some((function, args)) = &self.description.plain {
                let x = [x.into_pyobject(py)?.into_any()];
                let arguments =
                    PyTuple::new(py, Vec::from_iter(x.into_iter().chain(args.bind(py))))?;
                let returned = function.bind(py).call1(arguments)?;
                if let Some((value, gradient)) = self.usual_answer(&returned) {
                    values[0] = value;
                    if let Some((use_gradients, gradient)) = use_gradients.zip(gradient) {
                        use_gradients(gradient.as_slice()?);
                    }
                    return Ok(());
                }
                object.call_method1(intern!(py, "check_plain"), (returned,))?
            } else {
                let request = (stream, batch.samples.start, batch.samples.end, batch.is_unordered);
                let arguments = (x, request, batch.smoothing, use_gradients.is_some());
                object.call_method1(intern!(py, "evaluate"), arguments)?
            };
            let (own, gradients): (PyReadonlyArrayDyn<f64>, Bound<PyAny>) = answer.extract()?;
            values.copy_from_slice(own.as_slice()?);
            if let Some(use_gradients) = use_gradients {
                use_gradients(gradients.extract::<PyReadonlyArrayDyn<f64>>()?.as_slice()?);
            }
            Ok(())
        })
    }

    /// What a plain function nearly always returns: a float, with its gradient as a plain array if it
    /// has one. Checking that in Python would take as long as many functions do.
    fn usual_answer<'py>(
        &self,
        returned: &Bound<'py, PyAny>,
    ) -> Option<(f64, Option<PyReadonlyArray1<'py, f64>>)> {
        if !self.shape.has_gradient() {
            return Some((returned.cast::<PyFloat>().ok()?.value(), None));
        }
        let (value, gradient): (Bound<PyFloat>, Bound<PyAny>) = returned.extract().ok()?;
        let gradient = gradient.cast_exact::<PyArray1<f64>>().ok()?.try_readonly().ok()?;
        let is_whole = gradient.as_slice().ok()?.len() == self.shape.dimension();
        is_whole.then(|| (value.value(), Some(gradient)))
    }
}

fn add_rows(sum: &mut [f64], rows: &[f64]) {
    rows.chunks_exact(sum.len()).for_each(|row| add_scaled(sum, 1.0, row));
}

impl Problem for Objective {
    fn shape(&self) -> Shape {
        self.shape.clone()
    }

    fn evaluate(
        &self,
        batch: &Batch,
        values: &mut [f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<(), Failure> {
        match gradient {
            Some(sum) => self.call(batch, values, Some(&mut |rows| add_rows(sum, rows))),
            None => self.call(batch, values, None),
        }
    }

    fn evaluate_chunks(
        &self,
        batch: &Batch,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Failure> {
        let entries = self.shape.outputs() * self.shape.dimension();
        let mut add_by_chunk = |mut rows: &[f64]| {
            let parts = self.shape.chunks().parts(batch.samples.clone());
            for (part, sum) in parts.zip(gradients.chunks_mut(entries)) {
                let (own, later) = rows.split_at(part.len() * entries);
                add_rows(sum, own);
                rows = later;
            }
        };
        self.call(batch, values, Some(&mut add_by_chunk))
    }

    fn label(&self, sample: usize) -> usize {
        let Some(order) = &self.description.order else { return sample };
        let row = Python::attach(|py| order.bind(py).get_owned(sample));
        row.map_or(sample, |row| row as usize)
    }
}
