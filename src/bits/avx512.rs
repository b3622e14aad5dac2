//! Elias-Fano decoding in AVX-512: sixteen values a step, where a scalar loop would end on a
//! mispredicted branch.

use std::arch::x86_64::*;

use zerocopy::transmute;

use super::EliasFano;

/// The widest lows that leave a high part of seven bits room in a 32-bit lane.
pub(super) const WIDEST: u32 = 25;

/// Enough bytes of lows for three steps at the widest, each of which loads 64.
pub(super) const LOWS_SIZE: usize = 4 * WIDEST as usize + 64;

const BYTE_NUMBERS: [u8; 64] = {
    let (mut numbers, mut index) = ([0; 64], 0);
    while index < 64 {
        numbers[index] = index as u8;
        index += 1;
    }
    numbers
};

/// Decodes `code`, whose lows are at most [`WIDEST`] and start in the first byte of `lows`.
#[inline]
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,popcnt")]
pub(super) fn decode(code: EliasFano, lows: &[u8; LOWS_SIZE], out: &mut [u64; 48]) {
    let EliasFano { highs, low_width: width, base, len, .. } = code;
    let skip = code.lows_at % 8;

    // A byte for each one of the highs: its position, less the ones before it.
    let numbers: __m512i = transmute!(BYTE_NUMBERS);
    let first = _mm512_maskz_compress_epi8(highs[0], numbers);
    let second =
        _mm512_maskz_compress_epi8(highs[1], _mm512_add_epi8(numbers, _mm512_set1_epi8(64)));
    let after_first = u64::MAX.unbounded_shl(highs[0].count_ones());
    let mut uppers = _mm512_sub_epi8(_mm512_mask_expand_epi8(first, after_first, second), numbers);

    // Sixteen lows take whole bytes, so every step finds its lows at the same bits.
    let lanes = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(numbers));
    let widths = _mm512_set1_epi32(width as i32);
    let starts =
        _mm512_add_epi32(_mm512_mullo_epi16(lanes, widths), _mm512_set1_epi32(skip as i32));
    let each_byte =
        _mm512_mullo_epi32(_mm512_srli_epi32::<3>(starts), _mm512_set1_epi32(0x0101_0101));
    let four_bytes = _mm512_add_epi32(each_byte, _mm512_set1_epi32(0x0302_0100));
    let shifts = _mm512_and_si512(starts, _mm512_set1_epi32(7));
    let (mask, base) = (_mm512_set1_epi32((1 << width) - 1), _mm512_set1_epi64(base as i64));

    for (step, out) in out.as_chunks_mut::<16>().0.iter_mut().enumerate() {
        let Some(bytes) = lows[2 * step * width as usize..].first_chunk::<64>() else { return };
        let low =
            _mm512_srlv_epi32(_mm512_permutexvar_epi8(four_bytes, transmute!(*bytes)), shifts);
        let high = _mm512_sllv_epi32(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(uppers)), widths);
        let values = _mm512_or_si512(high, _mm512_and_si512(low, mask));
        let front = _mm512_cvtepu32_epi64(_mm512_castsi512_si256(values));
        let back = _mm512_cvtepu32_epi64(_mm512_extracti64x4_epi64::<1>(values));
        *out = transmute!([_mm512_add_epi64(front, base), _mm512_add_epi64(back, base)]);
        if len <= 16 * (step + 1) {
            return;
        }
        uppers = _mm512_alignr_epi32::<4>(uppers, uppers);
    }
}
