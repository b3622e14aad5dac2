//! Decodes a short run of Elias-Fano code at once, with the widest instructions that the CPU has.

use super::{Bits, Cpu, DecodeBuffer};

/// Up to 48 ascending values: `base + ((select(highs, i) - i) << low_width | low(i))`.
#[derive(Clone, Copy)]
pub(crate) struct EliasFano {
    pub highs: [u64; 2],
    /// The bit where the lows start.
    pub lows_at: u64,
    pub low_width: u32,
    pub base: u64,
    pub len: usize,
}

/// The widest low that a 32-bit lane holds at any bit of a byte, or below a high part of seven bits.
pub(super) const WIDEST: u32 = 25;

/// Enough bytes of lows for any kernel's last load at the widest.
pub(super) type Lows = [u8; 6 * WIDEST as usize + 32];

/// For each byte, the positions of its ones, a byte each.
static ONES_IN_BYTE: [u64; 256] = {
    let mut table = [0; 256];
    let mut byte = 1usize;
    while byte < 256 {
        table[byte] = table[byte & (byte - 1)] << 8 | byte.trailing_zeros() as u64;
        byte += 1;
    }
    table
};

impl EliasFano {
    pub const MOST: usize = 48;

    #[inline(always)]
    pub fn decode(self, cpu: Cpu, bits: Bits<'_>, out: &mut DecodeBuffer<'_>) {
        if let Some(lows) = bits.bytes(self.lows_at / 8).filter(|_| self.low_width <= WIDEST) {
            #[cfg(target_arch = "x86_64")]
            if let Some(avx512) = cpu.avx512() {
                // A copy, so that the other paths keep theirs in registers.
                let Self { highs: [low, high], lows_at, low_width, base, len } = self;
                let copy = Self { highs: [low, high], lows_at, low_width, base, len };
                return out.lend(|out| avx512.decode_elias_fano(copy, lows, out));
            }
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            if let Some(vectors) = cpu.vectors() {
                let unpacker = vectors.unpacker(self.lows_at as u32 % 8, self.low_width, self.base);
                return self.decode_by_eights(
                    #[inline(always)]
                    |positions, step| unpacker.eight(positions, lows, step),
                    out,
                );
            }
            let _: (Cpu, &Lows) = (cpu, lows);
        }
        self.decode_singly(bits, out);
    }

    /// `eight` makes the values of a step from the positions of their ones. There is one branch,
    /// on whether the run is short, where a loop would end on a misprediction.
    #[inline(always)]
    #[cfg_attr(not(any(target_arch = "x86_64", target_arch = "aarch64")), expect(dead_code))]
    fn decode_by_eights(
        self,
        eight: impl Fn([u8; 8], usize) -> [u64; 8],
        out: &mut DecodeBuffer<'_>,
    ) {
        /// Sixteen values take at most three bits each, where the lows have their best width.
        const SHORT_BYTES: usize = 6;
        let found = (self.highs[0] << (64 - 8 * SHORT_BYTES)).count_ones() as usize;
        if self.len <= found.min(16) {
            let positions: [u8; 8 * SHORT_BYTES + 8] = self.positions();
            return out.push_first(sixteen(&eight, &positions, 0), self.len);
        }
        let positions: [u8; 128 + 8] = self.positions();
        for step in 0..Self::MOST / 16 {
            out.push_first(sixteen(&eight, &positions, step), self.len.saturating_sub(16 * step));
        }
    }

    /// The position of each one in the first `N - 8` bits of the highs.
    #[inline(always)]
    fn positions<const N: usize>(&self) -> [u8; N] {
        let (mut positions, mut rank) = ([0; N], 0);
        for index in 0..N / 8 - 1 {
            let byte = (self.highs[index / 8] >> (index % 8 * 8)) as u8;
            let ones = ONES_IN_BYTE[usize::from(byte)] + index as u64 * 0x0808_0808_0808_0808;
            positions[rank..rank + 8].copy_from_slice(&ones.to_le_bytes());
            rank += u32::from(byte).count_ones() as usize;
        }
        positions
    }

    #[inline(always)]
    fn decode_singly(self, bits: Bits<'_>, out: &mut DecodeBuffer<'_>) {
        let Self { highs: [mut highs, more_highs], mut lows_at, mut base, .. } = self;
        let width = self.low_width & 63;
        // `base` makes up for the ones that were passed, and then for the first word.
        for _ in 0..self.len.min(Self::MOST) {
            if highs == 0 {
                std::hint::cold_path();
                (highs, base) = (more_highs, base.wrapping_add(64 << width));
            }
            let high = u64::from(highs.trailing_zeros()) << width;
            out.push(base.wrapping_add(high | bits.field(lows_at, width)));
            highs &= highs.wrapping_sub(1);
            (base, lows_at) = (base.wrapping_sub(1 << width), lows_at.wrapping_add(width.into()));
        }
    }
}

#[inline(always)]
fn sixteen(
    eight: &impl Fn([u8; 8], usize) -> [u64; 8],
    positions: &[u8],
    step: usize,
) -> [u64; 16] {
    let (positions, _) = positions.as_chunks();
    let (first, second) = (2 * step, 2 * step + 1);
    zerocopy::transmute!([eight(positions[first], first), eight(positions[second], second)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::{Decoded, dispatch};

    #[test]
    fn every_decoder_follows_the_definition() {
        let mut rng = fastrand::Rng::with_seed(8);
        let bytes: Vec<u8> = (0..600).map(|_| rng.u8(..)).collect();
        for _ in 0..20_000 {
            let mut ones: Vec<u64> = (0..rng.u64(1..=128)).collect();
            rng.shuffle(&mut ones);
            ones.truncate(rng.usize(..=128));
            ones.sort_unstable();
            let highs: u128 = ones.iter().map(|one| 1 << one).sum();
            // What follows a run's ones is not its own.
            ones.truncate(rng.usize(..=EliasFano::MOST));
            let (lows_at, low_width, base) = (rng.u64(..200), rng.u32(..40), rng.u64(..1 << 60));
            let highs = [highs as u64, (highs >> 64) as u64];
            let code = EliasFano { highs, lows_at, low_width, base, len: ones.len() };
            let low = |i| Bits(&bytes).field(lows_at + i * u64::from(low_width), low_width);
            let expected: Vec<_> = (ones.iter().zip(0..))
                .map(|(one, i)| base + ((one - i) << low_width | low(i)))
                .collect();
            for cpu in dispatch(Cpu::and_lesser) {
                let mut decoded = Decoded::new();
                decoded.fill(|room| code.decode(cpu, Bits(&bytes), room));
                assert_eq!(decoded.values(), expected, "{cpu:?}");
            }
        }
    }
}
