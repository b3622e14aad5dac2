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
    arcs: &'a Arcs,
    /// The lists of the node's other labels, and how many targets they have.
    next_list: u64,
    later: u64,
}

impl<'a> Neighbors<'a> {
    #[inline]
    pub(super) fn of_list(arcs: &'a Arcs, list: u64) -> Self {
        Self { targets: arcs.lists.members(list), arcs, next_list: 0, later: 0 }
    }

    #[inline]
    pub(super) fn of_lists(arcs: &'a Arcs, lists: Range<u64>) -> Self {
        let next_list = lists.start;
        Self { next_list, later: arcs.size_of(lists), ..Self::of_list(arcs, u64::MAX) }
    }

    /// Moves on to the next label.
    #[inline]
    fn open_next_list(&mut self) {
        (self.targets, self.later) = take_list(self.arcs, self.next_list, self.later);
        self.next_list = self.next_list.wrapping_add(1);
    }
}

/// A list's targets, and what is left of `later` without them. Only damage makes a list empty.
#[inline(never)]
fn take_list(arcs: &Arcs, list: u64, later: u64) -> (Members<'_>, u64) {
    let targets = arcs.lists.members(list);
    let later = if targets.len() == 0 { 0 } else { later.saturating_sub(targets.len() as u64) };
    (targets, later)
}

impl Iterator for Neighbors<'_> {
    type Item = NodeId;

    #[inline(always)]
    fn next(&mut self) -> Option<NodeId> {
        if self.targets.len() == 0 && self.later > 0 {
            std::hint::cold_path();
            self.open_next_list();
        }
        self.targets.next().map(NodeId::new)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.targets.len().saturating_add(self.later as usize);
        (len, Some(len))
    }

    #[inline]
    fn fold<A, F: FnMut(A, NodeId) -> A>(self, mut all: A, mut add: F) -> A {
        let Self { mut targets, arcs, mut next_list, mut later } = self;
        loop {
            all = targets.fold(all, |all, target| add(all, NodeId::new(target)));
            if later == 0 {
                return all;
            }
            (targets, later) = take_list(arcs, next_list, later);
            next_list = next_list.wrapping_add(1);
        }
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
        Self { adjacency, neighbors: Neighbors::of_lists(adjacency.arcs, lists), number }
    }
}

impl Iterator for Edges<'_> {
    type Item = StoredEdge;

    fn next(&mut self) -> Option<StoredEdge> {
        let Adjacency { graph, arcs, reversed, .. } = self.adjacency;
        let target = self.neighbors.next()?.index();
        let (source, label) = arcs.owner(self.neighbors.next_list.wrapping_sub(1));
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
