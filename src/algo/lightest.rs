//! A lightest path, by Dijkstra's search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter::successors;

use super::analysis::{Analysis, ProgressTicker, Stage};
use super::depths::ARCS_FOR_A_LIST;
use super::node_table::{Links, Numbers};
use super::weighted::Lengths;
use crate::column::Weight;
use crate::error::Result;
use crate::graph::NodeId;
use crate::set_list::{PickLimits, PickedLists};

impl Analysis<'_> {
    /// The nodes of a path with the least total weight, both ends included, and that weight.
    /// The rules of [`distances`](Self::distances) hold. It runs on one thread, and stops at `to`.
    pub fn lightest_path(&self, from: NodeId, to: NodeId) -> Result<Option<(Vec<NodeId>, Weight)>> {
        [to, from].into_iter().try_for_each(|end| self.check_start(end))?;
        let (graph, lengths) = (self.graph(), Lengths::of(self)?);
        // The complement of each node's distance so far, so that 0 is farther than all.
        let (nearness, parents) =
            (Numbers::new(graph, graph.node_count(), u64::MAX), Links::new(graph));
        let is_current =
            |&Reverse([distance, node]): &Reverse<[u64; 2]>| nearness.get(node) == !distance;
        let (mut queue, mut waiting) = (BinaryHeap::from([Reverse([0, from.index()])]), 1);
        let (mut lists, mut totals, mut pace) =
            (PickedLists::default(), Vec::new(), ProgressTicker::default());
        let mut arcs_left = graph.most_arcs();
        nearness.set(from.index(), !0);
        while let Some(Reverse([distance, node])) =
            std::iter::from_fn(|| queue.pop()).find(is_current)
        {
            let total = lengths.total(distance)?;
            if node == to.index() {
                let mut path = Vec::from_iter(successors(Some(to), |&node| parents.get(node)));
                path.reverse();
                return Ok(Some((path, total)));
            }
            self.edges.pick(&[node], PickLimits::WHOLE, &mut lists);
            let Some(left) = arcs_left.checked_sub(lists.members.len() as u64) else { break };
            pace.spend(self, Stage::Round(1), ARCS_FOR_A_LIST + arcs_left - left)?;
            (arcs_left, waiting) = (left, waiting - 1);
            self.edges.weigh(&[node], &lists, &mut totals);
            lengths.add_to_all(distance, &mut totals);
            for (&next, &distance) in lists.members.iter().zip(&totals) {
                if parents.covers(NodeId::new(next))
                    && let known = nearness.get(next)
                    && !distance > known
                {
                    nearness.set(next, !distance);
                    parents.set(NodeId::new(next), NodeId::new(node));
                    queue.push(Reverse([distance, next]));
                    waiting += usize::from(known == 0);
                }
            }
            // Outdated entries must not grow with the edges.
            if queue.len() > 2 * waiting {
                queue.retain(is_current);
            }
        }
        Ok(None)
    }
}
