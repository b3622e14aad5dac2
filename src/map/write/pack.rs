//! Writes one block, in tokens or in raw bytes, whichever is shorter.

use super::plain::PlainBlock;
use crate::bits::{BitWriter, width_of};
use crate::map::block::HEADER;
use crate::tokens::{ESCAPE, TailPlan, Tokenizer, head_width, tail_width};

/// A block with more text than this stays raw, so that it needs no buffer.
const MOST_TOKENIZED: usize = 4 << 20;

pub(super) struct Packer<'a> {
    tokenizer: &'a Tokenizer<'a>,
    plan: TailPlan,
    /// The stem's tokens, then each tail's.
    codes: Vec<u16>,
}

struct TokenizedKey<'a> {
    head: u64,
    step: i32,
    /// The text that follows the head's, and how many tokens it takes.
    tail: &'a [u8],
    codes: usize,
}

impl TokenizedKey<'_> {
    /// The units that open the tail of a key without a head.
    #[inline]
    fn escape(&self, unit: u32) -> impl ExactSizeIterator<Item = u64> {
        let zigzag = u64::from((self.step << 1 ^ self.step >> 31) as u32);
        let digits = if self.head == ESCAPE { width_of(zigzag | 1).div_ceil(unit - 1) } else { 0 };
        let more = 1 << (unit - 1);
        (0..digits).map(move |i| {
            zigzag >> (i * (unit - 1)) & (more - 1) | if i + 1 < digits { more } else { 0 }
        })
    }

    fn units(&self, raw: bool, unit: u32) -> u64 {
        (self.escape(unit).len() + if raw { self.tail.len() } else { self.codes }) as u64
    }
}

impl<'a> Packer<'a> {
    pub fn new(tokenizer: &'a Tokenizer<'a>) -> Self {
        Self { tokenizer, plan: TailPlan::new(), codes: Vec::new() }
    }

    /// Tokenizes a text if `in_tokens`, and finds its head either way.
    fn tokenize<'t>(
        &mut self,
        step: Option<i32>,
        text: &'t [u8],
        in_tokens: bool,
    ) -> TokenizedKey<'t> {
        let start = self.codes.len();
        let head = match in_tokens {
            true => self.tokenizer.tokenize(step, text, &mut self.codes, &mut self.plan),
            false => self.tokenizer.head(step, text),
        };
        TokenizedKey {
            head: head.map_or(ESCAPE, |head| u64::from(head.index) + 1),
            step: step.unwrap_or(0),
            tail: &text[head.map_or(0, |head| head.len as usize)..],
            codes: self.codes.len() - start,
        }
    }

    pub fn pack(&mut self, block: &PlainBlock<'_>, out: &mut BitWriter) {
        let in_tokens = !self.tokenizer.tails().is_empty() && block.text_len() <= MOST_TOKENIZED;
        self.codes.clear();
        let stem = TokenizedKey { head: !ESCAPE, ..self.tokenize(None, &block.stem, in_tokens) };
        let keys: Vec<_> =
            block.keys().map(|(step, text)| self.tokenize(Some(step), text, in_tokens)).collect();

        let unit = |raw| if raw { 8 } else { tail_width(self.tokenizer.tails().len()) };
        let units = |raw| keys.iter().map(move |key| key.units(raw, unit(raw)));
        let [coded, plain] = [false, true].map(|raw| {
            let (sum, any) =
                units(raw).fold((0, 0), |(sum, any), units| (sum + units, any | units));
            let tails = (stem.units(raw, unit(raw)) + sum) * u64::from(unit(raw));
            (tails + keys.len() as u64 * u64::from(width_of(any)), width_of(any))
        });
        let raw = !in_tokens || plain.0 < coded.0;
        let (unit, (_, length_width)) = (unit(raw), if raw { plain } else { coded });

        let header =
            [length_width.into(), raw.into(), stem.tail.len() as u64, stem.units(raw, unit)];
        header.into_iter().zip(HEADER).for_each(|(field, width)| out.push(field, width));
        for key in &keys {
            out.push(key.head, head_width(self.tokenizer.heads().len()));
            out.push(key.units(raw, unit), length_width);
        }
        out.align(if raw { 8 } else { 1 });
        let mut codes = self.codes.iter();
        for key in [&stem].into_iter().chain(&keys) {
            key.escape(unit).for_each(|digit| out.push(digit, unit));
            match raw {
                true => out.push_bytes(key.tail),
                false => (&mut codes).take(key.codes).for_each(|&c| out.push(c.into(), unit)),
            }
        }
        out.align(8);
    }
}
