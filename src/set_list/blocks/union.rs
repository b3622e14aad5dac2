//! The union of a block's sets, for the `shared` codec, which stores each set as ranks in it.
//! The early 0.1.0 wrote it, where `runs` is now written.
//!
//! ```text
//! | len: u16 | runs: u16 | a word for each 48 values | the first value of each run |
//! ```
//!
//! A word's low 48 bits flag the values that start a run, and its top 16 count the runs before
//! it. A run of consecutive values never crosses words.

use crate::bits::{Bits, Cpu, last_at_most};

const WORD_VALUES: u64 = 48;

#[derive(Clone, Copy)]
pub(in crate::set_list) struct Union {
    words_at: u64,
    firsts_at: u64,
    len: u16,
    runs: u16,
    width: u32,
}

impl Union {
    #[inline(always)]
    pub(super) fn new(bits: Bits<'_>, at: u64, width: u32) -> Self {
        let counts = bits.load(at);
        let (len, runs) = (counts as u16, (counts >> 16) as u16);
        let firsts_at = at + 4 + u64::from(len).div_ceil(WORD_VALUES) * 8;
        Self { words_at: at + 4, firsts_at, len, runs, width }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> u64 {
        self.len.into()
    }

    /// The byte after the union.
    #[inline(always)]
    pub(super) fn end(&self) -> u64 {
        self.firsts_at + (u64::from(self.runs) * u64::from(self.width)).div_ceil(8)
    }

    #[inline(always)]
    pub(super) fn get(&self, bits: Bits<'_>, rank: u64) -> u64 {
        let rank = rank as u16;
        let word = self.word(bits, (rank / WORD_VALUES as u16).into());
        let flags_so_far = word << (63 - rank % WORD_VALUES as u16);
        let run = ((word >> WORD_VALUES) + u64::from(flags_so_far.count_ones())).wrapping_sub(1);
        self.first(bits, run).wrapping_add(flags_so_far.leading_zeros().into())
    }

    #[inline(always)]
    pub(super) fn find(&self, cpu: Cpu, bits: Bits<'_>, value: u64) -> Option<u64> {
        let run = last_at_most(
            self.runs.into(),
            value,
            #[inline(always)]
            |run| self.first(bits, run),
        );
        let words = self.len().div_ceil(WORD_VALUES);
        let index = last_at_most(
            words,
            run,
            #[inline(always)]
            |index| self.word(bits, index) >> WORD_VALUES,
        );
        let word = self.word(bits, index);
        let start = cpu.select(word, run.wrapping_sub(word >> WORD_VALUES) as u32) & 63;
        let run_len = (((word | 1 << WORD_VALUES) >> start) >> 1).trailing_zeros() + 1;
        let along = value.wrapping_sub(self.first(bits, run));
        let rank = (index * WORD_VALUES + u64::from(start)).wrapping_add(along);
        ((along < run_len.into()) & (rank < self.len())).then_some(rank)
    }

    #[inline(always)]
    fn word(&self, bits: Bits<'_>, index: u64) -> u64 {
        bits.load(self.words_at + index * 8)
    }

    #[inline(always)]
    fn first(&self, bits: Bits<'_>, run: u64) -> u64 {
        let at = (self.firsts_at * 8).wrapping_add(run.wrapping_mul(self.width.into()));
        bits.field(at, self.width)
    }
}
