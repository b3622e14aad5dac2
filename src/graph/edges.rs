//! Iterators over edges, with their ids, labels and weights.

use std::fmt;
use std::iter::FusedIterator;

use rayon::prelude::*;

use super::arcs::{ArcIter, DenseArc, Neighbors};
use super::{Adjacency, EdgeId, Graph, LabelId, NodeId, StoredEdge};

impl Graph {
    /// Every edge, by source, label and target. An undirected edge comes once, smaller end first.
    pub fn edges(&self) -> Edges<'_> {
        Edges { graph: self, arcs: self.arcs().iter(), given: 0 }
    }

    /// One arc for each edge, in the same order.
    pub(super) fn edge_arcs(&self) -> impl Iterator<Item = DenseArc> {
        self.arcs().iter().filter(|arc| self.is_directed() || arc.source <= arc.target)
    }

    /// The same edges, for rayon's threads. On an undirected graph without weights, the first call
    /// makes a pass to number them, which a [`reader`](Self::reader) does without.
    pub fn par_edges(&self) -> impl ParallelIterator<Item = StoredEdge> {
        let upward = (!self.is_directed()).then(|| self.parts.upward_arcs()).flatten();
        self.outgoing().tasks().flat_map_iter(move |nodes| {
            let arcs = self.arcs().first_number(nodes.start, None);
            let given =
                upward.map_or(arcs, |upward| self.arcs().upward_before(nodes.start, arcs, upward));
            // `Edges` would promise all edges to the end of the graph.
            Edges { graph: self, arcs: self.arcs().iter_within(nodes), given }.filter(|_| true)
        })
    }

    /// See [`Adjacency::edges_of`].
    pub fn edges_of(&self, node: NodeId) -> EdgesOf<'_> {
        self.outgoing().edges_of(node)
    }

    #[inline(always)]
    pub(super) fn stored_edge(&self, arc: DenseArc, id: EdgeId) -> StoredEdge {
        StoredEdge {
            id,
            source: NodeId::new(arc.source),
            target: NodeId::new(arc.target),
            label: self.has_labels().then_some(LabelId::new(arc.label)),
            weight: self.weight(id),
        }
    }
}

impl<'a> Adjacency<'a> {
    /// A node's edges, with their ids, labels and weights, in the order of its neighbours.
    /// See [`edge_id`](Self::edge_id) for what the ids cost.
    pub fn edges_of(self, node: NodeId) -> EdgesOf<'a> {
        let number = self.arcs.first_number(node, self.label);
        EdgesOf { adjacency: self, neighbors: self.neighbors(node), number }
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

impl Iterator for EdgesOf<'_> {
    type Item = StoredEdge;

    fn next(&mut self) -> Option<StoredEdge> {
        let Adjacency { graph, arcs, reversed, .. } = self.adjacency;
        let arc = arcs.next_of(&mut self.neighbors)?;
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

impl Iterator for Edges<'_> {
    type Item = StoredEdge;

    #[inline]
    fn next(&mut self) -> Option<StoredEdge> {
        let arc = self.arcs.find(|arc| self.graph.is_directed() || arc.source <= arc.target)?;
        self.given += 1;
        Some(self.graph.stored_edge(arc, EdgeId::new(self.given - 1)))
    }

    #[inline]
    fn fold<B, F: FnMut(B, StoredEdge) -> B>(self, init: B, mut f: F) -> B {
        let Self { graph, arcs, mut given } = self;
        let directed = graph.is_directed();
        arcs.fold(init, |folded, arc| {
            if !directed && arc.source > arc.target {
                return folded;
            }
            given += 1;
            f(folded, graph.stored_edge(arc, EdgeId::new(given - 1)))
        })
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
