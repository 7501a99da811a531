//! A second opinion on a point. A quasi-Newton matrix knows nothing of the directions that it never
//! tried, so the curvature is measured afresh, and lines are searched where even that sees nothing.

use super::QuasiNewton;
use super::stopping::{Prediction, Strictness};
use crate::lagrangian::Lagrangian;
use crate::probes::curvature::{Curvature, Gradients, Principal, convex_model};
use crate::probes::scan::{Lines, search_lines};
use crate::probes::{Finding, LAST_STEP, LENIENCY, curvature_sample, free_variables, krylov};
use crate::progress::Occasion;
use saa_core::Stop;
use saa_core::method::Run;
use saa_linalg::{add_scaled, dot};

/// The most variables for which the whole Hessian is measured, from supplied gradients and from
/// differences.
const MAX_MEASURED: usize = 300;
const MAX_DIFFERENCED: usize = 40;

/// What the measured curvature says.
struct Outlook {
    prediction: Prediction,
    /// The gain that the gradient's error alone could hide.
    hidden_gain: f64,
    /// The directions in which it is flat, negative or uncertain.
    doubtful: Vec<Vec<f64>>,
}

impl QuasiNewton {
    /// Examines the point, on the final sample. The metric takes over what is learnt.
    pub(super) fn examine(
        &mut self,
        run: &mut Run,
        occasion: Occasion,
        effort: u32,
    ) -> Result<Finding, Stop> {
        let exact = self.slopes.is_exact(run);
        let own_curvature = exact && self.metric.can_buy(run);
        if !own_curvature {
            self.sharpen_tools(run, occasion, effort)?;
        }
        let errors = self.slopes.errors(run, &self.point, &self.scales);
        let free =
            free_variables(run, self.point.x(), self.point.gradient(), &errors, &self.scales);
        let outlook = if own_curvature {
            self.metric.refresh(run, &self.point)?;
            self.outlook_by_metric(run, Vec::new())
        } else if !run.region().is_box() {
            self.outlook_on_curved_set(run)
        } else if free.len() <= if exact { MAX_MEASURED } else { MAX_DIFFERENCED } {
            self.outlook_by_hessian(run, &free, effort)?
        } else {
            self.outlook_by_products(run, &free, effort)?
        };
        let excess = self.remainder(run, &outlook, occasion);
        if !(excess <= 1.0) {
            return self.leave_plateau(run, &outlook, excess);
        }
        Ok(
            match search_lines(run, &self.point, &outlook.doubtful, &self.start, &self.scales, &[])?
            {
                Lines::Lower(x) if self.is_hairsplitting(&x) => Finding::Minimum(excess),
                Lines::Lower(x) => Finding::Lower(x),
                Lines::NoWayDown => Finding::Minimum(excess),
                Lines::Featureless | Lines::Undefined => Finding::Featureless,
            },
        )
    }

    /// Whether a lower point is so near, after several others, that it only follows the rounding.
    fn is_hairsplitting(&self, lower: &[f64]) -> bool {
        let mut step = lower.to_vec();
        add_scaled(&mut step, -1.0, self.point.x());
        self.progress.setbacks() > 1 && self.scales.extent(&step) <= LAST_STEP * LAST_STEP
    }

    /// A long Newton step that gains nothing crosses a plateau, whose edges may lead further down.
    fn leave_plateau(
        &self,
        run: &mut Run,
        outlook: &Outlook,
        excess: f64,
    ) -> Result<Finding, Stop> {
        let step = &outlook.prediction.step;
        let gain = -0.5 * dot(self.point.gradient(), step);
        let significant = self.scales.significant_change(run, &self.point);
        if gain <= significant
            && self.scales.extent(step) > LAST_STEP
            && let Lines::Lower(x) = search_lines(
                run,
                &self.point,
                std::slice::from_ref(step),
                &self.start,
                &self.scales,
                &[],
            )?
        {
            return Ok(Finding::Lower(x));
        }
        Ok(Finding::Unfinished(excess))
    }

    /// Measures the noise, the scales and the differences' steps at the point.
    fn sharpen_tools(
        &mut self,
        run: &mut Run,
        occasion: Occasion,
        effort: u32,
    ) -> Result<(), Stop> {
        let exact = self.slopes.is_exact(run);
        let share = self.slopes.side_share(run, effort);
        if !exact || occasion == Occasion::DeadEnd {
            self.scales.measure_noise(run, &self.point, share)?;
        }
        if exact && self.point.x().len() > MAX_MEASURED {
            self.scales.equilibrate(run, &self.point, share, &mut self.search.found)?;
        } else {
            self.scales.measure_axes(run, &self.point, share)?;
        }
        if !exact {
            self.slopes.sharpen(run, &mut self.point, &self.scales)?;
            self.accept(run)?;
        }
        Ok(())
    }

    fn outlook_by_metric(&mut self, run: &Run, doubtful: Vec<Vec<f64>>) -> Outlook {
        let prediction = self.metric.predict(run, &self.point, &self.scales);
        let errors = self.slopes.errors(run, &self.point, &self.scales);
        let hidden = errors.iter().zip(self.scales.stiffness()).map(|(e, w)| 0.5 * e * e / w);
        Outlook { prediction, hidden_gain: hidden.sum(), doubtful }
    }

    /// No Hessian describes such a set, so the projected gradient and axes are searched.
    fn outlook_on_curved_set(&mut self, run: &Run) -> Outlook {
        let n = self.point.x().len();
        let mut lines = vec![self.point.gradient().to_vec()];
        if n <= MAX_DIFFERENCED {
            lines.extend(saa_linalg::identity(n, 1.0).chunks(n).map(<[f64]>::to_vec));
        }
        self.outlook_by_metric(run, lines)
    }

    fn outlook_by_products(
        &mut self,
        run: &mut Run,
        free: &[usize],
        effort: u32,
    ) -> Result<Outlook, Stop> {
        const USUAL_PRODUCTS: usize = 20;
        let precision = curvature_sample(run, &self.point, USUAL_PRODUCTS, effort);
        let scratch = &mut self.search.found;
        let newton = krylov::newton_step(
            run,
            &self.point,
            precision,
            free,
            &self.scales,
            &mut self.slopes,
            scratch,
        )?;
        let mut outlook = self.outlook_by_metric(run, newton.flat.into_iter().collect());
        outlook.prediction.step = newton.step;
        // The gradient says nothing about the variables that the objective has lost hold of.
        let still =
            |&&i: &&usize| self.point.gradient()[i] == 0.0 && self.point.x()[i] != self.start[i];
        let mut back = vec![0.0; self.start.len()];
        free.iter().filter(still).for_each(|&i| back[i] = self.start[i] - self.point.x()[i]);
        if self.point.gradient().iter().all(|slope| *slope == 0.0) && back.iter().all(|v| *v == 0.0)
        {
            let mut draw = crate::probes::random(run);
            free.iter().for_each(|&i| back[i] = draw.normal() * self.scales.lengths()[i]);
        }
        if back.iter().any(|change| *change != 0.0) {
            outlook.doubtful.push(back);
        }
        if self.metric.is_misled(&self.scales) {
            self.metric.rebase(run, &self.scales);
        }
        self.metric.suggest(&outlook.prediction.step);
        Ok(outlook)
    }

    fn outlook_by_hessian(
        &mut self,
        run: &mut Run,
        free: &[usize],
        effort: u32,
    ) -> Result<Outlook, Stop> {
        let n = self.point.x().len();
        let precision = curvature_sample(run, &self.point, 2 * free.len(), effort);
        let errors = self.slopes.errors(run, &self.point, &self.scales);
        let mut gradients = Gradients {
            lagrangian: Lagrangian::default(),
            slopes: &mut self.slopes,
            scales: &self.scales,
            errors: &errors,
            stiffness: self.scales.stiffness(),
        };
        let curvature = Curvature::measure(run, self.point.x(), precision, free, &mut gradients)?;
        self.metric.rebase(run, &self.scales);
        let Some(principals) = curvature.principals() else {
            let unknown = Prediction { step: vec![f64::NAN; n], influence: vec![0.0; n] };
            return Ok(Outlook {
                prediction: unknown,
                hidden_gain: f64::NAN,
                doubtful: Vec::new(),
            });
        };
        if n <= MAX_MEASURED {
            self.metric.adopt(convex_model(&principals, self.scales.stiffness()));
        }
        Ok(self.outlook_along(run, &principals, &errors))
    }

    fn outlook_along(&self, run: &Run, principals: &[Principal], errors: &[f64]) -> Outlook {
        let n = self.point.x().len();
        let mut step = vec![0.0; n];
        let mut hidden_gain = 0.0;
        let mut doubtful = Vec::new();
        let mut moving = Vec::new();
        for principal in principals {
            let slope = dot(self.point.gradient(), &principal.direction);
            if !principal.is_sound(errors, &self.scales) {
                doubtful.push(principal.direction.clone());
            }
            if !principal.is_mute(self.point.gradient(), errors, &self.scales) {
                add_scaled(&mut step, -slope / principal.stiffness(), &principal.direction);
                moving.push(principal);
            }
            hidden_gain += principal.hidden_gain(errors, &self.scales);
        }
        let newton = |gradient: &mut [f64]| {
            let mut step = vec![0.0; n];
            for principal in &moving {
                let slope = dot(gradient, &principal.direction);
                add_scaled(&mut step, slope / principal.stiffness(), &principal.direction);
            }
            gradient.copy_from_slice(&step);
        };
        let influence = super::metric::influence(run, &self.point, newton);
        Outlook { prediction: Prediction { step, influence }, hidden_gain, doubtful }
    }

    /// The remaining step or gain, as a multiple of what is negligible. NaN if the step is unknown.
    fn remainder(&self, run: &Run, outlook: &Outlook, occasion: Occasion) -> f64 {
        /// The roundings of x whose effect on the value is invisible.
        const ROUNDINGS: f64 = 100.0;
        /// The gradient's error may hide this many invisible gains.
        const BLUR_MARGIN: f64 = 100.0;
        let step = &outlook.prediction.step;
        let significant = self.scales.significant_change(run, &self.point);
        // At a minimum of 0, an error of ε in x costs ε².
        let floor = f64::EPSILON * f64::EPSILON * self.scales.relevant_size(run, &self.point);
        let of_rounding_x =
            |(x, stiffness): (&f64, &f64)| stiffness * (ROUNDINGS * f64::EPSILON * x).powi(2);
        let from_x: f64 =
            self.point.x().iter().zip(self.scales.stiffness()).map(of_rounding_x).sum();
        let invisible = significant + from_x + floor;
        // A gradient that is no better than this says nothing, as on a kink.
        let blurred = outlook.hidden_gain / (BLUR_MARGIN * invisible);
        let by_size = self.excess(run, &outlook.prediction, Strictness::Usual) / LENIENCY;
        let gain = -0.5 * dot(self.point.gradient(), step);
        // A test that keeps holding by the learnt curvature alone is at its limit too.
        let at_limit = occasion == Occasion::DeadEnd || self.progress.fruitless() > 0;
        let by_rounding = (gain / invisible).max(self.scales.extent(step) / LAST_STEP);
        let remainder = if at_limit { by_size.min(by_rounding) } else { by_size };
        if step.iter().any(|entry| entry.is_nan()) { f64::NAN } else { remainder.max(blurred) }
    }
}
