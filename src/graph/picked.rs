//! The lists of any nodes, many at a time and with their weights: what a search reads.

use super::adjacency::Side;
use super::{Adjacency, NodeId};
use crate::column::{Weight, WeightKind};
use crate::set_list::{PickLimits, PickedLists};

impl Adjacency<'_> {
    /// Replaces `out` by the lists of the first of `nodes`, and maybe of further ones.
    pub(crate) fn pick(self, nodes: &[u64], portions: PickLimits, out: &mut PickedLists) {
        out.clear();
        if self.expanded().is_none() {
            return self.arcs.append(nodes, self.label, portions, out);
        }
        for &node in nodes {
            out.push(self.neighbors(NodeId::new(node)).map(NodeId::index), portions);
            if out.members.len() > portions.enough {
                return;
            }
        }
    }

    /// Visits all of `nodes` in turn, some at a time with their lists, and counts the arcs.
    #[inline]
    pub(crate) fn for_each_picked(
        self,
        mut nodes: &[u64],
        portions: PickLimits,
        lists: &mut PickedLists,
        mut visit: impl FnMut(&[u64], &mut PickedLists),
    ) -> u64 {
        // Damaged lists must not add up to more than all.
        let (mut arcs, most) = (0, self.graph.most_arcs());
        while !nodes.is_empty() && arcs <= most {
            self.pick(nodes, portions, lists);
            arcs += lists.members.len() as u64;
            visit(nodes.split_off(..lists.len()).unwrap_or_default(), lists);
        }
        arcs
    }

    /// Replaces `weights` by the bits of those of the whole lists that were picked for `nodes`. An edge
    /// without a weight has 1.
    pub(crate) fn weigh(self, nodes: &[u64], lists: &PickedLists, weights: &mut Vec<u64>) {
        weights.clear();
        let Some(kind) = self.graph.structure().weights else {
            return weights.resize(lists.members.len(), 1);
        };
        if self.read_weights(nodes, lists, weights).is_some() {
            return;
        }
        let one = if kind == WeightKind::Int { 1 } else { 1f64.to_bits() };
        let places = nodes.iter().zip(lists.iter()).flat_map(|(&node, list)| {
            (0..list.len() as u64).map(move |index| (NodeId::new(node), index))
        });
        let mut add = |weight: Option<Weight>| weights.push(weight.map_or(one, Weight::bits));
        // Among layers, a list is quicker to follow than its edges are to look up.
        if matches!(self.side, Side::Derived(_)) || self.graph.state().overlay.is_some() {
            let edges =
                nodes.iter().take(lists.len()).flat_map(|&node| self.edges_of(NodeId::new(node)));
            edges.for_each(|edge| add(edge.weight));
        } else {
            self.edges_at(&Vec::from_iter(places), |_, edge| add(self.graph.weight(edge)));
        }
        weights.resize(lists.members.len(), one);
    }

    /// Whether each list's weights are stored in its order, so that no edge need be looked up.
    pub(crate) fn has_weights_in_order(self) -> bool {
        let (state, view) = (self.graph.state(), self.graph.selection());
        state.overlay.is_none()
            && !self.is_reversed()
            && view.is_none_or(|view| view.weights.is_none() && !view.hides_edges())
            && state
                .parts
                .weights
                .as_ref()
                .is_some_and(|own| state.parts.directed || own.downward.is_some())
    }

    fn read_weights(
        self,
        nodes: &[u64],
        lists: &PickedLists,
        weights: &mut Vec<u64>,
    ) -> Option<()> {
        let state = self.graph.state();
        let stored = state.parts.weights.as_ref().filter(|_| self.has_weights_in_order())?;
        let both = match state.parts.directed {
            true => None,
            false => Some((state.parts.stored_upward.as_ref()?, stored.downward.as_ref()?)),
        };
        let (edge_runs, arc_runs) = (state.edge_runs(), state.arc_runs());
        let has_one_label = self.label.is_some() || !self.graph.has_labels();
        weights.resize(lists.members.len(), 0);
        let mut rest = &mut weights[..];
        for (&node, list) in nodes.iter().zip(lists.iter()) {
            let (out, first) = (
                rest.split_off_mut(..list.len())?,
                self.arcs.first_number(NodeId::new(node), self.label),
            );
            let Some((upward, downward)) = both else {
                stored.column.read_bits(edge_runs.start(first), out);
                continue;
            };
            let up = edge_runs.start(upward.rank1(first));
            let mut rows = [up, arc_runs.start(first).wrapping_sub(up)];
            if has_one_label && list.len() > 16 {
                let (below, above) = out.split_at_mut(list.partition_point(|&other| other < node));
                downward.read_bits(rows[1], below);
                stored.column.read_bits(up, above);
                continue;
            }
            for (weight, is_down) in
                out.iter_mut().zip(list.iter().map(|&other| usize::from(other < node)))
            {
                *weight = [&stored.column, downward][is_down].bits(rows[is_down]);
                rows[is_down] = rows[is_down].wrapping_add(1);
            }
        }
        Some(())
    }
}
