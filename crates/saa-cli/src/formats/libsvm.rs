//! The sparse format of LIBSVM: a target, then `index:value` pairs, on each line.

use super::number;
use super::text::excerpt;
use anyhow::{Context, Result, bail, ensure};
use saa_models::Features;

/// The largest index. A fit keeps about 800 bytes for each, used or not.
const MAX_INDEX: u32 = (1 << 23) - 1;

/// The rows of a file.
pub struct Data {
    /// The index of the first column: 1, unless the file uses 0.
    pub first_index: usize,
    /// The features.
    pub features: Features,
    /// The targets.
    pub targets: Vec<f64>,
    /// Each row's line in the file.
    pub lines: Vec<usize>,
}

/// The words of each line that has any before its comment, with the line's number.
fn rows(text: &str) -> impl Iterator<Item = (usize, &str, std::str::SplitWhitespace<'_>)> {
    text.lines().enumerate().filter_map(|(k, line)| {
        let mut words = line.split('#').next()?.split_whitespace();
        Some((k + 1, words.next()?, words))
    })
}

/// Whether the first line with more than one word is a number followed by a pair.
pub fn recognises(text: &str) -> bool {
    let second =
        rows(text).take(1000).find_map(|(_, target, mut words)| Some((target, words.next()?)));
    second.is_some_and(|(target, pair)| {
        let is_key =
            |key: &str| ["qid", "sid", "cost"].contains(&key) || key.parse::<u64>().is_ok();
        number::plain(target).is_some() && pair.split_once(':').is_some_and(|(key, _)| is_key(key))
    })
}

/// Reads a file. The pairs of a line may come in any order, and `qid` and `sid` are passed over.
pub fn parse(text: &str) -> Result<Data> {
    let (mut starts, mut pairs, mut targets, mut lines) =
        (vec![0], Vec::<(u32, f64)>::new(), Vec::new(), Vec::new());
    for (line, target, words) in rows(text) {
        targets.push(number::plain(target).with_context(|| {
            format!("line {line}: the target `{}` is not a finite number", excerpt(target))
        })?);
        let start = pairs.len();
        for word in words.filter(|word| !word.starts_with("qid:") && !word.starts_with("sid:")) {
            ensure!(
                !word.starts_with("cost:"),
                "line {line}: `cost:` weights a row, which a fit cannot do"
            );
            let pair = word.split_once(':').and_then(|(index, value)| {
                Some((index.parse::<u64>().ok()?, number::plain(value)?))
            });
            let (index, value) = pair.with_context(|| {
                format!("line {line}: `{}` is not index:value with a finite value", excerpt(word))
            })?;
            ensure!(
                index <= u64::from(MAX_INDEX),
                "line {line}: the index {index} is above the limit of {MAX_INDEX}"
            );
            pairs.push((index as u32, value));
        }
        pairs[start..].sort_by_key(|(index, _)| *index);
        if let Some(twice) = pairs[start..].windows(2).find(|pair| pair[0].0 == pair[1].0) {
            bail!("line {line}: the index {} appears twice", twice[0].0);
        }
        starts.push(pairs.len());
        lines.push(line);
    }
    let first = u32::from(pairs.iter().all(|(index, _)| *index > 0));
    let columns = pairs
        .iter()
        .map(|(index, _)| (index + 1 - first) as usize)
        .max()
        .context("there are no features")?;
    let count = pairs.len();
    ensure!(
        columns <= (1000 * count).max(1 << 18),
        "the largest index is {columns}, but there are only {count} values; number the features in use from 1"
    );
    let (indices, values) = pairs.into_iter().map(|(index, value)| (index - first, value)).unzip();
    Ok(Data {
        first_index: first as usize,
        features: Features::sparse(columns, starts, indices, values)?,
        targets,
        lines,
    })
}
