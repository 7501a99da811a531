//! The file formats. Each reader checks a header's claims against the file before it allocates.

mod dates;
pub mod image;
pub mod libsvm;
pub mod matrix_market;
pub mod npy;
mod number;
pub mod orlib;
pub mod prices;
pub mod siconos;
pub mod table;
mod text;

pub use text::{TextOptions, decode, read_text};

use anyhow::{Context, Result, bail, ensure};
use npy::{Array, Keep};
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The largest file that is read whole: 16 GiB.
const MAX_FILE: u64 = 1 << 34;
/// The most numbers of an array that is loaded rather than mapped: 32 GiB.
const MAX_ENTRIES: usize = 1 << 32;
/// The most entries of a sparse matrix that has to be made dense.
const MAX_DENSIFIED: usize = 1 << 26;

/// What a path holds, by its first bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A folder.
    Folder,
    /// A zip archive, such as `.npz`.
    Zip,
    /// One NumPy array.
    Npy,
    /// A PNG image.
    Png,
    /// Anything else.
    Text,
}

/// A matrix as its file stores it.
pub enum Loaded {
    /// Every entry.
    Dense(Array),
    /// The shape and the (row, column, value) entries.
    Sparse([usize; 2], Vec<(usize, usize, f64)>),
}

impl Loaded {
    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        match self {
            Self::Dense(array) => &array.shape,
            Self::Sparse(shape, _) => shape,
        }
    }

    /// Every entry.
    pub fn into_dense(self) -> Result<Array> {
        let ([rows, columns], entries) = match self {
            Self::Dense(array) => return Ok(array),
            Self::Sparse(shape, entries) => (shape, entries),
        };
        ensure!(
            rows.saturating_mul(columns) <= MAX_DENSIFIED,
            "{rows} × {columns} is above the limit of {MAX_DENSIFIED} entries for a sparse file in this place"
        );
        let mut values = zeros(rows * columns)?;
        entries.into_iter().for_each(|(i, j, value)| values[i * columns + j] += value);
        Ok(Array::new(vec![rows, columns], values))
    }
}

/// Tells what a path holds. A pipe can be read only once, so it counts as text.
pub fn sniff(path: &Path) -> Result<Kind> {
    let (metadata, mut start) = (std::fs::metadata(path)?, Vec::new());
    if metadata.is_file() {
        File::open(path)?.take(6).read_to_end(&mut start)?;
    }
    Ok(match start[..] {
        _ if metadata.is_dir() => Kind::Folder,
        [b'P', b'K', 3 | 5, 4 | 6, ..] => Kind::Zip,
        [0x93, b'N', b'U', b'M', b'P', b'Y'] => Kind::Npy,
        [0x89, b'P', b'N', b'G', ..] => Kind::Png,
        _ => Kind::Text,
    })
}

/// Reads an array from `.npy`, Matrix Market or a table of numbers. Errors name the file.
pub fn read_matrix(
    path: &Path,
    keep: Keep,
    options: &TextOptions,
    notes: &mut Vec<String>,
) -> Result<Loaded> {
    let mut read = || match sniff(path)? {
        Kind::Npy => Ok(Loaded::Dense(npy::read_file(path, keep)?)),
        Kind::Text => {
            let text = read_text(path, options, notes)?;
            if matrix_market::recognises(&text) {
                matrix_market::parse(&text)
            } else {
                table::parse_matrix(&text, options, notes).map(Loaded::Dense)
            }
        }
        _ => bail!("expected one array, as .npy, Matrix Market or CSV"),
    };
    read().with_context(|| path.display().to_string())
}

/// A whole file, within the limit on size.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let (file, mut bytes) = (File::open(path)?, Vec::new());
    let size = file.metadata()?.len();
    ensure!(size <= MAX_FILE, "the file has {size} bytes, above the limit of {MAX_FILE}");
    bytes
        .try_reserve_exact(size as usize + 1)
        .with_context(|| format!("there is no memory for its {size} bytes"))?;
    file.take(MAX_FILE + 1).read_to_end(&mut bytes)?;
    ensure!(
        bytes.len() as u64 <= MAX_FILE,
        "the input is longer than the limit of {MAX_FILE} bytes"
    );
    Ok(bytes)
}

/// Zeros, or an error where `vec!` would abort.
fn zeros(count: usize) -> Result<Vec<f64>> {
    ensure!(count <= MAX_ENTRIES, "{count} numbers are above the limit of {MAX_ENTRIES}");
    let mut values = Vec::new();
    values
        .try_reserve_exact(count)
        .with_context(|| format!("there is no memory for {count} numbers"))?;
    values.resize(count, 0.0);
    Ok(values)
}
