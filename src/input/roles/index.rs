//! pandas's index, which it shows first, and stores last or not at all.

use super::columns::{Columns, Roles};
use crate::input::rows::names::{is_aggregate, plain};
use crate::input::rows::number::{is_number, whole};

/// What speaks for two columns as the edge, from the weightiest down.
#[derive(PartialEq, PartialOrd)]
struct PairEvidence {
    is_no_measure: bool,
    shares_values: bool,
    is_text: bool,
}

impl PairEvidence {
    fn is_clearly_above(&self, other: &Self) -> bool {
        self > other && (self.is_text || !other.is_text || !other.is_no_measure)
    }
}

impl Columns<'_> {
    pub(super) fn is_level(&self, at: usize) -> bool {
        self.index.contains(&at)
    }

    /// Such a level is mostly what a filter or a sort has left of the rows' numbers.
    pub fn is_unnamed_level(&self, at: usize) -> bool {
        self.is_level(at) && self.names.get(at).starts_with(b"__index_level_")
    }

    /// Leaves out the levels without a name, unless two hold the same names, or the other columns
    /// could not be so many `ends`.
    pub(super) fn drop_unnamed_levels(&self, free: &mut Vec<usize>, ends: usize) {
        let is_attribute = |at| ["label", "weight"].contains(&&plain(self.names.get(at))[..]);
        let is_other =
            |&&at: &&usize| !(self.is_unnamed_level(at) || self.is_measure(at) || is_attribute(at));
        let are_needed = |&pair: &[usize; 2]| {
            let PairEvidence { shares_values, is_text, .. } = self.claim(pair);
            (shares_values && is_text) || free.iter().filter(is_other).count() < ends
        };
        if !self.index.first_chunk().is_some_and(are_needed) {
            free.retain(|&at| !self.is_unnamed_level(at));
        }
    }

    /// Whether levels come before other columns as the ends, of which one may be `known`.
    pub(super) fn starts_at_index(&self, free: &[usize], known: Option<usize>) -> bool {
        let (levels, others): (Vec<_>, Vec<_>) = free.iter().partition(|&&at| self.is_level(at));
        match (known, &levels[..], &others[..]) {
            (_, [], _) => false,
            (Some(end), ..) if !self.is_level(end) => false,
            (Some(end), &[level, ..], &[other, ..]) => {
                self.claim([end, level]) > self.claim([end, other])
            }
            (None, &[level], &[first, second, ..]) => {
                self.share_values([level, first]) && !self.share_values([first, second])
            }
            (None, &[a, b, ..], &[first, second, ..]) => {
                self.claim([a, b]) > self.claim([first, second])
            }
            _ => true,
        }
    }

    /// The first two levels, or the first two other columns, if they are about as likely as the ends.
    pub(super) fn rival_across_index(&self, roles: &Roles) -> Option<[usize; 2]> {
        let ends = [roles.source, roles.target];
        let mut rivals = (0..self.width).filter(|&at| {
            ends.iter().all(|&end| self.is_level(end) != self.is_level(at))
                && !self.is_unnamed_level(at)
                && roles.iter().all(|(_, used)| used != at)
        });
        let rival = [rivals.next()?, rivals.next()?];
        (!self.claim(ends).is_clearly_above(&self.claim(rival))).then_some(rival)
    }

    fn claim(&self, pair: [usize; 2]) -> PairEvidence {
        PairEvidence {
            is_no_measure: !pair.iter().any(|&at| self.is_measure(at)),
            shares_values: self.share_values(pair),
            is_text: pair.iter().all(|&at| self.is_text(at)),
        }
    }

    fn is_measure(&self, at: usize) -> bool {
        is_aggregate(self.names.get(at))
            || !self.is_text(at) && self.cells(at).any(|c| is_number(c) && whole(c).is_none())
    }
}
