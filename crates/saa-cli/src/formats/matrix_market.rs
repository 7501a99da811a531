//! The Matrix Market exchange format of Boisvert, Pozo and Remington.

use super::Loaded;
use super::npy::Array;
use super::text::Words;
use anyhow::{Result, bail, ensure};

const MAX_SIDE: usize = 1 << 25;

/// Whether the text has the banner.
pub fn recognises(text: &str) -> bool {
    text.trim_start()
        .trim_start_matches('%')
        .get(..12)
        .is_some_and(|start| start.eq_ignore_ascii_case("MatrixMarket"))
}

/// Reads a real, integer or pattern matrix, filling in the half that a symmetry leaves out.
pub fn parse(text: &str) -> Result<Loaded> {
    let banner = text.trim_start().lines().next().unwrap_or_default().to_lowercase();
    let (sparse, pattern, mirror) = match banner.split_whitespace().collect::<Vec<_>>()[..] {
        [_, _, _, "complex", _] => bail!("line 1: the matrix is complex, but must be real"),
        [
            _,
            "matrix",
            format @ ("coordinate" | "array"),
            field @ ("real" | "double" | "integer" | "unsigned-integer" | "pattern"),
            symmetry @ ("general" | "symmetric" | "skew-symmetric" | "hermitian"),
        ] if (format, field) != ("array", "pattern") => (
            format == "coordinate",
            field == "pattern",
            match symmetry {
                "general" => 0.0,
                "skew-symmetric" => -1.0,
                _ => 1.0,
            },
        ),
        _ => {
            bail!("line 1: expected a banner like `%%MatrixMarket matrix coordinate real general`")
        }
    };
    let mut words = Words::new(text, '%');
    let rows = words.whole(1..=MAX_SIDE, format_args!("the number of rows"))?;
    let columns = words.whole(1..=MAX_SIDE, format_args!("the number of columns"))?;
    ensure!(
        mirror == 0.0 || rows == columns,
        "line {}: a symmetric matrix cannot be {rows} × {columns}",
        words.line
    );
    let loaded = if sparse {
        Loaded::Sparse([rows, columns], entries(&mut words, [rows, columns], pattern, mirror)?)
    } else {
        Loaded::Dense(array(&mut words, [rows, columns], mirror)?)
    };
    words.end().map(|()| loaded)
}

fn entries(
    words: &mut Words,
    [rows, columns]: [usize; 2],
    pattern: bool,
    mirror: f64,
) -> Result<Vec<(usize, usize, f64)>> {
    let count = words.whole(0..=1 << 50, format_args!("the number of entries"))?;
    words.expect(2 * count)?;
    let (mut entries, mut side) = (Vec::new(), None);
    for k in 1..=count {
        let (i, line) =
            (words.whole(1..=rows, format_args!("the row of entry {k}"))? - 1, words.line);
        let j = words.whole(1..=columns, format_args!("the column of entry {k}"))? - 1;
        let value = if pattern { 1.0 } else { words.number(format_args!("entry {k}"))? };
        ensure!(words.line == line, "line {line}: entry {k} is incomplete");
        ensure!(
            mirror >= 0.0 || i != j || value == 0.0,
            "line {line}: a skew-symmetric matrix has no diagonal"
        );
        entries.push((i, j, value));
        if mirror != 0.0 && i != j {
            ensure!(
                *side.get_or_insert(i > j) == (i > j),
                "line {line}: a symmetric matrix must list only one of its triangles"
            );
            entries.push((j, i, mirror * value));
        }
    }
    Ok(entries)
}

fn array(words: &mut Words, [rows, columns]: [usize; 2], mirror: f64) -> Result<Array> {
    words.expect(if mirror == 0.0 { rows * columns } else { rows * (rows - 1) / 2 })?;
    let mut values = super::zeros(rows * columns)?;
    for j in 0..columns {
        for i in if mirror == 0.0 { 0 } else { j + usize::from(mirror < 0.0) }..rows {
            values[i * columns + j] =
                words.number(format_args!("the entry at row {}, column {}", i + 1, j + 1))?;
            if mirror != 0.0 {
                values[j * columns + i] = mirror * values[i * columns + j];
            }
        }
    }
    Ok(Array::new(vec![rows, columns], values))
}
