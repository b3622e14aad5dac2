//! What people read: notes, failures with what to do next, and the wording of amounts.

use std::io::{self, ErrorKind, Write};

use tersedb::{Error, Kind};

use crate::flags::with_flags;

pub type Result<T, E = Failure> = std::result::Result<T, E>;

/// How a command ended that did not fail.
#[derive(Clone, Copy)]
pub enum Status {
    /// Done, found or true.
    Success = 0,
    /// Absent or false.
    Absent = 1,
}

/// Why a command stops early.
pub enum Failure {
    Message(String),
    /// A message, and the lines of the query that it points at.
    Quoting(String, String),
    /// Nobody reads the answers any more, which is no error.
    ClosedPipe,
}

impl Failure {
    /// Prints it, unless it is a closed pipe.
    pub fn report(self) -> Result<()> {
        match self {
            Self::Message(message) => note(format!("error: {message}")),
            Self::Quoting(message, excerpt) => {
                note(format!("error: {message}"));
                _ = writeln!(io::stderr(), "{excerpt}");
            }
            Self::ClosedPipe => return Err(self),
        }
        Ok(())
    }
}

pub fn fail<T>(message: impl Into<String>) -> Result<T> {
    Err(Failure::Message(message.into()))
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        let advice = match &error {
            Error::Io { cause, .. } if cause.kind() == ErrorKind::BrokenPipe => {
                return Self::ClosedPipe;
            }
            Error::Query { problem, line, column, excerpt, .. } => {
                return Self::Quoting(
                    format!("line {line}, column {column}: {problem}"),
                    excerpt.clone(),
                );
            }
            Error::FileExists { .. } | Error::DatasetExists { .. } => "--replace replaces it",
            Error::Io { cause, .. } if cause.kind() == ErrorKind::OutOfMemory => {
                "mapped files count against `ulimit -v`, and not against `ulimit -d`"
            }
            Error::Busy { .. } => "try again, or leave out --no-wait to wait for it",
            Error::Damaged { .. } => "restore the data from a copy, or build it again",
            Error::NotASegment { .. } => "give a store's folder, or a file that `terse pack` wrote",
            Error::NotAStore { path, .. } if path.is_file() => {
                "a segment is only read, and `terse import` copies it into a store"
            }
            Error::WrongKind { found: Kind::SetList | Kind::BitVector, .. } => {
                "`terse export` prints it"
            }
            Error::WrongKind { found, .. } => &format!("see `terse {found} --help`"),
            // A problem that names a setting gives its own advice.
            Error::BadLine { problem, .. } if !problem.contains("`Input::") => {
                "mend the line, or pass --skip-bad-lines"
            }
            _ => return Self::Message(message),
        };
        Self::Message(format!("{message}; {advice}"))
    }
}

/// The only bare I/O errors are those of standard output.
impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Self {
        match cause.kind() {
            ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Message(format!("cannot write to standard output: {cause}")),
        }
    }
}

/// Prints one line on standard error, with flags for the library's settings, and with its control
/// characters escaped.
pub fn note(text: impl AsRef<str>) {
    let mut line = String::new();
    for c in with_flags(text.as_ref()).chars() {
        if c.is_control() { line.extend(c.escape_default()) } else { line.push(c) }
    }
    line.push('\n');
    // With nowhere to report to, the exit status still tells.
    let _ = io::stderr().write_all(line.as_bytes());
}

/// The end of a command's `--help`.
pub fn example(arguments: &str) -> String {
    format!("Example:\n  terse {arguments}")
}

/// `1 edge`, or `2 edges`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn size(bytes: u64) -> String {
    indicatif::HumanBytes(bytes).to_string()
}
