//! A bit vector with rank and select of both bits: the paper's fully indexable dictionary.
//!
//! It counts the ones before each group of blocks. A select finds its group through a [`Locator`]
//! over those counts, and the blocks, plain or compressed, do the rest.

use std::fmt;
use std::ops::Range;

use super::plain::{self, Plain};
use super::rrr::{self, Rrr};
use super::subset::BLOCK_BITS;
use super::{Bits, Locator, Packed, PackedWriter, bound_bits, dispatch, mask};
use crate::error::Result;
use crate::kind::Kind;
use crate::options::{BuildOptions, CancelFlag, Layout};
use crate::section::{Check, SectionWriter, Sections, View, ensure};
use crate::spill::Spool;

/// A list of bits that counts and finds its ones and its zeros.
///
/// The layouts `auto` and `fast` store the bits as they are, beside a small index. `compact`
/// compresses them (RRR) to near B(ones, len). The work of a query has a fixed limit, however long
/// the runs of either bit.
///
/// ```
/// let bits = tersedb::BitVectorBuilder::from_iter([true, false, false, true]).build()?;
/// assert_eq!((bits.rank1(3), bits.rank0(3)), (1, 2));
/// assert_eq!((bits.select1(1), bits.select0(2)), (Some(3), None));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct BitVector {
    blocks: VectorBlocks,
    len: u64,
    ones: u64,
    group_bits: u64,
    /// The ones before each group, and then all of them.
    before: Packed,
    /// For zeros and for ones.
    locators: [Locator; 2],
}

#[derive(Clone)]
enum VectorBlocks {
    Plain(Plain),
    Rrr(Rrr),
}

impl BitVector {
    /// The number of bits.
    #[inline]
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there are no bits.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The number of ones.
    #[inline]
    pub fn count_ones(&self) -> u64 {
        self.ones
    }

    /// The number of zeros.
    #[inline]
    pub fn count_zeros(&self) -> u64 {
        self.len - self.ones
    }

    /// The bit at `position`.
    #[inline]
    pub fn get(&self, position: u64) -> Option<bool> {
        (position < self.len).then(|| self.run(position).0 & 1 == 1)
    }

    /// The number of ones before `position`. Past the end, that is all of them.
    #[inline]
    pub fn rank1(&self, position: u64) -> u64 {
        self.rank_and_bit(position).0
    }

    /// The number of zeros before `position`. Past the end, that is all of them.
    #[inline]
    pub fn rank0(&self, position: u64) -> u64 {
        position.min(self.len).saturating_sub(self.rank1(position))
    }

    /// The position of the one that has `rank` ones before it.
    #[inline]
    pub fn select1(&self, rank: u64) -> Option<u64> {
        (rank < self.ones).then(|| self.select::<true>(rank))
    }

    /// The position of the zero that has `rank` zeros before it.
    #[inline]
    pub fn select0(&self, rank: u64) -> Option<u64> {
        (rank < self.count_zeros()).then(|| self.select::<false>(rank))
    }

    /// B(ones, len): the fewest bits that can tell apart all vectors with these counts.
    pub fn bound_bits(&self) -> f64 {
        bound_bits(self.ones, self.len.into())
    }

    /// The number of ones in a range. A short one needs no ranks.
    #[inline]
    pub(crate) fn count_ones_in(&self, Range { start, end }: Range<u64>) -> u64 {
        match (self.run(start), end.saturating_sub(start)) {
            ((bits, count), len) if len <= count => (bits & mask(len as u32)).count_ones().into(),
            _ => self.rank1(end).saturating_sub(self.rank1(start)),
        }
    }

    /// The ones before `position`, and whether there is one at it.
    pub(crate) fn rank_and_bit(&self, position: u64) -> (u64, bool) {
        if position >= self.len {
            return (self.ones, false);
        }
        let (group, (ones, bit)) = match &self.blocks {
            VectorBlocks::Plain(plain) => dispatch(
                #[inline(always)]
                |_| (position / plain::GROUP_BITS, plain.rank(position)),
            ),
            VectorBlocks::Rrr(rrr) => dispatch(
                #[inline(always)]
                |_| (position / rrr::GROUP_BITS, rrr.rank(position)),
            ),
        };
        (self.before.get(group).wrapping_add(ones).min(self.ones), bit)
    }

    /// Replaces each position by the number of ones up to it, and at it.
    pub(crate) fn count_up_to_all(&self, positions: &mut [u64]) {
        let VectorBlocks::Plain(plain) = &self.blocks else {
            return positions.iter_mut().for_each(|at| *at = self.rank1(at.saturating_add(1)));
        };
        dispatch(
            #[inline(always)]
            |_| {
                for at in positions {
                    let (ones, bit) = plain.rank(*at);
                    *at = self
                        .before
                        .get(*at / plain::GROUP_BITS)
                        .wrapping_add(ones + u64::from(bit));
                }
            },
        )
    }

    /// The bits from `position` to the end of its word or block, and how many they are.
    #[inline]
    pub(crate) fn run(&self, position: u64) -> (u64, u64) {
        let (word, bits, skipped) = match &self.blocks {
            VectorBlocks::Plain(plain) => (plain.word(position / 64), 64, position % 64),
            VectorBlocks::Rrr(rrr) => {
                (decode(rrr, position / BLOCK_BITS), BLOCK_BITS, position % BLOCK_BITS)
            }
        };
        (word >> skipped, bits - skipped)
    }

    #[inline(never)]
    pub(super) fn select<const BIT: bool>(&self, rank: u64) -> u64 {
        let VectorBlocks::Plain(plain) = &self.blocks else {
            return self.select_compressed::<BIT>(rank);
        };
        dispatch(
            #[inline(always)]
            |cpu| {
                let (group, rank) = self.locate(BIT, plain::GROUP_BITS, rank);
                group * plain::GROUP_BITS + plain.select::<BIT>(cpu, group, rank)
            },
        )
    }

    #[inline(never)]
    fn select_compressed<const BIT: bool>(&self, rank: u64) -> u64 {
        let VectorBlocks::Rrr(rrr) = &self.blocks else { return 0 };
        dispatch(
            #[inline(always)]
            |cpu| {
                let (group, rank) = self.locate(BIT, rrr::GROUP_BITS, rank);
                group * rrr::GROUP_BITS + rrr.select::<BIT>(cpu, group, rank)
            },
        )
    }

    /// The group of the `bit` that has this `rank`, and its rank in there.
    #[inline(always)]
    fn locate(&self, bit: bool, group_bits: u64, rank: u64) -> (u64, u64) {
        let before = move |group| count_before(&self.before, group_bits, bit, group);
        let group = self.locators[usize::from(bit)].count_up_to(rank, before).saturating_sub(1);
        (group, rank.wrapping_sub(before(group)))
    }

    /// Writes `len` bits that only zeros follow, with an index to select ones and perhaps zeros.
    pub(crate) fn write(
        out: &mut SectionWriter<'_>,
        bits: Bits<'_>,
        len: u64,
        selects_zeros: bool,
        options: &BuildOptions,
    ) -> Result<()> {
        let compressed = options.layout == Layout::Compact;
        let group_bits = if compressed { rrr::GROUP_BITS } else { plain::GROUP_BITS };
        let (mut before, mut total) = (PackedWriter::new(options), 0);
        let (mut zeros, mut ones) = (Spool::new(options), Spool::new(options));
        let each_group = |count| {
            before.push(total);
            zeros.push(ones.len() * group_bits - total);
            ones.push(total);
            total += count;
        };
        if compressed {
            Rrr::write(out, bits, len, options, each_group)?;
        } else {
            Plain::write(out, bits, len, options, each_group)?;
        }
        before.push(total);
        before.write(out, "ranks")?;
        if selects_zeros {
            Locator::write(out, LOCATORS[0], &zeros.finish()?, options)?;
        }
        Locator::write(out, LOCATORS[1], &ones.finish()?, options)
    }
}

const LOCATORS: [&str; 2] = ["zeros", "ones"];

fn decode(rrr: &Rrr, block: u64) -> u64 {
    dispatch(
        #[inline(always)]
        |_| rrr.block(block).1,
    )
}

#[inline(always)]
fn count_before(ones: &Packed, group_bits: u64, bit: bool, group: u64) -> u64 {
    let ones = ones.get(group);
    if bit { ones } else { group.wrapping_mul(group_bits).wrapping_sub(ones) }
}

impl View for BitVector {
    const KIND: Kind = Kind::BitVector;

    fn open(sections: &Sections) -> Result<Self> {
        let bits = sections.get("bits", &[plain::CODEC, rrr::CODEC])?;
        let (len, before) = (bits.params[0], Packed::open(sections, "ranks")?);
        let compressed = bits.codec == rrr::CODEC;
        let group_bits = if compressed { rrr::GROUP_BITS } else { plain::GROUP_BITS };
        let groups = len.div_ceil(group_bits);
        let ones = before.get(groups);
        bits.ensure(before.len() == groups + 1 && ones <= len, "its ranks do not fit it")?;
        let blocks = if compressed {
            VectorBlocks::Rrr(Rrr::open(sections, bits, len)?)
        } else {
            VectorBlocks::Plain(Plain::open(sections, bits, len)?)
        };
        let locator = |bit: bool| {
            let key = |group| count_before(&before, group_bits, bit, group);
            Locator::open(sections, LOCATORS[usize::from(bit)], groups, key)
        };
        let locators = [locator(false)?, locator(true)?];
        Ok(Self { blocks, len, ones, group_bits, before, locators })
    }

    fn verify(&self, cancel: &CancelFlag) -> Check {
        let mut total = 0;
        for group in cancel.until_set(0..self.len.div_ceil(self.group_bits)) {
            ensure(self.before.get(group) == total, "a rank disagrees with the bits")?;
            let ones = match &self.blocks {
                VectorBlocks::Plain(plain) => plain.verify(group),
                VectorBlocks::Rrr(rrr) => rrr.verify(group),
            };
            total += ones.ok_or("a block disagrees with its count")?;
        }
        ensure(total == self.ones, "a rank disagrees with the bits")?;
        let (ones, bit) = self.rank_and_bit(self.len.saturating_sub(1));
        ensure(ones + u64::from(bit) == self.ones, "there are ones after the end")?;
        [false, true].into_iter().try_for_each(|bit| {
            let key = |group| count_before(&self.before, self.group_bits, bit, group);
            self.locators[usize::from(bit)].verify(key, cancel)
        })
    }
}

impl fmt::Debug for BitVector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BitVector").field("len", &self.len).field("ones", &self.ones).finish()
    }
}
