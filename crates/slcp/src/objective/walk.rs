//! A pass over scenarios of any storage: Mx + q forwards, and Mᵀ back to the gradient.

use crate::bounds::{Bounds, Residual};
use crate::matrix::Stack;
use crate::scenarios::{Products, Scenario, Slcp};
use saa_core::{Batch, Failure};
use saa_linalg::{add_scaled, with_scratch};
use std::sync::{Arc, PoisonError};

/// The partial derivatives of one scenario's value in each xᵢ, and in each wᵢ = (Mx + q)ᵢ.
pub(crate) struct Pulls<'a> {
    pub on_x: &'a mut [f64],
    pub on_slack: &'a mut [f64],
}

impl Pulls<'_> {
    /// Sets those of `weight · residual²` in row `i`.
    #[inline(always)]
    pub fn set(&mut self, i: usize, weight: f64, residual: Residual) {
        let pull = 2.0 * weight * residual.value;
        self.on_x[i] = pull * residual.slope;
        self.on_slack[i] = pull * (1.0 - residual.slope);
    }

    /// Sets those of all rows at the batch's smoothing, and writes the residuals.
    pub fn pull_residuals(
        &mut self,
        bounds: &Bounds,
        batch: &Batch,
        weight: f64,
        slack: &[f64],
        residuals: &mut [f64],
    ) {
        // Without the branch of smoothing and without indices, this vectorises.
        let outputs = residuals.iter_mut().zip(self.on_x.iter_mut().zip(self.on_slack.iter_mut()));
        for ((kinks, &w), (value, (on_x, on_slack))) in
            bounds.all_kinks(batch.x).zip(slack).zip(outputs)
        {
            let residual = kinks.exact(w);
            let pull = 2.0 * weight * residual.value;
            *value = residual.value;
            *on_x = pull * residual.slope;
            *on_slack = pull * (1.0 - residual.slope);
        }
        if batch.smoothing == 0.0 {
            return;
        }
        // Only the few rows near a kink are smoothed.
        for (i, (kinks, &w)) in bounds.all_kinks(batch.x).zip(slack).enumerate() {
            if !kinks.is_beyond(w, batch.smoothing) {
                let residual = kinks.smoothed(w, batch.smoothing);
                residuals[i] = residual.value;
                self.set(i, weight, residual);
            }
        }
    }
}

impl Slcp {
    /// Shows `visit` each scenario of the batch, with its place in it and its Mx + q. If there is a
    /// `gradient`, `visit` sets all the pulls, which are added to it by the chain rule.
    pub(crate) fn walk(
        &self,
        batch: &Batch,
        mut gradient: Option<&mut [f64]>,
        mut visit: impl FnMut(usize, &Scenario, &[f64], &mut Pulls),
    ) -> Result<(), Failure> {
        self.require_held(batch)?;
        let n = self.dimension;
        let products = self.terms().map(|terms| self.products_at(terms, batch.x));
        let term_count = self.terms().map_or(0, Stack::len);
        with_scratch((3 + term_count) * n, |scratch| {
            let (slack, scratch) = scratch.split_at_mut(n);
            let (on_x, scratch) = scratch.split_at_mut(n);
            let (on_slack, on_terms) = scratch.split_at_mut(n);
            let mut pulls = Pulls { on_x, on_slack };
            for (place, sample) in batch.samples.clone().enumerate() {
                self.with_scenario(sample, |scenario| {
                    write_slack(&scenario, batch.x, products.as_deref(), slack);
                    visit(place, &scenario, slack, &mut pulls);
                    let Some(gradient) = &mut gradient else { return };
                    add_scaled(gradient, 1.0, pulls.on_x);
                    if term_count == 0 {
                        scenario.matrix.add_rows(pulls.on_slack, gradient);
                    }
                    for (on_term, &c) in on_terms.chunks_mut(n).zip(scenario.coefficients) {
                        add_scaled(on_term, c, pulls.on_slack);
                    }
                });
            }
            if let (Some(terms), Some(gradient)) = (self.terms(), gradient) {
                for (term, on_term) in terms.iter().zip(on_terms.chunks(n)) {
                    term.add_rows(on_term, gradient);
                }
            }
        });
        Ok(())
    }

    /// The products Mₖx. The first chunk of a pass forms them for all.
    fn products_at(&self, terms: &Stack, x: &[f64]) -> Arc<Products> {
        let mut last = self.products.lock().unwrap_or_else(PoisonError::into_inner);
        if last.x != x {
            let products = Arc::make_mut(&mut last);
            products.values.resize(terms.len() * x.len(), 0.0);
            for (term, product) in terms.iter().zip(products.values.chunks_mut(x.len())) {
                term.multiply(x, product);
            }
            x.clone_into(&mut products.x);
        }
        last.clone()
    }
}

fn write_slack(scenario: &Scenario, x: &[f64], products: Option<&Products>, slack: &mut [f64]) {
    let Some(products) = products else {
        scenario.matrix.multiply(x, slack);
        return add_scaled(slack, 1.0, scenario.vector);
    };
    slack.copy_from_slice(scenario.vector);
    for (product, &c) in products.values.chunks(x.len()).zip(scenario.coefficients) {
        add_scaled(slack, c, product);
    }
}
