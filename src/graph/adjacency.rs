//! The queries about a node's neighbours, in one direction and with one label or all.

use std::fmt;
use std::ops::Range;

use super::arcs::{Arc, Arcs};
use super::{EdgeId, EdgesOf, Graph, LabelId, Neighbors, NodeId, Weight};
use crate::set_list::Question;

/// A graph's outgoing or incoming edges, with every label or with one.
///
/// It comes from [`Graph::outgoing`], [`Graph::incoming`] or [`Graph::labeled`], and costs nothing
/// to make. With every label, a node's edges run by label and then by neighbour, so a neighbour
/// appears once for each label that joins it. Then `neighbor` searches among the node's labels,
/// and `has_edge` tries each. A node out of range has no edges.
///
/// ```
/// use tersedb::{Edge, GraphBuilder};
///
/// let mut builder = GraphBuilder::directed().with_reverse();
/// builder.add(Edge::new("cat", "mammal").label("is a"))?;
/// let graph = builder.build()?;
/// let instances = graph.incoming().unwrap().labeled(graph.label("is a").unwrap());
/// assert_eq!(instances.degree(graph.node("mammal").unwrap()), 1);
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Adjacency<'a> {
    pub(super) graph: &'a Graph,
    pub(super) arcs: &'a Arcs,
    pub(super) label: Option<LabelId>,
    /// Whether `arcs` run against the edges of a directed graph.
    pub(super) reversed: bool,
}

impl<'a> Adjacency<'a> {
    /// Only the edges with this label. A query then costs the same whatever other edges a node has.
    #[must_use]
    pub fn labeled(self, label: LabelId) -> Self {
        Self { label: Some(label), ..self }
    }

    /// Whether each node has one list, which has the node's own number.
    #[inline(always)]
    fn is_plain(self) -> bool {
        self.label.is_none() && !self.arcs.has_labels()
    }

    pub(super) fn lists_of(self, node: NodeId) -> Range<u64> {
        self.arcs.lists_of(node, self.label)
    }

    /// How many neighbours a node has.
    #[inline]
    pub fn degree(self, node: NodeId) -> u64 {
        if self.is_plain() {
            self.arcs.lists.size(node.index())
        } else {
            self.arcs.lists.size_of(self.lists_of(node))
        }
    }

    /// A node's neighbour at `index`, from 0.
    #[inline]
    pub fn neighbor(self, node: NodeId, index: u64) -> Option<NodeId> {
        let target = if self.is_plain() {
            self.arcs.lists.select(node.index(), index)
        } else {
            self.arcs.select_among(self.lists_of(node), index)
        };
        target.map(NodeId::new)
    }

    /// Whether `neighbor` is among the neighbours of `node`.
    #[inline]
    pub fn has_edge(self, node: NodeId, neighbor: NodeId) -> bool {
        if self.is_plain() {
            return self.arcs.lists.contains(node.index(), neighbor.index());
        }
        self.arcs.any_contains(self.lists_of(node), neighbor.index())
    }

    /// A node's neighbours, ascending within each label.
    #[inline(always)]
    pub fn neighbors(self, node: NodeId) -> Neighbors<'a> {
        let own = node.index()..node.index().wrapping_add(1);
        Neighbors::new(self.arcs, if self.is_plain() { own } else { self.lists_of(node) })
    }

    /// A node's edges, with their ids, labels and weights, in the order of its neighbours.
    /// See [`edge_id`](Self::edge_id) for what the ids cost.
    pub fn edges_of(self, node: NodeId) -> EdgesOf<'a> {
        EdgesOf::new(self, self.lists_of(node))
    }

    /// The index of `neighbor` among the neighbours of `node`. On a graph with labels it needs one.
    #[inline]
    pub fn neighbor_rank(self, node: NodeId, neighbor: NodeId) -> Option<u64> {
        self.arcs.lists.rank(self.arcs.list(node, self.one_label()?)?, neighbor.index())
    }

    /// The id of the edge that joins `node` to `neighbor`. On a graph with labels it needs one.
    ///
    /// An undirected graph without weights stores no ids: the first call that needs one reads
    /// the whole graph and numbers its edges in memory, at about two bits each.
    pub fn edge_id(self, node: NodeId, neighbor: NodeId) -> Option<EdgeId> {
        let arc = Arc {
            source: node.index(),
            label: self.one_label()?.index(),
            target: neighbor.index(),
        };
        self.graph.id_of(if self.reversed { arc.reversed() } else { arc }, None)
    }

    /// The weight of the edge that joins `node` to `neighbor`. On a graph with labels it needs one.
    pub fn edge_weight(self, node: NodeId, neighbor: NodeId) -> Option<Weight> {
        self.graph.has_weights().then(|| self.graph.weight(self.edge_id(node, neighbor)?))?
    }

    #[inline]
    fn one_label(self) -> Option<LabelId> {
        if self.arcs.has_labels() {
            self.label
        } else {
            self.label.is_none().then(LabelId::default)
        }
    }

    /// [`degree`](Self::degree) for each node, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn degree_batch(self, nodes: &[NodeId], degrees: &mut [u64]) {
        check_lengths(nodes, degrees);
        if self.is_plain() {
            self.arcs.lists.size_batch(|index| nodes[index].index(), degrees);
        } else {
            degrees.iter_mut().zip(nodes).for_each(|(degree, &node)| *degree = self.degree(node));
        }
    }

    /// [`neighbor`](Self::neighbor) for each node and index, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn neighbor_batch(self, queries: &[(NodeId, u64)], neighbors: &mut [Option<NodeId>]) {
        check_lengths(queries, neighbors);
        if self.is_plain() {
            let query = |index: usize| (queries[index].0.index(), queries[index].1);
            let answer =
                |index: usize, target: Option<u64>| neighbors[index] = target.map(NodeId::new);
            self.arcs.lists.batch(Question::Select, queries.len(), query, answer);
        } else {
            neighbors.iter_mut().zip(queries).for_each(|(to, &(u, i))| *to = self.neighbor(u, i));
        }
    }

    /// [`has_edge`](Self::has_edge) for each pair, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn has_edge_batch(self, pairs: &[(NodeId, NodeId)], answers: &mut [bool]) {
        check_lengths(pairs, answers);
        if self.is_plain() {
            let query = |index: usize| (pairs[index].0.index(), pairs[index].1.index());
            let answer = |index: usize, found: Option<u64>| answers[index] = found.is_some();
            self.arcs.lists.batch(Question::Contains, pairs.len(), query, answer);
        } else {
            answers.iter_mut().zip(pairs).for_each(|(to, &(u, v))| *to = self.has_edge(u, v));
        }
    }
}

fn check_lengths<Q, A>(queries: &[Q], answers: &[A]) {
    assert_eq!(queries.len(), answers.len(), "each query needs a place for its answer");
}

impl fmt::Debug for Adjacency<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Adjacency").field("graph", self.graph))
            .field("incoming", &self.reversed)
            .field("label", &self.label)
            .finish()
    }
}
