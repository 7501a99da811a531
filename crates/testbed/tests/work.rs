//! The defaults' counts of evaluations. They may fall; a rise needs a reason.

use saa_linalg::distance;
use saa_solvers::{Options, QuasiNewton, Solver, minimize_with};
use slcp::Algorithm;
use testbed::*;

#[test]
fn the_large_problems_take_few_passes() {
    // Measured, with one pass to spare for another processor's rounding.
    let snapshot = [9.0, 9.7, 13.1, 9.2, 9.3];
    let (options, mut passes) = (Options::default().tolerance(1e-6), Vec::new());
    let mut product_by_default = 1.0;
    for case in large_problems(50_000, 0) {
        let [levels, full] =
            [QuasiNewton::default(), QuasiNewton::default().full_sample()].map(|method| {
                Solver::new(&*case.problem, &case.start, method, options.clone()).unwrap().solve()
            });
        assert!(
            levels.converged() && full.converged() && levels.work.samples < full.work.samples,
            "{}: {levels}\n{full}",
            case.name
        );
        passes.push(levels.work.passes());
        let by_default = minimize_with(&*case.problem, &case.start, Options::default()).unwrap();
        println!(
            "{}: {:.2} and {:.2} passes",
            case.name,
            levels.work.passes(),
            by_default.work.passes()
        );
        product_by_default *= by_default.work.passes();
        assert!(by_default.converged() && by_default.value <= levels.value + 1e-9, "{by_default}");
    }
    assert!(passes.iter().zip(snapshot).all(|(passes, most)| *passes <= most), "{passes:?}");
    assert!(product_by_default.powf(0.2) <= 10.0, "{product_by_default}");
}

#[test]
fn an_exact_complementarity_problem_takes_under_five_passes() {
    for sigma in [0.0, 10.0] {
        let passes = (0..10).map(|seed| {
            let instance = RandomSlcp::new(100, 40).sigma(sigma).generate(seed).unwrap();
            let problem = instance.clone().into_problem().unwrap();
            let report = problem
                .solver(&instance.start, Algorithm::Auto, Options::default().tolerance(1e-4))
                .unwrap()
                .solve();
            assert!(
                report.converged() && distance(&report.x, &instance.planted) <= 1e-8,
                "{report}"
            );
            report.work.passes()
        });
        assert!(passes.sum::<f64>() <= 50.0);
    }
}

#[test]
fn the_constrained_default_solves_the_140_instances() {
    let solved = (0..10).flat_map(|seed| hock_schittkowski(2000, 1.0, seed)).filter(|case| {
        let report = minimize_with(
            &*case.problem,
            &case.start,
            Options::default().tolerance(1e-6).budget(2000 * 500),
        )
        .unwrap();
        report.converged()
            && kkt_residual(&*case.problem, &report.x, &report.constraints.unwrap().multipliers)
                <= 1e-6
    });
    assert_eq!(solved.count(), 140);
}
