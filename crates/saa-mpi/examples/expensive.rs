//! Steers a noisy pendulum, at 2000 time steps a sample, on any number of ranks:
//!
//! ```sh
//! cargo build --release -p saa-mpi --features mpi --example expensive
//! mpirun -n 2 target/release/examples/expensive
//! ```

use saa_solvers::{Expectation, Options, minimize_with};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let world = saa_mpi::World::start()?;
    // The gains of a linear controller, at a cost for both deviation and effort.
    let cost = Expectation::over_draws(2, 1024, |gains, draw| {
        let (mut angle, mut speed, mut cost) = (draw.normal(), 0.0, 0.0);
        for _ in 0..2000 {
            let push = -gains[0] * angle - gains[1] * speed;
            speed += 0.005 * (angle.sin() + push) + 0.02 * draw.normal();
            angle += 0.005 * speed;
            cost += 0.005 * (angle * angle + 0.1 * push * push);
        }
        cost
    });
    let clock = std::time::Instant::now();
    let report = minimize_with(&cost, &[3.0, 1.0], world.spread(Options::default().threads(1)))?;
    if world.rank() == 0 {
        let (seconds, iterations, bytes) =
            (clock.elapsed().as_secs_f64(), report.iterations, world.bytes_received());
        println!(
            "{seconds:.3} seconds, {iterations} iterations, {bytes} bytes received\ngains {:.4?}",
            report.x
        );
    }
    Ok(world.finish(Ok(()))?)
}
