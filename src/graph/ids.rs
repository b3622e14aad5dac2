//! The dense numbers that queries take and give. Each prints as its number.

use std::fmt;

/// A node's dense id: from 0, in the order of the user's ids or names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct NodeId(u64);

impl NodeId {
    /// The node with this dense id. To find a node by your own id, use [`Graph::node`](crate::Graph::node).
    pub const fn new(index: u64) -> Self {
        Self(index)
    }

    /// The dense id.
    pub const fn index(self) -> u64 {
        self.0
    }

    #[inline(always)]
    #[expect(unsafe_code)]
    pub(crate) fn from_indexes(indexes: &[u64]) -> &[Self] {
        // SAFETY: a `NodeId` is a transparent `u64`. Deriving zerocopy's traits would make them public.
        unsafe { std::slice::from_raw_parts(indexes.as_ptr().cast(), indexes.len()) }
    }
}

/// An edge's dense id: its place in [`Graph::edges`](crate::Graph::edges). An undirected edge has
/// the same id from both ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct EdgeId(u64);

impl EdgeId {
    /// The edge with this dense id.
    pub const fn new(index: u64) -> Self {
        Self(index)
    }

    /// The dense id.
    pub const fn index(self) -> u64 {
        self.0
    }
}

/// A label's dense id: from 0, in the byte order of the labels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct LabelId(u64);

impl LabelId {
    /// The label with this dense id.
    pub const fn new(index: u64) -> Self {
        Self(index)
    }

    /// The dense id.
    pub const fn index(self) -> u64 {
        self.0
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for EdgeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for LabelId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
