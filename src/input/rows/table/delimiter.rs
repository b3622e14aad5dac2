//! Finds the delimiter: the one that splits most lines into the same number of fields.

use super::comments::{CommentMark, Comments, declared_delimiter};
use super::first_rows::{PREVIEW_ROWS, TITLE_ROWS, commonest};
use crate::input::bytes::{Preview, words};
use crate::input::options::{Format, Options};
use crate::input::rows::fields::{BLANKS, Dialect, Fields};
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
    let dialect = |delimiter| Dialect { delimiter, quotes: !options.no_quotes, trims: true };
    let candidates: &[u8] = match options.format {
        Some(Format::Tsv) => b"\t",
        Some(Format::Csv) => b";,",
        _ => b"\t;,| ",
    };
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
    // Of equal scores `max_by_key` takes the last, and the candidates are in order of preference.
    let scored = candidates.iter().rev().map(|&byte| (score(&lines, dialect(byte)), byte));
    match scored.max_by_key(|&(score, _)| score) {
        Some((1.., delimiter)) => dialect(delimiter),
        _ => dialect(candidates[candidates.len() - 1]),
    }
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
