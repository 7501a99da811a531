//! Solutions and certificates on problems whose answers are known.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use slcp::{Algorithm, Certificate, Options, Slcp, SparseMatrix};

fn solve(problem: &Slcp) -> (Vec<f64>, Certificate) {
    let solution = problem.solve(Options::default()).unwrap();
    assert!(solution.report.converged(), "{}", solution.report);
    (solution.report.x, solution.certificate)
}

#[test]
fn every_method_tells_a_solution_from_a_stationary_point() {
    use Algorithm::*;
    for algorithm in [Auto, VssBb, FullBb, SmoothingProjectedGradient] {
        for (m, q, x, residual) in [(1.0, -9.8, 9.8, 0.0), (-1.0, -1.0, 0.0, 1.0)] {
            let (problem, options) =
                (Slcp::dense(1, vec![m], vec![q]).unwrap(), Options::default().tolerance(1e-9));
            let report = problem.solver(&[1.0], algorithm, options.clone()).unwrap().solve();
            let certificate = problem.certify(&report.x, options).unwrap();
            assert!(
                report.converged() && (report.x[0] - x).abs() < 1e-8,
                "{algorithm:?}: {report}"
            );
            assert!(
                (certificate.residual - residual).abs() < 1e-8
                    && certificate.is_local_minimizer(1e-8)
            );
            assert_eq!(certificate.solved, residual == 0.0);
        }
    }
}

#[test]
fn a_kink_with_a_zero_mean_gradient_is_no_minimiser() {
    // min(x, 2 − x)² peaks at x = 1, with slopes ±2.
    let certificate =
        Slcp::dense(1, vec![-1.0], vec![2.0]).unwrap().certify(&[1.0], Options::default()).unwrap();
    assert_eq!(
        (certificate.differentiable, certificate.stationarity, certificate.descent),
        (false, 0.0, 2.0)
    );
    // A row equal to the unit vector has a tie but no kink.
    let smooth =
        Slcp::dense(1, vec![1.0], vec![0.0]).unwrap().certify(&[1.0], Options::default()).unwrap();
    assert!(smooth.differentiable);
}

#[test]
fn probabilities_weigh_the_compromise() {
    let problem = Slcp::dense(1, vec![1.0], vec![-1.0, -5.0])
        .unwrap()
        .with_probabilities(&[0.75, 0.25])
        .unwrap();
    let (x, certificate) = solve(&problem);
    assert!(
        (x[0] - 2.0).abs() < 1e-6
            && (certificate.objective - 3.0).abs() < 1e-9
            && !certificate.solved
    );
}

#[test]
fn a_large_sparse_obstacle_problem_is_solved() {
    let n = 3000;
    let entries = (0..n)
        .map(|i| (i, i, 2.01))
        .chain((1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]));
    let matrix = SparseMatrix::new(n, &entries.collect::<Vec<_>>()).unwrap();
    let load: Vec<f64> = (0..n).map(|i| (i as f64 / 40.0).sin()).collect();
    assert!(solve(&Slcp::sparse(vec![matrix], load).unwrap()).1.solved);
}

#[test]
fn a_singular_sparse_problem_without_a_solution_ends_unsolved() {
    let matrix =
        SparseMatrix::new(3, &[(0, 0, 1.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 1.0)]).unwrap();
    assert!(!solve(&Slcp::sparse(vec![matrix], vec![-1.0, -1.0, -1.0]).unwrap()).1.solved);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    /// Small integer matrices are often indefinite, singular and degenerate.
    #[test]
    fn a_planted_solution_is_never_missed(
        count in 1..4usize,
        entries in prop::collection::vec(-3..4i32, 3 * 36),
        slacks in prop::collection::vec(0..4i32, 3 * 6),
        planted in prop::array::uniform6(-3..4i32),
    ) {
        let x = planted.map(|x| f64::from(x.max(0)));
        let matrices: Vec<f64> = entries[..count * 36].iter().map(|&v| f64::from(v)).collect();
        let vectors: Vec<f64> = matrices.chunks(6).enumerate().map(|(r, row)| {
            let slack = if x[r % 6] > 0.0 { 0.0 } else { f64::from(slacks[r]) };
            slack - row.iter().zip(x).map(|(m, x)| m * x).sum::<f64>()
        }).collect();
        prop_assert!(solve(&Slcp::dense(6, matrices, vectors).unwrap()).1.solved);
    }
}
