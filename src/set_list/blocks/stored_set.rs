//! One set, in whichever codec its block has.

use std::ops::Range;

use super::fixed::Fixed;
use super::list::List;
use super::split::Split;
use super::union::Union;
use crate::bits::{Bits, Cpu};

#[derive(Clone, Copy)]
pub(super) enum StoredSet {
    Fixed(Fixed),
    Split(Split),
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
    pub fn find(&self, cpu: Cpu, bits: Bits<'_>, len: u64, value: u64) -> Option<u64> {
        match self {
            Self::Fixed(fixed) => fixed.find(bits, len, value),
            Self::Split(split) => split.find(bits, len, value),
            Self::List(list) => list.find(cpu, bits, value),
            Self::Shared(ranks, union) => ranks.find(cpu, bits, union.find(cpu, bits, value)?),
        }
    }

    /// Visits the members at `indexes`, which are not empty, start with a chunk and end with one.
    #[inline(always)]
    pub fn fold<A>(&self, bits: Bits<'_>, indexes: Range<u64>, all: A, mut add: impl FnMut(A, u64) -> A) -> A {
        match self {
            Self::Fixed(fixed) => fixed.fold(bits, indexes, all, add),
            Self::Split(split) => split.fold(bits, indexes.end - indexes.start, all, add),
            Self::List(list) => list.fold(bits, indexes, all, add),
            Self::Shared(ranks, union) => ranks.fold(bits, indexes, all, #[inline(always)] |all, rank| add(all, union.get(bits, rank))),
        }
    }
}
