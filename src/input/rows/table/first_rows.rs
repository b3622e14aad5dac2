//! The rows at the top of a table, from which its shape is guessed.

use std::cmp::Reverse;

use super::comments::{CommentMark, Comments};
use crate::error::Result;
use crate::input::bytes::Lines;
use crate::input::rows::fields::{Dialect, Fields};

/// The most rows that the guesses rest on.
pub(super) const PREVIEW_ROWS: usize = 1000;
/// The most rows of titles above a table.
pub(super) const TITLE_ROWS: usize = 20;

pub(super) struct PreviewRow {
    pub line: u64,
    pub mark: CommentMark,
    pub fields: Fields,
    pub after_blank: bool,
}

/// The first rows that are not blank, and whether they are all.
pub(super) fn read(
    mut lines: Lines,
    dialect: Dialect,
    comments: &Comments,
) -> Result<(Vec<PreviewRow>, bool)> {
    let (mut rows, mut unmarked, mut after_blank) = (Vec::new(), 0, false);
    while lines.advance()? {
        if unmarked == PREVIEW_ROWS {
            return Ok((rows, false));
        }
        lines.strip_byte_order_mark();
        let (line, mark, mut fields) =
            (lines.number(), comments.mark(lines.line()), Fields::default());
        // A row that does not split is reported when its turn comes.
        let splits = match mark {
            CommentMark::None => matches!(fields.read(&mut lines, dialect), Ok(Ok(()))),
            _ => fields.split(lines.line(), dialect).is_ok(),
        };
        if !splits {
            let limit = fields.limit;
            fields = Fields::from_iter([b"0"]);
            fields.limit = limit;
        }
        if fields.filled() > 0 || fields.escaped {
            unmarked += usize::from(mark <= CommentMark::Glued);
            rows.push(PreviewRow { line, mark, fields, after_blank });
            after_blank = false;
        } else {
            after_blank = true;
        }
    }
    Ok((rows, true))
}

/// The value that comes most often, and how often. Of equals, the first.
pub(crate) fn commonest(values: impl Iterator<Item = usize>) -> Option<(usize, usize)> {
    let mut counts: Vec<(usize, usize)> = Vec::new();
    for value in values {
        match counts.iter_mut().find(|(seen, _)| *seen == value) {
            Some((_, count)) => *count += 1,
            None => counts.push((value, 1)),
        }
    }
    // A lone field is no row of a table, however many there are.
    counts.into_iter().min_by_key(|&(value, count)| (value < 2, Reverse(count)))
}
