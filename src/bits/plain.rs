//! The bits as they are, with a count of the ones before each cache line: the paper's Lemma 2.2.
//!
//! Counts and positions here are from the start of a group.

use std::hint::select_unpredictable;

use bytes::Bytes;

use super::{BitWriter, Bits, Cpu, Samples, select_in};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::{Codec, Section, SectionWriter, Sections};
use crate::spill::Spool;

pub(super) const CODEC: Codec = "plain";
const COUNTS: Codec = "line-counts";

const LINE_BITS: u64 = 512;
const LINES: u64 = 16;
pub(super) const GROUP_BITS: u64 = LINES * LINE_BITS;

#[derive(Clone)]
pub(super) struct Plain {
    words: Bytes,
    counts: Bytes,
}

impl Plain {
    pub fn open(sections: &Sections, bits: Section<'_>, len: u64) -> Result<Self> {
        bits.ensure(Bits(&bits.bytes).holds(len, 1), "it is too short for its bits")?;
        Ok(Self { words: bits.bytes, counts: sections.get("lines", &[COUNTS])?.bytes })
    }

    #[inline(always)]
    pub fn word(&self, index: u64) -> u64 {
        Bits(&self.words).word(index)
    }

    #[inline(always)]
    fn ones_before(&self, line: u64) -> u64 {
        Bits(&self.counts).load(line * 2) & 0xffff
    }

    /// The ones before `at` in its group, and the bit there.
    #[inline(always)]
    pub fn rank(&self, at: u64) -> (u64, bool) {
        let words: [u64; 8] = Bits(&self.words).words(at / LINE_BITS * 64);
        let mut before = [0; 8];
        for index in 1..8 {
            before[index] = before[index - 1] + words[index - 1].count_ones();
        }
        let word = self.word(at / 64);
        let ones = before[(at / 64 % 8) as usize] + (word & ((1 << (at % 64)) - 1)).count_ones();
        (self.ones_before(at / LINE_BITS) + u64::from(ones), word >> (at % 64) & 1 == 1)
    }

    #[inline(always)]
    pub fn select<const BIT: bool>(&self, cpu: Cpu, group: u64, rank: u64) -> u64 {
        let counts: [u64; 4] = Bits(&self.counts).words(group * LINES * 2);
        // Four counts are compared at once: the top bit of each lane survives if it is passed.
        const EACH: u64 = 0x0001_0001_0001_0001;
        const GUARD: u64 = EACH << 15;
        const STARTS: u64 = 0x0003_0002_0001_0000 * LINE_BITS;
        let ranks = ((rank % GROUP_BITS) * EACH) | GUARD;
        let mut passed = 0;
        for (quad, ones) in (0..).zip(counts) {
            let zeros = (STARTS + quad * 4 * LINE_BITS * EACH).wrapping_sub(ones);
            passed |= (ranks.wrapping_sub(if BIT { ones } else { zeros }) & GUARD) >> quad;
        }
        let line = u64::from(passed.count_ones()).wrapping_sub(1) % LINES;

        let ones = self.ones_before(group * LINES + line);
        let rank =
            rank.wrapping_sub(if BIT { ones } else { (line * LINE_BITS).wrapping_sub(ones) });
        let at = (group * LINES + line) * 64;
        let low: [u64; 4] = Bits(&self.words).words(at);
        let ones: u64 = low.iter().map(|word| u64::from(word.count_ones())).sum();
        let in_low = if BIT { ones } else { LINE_BITS / 2 - ones };
        let half = u64::from(in_low <= rank);
        let rank = select_unpredictable(in_low <= rank, rank.wrapping_sub(in_low), rank);
        let words: [u64; 4] = Bits(&self.words).words(at + half * 32);
        line * LINE_BITS + half * (LINE_BITS / 2) + select_in::<BIT, 4>(cpu, words, rank)
    }

    /// The ones in a group, if its counts are right.
    pub fn verify(&self, group: u64) -> Option<u64> {
        (group * LINES..(group + 1) * LINES).try_fold(0, |ones, line| {
            (self.ones_before(line) == ones).then(|| ones + ones_in(Bits(&self.words), line))
        })
    }

    /// Writes the bits, and tells `each_group` how many ones each group has.
    pub fn write(
        out: &mut SectionWriter<'_>,
        bits: Bits<'_>,
        len: u64,
        options: &BuildOptions,
        mut each_group: impl FnMut(u64),
    ) -> Result<()> {
        let (mut words, mut counts) = (Spool::new(options), BitWriter::new(options));
        words.extend(&bits.0[..len.div_ceil(8) as usize]);
        let padded = len.next_multiple_of(LINE_BITS) / 8 + <Samples>::PADDING / 8;
        words.extend(&vec![0; (padded - words.len()) as usize]);
        for group in 0..len.div_ceil(GROUP_BITS) {
            each_group((group * LINES..(group + 1) * LINES).fold(0, |ones, line| {
                counts.push(ones, 16);
                ones + ones_in(bits, line)
            }));
        }
        out.tape("bits", CODEC, &[len], &words.finish()?)?;
        out.tape("lines", COUNTS, &[], &counts.finish()?)
    }
}

fn ones_in(bits: Bits<'_>, line: u64) -> u64 {
    (line * 8..line * 8 + 8).map(|index| u64::from(bits.word(index).count_ones())).sum()
}
