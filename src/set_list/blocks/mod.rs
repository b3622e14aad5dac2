//! Sets in blocks of 32, each block in the codec that suits it.
//!
//! A query reads the block's `Entry`, then the block's `offsets`, which give the set's size, and
//! then the set itself. The codecs are `fixed`, `split`, `lists` (each set a `list` of `chunk`s)
//! and `shared` (the same, over ranks in the block's `union`). `plan` picks one, and `writer`
//! encodes many blocks at once.

mod batch;
mod chunk;
mod fixed;
mod list;
mod offsets;
mod plan;
mod split;
mod stored_set;
mod union;
mod writer;

use bytes::Bytes;
pub(super) use chunk::{CHUNK_LEN, Decoded};
pub(super) use writer::BlocksWriter;

use self::fixed::Fixed;
use self::list::{Heads, List};
use self::offsets::Offsets;
use self::stored_set::StoredSet;
use self::union::Union;
use super::value_width;
use crate::bits::{Bits, Cpu, Packed, mask, prefetch, width_of};
use crate::error::Result;
use crate::section::{Codec, Sections};

pub(super) const BLOCK_SETS: u64 = 32;
const DIRECTORY: Codec = "block-entries";
const BLOCKS: Codec = "blocks";

#[derive(Clone, Copy, PartialEq, Eq)]
enum BlockCodec {
    Fixed,
    Split,
    Lists,
    Shared,
}

/// A block's row in the directory: two words.
///
/// ```text
/// | highs of the sizes: 64 | offset: 44 | low width of the sizes: 6 | codec: 2 | params: 12 |
/// ```
#[derive(Clone, Copy)]
struct Entry {
    sizes: Offsets,
    /// The byte where the block starts, with the low parts of its sizes.
    at: u64,
    codec: BlockCodec,
    params: u32,
}

impl Entry {
    const SIZE: u64 = 16;
    const OFFSET_WIDTH: u32 = 44;

    #[inline(always)]
    fn from_words([highs, rest]: [u64; 2]) -> Self {
        let codec = match rest >> 50 & 3 {
            0 => BlockCodec::Fixed,
            1 => BlockCodec::Split,
            2 => BlockCodec::Lists,
            _ => BlockCodec::Shared,
        };
        let sizes = Offsets { highs, low_width: (rest >> Self::OFFSET_WIDTH) as u32 & 63 };
        Self { sizes, at: rest & mask(Self::OFFSET_WIDTH), codec, params: (rest >> 52) as u32 }
    }

    fn to_words(self) -> [u64; 2] {
        let fields = self.sizes.low_width | (self.codec as u32) << 6 | self.params << 8;
        [self.sizes.highs, self.at | u64::from(fields) << Self::OFFSET_WIDTH]
    }
}

/// A set's place in its block.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    entry: Entry,
    number: u32,
    /// How many members the block has before this set.
    start: u64,
    pub len: u64,
}

#[derive(Clone)]
pub(super) struct Blocks {
    directory: Bytes,
    data: Bytes,
    /// How many members come before each block.
    starts: Packed,
    /// The width of a whole value.
    width: u32,
    /// The bytes and the bits of a base.
    base_size: u64,
    base_mask: u64,
    /// No set is larger: it caps what damaged bytes can claim.
    longest: u64,
    /// A value times this is its share of the universe, out of 2^64.
    scale: u64,
}

impl Blocks {
    pub fn open(sections: &Sections, sets: u64, members: u64, universe: u128) -> Result<Self> {
        let directory = sections.get("dir", &[DIRECTORY])?;
        let data = sections.get("data", &[BLOCKS])?;
        let [longest, ..] = data.params;
        let size = sets.div_ceil(BLOCK_SETS) * Entry::SIZE;
        directory.ensure(directory.bytes.len() as u64 == size, "it does not match the sets")?;
        // Only a set's first member can take no bits.
        let room = data.bytes.len() as u64 * 8;
        data.ensure(longest <= room && members <= room + sets, "it is too short for its members")?;
        let starts = Packed::open(sections, "starts")?;
        let (directory, data) = (directory.bytes, data.bytes);
        let (width, scale) =
            (value_width(universe), (u128::from(u64::MAX) / universe.max(1)) as u64);
        let (base_size, base_mask) = (width.div_ceil(8).into(), mask(width));
        Ok(Self { directory, data, starts, width, base_size, base_mask, longest, scale })
    }

    #[inline(always)]
    pub fn bits(&self) -> Bits<'_> {
        Bits(&self.data)
    }

    #[inline(always)]
    fn entry(&self, set: u64) -> Option<Entry> {
        let (rows, _) = self.directory.as_chunks::<{ Entry::SIZE as usize }>();
        let row = u128::from_le_bytes(*rows.get(usize::try_from(set / BLOCK_SETS).ok()?)?);
        Some(Entry::from_words([row as u64, (row >> 64) as u64]))
    }

    /// Finds a set. Those past the last are empty, or absent.
    #[inline(always)]
    pub fn slot(&self, cpu: Cpu, set: u64) -> Option<Slot> {
        let (entry, number) = (self.entry(set)?, (set % BLOCK_SETS) as u32);
        let (start, len) = entry.sizes.get(cpu, self.bits(), entry.at, number);
        Some(Slot { entry, number, start, len: len.min(self.longest) })
    }

    /// How many members all the sets before `set` have.
    #[inline(always)]
    pub fn start(&self, cpu: Cpu, set: u64) -> Option<u64> {
        Some(self.slot(cpu, set)?.start.wrapping_add(self.starts.get(set / BLOCK_SETS)))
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

    /// Decodes the chunk that starts at index `from`, and returns the set's size from there on.
    #[inline(always)]
    pub fn decode(&self, cpu: Cpu, set: u64, from: u64, out: &mut Decoded) -> u64 {
        if from == 0 {
            self.prefetch_set(cpu, set);
        }
        let Some(slot) = self.slot(cpu, set).filter(|slot| from < slot.len) else { return 0 };
        let count = (slot.len - from).min(CHUNK_LEN) as usize;
        self.locate(cpu, slot).decode(cpu, self.bits(), from, count, out);
        slot.len - from
    }

    /// How far along its set `value` would lie if the members were spread evenly, out of 2^32.
    #[inline(always)]
    fn fraction(&self, value: u64) -> u64 {
        value.wrapping_mul(self.scale) >> 32
    }

    /// Guesses where a set lies from the high bits of the sizes, and starts loading it. That
    /// overlaps its cache miss with the one for the front of its block, which says where it is.
    #[inline(always)]
    fn prefetch_set(&self, cpu: Cpu, set: u64) {
        let (Some(entry), Some(next)) = (self.entry(set), self.entry(set.wrapping_add(BLOCK_SETS)))
        else {
            return;
        };
        let highs = entry.sizes.highs;
        let share = (cpu.select(highs, (set % BLOCK_SETS) as u32) << 16) / (highs | 2).ilog2();
        let guess = entry.at + (next.at.wrapping_sub(entry.at).wrapping_mul(share.into()) >> 16);
        prefetch(&self.data, entry.at + 64);
        prefetch(&self.data, guess.wrapping_sub(40));
        prefetch(&self.data, guess + 24);
    }

    #[inline(always)]
    fn locate(&self, cpu: Cpu, Slot { entry, number, start, len }: Slot) -> StoredSet {
        let (bits, width, params) = (self.bits(), self.width, entry.params);
        let at = entry.at + entry.sizes.lows_size();
        let (base, base_size) = (|at| bits.load(at) & self.base_mask, self.base_size);
        match entry.codec {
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
            BlockCodec::Lists | BlockCodec::Shared => {
                let spans = Offsets { highs: bits.load(at), low_width: params & 63 };
                let (offset, size) = spans.get(cpu, bits, at + 8, number);
                let at = at + 8 + spans.lows_size();
                let lone_width = (params >> 6) + 1;
                if entry.codec == BlockCodec::Lists {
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
