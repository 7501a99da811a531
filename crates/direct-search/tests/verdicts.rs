//! The default's verdicts in any units, in valleys, on kinks and with rare events. Every problem has
//! a known minimiser.

use direct_search::*;
use saa_linalg::dot;

/// A converged point is this near the minimiser, in units in which the start is about 1 away.
const NEAR: f64 = 5e-3;

#[derive(Default, Debug)]
struct Tally {
    runs: u64,
    wrongly_converged: Vec<String>,
    not_converged: Vec<String>,
    evaluations: u64,
}

impl Tally {
    fn add(&mut self, name: &str, report: &Report, error: f64) {
        self.runs += 1;
        self.evaluations += report.work.samples;
        let line = format!("{name}: off by {error:.1e}, {}", report.stop);
        if !report.converged() {
            self.not_converged.push(line);
        } else if !(error <= NEAR) {
            self.wrongly_converged.push(line);
        }
    }

    fn require(&self) {
        println!("{self:#?}");
        assert!(self.wrongly_converged.is_empty());
        assert!(100 * self.not_converged.len() as u64 <= self.runs);
    }
}

type Height = dyn Fn(&[f64]) -> f64 + Send + Sync;

/// A function of the offset from its minimiser, which is 0.
struct Landscape {
    name: &'static str,
    height: Box<Height>,
}

/// The rows of a random rotation.
fn rotation(n: usize, draw: &mut Draw) -> Vec<Vec<f64>> {
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for _ in 0..n {
        let mut row: Vec<f64> = (0..n).map(|_| draw.normal()).collect();
        for earlier in &rows {
            let overlap = dot(&row, earlier);
            saa_linalg::add_scaled(&mut row, -overlap, earlier);
        }
        let length = saa_linalg::norm(&row);
        rows.push(row.iter().map(|entry| entry / length).collect());
    }
    rows
}

fn landscape(kind: u64, n: usize, draw: &mut Draw) -> Landscape {
    let rows = rotation(n, draw);
    let steepness = 10f64.powf(3.0 * draw.uniform());
    let weights: Vec<f64> =
        (0..n).map(|i| steepness.powf(i as f64 / (n - 1).max(1) as f64)).collect();
    // Coordinates along a valley and across it.
    let turned = move |u: &[f64]| -> Vec<f64> {
        rows.iter().zip(&weights).map(|(row, weight)| weight * dot(row, u)).collect()
    };
    let of = |name, height| Landscape { name, height };
    match kind % 8 {
        0 => of("exponentials", Box::new(|u| u.iter().map(|u| u.exp_m1() - u).sum())),
        1 => of("hyperbolas", Box::new(|u| u.iter().map(|u| u.hypot(0.3) - 0.3).sum())),
        2 => of("kinks on the axes", Box::new(|u| u.iter().map(|u| u.max(-3.0 * u)).sum())),
        3 => of("narrow valley", Box::new(move |u| turned(u).iter().map(|v| v * v).sum())),
        4 => {
            of("diagonal kinks", Box::new(move |u| turned(u).iter().map(|v| v.max(-2.0 * v)).sum()))
        }
        5 => of("largest of planes", Box::new(move |u| saa_linalg::max_norm(&turned(u)))),
        6 => of(
            "kinked valley",
            Box::new(move |u| {
                let v = turned(u);
                v[0] * v[0] + v[1..].iter().map(|v| v.abs()).sum::<f64>()
            }),
        ),
        _ => of(
            "curved valley",
            Box::new(move |u| {
                let wall = |u_i: &f64| steepness * (u_i - u[0] * u[0]).powi(2);
                u[0] * u[0] + u[1..].iter().map(wall).sum::<f64>()
            }),
        ),
    }
}

/// Solves a landscape whose variables and objective have random units and origins.
fn in_random_units(seed: u64, tally: &mut Tally) {
    let draw = &mut Draw::new(seed, Purpose::Auxiliary(0), 0);
    let n = 1 + draw.index(5);
    let Landscape { name, height } = landscape(seed, n, draw);
    let power = |draw: &mut Draw| 10f64.powf(18.0 * draw.uniform() - 9.0);
    let units: Vec<f64> = (0..n).map(|_| power(draw)).collect();
    let offsets: Vec<f64> = (0..n).map(|_| draw.normal()).collect();
    let origin = draw.index(4);
    let minimiser = |(unit, offset): (&f64, &f64)| match origin {
        0 => -unit * offset,
        1 => 0.0,
        2 => unit * 1e5,
        _ => unit * 2.0,
    };
    let best: Vec<f64> = units.iter().zip(&offsets).map(minimiser).collect();
    let start: Vec<f64> = (0..n).map(|i| best[i] + units[i] * offsets[i]).collect();
    let unit = power(draw);
    let level = [0.0, 1.0, -30.0, 1e4][draw.index(4)];
    let samples = [1, 1, 40][draw.index(3)];
    let error = |x: &[f64]| -> Vec<f64> { (0..n).map(|i| (x[i] - best[i]) / units[i]).collect() };
    let problem = Expectation::over_draws(n, samples, |x, draw| {
        unit * (level + height(&error(x)) * (0.5 + draw.uniform()))
    });
    let mut options = Options::default().threads(1).max_iterations(5000);
    if draw.index(4) == 0 {
        let bound =
            |reach: f64| -> Vec<f64> { (0..n).map(|i| best[i] + reach * units[i]).collect() };
        options = options.within(FeasibleSet::bounds(&bound(-6.0), &bound(300.0)));
    }
    let report = minimize_with(&problem, &start, options).unwrap();
    let name = format!("seed {seed}, {name}, n = {n}, origin {origin}, level {level}");
    tally.add(&name, &report, saa_linalg::max_norm(&error(&report.x)));
}

/// Solves a problem whose minimiser depends on rows that a small sample is likely to miss.
fn with_rare_rows(seed: u64, tally: &mut Tally) {
    const ROWS: usize = 2000;
    let draw = &mut Draw::new(seed, Purpose::Auxiliary(1), 0);
    let rare = 1 + draw.index(20);
    let rows: Vec<bool> = (0..ROWS).map(|row| row < rare).collect();
    let share = rare as f64 / ROWS as f64;
    let odds = (1.0 - share) / share;
    type Cost = fn(f64, bool) -> f64;
    let (name, cost, best): (&str, Cost, f64) = match seed % 5 {
        0 => ("unbounded", |u, rare| if rare { 50.0 * u * u } else { -u }, odds / 100.0),
        1 => (
            "out of the domain",
            |u, rare| -(u * if rare { -0.5 } else { 0.03 }).ln_1p(),
            (0.03 * (1.0 - share) - 0.5 * share) / 0.015,
        ),
        2 => ("flat", |u, rare| if rare { (u - 2.0).powi(2) } else { 1.0 }, 2.0),
        3 => ("logit", |u, rare| (-u).exp().ln_1p() + if rare { u } else { 0.0 }, odds.ln()),
        _ => ("saturating", |u, rare| if rare { u } else { (-u).exp() }, odds.ln()),
    };
    let unit = 10f64.powf(18.0 * draw.uniform() - 9.0);
    let start = [0.0, 0.5 * unit][draw.index(2)];
    let problem = Expectation::over_rows(2, &rows, |x, &rare| {
        cost(x[0] / unit, rare) + 0.01 * (x[1] - 1.0).powi(2)
    });
    let report =
        minimize_with(&problem.seed(seed), &[start, 3.0], Options::default().threads(1)).unwrap();
    let error = (report.x[0] / unit / best - 1.0).abs().max((report.x[1] - 1.0).abs());
    tally.add(&format!("seed {seed}, {name}"), &report, error);
}

fn require_all(seeds: impl IntoIterator<Item = u64>, run: fn(u64, &mut Tally)) {
    let mut tally = Tally::default();
    seeds.into_iter().for_each(|seed| run(seed, &mut tally));
    tally.require();
}

#[test]
fn units_and_origins_change_neither_answer_nor_verdict() {
    require_all(0..400, in_random_units);
}

#[test]
fn a_first_stencil_far_too_wide_does_not_loosen_the_test() {
    // Curved valleys 10⁵ of their widths from the origin.
    require_all([703, 1655], in_random_units);
}

#[test]
fn a_large_constant_hides_no_way_down_along_a_kink_or_a_valley() {
    require_all([958, 1085, 2597, 3311, 8701], in_random_units);
}

#[test]
fn a_sample_that_misses_the_rare_rows_gives_no_verdict() {
    require_all(0..100, with_rare_rows);
}

#[test]
#[ignore = "the same on 10,000 other instances"]
fn ten_thousand_runs_give_no_false_verdict() {
    require_all(100_000..108_000, in_random_units);
    require_all(100_000..102_000, with_rare_rows);
}

fn exactly(start: &[f64], options: Options, f: impl Fn(&[f64]) -> f64 + Send + Sync) -> Report {
    minimize_with(&Expectation::over_draws(start.len(), 1, |x, _| f(x)), start, options).unwrap()
}

#[test]
fn exact_minima_converge_from_anywhere_at_any_tolerance() {
    let functions: [fn(f64) -> f64; 5] =
        [|u| 1.0 + u * u, f64::cosh, |u| u * u, |u| 3.0 + u.abs(), |u| 1.0 + u.powi(4)];
    for (k, f) in functions.into_iter().enumerate() {
        for (best, start) in [(1.0, 0.0), (0.0, 0.0), (1.0, 1.0), (0.0, -7.0)] {
            for options in [Options::default(), Options::default().tolerance(1e-14)] {
                let report = exactly(&[start], options, |x| f(x[0] - best));
                assert!(
                    report.converged() && (report.x[0] - best).abs() < 1e-3,
                    "{k} from {start}: {report}"
                );
            }
        }
    }
}

#[test]
fn a_start_where_no_axis_leads_down_is_left() {
    type Trap = (fn(&[f64]) -> f64, [f64; 2]);
    let traps: [Trap; 4] = [
        (|x| x[0] * x[1] + (x[0] * x[0] + x[1] * x[1]).powi(2) / 8.0, [1.0, 1.0]),
        (|x| 1e3 + 1e6 * (x[0] - x[1]).powi(2) + 1e-2 * (x[0] + x[1] - 2.0).powi(2), [1.0, 1.0]),
        (|x| (x[0] - 2.0).abs().max((x[1] - 2.0).abs()), [2.0, 2.0]),
        (|x| (x[0] - 1.0).abs() + 10.0 * (x[1] - x[0] * x[0]).abs(), [1.0, 1.0]),
    ];
    for (k, (f, best)) in traps.into_iter().enumerate() {
        // The first is a saddle between two minima, and the others are also tried from a corner.
        let sets = [FeasibleSet::default(), FeasibleSet::nonnegative()];
        for set in sets.into_iter().take(if k == 0 { 1 } else { 2 }) {
            let report = exactly(&[0.0, 0.0], Options::default().within(set), f);
            let error = (0..2).map(|i| (report.x[i].abs() - best[i]).abs()).fold(0.0, f64::max);
            assert!(report.converged() && error < NEAR, "{k}: {report}");
        }
    }
}

#[test]
fn least_absolute_deviations_end_at_the_best_vertex() {
    for seed in 0..10 {
        let row = |i| {
            let draw = &mut Draw::new(seed, Purpose::Solve, i);
            let t = 10.0 + draw.uniform();
            [t, 1.0 + 2.0 * t + draw.normal()]
        };
        let rows: Vec<[f64; 2]> = (0..25).map(row).collect();
        let miss = |x: &[f64], [t, y]: &[f64; 2]| (x[0] + x[1] * t - y).abs();
        // The best line passes through two of the points.
        let through = |a: &[f64; 2], b: &[f64; 2]| {
            let slope = (a[1] - b[1]) / (a[0] - b[0]);
            rows.iter().map(|row| miss(&[a[1] - slope * a[0], slope], row)).sum::<f64>() / 25.0
        };
        let least = rows
            .iter()
            .flat_map(|a| rows.iter().map(|b| through(a, b)))
            .fold(f64::INFINITY, f64::min);
        let report = minimize(&Expectation::over_rows(2, &rows, miss), &[0.0, 0.0]).unwrap();
        assert!(report.converged() && report.value < least * (1.0 + 1e-3), "{least}: {report}");
    }
}

#[test]
fn a_plateau_is_a_minimum_and_an_idle_variable_is_left_alone() {
    let report = exactly(&[-3.0, 5.0], Options::default(), |x| 2.0 + (1.0 - x[0]).max(0.0));
    assert!(report.converged() && report.value == 2.0 && report.x[1] == 5.0, "{report}");
}

#[test]
fn a_stated_scale_sets_the_first_step_and_the_last() {
    let farthest = std::sync::Mutex::new(0.0f64);
    let report = exactly(&[0.0], Options::default().scales(&[1e-7]), |x| {
        let mut farthest = farthest.lock().unwrap();
        *farthest = farthest.max(x[0].abs());
        (x[0] - 3e-8).abs()
    });
    assert!(report.converged() && (report.x[0] - 3e-8).abs() <= 1e-11, "{report}");
    assert!(*farthest.lock().unwrap() < 1e-6);
}

#[test]
fn a_wall_across_the_axes_blocks_and_one_square_to_them_is_a_bound() {
    for seed in 0..60 {
        let mut draw = Draw::new(seed, Purpose::Auxiliary(3), 0);
        let n = 2 + draw.index(3);
        let is_square = seed % 2 == 0;
        let normal = if is_square {
            (0..n).map(|i| f64::from(i == 0)).collect()
        } else {
            rotation(n, &mut draw).remove(0)
        };
        let [unit, penalty] =
            [8.0 * draw.uniform() - 4.0, 2.0 + 9.0 * draw.uniform()].map(|power| 10f64.powf(power));
        // The nearest point to the origin beyond the wall is its normal.
        let walled = Expectation::deterministic(n, |x| {
            if dot(&normal, x) < unit { penalty } else { dot(x, x) / (unit * unit) }
        });
        let start: Vec<f64> =
            normal.iter().map(|entry| unit * (4.0 * entry + draw.uniform())).collect();
        let report = minimize(&walled, &start).unwrap();
        let miss = report
            .x
            .iter()
            .zip(&normal)
            .map(|(x, best)| (x / unit - best).abs())
            .fold(0.0, f64::max);
        let is_blocked = matches!(report.stop, Stop::Blocked { .. });
        assert!(report.converged() && miss <= NEAR || is_blocked && !is_square, "{seed}: {report}");
    }
}
