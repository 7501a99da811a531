//! Measures for comparing solvers. A table of costs has one row per solver and one entry per
//! problem; a failure costs infinity.

/// Each cost divided by the least on its problem. A failure stays infinite.
fn ratios(costs: &[Vec<f64>]) -> impl Iterator<Item = Vec<f64>> {
    let least =
        |j: usize| costs.iter().filter_map(|row| row.get(j).copied()).fold(f64::INFINITY, f64::min);
    let ratio = move |(j, &cost): (usize, &f64)| {
        if cost.is_finite() { (cost / least(j)).max(1.0) } else { f64::INFINITY }
    };
    costs.iter().map(move |row| row.iter().enumerate().map(ratio).collect())
}

/// Each solver's efficiency index ω: the mean over the problems of the least cost divided by its own.
pub fn efficiency_index(costs: &[Vec<f64>]) -> Vec<f64> {
    ratios(costs)
        .map(|row| row.iter().map(|ratio| ratio.recip()).sum::<f64>() / row.len() as f64)
        .collect()
}

/// The performance profile of Dolan and Moré at τ: each solver's share of the problems that it
/// solves within `tau` times the least cost. At τ = 1 these are the win shares.
pub fn performance_profile(costs: &[Vec<f64>], tau: f64) -> Vec<f64> {
    let within = |ratio: &&f64| ratio.is_finite() && **ratio <= tau;
    ratios(costs).map(|row| row.iter().filter(within).count() as f64 / row.len() as f64).collect()
}

/// The nonmonotonicity index: the share of steps that the monotone Armijo rule with η = 10⁻⁴ would
/// have refused. A step is its change of the objective and its first-order decrease −αgᵀp.
pub fn nonmonotonicity_index(steps: &[(f64, f64)]) -> f64 {
    let refused = steps.iter().filter(|(change, decrease)| *change > -1e-4 * decrease);
    refused.count() as f64 / steps.len().max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn measures_match_a_table_worked_by_hand() {
        let failed = f64::INFINITY;
        let costs = [vec![1.0, 4.0, 2.0, failed], vec![2.0, 1.0, failed, failed]];
        assert_eq!(efficiency_index(&costs), [2.25 / 4.0, 1.5 / 4.0]);
        assert_eq!(performance_profile(&costs, 1.0), [0.5, 0.25]);
        assert_eq!(performance_profile(&costs, 4.0), [0.75, 0.5]);
        assert_eq!(
            nonmonotonicity_index(&[(-1.0, 1.0), (0.0, 1.0), (2.0, 1.0), (-1e-3, 1.0)]),
            0.5
        );
    }
}
