//! Invariants of every schedule, and the two-way rule on cases worked by hand.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vss_schedule::*;

fn number() -> impl Strategy<Value = f64> {
    prop_oneof![8 => 0.0..3.0, 1 => Just(0.0), 1 => Just(f64::NAN), 1 => Just(f64::INFINITY)]
}

/// A host with ε_δ = noise/√N, on which every sample sees the value fall from `before` to `after`.
fn host(noise: f64, before: f64, after: f64) -> impl FnMut(At, usize) -> Result<Statistics, ()> {
    move |at, n| {
        let value = if at == At::Before { before } else { after };
        Ok(Statistics::new(value, noise / (n as f64).sqrt()))
    }
}

fn check(mut schedule: impl Schedule, history: &[[f64; 4]], last: [f64; 2]) {
    let stalled = [last[0], last[1], 1.0, 1.0];
    for &[gain, noise, before, after] in history.iter().chain([&stalled; 100]) {
        let bound = schedule.lower_bound();
        let step = Step::new(gain).with_signal_to_noise(gain / noise);
        let size = schedule.next(step, &mut host(noise, before, after)).unwrap().sample_size;
        assert_eq!(size, schedule.sample_size());
        assert!([1, bound, schedule.lower_bound(), size, schedule.maximum()].is_sorted());
    }
    assert_eq!(schedule.sample_size(), schedule.maximum());
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn sizes_stay_ordered_and_reach_the_maximum_once_progress_stops(
        first in 0..50usize,
        maximum in 0..2000usize,
        history in prop::collection::vec([number(), number(), number(), number()], 0..40),
        last in [prop_oneof![Just(0.0), Just(f64::NAN)].boxed(), number().boxed()],
    ) {
        for variant in [TwoWay::new, TwoWay::complementarity, TwoWay::weighted] {
            check(variant(first, maximum), &history, last);
        }
        check(Full::new(maximum), &history, last);
        check(Geometric::new(first, maximum), &history, last);
        check(GradientNoise::new(first, maximum), &history, last);
    }
}

fn size_after(schedule: &mut TwoWay, gain: f64) -> usize {
    schedule.next(Step::new(gain), &mut host(2.0, 1.0, 0.999)).unwrap().sample_size
}

#[test]
fn the_candidate_balances_gain_and_noise_and_the_bound_ends_oscillation() {
    let mut schedule = TwoWay::new(4, 1000);
    assert_eq!([0.125, 0.25].map(|gain| size_after(&mut schedule, gain)), [64, 16]);
    assert_eq!(schedule.lower_bound(), 4);
    assert_eq!([0.125, 9.0, 0.01].map(|gain| size_after(&mut schedule, gain)), [64, 64, 1000]);
    assert_eq!(schedule.lower_bound(), 64);
    // With the weight, 4/N · 2/√N = 1/8 at N = 16.
    assert_eq!(size_after(&mut TwoWay::weighted(4, 1000), 0.125), 16);
}

#[test]
fn the_safeguard_refuses_a_ratio_of_zero_to_zero() {
    let mut schedule = TwoWay::new(4, 1000);
    size_after(&mut schedule, 0.125);
    let decision = schedule.next(Step::new(9.0), &mut host(2.0, 1.0, 1.0));
    assert_eq!(decision, Ok(Decision::new(64, Reason::Safeguard)));
}

#[test]
fn a_change_asks_in_proportion_to_its_size() {
    let (mut questions, mut inner) = (0, host(2.0, 1.0, 0.0));
    let mut counting = |at, n| {
        questions += 1;
        inner(at, n)
    };
    let step = Step::new(1.0 / 10_000_099.5f64.sqrt());
    let decision = TwoWay::new(10_000_000, 20_000_000).next(step, &mut counting).unwrap();
    assert_eq!(decision.sample_size, 10_000_100);
    assert!(questions <= 105);
}

#[test]
fn geometric_growth_is_exact() {
    let grown = [50, 90, 100].map(|n| Geometric::new(n, 1000).exhausted(0.0).sample_size);
    assert_eq!(grown, [55, 99, 110]);
}

#[cfg(feature = "serde")]
#[test]
fn a_stored_schedule_continues_as_the_original() {
    let mut schedule = TwoWay::new(4, 1000);
    assert_eq!([0.125, 0.25].map(|gain| size_after(&mut schedule, gain)), [64, 16]);
    let mut restored = serde_json::from_str(&serde_json::to_string(&schedule).unwrap()).unwrap();
    assert_eq!(size_after(&mut restored, 0.125), size_after(&mut schedule, 0.125));
    assert_eq!(restored, schedule);
}

#[test]
fn a_budgeted_schedule_quadruples_until_the_budget_or_the_sample_ends() {
    let sizes = |affordable: usize, maximum: usize| {
        let mut schedule = vss_schedule::Budgeted::new(3, maximum);
        schedule.afford(affordable);
        [(); 3].map(|()| schedule.exhausted(0.0).sample_size)
    };
    assert_eq!(sizes(usize::MAX, 100), [12, 48, 100]);
    // After 48 a step on 192 could not be afforded.
    assert_eq!(sizes(80, 1000)[..2], [12, 80]);
}
