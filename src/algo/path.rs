//! A shortest path by breadth-first search, from both ends where that is possible.

use super::analysis::{Analysis, REPORTED_ARCS, Stage};
use super::node_table::Links;
use crate::error::Result;
use crate::graph::{Adjacency, Graph, NodeId};

impl Adjacency<'_> {
    /// The nodes of a path with the fewest edges, both ends included.
    ///
    /// It searches from both ends if the graph can follow edges backwards.
    pub fn shortest_path(self, from: NodeId, to: NodeId) -> Option<Vec<NodeId>> {
        self.analysis().shortest_path(from, to).expect("nothing can cancel it")
    }
}

impl Graph {
    /// See [`Adjacency::shortest_path`].
    pub fn shortest_path(&self, from: NodeId, to: NodeId) -> Option<Vec<NodeId>> {
        self.outgoing().shortest_path(from, to)
    }
}

impl Analysis<'_> {
    /// [`Adjacency::shortest_path`], with progress.
    pub fn shortest_path(&self, from: NodeId, to: NodeId) -> Result<Option<Vec<NodeId>>> {
        let [Some(mut forward), Some(mut backward)] =
            [from, to].map(|end| Search::new(self.graph(), end))
        else {
            return Ok(None);
        };
        let opposite = self.edges.opposite();
        let mut meeting = (from == to).then_some(from);
        while meeting.is_none() && !forward.frontier.is_empty() && !backward.frontier.is_empty() {
            meeting = match opposite.filter(|_| backward.frontier.len() < forward.frontier.len()) {
                Some(opposite) => backward.advance(self, opposite, &forward)?,
                None => forward.advance(self, self.edges, &backward)?,
            };
        }
        Ok(meeting.map(|meeting| {
            let mut path: Vec<_> = forward.way_back(meeting).collect();
            path.reverse();
            path.extend(backward.way_back(meeting).skip(1));
            path
        }))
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
        Some(Self { parents, frontier: vec![start], arcs_left: graph.most_arcs() })
    }

    /// Goes one level further, and stops at a node that `other` has reached.
    fn advance(
        &mut self,
        analysis: &Analysis<'_>,
        edges: Adjacency<'_>,
        other: &Self,
    ) -> Result<Option<NodeId>> {
        for parent in std::mem::take(&mut self.frontier) {
            for node in edges.neighbors(parent) {
                let Some(left) = self.arcs_left.checked_sub(1) else { return Ok(None) };
                self.arcs_left = left;
                if left % REPORTED_ARCS == 0 {
                    let all = edges.graph().most_arcs();
                    analysis.report(
                        Stage::Round(1),
                        (all - left).saturating_add(all - other.arcs_left),
                        all,
                    )?;
                }
                if self.parents.covers(node) && self.parents.get(node).is_none() {
                    self.parents.set(node, parent);
                    if other.parents.get(node).is_some() {
                        return Ok(Some(node));
                    }
                    self.frontier.push(node);
                }
            }
        }
        Ok(None)
    }

    fn way_back(&self, from: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(from), |&node| {
            self.parents.get(node).filter(|&parent| parent != node)
        })
    }
}
