//! Saving and resuming, and the stored examples of the format.

use super::*;
use slcp::{Algorithm, Slcp};
use std::path::PathBuf;
use testbed::{RandomSlcp, hock_schittkowski};

/// Calls `visit` with a name and a way to start that run, for every method.
fn for_each_run(mut visit: impl for<'a> FnMut(&str, &dyn Fn() -> Box<dyn Driven + 'a>)) {
    let (plain, constrained) = (rosenbrock(40), hock_schittkowski(40, 0.3, 0).swap_remove(13));
    for name in every_method() {
        visit(name, &|| make(name, &plain, &[0.2, 2.0], options(name).max_iterations(60)).unwrap());
    }
    for name in ["sqp", "penalty"] {
        visit(&format!("{name}-constrained"), &|| {
            make(name, &*constrained.problem, &constrained.start, options(name).max_iterations(60))
                .unwrap()
        });
    }
    let problem: Slcp =
        RandomSlcp::new(20, 4).beta(5.0).generate(0).unwrap().into_problem().unwrap();
    for algorithm in [
        Algorithm::Auto,
        Algorithm::VssBb,
        Algorithm::FullBb,
        Algorithm::SmoothingProjectedGradient,
    ] {
        visit(&format!("slcp-{algorithm:?}").to_lowercase(), &|| {
            Box::new(problem.solver(&[5.0; 4], algorithm, Options::default()).unwrap())
        });
    }
}

fn fixture(version: u32, name: &str) -> PathBuf {
    let folder = format!("tests/contract/version-{version}");
    [env!("CARGO_MANIFEST_DIR"), &folder, &format!("{name}.checkpoint")].iter().collect()
}

#[test]
fn a_run_resumed_at_any_iteration_ends_with_the_same_bits() {
    for_each_run(|name, start| {
        let whole = start().finish();
        for iteration in 0..=whole.iterations {
            let (mut first, mut second) = (start(), start());
            first.run_to(iteration);
            second.load(&first.save()).unwrap();
            assert_eq!(bits(&second.finish()), bits(&whole), "{name} from iteration {iteration}");
        }
    });
}

#[test]
fn stored_checkpoints_of_version_1_open_and_continue() {
    open_and_continue(1);
}

#[test]
fn so_do_those_of_version_2() {
    open_and_continue(2);
}

#[test]
fn so_do_those_of_version_3() {
    open_and_continue(3);
}

fn open_and_continue(version: u32) {
    for_each_run(|name, start| {
        if version == 1 && name == "own-method" {
            return;
        }
        let mut solver = start();
        solver.load(&std::fs::read(fixture(version, name)).unwrap()).unwrap();
        let (next, end) = (solver.run_to(6), solver.finish());
        assert!(
            next.iterations == 6 && next.value.is_finite() && end.iterations > 6,
            "{name}: {next}"
        );
        assert!(end.converged() || end.stop == Stop::Iterations { limit: 60 }, "{name}: {end}");
    });
}

#[test]
#[ignore = "adds the examples of new methods; existing ones must never change"]
fn store_missing_checkpoints() {
    for_each_run(|name, start| {
        let mut solver = start();
        assert_eq!(solver.run_to(5).stop, Stop::Observer);
        let path = fixture(3, name);
        if !path.exists() {
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, solver.save()).unwrap();
        }
    });
}

#[test]
fn foreign_damaged_and_newer_checkpoints_are_refused() {
    use CheckpointError::*;
    let (problem, reseeded, larger) = (rosenbrock(40), rosenbrock(40).seed(1), rosenbrock(41));
    let start = |name, problem| make(name, problem, &[0.2, 2.0], Options::default()).unwrap();
    let mut solver = start("quasi-newton", &problem);
    solver.run_to(4);
    let saved = solver.save();
    assert_eq!(start("quasi-newton", &reseeded).load(&saved), Err(Mismatch("objective")));
    assert_eq!(start("quasi-newton", &larger).load(&saved), Err(Mismatch("size of the problem")));
    assert_eq!(start("sqp", &problem).load(&saved), Err(Mismatch("method")));
    assert_eq!(solver.load(&[&saved[..8], &[4], &saved[9..]].concat()), Err(Newer(4)));
    for place in 0..saved.len() {
        let mut changed = saved.clone();
        changed[place] ^= 1;
        assert!(
            solver.load(&changed).is_err()
                && matches!(solver.load(&saved[..place]), Err(Damaged(_)))
        );
    }
    assert_eq!(bits(&solver.finish()), bits(&start("quasi-newton", &problem).finish()));
}
