//! What a direction may do with a pair (s, y) of negative curvature, on which the papers are silent.

use saa_linalg::{add_scaled, dot, identity, multiply};
use saa_solvers::directions::{Bfgs, Direction, Spectral, Sr1};

/// The customary bounds of a spectral step.
const LEAST_STEP: f64 = 1e-8;
const MOST_STEP: f64 = 1e8;

#[derive(Clone, Copy, PartialEq)]
pub enum Safeguard {
    /// Ignores the pair, as the presets do.
    Skip,
    /// Goes back to the identity.
    Restart,
    /// Applies the formula regardless, and mends its result: γ is clamped, and a direction
    /// that points uphill gives way to the negative gradient.
    Afterwards,
}

impl Safeguard {
    pub const ALL: [Self; 3] = [Self::Skip, Self::Restart, Self::Afterwards];

    pub fn name(self) -> &'static str {
        match self {
            Self::Skip => "skip a pair with sᵀy ≤ 0",
            Self::Restart => "restart when sᵀy < 0",
            Self::Afterwards => "use every pair and mend the direction",
        }
    }

    pub fn bfgs(self) -> Box<dyn Direction> {
        match self {
            Self::Afterwards => Box::new(Downhill(IndefiniteBfgs::default())),
            Self::Skip => Box::new(Bfgs::default()),
            Self::Restart => Box::new(Restarted(Bfgs::default())),
        }
    }

    /// The paper's SR1 takes every pair and any direction, so each of these departs from the preset.
    pub fn sr1(self) -> Box<dyn Direction> {
        match self {
            Self::Afterwards => Box::new(Downhill(Sr1::unguarded())),
            Self::Skip => Box::new(Sr1::default()),
            Self::Restart => Box::new(Restarted(Sr1::unguarded())),
        }
    }

    pub fn spectral(self) -> Box<dyn Direction> {
        match self {
            Self::Afterwards => Box::new(ClampedSpectral { step: 1.0 }),
            Self::Skip => Box::new(Spectral::default()),
            Self::Restart => Box::new(Restarted(Spectral::default())),
        }
    }
}

struct Restarted<D>(D);

impl<D: Direction> Direction for Restarted<D> {
    fn direction(&mut self, x: &[f64], gradient: &[f64], direction: &mut [f64]) {
        self.0.direction(x, gradient, direction);
    }

    fn update(&mut self, s: &[f64], y: &[f64]) {
        if dot(s, y) < 0.0 { self.0.reset() } else { self.0.update(s, y) }
    }

    fn reset(&mut self) {
        self.0.reset();
    }
}

/// Gives way to the negative gradient where its direction points uphill.
struct Downhill<D>(D);

impl<D: Direction> Direction for Downhill<D> {
    fn direction(&mut self, x: &[f64], gradient: &[f64], direction: &mut [f64]) {
        self.0.direction(x, gradient, direction);
        if !(dot(gradient, direction) < 0.0) {
            direction.iter_mut().zip(gradient).for_each(|(entry, slope)| *entry = -slope);
        }
    }

    fn update(&mut self, s: &[f64], y: &[f64]) {
        self.0.update(s, y);
    }

    fn reset(&mut self) {
        self.0.reset();
    }
}

struct ClampedSpectral {
    step: f64,
}

impl Direction for ClampedSpectral {
    fn direction(&mut self, _: &[f64], gradient: &[f64], direction: &mut [f64]) {
        direction.fill(0.0);
        add_scaled(direction, -self.step, gradient);
    }

    fn update(&mut self, s: &[f64], y: &[f64]) {
        let step = dot(s, s) / dot(s, y);
        if !step.is_nan() {
            self.step = step.clamp(LEAST_STEP, MOST_STEP);
        }
    }

    fn reset(&mut self) {
        self.step = 1.0;
    }
}

#[derive(Default)]
struct IndefiniteBfgs {
    /// H, or nothing before the first direction.
    inverse: Vec<f64>,
}

impl Direction for IndefiniteBfgs {
    fn direction(&mut self, _: &[f64], gradient: &[f64], direction: &mut [f64]) {
        if self.inverse.is_empty() {
            self.inverse = identity(gradient.len(), 1.0);
        }
        multiply(&self.inverse, gradient, direction);
        direction.iter_mut().for_each(|entry| *entry = -*entry);
    }

    /// H ← H + (1 + yᵀHy/sᵀy)ssᵀ/sᵀy − (s(Hy)ᵀ + Hysᵀ)/sᵀy.
    fn update(&mut self, s: &[f64], y: &[f64]) {
        let sy = dot(s, y);
        if !sy.is_normal() || self.inverse.is_empty() {
            return;
        }
        let mut hy = vec![0.0; s.len()];
        multiply(&self.inverse, y, &mut hy);
        let weight = 1.0 + dot(y, &hy) / sy;
        for (i, row) in self.inverse.chunks_mut(s.len()).enumerate() {
            add_scaled(row, (weight * s[i] - hy[i]) / sy, s);
            add_scaled(row, -s[i] / sy, &hy);
        }
    }

    fn reset(&mut self) {
        self.inverse.clear();
    }
}
