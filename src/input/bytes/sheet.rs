//! A sheet of a workbook as TSV, so that its titles, header and columns are found as in any text.

use std::collections::BTreeSet;
use std::io::{self, BufReader};

use calamine::{Cell, DataRef, Reader, SheetType, Xlsx};

use super::members::MemberChoice;
use super::producer::{BLOCK, BlockSender, produced};
use super::refusal::Undecodable;
use super::seekable::Seekable;
use super::source::Stream;
use crate::export::write_tsv_field;

const COLUMN_LIMIT: usize = 1024;
/// Excel's own.
const ROW_LIMIT: u32 = 1 << 20;

type Workbook = Xlsx<BufReader<Seekable>>;

fn damaged(cause: calamine::XlsxError) -> io::Error {
    io::Error::other(Undecodable::damage("xlsx workbook", cause.to_string()))
}

/// The name and the text of the sheet that was asked for, or of the only one that is not empty.
pub(super) fn sheet(file: Seekable, asked: Option<String>) -> io::Result<(String, Stream)> {
    let mut book = Workbook::new(BufReader::new(file)).map_err(damaged)?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
    let (is_asked, mut choice, mut chosen) =
        (asked.is_some(), MemberChoice::new(asked), String::new());
    for name in names {
        let mut is_filled = is_asked;
        each_cell(&mut book, &name, |_| {
            is_filled = true;
            Ok(false)
        })?;
        if is_filled && choice.takes(&name)? {
            chosen = name;
        }
    }
    choice.finish()?;
    Ok((chosen.clone(), produced(move |out| write(&mut book, &chosen, out))?))
}

/// Visits the cells that are not empty, for as long as `visit` says so.
fn each_cell(
    book: &mut Workbook,
    sheet: &str,
    mut visit: impl FnMut(Cell<DataRef<'_>>) -> io::Result<bool>,
) -> io::Result<()> {
    let mut cells = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        if *cell.get_value() != DataRef::Empty && !visit(cell)? {
            break;
        }
    }
    Ok(())
}

/// Columns that are empty all the way down are left out.
fn write(book: &mut Workbook, sheet: &str, out: &BlockSender) -> io::Result<()> {
    let mut columns = BTreeSet::new();
    each_cell(book, sheet, |cell| {
        columns.insert(cell.get_position().1);
        match columns.len() {
            ..=COLUMN_LIMIT => Ok(true),
            _ => Err(Undecodable::io(format!(
                "the sheet passes the limit of {COLUMN_LIMIT} columns"
            ))),
        }
    })?;
    let (columns, mut text, mut last) = (Vec::from_iter(columns), Vec::new(), None);
    let end_row = |text: &mut Vec<u8>, column: usize| {
        text.resize(text.len() + columns.len() - 1 - column, b'\t')
    };
    each_cell(book, sheet, |cell| {
        let (row, column) = cell.get_position();
        let place = (row, columns.partition_point(|&other| other < column));
        let (last_row, mut last_column) = last.unwrap_or_default();
        if last.replace(place) >= Some(place) {
            return Err(Undecodable::io("the sheet's cells are out of order"));
        } else if row >= ROW_LIMIT {
            return Err(Undecodable::io("the sheet passes the limit of 2^20 rows"));
        }
        if row > last_row {
            end_row(&mut text, std::mem::take(&mut last_column));
            text.resize(text.len() + (row - last_row) as usize, b'\n');
        }
        text.resize(text.len() + place.1 - last_column, b'\t');
        match text_of(cell.get_value()).trim_matches(' ') {
            "" => {}
            value => write_tsv_field(&mut text, value.as_bytes()),
        }
        if text.len() >= BLOCK {
            out.send(std::mem::take(&mut text))?;
        }
        Ok(true)
    })?;
    last.inspect(|&(_, column)| end_row(&mut text, column));
    out.send(text)
}

fn text_of(value: &DataRef<'_>) -> String {
    match value {
        DataRef::Int(value) => value.to_string(),
        // Past this a float is no longer one integer, and must not look like one.
        DataRef::Float(value) if value.abs() >= 2f64.powi(53) => format!("{value:e}"),
        DataRef::Float(value) => value.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Bool(value) => value.to_string().to_uppercase(),
        DataRef::DateTime(time) if time.is_duration() => time.as_f64().to_string(),
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, 0) => format!("{year:04}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, milli) => {
                let fraction = if milli > 0 { format!(".{milli:03}") } else { String::new() };
                format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}{fraction}")
            }
        },
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}
