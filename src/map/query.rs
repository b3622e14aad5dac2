//! A string that is being looked for, read eight bytes at a time.

use crate::bits::Bits;

/// A string to place among the keys.
///
/// With `PAST`, it stands for the string followed by a byte above all others, and so falls just
/// after the keys that start with it.
#[derive(Clone, Copy)]
pub(super) struct Query<'a, const PAST: bool> {
    bytes: &'a [u8],
    /// All of a string that is too short for a load.
    short: u64,
}

impl<'a, const PAST: bool> Query<'a, PAST> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        // Reads that overlap cover every length without a loop.
        let len = bytes.len();
        let short = match (bytes.first_chunk(), bytes.last_chunk()) {
            (Some(&first), Some(&last)) => {
                let [first, last] = [first, last].map(|half| u64::from(u32::from_le_bytes(half)));
                first | last << (8 * (len & 3))
            }
            _ if len == 0 => 0,
            _ => [0, len / 2, len - 1].iter().fold(0, |w, &i| w | u64::from(bytes[i]) << (8 * i)),
        };
        Self { bytes, short }
    }

    #[inline(always)]
    pub fn len(self) -> u64 {
        self.bytes.len() as u64
    }

    /// The eight bytes from `at` on, with zeros past the end. `at` is at most the length.
    #[inline(always)]
    pub fn word(self, at: u64) -> u64 {
        let (word, from) = match self.len().checked_sub(8) {
            Some(last) => (Bits(self.bytes).load(at.min(last)), at.min(last)),
            None => (self.short, 0),
        };
        word.unbounded_shr(8 * (at - from) as u32)
    }

    /// Moves `matched` over the bytes that agree with `text`, and says how that ended.
    #[inline(always)]
    pub fn follow(self, matched: &mut u64, mut text: Text<'_>) -> Outcome {
        loop {
            let (theirs, ours) = (text.bits.load(text.at), self.word(*matched));
            let left = self.len() - *matched;
            let same = u64::from((theirs ^ ours).trailing_zeros() / 8).min(left);
            if same >= text.len {
                *matched += text.len;
                return Outcome::Agrees;
            }
            *matched += same;
            if same < 8 {
                let above =
                    if same == left { !PAST } else { theirs.swap_bytes() > ours.swap_bytes() };
                return if above { Outcome::Above } else { Outcome::Below };
            }
            text.at += 8;
            text.len -= 8;
        }
    }
}

/// How a text compares with the same stretch of a query.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Below,
    Agrees,
    Above,
}

/// Some bytes of a padded section.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    pub bits: Bits<'a>,
    pub at: u64,
    pub len: u64,
}

impl<'a> Text<'a> {
    /// The bytes, or none if they lie outside the section.
    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        let rest = self.bits.0.get(self.at as usize..).unwrap_or_default();
        rest.get(..self.len as usize).unwrap_or_default()
    }

    /// Appends the bytes to `out`.
    #[inline(always)]
    pub fn append_to(self, out: &mut Vec<u8>) {
        const STRIDE: usize = 16;
        // Nearly all tokens are short, and a copy of fixed length needs no call.
        match self.bits.0.get(self.at as usize..).and_then(<[u8]>::first_chunk::<STRIDE>) {
            Some(chunk) if self.len <= STRIDE as u64 => {
                out.extend_from_slice(chunk);
                out.truncate(out.len() - STRIDE + self.len as usize);
            }
            _ => out.extend_from_slice(self.bytes()),
        }
    }
}
