//! Collects byte strings, and writes them in the smallest of their codecs.

use std::ops::Range;

use foldhash::fast::FixedState;
use hashbrown::HashMap;
use rayon::prelude::*;

#[cfg(feature = "long-values")]
use super::frames::{self, FrameWriter};
use super::ints_writer::IntsPlan;
#[cfg(feature = "long-values")]
use super::texts::ZSTD;
use super::texts::{SPELLED, VERBATIM};
use crate::bits::BitWriter;
use crate::dict::PrefixSumsBuilder;
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
use crate::section::{Codec, Encode, SectionWriter, Sections, draft};
use crate::spill::{Spool, Tape};
use crate::tokens::{Corpus, Tokenizer, Tokens, tail_width, train};

/// The limits of a dictionary. They do not follow the budget, so that the bytes do not either.
const MOST_ENTRIES: usize = 1 << 17;
const MOST_ENTRY_BYTES: usize = 4 << 20;
/// The bytes that tokens are learned from, and that the threads spell at a time.
const SAMPLED: u64 = 2 << 20;
const BATCH: usize = 1 << 20;
/// Frames are tried for texts of this length on average, and kept if they take so much of what tokens do.
#[cfg(feature = "long-values")]
const LONG_TEXT: u64 = 256;
#[cfg(feature = "long-values")]
const FRAMES_PERCENT: u64 = 80;

pub(crate) struct TextsWriter {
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

    /// The bytes so far.
    pub fn size(&self) -> u64 {
        self.bytes.len()
    }

    pub fn write(self, options: &BuildOptions, out: &mut SectionWriter<'_>) -> Result<()> {
        self.write_as(
            if options.layout == Layout::Fast { Packing::Dictionary } else { Packing::Tokens },
            options,
            out,
        )
    }

    /// The same in any layout, where long texts may become frames.
    pub fn compress(self, options: &BuildOptions, out: &mut SectionWriter<'_>) -> Result<()> {
        self.write_as(Packing::Frames, options, out)
    }

    /// Leaves them as they are, in the usual section or in this one.
    pub fn write_verbatim(
        self,
        section: Option<(&str, Codec)>,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        self.finish()?.write_verbatim(section.unwrap_or(("texts", VERBATIM)), &[], options, out)
    }

    fn write_as(
        self,
        most: Packing,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let all = self.finish()?;
        let Some((entries, codes)) = all.dictionary(options)? else {
            return all.write(false, most, options, out);
        };
        out.nested("codes", |out| IntsPlan::of(codes, options)?.write(options, out))?;
        entries.write(true, most, options, out)
    }

    fn finish(self) -> Result<TextTape> {
        Ok(TextTape { bytes: self.bytes.finish()?, lens: self.lens.finish()? })
    }
}

/// How far texts may be packed. Each allows those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Packing {
    Dictionary,
    Tokens,
    Frames,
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

    /// What `encode` makes of each of some parts, on all threads.
    fn encoded<T: Send>(
        &self,
        encode: impl Fn(&mut dyn Iterator<Item = &[u8]>) -> T + Sync,
    ) -> Vec<T> {
        let parts = self.spans.par_chunks(self.spans.len() / 16 + 1);
        parts.map(|spans| encode(&mut spans.iter().map(|span| &self.bytes[span.clone()]))).collect()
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

    fn for_each_batch(
        &self,
        options: &BuildOptions,
        mut visit: impl FnMut(&TextBatch) -> Result<()>,
    ) -> Result<()> {
        let mut batch = TextBatch::default();
        self.visit_while(|text| {
            batch.push(text);
            if batch.bytes.len() + size_of_val(&batch.spans[..]) > BATCH {
                options.cancel.check().and_then(|()| visit(&std::mem::take(&mut batch)))?;
            }
            Ok(true)
        })?;
        visit(&batch)
    }

    fn write(
        &self,
        is_coded: bool,
        most: Packing,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let (params, mut packed) = ([is_coded.into()], None);
        // A dictionary that is a small part of its column is worth more for its speed.
        if most >= Packing::Tokens && self.bytes.len() > if is_coded { 4096 } else { 512 } {
            packed = self.spelled(&params, options)?;
        }
        #[cfg(feature = "long-values")]
        if most == Packing::Frames && self.bytes.len() > LONG_TEXT * self.lens.len() {
            // Tokens are several times as quick to read.
            let frames = self.framed(is_coded, options)?;
            let share = if options.layout == Layout::Compact { 100 } else { FRAMES_PERCENT };
            if packed.as_ref().map_or(self.bytes.len(), Sections::size) / 100 * share
                > frames.size()
            {
                packed = Some(frames);
            }
        }
        match packed {
            Some(packed) => out.copy(&packed),
            None => self.write_verbatim(("texts", VERBATIM), &params, options, out),
        }
    }

    fn write_verbatim(
        &self,
        (name, codec): (&str, Codec),
        params: &[u64],
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let mut lengths = PrefixSumsBuilder::new().with_options(options.clone());
        self.lens.for_each(|len| lengths.push(len))?;
        out.tape(name, codec, params, &self.bytes)?;
        out.nested("lens", |out| lengths.encode(out).map(drop))
    }

    /// The texts in tokens, if that saves a tenth.
    fn spelled(&self, params: &[u64], options: &BuildOptions) -> Result<Option<Sections>> {
        let (sample, letters) = self.sample(1 << 10, SAMPLED)?;
        let [_, tails] = train(&sample, &letters);
        if tails.is_empty() {
            return Ok(None);
        }
        let (tokenizer, width) = (Tokenizer::new(&[], &tails), tail_width(tails.len()));
        let (mut codes, mut lengths) =
            (BitWriter::new(options), PrefixSumsBuilder::new().with_options(options.clone()));
        self.for_each_batch(options, |batch| {
            let parts = batch.encoded(|texts| {
                let (mut codes, mut ends, mut plan) = (Vec::new(), vec![0], Vec::new());
                for text in texts {
                    tokenizer.tokenize(None, text, &mut codes, &mut plan);
                    ends.push(codes.len() as u64);
                }
                (codes, ends)
            });
            parts.into_iter().try_for_each(|(spelled, ends)| {
                spelled.into_iter().for_each(|code| codes.push(code.into(), width));
                ends.array_windows().try_for_each(|[start, end]| lengths.push(end - start))
            })
        })?;
        let (table, codes) =
            (draft(options, |out| Tokens::write(out, &[], &tails))?, codes.finish()?);
        let write = |out: &mut SectionWriter<'_>| {
            out.tape("texts", SPELLED, params, &codes)?;
            out.copy(&table)?;
            out.nested("lens", |out| lengths.encode(out))
        };
        (table.size() + codes.len() <= self.bytes.len() / 10 * 9)
            .then(|| draft(options, write))
            .transpose()
    }

    #[cfg(feature = "long-values")]
    fn framed(&self, is_coded: bool, options: &BuildOptions) -> Result<Sections> {
        let (TextSample { texts, .. }, _) = self.sample(1 << 14, frames::SAMPLED)?;
        let writer =
            FrameWriter::train(&texts.bytes, &Vec::from_iter(texts.spans.iter().map(Range::len)))?;
        let (mut frames, mut lengths, mut longest) =
            (Spool::new(options), PrefixSumsBuilder::new().with_options(options.clone()), 0);
        self.for_each_batch(options, |batch| {
            longest = batch.spans.iter().map(Range::len).fold(longest, usize::max);
            batch.encoded(|texts| writer.write(texts)).into_iter().try_for_each(|part| {
                let (bytes, lens) = part?;
                frames.extend(&bytes);
                lens.into_iter().try_for_each(|len| lengths.push(len))
            })
        })?;
        draft(options, |out| {
            out.tape("texts", ZSTD, &[is_coded.into(), longest as u64], &frames.finish()?)?;
            out.bytes("dictionary", ZSTD, &[], &writer.dictionary)?;
            out.nested("lens", |out| lengths.encode(out))
        })
    }

    /// Evenly spread pieces of the texts, of about `size` bytes in all, and which bytes there are.
    fn sample(&self, longest: usize, size: u64) -> Result<(TextSample, [bool; 256])> {
        let mut weight = 0;
        self.lens.for_each(|len| {
            weight += len + 2;
            Ok(())
        })?;
        let (stride, mut index) = (weight.div_ceil(size).max(1), 0);
        let (mut texts, mut letters) = (TextBatch::default(), [false; 256]);
        self.visit_while(|text| {
            text.iter().for_each(|&byte| letters[usize::from(byte)] = true);
            for piece in text.chunks(longest).chain(text.is_empty().then_some(text)) {
                if index % stride == 0 {
                    texts.push(piece);
                }
                index += 1;
            }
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
