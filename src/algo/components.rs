//! Weak components, by a union-find that threads share. A node links to a smaller one.

use std::fmt;

use super::analysis::{Analysis, Stage, tasks};
use super::node_table::Links;
use crate::error::Result;
use crate::graph::{Adjacency, Graph, ListBuffer, NodeId};

impl Adjacency<'_> {
    /// The weak components: the parts that these edges join when their direction is ignored.
    pub fn components(self) -> Components {
        self.analysis().components().expect("only a listener can cancel")
    }
}

impl Graph {
    /// See [`Adjacency::components`].
    pub fn components(&self) -> Components {
        self.outgoing().components()
    }
}

impl Analysis<'_> {
    /// [`Adjacency::components`], with progress.
    pub fn components(&self) -> Result<Components> {
        let links = Links::new(self.graph());
        self.each(Stage::Round(1), tasks(self.edges), |buffer, nodes| {
            let mut reader = self.edges.reader().within(nodes);
            while reader.read(buffer) {
                join_all(&links, buffer);
            }
            Ok(())
        })?;
        Ok(Components::new(self.graph(), links))
    }
}

fn join_all(links: &Links, buffer: &ListBuffer) {
    for (node, mut neighbors) in buffer.lists().filter(|&(node, _)| links.covers(node)) {
        let mut root = find(links, node);
        while let Some(at) = links.first_apart(neighbors, root) {
            (root, neighbors) = (join(links, root, neighbors[at]), &neighbors[at + 1..]);
        }
    }
}

/// Returns the root of both. It tries again if another thread has linked one of the roots.
#[inline(always)]
fn join(links: &Links, mut a: NodeId, mut b: NodeId) -> NodeId {
    loop {
        (a, b) = (find(links, a), find(links, b));
        if a == b || links.claim(a.max(b), a.min(b)) {
            return a.min(b);
        }
    }
}

/// The root of a node, halving the way there.
#[inline(always)]
fn find(links: &Links, mut node: NodeId) -> NodeId {
    while let Some(parent) = links.get(node) {
        let Some(further) = links.get(parent) else { return parent };
        links.set(node, further);
        node = further;
    }
    node
}

/// The components of a graph: weak ones from [`Graph::components`](crate::Graph::components), or
/// strong ones from [`Analysis::strong_components`].
#[derive(Clone)]
pub struct Components {
    smallest: Links,
    count: u64,
}

impl Components {
    /// In `links`, every node but the smallest of a component leads to a smaller one of it.
    pub(super) fn new(graph: &Graph, links: Links) -> Self {
        let mut count = graph.node_count();
        links.for_each(|node, parent| {
            links.set(node, links.get(parent).unwrap_or(parent));
            count -= 1;
        });
        Self { smallest: links, count }
    }

    /// How many components there are. A node without edges is one.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The smallest node of the component that has `node`.
    pub fn smallest(&self, node: NodeId) -> Option<NodeId> {
        self.smallest.covers(node).then(|| self.smallest.get(node).unwrap_or(node))
    }
}

impl fmt::Debug for Components {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Components").field("count", &self.count).finish_non_exhaustive()
    }
}
