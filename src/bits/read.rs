//! Reads words and bit fields from untrusted bytes, at any alignment.

use super::{Cpu, mask};

/// Bytes read as a little-endian stream of bits.
///
/// A read that comes within eight bytes of the end gives zero instead of failing, so a damaged
/// offset costs a wrong answer and no more. [`BitWriter`](super::BitWriter) pads for that.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bits<'a>(pub &'a [u8]);

impl<'a> Bits<'a> {
    /// The zero bytes that follow a stream.
    pub const PADDING: u64 = 16;

    /// The widest field that one load holds, whatever its first bit.
    pub const WINDOW: u32 = 57;

    /// A few bytes from byte `at` on, if they are all there.
    #[inline(always)]
    pub(super) fn slice(self, at: u64, len: usize) -> Option<&'a [u8]> {
        // No slice reaches 2^63 bytes. Without that bit the sum cannot overflow: one check is left.
        let at = usize::try_from(at).unwrap_or(usize::MAX) & (usize::MAX >> 1);
        self.0.get(at..at + len)
    }

    #[inline(always)]
    pub(super) fn bytes<const N: usize>(self, at: u64) -> Option<&'a [u8; N]> {
        self.slice(at, N)?.first_chunk()
    }

    /// The eight bytes that start at byte `at`.
    #[inline(always)]
    pub fn load(self, at: u64) -> u64 {
        let Some(bytes) = self.bytes(at) else {
            std::hint::cold_path();
            return 0;
        };
        u64::from_le_bytes(*bytes)
    }

    /// The `index`-th 64-bit word.
    #[inline(always)]
    pub fn word(self, index: u64) -> u64 {
        self.load(index << 3)
    }

    /// At least [`Self::WINDOW`] bits from bit `at` on, and zeros above those that were read.
    #[inline(always)]
    pub fn window(self, at: u64) -> u64 {
        self.load(at >> 3) >> (at & 7)
    }

    /// The field of `width` bits, at most [`Self::WINDOW`], at bit `at`.
    #[inline(always)]
    pub fn narrow(self, at: u64, width: u32) -> u64 {
        self.window(at) & ((1 << (width & 63)) - 1)
    }

    /// The field of `width` bits, at most 64, at bit `at`.
    #[inline(always)]
    pub fn field(self, at: u64, width: u32) -> u64 {
        if width <= Self::WINDOW {
            return self.narrow(at, width);
        }
        std::hint::cold_path();
        (self.window(at) | self.load((at >> 3) + 1) << (8 - (at & 7))) & mask(width)
    }

    /// Whether one load holds each field of this width, in a stream of such fields.
    pub fn are_loaded_whole(width: u32) -> bool {
        width <= Self::WINDOW || matches!(width, 58 | 60 | 64)
    }

    /// Fills `out` with what `finish` makes of the fields from bit `at` on.
    #[inline(always)]
    pub fn unpack(
        self,
        cpu: Cpu,
        mut at: u64,
        width: u32,
        mut out: &mut [u64],
        finish: impl Fn(u64) -> u64,
    ) {
        #[cfg(target_arch = "x86_64")]
        if let Some(vectors) = cpu.vectors().filter(|_| width <= 25) {
            let unpacker = vectors.unpacker(at as u32 % 8, width, 0);
            while out.len() >= 8
                && let Some(near) = self.bytes(at / 8)
            {
                out.split_off_mut(..8)
                    .unwrap_or_default()
                    .copy_from_slice(&unpacker.fields(near).map(&finish));
                at += 8 * u64::from(width);
            }
        }
        let _ = cpu;
        // Eight fields take whole bytes, so each eight lie alike.
        let starts: [u64; 8] =
            std::array::from_fn(|index| at % 8 + index as u64 * u64::from(width));
        let (is_whole, kept) = (
            width <= Self::WINDOW
                || (Self::are_loaded_whole(width) && at.is_multiple_of(width.into())),
            mask(width),
        );
        while is_whole
            && out.len() >= 8
            && let Some(near) = self.bytes::<72>(at / 8)
        {
            for (word, start) in out.split_off_mut(..8).unwrap_or_default().iter_mut().zip(starts) {
                *word = finish(Bits(near).load(start / 8 % 64) >> (start % 8) & kept);
            }
            at += 8 * u64::from(width);
        }
        for word in out {
            *word = finish(self.field(at, width));
            at = at.wrapping_add(width.into());
        }
    }

    /// Whether `count` fields of `width` bits, and the padding, fit.
    pub fn holds(self, count: u64, width: u64) -> bool {
        (count.checked_mul(width))
            .is_some_and(|bits| bits.div_ceil(8) + Self::PADDING <= self.0.len() as u64)
    }
}
