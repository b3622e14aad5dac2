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

use std::hint::select_unpredictable;

use super::query::{Query, Text};
use super::tokens::{Head, Tokens};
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
    head: Head,
    tail: Tail,
}

/// A position between two entries of a block.
#[derive(Clone, Copy)]
pub(super) struct Block<'a> {
    bits: Bits<'a>,
    tokens: &'a Tokens,
    raw: bool,
    /// The bits of a unit of a tail: a code or a raw byte.
    unit: u64,
    entry_width: u64,
    head_mask: u64,
    length_mask: u64,
    stem: Tail,
    pub stem_len: u64,
    pub len: u64,
    entries_end: u64,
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
        let (raw, entry_width) = (raw == 1, (u64::from(tokens.head_width) + length_width).max(1));
        let entries_end = HEADER_BITS + len * entry_width;
        let (unit, at) = match raw {
            true => (8, entries_end.next_multiple_of(8)),
            false => (tokens.tail_width.into(), entries_end),
        };
        let stem = Tail { at, end: at + stem_units * unit };
        Self {
            bits,
            tokens,
            raw,
            unit,
            entry_width,
            head_mask: (1 << tokens.head_width) - 1,
            length_mask: (1 << entry_width) - (1 << tokens.head_width),
            entry_at: HEADER_BITS,
            stem,
            stem_len,
            len,
            entries_end,
            tail_at: stem.end,
            keep: stem_len as i64,
        }
    }

    /// Where `query`, which starts with the stem, falls among the keys. If a key starts with the
    /// query, the first such is returned too, as the last entry read.
    ///
    /// The block is unread, or `resume` is what a search for a prefix of the query returned.
    #[inline(always)]
    pub fn search<const PAST: bool>(
        &mut self,
        query: Query<'_, PAST>,
        mut resume: Option<Entry>,
    ) -> (Place, Option<Entry>) {
        let mut matched = resume.map_or(self.stem_len, |entry| entry.keep).min(query.len);
        loop {
            // A key is below the query, and shares no more with it than the key before did, if it
            // keeps more than `matched` bytes, or as many and goes on with a smaller byte.
            let byte = query.byte(matched).unwrap_or(if PAST { u8::MAX } else { 0 });
            let entry =
                if resume.is_some() { resume.take() } else { self.next_up_to(matched, byte) };
            let shared = matched;
            let Some(entry) = entry else {
                return (Place { below: self.len, found: false, shared }, None);
            };
            if entry.keep != matched {
                return (Place { below: self.read() - 1, found: false, shared }, None);
            }
            let (mut text, mut tail) = (self.tokens.head_text(entry.head), self.within(entry.tail));
            let outcome = loop {
                let outcome = query.follow(&mut matched, text);
                if select_unpredictable(outcome.agrees, tail.at, u64::MAX) >= tail.end {
                    break outcome;
                }
                text = self.take_text(&mut tail);
            };
            let ended = !PAST & (matched == query.len);
            if select_unpredictable(ended, true, outcome.is_above) {
                let place = Place { below: self.read() - 1, found: ended & outcome.agrees, shared };
                return (place, ended.then_some(entry));
            }
        }
    }

    /// Reads on to the next entry that keeps fewer than `len` bytes, and returns it with its index.
    #[inline(always)]
    pub fn pass_keeping(&mut self, len: u64) -> Option<(u64, Entry)> {
        let entry = self.next_up_to(len.checked_sub(1)?, 0)?;
        Some((self.read() - 1, entry))
    }

    /// Reads on to the next entry that keeps fewer than `len` bytes, or as many unless its head
    /// starts with less than `byte`.
    #[inline(always)]
    fn next_up_to(&mut self, len: u64, byte: u8) -> Option<Entry> {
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
            let entry = self.finish_entry(fields, head);
            if head.is_some() || self.keep <= len as i64 {
                return Some(entry);
            }
        }
    }

    /// How many entries have been read. Counting them as they pass would take a register.
    #[inline(always)]
    pub fn read(&self) -> u64 {
        ((self.entry_at - HEADER_BITS) as u32 / self.entry_width as u32).into()
    }

    #[inline(always)]
    pub fn is_read(&self) -> bool {
        self.entry_at == self.entries_end
    }

    /// Reads the next entry.
    #[inline(always)]
    pub fn next(&mut self) -> Option<Entry> {
        if self.is_read() {
            return None;
        }
        let fields = self.take_fields();
        Some(self.finish_entry(fields, self.tokens.head_rows().get(fields & self.head_mask)))
    }

    #[inline(always)]
    fn take_fields(&mut self) -> u64 {
        let fields = self.bits.window(self.entry_at);
        self.entry_at += self.entry_width;
        fields
    }

    #[inline(always)]
    fn finish_entry(&mut self, fields: u64, head: Option<Head>) -> Entry {
        let end =
            self.tail_at + ((fields & self.length_mask) >> self.tokens.head_width) * self.unit;
        let (step, at) = match head {
            Some(head) => (head.order() >> 8, self.tail_at),
            None => escaped_step(self.bits, self.tail_at, self.unit),
        };
        (self.tail_at, self.keep) = (end, self.keep + step);
        Entry { keep: self.keep as u64, head: head.unwrap_or_default(), tail: Tail { at, end } }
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
    #[inline(always)]
    pub fn seek(&mut self, count: u64, key: &mut Vec<u8>, enough: usize) {
        const WINDOW: usize = u64::BITS as usize;
        self.stem_into(key);
        let mut marks = [(0, 0); WINDOW];
        for first in (0..count.min(self.len)).step_by(WINDOW) {
            let marks = &mut marks[..WINDOW.min((count.min(self.len) - first) as usize)];
            for mark in &mut *marks {
                *mark = (self.keep, self.tail_at);
                self.next();
            }
            // An entry matters if it keeps less than every entry after it.
            let (mut keep, mut least, mut matters) = (self.keep, i64::MAX, 0u64);
            for &(keep_before, _) in marks.iter().rev() {
                matters = matters << 1 | u64::from(keep < least);
                (least, keep) = (least.min(keep), keep_before);
            }
            while matters != 0 {
                let index = matters.trailing_zeros();
                let (keep, tail_at) = marks[index as usize];
                let entry_at = HEADER_BITS + (first + u64::from(index)) * self.entry_width;
                let mut there = Self { entry_at, keep, tail_at, ..*self };
                if let Some(entry) = there.next() {
                    self.apply(entry, key, enough);
                }
                matters &= matters - 1;
            }
        }
    }

    /// Whether the last `entry` read and the stem name only tokens that exist, and lie within the block.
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
