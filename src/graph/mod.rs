//! Graphs: adjacency on a list of sets, with the user's ids or names, labels and weights.
//!
//! A [`Graph`] ties together its `nodes`, its `arcs` in one or both directions and its `weights`;
//! `stored` opens and checks them. Queries go through an [`Adjacency`], which picks a direction
//! and a label, and `traversal` builds on those. `build` has the builders and updates.

mod adjacency;
mod arcs;
mod build;
mod edge;
mod ids;
mod iter;
mod nodes;
#[cfg(feature = "petgraph")]
mod petgraph;
mod stored;
mod traversal;
mod weights;

use std::fmt;
use std::sync::Arc as Shared;

pub use adjacency::Adjacency;
pub(crate) use build::Shape;
pub use build::{GraphBuilder, GraphUpdate, SortedGraphBuilder};
pub use edge::{Edge, NodeKey, StoredEdge, Weight};
pub use ids::{EdgeId, LabelId, NodeId};
pub use iter::{Edges, EdgesOf, Neighbors};
pub use traversal::{Bfs, Components, NodeSet};
pub(crate) use weights::WeightKind;

use self::arcs::Arc;
use self::nodes::Nodes;
#[cfg(feature = "petgraph")]
pub use self::petgraph::EdgeReference;
use self::stored::Stored;
use crate::map::Map;

/// A directed or undirected graph, read in place.
///
/// Its adjacency is a [`SetList`](crate::SetList): without labels at most one bit an edge above
/// the minimum, and far below it on web and road graphs. `degree` and `neighbor` take constant
/// time, and `has_edge` adds a binary search over every 43rd neighbour of a hub. None of them
/// decodes a list, takes a lock or allocates. [`Adjacency`] says what labels add. A node out of
/// range has no neighbours.
///
/// ```
/// let mut builder = tersedb::GraphBuilder::directed();
/// builder.add_edge(30, 70)?;
/// let graph = builder.build()?;
/// let (u, v) = (graph.node(30).unwrap(), graph.node(70).unwrap());
/// assert_eq!((graph.degree(u), graph.neighbor(u, 0)), (1, Some(v)));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct Graph(Shared<Stored>);

impl Graph {
    /// How many nodes there are.
    #[inline]
    pub fn node_count(&self) -> u64 {
        self.0.out.lists.universe() as u64
    }

    /// How many edges there are. An undirected edge counts once.
    pub fn edge_count(&self) -> u64 {
        self.0.edge_count
    }

    /// How many arcs are stored for outgoing edges: two for an undirected edge, unless it is a loop.
    pub fn arc_count(&self) -> u64 {
        self.0.out.lists.member_count()
    }

    /// How many different labels there are.
    pub fn label_count(&self) -> u64 {
        self.0.labels.as_ref().map_or(0, Map::len)
    }

    /// Whether edges have a direction.
    #[inline]
    pub fn is_directed(&self) -> bool {
        self.0.directed
    }

    /// Whether nodes have names, and not integer ids.
    pub fn has_names(&self) -> bool {
        matches!(self.0.nodes, Nodes::Names(_))
    }

    /// Whether edges have labels.
    pub fn has_labels(&self) -> bool {
        self.0.labels.is_some()
    }

    /// Whether edges have weights.
    pub fn has_weights(&self) -> bool {
        self.0.weights.is_some()
    }

    /// Whether incoming edges are stored apart, as [`GraphBuilder::with_reverse`] asks.
    pub fn has_reverse(&self) -> bool {
        self.0.incoming.is_some()
    }

    /// The fewest bits that any adjacency with this many nodes, labels and arcs can take.
    pub fn bound_bits(&self) -> f64 {
        let (nodes, labels) = (self.node_count(), self.label_count().max(1));
        crate::bits::bound_bits(self.arc_count(), u128::from(nodes * labels) * u128::from(nodes))
    }

    /// The node that has this id or name.
    #[inline]
    pub fn node<'k>(&self, key: impl Into<NodeKey<'k>>) -> Option<NodeId> {
        self.0.nodes.node(&key.into())
    }

    /// The id or name of a node.
    #[inline]
    pub fn key(&self, node: NodeId) -> Option<NodeKey<'static>> {
        self.0.nodes.key(node)
    }

    /// Every node, ascending.
    pub fn nodes(
        &self,
    ) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + Clone + use<> {
        (0..self.node_count() as usize).map(|index| NodeId::new(index as u64))
    }

    /// The label that has this name.
    pub fn label(&self, name: impl AsRef<[u8]>) -> Option<LabelId> {
        self.0.labels.as_ref()?.id(name.as_ref()).map(LabelId::new)
    }

    /// The name of a label.
    pub fn label_name(&self, label: LabelId) -> Option<Vec<u8>> {
        self.0.labels.as_ref()?.key(label.index())
    }

    /// The weight of an edge.
    #[inline]
    pub fn weight(&self, edge: EdgeId) -> Option<Weight> {
        self.0.weights.as_ref()?.get(edge)
    }

    /// Every edge, by source, label and target. An undirected edge comes once, smaller end first.
    pub fn edges(&self) -> Edges<'_> {
        Edges::new(self)
    }

    /// The outgoing edges, which the queries on `Graph` itself are about.
    #[inline]
    pub fn outgoing(&self) -> Adjacency<'_> {
        Adjacency { graph: self, arcs: &self.0.out, label: None, reversed: false }
    }

    /// The incoming edges, if the graph is undirected or was built with its reverse.
    pub fn incoming(&self) -> Option<Adjacency<'_>> {
        match &self.0.incoming {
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

    /// See [`Adjacency::edges_of`].
    pub fn edges_of(&self, node: NodeId) -> EdgesOf<'_> {
        self.outgoing().edges_of(node)
    }

    /// See [`Adjacency::neighbor_rank`].
    #[inline]
    pub fn neighbor_rank(&self, source: NodeId, target: NodeId) -> Option<u64> {
        self.outgoing().neighbor_rank(source, target)
    }

    /// See [`Adjacency::edge_id`].
    pub fn edge_id(&self, source: NodeId, target: NodeId) -> Option<EdgeId> {
        self.outgoing().edge_id(source, target)
    }

    /// See [`Adjacency::edge_weight`].
    pub fn edge_weight(&self, source: NodeId, target: NodeId) -> Option<Weight> {
        self.outgoing().edge_weight(source, target)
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

    /// What the graph has besides its nodes and edges.
    pub(crate) fn shape(&self) -> Shape {
        Shape {
            names: self.has_names(),
            labels: self.has_labels(),
            weights: self.0.weights.as_ref().map(|weights| weights.kind),
            reverse: self.has_reverse(),
            layout: Some(self.0.layout),
        }
    }

    /// The id of the edge of an outgoing arc, whose number the caller may know.
    fn id_of(&self, arc: Arc, number: Option<u64>) -> Option<EdgeId> {
        let out = &self.0.out;
        if self.is_directed() {
            return number.or_else(|| out.number(arc)).map(EdgeId::new);
        }
        let number = match number {
            _ if arc.source > arc.target => out.number(arc.reversed())?,
            Some(number) => number,
            None => out.number(arc)?,
        };
        Some(EdgeId::new(self.0.upward_arcs()?.rank1(number)))
    }

    fn stored_edge(&self, arc: Arc, id: EdgeId) -> StoredEdge {
        StoredEdge {
            id,
            source: NodeId::new(arc.source),
            target: NodeId::new(arc.target),
            label: self.has_labels().then_some(LabelId::new(arc.label)),
            weight: self.weight(id),
        }
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Graph").field("nodes", &self.node_count()))
            .field("edges", &self.edge_count())
            .field("directed", &self.is_directed())
            .finish_non_exhaustive()
    }
}
