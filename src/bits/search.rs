//! Searches that take few branches.

use std::hint::select_unpredictable;

use super::{Bits, mask};

/// The last index below `count` whose key is at most `value`, or 0 if there is none.
#[inline(always)]
pub(crate) fn last_at_most(mut count: u64, value: u64, key: impl Fn(u64) -> u64) -> u64 {
    let mut index = 0;
    while count > 1 {
        let half = count / 2;
        index = select_unpredictable(key(index + half) <= value, index + half, index);
        count -= half;
    }
    index
}

/// `LOWEST_BITS[width]` has a one at the bottom of each field of that width.
static LOWEST_BITS: [u64; 64] = {
    let mut table = [0; 64];
    let mut cell = 64;
    while cell < 64 * 64 {
        let (width, bit) = (cell / 64, cell % 64);
        table[width] |= ((bit % width == 0) as u64) << bit;
        cell += 1;
    }
    table
};

/// The index of `value` among `count` ascending fields of `width` bits, in which it must fit.
///
/// It halves the fields until one load holds them, and then compares them all at once.
#[inline(always)]
pub(crate) fn find_field(
    bits: Bits<'_>,
    at: u64,
    width: u32,
    mut count: u64,
    value: u64,
) -> Option<u64> {
    let place = |index: u64| at.wrapping_add(index.wrapping_mul(width.into()));
    let mut first = 0;
    // One test, not two: whether there are several fields is a toss-up.
    while count.wrapping_mul(width.min(Bits::WINDOW).into()) > Bits::WINDOW.into() {
        let middle = first + count / 2;
        first = select_unpredictable(bits.field(place(middle), width) <= value, middle, first);
        count -= count / 2;
    }
    if !(1..=Bits::WINDOW).contains(&width) {
        return (count > 0 && bits.field(place(first), width) == value).then_some(first);
    }
    let lowest = LOWEST_BITS[width as usize];
    let differences = bits.window(place(first)) ^ value.wrapping_mul(lowest);
    // Only a field of zeros borrows into its own top bit.
    let equal = differences.wrapping_sub(lowest) & !differences & (lowest << (width - 1));
    let equal = equal & ((1 << (count as u32).wrapping_mul(width).min(63)) - 1);
    let before = (lowest >> 1 & mask(equal.trailing_zeros())).count_ones();
    select_unpredictable(equal != 0, Some(first + u64::from(before)), None)
}
