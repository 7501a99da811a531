//! The objective's own precision, measured after Moré and Wild, "Estimating computational noise".

use super::prices::Prices;
use super::probe::{displace, poll, random};
use super::scales::Scales;
use saa_core::Stop;
use saa_core::method::{Point, Precision, Run};
use saa_linalg::norm;

const POINTS: usize = 8;
/// Differences of this order remove the function, and leave the noise.
const ORDER: usize = 3;
/// By how much they multiply the noise's variance: the binomial coefficient (6 over 3).
const AMPLIFICATION: f64 = 20.0;
/// Spacings relative to the variables, from a few units of rounding up. The first at which the
/// values differ is used.
const SPACINGS: [f64; 5] = [1e-14, 1e-12, 1e-10, 1e-8, 1e-6];

/// The standard deviation of the rounding in the Lagrangian near `x`, or 0 if they show none.
pub(crate) fn measure(
    run: &mut Run,
    x: &[f64],
    precision: Precision,
    scales: &Scales,
    prices: &Prices,
) -> Result<f64, Stop> {
    let mut draw = random(run);
    let mut direction = vec![0.0; x.len()];
    for (i, entry) in direction.iter_mut().enumerate() {
        // A variable that left its bound would add its slope, and hide how flat the rest is.
        let inside = run.region().lower()[i] < x[i] && x[i] < run.region().upper()[i];
        *entry = if inside { draw.normal() * scales.lengths[i].max(x[i].abs()) } else { 0.0 };
    }
    let mut points = vec![Point::default(); POINTS];
    for spacing in SPACINGS {
        for (k, point) in points.iter_mut().enumerate() {
            displace(run, point, x, k as f64 * spacing, &direction);
        }
        if points[POINTS - 1].x() == x {
            break;
        }
        poll(run, &mut points, precision)?;
        let mut table = differences(&Vec::from_iter(points.iter().map(|p| prices.lagrangian(p))));
        if table.iter().all(|change| *change == 0.0) {
            continue;
        }
        for _ in 1..ORDER {
            table = differences(&table);
        }
        let deviation = norm(&table) / (AMPLIFICATION * table.len() as f64).sqrt();
        return Ok(if deviation.is_finite() { deviation } else { 0.0 });
    }
    Ok(0.0)
}

fn differences(values: &[f64]) -> Vec<f64> {
    values.windows(2).map(|pair| pair[1] - pair[0]).collect()
}
