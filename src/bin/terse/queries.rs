//! Queries: one from the arguments, or one from each line of standard input.

use std::ffi::OsString;
use std::io::{self, ErrorKind, IsTerminal, Read};

use tersedb::{Map, quoted};

use crate::answers::Answers;
use crate::messages::{Result, Status, counted, fail, note};
use crate::source::Named;

/// The most queries that are answered together.
pub const BATCH: usize = 256;
const CHUNK: usize = 64 << 10;
/// Room for the two keys of a range.
const LONGEST_LINE: usize = 2 * Map::MAX_KEY_LEN + 2;

/// What an argument of a query is, which decides how a line is split.
#[derive(Clone, Copy, PartialEq)]
pub enum ArgumentKind {
    /// Any bytes, spaces included.
    Text,
    /// Any bytes but blanks.
    Word,
    Number,
}

/// One argument of a query.
#[derive(Clone, Copy, Default)]
pub struct Argument<'a> {
    pub text: &'a [u8],
    /// Its value, if it [`Takes::Number`].
    pub number: u64,
}

/// The queries of a command that has `N` arguments.
pub struct Queries<const N: usize> {
    takes: [ArgumentKind; N],
    given: Option<Vec<OsString>>,
    json: bool,
}

/// Answers queries that are `N` numbers with a number.
pub fn answer_numbers<const N: usize>(
    dataset: &Named,
    given: [Option<OsString>; N],
    answer: impl Fn([u64; N]) -> Option<u64>,
) -> Result<Status> {
    Queries::new(dataset, given, [ArgumentKind::Number; N])
        .each(|query, out| out.one(answer(query.map(|argument| argument.number)), Answers::number))
}

impl<const N: usize> Queries<N> {
    pub fn new(dataset: &Named, given: [Option<OsString>; N], takes: [ArgumentKind; N]) -> Self {
        Self { takes, given: given.into_iter().collect(), json: dataset.source.json }
    }

    /// The arguments on the command line. There are none if standard input has the queries.
    pub fn given(&self) -> impl Iterator<Item = &[u8]> {
        self.given.iter().flatten().map(|argument| argument.as_encoded_bytes())
    }

    /// `answer` gives one answer to its query.
    pub fn each(
        self,
        mut answer: impl FnMut([Argument; N], &mut Answers) -> Result<()>,
    ) -> Result<Status> {
        self.in_batches(|queries, out| queries.iter().try_for_each(|&query| answer(query, out)))
    }

    /// `answer` gives one answer to each of at most [`BATCH`] queries.
    pub fn in_batches(
        self,
        mut answer: impl FnMut(&[[Argument; N]], &mut Answers) -> Result<()>,
    ) -> Result<Status> {
        let mut out = Answers::new(self.json, self.given.is_none());
        if self.given.is_some() {
            answer(&[self.parse(self.given()).or_else(fail)?], &mut out)?;
            return out.flush();
        }
        // A bad line is answered as absent, so that the answers after it keep their places.
        let (mut line_number, mut bad_lines) = (0, 0);
        for_each_chunk(|chunk| {
            let mut queries = Vec::with_capacity(BATCH);
            let mut start = 0;
            for end in memchr::memchr_iter(b'\n', chunk) {
                let line = clean(&chunk[start..end], line_number == 0)?;
                (start, line_number) = (end + 1, line_number + 1);
                let problem = self.split(line).map(|query| queries.push(query)).err();
                if problem.is_some() || queries.len() == BATCH {
                    answer(&queries, &mut out)?;
                    queries.clear();
                }
                let Some(problem) = problem else { continue };
                out.absent()?;
                if !line.trim_ascii().is_empty() {
                    bad_lines += 1;
                    if bad_lines == 1 {
                        let text = quoted(line);
                        note(format!("standard input, line {line_number}: {problem}: {text}"));
                    }
                }
            }
            answer(&queries, &mut out)?;
            // The next read may wait for a program that waits for these answers.
            out.flush().map(drop)
        })?;
        match bad_lines {
            0 => Ok(Status::Success),
            _ => fail(format!("{} got no answer", counted(bad_lines, "bad line"))),
        }
    }

    #[inline]
    fn split<'a>(&self, line: &'a [u8]) -> Result<[Argument<'a>; N], String> {
        let is_blank = |byte: &u8| matches!(byte, b' ' | b'\t');
        match self.takes[..] {
            [ArgumentKind::Text] => self.parse([line].into_iter()),
            [ArgumentKind::Text, ..] if line.contains(&b'\t') => {
                self.parse(line.split(|&byte| byte == b'\t'))
            }
            // The number is the last word, however many the text has.
            [ArgumentKind::Text, ArgumentKind::Number]
                if let Some(at) = line.trim_ascii_end().iter().rposition(is_blank) =>
            {
                self.parse([line[..at].trim_ascii(), &line[at..]].into_iter())
            }
            _ => self.parse(line.split(is_blank).filter(|word| !word.is_empty())),
        }
    }

    #[inline]
    fn parse<'a>(
        &self,
        mut fields: impl Iterator<Item = &'a [u8]>,
    ) -> Result<[Argument<'a>; N], String> {
        let wrong_count = || match N {
            1 => "a query is one field".to_owned(),
            _ => format!("a query is {N} fields, split by tabs"),
        };
        let mut query = [Argument::default(); N];
        for (argument, takes) in query.iter_mut().zip(self.takes) {
            let text = fields.next().ok_or_else(wrong_count)?;
            argument.text = text;
            if takes == ArgumentKind::Number {
                argument.number = number(text.trim_ascii()).ok_or_else(|| {
                    format!("{} is not a whole number from 0 to 2^64 - 1", quoted(text))
                })?;
            }
        }
        if fields.next().is_some() { Err(wrong_count()) } else { Ok(query) }
    }
}

#[inline]
fn number(digits: &[u8]) -> Option<u64> {
    digits.first()?;
    digits.iter().try_fold(0u64, |number, &byte| {
        number.checked_mul(10)?.checked_add(char::from(byte).to_digit(10)?.into())
    })
}

/// A line without its carriage return and its byte-order mark.
#[inline]
fn clean(line: &[u8], is_first: bool) -> Result<&[u8]> {
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    match line {
        [0xef, 0xbb, 0xbf, rest @ ..] if is_first => Ok(rest),
        [0xff, 0xfe, _, 0, ..] | [0xfe, 0xff, 0, ..] if is_first => {
            fail("standard input is UTF-16; convert it, as with `iconv -f utf-16 -t utf-8`")
        }
        _ => Ok(line),
    }
}

/// Hands over each line of standard input.
pub fn for_each_line(mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut is_first = true;
    for_each_chunk(|chunk| {
        let mut lines = chunk[..chunk.len() - 1].split(|&byte| byte == b'\n');
        lines.try_for_each(|line| take(clean(line, std::mem::take(&mut is_first))?))
    })
}

/// Hands over standard input as soon as it comes, in whole lines that each end in a newline.
fn for_each_chunk(mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut stdin = io::stdin().lock();
    if stdin.is_terminal() {
        note("reading a query from each line; Ctrl-D ends");
    }
    let (mut buffer, mut held) = (Vec::new(), 0);
    while held <= LONGEST_LINE {
        buffer.resize(buffer.len().max(held + CHUNK), 0);
        let end = match stdin.read(&mut buffer[held..]) {
            Ok(0) if held == 0 => return Ok(()),
            Ok(0) => {
                buffer[held] = b'\n';
                return take(&buffer[..=held]);
            }
            Ok(read) => held + read,
            Err(cause) if cause.kind() == ErrorKind::Interrupted => continue,
            Err(cause) => return fail(format!("cannot read standard input: {cause}")),
        };
        let whole = memchr::memrchr(b'\n', &buffer[held..end]).map_or(0, |at| held + at + 1);
        if whole > 0 {
            take(&buffer[..whole])?;
            buffer.copy_within(whole..end, 0);
        }
        held = end - whole;
    }
    fail("a line of standard input is longer than 32 MiB; each line is one query")
}
