//! The traits on a view whose type says that it is undirected.

use petgraph::{Direction, visit};

use super::EdgeReference;
use crate::algo::NodeSet;
use crate::graph::{EdgeId, Graph, Neighbors, NodeId};

impl Graph {
    /// This graph as petgraph's undirected kind, unless it is directed.
    ///
    /// petgraph takes a `&Graph` for directed, whatever it is. `floyd_warshall`, the `is_isomorphic`
    /// family and `Dot` go by that, so they need this view. The other algorithms follow neighbours
    /// and give the same answers on both. `dinics` is for directed graphs alone: on an undirected
    /// one, as on petgraph's own, it may never end.
    ///
    /// ```
    /// use petgraph::{algo::floyd_warshall, visit::EdgeRef};
    ///
    /// let mut builder = tersedb::GraphBuilder::undirected();
    /// builder.extend([(0, 1), (1, 2)]);
    /// let graph = builder.build()?;
    /// let costs = floyd_warshall(graph.as_undirected().unwrap(), |edge| *edge.weight()).unwrap();
    /// assert_eq!(costs[&(graph.node(2).unwrap(), graph.node(0).unwrap())], 2.0);
    /// # Ok::<(), tersedb::Error>(())
    /// ```
    pub fn as_undirected(&self) -> Option<UndirectedGraph<'_>> {
        (!self.is_directed()).then_some(UndirectedGraph(self))
    }
}

/// An undirected [`Graph`] for petgraph's algorithms, from [`Graph::as_undirected`].
#[derive(Clone, Copy, Debug)]
pub struct UndirectedGraph<'a>(&'a Graph);

impl visit::GraphProp for UndirectedGraph<'_> {
    type EdgeType = petgraph::Undirected;
}

impl visit::GraphRef for UndirectedGraph<'_> {}

impl visit::GraphBase for UndirectedGraph<'_> {
    type NodeId = NodeId;
    type EdgeId = EdgeId;
}

impl visit::Data for UndirectedGraph<'_> {
    type NodeWeight = ();
    type EdgeWeight = f64;
}

impl visit::NodeCount for UndirectedGraph<'_> {
    fn node_count(&self) -> usize {
        visit::NodeCount::node_count(self.0)
    }
}

impl visit::EdgeCount for UndirectedGraph<'_> {
    fn edge_count(&self) -> usize {
        visit::EdgeCount::edge_count(self.0)
    }
}

impl visit::NodeIndexable for UndirectedGraph<'_> {
    fn node_bound(&self) -> usize {
        visit::NodeIndexable::node_bound(self.0)
    }

    fn to_index(&self, node: NodeId) -> usize {
        visit::NodeIndexable::to_index(self.0, node)
    }

    fn from_index(&self, index: usize) -> NodeId {
        visit::NodeIndexable::from_index(self.0, index)
    }
}

impl visit::NodeCompactIndexable for UndirectedGraph<'_> {}

impl visit::EdgeIndexable for UndirectedGraph<'_> {
    fn edge_bound(&self) -> usize {
        visit::EdgeIndexable::edge_bound(self.0)
    }

    fn to_index(&self, edge: EdgeId) -> usize {
        visit::EdgeIndexable::to_index(self.0, edge)
    }

    fn from_index(&self, index: usize) -> EdgeId {
        visit::EdgeIndexable::from_index(self.0, index)
    }
}

impl visit::GetAdjacencyMatrix for UndirectedGraph<'_> {
    type AdjMatrix = ();

    fn adjacency_matrix(&self) {
        visit::GetAdjacencyMatrix::adjacency_matrix(self.0)
    }

    fn is_adjacent(&self, matrix: &(), a: NodeId, b: NodeId) -> bool {
        visit::GetAdjacencyMatrix::is_adjacent(self.0, matrix, a, b)
    }
}

impl visit::Visitable for UndirectedGraph<'_> {
    type Map = NodeSet;

    fn visit_map(&self) -> NodeSet {
        visit::Visitable::visit_map(self.0)
    }

    fn reset_map(&self, visited: &mut NodeSet) {
        visit::Visitable::reset_map(self.0, visited)
    }
}

impl<'a> visit::IntoNodeIdentifiers for UndirectedGraph<'a> {
    type NodeIdentifiers = <&'a Graph as visit::IntoNodeIdentifiers>::NodeIdentifiers;

    fn node_identifiers(self) -> Self::NodeIdentifiers {
        visit::IntoNodeIdentifiers::node_identifiers(self.0)
    }
}

impl<'a> visit::IntoNodeReferences for UndirectedGraph<'a> {
    type NodeRef = (NodeId, ());
    type NodeReferences = <&'a Graph as visit::IntoNodeReferences>::NodeReferences;

    fn node_references(self) -> Self::NodeReferences {
        visit::IntoNodeReferences::node_references(self.0)
    }
}

impl<'a> visit::IntoNeighbors for UndirectedGraph<'a> {
    type Neighbors = Neighbors<'a>;

    fn neighbors(self, node: NodeId) -> Neighbors<'a> {
        visit::IntoNeighbors::neighbors(self.0, node)
    }
}

impl<'a> visit::IntoNeighborsDirected for UndirectedGraph<'a> {
    type NeighborsDirected = Neighbors<'a>;

    fn neighbors_directed(self, node: NodeId, direction: Direction) -> Neighbors<'a> {
        visit::IntoNeighborsDirected::neighbors_directed(self.0, node, direction)
    }
}

impl<'a> visit::IntoEdgeReferences for UndirectedGraph<'a> {
    type EdgeRef = EdgeReference;
    type EdgeReferences = <&'a Graph as visit::IntoEdgeReferences>::EdgeReferences;

    fn edge_references(self) -> Self::EdgeReferences {
        visit::IntoEdgeReferences::edge_references(self.0)
    }
}

impl<'a> visit::IntoEdges for UndirectedGraph<'a> {
    type Edges = <&'a Graph as visit::IntoEdges>::Edges;

    fn edges(self, node: NodeId) -> Self::Edges {
        visit::IntoEdges::edges(self.0, node)
    }
}

impl visit::IntoEdgesDirected for UndirectedGraph<'_> {
    type EdgesDirected = Self::Edges;

    fn edges_directed(self, node: NodeId, direction: Direction) -> Self::Edges {
        visit::IntoEdgesDirected::edges_directed(self.0, node, direction)
    }
}
