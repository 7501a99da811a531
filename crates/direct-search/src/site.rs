//! Evaluations on common samples, with or without the samples that fail.

use saa_core::Stop;
use saa_core::method::{Need, Point, Precision, Run};
use saa_core::statistics::{BATCHES, Moments};
use serde::{Deserialize, Serialize};

/// Samples that were left out are tried again at the next centre once they are more than this share.
/// Otherwise failures that strike at random would wear the sample away.
const RETRY_SHARE: f64 = 0.25;
/// A gain counts only if it is this many times the error that leaving samples out puts into it.
const DOUBT_MARGIN: f64 = 2.0;

/// An evaluated point.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Site {
    pub point: Point,
    /// The index of the first sample that it was evaluated on.
    pub first_sample: usize,
    /// If failures are skipped, the outputs of every sample, with NaN for those left out.
    pub outcomes: Vec<f64>,
    /// How much of its gain over the centre may be due to samples that failed only here.
    pub doubt: f64,
}

impl Site {
    pub fn at(x: &[f64]) -> Self {
        Self { point: Point::at(x), ..Self::default() }
    }

    pub fn x(&self) -> &[f64] {
        self.point.x()
    }

    pub fn precision(&self) -> Precision {
        self.point.precision()
    }

    pub fn failed(&self) -> bool {
        !self.point.is_finite()
    }

    /// The objective for output 0, and then the constraints.
    pub fn output(&self, output: usize) -> f64 {
        match output {
            _ if self.failed() => f64::NAN,
            0 => self.point.value(),
            _ => self.point.constraints()[output - 1],
        }
    }

    /// Numbers whose squares sum to the variance of that output.
    pub fn scatter(&self, run: &Run, output: usize) -> [f64; BATCHES] {
        match output {
            0 => run.value_scatter(&self.point),
            _ if output <= run.shape().constraints() => run.output_scatter(&self.point, output),
            _ => [0.0; BATCHES],
        }
    }

    /// The places among the outcomes of the samples that did not fail, and of those that did.
    pub fn survivors_and_failures(&self, run: &Run) -> (Vec<usize>, Vec<usize>) {
        let outputs = run.shape().outputs();
        (0..self.outcomes.len() / outputs)
            .partition(|place| is_sound(&self.outcomes[place * outputs..][..outputs]))
    }

    /// Evaluates the samples at these places, and takes the estimate from all that did not fail.
    fn fill(&mut self, run: &mut Run, places: &[usize], precision: Precision) -> Result<(), Stop> {
        let outputs = run.shape().outputs();
        let samples: Vec<usize> = places.iter().map(|place| self.first_sample + place).collect();
        let observed = run.observe(&[self.point.x()], &samples, precision)?;
        self.outcomes.resize(precision.sample_size * outputs, f64::NAN);
        for (place, values) in places.iter().zip(observed.chunks(outputs)) {
            self.outcomes[place * outputs..][..outputs].copy_from_slice(values);
        }
        let sound = self.outcomes.chunks(outputs).filter(|values| is_sound(values));
        let sound: Vec<f64> = sound.flatten().copied().collect();
        run.summarise(&mut self.point, precision, &sound);
        run.constrain(&mut self.point)?;
        self.doubt = 0.0;
        Ok(())
    }

    /// A neighbour of this centre, from its outputs `observed` on the `survivors`. Its estimate is
    /// the centre's plus the mean difference on the samples that fail at neither.
    fn paired(
        &self,
        run: &Run,
        x: &[f64],
        survivors: &[usize],
        observed: &[f64],
    ) -> Result<Self, Stop> {
        let outputs = run.shape().outputs();
        let here = |place: usize| &self.outcomes[place * outputs..][..outputs];
        let mut site = Self { first_sample: self.first_sample, ..Self::at(x) };
        site.outcomes = vec![f64::NAN; self.outcomes.len()];
        let mut differences = Moments::default();
        differences.clear(outputs);
        let mut difference = Vec::new();
        for (&place, there) in survivors.iter().zip(observed.chunks(outputs)) {
            if is_sound(there) {
                site.outcomes[place * outputs..][..outputs].copy_from_slice(there);
                saa_linalg::subtract(&mut difference, there, here(place));
                differences.merge(1, &difference, 0.0);
            }
        }
        let paired = differences.count();
        let lost = survivors.len() - paired;
        // Where most samples fail, it is the point that fails.
        if lost > paired {
            return Ok(site);
        }
        let mut completed = observed.to_vec();
        for (&place, there) in survivors.iter().zip(completed.chunks_mut(outputs)) {
            if !is_sound(there) {
                there.copy_from_slice(here(place));
                saa_linalg::add_scaled(there, 1.0, differences.mean());
            }
        }
        run.summarise(&mut site.point, self.precision(), &completed);
        run.constrain(&mut site.point)?;
        if paired > 1 {
            let lost_share = lost as f64 / survivors.len() as f64;
            site.doubt = DOUBT_MARGIN * lost_share.sqrt() * differences.standard_error();
        }
        Ok(site)
    }
}

fn is_sound(outputs: &[f64]) -> bool {
    outputs.iter().all(|output| output.is_finite())
}

/// What becomes of a sample with an output that is not finite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Failures {
    /// The whole point fails.
    #[default]
    FailThePoint,
    /// The sample is left out, on both sides of every comparison.
    Skip,
}

impl Failures {
    /// Brings a site to `precision` on the first samples, reusing what it knows of them.
    pub fn evaluate(
        self,
        run: &mut Run,
        site: &mut Site,
        precision: Precision,
    ) -> Result<(), Stop> {
        if self == Self::FailThePoint {
            run.evaluate(&mut site.point, precision, Need::Value)?;
            return run.constrain(&mut site.point);
        }
        if site.precision().smoothing != precision.smoothing {
            site.outcomes.clear();
        }
        let known = site.outcomes.len() / run.shape().outputs();
        site.fill(run, &Vec::from_iter(known..precision.sample_size), precision)
    }

    /// Evaluates the points on the samples of the centre.
    pub fn compare(self, run: &mut Run, centre: &Site, xs: &[Vec<f64>]) -> Result<Vec<Site>, Stop> {
        if self == Self::FailThePoint {
            return poll(run, centre.first_sample, centre.precision(), xs);
        }
        let (survivors, _) = centre.survivors_and_failures(run);
        if survivors.is_empty() {
            return Ok(xs.iter().map(|x| Site::at(x)).collect());
        }
        let samples: Vec<usize> =
            survivors.iter().map(|place| centre.first_sample + place).collect();
        let points: Vec<&[f64]> = xs.iter().map(Vec::as_slice).collect();
        let observed = run.observe(&points, &samples, centre.precision())?;
        let rows = observed.chunks(samples.len() * run.shape().outputs());
        xs.iter().zip(rows).map(|(x, row)| centre.paired(run, x, &survivors, row)).collect()
    }

    /// A centre at `x` on the samples from `first_sample` on.
    pub fn centre_from(
        self,
        run: &mut Run,
        x: &[f64],
        first_sample: usize,
        precision: Precision,
    ) -> Result<Site, Stop> {
        let mut site = Site { first_sample, ..Site::at(x) };
        match self {
            Self::FailThePoint => {
                run.poll_from(first_sample, std::slice::from_mut(&mut site.point), precision)?;
                run.constrain(&mut site.point)?;
            }
            Self::Skip => site.fill(run, &Vec::from_iter(0..precision.sample_size), precision)?,
        }
        Ok(site)
    }

    /// Makes a site that was compared with the centre fit to be the centre.
    pub fn adopt(self, run: &mut Run, site: &mut Site) -> Result<(), Stop> {
        if self == Self::FailThePoint {
            return Ok(());
        }
        let precision = site.precision();
        let (_, left_out) = site.survivors_and_failures(run);
        let worn = left_out.len() as f64 > RETRY_SHARE * precision.sample_size as f64;
        let retried = worn && left_out.len() as u64 <= run.remaining();
        site.fill(run, if retried { &left_out } else { &[] }, precision)
    }
}

fn poll(
    run: &mut Run,
    first_sample: usize,
    precision: Precision,
    xs: &[Vec<f64>],
) -> Result<Vec<Site>, Stop> {
    let mut points: Vec<Point> = xs.iter().map(|x| Point::at(x)).collect();
    run.poll_from(first_sample, &mut points, precision)?;
    points.iter_mut().try_for_each(|point| run.constrain(point))?;
    Ok(points.into_iter().map(|point| Site { point, first_sample, ..Site::default() }).collect())
}
