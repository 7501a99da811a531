//! How good an answer is, on draws that the search never saw.

use crate::site::{Failures, Site};
use saa_core::arguments::{check, check_finite};
use saa_core::method::{Precision, Run};
use saa_core::statistics::{BATCHES, student_quantile};
use saa_core::{Failure, Options, Problem, Purpose, Stop};
use saa_linalg::{distance, norm};

/// An estimate with its confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Range {
    /// The estimate.
    pub value: f64,
    /// The lower end; NaN if there is only one sample.
    pub lower: f64,
    /// The upper end; NaN if there is only one sample.
    pub upper: f64,
}

/// A point's objective and constraints on fresh draws, and its gain over the start.
///
/// ```
/// use direct_search::{Assessment, Expectation, Options, minimize_with};
///
/// let cost = Expectation::over_draws(1, 1 << 20, |x, draw| (x[0] - draw.normal()).powi(2));
/// let report = minimize_with(&cost, &[3.0], Options::default().budget(900))?;
/// let found = Assessment::new(&cost, &[3.0], &report.x, Options::default().samples(50))?;
/// assert!(found.gain.is_some_and(|gain| gain.lower > 5.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assessment {
    /// The unsmoothed objective.
    pub objective: Range,
    /// The mean of each constraint.
    pub constraints: Vec<Range>,
    /// The objective at the start less that at the point, on common draws. `None` if the start
    /// fails on them, or the budget pays for fewer than two.
    pub gain: Option<Range>,
    /// The number of fresh draws.
    pub sample_size: usize,
    /// How many of them failed at the point and were left out.
    pub failed: usize,
}

impl Assessment {
    /// The evaluations to keep back from a `budget` for an assessment, half of them for the start: a
    /// tenth, or what three pairs take, but no more than pairs of the whole sample.
    pub fn reserve(budget: u64, full_sample: usize) -> u64 {
        /// Student's interval from fewer pairs is too wide to say anything.
        const LEAST: u64 = 2 * 3;
        let reserve = (budget / 10).max(if budget >= 5 * LEAST { LEAST } else { 0 });
        reserve.min((full_sample as u64).saturating_mul(2))
    }
    /// Assesses `x`. The options give the number of [samples](Options::samples) and the
    /// [confidence](Options::confidence). The start gets as many of those samples as the
    /// [budget](Options::budget) leaves. The problem needs fresh draws.
    pub fn new(
        problem: &dyn Problem,
        start: &[f64],
        x: &[f64],
        options: Options,
    ) -> Result<Self, Stop> {
        Self::with(Failures::FailThePoint, problem, start, x, options)
    }

    /// The same, leaving out the samples that fail, as
    /// [`AdaptiveStencil::skip_failed`](crate::AdaptiveStencil::skip_failed) does.
    pub fn skipping_failed(
        problem: &dyn Problem,
        start: &[f64],
        x: &[f64],
        options: Options,
    ) -> Result<Self, Stop> {
        Self::with(Failures::Skip, problem, start, x, options)
    }

    fn with(
        failures: Failures,
        problem: &dyn Problem,
        start: &[f64],
        x: &[f64],
        options: Options,
    ) -> Result<Self, Stop> {
        let run = &mut Run::new(problem, start, options.purpose(Purpose::Validate))
            .map_err(Failure::from)?;
        check_finite("x", x, start.len()).map_err(Failure::from)?;
        let cause = format_args!("has simulated terms, whose error its samples do not show");
        check(run.shape().simulated_terms().is_none(), "problem", cause).map_err(Failure::from)?;
        let sample_size = run.shape().samples();
        let mut site = Site::at(x);
        let gain = gain(run, failures, start, &mut site)?;
        failures.evaluate(run, &mut site, Precision { sample_size, smoothing: 0.0 })?;
        run.require_finite(&site.point)?;
        let count = site.point.moments().count();
        let constraint =
            |k| Range::around(run, site.output(k), norm(&site.scatter(run, k)), count.min(BATCHES));
        // With one output the error is that of all the samples, and otherwise that of their batches.
        let independent = if site.point.means().len() == 1 { count } else { count.min(BATCHES) };
        Ok(Self {
            objective: Range::around(
                run,
                site.output(0),
                run.standard_error(&site.point),
                independent,
            ),
            constraints: (1..=site.point.constraints().len()).map(constraint).collect(),
            gain,
            sample_size,
            failed: site.survivors_and_failures(run).1.len(),
        })
    }
}

/// Compares the site with the start, on as many samples as the budget has beyond the site's own.
fn gain(
    run: &mut Run,
    failures: Failures,
    start: &[f64],
    site: &mut Site,
) -> Result<Option<Range>, Stop> {
    if start == site.x() {
        return Ok(Some(Range { value: 0.0, lower: 0.0, upper: 0.0 }));
    }
    let all = run.shape().samples() as u64;
    let spare = run.remaining().saturating_sub(all).min(all) as usize;
    let usable = [spare, spare / 2].map(|size| run.shape().usable_size(size));
    let Some(sample_size) = usable.into_iter().find(|size| (2..=spare).contains(size)) else {
        return Ok(None);
    };
    failures.evaluate(run, site, Precision { sample_size, smoothing: 0.0 })?;
    if failures == Failures::FailThePoint {
        run.require_finite(&site.point)?;
    }
    let before = failures.compare(run, site, &[start.to_vec()])?.swap_remove(0);
    if before.failed() || site.failed() {
        return Ok(None);
    }
    // Differences that were filled in add nothing to the scatter, and are no evidence.
    let count = before.point.moments().count();
    let paired =
        if failures == Failures::Skip { before.survivors_and_failures(run).0.len() } else { count };
    let error =
        distance(&before.scatter(run, 0), &site.scatter(run, 0)) * count as f64 / paired as f64;
    Ok(Some(Range::around(run, before.output(0) - site.output(0), error, paired.min(BATCHES))))
}

impl Range {
    /// Student's interval, for an error that comes from `count` independent observations.
    fn around(run: &Run, value: f64, error: f64, count: usize) -> Self {
        let level = 0.5 + 0.5 * run.settings().confidence();
        let width = error * student_quantile(level, count.saturating_sub(1));
        Self { value, lower: value - width, upper: value + width }
    }
}
