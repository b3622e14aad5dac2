//! Finds a set in its block, and hands it to the block's codec.

use bytes::Bytes;

use super::directory::{BlockCodec, BlockRow};
use super::edits::{Edited, MOST_MEMBERS_A_BIT};
use super::fixed::Fixed;
use super::list::{Heads, List};
use super::runs::Runs;
use super::split;
use super::stored_set::StoredSet;
use super::totals::{BLOCK_SETS, Totals};
use super::union::Union;
use crate::bits::{Bits, Cpu, DecodeBuffer, Packed, mask, prefetch, width_of};
use crate::error::Result;
use crate::section::{Codec, Sections};

pub(super) const DIRECTORY: Codec = "block-entries";
pub(super) const BLOCKS: Codec = "blocks";
/// Some blocks are in `runs` or `edits`, which the early 0.1.0 would misread.
pub(super) const BLOCKS_2: Codec = "blocks-2";

const CACHED_BYTES: usize = 2 << 20;

/// A set's place in its block.
#[derive(Clone, Copy)]
pub(in crate::set_list) struct Slot {
    pub(super) row: BlockRow,
    pub(super) set: u64,
    /// How many members the block has before this set.
    pub(super) start: u64,
    pub len: u64,
}

#[derive(Clone)]
pub(in crate::set_list) struct Blocks {
    pub(super) directory: Bytes,
    pub(super) data: Bytes,
    /// How many members come before each block.
    starts: Packed,
    /// The width of a whole value.
    width: u32,
    /// The bytes and the bits of a base.
    base_size: u64,
    base_mask: u64,
    /// No set is larger: it caps what damaged bytes can claim.
    pub(super) longest: u64,
    /// Whether the blocks outgrow the nearer caches, so that a prefetch pays.
    pub(super) is_large: bool,
    /// A value times this is its share of the universe, out of 2^64.
    scale: u64,
}

impl Blocks {
    pub fn open(sections: &Sections, sets: u64, members: u64, universe: u128) -> Result<Self> {
        let directory = sections.get("dir", &[DIRECTORY])?;
        let data = sections.get("data", &[BLOCKS, BLOCKS_2])?;
        let [longest, ..] = data.params;
        let size = sets.div_ceil(BLOCK_SETS) * BlockRow::SIZE;
        directory.ensure(directory.bytes.len() as u64 == size, "it does not match the sets")?;
        // Beside edits, only a set's first member can take no bits.
        let room =
            data.bytes.len() as u64 * 8 * if data.codec == BLOCKS { 1 } else { MOST_MEMBERS_A_BIT };
        data.ensure(longest <= room && members <= room + sets, "it is too short for its members")?;
        let starts = Packed::open(sections, "starts")?;
        let (directory, data) = (directory.bytes, data.bytes);
        let (width, scale) =
            (value_width(universe), (u128::from(u64::MAX) / universe.max(1)) as u64);
        let (base_size, base_mask) = (width.div_ceil(8).into(), mask(width));
        let is_large = data.len() > CACHED_BYTES;
        Ok(Self { directory, data, starts, width, base_size, base_mask, longest, is_large, scale })
    }

    #[inline(always)]
    pub fn bits(&self) -> Bits<'_> {
        Bits(&self.data)
    }

    #[inline(always)]
    pub(super) fn row(&self, set: u64) -> Option<BlockRow> {
        let (rows, _) = self.directory.as_chunks::<{ BlockRow::SIZE as usize }>();
        let row = u128::from_le_bytes(*rows.get(usize::try_from(set / BLOCK_SETS).ok()?)?);
        Some(BlockRow::from_words([row as u64, (row >> 64) as u64]))
    }

    /// How many members and bytes come before the block of `set`, if there is one. It reads no data.
    #[cfg(feature = "remote")]
    pub fn before_block(&self, set: u64) -> Option<[u64; 2]> {
        Some([self.starts.get(set / BLOCK_SETS), self.row(set)?.at])
    }

    /// The row, the bytes and the sizes of the block that starts at `set`, unless it is the last.
    #[cfg(feature = "remote")]
    pub(super) fn block(&self, set: u64) -> Option<(BlockRow, &[u8], [u64; BLOCK_SETS as usize])> {
        let (row, next) = (self.row(set)?, self.row(set + BLOCK_SETS)?);
        let size = |at| self.slot(Cpu::PORTABLE, set + at as u64).map_or(0, |slot| slot.len);
        let bytes = self.data.get(row.at.try_into().ok()?..next.at.try_into().ok()?)?;
        Some((row, bytes, std::array::from_fn(size)))
    }

    /// Finds a set. Those past the last are empty, or absent.
    #[inline(always)]
    pub fn slot(&self, cpu: Cpu, set: u64) -> Option<Slot> {
        let (row, number) = (self.row(set)?, (set % BLOCK_SETS) as u32);
        let (start, len) = row.sizes.get(cpu, self.bits(), row.at, number);
        Some(Slot { row, set, start, len: len.min(self.longest) })
    }

    /// How many members all the sets before `set` have.
    #[inline(always)]
    pub fn start(&self, cpu: Cpu, set: u64) -> Option<u64> {
        Some(self.members_before(self.slot(cpu, set)?))
    }

    #[inline(always)]
    pub fn members_before(&self, slot: Slot) -> u64 {
        slot.start.wrapping_add(self.starts.get(slot.set / BLOCK_SETS))
    }

    #[inline(always)]
    pub fn select(&self, cpu: Cpu, set: u64, index: u64) -> Option<u64> {
        self.prefetch_set(cpu, set);
        let slot = self.slot(cpu, set).filter(|slot| index < slot.len)?;
        Some(self.locate(cpu, slot).get(cpu, self.bits(), index))
    }

    /// The rank of `value`, which must lie in the universe.
    #[inline(always)]
    pub fn rank(&self, cpu: Cpu, set: u64, value: u64) -> Option<u64> {
        self.prefetch_set(cpu, set);
        let slot = self.slot(cpu, set).filter(|slot| slot.len > 0)?;
        self.locate(cpu, slot).find(cpu, self.bits(), slot.len, value, self.fraction(value))
    }

    /// See [`SetList::decode`](crate::SetList::decode).
    #[inline(always)]
    pub fn decode(&self, cpu: Cpu, set: u64, from: u64, out: &mut DecodeBuffer<'_>) -> u64 {
        if from == 0 {
            self.prefetch_set(cpu, set);
        }
        let Some(slot) = self.slot(cpu, set).filter(|slot| from < slot.len) else { return 0 };
        self.locate(cpu, slot).decode(cpu, self.bits(), from, slot.len - from, out);
        slot.len - from
    }

    /// See [`StoredSet::step_before`].
    #[inline(always)]
    pub fn step_before(&self, cpu: Cpu, set: u64, value: u64) -> u64 {
        self.slot(cpu, set).map_or(
            0,
            #[inline(always)]
            |slot| self.locate(cpu, slot).step_before(self.bits(), slot.len, value),
        )
    }

    /// How far along its set `value` would lie if the members were spread evenly, out of 2^32.
    #[inline(always)]
    pub(super) fn fraction(&self, value: u64) -> u64 {
        value.wrapping_mul(self.scale) >> 32
    }

    /// Guesses where a set lies from the high bits of the sizes, and starts loading it. That
    /// overlaps its cache miss with the one for the front of its block, which says where it is.
    #[inline(always)]
    pub(super) fn prefetch_set(&self, cpu: Cpu, set: u64) {
        if !self.is_large {
            return;
        }
        let (Some(row), Some(next)) = (self.row(set), self.row(set.wrapping_add(BLOCK_SETS)))
        else {
            return;
        };
        let highs = row.sizes.highs;
        let share = (cpu.select(highs, (set % BLOCK_SETS) as u32) << 16) / (highs | 2).ilog2();
        let guess = row.at + (next.at.wrapping_sub(row.at).wrapping_mul(share.into()) >> 16);
        prefetch(&self.data, row.at + 64);
        prefetch(&self.data, guess.wrapping_sub(40));
        prefetch(&self.data, guess + 24);
    }

    #[inline(always)]
    pub(super) fn locate(&self, cpu: Cpu, Slot { row, set, start, len }: Slot) -> StoredSet {
        let (bits, width, params) = (self.bits(), self.width, row.params);
        let at = row.at + row.sizes.lows_size();
        let (base, base_size) = (|at| bits.load(at) & self.base_mask, self.base_size);
        match row.codec {
            BlockCodec::Fixed => {
                StoredSet::Fixed(Fixed::new(at + base_size, params, base(at), start))
            }
            BlockCodec::Split => StoredSet::Split(split::set(
                bits,
                at + base_size,
                params,
                base(at),
                width,
                start,
                len,
            )),
            BlockCodec::Runs => {
                StoredSet::Runs(Runs::new(bits, at, params, base_size, base), start)
            }
            BlockCodec::Edits => {
                StoredSet::Edited(Edited { sizes: row.sizes, at: row.at, mark_width: params, set })
            }
            BlockCodec::Lists | BlockCodec::Shared => {
                let spans = Totals { highs: bits.load(at), low_width: params & 63 };
                let (offset, size) = spans.get(cpu, bits, at + 8, (set % BLOCK_SETS) as u32);
                let at = at + 8 + spans.lows_size();
                let lone_width = (params >> 6) + 1;
                if row.codec == BlockCodec::Lists {
                    let heads = Heads { base: base(at), lone_width, width };
                    let at = offset.wrapping_add(at + base_size);
                    return StoredSet::List(List { at, size, len, heads });
                }
                let union = Union::new(bits, at, width);
                let heads = Heads { base: 0, lone_width, width: width_of(union.len()) };
                let at = offset.wrapping_add(union.end());
                StoredSet::Shared(List { at, size, len, heads }, union)
            }
        }
    }
}

/// The bits that any value of a universe fits in.
pub(in crate::set_list) fn value_width(universe: u128) -> u32 {
    width_of(universe.saturating_sub(1) as u64)
}
