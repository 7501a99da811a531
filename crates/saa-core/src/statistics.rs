//! Stable running moments, and the quantiles that turn a standard error into an interval.

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::function::erf::erfc_inv;

/// Chunks are dealt round-robin into this many batches, whose spread measures the sampling error of
/// anything computed from the means, gradients included, at no further evaluation.
pub const BATCHES: usize = 16;

/// The mean of some vectors and the sum of their squared distances from it.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Moments {
    pub(crate) count: usize,
    pub(crate) mean: Vec<f64>,
    pub(crate) squares: f64,
}

impl Moments {
    /// Forgets all vectors, and expects ones of this length.
    pub fn clear(&mut self, length: usize) {
        self.mean.clear();
        self.mean.resize(length, 0.0);
        self.count = 0;
        self.squares = 0.0;
    }

    /// Adds `count` vectors with these moments, by the update of Chan, Golub and LeVeque.
    pub fn merge(&mut self, count: usize, mean: &[f64], squares: f64) {
        if count == 0 {
            return;
        }
        let share = count as f64 / (self.count + count) as f64;
        self.squares += squares;
        for (own, other) in self.mean.iter_mut().zip(mean) {
            let gap = other - *own;
            *own += share * gap;
            self.squares += self.count as f64 * share * gap * gap;
        }
        self.count += count;
    }

    /// The number of vectors.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Their mean.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// Σ‖v − mean‖².
    pub fn squares(&self) -> f64 {
        self.squares
    }

    /// The standard error of the mean; NaN for fewer than two vectors.
    pub fn standard_error(&self) -> f64 {
        if self.count < 2 {
            return f64::NAN;
        }
        (self.squares / self.count as f64 / (self.count - 1) as f64).sqrt()
    }
}

/// The quantile of the standard normal distribution.
pub fn normal_quantile(level: f64) -> f64 {
    -std::f64::consts::SQRT_2 * erfc_inv(2.0 * level)
}

/// The quantile of Student's distribution, or NaN where there is none.
pub fn student_quantile(level: f64, degrees_of_freedom: usize) -> f64 {
    match StudentsT::new(0.0, 1.0, degrees_of_freedom as f64) {
        Ok(student) if level > 0.0 && level < 1.0 => student.inverse_cdf(level),
        _ => f64::NAN,
    }
}
