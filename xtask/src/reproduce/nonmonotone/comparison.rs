//! A table's methods on the 14 problems, repeated over several sets of seeds.

use super::published::{Method, Metric, Source};
use super::runs::{Experimenter, LIMIT, Run};
use super::vector_noise::VectorNoise;
use crate::numbers::mean;
use crate::reproduce::progress::for_each;
use crate::reproduce::safeguards::Safeguard;
use anyhow::Result;
use saa_solvers::directions::{Direction, Gradients, NegativeGradient, Sr1};
use saa_solvers::vss_schedule::TwoWay;
use saa_solvers::{Options, Problem};
use std::ops::Range;
use testbed::profile::efficiency_index;
use testbed::{noisy_problems, noisy_problems_in};

/// The paper's N_max, its runs on each problem, its bound on ‖g‖, and its step h.
const SAMPLES: usize = 100;
const REPLICATIONS: u64 = 8;
const TOLERANCE: f64 = 0.1;
const DIFFERENCE_STEP: f64 = 1e-4;
/// Runs that fail take most of the time, so some are given up before the paper's limit: those of
/// NG, which is far behind wherever it needs this many evaluations, and those of the other readings.
/// `--full` takes the preset's to the limit.
const NG_PATIENCE: f64 = 3e5;
const OTHER_PATIENCE: f64 = 1e6;
/// The problems with each kind of noise, and all.
pub const N1: Range<usize> = 0..7;
pub const N2: Range<usize> = 7..14;
pub const ALL: Range<usize> = 0..14;
/// The functions that take any number of variables, which the paper does not give.
const OF_ANY_SIZE: Range<usize> = 4..7;

/// A way to read what the paper leaves open.
#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Preset,
    Safeguard(Safeguard),
    /// N2 has one ξ for each variable.
    VectorNoise,
    /// The loop has no safeguards.
    Unguarded,
    /// The three functions of any size have this many variables.
    Dimension(usize),
}

impl Reading {
    pub fn name(self) -> String {
        match self {
            Self::Preset => "the preset".into(),
            Self::Safeguard(safeguard) => safeguard.name().into(),
            Self::VectorNoise => "one ξ for each variable".into(),
            Self::Unguarded => "the loop as printed".into(),
            Self::Dimension(n) => format!("{n} variables where their number is free"),
        }
    }

    fn changes(self, method: &Method, problem: usize) -> bool {
        match self {
            Self::Safeguard(Safeguard::Skip) => method.metric == Metric::Sr1,
            Self::Safeguard(_) => method.metric != Metric::Ng,
            Self::VectorNoise => N2.contains(&problem),
            Self::Dimension(_) => OF_ANY_SIZE.contains(&(problem % N1.len())),
            Self::Preset | Self::Unguarded => true,
        }
    }

    fn patience(self, method: &Method) -> f64 {
        match self {
            _ if method.metric == Metric::Ng => NG_PATIENCE,
            Self::Preset => LIMIT,
            _ => OTHER_PATIENCE,
        }
    }

    fn run(self, method: &Method, problem: usize, seed: u64, patience: f64) -> Result<Run> {
        let mut cases = match self {
            Self::Dimension(n) => noisy_problems_in(n, SAMPLES, seed),
            _ => noisy_problems(SAMPLES, seed),
        };
        let case = cases.swap_remove(problem);
        let noisy: Box<dyn Problem> = match self {
            Self::VectorNoise => Box::new(VectorNoise::new(problem - N2.start, SAMPLES, seed)?),
            _ => case.problem,
        };
        let options = Options::default().tolerance(TOLERANCE).seed(seed);
        let mut experimenter = Experimenter::new(&*noisy, &case.start, method.rule, options);
        experimenter.unguarded = self == Self::Unguarded;
        experimenter.patience = patience;
        experimenter.gradients = match method.source {
            Source::Exact => Gradients::Best,
            Source::Differences => Gradients::CentralDifferences(DIFFERENCE_STEP),
            Source::Perturbation => Gradients::SimultaneousPerturbation(DIFFERENCE_STEP),
        };
        let safeguard = if let Self::Safeguard(own) = self { own } else { Safeguard::Skip };
        let direction: Box<dyn Direction> = match method.metric {
            Metric::Ng => Box::new(NegativeGradient),
            Metric::Sg => safeguard.spectral(),
            Metric::Bfgs => safeguard.bfgs(),
            Metric::Sr1 if matches!(self, Self::Safeguard(_)) => safeguard.sr1(),
            Metric::Sr1 => Box::new(Sr1::unguarded()),
        };
        experimenter.run(direction, TwoWay::new(3, SAMPLES))
    }
}

/// The replications of one method on each problem.
pub type Runs = Vec<Vec<Run>>;

pub struct Comparison {
    pub methods: &'static [Method],
    pub reading: Reading,
    /// Whether every run of the preset goes on to the paper's limit.
    full: bool,
    /// For each set of seeds, each method's runs. The paper has one such set.
    pub sets: Vec<Vec<Runs>>,
}

impl Comparison {
    /// The preset on so many sets.
    pub fn new(methods: &'static [Method], sets: usize, full: bool) -> Result<Self> {
        Self { methods, reading: Reading::Preset, full, sets: Vec::new() }
            .on_sets(Reading::Preset, 0..sets)
    }

    /// The same reading on twice as many sets of other seeds.
    pub fn on_fresh_seeds(&self) -> Result<Self> {
        self.on_sets(self.reading, self.sets.len()..3 * self.sets.len())
    }

    /// A reading on these sets. Runs that it does not change are taken from this comparison.
    pub fn on_sets(&self, reading: Reading, sets: Range<usize>) -> Result<Self> {
        let cells = sets.flat_map(|set| (0..self.methods.len()).map(move |k| (set, k)));
        let label = format!("nonmonotone, {}", reading.name());
        let runs = for_each(&label, cells, |(set, k)| {
            let method = &self.methods[k];
            let to_the_limit = self.full && reading == Reading::Preset;
            let patience = if to_the_limit { LIMIT } else { reading.patience(method) };
            let seeds = (0..REPLICATIONS).map(|run| set as u64 * REPLICATIONS + run);
            let on_problem = |problem: usize| {
                let changes = reading.changes(method, problem);
                if !changes && let Some(known) = self.sets.get(set) {
                    return Ok(known[k][problem].clone());
                }
                let own = if changes { reading } else { Reading::Preset };
                seeds.clone().map(|seed| own.run(method, problem, seed, patience)).collect()
            };
            ALL.map(on_problem).collect()
        })?;
        let sets = runs.chunks(self.methods.len()).map(<[Runs]>::to_vec).collect();
        Ok(Self { reading, sets, ..*self })
    }

    /// The methods with this direction.
    pub fn with(&self, direction: &str) -> Vec<usize> {
        (0..self.methods.len()).filter(|&k| self.methods[k].direction() == direction).collect()
    }

    pub fn directions(&self) -> Vec<String> {
        let mut directions: Vec<String> = self.methods.iter().map(Method::direction).collect();
        directions.dedup();
        directions
    }

    /// φ: a method's mean cost on each of some problems, in one set.
    pub fn costs(&self, set: usize, method: usize, problems: Range<usize>) -> Vec<f64> {
        let runs = &self.sets[set][method][problems];
        runs.iter().map(|runs| mean(runs.iter().map(|run| run.cost))).collect()
    }

    /// A method's efficiency index in each set, against some methods on some problems.
    pub fn efficiency_among(
        &self,
        method: usize,
        among: &[usize],
        problems: Range<usize>,
    ) -> Vec<f64> {
        let in_set = |set| {
            let methods = [method].into_iter().chain(among.iter().copied());
            let costs: Vec<_> = methods.map(|k| self.costs(set, k, problems.clone())).collect();
            efficiency_index(&costs)[0]
        };
        (0..self.sets.len()).map(in_set).collect()
    }

    /// ω in each set.
    pub fn efficiency(&self, method: usize) -> Vec<f64> {
        self.efficiency_among(method, &(0..self.methods.len()).collect::<Vec<_>>(), ALL)
    }

    /// The mean of a statistic over a method's runs, in each set.
    pub fn average(&self, method: usize, of: fn(&Run) -> f64) -> Vec<f64> {
        self.sets.iter().map(|set| mean(set[method].iter().flatten().map(of))).collect()
    }
}
