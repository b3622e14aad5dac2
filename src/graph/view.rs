//! A graph's counts, and the way between its dense ids and the user's.

use std::fmt;
use std::sync::Arc;

use super::arcs::{Arcs, DenseArc};
use super::nodes::Nodes;
use super::overlay::{GraphOverlay, GraphState};
use super::parts::GraphParts;
use super::placer::place;
use super::{EdgeId, LabelId, NodeId, NodeKey, Weight, WeightKind};
use crate::bits::bound_bits;
use crate::layer::Layered;
use crate::options::Layout;

/// A directed or undirected graph, read in place.
///
/// Its adjacency is a [`SetList`](crate::SetList): without labels at most 1.5 bits an edge above
/// the minimum, and far below it on web and road graphs. `degree` and `neighbor` take constant
/// time, and `has_edge` adds a binary search over every 43rd neighbour of a hub. None of them
/// decodes a list, takes a lock or allocates. [`Adjacency`](crate::Adjacency) says what labels add. A node out of
/// range has no neighbours.
///
/// A graph that has been [updated](crate::GraphUpdate) answers as a new build would. Its first query
/// places in memory those changes that no earlier snapshot of the same [`Store`](crate::Store) has placed.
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
pub struct Graph {
    pub(super) parts: Arc<GraphParts>,
    pub(super) layered: Layered<GraphOverlay>,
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
    #[inline(always)]
    pub(super) fn overlay(&self) -> Option<&GraphOverlay> {
        self.layered.overlay(&self.parts, place)
    }

    #[inline(always)]
    pub(super) fn state(&self) -> GraphState<'_> {
        GraphState { parts: &self.parts, overlay: self.overlay() }
    }

    /// The outgoing arcs.
    #[inline(always)]
    pub(super) fn arcs(&self) -> Arcs<'_> {
        self.state().arcs()
    }

    pub(super) fn without_layers(&self) -> Self {
        Self { parts: self.parts.clone(), layered: Layered::default() }
    }

    /// Whether there are nodes. A few changes to a large base need no overlay to tell.
    pub(crate) fn has_nodes(&self) -> bool {
        self.parts.nodes.len() > self.layered.change_count() || self.node_count() > 0
    }

    /// How many nodes there are.
    #[inline]
    pub fn node_count(&self) -> u64 {
        self.arcs().node_count()
    }

    /// How many edges there are. An undirected edge counts once.
    pub fn edge_count(&self) -> u64 {
        self.state().edge_count()
    }

    /// How many arcs are stored for outgoing edges: two for an undirected edge, unless it is a loop.
    pub fn arc_count(&self) -> u64 {
        self.arcs().len()
    }

    /// How many different labels there are.
    pub fn label_count(&self) -> u64 {
        if self.has_labels() { self.state().label_count() } else { 0 }
    }

    /// Whether edges have a direction.
    #[inline]
    pub fn is_directed(&self) -> bool {
        self.parts.directed
    }

    /// Whether nodes have names, and not integer ids.
    pub fn has_names(&self) -> bool {
        matches!(self.parts.nodes, Nodes::Names(_))
    }

    /// Whether edges have labels.
    #[inline]
    pub fn has_labels(&self) -> bool {
        self.parts.labels.is_some()
    }

    /// Whether edges have weights.
    pub fn has_weights(&self) -> bool {
        self.parts.weights.is_some()
    }

    /// Whether incoming edges are stored apart, as [`with_reverse`](crate::GraphBuilder::with_reverse) asks.
    pub fn has_reverse(&self) -> bool {
        self.parts.incoming.is_some()
    }

    /// The fewest bits that any adjacency with this many nodes, labels and arcs can take.
    pub fn bound_bits(&self) -> f64 {
        let (nodes, labels) = (self.node_count(), self.label_count().max(1));
        bound_bits(self.arc_count(), u128::from(nodes.saturating_mul(labels)) * u128::from(nodes))
    }

    /// The node that has this id or name.
    #[inline]
    pub fn node<'k>(&self, key: impl Into<NodeKey<'k>>) -> Option<NodeId> {
        let key = key.into();
        let state @ GraphState { overlay: Some(_), .. } = self.state() else {
            return self.parts.nodes.node(&key);
        };
        let find = |key: &NodeKey<'_>| {
            state.place_node(key).and_then(|(id, is_there)| is_there.then_some(id))
        };
        let id = match self.has_names() {
            true => key.with_bytes(|name| find(&name.into())),
            false => find(&key.to_int()?.into()),
        };
        id.map(NodeId::new)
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
        self.parts.nodes.node_batch(keys.iter().cloned().map(Into::into), nodes);
        let state @ GraphState { overlay: Some(_), .. } = self.state() else { return };
        for (node, key) in nodes.iter_mut().zip(keys) {
            *node =
                node.and_then(|stored| state.kept_node(stored)).or_else(|| self.node(key.clone()));
        }
    }

    /// The id or name of a node.
    #[inline]
    pub fn key(&self, node: NodeId) -> Option<NodeKey<'static>> {
        let state @ GraphState { overlay: Some(_), .. } = self.state() else {
            return self.parts.nodes.key(node);
        };
        state.key(node.index())
    }

    /// Every node, ascending.
    pub fn nodes(
        &self,
    ) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + Clone + use<> {
        (0..self.node_count() as usize).map(|index| NodeId::new(index as u64))
    }

    /// The label that has this name.
    pub fn label(&self, name: impl AsRef<[u8]>) -> Option<LabelId> {
        let (label, is_there) = self.state().place_label(name.as_ref());
        (is_there && self.has_labels()).then_some(LabelId::new(label))
    }

    /// The name of a label.
    pub fn label_name(&self, label: LabelId) -> Option<Vec<u8>> {
        Some(self.state().label_name(label.index())?.into_bytes().into_owned())
    }

    /// The weight of an edge.
    #[inline]
    pub fn weight(&self, edge: EdgeId) -> Option<Weight> {
        self.parts.weights.as_ref().and_then(|_| self.state().weight(edge.index()))
    }

    /// The largest weight, unless one is negative, infinite or NaN.
    pub(crate) fn heaviest(&self) -> Option<f64> {
        self.state().census().heaviest()
    }

    /// What the graph has besides its nodes and edges.
    pub(crate) fn schema(&self) -> Schema {
        Schema {
            names: self.has_names(),
            labels: self.has_labels(),
            weights: self.parts.weights.as_ref().map(|weights| weights.kind),
            reverse: self.has_reverse(),
            layout: Some(self.parts.layout),
        }
    }

    /// The id of the edge of an outgoing arc, whose number the caller may know.
    pub(super) fn id_of(&self, arc: DenseArc, number: Option<u64>) -> Option<EdgeId> {
        let out = self.arcs();
        if self.is_directed() {
            return number.or_else(|| out.number(arc)).map(EdgeId::new);
        }
        let number = match number {
            _ if arc.source > arc.target => out.number(arc.reversed())?,
            Some(number) => number,
            None => out.number(arc)?,
        };
        let source = NodeId::new(arc.source.min(arc.target));
        Some(EdgeId::new(out.upward_before(source, number, self.parts.upward_arcs()?)))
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
