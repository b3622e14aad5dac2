//! Puts the guesses about a table together.

use super::comments::{CommentMark, Comments};
use super::delimiter;
use super::first_rows::{self, PreviewRow, TITLE_ROWS, commonest};
use super::header::{self, TableTop};
use crate::error::Result;
use crate::input::bytes::Preview;
use crate::input::options::{Column, Ids, Options};
use crate::input::rows::fields::{Dialect, Fields};
use crate::input::rows::names;
use crate::input::rows::number::{digits, is_number};

pub(crate) struct TextTable {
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
    /// The numbers on a line of counts, which is the last of the titles.
    pub counts: Option<Vec<u64>>,
    /// What to say about a doubtful header.
    pub note: Option<&'static str>,
    /// Some rows have a third field, which is a number, and others lack it.
    pub lacks_weights: bool,
    /// The first line that passes a limit, and so was left out of the guesses, with that limit.
    pub past_limit: Option<(u64, &'static str)>,
}

impl TextTable {
    /// The table that starts in `preview`. It has no rows if the preview is all comments.
    pub fn of(preview: &Preview, options: &Options) -> Result<Self> {
        let dialect = delimiter::choose(preview, options);
        let mut comments = Comments::new(options, dialect);
        let (all, ended) = first_rows::read(preview.replay(), dialect, &comments)?;

        let least = all
            .iter()
            .map(|row| row.mark)
            .min()
            .unwrap_or(CommentMark::None)
            .min(CommentMark::Glued);
        let plain = || all.iter().filter(|row| row.mark == least).map(|row| &row.fields);
        let whole = preview.whole && ended;
        let lacks_weights = lacks_weights(plain(), options);
        // Of equally common widths the first wins, so a line of counts comes last.
        let len = commonest(
            plain()
                .skip(1)
                .chain(plain().take(1))
                .map(Fields::len)
                .filter(|_| plain().next().is_some_and(is_counts)),
        )
        .or_else(|| commonest(plain().map(Fields::len)));
        let len = if lacks_weights { 3 } else { len.map_or(0, |(len, _)| len) };
        // Files that were joined repeat their header.
        let is_first =
            |row: &Fields| plain().next().is_some_and(|first| first.iter().eq(row.iter()));
        let mut body = plain().skip_while(|row| !starts_with_numbers(row)).peekable();
        comments.among_numbers = options.ids != Some(Ids::Names)
            && body.peek().is_some()
            && plain().take(TITLE_ROWS).any(starts_with_numbers)
            && body.all(|row| row.len() != len || starts_with_numbers(row) || is_first(row));

        let first = all
            .iter()
            .position(|row| comments.opens_table(row.mark, &row.fields, len))
            .unwrap_or(all.len());
        let (preamble, all) = all.split_at(first);
        let is_data = |row: &&PreviewRow| !comments.is_comment(row.mark, &row.fields, len);
        let rows: Vec<_> = all.iter().filter(is_data).collect();
        let top = if lacks_weights {
            TableTop::default()
        } else {
            header::find(preamble, &rows, (len, whole), options)
        };
        comments.below_header = top.header.is_some();

        let first_line = match top.data.checked_sub(1) {
            Some(above) => rows[above].line + 1,
            None => rows.first().map_or(u64::MAX, |row| row.line),
        };
        let is_data = |row: &&PreviewRow| {
            row.line >= first_line && !comments.is_comment(row.mark, &row.fields, len)
        };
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
            whole,
            counts: top.counts,
            note: top.note,
            lacks_weights,
            past_limit: rows.iter().find_map(|row| Some((row.line, row.fields.limit?))),
        })
    }

    /// The cells of a column in the preview, without the empty ones.
    pub fn column(&self, index: usize) -> impl Iterator<Item = &[u8]> + Clone {
        self.rows.iter().map(move |row| row.get(index)).filter(|cell| !cell.is_empty())
    }
}

fn starts_with_numbers(row: &Fields) -> bool {
    is_number(row.get(0)) && row.iter().skip(1).any(is_number)
}

fn is_counts(row: &Fields) -> bool {
    row.iter().all(|cell| digits(cell).is_some())
}

/// Rows of two and three integers may as well be an adjacency list or a damaged file, unless a weight is asked for.
fn lacks_weights<'a>(rows: impl Iterator<Item = &'a Fields> + Clone, options: &Options) -> bool {
    let has = |len| rows.clone().any(|row| row.len() == len);
    let fits = |row: &Fields| row.len() == 2 || (row.len() == 3 && is_number(row.get(2)));
    let is_title = |first: &Fields| {
        rows.clone().filter(|row| row.len() == first.len()).count() == 1 && rows.clone().count() > 2
    };
    let starts_oddly = rows.clone().next().is_some_and(|first| {
        let is_unlike = |row: &Fields| is_number(row.get(0)) != is_number(first.get(0));
        names::ends(first).is_some()
            || rows.clone().skip(1).all(is_unlike)
            || (is_counts(first) && is_title(first))
    });
    let is_counted = rows.clone().next().is_some_and(|first| {
        is_counts(first)
            && first.iter().last().and_then(digits) == Some(rows.clone().count() as u64 - 1)
    });
    (options.weight == Some(Column::Number(3)) || !rows.clone().all(is_counts))
        && options.header != Some(true)
        && !options.skip_bad_lines
        && has(2)
        && has(3)
        && rows.clone().all(fits)
        && !starts_oddly
        && !is_counted
}
