//! Lets a schedule choose the sample size for `argmin`'s L-BFGS, a few iterations at a time.

use argmin::core::{CostFunction, Error, Executor, Gradient, State};
use argmin::solver::{linesearch::MoreThuenteLineSearch, quasinewton::LBFGS};
use vss_schedule::{At, Schedule, Statistics, Step, TwoWay};

/// The mean of ln cosh(x₀ + x₁a − b) over some rows (a, b).
#[derive(Clone, Copy)]
struct RobustLine<'a>(&'a [(f64, f64)]);

impl RobustLine<'_> {
    fn loss(x: &[f64], (a, b): (f64, f64)) -> f64 {
        (x[0] + x[1] * a - b).cosh().ln()
    }
}

impl CostFunction for RobustLine<'_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        Ok(self.0.iter().map(|&row| Self::loss(x, row)).sum::<f64>() / self.0.len() as f64)
    }
}

impl Gradient for RobustLine<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.0.iter().fold(vec![0.0; 2], |mut sum, (a, b)| {
            let pull = (x[0] + x[1] * a - b).tanh() / self.0.len() as f64;
            (sum[0], sum[1]) = (sum[0] + pull, sum[1] + pull * a);
            sum
        }))
    }
}

fn fit() -> Result<Vec<f64>, Error> {
    let row = |i: f64| (i.sin(), 1.0 + 3.0 * i.sin() + (i * i).cos());
    let rows: Vec<_> = (0..20_000).map(|i| row(f64::from(i))).collect();
    let mut schedule = TwoWay::new(10, rows.len());
    let mut x = vec![-2.0, 9.0];
    loop {
        let n = schedule.sample_size();
        let problem = RobustLine(&rows[..n]);
        let iterations = if n == rows.len() { 100 } else { 2 };
        let solver = LBFGS::new(MoreThuenteLineSearch::new(), 5).with_tolerance_grad(1e-6)?;
        let run =
            Executor::new(problem, solver).configure(|s| s.param(x.clone()).max_iters(iterations));
        let next = run.run()?.state().get_best_param().unwrap_or(&x).clone();
        if n == rows.len() {
            return Ok(next);
        }
        // This host recomputes each prefix, for brevity; `own_loop.rs` shows how to keep them.
        let mut host = |at, n: usize| {
            let point = if at == At::Before { &x } else { &next };
            let mean = RobustLine(&rows[..n]).cost(point)?;
            let squares: f64 =
                rows[..n].iter().map(|&r| (RobustLine::loss(point, r) - mean).powi(2)).sum();
            Ok::<_, Error>(Statistics::new(mean, 1.96 * (squares / (n * (n - 1)) as f64).sqrt()))
        };
        let gain = problem.cost(&x)? - problem.cost(&next)?;
        let decision = schedule.next(Step::new(gain), &mut host)?;
        println!("N {n:5} gained {gain:.2e}: {}", decision.reason.as_str());
        x = next;
    }
}

fn main() -> Result<(), Error> {
    println!("intercept and slope {:.4?}", fit()?);
    Ok(())
}

#[test]
fn finds_the_line() {
    let x = fit().unwrap();
    assert!((x[0] - 1.0).abs() < 0.03 && (x[1] - 3.0).abs() < 0.03);
}
