//! Collects byte strings, and writes them in the smallest of their codecs.

use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::HashMap;
use rayon::prelude::*;

use super::ints_writer::IntsPlan;
use super::texts::{SPELLED, VERBATIM};
use crate::bits::BitWriter;
use crate::dict::PrefixSumsBuilder;
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
use crate::section::{Encode, SectionWriter, draft};
use crate::spill::{Spool, Tape};
use crate::tokens::{Corpus, Tokenizer, Tokens, tail_width, train};

/// The limits of a dictionary. They do not follow the budget, so that the bytes do not either.
const MOST_ENTRIES: usize = 1 << 17;
const MOST_ENTRY_BYTES: usize = 4 << 20;
/// The bytes that tokens are learned from, and that the threads spell at a time.
const SAMPLED: u64 = 2 << 20;
const BATCH: usize = 1 << 20;

pub(super) struct TextsWriter {
    bytes: Spool<u8>,
    lens: Spool<u64>,
}

impl TextsWriter {
    pub fn new(options: &BuildOptions) -> Self {
        Self { bytes: Spool::new(options), lens: Spool::new(options) }
    }

    #[inline]
    pub fn push(&mut self, text: &[u8]) {
        self.bytes.extend(text);
        self.lens.push(text.len() as u64);
    }

    pub fn write(self, options: &BuildOptions, out: &mut SectionWriter<'_>) -> Result<()> {
        let all = self.finish()?;
        let Some((entries, codes)) = all.dictionary(options)? else {
            return all.write(false, options, out);
        };
        out.nested("codes", |out| IntsPlan::of(codes, options)?.write(options, out))?;
        entries.write(true, options, out)
    }

    fn finish(self) -> Result<TextTape> {
        Ok(TextTape { bytes: self.bytes.finish()?, lens: self.lens.finish()? })
    }
}

struct TextTape {
    bytes: Tape<u8>,
    lens: Tape<u64>,
}

/// Some texts in memory.
#[derive(Default)]
struct TextBatch {
    bytes: Vec<u8>,
    spans: Vec<Range<usize>>,
}

impl TextBatch {
    fn push(&mut self, text: &[u8]) {
        self.spans.push(self.bytes.len()..self.bytes.len() + text.len());
        self.bytes.extend_from_slice(text);
    }
}

impl TextTape {
    /// Visits each text, for as long as `visit` says so. Says whether it saw all.
    fn visit_while(&self, mut visit: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
        let (mut bytes, mut lens, mut text) = (self.bytes.reader(), self.lens.reader(), Vec::new());
        while let Some(len) = lens.next()? {
            text.resize(len as usize, 0);
            if !(bytes.read_exact(&mut text)? && visit(&text)?) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The different texts in the order in which they came, and each text's place among them, if
    /// they are much fewer.
    fn dictionary(&self, options: &BuildOptions) -> Result<Option<(Self, Tape<u64>)>> {
        let mut known = HashMap::<Box<[u8]>, u64, _>::with_hasher(FixedState::default());
        let (mut entries, mut codes) = (TextsWriter::new(options), Spool::new(options));
        let most = (self.lens.len() * 2 / 3).min(MOST_ENTRIES as u64);
        let fits = self.visit_while(|text| {
            let code = known.get(text).copied().unwrap_or_else(|| {
                entries.push(text);
                *known.entry(text.into()).or_insert(entries.lens.len() - 1)
            });
            codes.push(code);
            Ok(entries.lens.len() <= most && entries.bytes.len() <= MOST_ENTRY_BYTES as u64)
        })?;
        fits.then(|| Ok((entries.finish()?, codes.finish()?))).transpose()
    }

    fn write(
        &self,
        is_coded: bool,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let (mut lengths, params) =
            (PrefixSumsBuilder::new().with_options(options.clone()), [is_coded.into()]);
        // A dictionary that is a small part of its column is worth more for its speed.
        let is_worth_it =
            options.layout != Layout::Fast && self.bytes.len() > if is_coded { 4096 } else { 512 };
        if is_worth_it && self.spell(&params, options, out)? {
            return Ok(());
        }
        self.lens.for_each(|len| lengths.push(len))?;
        out.tape("texts", VERBATIM, &params, &self.bytes)?;
        out.nested("lens", |out| lengths.encode(out).map(drop))
    }

    /// Writes the texts in tokens and says so, if that saves a tenth.
    fn spell(
        &self,
        params: &[u64],
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<bool> {
        let (sample, letters) = self.sample()?;
        let [_, tails] = train(&sample, &letters);
        if tails.is_empty() {
            return Ok(false);
        }
        let (tokenizer, width) = (Tokenizer::new(&[], &tails), tail_width(tails.len()));
        let (mut codes, mut lengths) =
            (BitWriter::new(options), PrefixSumsBuilder::new().with_options(options.clone()));
        let mut flush = |batch: TextBatch| {
            let spell = |spans: &[Range<usize>]| {
                let (mut codes, mut ends, mut plan) = (Vec::new(), vec![0], Vec::new());
                for text in spans.iter().map(|span| &batch.bytes[span.clone()]) {
                    tokenizer.tokenize(None, text, &mut codes, &mut plan);
                    ends.push(codes.len() as u64);
                }
                (codes, ends)
            };
            let parts: Vec<_> =
                batch.spans.par_chunks(batch.spans.len() / 16 + 1).map(spell).collect();
            parts.into_iter().try_for_each(|(spelled, ends)| {
                spelled.into_iter().for_each(|code| codes.push(code.into(), width));
                ends.array_windows().try_for_each(|[start, end]| lengths.push(end - start))
            })
        };
        let mut batch = TextBatch::default();
        self.visit_while(|text| {
            batch.push(text);
            let is_full = batch.bytes.len() + size_of_val(&batch.spans[..]) > BATCH;
            if is_full { flush(std::mem::take(&mut batch)).map(|()| true) } else { Ok(true) }
        })?;
        flush(batch)?;
        let (table, codes) =
            (draft(options, |out| Tokens::write(out, &[], &tails))?, codes.finish()?);
        if table.size() + codes.len() > self.bytes.len() / 10 * 9 {
            return Ok(false);
        }
        out.tape("texts", SPELLED, params, &codes)?;
        out.copy(&table)?;
        out.nested("lens", |out| lengths.encode(out)).map(|_| true)
    }

    /// Evenly spread texts, and which bytes there are in all.
    fn sample(&self) -> Result<(TextSample, [bool; 256])> {
        const LONGEST: usize = 1 << 10;
        let mut weight = 0;
        self.lens.for_each(|len| {
            weight += len.min(LONGEST as u64) + 2;
            Ok(())
        })?;
        let (stride, mut index) = (weight.div_ceil(SAMPLED).max(1), 0);
        let (mut texts, mut letters) = (TextBatch::default(), [false; 256]);
        self.visit_while(|text| {
            text.iter().for_each(|&byte| letters[usize::from(byte)] = true);
            if index % stride == 0 {
                texts.push(&text[..text.len().min(LONGEST)]);
            }
            index += 1;
            Ok(true)
        })?;
        Ok((TextSample { texts, stride: stride as usize, weight: weight as usize }, letters))
    }
}

/// Stands for all texts, each of which is a block.
struct TextSample {
    texts: TextBatch,
    stride: usize,
    weight: usize,
}

impl Corpus for TextSample {
    fn weight(&self) -> usize {
        self.weight
    }

    fn block_count(&self) -> usize {
        self.texts.spans.len() * self.stride
    }

    fn visit_block(&self, index: usize, visit: &mut dyn FnMut(Option<i16>, &[u8])) {
        visit(None, &self.texts.bytes[self.texts.spans[index / self.stride].clone()]);
    }
}
