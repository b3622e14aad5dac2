//! The neighbours of one node.

use std::fmt;
use std::iter::FusedIterator;

use super::NodeId;
use super::arcs::Targets;
use super::expanded::ExpandedCursor;

/// The neighbours of one node, from [`Graph::neighbors`](crate::Graph::neighbors).
#[derive(Clone)]
#[must_use = "iterators are lazy"]
#[repr(C)] // The buffer of `targets` stays last.
pub struct Neighbors<'a> {
    /// Gives them instead, with parallel edges or in a view. There are no targets then, so only the end of
    /// a plain list asks.
    pub(super) expanded: Option<Box<ExpandedCursor<'a>>>,
    pub(super) targets: Targets<'a>,
}

#[inline(never)]
fn next_of(cursor: &mut ExpandedCursor<'_>) -> Option<NodeId> {
    cursor.next().map(|edge| cursor.lists.own(edge.arc.target))
}

impl Iterator for Neighbors<'_> {
    type Item = NodeId;

    #[inline(always)]
    fn next(&mut self) -> Option<NodeId> {
        self.targets.next().or_else(|| next_of(self.expanded.as_mut()?))
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, NodeId) -> B>(mut self, mut folded: B, mut f: F) -> B {
        folded = self.targets.fold_rest(folded, &mut f);
        while let Some(neighbor) = self.expanded.as_deref_mut().and_then(next_of) {
            folded = f(folded, neighbor);
        }
        folded
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.expanded.as_ref().map_or_else(|| self.targets.len(), |cursor| cursor.left());
        (len, Some(len))
    }
}

impl ExactSizeIterator for Neighbors<'_> {}
impl FusedIterator for Neighbors<'_> {}

impl fmt::Debug for Neighbors<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Neighbors").field("left", &self.len()).finish_non_exhaustive()
    }
}
