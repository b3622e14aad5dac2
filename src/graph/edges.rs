//! Iterators over edges, with their ids, labels and weights.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use rayon::prelude::*;

use super::adjacency::Side;
use super::arcs::{ArcIter, DenseArc};
use super::census::WeightCensus;
use super::{
    Adjacency, EdgeId, Graph, LabelId, ListBuffer, ListReader, Neighbors, NodeId, StoredEdge,
};

impl Graph {
    /// How many edges there are. An undirected edge counts once. A view takes a pass to count its own.
    pub fn edge_count(&self) -> u64 {
        self.view_counts().map_or_else(|| self.state().edge_count(), |[edges, _]| edges)
    }

    /// How many arcs there are for outgoing edges: two for an undirected edge, unless it is a loop.
    #[inline]
    pub fn arc_count(&self) -> u64 {
        if self.is_expanded { self.expanded_arc_count() } else { self.arcs().len() }
    }

    #[inline(never)]
    fn expanded_arc_count(&self) -> u64 {
        self.view_counts().map_or_else(|| self.most_arcs(), |[_, arcs]| arcs)
    }

    /// The ids of a view's edges, ascending. The first call lists them in memory.
    #[cfg(feature = "petgraph")]
    pub(crate) fn view_edge_ids(&self) -> Option<&[EdgeId]> {
        let list = || self.edges().map(|edge| edge.id).collect();
        Some(self.filter.as_ref()?.edge_ids.get_or_init(list))
    }

    /// Those of the whole graph, which takes no pass.
    #[inline]
    pub(crate) fn most_arcs(&self) -> u64 {
        let state = self.state();
        if self.is_directed() { state.edge_runs() } else { state.arc_runs() }
            .start(state.arcs().len())
    }

    /// The edges and the arcs of a view that hides some.
    fn view_counts(&self) -> Option<[u64; 2]> {
        let filter = self
            .filter
            .as_ref()
            .filter(|filter| filter.selection.hides_edges() || filter.selection.labels.is_some())?;
        Some(*filter.counts.get_or_init(|| {
            if self.is_directed() && filter.selection.hides_edges() {
                return [filter.mask(self.state(), false).bits.count_ones(); 2];
            }
            let (mut reader, mut buffer, mut edges, mut arcs) =
                (self.reader(), ListBuffer::new(), 0, 0);
            while reader.read(&mut buffer) {
                arcs += buffer.neighbors().len() as u64;
                for (node, others) in buffer.lists() {
                    edges +=
                        others.iter().filter(|&&other| self.is_directed() || node <= other).count()
                            as u64;
                }
            }
            [edges, arcs]
        }))
    }

    /// A number that no weight is above, unless one is missing, negative, infinite or NaN.
    pub(crate) fn heaviest(&self) -> Option<f64> {
        let Some(filter) = &self.filter else { return self.state().heaviest() };
        *filter.heaviest.get_or_init(|| {
            let of_whole =
                || self.state().heaviest().filter(|_| filter.selection.weights.is_none());
            filter.selection.nodes.is_none().then(of_whole).flatten().or_else(|| {
                let mut census = WeightCensus::default();
                self.edges().for_each(|edge| census.add(edge.weight.unwrap_or(f64::NAN.into())));
                census.heaviest()
            })
        })
    }

    /// Every edge, by source, label and target. An undirected edge comes once, smaller end first.
    pub fn edges(&self) -> Edges<'_> {
        self.edges_within(NodeId::new(0)..NodeId::new(self.node_count()), 0)
    }

    /// The edges of these nodes, of which the first has this id unless lists are expanded.
    fn edges_within(&self, nodes: Range<NodeId>, given: u64) -> Edges<'_> {
        let is_by_node =
            self.is_expanded && (self.filter.is_some() || self.state().edge_runs().has_any());
        let arcs = self.arcs().iter_within(if is_by_node {
            nodes.start..nodes.start
        } else {
            nodes.clone()
        });
        let by_node = is_by_node.then(|| {
            NodeEdges {
                reader: self.reader().within(nodes),
                buffer: ListBuffer::new(),
                next: 0,
                edges: None,
            }
            .into()
        });
        Edges { graph: self, arcs, given, by_node }
    }

    /// One arc for each pair of the whole graph, in the same order.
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
            self.edges_within(nodes, given).filter(|_| true)
        })
    }

    /// See [`Adjacency::edges_of`].
    pub fn edges_of(&self, node: NodeId) -> EdgesOf<'_> {
        self.outgoing().edges_of(node)
    }

    /// See [`Adjacency::edges_between`].
    pub fn edges_between(
        &self,
        source: NodeId,
        target: NodeId,
    ) -> impl Iterator<Item = StoredEdge> {
        self.outgoing().edges_between(source, target)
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

    /// The edges that join `node` to `neighbor`, by label, and parallel ones in the order in which they came.
    pub fn edges_between(
        self,
        node: NodeId,
        neighbor: NodeId,
    ) -> impl Iterator<Item = StoredEdge> + use<'a> {
        self.arcs_between(node, neighbor)
            .into_iter()
            .flat_map(move |arc| self.ids_of(arc).map(move |id| self.edge(arc, id)))
    }

    #[inline]
    fn edge(self, arc: DenseArc, id: EdgeId) -> StoredEdge {
        self.graph.stored_edge(if self.is_reversed() { arc.reversed() } else { arc }, id)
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
        let adjacency @ Adjacency { graph, arcs, side, .. } = self.adjacency;
        let Some(cursor) = &mut self.neighbors.expanded else {
            let (arc, number) = (arcs.next_of(&mut self.neighbors.targets)?, self.number);
            self.number = number.wrapping_add(1);
            let id = match side {
                Side::Outgoing => {
                    graph.edge_ids(arc, Some(number)).map(|ids| EdgeId::new(ids.start))
                }
                _ => adjacency.ids_of(arc).next(),
            };
            return Some(adjacency.edge(arc, id.unwrap_or_default()));
        };
        let edge = cursor.next()?;
        let [source, target] =
            [edge.arc.source, edge.arc.target].map(|node| cursor.lists.own(node).index());
        let arc = DenseArc { source, target, ..edge.arc };
        let id = match side {
            Side::Derived(_) => adjacency.ids_of(arc).nth(edge.place as usize).unwrap_or_default(),
            _ => EdgeId::new(cursor.id(edge.place)),
        };
        Some(adjacency.edge(arc, id))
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
    /// Gives them instead, with parallel edges or in a view.
    by_node: Option<Box<NodeEdges<'a>>>,
}

#[derive(Clone)]
struct NodeEdges<'a> {
    reader: ListReader<'a>,
    buffer: ListBuffer,
    next: usize,
    edges: Option<EdgesOf<'a>>,
}

impl<'a> NodeEdges<'a> {
    #[inline(never)]
    fn next(&mut self, graph: &'a Graph) -> Option<StoredEdge> {
        loop {
            let is_once = |edge: &StoredEdge| graph.is_directed() || edge.source <= edge.target;
            if let Some(edge) = self.edges.as_mut().and_then(|edges| edges.find(is_once)) {
                return Some(edge);
            }
            if self.next == self.buffer.lists().len() {
                self.next = 0;
                self.reader.read(&mut self.buffer);
            }
            self.edges = Some(graph.edges_of(self.buffer.list(self.next)?.0));
            self.next += 1;
        }
    }
}

impl Iterator for Edges<'_> {
    type Item = StoredEdge;

    #[inline]
    fn next(&mut self) -> Option<StoredEdge> {
        let Some(arc) = self.arcs.find(|arc| self.graph.is_directed() || arc.source <= arc.target)
        else {
            return self.by_node.as_mut()?.next(self.graph).inspect(|_| self.given += 1);
        };
        self.given += 1;
        Some(self.graph.stored_edge(arc, EdgeId::new(self.given - 1)))
    }

    #[inline]
    fn fold<B, F: FnMut(B, StoredEdge) -> B>(self, init: B, mut f: F) -> B {
        let Self { graph, arcs, mut given, by_node } = self;
        if let Some(mut nodes) = by_node {
            return std::iter::from_fn(|| nodes.next(graph)).fold(init, f);
        }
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

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Graph").field("nodes", &self.node_count()))
            .field("edges", &self.edge_count())
            .field("directed", &self.is_directed())
            .finish_non_exhaustive()
    }
}
