//! A set's changes, placed among the members of its base or of the overlay below.

use std::ops::Range;
use std::sync::Arc;

use super::SearchResult;
use super::sequence::Sequence;
use crate::bits::dispatch;
use crate::layer::{IdSource, Run, Shift, ShiftBuilder};

pub(super) struct SetOverlay {
    below: Option<Arc<SetOverlay>>,
    pub shift: Shift,
    added: Vec<u64>,
}

/// Where the member of some rank comes from.
pub(super) enum MemberSource {
    /// The first of these places in the base. The others follow it in the whole too.
    Base(Range<u64>),
    Added(u64),
}

/// The member that a change is about.
pub(super) fn member_of(key: &[u8]) -> Option<u64> {
    key.try_into().ok().map(u64::from_be_bytes)
}

#[inline(always)]
fn find(base: &Sequence, overlay: Option<&SetOverlay>, x: u64) -> SearchResult {
    overlay.map_or_else(|| base.find(x), |overlay| overlay.find(base, x))
}

impl SetOverlay {
    pub fn new(base: &Sequence, below: Option<Arc<Self>>, runs: &[Run]) -> Self {
        let len = below.as_ref().map_or(base.len(), |below| below.shift.len());
        let (mut shift, mut added, mut changes) =
            (ShiftBuilder::new(len), Vec::new(), Run::merged(runs));
        while let Some(change) = changes.next() {
            let Some(member) = member_of(change.key) else { continue };
            let found = find(base, below.as_deref(), member);
            match (found.index(), change.value) {
                (Some(rank), None) => shift.remove(rank),
                (None, Some(_)) => {
                    shift.add(found.count);
                    added.push(member);
                }
                _ => {}
            }
        }
        Self { below, shift: shift.finish(), added }
    }

    pub fn source(&self, rank: u64) -> Option<MemberSource> {
        Some(match (self.shift.source(rank)?, &self.below) {
            (IdSource::Added(index, _), _) => MemberSource::Added(self.added[index]),
            (IdSource::Base(run), None) => MemberSource::Base(run),
            (IdSource::Base(run), Some(below)) => match below.source(run.start)? {
                MemberSource::Base(base) => {
                    MemberSource::Base(base.start..base.end.min(base.start + (run.end - run.start)))
                }
                added => added,
            },
        })
    }

    #[inline(never)]
    pub fn get(&self, base: &Sequence, rank: u64) -> Option<u64> {
        let in_below = dispatch(
            #[inline(always)]
            |_| self.shift.to_base(rank),
        );
        if in_below != u64::MAX {
            return self
                .below
                .as_ref()
                .map_or_else(|| base.get(in_below), |below| below.get(base, in_below));
        }
        match self.shift.source(rank)? {
            IdSource::Added(index, _) => Some(self.added[index]),
            IdSource::Base(_) => None,
        }
    }

    #[inline(never)]
    pub fn find(&self, base: &Sequence, x: u64) -> SearchResult {
        let found = find(base, self.below.as_deref(), x);
        dispatch(
            #[inline(always)]
            |_| {
                let gap = self.shift.gap(found.count.saturating_sub(found.hit.into()));
                let (below, next) = gap.place(|index| self.added[index] < x);
                let hit =
                    (found.hit & !gap.is_removed) | next.is_some_and(|next| self.added[next] == x);
                SearchResult { count: (below + u64::from(hit)).min(self.shift.len()), hit }
            },
        )
    }
}
