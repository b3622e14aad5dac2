//! Key lists: a key on each line, byte for byte, or else CSV, a TSV export or JSON Lines.

use std::borrow::Cow;
use std::mem;

use memchr::memchr;

use super::mistaken::warning;

use crate::error::{Error, Result};
use crate::input::bytes::{Lines, bad_input};
use crate::input::options::Format;
use crate::input::reading::{Input, Reading, Summary};
use crate::input::rows::fields::{Dialect, Fields, unescape_tsv_field};
use crate::input::rows::json::{self, JsonLine};
use crate::kind::Kind;
use crate::map::{MapBuilder, MapUpdate};
use crate::options::Layout;

/// The rows that a delimiter must split to be taken for that of CSV.
const CHECKED_ROWS: usize = 100;

/// What the options or the input say about the map.
struct DeclaredMap {
    has_values: bool,
    layout: Option<Layout>,
}

impl Input {
    /// Reads keys into `builder`, with their values if [`values`](Self::values) or a header says so.
    pub fn read_map(self, builder: &mut MapBuilder) -> Result<Summary> {
        let mut declared = DeclaredMap { has_values: self.options.values, layout: None };
        let summary = self.read_entries(&mut declared, true, |key, value| match value {
            Some(value) => builder.insert(key, value),
            None => builder.insert_key(key),
        })?;
        builder.declare(declared.has_values, declared.layout);
        Ok(summary)
    }

    /// Reads the entries that `update` adds. They have values if the map does.
    pub fn read_map_additions(self, update: &mut MapUpdate) -> Result<Summary> {
        let mut declared =
            DeclaredMap { has_values: self.options.values || update.has_values(), layout: None };
        self.read_entries(&mut declared, true, |key, value| match value {
            Some(value) => update.insert(key, value),
            None => update.insert_key(key),
        })
    }

    /// Reads the keys that `update` removes. If the map has values, one may follow a key.
    pub fn read_map_removals(self, update: &mut MapUpdate) -> Result<Summary> {
        let mut declared =
            DeclaredMap { has_values: self.options.values || update.has_values(), layout: None };
        self.read_entries(&mut declared, false, |key, _| update.remove(key))
    }

    fn read_entries(
        self,
        declared: &mut DeclaredMap,
        needs_values: bool,
        mut insert: impl FnMut(&[u8], Option<&[u8]>) -> Result<()>,
    ) -> Result<Summary> {
        let mut entries = EntrySink { declared, needs_values, insert: &mut insert };
        Reading::each_list(self, |reading, lines| {
            if json::is_list(reading, lines)? {
                entries.read_json(reading, lines)
            } else if reading.options.format == Some(Format::Csv) {
                entries.read_csv(reading, lines)
            } else {
                entries.read_lines(reading, lines)
            }
        })
    }
}

struct EntrySink<'a, F> {
    declared: &'a mut DeclaredMap,
    needs_values: bool,
    insert: F,
}

impl<F: FnMut(&[u8], Option<&[u8]>) -> Result<()>> EntrySink<'_, F> {
    fn read_lines(&mut self, reading: &mut Reading, lines: &mut Lines) -> Result<()> {
        let options = &reading.options;
        let delimiter = options.delimiter.unwrap_or(b'\t');
        let is_tsv = options.format == Some(Format::Tsv) || options.header == Some(true);
        let mut checks_utf8 = options.encoding.is_none();
        let is_guess = options.format.is_none() && !is_tsv;
        if is_guess
            && let Some(warning) =
                warning(&lines.preview()?, lines.path(), self.declared.has_values)
        {
            reading.warn(lines.path(), warning);
        }
        let mut is_first = is_tsv;
        while lines.advance()? {
            let line = lines.line();
            if line.is_empty() {
                continue;
            }
            if mem::take(&mut is_first) {
                let row: Fields = line.splitn(3, |&byte| byte == delimiter).collect();
                if self.skips_header(reading, lines, &row) {
                    continue;
                }
            }
            if checks_utf8 && !line.is_ascii() && str::from_utf8(line).is_err() {
                checks_utf8 = false;
                reading.note_line(lines, NOT_UTF8);
            }
            if self.declared.has_values && line[0] == delimiter && !is_tsv {
                reading.note_line(lines, "the key is empty, and was kept");
            }
            let decode =
                |field| if is_tsv { unescape_tsv_field(field) } else { Cow::Borrowed(field) };
            let outcome = match self.declared.has_values.then(|| memchr(delimiter, line)).flatten()
            {
                Some(at) => (self.insert)(&decode(&line[..at]), Some(&decode(&line[at + 1..]))),
                None => self.insert_alone(&decode(line)),
            };
            reading.record(lines, outcome)?;
        }
        Ok(())
    }

    fn read_csv(&mut self, reading: &mut Reading, lines: &mut Lines) -> Result<()> {
        let dialect = |delimiter| Dialect {
            trims: false,
            ..Dialect::new(delimiter, !reading.options.no_quotes)
        };
        let (preview, mut row) = (lines.preview()?, Fields::default());
        let mut splits = |delimiter| {
            preview
                .lines()
                .take(CHECKED_ROWS)
                .all(|line| row.split(line, dialect(delimiter)).is_err() || row.len() > 1)
        };
        let (semicolons, commas) = (splits(b';'), splits(b','));
        let is_plain = preview.lines().next().is_some() && !preview.text.contains(&b'"');
        if semicolons && commas && is_plain && reading.options.delimiter.is_none() {
            let problem =
                "each row holds a comma and a semicolon; `Input::delimiter` says which splits it";
            return Err(bad_input(lines.path(), problem));
        }
        let by_semicolons = semicolons && !commas;
        let dialect =
            dialect(reading.options.delimiter.unwrap_or(if by_semicolons { b';' } else { b',' }));
        if by_semicolons && reading.options.delimiter.is_none() && !preview.text.is_empty() {
            reading.note(lines.path(), "the fields are split by semicolons (`Input::delimiter`)");
        }

        let mut width = None;
        while lines.advance()? {
            if lines.line().iter().all(|&byte| byte == dialect.delimiter) {
                continue;
            }
            let split = row.read(lines, dialect)?;
            if width.is_none() && split.is_ok() {
                width = Some(row.len());
                if self.skips_header(reading, lines, &row) {
                    continue;
                }
                if reading.options.header.is_none() {
                    reading.note_line(
                        lines,
                        "read as an entry, not as a header (`Input::header(true)`)",
                    );
                }
            }
            if reading.options.encoding.is_none() && str::from_utf8(lines.line()).is_err() {
                reading.note_line(lines, NOT_UTF8);
            }
            if row.filled() > 1 + usize::from(self.declared.has_values) && Some(row.len()) == width
            {
                let which = if self.declared.has_values {
                    "after the value"
                } else {
                    "after the key (`Input::values`)"
                };
                reading.note_line(lines, &format!("the columns {which} were left out"));
            }
            let outcome = match width.unwrap_or(0) {
                _ if split.is_err() => split,
                width if row.filled() > width => Err(Error::invalid(format!(
                    "the row has more than the {width} fields of the first"
                ))),
                _ if self.declared.has_values && row.len() > 1 => {
                    (self.insert)(row.get(0), Some(row.get(1)))
                }
                _ => self.insert_alone(row.get(0)),
            };
            reading.record(lines, outcome)?;
        }
        Ok(())
    }

    fn read_json(&mut self, reading: &mut Reading, lines: &mut Lines) -> Result<()> {
        json::read(reading, lines, Kind::Map, |_, _, line| match line {
            JsonLine::Description(description) => {
                self.declared.has_values |= description["values"] == true;
                self.declared.layout = json::layout(description);
                Ok(())
            }
            JsonLine::Record(record) => {
                let key = json::bytes(json::member(record, "key")?)?;
                match record.get("value") {
                    Some(value) => (self.insert)(&key, Some(&json::bytes(value)?)),
                    None => self.insert_alone(&key),
                }
            }
        })
    }

    fn insert_alone(&mut self, key: &[u8]) -> Result<()> {
        if self.declared.has_values && self.needs_values {
            let problem = "the key has no value after it (see `Input::delimiter` and \
                           `Input::format(Format::Csv)`)";
            return Err(Error::invalid(problem));
        }
        (self.insert)(key, None)
    }

    /// Whether the first row is a header. That of an export also says whether there are values.
    fn skips_header(&mut self, reading: &mut Reading, lines: &Lines, row: &Fields) -> bool {
        let is = |at, name: &str| row.get(at).eq_ignore_ascii_case(name.as_bytes());
        let is_ours = is(0, "key") && (row.filled() == 1 || is(1, "value"));
        let skips = reading.options.header.unwrap_or(is_ours);
        self.declared.has_values |= skips && is_ours && row.filled() > 1;
        if skips && reading.options.header.is_none() {
            reading.note_line(lines, "skipped as a header (`Input::header(false)`)");
        }
        skips
    }
}

const NOT_UTF8: &str =
    "not UTF-8, and its bytes were kept as they are (`Input::encoding` converts them)";
