//! Theorem 6.1 with a row of buckets for each set: the form for sets that are small and spread evenly.
//!
//! All sets are one Elias-Fano code, in which each has the same number of buckets. So a set starts
//! at a known zero of the upper bits, and one select stands in for a directory. A bucket is a zero
//! and then a one for each member, and one more zero ends the last.

use std::ops::Range;

use bytes::Bytes;

use super::decoded::DecodedSets;
use crate::bits::{
    BitVector, BitWriter, Bits, Cpu, DecodeBuffer, EliasFano, Samples, SamplesWriter, find_field,
    mask, select_in,
};
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag, Layout};
use crate::section::{Check, Codec, SectionWriter, Sections, View, ensure};

const CODEC: Codec = "grid";

/// A sample is nearly always within two words of the zeros that it stands for.
const RATE: u64 = 32;
type Zeros = Samples<RATE, 2>;

/// A set with more buckets than this outgrows two words, so its members have samples too.
const SHORT_ROW: u64 = 32;
type MemberSamples = Samples<64, 3>;

/// With no more buckets than this, the first one of a set is within a word of its opening.
const FEW_BUCKETS: u64 = 64;

#[derive(Clone)]
pub(super) struct Grid {
    upper: Bytes,
    lows: Bytes,
    zeros: Zeros,
    ones: Option<MemberSamples>,
    /// The same bits, for the selects that a few words do not settle.
    indexed: BitVector,
    sets: u64,
    /// For each set.
    buckets: u64,
    low_width: u32,
}

impl Grid {
    pub fn open(sections: &Sections, sets: u64, members: u64) -> Result<Self> {
        let lows = sections.get("lows", &[CODEC])?;
        let [buckets, low_width, ..] = lows.params;
        let upper = sections.nested("upper");
        let indexed = BitVector::open(&upper)?;
        let fits = low_width <= Bits::WINDOW.into()
            && buckets > 0
            && indexed.count_ones() == members
            && sets.checked_mul(buckets) == indexed.count_zeros().checked_sub(1);
        lows.ensure(fits, "it does not match its upper bits")?;
        let (upper, zeros) =
            (upper.get("bits", &["plain"])?.bytes, Samples::open(sections, "zeros")?);
        Ok(Self {
            upper,
            lows: lows.bytes,
            zeros,
            ones: sections.has("ones").then(|| Samples::open(sections, "ones")).transpose()?,
            indexed,
            sets,
            buckets,
            low_width: low_width as u32,
        })
    }

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        self.indexed.verify(cancel)?;
        let is_right = |zero| Some(self.zero(Cpu::PORTABLE, zero)) == self.indexed.select0(zero);
        ensure(
            cancel.until_set(0..self.indexed.count_zeros()).all(is_right),
            "a sample points to the wrong bucket",
        )?;
        let is_right = |one| self.one(Cpu::PORTABLE, 0, 0, one) == self.indexed.select1(one);
        let sampled = if self.ones.is_some() { self.indexed.count_ones() } else { 0 };
        ensure(cancel.until_set(0..sampled).all(is_right), "a sample points to the wrong member")
    }

    /// The position of the `BIT` that has `rank` like it from position `from` on, if it is near.
    #[inline(always)]
    fn nearby<const BIT: bool, const WORDS: usize>(
        &self,
        cpu: Cpu,
        (from, rank): (u64, u64),
    ) -> Option<u64> {
        let mut words =
            Bits(&self.upper).words::<WORDS>(from / 8).map(|word| if BIT { word } else { !word });
        words[0] &= u64::MAX << (from % 8);
        let count: u32 = words.iter().map(|word| word.count_ones()).sum();
        (rank < count.into()).then(
            #[inline(always)]
            || (from & !7).wrapping_add(select_in::<true, WORDS>(cpu, words, rank)),
        )
    }

    /// The position of the zero that opens `bucket`.
    #[inline(always)]
    fn zero(&self, cpu: Cpu, bucket: u64) -> u64 {
        self.nearby::<false, 2>(cpu, self.zeros.near(bucket)).unwrap_or_else(
            #[inline(always)]
            || self.far_zero(bucket),
        )
    }

    #[cold]
    fn far_zero(&self, bucket: u64) -> u64 {
        self.indexed.select0(bucket).unwrap_or(0)
    }

    /// The position of the one of the member at `index` of a set that opens at `at`, after `start` members.
    #[inline(always)]
    fn one(&self, cpu: Cpu, at: u64, start: u64, index: u64) -> Option<u64> {
        let member =
            start.checked_add(index).filter(|&member| member < self.indexed.count_ones())?;
        let near = match &self.ones {
            Some(ones) => self.nearby::<true, 3>(cpu, ones.near(member)),
            None => self.nearby::<true, 2>(cpu, (at, index)),
        };
        near.or_else(
            #[inline(always)]
            || self.indexed.select1(member),
        )
    }

    /// Where a set opens, and how many members come before it.
    #[inline(always)]
    fn opening(&self, cpu: Cpu, set: u64) -> (u64, u64) {
        let bucket = set.min(self.sets) * self.buckets;
        let at = self.zero(cpu, bucket);
        (at, at.wrapping_sub(bucket))
    }

    #[inline(always)]
    pub fn start(&self, cpu: Cpu, set: u64) -> u64 {
        self.opening(cpu, set).1
    }

    /// The size of a set that opens at `at`.
    #[inline(always)]
    fn size_from(&self, cpu: Cpu, set: u64, at: u64) -> u64 {
        if set >= self.sets {
            return 0;
        }
        let end = if self.buckets <= SHORT_ROW
            && let Some(end) = self.nearby::<false, 2>(cpu, (at, self.buckets))
        {
            end
        } else {
            self.zero(cpu, (set + 1) * self.buckets)
        };
        end.wrapping_sub(at).wrapping_sub(self.buckets).min(self.indexed.count_ones())
    }

    #[inline(always)]
    pub fn size(&self, cpu: Cpu, set: u64) -> u64 {
        self.size_from(cpu, set, self.opening(cpu, set).0)
    }

    #[inline(always)]
    fn low_at(&self, member: u64) -> u64 {
        member.wrapping_mul(self.low_width.into())
    }

    #[inline(always)]
    pub fn select(&self, cpu: Cpu, set: u64, index: u64) -> Option<u64> {
        let (at, start) = self.opening(cpu, set);
        let low = Bits(&self.lows).narrow(self.low_at(start.wrapping_add(index)), self.low_width);
        let high = self.one(cpu, at, start, index)?.wrapping_sub(at).wrapping_sub(index + 1);
        (high < self.buckets && set < self.sets).then_some(high << self.low_width | low)
    }

    /// The place of `value` among the members of all sets.
    #[inline(always)]
    pub fn find(&self, cpu: Cpu, set: u64, value: u64) -> Option<u64> {
        let high = value >> self.low_width;
        let bucket = (set < self.sets && high < self.buckets).then(|| set * self.buckets + high)?;
        let at = self.zero(cpu, bucket);
        let mut size = u64::from(Bits(&self.upper).window(at.wrapping_add(1)).trailing_ones());
        if size >= Bits::WINDOW.into() {
            size = self
                .far_zero(bucket + 1)
                .wrapping_sub(at)
                .wrapping_sub(1)
                .min(self.indexed.count_ones());
        }
        let (first, low) = (at.wrapping_sub(bucket), value & mask(self.low_width));
        Some(first.wrapping_add(find_field(
            Bits(&self.lows),
            self.low_at(first),
            self.low_width,
            size,
            low,
        )?))
    }

    /// How many members of a set lie in buckets before that of `value`.
    #[inline(always)]
    pub fn step_before(&self, cpu: Cpu, set: u64, value: u64) -> u64 {
        let bucket =
            set.min(self.sets) * self.buckets + (value >> self.low_width).min(self.buckets);
        self.zero(cpu, bucket).wrapping_sub(bucket).wrapping_sub(self.start(cpu, set))
    }

    /// See [`SetList::decode`](super::SetList::decode).
    #[inline(always)]
    pub fn decode(&self, cpu: Cpu, set: u64, from: u64, out: &mut DecodeBuffer<'_>) -> u64 {
        let (at, start) = self.opening(cpu, set);
        let left = self.size_from(cpu, set, at).saturating_sub(from);
        if left == 0 {
            return 0;
        }
        let is_near = from == 0 && self.buckets <= FEW_BUCKETS;
        let one = if is_near { Some(at.wrapping_add(1)) } else { self.one(cpu, at, start, from) };
        let Some(one) = one else { return 0 };
        let zeros = one.wrapping_sub(at).wrapping_sub(from + 1);
        self.decode_at(cpu, one, zeros, start.wrapping_add(from), left, out);
        left
    }

    /// Decodes a step of the `left` members from number `member` on, whose ones follow bit `at`, in
    /// bucket `high`. Returns the bit after the last one that it took, or after all that it saw.
    #[inline(always)]
    fn decode_at(
        &self,
        cpu: Cpu,
        at: u64,
        high: u64,
        member: u64,
        left: u64,
        out: &mut DecodeBuffer<'_>,
    ) -> u64 {
        let [first, second] = Bits(&self.upper).words(at / 8);
        let highs = [first & u64::MAX << (at % 8), second];
        let ones = highs[0].count_ones() + second.count_ones();
        let len = left.min(ones.into()).min(EliasFano::MOST as u64);
        let (low_width, lows_at) = (self.low_width, self.low_at(member));
        let base = high.wrapping_sub(at % 8) << low_width;
        EliasFano { highs, lows_at, low_width, base, len: len as usize }.decode(
            cpu,
            Bits(&self.lows),
            out,
        );
        let taken = if len == 0 { 128 } else { select_in::<true, 2>(cpu, highs, len - 1) + 1 };
        (at & !7).wrapping_add(taken)
    }

    /// Appends some of `sets` as one code, and says how many. None if they are long, or have
    /// more than `most` members.
    #[inline(always)]
    pub fn append_sets(
        &self,
        cpu: Cpu,
        sets: Range<u64>,
        most: u64,
        out: &mut DecodedSets,
    ) -> Option<u64> {
        const BUCKETS_AT_ONCE: u64 = 1024;
        let count = (BUCKETS_AT_ONCE / self.buckets).min(sets.end - sets.start);
        let ((opening, start), end) =
            (self.opening(cpu, sets.start), self.opening(cpu, sets.start + count));
        let (all, before) = (end.1.wrapping_sub(start), out.members.len());
        if self.buckets > FEW_BUCKETS || all > most || self.low_width > Bits::WINDOW - 10 {
            return None;
        }
        DecodeBuffer::extend(
            &mut out.members,
            all as usize,
            #[inline(always)]
            |out| {
                let mut passed = 0;
                while passed < all + BUCKETS_AT_ONCE
                    && let done = out.len() as u64
                    && done < all
                {
                    let (at, member) = (opening.wrapping_add(passed + 1), start.wrapping_add(done));
                    let next = self.decode_at(cpu, at, passed - done, member, all - done, out);
                    passed += next.wrapping_sub(at);
                }
            },
        );
        // Each value still counts the buckets of the sets before its own.
        let (reciprocal, row) =
            ((1u64 << 32).div_ceil(self.buckets), self.buckets << self.low_width);
        let (known, mut filled, mut last) = (out.ends.len(), 0, u64::MAX);
        out.ends.resize(known + count as usize, (0, 0));
        let ends = &mut out.ends[known..];
        for (value, end) in out.members[before..].iter_mut().zip(before + 1..) {
            let set = ((*value >> self.low_width).wrapping_mul(reciprocal) >> 32).min(count - 1);
            *value = value.wrapping_sub(set * row);
            filled += usize::from(std::mem::replace(&mut last, set) != set);
            ends[filled.min(ends.len()) - 1] = (sets.start + set, end);
        }
        out.ends.truncate(known + filled);
        Some(count)
    }

    /// The bits that the upper bits, their samples and the lows take at a width, roughly.
    fn cost(sets: u64, members: u64, universe: u64, low_width: u32) -> f64 {
        /// With its share of a sample.
        const BITS_A_BUCKET: f64 = 1.4;
        let buckets = universe.div_ceil(1 << low_width) as f64;
        members as f64 * f64::from(low_width + 1) + sets as f64 * buckets * BITS_A_BUCKET
    }

    /// The best width of the lows, and the bits that it leads to.
    pub fn plan(sets: u64, members: u64, universe: u64) -> (u32, f64) {
        let costs =
            (0..=Bits::WINDOW).map(|width| (width, Self::cost(sets, members, universe, width)));
        costs.reduce(|best, other| if other.1 < best.1 { other } else { best }).unwrap_or_default()
    }

    /// Writes the pairs that `feed` gives in order.
    pub fn write(
        out: &mut SectionWriter<'_>,
        [sets, universe]: [u64; 2],
        low_width: u32,
        options: &BuildOptions,
        feed: impl FnOnce(&mut dyn FnMut(u64, u64)),
    ) -> Result<()> {
        let buckets = universe.div_ceil(1 << low_width).max(1);
        let (mut upper, mut lows) = (BitWriter::new(options), BitWriter::new(options));
        let (mut zeros, mut opened) = (SamplesWriter::<RATE, 2>::new(options), 0);
        let mut ones = (buckets > SHORT_ROW).then(|| SamplesWriter::<64, 3>::new(options));
        let mut open_up_to = |bucket: u64, upper: &mut BitWriter| {
            while opened <= bucket {
                zeros.push(upper.len());
                upper.push(0, 1);
                opened += 1;
            }
        };
        feed(&mut |set, value| {
            open_up_to(set * buckets + (value >> low_width), &mut upper);
            ones.iter_mut().for_each(|ones| ones.push(upper.len()));
            upper.push(1, 1);
            lows.push(value, low_width);
        });
        open_up_to(sets * buckets, &mut upper);
        let (len, upper) = (upper.len(), upper.finish()?.into_bytes()?);
        out.tape("lows", CODEC, &[buckets, low_width.into()], &lows.finish()?)?;
        let plain = options.clone().layout(Layout::Auto);
        out.nested("upper", |out| BitVector::write(out, Bits(&upper), len, true, &plain))?;
        zeros.write(out, "zeros")?;
        ones.map_or(Ok(()), |ones| ones.write(out, "ones"))
    }
}
