//! Up to 43 ascending values: a head that is stored elsewhere, and a tail in Elias-Fano code.
//!
//! ```text
//! | highs in unary, zeros | lows |      each of the tail as `value - head - 1`
//! ```
//!
//! The width of the lows is not stored. It is the one that leaves two to three bits a value for the
//! highs, which is where Elias-Fano is smallest, and which keeps them within two words.

use std::hint::select_unpredictable;

use crate::bits::{
    BitWriter, Bits, Cpu, DecodeBuffer, EliasFano, find_field, mask, prefetch, width_of,
};

/// The most values in a chunk: a head and 42 more, whose highs take under 126 bits.
pub(in crate::set_list) const CHUNK_LEN: u64 = 43;

#[derive(Clone, Copy, Default)]
pub(super) struct Chunk {
    head: u64,
    /// The byte where the highs start.
    at: u64,
    lows_at: u64,
    low_width: u32,
    tail_len: u32,
}

/// `2^20 / n`, rounded up: exact for dividing the bits of a chunk, which are fewer than 2^12.
static RECIPROCALS: [u32; 64] = {
    let mut table = [0; 64];
    let mut n = 1;
    while n < 64 {
        table[n] = (1u32 << 20).div_ceil(n as u32);
        n += 1;
    }
    table
};

#[inline(always)]
fn low_width(bit_len: u64, tail_len: u32) -> u32 {
    let bits_each = (bit_len as u32).wrapping_mul(RECIPROCALS[tail_len as usize & 63]) >> 20;
    bits_each.saturating_sub(2).min(63)
}

impl Chunk {
    /// The chunk of `len` values that takes `bit_len` bits from byte `at`.
    #[inline(always)]
    pub fn new(head: u64, at: u64, bit_len: u64, len: u64) -> Self {
        let tail_len = len.wrapping_sub(1) as u32 & 63;
        let low_width = low_width(bit_len, tail_len);
        let lows_at = (at << 3).wrapping_add(bit_len).wrapping_sub((tail_len * low_width).into());
        Self { head, at, lows_at, low_width, tail_len }
    }

    #[inline(always)]
    pub fn prefetch(&self, bits: Bits<'_>) {
        prefetch(bits.0, self.at);
        let lows_len = self.tail_len * self.low_width;
        prefetch(bits.0, self.lows_at.wrapping_add(lows_len.into()) >> 3);
    }

    #[inline(always)]
    pub fn prefetch_value(&self, bits: Bits<'_>, index: u32) {
        prefetch(bits.0, self.at);
        prefetch(bits.0, self.low_at(index) >> 3);
    }

    #[inline(always)]
    pub fn get(&self, cpu: Cpu, bits: Bits<'_>, index: u32) -> u64 {
        let in_tail = index.saturating_sub(1);
        let high = select_wide(cpu, self.highs(bits), in_tail).wrapping_sub(in_tail);
        let low = bits.field(self.low_at(in_tail), self.low_width);
        let step = (u64::from(high) << self.low_width | low).wrapping_add(1);
        self.head.wrapping_add(select_unpredictable(index == 0, 0, step))
    }

    #[inline(always)]
    pub fn find(&self, cpu: Cpu, bits: Bits<'_>, value: u64) -> Option<u64> {
        let step = value.wrapping_sub(self.head).wrapping_sub(1);
        let zeros =
            (self.lows_at.wrapping_sub(self.at << 3) as u8).wrapping_sub(self.tail_len as u8);
        let high = (step >> self.low_width).min(u64::from(zeros) + 1) as u32;
        // The values with this high part are the ones after its `high`-th zero. What lies past the
        // highs does no harm, as it can only lead past the tail.
        let highs = self.highs(bits);
        let start = select_wide(cpu, !highs << 1 | 1, high);
        let first = start.wrapping_sub(high).min(self.tail_len);
        let run = ((highs >> (start & 127)) as u64).trailing_ones().min(self.tail_len - first);
        let run = select_unpredictable(value > self.head, run, 0);
        let low = step & mask(self.low_width);
        let found = find_field(bits, self.low_at(first), self.low_width, run.into(), low);
        let in_tail = found.map(|index| u64::from(first) + index + 1);
        select_unpredictable(value == self.head, Some(0), in_tail)
    }

    #[inline(always)]
    pub fn decode(&self, cpu: Cpu, bits: Bits<'_>, out: &mut DecodeBuffer<'_>) {
        out.push(self.head);
        let Self { lows_at, low_width, .. } = *self;
        let (highs, base) = (bits.words(self.at), self.head.wrapping_add(1));
        EliasFano { highs, lows_at, low_width, base, len: self.tail_len as usize }
            .decode(cpu, bits, out);
    }

    #[inline(always)]
    fn highs(&self, bits: Bits<'_>) -> u128 {
        bits.double_word(self.at)
    }

    #[inline(always)]
    fn low_at(&self, in_tail: u32) -> u64 {
        self.lows_at.wrapping_add(u64::from(in_tail) * u64::from(self.low_width))
    }

    /// The fewest bits that hold the tail of `values`. Any more hold it too.
    pub fn least_bits(values: &[u64]) -> u64 {
        let [head, .., last] = *values else { return 0 };
        let (tail_len, range) = (values.len() as u64 - 1, last - head - 1);
        let width = width_of(range).saturating_sub(width_of(2 * tail_len));
        let width = width + u32::from(range >> width >= 2 * tail_len);
        tail_len * u64::from(width + 1) + (range >> width)
    }

    /// Writes the tail of `values` in exactly `bit_len` bits.
    pub fn write(values: &[u64], bit_len: u64, out: &mut BitWriter) {
        let steps = values[1..].iter().map(|value| value - values[0] - 1);
        let width = low_width(bit_len, steps.len() as u32);
        let highs: u128 = steps.clone().zip(0..).map(|(step, i)| 1 << (i + (step >> width))).sum();
        let highs_len = bit_len as u32 - steps.len() as u32 * width;
        out.push(highs as u64, highs_len.min(64));
        out.push((highs >> 64) as u64, highs_len.saturating_sub(64));
        steps.for_each(|step| out.push(step, width));
    }
}

#[inline(always)]
fn select_wide(cpu: Cpu, bits: u128, rank: u32) -> u32 {
    let (low, high) = (bits as u64, (bits >> 64) as u64);
    let in_low = rank < low.count_ones();
    let word = select_unpredictable(in_low, low, high);
    let rank = select_unpredictable(in_low, rank, rank.wrapping_sub(low.count_ones()));
    cpu.select(word, rank) + select_unpredictable(in_low, 0, 64)
}
