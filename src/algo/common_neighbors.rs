//! The intersection of two nodes' lists.

use crate::graph::{Adjacency, Graph, NodeId};

impl Adjacency<'_> {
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
    /// See [`Adjacency::common_neighbors`].
    pub fn common_neighbors(&self, a: NodeId, b: NodeId) -> Vec<NodeId> {
        self.outgoing().common_neighbors(a, b)
    }
}
