//! The default methods: the driver, each with its stepper and its ladder.

use crate::driver::Driver;
use crate::least_squares::{CurveFit, LeastSquares};
use crate::steppers::{Marquardt, Metric, Subproblems};
use directions::MAX_DENSE;
use saa_core::arguments::check;
use saa_core::method::{Ladder, Run};
use saa_core::{Error, Method, Options, Shape, Solver, Stop};
use serde::{Deserialize, Serialize};
use vss_schedule::{GradientNoise, Schedule};

/// A quasi-Newton method over the sample sizes N_max/4ʲ: the default without constraints.
///
/// It leaves a level once the gradient has sunk below its sampling error, and takes the curvature
/// along, so few steps are left for the full sample. The curvature is dense BFGS up to 300
/// variables and L-BFGS beyond, or the problem's own where it offers one that pays. A smoothing
/// parameter falls along with the levels. On a feasible set other than a box, the steps are
/// spectral projected gradient steps. If a partial sample has led it astray, it steps back.
///
/// Without a [tolerance](crate::Options::tolerance) the test is free of units. The Newton step must
/// be, in every variable, below 10⁻⁷ of one sample's influence on that variable, or lost in the
/// measured rounding. The method then confirms this with curvature measured afresh, and walks along
/// the directions in which that is flat or negative. On a kink, a mean of the gradients close by must
/// vanish. [`Stop::Converged`] gives what remains as a multiple of what is negligible, so its
/// tolerance is 1.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct QuasiNewton {
    full_sample: bool,
    unsmoothed: bool,
    #[serde(rename = "quasi_newton")]
    driver: Box<Driver<Metric>>,
}

impl QuasiNewton {
    /// Works on the full sample throughout, for comparison.
    pub fn full_sample(self) -> Self {
        Self { full_sample: true, ..self }
    }

    /// Works at μ = 0 throughout, for objectives whose kinks do not hold their minimisers.
    pub fn unsmoothed(self) -> Self {
        Self { unsmoothed: true, ..self }
    }
}

impl Method for QuasiNewton {
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error> {
        run.require_unconstrained()?;
        let shape = run.shape();
        let least = if self.full_sample { shape.samples() } else { Ladder::least_sample(shape) };
        let schedule = GradientNoise::new(least, shape.samples());
        let has_curvature = shape.curvature_cost().is_some();
        let passes = if has_curvature { 0.0 } else { patience(shape, schedule.sample_size()) };
        let smoothing = if self.unsmoothed { 0.0 } else { shape.first_smoothing() };
        let ladder = Ladder::at(schedule.patience(passes), smoothing);
        *self.driver = Driver::new(run, Metric::default(), ladder);
        Ok(())
    }

    fn begin(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.driver.begin(run)
    }

    fn advance(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.driver.advance(run)
    }
}

/// The passes for which to stay on the first level once it is noisy.
fn patience(shape: &Shape, first_size: usize) -> f64 {
    const LEAST: f64 = 0.5;
    const MOST: f64 = 2.0;
    // Learning a dense Hessian takes about 2n steps, which are cheapest on the first level.
    let learning = 2.0 * shape.dimension() as f64 * first_size as f64 / shape.samples() as f64;
    learning.clamp(LEAST, MOST)
}

/// Sequential quadratic programming over the sample sizes N_max/4ʲ: the default for equalities and
/// inequalities, in expectation or [without samples](crate::Options::subject_to), on a box or a
/// simplex.
///
/// Each step minimises a damped BFGS model plus an ℓ1 penalty on the linearised constraints. That
/// subproblem always has a solution, so dependent or inconsistent constraints do no harm. If the
/// constraints cannot be met on the full sample, the run ends with [`Stop::Infeasible`] at a local
/// minimiser of the sum of their violations.
///
/// A [tolerance](crate::Options::tolerance) bounds the KKT residual. Without one the test is that of
/// [`QuasiNewton`], on the Lagrangian along the active constraints, and each violation must be below
/// 10⁻⁹ of what a step of the variables' [scales](crate::Options::scales) does to its constraint.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sqp {
    #[serde(rename = "sqp")]
    driver: Box<Driver<Subproblems>>,
}

impl Method for Sqp {
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error> {
        const MAX_CONSTRAINTS: usize = 2000;
        const SAMPLES_PER_VARIABLE: usize = 5;
        const FEWEST_SAMPLES: usize = 30;
        /// The passes for which to stay on a level once it is noisy.
        const PATIENCE: f64 = 0.25;
        let is_polyhedron = run.region().is_box() || run.region().simplex_total().is_some();
        let cause = format_args!(
            "must be a box or a simplex for this method; state other sets as constraints"
        );
        check(is_polyhedron, "feasible set", cause)?;
        run.require_dimension(MAX_DENSE)?;
        let count = run.equalities().len();
        let cause = format_args!("has {count} constraints, above the limit of {MAX_CONSTRAINTS}");
        check(count <= MAX_CONSTRAINTS, "problem", cause)?;
        let shape = run.shape();
        let usual = (SAMPLES_PER_VARIABLE * shape.dimension()).max(FEWEST_SAMPLES);
        let schedule = GradientNoise::new(shape.least_sample().unwrap_or(usual), shape.samples());
        let ladder = Ladder::over(run, schedule.patience(PATIENCE));
        *self.driver = Driver::new(run, Subproblems::default(), ladder);
        Ok(())
    }

    fn begin(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.driver.begin(run)
    }

    fn advance(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.driver.advance(run)
    }
}

/// The steps of Levenberg and Marquardt over the sample sizes N_max/4ʲ, with Moré's scaling and
/// Nielsen's damping. Get it from [`LeastSquares::solver`].
///
/// The last steps are those of [`QuasiNewton`] from the Gauss-Newton matrix, which keeps the end fast
/// when residuals are large. The test is that method's too.
#[derive(Debug, Serialize, Deserialize)]
pub struct LevenbergMarquardt<'a> {
    #[serde(skip)]
    problem: Option<&'a LeastSquares<'a>>,
    #[serde(rename = "marquardt")]
    driver: Box<Driver<Marquardt<'a>>>,
}

impl Method for LevenbergMarquardt<'_> {
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error> {
        /// Each row of a summary holds n² numbers.
        const MAX_DIMENSION: usize = 1000;
        const ROWS_PER_VARIABLE: usize = 20;
        const FEWEST_ROWS: usize = 256;
        run.require_unconstrained()?;
        run.require_box()?;
        run.require_dimension(MAX_DIMENSION)?;
        let unbound = || Error::new("method", "runs only through `LeastSquares::solver`");
        let stepper = Marquardt::on(self.problem.ok_or_else(unbound)?);
        let least = (ROWS_PER_VARIABLE * run.shape().dimension()).max(FEWEST_ROWS);
        let least = least.max(run.shape().least_sample().unwrap_or(0));
        let schedule = GradientNoise::new(least, run.shape().samples()).patience(0.0);
        *self.driver = Driver::new(run, stepper, Ladder::at(schedule, 0.0));
        Ok(())
    }

    fn begin(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.driver.begin(run)
    }

    fn advance(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.driver.advance(run)
    }

    fn restore(&mut self, stored: Self) {
        self.driver.restore(*stored.driver);
    }
}

impl LeastSquares<'_> {
    /// Minimises from `start`, within the options' bounds, and adds the standard errors.
    pub fn fit(&self, start: &[f64], options: Options) -> Result<CurveFit, Error> {
        let report = self.solver(start, options.clone())?.solve();
        self.summarize(report, options)
    }

    /// The solver that [`fit`](Self::fit) runs, for stepping, observers and checkpoints.
    pub fn solver(
        &self,
        start: &[f64],
        options: Options,
    ) -> Result<Solver<'_, LevenbergMarquardt<'_>>, Error> {
        let method = LevenbergMarquardt { problem: Some(self), driver: Box::default() };
        Solver::new(self, start, method, options)
    }
}
