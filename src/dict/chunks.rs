//! Elias-Fano in chunks of 512 values, each over its own range: the default form.
//!
//! The directory holds a chunk's first value. The others are stored as distances from it, split
//! into `width` low bits and a bucket number. The upper bits give each bucket a one for each of
//! its values and then a zero. They never pass eight blocks of three words, and the directory
//! counts the ones before each block, so a select of either bit reads one block.
//!
//! ```text
//! directory: first value | seven counts of 9 bits | upper << 6 | width
//! data:      ... low 2 | low 1 | upper bits ...
//!                              ^ byte `upper`
//! ```

use std::hint::select_unpredictable;

use bytes::Bytes;

use super::Found;
use crate::bits::{BitWriter, Bits, Cpu, Locator, dispatch, select_in, width_of};
use crate::section::{Check, Codec, SectionWriter, Sections, ensure};
use crate::spill::{Spool, Tape};
use crate::{BuildOptions, Result};

const DIRECTORY: Codec = "chunk-directory";
const DATA: Codec = "elias-fano";

const CHUNK: u64 = 512;
const BLOCK_BITS: u64 = 192;
const BLOCKS: u64 = 8;
const COUNT_BITS: u64 = 9;

#[derive(Clone)]
pub(super) struct Chunks {
    directory: Bytes,
    data: Bytes,
    locator: Option<Locator>,
    len: u64,
    last: u64,
    stride: u64,
    first_shift: u32,
    place_mask: u64,
}

#[derive(Clone, Copy)]
struct Chunk<'a> {
    data: Bits<'a>,
    first: u64,
    counts: u64,
    upper: u64,
    width: u32,
}

impl Chunks {
    pub fn open(sections: &Sections) -> Result<Self> {
        let directory = sections.get("dir", &[DIRECTORY])?;
        let [len, last, first_bits, place_bits, ..] = directory.params;
        let sized = (1..=64).contains(&first_bits) && place_bits < 64;
        directory.ensure(sized, "its fields are too wide")?;
        let stride = 8 + (first_bits + place_bits).div_ceil(8);
        let fits = Bits(&directory.bytes).holds(len.div_ceil(CHUNK), stride * 8);
        directory.ensure(fits, "it is too short for its chunks")?;
        let mut chunks = Self {
            directory: directory.bytes,
            data: sections.get("data", &[DATA])?.bytes,
            locator: None,
            len,
            last,
            stride,
            first_shift: 64 - first_bits as u32,
            place_mask: (1 << place_bits) - 1,
        };
        let first = |index| chunks.first(index);
        chunks.locator = Some(Locator::open(sections, "find", len.div_ceil(CHUNK), first)?);
        Ok(chunks)
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    fn first(&self, index: u64) -> u64 {
        Bits(&self.directory).load(index.wrapping_mul(self.stride)) >> self.first_shift
    }

    #[inline(always)]
    fn chunk(&self, index: u64) -> Chunk<'_> {
        let [first, counts, place] = Bits(&self.directory).words(index.wrapping_mul(self.stride));
        Chunk {
            data: Bits(&self.data),
            first: first >> self.first_shift,
            counts,
            upper: (place & self.place_mask) >> 6,
            width: place as u32 & 63,
        }
    }

    #[inline]
    pub fn get(&self, index: u64) -> u64 {
        dispatch(
            #[inline(always)]
            |cpu| self.seek(cpu, index).value,
        )
    }

    /// The values at `index` and after it.
    #[inline]
    pub fn pair(&self, index: u64) -> [u64; 2] {
        dispatch(
            #[inline(always)]
            |cpu| {
                let mut cursor = self.seek(cpu, index);
                [cursor.value, cursor.advance(index + 1)]
            },
        )
    }

    #[inline]
    pub fn cursor(&self, index: u64) -> Cursor<'_> {
        dispatch(
            #[inline(always)]
            |cpu| self.seek(cpu, index),
        )
    }

    #[inline(always)]
    fn seek(&self, cpu: Cpu, index: u64) -> Cursor<'_> {
        let (chunk, place) = (self.chunk(index / CHUNK), index % CHUNK);
        let Some(rank) = place.checked_sub(1) else { return self.start(chunk) };
        let at = chunk.select::<true>(cpu, rank);
        let word = chunk.upper_word(at & !63) & !1 << (at & 63);
        Cursor { chunks: self, chunk, value: chunk.value(rank, at), word, word_at: at & !63 }
    }

    #[inline(always)]
    fn start<'a>(&'a self, chunk: Chunk<'a>) -> Cursor<'a> {
        Cursor { chunks: self, chunk, value: chunk.first, word: chunk.upper_word(0), word_at: 0 }
    }

    #[inline]
    pub fn find(&self, x: u64) -> Found {
        if x > self.last {
            return Found { count: self.len, hit: false };
        }
        dispatch(
            #[inline(always)]
            |cpu| {
                let Some(locator) = &self.locator else { return Found::default() };
                let chunks = locator.count_up_to(x, |index| self.first(index));
                let Some(index) = chunks.checked_sub(1) else { return Found::default() };
                let chunk = self.chunk(index);
                let Found { count, hit } = chunk.find(cpu, x.wrapping_sub(chunk.first));
                Found { count: index * CHUNK + 1 + count, hit: hit | (x == chunk.first) }
            },
        )
    }

    /// Checks what a walk over the values does not read.
    pub fn verify(&self) -> Check {
        let ends_right = self.len == 0 || self.get(self.len - 1) == self.last;
        ensure(ends_right, "the last value is not the one recorded")?;
        for index in 0..self.len.div_ceil(CHUNK) {
            let (chunk, rest) = (self.chunk(index), self.len - index * CHUNK);
            let end = if rest > CHUNK { self.first(index + 1) } else { self.last };
            let (ones, zeros) = (rest.min(CHUNK) - 1, end.wrapping_sub(chunk.first) >> chunk.width);
            ensure(zeros < 2 * CHUNK, "a chunk has too many buckets")?;
            let mut upper = Upper::default();
            for (word, at) in upper.0.iter_mut().zip((0..=ones + zeros).step_by(64)) {
                *word = chunk.upper_word(at) & crate::bits::mask((ones + zeros + 1 - at) as u32);
            }
            let counted = upper.ones_before(BLOCKS) == ones && upper.counts() == chunk.counts;
            ensure(counted, "a chunk's counts disagree with its bits")?;
        }
        self.locator.iter().try_for_each(|locator| locator.verify(|index| self.first(index)))
    }

    pub fn write(
        out: &mut SectionWriter<'_>,
        values: &Tape<u64>,
        searchable: bool,
        options: &BuildOptions,
    ) -> Result<()> {
        let (mut data, mut entries) = (BitWriter::new(options), Spool::new(options));
        // A search reads the word before a position, and a whole block after it.
        data.push_zeros(64);
        let (mut reader, mut buffer, mut last) = (values.reader(), [0; CHUNK as usize], 0);
        for start in (0..values.len()).step_by(CHUNK as usize) {
            let chunk = &mut buffer[..(values.len() - start).min(CHUNK) as usize];
            reader.read_exact(chunk)?;
            last = reader.peek()?.unwrap_or(chunk[chunk.len() - 1]);
            entries.push(encode(chunk, last, &mut data));
        }
        data.push_zeros(64);

        let (first_bits, place_bits) = (width_of(last).max(1), width_of(data.len() / 8) + 6);
        let (mut directory, mut firsts) = (BitWriter::new(options), Spool::new(options));
        directory.push(0, 64 - first_bits);
        entries.finish()?.for_each(|[first, counts, place]| {
            firsts.push(first);
            directory.push(first, first_bits);
            directory.push(counts, 64);
            directory.push(place, (first_bits + place_bits).next_multiple_of(8) - first_bits);
            Ok(())
        })?;
        let params = [values.len(), last, first_bits.into(), place_bits.into()];
        out.tape("dir", DIRECTORY, &params, &directory.finish()?)?;
        out.tape("data", DATA, &[], &data.finish()?)?;
        if searchable { Locator::write(out, "find", &firsts.finish()?, options) } else { Ok(()) }
    }
}

/// Appends a chunk whose buckets reach to `end`, and returns its entry in the directory.
fn encode(values: &[u64], end: u64, data: &mut BitWriter) -> [u64; 3] {
    let (first, rest) = (values[0], &values[1..]);
    let width = width_of((end - first) / (2 * values.len() as u64));
    data.push_zeros((rest.len() as u64 * u64::from(width)).wrapping_neg() % 8);
    rest.iter().rev().for_each(|value| data.push(value - first, width));
    let place = (data.len() / 8) << 6 | u64::from(width);

    let mut upper = Upper::default();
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

/// A chunk's upper bits, while they are written or checked.
#[derive(Default)]
struct Upper([u64; (BLOCKS * BLOCK_BITS / 64) as usize]);

impl Upper {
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

impl Chunk<'_> {
    #[inline(always)]
    fn upper_word(&self, at: u64) -> u64 {
        self.data.load(self.upper + at / 8)
    }

    #[inline(always)]
    fn low(&self, rank: u64) -> u64 {
        let back = (rank + 1) * u64::from(self.width);
        self.data.field((self.upper * 8).wrapping_sub(back), self.width)
    }

    /// The value whose one has this `rank` and position.
    #[inline(always)]
    fn value(&self, rank: u64, at: u64) -> u64 {
        self.first.wrapping_add(at.wrapping_sub(rank) << self.width | self.low(rank))
    }

    /// The position in the upper bits of the `BIT` with this `rank`, which is below 1024.
    #[inline(always)]
    fn select<const BIT: bool>(&self, cpu: Cpu, rank: u64) -> u64 {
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

    /// Searches the values after the first for the one at `distance` from it.
    #[inline(always)]
    fn find(&self, cpu: Cpu, distance: u64) -> Found {
        const SEEN: u64 = 56;
        let bucket = (distance >> self.width) % (2 * CHUNK);
        let low = distance & ((1 << self.width) - 1);
        let at = self.select::<false>(cpu, bucket);
        let end = at.wrapping_sub(bucket) % CHUNK;
        let before = self.data.window((self.upper * 8 + at).wrapping_sub(SEEN)) << (64 - SEEN);
        let mut size = u64::from(before.leading_ones()).min(end);
        if size == SEEN {
            size = match bucket.checked_sub(1) {
                Some(previous) => (at - 1).wrapping_sub(self.select::<false>(cpu, previous)),
                None => end,
            }
            .min(end);
        }

        // Bisects the bucket. Nearly all hold three values at most, and take no branch.
        let (mut count, mut hit) = (end - size, false);
        let mut probe = |step: u64| {
            let (inside, found) = (count + step <= end, self.low(count + step - 1));
            hit |= inside & (found == low);
            count = select_unpredictable(inside & (found <= low), count + step, count);
        };
        if size > 3 {
            (2..width_of(size)).rev().for_each(|bit| probe(1 << bit));
        }
        probe(2);
        probe(1);
        Found { count, hit }
    }
}

/// A value, and the ones that follow its own in the same word.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    chunks: &'a Chunks,
    chunk: Chunk<'a>,
    pub value: u64,
    word: u64,
    word_at: u64,
}

impl Cursor<'_> {
    /// Moves on by one, to `index`.
    #[inline(always)]
    pub fn advance(&mut self, index: u64) -> u64 {
        let Some(rank) = (index % CHUNK).checked_sub(1) else {
            *self = self.chunks.start(self.chunks.chunk(index / CHUNK));
            return self.value;
        };
        while self.word == 0 && self.word_at < BLOCKS * BLOCK_BITS {
            self.word_at += 64;
            self.word = self.chunk.upper_word(self.word_at);
        }
        self.value = self.chunk.value(rank, self.word_at + u64::from(self.word.trailing_zeros()));
        self.word &= self.word.wrapping_sub(1);
        self.value
    }
}
