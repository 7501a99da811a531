//! Intervals for the objective at a point.

use super::*;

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
