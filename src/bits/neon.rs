//! The NEON kernel of Elias-Fano, which makes eight values a step in two halves.
#![expect(unsafe_code)]

use std::arch::aarch64::*;

use zerocopy::transmute;

/// Every AArch64 CPU that Rust's standard library runs on has NEON.
#[derive(Clone, Copy)]
pub(super) struct Neon;

/// What all steps share: eight lows take whole bytes, so each finds its lows at the same bits.
#[derive(Clone, Copy)]
pub(super) struct NeonUnpacker {
    first_bit: u32,
    width: u32,
    base: u64,
}

impl Neon {
    /// For lows of `width` bits, at most 25, that start at `first_bit` of a byte.
    #[inline(always)]
    pub fn unpacker(self, first_bit: u32, width: u32, base: u64) -> NeonUnpacker {
        NeonUnpacker { first_bit, width, base }
    }
}

impl NeonUnpacker {
    /// The values `8 * step..`, whose ones are at `positions`.
    #[inline(always)]
    pub fn eight(&self, positions: [u8; 8], lows: &[u8], step: usize) -> [u64; 8] {
        let (halves, _) = positions.as_chunks();
        transmute!([self.four(halves[0], lows, step, 0), self.four(halves[1], lows, step, 1)])
    }

    #[inline(always)]
    fn four(&self, positions: [u8; 4], lows: &[u8], step: usize, half: u32) -> [u64; 4] {
        let Self { first_bit, width, base } = *self;
        let start = first_bit + 4 * half * width;
        let at = step * width as usize + start as usize / 8;
        let Some(&bytes) = lows[at..].first_chunk::<16>() else { return [0; 4] };
        // SAFETY: the target has NEON.
        unsafe {
            let lanes: uint32x4_t = transmute!([0u32, 1, 2, 3]);
            let starts = vmlaq_n_u32(vdupq_n_u32(start % 8), lanes, width);
            let four_bytes =
                vmlaq_n_u32(vdupq_n_u32(0x0302_0100), vshrq_n_u32::<3>(starts), 0x0101_0101);
            let windows = vreinterpretq_u32_u8(vqtbl1q_u8(
                transmute!(bytes),
                vreinterpretq_u8_u32(four_bytes),
            ));
            let shifts = vnegq_s32(vreinterpretq_s32_u32(vandq_u32(starts, vdupq_n_u32(7))));
            let lows = vandq_u32(vshlq_u32(windows, shifts), vdupq_n_u32((1 << width) - 1));
            let ranks = vaddq_u32(lanes, vdupq_n_u32(8 * step as u32 + 4 * half));
            let highs = vsubq_u32(transmute!(positions.map(u32::from)), ranks);
            let values = vorrq_u32(vshlq_u32(highs, vdupq_n_s32(width as i32)), lows);
            let base = vdupq_n_u64(base);
            transmute!([vaddw_u32(base, vget_low_u32(values)), vaddw_high_u32(base, values)])
        }
    }
}
