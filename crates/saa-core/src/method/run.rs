use super::{Need, Point, Precision, Region, Settings, Visit};
use crate::arguments::{check, check_finite};
use crate::evaluation::{Deadline, Gate};
use crate::statistics::BATCHES;
use crate::{Constraint, Constraints, Error, Options, Problem, Purpose, Report, Shape, Stop, Work};
use saa_linalg::max_norm;
use std::fmt;

/// A point beyond this, or a value below its negative square, is taken as running off to infinity.
const HUGE: f64 = 1e75;

fn runs_off(x: &[f64], value: f64) -> bool {
    value < -HUGE * HUGE || max_norm(x) > HUGE
}

/// A method's access to the problem, the feasible set, the settings and the report.
pub struct Run<'a> {
    pub(crate) gate: Gate<'a>,
    pub(crate) report: Report,
    pub(super) equalities: Vec<bool>,
    region: Region,
    pub(crate) settings: Settings,
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run").field("report", &self.report).finish_non_exhaustive()
    }
}

/// What is known before any evaluation.
impl<'a> Run<'a> {
    /// Checks the arguments, and projects the start. A [`Solver`](crate::Solver) does this for its
    /// method.
    pub fn new(problem: &'a dyn Problem, start: &[f64], options: Options) -> Result<Self, Error> {
        let settings = options.settings().clone();
        let gate = Gate::new(problem, &settings)?;
        check_finite("start", start, gate.shape.dimension)?;
        let region = Region::new(settings.feasible_set(), start.len())?;
        let mut x = start.to_vec();
        region.project(&mut x);
        check_finite("projection of the start", &x, start.len())?;
        let report = Report {
            x,
            value: f64::NAN,
            standard_error: f64::NAN,
            stationarity: f64::NAN,
            sample_size: 0,
            sample_reason: "start".into(),
            smoothing: gate.shape.first_smoothing,
            constraints: None,
            iterations: 0,
            work: gate.work,
            stop: Stop::Running,
        };
        let sampled = (0..gate.shape.constraints()).map(|k| k < gate.shape.equalities);
        let plain = settings.constraints().iter().flat_map(Constraint::equalities);
        Ok(Self { equalities: sampled.chain(plain).collect(), gate, report, region, settings })
    }

    /// The problem's shape, with the full sample and the smoothing that the options chose.
    pub fn shape(&self) -> &Shape {
        &self.gate.shape
    }

    /// The feasible set.
    pub fn region(&self) -> &Region {
        &self.region
    }

    /// What the user asked for.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Whether this is the full sample at a μ no larger than the last: the only precision at which
    /// a method may converge.
    pub fn is_final(&self, precision: Precision) -> bool {
        let shape = self.shape();
        precision.sample_size == shape.samples && precision.smoothing <= shape.last_smoothing
    }

    /// Refuses a problem with constraints, on behalf of a method that would ignore them.
    pub fn require_unconstrained(&self) -> Result<(), Error> {
        let count = self.equalities.len();
        check(
            count == 0,
            "problem",
            format_args!("has {count} constraints, which this method cannot keep; use `Sqp`"),
        )
    }

    /// Refuses a feasible set other than a box.
    pub fn require_box(&self) -> Result<(), Error> {
        check(self.region.is_box(), "feasible set", format_args!("must be a box for this method"))
    }

    /// Refuses more than `limit` variables.
    pub fn require_dimension(&self, limit: usize) -> Result<(), Error> {
        let n = self.shape().dimension;
        check(n <= limit, "dimension", format_args!("is {n}, above this method's limit of {limit}"))
    }
}

/// Evaluations. Each is counted, refused with [`Stop::Budget`] if it would pass the budget, and cut
/// short by the time limit or an interrupt. A point or sample size that does not fit the problem ends the run with [`Stop::Failed`].
impl Run<'_> {
    /// Brings the point's estimate to `precision`, evaluating only the samples that it does not
    /// yet know. A value that is not finite is no error: it makes the point's value NaN.
    pub fn evaluate(
        &mut self,
        point: &mut Point,
        precision: Precision,
        need: Need,
    ) -> Result<(), Stop> {
        self.gate.evaluate(point, precision, need)
    }

    /// Gives all the points their values, in one pass over the sample.
    pub fn poll(&mut self, points: &mut [Point], precision: Precision) -> Result<(), Stop> {
        self.gate.poll(0, points, precision)
    }

    /// The same on the N samples from `first` on, for a method that uses each sample only once. The
    /// problem must not have simulated terms.
    pub fn poll_from(
        &mut self,
        first: usize,
        points: &mut [Point],
        precision: Precision,
    ) -> Result<(), Stop> {
        self.gate.poll(first, points, precision)
    }

    /// The outputs themselves of the chosen `samples`: all those of the first point, then of the
    /// second. The problem must not have simulated terms.
    pub fn observe(
        &mut self,
        points: &[&[f64]],
        samples: &[usize],
        precision: Precision,
    ) -> Result<Vec<f64>, Stop> {
        self.gate.observe(points, samples, precision)
    }

    /// Gives the point the estimate of these outputs of some samples, as if it had been evaluated
    /// at `precision`. It costs nothing.
    pub fn summarise(&self, point: &mut Point, precision: Precision, outputs: &[f64]) {
        self.gate.summarise(point, precision, outputs);
    }

    /// Writes the n × n mean of the problem's [`curvature`](Problem::curvature) at `x`.
    pub fn curvature(
        &mut self,
        x: &[f64],
        precision: Precision,
        matrix: &mut Vec<f64>,
    ) -> Result<(), Stop> {
        self.gate.curvature(x, precision, matrix)
    }

    /// The least of the problem's [`smoothing_threshold`](Problem::smoothing_threshold)s at `x`.
    pub fn smoothing_threshold(
        &mut self,
        x: &[f64],
        precision: Precision,
        distance: f64,
    ) -> Result<f64, Stop> {
        self.gate.smoothing_threshold(x, precision, distance)
    }

    /// One pass for anything else. `visit` summarises a batch in `width` numbers, which start as
    /// zeros, on any thread or rank. `merge` takes the summaries in a fixed order.
    pub fn survey(
        &mut self,
        x: &[f64],
        precision: Precision,
        width: usize,
        visit: &Visit,
        merge: &mut dyn FnMut(&[f64]),
    ) -> Result<(), Stop> {
        self.gate.survey(precision.sample_size, x, precision, width, visit, merge)
    }

    /// A [survey](Self::survey) that counts as this many sample evaluations: more than N if it
    /// evaluates each sample several times, fewer if it reads only what the method has kept.
    pub fn survey_counting(
        &mut self,
        visits: usize,
        x: &[f64],
        precision: Precision,
        width: usize,
        visit: &Visit,
        merge: &mut dyn FnMut(&[f64]),
    ) -> Result<(), Stop> {
        self.gate.survey(visits, x, precision, width, visit, merge)
    }

    /// Makes points keep the moments of every prefix, at 8(m + 1) bytes a sample for m outputs, so
    /// that their value on a smaller sample costs nothing.
    pub fn keep_prefixes(&mut self) {
        self.gate.keep_prefixes = true;
    }

    /// Lets a problem [`with_any_order`](Shape::with_any_order) choose the order of the full sample, for
    /// a method that needs no scatter there.
    pub fn allow_any_order(&mut self) {
        self.gate.allows_any_order = true;
    }

    /// Evaluates on another stream of draws from now on. The problem must have
    /// [fresh draws](Shape::has_fresh_draws).
    pub fn draw_from(&mut self, purpose: Purpose) {
        self.gate.purpose = purpose;
    }

    /// Does long `work` that evaluates nothing. The work should now and then ask the closure that it
    /// gets whether to proceed, and give up if not: the time limit or an interrupt has then ended
    /// the run.
    pub fn with_deadline<T>(
        &mut self,
        work: impl FnOnce(&mut dyn FnMut() -> bool) -> T,
    ) -> Result<T, Stop> {
        let mut outcome = Ok(());
        let result = work(&mut || {
            if outcome.is_ok() {
                outcome = self.gate.heed(Deadline::check_within_iteration);
            }
            outcome.is_ok()
        });
        outcome.map(|()| result)
    }

    /// The evaluations so far.
    pub fn work(&self) -> Work {
        self.gate.work
    }

    /// The sample evaluations that the budget still allows.
    pub fn remaining(&self) -> u64 {
        self.gate.remaining()
    }
}

/// What an evaluated point tells.
impl Run<'_> {
    /// Ends the run, naming the sample or the constraint at fault, if the point's estimate is not finite.
    pub fn require_finite(&self, point: &Point) -> Result<(), Stop> {
        self.gate.require_finite(point)
    }

    /// Whether the point or its value is so large that [`accept`](Self::accept) would end the run
    /// as unbounded.
    pub fn runs_off(&self, point: &Point) -> bool {
        runs_off(point.x(), point.value())
    }

    /// The standard error of the point's value; NaN where the sample cannot tell.
    pub fn standard_error(&self, point: &Point) -> f64 {
        self.gate.standard_error(point)
    }

    /// One number for each batch of samples, whose squares sum to the variance of the point's
    /// value. Their differences between two points do the same for the difference of the values.
    pub fn value_scatter(&self, point: &Point) -> [f64; BATCHES] {
        self.gate.value_scatter(point)
    }

    /// The same for the mean of one output, such as a constraint.
    pub fn output_scatter(&self, point: &Point, output: usize) -> [f64; BATCHES] {
        self.gate.output_scatter(point, output)
    }

    /// ‖x − P[x − g]‖ plus any error of differencing; NaN for a point without a gradient.
    pub fn stationarity(&self, point: &Point) -> f64 {
        if point.gradient().len() != point.x().len() {
            return f64::NAN;
        }
        self.region.stationarity(point.x(), point.gradient()) + point.gradient_error()
    }
}

/// The report.
impl Run<'_> {
    /// The last accepted point; at first the projected start.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Makes `point` the one to report. Ends the run if it is not finite, or runs off to infinity.
    pub fn accept(&mut self, point: &Point, stationarity: f64) -> Result<(), Stop> {
        self.gate.require_finite(point)?;
        let error = self.gate.standard_error(point);
        self.accept_estimate(point.x(), point.precision(), point.value(), error, stationarity)
    }

    /// The same for an estimate that the method has made in a [survey](Self::survey).
    pub fn accept_estimate(
        &mut self,
        x: &[f64],
        precision: Precision,
        value: f64,
        standard_error: f64,
        stationarity: f64,
    ) -> Result<(), Stop> {
        if !value.is_finite() {
            return Err(Stop::NotFinite { sample: None });
        }
        let report = &mut self.report;
        x.clone_into(&mut report.x);
        report.value = value;
        report.standard_error = standard_error;
        report.stationarity = stationarity;
        report.sample_size = precision.sample_size;
        report.smoothing = precision.smoothing;
        if runs_off(x, value) { Err(Stop::Unbounded { value }) } else { Ok(()) }
    }

    /// [Accepts](Self::accept) a point with the state of its constraints, whose KKT residual is then the stationarity.
    pub fn accept_constrained(&mut self, point: &Point, state: Constraints) -> Result<(), Stop> {
        self.gate.require_finite(point)?;
        let residual = state.kkt_residual;
        self.report.constraints = Some(state);
        self.accept(point, residual)
    }

    /// Records why this iteration chose its sample size.
    pub fn explain_sample(&mut self, reason: &str) {
        reason.clone_into(&mut self.report.sample_reason);
    }
}
