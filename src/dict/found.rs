use crate::bits::Bits;

/// Where a search for a value ended.
#[derive(Clone, Copy, Default)]
pub(super) struct Found {
    /// How many values are at most the one sought.
    pub count: u64,
    /// Whether the last of those is the one sought.
    pub hit: bool,
}

impl Found {
    /// Ends a search among the last `size` values before index `end`, which are three at most and
    /// differ only in their lows. Those lie side by side from bit `at`, in either order.
    #[inline(always)]
    pub fn among_three(bits: Bits<'_>, at: u64, width: u32, size: u64, end: u64, low: u64) -> Self {
        let [a, b, c] =
            bits.three_windows(at, width as u8).map(|window| window & ((1 << width) - 1));
        let larger = u64::from(a > low) + 2 * (u64::from(b > low) + 2 * u64::from(c > low));
        let equal = u64::from(a == low) + 2 * (u64::from(b == low) + 2 * u64::from(c == low));
        let inside = (1 << size) - 1;
        Self {
            count: end.wrapping_sub((larger & inside).count_ones().into()),
            hit: equal & inside != 0,
        }
    }
}
