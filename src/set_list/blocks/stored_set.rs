//! One set, in whichever codec its block has.

use super::chunk::Decoded;
use super::fixed::Fixed;
use super::list::List;
use super::union::Union;
use crate::bits::{Bits, Cpu, TwoWidths};

#[derive(Clone, Copy)]
pub(super) enum StoredSet {
    Fixed(Fixed),
    Split(TwoWidths),
    List(List),
    Shared(List, Union),
}

impl StoredSet {
    #[inline(always)]
    pub fn get(&self, cpu: Cpu, bits: Bits<'_>, index: u64) -> u64 {
        match self {
            Self::Fixed(fixed) => fixed.get(bits, index),
            Self::Split(split) => split.get(bits, index),
            Self::List(list) => list.get(cpu, bits, index),
            Self::Shared(ranks, union) => union.get(bits, ranks.get(cpu, bits, index)),
        }
    }

    #[inline(always)]
    pub fn find(
        &self,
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
        }
    }

    /// Decodes the `count` members of the chunk that starts at index `from`.
    #[inline(always)]
    pub fn decode(&self, cpu: Cpu, bits: Bits<'_>, from: u64, count: usize, out: &mut Decoded) {
        match self {
            Self::Fixed(fixed) => fixed.decode(bits, from, &mut out[..count]),
            Self::Split(split) => split.decode(bits, &mut out[..count]),
            Self::List(list) => list.chunk_from(bits, from).decode(cpu, bits, out),
            Self::Shared(ranks, union) => {
                ranks.chunk_from(bits, from).decode(cpu, bits, out);
                for member in &mut out[..count] {
                    *member = union.get(bits, *member);
                }
            }
        }
    }
}
