//! One pass over an input: opening its parts, and keeping its notes and counts.

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};

use super::compression::Compression;
use super::encoding::{self, Text};
use super::foreign;
use super::lines::Lines;
use super::options::{Format, Input, Options};
use super::source::{Meter, Source, Stream, peek};
use crate::error::{Error, Result, quoted, shown_path};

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
    pub(super) described: bool,
}

impl Summary {
    /// Whether the input held no data, as when the command before a pipe failed. An export that
    /// describes an empty dataset is data, and so is a header that declares nodes.
    pub fn is_empty(&self) -> bool {
        self.records == 0 && !self.described
    }
}

pub(super) struct Reading {
    pub options: Options,
    pub summary: Summary,
    pub meter: Meter,
    /// The notes given so far, without their places: a thousand parts get one note.
    noted: HashSet<String>,
    first_skipped: Option<Error>,
}

/// A part of the input, decompressed.
pub(super) struct Part {
    pub path: PathBuf,
    pub stream: Stream,
    /// The stream is the file at `path` as it is, which can be opened again.
    #[cfg_attr(not(feature = "parquet"), expect(dead_code))]
    pub is_plain_file: bool,
    head: Vec<u8>,
}

impl Part {
    pub fn is_parquet(&self) -> bool {
        // The magic number, and then a Thrift field or a page, where a text would go on.
        matches!(self.head[..], [b'P', b'A', b'R', b'1', 0..=8 | 14..=31, ..])
    }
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
                "this --format is for graphs; use lines, tsv, csv or jsonl",
            ));
        }
        let (mut reading, parts, _) = Self::start(input)?;
        for source in parts {
            let part = reading.open(source)?;
            reading.read_text(part, false, &mut read)?;
        }
        Ok(reading.finish())
    }

    pub fn open(&self, mut source: Source) -> Result<Part> {
        const HEAD: u64 = 4096;
        const LAYERS: usize = 4;
        let is_file = source.size()?.is_some();
        let mut stream = source.open(&self.meter)?;
        let path = source.path;
        for layer in 0..LAYERS {
            let (head, whole) = peek(stream, HEAD).map_err(|cause| read_error(&path, cause))?;
            let Some(compression) = Compression::of(&head) else {
                return match foreign::container(&head) {
                    Some(problem) => Err(bad_input(&path, problem)),
                    None => {
                        Ok(Part { path, stream: whole, is_plain_file: is_file && layer == 0, head })
                    }
                };
            };
            stream = compression.decompress(whole).map_err(|cause| read_error(&path, cause))?;
        }
        Err(bad_input(&path, "it is compressed more than three times over"))
    }

    /// Hands a part's lines to `read`. With `guess_legacy`, a code page is found and decoded.
    pub fn read_text(
        &mut self,
        part: Part,
        guess_legacy: bool,
        read: impl FnOnce(&mut Self, &mut Lines) -> Result<()>,
    ) -> Result<()> {
        if part.is_parquet() {
            return Err(bad_input(&part.path, "Parquet is read only as a graph's edges"));
        }
        let given = self.options.encoding.as_deref().map(encoding::named).transpose()?;
        let text = Text::new(part.stream, &part.head, given, guess_legacy)
            .map_err(|cause| read_error(&part.path, cause))?;
        let is_wide =
            text.guess().is_some() || matches!(part.head[..], [0xfe | 0xff, 0xfe | 0xff, ..]);
        if given.is_none() && !is_wide && foreign::is_binary(&part.head) {
            let problem = "this is a binary file, not text (--encoding reads it all the same)";
            return Err(bad_input(&part.path, problem));
        }
        let mut lines = Lines::new(&part.path, text);
        read(self, &mut lines)?;
        if let Some(name) = lines.guessed_encoding() {
            self.note(&part.path, &format!("not UTF-8, so read as {name}; --encoding overrides"));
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
            return Err(bad_input(path, format!("{problem} (--skip-bad-lines takes those)")));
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

pub(super) fn bad_input(path: &Path, problem: impl Into<String>) -> Error {
    Error::BadInput { path: path.to_owned(), problem: problem.into(), cause: None }
}

/// Tells a failure of the system from a decoder's complaint about the bytes.
pub(super) fn read_error(path: &Path, cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::Other => bad_input(path, cause.to_string()),
        _ => Error::Io { action: "read", path: path.to_owned(), cause },
    }
}
