//! Partitioned Elias-Fano, with each 512 values over their own range: the default form for values
//! that are too uneven for `pieces`. `docs/elias-fano.md` has an example, down to the bits.
//!
//! The directory has a row for each [`Partition`]: its first value, and how to read its others.
//!
//! ```text
//! row: first value | seven counts of 9 bits | upper << 6 | width
//! ```

use bytes::Bytes;

use super::SearchResult;
use super::partition::{PARTITION, Partition, encode};
use crate::bits::{BitWriter, Bits, Cpu, Locator, LocatorKeys, dispatch, width_of};
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Check, Codec, SectionWriter, Sections, ensure};
use crate::spill::{Spool, Tape};

const DIRECTORY: Codec = "chunk-directory";
const DATA: Codec = "elias-fano";

#[derive(Clone)]
pub(super) struct Partitions {
    directory: Bytes,
    data: Bytes,
    locator: Locator,
    len: u64,
    last: u64,
    stride: u64,
    first_shift: u32,
    place_mask: u64,
}

/// The first value of each partition.
#[derive(Clone, Copy)]
struct PartitionFirsts<'a>(&'a Partitions);

impl LocatorKeys for PartitionFirsts<'_> {
    #[inline(always)]
    fn get(self, index: u64) -> u64 {
        Bits(&self.0.directory).load(index.wrapping_mul(self.0.stride)) >> self.0.first_shift
    }

    #[inline(always)]
    fn three(self, index: u64) -> [u64; 3] {
        let Partitions { directory, stride, first_shift, .. } = self.0;
        let at = index.wrapping_mul(*stride) << 3;
        let [a, b, c] = Bits(directory).three_windows(at, (stride << 3) as u8);
        [a >> first_shift, b >> first_shift, c >> first_shift]
    }
}

impl Partitions {
    pub fn open(sections: &Sections) -> Result<Self> {
        let directory = sections.get("dir", &[DIRECTORY])?;
        let [len, last, first_bits, place_bits, ..] = directory.params;
        let sized = (1..=64).contains(&first_bits) && place_bits < 64;
        directory.ensure(sized, "its fields are too wide")?;
        let stride = 8 + (first_bits + place_bits).div_ceil(8);
        let fits = Bits(&directory.bytes).holds(len.div_ceil(PARTITION), stride * 8);
        directory.ensure(fits, "it is too short for its partitions")?;
        let mut partitions = Self {
            directory: directory.bytes,
            data: sections.get("data", &[DATA])?.bytes,
            locator: Locator::default(),
            len,
            last,
            stride,
            first_shift: 64 - first_bits as u32,
            place_mask: (1 << place_bits) - 1,
        };
        partitions.locator =
            Locator::open(sections, "find", len.div_ceil(PARTITION), PartitionFirsts(&partitions))?;
        Ok(partitions)
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    fn partition(&self, index: u64) -> Partition<'_> {
        let [first, counts, place] = Bits(&self.directory).words(index.wrapping_mul(self.stride));
        Partition {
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

    pub fn cursor(&self, index: u64) -> PartitionsCursor<'_> {
        dispatch(
            #[inline(always)]
            |cpu| self.seek(cpu, index),
        )
    }

    #[inline(always)]
    fn seek(&self, cpu: Cpu, index: u64) -> PartitionsCursor<'_> {
        let (partition, place) = (self.partition(index / PARTITION), index % PARTITION);
        let Some(rank) = place.checked_sub(1) else { return self.start(partition) };
        let (at, low_at) = (partition.select::<true>(cpu, rank), partition.low_at(place));
        let distance = at.wrapping_sub(rank) << partition.width
            | partition.data.narrow(low_at, partition.width);
        PartitionsCursor {
            value: partition.first.wrapping_add(distance),
            low_at,
            word: partition.upper_word(at & !63) & !1 << (at & 63),
            word_at: partition.upper + at / 64 * 8,
            bias: (at & !63).wrapping_sub(place),
            ..self.start(partition)
        }
    }

    /// A cursor on the first value of `partition`.
    #[inline(always)]
    fn start(&self, partition: Partition<'_>) -> PartitionsCursor<'_> {
        let Partition { first, width, upper, .. } = partition;
        let (low_at, word) = (partition.low_at(0), partition.upper_word(0));
        PartitionsCursor {
            partitions: self,
            value: first,
            first,
            width,
            low_at,
            word,
            word_at: upper,
            bias: 0,
        }
    }

    #[inline(never)]
    pub fn find(&self, x: u64) -> SearchResult {
        if x > self.last {
            return SearchResult { count: self.len, hit: false };
        }
        dispatch(
            #[inline(always)]
            |cpu| {
                let partitions = self.locator.count_up_to(x, PartitionFirsts(self));
                let Some(index) = partitions.checked_sub(1) else { return SearchResult::default() };
                let partition = self.partition(index);
                let SearchResult { count, hit } =
                    partition.find(cpu, x.wrapping_sub(partition.first));
                SearchResult {
                    count: index * PARTITION + 1 + count,
                    hit: hit | (x == partition.first),
                }
            },
        )
    }

    /// Checks what a walk over the values does not read.
    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        let ends_right = self.len == 0 || self.get(self.len - 1) == self.last;
        ensure(ends_right, "the last value is not the one recorded")?;
        for index in cancel.until_set(0..self.len.div_ceil(PARTITION)) {
            let (partition, rest) = (self.partition(index), self.len - index * PARTITION);
            let end = if rest > PARTITION { self.partition(index + 1).first } else { self.last };
            partition.verify(rest.min(PARTITION), end)?;
        }
        self.locator.verify(PartitionFirsts(self), cancel)
    }

    pub fn write(
        out: &mut SectionWriter<'_>,
        values: &Tape<u64>,
        searchable: bool,
        options: &BuildOptions,
    ) -> Result<()> {
        let (mut data, mut rows) = (BitWriter::new(options), Spool::new(options));
        // A search reads the word before a position, and a whole block after it.
        data.push_zeros(64);
        let (mut reader, mut buffer, mut last) = (values.reader(), [0; PARTITION as usize], 0);
        for start in (0..values.len()).step_by(PARTITION as usize) {
            let partition = &mut buffer[..(values.len() - start).min(PARTITION) as usize];
            reader.read_exact(partition)?;
            last = reader.peek()?.unwrap_or(partition[partition.len() - 1]);
            rows.push(encode(partition, last, &mut data));
        }
        data.push_zeros(64);

        let (first_bits, place_bits) = (width_of(last).max(1), width_of(data.len() / 8) + 6);
        let (mut directory, mut firsts) = (BitWriter::new(options), Spool::new(options));
        directory.push(0, 64 - first_bits);
        rows.finish()?.for_each(|[first, counts, place]| {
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

/// A value, and where to read the next.
#[derive(Clone, Copy)]
pub(super) struct PartitionsCursor<'a> {
    partitions: &'a Partitions,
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

impl PartitionsCursor<'_> {
    /// Moves on by one, to `index`.
    #[inline(always)]
    pub fn advance(&mut self, index: u64) -> u64 {
        if index.is_multiple_of(PARTITION) {
            std::hint::cold_path();
            *self = self.partitions.start(self.partitions.partition(index / PARTITION));
            return self.value;
        }
        let data = Bits(&self.partitions.data);
        while self.word == 0 && self.bias.wrapping_add(PARTITION) < 4 * PARTITION {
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
