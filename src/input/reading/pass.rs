//! One pass over an input: its parts, its notes and its counts.

use std::collections::HashSet;
use std::path::Path;

use super::input::Input;
use crate::error::{Error, Result, quoted, shown_path};
use crate::input::bytes::{Lines, Meter, Part, Source, bad_input};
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

pub(crate) struct Reading {
    pub options: Options,
    pub summary: Summary,
    pub meter: Meter,
    /// The notes given so far, without their places: a thousand parts get one note.
    noted: HashSet<String>,
    first_skipped: Option<Error>,
}

impl Reading {
    /// Also returns the parts of the data, and those of the list of nodes.
    pub fn start(input: Input) -> Result<(Self, Vec<Source>, Vec<Source>)> {
        let (mut parts, mut nodes) = (Vec::new(), Vec::new());
        input.sources.into_iter().try_for_each(|source| source.list_parts(&mut parts))?;
        input.nodes.into_iter().try_for_each(|source| source.list_parts(&mut nodes))?;
        let sizes: Vec<_> = parts.iter().chain(&nodes).map(Source::size).collect::<Result<_>>()?;
        let mut reading = Self {
            options: input.options,
            summary: Summary::default(),
            meter: Meter::new(sizes.into_iter().sum(), input.progress),
            noted: HashSet::new(),
            first_skipped: None,
        };
        for folder in parts.iter().filter_map(|part| part.path.parent()) {
            if folder.file_name().is_some_and(|name| name.as_encoded_bytes().contains(&b'=')) {
                reading.note(folder, "the value in the folder's name is not read as a column");
            }
        }
        Ok((reading, parts, nodes))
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
        let (mut reading, parts, _) = Self::start(input)?;
        for source in parts {
            let part = reading.open(source)?;
            reading.read_text(part, false, &mut read)?;
        }
        Ok(reading.finish())
    }

    pub fn open(&self, source: Source) -> Result<Part> {
        Part::open(source, &self.meter)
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
            self.note(
                lines.path(),
                &format!("not UTF-8, so read as {name}; `Input::encoding` overrides"),
            );
        }
        Ok(())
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

    fn is_new(&mut self, text: &str) -> bool {
        !self.noted.contains(text) && self.noted.insert(text.to_owned())
    }

    /// Counts the current line as a record, or as a bad line if `outcome` is [`Error::Invalid`].
    #[inline]
    pub fn record(&mut self, lines: &Lines, outcome: Result<()>) -> Result<()> {
        match outcome {
            Ok(()) => {
                self.summary.records += 1;
                Ok(())
            }
            Err(Error::Invalid { problem }) => self.skip(lines.bad_line(problem)),
            Err(error) => Err(error),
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
        self.note(path, &problem);
        Ok(())
    }

    pub fn finish(mut self) -> Summary {
        if let Some(first) = self.first_skipped {
            let count = self.summary.skipped;
            let lines = if count == 1 { "line" } else { "lines" };
            self.summary.notes.push(format!("skipped {count} bad {lines}, first {first}"));
        }
        self.summary
    }
}
