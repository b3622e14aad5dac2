//! Breadth-first search.

use std::collections::VecDeque;
use std::fmt;
use std::iter::FusedIterator;

use super::NodeSet;
use crate::graph::{Adjacency, Graph, NodeId};

impl<'a> Adjacency<'a> {
    /// The nodes that `start` reaches, nearest first, each with its distance in edges.
    pub fn bfs(self, start: NodeId) -> Bfs<'a> {
        Bfs::new(self, start)
    }
}

impl Graph {
    /// See [`Adjacency::bfs`].
    pub fn bfs(&self, start: NodeId) -> Bfs<'_> {
        self.outgoing().bfs(start)
    }
}

/// A breadth-first search, from [`Graph::bfs`](crate::Graph::bfs): each node with its depth.
///
/// It holds a bit for each node, and its frontier. It reads a list only when the nodes found so far
/// are used up, so stopping early costs nothing more.
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Bfs<'a> {
    edges: Adjacency<'a>,
    seen: NodeSet,
    /// Nodes whose neighbours are yet to be found. The first `given` of them were returned.
    queue: VecDeque<NodeId>,
    given: usize,
    /// The depth of the nodes being found, and how many of their parents are still in the queue.
    depth: u64,
    parents: usize,
    /// The arcs that were not followed yet. Damaged lists must not add up to more.
    arcs_left: u64,
}

impl<'a> Bfs<'a> {
    fn new(edges: Adjacency<'a>, start: NodeId) -> Self {
        let mut seen = NodeSet::new(edges.graph());
        let queue = seen.insert(start).then_some(start).into_iter().collect();
        Self {
            edges,
            seen,
            queue,
            given: 0,
            depth: 0,
            parents: 0,
            arcs_left: edges.graph().arc_count(),
        }
    }
}

impl Iterator for Bfs<'_> {
    type Item = (NodeId, u64);

    fn next(&mut self) -> Option<Self::Item> {
        while self.given == self.queue.len() {
            let parent = self.queue.pop_front()?;
            if self.parents == 0 {
                (self.depth, self.parents) = (self.depth + 1, self.given);
            }
            (self.given, self.parents) = (self.given - 1, self.parents - 1);
            for node in self.edges.neighbors(parent) {
                let Some(left) = self.arcs_left.checked_sub(1) else { break };
                self.arcs_left = left;
                if self.seen.insert(node) {
                    self.queue.push_back(node);
                }
            }
        }
        self.given += 1;
        Some((self.queue[self.given - 1], self.depth))
    }
}

impl FusedIterator for Bfs<'_> {}

impl fmt::Debug for Bfs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bfs").field("depth", &self.depth).finish_non_exhaustive()
    }
}
