//! A map from the columns of delimited text.

use super::roles::ROLES;
use super::sink::EntrySink;
use crate::error::{Error, Result};
use crate::input::bytes::{Lines, PartitionValues, bad_input};
use crate::input::formats::delimited::dialects;
use crate::input::options::{Column, Format, Options};
use crate::input::reading::Reading;
use crate::input::rows::fields::{BLANKS, Dialect, Fields};
use crate::input::rows::names::position;
use crate::input::rows::number::{self, is_number};
use crate::input::rows::table::{
    AS_ENTRY, AS_HEADER, CommentMark, declared_delimiter, with_row_names,
};

/// The most lines above the header, and those below it that show whether it is one.
const TITLE_LINES: usize = 20;

fn split(line: &[u8], dialect: Dialect) -> Fields {
    let mut row = Fields::default();
    row.split(line, dialect).map(|()| row).unwrap_or_default()
}

/// Whether a list has a header that says more than that the key comes first, and then the value.
pub(super) fn has_header_of_roles(options: &Options, lines: &mut Lines) -> Result<bool> {
    let preview = lines.preview()?;
    let declared = preview.lines().next().and_then(declared_delimiter);
    let is_table = matches!(options.format, Some(Format::Csv | Format::Tsv))
        || options.header == Some(true)
        || (declared.is_some() && options.format.is_none());
    let usual: &[u8] = if options.format == Some(Format::Csv) { b",;" } else { b"\t" };
    let has_roles = |&delimiter: &u8| {
        let rows = preview.lines().skip(declared.iter().len());
        let mut rows = rows.map(|line| split(line, Dialect::new(delimiter, true)));
        let header = rows.next().unwrap_or_default();
        let is_score = |at| {
            rows.all(|row| row.len() != header.len() || number::score(row.get(at), false).is_ok())
        };
        match ROLES.map(|role| position(&header, role)) {
            [Some(_), value, Some(at)] if header.len() == 2 + value.iter().len() => {
                Some(at).is_some_and(is_score)
            }
            [Some(key), Some(value), _] => [key, value] != [0, 1],
            _ => false,
        }
    };
    let given = options.delimiter.or(declared).map(|delimiter| [delimiter]);
    Ok(is_table
        && options.header != Some(false)
        && given.as_ref().map_or(usual, |own| own).iter().any(has_roles))
}

pub(super) fn read(
    reading: &mut Reading,
    lines: &mut Lines,
    is_sheet: bool,
    partition: &PartitionValues,
    sink: &mut EntrySink,
) -> Result<()> {
    let (preview, options) = (lines.preview()?, reading.options.clone());
    let settings = [&options.key, &options.value, &options.score];
    let named = || {
        settings.into_iter().filter_map(|column| {
            if let Some(Column::Name(name)) = column { Some(name) } else { None }
        })
    };
    let dialect_of = |line: &[u8]| {
        let has_tabs = is_sheet
            || (options.delimiter.is_none()
                && options.long_delimiter.is_none()
                && options.format != Some(Format::Csv)
                && line.contains(&b'\t'));
        let mut all = if has_tabs {
            vec![Dialect::new(b'\t', !options.no_quotes)]
        } else {
            dialects(
                &options,
                preview
                    .lines()
                    .next()
                    .filter(|line| declared_delimiter(line).is_some())
                    .or(Some(line)),
            )
        };
        all.retain(|dialect| {
            dialect.delimiter != BLANKS
                || options.delimiter.is_some()
                || !(sink.is_removal() || line.starts_with(b"%"))
        });
        all.into_iter()
            .rev()
            .max_by_key(|&dialect| split(line, dialect).len())
            .unwrap_or(Dialect::new(b',', true))
    };
    let tops = || {
        preview
            .lines()
            .take(TITLE_LINES)
            .map(|line| (line, split(line, dialect_of(line))))
            .enumerate()
    };
    let is_remark = |line: &[u8], row: &Fields| {
        let is_marked = CommentMark::of(line, options.comment.as_deref()) >= CommentMark::Spaced;
        declared_delimiter(line).is_some()
            || (is_marked && (options.comment.is_some() || (row.len() == 1 && line.len() > 2)))
    };
    let with_names = tops().find(|(_, (_, row))| {
        named().next().is_some() && named().all(|name| position(row, name).is_some())
    });
    let Some((titles, (first, top))) =
        with_names.clone().or_else(|| tops().find(|(_, (line, row))| !is_remark(line, row)))
    else {
        return Ok(());
    };
    if sink.is_removal()
        && top.len() == 1
        && with_names.is_none()
        && sink.header.is_none()
        && !is_sheet
    {
        return sink.read_lines(reading, lines);
    } else if first.starts_with(b"[{") || first.trim_ascii() == b"[" {
        return Err(bad_input(
            lines.path(),
            "this is one JSON document; `jq -c '.[]'` makes JSON Lines of it",
        ));
    }
    // Blanks are part of a key or a value, unless the first row shows that they follow each delimiter.
    let dialect = Dialect {
        trims: dialect_of(first).delimiter == BLANKS || top.trimmed,
        ..dialect_of(first)
    };
    let below = Vec::from_iter(
        preview.lines().skip(titles + 1).take(TITLE_LINES).map(|line| split(line, dialect)),
    );
    let is_word = |cell: &[u8]| {
        cell.iter().any(u8::is_ascii_alphabetic)
            && !is_number(cell)
            && !["nan", "na", "null", "inf", "-inf"]
                .iter()
                .any(|word| cell.eq_ignore_ascii_case(word.as_bytes()))
    };
    let names_numbers = |at| {
        is_word(top.get(at))
            && !below.is_empty()
            && below.iter().all(|row| row.len() == top.len() && is_number(row.get(at)))
    };
    let is_header = match &sink.header {
        Some((earlier, _)) => top.iter().eq(earlier.iter()) || with_names.is_some(),
        None => options.header.unwrap_or(
            named().next().is_some()
                || (position(&top, "key").is_some() && top.iter().all(is_word))
                || (0..top.len()).any(names_numbers),
        ),
    };
    let (header, dialect) = match sink.header.take().filter(|_| !is_header) {
        Some(earlier) => earlier,
        None if is_header => (with_row_names(&top, &below), dialect),
        None => (Fields::from_iter(top.iter().map(|_| [])), dialect),
    };
    sink.header = Some((header.clone(), dialect)).filter(|_| header.filled() > 0);
    let (width, mut names, mut constants) = (header.len(), header.clone(), Fields::default());
    for (name, value) in partition.iter().filter(|(name, _)| !header.iter().any(|own| own == name))
    {
        names.push(name);
        constants.push(value);
    }
    let [key, value, score] = sink.choose(reading, lines.path(), &names)?;
    if number::have_lost_digits(below.iter().map(|row| row.get(key.unwrap_or(0)))) {
        reading.warn(lines.path(), number::ROUNDED_IDS);
    }
    let (mut row, mut is_top) = (Fields::default(), true);
    let comment = options.comment.as_deref().filter(|prefix| !prefix.is_empty());
    for _ in 0..titles {
        if lines.advance_to_data(|_| false)? && declared_delimiter(lines.line()).is_none() {
            reading.note_line(lines, "skipped as a title or a comment");
        }
    }
    while lines.advance_to_data(|line| {
        !is_top && comment.is_some_and(|prefix| line.starts_with(prefix.as_bytes()))
    })? {
        let (split, is_first) = (row.read(lines, dialect)?, std::mem::take(&mut is_top));
        if is_first && options.header.is_none() && named().next().is_none() {
            let how = if is_header { AS_HEADER } else { AS_ENTRY };
            reading.note_line(lines, how);
        }
        let is_header_again = header.filled() > 1 && row.iter().eq(header.iter());
        if (is_first && is_header)
            || is_header_again
            || (row.filled() == 0 && !row.escaped && !row.quoted && split.is_ok())
        {
            continue;
        }
        let outcome = split.and_then(|()| {
            if row.filled() > width
                || [key, value, score]
                    .into_iter()
                    .flatten()
                    .any(|at| (row.len()..width).contains(&at))
            {
                return Err(Error::invalid(format!(
                    "expected {width} fields split by {}, found {}",
                    dialect.name(),
                    row.len()
                )));
            }
            row.append_at(width, &constants);
            let key = Some(row.get(key.unwrap_or(0)))
                .filter(|key| !key.is_empty() || row.quoted || row.escaped);
            let score = score
                .map(|at| number::score(row.get(at), dialect.delimiter == b';'))
                .transpose()?;
            sink.put(
                key.ok_or_else(|| Error::invalid("the key is empty"))?,
                value.map(|at| row.get(at)),
                score,
            )
        });
        reading.record(lines, outcome)?;
    }
    Ok(())
}
