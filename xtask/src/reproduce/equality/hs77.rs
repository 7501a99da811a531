//! HS77, on which nearly all of the paper's runs fail, under each reading of what it leaves open.

use super::{LIMIT, SAMPLES, SEEDS, TOLERANCE, schedules, solve};
use crate::reproduce::chapter::Chapter;
use crate::reproduce::claim::Experiment;
use crate::reproduce::cost;
use crate::reproduce::progress::for_each;
use crate::reproduce::safeguards::Safeguard;
use anyhow::Result;
use saa_core::{Batch, Draw, Failure, Problem, Purpose, Shape};
use saa_solvers::vss_schedule::Schedule;
use saa_solvers::{LineSearch, Report};
use std::f64::consts::SQRT_2;

const START: [f64; 5] = [2.0; 5];
/// The samples without `--full`, as a run that fails takes seconds.
const FEWER_SEEDS: u64 = 4;

/// The paper calls ξ a vector, and gives it the law of a scalar.
#[derive(Clone, Copy, PartialEq)]
enum Noise {
    Scalar,
    Vector,
}

/// The problem with E c(ξx) = 0, for either kind of ξ.
struct Hs77 {
    factors: Vec<[f64; 5]>,
}

impl Hs77 {
    fn new(noise: Noise, seed: u64) -> Self {
        let factors = |sample| {
            let mut draw = Draw::new(seed, Purpose::Solve, sample);
            let own = [(); 5].map(|()| 1.0 + draw.normal());
            if noise == Noise::Scalar { [own[0]; 5] } else { own }
        };
        Self { factors: (0..SAMPLES).map(factors).collect() }
    }
}

impl Problem for Hs77 {
    fn shape(&self) -> Shape {
        Shape::new(5, SAMPLES).with_gradient().with_constraints(2, 0).with_chunk_size(1 << 15)
    }

    fn evaluate(
        &self,
        batch: &Batch,
        values: &mut [f64],
        mut jacobian: Option<&mut [f64]>,
    ) -> Result<(), Failure> {
        let x = batch.x;
        let gap = x[0] - x[1];
        let off: [f64; 5] = std::array::from_fn(|i| x[i] - 1.0);
        let objective =
            off[0].powi(2) + gap * gap + off[2].powi(2) + off[3].powi(4) + off[4].powi(6);
        let gradient = [
            2.0 * (off[0] + gap),
            -2.0 * gap,
            2.0 * off[2],
            4.0 * off[3].powi(3),
            6.0 * off[4].powi(5),
        ];
        for (values, factors) in values.chunks_mut(3).zip(&self.factors[batch.samples.clone()]) {
            let [a, b, c, d, e] = std::array::from_fn(|i| factors[i] * x[i]);
            values[0] = objective;
            values[1] = a * a * d + (d - e).sin() - 2.0 * SQRT_2;
            values[2] = b + c.powi(4) * d * d - 8.0 - SQRT_2;
            if let Some(jacobian) = &mut jacobian {
                let cosine = (d - e).cos();
                let first = [2.0 * a * d, 0.0, 0.0, a * a + cosine, -cosine];
                let second = [0.0, 1.0, 4.0 * c.powi(3) * d * d, 2.0 * c.powi(4) * d, 0.0];
                for i in 0..5 {
                    jacobian[i] += gradient[i];
                    jacobian[5 + i] += factors[i] * first[i];
                    jacobian[10 + i] += factors[i] * second[i];
                }
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Reading {
    noise: Noise,
    safeguard: Safeguard,
    /// Whether the loop is as printed: no second search, and no rise of N or μ without a step.
    unguarded: bool,
}

impl Reading {
    fn all() -> Vec<Self> {
        let mut readings = Vec::new();
        for noise in [Noise::Scalar, Noise::Vector] {
            let preset = Self { noise, safeguard: Safeguard::Skip, unguarded: false };
            readings.extend(Safeguard::ALL.map(|safeguard| Self { safeguard, ..preset }));
            readings.push(Self { unguarded: true, ..preset });
        }
        readings
    }

    fn name(self) -> String {
        let noise =
            if self.noise == Noise::Scalar { "a scalar ξ" } else { "one ξ for each variable" };
        let guards = if self.unguarded { ", the loop as printed" } else { "" };
        format!("{noise}, {}{guards}", self.safeguard.name())
    }

    fn run(self, problem: &Hs77, schedule: impl Schedule) -> Result<Report> {
        let method = LineSearch::quadratic_penalty(schedule).direction(self.safeguard.bfgs());
        solve(problem, &START, if self.unguarded { method.unguarded() } else { method }, TOLERANCE)
    }
}

pub fn experiment(chapter: &mut Chapter, full: bool) -> Result<Experiment> {
    let seeds = if full { SEEDS } else { FEWER_SEEDS };
    let mut rows = Vec::new();
    let mut figures = Vec::new();
    let mut failing = Vec::new();
    for reading in Reading::all() {
        let reports = for_each("equality, HS77", 0..seeds, |seed| {
            let problem = Hs77::new(reading.noise, seed);
            Ok([
                reading.run(&problem, schedules::variable())?,
                reading.run(&problem, schedules::growing())?,
                reading.run(&problem, schedules::full())?,
            ])
        })?;
        let reports = reports.concat();
        let failures = reports.iter().filter(|report| cost(report, LIMIT).is_infinite()).count();
        if 2 * failures > reports.len() {
            failing.push(reading.name());
        }
        figures.push(format!("{}: {failures}", reading.name()));
        rows.push(vec![reading.name(), format!("{failures} of {}", reports.len())]);
    }
    chapter.table("HS77 by reading", &format!("Failures of the three schedules on {seeds} samples; --full has ten. The paper has 29 of 30."), "reading|failures", rows);
    Ok(Experiment {
        cause: format!(
            "The failures depend on what the paper leaves open. Most runs fail under the reading: {}.",
            failing.join("; ")
        ),
        evidence: format!("Failures in {} runs, with {}.", 3 * seeds, figures.join("; ")),
        confirms: !failing.is_empty(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use saa_solvers::{Estimator, Options, check_gradient};

    #[test]
    fn the_problem_is_the_testbeds_and_has_its_derivatives() {
        let x = [1.1, 0.7, 1.3, 0.9, 0.4];
        let means = |problem: &dyn Problem| {
            Estimator::new(problem, Options::default())
                .unwrap()
                .value(&x, SAMPLES, 0.0)
                .unwrap()
                .means
        };
        let case = testbed::hock_schittkowski(SAMPLES, 1.0, 3).swap_remove(super::super::HS77);
        assert!(
            saa_linalg::distance(&means(&*case.problem), &means(&Hs77::new(Noise::Scalar, 3)))
                < 1e-9
        );
        let check = check_gradient(&Hs77::new(Noise::Vector, 3), &x, Options::default()).unwrap();
        assert!(check.passed(), "{check:?}");
    }
}
