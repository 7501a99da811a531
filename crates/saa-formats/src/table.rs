//! The one reader of tables.
//!
//! [`Table::new`] judges the delimiter and the header from the first rows. [`Table::read`] then
//! parses the columns that are asked for, on all threads.

mod cells;
mod columns;
mod delimiter;
mod head;
mod header;
mod labels;
mod matrix;
mod pieces;
mod plain_decimal;
mod read;
mod rows;
mod scan;
mod totals;

pub use crate::number::is_number;
pub use labels::Labels;
pub use matrix::parse_matrix;
pub use rows::Rows;

pub(crate) use header::{is_date_name, normalized, spread_merged};

use crate::error::{Result, bail};
use crate::message::{excerpt, list};
use crate::{TextOptions, read_text};
use cells::Place;
use head::{Head, HeadRow};
use header::Header;
use std::borrow::Cow;
use std::path::Path;
use std::sync::OnceLock;

/// A table whose delimiter and header have been found, and whose cells are read on request.
///
/// Columns count from 0, and a method panics if it is given one that the table does not have.
pub struct Table<'a> {
    text: Cow<'a, str>,
    options: TextOptions,
    layout: Layout,
}

/// What the first rows say about a table.
struct Layout {
    delimiter: u8,
    names: Vec<String>,
    /// The rows of the header, from the top, each as long as `names`.
    levels: Vec<Vec<String>>,
    /// Where the data begin.
    body: Place,
    first_rows: Vec<HeadRow>,
    /// The first cells of the columns that have none in `first_rows`.
    later_cells: OnceLock<Vec<Vec<String>>>,
}

impl Layout {
    fn new(head: Head, header: Header) -> Self {
        let Header { names, levels, body } = header;
        let mut first_rows = head.rows;
        first_rows.retain(|row| row.start.byte >= body.byte);
        let later_cells = OnceLock::new();
        Self { delimiter: head.delimiter, names, levels, body, first_rows, later_cells }
    }

    fn find(
        text: &str,
        options: &TextOptions,
        known: Option<&str>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let head = delimiter::divide(text, options, known)?;
        let header = Header::find(&head.rows, known, notes)?;
        Ok(Self::new(head, header))
    }
}

impl Table<'static> {
    /// Reads a file with [`read_text`], and finds its header as [`Table::new`] does.
    pub fn open(
        path: &Path,
        options: &TextOptions,
        known: Option<&str>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let text = read_text(path, options, notes)?;
        let layout = Layout::find(&text, options, known, notes)?;
        Ok(Self { text: text.into(), options: options.clone(), layout })
    }
}

impl<'a> Table<'a> {
    /// Finds the header: the first row with the `known` name, or else the first full one.
    pub fn new(
        text: &'a str,
        options: &TextOptions,
        known: Option<&str>,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let layout = Layout::find(text, options, known, notes)?;
        Ok(Self { text: text.into(), options: options.clone(), layout })
    }

    /// The columns' names, trimmed. A column may have none.
    pub fn names(&self) -> &[String] {
        &self.layout.names
    }

    /// The first names, for a message.
    pub fn list_names(&self) -> String {
        list(self.names().iter().map(|name| format!("`{}`", excerpt(name))))
    }

    /// The column with this name, whatever its case and spacing.
    pub fn find(&self, name: &str) -> Result<usize> {
        let mut matches = self.columns_where(|own| own == name.trim());
        if matches.is_empty() {
            let wanted = normalized(name);
            matches = self.columns_where(|own| normalized(own) == wanted);
        }
        match matches[..] {
            [column] => Ok(column),
            [first, second, ..] => {
                bail!(Ambiguous, "columns {} and {} are both named `{name}`", first + 1, second + 1)
            }
            [] => bail!(
                BadRequest,
                "there is no column `{name}`; did you mean `{}`? The columns are {}",
                self.nearest_name(name),
                self.list_names()
            ),
        }
    }

    /// The columns with these names, none of them twice.
    pub fn find_all(&self, names: &[String]) -> Result<Vec<usize>> {
        let mut columns = Vec::new();
        for name in names {
            let column = self.find(name)?;
            if columns.contains(&column) {
                bail!(BadRequest, "`{name}` is asked for twice");
            }
            columns.push(column);
        }
        Ok(columns)
    }

    /// The rows of the header, from the top.
    pub(crate) fn levels(&self) -> &[Vec<String>] {
        &self.layout.levels
    }

    fn columns_where(&self, test: impl Fn(&str) -> bool) -> Vec<usize> {
        (0..self.names().len()).filter(|&column| test(&self.names()[column])).collect()
    }

    fn nearest_name(&self, name: &str) -> String {
        let wanted = normalized(name);
        let likeness =
            |own: &str| strsim::normalized_damerau_levenshtein(&normalized(own), &wanted);
        let excerpts = self.names().iter().map(|own| excerpt(own));
        // Of equals, `max_by` takes the last.
        excerpts.rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or_default()
    }
}

impl std::fmt::Debug for Table<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Table").field("names", &self.names()).finish_non_exhaustive()
    }
}
