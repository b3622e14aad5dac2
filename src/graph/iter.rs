//! Iterators over neighbours and edges.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::arcs::{Arc, ArcIter, Arcs};
use super::{Adjacency, EdgeId, Graph, NodeId, StoredEdge};
use crate::set_list::Members;

/// The neighbours of one node, from [`Graph::neighbors`](crate::Graph::neighbors).
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Neighbors<'a> {
    targets: Members<'a>,
    /// The lists of the node's other labels.
    later: Range<u64>,
    /// The members of those that were started. Damaged sizes must not add up to more than all.
    started: u64,
}

impl<'a> Neighbors<'a> {
    #[inline(always)]
    pub(super) fn new(arcs: &'a Arcs, mut lists: Range<u64>) -> Self {
        Self {
            targets: arcs.lists.members(lists.next().unwrap_or(u64::MAX)),
            later: lists,
            started: 0,
        }
    }

    #[inline(always)]
    fn start_next_list(&mut self) -> Option<()> {
        let (list, lists) = (self.later.next()?, self.targets.list());
        self.started = self.started.saturating_add(lists.size(list));
        (self.started <= lists.member_count()).then(|| self.targets.move_to(list))
    }
}

impl Iterator for Neighbors<'_> {
    type Item = NodeId;

    #[inline(always)]
    fn next(&mut self) -> Option<NodeId> {
        loop {
            match self.targets.next() {
                Some(target) => return Some(NodeId::new(target)),
                None => self.start_next_list()?,
            }
        }
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, NodeId) -> B>(mut self, mut folded: B, mut f: F) -> B {
        loop {
            folded = self.targets.drain(folded, |folded, target| f(folded, NodeId::new(target)));
            if self.start_next_list().is_none() {
                return folded;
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
#[must_use = "iterators are lazy"]
pub struct EdgesOf<'a> {
    adjacency: Adjacency<'a>,
    neighbors: Neighbors<'a>,
    number: u64,
}

impl<'a> EdgesOf<'a> {
    pub(super) fn new(adjacency: Adjacency<'a>, lists: Range<u64>) -> Self {
        let number = adjacency.arcs.lists.start(lists.start);
        Self { adjacency, neighbors: Neighbors::new(adjacency.arcs, lists), number }
    }
}

impl Iterator for EdgesOf<'_> {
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

impl ExactSizeIterator for EdgesOf<'_> {}
impl FusedIterator for EdgesOf<'_> {}

/// Every edge of a graph, from [`Graph::edges`].
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Edges<'a> {
    graph: &'a Graph,
    arcs: ArcIter<'a>,
    given: u64,
}

impl<'a> Edges<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        Self { graph, arcs: graph.0.out.iter(), given: 0 }
    }
}

impl Iterator for Edges<'_> {
    type Item = StoredEdge;

    #[inline]
    fn next(&mut self) -> Option<StoredEdge> {
        let arc = self.arcs.find(|arc| self.graph.is_directed() || arc.source <= arc.target)?;
        self.given += 1;
        Some(self.graph.stored_edge(arc, EdgeId::new(self.given - 1)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.graph.edge_count().saturating_sub(self.given) as usize;
        (len, Some(len))
    }
}

impl ExactSizeIterator for Edges<'_> {}
impl FusedIterator for Edges<'_> {}

impl fmt::Debug for Edges<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Edges").field("left", &self.len()).finish_non_exhaustive()
    }
}
