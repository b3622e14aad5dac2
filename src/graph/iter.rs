//! Iterators over neighbours and edges.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::arcs::{Arc, Arcs};
use super::{Adjacency, NodeId, StoredEdge};
use crate::set_list::Members;

/// The neighbours of one node, from [`Graph::neighbors`](crate::Graph::neighbors).
#[derive(Clone)]
pub struct Neighbors<'a> {
    targets: Members<'a>,
    /// The lists of the node's other labels.
    later: Range<u64>,
}

impl<'a> Neighbors<'a> {
    #[inline(always)]
    pub(super) fn new(arcs: &'a Arcs, mut lists: Range<u64>) -> Self {
        Self { targets: arcs.lists.members(lists.next().unwrap_or(u64::MAX)), later: lists }
    }
}

impl Iterator for Neighbors<'_> {
    type Item = NodeId;

    #[inline(always)]
    fn next(&mut self) -> Option<NodeId> {
        loop {
            match self.targets.next() {
                Some(target) => return Some(NodeId::new(target)),
                None => self.targets.move_to(self.later.next()?),
            }
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.targets.len() + self.targets.list().size_of(self.later.clone()) as usize;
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

/// The edges of one node, from [`Adjacency::edges_of`].
///
/// The node is the `source` of each, except among the incoming edges of a directed graph.
#[derive(Clone, Debug)]
pub struct Edges<'a> {
    adjacency: Adjacency<'a>,
    neighbors: Neighbors<'a>,
    number: u64,
}

impl<'a> Edges<'a> {
    pub(super) fn new(adjacency: Adjacency<'a>, lists: Range<u64>) -> Self {
        let number = adjacency.arcs.lists.start(lists.start);
        Self { adjacency, neighbors: Neighbors::new(adjacency.arcs, lists), number }
    }
}

impl Iterator for Edges<'_> {
    type Item = StoredEdge;

    fn next(&mut self) -> Option<StoredEdge> {
        let Adjacency { graph, arcs, reversed, .. } = self.adjacency;
        let target = self.neighbors.next()?.index();
        let (source, label) = arcs.owner(self.neighbors.targets.set());
        let arc = Arc { source, label, target };
        let (arc, number) =
            if reversed { (arc.reversed(), None) } else { (arc, Some(self.number)) };
        self.number = self.number.wrapping_add(1);
        Some(graph.stored_edge(arc, graph.id_of(arc, number).unwrap_or_default()))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.neighbors.size_hint()
    }
}

impl ExactSizeIterator for Edges<'_> {}
impl FusedIterator for Edges<'_> {}
