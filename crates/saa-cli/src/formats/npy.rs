//! NumPy's `.npy` arrays and `.npz` archives, of any real type, byte order and axis order.

use crate::output::list;
use anyhow::{Context, Result, bail, ensure};
use memmap2::Mmap;
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar, WriterBuilder};
use std::fs::File;
use std::io::{BufReader, Read, Seek, Write};
use std::path::Path;
use zip::{CompressionMethod, ZipArchive, ZipWriter, write::SimpleFileOptions};

const MAX_HEADER: usize = 1 << 16;
/// Deflate cannot expand data by more than this.
const MAX_EXPANSION: u64 = 1032;

/// Given an array's shape, says which slices along its first axis to keep; `None` for all.
pub type Keep<'a> = &'a dyn Fn(&[usize]) -> Option<Vec<bool>>;

/// An array in C order.
pub struct Array {
    /// The length of each axis in the file.
    pub shape: Vec<usize>,
    /// The entries that were kept.
    pub values: Values,
}

/// Numbers in memory, or in a mapped file from some offset on.
pub enum Values {
    /// In memory.
    Loaded(Vec<f64>),
    /// Mapped. The bytes are known to be aligned and whole.
    Mapped(Mmap, std::ops::Range<usize>),
}

impl Array {
    /// An array in memory.
    pub fn new(shape: Vec<usize>, values: Vec<f64>) -> Self {
        Self { shape, values: Values::Loaded(values) }
    }
}

impl Values {
    /// The numbers in memory.
    pub fn into_vec(self) -> Vec<f64> {
        if let Self::Loaded(values) = self { values } else { self.as_ref().to_vec() }
    }
}

impl AsRef<[f64]> for Values {
    fn as_ref(&self) -> &[f64] {
        match self {
            Self::Loaded(values) => values,
            Self::Mapped(map, bytes) => bytemuck::cast_slice(&map[bytes.clone()]),
        }
    }
}

struct Header {
    shape: Vec<usize>,
    fortran: bool,
    kind: TypeChar,
    item_size: usize,
    big_endian: bool,
    /// The bytes before the data.
    length: usize,
}

impl Header {
    /// Reads a header, and checks that the data fit within `available` bytes in all.
    fn read(reader: &mut dyn Read, available: u64) -> Result<Self> {
        let mut bytes = vec![0; 12];
        reader.read_exact(&mut bytes).context("the header is cut short")?;
        ensure!(bytes.starts_with(b"\x93NUMPY"), "this is not a NumPy array");
        let size = u32::from_le_bytes([bytes[8], bytes[9], bytes[10], bytes[11]]) as usize;
        let length = if bytes[6] == 1 { 10 + (size & 0xffff) } else { 12 + size };
        ensure!(
            (12..=MAX_HEADER).contains(&length),
            "the header claims {length} bytes; the limit is {MAX_HEADER}"
        );
        bytes.resize(length, 0);
        reader.read_exact(&mut bytes[12..]).context("the header is cut short")?;
        // Python 2 wrote sizes as `3L`.
        for k in 13..length {
            if bytes[k] == b'L' && bytes[k - 1].is_ascii_digit() {
                bytes[k] = b' ';
            }
        }
        // The header's parser recurses into brackets and multiplies the shape out unchecked.
        let text = String::from_utf8_lossy(&bytes[if bytes[6] == 1 { 10 } else { 12 }..])
            .replace("'<", "")
            .replace("'>", "");
        ensure!(
            text.matches(['(', '[', '{']).count() <= 2,
            "the array has named fields, but must hold plain numbers"
        );
        let axes = text
            .split(['(', ')'])
            .nth(1)
            .unwrap_or_default()
            .split(',')
            .map(str::trim)
            .filter(|axis| !axis.is_empty());
        let claimed: f64 = axes
            .map(|axis| axis.parse::<u64>().map_or(f64::NAN, |length| length.max(1) as f64))
            .product();
        ensure!(
            claimed < 1e17,
            "the header's shape is not a list of sizes that any file could hold"
        );
        let header = NpyHeader::from_reader(&bytes[..]).context("the header is damaged")?;
        let DType::Plain(item) = header.dtype() else {
            bail!("the array has named fields, but must hold plain numbers")
        };
        let (kind, item_size) = (item.type_char(), item.size_field() as usize);
        let known = matches!(
            (kind, item_size),
            (TypeChar::Float, 2 | 4 | 8)
                | (TypeChar::Int | TypeChar::Uint, 1 | 2 | 4 | 8)
                | (TypeChar::Bool, 1)
        );
        ensure!(
            known,
            "the type is {item}, but must be a float of up to 64 bits, an integer or a boolean"
        );
        let (promised, held) =
            (header.len() * item_size as u64, available.saturating_sub(length as u64));
        let shape: Vec<usize> = header.shape().iter().map(|&length| length as usize).collect();
        ensure!(
            promised <= held,
            "the header promises the shape {shape:?}, which takes {promised} bytes, but the file can hold only {held}"
        );
        ensure!(promised > 0, "the shape is {shape:?}, so the array is empty");
        Ok(Self {
            shape,
            fortran: header.order() == Order::Fortran,
            kind,
            item_size,
            big_endian: item.endianness() == Endianness::Big,
            length,
        })
    }

    fn convert(&self, item: &[u8]) -> f64 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match item.first_chunk() {
            Some(&bytes) if !self.big_endian => u64::from_le_bytes(bytes),
            _ if self.big_endian => item.iter().fold(0, push),
            _ => item.iter().rev().fold(0, push),
        };
        let unused = 64 - 8 * item.len();
        match (self.kind, item.len()) {
            (TypeChar::Float, 8) => f64::from_bits(bits),
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => half::f16::from_bits(bits as u16).into(),
            (TypeChar::Int, _) => ((bits << unused) as i64 >> unused) as f64,
            (TypeChar::Bool, _) => f64::from(bits != 0),
            _ => bits as f64,
        }
    }

    /// Streams the data to their places in C order, so that no second copy is ever held.
    fn load(self, reader: &mut dyn Read, keep: Option<Vec<bool>>) -> Result<Array> {
        let count: usize = self.shape.iter().product();
        let slice = count / self.shape.first().unwrap_or(&1);
        let mut kept = 0..;
        let slots: Option<Vec<Option<usize>>> = keep
            .map(|keep| keep.into_iter().map(|own| own.then(|| kept.next()).flatten()).collect());
        let mut values = super::zeros(if slots.is_some() { kept.start * slice } else { count })?;
        let mut buffer = vec![0; self.item_size << 13];
        for first in (0..count).step_by(1 << 13) {
            let bytes = &mut buffer[..self.item_size * (count - first).min(1 << 13)];
            reader.read_exact(bytes).with_context(|| {
                format!("the data are cut short or damaged, soon after entry {first} of {count}")
            })?;
            for (k, item) in (first..).zip(bytes.chunks_exact(self.item_size)) {
                let place = if self.fortran {
                    self.shape
                        .iter()
                        .fold((0, k), |(place, rest), length| {
                            (place * length + rest % length, rest / length)
                        })
                        .0
                } else {
                    k
                };
                if let Some(place) = slots.as_ref().map_or(Some(place), |slots| {
                    Some(slots[place / slice]? * slice + place % slice)
                }) {
                    values[place] = self.convert(item);
                }
            }
        }
        Ok(Array::new(self.shape, values))
    }
}

/// Reads an array from at most `available` bytes.
pub fn read(reader: &mut dyn Read, available: u64, keep: Keep) -> Result<Array> {
    let header = Header::read(reader, available)?;
    let keep = keep(&header.shape);
    header.load(reader, keep)
}

/// Reads a `.npy` file. Native 64-bit floats in C order are mapped, and so may exceed the memory.
pub fn read_file(path: &Path, keep: Keep) -> Result<Array> {
    let mut reader = BufReader::new(File::open(path)?);
    let available = reader.get_ref().metadata()?.len();
    let header = Header::read(&mut reader, available)?;
    let native = (header.kind, header.item_size, header.big_endian)
        == (TypeChar::Float, 8, cfg!(target_endian = "big"));
    let keep = keep(&header.shape);
    if !native || header.fortran || header.length % 8 != 0 || keep.is_some() {
        return header.load(&mut reader, keep);
    }
    // SAFETY: the map is read-only, and the manual tells users not to change an input during a run.
    #[allow(unsafe_code)]
    let map =
        unsafe { Mmap::map(reader.get_ref()) }.context("the file cannot be mapped into memory")?;
    let bytes = header.length..header.length + 8 * header.shape.iter().product::<usize>();
    Ok(Array { shape: header.shape, values: Values::Mapped(map, bytes) })
}

/// An `.npz` file, stored or compressed.
pub struct Archive {
    zip: ZipArchive<BufReader<File>>,
    size: u64,
}

impl Archive {
    /// Reads the list of arrays.
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::open(path)?;
        Ok(Self {
            size: file.metadata()?.len(),
            zip: ZipArchive::new(BufReader::new(file))
                .context("the archive is cut short or damaged")?,
        })
    }

    /// The arrays' names, for a message.
    pub fn names(&self) -> String {
        list(
            self.zip
                .file_names()
                .flatten()
                .map(|name| name.trim_end_matches(".npy").to_owned())
                .collect::<Vec<_>>()
                .into_iter(),
        )
    }

    /// The array with this name, if there is one.
    pub fn read(&mut self, name: &str, keep: Keep) -> Result<Option<Array>> {
        let Some(index) =
            self.zip.index_for_name(&format!("{name}.npy")).or(self.zip.index_for_name(name))
        else {
            return Ok(None);
        };
        let mut entry = self.zip.by_index(index)?;
        let expansion =
            if entry.compression() == CompressionMethod::Stored { 1 } else { MAX_EXPANSION };
        let available =
            entry.size().min(entry.compressed_size().min(self.size).saturating_mul(expansion));
        let array = read(&mut entry, available, keep)?;
        // The checksum is tested at the end of the entry.
        ensure!(
            entry.read(&mut [0]).context("the data are damaged")? == 0,
            "there are more data than the header promises"
        );
        Ok(Some(array))
    }
}

/// Writes (name, shape, values) arrays as an uncompressed `.npz`.
pub fn write_archive(writer: impl Write + Seek, arrays: &[(&str, &[usize], &[f64])]) -> Result<()> {
    let mut zip = ZipWriter::new(writer);
    for (name, shape, values) in arrays {
        zip.start_file(
            format!("{name}.npy"),
            SimpleFileOptions::default()
                .compression_method(CompressionMethod::Stored)
                .large_file(true),
        )?;
        write(&mut zip, shape, values)?;
    }
    Ok(zip.finish().map(drop)?)
}

/// Writes one `.npy` array.
pub fn write(writer: impl Write, shape: &[usize], values: &[f64]) -> Result<()> {
    let (shape, mut buffered): (Vec<u64>, _) =
        (shape.iter().map(|&length| length as u64).collect(), std::io::BufWriter::new(writer));
    let mut array =
        npyz::WriteOptions::new().default_dtype().shape(&shape).writer(&mut buffered).begin_nd()?;
    array.extend(values.iter().copied())?;
    array.finish()?;
    Ok(buffered.flush()?)
}
