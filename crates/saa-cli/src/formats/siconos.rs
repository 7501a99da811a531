//! The dense LCP files of Siconos: n; 0; n n; n n; M column by column; q; then any text.

use super::npy::Array;
use super::text::Words;
use anyhow::{Context, Result};

/// M and q.
pub fn parse(text: &str) -> Result<(Array, Array)> {
    let mut words = Words::new(text, '#');
    let n = words.whole(1..=1 << 30, format_args!("the dimension")).context(
        "not an .npz file, and not a Siconos .dat file (for CSV, use --matrix M --vector Q)",
    )?;
    words.whole(0..=0, format_args!("the storage type (only dense is read)"))?;
    for _ in 0..4 {
        words.whole(n..=n, format_args!("a size of M"))?;
    }
    words.expect(n * n + n)?;
    let mut matrix = super::zeros(n * n)?;
    for (column, row) in (0..n).flat_map(|column| (0..n).map(move |row| (column, row))) {
        matrix[row * n + column] =
            words.number(format_args!("M at row {}, column {}", row + 1, column + 1))?;
    }
    let vector =
        (1..=n).map(|i| words.number(format_args!("entry {i} of q"))).collect::<Result<_>>()?;
    Ok((Array::new(vec![n, n], matrix), Array::new(vec![n], vector)))
}
