//! Lightest paths, by Dijkstra's search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::analysis::Analysis;
use super::node_table::{Links, Numbers};
use super::weighted::for_each_weighted;
use crate::error::{Error, Result};
use crate::graph::{NodeId, Weight, WeightKind};

impl Analysis<'_> {
    /// Each node that `start` reaches, with its least total weight, nearest first.
    ///
    /// Integer weights add up exactly, and on a graph without weights each edge counts as 1. It
    /// fails on a negative or NaN weight, and on a total past `i64::MAX`. It runs on one thread.
    pub fn distances(&self, start: NodeId) -> Result<Vec<(NodeId, Weight)>> {
        let mut search = Dijkstra::new(self, start)?;
        std::iter::from_fn(|| search.settle().transpose()).collect()
    }

    /// The nodes of a path with the least total weight, both ends included, and that weight.
    /// The rules of [`distances`](Self::distances) hold.
    pub fn lightest_path(&self, from: NodeId, to: NodeId) -> Result<Option<(Vec<NodeId>, Weight)>> {
        self.check_start(to)?;
        let mut search = Dijkstra::new(self, from)?;
        while let Some((node, total)) = search.settle()? {
            if node == to {
                let mut path = Vec::from_iter(std::iter::successors(Some(to), |&node| {
                    search.parents.get(node)
                }));
                path.reverse();
                return Ok(Some((path, total)));
            }
        }
        Ok(None)
    }
}

/// A distance is the bits of an integer or a float, which are in order since it is not negative.
struct Dijkstra<'a> {
    analysis: &'a Analysis<'a>,
    is_float: bool,
    /// The complement of each node's distance so far, so that 0 is farther than all.
    nearness: Numbers,
    parents: Links,
    /// A node comes again each time that it gets nearer. So many entries are not outdated.
    queue: BinaryHeap<Reverse<(u64, NodeId)>>,
    waiting: usize,
    followed: u64,
}

/// Where integer totals stop growing.
const TOO_FAR: u64 = 1 << 63;

impl<'a> Dijkstra<'a> {
    fn new(analysis: &'a Analysis<'a>, start: NodeId) -> Result<Self> {
        let graph = analysis.graph();
        analysis.check_start(start)?;
        analysis.check_weights(f64::INFINITY)?;
        let nearness = Numbers::new(graph, graph.node_count(), u64::MAX);
        nearness.set(start.index(), !0);
        Ok(Self {
            analysis,
            is_float: graph.structure().weights == Some(WeightKind::Float),
            nearness,
            parents: Links::new(graph),
            queue: [Reverse((0, start))].into(),
            waiting: 1,
            followed: 0,
        })
    }

    /// The nearest node that was not given yet.
    fn settle(&mut self) -> Result<Option<(NodeId, Weight)>> {
        let is_current = |&Reverse((distance, node)): &Reverse<(u64, NodeId)>| {
            self.nearness.get(node.index()) == !distance
        };
        // Outdated entries must not grow with the edges.
        if self.queue.len() > 2 * self.waiting {
            self.queue.retain(is_current);
        }
        let Some(Reverse((distance, node))) =
            std::iter::from_fn(|| self.queue.pop()).find(is_current)
        else {
            return Ok(None);
        };
        self.waiting -= 1;
        let total = match distance {
            _ if self.is_float => Weight::Float(f64::from_bits(distance)),
            ..TOO_FAR => Weight::Int(distance as i64),
            _ => {
                return Err(Error::invalid(
                    "a path's weights add up to more than 2^63 - 1; store them as floats",
                ));
            }
        };
        let mut goes_on = Ok(true);
        for_each_weighted(self.analysis.edges, node, true, |neighbor, weight| {
            if matches!(goes_on, Ok(true)) {
                goes_on = self.analysis.follow_arc(&mut self.followed);
                self.reach(neighbor, node, further(distance, weight));
            }
        });
        goes_on.map(|_| Some((node, total)))
    }

    fn reach(&mut self, node: NodeId, parent: NodeId, distance: u64) {
        if self.parents.covers(node)
            && let known = self.nearness.get(node.index())
            && !distance > known
        {
            self.nearness.set(node.index(), !distance);
            self.parents.set(node, parent);
            self.queue.push(Reverse((distance, node)));
            self.waiting += usize::from(known == 0);
        }
    }
}

/// It is never less than `distance`, even on damaged weights.
fn further(distance: u64, weight: Weight) -> u64 {
    match weight {
        Weight::Int(weight) => distance.saturating_add(weight as u64).min(TOO_FAR),
        Weight::Float(weight) => (f64::from_bits(distance) + weight).to_bits().max(distance),
    }
}
