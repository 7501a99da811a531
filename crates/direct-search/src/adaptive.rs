//! The default method. [`descent`] works on one sample at a time, and is all that runs if the
//! budget allows. Otherwise it hands over to [`averaging`] once the noise shows.

mod averaging;
mod axis;
mod descent;
mod local;
mod merit;
mod poll;
mod search;

use crate::MAX_DIMENSION;
use crate::site::{Failures, Site};
use averaging::Averaging;
use axis::{Axis, Kind};
use descent::Descent;
use merit::Merit;
use saa_core::arguments::check;
use saa_core::method::Run;
use saa_core::{Error, Method, Stop};
use search::Search;
use serde::{Deserialize, Serialize};

/// The default without derivatives: a stencil on common random numbers, whose values also drive a
/// model step and the choice of the sample size.
///
/// Each poll gives slopes, curvatures and their sampling errors along the axes. The method moves to
/// the best of the stencil and a BFGS step, and multiplies N by 4 once the gain that the model
/// predicts nears its own noise. Each variable has a step of its own, so units do not matter. A point
/// whose value is NaN is stepped around. Where a partial sample turns out unbounded, flat or NaN, the
/// method steps back and takes a larger one.
///
/// If the [budget](crate::Options::budget) is too small to converge on the full sample, each poll
/// takes new samples instead, and one regression on all the polls gives the step. Such a run ends
/// with [`Stop::Budget`] at its best guess.
///
/// A run converges when no point of a stencil is better, each step is at most the tolerance (10⁻⁴ by
/// default) times its variable's scale, and neither a Newton step from measured second derivatives
/// nor a search along kinks finds a way down. A scale is [stated](crate::Options::scales), or else it
/// is the way that the variable has come, and then the objective must also change over the stencil
/// by at most the tolerance times its size. A step at which rounding hides the change is fine enough.
///
/// Constraints [on the means](crate::Shape::with_constraints) of further outputs are kept, and so
/// are those [without samples](crate::Options::subject_to).
///
/// ```
/// use direct_search::{AdaptiveStencil, Expectation, Options, Shape, Solver};
///
/// // The fewest servers, at 3 each, for which the mean overload, 4 exp(−x/4), is at most 0.5.
/// let shape = Shape::new(1, 100_000).with_constraints(0, 1);
/// let staffing = Expectation::with_shape(shape, |batch, draw, outputs, _| {
///     outputs[0] = 3.0 * batch.x[0];
///     outputs[1] = (4.0 * draw.exponential() - batch.x[0]).max(0.0) - 0.5;
///     Ok(())
/// });
/// let method = AdaptiveStencil::default().integers(&[0]);
/// let report = Solver::new(&staffing, &[2.0], method, Options::default())?.solve();
/// assert!(report.converged() && report.x == [9.0]);
/// # Ok::<(), direct_search::Error>(())
/// ```
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct AdaptiveStencil {
    /// The indices of the whole variables, until the axes know them.
    integers: Vec<usize>,
    search: Search,
    descent: Descent,
    /// The second stage, while it runs.
    averaging: Option<Averaging>,
}

impl AdaptiveStencil {
    /// Keeps the variables with these indices to whole numbers, and rounds their start. At
    /// convergence, no change of one or two of them by 1 is better.
    pub fn integers(self, indices: &[usize]) -> Self {
        Self { integers: indices.to_vec(), ..self }
    }

    /// Leaves out a sample whose output is NaN or infinite, where otherwise the whole point fails.
    ///
    /// Two points are compared on the samples that fail at neither, and one that fails at the present
    /// point is not evaluated around it. A point where most of the others fail is still stepped
    /// around. If failures depend on the outcome, the answer is biased. The method then keeps every
    /// output of a poll in memory.
    pub fn skip_failed(mut self) -> Self {
        self.search.failures = Failures::Skip;
        self
    }
}

impl Method for AdaptiveStencil {
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error> {
        run.require_box()?;
        run.require_dimension(MAX_DIMENSION)?;
        let n = run.shape().dimension();
        for index in &self.integers {
            check(
                *index < n,
                "integers",
                format_args!("has the index {index}, but there are {n} variables"),
            )?;
        }
        check(
            self.search.failures == Failures::FailThePoint
                || run.shape().simulated_terms().is_none(),
            "problem",
            format_args!("has simulated terms, whose samples cannot be skipped"),
        )?;
        let kind =
            |i: usize| if self.integers.contains(&i) { Kind::Whole } else { Kind::Continuous };
        let axes: Vec<Axis> =
            (0..n).map(|i| Axis::new(run, i, kind(i))).collect::<Result<_, _>>()?;
        self.search = Search {
            centre: Site::at(&Vec::from_iter(axes.iter().map(|axis| axis.start))),
            axes,
            merit: Merit::new(run),
            failures: self.search.failures,
        };
        self.descent = Descent::default();
        self.averaging = None;
        Ok(())
    }

    fn begin(&mut self, run: &mut Run) -> Result<(), Stop> {
        // Averaging keeps only whole blocks, so a cut has left it nothing to repair.
        if self.averaging.is_some() { Ok(()) } else { self.descent.begin(run, &mut self.search) }
    }

    fn advance(&mut self, run: &mut Run) -> Result<(), Stop> {
        let search = &mut self.search;
        if let Some(averaging) = &mut self.averaging {
            if let averaging::Next::Descend = averaging.advance(run, search)? {
                self.descent.take_over(run, search, &averaging.x)?;
                self.averaging = None;
            }
        } else if let descent::Next::Average(lines) = self.descent.advance(run, search)? {
            self.averaging = Some(Averaging::begin(run, search, &lines)?);
        }
        Ok(())
    }

    fn restore(&mut self, mut stored: Self) {
        // The start, the bounds and the scales are this run's.
        for (axis, restored) in self.search.axes.iter().zip(&mut stored.search.axes) {
            *restored = Axis { step: restored.step, ..axis.clone() };
        }
        *self = stored;
    }
}
