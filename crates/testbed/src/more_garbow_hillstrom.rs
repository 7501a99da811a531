use crate::Case;
use saa_core::{Batch, Draw, Failure, Problem, Purpose, Shape};
use saa_linalg::{add_scaled, dot};
use saa_solvers::dual::{self, Dual, Real};

type Function = fn(&[Dual]) -> Dual;

#[rustfmt::skip]
const OSBORNE: [f64; 65] = [
    1.366, 1.191, 1.112, 1.013, 0.991, 0.885, 0.831, 0.847, 0.786, 0.725, 0.746, 0.679, 0.608,
    0.655, 0.616, 0.606, 0.602, 0.626, 0.651, 0.724, 0.649, 0.649, 0.694, 0.644, 0.624, 0.661,
    0.612, 0.558, 0.533, 0.495, 0.500, 0.423, 0.395, 0.375, 0.372, 0.391, 0.396, 0.405, 0.428,
    0.429, 0.523, 0.562, 0.607, 0.653, 0.672, 0.708, 0.633, 0.668, 0.645, 0.632, 0.591, 0.559,
    0.597, 0.625, 0.739, 0.710, 0.729, 0.720, 0.636, 0.581, 0.428, 0.292, 0.162, 0.098, 0.054,
];

const USUAL_DIMENSION: usize = 10;

enum Start {
    Fixed(&'static [f64]),
    /// Each entry, given their number, which is free.
    Level(fn(f64) -> f64),
}

const FUNCTIONS: [(&str, Start, Function); 7] = [
    ("Freudenstein-Roth", Start::Fixed(&[0.5, -2.0]), freudenstein_roth),
    ("Jennrich-Sampson", Start::Fixed(&[0.3, 0.4]), jennrich_sampson),
    ("Biggs EXP6", Start::Fixed(&[1.0, 2.0, 1.0, 1.0, 1.0, 1.0]), biggs),
    (
        "Osborne 2",
        Start::Fixed(&[1.3, 0.65, 0.65, 0.7, 0.6, 3.0, 5.0, 7.0, 2.0, 4.5, 5.5]),
        osborne,
    ),
    ("Trigonometric", Start::Level(f64::recip), trigonometric),
    ("Broyden tridiagonal", Start::Level(|_| -1.0), broyden_tridiagonal),
    ("Broyden banded", Start::Level(|_| -1.0), broyden_banded),
];

/// The sum of so many squared residuals, counted from 1.
fn squares(count: usize, residual: impl Fn(usize) -> Dual) -> Dual {
    (1..=count).map(|i| residual(i).powi(2)).sum()
}

fn freudenstein_roth(x: &[Dual]) -> Dual {
    squares(2, |i| match i {
        1 => x[0] - 13.0 + ((-x[1] + 5.0) * x[1] - 2.0) * x[1],
        _ => x[0] - 29.0 + ((x[1] + 1.0) * x[1] - 14.0) * x[1],
    })
}

fn jennrich_sampson(x: &[Dual]) -> Dual {
    squares(10, |i| {
        let i = i as f64;
        -(x[0] * i).exp() - (x[1] * i).exp() + (2.0 + 2.0 * i)
    })
}

fn biggs(x: &[Dual]) -> Dual {
    squares(13, |i| {
        let t = i as f64 / 10.0;
        let y = (-t).exp() - 5.0 * (-10.0 * t).exp() + 3.0 * (-4.0 * t).exp();
        x[2] * (x[0] * -t).exp() - x[3] * (x[1] * -t).exp() + x[5] * (x[4] * -t).exp() - y
    })
}

fn osborne(x: &[Dual]) -> Dual {
    squares(OSBORNE.len(), |i| {
        let t = (i - 1) as f64 / 10.0;
        let peak = |k: usize| x[k] * (-x[k + 4] * (x[k + 7] - t).powi(2)).exp();
        x[0] * (x[4] * -t).exp() + peak(1) + peak(2) + peak(3) - OSBORNE[i - 1]
    })
}

fn trigonometric(x: &[Dual]) -> Dual {
    let cosines: Vec<Dual> = x.iter().map(|x| x.cos()).collect();
    squares(x.len(), |i| {
        let own = (-cosines[i - 1] + 1.0) * i as f64 - x[i - 1].sin() + x.len() as f64;
        cosines.iter().fold(own, |sum, &cosine| sum - cosine)
    })
}

fn broyden_tridiagonal(x: &[Dual]) -> Dual {
    let at = |j: usize| x.get(j.wrapping_sub(1)).copied().unwrap_or_default();
    squares(x.len(), |i| (at(i) * -2.0 + 3.0) * at(i) - at(i - 1) - at(i + 1) * 2.0 + 1.0)
}

fn broyden_banded(x: &[Dual]) -> Dual {
    squares(x.len(), |i| {
        let band = (i.saturating_sub(5).max(1)..=x.len().min(i + 1)).filter(|&j| j != i);
        let own = x[i - 1] * (x[i - 1].powi(2) * 5.0 + 2.0) + 1.0;
        band.fold(own, |sum, j| sum - x[j - 1] * (x[j - 1] + 1.0))
    })
}

struct Noisy {
    dimension: usize,
    function: Function,
    multiplicative: bool,
    noise: Vec<f64>,
}

/// Seven sums of squares h of Moré, Garbow and Hillstrom, each made noisy in the two ways of Krejić
/// and Krklec Jerinkić: N1 is h(x) + ξ and N2 is h(x) + ξ²‖x‖², for a standard normal ξ. The seven
/// N1 problems come first.
pub fn noisy_problems(samples: usize, seed: u64) -> Vec<Case> {
    noisy_problems_in(USUAL_DIMENSION, samples, seed)
}

/// The [`noisy_problems`] with this many variables, not 10, in the last three sums of squares, which
/// allow any number.
pub fn noisy_problems_in(dimension: usize, samples: usize, seed: u64) -> Vec<Case> {
    let noise: Vec<f64> =
        (0..samples).map(|i| Draw::new(seed, Purpose::Solve, i).normal()).collect();
    let cases = [false, true].into_iter().flat_map(|multiplicative| {
        FUNCTIONS.map(|(name, start, function)| {
            let start = match start {
                Start::Fixed(start) => start.to_vec(),
                Start::Level(entry) => vec![entry(dimension as f64); dimension],
            };
            let problem =
                Noisy { dimension: start.len(), function, multiplicative, noise: noise.clone() };
            Case::new(format!("{name} N{}", 1 + u8::from(multiplicative)), problem, &start)
        })
    });
    cases.collect()
}

impl Problem for Noisy {
    fn shape(&self) -> Shape {
        // h is computed once a call, so calls should be few.
        Shape::new(self.dimension, self.noise.len()).with_gradient().with_chunk_size(1 << 15)
    }

    fn evaluate(
        &self,
        batch: &Batch,
        values: &mut [f64],
        mut gradient: Option<&mut [f64]>,
    ) -> Result<(), Failure> {
        let x = batch.x;
        let mut slopes = vec![0.0; if gradient.is_some() { x.len() } else { 0 }];
        let h = dual::gradient(x, &mut slopes, self.function);
        let length = dot(x, x);
        for (value, &noise) in values.iter_mut().zip(&self.noise[batch.samples.clone()]) {
            *value = h + if self.multiplicative { noise * noise * length } else { noise };
            if let Some(gradient) = &mut gradient {
                add_scaled(gradient, 1.0, &slopes);
                add_scaled(
                    gradient,
                    if self.multiplicative { 2.0 * noise * noise } else { 0.0 },
                    x,
                );
            }
        }
        Ok(())
    }
}
