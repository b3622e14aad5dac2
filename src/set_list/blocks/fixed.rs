//! The `fixed` codec of the `fast` layout: each member as its distance from a base, at one width.

use crate::bits::{Bits, find_field, mask};

/// One set of a fixed block.
#[derive(Clone, Copy)]
pub(in crate::set_list) struct Fixed {
    at: u64,
    base: u64,
    width: u32,
}

impl Fixed {
    /// The set that starts at member `start` of the block whose members are at byte `at`.
    #[inline(always)]
    pub(super) fn new(at: u64, width: u32, base: u64, start: u64) -> Self {
        let width = width.min(64);
        Self { at: (at * 8).wrapping_add(start.wrapping_mul(width.into())), base, width }
    }

    #[inline(always)]
    pub(super) fn get(&self, bits: Bits<'_>, index: u64) -> u64 {
        let at = self.at.wrapping_add(index.wrapping_mul(self.width.into()));
        self.base.wrapping_add(bits.field(at, self.width))
    }

    #[inline(always)]
    pub(super) fn find(&self, bits: Bits<'_>, len: u64, value: u64) -> Option<u64> {
        let distance = value.checked_sub(self.base).filter(|&d| d <= mask(self.width))?;
        find_field(bits, self.at, self.width, len, distance)
    }

    #[inline(always)]
    pub(super) fn decode(&self, bits: Bits<'_>, from: u64, out: &mut [u64]) {
        for (member, index) in out.iter_mut().zip(from..) {
            *member = self.get(bits, index);
        }
    }
}
