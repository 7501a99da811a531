//! Fletcher's ℓ1 quadratic program: minimise gᵀd + ½dᵀBd + Σ ρₖ·violation(cₖ + Jₖd) on a box.
//!
//! Its dual is a quadratic over the multipliers, which the penalties ρ confine to a box. So the box
//! solver serves, and dependent constraints only make that quadratic semidefinite. The dual holds
//! only the rows that have been violated, and variables that rest on a bound are left out until
//! they pull away from it.

use crate::matrix::vectorised;
use crate::{BoxQuadratic, Cholesky, Proceed, add_scaled, dot, multiply};

/// Where B is nearly singular, the step is the small difference of long vectors. Each further solve,
/// for what the last one left, regains the digits that were lost.
const REFINEMENTS: usize = 2;
/// Each release costs a factorisation, so the last one frees every variable.
const MAX_RELEASES: usize = 3;

/// The data of the program that stay the same while the values c and the penalties ρ change.
#[derive(Clone, Copy, Debug)]
pub struct ElasticQp<'a> {
    /// B, which is positive semidefinite.
    pub hessian: &'a [f64],
    /// g.
    pub gradient: &'a [f64],
    /// The least d.
    pub lower: &'a [f64],
    /// The greatest d.
    pub upper: &'a [f64],
    /// J, row by row.
    pub normals: &'a [f64],
    /// Whether each cₖ + Jₖd should be 0, rather than at most 0.
    pub equalities: &'a [bool],
    /// A guess of the multipliers, which only saves time. It may be empty.
    pub guess: &'a [f64],
}

/// A minimiser of an [`ElasticQp`].
#[derive(Clone, Debug, PartialEq)]
pub struct ElasticStep {
    /// d.
    pub step: Vec<f64>,
    /// λ, with |λₖ| ≤ ρₖ. A constraint stays violated only where these are equal.
    pub multipliers: Vec<f64>,
}

/// An [`ElasticQp`] with its factorisation.
#[derive(Debug)]
pub struct ElasticSolver<'a> {
    program: ElasticQp<'a>,
    free: Vec<usize>,
    factor: Cholesky,
    /// The minimiser without constraints, with the other variables on their bounds.
    newton: Vec<f64>,
    rows: Vec<Row>,
    /// B⁻¹ times each row, and rows · B⁻¹ · rowsᵀ.
    bent: Vec<f64>,
    dual_hessian: Vec<f64>,
    /// The multipliers of the rows in the last solution.
    duals: Vec<f64>,
    releases: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Row {
    Constraint(usize),
    Lower(usize),
    Upper(usize),
}

impl<'a> ElasticQp<'a> {
    /// `None` if B cannot be factorised.
    pub fn solver(self) -> Option<ElasticSolver<'a>> {
        let slopes = self.slopes(self.gradient.to_vec(), self.guess);
        let is_held = |i: usize| {
            let rests = if slopes[i] > 0.0 { self.lower[i] == 0.0 } else { self.upper[i] == 0.0 };
            self.lower[i] == self.upper[i] || rests && slopes[i] != 0.0
        };
        let expected =
            |&k: &usize| self.equalities[k] || self.guess.get(k).is_some_and(|w| *w > 0.0);
        let rows = (0..self.equalities.len()).filter(expected).map(Row::Constraint).collect();
        self.on_face((0..slopes.len()).filter(|&i| !is_held(i)).collect(), rows, 0)
    }

    fn on_face(
        self,
        free: Vec<usize>,
        rows: Vec<Row>,
        releases: usize,
    ) -> Option<ElasticSolver<'a>> {
        let n = self.gradient.len();
        let mut solver = ElasticSolver {
            factor: Cholesky::of_subset(self.hessian, n, &free)?,
            newton: (0..n)
                .map(|i| if self.lower[i] == self.upper[i] { self.lower[i] } else { 0.0 })
                .collect(),
            program: self,
            free,
            rows: Vec::new(),
            bent: Vec::new(),
            dual_hessian: Vec::new(),
            duals: Vec::new(),
            releases,
        };
        let mut slopes = self.gradient_at(&solver.newton);
        solver.bend(&mut slopes);
        add_scaled(&mut solver.newton, -1.0, &slopes);
        solver.add(rows);
        Some(solver)
    }

    fn gradient_at(&self, step: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; step.len()];
        multiply(self.hessian, step, &mut gradient);
        add_scaled(&mut gradient, 1.0, self.gradient);
        gradient
    }

    /// The Lagrangian's gradient, given the objective's.
    fn slopes(&self, mut gradient: Vec<f64>, multipliers: &[f64]) -> Vec<f64> {
        for (normal, &weight) in self.normals.chunks(gradient.len()).zip(multipliers) {
            add_scaled(&mut gradient, weight, normal);
        }
        gradient
    }

    #[inline(always)]
    fn product(&self, row: Row, step: &[f64]) -> f64 {
        match row {
            Row::Constraint(k) => dot(&self.normals[k * step.len()..][..step.len()], step),
            Row::Lower(i) => -step[i],
            Row::Upper(i) => step[i],
        }
    }

    /// What must be 0, or at most 0, after the step.
    fn reached(&self, row: Row, values: &[f64], step: &[f64]) -> f64 {
        self.product(row, step)
            + match row {
                Row::Constraint(k) => values[k],
                Row::Lower(i) => self.lower[i],
                Row::Upper(i) => -self.upper[i],
            }
    }
}

impl ElasticSolver<'_> {
    /// The minimiser for these `values` c and `penalties` ρ, which may be infinite for constraints
    /// that can be met. `None` if something is not finite, or the work may not `proceed`.
    pub fn solve(
        &mut self,
        values: &[f64],
        penalties: &[f64],
        proceed: &mut Proceed,
    ) -> Option<ElasticStep> {
        let program = self.program;
        loop {
            let solution = self.solve_on_face(values, penalties, proceed)?;
            let slopes = program.slopes(program.gradient_at(&solution.step), &solution.multipliers);
            let is_last = self.releases + 1 >= MAX_RELEASES;
            let pulls = |i: usize| {
                if slopes[i] > 0.0 {
                    program.lower[i] < 0.0
                } else {
                    slopes[i] < 0.0 && program.upper[i] > 0.0
                }
            };
            let is_free = |i: usize| self.free.binary_search(&i).is_ok();
            let movable = (0..slopes.len()).filter(|&i| program.lower[i] < program.upper[i]);
            if !movable.clone().any(|i| !is_free(i) && pulls(i)) {
                return Some(solution);
            }
            let free = movable.filter(|&i| is_last || is_free(i) || pulls(i)).collect();
            *self = program.on_face(free, std::mem::take(&mut self.rows), self.releases + 1)?;
        }
    }

    /// Multiplies each of the consecutive `vectors` by the inverse of B on the face of the last
    /// solution: the step by which that would answer a change of −g.
    pub fn respond(&self, vectors: &mut [f64]) {
        let n = self.newton.len();
        let active: Vec<usize> = (0..self.rows.len()).filter(|&k| self.duals[k] != 0.0).collect();
        self.bend(vectors);
        let Some(factor) = Cholesky::of_subset(&self.dual_hessian, self.rows.len(), &active) else {
            return vectors.fill(0.0);
        };
        for vector in vectors.chunks_mut(n) {
            let mut weights: Vec<f64> =
                active.iter().map(|&k| self.program.product(self.rows[k], vector)).collect();
            factor.solve(&mut weights);
            for (&k, weight) in active.iter().zip(weights) {
                add_scaled(vector, -weight, &self.bent[k * n..][..n]);
            }
        }
    }

    /// Adds the rows that the step violates until there are none.
    fn solve_on_face(
        &mut self,
        values: &[f64],
        penalties: &[f64],
        proceed: &mut Proceed,
    ) -> Option<ElasticStep> {
        let program = self.program;
        let mut step = self.newton.clone();
        self.duals.clear();
        let mut refinements = 0;
        while refinements <= REFINEMENTS {
            self.improve(values, penalties, &mut step, proceed)?;
            let bounds = self.free.iter().flat_map(|&i| [Row::Lower(i), Row::Upper(i)]);
            let violated: Vec<Row> = ((0..values.len()).map(Row::Constraint).chain(bounds))
                .filter(|&row| {
                    program.reached(row, values, &step) > 0.0 && !self.rows.contains(&row)
                })
                .collect();
            refinements = if violated.is_empty() { refinements + 1 } else { 0 };
            if refinements > 0 && self.is_accurate(values, penalties, &step) {
                break;
            }
            self.add(violated);
        }
        let mut multipliers = vec![0.0; values.len()];
        for (&row, &dual) in self.rows.iter().zip(&self.duals).filter(|(_, dual)| **dual != 0.0) {
            match row {
                Row::Constraint(k) => multipliers[k] = dual,
                Row::Lower(i) => step[i] = program.lower[i],
                Row::Upper(i) => step[i] = program.upper[i],
            }
        }
        step.iter().all(|entry| entry.is_finite()).then_some(ElasticStep { step, multipliers })
    }

    /// Whether the rows that hold the step are met to the rounding of their terms.
    fn is_accurate(&self, values: &[f64], penalties: &[f64], step: &[f64]) -> bool {
        const ROUNDING: f64 = 1e-13;
        let (program, n) = (self.program, step.len());
        self.rows.iter().zip(&self.duals).all(|(&row, &dual)| {
            let terms = match row {
                Row::Constraint(k) if dual.abs() == penalties[k] => return false,
                Row::Constraint(k) => {
                    program.normals[k * n..][..n].iter().zip(step).map(|(a, d)| (a * d).abs()).sum()
                }
                Row::Lower(i) | Row::Upper(i) => step[i].abs(),
            };
            let reached = program.reached(row, values, step);
            let has_room =
                dual == 0.0 && !matches!(row, Row::Constraint(k) if program.equalities[k]);
            reached.abs() <= ROUNDING * terms || has_room && reached < 0.0
        })
    }

    /// Solves the dual for what the present multipliers, which give `step`, leave to do.
    fn improve(
        &mut self,
        values: &[f64],
        penalties: &[f64],
        step: &mut [f64],
        proceed: &mut Proceed,
    ) -> Option<()> {
        let program = self.program;
        let size = self.rows.len();
        let is_first = self.duals.is_empty();
        self.duals.resize(size, 0.0);
        let slopes: Vec<f64> =
            self.rows.iter().map(|&row| -program.reached(row, values, step)).collect();
        let range = |place: usize| {
            let Row::Constraint(k) = self.rows[place] else { return [0.0, f64::INFINITY] };
            let range = [if program.equalities[k] { -penalties[k] } else { 0.0 }, penalties[k]];
            // No free variable moves this row, so its multiplier goes to the end that it tends to.
            match slopes[place] {
                _ if self.dual_hessian[place * (size + 1)] > 0.0 => range,
                0.0 => [0.0; 2],
                slope => [range[usize::from(slope < 0.0)]; 2],
            }
        };
        let ranges: Vec<[f64; 2]> = (0..size).map(range).collect();
        let [lower, upper]: [Vec<f64>; 2] = [0, 1].map(|end| {
            ranges.iter().zip(&self.duals).map(|(range, now)| range[end] - now).collect()
        });
        let first_change = |place: usize| {
            let guess = match self.rows[place] {
                Row::Constraint(k) if is_first => program.guess.get(k).copied().unwrap_or(0.0),
                _ => 0.0,
            };
            guess.max(lower[place]).min(upper[place])
        };
        let mut changes: Vec<f64> = (0..size).map(first_change).collect();
        let dual = BoxQuadratic {
            quadratic: &self.dual_hessian,
            linear: &slopes,
            lower: &lower,
            upper: &upper,
        };
        dual.minimize_while(&mut changes, proceed);
        for (k, (&change, bent)) in changes.iter().zip(self.bent.chunks(step.len())).enumerate() {
            add_scaled(step, -change, bent);
            self.duals[k] = match change {
                _ if change == upper[k] => ranges[k][1],
                _ if change == lower[k] => ranges[k][0],
                _ => self.duals[k] + change,
            };
        }
        proceed().then_some(())
    }

    fn add(&mut self, rows: Vec<Row>) {
        if rows.is_empty() {
            return;
        }
        let n = self.newton.len();
        let known = self.rows.len();
        let mut bent = vec![0.0; rows.len() * n];
        for (&row, vector) in rows.iter().zip(bent.chunks_mut(n)) {
            match row {
                Row::Constraint(k) => vector.copy_from_slice(&self.program.normals[k * n..][..n]),
                Row::Lower(i) => vector[i] = -1.0,
                Row::Upper(i) => vector[i] = 1.0,
            }
        }
        self.bend(&mut bent);
        self.bent.extend(bent);
        self.rows.extend(rows);
        let size = self.rows.len();
        let mut grown = vec![0.0; size * size];
        vectorised(
            #[inline(always)]
            || {
                for (a, bent) in self.bent.chunks(n).enumerate() {
                    for b in 0..=a {
                        let entry = match a < known {
                            true => self.dual_hessian[a * known + b],
                            false => self.program.product(self.rows[b], bent),
                        };
                        grown[a * size + b] = entry;
                        grown[b * size + a] = entry;
                    }
                }
            },
        );
        self.dual_hessian = grown;
    }

    /// Multiplies each of the consecutive `vectors` by the inverse of B in the free variables.
    fn bend(&self, vectors: &mut [f64]) {
        self.factor.solve_subset(&self.free, self.newton.len(), vectors);
    }
}
