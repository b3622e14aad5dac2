//! Theorem 6.1 as written: one set of all `set * universe + member`.

use super::blocks::CHUNK_LEN;
use crate::bits::DecodeBuffer;
use crate::dict::Set;
use crate::error::Result;
use crate::options::CancelFlag;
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

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        self.pairs.verify(cancel)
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

    /// Walking a few members costs less than a search for the next set's start, and sets here are small.
    pub fn size(&self, set: u64) -> u64 {
        const WALKED: u64 = 4;
        let (start, end, mut size) = (self.start(set), self.base(set.saturating_add(1)), 0);
        self.pairs.visit_while(start..start + WALKED, |pair| {
            size += u64::from(pair < end);
            pair < end
        });
        if size < WALKED { size } else { self.start(set.saturating_add(1)).saturating_sub(start) }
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

    pub fn step_before(&self, set: u64, value: u64) -> u64 {
        self.pairs.count_below(self.base(set).saturating_add(value)).saturating_sub(self.start(set))
    }

    /// See [`SetList::decode`](super::SetList::decode).
    #[inline(never)]
    pub fn decode(&self, set: u64, from: u64, out: &mut DecodeBuffer<'_>) -> u64 {
        let (first, base) = (self.start(set).saturating_add(from), self.base(set));
        let (universe, mut count) = (self.base(set.saturating_add(1)) - base, 0);
        // Walking up to the next set costs less than a search for its start.
        self.pairs.visit_while(
            first..first.saturating_add(CHUNK_LEN + 1),
            #[inline(always)]
            |pair| {
                let is_member = pair.wrapping_sub(base) < universe;
                count += u64::from(is_member);
                out.push_first(
                    [pair.wrapping_sub(base)],
                    usize::from(is_member && count <= CHUNK_LEN),
                );
                is_member
            },
        );
        count
    }

    pub fn next_filled(&self, from: u64) -> Option<u64> {
        let set = self.pairs.select(self.start(from))?.checked_div(self.universe)?;
        (from..self.sets).contains(&set).then_some(set)
    }
}
