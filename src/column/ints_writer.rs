//! Picks the smallest codec for a sequence of words, and writes it.

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::ints::{BLOCK, BLOCKED, CODED, DEPTH, EXCEPTED, FRAMED, REPEATED};
use crate::bits::{BitWriter, Bits, Packed, PackedWriter, bound_bits, mask, width_of};
use crate::dict::SetEncoder;
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
use crate::section::{Codec, SectionWriter};
use crate::spill::{Spool, Tape};

/// About what the further sections of a codec take, in bits.
const SECTIONS_BITS: u64 = 4000;
const MOST_ENTRIES: usize = 1 << 16;
const SAMPLED: u64 = 4096;
/// What the time of the search for an exception is worth, in bits.
const SEARCH_BITS: u64 = 64;

/// The words as signed numbers: all are `least + step * field`.
#[derive(Clone, Copy, Default)]
struct IntSpan {
    least: u64,
    step: u64,
    width: u32,
}

impl IntSpan {
    #[inline]
    fn field(self, word: u64) -> u64 {
        let offset = word.wrapping_sub(self.least);
        if self.step.is_power_of_two() {
            offset >> self.step.trailing_zeros()
        } else {
            offset / self.step
        }
    }
}

enum IntsCodec {
    Framed,
    /// The span of the words that are no exceptions.
    Excepted(IntSpan),
    Blocked,
    Repeated,
    /// The dictionary, and the codes.
    Coded(Vec<u64>, Box<IntsPlan>),
}

pub(super) struct IntsPlan {
    pub words: Tape<u64>,
    span: IntSpan,
    codec: IntsCodec,
    /// About what it will take, with a share added if its codec is slow.
    pub bits: u64,
    depth: u32,
}

impl IntsPlan {
    pub fn of(words: Tape<u64>, options: &BuildOptions) -> Result<Self> {
        Self::within(words, if options.layout == Layout::Fast { 0 } else { DEPTH }, options)
    }

    fn within(words: Tape<u64>, depth: u32, options: &BuildOptions) -> Result<Self> {
        let (len, mut span) = (words.len(), span_of(&words)?);
        span.width = (span.width..64).find(|&width| Bits::are_loaded_whole(width)).unwrap_or(64);
        let mut plan = Self {
            words,
            span,
            codec: IntsCodec::Framed,
            bits: len * u64::from(span.width),
            depth,
        };
        if depth == 0 || plan.bits <= SECTIONS_BITS {
            return Ok(plan);
        }
        // A slower codec must save a sixteenth.
        let offer = |plan: &mut Self, codec, bits: u64| {
            let bits = bits
                + SECTIONS_BITS
                + if options.layout == Layout::Compact { 0 } else { bits / 16 };
            if bits < plan.bits {
                (plan.codec, plan.bits) = (codec, bits);
            }
        };
        let (mut blocked, mut runs, mut last, mut sample) = (0, 0, None, Vec::new());
        let (mut blocks, stride) = (0u64, (len / SAMPLED).max(1));
        plan.for_each_block(|block| {
            blocked +=
                BLOCK * u64::from(range_of(block, span).1) + u64::from(span.width + width_of(len));
            runs += block.iter().filter(|&&word| last.replace(word) != Some(word)).count() as u64;
            let first = (stride - blocks * BLOCK % stride) % stride;
            sample.extend(
                block
                    .iter()
                    .skip(first as usize)
                    .step_by(stride as usize)
                    .map(|&word| span.field(word)),
            );
            blocks += 1;
        })?;
        let placed = |count: u64| count * u64::from(span.width + 3 + width_of(len / count.max(1)));
        offer(&mut plan, IntsCodec::Blocked, blocked);
        offer(&mut plan, IntsCodec::Repeated, placed(runs));
        sample.sort_unstable();
        for width in 1..span.width {
            let (inside, from) = densest(&sample, mask(width));
            let exceptions = (u128::from(len) * (sample.len() - inside + 1) as u128
                / sample.len() as u128) as u64;
            let least = span.least.wrapping_add(from.wrapping_mul(span.step));
            let searches =
                if options.layout == Layout::Compact { 0 } else { exceptions * SEARCH_BITS };
            if exceptions < len / 6 {
                offer(
                    &mut plan,
                    IntsCodec::Excepted(IntSpan { least, width, ..span }),
                    len * u64::from(width) + placed(exceptions) + searches,
                );
            }
        }
        if let Some((entries, codes)) = plan.dictionary(options)? {
            let codes = Self::within(codes, depth - 1, options)?;
            let bits = codes.bits + entries.len() as u64 * u64::from(span.width);
            offer(&mut plan, IntsCodec::Coded(entries, codes.into()), bits);
        }
        Ok(plan)
    }

    /// These are the words of some `rows` of `len`. Gives a plan with a word for every row, and the word
    /// that marks the others, if that is about as small as a set of the rows. It spares each read a rank.
    pub fn spread(
        &self,
        rows: &Tape<u64>,
        len: u64,
        options: &BuildOptions,
    ) -> Result<Option<(Self, u64)>> {
        let mark = self.span.least.cast_signed().checked_sub_unsigned(self.span.step);
        let Some(mark) = mark.filter(|_| rows.len() >= len / 2).map(i64::cast_unsigned) else {
            return Ok(None);
        };
        let (mut all, mut words) = (Spool::new(options), self.words.reader());
        rows.for_each(|row| {
            (all.len()..row).for_each(|_| all.push(mark));
            all.push(words.next()?.unwrap_or(mark));
            Ok(())
        })?;
        (all.len()..len).for_each(|_| all.push(mark));
        let plan = Self::of(all.finish()?, options)?;
        let listed =
            self.bits + bound_bits(rows.len(), len.into()) as u64 + rows.len() / 2 + SECTIONS_BITS;
        let most = listed + if options.layout == Layout::Compact { 0 } else { listed / 16 };
        let has_fields = matches!(plan.codec, IntsCodec::Framed | IntsCodec::Excepted(_));
        Ok((has_fields && plan.bits <= most).then_some((plan, mark)))
    }

    fn for_each_block(&self, mut visit: impl FnMut(&[u64])) -> Result<()> {
        let (mut reader, mut block, mut left) =
            (self.words.reader(), [0; BLOCK as usize], self.words.len());
        while left > 0 {
            let block = &mut block[..left.min(BLOCK) as usize];
            reader.read_exact(block)?;
            left -= block.len() as u64;
            visit(block);
        }
        Ok(())
    }

    /// The different words in order, and each word's place among them, if those places are narrower.
    fn dictionary(&self, options: &BuildOptions) -> Result<Option<(Vec<u64>, Tape<u64>)>> {
        let most = (mask(self.span.width - 1).saturating_add(1))
            .min(self.words.len() / 2)
            .min(MOST_ENTRIES as u64);
        let (mut codes, mut reader) =
            (HashMap::with_hasher(FixedState::default()), self.words.reader());
        while let Some(word) = reader.next()? {
            if codes.insert(word, 0).is_none() && codes.len() as u64 > most {
                return Ok(None);
            }
        }
        let mut entries = Vec::from_iter(codes.keys().copied());
        entries.sort_unstable_by_key(|word| word.cast_signed());
        codes.extend(entries.iter().copied().zip(0..));
        let mut coded = Spool::new(options);
        self.for_each_block(|block| block.iter().for_each(|word| coded.push(codes[word])))?;
        Ok(Some((entries, coded.finish()?)))
    }

    pub fn write(self, options: &BuildOptions, out: &mut SectionWriter<'_>) -> Result<()> {
        let (len, span, mut fields) = (self.words.len(), self.span, BitWriter::new(options));
        let (mut places, mut placed) = (SetEncoder::new(len.into(), options), Spool::new(options));
        let (mut index, mut last) = (0, None);
        let mut each = |visit: &mut dyn FnMut(u64) -> bool| {
            self.for_each_block(|block| {
                for &word in block {
                    if visit(word) {
                        places.push(index);
                        placed.push(word);
                    }
                    index += 1;
                }
            })
        };
        let (codec, frame): (Codec, _) = match self.codec {
            IntsCodec::Framed => {
                self.for_each_block(|block| {
                    block.iter().for_each(|&word| fields.push(span.field(word), span.width))
                })?;
                (FRAMED, span)
            }
            IntsCodec::Excepted(usual) => {
                each(&mut |word| {
                    let field = span
                        .field(word)
                        .wrapping_sub(span.field(usual.least))
                        .min(mask(usual.width));
                    fields.push(field, usual.width);
                    field == mask(usual.width)
                })?;
                (EXCEPTED, usual)
            }
            IntsCodec::Repeated => {
                each(&mut |word| last.replace(word) != Some(word))?;
                (REPEATED, IntSpan::default())
            }
            IntsCodec::Blocked => {
                self.write_blocks(&mut fields, options, out)?;
                (BLOCKED, IntSpan { width: 0, ..span })
            }
            IntsCodec::Coded(entries, codes) => {
                out.nested("codes", |out| codes.write(options, out))?;
                out.nested("of", |out| {
                    Self::within(entries.into(), 0, options)?.write(options, out)
                })?;
                (CODED, IntSpan::default())
            }
        };
        if [EXCEPTED, REPEATED].contains(&codec) {
            out.nested("at", |out| places.write(out))?;
            out.nested("of", |out| {
                Self::within(placed.finish()?, self.depth - 1, options)?.write(options, out)
            })?;
        }
        let fields = if fields.len() == 0 && codec != BLOCKED {
            Vec::new().into()
        } else {
            fields.finish()?
        };
        out.tape("ints", codec, &[len, frame.least, frame.step, frame.width.into()], &fields)
    }

    fn write_blocks(
        &self,
        fields: &mut BitWriter,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let mut widths = PackedWriter::new(options);
        Packed::write(out, "bases", self.span.width, options, |push| {
            self.for_each_block(|block| {
                let (base, width) = range_of(block, self.span);
                push(base);
                widths.push(fields.len() / BLOCK);
                block.iter().for_each(|&word| fields.push(self.span.field(word) - base, width));
                fields.push_zeros((BLOCK - block.len() as u64) * u64::from(width));
            })
        })?;
        widths.push(fields.len() / BLOCK);
        widths.write(out, "widths")
    }
}

fn span_of(words: &Tape<u64>) -> Result<IntSpan> {
    let (mut first, mut least, mut greatest, mut step) = (None, i64::MAX, i64::MIN, 0);
    words.for_each(|word| {
        let word = word.cast_signed();
        (least, greatest) = (least.min(word), greatest.max(word));
        let mut distance = word.abs_diff(*first.get_or_insert(word));
        while step != 1 && distance != 0 {
            (step, distance) = (distance, step % distance);
        }
        Ok(())
    })?;
    let step = step.max(1);
    Ok(IntSpan {
        least: least.cast_unsigned(),
        step,
        width: width_of(greatest.max(least).abs_diff(least) / step),
    })
}

/// The least field of a block, and the width of the others above it.
fn range_of(block: &[u64], span: IntSpan) -> (u64, u32) {
    let offsets = block.iter().map(|word| word.wrapping_sub(span.least));
    let (least, most) =
        offsets.fold((u64::MAX, 0), |(least, most), one| (one.min(least), one.max(most)));
    (least / span.step, width_of((most - least) / span.step))
}

/// The most of these sorted fields that lie less than `reach` above one of them, and that one.
fn densest(fields: &[u64], reach: u64) -> (usize, u64) {
    let (mut best, mut end) = ((0, 0), 0);
    for (start, &from) in fields.iter().enumerate() {
        end += fields[end..].iter().take_while(|&&field| field - from < reach).count();
        best = if end - start > best.0 { (end - start, from) } else { best };
    }
    best
}
