//! The running totals of a block's 32 sizes, as an Elias-Fano code whose high part is one word.

use std::hint::select_unpredictable;

use crate::bits::{BitWriter, Bits, Cpu, Decoded, EliasFano};

pub(in crate::set_list) const BLOCK_SETS: u64 = 32;

/// A size for each set of a block.
pub(super) type Sizes = [u64; BLOCK_SETS as usize];

/// The total before each set of a block, and then that of all.
pub(in crate::set_list) type Starts = [u64; BLOCK_SETS as usize + 1];

#[derive(Clone, Copy)]
pub(super) struct Totals {
    /// Total `i` sets the bit `i + (total >> low_width)`.
    pub highs: u64,
    pub low_width: u32,
}

impl Totals {
    pub fn new(sizes: &Sizes) -> Self {
        let all: u64 = sizes.iter().sum();
        let low_width = (0..64).find(|width| all >> width <= BLOCK_SETS).unwrap_or(0);
        let highs = running(sizes).zip(0..).map(|(total, i)| 1 << (i + (total >> low_width))).sum();
        Self { highs, low_width }
    }

    pub fn write_lows(self, sizes: &Sizes, out: &mut BitWriter) {
        running(sizes).for_each(|total| out.push(total, self.low_width));
    }

    /// The bytes that the low parts take.
    #[inline(always)]
    pub fn lows_size(self) -> u64 {
        BLOCK_SETS / 8 * u64::from(self.low_width)
    }

    /// Decodes every total. The low parts start at byte `at`.
    #[inline(always)]
    pub fn all<'a>(
        self,
        cpu: Cpu,
        bits: Bits<'_>,
        at: u64,
        out: &'a mut Decoded,
    ) -> Option<&'a Starts> {
        let (highs, len) = ([self.highs, 0], BLOCK_SETS as usize);
        let code = EliasFano { highs, lows_at: at * 8, low_width: self.low_width, base: 0, len };
        out.fill(
            #[inline(always)]
            |out| {
                out.push(0);
                code.decode(cpu, bits, out);
            },
        );
        out.values().first_chunk()
    }

    /// The total before `slot`, and the size of `slot`. The low parts start at byte `at`.
    #[inline(always)]
    pub fn get(self, cpu: Cpu, bits: Bits<'_>, at: u64, slot: u32) -> (u64, u64) {
        let (index, width) = (u64::from(slot), self.low_width & 63);
        let this = cpu.select(self.highs, slot);
        let after_previous = 64 - (self.highs & ((1 << (this & 63)) - 1)).leading_zeros();
        let [previous_low, low] = lows(bits, at * 8, index, width);
        let start = u64::from(after_previous).wrapping_sub(index) << width | previous_low;
        let end = u64::from(this).wrapping_sub(index) << width | low;
        (start, end.wrapping_sub(start))
    }
}

/// The low part before `index`, which is 0 for the first, and the one at `index`.
#[inline(always)]
fn lows(bits: Bits<'_>, at: u64, index: u64, width: u32) -> [u64; 2] {
    let previous_at = at + index.saturating_sub(1) * u64::from(width);
    if width > Bits::WINDOW / 2 {
        std::hint::cold_path();
        let low = bits.narrow(at + index * u64::from(width), width);
        return [if index == 0 { 0 } else { bits.narrow(previous_at, width) }, low];
    }
    let both = bits.window(previous_at) << select_unpredictable(index == 0, width, 0);
    [both, both >> width].map(|low| low & ((1 << width) - 1))
}

fn running(sizes: &Sizes) -> impl Iterator<Item = u64> {
    sizes.iter().scan(0, |total, size| {
        *total += size;
        Some(*total)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::options::BuildOptions;

    #[test]
    fn sizes_of_any_width_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for width in 0..56 {
            let sizes: Sizes = std::array::from_fn(|_| rng.u64(..=1 << width));
            let (totals, mut out) = (Totals::new(&sizes), BitWriter::new(&BuildOptions::new()));
            totals.write_lows(&sizes, &mut out);
            let bytes = out.finish().unwrap().into_bytes().unwrap();
            for (slot, (total, size)) in (0..).zip(running(&sizes).zip(sizes)) {
                assert_eq!(totals.get(Cpu::PORTABLE, Bits(&bytes), 0, slot), (total - size, size));
            }
        }
    }
}
