//! A person's simulated likelihood: the mean over draws of each draw's weight, with the means under
//! those weights that its derivatives are made of.

use super::ChoiceData;
use super::frame::Frame;
use super::lanes::{LANES, Lanes, lanes, prefetch};
use super::panel::{Depth, Panel, lower_triangle};
use super::tastes::Tastes;
use crate::simd::{Kernel, dispatch, exp2};
use std::f64::consts::{LN_2, LOG2_E};

/// A person's draws.
#[derive(Clone, Copy)]
pub(super) struct Draws<'a> {
    /// For each block, one entry for each random coefficient. With a frame these are u, and one
    /// more entry follows: −ln q(u) for their density q, less the normal density's constant.
    pub blocks: &'a [Lanes],
    /// The draws to use, which may be fewer than there are.
    pub count: usize,
    /// The map from u to z. Without it the draws are z.
    pub frame: Option<&'a Frame>,
}

/// What is wanted besides the loss.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Nothing,
    Gradient,
    /// The gradient and the Hessian, for draws without a frame.
    Hessian,
    /// The moments of u under the posterior.
    Moments,
}

/// Means over the draws under their weights. `T` is a sum for each lane until the person is done.
#[derive(Default)]
pub(super) struct Means<T> {
    /// Of the gradient g of the choices' loss in the parameters, for fixed z.
    pub gradient: Vec<T>,
    /// Of its Hessian less ggᵀ: the lower triangle, row by row.
    pub curvature: Vec<T>,
    /// Of a vector h: the gradient in z of the choices' and the prior's loss, or for moments u.
    pub first: Vec<T>,
    /// Of uᵢhⱼ: the lower triangle, row by row.
    pub second: Vec<T>,
}

impl<T> Means<T> {
    fn parts(&mut self) -> [&mut Vec<T>; 4] {
        [&mut self.gradient, &mut self.curvature, &mut self.first, &mut self.second]
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Integral {
    /// −ln of the mean weight.
    pub loss: f64,
    /// The variance of the loss, were the draws independent.
    pub variance: f64,
}

/// Integrates one person after another, in room that it keeps.
pub(super) struct Integrator<'a> {
    data: &'a ChoiceData,
    model: &'a Tastes,
    /// Those of the last person.
    pub means: Means<f64>,
    sums: Means<Lanes>,
    panel: Panel,
    normals: Vec<Lanes>,
    tastes: Vec<Lanes>,
    /// The vector h, or the derivative of each parameter's taste in it.
    slopes: Vec<Lanes>,
}

/// The sums of the weights, in units of 2^`scale`: about the largest weight so far.
struct Totals {
    scale: f64,
    weights: Lanes,
    squares: Lanes,
}

impl<'a> Integrator<'a> {
    pub fn new(data: &'a ChoiceData, model: &'a Tastes) -> Self {
        let empty = || Vec::new();
        Self {
            data,
            model,
            means: Means::default(),
            sums: Means { gradient: empty(), curvature: empty(), first: empty(), second: empty() },
            panel: Panel::new(model.features),
            normals: Vec::new(),
            tastes: vec![Lanes::ZERO; model.features],
            slopes: Vec::new(),
        }
    }

    pub fn integrate(
        &mut self,
        person: usize,
        x: &[f64],
        draws: Draws,
        wanted: Wanted,
    ) -> Integral {
        let mut integral = Integral::default();
        dispatch(Sweep { integrator: self, person, x, draws, wanted, integral: &mut integral });
        integral
    }
}

struct Sweep<'s, 'a> {
    integrator: &'s mut Integrator<'a>,
    person: usize,
    x: &'s [f64],
    draws: Draws<'s>,
    wanted: Wanted,
    integral: &'s mut Integral,
}

impl Kernel for Sweep<'_, '_> {
    #[inline(always)]
    fn run<const FUSED: bool>(mut self) {
        let Draws { blocks, count, frame } = self.draws;
        let stride = self.integrator.model.random.len() + usize::from(frame.is_some());
        self.clear_sums();
        let mut totals = Totals { scale: f64::MIN, weights: Lanes::ZERO, squares: Lanes::ZERO };
        let mut later = blocks.chunks(stride).take(count.div_ceil(LANES)).skip(1);
        for (first, block) in (0..count).step_by(LANES).zip(blocks.chunks(stride)) {
            prefetch(later.next().unwrap_or_default());
            self.add_block::<FUSED>(block, LANES.min(count - first), &mut totals);
        }
        let total = totals.weights.sum();
        let count = count as f64;
        let relative_variance = count * totals.squares.sum() / (total * total) - 1.0;
        self.integral.loss = -totals.scale * LN_2 - (total / count).ln();
        self.integral.variance = relative_variance.max(0.0) / (count - 1.0).max(1.0);
        let Integrator { means, sums, .. } = self.integrator;
        for (means, sums) in means.parts().into_iter().zip(sums.parts()) {
            means.clear();
            for sum in sums {
                means.push(sum.sum() / total);
            }
        }
    }
}

impl Sweep<'_, '_> {
    #[inline(always)]
    fn clear_sums(&mut self) {
        let Integrator { model, sums, .. } = self.integrator;
        let parameters = model.dimension();
        let normals = if self.draws.frame.is_some() { model.random.len() } else { 0 };
        sums.parts().into_iter().for_each(Vec::clear);
        if matches!(self.wanted, Wanted::Gradient | Wanted::Hessian) {
            sums.gradient.resize(parameters, Lanes::ZERO);
        }
        if self.wanted == Wanted::Hessian {
            sums.curvature.resize(parameters * (parameters + 1) / 2, Lanes::ZERO);
        }
        if self.wanted != Wanted::Nothing {
            sums.first.resize(normals, Lanes::ZERO);
            sums.second.resize(normals * (normals + 1) / 2, Lanes::ZERO);
        }
    }

    #[inline(always)]
    fn add_block<const FUSED: bool>(&mut self, block: &[Lanes], used: usize, totals: &mut Totals) {
        let Self { person, x, wanted, .. } = *self;
        let Integrator { data, model, sums, panel, normals, tastes, slopes, .. } = self.integrator;
        let points = &block[..model.random.len()];
        let mut ln_weight = Lanes::ZERO;
        let normals = match self.draws.frame {
            None => points,
            Some(frame) => {
                frame.map::<FUSED>(points, normals);
                ln_weight = block[points.len()];
                for &z in &*normals {
                    ln_weight.add_scaled::<FUSED>(-0.5, z * z);
                }
                normals
            }
        };
        model.draw::<FUSED>(x, normals, tastes);
        let depth = match wanted {
            Wanted::Nothing | Wanted::Moments => Depth::Value,
            Wanted::Gradient => Depth::Gradient,
            Wanted::Hessian => Depth::Hessian,
        };
        let denominators = panel.evaluate::<FUSED>(data, person, tastes, depth);
        let exponent = denominators.exponent();
        let mut power = lanes!(|lane| LOG2_E * ln_weight.0[lane] - exponent.0[lane]);
        power.0[used..].fill(f64::MIN);
        totals.make_room(power.largest(), sums);
        let mut weights = lanes!(
            |lane| exp2::<FUSED>(power.0[lane] - totals.scale) / denominators.mantissa.0[lane]
        );
        weights.0[used..].fill(0.0);
        totals.weights = totals.weights + weights;
        totals.squares.add_product::<FUSED>(weights, weights);
        if wanted == Wanted::Moments {
            sums.add_moments::<FUSED>(weights, points, points);
        }
        if depth == Depth::Value {
            return;
        }
        if depth == Depth::Hessian {
            add_curvature::<FUSED>(
                model,
                panel,
                tastes,
                normals,
                weights,
                slopes,
                &mut sums.curvature,
            );
        }
        // From here on it is the gradient in m + Lz.
        for (feature, _) in model.lognormal() {
            panel.gradient[feature] = panel.gradient[feature] * tastes[feature];
        }
        for (sum, &slope) in sums.gradient.iter_mut().zip(&panel.gradient) {
            sum.add_product::<FUSED>(weights, slope);
        }
        for loading in &model.loadings {
            let slope = panel.gradient[loading.feature] * normals[loading.column];
            sums.gradient[loading.parameter].add_product::<FUSED>(weights, slope);
        }
        if self.draws.frame.is_some() {
            slopes.clear();
            slopes.extend_from_slice(normals);
            for loading in &model.loadings {
                let pull = panel.gradient[loading.feature];
                slopes[loading.column].add_scaled::<FUSED>(x[loading.parameter], pull);
            }
            sums.add_moments::<FUSED>(weights, points, slopes);
        }
    }
}

impl Totals {
    /// Raises the scale to `power` if it is lower.
    #[inline(always)]
    fn make_room(&mut self, power: f64, sums: &mut Means<Lanes>) {
        if power <= self.scale {
            return;
        }
        let shrink = Lanes::all((self.scale - power).exp2());
        self.scale = power;
        self.weights = self.weights * shrink;
        self.squares = self.squares * shrink * shrink;
        for part in sums.parts() {
            for sum in part {
                *sum = *sum * shrink;
            }
        }
    }
}

impl Means<Lanes> {
    #[inline(always)]
    fn add_moments<const FUSED: bool>(&mut self, weights: Lanes, u: &[Lanes], h: &[Lanes]) {
        for (sum, &h) in self.first.iter_mut().zip(h) {
            sum.add_product::<FUSED>(weights, h);
        }
        for ([i, j], sum) in lower_triangle(u.len()).zip(&mut self.second) {
            sum.add_product::<FUSED>(weights * u[i], h[j]);
        }
    }
}

/// Adds each draw's weight times its Hessian in the parameters less ggᵀ.
#[inline(always)]
fn add_curvature<const FUSED: bool>(
    model: &Tastes,
    panel: &mut Panel,
    tastes: &[Lanes],
    normals: &[Lanes],
    weights: Lanes,
    slopes: &mut Vec<Lanes>,
    sums: &mut [Lanes],
) {
    let place = |i: usize, j: usize| i.max(j) * (i.max(j) + 1) / 2 + i.min(j);
    for ([i, j], entry) in lower_triangle(model.features).zip(&mut panel.hessian) {
        entry.add_scaled::<FUSED>(-1.0, panel.gradient[i] * panel.gradient[j]);
    }
    // The chain rule through β = ±exp(γ), whose first and second derivatives are β.
    for (feature, _) in model.lognormal() {
        for other in 0..model.features {
            let entry = &mut panel.hessian[place(feature, other)];
            *entry = *entry * tastes[feature];
        }
        let diagonal = &mut panel.hessian[place(feature, feature)];
        *diagonal = (*diagonal + panel.gradient[feature]) * tastes[feature];
    }
    slopes.clear();
    slopes.resize(model.features, Lanes::ONE);
    slopes.extend(model.loadings.iter().map(|loading| normals[loading.column]));
    for ([a, b], sum) in lower_triangle(slopes.len()).zip(sums) {
        let in_tastes = panel.hessian[place(model.feature_of(a), model.feature_of(b))];
        sum.add_product::<FUSED>(weights * slopes[a] * slopes[b], in_tastes);
    }
}
