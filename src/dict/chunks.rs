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
use crate::bits::{BitWriter, Bits, Cpu, Keys, Locator, dispatch, select_in, width_of};
use crate::section::{Check, Codec, SectionWriter, Sections, ensure};
use crate::spill::{Spool, Tape};
use crate::{BuildOptions, Result};

const DIRECTORY: Codec = "chunk-directory";
const DATA: Codec = "elias-fano";

const CHUNK: u64 = 512;
const BLOCK_BITS: u64 = 192;
const BLOCKS: u64 = 8;
const COUNT_BITS: u64 = 9;
/// The bits before a bucket's zero that one read shows.
const SEEN: u64 = 56;

#[derive(Clone)]
pub(super) struct Chunks {
    directory: Bytes,
    data: Bytes,
    locator: Locator,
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

/// The first value of each chunk.
#[derive(Clone, Copy)]
struct Firsts<'a>(&'a Chunks);

impl Keys for Firsts<'_> {
    #[inline(always)]
    fn get(self, index: u64) -> u64 {
        Bits(&self.0.directory).load(index.wrapping_mul(self.0.stride)) >> self.0.first_shift
    }

    #[inline(always)]
    fn three(self, index: u64) -> [u64; 3] {
        let Chunks { directory, stride, first_shift, .. } = self.0;
        let at = index.wrapping_mul(*stride) << 3;
        let [a, b, c] = Bits(directory).three_windows(at, (stride << 3) as u8);
        [a >> first_shift, b >> first_shift, c >> first_shift]
    }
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
            locator: Locator::default(),
            len,
            last,
            stride,
            first_shift: 64 - first_bits as u32,
            place_mask: (1 << place_bits) - 1,
        };
        chunks.locator = Locator::open(sections, "find", len.div_ceil(CHUNK), Firsts(&chunks))?;
        Ok(chunks)
    }

    pub fn len(&self) -> u64 {
        self.len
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

    #[inline(never)]
    pub fn get(&self, index: u64) -> u64 {
        dispatch(
            #[inline(always)]
            |cpu| self.seek(cpu, index).value,
        )
    }

    /// The values at `index` and after it.
    pub fn pair(&self, index: u64) -> [u64; 2] {
        dispatch(
            #[inline(always)]
            |cpu| {
                let mut cursor = self.seek(cpu, index);
                [cursor.value, cursor.advance(index + 1)]
            },
        )
    }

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
        let (at, low_at) = (chunk.select::<true>(cpu, rank), chunk.low_at(place));
        let distance =
            at.wrapping_sub(rank) << chunk.width | chunk.data.narrow(low_at, chunk.width);
        Cursor {
            value: chunk.first.wrapping_add(distance),
            low_at,
            word: chunk.upper_word(at & !63) & !1 << (at & 63),
            word_at: chunk.upper + at / 64 * 8,
            bias: (at & !63).wrapping_sub(place),
            ..self.start(chunk)
        }
    }

    /// A cursor on the first value of `chunk`.
    #[inline(always)]
    fn start(&self, chunk: Chunk<'_>) -> Cursor<'_> {
        let Chunk { first, width, upper, .. } = chunk;
        let (low_at, word) = (chunk.low_at(0), chunk.upper_word(0));
        Cursor { chunks: self, value: first, first, width, low_at, word, word_at: upper, bias: 0 }
    }

    #[inline(never)]
    pub fn find(&self, x: u64) -> Found {
        if x > self.last {
            return Found { count: self.len, hit: false };
        }
        dispatch(
            #[inline(always)]
            |cpu| {
                let chunks = self.locator.count_up_to(x, Firsts(self));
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
            let end = if rest > CHUNK { self.chunk(index + 1).first } else { self.last };
            let (ones, zeros) = (rest.min(CHUNK) - 1, end.wrapping_sub(chunk.first) >> chunk.width);
            ensure(zeros < 2 * CHUNK, "a chunk has too many buckets")?;
            let mut upper = Upper::default();
            for (word, at) in upper.0.iter_mut().zip((0..=ones + zeros).step_by(64)) {
                *word = chunk.upper_word(at) & crate::bits::mask((ones + zeros + 1 - at) as u32);
            }
            let counted = upper.ones_before(BLOCKS) == ones && upper.counts() == chunk.counts;
            ensure(counted, "a chunk's counts disagree with its bits")?;
        }
        self.locator.verify(Firsts(self))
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
    let width = width_of((end - first) / (2 * values.len() as u64)).min(Bits::WINDOW);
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

    /// Where the low bits of the last of the first `count` values start.
    #[inline(always)]
    fn low_at(&self, count: u64) -> u64 {
        (self.upper * 8).wrapping_sub(count * u64::from(self.width))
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
        let bucket = (distance >> self.width) % (2 * CHUNK);
        let low_mask = (1 << self.width) - 1;
        let low = distance & low_mask;
        let at = self.select::<false>(cpu, bucket);
        let mut end = at.wrapping_sub(bucket) % CHUNK;
        let before = self.data.window((self.upper * 8 + at).wrapping_sub(SEEN)) << (64 - SEEN);
        let mut size = u64::from(before.leading_ones()).min(end);

        // Nearly all buckets of even values hold three at most. Others are bisected down to that.
        if size > 3 {
            std::hint::cold_path();
            if size == SEEN {
                let start = if bucket > 0 { self.select::<false>(cpu, bucket - 1) + 1 } else { 0 };
                size = at.wrapping_sub(start).min(end);
            }
            while size > 3 {
                let half = size / 2;
                let too_large = self.data.narrow(self.low_at(end - half + 1), self.width) > low;
                (end, size) = (select_unpredictable(too_large, end - half, end), size - half);
            }
        }

        // One bit for each of the last three values, from the last back.
        let [a, b, c] = self.data.three_windows(self.low_at(end), self.width as u8);
        let [a, b, c] = [a & low_mask, b & low_mask, c & low_mask];
        let larger = u64::from(a > low) + 2 * (u64::from(b > low) + 2 * u64::from(c > low));
        let equal = u64::from(a == low) + 2 * (u64::from(b == low) + 2 * u64::from(c == low));
        let inside = (1 << size) - 1;
        Found { count: end - u64::from((larger & inside).count_ones()), hit: equal & inside != 0 }
    }
}

/// A value, and where to read the next.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    chunks: &'a Chunks,
    pub value: u64,
    first: u64,
    width: u32,
    low_at: u64,
    /// The ones that are left of the word at byte `word_at`.
    word: u64,
    word_at: u64,
    /// What to add to the next one's position in the word to get its bucket.
    bias: u64,
}

impl Cursor<'_> {
    /// Moves on by one, to `index`.
    #[inline(always)]
    pub fn advance(&mut self, index: u64) -> u64 {
        if index.is_multiple_of(CHUNK) {
            std::hint::cold_path();
            *self = self.chunks.start(self.chunks.chunk(index / CHUNK));
            return self.value;
        }
        let data = Bits(&self.chunks.data);
        while self.word == 0 && self.bias.wrapping_add(CHUNK) < 4 * CHUNK {
            (self.word_at, self.bias) = (self.word_at + 8, self.bias.wrapping_add(64));
            self.word = data.load(self.word_at);
        }
        let bucket = self.bias.wrapping_add(self.word.trailing_zeros().into());
        (self.word, self.bias) = (self.word & self.word.wrapping_sub(1), self.bias.wrapping_sub(1));
        self.low_at = self.low_at.wrapping_sub(self.width.into());
        let low = data.narrow(self.low_at, self.width);
        self.value = self.first.wrapping_add(bucket.wrapping_shl(self.width) | low);
        self.value
    }
}
