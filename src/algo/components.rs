//! Weak components by union-find, in which a node links to a smaller one.

use std::fmt;

use super::node_table::Links;
use crate::graph::{Adjacency, Graph, ListBuffer, NodeId};

impl Adjacency<'_> {
    /// The weak components: the parts that these edges join when their direction is ignored.
    pub fn components(self) -> Components {
        Components::new(self)
    }
}

impl Graph {
    /// See [`Adjacency::components`].
    pub fn components(&self) -> Components {
        self.outgoing().components()
    }
}

/// The weak components of a graph, from [`Graph::components`](crate::Graph::components).
#[derive(Clone)]
pub struct Components {
    smaller: Links,
    count: u64,
}

impl Components {
    fn new(edges: Adjacency<'_>) -> Self {
        let mut components =
            Self { smaller: Links::new(edges.graph()), count: edges.graph().node_count() };
        for_each_pair(edges, |a, b| components.join(a, b));
        // Every node that has a link is an end of some arc. Point each straight at its root.
        for_each_pair(edges, |a, b| {
            for node in [a, b] {
                if let Some(root) = components.find(node).filter(|&root| root != node) {
                    components.smaller.set(node, root);
                }
            }
        });
        components
    }

    /// How many components there are. A node without edges is one.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The smallest node of the component that has `node`.
    pub fn smallest(&self, node: NodeId) -> Option<NodeId> {
        self.smaller.covers(node).then(|| self.smaller.get(node).unwrap_or(node))
    }

    fn join(&mut self, a: NodeId, b: NodeId) {
        if let (Some(a), Some(b)) = (self.find(a), self.find(b))
            && a != b
        {
            self.smaller.set(a.max(b), a.min(b));
            self.count -= 1;
        }
    }

    /// The root of a node in range, halving the way there.
    fn find(&mut self, mut node: NodeId) -> Option<NodeId> {
        self.smaller.covers(node).then_some(())?;
        while let Some(parent) = self.smaller.get(node) {
            let further = self.smaller.get(parent).unwrap_or(parent);
            self.smaller.set(node, further);
            node = further;
        }
        Some(node)
    }
}

fn for_each_pair(edges: Adjacency<'_>, mut visit: impl FnMut(NodeId, NodeId)) {
    let (mut reader, mut buffer) = (edges.reader(), ListBuffer::new());
    while reader.read(&mut buffer) {
        buffer.lists().for_each(|(a, list)| list.iter().for_each(|&b| visit(a, b)));
    }
}

impl fmt::Debug for Components {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Components").field("count", &self.count).finish_non_exhaustive()
    }
}
