//! Summaries of measurements.

pub fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(f64::ln)).exp()
}

/// The least, the median and the largest; NaN if there are none.
pub fn spread(values: impl IntoIterator<Item = f64>) -> [f64; 3] {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sorted.sort_by(f64::total_cmp);
    [0, sorted.len() / 2, sorted.len().wrapping_sub(1)]
        .map(|k| sorted.get(k).copied().unwrap_or(f64::NAN))
}

/// Three significant digits, or a dash for no number.
pub fn scientific(value: f64) -> String {
    if value.is_finite() { format!("{value:.2e}") } else { "–".into() }
}
