//! What is minimised, and where.

mod constraint;
mod expectation;
mod feasible;
mod shape;

pub use constraint::Constraint;
pub use expectation::Expectation;
pub use feasible::FeasibleSet;
pub(crate) use feasible::{Curved, Set};
pub use shape::Shape;

use crate::{Failure, Purpose};
use std::fmt;
use std::ops::Range;

/// A range of samples to evaluate at one point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Batch<'a> {
    /// The point.
    pub x: &'a [f64],
    /// The indices of the samples.
    pub samples: Range<usize>,
    /// The smoothing parameter μ; 0 asks for the exact function.
    pub smoothing: f64,
    /// The size N of the sample that the batch belongs to.
    pub sample_size: usize,
    /// Which stream of draws the indices refer to.
    pub purpose: Purpose,
    /// Whether the batch is part of a pass over the whole sample whose order nobody looks at. A problem
    /// [`with_any_order`](Shape::with_any_order) may then take the indices as its own row numbers.
    pub is_unordered: bool,
}

impl<'a> Batch<'a> {
    /// An unsmoothed batch of the solver's sample, for calling a problem directly.
    pub fn new(x: &'a [f64], samples: Range<usize>) -> Self {
        let sample_size = samples.end;
        Self {
            x,
            sample_size,
            samples,
            smoothing: 0.0,
            purpose: Purpose::Solve,
            is_unordered: false,
        }
    }

    /// Where the values of a `part` of the batch lie among those of the whole.
    pub(crate) fn places(&self, part: &Range<usize>, outputs: usize) -> Range<usize> {
        (part.start - self.samples.start) * outputs..(part.end - self.samples.start) * outputs
    }
}

/// An objective G(x, mean φ(x, ξᵢ, μ), μ); most often simply the mean of one value per sample.
///
/// ```
/// use saa_core::{Batch, Draw, Failure, Problem, Shape};
///
/// /// E (x − ξ)² for a standard normal ξ.
/// struct Location;
///
/// impl Problem for Location {
///     fn shape(&self) -> Shape {
///         Shape::new(1, 10_000).with_gradient().with_fresh_draws()
///     }
///
///     fn evaluate(&self, batch: &Batch, values: &mut [f64], mut gradient: Option<&mut [f64]>)
///         -> Result<(), Failure>
///     {
///         for (sample, value) in batch.samples.clone().zip(values) {
///             let error = batch.x[0] - Draw::new(7, batch.purpose, sample).normal();
///             *value = error * error;
///             if let Some(gradient) = &mut gradient {
///                 gradient[0] += 2.0 * error;
///             }
///         }
///         Ok(())
///     }
/// }
/// ```
///
/// A sample must depend only on its index and the purpose, and every prefix of the samples must be
/// a fair sample: put rows of data in the order of a [`Shuffle`](crate::Shuffle).
pub trait Problem: Sync {
    /// The problem's sizes and abilities.
    fn shape(&self) -> Shape;

    /// Writes each sample's value to `values`, and adds each sample's gradient to `gradient`.
    ///
    /// With m outputs, `values` holds m numbers per sample and `gradient` m rows of n. A value that
    /// is not finite makes the solver step back from the point; an error ends the run.
    fn evaluate(
        &self,
        batch: &Batch,
        values: &mut [f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<(), Failure>;

    /// Evaluates the batch's samples at several points, in place of `batch.x`. `values` holds all
    /// those of the first point, then of the second. Override it to draw each sample only once.
    fn evaluate_points(
        &self,
        batch: &Batch,
        points: &[&[f64]],
        values: &mut [f64],
    ) -> Result<(), Failure> {
        let per_point = (values.len() / points.len().max(1)).max(1);
        points
            .iter()
            .zip(values.chunks_mut(per_point))
            .try_for_each(|(x, values)| self.evaluate(&Batch { x, ..batch.clone() }, values, None))
    }

    /// Evaluates a batch of several chunks, for a problem
    /// [`with_long_ranges`](Shape::with_long_ranges). `gradients` holds one sum, of zeros at first,
    /// for each of the batch's [`parts`](crate::parallel::Chunks::parts), and the samples of a part
    /// are added to it in their order. Override it to answer in one call.
    fn evaluate_chunks(
        &self,
        batch: &Batch,
        values: &mut [f64],
        gradients: &mut [f64],
    ) -> Result<(), Failure> {
        let shape = self.shape();
        let sums = gradients.chunks_mut((shape.outputs * shape.dimension).max(1));
        for (samples, sum) in shape.chunks().parts(batch.samples.clone()).zip(sums) {
            let values = &mut values[batch.places(&samples, shape.outputs)];
            self.evaluate(&Batch { samples, ..batch.clone() }, values, Some(sum))?;
        }
        Ok(())
    }

    /// The objective G, given the means of the outputs. By default it is the first mean. This is
    /// also the place for a term that does not depend on the sample, such as a penalty.
    fn combine(&self, x: &[f64], smoothing: f64, means: &[f64]) -> f64 {
        let _ = (x, smoothing);
        means[0]
    }

    /// Writes the gradient of [`combine`](Self::combine), given the means and their gradients as
    /// the rows of `jacobian`. A problem with gradients overrides both methods or neither.
    fn combine_gradient(
        &self,
        x: &[f64],
        smoothing: f64,
        means: &[f64],
        jacobian: &[f64],
        gradient: &mut [f64],
    ) {
        let _ = (smoothing, means);
        gradient.copy_from_slice(&jacobian[..x.len()]);
    }

    /// Adds to the n × n `matrix`, for each sample, a positive semidefinite estimate of the whole
    /// objective's Hessian, such as the Gauss-Newton one. Only entries `[i * n + j]` with j ≤ i are
    /// read. Called if the shape is [`with_curvature`](Shape::with_curvature).
    fn curvature(&self, batch: &Batch, matrix: &mut [f64]) -> Result<(), Failure> {
        let _ = (batch, matrix);
        Ok(())
    }

    /// The standard error of the objective, where the spread of the samples does not give it: for
    /// a problem [`with_simulated_terms`](Shape::with_simulated_terms). By default unknown, NaN.
    fn simulation_error(&self, means: &[f64]) -> f64 {
        let _ = means;
        f64::NAN
    }

    /// A μ below which each sample's smoothed gradient is within `distance` of its Clarke
    /// subdifferential. By default no such threshold is known.
    fn smoothing_threshold(&self, batch: &Batch, distance: f64) -> Result<f64, Failure> {
        let _ = (batch, distance);
        Ok(f64::INFINITY)
    }

    /// The number by which the user knows a sample, for messages: its row before shuffling.
    fn label(&self, sample: usize) -> usize {
        sample
    }
}

/// A pointer to a problem is that problem.
macro_rules! forward_problem {
    ($pointer:ty) => {
        impl<P: Problem + ?Sized> Problem for $pointer {
            fn shape(&self) -> Shape {
                (**self).shape()
            }

            fn evaluate(
                &self,
                batch: &Batch,
                values: &mut [f64],
                gradient: Option<&mut [f64]>,
            ) -> Result<(), Failure> {
                (**self).evaluate(batch, values, gradient)
            }

            fn evaluate_points(
                &self,
                batch: &Batch,
                points: &[&[f64]],
                values: &mut [f64],
            ) -> Result<(), Failure> {
                (**self).evaluate_points(batch, points, values)
            }

            fn evaluate_chunks(
                &self,
                batch: &Batch,
                values: &mut [f64],
                gradients: &mut [f64],
            ) -> Result<(), Failure> {
                (**self).evaluate_chunks(batch, values, gradients)
            }

            fn combine(&self, x: &[f64], smoothing: f64, means: &[f64]) -> f64 {
                (**self).combine(x, smoothing, means)
            }

            fn combine_gradient(
                &self,
                x: &[f64],
                smoothing: f64,
                means: &[f64],
                jacobian: &[f64],
                gradient: &mut [f64],
            ) {
                (**self).combine_gradient(x, smoothing, means, jacobian, gradient);
            }

            fn curvature(&self, batch: &Batch, matrix: &mut [f64]) -> Result<(), Failure> {
                (**self).curvature(batch, matrix)
            }

            fn simulation_error(&self, means: &[f64]) -> f64 {
                (**self).simulation_error(means)
            }

            fn smoothing_threshold(&self, batch: &Batch, distance: f64) -> Result<f64, Failure> {
                (**self).smoothing_threshold(batch, distance)
            }

            fn label(&self, sample: usize) -> usize {
                (**self).label(sample)
            }
        }
    };
}

forward_problem!(&P);
forward_problem!(Box<P>);

impl fmt::Debug for dyn Problem + Send + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Problem").field(&self.shape()).finish()
    }
}
