use crate::measure::{Iterate, Scales, Slopes, probe};
use saa_core::arguments::check;
use saa_core::method::{Need, Point, Precision, Run};
use saa_core::{Error, Options, Problem, Stop};
use std::fmt;

const AGREEMENT: f64 = 1e-5;
const USUAL_SAMPLE: usize = 100;

/// The derivative on which a problem's gradient and central differences agree least.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GradientCheck {
    /// The variable.
    pub component: usize,
    /// The output whose mean is differentiated, or `None` for the objective.
    pub output: Option<usize>,
    /// The derivative that the problem gave.
    pub supplied: f64,
    /// The derivative from differences.
    pub differenced: f64,
    /// Their difference beyond rounding, relative to their size.
    pub relative_error: f64,
}

impl GradientCheck {
    /// Whether the relative error is at most 10⁻⁵.
    pub fn passed(&self) -> bool {
        self.relative_error <= AGREEMENT
    }
}

impl fmt::Display for GradientCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { component, supplied, differenced, .. } = self;
        let verdict = if self.passed() { "agrees" } else { "disagrees" };
        let of = self.output.map(|output| format!(" of output {output}")).unwrap_or_default();
        write!(
            f,
            "the gradient {verdict} with differences: component {component}{of} is {supplied:e} against {differenced:e}"
        )
    }
}

/// Compares a problem's gradient at `x` with central differences, at its first μ and on 100 samples
/// unless the options give another number. The differences keep to the options' bounds.
pub fn check_gradient(
    problem: &dyn Problem,
    x: &[f64],
    options: Options,
) -> Result<GradientCheck, Error> {
    let mut run = Run::new(problem, x, options)?;
    let shape = run.shape();
    check(shape.has_gradient(), "problem", format_args!("has no gradient to check"))?;
    let sample_size = shape.usable_size(run.settings().samples().unwrap_or(USUAL_SAMPLE));
    let precision = Precision { sample_size, smoothing: shape.first_smoothing() };
    let both = Both::evaluate(&mut run, precision).map_err(|stop| Error::new("x", stop))?;
    let constraints = run.shape().constraints();
    let outputs = (0..=constraints).filter(|_| constraints > 0).map(Some);
    let movable: Vec<usize> =
        (0..x.len()).filter(|&i| run.region().lower()[i] < run.region().upper()[i]).collect();
    let checks =
        [None].into_iter().chain(outputs).flat_map(|output| both.compare(output, &movable));
    let worst =
        checks.reduce(
            |worst, next| if next.relative_error > worst.relative_error { next } else { worst },
        );
    Ok(worst.unwrap_or_default())
}

/// One point with each kind of derivatives.
struct Both {
    supplied: Point,
    differenced: Point,
    /// The measured error of each difference of the objective.
    errors: Vec<f64>,
    scales: Scales,
}

impl Both {
    fn evaluate(run: &mut Run, precision: Precision) -> Result<Self, Stop> {
        let mut supplied = Point::at(&run.report().x);
        probe::evaluate(run, &mut supplied, precision)?;
        run.require_finite(&supplied)?;
        let scales = Scales::guess(run, &supplied);
        let mut at = Iterate::at(supplied.clone(), scales);
        at.measure_axes(run, 0)?;
        at.slopes = Slopes::central(run, &at.scales, at.x()).ignoring_gradient();
        at.sharpen(run)?;
        if !at.point.is_differentiated() {
            return Err(Stop::NotFinite { sample: None });
        }
        run.evaluate(&mut supplied, precision, Need::Gradient)?;
        run.require_finite(&supplied)?;
        Ok(Self {
            supplied,
            errors: at.gradient_errors(run),
            differenced: at.point,
            scales: at.scales,
        })
    }

    /// Compares these components of the gradient of an output, or of the objective.
    fn compare(&self, output: Option<usize>, components: &[usize]) -> Vec<GradientCheck> {
        /// A slope counts as at least these shares of the steepest, and of the value, per length.
        const OF_STEEPEST: f64 = 1e-3;
        const OF_VALUE: f64 = 1e-4;
        const ERROR_MARGIN: f64 = 10.0;
        let n = self.errors.len();
        let [supplied, differenced] = [&self.supplied, &self.differenced]
            .map(|point| output.map_or(point.gradient(), |k| &point.jacobian()[k * n..][..n]));
        let value = output.map_or(self.supplied.value(), |k| self.supplied.means()[k]);
        let floor = (OF_STEEPEST * self.scales.change_over_lengths(differenced))
            .max(OF_VALUE * value.abs());
        let compare = |&component: &usize| {
            let [supplied, differenced] = [supplied[component], differenced[component]];
            let size =
                supplied.abs().max(differenced.abs()).max(floor / self.scales.lengths[component]);
            let error = if output.unwrap_or(0) == 0 { self.errors[component] } else { 0.0 };
            let excess = (supplied - differenced).abs() - ERROR_MARGIN * error;
            let relative_error = if excess > 0.0 { excess / size } else { 0.0 };
            GradientCheck { component, output, supplied, differenced, relative_error }
        };
        components.iter().map(compare).collect()
    }
}
