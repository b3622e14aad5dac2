//! The AVX2 kernels: Elias-Fano and plain fields, eight values a step, and the words that a mask keeps.
#![expect(unsafe_code)]

use std::arch::x86_64::*;

use zerocopy::transmute;

/// Proof that this CPU has AVX2.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

/// What all steps share: eight lows take whole bytes, so each finds its lows at the same bits.
#[derive(Clone, Copy)]
pub(super) struct Avx2Unpacker {
    /// For each lane, the four bytes of its half's load that hold its low, and the low's first bit.
    bytes: __m256i,
    shifts: __m256i,
    widths: __m256i,
    mask: __m256i,
    base: __m256i,
    width: usize,
    /// The byte at which the upper four lanes load.
    half: usize,
}

const LANES: __m256i = transmute!([0u32, 1, 2, 3, 4, 5, 6, 7]);

/// For each mask of four words, the halves of those that it keeps.
static KEPT: [[u32; 8]; 16] = {
    let (mut table, mut at) = ([[0; 8]; 16], 0u32);
    while at < 16 * 8 {
        let (mask, half) = (at / 8, at % 8);
        if mask >> (half / 2) & 1 == 1 {
            let before = (mask & ((1 << (half / 2)) - 1)).count_ones();
            table[mask as usize][(2 * before + half % 2) as usize] = half;
        }
        at += 1;
    }
    table
};

impl Avx2 {
    /// # Safety
    /// The CPU must have AVX2.
    #[inline(always)]
    pub unsafe fn assume() -> Self {
        Self(())
    }

    /// Moves to the front those of four words whose bits are set in the low end of `mask`.
    #[inline(always)]
    pub fn keep(self, words: [u64; 4], mask: u64) -> [u64; 4] {
        // SAFETY: `self` proves the feature.
        transmute!(unsafe {
            _mm256_permutevar8x32_epi32(transmute!(words), transmute!(KEPT[mask as usize % 16]))
        })
    }

    /// For lows of `width` bits, at most 25, that start at `first_bit` of a byte.
    #[inline(always)]
    pub fn unpacker(self, first_bit: u32, width: u32, base: u64) -> Avx2Unpacker {
        let half = (first_bit + 4 * width) / 8;
        // SAFETY: `self` proves the feature.
        unsafe {
            let widths = _mm256_set1_epi32(width as i32);
            let starts = _mm256_add_epi32(
                _mm256_mullo_epi16(LANES, widths),
                _mm256_set1_epi32(first_bit as i32),
            );
            let first_bytes = _mm256_srli_epi32::<3>(starts);
            let in_half = _mm256_sub_epi32(first_bytes, _mm256_shuffle_epi32::<0>(first_bytes));
            let lowest_byte = transmute!([[0u32, 0x0404_0404, 0x0808_0808, 0x0c0c_0c0c]; 2]);
            Avx2Unpacker {
                bytes: _mm256_add_epi8(
                    _mm256_shuffle_epi8(in_half, lowest_byte),
                    _mm256_set1_epi32(0x0302_0100),
                ),
                shifts: _mm256_and_si256(starts, _mm256_set1_epi32(7)),
                widths,
                mask: _mm256_sllv_epi32(_mm256_set1_epi32(-1), widths),
                base: _mm256_set1_epi64x(base as i64),
                width: width as usize,
                half: half as usize,
            }
        }
    }
}

impl Avx2Unpacker {
    #[inline(always)]
    fn lows(&self, lows: &[u8], step: usize) -> Option<__m256i> {
        let at = step * self.width;
        let (&lower, &upper) =
            (lows[at..].first_chunk::<16>()?, lows[at + self.half..].first_chunk::<16>()?);
        // SAFETY: only an `Avx2` makes an unpacker.
        unsafe {
            let lows = _mm256_shuffle_epi8(
                _mm256_set_m128i(transmute!(upper), transmute!(lower)),
                self.bytes,
            );
            Some(_mm256_andnot_si256(self.mask, _mm256_srlv_epi32(lows, self.shifts)))
        }
    }

    /// The first eight lows alone, without the base.
    #[inline(always)]
    pub fn fields(&self, bytes: &[u8; 72]) -> [u64; 8] {
        self.lows(bytes, 0).map_or([0; 8], |lows| <[u32; 8]>::map(transmute!(lows), u64::from))
    }

    /// The values `8 * step..`, whose ones are at `positions`.
    #[inline(always)]
    pub fn eight(&self, positions: [u8; 8], lows: &[u8], step: usize) -> [u64; 8] {
        let Some(lows) = self.lows(lows, step) else { return [0; 8] };
        // SAFETY: only an `Avx2` makes an unpacker.
        unsafe {
            let positions = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(positions)));
            let ranks = _mm256_add_epi32(LANES, _mm256_set1_epi32(8 * step as i32));
            let highs = _mm256_sllv_epi32(_mm256_sub_epi32(positions, ranks), self.widths);
            let values = _mm256_or_si256(highs, lows);
            let front = _mm256_cvtepu32_epi64(_mm256_castsi256_si128(values));
            let back = _mm256_cvtepu32_epi64(_mm256_extracti128_si256::<1>(values));
            transmute!([_mm256_add_epi64(front, self.base), _mm256_add_epi64(back, self.base)])
        }
    }
}
