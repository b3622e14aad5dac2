//! A list whose sets are nearly all empty, and whose pairs do not fit in 64 bits: the numbers of
//! the sets that have members, and a list of only those.

use super::SetList;
use crate::dict::Set;
use crate::error::Result;
use crate::section::{Check, Sections, View, ensure};

#[derive(Clone)]
pub(super) struct Sparse {
    filled: Set,
    pub list: SetList,
}

impl Sparse {
    pub const FILLED: &str = "filled";
    pub const LIST: &str = "list";

    pub fn open(sections: &Sections) -> Result<Self> {
        let filled = Set::open(&sections.nested(Self::FILLED))?;
        let list = SetList::open(&sections.nested(Self::LIST))?;
        sections.ensure(filled.len() == list.len(), "the filled sets do not match their list")?;
        Ok(Self { filled, list })
    }

    pub fn verify(&self) -> Check {
        self.filled.verify()?;
        self.list.verify()?;
        ensure(self.list.iter().count() as u64 == self.list.len(), "a filled set is empty")
    }

    /// The number of `set` in `list`, which is past the end if the set is empty.
    pub fn place(&self, set: u64) -> u64 {
        self.filled.rank(set).unwrap_or(u64::MAX)
    }

    #[inline(never)]
    pub fn size(&self, set: u64) -> u64 {
        self.list.size(self.place(set))
    }

    #[inline(never)]
    pub fn select(&self, set: u64, index: u64) -> Option<u64> {
        self.list.select(self.place(set), index)
    }

    #[inline(never)]
    pub fn rank(&self, set: u64, value: u64) -> Option<u64> {
        self.list.rank(self.place(set), value)
    }

    #[inline(never)]
    pub fn start(&self, set: u64) -> u64 {
        self.list.start(self.filled.count_below(set))
    }

    pub fn next_filled(&self, from: u64) -> Option<u64> {
        self.filled.successor(from)
    }
}
