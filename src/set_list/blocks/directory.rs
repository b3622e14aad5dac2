//! The directory: a row for each block.

use super::totals::Totals;
use crate::bits::mask;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BlockCodec {
    Fixed,
    Split,
    Lists,
    Shared,
    Runs,
    Edits,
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
        use BlockCodec::*;
        /// A fixed width needs seven bits of the params, which leaves the top two for more codecs.
        static CODECS: [[BlockCodec; 4]; 4] =
            [[Fixed, Runs, Edits, Fixed], [Split; 4], [Lists; 4], [Shared; 4]];
        let codec = CODECS[(rest >> 50 & 3) as usize][(rest >> 62) as usize];
        let sizes = Totals { highs, low_width: (rest >> Self::OFFSET_WIDTH) as u32 & 63 };
        Self { sizes, at: rest & mask(Self::OFFSET_WIDTH), codec, params: (rest >> 52) as u32 }
    }

    pub fn to_words(self) -> [u64; 2] {
        let codec = match self.codec {
            BlockCodec::Runs => 1 << 18,
            BlockCodec::Edits => 2 << 18,
            first_four => (first_four as u32) << 6,
        };
        let fields = self.sizes.low_width | codec | self.params << 8;
        [self.sizes.highs, self.at | u64::from(fields) << Self::OFFSET_WIDTH]
    }
}
