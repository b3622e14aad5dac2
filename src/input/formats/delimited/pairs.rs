//! The fast path through rows of two plain integers, eight digits at a time.
//!
//! It takes lines for as long as each is `digits delimiter digits` and a line end, and leaves any
//! other line to the general path, which would read these lines the same. Where tables have listed the
//! nodes, it looks each end up there, and leaves a line whose ends it does not find.

use std::mem;

use memchr::memchr;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::graph::GraphBuilder;
use crate::input::bytes::Lines;
use crate::input::edges::ListedEnds;
use crate::input::rows::fields::BLANKS;

/// The text that one task parses.
pub(super) const BATCH: usize = 128 << 10;
/// More than the longest line that is taken: two numbers of 19 digits, and a word to spare.
const WINDOW: usize = 64;

pub(super) struct PairReader {
    delimiters: [u8; 2],
    /// Batches that the pool fills while the builder takes the previous ones.
    parsing: Vec<PairBatch>,
    parsed: Vec<PairBatch>,
}

#[derive(Default)]
struct PairBatch {
    pairs: Vec<[u64; 2]>,
    /// The bytes that those came from.
    len: usize,
}

impl PairReader {
    pub fn new(delimiter: u8) -> Option<Self> {
        let delimiters = if delimiter == BLANKS { *b" \t" } else { [delimiter; 2] };
        is_usual(delimiter).then(|| Self { delimiters, parsing: Vec::new(), parsed: Vec::new() })
    }

    /// Adds the plain lines that follow the current one, and returns their number.
    pub fn read(
        &mut self,
        lines: &mut Lines,
        builder: &mut GraphBuilder,
        ends: Option<ListedEnds>,
    ) -> Result<u64> {
        if !lines.next_byte().is_some_and(|byte| byte.is_ascii_digit()) {
            return Ok(0);
        }
        // The pool is worth waking only after a whole batch of plain lines.
        let (mut count, mut passed) = (0, 0);
        while passed < BATCH || rayon::current_num_threads() == 1 {
            let text = lines.ahead()?;
            let (mut len, mut taken) = (0, 0);
            while len < BATCH
                && let Some((pair, used)) = line(text, len, self.delimiters)
                && let Some(pair) = numbered(pair, ends)
            {
                // The general path gives the builder's complaint its line.
                match add(builder, &[pair], ends) {
                    Err(Error::Invalid { .. }) => break,
                    outcome => outcome?,
                }
                (len, taken) = (len + used, taken + 1);
            }
            let stopped = len == 0 || len < text.len().min(BATCH);
            lines.pass(len, taken);
            (count, passed) = (count + taken, passed + len);
            if stopped {
                return Ok(count);
            }
        }
        Ok(count + self.read_in_parallel(lines, builder, ends)?)
    }

    fn read_in_parallel(
        &mut self,
        lines: &mut Lines,
        builder: &mut GraphBuilder,
        ends: Option<ListedEnds>,
    ) -> Result<u64> {
        let Self { delimiters, parsing, parsed } = self;
        let mut feed = |batches: &[PairBatch]| {
            batches.iter().try_for_each(|batch| add(builder, &batch.pairs, ends))
        };
        // One turn of the pool for the whole run, so that no thread sleeps between buffers.
        rayon::scope(|_| {
            let (mut count, mut ready) = (0, 0);
            loop {
                let texts = split(lines.ahead()?);
                parsing.resize_with(parsing.len().max(texts.len()), PairBatch::default);
                let parse =
                    |(batch, text): (&mut PairBatch, &&[u8])| batch.parse(text, *delimiters, ends);
                let work = || parsing.par_iter_mut().zip(&texts).for_each(parse);
                rayon::join(|| feed(&parsed[..ready]), work).0?;

                let stop =
                    parsing.iter().zip(&texts).position(|(batch, text)| batch.len < text.len());
                ready = stop.map_or(texts.len(), |at| at + 1);
                mem::swap(parsing, parsed);
                for batch in &parsed[..ready] {
                    lines.pass(batch.len, batch.pairs.len() as u64);
                    count += batch.pairs.len() as u64;
                }
                if stop.is_some() || ready == 0 {
                    return feed(&parsed[..ready]).map(|()| count);
                }
            }
        })
    }
}

#[inline(always)]
fn numbered([u, v]: [u64; 2], ends: Option<ListedEnds>) -> Option<[u64; 2]> {
    ends.map_or(Some([u, v]), |ends| Some([ends.lists[0].number(u)?, ends.lists[1].number(v)?]))
}

#[inline(always)]
fn add(builder: &mut GraphBuilder, pairs: &[[u64; 2]], ends: Option<ListedEnds>) -> Result<()> {
    match ends {
        Some(ends) => builder.add_listed_edges(pairs, ends.label),
        None => pairs.iter().try_for_each(|&[u, v]| builder.add_edge(u, v)),
    }
}

/// Whether the fast paths know this delimiter.
pub(super) fn is_usual(delimiter: u8) -> bool {
    delimiter == b'\t' || delimiter == BLANKS || delimiter.is_ascii_punctuation()
}

/// Cuts the start of `text` into batches of whole lines.
pub(super) fn split(mut text: &[u8]) -> Vec<&[u8]> {
    const MOST: usize = 16;
    let mut batches = Vec::new();
    while !text.is_empty() && batches.len() < MOST {
        let end = text.get(BATCH..).and_then(|rest| memchr(b'\n', rest));
        let batch;
        (batch, text) = text.split_at(end.map_or(text.len(), |at| BATCH + at + 1));
        batches.push(batch);
    }
    batches
}

impl PairBatch {
    fn parse(&mut self, text: &[u8], delimiters: [u8; 2], ends: Option<ListedEnds>) {
        // Locals, because neighbouring batches share a cache line.
        let (mut pairs, mut len) = (mem::take(&mut self.pairs), 0);
        pairs.clear();
        while let Some((pair, used)) = line(text, len, delimiters)
            && let Some(pair) = numbered(pair, ends)
        {
            pairs.push(pair);
            len += used;
        }
        *self = Self { pairs, len };
    }
}

/// The pair on the line at `start`, and the line's length with its end.
#[inline(always)]
fn line(text: &[u8], start: usize, delimiters: [u8; 2]) -> Option<([u64; 2], usize)> {
    let rest = text.get(start..)?;
    match rest.first_chunk() {
        Some(window) => line_in(window, delimiters),
        None => last_line(rest, delimiters),
    }
}

#[cold]
fn last_line(rest: &[u8], delimiters: [u8; 2]) -> Option<([u64; 2], usize)> {
    let mut window = [0; WINDOW];
    window[..rest.len()].copy_from_slice(rest);
    line_in(&window, delimiters)
}

#[inline(always)]
fn line_in(window: &[u8; WINDOW], delimiters: [u8; 2]) -> Option<([u64; 2], usize)> {
    let (source, middle) = number(window, 0)?;
    if window[middle] != delimiters[0] && window[middle] != delimiters[1] {
        return None;
    }
    let (target, end) = number(window, middle + 1)?;
    let ending = match window[end..] {
        [b'\n', ..] => 1,
        [b'\r' | b' ', b'\n', ..] => 2,
        [b' ', b'\r', b'\n', ..] => 3,
        _ => return None,
    };
    Some(([source, target], end + ending))
}

/// The number of 1 to 19 digits at `start`, without a leading zero, and where it ends.
#[inline(always)]
fn number(window: &[u8; WINDOW], start: usize) -> Option<(u64, usize)> {
    const SCALES: [u64; 9] =
        [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let (mut value, mut len) = digits(window, start)?;
    if len == 0 || (window[start] == b'0') & (len > 1) {
        return None;
    }
    if len == 8 {
        for _ in 0..2 {
            let (more, added) = digits(window, start + len)?;
            len += added;
            if len > 19 {
                return None;
            }
            value = value * SCALES[added] + more;
            if added < 8 {
                break;
            }
        }
    }
    Some((value, start + len))
}

/// The value of the digits that the eight bytes at `start` begin with, and their number.
#[inline(always)]
fn digits(window: &[u8; WINDOW], start: usize) -> Option<(u64, usize)> {
    const EACH: u64 = u64::MAX / 255;
    let word = u64::from_le_bytes(*window.get(start..)?.first_chunk()?) ^ (EACH * 0x30);
    // A digit is now below 10, so adding 118 leaves its top bit clear. A carry spoils only bytes
    // after the first that is no digit.
    let others = (word.wrapping_add(EACH * 118) | word) & (EACH * 0x80);
    let len = others.trailing_zeros() / 8;
    // Shift the rest out, and then join neighbours: 8 digits, 4 pairs, 2 fours, 1 eight.
    let ones = word.unbounded_shl(64 - 8 * len);
    let pairs = (ones.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some((fours.wrapping_mul(10_000 << 32 | 1) >> 32, len as usize))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::rows::number::canonical;

    #[test]
    fn a_line_is_taken_exactly_if_it_is_two_short_canonical_integers() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut field = || -> Vec<u8> {
            let len = rng.usize(0..23);
            let byte = |_| if rng.u8(..) < 4 { rng.u8(33..) } else { rng.u8(b'0'..=b'9') };
            (0..len).map(byte).collect()
        };
        for _ in 0..100_000 {
            let (source, target) = (field(), field());
            let text = [&source[..], b"\t", &target, b"\n"].concat();
            let short = |field: &[u8]| canonical(field).filter(|_| field.len() < 20);
            let expected = short(&source).zip(short(&target)).map(|(u, v)| ([u, v], text.len()));
            assert_eq!(line(&text, 0, *b"\t\t"), expected, "{}", text.escape_ascii());
        }
    }
}
