//! Key lists: a key on each line, byte for byte, or else CSV or a TSV export.

use std::borrow::Cow;
use std::mem;

use memchr::memchr;

use super::mistaken::warning;
use super::sink::EntrySink;
use crate::error::{Error, Result};
use crate::input::bytes::{Lines, bad_input};
use crate::input::options::Format;
use crate::input::reading::Reading;
use crate::input::rows::fields::{Dialect, Fields, unescape_tsv_field};
use crate::input::rows::table::{AS_ENTRY, AS_HEADER, declared_delimiter};

/// The rows that a delimiter must split to be taken for that of CSV.
const CHECKED_ROWS: usize = 100;

impl EntrySink<'_> {
    pub fn read_lines(&mut self, reading: &mut Reading, lines: &mut Lines) -> Result<()> {
        let options = &reading.options;
        let delimiter = options.delimiter.unwrap_or(b'\t');
        let is_tsv = options.format == Some(Format::Tsv) || options.header == Some(true);
        let mut checks_utf8 = options.encoding.is_none();
        let is_guess = options.format.is_none() && !is_tsv;
        if is_guess
            && let Some(warning) = warning(&lines.preview()?, lines.path(), self.shape.has_values)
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
            if self.shape.has_values && line[0] == delimiter && !is_tsv {
                reading.note_line(lines, "the key is empty, and was kept");
            }
            let decode =
                |field| if is_tsv { unescape_tsv_field(field) } else { Cow::Borrowed(field) };
            let outcome = match (self.shape.has_values || self.shape.scores.is_some())
                .then(|| memchr(delimiter, line))
                .flatten()
            {
                Some(at) => self.put(&decode(&line[..at]), Some(&decode(&line[at + 1..])), None),
                None => self.put(&decode(line), None, None),
            };
            reading.record(lines, outcome)?;
        }
        Ok(())
    }

    pub fn read_csv(&mut self, reading: &mut Reading, lines: &mut Lines) -> Result<()> {
        let declared = lines.preview()?.lines().next().and_then(declared_delimiter);
        let given = reading.options.delimiter.or(declared);
        if declared.is_some() && lines.advance_to_data(|_| false)? {
            reading.note_line(lines, "read as CSV with this delimiter (`Input::format(Format::Lines)` keeps each line as a key)");
        }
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
        if semicolons && commas && is_plain && given.is_none() {
            let problem =
                "each row holds a comma and a semicolon; `Input::delimiter` says which splits it";
            return Err(bad_input(lines.path(), problem));
        }
        let by_semicolons = semicolons && !commas;
        let dialect = dialect(given.unwrap_or(if by_semicolons { b';' } else { b',' }));
        if by_semicolons && given.is_none() && !preview.text.is_empty() {
            reading.note(
                lines.path(),
                "the fields are split by semicolons (`Input::delimiter` overrides)",
            );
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
                    reading.note_line(lines, AS_ENTRY);
                }
            }
            if reading.options.encoding.is_none() && str::from_utf8(lines.line()).is_err() {
                reading.note_line(lines, NOT_UTF8);
            }
            if row.filled() > 1 + usize::from(self.shape.has_values) && Some(row.len()) == width {
                let which = if self.shape.has_values {
                    "after the value"
                } else {
                    "after the key, of which `Input::values` keeps one,"
                };
                reading.note_line(lines, &format!("the columns {which} were left out"));
            }
            let outcome = match width.unwrap_or(0) {
                _ if split.is_err() => split,
                width if row.filled() > width => Err(Error::invalid(format!(
                    "the row has more than the {width} fields of the first"
                ))),
                _ if self.shape.has_values && row.len() > 1 => {
                    self.put(row.get(0), Some(row.get(1)), None)
                }
                _ => self.put(row.get(0), None, None),
            };
            reading.record(lines, outcome)?;
        }
        Ok(())
    }

    /// Whether the first row is a header. That of an export also says whether there are values.
    fn skips_header(&mut self, reading: &mut Reading, lines: &Lines, row: &Fields) -> bool {
        let is = |at, name: &str| row.get(at).eq_ignore_ascii_case(name.as_bytes());
        let is_ours = is(0, "key") && (row.filled() == 1 || is(1, "value"));
        let skips = reading.options.header.unwrap_or(is_ours);
        if skips && !is(0, "key") && (is(0, "value") || (1..row.len()).any(|at| is(at, "key"))) {
            let doubt = "the first column is read as the key column, whatever its name; `Input::key` picks another";
            reading.warn_line(lines, doubt);
        }
        self.shape.has_values |= skips && is_ours && row.filled() > 1;
        if skips && reading.options.header.is_none() {
            reading.note_line(lines, AS_HEADER);
        }
        skips
    }
}

const NOT_UTF8: &str =
    "not UTF-8, and its bytes were kept as they are (`Input::encoding` converts them)";
