//! A traffic equilibrium with random demand and link costs.
//!
//! Commuters go from A to D over five links, by three routes:
//!
//! ```text
//!      B            route 0: A → B → D
//!    ↗ │ ↘          route 1: A → C → D
//!   A  │  D         route 2: A → B → C → D
//!    ↘ ↓ ↗
//!      C
//! ```
//!
//! By Wardrop's principle a route is used only if none is quicker. With x the three route flows and
//! the travel time u, that is the complementarity problem 0 ≤ flow ⊥ route time − u ≥ 0 and
//! 0 ≤ u ⊥ total flow − demand ≥ 0. One forecast has to serve for all days, on some of which the
//! bridge B → C is jammed.

use saa_core::{Draw, Purpose};
use slcp::{Error, Options, Slcp};

/// Free-flow minutes, and extra minutes per thousand cars, of A→B, A→C, B→C, B→D and C→D.
const LINKS: [(f64, f64); 5] = [(5.0, 2.0), (16.0, 1.0), (1.0, 1.0), (15.0, 1.0), (6.0, 2.0)];
const ROUTES: [&[usize]; 3] = [&[0, 3], &[1, 4], &[0, 2, 4]];

fn days(count: usize, purpose: Purpose) -> Result<Slcp, Error> {
    Slcp::generated(4, count, move |day, matrix, vector| {
        let mut draw = Draw::new(1, purpose, day);
        let mut congestion = LINKS.map(|(_, slope)| slope * (0.2 * draw.normal()).exp());
        congestion[2] *= if draw.uniform() < 0.2 { 12.0 } else { 1.0 };
        for (r, route) in ROUTES.iter().enumerate() {
            for (s, other) in ROUTES.iter().enumerate() {
                matrix[4 * r + s] = route
                    .iter()
                    .filter(|link| other.contains(link))
                    .map(|&link| congestion[link])
                    .sum();
            }
            (matrix[4 * r + 3], matrix[12 + r]) = (-1.0, 1.0);
            vector[r] = route.iter().map(|&link| LINKS[link].0).sum();
        }
        vector[3] = -6.0 * (0.15 * draw.normal()).exp();
    })
}

/// The expected residuals, on fresh days, of the expected-value and expected-residual forecasts.
fn compare() -> Result<[f64; 2], Box<dyn std::error::Error>> {
    let (past, future) = (days(2000, Purpose::Solve)?, days(100_000, Purpose::Validate)?);
    let average_day = past.expected_value_solution().ok_or("the average day has no equilibrium")?;
    let all_days = past.solve(Options::default())?.report.x;
    let mut residuals = [0.0; 2];
    for (k, (name, x)) in
        [("expected value", average_day), ("expected residual", all_days)].iter().enumerate()
    {
        residuals[k] = future.certify(x, Options::default())?.objective;
        println!(
            "{name:17}  flows {:.2?}  minutes {:.1}  residual on fresh days {:.2}",
            &x[..3],
            x[3],
            residuals[k]
        );
    }
    Ok(residuals)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    compare().map(drop)
}

#[test]
fn the_expected_residual_forecast_is_better_on_fresh_days() {
    let [expected_value, expected_residual] = compare().unwrap();
    assert!(expected_residual < expected_value);
}
