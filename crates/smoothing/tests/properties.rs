//! Error bounds, derivatives and closed forms of every smoother.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use smoothing::Smoother::{self, *};

const ALL: [Smoother; 5] = [Uniform, Logistic, Normal, Chks, LogBarrier];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn errors_are_bounded_at_every_scale(sign in -1.0..1.0f64, size in -300..308, small in -320..3) {
        let (t, mu) = (sign * 10f64.powi(size), 10f64.powi(small));
        for smoother in ALL {
            let bound = smoother.error_bound(mu) + 4.0 * f64::EPSILON * t.abs();
            let (plus, abs, min) = (smoother.plus(t, mu), smoother.abs(t, mu), smoother.min(t, -t, mu));
            prop_assert!((0.0..=bound).contains(&(plus.value - t.max(0.0))));
            prop_assert!((0.0..=2.0 * bound).contains(&(abs.value - t.abs())));
            prop_assert!((0.0..=bound).contains(&(-t.abs() - min.value)));
            prop_assert!((0.0..=1.0).contains(&plus.slope) && plus.curvature >= 0.0);
        }
    }

    #[test]
    fn derivatives_match_differences(t in -3.0..3.0f64, mu in 0.1..2.0f64) {
        let h = 1e-6;
        for s in ALL {
            let functions: [&dyn Fn(f64) -> _; 3] =
                [&|t| s.plus(t, mu), &|t| s.abs(t, mu), &|t| s.min(t, 0.4, mu)];
            for f in functions {
                let (left, mid, right) = (f(t - h), f(t), f(t + h));
                prop_assert!(((right.value - left.value) / (2.0 * h) - mid.slope).abs() < 1e-7);
                prop_assert!(((right.slope - left.slope) / (2.0 * h) - mid.curvature).abs() < 1e-6);
            }
        }
    }
}

#[test]
fn values_are_the_convolutions_that_define_them() {
    type Density = fn(f64) -> f64;
    let densities: [(Smoother, Density); 3] = [
        (Uniform, |s| f64::from(s.abs() < 0.5)),
        (Logistic, |s| 0.25 / (s / 2.0).cosh().powi(2)),
        (Normal, |s| (-s * s / 2.0).exp() / std::f64::consts::TAU.sqrt()),
    ];
    for t in [-1.0, -0.1, 0.0, 0.2, 2.0f64] {
        for (smoother, density) in densities {
            let nodes = (-40_000..40_000).map(|k| (k as f64 + 0.5) * 1e-3);
            let integral: f64 = nodes.map(|s| (t - 0.7 * s).max(0.0) * density(s) * 1e-3).sum();
            assert!((smoother.plus(t, 0.7).value - integral).abs() < 1e-6);
        }
        assert!((Chks.plus(t, 0.7).value - (t + (t * t + 1.96).sqrt()) / 2.0).abs() < 1e-15);
        let y = LogBarrier.plus(t, 0.7).value;
        assert!((y - t - 0.7 / y).abs() < 1e-15);
    }
}

#[test]
fn no_smoothing_is_exact_and_nan_is_kept() {
    for s in ALL {
        assert_eq!((s.plus(0.0, 0.0).slope, s.min(1.0, 2.0, 0.0).value), (0.5, 1.0));
        let nan = f64::NAN;
        let results =
            [s.plus(nan, 1.0), s.abs(nan, 1.0), s.min(nan, 1.0, 1.0), s.min(1.0, nan, 1.0)];
        assert!(results.iter().all(|r| r.value.is_nan()));
    }
}

#[test]
fn the_branchless_tail_is_that_of_chks() {
    for smoothing in [1e-60, 1e-8, 1.0, 1e60] {
        for distance in [0.0, 0.3, 7.0, 1e9].map(|widths| widths * smoothing) {
            let fast = Smoother::chks_tail(distance, smoothing, f64::sqrt);
            let usual = Smoother::Chks.plus(-distance, smoothing);
            let pairs = [
                (fast.value, usual.value),
                (fast.slope, usual.slope),
                (fast.curvature, usual.curvature),
            ];
            assert!(pairs.iter().all(|(fast, usual)| (fast / usual - 1.0).abs() < 1e-14));
        }
    }
}
