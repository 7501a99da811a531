//! Every kind of state that a release could store opens, and its run goes on to the right answer.
//!
//! A pack is a gzipped CBOR map from the name of a run to its checkpoints: unbegun, out of time,
//! ended, and each iteration that first shows a new variant, flag or part of the method's state.

mod problems;
mod runs;

use super::*;
use ciborium::Value;
use saa_linalg::distance;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

/// Makes the solver of a run, from options to which it adds its own.
type Start = Box<dyn Fn(Options) -> Box<dyn Driven>>;
type Judge = Box<dyn Fn(&Report) -> bool>;

/// Its name, problem, start and options belong to its checkpoints, and so never change.
struct StoredRun {
    name: String,
    start: Start,
    is_right: Judge,
    /// Whether the method never lowers N.
    only_climbs: bool,
}

fn unpack(pack: &[u8]) -> BTreeMap<String, Vec<Value>> {
    ciborium::from_reader(flate2::read::GzDecoder::new(pack)).unwrap()
}

/// The point, N, μ, iterations and work of a checkpoint, read without the library.
fn stored_progress(checkpoint: &[u8]) -> (Vec<f64>, usize, f64, u64, [u64; 3]) {
    let mut items = &checkpoint[16..];
    let _identity: Value = ciborium::from_reader(&mut items).unwrap();
    let (_, report, _): (bool, BTreeMap<String, Value>, Value) =
        ciborium::from_reader(items).unwrap();
    let work: BTreeMap<String, u64> = report["work"].deserialized().unwrap();
    (
        report["x"].deserialized().unwrap(),
        report["sample_size"].deserialized().unwrap(),
        report["smoothing"].deserialized().unwrap(),
        report["iterations"].deserialized().unwrap(),
        [work["samples"], work["values"], work["gradients"]],
    )
}

fn resume_and_finish(run: &StoredRun, checkpoint: &[u8]) {
    let mut solver = (run.start)(Options::default());
    let start = solver.so_far().x;
    solver.load(checkpoint).unwrap_or_else(|error| panic!("{}: {error}", run.name));
    let stored = solver.so_far();
    let name = format!("{} from iteration {}", run.name, stored.iterations);
    let Report { sample_size, smoothing, iterations, work, .. } = stored;
    let counts = [work.samples, work.values, work.gradients];
    let progress = (stored.x.clone(), sample_size, smoothing, iterations, counts);
    assert_eq!(format!("{progress:?}"), format!("{:?}", stored_progress(checkpoint)), "{name}");

    solver.one_step();
    let next = solver.so_far();
    let saved_again = (next.stop == Stop::Running).then(|| solver.save());
    let end = solver.finish();
    assert!((run.is_right)(&end), "{name}: {end}");
    assert!(next.work.samples >= work.samples && next.iterations >= iterations, "{name}: {next}");
    if stored.converged() {
        assert_eq!(bits(&end), bits(&stored), "{name}");
    }
    if let Some(checkpoint) = saved_again {
        let mut second = (run.start)(Options::default());
        second.load(&checkpoint).unwrap();
        assert_eq!(bits(&second.finish()), bits(&end), "{name}, in the present version");
    }
    // A method that had lost its state would go back to the start, or to its first precision.
    if sample_size > 0 {
        let way = distance(&start, &end.x);
        let was_near = distance(&stored.x, &end.x) < 0.01 * way;
        assert!(!was_near || distance(&next.x, &end.x) < 0.5 * way, "{name}: {next}");
        assert!(!run.only_climbs || next.sample_size >= sample_size, "{name}: {next}");
        assert!(next.smoothing <= smoothing, "{name}: {next}");
    }
}

fn check(runs: Vec<StoredRun>, pack: &[u8]) {
    let pack = unpack(pack);
    assert_eq!(pack.len(), runs.len());
    for run in runs {
        for checkpoint in &pack[&run.name] {
            resume_and_finish(&run, checkpoint.as_bytes().unwrap());
        }
    }
}

#[test]
fn the_default_gradient_methods_resume_from_every_state_of_version_2() {
    check(runs::defaults(), include_bytes!("version-2/defaults.cbor.gz"));
}

#[test]
fn so_do_the_stencils() {
    check(runs::stencils(), include_bytes!("version-2/stencils.cbor.gz"));
}

#[test]
fn so_do_the_line_searches() {
    check(runs::line_searches(), include_bytes!("version-2/line-searches.cbor.gz"));
}

#[test]
fn so_do_the_complementarity_methods() {
    check(runs::complementarity(), include_bytes!("version-2/complementarity.cbor.gz"));
}

/// Interrupts each run within an iteration, at these shares of its way, and resumes it.
fn cut_and_resume(runs: Vec<StoredRun>) {
    /// Longer than an iteration under way is given to end.
    const LONG_WORK: Duration = Duration::from_millis(101);
    for (number, run) in runs.iter().enumerate() {
        let cut_at = |cut: usize| {
            let asked = Arc::new(AtomicUsize::new(0));
            let counter = Arc::clone(&asked);
            let mut solver = (run.start)(Options::default().threads(1).interrupt(move || {
                let count = counter.fetch_add(1, Ordering::Relaxed);
                if count == cut.saturating_add(1) {
                    std::thread::sleep(LONG_WORK);
                }
                count >= cut
            }));
            solver.finish();
            (solver, asked.load(Ordering::Relaxed))
        };
        let (_, total) = cut_at(usize::MAX);
        for share in [[0.02, 0.5], [0.2, 0.9], [0.35, 0.7]][number % 3] {
            let (mut first, _) = cut_at((share * total as f64) as usize);
            let mut second = (run.start)(Options::default());
            second.load(&first.save()).unwrap();
            let end = second.finish();
            assert!((run.is_right)(&end), "{} cut at {share}: {end}", run.name);
        }
    }
}

#[test]
fn a_default_gradient_method_that_is_cut_within_an_iteration_resumes() {
    cut_and_resume(runs::defaults());
}

#[test]
fn so_does_a_stencil_that_is_cut() {
    cut_and_resume(runs::stencils());
}

#[test]
fn so_does_a_line_search_that_is_cut() {
    cut_and_resume(runs::line_searches());
}

#[test]
fn so_does_a_complementarity_method_that_is_cut() {
    // On another path than the stored one, a preset's own tolerance does not imply the judge's.
    let tightened = |run: StoredRun| {
        let StoredRun { name, start, .. } = run;
        let is_preset = name.ends_with("-bb");
        let start = move |options: Options| {
            start(if is_preset { options.tolerance(1e-5) } else { options })
        };
        StoredRun { name, start: Box::new(start), ..run }
    };
    cut_and_resume(runs::complementarity().into_iter().map(tightened).collect());
}
