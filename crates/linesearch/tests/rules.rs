//! The rules against their formulas, and the ends of a search.

use linesearch::{Acceptance, Backtracking, Probe, Rule, Trial};

#[test]
fn published_rules_follow_their_formulas() {
    let values: Vec<f64> = (0..30).map(|k| 40.0 / (k + 1) as f64 + (k as f64).sin()).collect();
    let mut rules = Rule::published();
    let (mut c, mut q, mut slack) = (values[0], 1.0, values[0]);
    for (k, &f) in values.iter().enumerate() {
        let resampled = k % 4 == 3;
        if k > 0 {
            c = (0.85 * q * c + f) / (0.85 * q + 1.0);
            q = 0.85 * q + 1.0;
            slack = if resampled { slack } else { values[0] * (k as f64).powf(-1.1) };
        }
        let largest = values[k.saturating_sub(9)..=k].iter().copied().fold(f, f64::max);
        let (linear, quadratic, average) = (1e-4 * 0.5 * 3.0, 0.25 * 3.0 - slack, c.max(f));
        let references = [f, f, average, largest, largest, average];
        let decreases = [linear, quadratic, quadratic, linear, quadratic, linear];
        for (i, rule) in rules.iter_mut().enumerate() {
            rule.begin(f, resampled);
            let expected = references[i] - decreases[i];
            assert!((rule.ceiling(&Trial::new(0.5, -3.0)) - expected).abs() < 1e-12, "B{}", i + 1);
        }
    }
}

#[test]
fn interpolation_finds_the_minimum_of_a_quadratic() {
    let f = |t: f64| (t - 0.2) * (t - 0.2);
    let step = Backtracking::default().interpolate().search(f(0.0), -0.4, |t| {
        Ok::<_, ()>(if f(t) < f(0.0) { Probe::Accepted } else { Probe::Refused(f(t)) })
    });
    assert!((step.unwrap().unwrap() - 0.2).abs() < 1e-15);
}

#[test]
fn a_search_through_nan_shrinks_and_ends_at_the_cap() {
    let mut steps = Vec::new();
    let found = Backtracking::default().interpolate().max_trials(3).search(0.0, -1.0, |t| {
        steps.push(t);
        Ok::<_, ()>(Probe::Refused(f64::NAN))
    });
    assert_eq!((found, steps), (Ok(None), vec![1.0, 0.1, 0.1 * 0.1]));
}
