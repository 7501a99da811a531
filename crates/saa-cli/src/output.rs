//! A command's result, as JSON, as a readable report and as a file.

use crate::files::write_atomically;
use anyhow::Result;
use saa_core::{Report, Stop};
use saa_models::{Finding, Fit};
use serde_json::{Map, Value, json};
use std::fmt::Write as _;
use std::io::Write as _;
use std::path::Path;

/// The version of the JSON object. Keys may be added without changing it.
const FORMAT_VERSION: u32 = 1;
const ROWS_SHOWN: usize = 40;

#[derive(Default)]
pub struct Output {
    fields: Map<String, Value>,
    /// The readable report's labelled lines.
    lines: Vec<(String, String)>,
    pub x: Vec<f64>,
    pub names: Vec<String>,
    standard_errors: Vec<f64>,
    /// Whether the readable report leaves out the zeros of `x`.
    pub sparse: bool,
    /// What `--output` writes instead of the solution's table.
    pub file: Option<Vec<u8>>,
    pub notes: Vec<String>,
    pub errors: Vec<String>,
}

impl Output {
    pub fn new(report: &Report, objective: f64) -> Self {
        let mut output = Self { x: report.x.clone(), ..Self::default() };
        let (name, message) = match &report.stop {
            Stop::Observer => ("interrupted", "interrupted; this is the result so far".into()),
            // The commands' gradients are not the user's to check.
            Stop::Stalled { measure, tolerance } => (
                "stalled",
                format!(
                    "no step improves on this point, but the test cannot be met ({measure:.2e}, for a tolerance of {tolerance:.2e}); rounding may be the limit"
                ),
            ),
            Stop::Iterations { limit } => {
                ("iterations", format!("reached the limit of {limit} iterations"))
            }
            stop => (stop.name(), stop.to_string()),
        };
        output.set("format_version", FORMAT_VERSION);
        output.end(report.converged(), name, &message);
        output.show("objective", objective);
        output.set("passes", report.work.passes());
        output.set("iterations", report.iterations);
        output.set("sample_size", report.sample_size);
        output.set("smoothing", report.smoothing);
        output
    }

    /// The output of a statistical model. `features` names the columns that findings refer to.
    pub fn of_fit(
        fit: &Fit,
        names: Vec<String>,
        features: &[String],
        notes: &mut Vec<String>,
    ) -> Self {
        let base = Self::new(&fit.report, fit.objective);
        let mut output = Self {
            x: fit.coefficients.clone(),
            names,
            standard_errors: fit.standard_errors.clone(),
            ..base
        };
        let extras = [
            ("log_likelihood", fit.log_likelihood),
            ("simulation_error", fit.simulation_error),
            ("sigma", fit.sigma),
        ];
        extras
            .into_iter()
            .filter_map(|(key, value)| Some((key, value?)))
            .for_each(|(key, value)| output.show(key, value));
        let named = |columns: &[usize]| {
            list(columns.iter().map(|&column| format!("`{}`", features[column])))
        };
        let (mut constant, mut collinear) = (Vec::new(), 0);
        for finding in &fit.findings {
            match finding {
                Finding::Constant(column) => constant.push(*column),
                Finding::Collinear(column, others) => {
                    collinear += 1;
                    if collinear <= 5 {
                        let fate = if fit.coefficients[output
                            .names
                            .iter()
                            .position(|name| *name == features[*column])
                            .unwrap_or(0)]
                            == 0.0
                        {
                            "its coefficient is held at 0"
                        } else {
                            "only the penalty tells them apart"
                        };
                        notes.push(format!(
                            "{} is collinear with {}: {fate}",
                            named(&[*column]),
                            named(others)
                        ));
                    }
                }
                Finding::Separable(columns) => {
                    let by = if columns.is_empty() {
                        String::new()
                    } else {
                        format!(" by {}", named(columns))
                    };
                    let message = format!(
                        "the outcomes are separable{by}, so the likelihood has no maximum and the coefficients grow without bound; drop a feature, or penalise with --l2 where it is offered"
                    );
                    output.end(false, "separable", &message);
                }
                _ => {}
            }
        }
        notes.extend(
            (collinear > 5).then(|| format!("{} more columns are collinear", collinear - 5)),
        );
        notes.extend(
            (!constant.is_empty()).then(|| {
                format!("constant, so the coefficient is held at 0: {}", named(&constant))
            }),
        );
        output
    }

    pub fn end(&mut self, converged: bool, stop: &str, message: &str) {
        self.set("converged", converged);
        self.set("stop", stop);
        self.set("message", message);
    }

    /// Sets a key of the JSON object. A number that is not finite becomes `null`.
    pub fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.fields.insert(key.into(), value.into());
    }

    /// Sets a key, and gives it a line in the readable report.
    pub fn show(&mut self, key: &str, value: f64) {
        self.set(key, value);
        self.say(&key.replace('_', " "), short(value, 10));
    }

    /// Adds a line to the readable report.
    pub fn say(&mut self, label: &str, text: impl Into<String>) {
        self.lines.push((label.into(), text.into()));
    }

    pub fn status(&self) -> u8 {
        if self.errors.is_empty() {
            u8::from(self.fields.get("converged") == Some(&json!(false)))
        } else {
            2
        }
    }

    pub fn to_json(&self) -> Value {
        let mut fields = self.fields.clone();
        let lists =
            [("names", json!(self.names)), ("standard_errors", json!(self.standard_errors))];
        fields.insert("x".into(), json!(self.x));
        fields.extend(
            lists
                .into_iter()
                .filter(|(_, list)| *list != json!([]))
                .map(|(key, list)| (key.into(), list)),
        );
        fields.insert("notes".into(), json!(self.notes));
        fields.into()
    }

    /// What goes to standard output.
    pub fn render(&self, as_json: bool) -> String {
        if as_json {
            return format!("{}\n", self.to_json());
        }
        let mut text = self
            .fields
            .get("message")
            .and_then(Value::as_str)
            .map(|message| format!("{message}\n\n"))
            .unwrap_or_default();
        let mut lines = self.lines.clone();
        if let [Some(passes), Some(iterations), Some(seconds)] =
            ["passes", "iterations", "solve_seconds"].map(|key| self.fields.get(key)?.as_f64())
        {
            lines.push((
                "work".into(),
                format!("{iterations} iterations, {passes:.1} passes, {seconds:.3} s"),
            ));
        }
        let width = lines.iter().map(|(label, _)| label.chars().count()).max().unwrap_or(0);
        lines.iter().for_each(|(label, line)| _ = writeln!(text, "{label:width$}  {line}"));
        if self.file.is_none() && !self.x.is_empty() {
            self.render_table(&mut text);
        }
        printable(&text)
    }

    /// What goes to standard error: the notes, the errors, and beside JSON why a run stopped short.
    pub fn complaints(&self, as_json: bool) -> String {
        let short = self
            .fields
            .get("message")
            .and_then(Value::as_str)
            .filter(|_| as_json && self.status() == 1);
        let notes = self
            .notes
            .iter()
            .map(String::as_str)
            .chain(short)
            .map(|note| format!("note: {note}\n"));
        notes.chain(self.errors.iter().map(|error| format!("error: {error}\n"))).collect()
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        write_atomically(path, |writer| {
            if let Some(bytes) = &self.file {
                return Ok(writer.write_all(bytes)?);
            }
            let (mut table, columns) = (
                csv::Writer::from_writer(writer),
                if self.standard_errors.is_empty() { 2 } else { 3 },
            );
            table.write_record(&["name", "value", "standard_error"][..columns])?;
            for (i, value) in self.x.iter().enumerate() {
                let error = self
                    .standard_errors
                    .get(i)
                    .filter(|error| error.is_finite())
                    .map(|error| format!("{error:?}"));
                table.write_record(
                    &[
                        spreadsheet_text(&self.name(i)),
                        format!("{value:?}"),
                        error.unwrap_or_default(),
                    ][..columns],
                )?;
            }
            Ok(table.flush()?)
        })
    }

    fn name(&self, i: usize) -> String {
        self.names.get(i).cloned().unwrap_or_else(|| format!("x{}", i + 1))
    }

    fn render_table(&self, text: &mut String) {
        let rows: Vec<usize> =
            (0..self.x.len()).filter(|&i| !self.sparse || self.x[i] != 0.0).collect();
        let shown = &rows[..rows.len().min(ROWS_SHOWN)];
        let width = shown.iter().map(|&i| self.name(i).chars().count()).max().unwrap_or(0);
        let heading = if self.standard_errors.is_empty() { "" } else { "  standard error" };
        let _ = writeln!(text, "\n{:width$}  {:>15}{heading}", "", "value");
        for &i in shown {
            let error =
                self.standard_errors.get(i).map(|&error| format!("  {:>14}", short(error, 4)));
            let _ = writeln!(
                text,
                "{:width$}  {:>15}{}",
                self.name(i),
                short(self.x[i], 8),
                error.unwrap_or_default()
            );
        }
        if rows.len() > shown.len() {
            let _ =
                writeln!(text, "… and {} more: use --json or --output", rows.len() - shown.len());
        } else if rows.len() < self.x.len() {
            let _ = writeln!(text, "the other {} are 0", self.x.len() - rows.len());
        }
    }
}

/// A number rounded to this many significant digits, in the shorter notation.
pub fn short(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        size if size.is_nan() => "-".into(),
        size if size == 0.0 || (1e-4..1e9).contains(&size) => format!("{}", rounded + 0.0),
        _ => format!("{rounded:e}"),
    }
}

/// The first few items, separated by commas.
pub fn list(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items
        .len()
        .checked_sub(10)
        .filter(|&more| more > 0)
        .map(|more| format!(" and {more} more"));
    items.take(10).collect::<Vec<_>>().join(", ") + &more.unwrap_or_default()
}

/// Text without the control characters that a terminal or an XML parser would act on.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

/// Text that a spreadsheet will not take for a formula.
fn spreadsheet_text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.into()
    }
}
