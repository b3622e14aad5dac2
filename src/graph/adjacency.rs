//! The queries about a node's neighbours, in one direction and with one label or all.

use std::fmt;

use super::arcs::{Arcs, DenseArc};
use super::view::check_lengths;
use super::{EdgeId, Graph, LabelId, Neighbors, NodeId, Weight};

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
    pub(super) arcs: Arcs<'a>,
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

    pub(crate) fn graph(self) -> &'a Graph {
        self.graph
    }

    /// The same edges the other way, if the graph can follow them so.
    pub(crate) fn opposite(self) -> Option<Self> {
        let all = if self.reversed { Some(self.graph.outgoing()) } else { self.graph.incoming() };
        all.map(|all| Self { label: self.label, ..all })
    }

    /// Whether a node's neighbours ascend, so that none comes twice.
    pub(crate) fn has_one_label(self) -> bool {
        self.label.is_some() || !self.graph.has_labels()
    }

    /// The id of the edge to `neighbor`, which is at `index`. There is [one label](Self::has_one_label).
    #[inline]
    pub(crate) fn edge_at(self, node: NodeId, index: u64, neighbor: NodeId) -> Option<EdgeId> {
        if self.reversed || (!self.graph.is_directed() && node > neighbor) {
            return self.edge_id(node, neighbor);
        }
        let number = self.arcs.first_number(node, self.label).wrapping_add(index);
        self.graph.id_of(self.arc(node, neighbor)?, Some(number))
    }

    /// See `Arcs::target_runs`.
    pub(crate) fn neighbor_runs(self, queries: &[(NodeId, u64)], neighbors: &mut [NodeId]) {
        self.arcs.target_runs(self.label, queries, neighbors);
    }

    /// See `Arcs::append`.
    pub(crate) fn append(self, nodes: &[u64], enough: usize, neighbors: &mut Vec<u64>) -> usize {
        self.arcs.append(nodes, self.label, enough, neighbors)
    }

    /// The arc from `node` to `neighbor`, unless it could have several labels.
    #[inline]
    fn arc(self, node: NodeId, neighbor: NodeId) -> Option<DenseArc> {
        let label = match self.arcs.base.has_labels() {
            true => self.label?.index(),
            false => self.label.is_none().then_some(0)?,
        };
        Some(DenseArc { source: node.index(), label, target: neighbor.index() })
    }

    /// How many neighbours a node has.
    #[inline]
    pub fn degree(self, node: NodeId) -> u64 {
        self.arcs.degree(node, self.label)
    }

    /// A node's neighbour at `index`, from 0.
    #[inline]
    pub fn neighbor(self, node: NodeId, index: u64) -> Option<NodeId> {
        self.arcs.target(node, self.label, index)
    }

    /// Whether `neighbor` is among the neighbours of `node`.
    #[inline]
    pub fn has_edge(self, node: NodeId, neighbor: NodeId) -> bool {
        self.arcs.contains(node, self.label, neighbor)
    }

    /// A node's neighbours, ascending within each label.
    #[inline(always)]
    pub fn neighbors(self, node: NodeId) -> Neighbors<'a> {
        self.arcs.targets(node, self.label)
    }

    /// The index of `neighbor` among the neighbours of `node`.
    ///
    /// On a graph with labels, two nodes can be joined once for each label, so this is `None` even
    /// for an edge that is there, until you choose one: see [`labeled`](Self::labeled).
    #[inline]
    pub fn neighbor_rank(self, node: NodeId, neighbor: NodeId) -> Option<u64> {
        self.arcs.rank(self.arc(node, neighbor)?)
    }

    /// The id of the edge that joins `node` to `neighbor`.
    ///
    /// On a graph with labels, two nodes can be joined once for each label, so this is `None` even
    /// for an edge that is there, until you choose one: see [`labeled`](Self::labeled).
    ///
    /// An undirected graph without weights stores no ids: the first call that needs one reads
    /// the whole graph and numbers its edges in memory, at about two bits each.
    pub fn edge_id(self, node: NodeId, neighbor: NodeId) -> Option<EdgeId> {
        let arc = self.arc(node, neighbor)?;
        self.graph.id_of(if self.reversed { arc.reversed() } else { arc }, None)
    }

    /// The weight of the edge that joins `node` to `neighbor`.
    ///
    /// On a graph with labels, two nodes can be joined once for each label, so this is `None` even
    /// for an edge that is there, until you choose one: call it on [`labeled`](Self::labeled),
    /// or find every such edge and its weight in [`edges_of`](Self::edges_of).
    pub fn edge_weight(self, node: NodeId, neighbor: NodeId) -> Option<Weight> {
        self.graph.has_weights().then(|| self.graph.weight(self.edge_id(node, neighbor)?))?
    }

    /// The neighbours that two nodes share, ascending. It reads the shorter list, and of the longer
    /// only the chunks that could hold them.
    pub fn common_neighbors(self, a: NodeId, b: NodeId) -> Vec<NodeId> {
        self.arcs.common([a, b], self.label)
    }

    /// [`degree`](Self::degree) for each node, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn degree_batch(self, nodes: &[NodeId], degrees: &mut [u64]) {
        check_lengths(nodes, degrees);
        self.arcs.degree_batch(self.label, nodes, degrees);
    }

    /// [`neighbor`](Self::neighbor) for each node and index, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn neighbor_batch(self, queries: &[(NodeId, u64)], neighbors: &mut [Option<NodeId>]) {
        check_lengths(queries, neighbors);
        self.arcs.target_batch(self.label, queries, neighbors);
    }

    /// [`has_edge`](Self::has_edge) for each pair, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn has_edge_batch(self, pairs: &[(NodeId, NodeId)], answers: &mut [bool]) {
        check_lengths(pairs, answers);
        self.arcs.contains_batch(self.label, pairs, answers);
    }
}

impl Graph {
    /// The outgoing edges, which the queries on `Graph` itself are about.
    #[inline]
    pub fn outgoing(&self) -> Adjacency<'_> {
        Adjacency { graph: self, arcs: self.arcs(), label: None, reversed: false }
    }

    /// The incoming edges, if the graph is undirected or was built with its reverse.
    pub fn incoming(&self) -> Option<Adjacency<'_>> {
        match self.state().incoming() {
            Some(arcs) => Some(Adjacency { arcs, reversed: true, ..self.outgoing() }),
            None => (!self.is_directed()).then(|| self.outgoing()),
        }
    }

    /// The outgoing edges that have one label.
    pub fn labeled(&self, label: LabelId) -> Adjacency<'_> {
        self.outgoing().labeled(label)
    }

    /// How many neighbours a node has.
    #[inline]
    pub fn degree(&self, node: NodeId) -> u64 {
        self.outgoing().degree(node)
    }

    /// A node's neighbour at `index`, from 0.
    #[inline]
    pub fn neighbor(&self, node: NodeId, index: u64) -> Option<NodeId> {
        self.outgoing().neighbor(node, index)
    }

    /// Whether an edge leads from `source` to `target`.
    #[inline]
    pub fn has_edge(&self, source: NodeId, target: NodeId) -> bool {
        self.outgoing().has_edge(source, target)
    }

    /// A node's neighbours, ascending. With labels, they run by label first.
    #[inline(always)]
    pub fn neighbors(&self, node: NodeId) -> Neighbors<'_> {
        self.outgoing().neighbors(node)
    }

    /// See [`Adjacency::neighbor_rank`]. On a graph with labels, ask [`labeled`](Self::labeled) instead.
    #[inline]
    pub fn neighbor_rank(&self, source: NodeId, target: NodeId) -> Option<u64> {
        self.outgoing().neighbor_rank(source, target)
    }

    /// See [`Adjacency::edge_id`]. On a graph with labels, ask [`labeled`](Self::labeled) instead.
    pub fn edge_id(&self, source: NodeId, target: NodeId) -> Option<EdgeId> {
        self.outgoing().edge_id(source, target)
    }

    /// The weight of the edge from `source` to `target`.
    ///
    /// On a graph with labels, two nodes can be joined once for each label, so this is `None` even
    /// for an edge that is there, until you choose one: call `graph.labeled(label).edge_weight(source,
    /// target)`, or find every such edge and its weight in [`edges_of`](Self::edges_of).
    pub fn edge_weight(&self, source: NodeId, target: NodeId) -> Option<Weight> {
        self.outgoing().edge_weight(source, target)
    }

    /// See [`Adjacency::common_neighbors`].
    pub fn common_neighbors(&self, a: NodeId, b: NodeId) -> Vec<NodeId> {
        self.outgoing().common_neighbors(a, b)
    }

    /// See [`Adjacency::degree_batch`].
    pub fn degree_batch(&self, nodes: &[NodeId], degrees: &mut [u64]) {
        self.outgoing().degree_batch(nodes, degrees);
    }

    /// See [`Adjacency::neighbor_batch`].
    pub fn neighbor_batch(&self, queries: &[(NodeId, u64)], neighbors: &mut [Option<NodeId>]) {
        self.outgoing().neighbor_batch(queries, neighbors);
    }

    /// See [`Adjacency::has_edge_batch`].
    pub fn has_edge_batch(&self, pairs: &[(NodeId, NodeId)], answers: &mut [bool]) {
        self.outgoing().has_edge_batch(pairs, answers);
    }
}

impl fmt::Debug for Adjacency<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Adjacency").field("graph", self.graph))
            .field("incoming", &self.reversed)
            .field("label", &self.label)
            .finish()
    }
}
