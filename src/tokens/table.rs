//! The learned tokens that keys are written in.
//!
//! A key keeps some bytes of the key before it and adds the rest. Its *head* token says how many
//! more bytes it keeps than that key did, and gives the first bytes that it adds. *Tail* tokens
//! give the others. In a list of word forms, most keys are a head alone.

use std::ops::Range;

use bytes::Bytes;

use super::padded::{PaddedText, STRIDE};
use crate::bits::{Bits, width_of};
use crate::error::Result;
use crate::section::{Codec, SectionWriter, Sections};

const CODEC: Codec = "head-tail";

/// The widest code.
pub(crate) const MAX_WIDTH: u32 = 16;

/// The head code that stands for no token: the step is written out in the tail.
pub(crate) const ESCAPE: u64 = 0;

/// A token as the builder holds it. A tail's step is 0.
#[derive(Default)]
pub(crate) struct Token {
    pub step: i16,
    pub text: Vec<u8>,
}

impl Token {
    pub const MAX_LEN: usize = 100;

    /// The step and the first six bytes, by which most tokens sort.
    #[inline]
    pub fn sort_key(&self) -> u64 {
        let bytes = self.text.iter().zip((0..48).step_by(8).rev());
        bytes.fold(u64::from(self.step as u16) << 48, |head, (&byte, at)| {
            head | u64::from(byte) << at
        })
    }
}

/// The width of the codes of `count` head tokens, which count from 1.
pub(crate) fn head_width(count: usize) -> u32 {
    width_of(count as u64)
}

/// The width of the codes of `count` tail tokens. An escaped step needs at least two bits.
pub(crate) fn tail_width(count: usize) -> u32 {
    width_of(count.saturating_sub(1) as u64).max(2)
}

/// The table, read in place: a row of 8 bytes for each head, one of 4 for each tail, then texts.
#[derive(Clone)]
pub(crate) struct Tokens {
    bytes: Bytes,
    pub heads: usize,
    pub tails: usize,
    pub head_width: u32,
    pub tail_width: u32,
}

/// A head's row: `step << 40 | !first byte << 32 | where its text is << 8 | its length`.
#[derive(Clone, Copy, Default)]
pub(crate) struct HeadRow(u64);

impl HeadRow {
    /// The step above the inverted first byte, so that of two keys that could come next, the
    /// smaller has the higher order. The low byte is 0 if there is no text.
    #[inline(always)]
    pub fn order(self) -> i64 {
        self.0 as i64 >> 32
    }
}

impl Tokens {
    pub fn open(sections: &Sections) -> Result<Self> {
        let section = sections.get("tokens", &[CODEC])?;
        let [heads, tails, ..] = section.params;
        let fits = heads < 1 << MAX_WIDTH
            && tails <= 1 << MAX_WIDTH
            && Bits(&section.bytes).holds(2 * heads + tails, 32);
        section.ensure(fits, "it is too short for its tokens")?;
        let (heads, tails) = (heads as usize, tails as usize);
        let (head_width, tail_width) = (head_width(heads), tail_width(tails));
        Ok(Self { bytes: section.bytes, heads, tails, head_width, tail_width })
    }

    /// The rows of the heads, from code 1 on.
    #[inline(always)]
    pub fn head_rows(&self) -> HeadRows<'_> {
        HeadRows(self.bytes.as_chunks().0)
    }

    #[inline(always)]
    pub fn head_text(&self, head: HeadRow) -> PaddedText<'_> {
        self.text(head.0 as u32)
    }

    #[inline(always)]
    pub fn tail_text(&self, code: u64) -> PaddedText<'_> {
        self.text(Bits(&self.bytes).load(8 * self.heads as u64 + 4 * code) as u32)
    }

    /// Appends the texts of the tails at these places among `codes`.
    #[inline]
    pub fn append_tails(&self, codes: Bits<'_>, places: Range<u64>, out: &mut Vec<u8>) {
        /// Room is made for so many at a time.
        const AT_ONCE: u64 = 64;
        let (table, rows, width) = (Bits(&self.bytes), 8 * self.heads as u64, self.tail_width);
        let (mut len, mut at) = (out.len(), places.start);
        while at < places.end {
            let end = places.end.min(at + AT_ONCE);
            out.resize(out.len().max(len + STRIDE * (end - at + 1) as usize), 0);
            let room = &mut out[..];
            let mut long = None;
            while at < end && long.is_none() {
                let span = table.load(rows + 4 * codes.narrow(at * u64::from(width), width)) as u32;
                let (text, own) = (table.0.get(span as usize >> 8..), span as u8 as usize);
                match text
                    .and_then(<[u8]>::first_chunk::<STRIDE>)
                    .zip(room[len..].first_chunk_mut())
                {
                    Some((text, to)) if own <= STRIDE => (*to, len) = (*text, len + own),
                    _ => long = Some(self.text(span).bytes()),
                }
                at += 1;
            }
            if let Some(text) = long {
                out.resize(out.len().max(len + text.len()), 0);
                out[len..][..text.len()].copy_from_slice(text);
                len += text.len();
            }
        }
        out.truncate(len);
    }

    #[inline(always)]
    fn text(&self, span: u32) -> PaddedText<'_> {
        PaddedText { bits: Bits(&self.bytes), at: (span >> 8).into(), len: (span & 0xff).into() }
    }

    /// Whether every text lies in the section, and every head's first byte is that of its text.
    pub fn is_sound(&self) -> bool {
        let whole =
            |text: PaddedText<'_>| text.at + text.len + Bits::PADDING <= self.bytes.len() as u64;
        let mut heads = (1..=self.heads as u64).filter_map(|code| self.head_rows().get(code));
        (0..self.tails as u64).all(|code| whole(self.tail_text(code)))
            && heads.all(|head| {
                let text = self.head_text(head);
                whole(text) && head.order() as u8 == inverted_first(text.bytes())
            })
    }

    pub fn write(out: &mut SectionWriter<'_>, heads: &[Token], tails: &[Token]) -> Result<()> {
        let all: Vec<_> = heads.iter().chain(tails).map(|token| &token.text[..]).collect();
        let mut order: Vec<_> = (0..all.len()).collect();
        order.sort_unstable_by_key(|&token| all[token]);
        // Going down, a text that is the start of another comes right after one, and shares it.
        let rows_len = 8 * heads.len() + 4 * tails.len();
        let (mut pool, mut spans, mut last) = (Vec::new(), vec![0; all.len()], 0);
        for &token in order.iter().rev() {
            if !pool[last..].starts_with(all[token]) {
                last = pool.len();
                pool.extend_from_slice(all[token]);
            }
            spans[token] = ((rows_len + last) << 8 | all[token].len()) as u32;
        }
        let mut bytes = Vec::new();
        for (token, span) in heads.iter().zip(&spans) {
            let order = i32::from(token.step) << 8 | i32::from(inverted_first(&token.text));
            bytes.extend(span.to_le_bytes().into_iter().chain(order.to_le_bytes()));
        }
        bytes.extend(spans[heads.len()..].iter().flat_map(|span| span.to_le_bytes()));
        bytes.extend(pool.into_iter().chain([0; Bits::PADDING as usize]));
        out.bytes("tokens", CODEC, &[heads.len() as u64, tails.len() as u64], &bytes)
    }
}

fn inverted_first(text: &[u8]) -> u8 {
    text.first().map_or(0, |byte| !byte)
}

#[derive(Clone, Copy)]
pub(crate) struct HeadRows<'a>(&'a [[u8; 8]]);

impl HeadRows<'_> {
    /// The row of `code`, or `None` for [`ESCAPE`]: the bounds check does for both.
    #[inline(always)]
    pub fn get(self, code: u64) -> Option<HeadRow> {
        self.0.get((code as usize).wrapping_sub(1)).map(|row| HeadRow(u64::from_le_bytes(*row)))
    }
}
