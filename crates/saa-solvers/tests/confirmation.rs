//! What the confirmation finds, and what it costs.

use saa_linalg::{add_scaled, dot};
use saa_solvers::*;
use std::ops::ControlFlow;

/// Curvatures from 1 to 10⁴ in coupled variables, and a double well across the plane in which the last
/// two are equal. The least value is −¼.
fn double_well(x: &[f64], gradient: &mut [f64]) -> f64 {
    let last = x.len() - 2;
    let miss = |i: usize| if i < last { x[i] - 1.0 } else { x[last] + x[last + 1] - 1.0 };
    let mut value = 0.0;
    for i in 0..=last {
        let weight = 1e4f64.powf(1.0 - i as f64 / last as f64);
        let residual = miss(i) + if i > 0 { 0.9 * miss(i - 1) } else { 0.0 };
        value += weight * residual * residual;
        gradient[i] += 2.0 * weight * residual;
        if i > 0 {
            gradient[i - 1] += 1.8 * weight * residual;
        }
    }
    let across = x[last] - x[last + 1];
    let slope = 4.0 * across.powi(3) - 2.0 * across;
    gradient[last + 1] = gradient[last] - slope;
    gradient[last] += slope;
    value + across.powi(4) - across * across
}

#[test]
fn a_symmetric_start_hides_no_saddle_at_any_size() {
    for (n, has_gradient) in [(3, true), (45, false), (70, true), (400, true), (3000, true)] {
        let problem = match has_gradient {
            true => Expectation::deterministic_with_gradient(n, double_well),
            false => Expectation::deterministic(n, |x| double_well(x, &mut vec![0.0; x.len()])),
        };
        let report = minimize(&problem, &vec![0.0; n]).unwrap();
        assert!(report.converged() && (report.value + 0.25).abs() < 1e-9, "{n}: {report}");
    }
}

#[test]
fn nor_does_a_start_on_the_bounds_or_on_a_constraint() {
    let n = 60;
    let wells = Expectation::deterministic_with_gradient(n, |x, gradient| {
        gradient.iter_mut().zip(x).for_each(|(slope, x)| *slope = 4.0 * x * (x * x - 1.0));
        x.iter().map(|x| (x * x - 1.0).powi(2)).sum()
    });
    let balanced = Options::default().subject_to(Constraint::linear(&vec![1.0; n]));
    let report = minimize_with(&wells, &vec![0.0; n], balanced).unwrap();
    // Every local minimum has each variable beyond the inflection.
    assert!(report.converged() && report.x.iter().all(|x| x.abs() > 0.57), "{report}");
    let report =
        minimize_with(&wells, &vec![0.0; n], Options::default().within(FeasibleSet::nonnegative()))
            .unwrap();
    assert!(report.converged() && report.value < 1e-12, "{report}");
}

/// The work of the last iteration, which holds the confirmation, and that of all before it.
fn work_to_confirm_and_solve(problem: &dyn Problem, start: &[f64]) -> [f64; 2] {
    let mut solving = 0.0;
    let mut solver =
        Solver::new(problem, start, QuasiNewton::default(), Options::default()).unwrap();
    let report = solver.solve_with(|report| {
        solving = if report.converged() { solving } else { report.work.passes() };
        ControlFlow::Continue(())
    });
    assert!(report.converged(), "{report}");
    [report.work.passes() - solving, solving]
}

#[test]
fn it_costs_less_than_the_solve() {
    fn valley(x: &[f64], gradient: &mut [f64]) -> f64 {
        let term = |i: usize| {
            let across = x[i] - x[i - 1] * x[i - 1];
            if let Some([before, own]) = gradient.get_mut(i - 1..=i) {
                *before += 2.0 * (x[i - 1] - 1.0) - 400.0 * across * x[i - 1];
                *own += 200.0 * across;
            }
            100.0 * across * across + (x[i - 1] - 1.0).powi(2)
        };
        (1..x.len()).map(term).sum()
    }
    for n in [2, 10, 40, 200] {
        let differenced = Expectation::deterministic(n, |x| valley(x, &mut []));
        for problem in [Expectation::deterministic_with_gradient(n, valley), differenced] {
            let [confirming, solving] = work_to_confirm_and_solve(&problem, &vec![0.25; n]);
            assert!(confirming < solving, "{n}: {confirming} after {solving}");
        }
    }
}

#[test]
fn a_smoothed_quantile_regression_needs_no_search_for_kinks() {
    for (seed, (count, n, quantile)) in
        [(10_000, 20, 0.9), (3000, 5, 0.5), (30_000, 10, 0.05)].into_iter().enumerate()
    {
        let row = |i: usize| {
            let mut draw = Draw::new(seed as u64, Purpose::Solve, i);
            let features: Vec<f64> =
                (0..n).map(|j| if j == 0 { 1.0 } else { draw.normal() }).collect();
            let target = features.iter().sum::<f64>() + draw.normal() / draw.exponential().sqrt();
            (features, target)
        };
        let rows: Vec<_> = (0..count).map(row).collect();
        let shape = Shape::new(n, count).with_gradient().with_smoothing(1.0, 1e-3);
        let loss = Expectation::over_rows_with_shape(
            shape,
            &rows,
            |batch, (features, target), value, gradient| {
                let residual = target - dot(features, batch.x);
                let plus = smoothing::Smoother::Uniform.plus(residual, batch.smoothing);
                value[0] = (quantile - 1.0) * residual + plus.value;
                add_scaled(gradient, 1.0 - quantile - plus.slope, features);
                Ok(())
            },
        );
        let [confirming, solving] = work_to_confirm_and_solve(&loss, &vec![0.0; n]);
        assert!(
            confirming < solving && confirming + solving <= 150.0,
            "{confirming} after {solving}"
        );
    }
}

#[test]
fn a_wall_across_the_axes_is_never_called_a_minimum_elsewhere() {
    for (n, penalty, unit) in [(2, 1e6, 1.0), (2, 1.0, 1e-5), (3, 1e30, 1e4), (6, 1e3, 1.0)] {
        // The least value on the wall Σx = 2n is at 2 + i − (n − 1)/2.
        let walled = |x: &[f64]| {
            let squares: f64 =
                x.iter().enumerate().map(|(i, x)| (x / unit - i as f64 + n as f64).powi(2)).sum();
            squares
                + if x.iter().sum::<f64>() / unit < 2.0 * n as f64 { penalty * 1e3 } else { 0.0 }
        };
        let best: Vec<f64> =
            (0..n).map(|i| unit * (2.0 + i as f64 - 0.5 * (n - 1) as f64) + 1e-9 * unit).collect();
        let report = minimize_function(walled, &vec![9.0 * unit; n]).unwrap();
        let is_followed = report.converged() && report.value < walled(&best) + 1e-4;
        assert!(is_followed || matches!(report.stop, Stop::Blocked { .. }), "{report}");
    }
}

#[test]
fn a_kink_on_a_bound_is_seen_from_the_inside() {
    // As NumPy's sign does, the gradient gives the kink no slope at 0.
    let lasso = Expectation::deterministic_with_gradient(2, |x, gradient| {
        gradient.copy_from_slice(&[x[0] - 1.0 + 2.0 * f64::from(x[0] > 0.0), x[1] - 3.0]);
        0.5 * (x[0] - 1.0).powi(2) + 2.0 * x[0].abs() + 0.5 * (x[1] - 3.0).powi(2)
    });
    let report =
        minimize_with(&lasso, &[4.0, 0.0], Options::default().within(FeasibleSet::nonnegative()))
            .unwrap();
    assert!(report.converged() && saa_linalg::distance(&report.x, &[0.0, 3.0]) < 1e-4, "{report}");
}
