//! The published method.

mod relief;

use crate::MAX_DIMENSION;
use relief::Relief;
use saa_core::arguments::{check, check_finite};
use saa_core::method::{Need, Point, Precision, Run};
use saa_core::{Error, Method, Purpose, Stop};
use saa_linalg::{add_scaled, dot};
use serde::{Deserialize, Serialize};

/// The paper's first h, its τ, its γ, and the h at which it stops.
const FIRST_SIZE: f64 = 0.5;
const SMOOTHING_RATE: f64 = 0.5;
const SAMPLE_RATE: f64 = 1.5;
const DEFAULT_TOLERANCE: f64 = 1e-3;
/// Allows for a basis that was written down to about nine digits.
const BASIS_ERROR: f64 = 1e-8;

/// The three algorithms of Chen, Kelley, Xu and Zhang, "A smoothing direct search method for Monte
/// Carlo-based bound constrained composite nonsmooth optimization".
///
/// Each polls x ± hv for the vectors v of a basis, skipping points outside the box, and moves to
/// the best. If none is better, it halves h, and may divide μ by 2^τ and multiply N by 4^γ. The
/// points stay on the lattice through the start, so a start at zero can give exact zeros.
///
/// The tolerance bounds h, in the units of x, and is 10⁻³ by default. If h gets there before N and
/// μ reach their ends, they jump to them and the last stencil is polled again.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Stencil {
    /// h.
    size: f64,
    /// τ, or `None` to work without smoothing.
    smoothing_rate: Option<f64>,
    /// γ.
    sample_rate: f64,
    /// Whether a poll stops at the first better point.
    opportunistic: bool,
    /// The vectors v, one after another, or `None` for the axes.
    basis: Option<Vec<f64>>,
    /// The samples drawn so far if each evaluation has its own, or `None` if all share one.
    fresh: Option<u64>,
    precision: Precision,
    centre: Point,
    relief: Relief,
}

impl Stencil {
    /// `direct_search`: the full sample, without smoothing, from h = ½.
    pub fn plain() -> Self {
        Self {
            size: FIRST_SIZE,
            smoothing_rate: None,
            sample_rate: SAMPLE_RATE,
            opportunistic: false,
            basis: None,
            fresh: None,
            precision: Precision { sample_size: usize::MAX, smoothing: 0.0 },
            centre: Point::default(),
            relief: Relief::default(),
        }
    }

    /// `smoothing_search`: the full sample, with τ = ½.
    pub fn smoothing() -> Self {
        Self { smoothing_rate: Some(SMOOTHING_RATE), ..Self::plain() }
    }

    /// `mc_smoothing_search`: from `first_sample` up to the full sample, with τ = ½ and γ = 1.5.
    pub fn monte_carlo(first_sample: usize) -> Self {
        Self {
            precision: Precision { sample_size: first_sample, smoothing: 0.0 },
            ..Self::smoothing()
        }
    }

    /// Sets the first stencil size h.
    pub fn size(self, size: f64) -> Self {
        Self { size, ..self }
    }

    /// Sets τ, which must lie in (0, 1), and γ, which must be above 1.
    pub fn rates(self, smoothing: f64, sample: f64) -> Self {
        Self { smoothing_rate: self.smoothing_rate.map(|_| smoothing), sample_rate: sample, ..self }
    }

    /// Moves to the first better point instead of polling them all.
    pub fn opportunistic(self) -> Self {
        Self { opportunistic: true, ..self }
    }

    /// Polls along these n orthonormal vectors, given one after another, instead of the axes.
    pub fn basis(self, vectors: &[f64]) -> Self {
        Self { basis: Some(vectors.to_vec()), ..self }
    }

    /// Draws a new sample for every evaluation, as the paper's section 4.1 describes. The reported
    /// value is then of such a sample. By default one sample serves a stencil size, and extends
    /// that of the size before.
    pub fn fresh_samples(self) -> Self {
        Self { fresh: Some(0), ..self }
    }

    fn check_settings(&self, run: &Run) -> Result<(), Error> {
        let size = self.size;
        check(
            size > 0.0 && size.is_finite(),
            "size",
            format_args!("is {size}, but must be above 0"),
        )?;
        let tau = self.smoothing_rate.unwrap_or(SMOOTHING_RATE);
        let gamma = self.sample_rate;
        check(
            tau > 0.0 && tau < 1.0 && gamma > 1.0,
            "rates",
            format_args!("are τ = {tau} and γ = {gamma}, but 0 < τ < 1 < γ is needed"),
        )?;
        check(
            self.fresh.is_none() || run.shape().has_fresh_draws(),
            "problem",
            format_args!("has no fresh draws"),
        )?;
        self.basis.iter().try_for_each(|basis| check_orthonormal(basis, run.shape().dimension()))
    }

    /// The stencil's points within the box.
    fn neighbours(&self, run: &Run) -> Vec<Point> {
        let n = self.centre.x().len();
        let region = run.region();
        let mut points = Vec::new();
        for k in 0..n {
            for length in [self.size, -self.size] {
                let mut point = Point::default();
                let x = point.relocate(self.centre.x());
                match &self.basis {
                    Some(basis) => add_scaled(x, length, &basis[k * n..][..n]),
                    None => x[k] += length,
                }
                if (0..n).all(|i| region.lower()[i] <= x[i] && x[i] <= region.upper()[i]) {
                    points.push(point);
                }
            }
        }
        points
    }

    /// Evaluates the points, or as many of them as an opportunistic poll needs.
    fn poll(&mut self, run: &mut Run, points: &mut [Point]) -> Result<(), Stop> {
        if !self.opportunistic && self.fresh.is_none() {
            return run.poll(points, self.precision);
        }
        for point in points {
            self.next_stream(run);
            run.poll(std::slice::from_mut(point), self.precision)?;
            if self.opportunistic && point.value() < self.centre.value() {
                break;
            }
        }
        Ok(())
    }

    fn next_stream(&mut self, run: &mut Run) {
        if let Some(drawn) = &mut self.fresh {
            *drawn += 1;
            run.draw_from(Purpose::Fresh(*drawn));
        }
    }

    fn evaluate_centre(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.next_stream(run);
        run.evaluate(&mut self.centre, self.precision, Need::Value)?;
        run.accept(&self.centre, self.size)
    }

    /// h ← h/2, N ← 4^γ·N and μ ← μ/2^τ.
    fn refine(&mut self, run: &Run) {
        let Precision { sample_size, smoothing } = self.precision;
        let grown = (sample_size as f64 * 4f64.powf(self.sample_rate)).ceil();
        self.size *= 0.5;
        self.precision = Precision {
            sample_size: run.shape().usable_size(grown as usize),
            smoothing: self.smoothing_rate.map_or(0.0, |rate| smoothing / 2f64.powf(rate)),
        };
    }

    /// Refines a stencil that has no better point, or ends the run. `resolved` tells whether the
    /// failure is more than an effect of rounding.
    fn on_failure(&mut self, run: &mut Run, polled: &[Point], resolved: bool) -> Result<(), Stop> {
        let tolerance = run.settings().tolerance().unwrap_or(DEFAULT_TOLERANCE);
        let halved = 0.5 * self.size;
        let lost_in_x = self.centre.x().iter().any(|x| x + halved == *x);
        if halved > tolerance && !lost_in_x {
            self.refine(run);
        } else if !run.is_final(self.precision) {
            self.precision = Precision {
                sample_size: run.shape().samples(),
                smoothing: self.precision.smoothing.min(run.shape().last_smoothing()),
            };
        } else {
            run.accept(&self.centre, halved)?;
            // A box narrower than the stencil leaves it empty, and x within its size of anywhere.
            return Err(ending(polled, resolved && !lost_in_x, halved, tolerance));
        }
        run.explain_sample("stencil failure");
        self.evaluate_centre(run)
    }
}

/// How a run ends when its last stencil has no better point. `resolved` tells whether that is more
/// than an effect of rounding.
fn ending(polled: &[Point], resolved: bool, measure: f64, tolerance: f64) -> Stop {
    if polled.iter().any(|point| point.value().is_nan()) {
        Stop::Blocked { size: measure }
    } else if resolved && measure <= tolerance {
        Stop::Converged { measure, tolerance }
    } else {
        Stop::Stalled { measure, tolerance }
    }
}

/// The index of the first point with the least value, among those that have one.
fn lowest(points: &[Point]) -> Option<usize> {
    let finite = (0..points.len()).filter(|&k| points[k].value().is_finite());
    finite.min_by(|&a, &b| points[a].value().total_cmp(&points[b].value()))
}

fn check_orthonormal(basis: &[f64], n: usize) -> Result<(), Error> {
    check_finite("basis", basis, n * n)?;
    for (i, vector) in basis.chunks(n).enumerate() {
        for (j, other) in basis.chunks(n).enumerate().take(i + 1) {
            let product = dot(vector, other);
            check(
                (product - f64::from(i == j)).abs() < BASIS_ERROR,
                "basis",
                format_args!("is not orthonormal: vectors {i} and {j} have the product {product}"),
            )?;
        }
    }
    Ok(())
}

impl Method for Stencil {
    fn prepare(&mut self, run: &mut Run) -> Result<(), Error> {
        run.require_unconstrained()?;
        run.require_box()?;
        run.require_dimension(MAX_DIMENSION)?;
        self.check_settings(run)?;
        self.precision = Precision {
            sample_size: run.shape().usable_size(self.precision.sample_size),
            smoothing: self.smoothing_rate.map_or(0.0, |_| run.shape().first_smoothing()),
        };
        self.centre = Point::at(&run.report().x);
        Ok(())
    }

    fn begin(&mut self, run: &mut Run) -> Result<(), Stop> {
        self.evaluate_centre(run)
    }

    fn advance(&mut self, run: &mut Run) -> Result<(), Stop> {
        let mut points = self.neighbours(run);
        self.poll(run, &mut points)?;
        let resolved = self.relief.resolves(&self.centre, &points, self.size);
        let better = lowest(&points).filter(|&best| points[best].value() < self.centre.value());
        let Some(best) = better else { return self.on_failure(run, &points, resolved) };
        self.centre = points.swap_remove(best);
        match self.fresh {
            None => run.accept(&self.centre, self.size),
            // The least of several independent estimates flatters its point.
            Some(_) => self.evaluate_centre(run),
        }
    }
}
