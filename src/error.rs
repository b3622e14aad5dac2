//! The one error type.

use std::fmt::Write;
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::kind::Kind;

/// The result of anything that builds, opens, commits or runs an algorithm. Queries cannot fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Another library's error.
pub(crate) type Cause = Box<dyn std::error::Error + Send + Sync>;

/// What went wrong, and in which file, line or section.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused to read or write a file.
    #[error("cannot {action} {}: {cause}", shown_path(path))]
    #[non_exhaustive]
    Io {
        /// What was tried, such as `read` or `sync`.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's answer.
        #[source]
        cause: io::Error,
    },

    /// A segment does not hold what was written to it.
    #[error("{} is damaged: {place}: {problem}", shown_path(path))]
    #[non_exhaustive]
    Damaged {
        /// The segment.
        path: PathBuf,
        /// The dataset and section, or the part of the file.
        place: String,
        /// The check that failed.
        problem: String,
    },

    /// A file needs a format version, dataset kind or codec that this release lacks.
    #[error("{}: unknown {what}; a newer release of tersedb may read it", shown_path(path))]
    #[non_exhaustive]
    Unsupported {
        /// The segment or catalog.
        path: PathBuf,
        /// The version, kind or codec.
        what: String,
    },

    /// A graph has no property, or no node type, of the name that was asked for.
    #[error("{problem}")]
    #[non_exhaustive]
    NoSuchProperty {
        /// The name, and those that there are.
        problem: String,
    },

    /// A file is something other than a segment.
    #[error("{} is not a tersedb segment", shown_path(path))]
    #[non_exhaustive]
    NotASegment {
        /// The file.
        path: PathBuf,
    },

    /// A path is something other than a store.
    #[error("{} is not a store: {reason}", shown_path(path))]
    #[non_exhaustive]
    NotAStore {
        /// The folder.
        path: PathBuf,
        /// What is there instead.
        reason: String,
    },

    /// A store's catalog is lost or damaged.
    #[error(
        "the catalog of {} is unusable: {problem}; `Store::recover` rebuilds it from the segments",
        shown_path(path)
    )]
    #[non_exhaustive]
    Catalog {
        /// The store.
        path: PathBuf,
        /// What is wrong with the catalog.
        problem: String,
        /// redb's own error, if it found the fault.
        #[source]
        cause: Option<Cause>,
    },

    /// Another writer holds the store, and the caller chose not to wait.
    #[error("another writer holds {}", shown_path(path))]
    #[non_exhaustive]
    Busy {
        /// The store.
        path: PathBuf,
    },

    /// The writer's lock file was deleted or replaced, so another writer may have started.
    #[error(
        "{} was deleted or replaced while this writer held it, so nothing was committed; \
         it never goes stale, so leave it in place and write again",
        shown_path(path)
    )]
    #[non_exhaustive]
    LockLost {
        /// The lock file.
        path: PathBuf,
    },

    /// A write was asked of a store that was opened read-only.
    #[error("{} was opened read-only", shown_path(path))]
    #[non_exhaustive]
    ReadOnly {
        /// The store.
        path: PathBuf,
    },

    /// No dataset has this name.
    #[error("no dataset is named {}; {}", quoted(name.as_bytes()), datasets(existing))]
    #[non_exhaustive]
    NoSuchDataset {
        /// The name asked for.
        name: String,
        /// The names that exist.
        existing: Vec<String>,
    },

    /// A dataset has this name already.
    #[error("a dataset named {} exists already", quoted(name.as_bytes()))]
    #[non_exhaustive]
    DatasetExists {
        /// The name.
        name: String,
    },

    /// A file would be written over.
    #[error("{} exists already", shown_path(path))]
    #[non_exhaustive]
    FileExists {
        /// The file.
        path: PathBuf,
    },

    /// A dataset was opened as another kind than it is.
    #[error("dataset {} is of kind {found}, not {expected}", quoted(name.as_bytes()))]
    #[non_exhaustive]
    WrongKind {
        /// The dataset.
        name: String,
        /// The kind asked for.
        expected: Kind,
        /// The kind stored.
        found: Kind,
    },

    /// The caller stopped the work, through [`Analysis::on_progress`](crate::Analysis::on_progress) or
    /// a flag such as that of [`BuildOptions::cancel_when`](crate::BuildOptions::cancel_when).
    #[error("cancelled")]
    #[non_exhaustive]
    Cancelled,

    /// A builder, a store or an algorithm was given something that it cannot take.
    #[error("{problem}")]
    #[non_exhaustive]
    Invalid {
        /// The value, and the rule that it breaks.
        problem: String,
    },

    /// One line of an input file cannot be read.
    #[error("{}, line {line}: {problem}: {text}", shown_path(path))]
    #[non_exhaustive]
    BadLine {
        /// The input file.
        path: PathBuf,
        /// The line's number, from 1.
        line: u64,
        /// The start of the line, quoted, with control characters escaped.
        text: String,
        /// What is wrong with it.
        problem: String,
    },

    /// An input file cannot be read as a whole.
    #[error("{}: {problem}", shown_path(path))]
    #[non_exhaustive]
    BadInput {
        /// The input file.
        path: PathBuf,
        /// What is wrong with it.
        problem: String,
        /// A decoder's own error, if it found the fault.
        #[source]
        cause: Option<Cause>,
    },

    /// A push, a pull or a commit would have lost somebody's change, so it changed nothing.
    #[error("{problem}")]
    #[non_exhaustive]
    Conflict {
        /// What has changed, and where.
        problem: String,
    },

    /// The work needs more memory than is free. Nothing was changed.
    #[error("{problem}")]
    #[non_exhaustive]
    OutOfMemory {
        /// What it needs.
        problem: String,
    },

    /// A query has a mistake, or meets a value that it cannot take.
    #[error("line {line}, column {column}: {problem}\n{excerpt}")]
    #[non_exhaustive]
    Query {
        /// What is wrong.
        problem: String,
        /// The line of the query, from 1.
        line: u64,
        /// The character in that line, from 1.
        column: u64,
        /// Two lines that show the place, with control characters escaped.
        excerpt: String,
    },

    /// A query took longer than it was allowed to.
    #[error("the query was stopped at its time limit of {limit:?}")]
    #[non_exhaustive]
    TimedOut {
        /// That limit.
        limit: Duration,
    },
}

impl Error {
    pub(crate) fn invalid(problem: impl Into<String>) -> Self {
        Self::Invalid { problem: problem.into() }
    }

    pub(crate) fn out_of_memory(problem: impl Into<String>) -> Self {
        Self::OutOfMemory { problem: problem.into() }
    }

    /// The same error once more. It cannot be `Clone`, as `io::Error` is not.
    pub(crate) fn again(&self) -> Self {
        match self {
            Self::Io { action, path, cause } => {
                let cause = (cause.raw_os_error().map(io::Error::from_raw_os_error))
                    .unwrap_or_else(|| io::Error::new(cause.kind(), cause.to_string()));
                Self::Io { action, path: path.clone(), cause }
            }
            Self::Damaged { path, place, problem } => {
                Self::Damaged { path: path.clone(), place: place.clone(), problem: problem.clone() }
            }
            Self::Unsupported { path, what } => {
                Self::Unsupported { path: path.clone(), what: what.clone() }
            }
            Self::Cancelled => Self::Cancelled,
            Self::OutOfMemory { problem } => Self::out_of_memory(problem),
            other => Self::invalid(other.to_string()),
        }
    }
}

/// Keeps the first error of steps that cannot return one, such as `Extend::extend`.
#[derive(Debug, Default)]
pub(crate) struct FirstError(Option<Error>);

impl FirstError {
    /// Runs `step` on the owner of the `FirstError` that `field` finds, unless a step has failed.
    #[inline]
    pub fn attempt<O>(
        owner: &mut O,
        field: fn(&mut O) -> &mut Self,
        step: impl FnOnce(&mut O) -> Result<()>,
    ) {
        if field(owner).0.is_none() {
            field(owner).0 = step(owner).err();
        }
    }

    /// Gives the error, as often as it is asked.
    #[inline]
    pub fn check(&self) -> Result<()> {
        self.0.as_ref().map_or(Ok(()), |error| Err(error.again()))
    }
}

/// Names the action and the file in an I/O error.
pub(crate) trait IoContext<T> {
    fn context(self, action: &'static str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn context(self, action: &'static str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Io { action, path: path.to_owned(), cause })
    }
}

/// Any bytes, made safe for a message: in quotes, cut short, with control characters escaped.
pub fn quoted(bytes: &[u8]) -> String {
    const SHOWN: usize = 160;
    let (start, rest) = bytes.split_at(bytes.len().min(SHOWN));
    format!("\"{}\"{}", escaped(start), if rest.is_empty() { "" } else { "..." })
}

/// The first few different names, quoted, for a message.
pub(crate) fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 20;
    let mut shown = Vec::new();
    for name in names.into_iter().map(|name| quoted(name.as_bytes())) {
        shown.extend((shown.len() <= SHOWN && !shown.contains(&name)).then_some(name));
    }
    shown.iter_mut().skip(SHOWN).for_each(|more| "and more".clone_into(more));
    if shown.is_empty() { "none".to_owned() } else { shown.join(", ") }
}

pub(crate) fn shown_path(path: &Path) -> String {
    escaped(path.as_os_str().as_encoded_bytes())
}

pub(crate) fn escaped(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            let reorders_text = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            if c.is_control() || reorders_text {
                text.extend(c.escape_default());
            } else {
                text.push(c);
            }
        }
        for byte in chunk.invalid() {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

fn datasets(names: &[String]) -> String {
    const SHOWN: usize = 20;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| quoted(name.as_bytes())).collect();
    match names.len() {
        0 => "there are no datasets".to_owned(),
        1..=SHOWN => format!("the datasets are {}", shown.join(", ")),
        all => format!("the datasets are {} and {} more", shown.join(", "), all - SHOWN),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_and_stray_bytes_are_escaped() {
        assert_eq!(quoted(b"a\x1b[2J\t\xff\xc3\xa9"), r#""a\u{1b}[2J\t\xffé""#);
    }
}
