use crate::error::{Error, check, check_finite};
use crate::feasible::Region;
use crate::gate::Gate;
use crate::options::Settings;
use crate::point::{Point, Precision};
use crate::vector::max_norm;
use crate::{Options, Problem, Report, Stop};

/// A point beyond this, or a value below its negative square, is taken as running off to infinity.
const HUGE: f64 = 1e75;

/// What a method works with: the gate, the feasible set, the settings and the report.
pub struct Run<'a> {
    /// The way to the problem.
    pub gate: Gate<'a>,
    /// The feasible set.
    pub region: Region,
    /// The options.
    pub settings: Settings,
    /// The last accepted point; at first the projected start.
    pub report: Report,
}

impl<'a> Run<'a> {
    /// Checks the arguments of a run.
    pub fn new(problem: &'a dyn Problem, start: &[f64], options: Options) -> Result<Self, Error> {
        let gate = Gate::new(problem, &options.0)?;
        check_finite("start", start, gate.facts.dimension)?;
        let region = Region::new(&options.0.feasible_set, start.len())?;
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
            smoothing: gate.facts.first_smoothing,
            constraints: None,
            iterations: 0,
            work: gate.work,
            stop: Stop::Running,
        };
        Ok(Self { gate, region, settings: options.0, report })
    }

    /// Refuses a problem with constraints, on behalf of a method that would ignore them.
    pub fn require_unconstrained(&self) -> Result<(), Error> {
        let count = self.gate.facts.constraints();
        check(
            count == 0,
            "problem",
            format_args!("has {count} constraints, which this method cannot keep; use `Sqp`"),
        )
    }

    /// Refuses a feasible set other than a box, or more than `limit` variables.
    pub fn require_box(&self, limit: usize) -> Result<(), Error> {
        check(self.region.is_box(), "feasible set", format_args!("must be a box for this method"))?;
        self.require_dimension(limit)
    }

    /// Refuses more than `limit` variables.
    pub fn require_dimension(&self, limit: usize) -> Result<(), Error> {
        let n = self.gate.facts.dimension;
        check(n <= limit, "dimension", format_args!("is {n}, above this method's limit of {limit}"))
    }

    /// ‖x − P[x − g]‖ at a differentiated point, plus any error of differencing.
    pub fn stationarity(&self, point: &Point) -> f64 {
        self.region.stationarity(&point.x, &point.gradient) + point.gradient_error
    }

    /// Whether this is the full sample at a μ no larger than the last.
    pub fn is_final(&self, precision: Precision) -> bool {
        let facts = &self.gate.facts;
        precision.sample_size == facts.samples && precision.smoothing <= facts.last_smoothing
    }

    /// Makes `point` the one to report, unless it is not finite. Ends a run that is unbounded.
    pub fn accept(&mut self, point: &Point, stationarity: f64) -> Result<(), Stop> {
        self.gate.require_finite(point)?;
        let report = &mut self.report;
        report.x.copy_from_slice(&point.x);
        (report.value, report.stationarity) = (point.value, stationarity);
        report.standard_error = self.gate.standard_error(point);
        (report.sample_size, report.smoothing) =
            (point.precision.sample_size, point.precision.smoothing);
        if point.value < -HUGE * HUGE || max_norm(&point.x) > HUGE {
            return Err(Stop::Unbounded { value: point.value });
        }
        Ok(())
    }

    /// Records why the sample size is what it is.
    pub fn explain_sample(&mut self, reason: &str) {
        self.report.sample_reason.clear();
        self.report.sample_reason.push_str(reason);
    }
}
