//! Finds the titles and the header at the top of a table.

use std::collections::HashSet;

use super::first_rows::{PreviewRow, TITLE_ROWS};
use crate::input::bytes::words;
use crate::input::options::{Column, Options};
use crate::input::rows::fields::Fields;
use crate::input::rows::number::{digits, is_number};
use crate::input::rows::{lists, names};

/// The notes on a first row.
pub(crate) const AS_HEADER: &str =
    "skipped as a header (pass `Input::header(false)` if it is data)";
pub(crate) const AS_ENTRY: &str = "read as an entry (pass `Input::header(true)` if it is a header)";

/// How many comments above the data may be a header, as a rule or a count can follow one.
const HEADER_COMMENTS: usize = 3;
/// The cells of a row that are looked for further down. More would be slow on a wide table.
const COMPARED_CELLS: usize = 8;
/// A row with more cells than this is prose if one of them is as short as `to` or `A`.
const PROSE_CELLS: usize = 3;
const SHORT_WORD: usize = 2;
/// The share of a column's cells that makes it one of numbers. The rest may be missing values.
const NUMERIC_PERCENT: usize = 90;

/// The rows before `titles` are titles, and those from `data` on are data.
#[derive(Default)]
pub(super) struct TableTop {
    pub titles: usize,
    pub header: Option<Fields>,
    pub data: usize,
    /// A row of counts, which is the last title.
    pub counts: Option<Vec<u64>>,
    pub note: Option<&'static str>,
}

/// `rows` follow the comments in `preamble`, and most have `len` fields. They are `whole` if no others follow.
pub(super) fn find(
    preamble: &[PreviewRow],
    rows: &[&PreviewRow],
    (len, whole): (usize, bool),
    options: &Options,
) -> TableTop {
    if options.header == Some(false) {
        return TableTop::default();
    }
    let table = TopRows { rows, len, options, numeric: numeric_columns(rows, len) };
    let is_header = |&at: &usize| {
        (table.has_known_names(at)
            || table.is_above_numbers(at)
            || table.is_above_lists(at)
            || table.is_numbered(at)
            || table.lacks_index(at)
            || table.is_underlined(at))
            && (0..at).all(|above| table.is_title(above, Some(at)))
    };
    let candidates = || (0..rows.len().min(TITLE_ROWS)).filter(is_header);
    let named = candidates().find(|&at| table.has_known_names(at));
    if let Some(at) = named.or_else(|| candidates().next()) {
        let data = at + 1 + usize::from(table.is_underlined(at));
        return TableTop {
            titles: at,
            header: Some(table.header(at)),
            data,
            ..TableTop::default()
        };
    }

    let titles = (0..rows.len().min(TITLE_ROWS)).take_while(|&at| table.is_title(at, None)).count();
    let comments = || {
        preamble
            .iter()
            .rev()
            .take(HEADER_COMMENTS)
            .flat_map(|row| as_names(&row.fields))
            .filter(|row| row.len() == len)
    };
    let is_header = |row: &Fields| {
        names::ends(row).is_some_and(|ends| ends.certain) || has_asked_name(row, options)
    };
    let top = TableTop {
        titles,
        header: comments().find(is_header),
        data: titles,
        ..TableTop::default()
    };
    let counts = table.counts(titles, whole);
    match rows.get(titles) {
        Some(row) if options.header == Some(true) && top.header.is_none() => {
            let comment = comments()
                .next()
                .filter(|names| row.fields.len() == len && !names.iter().any(is_number));
            let is_data = table.has_numbers(&row.fields) || table.recurs(titles);
            if comment.is_some()
                && is_data
                && !may_be_counts(rows[titles..].iter().map(|row| &row.fields), whole)
            {
                let note = "the comment above the first row is read as the header, as that row looks like an edge";
                return TableTop { header: comment, note: Some(note), ..top };
            }
            let note = "the first row is skipped as the header; if the comment above it is the header, leave out `Input::header`";
            let header = (row.fields.len() == len).then(|| row.fields.clone());
            TableTop { header, data: titles + 1, note: comment.map(|_| note), ..top }
        }
        Some(_) if counts.is_some() => {
            TableTop { titles: titles + 1, data: titles + 1, counts, ..top }
        }
        _ if titles > 0 && table.may_lack_index(titles - 1) => {
            let note = "if the title is a header that lacks a name for R's row names, pass `Input::header(true)`";
            TableTop { note: Some(note), ..top }
        }
        _ => top,
    }
}

/// Whether the first of these rows may be `nodes edges`, as programming contests have it.
pub(crate) fn may_be_counts<'a>(
    mut rows: impl Iterator<Item = &'a Fields> + Clone,
    whole: bool,
) -> bool {
    let Some((Some(nodes), Some(edges))) =
        rows.next().map(|first| (digits(first.get(0)), digits(first.get(1))))
    else {
        return false;
    };
    let len = rows.clone().count() as u64;
    let mut ids = rows.flat_map(|row| row.iter().take(2).map(digits));
    (if whole { edges == len } else { edges > nodes })
        && len > 1
        && ids.all(|id| id.is_some_and(|id| id <= nodes))
}

/// The names of the columns, from a row that is known to be the header. R quotes it, and leaves out the first.
pub(crate) fn with_row_names(header: &Fields, rows: &[Fields]) -> Fields {
    let lacks_one = header.quoted
        && !rows.is_empty()
        && rows.iter().all(|row| row.filled() == header.len() + 1);
    [&b""[..]].into_iter().take(lacks_one.into()).chain(header.iter()).collect()
}

fn has_asked_name(row: &Fields, options: &Options) -> bool {
    let is_asked = |column: &Option<Column>| matches!(column, Some(Column::Name(name)) if names::position(row, name).is_some());
    [&options.source, &options.target, &options.weight, &options.label, &options.time]
        .into_iter()
        .any(is_asked)
}

struct TopRows<'a> {
    rows: &'a [&'a PreviewRow],
    len: usize,
    options: &'a Options,
    /// The columns that hold numbers.
    numeric: Vec<usize>,
}

impl TopRows<'_> {
    fn below(&self, at: usize) -> impl Iterator<Item = &Fields> + Clone {
        self.rows[at + 1..].iter().map(|row| &row.fields)
    }

    /// Whether a cell of a row comes again further down, as a node would and a column's name not.
    fn recurs(&self, at: usize) -> bool {
        let row = &self.rows[at].fields;
        let is_cell = |cell: &[u8]| {
            // TNTP ends every row with a semicolon.
            !matches!(cell, b"" | b";") && row.iter().take(COMPARED_CELLS).any(|own| own == cell)
        };
        self.below(at)
            .filter(|other| !other.iter().eq(row.iter()))
            .flat_map(Fields::iter)
            .any(is_cell)
    }

    fn has_known_names(&self, at: usize) -> bool {
        let row = &self.rows[at].fields;
        let is_certain = names::ends(row).is_some_and(|ends| ends.certain);
        if row.len() != self.len {
            // A title may hold the words too: `Flights from A to B`.
            let is_prose =
                row.len() > PROSE_CELLS && row.iter().any(|cell| cell.len() <= SHORT_WORD);
            return is_certain && !is_prose && !self.is_above_header(at);
        }
        let is_likely = || names::ends(row).is_some() || names::are_usual(row, self.below(at));
        is_certain
            || has_asked_name(row, self.options)
            || (at + 1 < self.rows.len() && is_likely() && !self.recurs(at))
    }

    /// The numbers in a row that has another width than the table, and counts its rows or its nodes.
    fn counts(&self, at: usize, whole: bool) -> Option<Vec<u64>> {
        let row = &self
            .rows
            .get(at)
            .filter(|row| row.fields.len() != self.len && row.fields.len() <= 3)?
            .fields;
        let counts: Vec<_> = row.iter().map(digits).collect::<Option<_>>()?;
        let (len, last) = (self.below(at).count() as u64, *counts.last()?);
        let most = self.below(at).flat_map(|row| row.iter().take(2).filter_map(digits)).max();
        let holds_nodes = most.is_none_or(|most| counts.iter().any(|&count| most <= count));
        let fits = match counts.len() {
            1 if whole => last == len || most.is_some_and(|most| last.wrapping_sub(most) <= 1),
            1 => last >= len || holds_nodes,
            _ => holds_nodes && if whole { last == len } else { last >= len },
        };
        (fits && len > 0 && self.below(at).all(|row| row.len() == self.len)).then_some(counts)
    }

    fn is_above_header(&self, at: usize) -> bool {
        self.below(at).take(TITLE_ROWS).any(|row| names::ends(row).is_some_and(|ends| ends.certain))
    }

    fn is_above_numbers(&self, at: usize) -> bool {
        let row = &self.rows[at].fields;
        let is_name = |&column: &usize| !names::is_missing(row.get(column));
        row.len() == self.len
            && self.numeric.iter().any(is_name)
            && !row.iter().any(is_number)
            && self.below(at).next().is_some_and(|next| self.has_numbers(next))
            && (row.get(0).is_empty() || !self.recurs(at))
    }

    fn is_above_lists(&self, at: usize) -> bool {
        let row = &self.rows[at].fields;
        let has_lists = |column| {
            !row.get(column).is_empty()
                && lists::bracketed(row.get(column)).is_none()
                && lists::are_bracketed(self.below(at).map(|row| row.get(column)))
        };
        row.len() == self.len
            && !row.iter().any(is_number)
            && (1..self.len.min(COMPARED_CELLS)).any(has_lists)
            && !self.recurs(at)
    }

    /// The header that pandas gives unnamed columns: `,0,1` above anything, or `0,1` above names.
    fn is_numbered(&self, at: usize) -> bool {
        let row = &self.rows[at].fields;
        let indexed = row.get(0).is_empty();
        let cells = row.iter().skip(indexed.into());
        let is_names = |row: &Fields| !is_number(row.get(0)) && !is_number(row.get(1));
        row.len() == self.len
            && self.len >= 2 + usize::from(indexed)
            && cells.zip(0..).all(|(cell, number)| digits(cell) == Some(number))
            && (indexed || (self.below(at).count() > 1 && self.below(at).all(is_names)))
    }

    /// Whether a rule follows a row, as it does in Markdown and in what a database's shell prints.
    fn is_underlined(&self, at: usize) -> bool {
        let is_rule = |cell: &[u8]| cell.len() > 1 && cell.iter().all(|b| b"-=+:".contains(b));
        self.rows[at].fields.len() == self.len
            && self.below(at).next().is_some_and(|row| {
                row.filled() > 0 && row.iter().all(|cell| cell.is_empty() || is_rule(cell))
            })
            && !self.recurs(at)
            && !self.recurs(at + 1)
    }

    fn has_numbers(&self, row: &Fields) -> bool {
        self.numeric.iter().any(|&column| is_number(row.get(column)))
    }

    /// Whether a row is text that stands above the table, whose header is at `header`.
    fn is_title(&self, at: usize, header: Option<usize>) -> bool {
        let row = &self.rows[at].fields;
        let cells = || row.iter().filter(|cell| !cell.is_empty());
        let is_odd = row.len() != self.len || cells().count() < 2;
        let is_apart =
            |end: usize| self.rows.iter().take(end + 1).skip(at + 1).any(|r| r.after_blank);
        let among_ids = self.numeric.starts_with(&[0, 1]) && !is_number(row.get(0));
        if cells().all(is_number) {
            return false;
        }
        let Some(header) = header else {
            return is_odd && (among_ids || (is_apart(at + 1) && !self.recurs(at)));
        };
        let is_heading = among_ids && !cells().any(is_number) && !self.recurs(at);
        let above_names = names::ends(&self.rows[header].fields).is_some();
        is_odd || cells().count() < self.len || is_apart(header) || (is_heading && above_names)
    }

    /// A row, if it could name two ends, and has one field less than those below it.
    fn one_short(&self, at: usize) -> Option<&Fields> {
        let row = &self.rows[at].fields;
        (row.len() >= 2 && row.len() + 1 == self.len && at + 1 < self.rows.len()).then_some(row)
    }

    /// R leaves out the name of its first column, which has the rows' names. Those are numbers unless they were set.
    fn lacks_index(&self, at: usize) -> bool {
        let Some(row) = self.one_short(at) else { return false };
        let column = |column| HashSet::<_>::from_iter(self.below(at).map(|row| row.get(column)));
        let [first, second, third] = [0, 1, 2].map(column);
        let differ = |a: &HashSet<_>, b| a.symmetric_difference(b).count();
        let counts = self.below(at).zip(1..).all(|(row, n)| digits(row.get(0)) == Some(n));
        let is_header = row.quoted || names::ends(row).is_some() || (counts && !self.recurs(at));
        let is_asked = self.options.header == Some(true) || has_asked_name(row, self.options);
        (row.quoted && counts)
            || (self.may_lack_index(at)
                && ((row.quoted && self.below(at).all(|row| row.quoted))
                    || (is_asked && names::ends(row).is_none() && self.numeric.contains(&1))))
            || (is_header
                && !row.iter().any(is_number)
                && first.len() == self.below(at).count()
                && differ(&second, &third) < differ(&first, &second))
    }

    /// Whether words stand above rows that have one field more, and that start with what a filter leaves of their numbers.
    fn may_lack_index(&self, at: usize) -> bool {
        let Some(row) = self.one_short(at) else { return false };
        let numbers = self.below(at).map(|row| digits(row.get(0)));
        !row.iter().any(is_number)
            && numbers.clone().all(|number| number.is_some())
            && (row.quoted || numbers.clone().is_sorted())
            && numbers.collect::<HashSet<_>>().len() == self.below(at).count()
    }

    fn header(&self, at: usize) -> Fields {
        [&b""[..]]
            .into_iter()
            .take(self.lacks_index(at).into())
            .chain(self.rows[at].fields.iter())
            .collect()
    }
}

/// The columns that hold numbers, judged by the lower half, below any titles.
fn numeric_columns(rows: &[&PreviewRow], len: usize) -> Vec<usize> {
    let mut shaped: Vec<_> =
        rows.iter().map(|row| &row.fields).filter(|r| r.len() == len).collect();
    if let Some(&first) = shaped.first().filter(|first| !first.iter().any(is_number)) {
        shaped.retain(|row| !row.iter().eq(first.iter()));
    }
    let lower = &shaped[(shaped.len() / 2).min(TITLE_ROWS)..];
    let numbers = |column| lower.iter().filter(|row| is_number(row.get(column))).count();
    (0..len)
        .filter(|&column| numbers(column) * 100 >= lower.len().max(1) * NUMERIC_PERCENT)
        .collect()
}

/// The names that a comment such as `# source target weight` may hold: by its fields, and by its words.
fn as_names(comment: &Fields) -> [Fields; 2] {
    let unmarked = |cell: &'_ [u8]| -> Vec<u8> {
        let marks = cell.iter().take_while(|byte| b"#%/ ".contains(byte)).count();
        cell[marks..].to_vec()
    };
    let filled = |cell: &Vec<u8>| !cell.is_empty();
    let by_fields: Fields = comment.iter().map(unmarked).filter(filled).collect();
    let by_words: Fields = by_fields.iter().flat_map(words).collect();
    [by_fields, by_words]
}
