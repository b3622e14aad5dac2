//! Searches on the stored graph, with a few bytes of working memory for each node.

mod bfs;
mod components;
mod node_table;
mod path;

pub use bfs::Bfs;
pub use components::Components;
pub use node_table::NodeSet;

use super::{Adjacency, Graph, NodeId};

impl<'a> Adjacency<'a> {
    /// The nodes that `start` reaches, nearest first, each with its distance in edges.
    pub fn bfs(self, start: NodeId) -> Bfs<'a> {
        Bfs::new(self, start)
    }

    /// The nodes of a path with the fewest edges, both ends included.
    ///
    /// It searches from both ends if the graph can follow edges backwards.
    pub fn shortest_path(self, from: NodeId, to: NodeId) -> Option<Vec<NodeId>> {
        let opposite =
            if self.reversed { Some(self.graph.outgoing()) } else { self.graph.incoming() };
        path::shortest(self, opposite.map(|edges| Self { label: self.label, ..edges }), from, to)
    }

    /// The weak components: the parts that these edges join when their direction is ignored.
    pub fn components(self) -> Components {
        Components::new(self)
    }

    /// The neighbours that two nodes share, ascending. It costs a `has_edge` for each neighbour of
    /// the node that has fewer.
    pub fn common_neighbors(self, a: NodeId, b: NodeId) -> Vec<NodeId> {
        let (few, many) = if self.degree(a) <= self.degree(b) { (a, b) } else { (b, a) };
        let mut shared: Vec<_> =
            self.neighbors(few).filter(|&node| self.has_edge(many, node)).collect();
        // With labels, a neighbour can come more than once and out of order.
        shared.sort();
        shared.dedup();
        shared
    }
}

impl Graph {
    /// See [`Adjacency::bfs`].
    pub fn bfs(&self, start: NodeId) -> Bfs<'_> {
        self.outgoing().bfs(start)
    }

    /// See [`Adjacency::shortest_path`].
    pub fn shortest_path(&self, from: NodeId, to: NodeId) -> Option<Vec<NodeId>> {
        self.outgoing().shortest_path(from, to)
    }

    /// See [`Adjacency::components`].
    pub fn components(&self) -> Components {
        self.outgoing().components()
    }

    /// See [`Adjacency::common_neighbors`].
    pub fn common_neighbors(&self, a: NodeId, b: NodeId) -> Vec<NodeId> {
        self.outgoing().common_neighbors(a, b)
    }
}
