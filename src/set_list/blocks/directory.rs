//! The directory: a row for each block.

use super::totals::Totals;
use crate::bits::mask;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BlockCodec {
    Fixed,
    Split,
    Lists,
    Shared,
}

/// A block's row in the directory: two words.
///
/// ```text
/// | highs of the sizes: 64 | offset: 44 | low width of the sizes: 6 | codec: 2 | params: 12 |
/// ```
#[derive(Clone, Copy)]
pub(super) struct BlockRow {
    pub sizes: Totals,
    /// The byte where the block starts, with the low parts of its sizes.
    pub at: u64,
    pub codec: BlockCodec,
    pub params: u32,
}

impl BlockRow {
    pub const SIZE: u64 = 16;
    pub const OFFSET_WIDTH: u32 = 44;

    #[inline(always)]
    pub fn from_words([highs, rest]: [u64; 2]) -> Self {
        let codec = match rest >> 50 & 3 {
            0 => BlockCodec::Fixed,
            1 => BlockCodec::Split,
            2 => BlockCodec::Lists,
            _ => BlockCodec::Shared,
        };
        let sizes = Totals { highs, low_width: (rest >> Self::OFFSET_WIDTH) as u32 & 63 };
        Self { sizes, at: rest & mask(Self::OFFSET_WIDTH), codec, params: (rest >> 52) as u32 }
    }

    pub fn to_words(self) -> [u64; 2] {
        let fields = self.sizes.low_width | (self.codec as u32) << 6 | self.params << 8;
        [self.sizes.highs, self.at | u64::from(fields) << Self::OFFSET_WIDTH]
    }
}
