//! Blocks of 63 bits, each as its class and its number in that class: the paper's Lemma 4.1.
//!
//! Numbers take only the bits that their class needs. A group of 32 blocks records where its
//! numbers start. Counts and positions here are from the start of a group.

use bytes::Bytes;

use super::subset::{BLOCK_BITS, Subset};
use super::{BitWriter, Bits, Cpu, Packed, PackedWriter, mask};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::{Codec, Section, SectionWriter, Sections};

pub(super) const CODEC: Codec = "rrr";
const NUMBERS: Codec = "rrr-numbers";

const BLOCKS: u64 = 32;
const CLASS_BITS: u32 = 6;
pub(super) const GROUP_BITS: u64 = BLOCKS * BLOCK_BITS;

#[derive(Clone)]
pub(super) struct Rrr {
    classes: Bytes,
    numbers: Bytes,
    starts: Packed,
}

/// A block, with what precedes it in its group.
struct RrrBlock {
    block: u64,
    ones: u64,
    number_at: u64,
}

impl Rrr {
    pub fn open(sections: &Sections, classes: Section<'_>, len: u64) -> Result<Self> {
        let fits = Bits(&classes.bytes).holds(len.div_ceil(BLOCK_BITS), CLASS_BITS.into());
        classes.ensure(fits, "it is too short for its blocks")?;
        let numbers = sections.get("nums", &[NUMBERS])?.bytes;
        Ok(Self { classes: classes.bytes, numbers, starts: Packed::open(sections, "starts")? })
    }

    #[inline(always)]
    fn class(&self, block: u64) -> u64 {
        Bits(&self.classes).narrow(block * u64::from(CLASS_BITS), CLASS_BITS)
    }

    /// Passes blocks of `group` while `passes` holds for the blocks and the ones that it would
    /// leave behind: four at a time, and then singly.
    #[inline(always)]
    fn walk(&self, group: u64, passes: impl Fn(u64, u64) -> bool) -> RrrBlock {
        let first = group * BLOCKS;
        let mut reached = RrrBlock { block: first, ones: 0, number_at: self.starts.get(group) };
        for stride in [4, 1] {
            while reached.block + stride < first + BLOCKS {
                let window = Bits(&self.classes).window(reached.block * u64::from(CLASS_BITS));
                let classes = (0..stride).map(|index| window >> (index as u32 * CLASS_BITS) & 63);
                let ones = reached.ones + classes.clone().sum::<u64>();
                if !passes(reached.block + stride - first, ones) {
                    break;
                }
                let widths: u32 = classes.map(Subset::width).sum();
                let number_at = reached.number_at.wrapping_add(widths.into());
                reached = RrrBlock { block: reached.block + stride, ones, number_at };
            }
        }
        reached
    }

    #[inline(always)]
    fn subset(&self, block: u64, number_at: u64) -> Subset {
        let class = self.class(block);
        Subset { class, number: Bits(&self.numbers).field(number_at, Subset::width(class)) }
    }

    /// The ones before `block` in its group, and its bits.
    #[inline(always)]
    pub fn block(&self, block: u64) -> (u64, u64) {
        let reached = self.walk(block / BLOCKS, |blocks, _| blocks <= block % BLOCKS);
        (reached.ones, self.subset(block, reached.number_at).word())
    }

    /// The ones before `at` in its group, and the bit there.
    #[inline(always)]
    pub fn rank(&self, at: u64) -> (u64, bool) {
        let ((ones, word), bit) = (self.block(at / BLOCK_BITS), at % BLOCK_BITS);
        (ones + u64::from((word & ((1 << bit) - 1)).count_ones()), word >> bit & 1 == 1)
    }

    #[inline(always)]
    pub fn select<const BIT: bool>(&self, cpu: Cpu, group: u64, rank: u64) -> u64 {
        let like = |blocks: u64, ones: u64| if BIT { ones } else { blocks * BLOCK_BITS - ones };
        let reached = self.walk(group, |blocks, ones| like(blocks, ones) <= rank);
        let (word, blocks) =
            (self.subset(reached.block, reached.number_at).word(), reached.block % BLOCKS);
        let rank = rank - like(blocks, reached.ones);
        blocks * BLOCK_BITS + u64::from(cpu.select(if BIT { word } else { !word }, rank as u32))
    }

    /// The ones in a group, if each of its numbers is that of a word.
    pub fn verify(&self, group: u64) -> Option<u64> {
        let mut number_at = self.starts.get(group);
        (group * BLOCKS..(group + 1) * BLOCKS).try_fold(0, |ones, block| {
            let stored = self.subset(block, number_at);
            let again = Subset::of(stored.word() & mask(BLOCK_BITS as u32));
            number_at = number_at.wrapping_add(Subset::width(stored.class).into());
            ((again.class, again.number) == (stored.class, stored.number))
                .then_some(ones + stored.class)
        })
    }

    /// Writes the bits, and tells `each_group` how many ones each group has.
    pub fn write(
        out: &mut SectionWriter<'_>,
        bits: Bits<'_>,
        len: u64,
        options: &BuildOptions,
        mut each_group: impl FnMut(u64),
    ) -> Result<()> {
        let (mut classes, mut numbers) = (BitWriter::new(options), BitWriter::new(options));
        let mut starts = PackedWriter::new(options);
        for group in 0..len.div_ceil(GROUP_BITS) {
            starts.push(numbers.len());
            each_group((group * BLOCKS..(group + 1) * BLOCKS).fold(0, |ones, block| {
                let subset = Subset::of(bits.field(block * BLOCK_BITS, BLOCK_BITS as u32));
                classes.push(subset.class, CLASS_BITS);
                numbers.push(subset.number, Subset::width(subset.class));
                ones + subset.class
            }));
        }
        out.tape("bits", CODEC, &[len], &classes.finish()?)?;
        out.tape("nums", NUMBERS, &[], &numbers.finish()?)?;
        starts.write(out, "starts")
    }
}
