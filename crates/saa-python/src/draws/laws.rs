//! The laws that use a varying amount of random numbers.
//!
//! Each result comes from a generator with a seed of its own, so the draws that follow are the
//! same whatever the parameters were.

use crate::boundary::{choose, detached, refusal};
use numpy::{PyReadonlyArray1, PyReadwriteArray1, PyReadwriteArray2};
use pyo3::prelude::*;
use rand::distr::Open01;
use rand::{RngExt, SeedableRng};
use rand_distr::{Beta, Binomial, Distribution, Exp1, Gamma, Poisson, StandardNormal};
use rand_pcg::Pcg64Mcg;
use std::collections::HashSet;
use std::f64::consts::{LN_2, PI};

/// Picks seldom repeat in a population that is this many times their number.
const SPARSE: usize = 16;

/// Draws one number, or none if the parameters are out of range.
type Law = fn([f64; 3], &mut Pcg64Mcg) -> Option<f64>;

const LAWS: [(&str, Law); 9] = [
    ("beta", |[a, b, _], generator| Some(Beta::new(a, b).ok()?.sample(generator))),
    ("binomial", |[n, p, _], generator| binomial(n, p, generator)),
    ("gamma", |[shape, ..], generator| gamma(shape, generator)),
    ("hypergeometric", hypergeometric),
    ("log_gamma", log_gamma),
    ("poisson", poisson),
    ("vonmises", von_mises),
    ("wald", wald),
    ("zipf", zipf),
];

/// Draws one number for each seed. A parameter has one entry for each seed, or one for all.
#[pyfunction]
pub fn fill_by_rejection(
    py: Python,
    law: &str,
    seeds: PyReadonlyArray1<u64>,
    parameters: Vec<PyReadonlyArray1<f64>>,
    mut out: PyReadwriteArray1<f64>,
) -> PyResult<()> {
    let sample = choose("law", law, &LAWS)?;
    let (seeds, out) = (seeds.as_slice()?, out.as_slice_mut()?);
    let mut columns: [&[f64]; 3] = [&[0.0]; 3];
    for (column, parameter) in columns.iter_mut().zip(&parameters) {
        *column = parameter.as_slice()?;
    }
    detached(py, || {
        for (k, (entry, &seed)) in out.iter_mut().zip(seeds).enumerate() {
            let parameters = columns.map(|column| column[k.min(column.len() - 1)]);
            *entry = sample(parameters, &mut Pcg64Mcg::seed_from_u64(seed)).unwrap_or(f64::NAN);
        }
        Ok(())
    })
}

fn binomial(trials: f64, chance: f64, generator: &mut Pcg64Mcg) -> Option<f64> {
    Some(Binomial::new(trials as u64, chance).ok()?.sample(generator) as f64)
}

fn gamma(shape: f64, generator: &mut Pcg64Mcg) -> Option<f64> {
    if shape == 0.0 { Some(0.0) } else { Some(Gamma::new(shape, 1.0).ok()?.sample(generator)) }
}

/// The logarithm of a gamma variable, which itself underflows if the shape is small.
fn log_gamma([shape, ..]: [f64; 3], generator: &mut Pcg64Mcg) -> Option<f64> {
    let level: f64 = generator.sample(Open01);
    Some(gamma(shape + 1.0, generator)?.ln() + level.ln() / shape.abs())
}

fn poisson([rate, ..]: [f64; 3], generator: &mut Pcg64Mcg) -> Option<f64> {
    if rate == 0.0 { Some(0.0) } else { Some(Poisson::new(rate).ok()?.sample(generator)) }
}

/// Marks each item with the chance `wanted / total`. The sample then lies among the marked items,
/// or holds them all, and what is left to decide is about the square root of what was.
///
/// The sampler of `rand_distr` can take time in proportion to the population.
fn hypergeometric(urn: [f64; 3], generator: &mut Pcg64Mcg) -> Option<f64> {
    let [mut good, mut bad, mut wanted] = urn;
    let mut taken = 0.0;
    while wanted > 0.0 && good > 0.0 && bad > 0.0 {
        let chance = wanted / (good + bad);
        if chance == 1.0 {
            break;
        }
        let marked = (binomial(good, chance, generator)?, binomial(bad, chance, generator)?);
        if marked.0 + marked.1 > wanted {
            (good, bad) = marked;
        } else {
            taken += marked.0;
            wanted -= marked.0 + marked.1;
            (good, bad) = (good - marked.0, bad - marked.1);
        }
    }
    Some(taken + wanted.min(good))
}

/// Best and Fisher's rejection from a wrapped Cauchy law, about the angle 0. In terms of the half
/// angle's tangent, nothing cancels for a small or a large concentration.
fn von_mises([kappa, ..]: [f64; 3], generator: &mut Pcg64Mcg) -> Option<f64> {
    let twice = 2.0 * kappa;
    if !(0.0..f64::INFINITY).contains(&twice) {
        return (twice > 0.0).then_some(0.0);
    }
    let least = 0.5 + 0.5 / (twice.hypot(1.0) + twice);
    let spread = (least / (least + twice)).sqrt();
    loop {
        let tangent = spread * (PI * (generator.sample::<f64, _>(Open01) - 0.5)).tan();
        let height = least + twice * (tangent * tangent / (1.0 + tangent * tangent));
        if generator.random::<f64>() <= height * (1.0 - height).exp() {
            return Some(2.0 * tangent.atan());
        }
    }
}

/// The inverse Gaussian law with the mean 1, by Michael, Schucany and Haas's choice between two
/// roots. The larger one has no cancellation, and the other is its reciprocal.
fn wald([shape, ..]: [f64; 3], generator: &mut Pcg64Mcg) -> Option<f64> {
    let half = generator.sample::<f64, _>(StandardNormal).powi(2) / (2.0 * shape);
    let larger = 1.0 + half + half.sqrt() * (half + 2.0).sqrt();
    Some(if generator.random::<f64>() * (1.0 + larger) < 1.0 { larger } else { larger.recip() })
}

/// Devroye's rejection from a Pareto law, here cut off where `int64` ends.
fn zipf([exponent, ..]: [f64; 3], generator: &mut Pcg64Mcg) -> Option<f64> {
    let tail = exponent - 1.0;
    if !(tail > 0.0) {
        return None;
    }
    let within_range = -(-63.0 * LN_2 * tail).exp_m1();
    // The envelope's mass from k to k + 1, relative to that of the law at k.
    let excess = |k: f64| -k * (-tail * k.recip().ln_1p()).exp_m1();
    loop {
        let level = within_range * generator.random::<f64>();
        let k = (-(-level).ln_1p() / tail).exp().floor();
        if generator.random::<f64>() * excess(k) <= excess(1.0) {
            return Some(k);
        }
    }
}

/// Fills each row with different numbers below `population`, picked one after another: with equal
/// chances, or in proportion to the `weights` of those that are left.
#[pyfunction]
pub fn fill_without_replacement(
    py: Python,
    seeds: PyReadonlyArray1<u64>,
    population: usize,
    weights: Option<PyReadonlyArray1<f64>>,
    mut out: PyReadwriteArray2<i64>,
) -> PyResult<()> {
    let (seeds, out) = (seeds.as_slice()?, out.as_slice_mut()?);
    let weights = weights.as_ref().map(|weights| weights.as_slice()).transpose()?;
    let width = out.len() / seeds.len().max(1);
    if width > population || weights.is_some_and(|weights| weights.len() != population) {
        return Err(refusal("the population does not fit the picks or their weights"));
    }
    detached(py, || {
        let mut urn = Urn::new(population, weights);
        for (row, &seed) in out.chunks_exact_mut(width.max(1)).zip(seeds) {
            urn.pick(row, &mut Pcg64Mcg::seed_from_u64(seed));
        }
        Ok(())
    })
}

/// A population, and room that all rows share.
#[derive(Default)]
struct Urn<'w> {
    population: usize,
    weights: Option<&'w [f64]>,
    running_sums: Vec<f64>,
    taken: HashSet<usize>,
    /// The items not taken, each after its time of arrival.
    left: Vec<(f64, usize)>,
}

impl<'w> Urn<'w> {
    fn new(population: usize, weights: Option<&'w [f64]>) -> Self {
        let running_sums = weights.unwrap_or_default().iter().scan(0.0, |sum, weight| {
            *sum += weight;
            Some(*sum)
        });
        Self { population, weights, running_sums: running_sums.collect(), ..Self::default() }
    }

    fn pick(&mut self, row: &mut [i64], generator: &mut Pcg64Mcg) {
        self.taken.clear();
        if self.population / SPARSE > row.len() {
            // A few heavy items may come up again and again. Listing the rest is then cheaper.
            for _ in 0..self.population / SPARSE {
                let item = self.pick_any(generator);
                if self.taken.insert(item) {
                    row[self.taken.len() - 1] = item as i64;
                }
                if self.taken.len() == row.len() {
                    return;
                }
            }
        }
        self.pick_from_list(&mut row[self.taken.len()..], generator);
    }

    fn pick_any(&self, generator: &mut Pcg64Mcg) -> usize {
        let Some(total) = self.running_sums.last() else {
            return generator.random_range(0..self.population);
        };
        let level = total * generator.sample::<f64, _>(Open01);
        self.running_sums.partition_point(|&sum| sum < level)
    }

    fn pick_from_list(&mut self, row: &mut [i64], generator: &mut Pcg64Mcg) {
        let left = &mut self.left;
        left.clear();
        left.extend((0..self.population).filter(|k| !self.taken.contains(k)).map(|k| (0.0, k)));
        if let Some(weights) = self.weights {
            // Exponential clocks ring in the order of successive picks (Efraimidis and Spirakis).
            for (time, item) in left.iter_mut() {
                *time = generator.sample::<f64, _>(Exp1).ln() - weights[*item].ln();
            }
            left.select_nth_unstable_by(row.len() - 1, |a, b| a.0.total_cmp(&b.0));
            left[..row.len()].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        } else {
            for k in 0..row.len() {
                let other = generator.random_range(k..left.len());
                left.swap(k, other);
            }
        }
        row.iter_mut().zip(left).for_each(|(entry, (_, item))| *entry = *item as i64);
    }
}
