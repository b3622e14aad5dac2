//! A set's changes, placed among the members of its base.

use super::Found;
use super::sequence::Sequence;
use crate::bits::dispatch;
use crate::layer::{IdSource, Merged, Shift, ShiftBuilder};

pub(super) struct SetOverlay {
    pub shift: Shift,
    pub added: Vec<u64>,
}

/// The member that a change is about.
pub(super) fn member_of(key: &[u8]) -> Option<u64> {
    key.try_into().ok().map(u64::from_be_bytes)
}

impl SetOverlay {
    pub fn new(base: &Sequence, mut changes: Merged<'_>) -> Self {
        let (mut shift, mut added) = (ShiftBuilder::new(base.len()), Vec::new());
        while let Some(change) = changes.next() {
            let Some(member) = member_of(change.key) else { continue };
            let found = base.find(member);
            match (found.index(), change.value) {
                (Some(rank), None) => shift.remove(rank),
                (None, Some(_)) => {
                    shift.add(found.count);
                    added.push(member);
                }
                _ => {}
            }
        }
        Self { shift: shift.finish(), added }
    }

    #[inline(never)]
    pub fn get(&self, base: &Sequence, rank: u64) -> Option<u64> {
        let in_base = dispatch(
            #[inline(always)]
            |_| self.shift.to_base(rank),
        );
        if in_base != u64::MAX {
            return base.get(in_base);
        }
        match self.shift.source(rank)? {
            IdSource::Added(index, _) => Some(self.added[index]),
            IdSource::Base(_) => None,
        }
    }

    #[inline(never)]
    pub fn find(&self, base: &Sequence, x: u64) -> Found {
        let found = base.find(x);
        dispatch(
            #[inline(always)]
            |_| {
                let gap = self.shift.gap(found.count.saturating_sub(found.hit.into()));
                let (below, next) = gap.place(|index| self.added[index] < x);
                let hit =
                    (found.hit & !gap.is_removed) | next.is_some_and(|next| self.added[next] == x);
                Found { count: (below + u64::from(hit)).min(self.shift.len()), hit }
            },
        )
    }
}
