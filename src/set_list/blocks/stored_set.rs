//! One set, in whichever codec its block has.

use super::fixed::Fixed;
use super::list::{List, ListWalk};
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

    #[inline(always)]
    pub fn walk(self) -> Walk {
        match self {
            Self::Fixed(fixed) => Walk::Fixed(fixed),
            Self::Split(split) => Walk::Split(split),
            Self::List(list) => Walk::List(list.walk()),
            Self::Shared(ranks, union) => Walk::Shared(ranks.walk(), union),
        }
    }
}

/// A position in a set. Whoever holds it counts the members that are left.
#[derive(Clone, Copy)]
pub(in crate::set_list) enum Walk {
    Fixed(Fixed),
    Split(Split),
    List(ListWalk),
    Shared(ListWalk, Union),
}

impl Walk {
    #[inline(always)]
    pub fn step(&mut self, bits: Bits<'_>) -> u64 {
        match self {
            Self::Fixed(fixed) => fixed.step(bits),
            Self::Split(split) => split.step(bits),
            Self::List(list) => list.step(bits),
            Self::Shared(ranks, union) => union.get(bits, ranks.step(bits)),
        }
    }

    /// Takes `steps` steps, in a loop for each codec.
    #[inline(always)]
    pub fn fold<A>(
        self,
        bits: Bits<'_>,
        steps: u64,
        mut all: A,
        mut add: impl FnMut(A, u64) -> A,
    ) -> A {
        match self {
            Self::Fixed(mut fixed) => {
                for _ in 0..steps {
                    all = add(all, fixed.step(bits));
                }
            }
            Self::Split(mut split) => {
                for _ in 0..steps {
                    all = add(all, split.step(bits));
                }
            }
            Self::List(mut list) => {
                for _ in 0..steps {
                    all = add(all, list.step(bits));
                }
            }
            Self::Shared(mut ranks, union) => {
                for _ in 0..steps {
                    all = add(all, union.get(bits, ranks.step(bits)));
                }
            }
        }
        all
    }
}
