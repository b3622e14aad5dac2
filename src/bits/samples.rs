//! Select in bits that are spread evenly: the position of every `RATE`-th one, or zero.
//!
//! The positions lie near a line, so only their distances from it are stored.

use super::{Bits, Cpu, Packed, PackedWriter, select_in};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::{Codec, SectionWriter, Sections};
use crate::spill::Spool;

const CODEC: Codec = "samples";
const SLOPE_BITS: u32 = 20;

/// A select reads `WORDS` words at a time, which is nearly always enough, and this many times.
const MOST_READS: u64 = 4;

#[derive(Clone)]
pub(crate) struct Samples<const RATE: u64 = 128, const WORDS: usize = 5> {
    distances: Packed,
    slope: u64,
    start: u64,
}

fn line(sample: u64, slope: u64) -> u64 {
    sample.wrapping_mul(slope) >> SLOPE_BITS
}

impl<const RATE: u64, const WORDS: usize> Samples<RATE, WORDS> {
    /// The zero bits that must follow a stream, since a select reads past its answer.
    pub const PADDING: u64 = WORDS as u64 * 64;

    pub fn open(sections: &Sections, name: &str) -> Result<Self> {
        let section = sections.get(name, &[CODEC])?;
        let [slope, start, rate, ..] = section.params;
        section.ensure(rate == RATE, "its rate is not that of its structure")?;
        Ok(Self { distances: Packed::open(&sections.nested(name), "off")?, slope, start })
    }

    /// The position of the last sample at or before the bit with this `rank`, and how many like it
    /// lie from there to that bit.
    #[inline(always)]
    pub fn near(&self, rank: u64) -> (u64, u64) {
        let on_line = line(rank / RATE, self.slope).wrapping_add(self.start);
        (on_line.wrapping_add(self.distances.get_narrow(rank / RATE)), rank % RATE)
    }

    /// The position of the `BIT` with this `rank`.
    #[inline(always)]
    pub fn select<const BIT: bool>(&self, cpu: Cpu, bits: Bits<'_>, rank: u64) -> u64 {
        Self::select_from::<BIT>(cpu, bits, self.near(rank))
    }

    /// Finishes a select from what `near` gave.
    #[inline(always)]
    pub fn select_from<const BIT: bool>(
        cpu: Cpu,
        bits: Bits<'_>,
        (from, mut rank): (u64, u64),
    ) -> u64 {
        let (mut byte, mut wanted) = (from / 8, u64::MAX << (from % 8));
        for _ in 0..MOST_READS {
            let mut words = bits.words::<WORDS>(byte).map(|word| if BIT { word } else { !word });
            words[0] &= wanted;
            let count: u64 = words.iter().map(|word| u64::from(word.count_ones())).sum();
            if rank < count {
                return (byte << 3).wrapping_add(select_in::<true, WORDS>(cpu, words, rank));
            }
            std::hint::cold_path();
            (byte, wanted, rank) = (byte + 8 * WORDS as u64, u64::MAX, rank - count);
        }
        0
    }
}

/// Takes the position of every bit of one kind, in order.
pub(crate) struct SamplesWriter<const RATE: u64 = 128, const WORDS: usize = 5> {
    positions: Spool<u64>,
    count: u64,
    latest: u64,
    even: bool,
    options: BuildOptions,
}

impl<const RATE: u64, const WORDS: usize> SamplesWriter<RATE, WORDS> {
    const REACH: u64 = MOST_READS * WORDS as u64 * 64 - 8;

    pub fn new(options: &BuildOptions) -> Self {
        Self {
            positions: Spool::new(options),
            count: 0,
            latest: 0,
            even: true,
            options: options.clone(),
        }
    }

    #[inline]
    pub fn push(&mut self, position: u64) {
        if self.count.is_multiple_of(RATE) {
            self.positions.push(position);
            self.latest = position;
        }
        self.even &= position - self.latest < Self::REACH;
        self.count += 1;
    }

    /// Whether every bit is within reach of its sample. If not, these samples are of no use.
    pub fn is_even(&self) -> bool {
        self.even
    }

    pub fn write(self, out: &mut SectionWriter<'_>, name: &str) -> Result<()> {
        let positions = self.positions.finish()?;
        let steps = u128::from(positions.len().max(2) - 1);
        let slope = ((u128::from(self.latest) << SLOPE_BITS) / steps) as u64;
        let mut distances = PackedWriter::new(&self.options);
        let start = positions.with_slice(|positions| {
            let off =
                positions.iter().zip(0..).map(|(at, sample)| at.wrapping_sub(line(sample, slope)));
            let start = off.clone().min_by_key(|off| off.cast_signed()).unwrap_or(0);
            off.for_each(|off| distances.push(off.wrapping_sub(start)));
            start
        })?;
        out.bytes(name, CODEC, &[slope, start, RATE], &[])?;
        out.nested(name, |out| distances.write(out, "off"))
    }
}
