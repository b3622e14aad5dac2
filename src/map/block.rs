//! A few dozen keys, front-coded.
//!
//! ```text
//! | header | entry | entry | ... | stem | tail | tail | ...
//!            entry = head code, then how many units its tail has
//! ```
//!
//! Entries have one width, so a search steps over a key with one load and one look at the token
//! table, and reads a tail only when the query has matched all that comes before it. The stem is
//! the prefix of every string that the top sends here. A search takes it for granted.

use super::query::{Outcome, Query, Text};
use super::tokens::{Head, HeadRows, Tokens};
use crate::bits::Bits;

/// The header's fields, from its lowest bit: the width of a tail's length, whether tails are raw
/// bytes, the stem's bytes, and the stem's units.
pub(super) const HEADER: [u32; 4] = [5, 1, 8, 8];
pub(super) const HEADER_BITS: u64 = 22;
pub(super) const MAX_STEM: usize = 255;

/// Where a query falls among keys.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// How many keys are below the query.
    pub below: u64,
    /// Whether the next key is the query.
    pub found: bool,
    /// The bytes that the query shares with the last key below it, if that is in the same block.
    pub shared: u64,
}

/// The bits of one tail, or of the stem.
#[derive(Clone, Copy)]
struct Tail {
    at: u64,
    end: u64,
}

/// One key: the first `keep` bytes of the key before it, a head's text and a tail.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub keep: u64,
    step: i64,
    head: Head,
    tail: Tail,
}

/// A position between two entries of a block.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    bits: Bits<'a>,
    tokens: &'a Tokens,
    heads: HeadRows<'a>,
    raw: bool,
    /// The bits of a unit of a tail: a code or a raw byte.
    unit: u64,
    entry_width: u64,
    stem: Tail,
    pub stem_len: u64,
    pub len: u64,
    /// Where the next entry and its tail start.
    entry_at: u64,
    tail_at: u64,
    /// What the entry before kept.
    keep: i64,
}

impl<'a> Block<'a> {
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
        let (raw, entry_width) = (raw == 1, u64::from(tokens.head_width) + length_width);
        let entries_end = HEADER_BITS + len * entry_width;
        let (unit, at) = match raw {
            true => (8, entries_end.next_multiple_of(8)),
            false => (tokens.tail_width.into(), entries_end),
        };
        let stem = Tail { at, end: at + stem_units * unit };
        Self {
            bits,
            tokens,
            heads: tokens.head_rows(),
            raw,
            unit,
            entry_width,
            stem,
            stem_len,
            len,
            entry_at: HEADER_BITS,
            tail_at: stem.end,
            keep: stem_len as i64,
        }
    }

    /// Where `query`, which starts with the stem, falls among the keys of an unread block.
    #[inline(always)]
    pub fn search<const PAST: bool>(mut self, query: Query<'_, PAST>) -> Place {
        let mut matched = self.stem_len.min(query.len());
        let mut below = 0;
        loop {
            // A key is below the query, and shares no more with it than the key before did, if it
            // keeps more than `matched` bytes, or as many and goes on with a smaller byte.
            let next_byte = !query.word(matched) as u8;
            let next_byte = if PAST && matched == query.len() { 0 } else { next_byte };
            let limit = (matched << 8) as i64 | i64::from(next_byte);
            let entry = loop {
                if below == self.len {
                    return Place { below, found: false, shared: matched };
                }
                let entry = self.next();
                if self.keep << 8 | entry.head.order() & 0xff <= limit {
                    break entry;
                }
                below += 1;
            };
            let mut place = Place { below, found: false, shared: matched };
            if entry.keep != matched {
                return place;
            }
            let outcome = self.follow(query, &mut matched, entry);
            place.found = !PAST && outcome == Outcome::Agrees && matched == query.len();
            if place.found || outcome == Outcome::Above {
                return place;
            }
            below += 1;
        }
    }

    /// Compares what `entry` adds with the query from `matched` on.
    #[inline(always)]
    fn follow<const PAST: bool>(
        &self,
        query: Query<'_, PAST>,
        matched: &mut u64,
        entry: Entry,
    ) -> Outcome {
        let (mut text, mut tail) = (self.tokens.head_text(entry.head), self.within(entry.tail));
        loop {
            let outcome = query.follow(matched, text);
            if outcome != Outcome::Agrees || tail.at >= tail.end {
                return outcome;
            }
            text = self.take_text(&mut tail);
        }
    }

    /// Steps over the next entry.
    #[inline(always)]
    pub fn next(&mut self) -> Entry {
        let (code, bits) = self.fields();
        let tail = Tail { at: self.tail_at, end: self.tail_at + bits };
        let mut entry = self.entry(code, tail);
        self.entry_at += self.entry_width;
        self.tail_at = tail.end;
        self.keep += entry.step;
        entry.keep = self.keep as u64;
        entry
    }

    /// Steps back over the entry before.
    #[inline(always)]
    fn previous(&mut self) -> Entry {
        self.entry_at -= self.entry_width;
        let (code, bits) = self.fields();
        let tail = Tail { at: self.tail_at - bits, end: self.tail_at };
        let entry = Entry { keep: self.keep as u64, ..self.entry(code, tail) };
        self.tail_at = tail.at;
        self.keep -= entry.step;
        entry
    }

    /// The next entry's head code, and the bits in its tail.
    #[inline(always)]
    fn fields(&self) -> (u64, u64) {
        let fields = self.bits.narrow(self.entry_at, self.entry_width as u32);
        let head_width = self.tokens.head_width;
        (fields & ((1 << head_width) - 1), (fields >> head_width) * self.unit)
    }

    #[inline(always)]
    fn entry(&self, code: u64, tail: Tail) -> Entry {
        match self.heads.get(code) {
            Some(head) => Entry { keep: 0, step: head.order() >> 8, head, tail },
            None => {
                let (step, at) = escaped_step(self.bits, tail.at, self.unit);
                Entry { keep: 0, step, head: Head::default(), tail: Tail { at, ..tail } }
            }
        }
    }

    /// Cuts a damaged tail off at the block's end.
    #[inline(always)]
    fn within(&self, tail: Tail) -> Tail {
        Tail { end: tail.end.min(8 * self.bits.0.len() as u64), ..tail }
    }

    /// Takes the next token off a tail that is not empty, or all of a raw one.
    #[inline(always)]
    fn take_text(&self, tail: &mut Tail) -> Text<'a> {
        let at = tail.at;
        if self.raw {
            tail.at = tail.end;
            return Text { bits: self.bits, at: at / 8, len: (tail.end - at) / 8 };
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

    /// Sets `key` to the stem, which the first entry builds on.
    pub fn stem_into(&self, key: &mut Vec<u8>) {
        key.clear();
        self.append_tail(self.stem, key, MAX_STEM);
    }

    /// Turns the key before `entry` into its key, and may stop past `enough` bytes.
    #[inline(always)]
    pub fn apply(&self, entry: Entry, key: &mut Vec<u8>, enough: usize) {
        key.truncate(entry.keep as usize);
        self.tokens.head_text(entry.head).append_to(key);
        self.append_tail(entry.tail, key, enough);
    }

    /// Reads the first `count` entries of an unread block, and leaves the last one's key in `key`.
    /// It spells out only the entries that this key has bytes from.
    pub fn seek(&mut self, count: u64, key: &mut Vec<u8>, enough: usize) {
        const WINDOW: u64 = u128::BITS as u64;
        self.stem_into(key);
        for done in (0..count).step_by(WINDOW as usize) {
            let (start, count) = (*self, (count - done).min(WINDOW));
            (0..count).for_each(|_| _ = self.next());
            // An entry matters if it keeps less than every entry after it.
            let (mut back, mut least, mut matters) = (*self, u64::MAX, 0u128);
            for _ in 0..count {
                let keep = back.previous().keep;
                matters = matters << 1 | u128::from(keep < least);
                least = least.min(keep);
            }
            let mut again = start;
            while matters != 0 {
                let skipped = matters.trailing_zeros();
                (0..skipped).for_each(|_| _ = again.next());
                let entry = again.next();
                self.apply(entry, key, enough);
                matters = matters >> skipped >> 1;
            }
        }
    }

    /// Whether `entry` and the stem name only tokens that exist, and lie within the block.
    pub fn holds(&self, entry: Entry) -> bool {
        let is_sound = |Tail { at, end }| {
            let mut codes = (at..end).step_by(self.unit as usize);
            let exists = |at| self.bits.narrow(at, self.unit as u32) < self.tokens.tails as u64;
            at <= end && end + 64 <= 8 * self.bits.0.len() as u64 && (self.raw || codes.all(exists))
        };
        let code = self.bits.narrow(self.entry_at - self.entry_width, self.tokens.head_width);
        code <= self.tokens.heads as u64 && is_sound(self.stem) && is_sound(entry.tail)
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
