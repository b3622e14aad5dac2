//! A graph's counts, and the way between its dense ids and the user's.

use std::ops::Range;
use std::sync::Arc;

use super::arcs::{Arcs, DenseArc};
use super::filter::{Filter, Selection};
use super::nodes::Nodes;
use super::overlay::{GraphOverlay, GraphState};
use super::parts::GraphParts;
use super::placer::{place, tables_after};
use super::tables::{ColumnId, TableId, Tables};
use super::{EdgeId, LabelId, NodeId, NodeKey, Repeats};
use crate::bits::bound_bits;
use crate::column::{Weight, WeightKind};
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
/// Its nodes and edges may have [properties](Self::node_property). A [view](Self::filter) is a graph too.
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
    /// As its changes leave them.
    pub(super) tables: Arc<Tables>,
    /// That of a view.
    pub(super) filter: Option<Arc<Filter>>,
    /// Whether its lists may be other than its arcs: it has a filter, or perhaps parallel edges.
    pub(super) is_expanded: bool,
}

/// What a graph has besides its nodes and edges.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Structure {
    /// Of the nodes without a type.
    pub names: bool,
    pub labels: bool,
    pub weights: Option<WeightKind>,
    pub reverse: bool,
    /// The layout, unless the options name one.
    pub layout: Option<Layout>,
}

impl Graph {
    pub(super) fn new(parts: Arc<GraphParts>, layered: Layered<GraphOverlay>) -> Self {
        let tables = tables_after(layered.runs(), &parts.tables);
        let is_expanded = parts.edge_runs.is_some()
            || (tables.repeats == Repeats::Keep && !layered.runs().is_empty());
        Self { parts, layered, tables, filter: None, is_expanded }
    }

    pub(crate) fn tables(&self) -> &Arc<Tables> {
        &self.tables
    }

    #[inline]
    pub(super) fn selection(&self) -> Option<&Selection> {
        self.filter.as_ref().map(|filter| &filter.selection)
    }

    /// A node's id in the whole graph.
    #[inline]
    pub(super) fn whole_node(&self, node: NodeId) -> NodeId {
        self.selection().map_or(node, |view| view.whole(node))
    }

    /// The id here of a node of the whole graph.
    #[inline]
    pub(super) fn own_node(&self, whole: NodeId) -> Option<NodeId> {
        self.selection().map_or(Some(whole), |view| view.own(whole.index()))
    }

    #[inline(always)]
    pub(super) fn overlay(&self) -> Option<&GraphOverlay> {
        self.layered.fitting_overlay(&self.parts, place, |overlay| overlay.tables == self.tables)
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
        Self::new(self.parts.clone(), Layered::default())
    }

    /// Whether there are nodes of the table at this place. A few changes to a large base need no overlay to tell.
    pub(crate) fn has_nodes(&self, table: usize) -> bool {
        let stored = self.parts.nodes.run(&self.tables.nodes[table].name).1.map_or(0, Nodes::len);
        stored > self.layered.change_count() || !self.state().rows(TableId::Nodes(table)).is_empty()
    }

    /// How many nodes there are.
    #[inline]
    pub fn node_count(&self) -> u64 {
        let own = self.selection().and_then(|view| view.nodes.as_ref());
        own.map_or_else(|| self.arcs().node_count(), |nodes| nodes.ids.len() as u64)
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

    /// Whether nodes have names or types, and not just integer ids.
    pub fn has_names(&self) -> bool {
        self.parts.nodes.has_names() || self.has_types()
    }

    /// Whether some nodes may have a [type](NodeKey::typed).
    pub fn has_types(&self) -> bool {
        self.tables.has_types()
    }

    /// Whether edges with the same ends and label are [kept apart](Repeats::Keep).
    pub fn has_parallel_edges(&self) -> bool {
        self.tables.repeats == Repeats::Keep
    }

    /// Whether edges have labels.
    #[inline]
    pub fn has_labels(&self) -> bool {
        self.parts.labels.is_some()
    }

    /// Whether edges have weights.
    #[inline]
    pub fn has_weights(&self) -> bool {
        self.parts.weights.is_some() || self.selection().is_some_and(|view| view.weights.is_some())
    }

    /// Whether incoming edges are stored apart, as [`with_reverse`](crate::GraphBuilder::with_reverse) asks.
    pub fn has_reverse(&self) -> bool {
        self.parts.incoming.is_some()
    }

    /// The fewest bits that any adjacency with this many nodes, labels and arcs can take.
    pub fn bound_bits(&self) -> f64 {
        let (nodes, labels) = (self.arcs().node_count(), self.label_count().max(1));
        bound_bits(self.arcs().len(), u128::from(nodes.saturating_mul(labels)) * u128::from(nodes))
    }

    /// The node that has this id or name.
    #[inline]
    pub fn node<'k>(&self, key: impl Into<NodeKey<'k>>) -> Option<NodeId> {
        let key = key.into();
        let state @ GraphState { overlay: Some(_), .. } = self.state() else {
            return self.own_node(self.parts.nodes.node(&key)?);
        };
        let (id, is_there) =
            state.place_node(&self.tables.canonical(key, self.parts.nodes.has_names())?)?;
        self.own_node(is_there.then_some(NodeId::new(id))?)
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
        if self.filter.is_some() {
            return nodes
                .iter_mut()
                .zip(keys)
                .for_each(|(node, key)| *node = self.node(key.clone()));
        }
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
        let node = self.whole_node(node);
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
        match self.selection().and_then(|view| view.weights) {
            None => self.parts.weights.as_ref().and_then(|_| self.state().weight(edge.index())),
            Some(weights) => self.weight_by(weights, edge),
        }
    }

    #[inline(never)]
    fn weight_by(&self, (column, kind): (ColumnId, WeightKind), edge: EdgeId) -> Option<Weight> {
        let weight =
            Weight::of(&self.state().cells(TableId::Edges, column).ok()?.get(edge.index())?)?;
        Some(if kind == WeightKind::Int { weight } else { weight.to_f64().into() })
    }

    /// What the graph has besides its nodes and edges.
    #[inline]
    pub(crate) fn structure(&self) -> Structure {
        Structure {
            names: self.parts.nodes.has_names(),
            labels: self.has_labels(),
            weights: self.selection().and_then(|view| Some(view.weights?.1)).or(self
                .parts
                .weights
                .as_ref()
                .map(|weights| weights.kind)),
            reverse: self.has_reverse(),
            layout: Some(self.parts.layout),
        }
    }

    /// The ids of the edges of an outgoing arc of the whole graph, whose number the caller may know.
    #[inline]
    pub(super) fn edge_ids(&self, arc: DenseArc, number: Option<u64>) -> Option<Range<u64>> {
        self.state().edge_ids(arc, number)
    }
}

pub(super) fn check_lengths<Q, A>(queries: &[Q], answers: &[A]) {
    assert_eq!(queries.len(), answers.len(), "each query needs a place for its answer");
}
