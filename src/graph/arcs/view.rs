//! The queries about arcs, with or without layers. Each takes a label to follow, or `None` for all.

use super::patched::Patched;
use super::{DenseArc, Patches, StoredArcs};
use crate::bits::{BitVector, last_at_most};
use crate::graph::{LabelId, NodeId};

#[derive(Clone, Copy)]
pub(in crate::graph) struct Arcs<'a> {
    pub base: &'a StoredArcs,
    pub patches: Option<&'a Patches>,
}

/// Asks the patched arcs if there are patches, and else the base.
macro_rules! ask {
    ($arcs:ident.$query:ident($($argument:expr),*)) => {
        match $arcs.patched() {
            None => $arcs.base.$query($($argument),*),
            Some(patched) => patched.$query($($argument),*),
        }
    };
}

impl<'a> Arcs<'a> {
    #[inline(always)]
    pub(super) fn patched(self) -> Option<Patched<'a>> {
        Some(Patched { base: self.base, patches: self.patches? })
    }

    #[inline]
    pub fn node_count(self) -> u64 {
        self.patches.map_or(self.base.node_count(), |patches| patches.nodes.len())
    }

    pub fn len(self) -> u64 {
        ask!(self.len())
    }

    #[inline]
    pub fn degree(self, node: NodeId, label: Option<LabelId>) -> u64 {
        ask!(self.degree(node, label))
    }

    #[inline]
    pub fn target(self, node: NodeId, label: Option<LabelId>, index: u64) -> Option<NodeId> {
        ask!(self.target(node, label, index))
    }

    #[inline]
    pub fn contains(self, node: NodeId, label: Option<LabelId>, target: NodeId) -> bool {
        ask!(self.contains(node, label, target))
    }

    /// An arc's index among those with its source and label.
    #[inline]
    pub fn rank(self, arc: DenseArc) -> Option<u64> {
        ask!(self.rank(arc))
    }

    pub fn number(self, arc: DenseArc) -> Option<u64> {
        ask!(self.number(arc))
    }

    /// [`number`](Self::number) for each of these arcs, which exist, with their cache misses overlapped.
    pub fn numbers(self, arcs: &[DenseArc], mut answer: impl FnMut(usize, u64)) {
        match self.patched() {
            None => self.base.number_batch(arcs, answer),
            Some(patched) => {
                (0..arcs.len()).for_each(|at| answer(at, patched.number(arcs[at]).unwrap_or(0)))
            }
        }
    }

    /// The label of the arc with this number, which is one of `node`'s.
    pub fn label_of(self, node: NodeId, number: u64, label_count: u64) -> u64 {
        match self.patched() {
            _ if !self.base.has_labels() => 0,
            None => self.base.label_of(node, number),
            Some(patched) => {
                let first =
                    |label| patched.place((node.index(), true), (label, true), (0, false)).0;
                last_at_most(label_count, number, first)
            }
        }
    }

    /// The number of a node's first arc. Without a label, that is how many arcs come before the
    /// node's, even if it has none.
    pub fn first_number(self, node: NodeId, label: Option<LabelId>) -> u64 {
        ask!(self.first_number(node, label))
    }

    /// As [`StoredArcs::place`].
    pub fn place(
        self,
        source: (u64, bool),
        label: (u64, bool),
        target: (u64, bool),
    ) -> (u64, bool) {
        ask!(self.place(source, label, target))
    }

    /// How many upward arcs come before `node`'s arc `number`, given which arcs of the base are.
    pub fn upward_before(self, node: NodeId, number: u64, in_base: &BitVector) -> u64 {
        self.patched()
            .map_or_else(|| in_base.rank1(number), |arcs| arcs.upward_before(node, number, in_base))
    }

    pub fn degree_batch(self, label: Option<LabelId>, nodes: &[NodeId], degrees: &mut [u64]) {
        ask!(self.degree_batch(label, nodes, degrees));
    }

    pub fn target_batch(
        self,
        label: Option<LabelId>,
        queries: &[(NodeId, u64)],
        targets: &mut [Option<NodeId>],
    ) {
        ask!(self.target_batch(label, queries, targets));
    }

    /// The same for queries that come in runs on one node, and whose targets exist.
    pub fn target_runs(
        self,
        label: Option<LabelId>,
        queries: &[(NodeId, u64)],
        targets: &mut [NodeId],
    ) {
        if self.patches.is_none() && self.base.has_one_list(label) {
            let lists = self.base.list_of_each(queries.iter().map(|query| query.0), label);
            let query = |at: usize| {
                (lists.as_ref().map_or(queries[at].0.index(), |lists| lists[at]), queries[at].1)
            };
            return self.base.members(queries.len(), query, |at, target| targets[at] = target);
        }
        let mut found = vec![None; queries.len()];
        self.target_batch(label, queries, &mut found);
        targets
            .iter_mut()
            .zip(found)
            .for_each(|(target, found)| *target = found.unwrap_or_default());
    }

    pub fn contains_batch(
        self,
        label: Option<LabelId>,
        pairs: &[(NodeId, NodeId)],
        answers: &mut [bool],
    ) {
        ask!(self.contains_batch(label, pairs, answers));
    }
}
