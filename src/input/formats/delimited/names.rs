//! The fast path through rows of two plain names.
//!
//! It takes lines for as long as each is `name delimiter name` and a line end, with nothing to
//! unquote, trim or remark on. It leaves any other line to the general path, which would read
//! these lines the same.

use memchr::{memchr, memchr2, memchr3};
use rayon::prelude::*;

use super::pairs::{BATCH, split};
use crate::error::Result;
use crate::graph::GraphBuilder;
use crate::input::bytes::Lines;
use crate::input::rows::fields::BLANKS;
use crate::input::rows::names::marks_missing;
use crate::input::rows::table::{CommentMark, TextTable};
use crate::map::Map;

/// A run starts with this much text, and takes twice as much each time that all of it was plain.
/// So little is parsed in vain where many lines are not.
const FIRST_STRETCH: usize = 1;

/// The table, and whether the marks of missing values are left to the general path.
type PlainRules<'a> = (&'a TextTable, bool);

/// Adds the plain lines that follow the current one, and returns their number.
pub(super) fn read(
    table: PlainRules,
    lines: &mut Lines,
    builder: &mut GraphBuilder,
) -> Result<u64> {
    let (mut count, mut stretch) = (0, FIRST_STRETCH);
    while stretch < BATCH {
        let run = add_stretch(table, lines.ahead()?, stretch, builder)?;
        lines.pass(run.len, run.lines);
        (count, stretch) = (count + run.lines, stretch.max(2 * run.len));
        if run.has_ended {
            return Ok(count);
        }
    }
    // One turn of the pool for the rest of the run, so that no thread sleeps between buffers.
    rayon::scope(|_| {
        loop {
            let run = lines.with_ahead(|text| add_stretch(table, text, stretch, builder))?;
            lines.pass(run.len, run.lines);
            (count, stretch) = (count + run.lines, stretch.max(2 * run.len));
            if run.has_ended {
                return Ok(count);
            }
        }
    })
}

/// Plain lines that were added.
struct PlainRun {
    lines: u64,
    len: usize,
    has_ended: bool,
}

/// Adds the plain lines in about the first `stretch` bytes of `text`.
fn add_stretch(
    table: PlainRules,
    text: &[u8],
    stretch: usize,
    builder: &mut GraphBuilder,
) -> Result<PlainRun> {
    // A lone CR ends the stretch too, so that no search for an LF runs far.
    let end = text.get(stretch..).and_then(|rest| memchr2(b'\n', b'\r', rest));
    let end = end.map_or(text.len(), |at| stretch + at + 1);
    let texts = split(&text[..end + usize::from(text.get(end) == Some(&b'\n'))]);
    let batches: Vec<_> = match texts[..] {
        [] => return Ok(PlainRun { lines: 0, len: 0, has_ended: true }),
        [only] => vec![plain_rows(table, only)],
        _ => texts.par_iter().map(|text| plain_rows(table, text)).collect(),
    };
    let stop = batches.iter().zip(&texts).position(|((_, len), text)| *len < text.len());
    let batches = &batches[..stop.map_or(texts.len(), |at| at + 1)];
    let ends = Vec::from_iter(batches.iter().map(|(ends, _)| &ends[..]));
    builder.add_named_edges(&ends)?;
    Ok(PlainRun {
        lines: ends.iter().map(|ends| ends.len() as u64 / 2).sum(),
        len: batches.iter().map(|(_, len)| len).sum(),
        has_ended: stop.is_some(),
    })
}

/// The source and the target of each plain line at the start of `text`, and the length of those
/// lines.
fn plain_rows<'t>(table: PlainRules, text: &'t [u8]) -> (Vec<&'t [u8]>, usize) {
    let mut text = &text[..memchr(0, text).unwrap_or(text.len())];
    text = &text[..encoding_rs::Encoding::utf8_valid_up_to(text)];
    let delimiter = table.0.dialect.delimiter;
    if delimiter == BLANKS {
        return blank_rows(table, text);
    }
    rows(table, text, delimiter)
}

/// A file that is split by blanks keeps to spaces or to tabs, as a rule.
fn blank_rows<'t>(table: PlainRules, text: &'t [u8]) -> (Vec<&'t [u8]>, usize) {
    let uses_tabs = memchr2(b' ', b'\t', text).is_some_and(|at| text[at] == b'\t');
    let (delimiter, other) = if uses_tabs { (b'\t', b' ') } else { (b' ', b'\t') };
    rows(table, &text[..memchr(other, text).unwrap_or(text.len())], delimiter)
}

fn rows<'t>((table, watches): PlainRules, text: &'t [u8], delimiter: u8) -> (Vec<&'t [u8]>, usize) {
    let row = |text: &'t [u8]| {
        let middle = memchr3(delimiter, b'\n', b'\r', text).filter(|&at| text[at] == delimiter)?;
        let end = middle + 1 + memchr3(delimiter, b'\n', b'\r', &text[middle + 1..])?;
        let ending = match text[end..] {
            [b'\n', ..] => 1,
            [b'\r', b'\n', ..] => 2,
            _ => return None,
        };
        let names = [&text[..middle], &text[middle + 1..end]];
        let is_plain = names.into_iter().all(is_plain)
            && table.comments.mark(&text[..end]) == CommentMark::None
            && table.header.as_ref().is_none_or(|header| {
                !header.iter().any(|name| name.eq_ignore_ascii_case(names[0]))
            })
            && !(watches && names.into_iter().any(marks_missing));
        is_plain.then_some((names, end + ending))
    };
    let (mut ends, mut len) = (Vec::new(), 0);
    while let Some((names, used)) = row(&text[len..]) {
        ends.extend(names);
        len += used;
    }
    (ends, len)
}

/// Whether a field has no padding, quote, escape or byte-order mark, and is short enough.
#[inline]
fn is_plain(field: &[u8]) -> bool {
    !matches!(
        field,
        [] | [b' ' | b'\t' | b'"', ..]
            | [b'$', b'\'', ..]
            | [0xef, 0xbb, 0xbf, ..]
            | [.., b' ' | b'\t']
    ) && field.len() <= Map::MAX_KEY_LEN
}
