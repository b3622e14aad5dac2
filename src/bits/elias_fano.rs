//! Decodes a short run of Elias-Fano code at once.

use super::{Bits, Cpu};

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

impl EliasFano {
    /// Writes the values to the front of `out`, and anything after them.
    #[inline(always)]
    pub fn decode(self, cpu: Cpu, bits: Bits<'_>, out: &mut [u64; 48]) {
        #[cfg(target_arch = "x86_64")]
        if let Some(cpu) = cpu.avx512()
            && cpu.decode_elias_fano(self, bits, out).is_some()
        {
            return;
        }
        let _ = cpu;
        let Self { highs: [mut highs, more_highs], mut lows_at, mut base, .. } = self;
        let width = self.low_width & 63;
        // `base` makes up for the ones that were passed, and then for the first word.
        for value in out.iter_mut().take(self.len) {
            if highs == 0 {
                std::hint::cold_path();
                (highs, base) = (more_highs, base.wrapping_add(64 << width));
            }
            let high = u64::from(highs.trailing_zeros()) << width;
            *value = base.wrapping_add(high | bits.field(lows_at, width));
            highs &= highs.wrapping_sub(1);
            (base, lows_at) = (base.wrapping_sub(1 << width), lows_at.wrapping_add(width.into()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::dispatch;

    #[test]
    fn both_decoders_follow_the_definition() {
        let mut rng = fastrand::Rng::with_seed(8);
        let bytes: Vec<u8> = (0..600).map(|_| rng.u8(..)).collect();
        for _ in 0..5000 {
            let mut ones: Vec<u64> = (0..128).collect();
            rng.shuffle(&mut ones);
            ones.truncate(rng.usize(..=48));
            ones.sort_unstable();
            let highs: u128 = ones.iter().map(|one| 1 << one).sum();
            let (lows_at, low_width, base) = (rng.u64(..200), rng.u32(..40), rng.u64(..1 << 60));
            let highs = [highs as u64, (highs >> 64) as u64];
            let code = EliasFano { highs, lows_at, low_width, base, len: ones.len() };
            let low = |i| Bits(&bytes).field(lows_at + i * u64::from(low_width), low_width);
            let expected: Vec<_> = ones
                .iter()
                .zip(0..)
                .map(|(one, i)| base + ((one - i) << low_width | low(i)))
                .collect();
            let (mut portable, mut hardware) = ([0; 48], [0; 48]);
            code.decode(Cpu::PORTABLE, Bits(&bytes), &mut portable);
            dispatch(|cpu| code.decode(cpu, Bits(&bytes), &mut hardware));
            assert_eq!(
                (&portable[..ones.len()], &hardware[..ones.len()]),
                (&expected[..], &expected[..])
            );
        }
    }
}
