//! The shape of delimited text, found from a sample of it.
//!
//! `delimiter` picks the dialect, `comments` tells comments from names that start like one, and
//! `header` finds where the data starts, with the help of the column `names` that people use.

mod comments;
mod delimiter;
mod header;
pub(super) mod names;

use std::cmp::Reverse;

pub(super) use comments::{Comments, Mark};

use super::fields::{Dialect, Fields};
use super::lines::{Lines, Sample};
use super::number::is_number;
use super::options::{Ids, Options};
use crate::error::Result;

/// The most rows that the guesses rest on.
const SAMPLE_ROWS: usize = 1000;
/// The most rows of titles above a table.
const TITLE_ROWS: usize = 20;

pub(super) struct Table {
    pub dialect: Dialect,
    pub comments: Comments,
    /// The number of columns.
    pub width: usize,
    pub header: Option<Fields>,
    /// The lines of text above the header, or above the data if there is none.
    pub titles: Vec<u64>,
    /// The number of the first line that may be data.
    pub first_line: u64,
    /// The first rows of data, of any width.
    pub rows: Vec<Fields>,
    /// Those are all the rows.
    pub whole: bool,
}

struct Row {
    line: u64,
    mark: Mark,
    fields: Fields,
    after_blank: bool,
}

impl Table {
    /// The table that starts in `sample`. It has no rows if the sample is all comments.
    pub fn of(sample: &Sample, options: &Options) -> Result<Self> {
        let dialect = delimiter::choose(sample, options);
        let mut comments = Comments::new(options, dialect);
        let (all, ended) = rows(sample.replay(), dialect, &comments)?;

        let least = all.iter().map(|row| row.mark).min().unwrap_or(Mark::None).min(Mark::Glued);
        let plain = || all.iter().filter(|row| row.mark == least).map(|row| &row.fields);
        let len = commonest(plain().map(Fields::len)).map_or(0, |(len, _)| len);
        // Files that were joined repeat their header.
        let is_first =
            |row: &Fields| plain().next().is_some_and(|first| first.iter().eq(row.iter()));
        let mut body = plain().skip_while(|row| !starts_with_numbers(row)).peekable();
        comments.among_numbers = options.ids != Some(Ids::Names)
            && body.peek().is_some()
            && plain().take(TITLE_ROWS).any(starts_with_numbers)
            && body.all(|row| row.len() != len || starts_with_numbers(row) || is_first(row));

        let first = all.iter().position(|row| comments.opens_table(row, len)).unwrap_or(all.len());
        let (preamble, all) = all.split_at(first);
        let is_data = |row: &&Row| !comments.is_comment(row.mark, &row.fields, len);
        let rows: Vec<_> = all.iter().filter(is_data).collect();
        let top = header::find(preamble, &rows, len, options);
        comments.below_header = top.header.is_some();

        let first_line = match top.data.checked_sub(1) {
            Some(above) => rows[above].line + 1,
            None => rows.first().map_or(u64::MAX, |row| row.line),
        };
        let is_data =
            |row: &&Row| row.line >= first_line && !comments.is_comment(row.mark, &row.fields, len);
        let data: Vec<_> = all.iter().filter(is_data).collect();
        let shaped = data.iter().filter(|row| row.fields.len() == len);
        let filled = shaped.map(|row| row.fields.filled()).max().unwrap_or(len);
        let width = top.header.as_ref().map_or(filled, |h| filled.clamp(h.filled(), h.len()));
        Ok(Self {
            dialect,
            comments,
            width,
            header: top.header,
            titles: rows[..top.titles].iter().map(|row| row.line).collect(),
            first_line,
            rows: data.iter().map(|row| row.fields.clone()).collect(),
            whole: sample.whole && ended,
        })
    }

    /// The cells of a column in the sample, without the empty ones.
    pub fn column(&self, index: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.rows.iter().map(move |row| row.get(index)).filter(|cell| !cell.is_empty())
    }
}

/// The first rows that are not blank, and whether they are all.
fn rows(mut lines: Lines, dialect: Dialect, comments: &Comments) -> Result<(Vec<Row>, bool)> {
    let (mut rows, mut unmarked, mut after_blank) = (Vec::new(), 0, false);
    while lines.advance()? {
        if unmarked == SAMPLE_ROWS {
            return Ok((rows, false));
        }
        lines.strip_byte_order_mark();
        let (line, mark, mut fields) =
            (lines.number(), comments.mark(lines.line()), Fields::default());
        // A row that does not split is reported when its turn comes.
        let splits = match mark {
            Mark::None => matches!(fields.read(&mut lines, dialect), Ok(Ok(()))),
            _ => fields.split(lines.line(), dialect).is_ok(),
        };
        if !splits {
            fields = Fields::from_iter([b"0"]);
        }
        if fields.filled() > 0 || fields.escaped {
            unmarked += usize::from(mark <= Mark::Glued);
            rows.push(Row { line, mark, fields, after_blank });
            after_blank = false;
        } else {
            after_blank = true;
        }
    }
    Ok((rows, true))
}

fn starts_with_numbers(row: &Fields) -> bool {
    is_number(row.get(0)) && row.iter().skip(1).any(is_number)
}

/// The value that comes most often, and how often. Of equals, the first.
pub(super) fn commonest(values: impl Iterator<Item = usize>) -> Option<(usize, usize)> {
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
