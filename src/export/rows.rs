//! Rows of named columns, written in any of the formats.

use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

use super::escape::{is_formula, write_csv, write_dot, write_json, write_tsv_field};
use super::options::{Export, Format};
use super::values::cell_text;
use crate::column::{PropertyType, Value, Weight};
use crate::error::{Error, IoContext, Result};
use crate::kind::Kind;
use crate::options::Layout;

/// The version of the JSON Lines format, in the member `tersedb` of an export's first line.
pub(crate) const JSON_VERSION: u64 = 1;
/// That of a dataset with a schema, which a reader of the first version must not read in part.
pub(crate) const SCHEMA_VERSION: u64 = 2;
const BUFFER: usize = 64 << 10;

pub(super) struct RowWriter<'a> {
    pub export: Export,
    /// The rows that are not yet written. A field's text is appended after `field`.
    pub text: Vec<u8>,
    out: &'a mut dyn Write,
    in_row: bool,
}

impl<'a> RowWriter<'a> {
    /// Writes the header, if one is wanted.
    pub fn new(
        export: &Export,
        kind: Kind,
        columns: &[impl AsRef<str>],
        out: &'a mut dyn Write,
    ) -> Result<Self> {
        if export.nodes_only && kind != Kind::Graph {
            return Err(Error::invalid(format!(
                "only a graph's nodes can be listed, and this is of kind {kind}"
            )));
        }
        if export.format == Format::Dot && !matches!(kind, Kind::Graph | Kind::Tree) {
            return Err(Error::invalid(format!(
                "DOT is for graphs and trees, and this is of kind {kind}"
            )));
        }
        if matches!(
            export.format,
            Format::Parquet | Format::Arrow | Format::MatrixMarket | Format::GraphMl
        ) {
            let what = if export.nodes_only {
                "its list of nodes".to_owned()
            } else {
                format!("one of kind {kind}")
            };
            let takes_maps =
                cfg!(feature = "arrow") && matches!(export.format, Format::Parquet | Format::Arrow);
            let or_map = if takes_maps { " or a map" } else { "" };
            return Err(Error::invalid(format!(
                "this format is for a whole graph{or_map}, not for {what}"
            )));
        }
        let mut rows =
            Self { export: *export, text: Vec::with_capacity(2 * BUFFER), out, in_row: false };
        if export.header && matches!(export.format, Format::Tsv | Format::Csv) {
            columns.iter().for_each(|column| rows.bytes("", column.as_ref().as_bytes()));
            rows.end()?;
        }
        Ok(rows)
    }

    /// Writes the first line of JSON Lines. Each of `settings` is a name and its value as JSON.
    pub fn describe(
        &mut self,
        kind: Kind,
        records: u64,
        settings: &[(&str, Option<String>)],
    ) -> Result<()> {
        if self.export.format != Format::JsonLines {
            return Ok(());
        }
        self.number("tersedb", version(settings));
        self.bytes("kind", kind.to_string().as_bytes());
        for (name, value) in
            settings.iter().filter_map(|(name, value)| Some((name, value.as_ref()?)))
        {
            self.field(name).extend(value.bytes());
        }
        self.number("records", records);
        self.end()
    }

    /// Starts a field, and returns where to append it.
    #[inline]
    pub fn field(&mut self, column: &str) -> &mut Vec<u8> {
        match (self.export.format, std::mem::replace(&mut self.in_row, true)) {
            (Format::Tsv, true) => self.text.push(b'\t'),
            (Format::Csv, true) => self.text.push(b','),
            (Format::JsonLines, in_row) => {
                self.text.extend(if in_row { b",\"" } else { b"{\"" });
                self.text.extend(column.as_bytes());
                self.text.extend(b"\":");
            }
            _ => {}
        }
        &mut self.text
    }

    #[inline]
    pub fn number(&mut self, column: &str, number: u64) {
        write_number(self.field(column), number);
    }

    pub fn bytes(&mut self, column: &str, bytes: &[u8]) {
        let export = self.export;
        export.write_bytes(self.field(column), bytes);
    }

    #[inline]
    pub fn weight(&mut self, column: &str, weight: Weight) {
        match weight {
            Weight::Int(weight) => {
                self.field(column).extend(itoa::Buffer::new().format(weight).bytes())
            }
            // JSON has no infinities and no NaN.
            Weight::Float(weight)
                if self.export.format == Format::JsonLines && !weight.is_finite() =>
            {
                self.bytes(column, weight.to_string().as_bytes())
            }
            weight => drop(write!(self.field(column), "{weight}")),
        }
    }

    /// A cell of TSV or CSV, which is empty for a missing value.
    pub fn cell(&mut self, value: Option<(Value<'_>, &PropertyType)>) {
        let export = Export {
            guard_formulas: self.export.guard_formulas
                && matches!(value, Some((Value::Text(_), _))),
            ..self.export
        };
        let out = self.field("");
        value.inspect(|(value, kind)| export.write_bytes(out, &cell_text(value, kind)));
    }

    #[inline]
    pub fn end(&mut self) -> Result<()> {
        if self.export.format == Format::JsonLines {
            self.text.push(b'}');
        }
        self.text.push(b'\n');
        self.in_row = false;
        if self.text.len() < BUFFER { Ok(()) } else { self.flush() }
    }

    /// Writes a whole line of DOT.
    pub fn line(&mut self, text: &str) -> Result<()> {
        self.text.extend(text.as_bytes());
        self.end()
    }

    pub fn flush(&mut self) -> Result<()> {
        let written = self.out.write_all(&self.text).and_then(|()| self.out.flush());
        self.text.clear();
        written.context("write", Path::new("the export"))
    }
}

impl Export {
    pub(super) fn write_bytes(&self, out: &mut Vec<u8>, bytes: &[u8]) {
        match self.format {
            Format::Csv => write_csv(out, &self.guarded(bytes)),
            Format::JsonLines => write_json(out, bytes),
            Format::Dot => write_dot(out, bytes),
            _ => write_tsv_field(out, &self.guarded(bytes)),
        }
    }

    pub(super) fn guarded<'t>(&self, text: &'t [u8]) -> Cow<'t, [u8]> {
        if self.guard_formulas && is_formula(text) {
            [b"'", text].concat().into()
        } else {
            text.into()
        }
    }
}

#[inline]
pub(super) fn write_number(out: &mut Vec<u8>, number: u64) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

/// A layout as a setting of JSON Lines, unless it is the default.
pub(super) fn layout_setting(layout: Layout) -> (&'static str, Option<String>) {
    ("layout", (layout != Layout::Auto).then(|| format!("\"{layout}\"")))
}

pub(super) fn version(settings: &[(&str, Option<String>)]) -> u64 {
    if settings.iter().any(|(name, value)| *name == "schema" && value.is_some()) {
        SCHEMA_VERSION
    } else {
        JSON_VERSION
    }
}
