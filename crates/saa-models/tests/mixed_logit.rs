//! Mixed logits against quadrature and against the truth that generated them.

use saa_core::{Draw, Purpose};
use saa_linalg::dot;
use saa_models::*;

/// Each situation's rows of two features, and its choice.
type Person = Vec<(Vec<f64>, usize)>;

/// Three alternatives with standard normal features. `tastes` maps two standard normals.
fn simulate(
    seed: u64,
    people: usize,
    situations: usize,
    tastes: impl Fn([f64; 2]) -> [f64; 2],
) -> Vec<Person> {
    let person = |number| {
        let mut draw = Draw::new(seed, Purpose::Auxiliary(9), number);
        let tastes = tastes([draw.normal(), draw.normal()]);
        let situation = |_| {
            let rows: Vec<f64> = (0..6).map(|_| draw.normal()).collect();
            let utilities: Vec<f64> =
                rows.chunks(2).map(|row| dot(row, &tastes) - draw.exponential().ln()).collect();
            (rows, (0..3).max_by(|&a, &b| utilities[a].total_cmp(&utilities[b])).unwrap())
        };
        (0..situations).map(situation).collect()
    };
    (0..people).map(person).collect()
}

fn data(panel: &[Person]) -> ChoiceData {
    let mut data = ChoiceData::new(2);
    for person in panel {
        data.add_person(person.iter().map(|(rows, chosen)| (&rows[..], *chosen))).unwrap();
    }
    data
}

fn both(second: Mixing) -> Choice {
    Choice::default().random(0, Mixing::Normal).random(1, second)
}

fn fit(choice: Choice, panel: &[Person]) -> Fit {
    choice.on(data(panel)).unwrap().fit(Options::default().threads(1)).unwrap()
}

/// A normal and a negative lognormal coefficient, from (m₁, m₂, s₁, s₂, ρ).
fn correlated_tastes(x: &[f64], z: [f64; 2]) -> [f64; 2] {
    let second = x[4] * z[0] + (1.0 - x[4] * x[4]).sqrt() * z[1];
    [x[0] + x[2] * z[0], -(x[1] + x[3] * second).exp()]
}

/// The likelihood of a person by the trapezoidal rule, which is exact for so smooth an integrand.
fn by_quadrature(person: &[(Vec<f64>, usize)], x: &[f64]) -> f64 {
    const STEP: f64 = 0.4;
    let nodes = || (-14..=14).map(|k| STEP * f64::from(k));
    let integrand = |z: [f64; 2]| {
        let tastes = correlated_tastes(x, z);
        let share = |(rows, chosen): &(Vec<f64>, usize)| {
            let own = dot(&rows[2 * chosen..][..2], &tastes);
            rows.chunks(2).map(|row| (dot(row, &tastes) - own).exp()).sum::<f64>().recip()
        };
        person.iter().map(share).product::<f64>() * (-0.5 * dot(&z, &z)).exp()
    };
    let sum: f64 = nodes().flat_map(|a| nodes().map(move |b| [a, b])).map(integrand).sum();
    sum * STEP * STEP / std::f64::consts::TAU
}

#[test]
fn a_correlated_fit_is_the_maximum_that_quadrature_finds_with_its_errors() {
    let truth = [0.8, -0.2, 1.0, 0.6, 0.5];
    let panel = simulate(0, 150, 8, |z| correlated_tastes(&truth, z));
    let choice = both(Mixing::NegativeLognormal).correlated(&[0, 1]);
    let found = fit(choice.clone(), &panel);
    assert!(found.converged() && found.notes.is_empty(), "{found:?}");
    assert_eq!(found.names, ["x1", "x2", "sd.x1", "sd.x2", "corr.x1.x2"]);

    // Each person's log-likelihood after a move, in standard errors, of two coefficients.
    const MOVE: f64 = 0.05;
    let moved = |i: usize, a: f64, j: usize, b: f64| -> Vec<f64> {
        let mut x = found.coefficients.clone();
        x[i] += a * MOVE * found.standard_errors[i];
        x[j] += b * MOVE * found.standard_errors[j];
        panel.iter().map(|person| by_quadrature(person, &x).ln()).collect()
    };
    let total = |i, a, j, b| moved(i, a, j, b).iter().sum::<f64>();
    let here = total(0, 0.0, 0, 0.0);
    assert!((found.log_likelihood.unwrap() - here).abs() < 4.0 * found.simulation_error.unwrap());
    let axes: Vec<[Vec<f64>; 2]> =
        (0..5).map(|i| [1.0, -1.0].map(|a| moved(i, a, i, 0.0))).collect();
    let bend = |i: usize| axes[i].iter().flatten().sum::<f64>() - 2.0 * here;
    let mut hessian = vec![0.0; 25];
    for (i, j) in (0..5).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let joint = || total(i, 1.0, j, 1.0) + total(i, -1.0, j, -1.0) - 2.0 * here;
        let entry = if i == j { bend(i) } else { 0.5 * (joint() - bend(i) - bend(j)) };
        hessian[5 * i + j] = -entry / (MOVE * MOVE);
        hessian[5 * j + i] = hessian[5 * i + j];
    }
    let inverse = saa_linalg::Cholesky::new(&hessian, 5).unwrap().inverse();
    let robust = fit(choice.clone().errors(Errors::Robust), &panel);
    let fixed = fit(choice.draws(4000), &panel);
    assert!(fixed.notes.is_empty(), "{:?}", fixed.notes);
    for (i, row) in inverse.chunks(5).enumerate() {
        let influence = |person: usize| {
            (0..5)
                .map(|j| row[j] * (axes[j][0][person] - axes[j][1][person]) / (2.0 * MOVE))
                .sum::<f64>()
        };
        let influences: Vec<f64> = (0..panel.len()).map(influence).collect();
        let error = found.standard_errors[i];
        let miss = influences.iter().sum::<f64>().abs() * error;
        assert!(miss < 4.0 * found.simulation_errors[i] + 2e-3 * error, "{i}: {miss} {found:?}");
        assert!((row[i].sqrt() - 1.0).abs() < 0.02, "{i}: {}", row[i].sqrt());
        assert!(
            (saa_linalg::norm(&influences) * error / robust.standard_errors[i] - 1.0).abs() < 0.03
        );
        assert!((fixed.coefficients[i] - found.coefficients[i]).abs() < 0.1 * error);
        assert!((fixed.standard_errors[i] / error - 1.0).abs() < 0.03);
    }

    let model = both(Mixing::NegativeLognormal).correlated(&[0, 1]).on(data(&panel)).unwrap();
    let rows = &panel[0][0].0;
    let variables =
        Variables::new(vec![Variable::number("x1"), Variable::number("x2")], rows.clone());
    let table = ChoiceTable::new(variables.unwrap(), Category::from_labels([7, 7, 7]));
    for (k, share) in
        model.predictor(&found).unwrap().predict(&table).unwrap().into_iter().enumerate()
    {
        assert!((share - by_quadrature(&[(rows.clone(), k)], &found.coefficients)).abs() < 1e-3);
    }
}

#[test]
fn intervals_cover_the_truth_on_a_hundred_long_panels() {
    let truth = [1.0, -0.7, 2.0, 1.5];
    let mut covered = [0; 4];
    for seed in 0..100 {
        let panel =
            simulate(seed, 60, 60, |z| [truth[0] + truth[2] * z[0], truth[1] + truth[3] * z[1]]);
        let found = fit(both(Mixing::Normal).starts(1), &panel);
        assert!(found.converged(), "{found:?}");
        for (i, [lower, upper]) in found.intervals.iter().enumerate() {
            covered[i] += u32::from((*lower..*upper).contains(&truth[i]));
        }
    }
    println!("{covered:?}");
    // A count is binomial, with a deviation of 2.2, and their sum has one of 4.4.
    assert!(
        covered.iter().all(|&count| count >= 88)
            && (367..=393).contains(&covered.iter().sum::<u32>())
    );
}

#[test]
fn the_reported_simulation_error_is_the_spread_over_seeds() {
    let panel = simulate(1, 80, 6, |z| [1.0 + 1.5 * z[0], -1.0 + z[1]]);
    let model = both(Mixing::Normal).starts(1).on(data(&panel)).unwrap();
    let fits: Vec<Fit> =
        (0..40).map(|seed| model.fit(Options::default().threads(1).seed(seed)).unwrap()).collect();
    let mean = |of: &dyn Fn(&Fit) -> f64| fits.iter().map(of).sum::<f64>() / 40.0;
    let ratio = |value: &dyn Fn(&Fit) -> f64, error: &dyn Fn(&Fit) -> f64| {
        let centre = mean(value);
        (mean(&|fit| (value(fit) - centre).powi(2)) / mean(&|fit| error(fit).powi(2))).sqrt()
    };
    let mut ratios =
        vec![ratio(&|fit| fit.log_likelihood.unwrap(), &|fit| fit.simulation_error.unwrap())];
    ratios
        .extend((0..4).map(|i| ratio(&|fit| fit.coefficients[i], &|fit| fit.simulation_errors[i])));
    assert!(ratios.iter().all(|ratio| (0.65..1.4).contains(ratio)), "{ratios:?}");
}

#[test]
fn without_heterogeneity_or_with_an_outlier_the_fit_still_settles() {
    let mut panel = simulate(2, 200, 5, |z| [1.0, -1.0 + z[1]]);
    let clean = fit(both(Mixing::Normal), &panel);
    assert!(clean.converged() && clean.coefficients[2] < 0.4, "{clean:?}");
    // One more choice, so obvious that it says nothing.
    panel[0].push((vec![1e9, 0.0, 0.0, 0.0], 0));
    let choice = Choice::default().random(1, Mixing::Normal);
    for choice in [choice.clone(), choice.draws(200)] {
        let with = fit(choice.clone(), &panel);
        let without = fit(choice, &simulate(2, 200, 5, |z| [1.0, -1.0 + z[1]]));
        assert!(
            with.converged()
                && saa_linalg::distance(&with.coefficients, &without.coefficients) < 0.01,
            "{with:?}"
        );
    }
}

#[test]
fn a_lognormal_of_the_wrong_sign_is_named() {
    let panel = simulate(3, 100, 8, |z| [0.5 + z[0], -(0.3 * z[1]).exp()]);
    for choice in [both(Mixing::Lognormal), both(Mixing::Lognormal).draws(100)] {
        let wrong = fit(choice, &panel);
        assert!(!wrong.converged() && wrong.findings.contains(&Finding::WrongSign(1)), "{wrong:?}");
        assert!(
            wrong
                .notes
                .iter()
                .any(|note| note.contains("`x2`") && note.contains("negative-lognormal"))
        );
    }
    let right = fit(both(Mixing::NegativeLognormal), &panel);
    assert!(right.converged() && right.coefficients[1].abs() < 3.0 * right.standard_errors[1]);
}

#[test]
fn choices_that_a_feature_decides_have_no_estimates() {
    for choice in [Choice::default(), both(Mixing::Normal)] {
        let found = fit(choice, &simulate(4, 30, 4, |_| [1e9, 0.0]));
        assert!(!found.converged() && found.separating_direction.unwrap()[0] == 1.0);
    }
    // Each person is sure of their own mind, but they differ.
    let panel = simulate(4, 30, 10, |z| [1e9 * z[0], 0.0]);
    let found = fit(Choice::default().random(0, Mixing::Normal), &panel);
    assert!(!found.converged(), "{found:?}");
}

#[test]
fn a_weight_of_two_is_the_person_twice() {
    let panel = simulate(5, 60, 6, |z| [1.0 + z[0], -1.0]);
    let rows = || {
        panel
            .iter()
            .flatten()
            .flat_map(|(rows, chosen)| (0..3).map(move |k| (&rows[2 * k..][..2], k == *chosen)))
    };
    let numbers = rows().flat_map(|(row, _)| row).copied().collect();
    let variables =
        Variables::new(vec![Variable::number("x1"), Variable::number("x2")], numbers).unwrap();
    let table = ChoiceTable::new(variables, Category::from_labels((0..1080).map(|row| row / 3)))
        .people(Category::from_labels((0..1080).map(|row| row / 18)))
        .weights((0..1080).map(|row| if row < 20 * 18 { 2.0 } else { 1.0 }).collect());
    let chosen: Vec<f64> = rows().map(|(_, chosen)| f64::from(chosen)).collect();
    let choice = Choice::default().random(0, Mixing::Normal);
    let weighted = choice
        .clone()
        .on(table.into_data(&chosen).unwrap())
        .unwrap()
        .fit(Options::default())
        .unwrap();
    let repeated = fit(choice, &[&panel[..], &panel[..20]].concat());
    assert!((weighted.log_likelihood.unwrap() - repeated.log_likelihood.unwrap()).abs() < 0.2);
    for i in 0..3 {
        assert!(
            (weighted.coefficients[i] - repeated.coefficients[i]).abs()
                < 0.1 * repeated.standard_errors[i]
        );
        assert!((weighted.standard_errors[i] / repeated.standard_errors[i] - 1.0).abs() < 0.01);
    }
}

#[test]
fn a_deviation_of_zero_is_left_where_it_is_only_a_saddle() {
    let options = Options::default().threads(1);
    let mut trapped = 0;
    for seed in 0..8 {
        let panel = simulate(seed, 150, 10, |z| [1.0 + 0.8 * z[0], -1.0 + 0.8 * z[1]]);
        let model = || both(Mixing::Normal).draws(100).starts(1).on(data(&panel)).unwrap();
        let usual = model().fit(options.clone()).unwrap();
        // The first run is made to end on the bound, as one that overshoots can.
        let mut on_bound = usual.report.x.clone();
        on_bound[2] = 0.0;
        let mut is_first = true;
        let own = model();
        let found = own.fit_with(options.clone(), |solver, _| {
            if !std::mem::take(&mut is_first) {
                return Ok(solver.solve());
            }
            let set =
                saa_core::FeasibleSet::bounds(&[f64::MIN, f64::MIN, 0.0, 0.0], &[f64::MAX; 4]);
            let method = QuasiNewton::default().full_sample();
            let options = options.clone().within(set).tolerance(1e-8).scales(&[1.0; 4]);
            let end = saa_core::Solver::new(&own, &on_bound, method, options)?.solve();
            trapped += usize::from(end.converged() && end.x[2] == 0.0);
            Ok(end)
        });
        let found = found.unwrap();
        assert!(
            found.converged() && (found.report.value - usual.report.value).abs() < 1e-9,
            "{seed}"
        );
    }
    assert!(trapped > 0);
}
