//! Kernels that read sixteen fields a step, where a scalar loop would end on a mispredicted branch.

use std::arch::x86_64::*;

use zerocopy::transmute;

use super::elias_fano::{Lows, WIDEST};
use super::{Bits, DecodeBuffer, EliasFano, TwoWidths};

const BYTE_NUMBERS: __m512i = {
    let (mut numbers, mut index) = ([0u8; 64], 0);
    while index < 64 {
        numbers[index] = index as u8;
        index += 1;
    }
    transmute!(numbers)
};

/// Proof that this CPU has the extensions that the kernels enable.
#[derive(Clone, Copy)]
pub(super) struct Avx512(());

#[expect(unsafe_code)]
impl Avx512 {
    /// The three extensions here imply the others that the kernels use.
    pub fn is_detected() -> bool {
        is_x86_feature_detected!("avx512vbmi2")
            && is_x86_feature_detected!("avx512vbmi")
            && is_x86_feature_detected!("avx512vpopcntdq")
    }

    /// # Safety
    /// `is_detected` must hold.
    #[inline(always)]
    pub unsafe fn assume() -> Self {
        Self(())
    }

    #[inline(always)]
    pub fn decode_elias_fano(self, code: EliasFano, lows: &Lows, out: &mut DecodeBuffer<'_>) {
        // SAFETY: `self` proves the features.
        unsafe { decode_elias_fano(code, lows, out) }
    }

    /// A bit for each of the first sixteen values that is `value`, which fits the far width,
    /// unless the code does not suit the kernel.
    #[inline(always)]
    pub fn match_two_widths(self, code: TwoWidths, bits: Bits<'_>, value: u64) -> Option<u16> {
        let bytes =
            bits.bytes(code.at / 8).filter(|_| code.len <= 16 && code.far_width <= WIDEST)?;
        // SAFETY: `self` proves the features.
        Some(unsafe { match_two_widths(code, bytes, value as i32) })
    }
}

#[inline]
#[target_feature(enable = "avx512vbmi,avx512vbmi2,popcnt")]
fn decode_elias_fano(code: EliasFano, lows: &Lows, out: &mut DecodeBuffer<'_>) {
    let EliasFano { highs, low_width: width, base, len, .. } = code;

    // A byte for each one of the highs: its position, less the ones before it.
    let first = _mm512_maskz_compress_epi8(highs[0], BYTE_NUMBERS);
    let second =
        _mm512_maskz_compress_epi8(highs[1], _mm512_add_epi8(BYTE_NUMBERS, _mm512_set1_epi8(64)));
    let after_first = u64::MAX.unbounded_shl(highs[0].count_ones());
    let mut uppers =
        _mm512_sub_epi8(_mm512_mask_expand_epi8(first, after_first, second), BYTE_NUMBERS);

    // Sixteen lows take whole bytes, so every step finds its lows at the same bits.
    let widths = _mm512_set1_epi32(width as i32);
    let starts = even_starts(code.lows_at, widths);
    let (mask, base) = (_mm512_set1_epi32((1 << width) - 1), _mm512_set1_epi64(base as i64));

    for step in 0..EliasFano::MOST / 16 {
        let Some(bytes) = lows[2 * step * width as usize..].first_chunk() else { return };
        let high = _mm512_sllv_epi32(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(uppers)), widths);
        let values = _mm512_or_si512(high, _mm512_and_si512(windows(bytes, starts), mask));
        let front = _mm512_cvtepu32_epi64(_mm512_castsi512_si256(values));
        let back = _mm512_cvtepu32_epi64(_mm512_extracti64x4_epi64::<1>(values));
        let values: [u64; 16] =
            transmute!([_mm512_add_epi64(front, base), _mm512_add_epi64(back, base)]);
        out.push_first(values, len - 16 * step);
        if len <= 16 * (step + 1) {
            return;
        }
        uppers = _mm512_alignr_epi32::<4>(uppers, uppers);
    }
}

#[inline]
#[target_feature(enable = "avx512vbmi,avx512vpopcntdq")]
fn match_two_widths(code: TwoWidths, bytes: &[u8; 64], value: i32) -> u16 {
    let (is_near, ones) = (code.flags as u16, _mm512_set1_epi32(-1));
    let far = _mm512_set1_epi32(code.far_width as i32);
    let saved = _mm512_set1_epi32(code.far_width.wrapping_sub(code.near_width) as i32);
    let flags = _mm512_set1_epi32(code.flags as i32);
    let near_before =
        _mm512_popcnt_epi32(_mm512_andnot_si512(_mm512_sllv_epi32(ones, lanes()), flags));
    let starts =
        _mm512_sub_epi32(even_starts(code.at, far), _mm512_mullo_epi16(near_before, saved));
    let widths = _mm512_mask_sub_epi32(far, is_near, far, saved);
    let stored = _mm512_andnot_si512(_mm512_sllv_epi32(ones, widths), windows(bytes, starts));
    let values =
        _mm512_mask_add_epi32(stored, is_near, stored, _mm512_set1_epi32(code.base as i32));
    _mm512_cmpeq_epi32_mask(values, _mm512_set1_epi32(value))
}

#[inline]
#[target_feature(enable = "avx512f")]
fn lanes() -> __m512i {
    _mm512_cvtepu8_epi32(_mm512_castsi512_si128(BYTE_NUMBERS))
}

/// Where sixteen fields of one width start, counted from the byte of bit `at`.
#[inline]
#[target_feature(enable = "avx512bw")]
fn even_starts(at: u64, widths: __m512i) -> __m512i {
    _mm512_add_epi32(_mm512_mullo_epi16(lanes(), widths), _mm512_set1_epi32((at % 8) as i32))
}

/// At least [`WIDEST`] bits of `bytes` from each of the bits `starts`.
#[inline]
#[target_feature(enable = "avx512vbmi")]
fn windows(bytes: &[u8; 64], starts: __m512i) -> __m512i {
    let lowest_byte = _mm512_set4_epi32(0x0c0c_0c0c, 0x0808_0808, 0x0404_0404, 0);
    let first_byte = _mm512_shuffle_epi8(_mm512_srli_epi32::<3>(starts), lowest_byte);
    let four_bytes = _mm512_add_epi8(first_byte, _mm512_set1_epi32(0x0302_0100));
    let shifts = _mm512_and_si512(starts, _mm512_set1_epi32(7));
    _mm512_srlv_epi32(_mm512_permutexvar_epi8(four_bytes, transmute!(*bytes)), shifts)
}
