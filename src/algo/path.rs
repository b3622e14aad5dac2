//! A shortest path by breadth-first search, from both ends where that is possible.

use super::node_table::Links;
use crate::graph::{Adjacency, Graph, NodeId};

impl Adjacency<'_> {
    /// The nodes of a path with the fewest edges, both ends included.
    ///
    /// It searches from both ends if the graph can follow edges backwards.
    pub fn shortest_path(self, from: NodeId, to: NodeId) -> Option<Vec<NodeId>> {
        shortest(self, from, to)
    }
}

impl Graph {
    /// See [`Adjacency::shortest_path`].
    pub fn shortest_path(&self, from: NodeId, to: NodeId) -> Option<Vec<NodeId>> {
        self.outgoing().shortest_path(from, to)
    }
}

/// The nodes that one end has reached, each linked to the one before it.
struct Search {
    parents: Links,
    frontier: Vec<NodeId>,
    /// The arcs that were not followed yet. Damaged lists must not add up to more.
    arcs_left: u64,
}

impl Search {
    fn new(graph: &Graph, start: NodeId) -> Option<Self> {
        let parents = Links::new(graph);
        parents.covers(start).then(|| parents.set(start, start))?;
        Some(Self { parents, frontier: vec![start], arcs_left: graph.arc_count() })
    }

    /// Goes one level further, and stops at a node that `other` has reached.
    fn advance(&mut self, edges: Adjacency<'_>, other: &Self) -> Option<NodeId> {
        for parent in std::mem::take(&mut self.frontier) {
            for node in edges.neighbors(parent) {
                self.arcs_left = self.arcs_left.checked_sub(1)?;
                if self.parents.covers(node) && self.parents.get(node).is_none() {
                    self.parents.set(node, parent);
                    if other.parents.get(node).is_some() {
                        return Some(node);
                    }
                    self.frontier.push(node);
                }
            }
        }
        None
    }

    fn way_back(&self, from: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(from), |&node| {
            self.parents.get(node).filter(|&parent| parent != node)
        })
    }
}

fn shortest(edges: Adjacency<'_>, from: NodeId, to: NodeId) -> Option<Vec<NodeId>> {
    let (mut forward, mut backward) =
        (Search::new(edges.graph(), from)?, Search::new(edges.graph(), to)?);
    let opposite = edges.opposite();
    let mut meeting = (from == to).then_some(from);
    while meeting.is_none() && !forward.frontier.is_empty() && !backward.frontier.is_empty() {
        meeting = match opposite.filter(|_| backward.frontier.len() < forward.frontier.len()) {
            Some(opposite) => backward.advance(opposite, &forward),
            None => forward.advance(edges, &backward),
        };
    }
    let mut path: Vec<_> = forward.way_back(meeting?).collect();
    path.reverse();
    path.extend(backward.way_back(meeting?).skip(1));
    Some(path)
}
