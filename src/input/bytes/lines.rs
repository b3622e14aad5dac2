//! Numbered lines that end in LF, CRLF or CR, and a look at those ahead.

use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use memchr::{memchr2, memrchr, memrchr2};

use super::encoding::TextStream;
use super::refusal::read_error;
use crate::error::{Error, Result, quoted};
use crate::options::BuildOptions;

/// The longest line, in bytes, except in an export.
pub(crate) const LINE_LIMIT: usize = 16 << 20;
/// What the buffer grows to on a long file, so that the threads that parse it seldom sleep.
const BUFFER: usize = 2 << 20;
/// How much of a file the guesses rest on.
const PREVIEW: usize = 256 << 10;
/// With less than this ahead, the buffer is filled, so that a run of lines is worth handing out.
const LOW_WATER: usize = 4096;

/// The longest record of an export. A value may have gigabytes, and its escapes six times as many,
/// so only the memory sets a limit: the default budget.
pub(crate) fn export_limit() -> usize {
    BuildOptions::new().memory.max(LINE_LIMIT)
}

/// ```text
/// buffer:  ... | the current line | its end | lines ahead | room
///            start               end      next         filled
/// ```
pub(crate) struct Lines {
    path: PathBuf,
    text: TextStream,
    /// Text that was read early, and that follows the buffer's.
    early: Cursor<Vec<u8>>,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    next: usize,
    filled: usize,
    after_last_lf: usize,
    ended: bool,
    /// The number of the current line, and of the last one that `extend` joined to it.
    number: u64,
    passed: u64,
    /// The longest line that is taken.
    pub limit: usize,
}

impl Lines {
    pub(super) fn new(path: &Path, text: TextStream) -> Self {
        Self {
            path: path.to_owned(),
            text,
            early: Cursor::default(),
            buffer: Vec::new(),
            start: 0,
            end: 0,
            next: 0,
            filled: 0,
            after_last_lf: 0,
            ended: false,
            number: 0,
            passed: 0,
            limit: LINE_LIMIT,
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn guessed_encoding(&self) -> Option<&'static str> {
        self.text.guess()
    }

    /// The current line, without its end.
    pub fn line(&self) -> &[u8] {
        &self.buffer[self.start..self.end]
    }

    /// Files that were joined leave their marks at the starts of lines.
    pub fn strip_byte_order_mark(&mut self) {
        if self.line().starts_with("\u{feff}".as_bytes()) {
            self.start += 3;
        }
    }

    pub fn number(&self) -> u64 {
        self.number
    }

    /// Moves to the next line, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        (self.start, self.end, self.number) = (self.next, self.next, self.passed + 1);
        self.extend()
    }

    /// Moves to the next line that is not blank and that `is_comment` lets through.
    pub fn advance_to_data(&mut self, is_comment: impl Fn(&[u8]) -> bool) -> Result<bool> {
        while self.advance()? {
            let line = self.line().trim_ascii();
            if !line.is_empty() && !is_comment(line) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Joins the next line, if there is one, to the current line.
    pub fn extend(&mut self) -> Result<bool> {
        loop {
            let ahead = &self.buffer[self.next..self.filled];
            let (len, ending) = match memchr2(b'\n', b'\r', ahead).map(|at| (at, &ahead[at..])) {
                Some((at, [b'\r', b'\n', ..])) => (at, 2),
                Some((at, ending)) if ending != b"\r" || self.ended => (at, 1),
                None if self.ended && ahead.is_empty() => return Ok(false),
                None if self.ended => (ahead.len(), 0),
                _ => {
                    self.fill()?;
                    continue;
                }
            };
            self.end = self.next + len;
            self.next = self.end + ending;
            self.passed += 1;
            return Ok(true);
        }
    }

    /// Some whole lines after the current one, each with its LF. `pass` then moves over them.
    pub fn ahead(&mut self) -> Result<&[u8]> {
        (self.start, self.end) = (self.next, self.next);
        if self.filled - self.next < LOW_WATER {
            self.fill()?;
        }
        Ok(&self.buffer[self.next..self.after_last_lf.max(self.next)])
    }

    /// Gives `work` what `ahead` would, while another thread reads the text for the next buffer.
    pub fn with_ahead<R: Send>(
        &mut self,
        work: impl FnOnce(&[u8]) -> Result<R> + Send,
    ) -> Result<R> {
        self.ahead()?;
        let Self { text, early, buffer, .. } = self;
        let read_early = || {
            if self.ended || early.position() < early.get_ref().len() as u64 {
                return Ok(());
            }
            early.set_position(0);
            // One read, which may be short. `fill` reads the rest, and finds the end.
            let bytes = early.get_mut();
            bytes.resize(BUFFER - LOW_WATER, 0);
            let outcome = text.read(bytes);
            bytes.truncate(*outcome.as_ref().unwrap_or(&0));
            outcome.map(drop)
        };
        let lines = &buffer[self.next..self.after_last_lf.max(self.next)];
        match rayon::join(|| work(lines), read_early) {
            (Ok(_), Err(cause)) if cause.kind() != io::ErrorKind::Interrupted => {
                Err(read_error(&self.path, cause))
            }
            (outcome, _) => outcome,
        }
    }

    /// The first byte of the next line, if it has been read.
    pub fn next_byte(&self) -> Option<u8> {
        self.buffer[self.next..self.filled].first().copied()
    }

    pub fn pass(&mut self, bytes: usize, lines: u64) {
        self.next += bytes;
        self.passed += lines;
    }

    /// The start of the text ahead, whether or not it has lines.
    pub fn opening(&mut self) -> Result<&[u8]> {
        (self.start, self.end) = (self.next, self.next);
        if self.filled - self.next < PREVIEW {
            self.fill()?;
        }
        Ok(&self.buffer[self.next..self.filled.min(self.next + PREVIEW)])
    }

    /// A copy of the lines ahead, to guess from.
    pub fn preview(&mut self) -> Result<Preview> {
        self.opening()?;
        // It holds at least one whole line, however long.
        let first_len = loop {
            match memchr2(b'\n', b'\r', &self.buffer[self.next..self.filled]) {
                Some(at) => break at + 1,
                None if self.ended => break self.filled - self.next,
                None => {
                    self.number = self.passed + 1;
                    self.fill()?;
                }
            }
        };
        let ahead = &self.buffer[self.next..self.filled];
        let mut text = &ahead[..ahead.len().min(PREVIEW).max(first_len)];
        let whole = self.ended && text.len() == ahead.len();
        if !whole && let Some(last) = memrchr2(b'\n', b'\r', text) {
            text = &text[..=last];
        }
        Ok(Preview { text: text.to_vec(), passed: self.passed, whole })
    }

    pub fn bad_line(&self, problem: impl Into<String>) -> Error {
        let (path, text) = (self.path.clone(), quoted(self.line()));
        Error::BadLine { path, line: self.number, text, problem: problem.into() }
    }

    /// Drops what lies before the current line, and reads until the buffer is full.
    fn fill(&mut self) -> Result<()> {
        if self.ended {
            return Ok(());
        }
        self.buffer.copy_within(self.start..self.filled, 0);
        let dropped = self.start;
        for offset in [&mut self.start, &mut self.end, &mut self.next, &mut self.filled] {
            *offset -= dropped;
        }
        if self.filled == self.buffer.len() || self.buffer.len() < BUFFER {
            if self.filled > self.limit {
                self.end = self.filled;
                let limit = shown_limit(self.limit);
                return Err(self.bad_line(format!(
                    "the line is longer than {limit}, even with `Input::skip_bad_lines`"
                )));
            }
            let len = (2 * self.buffer.len()).clamp(2 * PREVIEW, self.limit + 2);
            self.buffer.reserve_exact(len - self.buffer.len());
            self.buffer.resize(len, 0);
        }
        while !self.ended && self.filled < self.buffer.len() {
            match (&mut self.early).chain(&mut self.text).read(&mut self.buffer[self.filled..]) {
                Ok(0) => self.ended = true,
                Ok(read) => self.filled += read,
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(read_error(&self.path, cause)),
            }
        }
        self.after_last_lf = memrchr(b'\n', &self.buffer[..self.filled]).map_or(0, |at| at + 1);
        Ok(())
    }
}

pub(crate) fn shown_limit(limit: usize) -> String {
    let why = if limit > LINE_LIMIT { " (a quarter of the free memory)" } else { "" };
    format!("the limit of {} MiB{why}", limit >> 20)
}

/// The text ahead, for a format that has no lines.
impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let ahead = &self.buffer[self.next..self.filled];
        if ahead.is_empty() && !self.ended {
            return (&mut self.early).chain(&mut self.text).read(buffer);
        }
        Read::read(&mut &*ahead, buffer).inspect(|read| self.next += read)
    }
}

/// The start of what is left of a file.
pub(crate) struct Preview {
    pub text: Vec<u8>,
    passed: u64,
    /// Nothing follows it.
    pub whole: bool,
}

impl Preview {
    /// The lines that are not blank, trimmed.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> + Clone {
        let lines = self.text.split(|byte| matches!(byte, b'\n' | b'\r'));
        lines.map(<[u8]>::trim_ascii).filter(|line| !line.is_empty())
    }

    /// Reads the preview as the file will be read, with the same line numbers.
    pub fn replay(&self) -> Lines {
        let (buffer, filled, passed) = (self.text.clone(), self.text.len(), self.passed);
        Lines {
            buffer,
            filled,
            passed,
            ended: true,
            ..Lines::new(Path::new(""), TextStream::empty())
        }
    }
}

/// The parts of a line between runs of blanks.
pub(crate) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}
