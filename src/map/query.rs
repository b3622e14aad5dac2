//! A string that is being looked for, read eight bytes at a time.

use std::hint::select_unpredictable;

use crate::bits::Bits;
use crate::tokens::PaddedText;

/// A string to place among the keys.
///
/// With `PAST`, it stands for the string followed by a byte above all others, and so falls just
/// after the keys that start with it.
#[derive(Clone, Copy)]
pub(super) struct Query<'a, const PAST: bool> {
    /// At least eight bytes: the string, or a short one padded with zeros.
    bytes: &'a [u8],
    pub len: u64,
}

/// How a text compares with the same stretch of a query. If neither holds, the text is below it.
///
/// The flags are combined with `&` and `|`: each is a toss-up, and one branch costs less than two.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub agrees: bool,
    pub is_above: bool,
}

impl<'a, const PAST: bool> Query<'a, PAST> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8], padded: &'a mut [u8; 8]) -> Self {
        // Reads that overlap cover every short length without a loop.
        let len = bytes.len();
        let short = match (bytes.first_chunk(), bytes.last_chunk()) {
            (Some(&first), Some(&last)) => {
                let [first, last] = [first, last].map(|half| u64::from(u32::from_le_bytes(half)));
                first | last << (8 * (len & 3))
            }
            _ if len == 0 => 0,
            _ => [0, len / 2, len - 1].iter().fold(0, |w, &i| w | u64::from(bytes[i]) << (8 * i)),
        };
        *padded = short.to_le_bytes();
        Self { bytes: select_unpredictable(len < 8, &padded[..], bytes), len: len as u64 }
    }

    #[inline(always)]
    pub fn byte(self, at: u64) -> Option<u8> {
        self.bytes.get(at as usize).copied().filter(|_| at < self.len)
    }

    /// The eight bytes from `at` on, with zeros past the end. It is any word if `at` is the end.
    #[inline(always)]
    pub fn word(self, at: u64) -> u64 {
        let from = least(at, self.bytes.len() as u64 - 8);
        Bits(self.bytes).load(from).wrapping_shr(8 * (at - from) as u32)
    }

    /// Moves `matched` over the bytes that agree with `text`, and says how that ended.
    #[inline(always)]
    pub fn follow(self, matched: &mut u64, mut text: PaddedText<'_>) -> Outcome {
        loop {
            let (theirs, ours) = (text.bits.load(text.at), self.word(*matched));
            let left = self.len - *matched;
            let same = least(((theirs ^ ours).trailing_zeros() / 8).into(), least(left, text.len));
            *matched += same;
            if same < 8 {
                let agrees = same == text.len;
                let is_greater = theirs.swap_bytes() > ours.swap_bytes();
                let is_above = !agrees & select_unpredictable(same == left, !PAST, is_greater);
                return Outcome { agrees, is_above };
            }
            text.at += 8;
            text.len -= 8;
        }
    }
}

#[inline(always)]
fn least(a: u64, b: u64) -> u64 {
    select_unpredictable(a < b, a, b)
}
