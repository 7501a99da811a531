//! Intervals and gap bounds against closed forms: each must hold, or say that it may not.

use saa_solvers::quality::{Doubt, objective_interval, optimality_gap, solve_to_gap};
use saa_solvers::{
    Batch, Constraint, Draw, Error, Expectation, Failure, FeasibleSet, Options, Problem, Purpose,
    Sampling, Shape, Stop, minimize_with,
};
use std::f64::consts::E;
use std::time::Duration;

fn one_thread() -> Options {
    Options::default().threads(1)
}

fn nonnegative() -> Options {
    one_thread().within(FeasibleSet::nonnegative())
}

fn happens(draw: &mut Draw, probability: f64) -> f64 {
    f64::from(draw.uniform() < probability)
}

fn pareto(draw: &mut Draw, index: f64) -> f64 {
    draw.uniform().powf(-1.0 / index)
}

fn student(draw: &mut Draw, freedom: usize) -> f64 {
    let squares: f64 = (0..freedom).map(|_| draw.normal().powi(2)).sum();
    draw.normal() / (squares / freedom as f64).sqrt()
}

/// A function of the means of two outputs.
struct Composite {
    means: Expectation<'static>,
    combine: fn(f64, f64) -> f64,
}

impl Problem for Composite {
    fn shape(&self) -> Shape {
        self.means.shape()
    }

    fn evaluate(
        &self,
        batch: &Batch,
        values: &mut [f64],
        _: Option<&mut [f64]>,
    ) -> Result<(), Failure> {
        self.means.evaluate(batch, values, None)
    }

    fn combine(&self, _: &[f64], _: f64, means: &[f64]) -> f64 {
        (self.combine)(means[0], means[1])
    }
}

/// A random objective with a known value.
struct Family {
    name: String,
    truth: f64,
    problem: Box<dyn Fn(u64, Sampling) -> Box<dyn Problem>>,
}

fn mean_of(
    name: &str,
    truth: f64,
    value: impl Fn(&mut Draw) -> f64 + Copy + Send + Sync + 'static,
) -> Family {
    let problem = move |seed, sampling| -> Box<dyn Problem> {
        let problem = Expectation::over_draws(1, 1, move |_, draw| value(draw));
        Box::new(problem.seed(seed).sampling(sampling))
    };
    Family { name: name.into(), truth, problem: Box::new(problem) }
}

/// `combine(E ξ, E ξ²)` for a normal ξ with this mean and a variance of 1.
fn of_moments(name: &str, mean: f64, combine: fn(f64, f64) -> f64) -> Family {
    let problem = move |seed, sampling| -> Box<dyn Problem> {
        let means =
            Expectation::with_shape(Shape::new(1, 1).with_outputs(2), move |_, draw, out, _| {
                out[0] = mean + draw.normal();
                out[1] = out[0] * out[0];
                Ok(())
            });
        Box::new(Composite { means: means.seed(seed).sampling(sampling), combine })
    };
    Family {
        name: name.into(),
        truth: combine(mean, mean * mean + 1.0),
        problem: Box::new(problem),
    }
}

fn well_behaved() -> Vec<Family> {
    vec![
        mean_of("normal", 0.0, Draw::normal),
        mean_of("tiny uniform", 0.5e-100, |draw| 1e-100 * draw.uniform()),
        mean_of("exponential", 1.0, Draw::exponential),
        mean_of("squared normal", 1.0, |draw| draw.normal().powi(2)),
        mean_of("coin 0.3", 0.3, |draw| happens(draw, 0.3)),
        mean_of("die", 2.5, |draw| draw.index(6) as f64),
        mean_of("Student 5", 0.0, |draw| student(draw, 5)),
        mean_of("product of 4", 0.0625, |draw| (0..4).map(|_| draw.uniform()).product()),
        of_moments("Sharpe ratio", 0.5, |first, second| first / (second - first * first).sqrt()),
        of_moments("deviation beside 30", 30.0, |first, second| (second - first * first).sqrt()),
    ]
}

fn troublesome() -> Vec<Family> {
    let mut families = vec![
        mean_of("lognormal 1", E.sqrt(), |draw| draw.normal().exp()),
        mean_of("lognormal 2", E * E, |draw| (2.0 * draw.normal()).exp()),
        mean_of("lognormal 3", E.powf(4.5), |draw| (3.0 * draw.normal()).exp()),
        of_moments("squared mean near 0", 0.03, |first, _| first * first),
        of_moments("ratio near a pole", 0.05, |first, second| second / first),
        of_moments("mean at a kink", 0.01, |first, _| first.max(0.0)),
    ];
    for index in [1.2, 1.5, 2.1, 3.0] {
        let truth = index / (index - 1.0);
        families.push(mean_of(&format!("Pareto {index}"), truth, move |draw| pareto(draw, index)));
    }
    for freedom in [2, 3] {
        families
            .push(mean_of(&format!("Student {freedom}"), 0.0, move |draw| student(draw, freedom)));
    }
    families
}

/// A loss of 1/p that has probability p: alone, and hidden in noise.
fn rare(p: f64) -> [Family; 2] {
    [
        mean_of(&format!("rare {p:e}"), 1.0, move |draw| happens(draw, p) / p),
        mean_of(&format!("rare {p:e} in noise"), 1.0, move |draw| {
            happens(draw, p) / p + draw.normal()
        }),
    ]
}

/// Shares of the runs.
#[derive(Debug, Default)]
struct Rates {
    flagged: f64,
    missed: f64,
    missed_unflagged: f64,
}

fn rates(family: &Family, sampling: Sampling, options: &Options, runs: u64) -> Rates {
    let mut rates = Rates::default();
    for seed in 0..runs {
        let problem = (family.problem)(seed, sampling);
        let interval = objective_interval(&*problem, &[0.0], options.clone()).unwrap();
        let missed = !(interval.lower..=interval.upper).contains(&family.truth);
        rates.flagged += f64::from(interval.doubt.is_some()) / runs as f64;
        rates.missed += f64::from(missed) / runs as f64;
        rates.missed_unflagged += f64::from(missed && interval.doubt.is_none()) / runs as f64;
    }
    rates
}

/// A check of ten times the sample keeps the tests quick, and is the harder case.
fn with_short_check(samples: usize) -> Options {
    one_thread().samples(samples).budget(11 * samples as u64)
}

#[test]
fn well_behaved_intervals_cover_and_are_seldom_flagged() {
    for family in well_behaved() {
        let rates = rates(&family, Sampling::Independent, &with_short_check(200), 1000);
        let covers = (0.02..=0.08).contains(&rates.missed);
        assert!(covers && rates.flagged < 0.05, "{}: {rates:?}", family.name);
    }
}

#[test]
fn troublesome_intervals_cover_or_are_flagged() {
    for family in troublesome().into_iter().chain(rare(1e-2)).chain(rare(2e-3)) {
        for sampling in [Sampling::Independent, Sampling::Antithetic, Sampling::Sobol] {
            let missed =
                |runs| rates(&family, sampling, &with_short_check(256), runs).missed_unflagged;
            // 200 runs measure a rate to about two points, which only a low one can afford.
            assert!(missed(200) <= 0.05 || missed(3000) <= 0.08, "{} {sampling:?}", family.name);
        }
    }
}

#[test]
fn a_case_that_the_sample_never_shows_is_flagged() {
    for (p, samples) in [(1e-3, 100), (1e-4, 1000), (1e-5, 10_000)] {
        for family in rare(p) {
            let rates = rates(&family, Sampling::Independent, &one_thread().samples(samples), 4);
            assert!(rates.missed >= 0.5 && rates.flagged == 1.0, "{}: {rates:?}", family.name);
        }
    }
}

#[test]
fn a_budget_buys_the_full_check_and_a_time_limit_ends_it() {
    let [_, hidden] = rare(2e-6);
    let problem = (hidden.problem)(0, Sampling::Independent);
    let interval =
        objective_interval(&*problem, &[0.0], one_thread().samples(100).budget(1 << 30)).unwrap();
    assert!(
        matches!(interval.doubt, Some(Doubt::HeavyTail { .. }))
            && interval.checked_draws == 3_000_000
    );

    let slow_to_check = Expectation::with_shape(Shape::new(1, 100), |batch, draw, values, _| {
        if batch.purpose != Purpose::Validate {
            std::thread::sleep(Duration::from_millis(100));
        }
        values[0] = draw.normal();
        Ok(())
    });
    let options = one_thread().time_limit(Duration::from_secs(1));
    assert_eq!(
        objective_interval(&slow_to_check, &[0.0], options).unwrap().doubt,
        Some(Doubt::Unchecked)
    );
}

#[test]
fn a_long_sobol_sample_of_a_smooth_function_is_not_flagged() {
    let problem = (mean_of("", 0.0, Draw::normal).problem)(0, Sampling::Sobol);
    let interval = objective_interval(&*problem, &[0.0], one_thread().samples(1 << 19)).unwrap();
    assert!(interval.doubt.is_none() && interval.value.abs() < 1e-4, "{interval}");
}

#[test]
fn each_doubt_is_typed_and_printed() {
    let judge = |family: Family, options: Options| {
        objective_interval(&*(family.problem)(0, Sampling::Independent), &[0.0], options).unwrap()
    };
    let normal = || mean_of("", 0.0, Draw::normal);
    let [alone, in_noise] = rare(1e-4);
    let fails = mean_of("", 0.0, |draw| (draw.uniform() - 1e-3).ln());
    let cases = [
        (normal(), one_thread().samples(5), "few_observations"),
        (normal(), one_thread().samples(30).budget(30), "unchecked"),
        (alone, one_thread().samples(100).budget(100), "few_outcomes"),
        (mean_of("", 0.5, |draw| happens(draw, 0.5)), one_thread().samples(15), "few_outcomes"),
        (in_noise, one_thread().samples(1000), "heavy_tail"),
        (fails, one_thread().samples(50), "not_finite"),
        (of_moments("", 0.0, |first, _| first * first), one_thread().samples(1000), "nonlinear"),
    ];
    for (family, options, name) in cases {
        let interval = judge(family, options);
        let doubt = interval.doubt.expect(name);
        assert_eq!(doubt.name(), name);
        assert!(interval.to_string().ends_with(&format!("doubtful: {doubt}")), "{interval}");
    }
    let sound = judge(normal(), one_thread().samples(1000));
    assert_eq!((sound.doubt, sound.sample_size, sound.checked_draws), (None, 1000, 100_000));
    assert!(sound.to_string().ends_with("a case rarer than 3e-5 may be unseen"), "{sound}");
}

#[test]
fn an_interval_is_students_on_any_number_of_threads() {
    let problem = Expectation::over_draws(1, 20, |x, draw| x[0] + draw.normal());
    let values: Vec<f64> =
        (0..20).map(|i| 3.0 + Draw::new(0, Purpose::Validate, i).normal()).collect();
    let mean = values.iter().sum::<f64>() / 20.0;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 19.0;
    let interval = objective_interval(&problem, &[3.0], one_thread()).unwrap();
    assert!((interval.upper - mean - 2.093024 * (variance / 20.0).sqrt()).abs() < 1e-6);
    assert!(
        interval
            .to_string()
            .starts_with(&format!("{mean:.2} ± {:.2} at 95% ", interval.upper - mean))
    );
    let on = |threads| {
        objective_interval(
            &problem,
            &[3.0],
            Options::default().threads(threads).samples(20_000).budget(100_000),
        )
    };
    assert_eq!(on(1), on(3));
}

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

#[test]
#[ignore = "a survey of some minutes, which prints the table in docs/running.md"]
fn survey_intervals() {
    let runs = std::env::var("RUNS").map_or(1000, |runs| runs.parse().unwrap());
    let rare = [1e-2, 1e-3, 1e-4].into_iter().flat_map(rare);
    for family in well_behaved().into_iter().chain(troublesome()).chain(rare) {
        print!("{:22}", family.name);
        for (sampling, samples) in [
            (Sampling::Independent, 12),
            (Sampling::Independent, 40),
            (Sampling::Independent, 400),
            (Sampling::Antithetic, 256),
            (Sampling::Sobol, 256),
        ] {
            let Rates { flagged, missed, missed_unflagged } =
                rates(&family, sampling, &one_thread().samples(samples), runs);
            print!(
                " | {:3.0} {:5.1} {:4.1}",
                100.0 * flagged,
                100.0 * missed,
                100.0 * missed_unflagged
            );
        }
        println!();
    }
}

#[test]
#[ignore = "a survey, which prints figures in docs/running.md"]
fn survey_very_rare_cases() {
    let runs = std::env::var("RUNS").map_or(100, |runs| runs.parse().unwrap());
    for family in [1e-5, 1e-6].into_iter().flat_map(rare) {
        for (label, options) in
            [("no budget", one_thread()), ("budget", one_thread().budget(1 << 30))]
        {
            let rates = rates(&family, Sampling::Independent, &options.samples(1000), runs);
            println!("{:22} {label:10} {rates:?}", family.name);
        }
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
