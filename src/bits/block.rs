//! Reads of several words for one bounds check, and select among them without a branch.

use std::hint::select_unpredictable;

use super::{Bits, Cpu};

impl Bits<'_> {
    /// The `N` words from byte `at` on, for one bounds check. They are zeros if any is missing.
    #[inline(always)]
    pub fn words<const N: usize>(self, at: u64) -> [u64; N] {
        let Some(bytes) = self.slice(at, 8 * N) else {
            std::hint::cold_path();
            return [0; N];
        };
        let (words, _) = bytes.as_chunks();
        std::array::from_fn(|index| u64::from_le_bytes(words[index]))
    }

    /// The sixteen bytes from byte `at` on.
    #[inline(always)]
    pub fn double_word(self, at: u64) -> u128 {
        let [low, high] = self.words(at);
        u128::from(high) << 64 | u128::from(low)
    }

    /// The [windows](Self::window) at bit `at`, and at one and two steps of under 256 bits on.
    #[inline(always)]
    pub fn three_windows(self, at: u64, step: u8) -> [u64; 3] {
        let (byte, step) = (usize::try_from(at / 8).unwrap_or(usize::MAX / 2), u64::from(step));
        let Some(near) = self.0.get(byte..byte + 72).map(Bits) else {
            std::hint::cold_path();
            let window = |steps: u64| self.window(at.wrapping_add(steps * step));
            return [window(0), window(1), window(2)];
        };
        [near.window(at % 8), near.window(at % 8 + step), near.window(at % 8 + 2 * step)]
    }
}

/// The position of the `BIT` that has `rank` like it before it. Past the last, at most `64 * N`.
#[inline(always)]
pub(crate) fn select_in<const BIT: bool, const N: usize>(
    cpu: Cpu,
    words: [u64; N],
    rank: u64,
) -> u64 {
    let word = |index: usize| if BIT { words[index] } else { !words[index] };
    let (mut found, mut start, mut rank_inside, mut before) = (word(0), 0, rank, 0);
    for index in 1..N {
        before += u64::from(word(index - 1).count_ones());
        let reached = before <= rank;
        found = select_unpredictable(reached, word(index), found);
        rank_inside = select_unpredictable(reached, rank.wrapping_sub(before), rank_inside);
        start += u64::from(reached);
    }
    start * 64 + u64::from(cpu.select(found, rank_inside as u32))
}
