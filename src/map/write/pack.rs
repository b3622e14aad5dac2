//! Writes one block, in tokens or in raw bytes, whichever is shorter.

use super::plain::PlainBlock;
use super::speller::{Plan, Speller};
use crate::bits::{BitWriter, width_of};
use crate::map::block::HEADER;
use crate::map::tokens::{ESCAPE, head_width, tail_width};

/// A block with more text than this stays raw, so that it needs no buffer.
const MOST_SPELLED: usize = 4 << 20;

pub(super) struct Packer<'a> {
    speller: &'a Speller,
    plan: Plan,
    spelling: Vec<u32>,
    /// The stem's tokens, then each tail's.
    codes: Vec<u16>,
}

struct Entry<'a> {
    head: u64,
    step: i32,
    /// The text that follows the head's, and how many tokens spell it.
    tail: &'a [u8],
    codes: usize,
}

impl Entry<'_> {
    /// The units that open the tail of an entry without a head.
    fn escape(&self, unit: u32) -> impl Iterator<Item = u64> {
        let zigzag = u64::from((self.step << 1 ^ self.step >> 31) as u32);
        let digits = if self.head == ESCAPE { width_of(zigzag | 1).div_ceil(unit - 1) } else { 0 };
        let more = 1 << (unit - 1);
        (0..digits).map(move |i| {
            zigzag >> (i * (unit - 1)) & (more - 1) | if i + 1 < digits { more } else { 0 }
        })
    }

    fn units(&self, raw: bool, unit: u32) -> u64 {
        (self.escape(unit).count() + if raw { self.tail.len() } else { self.codes }) as u64
    }
}

impl<'a> Packer<'a> {
    pub fn new(speller: &'a Speller) -> Self {
        Self { speller, plan: Plan::new(), spelling: Vec::new(), codes: Vec::new() }
    }

    /// Spells a text if `coded`, and finds its head either way.
    fn entry<'t>(&mut self, step: Option<i32>, text: &'t [u8], coded: bool) -> Entry<'t> {
        self.spelling.clear();
        let head = match coded {
            true => self.speller.spell(step, text, &mut self.spelling, &mut self.plan),
            false => step.and_then(|step| self.speller.heads.longest(step, text)),
        };
        self.codes.extend(self.spelling.iter().map(|&code| code as u16));
        Entry {
            head: head.map_or(ESCAPE, |head| u64::from(head.index) + 1),
            step: step.unwrap_or(0),
            tail: &text[head.map_or(0, |head| head.len as usize)..],
            codes: self.spelling.len(),
        }
    }

    pub fn pack(&mut self, block: &PlainBlock<'_>, out: &mut BitWriter) {
        let coded = !self.speller.tails().is_empty() && block.text_len() <= MOST_SPELLED;
        self.codes.clear();
        let stem = Entry { head: !ESCAPE, ..self.entry(None, &block.stem, coded) };
        let entries: Vec<_> =
            block.entries().map(|(step, text)| self.entry(Some(step), text, coded)).collect();

        let unit = |raw| if raw { 8 } else { tail_width(self.speller.tails().len()) };
        let units = |raw| entries.iter().map(move |entry| entry.units(raw, unit(raw)));
        let length_width = |raw| width_of(units(raw).max().unwrap_or(0));
        let size = |raw| {
            let tails = stem.units(raw, unit(raw)) + units(raw).sum::<u64>();
            tails * u64::from(unit(raw)) + entries.len() as u64 * u64::from(length_width(raw))
        };
        let raw = !coded || size(true) < size(false);
        let (unit, length_width) = (unit(raw), length_width(raw));

        let header =
            [length_width.into(), raw.into(), stem.tail.len() as u64, stem.units(raw, unit)];
        header.into_iter().zip(HEADER).for_each(|(field, width)| out.push(field, width));
        for entry in &entries {
            out.push(entry.head, head_width(self.speller.heads().len()));
            out.push(entry.units(raw, unit), length_width);
        }
        out.align(if raw { 8 } else { 1 });
        let mut codes = self.codes.iter();
        for entry in [&stem].into_iter().chain(&entries) {
            entry.escape(unit).for_each(|digit| out.push(digit, unit));
            match raw {
                true => out.push_bytes(entry.tail),
                false => (&mut codes).take(entry.codes).for_each(|&c| out.push(c.into(), unit)),
            }
        }
        out.align(8);
    }
}
