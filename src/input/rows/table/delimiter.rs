//! Finds the delimiter: the one that splits most lines into the same number of fields.

use super::comments::{CommentMark, Comments, declared_delimiter};
use super::first_rows::{PREVIEW_ROWS, TITLE_ROWS, commonest};
use crate::input::bytes::{Preview, words};
use crate::input::options::{Format, Options};
use crate::input::rows::fields::{BLANKS, Dialect, Fields, LongDelimiter};
use crate::input::rows::names;
use crate::input::rows::number::is_number;

// What a row that a delimiter splits evenly adds to its score. Names hold blanks far more often
// than commas, and commas far more often than tabs.
const TAB_SCORE: usize = 8;
const PUNCTUATION_SCORE: usize = 6;
const BLANKS_SCORE: usize = 3;
/// For a row that starts with two numbers, which says more than any even split.
const PAIR_SCORE: usize = 10;
/// For each row under a header that names the ends, which says more than the others together.
const HEADER_SCORE: usize = 20;

pub(super) fn choose(preview: &Preview, options: &Options) -> Dialect {
    let dialect = |delimiter| Dialect::new(delimiter, !options.no_quotes);
    let candidates: &[u8] = match options.format {
        Some(Format::Tsv) => b"\t",
        Some(Format::Csv) => b";,",
        _ => b"\t;,| ",
    };
    if let Some(joint) = &options.long_delimiter {
        return Dialect { joint: LongDelimiter::new(joint.as_bytes()), ..dialect(b'\t') };
    }
    if let Some(delimiter) =
        options.delimiter.or(preview.lines().next().and_then(declared_delimiter))
    {
        return dialect(delimiter);
    }

    let comments = Comments::new(options, dialect(BLANKS));
    let marked = |mark| {
        preview.lines().filter(|line| comments.mark(line) == mark).take(PREVIEW_ROWS).collect()
    };
    let mut lines: Vec<_> = marked(CommentMark::None);
    if lines.is_empty() {
        lines = marked(CommentMark::Glued);
    }
    if candidates.contains(&BLANKS)
        && lines.iter().all(|line| ends_in_decimal_comma(line))
        && !lines.is_empty()
    {
        return dialect(BLANKS);
    }
    let may_be_odd = matches!(options.format, None | Some(Format::Edges)) && !lines.is_empty();
    if let Some(odd) =
        may_be_odd.then(|| jointed(&lines, options).or_else(|| grouped(&lines, options))).flatten()
    {
        return odd;
    }
    // Of equal scores `max_by_key` takes the last, and the candidates are in order of preference.
    let scored = candidates.iter().rev().map(|&byte| (score(&lines, dialect(byte)), byte));
    match scored.max_by_key(|&(score, _)| score) {
        Some((1.., delimiter)) => dialect(delimiter),
        _ => dialect(candidates[candidates.len() - 1]),
    }
}

/// The rows, if all have as many fields, and at least two.
fn split_evenly(lines: &[&[u8]], dialect: Dialect) -> Option<Vec<Fields>> {
    let split = |line: &&[u8]| {
        let mut row = Fields::default();
        row.split(line, dialect).ok().filter(|()| row.filled() > 1).map(|()| row)
    };
    let rows: Vec<_> = lines.iter().map(split).collect::<Option<_>>()?;
    rows.iter().all(|row| row.len() == rows[0].len()).then_some(rows)
}

/// The dialect of `1::2::5` or `a -> b`, unless those marks are within names, as in `std::io,std::fs`.
fn jointed(lines: &[&[u8]], options: &Options) -> Option<Dialect> {
    const JOINTS: [&[u8]; 7] = [b"::", b"<->", b"-->", b"->", b"=>", b"--", "→".as_bytes()];
    let holds = |text: &[u8], joint: &[u8]| memchr::memmem::find(text, joint).is_some();
    let below_header = &lines[usize::from(lines.len() > 2)..];
    let joint =
        JOINTS.into_iter().find(|joint| below_header.iter().all(|line| holds(line, joint)))?;
    let plain = |delimiter| Dialect::new(delimiter, !options.no_quotes);
    let with_joint = |delimiter| Dialect { joint: LongDelimiter::new(joint), ..plain(delimiter) };
    let lines = if holds(lines[0], joint) { lines } else { below_header };
    let has_ids = |row: &Fields| is_number(row.get(0)) && is_number(row.get(1));
    let asks_by_place =
        [&options.source, &options.target, &options.label].iter().any(|asked| asked.is_some());
    let is_in_names = |&delimiter: &u8| {
        split_evenly(lines, plain(delimiter)).is_some_and(|rows| {
            let stands_alone = rows.iter().all(|row| row.iter().any(|cell| cell == joint));
            let before_number =
                rows.iter().all(|row| holds(row.get(0), joint) && is_number(row.get(1)));
            if stands_alone { asks_by_place } else { !before_number || joint == b"::" }
        })
    };
    if !split_evenly(lines, with_joint(b'\t')).is_some_and(|rows| rows.iter().all(has_ids))
        && b"\t,;| ".iter().any(is_in_names)
    {
        return None;
    }
    let ends_in_number = |dialect: &Dialect| {
        split_evenly(lines, *dialect)
            .is_some_and(|rows| rows.iter().all(|row| row.len() == 3 && is_number(row.get(2))))
    };
    let weighted =
        b",; ".map(with_joint).into_iter().find(ends_in_number).filter(|_| joint != b"::");
    let is_column = asks_by_place
        && split_evenly(lines, plain(BLANKS)).is_some_and(|rows| rows[0].get(1) == joint);
    weighted
        .or(Some(with_joint(b'\t')))
        .filter(|&dialect| !is_column && split_evenly(lines, dialect).is_some())
}

/// The dialect of `(0, 0) (0, 1)` or `1,[2, 3]`, where brackets hold the delimiter.
fn grouped(lines: &[&[u8]], options: &Options) -> Option<Dialect> {
    let is_group = |cell: &[u8]| matches!(cell, [b'(', .., b')'] | [b'[', .., b']']);
    let below_header = &lines[usize::from(lines.len() > 1)..];
    if lines.iter().any(|line| line.contains(&b'\t'))
        || !below_header.iter().all(|line| line.iter().any(|byte| b"([".contains(byte)))
    {
        return None;
    }
    b";,| ".iter().find_map(|&delimiter| {
        let dialect = Dialect { groups: true, ..Dialect::new(delimiter, !options.no_quotes) };
        let rows = split_evenly(below_header, dialect)?;
        let fits =
            |row: &Fields| is_group(row.get(1)) && (is_group(row.get(0)) || row.get(1)[0] == b'[');
        rows.iter().all(fits).then_some(dialect)
    })
}

/// Whether a line is like `a b 0,5`, whose only comma is a weight's.
fn ends_in_decimal_comma(line: &[u8]) -> bool {
    line.iter().filter(|byte| b"\t;,|".contains(byte)).eq(b",")
        && words(line).count() == 3
        && words(line).last().is_some_and(|last| last.contains(&b',') && is_number(last))
}

fn score(lines: &[&[u8]], dialect: Dialect) -> usize {
    let split = |line: &&[u8]| {
        let mut fields = Fields::default();
        // A NetworkX dictionary has commas and blanks of its own.
        let end = memchr::memmem::find(line, b"{'").filter(|_| line.ends_with(b"}"));
        if fields.split(&line[..end.unwrap_or(line.len())], dialect).is_err() {
            // The last field goes on in the next line.
            fields.push(&[]);
        }
        fields
    };
    let rows: Vec<_> = lines.iter().map(split).collect();
    let Some((len @ 2.., count)) = commonest(rows.iter().map(Fields::len)) else { return 0 };
    let is_header = |row: &Fields| names::ends(row).is_some_and(|ends| ends.certain);
    let opens_with_ends = rows
        .first()
        .and_then(names::ends)
        .is_some_and(|ends| ends.certain && ends.source + ends.target == 1);
    let has_header = opens_with_ends
        || rows.iter().take(TITLE_ROWS).any(|row| row.len() == len && is_header(row));
    let is_pair = |row: &&Fields| is_number(row.get(0)) && is_number(row.get(1));
    let pairs = rows.iter().filter(is_pair).count();
    let trust = match dialect.delimiter {
        b'\t' => TAB_SCORE,
        BLANKS => BLANKS_SCORE,
        _ => PUNCTUATION_SCORE,
    };
    count * trust + pairs * PAIR_SCORE + if has_header { lines.len() * HEADER_SCORE } else { 0 }
}
