//! Whole kinds of problems with a known minimiser: in any units and about any origin, and with rare
//! rows. A converged run must be there, and few runs may fail.

use super::*;
use saa_linalg::dot;

const OTHER_SEEDS: std::ops::Range<u64> = 3_000_000..3_010_000;

/// A problem, and how to judge its solution.
struct Instance {
    description: String,
    problem: Box<dyn Problem>,
    start: Vec<f64>,
    options: Options,
    /// The minimiser, and each variable's unit, in which the problem has features of size 1.
    minimiser: Vec<f64>,
    units: Vec<f64>,
}

/// A function with its minimum at 0, and its slope.
type Well = fn(f64) -> (f64, f64);

const SMOOTH_WELLS: [Well; 5] = [
    |t| (t * t, 2.0 * t),
    |t| (t.cosh(), t.sinh()),
    |t| (t.exp() - t, t.exp() - 1.0),
    |t| (t.hypot(1.0), t / t.hypot(1.0)),
    |t| (t.powi(4) + 0.1 * t * t, 4.0 * t.powi(3) + 0.2 * t),
];
const KINK: Well = |t| if t > 0.0 { (2.0 * t, 2.0) } else { (-t, -1.0) };

fn any_unit(draw: &mut Draw) -> f64 {
    10f64.powf(18.0 * draw.uniform() - 9.0)
}

/// A sum of wells along random axes, plus a tilt that cancels over the samples. A bound or a
/// constraint may hold the minimiser against a push.
struct Wells {
    axes: Vec<Vec<f64>>,
    wells: Vec<Well>,
    tilt: f64,
    samples: usize,
    has_gradient: bool,
    push: Vec<f64>,
    /// The constraint is normalᵀu + bend·‖u‖² ≤ 0, times its factor.
    normal: Option<Vec<f64>>,
    bend: f64,
    constraint_factor: f64,
    offset: f64,
    factor: f64,
    minimiser: Vec<f64>,
    units: Vec<f64>,
}

impl Problem for Wells {
    fn shape(&self) -> Shape {
        let shape = Shape::new(self.units.len(), self.samples)
            .with_constraints(0, self.normal.iter().len());
        if self.has_gradient { shape.with_gradient() } else { shape }
    }

    fn evaluate(
        &self,
        batch: &Batch,
        values: &mut [f64],
        jacobian: Option<&mut [f64]>,
    ) -> Result<(), Failure> {
        let n = self.units.len();
        let u: Vec<f64> =
            (0..n).map(|i| (batch.x[i] - self.minimiser[i]) / self.units[i]).collect();
        let mut common = self.offset + dot(&self.push, &u);
        let mut slopes = self.push.clone();
        for (axis, well) in self.axes.iter().zip(&self.wells) {
            let (value, slope) = well(dot(axis, &u));
            common += value;
            saa_linalg::add_scaled(&mut slopes, slope, axis);
        }
        let count = batch.samples.len() as f64;
        slopes.iter_mut().for_each(|slope| *slope *= count);
        for (sample, values) in
            batch.samples.clone().zip(values.chunks_mut(1 + self.normal.iter().len()))
        {
            // The second half of the samples mirrors the first.
            let half = self.samples.div_ceil(2);
            let mut draw = Draw::new(7, Purpose::Solve, sample % half);
            let variable = draw.index(n);
            let tilt = self.tilt * draw.normal() * if sample < half { 1.0 } else { -1.0 };
            values[0] = self.factor * (common + tilt * u[variable].atan());
            slopes[variable] += tilt / (1.0 + u[variable] * u[variable]);
            if let Some(normal) = &self.normal {
                values[1] = self.constraint_factor * (dot(normal, &u) + self.bend * dot(&u, &u));
            }
        }
        let Some(jacobian) = jacobian else { return Ok(()) };
        for i in 0..n {
            jacobian[i] += self.factor * slopes[i] / self.units[i];
            if let Some(normal) = &self.normal {
                jacobian[n + i] +=
                    count * self.constraint_factor * (normal[i] + 2.0 * self.bend * u[i])
                        / self.units[i];
            }
        }
        Ok(())
    }
}

fn rescaled(name: &str, draw: &mut Draw) -> Instance {
    let n = [1, 2, 2, 3, 4, 6][draw.index(6)];
    let units: Vec<f64> = (0..n).map(|_| any_unit(draw)).collect();
    let has_kinks = !is_stencil(name) && draw.uniform() < 0.15;
    let well = |draw: &mut Draw| {
        if has_kinks && draw.uniform() < 0.7 {
            KINK
        } else {
            SMOOTH_WELLS[draw.index(SMOOTH_WELLS.len())]
        }
    };
    let mut start = Vec::new();
    let mut minimiser = Vec::new();
    for unit in &units {
        let distance = 0.1 + 2.0 * draw.uniform();
        let origin = match draw.index(4) {
            0 => 0.0,
            1 => -distance,
            2 => 3.0 * draw.normal(),
            _ => 1e4 * draw.normal(),
        };
        minimiser.push(origin * unit);
        start.push((origin + distance) * unit);
    }
    let mut push = vec![0.0; n];
    let mut lower = vec![f64::NEG_INFINITY; n];
    if draw.uniform() < 0.25 {
        lower[0] = minimiser[0];
        push[0] = draw.uniform();
    }
    let normal: Option<Vec<f64>> =
        (name == "sqp" && draw.uniform() < 0.8).then(|| (0..n).map(|_| draw.normal()).collect());
    if let Some(normal) = normal.as_ref() {
        saa_linalg::add_scaled(&mut push, -0.3 * draw.uniform(), normal);
    }
    // Smaller than the slope of the wells far out, so that the sum stays bounded below.
    push.iter_mut().for_each(|entry| *entry *= 0.3);
    let samples = [1, 40, 600][draw.index(3)];
    let spread = 0.6 / n as f64;
    let problem = Wells {
        axes: (0..n)
            .map(|k| {
                (0..n)
                    .map(|i| if i == k { 1.0 } else { spread * (2.0 * draw.uniform() - 1.0) })
                    .collect()
            })
            .collect(),
        wells: (0..n).map(|_| well(draw)).collect(),
        tilt: if samples > 1 { draw.uniform() } else { 0.0 },
        samples,
        has_gradient: draw.uniform() < 0.5,
        push,
        bend: if normal.is_some() { [0.0, 0.3][draw.index(2)] } else { 0.0 },
        normal,
        constraint_factor: any_unit(draw),
        offset: [0.0, 0.0, -3.0, 1e3][draw.index(4)],
        factor: any_unit(draw),
        minimiser: minimiser.clone(),
        units: units.clone(),
    };
    Instance {
        description: format!(
            "{n} wells, kinks {has_kinks}, {samples} samples, offset {}, gradient {}, {} constraints",
            problem.offset,
            problem.has_gradient,
            problem.normal.iter().len()
        ),
        problem: Box::new(problem),
        start,
        options: Options::default().within(FeasibleSet::bounds(&lower, &vec![f64::INFINITY; n])),
        minimiser,
        units,
    }
}

/// A loss of one variable on common and on rare rows, as a function of their ratio r.
struct RareLoss {
    name: &'static str,
    /// The value and slope at u, on a rare row or not.
    loss: fn(f64, f64, bool) -> (f64, f64),
    minimiser: fn(f64) -> f64,
}

const RARE_LOSSES: [RareLoss; 5] = [
    RareLoss {
        name: "unbounded without it",
        loss: |u, r, rare| if rare { (0.5 * u * u / r, u / r) } else { (-u, -1.0) },
        minimiser: |_| 1.0,
    },
    RareLoss {
        name: "a loss that ends the domain",
        loss: |u, r, rare| {
            let gain = if rare { -0.5 } else { 2.0 * r };
            (-(u * gain).ln_1p(), -gain / (1.0 + u * gain))
        },
        minimiser: |r| 1.5 / (1.0 + r),
    },
    RareLoss {
        name: "a logit with rare positives",
        loss: |u, _, rare| {
            (u.exp().ln_1p() - f64::from(rare) * u, 1.0 / (1.0 + (-u).exp()) - f64::from(rare))
        },
        minimiser: f64::ln,
    },
    RareLoss {
        name: "a saturating loss",
        loss: |u, _, rare| {
            let sign = if rare { 1.0 } else { -1.0 };
            let chance = 1.0 / (1.0 + (-sign * u).exp());
            (chance * chance, 2.0 * sign * chance * chance * (1.0 - chance))
        },
        minimiser: |r| -r.ln(),
    },
    RareLoss {
        name: "flat without it",
        loss: |u, _, rare| if rare { ((u - 2.0).cosh(), (u - 2.0).sinh()) } else { (0.0, 0.0) },
        minimiser: |_| 2.0,
    },
];

fn rare(_: &str, draw: &mut Draw) -> Instance {
    const ROWS: usize = 4000;
    let RareLoss { name, loss, minimiser } = RARE_LOSSES[draw.index(RARE_LOSSES.len())];
    let mut is_rare = vec![false; ROWS];
    (0..[1, 3, 10, 40][draw.index(4)]).for_each(|_| is_rare[draw.index(ROWS)] = true);
    let count = is_rare.iter().filter(|rare| **rare).count() as f64;
    let ratio = count / (ROWS as f64 - count);
    let [unit, factor] = [any_unit(draw), any_unit(draw)];
    let shape = Shape::new(1, ROWS);
    let shape = if draw.uniform() < 0.5 { shape.with_gradient() } else { shape };
    struct Rows<F>(Shape, Vec<bool>, F);
    impl<F: Fn(f64, bool) -> (f64, f64) + Sync> Problem for Rows<F> {
        fn shape(&self) -> Shape {
            self.0.clone()
        }

        fn evaluate(
            &self,
            batch: &Batch,
            values: &mut [f64],
            mut sum: Option<&mut [f64]>,
        ) -> Result<(), Failure> {
            let [common, rare] = [false, true].map(|rare| (self.2)(batch.x[0], rare));
            for (row, value) in batch.samples.clone().zip(values) {
                let (loss, slope) = if self.1[row] { rare } else { common };
                *value = loss;
                sum.iter_mut().for_each(|sum| sum[0] += slope);
            }
            Ok(())
        }
    }
    Instance {
        description: format!("{name}, {count} rare rows, gradient {}", shape.has_gradient()),
        problem: Box::new(Rows(shape, is_rare, move |x: f64, rare| {
            let (value, slope) = loss(x / unit, ratio, rare);
            (factor * value, factor * slope / unit)
        })),
        start: vec![[0.0, 0.5 * draw.uniform()][draw.index(2)] * unit],
        options: Options::default(),
        minimiser: vec![minimiser(ratio) * unit],
        units: vec![unit],
    }
}

/// Runs the instances with these seeds. No converged run may be elsewhere, and under 1% may fail.
fn check(name: &str, seeds: impl IntoIterator<Item = u64>) {
    let accuracy = if is_stencil(name) { 2e-2 } else { 1e-3 };
    let mut runs = 0;
    let mut wrong = 0;
    let mut failed = 0;
    for seed in seeds {
        runs += 1;
        let kind = if seed % 3 == 0 { rare } else { rescaled };
        let instance = kind(name, &mut Draw::new(seed, Purpose::Auxiliary(10), 0));
        let options = instance.options.threads(1).max_iterations(5000);
        let report = make(name, &*instance.problem, &instance.start, options).unwrap().finish();
        let misses = report.x.iter().zip(&instance.minimiser).zip(&instance.units);
        let error = misses.map(|((x, best), unit)| ((x - best) / unit).abs()).fold(0.0, f64::max);
        if !(report.converged() && error <= accuracy) {
            println!(
                "{name} {seed}: {} off by {error:.1e} after {}; {}",
                report.stop.name(),
                report.iterations,
                instance.description
            );
            *if report.converged() { &mut wrong } else { &mut failed } += 1;
        }
    }
    println!("{name}: {wrong} falsely converged and {failed} failed of {runs}");
    assert!(wrong == 0 && 100 * failed < runs);
}

#[test]
fn quasi_newton_converges_only_at_the_minimiser_and_seldom_fails() {
    check("quasi-newton", 0..600);
}

#[test]
fn so_does_sqp() {
    check("sqp", 0..600);
}

#[test]
fn so_does_the_adaptive_stencil() {
    check("adaptive-stencil", 0..600);
}

#[test]
fn rounding_hides_no_gentle_slope_along_a_kink() {
    check("quasi-newton", [1_001_059, 1_001_281, 1_003_789, 2_002_159]);
}

#[test]
fn a_distant_origin_or_a_constant_term_hides_none_beside_a_kink() {
    check("quasi-newton", [1931, 7444, 8086, 12_761, 29_485, 30_451]);
    check("sqp", [622, 2096, 12_061, 14_269, 39_985]);
}

#[test]
fn lengths_from_a_sample_that_felt_nothing_are_not_believed() {
    check("quasi-newton", [1878, 2148, 3405]);
}

#[test]
fn rounding_hides_no_dip_at_the_edge_of_a_plateau() {
    check("adaptive-stencil", [1_005_663]);
}

#[test]
#[ignore = "the same on 10,000 other instances"]
fn quasi_newton_has_true_verdicts() {
    check("quasi-newton", OTHER_SEEDS);
}

#[test]
#[ignore = "the same on 10,000 other instances"]
fn sqp_has_true_verdicts() {
    check("sqp", OTHER_SEEDS);
}

#[test]
#[ignore = "the same on 10,000 other instances"]
fn the_adaptive_stencil_has_true_verdicts() {
    check("adaptive-stencil", OTHER_SEEDS);
}
