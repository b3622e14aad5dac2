//! A table of nodes as delimited text. It has a header, which the first of its parts may hold for all.

use super::cells::{self, PaddedRow};
use crate::error::{Error, Result};
use crate::input::bytes::{Lines, PartitionValues};
use crate::input::edges::EdgeSink;
use crate::input::options::{Format, Options};
use crate::input::reading::Reading;
use crate::input::rows::fields::{Dialect, Fields, LongDelimiter};
use crate::input::rows::headings::{Heading, id_column};
use crate::input::rows::number::{ROUNDED_IDS, have_lost_digits, is_number};
use crate::input::rows::table::{CommentMark, declared_delimiter, with_row_names};

/// The most lines above the header.
const TITLE_LINES: usize = 20;

pub(crate) fn read(
    reading: &mut Reading,
    lines: &mut Lines,
    is_sheet: bool,
    partition: &PartitionValues,
    sink: &mut EdgeSink,
) -> Result<()> {
    let (preview, options) = (lines.preview()?, reading.options.clone());
    let dialects = if is_sheet {
        vec![Dialect::new(b'\t', true)]
    } else {
        dialects(&options, preview.lines().next())
    };
    let split = |line: &[u8], dialect| {
        let mut row = Fields::default();
        row.split(line, dialect).map(|()| row).unwrap_or_default()
    };
    let widest = |line: &[u8]| {
        dialects
            .iter()
            .rev()
            .map(|&dialect| (split(line, dialect), dialect))
            .max_by_key(|(row, _)| row.len())
    };
    let is_remark = |line: &[u8]| {
        declared_delimiter(line).is_some()
            || CommentMark::of(line, options.comment.as_deref()) >= CommentMark::Spaced
    };
    let tops =
        || preview.lines().take(TITLE_LINES).filter(|line| !is_remark(line)).filter_map(widest);
    let has_id = |(row, _): &(Fields, Dialect)| id_column(&Heading::all(row, row.len())).is_some();
    let (earlier, first) = (sink.earlier.nodes.clone(), tops().next());
    let own = match &earlier {
        Some(_) => first.filter(has_id),
        None => first
            .clone()
            .filter(|(row, _)| row.filled() > 1)
            .or_else(|| tops().find(has_id))
            .or_else(|| tops().find(|(row, _)| row.filled() > 0))
            .or(first),
    };
    let Some((header, dialect)) = own.clone().or(earlier) else { return Ok(()) };
    sink.earlier.nodes = Some((header.clone(), dialect));

    let is_header = |row: &Fields| row.iter().eq(header.iter());
    let all = preview.lines().map(|line| split(line, dialect));
    let mut rows = Vec::from_iter(all.filter(|row| row.filled() > 0 && !is_header(row)));
    let (mut names, mut constants) = (with_row_names(&header, &rows), Fields::default());
    let (len, width) = (names.len(), names.filled());
    rows.retain(|row| row.len() == len);
    names.truncate(width);
    for (name, value) in partition.iter().filter(|(name, _)| !header.iter().any(|own| own == name))
    {
        names.push(name);
        constants.push(value);
    }
    let has_row_names = names.get(0).is_empty() && rows.iter().any(|row| !is_number(row.get(0)));
    let mut columns =
        sink.start_nodes(reading, lines.path(), &names, None, has_row_names.then_some(0))?;
    if let Some(table) = sink.listed_type() {
        cells::open(&mut columns.kept, Some(&table), &rows, dialect, sink)?;
    }
    cells::doubt_about_points(&rows, (&columns.kept, None), dialect)
        .inspect(|doubt| reading.warn(lines.path(), doubt));
    if have_lost_digits(rows.iter().map(|row| row.get(columns.id))) {
        reading.warn(lines.path(), ROUNDED_IDS);
    }
    let (mut row, mut padded, mut is_above) =
        (Fields::default(), PaddedRow::new(dialect, len, &preview), own.is_some());
    let comment = options.comment.as_deref().filter(|prefix| !prefix.is_empty());
    while lines
        .advance_to_data(|line| comment.is_some_and(|prefix| line.starts_with(prefix.as_bytes())))?
    {
        lines.strip_byte_order_mark();
        let (number, split) = (lines.number(), row.read(lines, dialect)?);
        if is_header(&row) || is_above || (row.filled() == 0 && !row.escaped && split.is_ok()) {
            is_above &= !is_header(&row);
            if is_above && !is_remark(lines.line()) && row.filled() > 0 {
                reading.warn_line(lines, "skipped as a title");
            }
            continue;
        }
        let outcome = split.and_then(|()| {
            if row.filled() > width || (row.len() == 1 && width > 1) {
                return Err(Error::invalid(format!("expected {width} fields split by {}, found {}", dialect.name(), row.len())));
            } else if options.encoding.is_none() && str::from_utf8(lines.line()).is_err() {
                return Err(Error::invalid("the line is not UTF-8, as others are (`Input::encoding(\"utf-8\")` keeps its bytes)"));
            }
            row.append_at(width, &constants);
            sink.add_node_cells(&mut columns, padded.cells(lines.line(), &row), ("line", number))
        });
        sink.record(reading, lines, outcome)?;
    }
    Ok(())
}

/// The dialects that it may have, the likeliest first.
pub(crate) fn dialects(options: &Options, first_line: Option<&[u8]>) -> Vec<Dialect> {
    let dialect = |delimiter| Dialect::new(delimiter, !options.no_quotes);
    if let Some(joint) = &options.long_delimiter {
        return vec![Dialect { joint: LongDelimiter::new(joint.as_bytes()), ..dialect(b'\t') }];
    }
    match (options.delimiter.or(first_line.and_then(declared_delimiter)), options.format) {
        (Some(delimiter), _) => vec![dialect(delimiter)],
        (_, Some(Format::Tsv)) => vec![dialect(b'\t')],
        (_, Some(Format::Csv)) => b",;".map(dialect).into(),
        _ if first_line.is_some_and(|line| {
            line.contains(&b' ')
                && !line.starts_with(b"#")
                && !line.iter().any(|byte| b",\t;|".contains(byte))
        }) =>
        {
            b",\t;| ".map(dialect).into()
        }
        _ => b",\t;|".map(dialect).into(),
    }
}
