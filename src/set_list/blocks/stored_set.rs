//! One set, in whichever codec its block has.

use super::chunk::CHUNK_LEN;
use super::edits::Edited;
use super::fixed::Fixed;
use super::list::List;
use super::runs::Runs;
use super::union::Union;
use crate::bits::{Bits, Cpu, DecodeBuffer, TwoWidths};

#[derive(Clone, Copy)]
pub(super) enum StoredSet {
    Fixed(Fixed),
    Split(TwoWidths),
    List(List),
    Shared(List, Union),
    /// With the place of its first member in the block.
    Runs(Runs, u64),
    Edited(Edited),
}

impl StoredSet {
    #[inline(always)]
    pub fn get(self, cpu: Cpu, bits: Bits<'_>, index: u64) -> u64 {
        match self {
            Self::Fixed(fixed) => fixed.get(bits, index),
            Self::Split(split) => split.get(bits, index),
            Self::List(list) => list.get(cpu, bits, index),
            Self::Shared(ranks, union) => union.get(bits, ranks.get(cpu, bits, index)),
            Self::Runs(runs, start) => runs.get(bits, start.wrapping_add(index)),
            Self::Edited(edited) => edited.get(bits, index),
        }
    }

    #[inline(always)]
    pub fn find(
        self,
        cpu: Cpu,
        bits: Bits<'_>,
        len: u64,
        value: u64,
        fraction: u64,
    ) -> Option<u64> {
        match self {
            Self::Fixed(fixed) => fixed.find(bits, len, value, fraction),
            Self::Split(split) => split.find(cpu, bits, value),
            Self::List(list) => list.find(cpu, bits, value, fraction),
            Self::Shared(ranks, union) => ranks.find(cpu, bits, union.find(cpu, bits, value)?, 0),
            Self::Runs(runs, start) => runs.find(cpu, bits, start, len, value),
            Self::Edited(edited) => edited.find(bits, value),
        }
    }

    /// An index that `decode` can start from, with no member before it that is `value` or more.
    #[inline(always)]
    pub fn step_before(self, bits: Bits<'_>, len: u64, value: u64) -> u64 {
        match self {
            Self::Fixed(fixed) => fixed.step_before(bits, len, value),
            Self::List(list) => list.table().chunk_of(bits, value) * CHUNK_LEN,
            Self::Runs(runs, start) => runs.narrow(bits, start, len, value).0,
            Self::Split(_) | Self::Shared(..) | Self::Edited(_) => 0,
        }
    }

    /// Decodes one step of the `left` members from index `from`, where a step starts.
    #[inline(always)]
    pub fn decode(
        self,
        cpu: Cpu,
        bits: Bits<'_>,
        from: u64,
        left: u64,
        out: &mut DecodeBuffer<'_>,
    ) {
        match self {
            Self::Fixed(fixed) => fixed.decode(bits, from, left.min(CHUNK_LEN), out),
            Self::Split(split) => split.decode(bits, out),
            Self::List(list) => list.chunk_from(bits, from).decode(cpu, bits, out),
            Self::Shared(ranks, union) => {
                let start = out.len();
                ranks.chunk_from(bits, from).decode(cpu, bits, out);
                for member in out.values_from(start) {
                    *member = union.get(bits, *member);
                }
            }
            Self::Runs(runs, start) => runs.decode(bits, start.wrapping_add(from), left, out),
            Self::Edited(edited) => {
                out.lend(|out| edited.decode(bits, from, left.min(DecodeBuffer::STEP as u64), out))
            }
        }
    }
}
