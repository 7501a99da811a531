//! The descent's model: BFGS, held to the diagonal that each poll measures.

use crate::adaptive::local::{Limits, Linear, Local};
use crate::adaptive::poll::Line;
use crate::adaptive::search::Search;
use directions::Model;
use saa_linalg::subtract;
use serde::{Deserialize, Serialize};

/// The model's diagonal may differ from the measured one by this factor. Matching it exactly would
/// undo what BFGS has learnt about a narrow valley.
const DIAGONAL_SLACK: f64 = 2.0;
/// One poll lowers an entry of the diagonal by at most this factor, as it may just have missed a kink.
const FASTEST_FALL: f64 = 4.0;

/// A centre with the gradient of each output there, in the variables' own units.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::adaptive) struct Slopes {
    pub x: Vec<f64>,
    pub rows: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::adaptive) struct Curvature {
    /// The Lagrangian's Hessian, in the variables' own units; empty before the first poll.
    pub hessian: Vec<f64>,
    /// The last poll on the present sample.
    pub previous: Option<Slopes>,
}

impl Curvature {
    /// Learns from a poll, and gives the model for a move of up to `reach` steps.
    pub fn model(&mut self, search: &Search, lines: &[Line], reach: f64) -> Local {
        let mut local = linear_model(search, lines, reach);
        let n = lines.len();
        let mut model = self.matched(search, lines, reach);
        let rows = (0..=search.merit.constraints()).map(|k| {
            lines.iter().map(|line| line.profile.parabolas[k].slope.value / line.step()).collect()
        });
        let present = Slopes { x: search.centre.x().to_vec(), rows: rows.collect() };
        if let Some(previous) = &self.previous {
            let mut moved = Vec::new();
            subtract(&mut moved, &present.x, &previous.x);
            let change = |i| search.merit.lagrangian(|k| present.rows[k][i] - previous.rows[k][i]);
            model.update(&moved, &Vec::from_iter((0..n).map(change)));
        }
        self.previous = Some(present);
        self.hessian = model.hessian().to_vec();
        model.rescale(&local.steps);
        local.hessian = model.hessian().to_vec();
        local
    }

    /// Takes over a measured Hessian.
    pub fn adopt(&mut self, local: &Local) {
        let mut model = Model::new(local.hessian.clone());
        model.rescale(&Vec::from_iter(local.steps.iter().map(|step| step.recip())));
        self.hessian = model.hessian().to_vec();
    }

    /// The model, rescaled where its diagonal is far from the poll's.
    fn matched(&self, search: &Search, lines: &[Line], reach: f64) -> Model {
        let n = lines.len();
        let is_first =
            self.hessian.is_empty() || !self.hessian.iter().all(|entry| entry.is_finite());
        let mut model = if is_first {
            Model::scaled_identity(n, 1.0)
        } else {
            Model::new(self.hessian.clone())
        };
        let factor = |(i, measured): (usize, f64)| {
            let present = model.hessian()[i * (n + 1)];
            let ratio = measured / lines[i].step().powi(2) / present;
            let ratio = match ratio {
                _ if is_first => ratio,
                _ if (1.0 / DIAGONAL_SLACK..DIAGONAL_SLACK).contains(&ratio) => 1.0,
                _ if lines[i].profile.parabolas[0].slope.value != 0.0 && ratio < 1e-3 => ratio,
                _ => ratio.max(1.0 / FASTEST_FALL),
            };
            if ratio.is_normal() { ratio.sqrt() } else { 1.0 }
        };
        let factors: Vec<f64> =
            diagonal(search, lines, reach).into_iter().enumerate().map(factor).collect();
        model.rescale(&factors);
        model
    }
}

/// The measured second differences, made positive. Where they show too little curvature, that
/// which lets the move use its whole reach stands in.
pub(super) fn diagonal(search: &Search, lines: &[Line], reach: f64) -> Vec<f64> {
    /// For an axis that shows nothing, as a share of the largest entry.
    const BLANK: f64 = 1e-6;
    let entry = |line: &Line| {
        let parabolas = &line.profile.parabolas;
        let slope = parabolas[0].slope;
        let by_reach = (slope.value.abs() + slope.variance.sqrt()) / reach;
        search.merit.lagrangian(|k| parabolas[k].curvature.value).max(by_reach)
    };
    let entries: Vec<f64> = lines.iter().map(entry).collect();
    let largest = entries.iter().copied().fold(0.0, f64::max);
    let blank = if largest > 0.0 { BLANK * largest } else { 1.0 };
    entries.into_iter().map(|entry| if entry > 0.0 { entry } else { blank }).collect()
}

/// The poll's slopes, without a Hessian.
pub(super) fn linear_model(search: &Search, lines: &[Line], reach: f64) -> Local {
    let slopes =
        |k: usize| lines.iter().map(|line| line.profile.parabolas[k].slope.value).collect();
    let constraint = |k| Linear { value: search.centre.output(k), slopes: slopes(k) };
    Local {
        steps: lines.iter().map(Line::step).collect(),
        gradient: slopes(0),
        hessian: Vec::new(),
        constraints: (1..=search.merit.constraints()).map(constraint).collect(),
        limits: Limits::new(search, search.centre.x(), lines, reach),
    }
}
