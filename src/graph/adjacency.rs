//! The queries about a node's neighbours, in one direction and with one label or all.

use std::fmt;

use super::arcs::{Arcs, DenseArc};
use super::expanded::Expanded;
use super::runs::EdgeRuns;
use super::view::check_lengths;
use super::{EdgeId, Graph, LabelId, Neighbors, NodeId};
use crate::bits::last_at_most;
use crate::column::{Weight, Window};
use crate::dict::PrefixSums;

/// A graph's outgoing or incoming edges, with every label or with one.
///
/// It comes from [`Graph::outgoing`], [`Graph::incoming`] or [`Graph::labeled`], and costs nothing
/// to make. With every label, a node's edges run by label and then by neighbour, so a neighbour
/// appears once for each label that joins it, and for each parallel edge. Then `neighbor` searches among the node's labels,
/// and `has_edge` tries each, or at a node with very many comes to keep an index in memory. A node out of range has no edges.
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
    pub(super) side: Side<'a>,
}

/// Which arcs an adjacency follows.
#[derive(Clone, Copy)]
pub(super) enum Side<'a> {
    Outgoing,
    /// Those that run against the edges of a directed graph.
    Incoming,
    /// The same, built from the edges of a graph or a view, with their runs.
    Derived(Option<&'a PrefixSums>),
}

impl<'a> Adjacency<'a> {
    /// Only the edges with this label. A query then costs the same whatever other edges a node has.
    #[must_use]
    pub fn labeled(self, label: LabelId) -> Self {
        let is_there = self.graph.selection().is_none_or(|view| view.has_label(label.index()));
        Self {
            label: Some(if is_there { label } else { LabelId::new(self.graph.label_count()) }),
            ..self
        }
    }

    #[inline(always)]
    pub(super) fn is_reversed(self) -> bool {
        !matches!(self.side, Side::Outgoing)
    }

    /// The way to its lists, unless they are its arcs.
    #[inline(always)]
    pub(super) fn expanded(self) -> Option<Expanded<'a>> {
        if !self.graph.is_expanded {
            return None;
        }
        std::hint::cold_path();
        let Self { graph, arcs, label, side } = self;
        let (state, filter) = (
            graph.state(),
            graph.filter.as_deref().filter(|filter| filter.selection.hides_edges()),
        );
        let (runs, filter) = match side {
            Side::Derived(stored) => (EdgeRuns { stored, patches: None }, None),
            Side::Outgoing if graph.is_directed() => (state.edge_runs(), filter),
            _ => (state.arc_runs(), filter),
        };
        (runs.has_any() || filter.is_some()).then_some(Expanded {
            state,
            arcs,
            label,
            runs,
            filter,
            is_incoming: self.is_reversed(),
        })
    }

    /// The graph whose edges these are.
    pub fn graph(self) -> &'a Graph {
        self.graph
    }

    /// The same edges the other way, if the graph can follow them so.
    pub(crate) fn opposite(self) -> Option<Self> {
        let all =
            if self.is_reversed() { Some(self.graph.outgoing()) } else { self.graph.incoming() };
        all.map(|all| Self { label: self.label, ..all })
    }

    /// Whether each node has one list of arcs, which is quick to find by itself.
    pub(crate) fn is_plain(self) -> bool {
        !self.graph.has_labels() && self.expanded().is_none()
    }

    /// Whether no neighbour of a node comes twice.
    pub(crate) fn is_simple(self) -> bool {
        (self.label.is_some() || !self.graph.has_labels())
            && !self.graph.state().edge_runs().has_any()
    }

    /// See `Arcs::target_runs`.
    pub(crate) fn neighbor_runs(self, queries: &[(NodeId, u64)], neighbors: &mut [NodeId]) {
        let Some(lists) = self.expanded() else {
            return self.arcs.target_runs(self.label, queries, neighbors);
        };
        neighbors
            .iter_mut()
            .zip(queries)
            .for_each(|(to, &(node, index))| *to = lists.neighbor(node, index).unwrap_or_default());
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

    /// The ids of the edges of one of its arcs, but for those that a view hides.
    pub(super) fn ids_of(self, arc: DenseArc) -> impl Iterator<Item = EdgeId> + use<'a> {
        let (graph, arc) = (self.graph, if self.is_reversed() { arc.reversed() } else { arc });
        let [source, target] =
            [arc.source, arc.target].map(|node| graph.whole_node(NodeId::new(node)).index());
        let is_there = graph.selection().is_none_or(|view| view.has_label(arc.label));
        let ids = is_there
            .then(|| graph.edge_ids(DenseArc { source, target, ..arc }, None))
            .flatten()
            .unwrap_or_default();
        ids.filter(move |&id| graph.selection().is_none_or(|view| view.has_edge(graph.state(), id)))
            .map(EdgeId::new)
    }

    /// The arcs that may join two nodes, one for each label.
    pub(super) fn arcs_between(self, node: NodeId, neighbor: NodeId) -> Vec<DenseArc> {
        if self.label.is_some() || !self.arcs.base.has_labels() {
            return Vec::from_iter(self.arc(node, neighbor));
        }
        let is_derived = matches!(self.side, Side::Derived(_));
        let [from, to] = [node, neighbor]
            .map(|node| if is_derived { node } else { self.graph.whole_node(node) });
        let labels: Vec<_> = match self.graph.label_count() {
            _ if self.arcs.patches.is_none() => self.arcs.base.labels_joining(from, to),
            count if count < self.arcs.degree(from, None) => (0..count)
                .filter(|&label| self.arcs.contains(from, Some(LabelId::new(label)), to))
                .collect(),
            _ => self
                .arcs
                .of(from)
                .filter(|arc| arc.target == to.index())
                .map(|arc| arc.label)
                .collect(),
        };
        labels
            .into_iter()
            .map(|label| DenseArc { source: node.index(), label, target: neighbor.index() })
            .collect()
    }

    #[inline(never)]
    fn has_edge_in_view(self, node: NodeId, neighbor: NodeId) -> bool {
        self.arcs.contains(self.graph.whole_node(node), self.label, self.graph.whole_node(neighbor))
            && self
                .arcs_between(node, neighbor)
                .into_iter()
                .any(|arc| self.ids_of(arc).next().is_some())
    }

    #[inline(always)]
    fn hides_edges(self) -> bool {
        self.expanded().is_some_and(|lists| lists.filter.is_some())
    }

    /// How many neighbours a node has.
    #[inline]
    pub fn degree(self, node: NodeId) -> u64 {
        match self.expanded() {
            None => self.arcs.degree(node, self.label),
            Some(lists) => self.expanded_degree(lists, node),
        }
    }

    #[inline(never)]
    fn expanded_degree(self, lists: Expanded<'a>, node: NodeId) -> u64 {
        match lists.filter {
            Some(filter) if filter.selection.is_window() && !filter.has_mask(lists.is_incoming) => {
                self.unchecked_events().count(node, Window::ALL)
            }
            _ => lists.degree(node),
        }
    }

    /// A node's neighbour at `index`, from 0.
    #[inline]
    pub fn neighbor(self, node: NodeId, index: u64) -> Option<NodeId> {
        match self.expanded() {
            None => self.arcs.target(node, self.label, index),
            Some(lists) => lists.neighbor(node, index),
        }
    }

    /// Whether `neighbor` is among the neighbours of `node`.
    #[inline]
    pub fn has_edge(self, node: NodeId, neighbor: NodeId) -> bool {
        if self.hides_edges() {
            self.has_edge_in_view(node, neighbor)
        } else {
            self.arcs.contains(node, self.label, neighbor)
        }
    }

    /// A node's neighbours, ascending within each label.
    #[inline(always)]
    pub fn neighbors(self, node: NodeId) -> Neighbors<'a> {
        match self.expanded() {
            None => Neighbors { expanded: None, targets: self.arcs.targets(node, self.label) },
            Some(lists) => {
                Neighbors { expanded: Some(lists.cursor(node)), targets: self.arcs.no_targets() }
            }
        }
    }

    /// The index of `neighbor` among the neighbours of `node`.
    ///
    /// On a graph with labels, two nodes can be joined once for each label, so this is `None` even
    /// for an edge that is there, until you choose one: see [`labeled`](Self::labeled).
    #[inline]
    pub fn neighbor_rank(self, node: NodeId, neighbor: NodeId) -> Option<u64> {
        let arc = self.arc(node, neighbor)?;
        let Some(lists) = self.expanded() else { return self.arcs.rank(arc) };
        // The last index before which all neighbours are smaller.
        let before = |index: u64| {
            index.checked_sub(1).map_or(0, |last| {
                lists.neighbor(node, last).map_or(u64::MAX, |one| one.index() + 1)
            })
        };
        let index = last_at_most(lists.degree(node), neighbor.index(), before);
        (lists.neighbor(node, index) == Some(neighbor)).then_some(index)
    }

    /// The id of the edge that joins `node` to `neighbor`.
    ///
    /// On a graph with labels, two nodes can be joined once for each label, so this is `None` even
    /// for an edge that is there, until you choose one: see [`labeled`](Self::labeled).
    ///
    /// It is also `None` if there are parallel edges: see [`edges_between`](Self::edges_between).
    ///
    /// An undirected graph without weights stores no ids: the first call that needs one reads
    /// the whole graph and numbers its edges in memory, at about two bits each.
    pub fn edge_id(self, node: NodeId, neighbor: NodeId) -> Option<EdgeId> {
        let arc = self.arc(node, neighbor)?;
        if !self.graph.is_expanded {
            let arc = if self.is_reversed() { arc.reversed() } else { arc };
            return Some(EdgeId::new(self.graph.edge_ids(arc, None)?.start));
        }
        let mut ids = self.ids_of(arc);
        ids.next().filter(|_| ids.next().is_none())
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
        if !self.hides_edges() {
            return self.arcs.common([a, b], self.label);
        }
        let shared = self.arcs.common([a, b].map(|node| self.graph.whole_node(node)), self.label);
        let own = shared.into_iter().filter_map(|node| self.graph.own_node(node));
        own.filter(|&node| self.has_edge(a, node) && self.has_edge(b, node)).collect()
    }

    /// [`degree`](Self::degree) for each node, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn degree_batch(self, nodes: &[NodeId], degrees: &mut [u64]) {
        check_lengths(nodes, degrees);
        let Some(lists) = self.expanded() else {
            return self.arcs.degree_batch(self.label, nodes, degrees);
        };
        degrees
            .iter_mut()
            .zip(nodes)
            .for_each(|(to, &node)| *to = self.expanded_degree(lists, node));
    }

    /// [`neighbor`](Self::neighbor) for each node and index, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn neighbor_batch(self, queries: &[(NodeId, u64)], neighbors: &mut [Option<NodeId>]) {
        check_lengths(queries, neighbors);
        let Some(lists) = self.expanded() else {
            return self.arcs.target_batch(self.label, queries, neighbors);
        };
        neighbors
            .iter_mut()
            .zip(queries)
            .for_each(|(to, &(node, index))| *to = lists.neighbor(node, index));
    }

    /// [`has_edge`](Self::has_edge) for each pair, with their cache misses overlapped.
    ///
    /// # Panics
    /// If the slices differ in length.
    pub fn has_edge_batch(self, pairs: &[(NodeId, NodeId)], answers: &mut [bool]) {
        check_lengths(pairs, answers);
        if !self.hides_edges() {
            return self.arcs.contains_batch(self.label, pairs, answers);
        }
        answers.iter_mut().zip(pairs).for_each(|(to, &(u, v))| *to = self.has_edge_in_view(u, v));
    }
}

impl Graph {
    /// The outgoing edges, which the queries on `Graph` itself are about.
    #[inline]
    pub fn outgoing(&self) -> Adjacency<'_> {
        let label = if self.is_expanded {
            self.selection().and_then(|view| view.only_label())
        } else {
            None
        };
        Adjacency { graph: self, arcs: self.arcs(), label, side: Side::Outgoing }
    }

    /// The incoming edges, if the graph is undirected or was built with its reverse.
    pub fn incoming(&self) -> Option<Adjacency<'_>> {
        match self.state().incoming() {
            Some(arcs) => Some(Adjacency { arcs, side: Side::Incoming, ..self.outgoing() }),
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
            .field("incoming", &self.is_reversed())
            .field("label", &self.label)
            .finish()
    }
}
