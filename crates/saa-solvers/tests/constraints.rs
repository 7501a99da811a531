//! Constraints over rows, without samples, and on the simplex.

use saa_linalg::{distance, dot};
use saa_solvers::*;
use std::sync::{Arc, Mutex};

fn location(target: &[f64], samples: usize) -> Expectation<'_> {
    let problem =
        Expectation::over_draws_with_gradient(target.len(), samples, move |x, draw, gradient| {
            (0..x.len()).for_each(|i| gradient[i] = 2.0 * (x[i] - target[i] - draw.normal()));
            dot(gradient, gradient) / 4.0
        });
    problem.sampling(Sampling::Antithetic)
}

#[test]
fn constraints_without_samples_have_their_closed_form_multipliers() {
    // The nearest point to (3, 4, 1) in the unit cylinder with z ≥ 2, and a slack equality on w.
    let options = Options::default()
        .subject_to(Constraint::function(|x| x[0].hypot(x[1])).at_most(1.0))
        .subject_to(Constraint::linear(&[0.0, 0.0, 1.0, 0.0]).at_least(2.0))
        .subject_to(Constraint::linear(&[0.0, 0.0, 0.0, 2.0]).equal_to(1.0));
    let report = minimize_with(&location(&[3.0, 4.0, 1.0, 0.0], 1000), &[1.0; 4], options).unwrap();
    assert!(report.converged() && distance(&report.x, &[0.6, 0.8, 2.0, 0.5]) < 1e-7, "{report}");
    assert!(distance(&report.constraints.unwrap().multipliers, &[8.0, 2.0, -0.5]) < 1e-6);
}

#[test]
fn they_are_never_ignored_and_belong_to_a_checkpoint() {
    let problem = location(&[0.0; 2], 10);
    let with_level =
        |level| Options::default().subject_to(Constraint::linear(&[1.0, 1.0]).at_least(level));
    assert!(Solver::new(&problem, &[0.0; 2], QuasiNewton::default(), with_level(1.0)).is_err());
    let penalty = LineSearch::quadratic_penalty(vss_schedule::Full::new(10));
    assert!(Solver::new(&problem, &[0.0; 2], penalty, with_level(1.0)).is_err());
    let solver =
        |level| Solver::new(&problem, &[0.0; 2], Sqp::default(), with_level(level)).unwrap();
    let saved = solver(1.0).checkpoint("").unwrap();
    assert!(solver(1.0).resume(&saved, "").is_ok() && solver(2.0).resume(&saved, "").is_err());
    let short = Options::default().subject_to(Constraint::linear(&[1.0]));
    assert_eq!(minimize_with(&problem, &[0.0; 2], short).unwrap_err().argument, "constraint");
}

#[test]
fn the_simplex_goes_together_with_constraints() {
    let target = [0.9, 0.4, 0.2, -0.5];
    let values_only = Expectation::deterministic(4, |x| distance(x, &target).powi(2));
    for problem in [&location(&target, 400), &values_only] {
        let cap = Constraint::linear(&[1.0, 0.0, 0.0, 0.0]).at_most(0.5);
        let options = Options::default().within(FeasibleSet::simplex(1.0)).subject_to(cap);
        let report = minimize_with(problem, &[0.25; 4], options).unwrap();
        assert!(
            report.converged() && distance(&report.x, &[0.5, 0.35, 0.15, 0.0]) < 1e-7,
            "{report}"
        );
    }
}

#[test]
fn a_constraint_over_rows_holds_in_their_mean() {
    // The line of least squares, whose mean prediction on the first 100 rows must be 0.
    let rows: Vec<(f64, f64)> =
        (0..2000).map(|i| (f64::from(i) / 1000.0, f64::from(i % 7))).collect();
    let shape = Shape::new(2, 0).with_constraints(1, 0);
    let problem = Expectation::over_rows_with_shape(shape, &rows, |batch, &(t, y), values, _| {
        let fitted = batch.x[0] + batch.x[1] * t;
        values[0] = (fitted - y).powi(2);
        values[1] = if t < 0.1 { fitted } else { 0.0 };
        Ok(())
    });
    let pivot = 0.0495;
    let slope = rows.iter().map(|(t, y)| (t - pivot) * y).sum::<f64>()
        / rows.iter().map(|(t, _)| (t - pivot).powi(2)).sum::<f64>();
    let report = minimize(&problem, &[0.0; 2]).unwrap();
    assert!(report.converged() && distance(&report.x, &[-slope * pivot, slope]) < 1e-7, "{report}");
}

#[test]
fn a_feasible_point_is_found_for_a_constant_objective_even_where_the_gradient_vanishes() {
    let ring = Constraint::function(|x| dot(x, x)).equal_to(4.0);
    let constant = Expectation::deterministic(2, |_| 0.0);
    for start in [[0.0, 0.0], [5.0, 1.0]] {
        let report =
            minimize_with(&constant, &start, Options::default().subject_to(ring.clone())).unwrap();
        assert!(report.converged() && (dot(&report.x, &report.x) - 4.0).abs() < 1e-7, "{report}");
    }
}

#[test]
fn a_vector_is_evaluated_once_at_a_point_and_differenced_only_without_a_jacobian() {
    let target = [6.0, 8.0];
    for (has_gradient, has_jacobian) in [(true, true), (true, false), (false, true), (false, false)]
    {
        let visited = Arc::new(Mutex::new(Vec::new()));
        let log = Arc::clone(&visited);
        let ring = Constraint::vector(2, move |x, values| {
            log.lock().unwrap().push(x.to_vec());
            values.copy_from_slice(&[dot(x, x), x[0]]);
            Ok(())
        });
        let jacobian = |x: &[f64], rows: &mut [f64]| {
            rows.copy_from_slice(&[2.0 * x[0], 2.0 * x[1], 1.0, 0.0]);
            Ok(())
        };
        let ring = if has_jacobian { ring.with_jacobian(jacobian) } else { ring };
        let options =
            Options::default().subject_to(ring.between(&[1.0, f64::NEG_INFINITY], &[25.0, 9.0]));
        let values_only = Expectation::deterministic(2, |x| distance(x, &target).powi(2));
        let problem = if has_gradient { location(&target, 2) } else { values_only };
        let report = minimize_with(&problem, &[1.0; 2], options).unwrap();
        assert!(report.converged() && distance(&report.x, &[3.0, 4.0]) < 1e-7, "{report}");
        assert!(distance(&report.constraints.unwrap().multipliers, &[0.0, 1.0, 0.0]) < 1e-6);
        let visited = visited.lock().unwrap();
        if has_gradient && has_jacobian {
            assert!(visited.len() as u64 <= 2 * report.iterations + 1, "{}", visited.len());
            assert!((1..visited.len()).all(|k| !visited[..k].contains(&visited[k])));
        }
    }
}

#[test]
fn a_constraint_that_fails_or_is_not_finite_is_named() {
    let solve = |constraint: Constraint| {
        let options = Options::default().subject_to(Constraint::linear(&[1.0]).at_most(5.0));
        minimize_with(&location(&[0.0], 10), &[0.0], options.subject_to(constraint)).unwrap().stop
    };
    let logarithm = Constraint::function(|x| x[0].ln()).at_least(0.0);
    assert_eq!(solve(logarithm), Stop::ConstraintNotFinite { constraint: 1 });
    let broken = Constraint::vector(1, |_, _| Err(Failure::new("no licence")));
    assert_eq!(solve(broken), Stop::Failed(Failure::new("no licence")));
}

#[test]
fn equalities_that_meet_elsewhere_end_the_run() {
    for start in [0.9, 1.0, 1.3, 2.0, 4.5] {
        let options = Options::default()
            .subject_to(Constraint::function(|x| x[0].sin()))
            .subject_to(Constraint::function(|x| (2.0 * x[0]).sin()));
        let report =
            minimize_with(&Expectation::deterministic(1, |x| x[0] * x[0]), &[start], options)
                .unwrap();
        let is_right = match report.stop {
            Stop::Infeasible { .. } => report.x[0].cos().abs() < 1e-6,
            _ => report.converged() && report.x[0].sin().abs() < 1e-8,
        };
        assert!(is_right && report.iterations < 200, "{report}");
    }
}

#[test]
fn a_constraint_with_room_to_spare_holds_nothing() {
    // At the cusp (1, 0) there are no multipliers, and on the way there the constraint is nearly 0.
    let cusp = Constraint::function(|x| (1.0 - x[0]).powi(3) - x[1]).at_least(0.0);
    let options = Options::default().within(FeasibleSet::nonnegative()).subject_to(cusp);
    let problem = Expectation::deterministic(2, |x| distance(x, &[2.0, 0.0]).powi(2));
    let report = minimize_with(&problem, &[0.0; 2], options).unwrap();
    assert!((report.x[0] - 1.0).abs() < 1e-4 || !report.converged(), "{report}");
}
