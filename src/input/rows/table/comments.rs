//! Tells a comment from a name that starts like one, such as `#rust` or `%C3%81land`.

use crate::input::options::Options;
use crate::input::rows::fields::{BLANKS, Dialect, Fields};
use crate::input::rows::number::is_number;

/// How much a line's start looks like a comment, least first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CommentMark {
    None,
    /// `#rust`
    Glued,
    /// `# rust`, `##`, `%-----`
    Spaced,
    /// It starts as `Input::comment` says.
    Declared,
}

pub(crate) struct Comments {
    prefix: Option<String>,
    /// A row has a shape that prose is unlikely to have.
    tabbed: bool,
    blanks: bool,
    /// The rows start with numbers.
    pub among_numbers: bool,
    pub(super) below_header: bool,
}

impl Comments {
    pub fn new(options: &Options, dialect: Dialect) -> Self {
        Self {
            prefix: options.comment.clone(),
            tabbed: dialect.delimiter == b'\t',
            blanks: dialect.delimiter == BLANKS,
            among_numbers: false,
            below_header: false,
        }
    }

    #[inline]
    pub fn mark(&self, line: &[u8]) -> CommentMark {
        CommentMark::of(line, self.prefix.as_deref())
    }

    /// Whether a row is the first of a table with `width` columns, its titles included.
    pub(super) fn opens_table(&self, mark: CommentMark, row: &Fields, width: usize) -> bool {
        match mark {
            CommentMark::None => true,
            CommentMark::Glued => {
                row.len() == width
                    && !self.is_comment(mark, row, width)
                    && (!self.among_numbers || is_number(row.get(1)))
            }
            CommentMark::Spaced | CommentMark::Declared => false,
        }
    }

    /// Whether a row inside a table with `width` columns is a comment.
    pub fn is_comment(&self, mark: CommentMark, row: &Fields, width: usize) -> bool {
        let fits = row.len() >= width && row.filled() <= width;
        match mark {
            CommentMark::None => false,
            // `#1 2` is an edge that was commented out.
            CommentMark::Glued => {
                let hides_number = row.get(0).get(1).is_some_and(u8::is_ascii_digit);
                self.among_numbers && (!fits || self.blanks || hides_number)
            }
            // So that an export with a header reads back, whatever its names start with.
            CommentMark::Spaced => {
                !(fits && self.tabbed && self.below_header && !self.among_numbers)
            }
            CommentMark::Declared => true,
        }
    }

    /// Whether a line that was taken for a comment could as well be a row.
    pub fn is_doubtful(&self, mark: CommentMark, row: &Fields, width: usize) -> bool {
        row.len() == width
            && (mark == CommentMark::Glued || (mark == CommentMark::Spaced && !self.blanks))
    }
}

impl CommentMark {
    #[inline]
    pub fn of(line: &[u8], prefix: Option<&str>) -> Self {
        let line = line.trim_ascii_start();
        match (prefix, line) {
            (_, [b's', ..]) if declared_delimiter(line).is_some() => Self::Declared,
            (Some(""), _) => Self::None,
            (Some(prefix), _) if line.starts_with(prefix.as_bytes()) => Self::Declared,
            (None, [b'#' | b'%', rest @ ..] | [b'/', b'/', rest @ ..]) => match rest {
                [] | [b' ' | b'\t' | b'#' | b'%' | b'-' | b'=' | b'*' | b'!', ..] => Self::Spaced,
                _ => Self::Glued,
            },
            _ => Self::None,
        }
    }
}

/// The delimiter that a first line such as `sep=;` declares to a spreadsheet.
pub(crate) fn declared_delimiter(line: &[u8]) -> Option<u8> {
    match line {
        [b's', b'e', b'p', b'=', delimiter] | [b'"', b's', b'e', b'p', b'=', delimiter, b'"'] => {
            Some(*delimiter)
        }
        _ => None,
    }
}
