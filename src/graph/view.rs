//! A graph's counts, and the way between its dense ids and the user's.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::arcs::{Arcs, DenseArc};
use super::nodes::Nodes;
use super::weights::Weights;
use super::{EdgeId, LabelId, NodeId, NodeKey, Weight, WeightKind};
use crate::bits::{BitVector, BitVectorBuilder, bound_bits};
use crate::map::Map;
use crate::options::{BuildOptions, Layout};
use crate::section::Origin;

/// A directed or undirected graph, read in place.
///
/// Its adjacency is a [`SetList`](crate::SetList): without labels at most 1.5 bits an edge above
/// the minimum, and far below it on web and road graphs. `degree` and `neighbor` take constant
/// time, and `has_edge` adds a binary search over every 43rd neighbour of a hub. None of them
/// decodes a list, takes a lock or allocates. [`Adjacency`](crate::Adjacency) says what labels add. A node out of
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
pub struct Graph(pub(super) Arc<GraphParts>);

pub(super) struct GraphParts {
    pub out: Arcs,
    pub incoming: Option<Arcs>,
    /// The incoming arcs that petgraph asked of a graph that stores none.
    #[cfg(feature = "petgraph")]
    pub derived_incoming: OnceLock<Option<Arcs>>,
    pub nodes: Nodes,
    pub labels: Option<Map>,
    pub weights: Option<Weights>,
    pub upward_arcs: OnceLock<Option<BitVector>>,
    pub edge_count: u64,
    pub directed: bool,
    pub layout: Layout,
    pub origin: Arc<Origin>,
}

impl GraphParts {
    /// In an undirected graph, a one for each arc whose source is at most its target. Their ranks
    /// are the edges' ids. They are stored with the weights, and otherwise found on demand.
    pub fn upward_arcs(&self) -> Option<&BitVector> {
        let find = || {
            let in_memory = BuildOptions::new().memory(usize::MAX);
            let mut upward = BitVectorBuilder::new().with_options(in_memory);
            upward.extend(self.find_upward_arcs());
            upward.build().ok()
        };
        self.upward_arcs.get_or_init(find).as_ref()
    }

    pub fn find_upward_arcs(&self) -> impl Iterator<Item = bool> {
        self.out.iter().map(|arc| arc.source <= arc.target)
    }
}

/// What a graph has besides its nodes and edges.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Schema {
    pub names: bool,
    pub labels: bool,
    pub weights: Option<WeightKind>,
    pub reverse: bool,
    /// The layout, unless the options name one.
    pub layout: Option<Layout>,
}

impl Graph {
    /// How many nodes there are.
    #[inline]
    pub fn node_count(&self) -> u64 {
        self.0.out.node_count()
    }

    /// How many edges there are. An undirected edge counts once.
    pub fn edge_count(&self) -> u64 {
        self.0.edge_count
    }

    /// How many arcs are stored for outgoing edges: two for an undirected edge, unless it is a loop.
    pub fn arc_count(&self) -> u64 {
        self.0.out.len()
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
    #[inline]
    pub fn has_labels(&self) -> bool {
        self.0.labels.is_some()
    }

    /// Whether edges have weights.
    pub fn has_weights(&self) -> bool {
        self.0.weights.is_some()
    }

    /// Whether incoming edges are stored apart, as [`with_reverse`](crate::GraphBuilder::with_reverse) asks.
    pub fn has_reverse(&self) -> bool {
        self.0.incoming.is_some()
    }

    /// The fewest bits that any adjacency with this many nodes, labels and arcs can take.
    pub fn bound_bits(&self) -> f64 {
        let (nodes, labels) = (self.node_count(), self.label_count().max(1));
        bound_bits(self.arc_count(), u128::from(nodes * labels) * u128::from(nodes))
    }

    /// The node that has this id or name.
    #[inline]
    pub fn node<'k>(&self, key: impl Into<NodeKey<'k>>) -> Option<NodeId> {
        self.0.nodes.node(&key.into())
    }

    /// [`node`](Self::node) for each id or name. The cache misses of names overlap.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn node_batch<'k>(
        &self,
        keys: &[impl Into<NodeKey<'k>> + Clone],
        nodes: &mut [Option<NodeId>],
    ) {
        check_lengths(keys, nodes);
        self.0.nodes.node_batch(keys.iter().cloned().map(Into::into), nodes);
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

    /// What the graph has besides its nodes and edges.
    pub(crate) fn schema(&self) -> Schema {
        Schema {
            names: self.has_names(),
            labels: self.has_labels(),
            weights: self.0.weights.as_ref().map(|weights| weights.kind),
            reverse: self.has_reverse(),
            layout: Some(self.0.layout),
        }
    }

    /// The id of the edge of an outgoing arc, whose number the caller may know.
    pub(super) fn id_of(&self, arc: DenseArc, number: Option<u64>) -> Option<EdgeId> {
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
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Graph").field("nodes", &self.node_count()))
            .field("edges", &self.edge_count())
            .field("directed", &self.is_directed())
            .finish_non_exhaustive()
    }
}

pub(super) fn check_lengths<Q, A>(queries: &[Q], answers: &[A]) {
    assert_eq!(queries.len(), answers.len(), "each query needs a place for its answer");
}
