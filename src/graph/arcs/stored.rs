//! The arcs of a base, and their queries. Each takes a label to follow, or `None` for all.

use std::ops::Range;

use super::label_index::LabelIndex;
use crate::bits::{Cpu, last_at_most};
use crate::dict::Set;
use crate::error::Result;
use crate::graph::{LabelId, NodeId};
use crate::options::CancelFlag;
use crate::section::{Check, Sections, View, ensure};
use crate::set_list::{BatchQuery, SetList};

pub(in crate::graph) struct StoredArcs {
    pub(super) lists: SetList,
    /// With labels, each `node * label_count + label` that has arcs. Its rank is its list.
    groups: Option<Box<Set>>,
    label_count: u64,
    label_index: LabelIndex,
}

/// One arc, with its label 0 if the graph has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::graph) struct DenseArc {
    pub source: u64,
    pub label: u64,
    pub target: u64,
}

impl DenseArc {
    pub fn reversed(self) -> Self {
        Self { source: self.target, target: self.source, ..self }
    }
}

impl StoredArcs {
    pub fn open(sections: &Sections, node_count: u64, label_count: Option<u64>) -> Result<Self> {
        let lists = SetList::open(sections)?;
        let groups = label_count.map(|_| Set::open(&sections.nested("groups"))).transpose()?;
        let label_count = label_count.unwrap_or(1);
        let matches = lists.len() == groups.as_ref().map_or(node_count, Set::len)
            && lists.universe() == node_count.into()
            && node_count.checked_mul(label_count).is_some()
            && (label_count > 0 || lists.member_count() == 0);
        sections.ensure(matches, "the arcs do not match the nodes and labels")?;
        Ok(Self { lists, groups: groups.map(Box::new), label_count, label_index: <_>::default() })
    }

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        self.lists.verify(cancel)?;
        let Some(groups) = &self.groups else { return Ok(()) };
        groups.verify(cancel)?;
        let end = self.lists.universe() as u64 * self.label_count;
        ensure(groups.count_below(end) == groups.len(), "a label belongs to no node")?;
        ensure(
            cancel.until_set(self.lists.iter()).count() as u64 == groups.len(),
            "a node's label has no arcs",
        )
    }

    #[inline(always)]
    pub fn has_labels(&self) -> bool {
        self.groups.is_some()
    }

    #[inline]
    pub fn node_count(&self) -> u64 {
        self.lists.universe() as u64
    }

    pub fn len(&self) -> u64 {
        self.lists.member_count()
    }

    /// Whether each node has one list, which has the node's own number.
    #[inline(always)]
    pub(super) fn is_plain(&self, label: Option<LabelId>) -> bool {
        label.is_none() && !self.has_labels()
    }

    /// Whether a node has at most one list.
    #[inline(always)]
    pub(super) fn has_one_list(&self, label: Option<LabelId>) -> bool {
        label.is_some() == self.has_labels()
    }

    /// The list that each node has with a label, or one that is out of range. Without a label there is no need to ask.
    pub(super) fn list_of_each(
        &self,
        nodes: impl Iterator<Item = NodeId>,
        label: Option<LabelId>,
    ) -> Option<Vec<u64>> {
        let (label, mut last) = (label?, None);
        let list = |node| match last {
            Some((known, list)) if known == node => list,
            _ => last.insert((node, self.list(node, label).unwrap_or(u64::MAX))).1,
        };
        Some(nodes.map(list).collect())
    }

    #[inline]
    pub fn degree(&self, node: NodeId, label: Option<LabelId>) -> u64 {
        if self.is_plain(label) {
            self.lists.size(node.index())
        } else {
            self.lists.size_of(self.lists_of(node, label))
        }
    }

    #[inline]
    pub fn target(&self, node: NodeId, label: Option<LabelId>, index: u64) -> Option<NodeId> {
        let target = if self.is_plain(label) {
            self.lists.select(node.index(), index)
        } else {
            self.select_among(self.lists_of(node, label), index)
        };
        target.map(NodeId::new)
    }

    #[inline]
    pub fn contains(&self, node: NodeId, label: Option<LabelId>, target: NodeId) -> bool {
        if self.is_plain(label) {
            return self.lists.contains(node.index(), target.index());
        }
        self.any_contains(self.lists_of(node, label), target.index())
    }

    /// An arc's index among those with its source and label.
    #[inline]
    pub fn rank(&self, arc: DenseArc) -> Option<u64> {
        self.lists.rank(self.list(NodeId::new(arc.source), LabelId::new(arc.label))?, arc.target)
    }

    pub fn first_number(&self, node: NodeId, label: Option<LabelId>) -> u64 {
        self.lists.start(self.lists_before(node.index(), label.map_or(0, LabelId::index)))
    }

    /// How many lists come before the one that a node and a label have or would have.
    pub(super) fn lists_before(&self, node: u64, label: u64) -> u64 {
        let Some(groups) = &self.groups else { return node };
        groups.count_below(node.saturating_mul(self.label_count).saturating_add(label))
    }

    /// The [`extent`](SetList::extent) of these nodes' lists.
    #[cfg(feature = "remote")]
    pub fn extent(&self, nodes: Range<u64>) -> [Range<u64>; 2] {
        self.lists.extent(self.lists_before(nodes.start, 0)..self.lists_before(nodes.end, 0))
    }

    /// How many arcs come before one, and whether it is here. Its source, label and target are
    /// given in the same way, among the nodes and labels.
    pub fn place(
        &self,
        source: (u64, bool),
        label: (u64, bool),
        target: (u64, bool),
    ) -> (u64, bool) {
        let list =
            (source.1 && label.1).then(|| self.list(NodeId::new(source.0), LabelId::new(label.0)));
        let Some(list) = list.flatten() else {
            return (
                self.lists.start(self.lists_before(source.0, if source.1 { label.0 } else { 0 })),
                false,
            );
        };
        let (below, is_member) = self.lists.place(list, target.0);
        (self.lists.start(list).wrapping_add(below), is_member && target.1)
    }

    /// The label and the length of each list, from the one with this number on.
    pub fn labeled_lists(&self, first: u64) -> impl Iterator<Item = (u64, u64)> {
        let groups = self.groups.iter().flat_map(move |groups| groups.slice(first..groups.len()));
        groups
            .zip(first..)
            .map(|(group, list)| (group % self.label_count.max(1), self.lists.size(list)))
    }

    /// The targets that two nodes share, if each has at most one list.
    pub(super) fn common(&self, [a, b]: [NodeId; 2], label: Option<LabelId>) -> Option<Vec<u64>> {
        let (mut shared, of_a, of_b) =
            (Vec::new(), self.lists_of(a, label), self.lists_of(b, label));
        if of_a.clone().nth(1).or(of_b.clone().nth(1)).is_some() {
            return None;
        }
        of_a.zip(of_b).for_each(|(a, b)| self.lists.intersect(a, b, &mut shared));
        Some(shared)
    }

    pub fn degree_batch(&self, label: Option<LabelId>, nodes: &[NodeId], degrees: &mut [u64]) {
        if self.is_plain(label) {
            self.lists.size_batch(|index| nodes[index].index(), degrees);
        } else if self.has_labels()
            && let Some(lists) = self.list_of_each(nodes.iter().copied(), label)
        {
            self.lists.size_batch(|index| lists[index], degrees);
        } else {
            degrees.iter_mut().zip(nodes).for_each(|(to, &node)| *to = self.degree(node, label));
        }
    }

    pub fn target_batch(
        &self,
        label: Option<LabelId>,
        queries: &[(NodeId, u64)],
        targets: &mut [Option<NodeId>],
    ) {
        if self.is_plain(label) {
            let query = |index: usize| (queries[index].0.index(), queries[index].1);
            let answer = |index: usize, found: Option<u64>| targets[index] = found.map(NodeId::new);
            self.lists.batch(BatchQuery::Select, queries.len(), query, answer);
        } else {
            targets
                .iter_mut()
                .zip(queries)
                .for_each(|(to, &(u, i))| *to = self.target(u, label, i));
        }
    }

    pub fn contains_batch(
        &self,
        label: Option<LabelId>,
        pairs: &[(NodeId, NodeId)],
        answers: &mut [bool],
    ) {
        if self.is_plain(label) {
            let query = |index: usize| (pairs[index].0.index(), pairs[index].1.index());
            let answer = |index: usize, found: Option<u64>| answers[index] = found.is_some();
            self.lists.batch(BatchQuery::Contains, pairs.len(), query, answer);
        } else {
            answers
                .iter_mut()
                .zip(pairs)
                .for_each(|(to, &(u, v))| *to = self.contains(u, label, v));
        }
    }

    /// The list of a node's arcs with one label.
    #[inline]
    fn list(&self, node: NodeId, label: LabelId) -> Option<u64> {
        let label = Some(label.index()).filter(|&label| label < self.label_count)?;
        match &self.groups {
            None => Some(node.index()),
            Some(groups) => {
                groups.rank(node.index().checked_mul(self.label_count)?.checked_add(label)?)
            }
        }
    }

    /// The lists of a node's arcs: with one label, or with any.
    #[inline]
    pub fn lists_of(&self, node: NodeId, label: Option<LabelId>) -> Range<u64> {
        let one = |list: Option<u64>| list.map_or(0..0, |list| list..list.saturating_add(1));
        match (&self.groups, label) {
            (None, None) => one(Some(node.index())),
            (None, Some(_)) => 0..0,
            (Some(_), Some(label)) => one(self.list(node, label)),
            (Some(groups), None) => {
                let first = node.index().saturating_mul(self.label_count);
                let end = first.saturating_add(self.label_count);
                groups.count_below(first)..groups.count_below(end).min(groups.len())
            }
        }
    }

    /// The numbers of the arcs of these lists.
    #[inline(always)]
    pub fn numbers(&self, cpu: Cpu, lists: Range<u64>) -> Range<u64> {
        self.lists.numbers(cpu, lists)
    }

    /// Starts to load what says how many arcs a node has, unless they have labels.
    #[inline(always)]
    pub fn prefetch_size(&self, node: NodeId) {
        if self.groups.is_none() {
            self.lists.prefetch_size(node.index());
        }
    }

    /// The target at `index` in a list.
    pub fn member(&self, list: u64, index: u64) -> Option<NodeId> {
        self.lists.select(list, index).map(NodeId::new)
    }

    /// The same for `count` queries, which come in runs on one list. It answers in any order.
    #[inline]
    pub fn members(
        &self,
        count: usize,
        query: impl Fn(usize) -> (u64, u64),
        mut answer: impl FnMut(usize, NodeId),
    ) {
        self.lists.select_runs(count, query, |at, target| answer(at, NodeId::new(target)));
    }

    /// The target at `index` in these lists, taken end to end.
    fn select_among(&self, mut lists: Range<u64>, mut index: u64) -> Option<u64> {
        while lists.end.checked_sub(lists.start).filter(|&count| count > 0)? > 1 {
            let middle = lists.start.midpoint(lists.end);
            match index.checked_sub(self.lists.size_of(lists.start..middle)) {
                Some(rest) => (lists.start, index) = (middle, rest),
                None => lists.end = middle,
            }
        }
        self.lists.select(lists.start, index)
    }

    /// How many labels join two nodes.
    pub(super) fn labels_between(&self, node: NodeId, target: NodeId) -> i64 {
        self.lists_with(self.lists_of(node, None), target.index()).len() as i64
    }

    /// Those labels.
    pub fn labels_joining(&self, node: NodeId, target: NodeId) -> Vec<u64> {
        let lists = self.lists_with(self.lists_of(node, None), target.index());
        lists.into_iter().map(|list| self.owner(list).1).collect()
    }

    fn lists_with(&self, lists: Range<u64>, target: u64) -> Vec<u64> {
        if lists.end.saturating_sub(lists.start) > LabelIndex::FEW {
            return self.label_index.lists_with(&self.lists, lists, target);
        }
        lists.filter(|&list| self.lists.contains(list, target)).collect()
    }

    fn any_contains(&self, mut lists: Range<u64>, target: u64) -> bool {
        if lists.end.saturating_sub(lists.start) > LabelIndex::FEW {
            return !self.lists_with(lists, target).is_empty();
        }
        lists.any(|list| self.lists.contains(list, target))
    }

    /// The source and the label of a list.
    #[inline(always)]
    pub(super) fn owner(&self, list: u64) -> (u64, u64) {
        let Some(groups) = &self.groups else { return (list, 0) };
        let (group, label_count) = (groups.select(list).unwrap_or(0), self.label_count.max(1));
        (group / label_count, group % label_count)
    }

    pub(super) fn label_of(&self, node: NodeId, number: u64) -> u64 {
        let Range { start, end } = self.lists_of(node, None);
        self.owner(
            start
                + last_at_most(end.saturating_sub(start), number, |at| {
                    self.lists.start(start + at)
                }),
        )
        .1
    }

    pub(super) fn number_batch(&self, arcs: &[DenseArc], mut answer: impl FnMut(usize, u64)) {
        let list = |arc: &DenseArc| {
            self.list(NodeId::new(arc.source), LabelId::new(arc.label)).unwrap_or(u64::MAX)
        };
        let queries = Vec::from_iter(arcs.iter().map(|arc| (list(arc), arc.target)));
        self.lists.batch(
            BatchQuery::Number,
            arcs.len(),
            |at| queries[at],
            |at, number| answer(at, number.unwrap_or(0)),
        );
    }

    /// An arc's number.
    pub fn number(&self, arc: DenseArc) -> Option<u64> {
        let list = self.list(NodeId::new(arc.source), LabelId::new(arc.label))?;
        self.lists.rank(list, arc.target)?.checked_add(self.lists.start(list))
    }
}
