//! The `split` codec, for blocks of small sets whose members mostly lie close together, as the
//! crossings of a road map do.
//!
//! ```text
//! | base | a flag for each member of the block | members |
//! ```
//!
//! A member whose flag is set is near: it is stored as its distance from the base, in few bits.
//! Any other is stored whole.

use super::CHUNK_LEN;
use crate::bits::{BitWriter, Bits, TwoWidths, mask};

/// The flags of a block fit in two words, and a set is decoded in one piece.
const MOST_IN_BLOCK: usize = 128;
const MOST_IN_SET: u64 = CHUNK_LEN;

/// The `len` members from member `start` of the block whose flags are at byte `at`.
#[inline(always)]
pub(super) fn set(
    bits: Bits<'_>,
    at: u64,
    params: u32,
    base: u64,
    far_width: u32,
    start: u64,
    len: u64,
) -> TwoWidths {
    let (near_width, flags_size, start) = (params & 63, u64::from(params >> 6), start & 127);
    let all = bits.double_word(at);
    let near_before = (all & ((1 << start) - 1)).count_ones().into();
    let block = TwoWidths { flags: 0, at: (at + flags_size) * 8, base, near_width, far_width, len };
    TwoWidths { flags: (all >> start) as u64, at: block.place(start, near_before), ..block }
}

/// The best window of near values for one block.
pub(super) struct SplitPlan {
    pub base: u64,
    near_width: u32,
    far_width: u32,
    flags_size: u64,
    /// The bytes after the base.
    pub size: u64,
}

impl SplitPlan {
    pub fn new(values: &[u64], lens: &[u64], far_width: u32) -> Option<Self> {
        if values.len() > MOST_IN_BLOCK || lens.iter().any(|&len| len > MOST_IN_SET) {
            return None;
        }
        let mut buffer = [0; MOST_IN_BLOCK];
        let sorted = &mut buffer[..values.len()];
        sorted.copy_from_slice(values);
        sorted.sort_unstable();
        let flags_size = (values.len() as u64).div_ceil(8);
        let plan = |near_width: u32| {
            // A window that fails to grow slides, so it ends as wide as it has ever been.
            let (mut near, mut base) = (0, 0);
            for (last, &value) in sorted.iter().enumerate() {
                if value - sorted[last - near] <= mask(near_width) {
                    (near, base) = (near + 1, sorted[last - near]);
                }
            }
            let bits = near * near_width as usize + (sorted.len() - near) * far_width as usize;
            Self {
                base,
                near_width,
                far_width,
                flags_size,
                size: flags_size + bits.div_ceil(8) as u64,
            }
        };
        (0..=far_width.min(63)).map(plan).min_by_key(|plan| plan.size)
    }

    pub fn params(&self) -> u32 {
        self.near_width | (self.flags_size as u32) << 6
    }

    pub fn write(&self, values: &[u64], out: &mut BitWriter) {
        let distance =
            |value: u64| value.checked_sub(self.base).filter(|&d| d <= mask(self.near_width));
        values.iter().for_each(|&value| out.push(distance(value).is_some().into(), 1));
        out.align(8);
        for &value in values {
            match distance(value) {
                Some(distance) => out.push(distance, self.near_width),
                None => out.push(value, self.far_width),
            }
        }
    }
}
