//! One pass over an input: its parts, its notes and its counts.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::Path;

use super::input::Input;
use super::table::Table;
use crate::error::{Error, Result, quoted, shown_path};
use crate::input::bytes::{Lines, Meter, Part, Source, bad_input, lake, list_parts};
use crate::input::options::{Format, Options};

/// What was read, and what was guessed on the way.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The edges, listed nodes, keys, numbers or paths that were read, repeats included.
    pub records: u64,
    /// The bad lines that were skipped.
    pub skipped: u64,
    /// Guesses and warnings, one line each, safe to print on a terminal.
    pub notes: Vec<String>,
    /// Those of the notes which say that something may have been misread or lost.
    pub warnings: Vec<String>,
    /// A header described the dataset, so that having no records is no accident.
    pub(in crate::input) described: bool,
}

impl Summary {
    /// Whether the input held no data, as when the command before a pipe failed. An export that
    /// describes an empty dataset is data, and so is a header that declares nodes.
    pub fn is_empty(&self) -> bool {
        self.records == 0 && !self.described
    }
}

/// The sources of an input, with each folder as its files.
#[derive(Default)]
pub(crate) struct InputParts {
    pub data: Vec<Source>,
    pub node_list: Vec<Source>,
    pub tables: Vec<Table>,
}

pub(crate) struct Reading {
    pub options: Options,
    pub summary: Summary,
    /// Those are the parts of one table or list.
    pub has_several_parts: bool,
    /// The input has nothing else.
    pub is_one_part: bool,
    meter: Meter,
    /// The notes given so far, without their places: a thousand parts get one note.
    noted: HashSet<String>,
    first_skipped: Option<Error>,
}

impl Reading {
    pub fn start(input: Input) -> Result<(Self, InputParts)> {
        let (parts, node_list) = (list_parts(input.sources)?, list_parts(input.nodes)?);
        let tables = input
            .tables
            .into_iter()
            .map(|table| Ok(Table { sources: list_parts(table.sources)?, ..table }));
        let tables: Vec<_> = tables.collect::<Result<_>>()?;
        let data = || parts.iter().chain(tables.iter().flat_map(|table| &table.sources));
        let sizes: Vec<_> = data().chain(&node_list).map(Source::size).collect::<Result<_>>()?;
        let mut reading = Self {
            options: input.options,
            summary: Summary::default(),
            has_several_parts: parts.len() > 1,
            is_one_part: parts.len() == 1 && tables.is_empty(),
            meter: Meter::new(sizes.into_iter().sum(), input.progress, input.cancel),
            noted: HashSet::new(),
            first_skipped: None,
        };
        let mut folders = HashSet::new();
        for part in data().filter(|part| part.is_file()) {
            let Some(folder) = part.path.parent().filter(|&folder| folders.insert(folder)) else {
                continue;
            };
            let has_value = |name: &OsStr| name.as_encoded_bytes().contains(&b'=');
            if part.partition.is_empty() && folder.file_name().is_some_and(has_value) {
                let note =
                    "the value in the folder's name is a column only if a folder above it is given";
                reading.warn(folder, note);
            }
            match lake::around(&part.path) {
                _ if part.is_in_log => {
                    reading.note(folder, "read as the Delta table's log lists it")
                }
                Some(table) => {
                    let note = format!(
                        "this lies in {table}, so it may hold rows that were deleted there"
                    );
                    reading.warn(&part.path, &note);
                }
                None => {}
            }
        }
        Ok((reading, InputParts { data: parts, node_list, tables }))
    }

    /// Reads each part of a list that is not a graph.
    pub fn each_list(
        input: Input,
        mut read: impl FnMut(&mut Self, &mut Lines) -> Result<()>,
    ) -> Result<Summary> {
        use Format::{Csv, JsonLines, Lines, Tsv};
        if !matches!(input.options.format, None | Some(Csv | JsonLines | Lines | Tsv)) {
            return Err(Error::invalid(
                "this `Input::format` is for graphs; use lines, tsv, csv or jsonl",
            ));
        }
        if input.options.long_delimiter.is_some() {
            return Err(Error::invalid(
                "`Input::long_delimiter` takes several bytes only for a graph",
            ));
        }
        let (mut reading, parts) = Self::start(input)?;
        for source in parts.data {
            let part = reading.open(source)?;
            reading.read_text(part, false, &mut read)?;
        }
        Ok(reading.finish())
    }

    pub fn open(&mut self, source: Source) -> Result<Part> {
        let part = Part::open(source, &self.meter, &self.options)?;
        if self.options.member.is_some() && !part.is_member {
            self.warn(&part.path, "this is no archive or workbook, so `Input::member` is not used");
        } else if self.options.member.is_none() && part.is_member {
            self.note(
                &part.path,
                "read as the only member that holds data (`Input::member` picks another)",
            );
        }
        Ok(part)
    }

    /// Hands a part's lines to `read`. With `guess_legacy`, a code page is found and decoded.
    pub fn read_text(
        &mut self,
        part: Part,
        guess_legacy: bool,
        read: impl FnOnce(&mut Self, &mut Lines) -> Result<()>,
    ) -> Result<()> {
        let mut lines = part.into_lines(self.options.encoding.as_deref(), guess_legacy)?;
        read(self, &mut lines)?;
        if let Some(name) = lines.guessed_encoding() {
            self.warn(
                lines.path(),
                &format!("not UTF-8, so read as {name}; `Input::encoding` overrides"),
            );
        }
        Ok(())
    }

    /// A note on the whole input.
    pub fn remark(&mut self, text: String, is_warning: bool) {
        self.summary.warnings.extend(is_warning.then(|| text.clone()));
        self.summary.notes.push(text);
    }

    pub fn note(&mut self, path: &Path, text: &str) {
        if self.is_new(text) {
            self.summary.notes.push(format!("{}: {text}", shown_path(path)));
        }
    }

    /// A note on the current line, unless an earlier line got the same.
    pub fn note_line(&mut self, lines: &Lines, text: &str) {
        if self.is_new(text) {
            let (path, line) = (shown_path(lines.path()), quoted(lines.line()));
            self.summary.notes.push(format!("{path}, line {}: {text}: {line}", lines.number()));
        }
    }

    pub fn warn(&mut self, path: &Path, text: &str) {
        self.as_warnings(|reading| reading.note(path, text));
    }

    pub fn warn_line(&mut self, lines: &Lines, text: &str) {
        self.as_warnings(|reading| reading.note_line(lines, text));
    }

    /// Makes a warning of each note that `give` adds.
    fn as_warnings(&mut self, give: impl FnOnce(&mut Self)) {
        let before = self.summary.notes.len();
        give(self);
        self.summary.warnings.extend_from_slice(&self.summary.notes[before..]);
    }

    fn is_new(&mut self, text: &str) -> bool {
        !self.noted.contains(text) && self.noted.insert(text.to_owned())
    }

    /// Counts the current line as a record, or as a bad line if `outcome` is [`Error::Invalid`].
    #[inline]
    pub fn record(&mut self, lines: &Lines, outcome: Result<()>) -> Result<()> {
        self.summary.records += u64::from(outcome.is_ok());
        self.check_line(lines, outcome)
    }

    /// The same for a line that is no record.
    #[inline]
    pub fn check_line(&mut self, lines: &Lines, outcome: Result<()>) -> Result<()> {
        match outcome {
            Err(Error::Invalid { problem }) => self.skip(lines.bad_line(problem)),
            outcome => outcome,
        }
    }

    /// The same for what has no line, but a number: `row 7`, `edge 7`.
    #[inline]
    pub fn record_at(
        &mut self,
        path: &Path,
        place: (&str, u64),
        outcome: Result<()>,
    ) -> Result<()> {
        match outcome {
            Err(Error::Invalid { problem }) => {
                self.skip(bad_input(path, format!("{} {}: {problem}", place.0, place.1)))
            }
            outcome => outcome.map(|()| self.summary.records += 1),
        }
    }

    /// Stops at a bad line, or counts it.
    pub fn skip(&mut self, bad_line: Error) -> Result<()> {
        if !self.options.skip_bad_lines {
            return Err(bad_line);
        }
        self.summary.skipped += 1;
        self.first_skipped.get_or_insert(bad_line);
        Ok(())
    }

    /// Stops if a file holds fewer `things` than its header declares.
    pub fn check_count(&mut self, path: &Path, things: &str, found: u64, due: u64) -> Result<()> {
        if found >= due {
            return Ok(());
        }
        let problem = format!("cut short: the header declares {due} {things}, but {found} follow");
        if !self.options.skip_bad_lines {
            return Err(bad_input(
                path,
                format!("{problem} (`Input::skip_bad_lines` takes those)"),
            ));
        }
        self.warn(path, &problem);
        Ok(())
    }

    pub fn finish(mut self) -> Summary {
        if let Some(first) = self.first_skipped.take() {
            let count = self.summary.skipped;
            let lines = if count == 1 { "line" } else { "lines" };
            let warning = format!("skipped {count} bad {lines}, first {first}");
            self.remark(warning, true);
        }
        self.summary
    }
}
