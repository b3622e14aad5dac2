//! A few dozen keys, front-coded.
//!
//! ```text
//! | header | row | row | ... | stem | tail | tail | ...
//!            row = a key's head code, then how many units its tail has
//! ```
//!
//! Rows have one width, so a search steps over a key with one load and one look at the token
//! table, and reads a tail only when the query has matched all that comes before it. The stem is
//! the prefix of every string that the top sends here. A search takes it for granted.

use std::hint::select_unpredictable;

use super::query::Query;
use crate::bits::Bits;
use crate::tokens::{HeadRow, PaddedText, Tokens};

/// The header's fields, from its lowest bit: the width of a tail's length, whether tails are raw
/// bytes, the stem's bytes, and the stem's units.
pub(super) const HEADER: [u32; 4] = [5, 1, 8, 8];
pub(super) const HEADER_BITS: u64 = 22;
pub(super) const MAX_STEM: usize = 255;

/// Where a query falls among keys.
#[derive(Clone, Copy)]
pub(super) struct KeyPlace {
    /// How many keys are below the query.
    pub below: u64,
    /// Whether the next key is the query.
    pub found: bool,
    /// The bytes that the query shares with the last key below it, if that is in the same block.
    pub shared: u64,
}

impl KeyPlace {
    /// The query's id, if it is a key.
    #[inline]
    pub fn id(self) -> Option<u64> {
        self.found.then_some(self.below)
    }
}

/// The bits of one tail, or of the stem.
#[derive(Clone, Copy)]
struct Tail {
    at: u64,
    end: u64,
}

/// One key: the first `keep` bytes of the key before it, a head's text and a tail.
#[derive(Clone, Copy)]
pub(super) struct CodedKey {
    pub keep: u64,
    head: HeadRow,
    tail: Tail,
}

/// A position between two keys of a block.
#[derive(Clone, Copy)]
pub(super) struct KeyBlock<'a> {
    bits: Bits<'a>,
    tokens: &'a Tokens,
    raw: bool,
    /// The bits of a unit of a tail: a code or a raw byte.
    unit: u64,
    row_width: u64,
    head_mask: u64,
    length_mask: u64,
    stem: Tail,
    pub stem_len: u64,
    pub len: u64,
    rows_end: u64,
    /// Where the next row and its tail start.
    row_at: u64,
    tail_at: u64,
    /// What the key before kept.
    keep: i64,
}

impl<'a> KeyBlock<'a> {
    /// Opens the block of `len` keys at the start of `bytes`, which end with eight bytes to spare.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], len: u64, tokens: &'a Tokens) -> Self {
        let bits = Bits(bytes);
        let mut header = bits.load(0);
        let [length_width, raw, stem_len, stem_units] = HEADER.map(|width| {
            let field = header & ((1 << width) - 1);
            header >>= width;
            field
        });
        let (raw, row_width) = (raw == 1, (u64::from(tokens.head_width) + length_width).max(1));
        let rows_end = HEADER_BITS + len * row_width;
        let (unit, at) = match raw {
            true => (8, rows_end.next_multiple_of(8)),
            false => (tokens.tail_width.into(), rows_end),
        };
        let stem = Tail { at, end: at + stem_units * unit };
        Self {
            bits,
            tokens,
            raw,
            unit,
            row_width,
            head_mask: (1 << tokens.head_width) - 1,
            length_mask: (1 << row_width) - (1 << tokens.head_width),
            row_at: HEADER_BITS,
            stem,
            stem_len,
            len,
            rows_end,
            tail_at: stem.end,
            keep: stem_len as i64,
        }
    }

    /// Where `query`, which starts with the stem, falls among the keys. If a key starts with the
    /// query, the first such is returned too, as the last key read.
    ///
    /// The block is unread, or `resume` is what a search for a prefix of the query returned.
    #[inline(always)]
    pub fn search<const PAST: bool>(
        &mut self,
        query: Query<'_, PAST>,
        mut resume: Option<CodedKey>,
    ) -> (KeyPlace, Option<CodedKey>) {
        let mut matched = resume.map_or(self.stem_len, |coded| coded.keep).min(query.len);
        loop {
            // A key is below the query, and shares no more with it than the key before did, if it
            // keeps more than `matched` bytes, or as many and goes on with a smaller byte.
            let byte = query.byte(matched).unwrap_or(if PAST { u8::MAX } else { 0 });
            let coded =
                if resume.is_some() { resume.take() } else { self.next_up_to(matched, byte) };
            let shared = matched;
            let Some(coded) = coded else {
                return (KeyPlace { below: self.len, found: false, shared }, None);
            };
            if coded.keep != matched {
                return (KeyPlace { below: self.read() - 1, found: false, shared }, None);
            }
            let (mut text, mut tail) = (self.tokens.head_text(coded.head), self.within(coded.tail));
            let outcome = loop {
                let outcome = query.follow(&mut matched, text);
                if select_unpredictable(outcome.agrees, tail.at, u64::MAX) >= tail.end {
                    break outcome;
                }
                text = self.take_text(&mut tail);
            };
            let ended = !PAST & (matched == query.len);
            if select_unpredictable(ended, true, outcome.is_above) {
                let place =
                    KeyPlace { below: self.read() - 1, found: ended & outcome.agrees, shared };
                return (place, ended.then_some(coded));
            }
        }
    }

    /// Reads on to the next key that keeps fewer than `len` bytes, and returns it with its index.
    #[inline(always)]
    pub fn pass_keeping(&mut self, len: u64) -> Option<(u64, CodedKey)> {
        let coded = self.next_up_to(len.checked_sub(1)?, 0)?;
        Some((self.read() - 1, coded))
    }

    /// Reads on to the next key that keeps fewer than `len` bytes, or as many unless its head
    /// starts with less than `byte`.
    #[inline(always)]
    fn next_up_to(&mut self, len: u64, byte: u8) -> Option<CodedKey> {
        let (heads, head_width) = (self.tokens.head_rows(), self.tokens.head_width);
        let limit = (len << 8) as i64 | i64::from(!byte);
        loop {
            // Nearly half of a lookup's instructions are the inner loop's, so it carries only sums.
            let (mut margin, mut lengths) = ((self.keep << 8) - limit, 0);
            let (fields, head) = loop {
                if self.is_read() {
                    return None;
                }
                let fields = self.take_fields();
                let head = heads.get(fields & self.head_mask);
                match head {
                    Some(head) if margin + head.order() > 0 => margin += head.order() & !0xff,
                    _ => break (fields, head),
                }
                lengths += fields & self.length_mask;
            };
            self.keep = (margin + limit) >> 8;
            self.tail_at += (lengths >> head_width) * self.unit;
            let coded = self.finish_key(fields, head);
            if head.is_some() || self.keep <= len as i64 {
                return Some(coded);
            }
        }
    }

    /// How many keys have been read. Counting them as they pass would take a register.
    #[inline(always)]
    pub fn read(&self) -> u64 {
        ((self.row_at - HEADER_BITS) as u32 / self.row_width as u32).into()
    }

    #[inline(always)]
    pub fn is_read(&self) -> bool {
        self.row_at == self.rows_end
    }

    /// Reads the next key.
    #[inline(always)]
    pub fn next(&mut self) -> Option<CodedKey> {
        if self.is_read() {
            return None;
        }
        let fields = self.take_fields();
        Some(self.finish_key(fields, self.tokens.head_rows().get(fields & self.head_mask)))
    }

    #[inline(always)]
    fn take_fields(&mut self) -> u64 {
        let fields = self.bits.window(self.row_at);
        self.row_at += self.row_width;
        fields
    }

    #[inline(always)]
    fn finish_key(&mut self, fields: u64, head: Option<HeadRow>) -> CodedKey {
        let end =
            self.tail_at + ((fields & self.length_mask) >> self.tokens.head_width) * self.unit;
        let (step, at) = match head {
            Some(head) => (head.order() >> 8, self.tail_at),
            None => escaped_step(self.bits, self.tail_at, self.unit),
        };
        (self.tail_at, self.keep) = (end, self.keep + step);
        CodedKey { keep: self.keep as u64, head: head.unwrap_or_default(), tail: Tail { at, end } }
    }

    /// Cuts a damaged tail off at the block's end.
    #[inline(always)]
    fn within(&self, tail: Tail) -> Tail {
        Tail { end: tail.end.min(8 * self.bits.0.len() as u64), ..tail }
    }

    /// Takes the next token off a tail that is not empty, or all of a raw one.
    #[inline(always)]
    fn take_text(&self, tail: &mut Tail) -> PaddedText<'a> {
        let at = tail.at;
        if self.raw {
            tail.at = tail.end;
            return PaddedText { bits: self.bits, at: at / 8, len: (tail.end - at) / 8 };
        }
        tail.at += self.unit;
        self.tokens.tail_text(self.bits.narrow(at, self.unit as u32))
    }

    /// Appends a tail to `key`, and may stop once that has more than `enough` bytes.
    #[inline(always)]
    fn append_tail(&self, tail: Tail, key: &mut Vec<u8>, enough: usize) {
        let mut tail = self.within(tail);
        while tail.at < tail.end && key.len() <= enough {
            self.take_text(&mut tail).append_to(key);
        }
    }

    /// Sets `key` to the stem, which the first key builds on.
    pub fn stem_into(&self, key: &mut Vec<u8>) {
        key.clear();
        self.append_tail(self.stem, key, MAX_STEM);
    }

    /// Turns the key before `coded` into that key, and may stop past `enough` bytes.
    #[inline(always)]
    pub fn apply(&self, coded: CodedKey, key: &mut Vec<u8>, enough: usize) {
        key.truncate(coded.keep as usize);
        self.tokens.head_text(coded.head).append_to(key);
        self.append_tail(coded.tail, key, enough);
    }

    /// Reads the first `count` keys of an unread block, and leaves the last one in `key`.
    /// It decodes only the keys that this one has bytes from.
    #[inline(always)]
    pub fn seek(&mut self, count: u64, key: &mut Vec<u8>, enough: usize) {
        const WINDOW: usize = u64::BITS as usize;
        self.stem_into(key);
        let mut states = [(0, 0); WINDOW];
        for first in (0..count.min(self.len)).step_by(WINDOW) {
            let states = &mut states[..WINDOW.min((count.min(self.len) - first) as usize)];
            for state in &mut *states {
                *state = (self.keep, self.tail_at);
                self.next();
            }
            // A key matters if it keeps less than every key after it.
            let (mut keep, mut least, mut matters) = (self.keep, i64::MAX, 0u64);
            for &(keep_before, _) in states.iter().rev() {
                matters = matters << 1 | u64::from(keep < least);
                (least, keep) = (least.min(keep), keep_before);
            }
            while matters != 0 {
                let index = matters.trailing_zeros();
                let (keep, tail_at) = states[index as usize];
                let row_at = HEADER_BITS + (first + u64::from(index)) * self.row_width;
                let mut there = Self { row_at, keep, tail_at, ..*self };
                if let Some(coded) = there.next() {
                    self.apply(coded, key, enough);
                }
                matters &= matters - 1;
            }
        }
    }

    /// Whether the stem and `coded`, the last key read, name only tokens that exist, and lie within
    /// the block.
    pub fn holds(&self, coded: CodedKey) -> bool {
        let is_sound = |Tail { at, end }| {
            let mut codes = (at..end).step_by(self.unit as usize);
            let exists = |at| self.bits.narrow(at, self.unit as u32) < self.tokens.tails as u64;
            at <= end && end + 64 <= 8 * self.bits.0.len() as u64 && (self.raw || codes.all(exists))
        };
        let code = self.bits.narrow(self.row_at - self.row_width, self.tokens.head_width);
        code <= self.tokens.heads as u64 && is_sound(self.stem) && is_sound(coded.tail)
    }
}

/// Reads a step that no head has, and returns it with the bit that follows. It is in zigzag form,
/// low bits first, and the top bit of each unit says that another follows.
#[cold]
fn escaped_step(bits: Bits<'_>, mut at: u64, unit: u64) -> (i64, u64) {
    let (mut zigzag, more) = (0, 1 << (unit - 1));
    for shift in (0..32).step_by(unit as usize - 1) {
        let digit = bits.narrow(at, unit as u32);
        zigzag |= ((digit & !more) << shift) as u32;
        at += unit;
        if digit < more {
            break;
        }
    }
    (i64::from(zigzag >> 1) ^ -i64::from(zigzag & 1), at)
}
