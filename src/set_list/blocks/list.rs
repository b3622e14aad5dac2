//! One set as a run of chunks, in a span of whole bytes.
//!
//! ```text
//! | chunk | chunk | ... | last chunk | where each chunk but the first starts | heads |
//! ```
//!
//! The table ends where the span does, so a set of one chunk is read like any other.

use std::hint::select_unpredictable;

use super::chunk::{CHUNK_LEN, Chunk};
use crate::bits::{BitWriter, Bits, Cpu, last_at_most, prefetch, width_of};

/// How many chunks around its guess a search tries before it bisects them all.
const NEARBY: u64 = 8;

/// How a block stores the heads of its lists.
#[derive(Clone, Copy, Default)]
pub(super) struct Heads {
    /// What is taken off each head.
    pub base: u64,
    /// The width of the head of a list that has one chunk.
    pub lone_width: u32,
    /// The width of each head of a longer list.
    pub width: u32,
}

impl Heads {
    #[inline(always)]
    fn width_for(self, chunks: u64) -> u32 {
        select_unpredictable(chunks > 1, self.width, self.lone_width)
    }
}

/// The `len` values, at least one, in the `size` bytes from byte `at`.
#[derive(Clone, Copy, Default)]
pub(in crate::set_list) struct List {
    pub(super) at: u64,
    pub(super) size: u64,
    pub(super) len: u64,
    pub(super) heads: Heads,
}

/// A list, and where the parts of its table lie.
#[derive(Clone, Copy, Default)]
pub(super) struct ChunkIndex {
    list: List,
    starts_at: u64,
    heads_at: u64,
    last_chunk: u64,
    start_width: u32,
    head_width: u32,
}

impl ChunkIndex {
    /// The number of the chunk that is `fraction / 2^32` of the way along.
    #[inline(always)]
    pub fn guess(&self, fraction: u64) -> u64 {
        self.last_chunk.wrapping_mul(fraction) >> 32
    }

    /// The number of the only chunk that can hold `value`.
    #[inline(always)]
    pub fn chunk_of(&self, bits: Bits<'_>, value: u64) -> u64 {
        last_at_most(
            self.last_chunk + 1,
            value.saturating_sub(self.list.heads.base),
            #[inline(always)]
            |number| self.head(bits, number),
        )
    }

    /// The same, but it looks around `guess` first, with no branch and within the cache lines that
    /// [`prefetch`](Self::prefetch) loads.
    #[inline(always)]
    pub fn chunk_near(&self, bits: Bits<'_>, value: u64, guess: u64) -> u64 {
        let distance = value.saturating_sub(self.list.heads.base);
        let first =
            guess.saturating_sub(NEARBY / 2).min(self.last_chunk.saturating_sub(NEARBY - 1));
        let last = self.last_chunk.min(first + NEARBY - 1);
        let mut number = first;
        for halving in 1..=NEARBY.ilog2() {
            let next = last.min(number + (NEARBY >> halving));
            number = select_unpredictable(self.head(bits, next) <= distance, next, number);
        }
        let may_be_before = select_unpredictable(number == first, first, 0);
        let may_be_after = select_unpredictable(number == last, self.last_chunk - last, 0);
        if may_be_before | may_be_after == 0 { number } else { self.chunk_of(bits, value) }
    }

    /// Starts loading the table's rows for a chunk.
    #[inline(always)]
    pub fn prefetch(&self, bits: Bits<'_>, number: u64) {
        for (at, width) in [(self.heads_at, self.head_width), (self.starts_at, self.start_width)] {
            let at = at.wrapping_add(number.wrapping_mul(width.into())) >> 3;
            prefetch(bits.0, at.wrapping_sub(12));
            prefetch(bits.0, at + 16);
        }
    }

    /// The same, where the chunk is no guess.
    #[inline(always)]
    pub fn prefetch_row(&self, bits: Bits<'_>, number: u64) {
        for (at, width) in [(self.heads_at, self.head_width), (self.starts_at, self.start_width)] {
            prefetch(bits.0, at.wrapping_add(number.wrapping_mul(width.into())) >> 3);
        }
    }

    #[inline(always)]
    pub fn chunk(&self, bits: Bits<'_>, number: u64) -> Chunk {
        let (first, last) = (number == 0, number == self.last_chunk);
        let width = self.start_width;
        let end_at = self.starts_at.wrapping_add(number.wrapping_mul(width.into()));
        let start = bits.narrow(end_at.wrapping_sub(width.into()), width);
        let at = self.list.at.wrapping_add(select_unpredictable(first, 0, start));
        let end = self.list.at.wrapping_add(bits.narrow(end_at, width)) << 3;
        let bit_len = select_unpredictable(last, self.starts_at, end).wrapping_sub(at << 3);
        let len = self.list.len.wrapping_sub(number.wrapping_mul(CHUNK_LEN)).min(CHUNK_LEN);
        Chunk::new(self.list.heads.base.wrapping_add(self.head(bits, number)), at, bit_len, len)
    }

    #[inline(always)]
    fn head(&self, bits: Bits<'_>, number: u64) -> u64 {
        let at = self.heads_at.wrapping_add(number.wrapping_mul(self.head_width.into()));
        bits.field(at, self.head_width)
    }
}

impl List {
    #[inline(always)]
    pub(super) fn table(self) -> ChunkIndex {
        let last_chunk = self.len.saturating_sub(1) / CHUNK_LEN;
        let (head_width, start_width) = (self.heads.width_for(last_chunk + 1), width_of(self.size));
        let heads_at = self.end().wrapping_sub((last_chunk + 1).wrapping_mul(head_width.into()));
        let starts_at = heads_at.wrapping_sub(last_chunk.wrapping_mul(start_width.into()));
        ChunkIndex { list: self, starts_at, heads_at, last_chunk, start_width, head_width }
    }

    /// The bit after the span.
    #[inline(always)]
    fn end(&self) -> u64 {
        self.at.wrapping_add(self.size) << 3
    }

    #[inline(always)]
    pub(super) fn get(&self, cpu: Cpu, bits: Bits<'_>, index: u64) -> u64 {
        self.table().chunk(bits, index / CHUNK_LEN).get(cpu, bits, (index % CHUNK_LEN) as u32)
    }

    /// The index of `value`, which is likely to lie `fraction / 2^32` of the way along.
    #[inline(always)]
    pub(super) fn find(&self, cpu: Cpu, bits: Bits<'_>, value: u64, fraction: u64) -> Option<u64> {
        let (before, chunk) = if self.len <= CHUNK_LEN {
            (0, self.lone_chunk(bits))
        } else {
            let table = self.table();
            // The miss for the likely chunk overlaps those of the search in the table.
            let likely = self.at.wrapping_add(self.size.wrapping_mul(fraction) >> 32);
            prefetch(bits.0, likely.wrapping_sub(64));
            prefetch(bits.0, likely);
            table.prefetch(bits, table.guess(fraction));
            let number = table.chunk_of(bits, value);
            (number * CHUNK_LEN, table.chunk(bits, number))
        };
        Some(before + chunk.find(cpu, bits, value)?)
    }

    #[inline(always)]
    pub(super) fn chunk_from(&self, bits: Bits<'_>, index: u64) -> Chunk {
        if self.len <= CHUNK_LEN {
            self.lone_chunk(bits)
        } else {
            self.table().chunk(bits, index / CHUNK_LEN)
        }
    }

    /// The chunk of a list that has only one, found without the table.
    #[inline(always)]
    pub(super) fn lone_chunk(&self, bits: Bits<'_>) -> Chunk {
        let head_at = self.end().wrapping_sub(self.heads.lone_width.into());
        let head = self.heads.base.wrapping_add(bits.field(head_at, self.heads.lone_width));
        Chunk::new(head, self.at, head_at.wrapping_sub(self.at << 3), self.len)
    }

    /// The bytes that `values` take.
    pub(super) fn size(values: &[u64], heads: Heads) -> u64 {
        let mut chunks = values.chunks(CHUNK_LEN as usize);
        let Some(last) = chunks.next_back() else { return 0 };
        let inner = chunks.len() as u64;
        let fixed = chunks.map(whole_bytes).sum::<u64>() * 8
            + Chunk::least_bits(last)
            + (inner + 1) * u64::from(heads.width_for(inner + 1));
        // The width of the starts depends on the size that they are part of.
        let mut size = 0;
        loop {
            let needed = (fixed + inner * u64::from(width_of(size))).div_ceil(8);
            if needed == size {
                return size;
            }
            size = needed;
        }
    }

    /// Writes `values` in their `size`.
    pub(super) fn write(values: &[u64], heads: Heads, size: u64, out: &mut BitWriter) {
        let table = Self { at: out.len() / 8, size, len: values.len() as u64, heads }.table();
        let mut inner = values.chunks(CHUNK_LEN as usize);
        let Some(last) = inner.next_back() else { return };
        inner.clone().for_each(|chunk| Chunk::write(chunk, whole_bytes(chunk) * 8, out));
        Chunk::write(last, table.starts_at - out.len(), out);
        let mut start = 0;
        for chunk in inner {
            start += whole_bytes(chunk);
            out.push(start, table.start_width);
        }
        for head in values.iter().step_by(CHUNK_LEN as usize) {
            out.push(head - heads.base, table.head_width);
        }
    }
}

fn whole_bytes(chunk: &[u64]) -> u64 {
    Chunk::least_bits(chunk).div_ceil(8)
}
