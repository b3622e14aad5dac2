//! The cells of a row as properties.

use crate::column::PropertyType;
use crate::error::Result;
use crate::input::bytes::Preview;
use crate::input::edges::{EdgeSink, KeptColumn};
use crate::input::rows::fields::{BLANKS, Dialect, Fields};
use crate::input::rows::number::{is_number, may_group_thousands};
use crate::input::rows::typed::Cell;

/// Reads a row once more where it has blanks around a field, which text keeps.
pub(super) struct PaddedRow {
    dialect: Option<Dialect>,
    padded: Fields,
}

impl PaddedRow {
    /// In a file whose first rows have a blank beside every delimiter, blanks are no part of any text.
    pub fn new(dialect: Dialect, width: usize, preview: &Preview) -> Self {
        let (raw, mut padded) = (Dialect { trims: false, ..dialect }, Fields::default());
        let is_padded = |line: &[u8]| {
            let is_row = padded.split(line, raw).is_ok() && padded.len() == width;
            let is_blank = |byte: Option<&u8>| matches!(byte, Some(b' ' | b'\t'));
            !is_row
                || padded.iter().zip(padded.iter().skip(1)).all(|(left, right)| {
                    is_blank(left.last()) || is_blank(right.first()) || right.is_empty()
                })
        };
        let keeps = dialect.delimiter != BLANKS
            && dialect.joint.is_none()
            && !preview.lines().all(is_padded);
        Self { dialect: keeps.then_some(raw), padded }
    }

    pub fn cells<'r>(
        &'r mut self,
        line: &[u8],
        row: &'r Fields,
    ) -> impl Fn(usize) -> Cell<'r> + use<'r> {
        let is_split = row.trimmed
            && self.dialect.is_some_and(|dialect| self.padded.split(line, dialect).is_ok());
        let padded = if is_split { &self.padded } else { row };
        move |at| match (row.get(at), padded.get(at)) {
            ([], _) => Cell::Null,
            (bare, padded) if bare.len() < padded.len() && padded.trim_ascii() == bare => {
                Cell::Padded(padded)
            }
            (bare, _) => Cell::Text(bare.into()),
        }
    }
}

pub(super) fn has_decimal_commas<'a>(
    cells: impl Iterator<Item = &'a [u8]> + Clone,
    dialect: Dialect,
) -> bool {
    let proves =
        |cell: &[u8]| cell.contains(&b',') && is_number(cell) && !may_group_thousands(cell, b',');
    let has = |mark| cells.clone().any(|cell| cell.contains(&mark));
    cells.clone().any(proves) || (dialect.delimiter == b';' && has(b',') && !has(b'.'))
}

/// Between semicolons, `1.234` may be a thousand and more, unless another point in its column is surely decimal.
pub(super) fn doubt_about_points(
    rows: &[Fields],
    (kept, weight): (&[KeptColumn], Option<usize>),
    dialect: Dialect,
) -> Option<String> {
    let is_doubtful = |&at: &usize| {
        let cells = rows.iter().map(|row| row.get(at));
        let mut pointed = cells.filter(|cell| cell.contains(&b'.')).peekable();
        pointed.peek().is_some()
            && pointed.all(|cell| is_number(cell) && may_group_thousands(cell, b'.'))
    };
    let open = kept.iter().filter(|column| column.assumed.is_none()).map(|column| column.at);
    let at = open.chain(weight).filter(|_| dialect.delimiter == b';').find(is_doubtful)?;
    Some(format!(
        "the points in column {} are read as decimal points; if they group thousands, save the numbers without them",
        at + 1
    ))
}

/// Makes the graph's columns, for the nodes of `table` or for the edges.
///
/// Only between semicolons is `1,5` taken for a number. Beside such a column, `1.500` may be one thousand and a half, and stays text.
pub(super) fn open(
    kept: &mut [KeptColumn],
    table: Option<&str>,
    rows: &[Fields],
    dialect: Dialect,
    sink: &mut EdgeSink,
) -> Result<()> {
    let cells = |at| rows.iter().map(move |row| row.get(at)).filter(|cell| !cell.is_empty());
    let has_commas = |at| {
        let is_decimal =
            |cell: &[u8]| is_number(cell) && !matches!(cell, [b'0', b'0'..=b'9', ..] | [b'+', ..]);
        dialect.delimiter == b';'
            && cells(at).any(|cell| is_decimal(cell) && cell.contains(&b','))
            && has_decimal_commas(cells(at), dialect)
    };
    let is_continental = (0..rows.first().map_or(0, Fields::len)).any(has_commas);
    kept.iter_mut().try_for_each(|column| {
        let mut own = cells(column.at);
        if has_commas(column.at) && own.clone().all(|cell| is_number(cell) && !cell.contains(&b'.'))
        {
            column.assumed = Some(PropertyType::Float);
        } else if is_continental && own.any(|cell| may_group_thousands(cell, b'.')) {
            column.assumed = Some(PropertyType::Text);
        }
        sink.properties.open(sink.builder, table, column)
    })
}
