//! The quadratic programs against their optimality conditions.
#![cfg(feature = "faer")]

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use saa_linalg::{BoxQuadratic, ElasticQp, add_gram, add_scaled, dot, multiply};

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_box_solver_meets_the_optimality_conditions_at_any_rank(
        rows in prop::collection::vec(prop::array::uniform8(-1.0..1.0f64), 1..12),
        linear in prop::array::uniform8(-2.0..2.0f64),
    ) {
        let mut q = [0.0; 64];
        add_gram(&mut q, 8, 1.0, rows.as_flattened());
        let q: [f64; 64] = std::array::from_fn(|k| q[(k / 8).max(k % 8) * 8 + (k / 8).min(k % 8)]);
        let (mut z, mut curved) = ([0.0; 8], [0.0; 8]);
        let program = BoxQuadratic { quadratic: &q, linear: &linear, lower: &[0.0; 8], upper: &[1.5; 8] };
        prop_assert!(program.minimize(&mut z));
        multiply(&q, &z, &mut curved);
        for i in 0..8 {
            prop_assert!((z[i] - (z[i] - curved[i] - linear[i]).clamp(0.0, 1.5)).abs() < 1e-9);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    /// Constraints may be dependent, inconsistent or zero, and the guess is arbitrary.
    #[test]
    fn the_elastic_solver_meets_the_optimality_conditions(
        root in prop::array::uniform6(prop::array::uniform6(-1.0..1.0f64)),
        gradient in prop::array::uniform6(-2.0..2.0f64),
        ends in prop::array::uniform6(prop::sample::select(
            &[[0.0, 1.0], [-1.0, 0.0], [-0.3, 0.2], [0.5, 0.5], [f64::NEG_INFINITY, f64::INFINITY]][..],
        )),
        rows in prop::collection::vec(
            (prop::array::uniform6(-1..2i8), -1.0..1.0f64, any::<bool>(), 0.1..9.0f64, 0.0..2.0f64),
            0..9,
        ),
    ) {
        let entry = |i: usize, j: usize| dot(&root[i], &root[j]) + 0.1 * f64::from(i == j);
        let hessian: Vec<f64> = (0..36).map(|k| entry(k / 6, k % 6)).collect();
        let normals: Vec<f64> = rows.iter().flat_map(|row| row.0.map(f64::from)).collect();
        let equalities: Vec<bool> = rows.iter().map(|row| row.2).collect();
        let values: Vec<f64> = rows.iter().map(|row| row.1).collect();
        let penalties: Vec<f64> = rows.iter().map(|row| row.3).collect();
        let guess: Vec<f64> = rows.iter().map(|row| row.4).collect();
        let [lower, upper] = [0, 1].map(|end| ends.map(|ends| ends[end]));
        let program = ElasticQp {
            hessian: &hessian, gradient: &gradient, lower: &lower, upper: &upper,
            normals: &normals, equalities: &equalities, guess: &guess,
        };
        let found = program.solver().unwrap().solve(&values, &penalties, &mut || true).unwrap();
        let mut slopes = [0.0; 6];
        multiply(&hessian, &found.step, &mut slopes);
        add_scaled(&mut slopes, 1.0, &gradient);
        for (k, (normal, &weight)) in normals.chunks(6).zip(&found.multipliers).enumerate() {
            add_scaled(&mut slopes, weight, normal);
            let least = if equalities[k] { -penalties[k] } else { 0.0 };
            let pushed = weight + values[k] + dot(normal, &found.step);
            prop_assert!((weight - pushed.clamp(least, penalties[k])).abs() < 1e-8);
        }
        for (i, step) in found.step.iter().enumerate() {
            prop_assert!((step - (step - slopes[i]).clamp(lower[i], upper[i])).abs() < 1e-8);
        }
    }
}
