//! The kinds of dataset.

use std::fmt;

/// What a dataset is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A [`Graph`](crate::Graph).
    Graph = 1,
    /// A [`Map`](crate::Map).
    Map = 2,
    /// A [`Tree`](crate::Tree).
    Tree = 3,
    /// A [`Set`](crate::Set).
    Set = 4,
    /// A [`Multiset`](crate::Multiset).
    Multiset = 5,
    /// A [`PrefixSums`](crate::PrefixSums).
    PrefixSums = 6,
    /// A [`SetList`](crate::SetList).
    SetList = 7,
    /// A [`BitVector`](crate::BitVector).
    BitVector = 8,
}

impl Kind {
    pub(crate) fn takes_updates(self) -> bool {
        matches!(self, Self::Graph | Self::Map | Self::Set)
    }

    /// The kind that a segment stores as `code`.
    pub(crate) fn from_code(code: u32) -> Option<Self> {
        use Kind::*;
        [Graph, Map, Tree, Set, Multiset, PrefixSums, SetList, BitVector]
            .into_iter()
            .find(|&kind| kind as u32 == code)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Graph => "graph",
            Self::Map => "map",
            Self::Tree => "tree",
            Self::Set => "set",
            Self::Multiset => "multiset",
            Self::PrefixSums => "sums",
            Self::SetList => "set-list",
            Self::BitVector => "bit-vector",
        })
    }
}
