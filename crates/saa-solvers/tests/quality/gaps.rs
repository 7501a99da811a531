//! Bounds on the optimality gap, and the certificates of `solve_to_gap`.

use super::*;

/// E[x + (100/p) 1{U < p} e⁻ˣ + noise ξ], which is least at ln 100.
fn insurance(p: f64, noise: f64, seed: u64) -> Expectation<'static> {
    let cost = move |x: &[f64], draw: &mut Draw, slope: &mut [f64]| {
        let claim = if draw.uniform() < p { 100.0 / p * (-x[0]).exp() } else { 0.0 };
        slope[0] = 1.0 - claim;
        x[0] + claim + if noise > 0.0 { noise * draw.normal() } else { 0.0 }
    };
    Expectation::over_draws_with_gradient(1, 1000, cost).seed(seed).convex()
}

fn insurance_gap(x: f64) -> f64 {
    x + 100.0 * (-x).exp() - 100f64.ln() - 1.0
}

#[test]
fn no_certificate_comes_from_samples_without_the_rare_case() {
    for seed in 0..3 {
        let cost = |x: &[f64], draw: &mut Draw| x[0] + 1e6 * happens(draw, 1e-4) * (-x[0]).exp();
        let problem = Expectation::over_draws(1, 1, cost).seed(seed).convex();
        let solution = solve_to_gap(&problem, &[1.0], 0.5, nonnegative()).unwrap();
        assert!(solution.reached && insurance_gap(solution.report.x[0]) <= 0.5, "{solution}");
    }
}

#[test]
fn a_budget_too_small_to_find_the_rare_case_gives_no_certificate() {
    for budget in [1000, 10_000, 100_000, 1_000_000] {
        let problem = insurance(1e-6, 0.0, budget);
        let solution = solve_to_gap(&problem, &[1.0], 0.5, nonnegative().budget(budget)).unwrap();
        assert!(!solution.reached && !solution.report.converged(), "{solution}");
        assert!(solution.report.work.samples <= budget);
    }
}

#[test]
fn a_gap_from_replications_without_the_rare_case_is_flagged() {
    for (seed, noise) in [(0, 0.0), (1, 1.0), (2, 1e9)] {
        let gap = optimality_gap(&insurance(1e-5, noise, seed), &[0.0], 10, nonnegative()).unwrap();
        let flagged = gap.doubt == Some(Doubt::MissedDraws) && gap.heuristic;
        assert!(flagged || gap.bound >= insurance_gap(0.0), "{gap}");
        assert_eq!(flagged, gap.to_string().contains("doubtful"));
    }
}

#[test]
fn a_rare_case_is_found_that_costs_nothing_at_the_point_itself() {
    // At (0, 0) every draw has the same second term, yet the best x₂ is 10⁻⁶ and gains 1.
    let problem = Expectation::over_draws(2, 200, |x, draw| {
        let x2 = 1e6 * x[1];
        (x[0] - draw.normal()).powi(2) + x2 * x2 - 2e4 * happens(draw, 1e-4) * x2
    });
    for seed in 0..5 {
        let gap = optimality_gap(&problem, &[0.0; 2], 10, one_thread().seed(seed)).unwrap();
        assert!(gap.doubt == Some(Doubt::MissedDraws) || gap.bound >= 1.0, "{gap}");
    }
}

#[test]
fn an_unbounded_replication_raises_the_sample() {
    for seed in 0..3 {
        let cost = |x: &[f64], draw: &mut Draw| -x[0] + 50.0 * x[0] * x[0] * happens(draw, 0.01);
        let problem = Expectation::over_draws(1, 20, cost).seed(seed).convex();
        let gap = optimality_gap(&problem, &[0.0], 10, one_thread()).unwrap();
        assert!(gap.sample_size > 20 && gap.bound >= 0.45, "{gap:?}");
        let solution = solve_to_gap(&problem, &[0.0], 0.05, one_thread()).unwrap();
        assert!(
            solution.reached && 0.5 * (solution.report.x[0] - 1.0).powi(2) <= 0.05,
            "{solution}"
        );
    }
}

#[test]
fn a_problem_that_is_unbounded_on_a_full_check_is_called_so() {
    let problem = Expectation::over_draws(1, 16, |x, draw| -x[0] * draw.uniform());
    let options = one_thread().budget(50_000_000);
    assert!(matches!(
        optimality_gap(&problem, &[0.0], 10, options.clone()),
        Err(Stop::Unbounded { .. })
    ));
    let solution = solve_to_gap(&problem, &[0.0], 0.1, options).unwrap();
    assert!(
        !solution.reached && matches!(solution.report.stop, Stop::Unbounded { .. }),
        "{solution}"
    );
}

#[test]
fn a_solution_outside_the_true_domain_raises_the_sample() {
    let loss = |x: f64, p: f64| -p * (1.0 - 0.5 * x).ln() - (1.0 - p) * (1.0 + 0.03 * x).ln();
    for (seed, p) in [(0, 0.02), (1, 0.02), (2, 0.002), (3, 0.002)] {
        let problem = Expectation::over_draws(1, 1, move |x, draw| {
            -(1.0 + x[0] * if draw.uniform() < p { -0.5 } else { 0.03 }).ln()
        });
        let options = one_thread().within(FeasibleSet::bounds(&[0.0], &[10.0])).budget(5_000_000);
        let solution = solve_to_gap(&problem.seed(seed), &[0.0], 5e-3, options).unwrap();
        let best = (0.03 * (1.0 - p) - 0.5 * p) / 0.015;
        assert!(
            solution.reached && loss(solution.report.x[0], p) - loss(best, p) <= 5e-3,
            "{solution}"
        );
    }
}

#[test]
fn a_start_outside_the_domain_and_a_time_limit_are_verdicts() {
    let problem = Expectation::over_draws(1, 100, |x, draw| x[0] * draw.exponential() - x[0].ln());
    let outside = solve_to_gap(&problem, &[-1.0], 0.1, one_thread()).unwrap();
    assert!(
        matches!(outside.report.stop, Stop::NotFinite { .. })
            && outside.report.work.samples < 10_000
    );
    let refusal = optimality_gap(&problem, &[-1.0], 10, one_thread());
    assert!(matches!(refusal, Err(Stop::NotFinite { .. })));
    let late =
        solve_to_gap(&problem, &[5.0], 1e-12, one_thread().time_limit(Duration::ZERO)).unwrap();
    assert_eq!(late.report.stop, Stop::TimeLimit { seconds: 0.0 });
}

/// E (x₁/a − ξ₁)² + (x₂/b − 3 − ξ₂)², times `factor`.
fn in_units([a, b]: [f64; 2], factor: f64) -> Expectation<'static> {
    let cost = move |x: &[f64], draw: &mut Draw| {
        factor * ((x[0] / a - draw.normal()).powi(2) + (x[1] / b - 3.0 - draw.normal()).powi(2))
    };
    Expectation::over_draws(2, 200, cost).convex()
}

#[test]
fn the_gap_does_not_depend_on_units() {
    let gap = |units: [f64; 2], factor| {
        optimality_gap(&in_units(units, factor), &units, 10, one_thread()).unwrap()
    };
    let plain = gap([1.0; 2], 1.0);
    assert!((5.0..5.5).contains(&plain.bound) && !plain.heuristic, "{plain}");
    for (units, factor) in
        [([1e-5, 1e5], 1.0), ([1e9, 1e-9], 1e9), ([1e-9, 1e-9], 1e-9), ([1e9, 1.0], 1e-9)]
    {
        let scaled = gap(units, factor);
        assert!(
            (scaled.bound / factor / plain.bound - 1.0).abs() < 1e-6 && !scaled.heuristic,
            "{scaled}"
        );
    }
}

#[test]
fn a_loose_tolerance_does_not_shrink_the_gap() {
    let problem = in_units([1.0; 2], 1e-4);
    let options = one_thread().tolerance(1e-2);
    let x = minimize_with(&problem, &[1.0; 2], options.clone()).unwrap().x;
    let truth = 1e-4 * (x[0].powi(2) + (x[1] - 3.0).powi(2));
    assert!(
        truth > 1e-4 && optimality_gap(&problem, &x, 10, options).unwrap().bound > 0.95 * truth
    );
}

#[test]
fn an_infeasible_point_is_refused_in_any_units() {
    let problem = in_units([1e-12, 1e9], 1.0);
    let boxed = one_thread().within(FeasibleSet::bounds(&[1e-12, 0.0], &[2e-12, 1e10]));
    let constrained = one_thread().subject_to(Constraint::linear(&[1.0, 0.0]).at_least(1e-12));
    for options in [boxed, constrained] {
        let refusal = optimality_gap(&problem, &[0.0, 3e9], 10, options).unwrap_err();
        assert_eq!(Error::from(refusal).argument, "x");
    }
}

type Cost = dyn Fn(f64, &mut Draw) -> f64 + Send + Sync;

/// A convex problem in one variable, with its true gap.
struct Bounded {
    name: String,
    cost: Box<Cost>,
    gap: Box<dyn Fn(f64) -> f64>,
    accuracy: f64,
}

/// E x² − 2xξ for the ξ of this mean.
fn location(
    name: &str,
    mean: f64,
    accuracy: f64,
    value: impl Fn(&mut Draw) -> f64 + Send + Sync + 'static,
) -> Bounded {
    let cost = Box::new(move |x: f64, draw: &mut Draw| x * (x - 2.0 * value(draw)));
    Bounded { name: name.into(), cost, gap: Box::new(move |x| (x - mean).powi(2)), accuracy }
}

fn bounded_problems() -> Vec<Bounded> {
    let mut problems = vec![
        location("normal", 1.0, 0.01, |draw| 1.0 + draw.normal()),
        location("exponential", 1.0, 0.01, Draw::exponential),
        location("coin", 0.3, 0.01, |draw| happens(draw, 0.3)),
        location("lognormal 2", E * E, 2.0, |draw| (2.0 * draw.normal()).exp()),
        location("Pareto 1.5", 3.0, 0.5, |draw| pareto(draw, 1.5)),
        location("Student 3", 1.0, 0.05, |draw| 1.0 + student(draw, 3)),
        Bounded {
            name: "newsvendor".into(),
            cost: Box::new(|x, draw| x + 10.0 * (draw.exponential() - x).max(0.0)),
            gap: Box::new(|x| x + 10.0 * (-x).exp() - 10f64.ln() - 1.0),
            accuracy: 0.05,
        },
    ];
    for p in [1e-2, 1e-3, 1e-4] {
        let hidden = move |draw: &mut Draw| happens(draw, p) / p + draw.normal();
        problems.push(location(&format!("rare {p:e} in noise"), 1.0, 0.3, hidden));
        problems.push(Bounded {
            name: format!("insurance {p:e}"),
            cost: Box::new(move |x, draw| x + 100.0 / p * happens(draw, p) * (-x).exp()),
            gap: Box::new(insurance_gap),
            accuracy: 0.5,
        });
    }
    problems
}

#[test]
#[ignore = "a survey of some minutes, of bounds and certificates"]
fn survey_gaps() {
    let runs = std::env::var("RUNS").map_or(200, |runs| runs.parse().unwrap());
    for Bounded { name, cost, gap: true_gap, accuracy } in bounded_problems() {
        let mut bounds = Rates::default();
        let mut certified = 0;
        let mut wrongly = 0;
        for seed in 0..runs {
            let problem =
                Expectation::over_draws(1, 128, |x, draw| cost(x[0], draw)).seed(seed).convex();
            let x = minimize_with(&problem, &[1.0], nonnegative()).unwrap().x;
            let gap = optimality_gap(&problem, &x, 10, nonnegative()).unwrap();
            let missed = gap.bound < true_gap(x[0]);
            bounds.flagged += f64::from(gap.doubt.is_some());
            bounds.missed += f64::from(missed);
            bounds.missed_unflagged += f64::from(missed && gap.doubt.is_none());
            if seed % 10 == 0 {
                let solution =
                    solve_to_gap(&problem, &[1.0], accuracy, nonnegative().budget(100_000_000))
                        .unwrap();
                certified += u64::from(solution.reached);
                wrongly += u64::from(solution.reached && true_gap(solution.report.x[0]) > accuracy);
            }
        }
        println!(
            "{name:22} of {runs}: {bounds:?}; of a tenth: {certified} certified, {wrongly} wrongly"
        );
    }
}
