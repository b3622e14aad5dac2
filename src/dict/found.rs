//! The outcome of a search by value, which every form gives.

use std::hint::select_unpredictable;

use crate::bits::{Bits, last_at_most};

/// Where a search for a value ended.
#[derive(Clone, Copy, Default)]
pub(super) struct SearchResult {
    /// How many values are at most the one sought.
    pub count: u64,
    /// Whether the last of those is the one sought.
    pub hit: bool,
}

impl SearchResult {
    /// The index of the last value that is the one sought.
    #[inline(always)]
    pub fn index(self) -> Option<u64> {
        select_unpredictable(self.hit, Some(self.count.saturating_sub(1)), None)
    }

    /// Searches `len` values that have no index.
    pub fn by_bisection(len: u64, x: u64, value: impl Fn(u64) -> u64) -> Self {
        let index = last_at_most(len, x, &value);
        let last = (len > 0).then(|| value(index)).filter(|&last| last <= x);
        Self { count: index + u64::from(last.is_some()), hit: last == Some(x) }
    }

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
