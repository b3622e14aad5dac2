//! Theorem 6.1 as written: one set of all `set * universe + member`.

use super::blocks::{CHUNK_LEN, Decoded};
use crate::dict::Set;
use crate::error::Result;
use crate::section::{Check, Sections, View};

#[derive(Clone)]
pub(super) struct Flat {
    pairs: Set,
    sets: u64,
    universe: u64,
}

impl Flat {
    pub const NAME: &str = "pairs";

    pub fn can_hold(sets: u64, universe: u128) -> bool {
        u128::from(sets.max(1)) * universe <= u64::MAX.into()
    }

    /// Opens sets for which `can_hold` is true.
    pub fn open(sections: &Sections, sets: u64, universe: u64) -> Result<Self> {
        Ok(Self { pairs: Set::open(&sections.nested(Self::NAME))?, sets, universe })
    }

    pub fn verify(&self) -> Check {
        self.pairs.verify()
    }

    pub fn member_count(&self) -> u64 {
        self.pairs.len()
    }

    /// The least pair that `set` can have. The sets past the last have no room for any.
    fn base(&self, set: u64) -> u64 {
        set.min(self.sets) * self.universe
    }

    pub fn start(&self, set: u64) -> u64 {
        self.pairs.count_below(self.base(set)).min(self.pairs.len())
    }

    pub fn size(&self, set: u64) -> u64 {
        self.start(set.saturating_add(1)).saturating_sub(self.start(set))
    }

    pub fn select(&self, set: u64, index: u64) -> Option<u64> {
        let pair = self.pairs.select(self.start(set).checked_add(index)?)?;
        pair.checked_sub(self.base(set)).filter(|&value| value < self.universe)
    }

    pub fn contains(&self, set: u64, value: u64) -> bool {
        set < self.sets && self.pairs.contains(self.base(set) + value)
    }

    pub fn rank(&self, set: u64, value: u64) -> Option<u64> {
        let pair = (set < self.sets).then(|| self.base(set) + value)?;
        self.pairs.rank(pair)?.checked_sub(self.start(set))
    }

    /// Decodes a chunk's worth of members from index `from`, and one more if there is one.
    /// Returns how many.
    #[inline(never)]
    pub fn decode(&self, set: u64, from: u64, out: &mut Decoded) -> u64 {
        let (first, base) = (self.start(set) + from, self.base(set));
        let (universe, mut count) = (self.base(set.saturating_add(1)) - base, 0);
        // Walking up to the next set costs less than a search for its start.
        self.pairs.visit_while(
            first..first + CHUNK_LEN + 1,
            #[inline(always)]
            |pair| {
                out[count] = pair.wrapping_sub(base);
                let is_member = out[count] < universe;
                count += usize::from(is_member);
                is_member
            },
        );
        count as u64
    }

    pub fn next_filled(&self, from: u64) -> Option<u64> {
        let set = self.pairs.select(self.start(from))?.checked_div(self.universe)?;
        (from..self.sets).contains(&set).then_some(set)
    }
}
