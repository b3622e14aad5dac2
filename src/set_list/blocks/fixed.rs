//! The `fixed` codec of the `fast` layout: each member as its distance from a base, at one width.

use std::hint::select_unpredictable;

use crate::bits::{Bits, DecodeBuffer, find_field, last_at_most, mask, prefetch};

/// A set longer than this spans enough cache lines for a guess to pay.
const LONG: u64 = 256;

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
        self.base.wrapping_add(bits.field(self.place(index), self.width))
    }

    /// The index of `value`, which is likely to lie `fraction / 2^32` of the way along.
    #[inline(always)]
    pub(super) fn find(&self, bits: Bits<'_>, len: u64, value: u64, fraction: u64) -> Option<u64> {
        let distance = value.checked_sub(self.base).filter(|&d| d <= mask(self.width))?;
        let (mut start, mut end) = (0, len);
        if len > LONG {
            // Two probes around the guess miss the cache together, where halving would one by one.
            let (guess, reach) = (len.wrapping_mul(fraction) >> 32, 2 << (len.ilog2() / 2));
            prefetch(bits.0, self.place(guess) / 8);
            for probe in [guess.saturating_sub(reach), (guess + reach).min(len - 1)] {
                let passed = self.get(bits, probe) <= value;
                start = select_unpredictable(passed, probe, start);
                end = select_unpredictable(passed, end, end.min(probe));
            }
        }
        let count = end.saturating_sub(start);
        Some(start + find_field(bits, self.place(start), self.width, count, distance)?)
    }

    /// The index of the last member that is at most `value`, or 0.
    #[inline(always)]
    pub(super) fn step_before(&self, bits: Bits<'_>, len: u64, value: u64) -> u64 {
        last_at_most(
            len,
            value,
            #[inline(always)]
            |index| self.get(bits, index),
        )
    }

    #[inline(always)]
    fn place(&self, index: u64) -> u64 {
        self.at.wrapping_add(index.wrapping_mul(self.width.into()))
    }

    #[inline(always)]
    pub(super) fn decode(&self, bits: Bits<'_>, from: u64, count: u64, out: &mut DecodeBuffer<'_>) {
        for index in (from..from + count).step_by(4) {
            let get = |lane: u64| self.get(bits, index + lane);
            out.push_first([get(0), get(1), get(2), get(3)], (from + count - index) as usize);
        }
    }
}
