//! The two portfolio layouts of Beasley's OR-Library.

use super::text::Words;
use anyhow::{Result, bail, ensure};
use saa_models::Market;

const MAX_ASSETS: usize = 5000;

/// What a file holds.
pub enum Data {
    /// A `port` file: N; N pairs of mean and standard deviation; triples i, j, correlation.
    Moments(Market),
    /// An `indtrack` file: N; T; then N + 1 series of T + 1 prices, the index first.
    Prices {
        /// N.
        assets: usize,
        /// The assets' prices, period by period, without the index.
        values: Vec<f64>,
    },
}

/// Whether the text begins with a count and a number, and not with a header.
pub fn recognises(text: &str) -> bool {
    let mut words = Words::new(text, '#');
    words.word().is_some_and(|word| word.bytes().all(|b| b.is_ascii_digit()))
        && words.number(format_args!("")).is_ok()
}

/// Reads either layout.
pub fn parse(text: &str) -> Result<Data> {
    let (mut words, mut ahead) = (Words::new(text, '#'), Words::new(text, '#'));
    let n = words.whole(2..=MAX_ASSETS, format_args!("the number of assets"))?;
    // After N comes either T, alone or beside N, or a mean beside its deviation.
    let [(_, first), (second, line), (_, next_line)] =
        [(); 3].map(|()| (ahead.word().unwrap_or(""), ahead.line));
    let has_periods = second.parse::<u64>().is_ok_and(|periods| periods >= 2)
        && (line != next_line || line == first);
    if has_periods { parse_prices(&mut words, n) } else { parse_moments(&mut words, n) }
}

fn parse_prices(words: &mut Words, n: usize) -> Result<Data> {
    let dates = words.whole(2..=1 << 40, format_args!("the number of periods"))? + 1;
    words.expect((n + 1) * dates)?;
    let mut values = super::zeros(n * dates)?;
    for (series, date) in (0..=n).flat_map(|series| (0..dates).map(move |date| (series, date))) {
        let price = words.number(format_args!("price {} of series {}", date + 1, series + 1))?;
        ensure!(price > 0.0, "line {}: the price is {price}, but must be above 0", words.line);
        if series > 0 {
            values[date * n + series - 1] = price;
        }
    }
    words.end().map(|()| Data::Prices { assets: n, values })
}

fn parse_moments(words: &mut Words, n: usize) -> Result<Data> {
    words.expect(2 * n + 3 * n * (n + 1) / 2)?;
    let (mut mean, mut deviation, mut covariance) = (Vec::new(), Vec::new(), vec![f64::NAN; n * n]);
    for asset in 1..=n {
        mean.push(words.number(format_args!("the mean of asset {asset}"))?);
        deviation.push(words.number(format_args!("the deviation of asset {asset}"))?);
        ensure!(
            deviation[asset - 1] >= 0.0,
            "line {}: the deviation of asset {asset} is negative",
            words.line
        );
    }
    for pair in 1..=n * (n + 1) / 2 {
        let [i, j] =
            [(); 2].map(|()| words.whole(1..=n, format_args!("an asset of correlation {pair}")));
        let (i, j, correlation) =
            (i? - 1, j? - 1, words.number(format_args!("correlation {pair}"))?);
        if !covariance[i * n + j].is_nan() || correlation.abs() > 1.0 + 1e-6 {
            bail!(
                "line {}: the correlation of assets {} and {} is repeated, or outside ±1",
                words.line,
                i + 1,
                j + 1
            );
        }
        covariance[i * n + j] = correlation * deviation[i] * deviation[j];
        covariance[j * n + i] = covariance[i * n + j];
    }
    words.end()?;
    Ok(Data::Moments(Market::new(mean, covariance)?))
}
