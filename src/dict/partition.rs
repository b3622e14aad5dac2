//! One partition of Elias-Fano: up to 511 values, as distances from the one before them.
//!
//! A distance is split into `width` low bits and a bucket number. The upper bits give each bucket
//! a one for each of its values and then a zero. They never pass eight blocks of three words, and
//! `counts` has the ones before each block, so a select of either bit reads one block.
//!
//! ```text
//! ... low 2 | low 1 | upper bits ...
//!                   ^ byte `upper`
//! ```

use std::hint::select_unpredictable;

use super::SearchResult;
use crate::bits::{BitWriter, Bits, Cpu, mask, select_in, width_of};
use crate::section::{Check, ensure};

pub(super) const PARTITION: u64 = 512;
/// The writer picks the narrowest lows that keep to this, two buckets for each value.
const MOST_BUCKETS: u64 = 2 * PARTITION;
const BLOCK_BITS: u64 = 192;
const BLOCKS: u64 = 8;
const COUNT_BITS: u64 = 9;
/// The bits before a bucket's zero that one read shows.
const SEEN: u64 = 56;

#[derive(Clone, Copy)]
pub(super) struct Partition<'a> {
    pub data: Bits<'a>,
    pub first: u64,
    pub counts: u64,
    pub upper: u64,
    pub width: u32,
}

/// Appends a partition whose buckets reach to `end`, and returns its row in the directory.
pub(super) fn encode(values: &[u64], end: u64, data: &mut BitWriter) -> [u64; 3] {
    let (first, rest) = (values[0], &values[1..]);
    let width = width_of((end - first) / (2 * values.len() as u64)).min(Bits::WINDOW);
    data.push_zeros((rest.len() as u64 * u64::from(width)).wrapping_neg() % 8);
    rest.iter().rev().for_each(|value| data.push(value - first, width));
    let place = (data.len() / 8) << 6 | u64::from(width);

    let mut upper = UpperBits::default();
    for (rank, value) in rest.iter().enumerate() {
        let at = ((value - first) >> width) as usize + rank;
        upper.0[at / 64] |= 1 << (at % 64);
    }
    let bits = (rest.len() as u64 + ((end - first) >> width) + 1).next_multiple_of(8);
    for (&word, at) in upper.0.iter().zip((0..bits).step_by(64)) {
        data.push(word, (bits - at).min(64) as u32);
    }
    [first, upper.counts(), place]
}

/// A partition's upper bits, while they are written or checked.
#[derive(Default)]
struct UpperBits([u64; (BLOCKS * BLOCK_BITS / 64) as usize]);

impl UpperBits {
    fn ones_before(&self, block: u64) -> u64 {
        let words = &self.0[..(block * BLOCK_BITS / 64) as usize];
        words.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    fn counts(&self) -> u64 {
        (1..BLOCKS).rev().fold(0, |counts, block| counts << COUNT_BITS | self.ones_before(block))
    }
}

/// Four numbers side by side, each with room for two counts.
const fn lanes([a, b, c, d]: [u64; 4]) -> u64 {
    a | b << (2 * COUNT_BITS) | c << (4 * COUNT_BITS) | d << (6 * COUNT_BITS)
}

impl Partition<'_> {
    /// Checks the counts of a partition of `len` values whose buckets reach to `end`.
    pub fn verify(&self, len: u64, end: u64) -> Check {
        let (ones, zeros) = (len - 1, end.wrapping_sub(self.first) >> self.width);
        ensure(zeros < MOST_BUCKETS, "a partition has too many buckets")?;
        let mut upper = UpperBits::default();
        for (word, at) in upper.0.iter_mut().zip((0..=ones + zeros).step_by(64)) {
            *word = self.upper_word(at) & mask((ones + zeros + 1 - at) as u32);
        }
        let counted = upper.ones_before(BLOCKS) == ones && upper.counts() == self.counts;
        ensure(counted, "a partition's counts disagree with its bits")
    }

    #[inline(always)]
    pub fn upper_word(&self, at: u64) -> u64 {
        self.data.load(self.upper + at / 8)
    }

    /// Where the low bits of the last of the first `count` values start.
    #[inline(always)]
    pub fn low_at(&self, count: u64) -> u64 {
        (self.upper * 8).wrapping_sub(count * u64::from(self.width))
    }

    /// The position in the upper bits of the `BIT` with this `rank`, below [`MOST_BUCKETS`].
    #[inline(always)]
    pub fn select<const BIT: bool>(&self, cpu: Cpu, rank: u64) -> u64 {
        const EACH: u64 = lanes([1; 4]);
        const COUNT: u64 = (1 << COUNT_BITS) - 1;
        // The top lane has ten bits, and the zeros before block 7 can need eleven.
        const GUARD: u64 = lanes([1 << 11, 1 << 11, 1 << 11, 0]);
        const THREE: u64 = lanes([COUNT, COUNT, COUNT, 0]);
        let like = |ones: u64, bits: u64| if BIT { ones } else { bits.wrapping_sub(ones) };

        // Compares the rank with the counts before blocks 1, 3 and 5, then 2, 4 and 6, then 7.
        let ranks = rank.wrapping_mul(EACH) | GUARD;
        let odd = like(self.counts & THREE, lanes([1, 3, 5, 0]) * BLOCK_BITS);
        let even = like(self.counts >> COUNT_BITS & THREE, lanes([2, 4, 6, 0]) * BLOCK_BITS);
        let passed = ranks.wrapping_sub(odd) & GUARD | (ranks.wrapping_sub(even) & GUARD) << 1;
        let seventh = like(self.counts >> (6 * COUNT_BITS), 7 * BLOCK_BITS);
        let block = u64::from(passed.count_ones()) + u64::from(seventh <= rank);

        // Block 0 takes its count from the top bit, which is zero.
        let ones = self.counts >> ((block + 7) % BLOCKS * COUNT_BITS) & COUNT;
        let words: [u64; 3] = self.data.words(self.upper + block * (BLOCK_BITS / 8));
        let rank = rank.wrapping_sub(like(ones, block * BLOCK_BITS));
        block * BLOCK_BITS + select_in::<BIT, 3>(cpu, words, rank)
    }

    /// A bucket this full is mostly a run of consecutive values, whose last tells where `low` lies.
    /// Tries that guess on the `size` values before `end`.
    #[inline(always)]
    fn find_in_run(&self, end: u64, size: u64, low: u64) -> Option<SearchResult> {
        let low_of = |count| self.data.narrow(self.low_at(count), self.width);
        let count = end - Some(low_of(end).saturating_sub(low)).filter(|&back| back < size)?;
        let holds = low_of(count) <= low && (count == end || low_of(count + 1) > low);
        holds.then(|| SearchResult { count, hit: low_of(count) == low })
    }

    /// Searches the values after the first for the one at `distance` from it.
    #[inline(always)]
    pub fn find(&self, cpu: Cpu, distance: u64) -> SearchResult {
        let bucket = (distance >> self.width) % MOST_BUCKETS;
        let low = distance & ((1 << self.width) - 1);
        let at = self.select::<false>(cpu, bucket);
        let mut end = at.wrapping_sub(bucket) % PARTITION;
        let before = self.data.window((self.upper * 8 + at).wrapping_sub(SEEN)) << (64 - SEEN);
        let mut size = u64::from(before.leading_ones()).min(end);

        // Nearly all buckets of even values hold three at most. Others are bisected down to that.
        if size > 3 {
            std::hint::cold_path();
            if size == SEEN {
                let start = if bucket > 0 { self.select::<false>(cpu, bucket - 1) + 1 } else { 0 };
                size = at.wrapping_sub(start).min(end);
                if let Some(found) = self.find_in_run(end, size, low) {
                    return found;
                }
            }
            while size > 3 {
                let half = size / 2;
                let too_large = self.data.narrow(self.low_at(end - half + 1), self.width) > low;
                (end, size) = (select_unpredictable(too_large, end - half, end), size - half);
            }
        }

        SearchResult::among_three(self.data, self.low_at(end), self.width, size, end, low)
    }
}
