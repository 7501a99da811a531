//! How a table's text divides into cells.
//!
//! The `csv` crate does not serve here: it copies every cell, takes no quotation mark after a space
//! for one, and does not tell whether the quoting was sound, which is how the delimiter is judged.

use super::plain_decimal;
use crate::error::Result;
use crate::limits::reserve;
use memchr::{memchr, memchr_iter};
use std::borrow::Cow;

/// As a delimiter, this stands for any run of spaces and tabs.
pub const SPACES: u8 = b' ';

/// A position in the text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    pub byte: usize,
    pub line: usize,
}

impl Place {
    pub const START: Self = Self { byte: 0, line: 1 };
}

/// The worst that a row's quotation marks have shown.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Quoting {
    Sound,
    /// Text follows a closing mark, as in `"Big" Joe`.
    Stray,
    /// A mark opens a cell and none closes it, so that it swallows the rows below.
    Open,
}

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    text: &'a str,
    delimiter: u8,
    pub place: Place,
    /// Whether the last cell ended its row.
    pub row_ended: bool,
    pub quoting: Quoting,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str, delimiter: u8, place: Place) -> Self {
        Self { text, delimiter, place, row_ended: false, quoting: Quoting::Sound }
    }

    pub fn is_at_end(&self) -> bool {
        self.place.byte >= self.text.len()
    }

    pub fn begin_row(&mut self) {
        self.row_ended = false;
        self.quoting = Quoting::Sound;
    }

    /// Replaces `cells` with those of the next row, of which there is at least one.
    pub fn row(&mut self, cells: &mut Vec<Cow<'a, str>>) -> Result<()> {
        cells.clear();
        self.begin_row();
        while !self.row_ended {
            reserve(cells, 1, "cells of one row")?;
            cells.push(self.cell());
        }
        Ok(())
    }

    /// The next cell, trimmed and without its quotation marks.
    pub fn cell(&mut self) -> Cow<'a, str> {
        self.skip_padding();
        if self.peek() == Some(b'"') { self.quoted_cell() } else { self.bare_cell().into() }
    }

    /// The next cell with its value, if it is a finite number as programs write it. Otherwise the
    /// cursor is left within the cell. Parsing finds the cell's end, so its bytes are read once.
    #[inline]
    pub fn plain_number(&mut self) -> Option<(&'a [u8], f64)> {
        self.skip_padding();
        let rest = self.rest();
        let (value, length) =
            plain_decimal::parse(rest).or_else(|| fast_float2::parse_partial(rest).ok())?;
        self.place.byte += length;
        (value.is_finite() && self.end_cell()).then_some((&rest[..length], value))
    }

    fn bare_cell(&mut self) -> &'a str {
        let start = self.place.byte;
        let delimiter = self.delimiter;
        let second = if delimiter == SPACES { b'\t' } else { delimiter };
        let rest = self.rest();
        let length = rest.iter().position(|&b| b == delimiter || b == second || b == b'\n');
        self.place.byte += length.unwrap_or(rest.len());
        let cell = &self.text[start..self.place.byte];
        self.end_cell();
        cell.trim()
    }

    fn quoted_cell(&mut self) -> Cow<'a, str> {
        let start = self.place.byte + 1;
        let Some(end) = self.closing_mark(start) else {
            self.quoting = Quoting::Open;
            return self.bare_cell().into();
        };
        let inside = &self.text[start..end];
        let line_breaks = memchr_iter(b'\n', inside.as_bytes()).count();
        self.place = Place { byte: end + 1, line: self.place.line + line_breaks };
        let mut cell = Cow::from(inside.trim());
        if cell.contains('"') {
            cell = cell.replace("\"\"", "\"").into();
        }
        if !self.end_cell() {
            // Across lines, the closing mark most likely opens a cell of a later row.
            let fault = if line_breaks > 0 { Quoting::Open } else { Quoting::Stray };
            if fault > self.quoting {
                self.quoting = fault;
            }
            self.place.byte = end + 1;
            let gap = if self.peek() == Some(b' ') { " " } else { "" };
            cell = format!("{cell}{gap}{}", self.bare_cell()).into();
        }
        cell
    }

    /// The first mark from here on that is not doubled.
    fn closing_mark(&self, mut from: usize) -> Option<usize> {
        let bytes = self.text.as_bytes();
        loop {
            let mark = from + memchr(b'"', &bytes[from..])?;
            if bytes.get(mark + 1) != Some(&b'"') {
                return Some(mark);
            }
            from = mark + 2;
        }
    }

    /// Steps over the delimiter or the end of the line, if one comes next.
    #[inline]
    fn end_cell(&mut self) -> bool {
        if self.peek() == Some(self.delimiter) && self.delimiter != SPACES {
            self.place.byte += 1;
            return true;
        }
        let before = self.place.byte;
        self.skip_padding();
        match self.peek() {
            Some(byte) if byte == self.delimiter => self.place.byte += 1,
            Some(b'\n') => {
                self.place = Place { byte: self.place.byte + 1, line: self.place.line + 1 };
                self.row_ended = true;
            }
            None => self.row_ended = true,
            Some(_) => return self.delimiter == SPACES && self.place.byte > before,
        }
        true
    }

    #[inline]
    fn skip_padding(&mut self) {
        while let Some(byte @ ..=b' ') = self.peek()
            && (byte == b' ' || byte == b'\r' || byte == b'\t' && self.delimiter != b'\t')
        {
            self.place.byte += 1;
        }
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.place.byte).copied()
    }

    #[inline]
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.place.byte..]
    }
}
