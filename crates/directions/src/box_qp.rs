use crate::linalg::{Cholesky, multiply};
use saa_core::internal::{add_scaled, dot};

/// Minimises cᵀz + ½zᵀQz on a box, for a positive semidefinite Q, from the feasible `z`.
///
/// An active-set method: Newton steps on the free variables, cut short by a projected search, fix
/// any number of variables at once; at the minimum of a face, all those that pull inward are freed.
/// Returns false if Q could not be factorised. `z` is feasible and no worse in any case.
pub fn minimize_on_box(
    quadratic: &[f64],
    linear: &[f64],
    lower: &[f64],
    upper: &[f64],
    z: &mut [f64],
) -> bool {
    let n = z.len();
    let (mut gradient, mut moved, mut curved) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
    let (mut free, mut newton) = (Vec::new(), Vec::new());
    let mut face_minimised = true;
    for round in 0..10 * n + 20 {
        multiply(quadratic, z, &mut gradient);
        add_scaled(&mut gradient, 1.0, linear);
        let room =
            |i: usize, along: f64| (if along > 0.0 { upper[i] } else { lower[i] } - z[i]) / along;
        if face_minimised {
            let inside = |i: usize| lower[i] < z[i] && z[i] < upper[i];
            let pulled = |i: usize| {
                let rounding = 1e-14 * (linear[i].abs() + (gradient[i] - linear[i]).abs());
                gradient[i].abs() > rounding && room(i, -gradient[i]) > 0.0
            };
            if round > 0 && !(0..n).any(|i| !inside(i) && pulled(i)) {
                break;
            }
            free = (0..n).filter(|&i| inside(i) || pulled(i)).collect();
        }
        let Some(factor) = Cholesky::of_subset(quadratic, n, &free) else { return false };
        newton.clear();
        newton.extend(free.iter().map(|&i| -gradient[i]));
        factor.solve(&mut newton);
        let reach = |(&i, &along): (&usize, &f64)| {
            if along == 0.0 { f64::INFINITY } else { room(i, along) }
        };
        let reaches: Vec<f64> = free.iter().zip(&newton).map(reach).collect();
        let first_bound = reaches.iter().copied().fold(1.0, f64::min);
        let mut length = 1.0f64;
        let gain = loop {
            moved.fill(0.0);
            for ((&i, along), reach) in free.iter().zip(&newton).zip(&reaches) {
                moved[i] = length.min(*reach) * along;
            }
            multiply(quadratic, &moved, &mut curved);
            let linear_gain = -dot(&gradient, &moved);
            let gain = linear_gain - 0.5 * dot(&moved, &curved);
            if length <= first_bound || gain > 0.1 * linear_gain.abs() {
                break gain;
            }
            length = if length > 1e-3 { first_bound.max(0.25 * length) } else { first_bound };
        };
        face_minimised = first_bound >= 1.0;
        if gain.is_nan() || face_minimised && gain <= 0.0 && round == 0 {
            return !gain.is_nan();
        }
        let mut still_free = Vec::with_capacity(free.len());
        for ((&i, &along), &reach) in free.iter().zip(&newton).zip(&reaches) {
            if reach <= length {
                z[i] = if along > 0.0 { upper[i] } else { lower[i] };
            } else {
                z[i] = (z[i] + moved[i]).clamp(lower[i], upper[i]);
                still_free.push(i);
            }
        }
        free = still_free;
    }
    true
}
