//! A short run of ascending values, each stored at one of two widths.

use std::hint::select_unpredictable;

use super::{Bits, Cpu, DecodeBuffer, find_field};

/// Up to 64 values from bit `at`. One whose flag is set is near: its distance from `base`, in
/// `near_width` bits. Any other is whole, in `far_width` bits.
#[derive(Clone, Copy)]
pub(crate) struct TwoWidths {
    pub flags: u64,
    pub at: u64,
    pub base: u64,
    pub near_width: u32,
    pub far_width: u32,
    pub len: u64,
}

impl TwoWidths {
    /// Where the value `index` lies, if `near` of those before it are near.
    #[inline(always)]
    pub fn place(&self, index: u64, near: u64) -> u64 {
        self.at + near * u64::from(self.near_width) + (index - near) * u64::from(self.far_width)
    }

    #[inline(always)]
    pub fn get(&self, bits: Bits<'_>, index: u64) -> u64 {
        let index = index & 63;
        let at = self.place(index, (self.flags & ((1 << index) - 1)).count_ones().into());
        Self { flags: self.flags >> index, at, ..*self }.step(bits)
    }

    /// The index of `value`, which must fit in the far width.
    #[inline(always)]
    pub fn find(&self, cpu: Cpu, bits: Bits<'_>, value: u64) -> Option<u64> {
        #[cfg(target_arch = "x86_64")]
        if let Some(equal) = cpu.avx512().and_then(|cpu| cpu.match_two_widths(*self, bits, value)) {
            return Some(equal.trailing_zeros().into()).filter(|&index| index < self.len);
        }
        let _ = cpu;
        // The values run far, near, far, so only one run of one width can hold `value`.
        let len = self.len & 63;
        let flags = self.flags & ((1 << len) - 1);
        let near = u64::from(flags.count_ones());
        let below = u64::from(flags.trailing_zeros()).min(len);
        let distance = value.wrapping_sub(self.base);
        let is_near = (value >= self.base) & (distance >> (self.near_width & 63) == 0);
        let is_above = (value >= self.base) & !is_near & (near > 0);
        let passed = select_unpredictable(is_above, near, 0);
        let first = select_unpredictable(is_near | is_above, below + passed, 0);
        let far_count = select_unpredictable(is_above, len - first, below);
        let count = select_unpredictable(is_near, near, far_count);
        let width = select_unpredictable(is_near, self.near_width, self.far_width);
        let stored = select_unpredictable(is_near, distance, value);
        Some(first + find_field(bits, self.place(first, passed), width, count, stored)?)
    }

    /// Decodes four values a step, so that most sets take one and no loop is mispredicted.
    #[inline(always)]
    pub fn decode(mut self, bits: Bits<'_>, out: &mut DecodeBuffer<'_>) {
        let mut left = self.len.min(64) as usize;
        loop {
            out.push_first(
                [self.step(bits), self.step(bits), self.step(bits), self.step(bits)],
                left,
            );
            left = left.saturating_sub(4);
            if left == 0 {
                return;
            }
        }
    }

    /// Takes the first value off.
    #[inline(always)]
    fn step(&mut self, bits: Bits<'_>) -> u64 {
        let is_near = self.flags & 1 == 1;
        let width = select_unpredictable(is_near, self.near_width, self.far_width);
        let stored = bits.field(self.at, width);
        self.flags >>= 1;
        self.at = self.at.wrapping_add(width.into());
        stored.wrapping_add(select_unpredictable(is_near, self.base, 0))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::bits::{BitWriter, Decoded, dispatch, mask};
    use crate::options::BuildOptions;

    #[test]
    fn every_path_follows_the_definition() {
        let mut rng = fastrand::Rng::with_seed(9);
        for _ in 0..5000 {
            let (far_width, at) = (rng.u32(1..30), rng.u64(..20));
            let (near_width, base) = (rng.u32(..=far_width), rng.u64(..1 << far_width));
            let near = base..=mask(far_width).min(base + mask(near_width));
            let count = rng.usize(1..24);
            let mut draw =
                || if rng.bool() { rng.u64(near.clone()) } else { rng.u64(..1 << far_width) };
            let values = Vec::from_iter(BTreeSet::from_iter((0..count).map(|_| draw())));

            let (mut out, mut flags) = (BitWriter::new(&BuildOptions::new()), u64::MAX);
            out.push_zeros(at);
            for (value, index) in values.iter().zip(0..) {
                if near.contains(value) {
                    out.push(value - base, near_width);
                } else {
                    out.push(*value, far_width);
                    flags ^= 1 << index;
                }
            }
            out.push_zeros(512);
            let bytes = out.finish().unwrap().into_bytes().unwrap();
            let code =
                TwoWidths { flags, at, base, near_width, far_width, len: values.len() as u64 };
            let mut decoded = Decoded::new();
            decoded.fill(|room| code.decode(Bits(&bytes), room));
            assert_eq!(decoded.values(), values);
            let check = |cpu| {
                for value in values.iter().flat_map(|value| [*value, value ^ 1, 0, base]) {
                    let index = values.binary_search(&value).ok().map(|index| index as u64);
                    assert_eq!(code.find(cpu, Bits(&bytes), value), index);
                }
            };
            dispatch(Cpu::and_lesser).into_iter().for_each(check);
        }
    }
}
