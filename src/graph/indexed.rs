//! Edges by their places: in a node's list, or among all.

use std::ops::Range;

use super::arc_memo::{ArcMemo, IndexedArc};
use super::arcs::DenseArc;
use super::{Adjacency, EdgeId, Graph, LabelId, NodeId, StoredEdge};
use crate::bits::last_at_most;

impl<'a> Adjacency<'a> {
    /// The neighbour and the id of the edge at each index of a node's list, with their cache misses overlapped.
    /// The queries come in runs on one node, and their edges exist. It makes a view's mask.
    pub(crate) fn edges_at(self, queries: &[(NodeId, u64)], mut visit: impl FnMut(NodeId, EdgeId)) {
        let (state, lists) = (self.graph.state(), self.expanded());
        let (mut arcs, mut places) =
            (Vec::with_capacity(queries.len()), Vec::with_capacity(queries.len()));
        for run in queries.chunk_by(|a, b| a.0 == b.0) {
            let (node, indexes) = (run[0].0, run.iter().map(|query| query.1));
            let mut add = |node, index, first: u64, place| {
                arcs.push(IndexedArc { node, index, number: first.wrapping_add(index) });
                places.push(place);
            };
            match lists {
                Some(lists) => lists.for_each_arc(node, indexes, add),
                None => {
                    let first = self.arcs.first_number(node, self.label);
                    indexes.for_each(|index| add(node, index, first, 0));
                }
            }
        }
        let memo = self.arc_memo().map(|memo| memo.look_up(&arcs, |arcs| self.look_up(arcs)));
        for ((target, pair), place) in
            memo.unwrap_or_else(|| self.look_up(&arcs)).into_iter().zip(places)
        {
            let id = EdgeId::new(state.edge_runs().start(pair).wrapping_add(place));
            visit(self.graph.own_node(target).unwrap_or_default(), id);
        }
    }

    fn arc_memo(self) -> Option<&'a ArcMemo> {
        let (state, len) = (self.graph.state(), self.arcs.len());
        let memo = &state.parts.facts.arc_memos[usize::from(self.is_reversed())];
        (state.overlay.is_none() && len <= ArcMemo::MOST_ARCS)
            .then(|| memo.get_or_init(|| ArcMemo::new(len)))
    }

    /// The target and the pair of each arc.
    fn look_up(self, arcs: &[IndexedArc]) -> Vec<(NodeId, u64)> {
        let (state, is_directed) = (self.graph.state(), self.graph.is_directed());
        let mut targets = vec![NodeId::default(); arcs.len()];
        let queries = Vec::from_iter(arcs.iter().map(|arc| (arc.node, arc.index)));
        self.arcs.target_runs(self.label, &queries, &mut targets);
        let mut found = Vec::from_iter(targets.into_iter().zip(arcs.iter().map(|arc| arc.number)));
        // An arc that has no id of its own is looked up the other way round.
        let is_turned = |&at: &usize| {
            if is_directed { self.is_reversed() } else { found[at].0 < arcs[at].node }
        };
        let turned = Vec::from_iter((0..arcs.len()).filter(is_turned));
        let back = Vec::from_iter(turned.iter().map(|&at| {
            let IndexedArc { node, number, .. } = arcs[at];
            let own = || self.arcs.label_of(node, number, state.label_count());
            let label = self.label.map_or_else(own, LabelId::index);
            DenseArc { source: found[at].0.index(), label, target: node.index() }
        }));
        state.arcs().numbers(&back, |at, number| found[turned[at]].1 = number);
        if let Some(upward) = (!is_directed).then(|| state.parts.upward_arcs()).flatten() {
            for ((target, number), arc) in found.iter_mut().zip(arcs) {
                *number = state.arcs().upward_before(arc.node.min(*target), *number, upward);
            }
        }
        found
    }

    /// The indexes of those of a node's `degree` neighbours that lie in a range. They have one label.
    pub(crate) fn indexes_among(
        self,
        node: NodeId,
        degree: u64,
        among: &Range<NodeId>,
    ) -> Range<u64> {
        let after =
            |count: u64| self.neighbor(node, count - 1).map_or(u64::MAX, |one| one.index() + 1);
        let [start, end] =
            [among.start, among.end].map(|bound| last_at_most(degree + 1, bound.index(), after));
        start..end.max(start)
    }
}

impl Graph {
    /// The edge that has this id, unless a view hides it. It takes a binary search over the nodes.
    pub fn edge(&self, id: EdgeId) -> Option<StoredEdge> {
        let (state, arcs) = (self.state(), self.arcs());
        let pair = state.edge_runs().pair(Some(id.index()).filter(|&id| id < state.edge_count())?);
        let upward = (!self.is_directed()).then(|| self.parts.upward_arcs()).flatten();
        let pairs_before = |node: u64| {
            let (node, first) = (NodeId::new(node), arcs.first_number(NodeId::new(node), None));
            upward.map_or(first, |upward| arcs.upward_before(node, first, upward))
        };
        let node = NodeId::new(last_at_most(arcs.node_count(), pair, pairs_before));
        let first = arcs.first_number(node, None);
        let index = upward.map_or(pair.wrapping_sub(first), |upward| {
            last_at_most(arcs.degree(node, None), pair, |index| {
                arcs.upward_before(node, first.wrapping_add(index), upward)
            })
        });
        let (label, target) = (
            arcs.label_of(node, first.wrapping_add(index), state.label_count()),
            arcs.target(node, None, index)?,
        );
        let is_there = self
            .selection()
            .is_none_or(|view| view.has_label(label) && view.has_edge(state, id.index()));
        let arc = DenseArc {
            source: self.own_node(node)?.index(),
            label,
            target: self.own_node(target)?.index(),
        };
        is_there.then(|| self.stored_edge(arc, id))
    }
}
