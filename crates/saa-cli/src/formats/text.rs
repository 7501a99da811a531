//! From bytes to text, and from text to words with their places.

use super::number::{self, Decimal};
use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::path::Path;

/// The longest line: 256 MiB, which holds some ten million numbers.
const MAX_LINE: usize = 1 << 28;

/// What a text file may leave open.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct TextOptions {
    /// The encoding of text that is not Unicode, such as windows-1250 [default: windows-1252]
    #[arg(long, value_name = "NAME")]
    pub encoding: Option<String>,
    /// The decimal mark, where a number such as 1,234 leaves it open
    #[arg(long)]
    pub decimal: Option<Decimal>,
}

/// Reads and decodes a text file.
pub fn read_text(path: &Path, options: &TextOptions, notes: &mut Vec<String>) -> Result<String> {
    decode(super::read_bytes(path)?, options, notes)
}

/// Decodes text, and ends every line with `\n` or `\r\n`.
pub fn decode(bytes: Vec<u8>, options: &TextOptions, notes: &mut Vec<String>) -> Result<String> {
    match bytes[..] {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            bail!("this is a zip archive or a spreadsheet; save it as CSV")
        }
        [0x1f, 0x8b, ..] | [b'B', b'Z', b'h', b'1'..=b'9', b'1', ..] | [0xfd, b'7', b'z', ..] => {
            bail!("this file is compressed; unpack it first")
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            bail!("this is UTF-32; save it as UTF-8")
        }
        _ => {}
    }
    let named = options.encoding.as_deref().map(|name| {
        Encoding::for_label(name.as_bytes())
            .with_context(|| format!("--encoding {name} is unknown"))
    });
    let start = &bytes[..bytes.len().min(400)];
    let mostly_zero = |offset: usize| {
        4 * start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() > start.len()
    };
    let unmarked = [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(offset, _)| mostly_zero(offset))
        .map(|(_, encoding)| encoding);
    let mut text = match Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or(named.transpose()?).or(unmarked) {
        Some(encoding) => {
            let (text, _, damaged) = encoding.decode(&bytes);
            ensure!(!damaged, "line {}: this is not valid {}", text.split('\u{fffd}').next().unwrap_or_default().split('\n').count(), encoding.name());
            text.into_owned()
        }
        None => String::from_utf8(bytes).unwrap_or_else(|error| {
            notes.push("the file is not UTF-8, and was read as windows-1252; if names look wrong, give --encoding".into());
            WINDOWS_1252.decode(error.as_bytes()).0.into_owned()
        }),
    };
    // DOS ends a file with Ctrl-Z, and a crash can pad it with zeros.
    text.truncate(text.trim_end_matches(['\u{1a}', '\0']).len());
    ensure!(!text.contains('\0'), "this is a binary file, not text");
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "");
    }
    if text.match_indices('\r').any(|(at, _)| text.as_bytes().get(at + 1) != Some(&b'\n')) {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    ensure!(!text.trim().is_empty(), "the file is empty");
    if let Some(line) = text.lines().position(|line| line.len() > MAX_LINE) {
        bail!("line {} is longer than the limit of {MAX_LINE} bytes", line + 1);
    }
    Ok(text)
}

/// The start of a piece of text, for a message.
pub(super) fn excerpt(text: &str) -> String {
    text.char_indices().nth(40).map_or(text.into(), |(end, _)| format!("{}…", &text[..end]))
}

/// The words of a text that is only numbers and white space.
pub(super) struct Words<'a> {
    words: Box<dyn Iterator<Item = (usize, &'a str)> + 'a>,
    /// The line of the last word, from 1.
    pub line: usize,
    bytes: usize,
}

impl<'a> Words<'a> {
    /// Passes over lines that start with `comment`.
    pub fn new(text: &'a str, comment: char) -> Self {
        let lines = text
            .lines()
            .enumerate()
            .filter(move |(_, line)| !line.trim_start().starts_with(comment));
        Self {
            words: Box::new(
                lines.flat_map(|(k, line)| line.split_whitespace().map(move |word| (k + 1, word))),
            ),
            line: 1,
            bytes: text.len(),
        }
    }

    pub fn word(&mut self) -> Option<&'a str> {
        let (line, word) = self.words.next()?;
        self.line = line;
        Some(word)
    }

    /// The next word as a finite number; `what` names it in an error.
    pub fn number(&mut self, what: std::fmt::Arguments) -> Result<f64> {
        let word = self.word().with_context(|| format!("the file ends before {what}"))?;
        number::plain(word).with_context(|| {
            format!("line {}: {what} is `{}`, not a finite number", self.line, excerpt(word))
        })
    }

    /// The next word as a whole number in a range.
    pub fn whole(
        &mut self,
        range: std::ops::RangeInclusive<usize>,
        what: std::fmt::Arguments,
    ) -> Result<usize> {
        let value = self.number(what)?;
        let fits =
            value.fract() == 0.0 && value >= *range.start() as f64 && value <= *range.end() as f64;
        ensure!(
            fits,
            "line {}: {what} is {value}, but must be a whole number from {} to {}",
            self.line,
            range.start(),
            range.end()
        );
        Ok(value as usize)
    }

    /// Refuses a header that promises more numbers than the text has room for.
    pub fn expect(&self, numbers: usize) -> Result<()> {
        ensure!(
            numbers <= self.bytes / 2 + 1,
            "the header promises {numbers} numbers, but the file has only {} bytes",
            self.bytes
        );
        Ok(())
    }

    pub fn end(&mut self) -> Result<()> {
        self.word().map_or(Ok(()), |word| {
            bail!(
                "line {}: `{}` follows the data that the header promised",
                self.line,
                excerpt(word)
            )
        })
    }
}
