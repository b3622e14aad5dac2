//! The traits on `&Graph`.

use std::iter::Map;
use std::ops::Range;

use petgraph::Direction::{self, Incoming, Outgoing};
use petgraph::visit;

use crate::algo::NodeSet;
use crate::column::Weight;
use crate::graph::{Adjacency, EdgeId, Edges, EdgesOf, Graph, Neighbors, NodeId, StoredEdge};

/// An edge as petgraph sees it: its weight is an `f64`, and 1 in a graph without weights.
///
/// With the feature `petgraph`, a `&Graph` goes wherever petgraph takes a graph. An algorithm that
/// follows edges backwards, such as `toposort`, wants a graph built `with_reverse`. Without that,
/// the incoming edges are encoded in memory the first time that they are needed.
///
/// To petgraph a `&Graph` is always directed. For an undirected graph, give it [`Graph::as_undirected`].
///
/// ```
/// use petgraph::{algo::dijkstra, visit::EdgeRef};
///
/// let mut builder = tersedb::GraphBuilder::directed();
/// builder.add(tersedb::Edge::new("a", "b").weight(2.5))?;
/// let graph = builder.build()?;
/// let costs = dijkstra(&graph, graph.node("a").unwrap(), None, |edge| *edge.weight());
/// assert_eq!(costs[&graph.node("b").unwrap()], 2.5);
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EdgeReference {
    edge: StoredEdge,
    weight: f64,
}

impl EdgeReference {
    fn new(edge: StoredEdge) -> Self {
        Self { edge, weight: edge.weight.map_or(1.0, Weight::to_f64) }
    }

    fn flipped(edge: StoredEdge) -> Self {
        Self::new(StoredEdge { source: edge.target, target: edge.source, ..edge })
    }

    /// The edge with its label and its exact weight.
    pub fn stored(&self) -> StoredEdge {
        self.edge
    }
}

impl visit::EdgeRef for EdgeReference {
    type NodeId = NodeId;
    type EdgeId = EdgeId;
    type Weight = f64;

    fn source(&self) -> NodeId {
        self.edge.source
    }

    fn target(&self) -> NodeId {
        self.edge.target
    }

    fn weight(&self) -> &f64 {
        &self.weight
    }

    fn id(&self) -> EdgeId {
        self.edge.id
    }
}

impl Graph {
    fn towards(&self, direction: Direction) -> Adjacency<'_> {
        match direction {
            Outgoing => self.outgoing(),
            Incoming => self.incoming_or_derived(),
        }
    }
}

impl visit::GraphBase for Graph {
    type NodeId = NodeId;
    type EdgeId = EdgeId;
}

impl visit::Data for Graph {
    type NodeWeight = ();
    type EdgeWeight = f64;
}

/// Through `&Graph`, petgraph takes any graph for directed. See [`Graph::as_undirected`].
impl visit::GraphProp for Graph {
    type EdgeType = petgraph::Directed;

    fn is_directed(&self) -> bool {
        self.is_directed()
    }
}

impl visit::NodeCount for Graph {
    fn node_count(&self) -> usize {
        self.node_count() as usize
    }
}

impl visit::EdgeCount for Graph {
    fn edge_count(&self) -> usize {
        self.edge_count() as usize
    }
}

impl visit::NodeIndexable for Graph {
    fn node_bound(&self) -> usize {
        self.node_count() as usize
    }

    fn to_index(&self, node: NodeId) -> usize {
        // petgraph indexes by this, and a damaged graph can have a neighbour out of range.
        node.index().min(self.node_count().saturating_sub(1)) as usize
    }

    fn from_index(&self, index: usize) -> NodeId {
        NodeId::new(index as u64)
    }
}

impl visit::NodeCompactIndexable for Graph {}

/// An edge's index is its place among the edges of a view, since `dinics` takes all to be below their count.
impl visit::EdgeIndexable for Graph {
    fn edge_bound(&self) -> usize {
        self.edge_count() as usize
    }

    fn to_index(&self, edge: EdgeId) -> usize {
        let place = |ids: &[EdgeId]| ids.partition_point(|&id| id < edge) as u64;
        let index = self.view_edge_ids().map_or(edge.index(), place);
        index.min(self.edge_count().saturating_sub(1)) as usize
    }

    fn from_index(&self, index: usize) -> EdgeId {
        let listed = self.view_edge_ids().and_then(|ids| ids.get(index).copied());
        listed.unwrap_or(EdgeId::new(index as u64))
    }
}

impl visit::GetAdjacencyMatrix for Graph {
    type AdjMatrix = ();

    fn adjacency_matrix(&self) {}

    fn is_adjacent(&self, (): &(), source: NodeId, target: NodeId) -> bool {
        self.has_edge(source, target)
    }
}

impl visit::Visitable for Graph {
    type Map = NodeSet;

    fn visit_map(&self) -> NodeSet {
        NodeSet::new(self)
    }

    fn reset_map(&self, visited: &mut NodeSet) {
        *visited = NodeSet::new(self);
    }
}

impl visit::VisitMap<NodeId> for NodeSet {
    fn visit(&mut self, node: NodeId) -> bool {
        self.insert(node)
    }

    fn is_visited(&self, node: &NodeId) -> bool {
        // Counting a node out of range as visited keeps a search from returning to it for ever.
        self.contains(*node) || !self.covers(*node)
    }

    fn unvisit(&mut self, node: NodeId) -> bool {
        self.remove(node)
    }
}

impl visit::IntoNodeIdentifiers for &Graph {
    type NodeIdentifiers = Map<Range<u64>, fn(u64) -> NodeId>;

    fn node_identifiers(self) -> Self::NodeIdentifiers {
        (0..self.node_count()).map(NodeId::new)
    }
}

impl visit::IntoNodeReferences for &Graph {
    type NodeRef = (NodeId, ());
    type NodeReferences = Map<Range<u64>, fn(u64) -> (NodeId, ())>;

    fn node_references(self) -> Self::NodeReferences {
        (0..self.node_count()).map(|index| (NodeId::new(index), ()))
    }
}

impl<'a> visit::IntoNeighbors for &'a Graph {
    type Neighbors = Neighbors<'a>;

    fn neighbors(self, node: NodeId) -> Neighbors<'a> {
        Graph::neighbors(self, node)
    }
}

impl<'a> visit::IntoNeighborsDirected for &'a Graph {
    type NeighborsDirected = Neighbors<'a>;

    fn neighbors_directed(self, node: NodeId, direction: Direction) -> Neighbors<'a> {
        self.towards(direction).neighbors(node)
    }
}

impl<'a> visit::IntoEdgeReferences for &'a Graph {
    type EdgeRef = EdgeReference;
    type EdgeReferences = Map<Edges<'a>, fn(StoredEdge) -> EdgeReference>;

    fn edge_references(self) -> Self::EdgeReferences {
        Graph::edges(self).map(EdgeReference::new)
    }
}

impl<'a> visit::IntoEdges for &'a Graph {
    type Edges = Map<EdgesOf<'a>, fn(StoredEdge) -> EdgeReference>;

    fn edges(self, node: NodeId) -> Self::Edges {
        self.outgoing().edges_of(node).map(EdgeReference::new)
    }
}

impl visit::IntoEdgesDirected for &Graph {
    type EdgesDirected = Self::Edges;

    fn edges_directed(self, node: NodeId, direction: Direction) -> Self::Edges {
        let flip = direction == Incoming && !self.is_directed();
        let reference = if flip { EdgeReference::flipped } else { EdgeReference::new };
        self.towards(direction).edges_of(node).map(reference)
    }
}
