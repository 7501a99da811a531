//! The kernels on one thread. Run with `cargo bench -p benches`.

use criterion::{Bencher, Criterion, Throughput};
use saa_models::{Choice, ChoiceData, Family, Features, Mixing, Regression};
use saa_solvers::{Draw, Estimator, Options, Problem, Purpose};
use slcp::Slcp;
use std::sync::Arc;
use testbed::{LogisticData, RandomSlcp};

/// Times value and gradient on the full sample, moving x so that nothing is reused.
fn time_gradient(bencher: &mut Bencher, problem: &dyn Problem, mut x: Vec<f64>) {
    let mut estimator =
        Estimator::new(problem, Options::default().threads(1)).expect("the problem is valid");
    bencher.iter(|| {
        x[0] += 1e-9;
        estimator.gradient(&x, usize::MAX, 0.0).expect("the point is finite")
    });
}

fn complementarity(criterion: &mut Criterion) {
    for (count, n) in [(15_000, 50), (3750, 100), (150, 500)] {
        let instance =
            RandomSlcp::new(count, n).beta(5.0).generate(0).expect("the sizes are valid");
        let matrices: Arc<[f64]> = instance.matrices.into();
        let problem = Slcp::dense(n, matrices.clone(), instance.vectors)
            .expect("the data are valid")
            .without_screening();
        let mut group = criterion.benchmark_group(format!("slcp, 300 MB, n = {n}"));
        group.sample_size(20).throughput(Throughput::Bytes(size_of_val(&*matrices) as u64));
        // The speed of fresh memory drifts on a virtual machine, so the read is timed on both sides.
        let read = |bencher: &mut Bencher| bencher.iter(|| benches::streaming_read(&matrices));
        group.bench_function("streaming read, before", read);
        group.bench_function("value and gradient", |bencher| {
            time_gradient(bencher, &problem, instance.start.clone())
        });
        group.bench_function("streaming read, after", read);
    }
}

fn models(criterion: &mut Criterion) {
    let data = LogisticData::correlated(200_000, 2.0, 0);
    let features = Features::dense(50, data.features).expect("the data are valid");
    let logistic =
        Regression::new(Family::Logistic).on(features, data.labels).expect("the data are valid");
    criterion.bench_function("logistic, 200,000 × 50", |bencher| {
        time_gradient(bencher, &logistic, vec![0.1; 51])
    });

    let (mut panel, mut draw) = (ChoiceData::new(6), Draw::new(0, Purpose::Solve, 0));
    for _ in 0..360 {
        let rows: Vec<f64> = (0..12 * 24).map(|_| draw.normal()).collect();
        panel.add_person(rows.chunks(24).map(|rows| (rows, 0))).expect("the data are valid");
    }
    let choice =
        (0..6).fold(Choice::default(), |choice, feature| choice.random(feature, Mixing::Normal));
    let mixed = choice.on(panel).expect("the data are valid");
    criterion.bench_function("mixed logit, 4320 situations, 600 draws", |bencher| {
        time_gradient(bencher, &mixed, vec![0.5; 12])
    });
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    complementarity(&mut criterion);
    models(&mut criterion);
    criterion.final_summary();
}
