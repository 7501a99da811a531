//! Drives a schedule from a hand-written gradient loop that fits a slope by least squares.

use std::convert::Infallible;
use vss_schedule::{At, Schedule, Statistics, Step, TwoWay};

/// The running mean and sum of squared deviations of every prefix seen at one point.
struct Prefixes {
    slope: f64,
    moments: Vec<(f64, f64)>,
}

impl Prefixes {
    fn at(slope: f64) -> Self {
        Self { slope, moments: vec![(0.0, 0.0)] }
    }

    fn statistics(&mut self, rows: &[(f64, f64)], n: usize) -> Statistics {
        for count in self.moments.len()..=n {
            let ((a, b), (mean, squares)) = (rows[count - 1], self.moments[count - 1]);
            let loss = (self.slope * a - b).powi(2);
            let next = mean + (loss - mean) / count as f64;
            self.moments.push((next, squares + (loss - mean) * (loss - next)));
        }
        let (mean, squares) = self.moments[n];
        Statistics::new(mean, 1.96 * (squares / (n * (n - 1)) as f64).sqrt())
    }
}

fn fit() -> f64 {
    let row = |i: f64| (i.sin(), 3.0 * i.sin() + (i * i).cos());
    let rows: Vec<_> = (0..100_000).map(|i| row(f64::from(i))).collect();
    let mut schedule = TwoWay::new(3, rows.len());
    let mut before = Prefixes::at(-20.0);
    loop {
        let (n, slope) = (schedule.sample_size(), before.slope);
        let gradient =
            rows[..n].iter().map(|(a, b)| 2.0 * a * (slope * a - b)).sum::<f64>() / n as f64;
        if gradient.abs() < 1e-6 {
            if n == schedule.maximum() {
                return slope;
            }
            schedule.exhausted(before.statistics(&rows, n).lack_of_precision);
            continue;
        }
        let mut after = Prefixes::at(slope - 0.7 * gradient);
        let mut host = |at, n| {
            let point = if at == At::Before { &mut before } else { &mut after };
            Ok::<_, Infallible>(point.statistics(&rows, n))
        };
        let Ok(decision) = schedule.next(Step::new(0.7 * gradient * gradient), &mut host);
        println!("slope {slope:9.5}  N {n:6}  {}", decision.reason.as_str());
        before = after;
    }
}

fn main() {
    println!("fitted slope {:.5}", fit());
}

#[test]
fn finds_the_slope() {
    assert!((fit() - 3.0).abs() < 0.02);
}
