//! The arcs of a range of nodes, in order.

use std::ops::Range;

use super::{Arcs, DenseArc};
use crate::graph::{LabelId, NodeId};
use crate::set_list::{DecodedSets, Pass};

impl Arcs {
    /// The first list of `node` or of a later one.
    fn first_list(&self, node: NodeId) -> u64 {
        if !self.has_labels() {
            return node.index();
        }
        self.lists_of(node, None).start.min(self.lists.len())
    }

    /// How many arcs the nodes before `node` have.
    pub fn count_before(&self, node: NodeId) -> u64 {
        self.lists.start(self.first_list(node))
    }

    pub fn pass(&self, nodes: Range<NodeId>) -> Pass {
        self.lists.pass(self.first_list(nodes.start)..self.first_list(nodes.end))
    }

    /// Replaces `out` by the next nodes of `pass` that have targets, each with all of them.
    pub fn read(&self, pass: &mut Pass, label: Option<LabelId>, out: &mut DecodedSets) {
        if self.is_plain(label) {
            return self.lists.read(pass, out);
        }
        out.clear();
        while self.has_labels()
            && let Some(list) = pass.sets.clone().next()
        {
            let (node, own) = self.owner(list);
            if out.is_full() && out.ends.last().is_some_and(|&(last, _)| last != node) {
                return;
            }
            pass.sets.start += 1;
            if label.is_none_or(|label| label.index() == own) {
                let before = out.members.len();
                self.lists.append(&[list], 0, &mut out.members);
                out.close(node);
                // No list of a sound graph with labels is empty.
                pass.spend((out.members.len() - before).max(1));
            }
        }
    }

    /// Every arc, in order.
    pub fn iter(&self) -> ArcIter<'_> {
        self.iter_within(NodeId::new(0)..NodeId::new(self.node_count()))
    }

    pub fn iter_within(&self, nodes: Range<NodeId>) -> ArcIter<'_> {
        let (pass, decoded) = (self.pass(nodes), DecodedSets::default());
        ArcIter { arcs: self, pass, decoded, next_list: 0, targets: 0..0, source: 0, label: 0 }
    }
}

#[derive(Clone)]
pub(in crate::graph) struct ArcIter<'a> {
    arcs: &'a Arcs,
    pass: Pass,
    decoded: DecodedSets,
    next_list: usize,
    /// What is left of the current list, among the decoded members.
    targets: Range<usize>,
    source: u64,
    label: u64,
}

impl ArcIter<'_> {
    #[inline(always)]
    fn start_next_list(&mut self) -> Option<()> {
        if self.next_list == self.decoded.ends.len() {
            self.read();
        }
        let &(list, end) = self.decoded.ends.get(self.next_list)?;
        (self.next_list, self.targets) = (self.next_list + 1, self.targets.end..end);
        (self.source, self.label) = self.arcs.owner(list);
        Some(())
    }

    #[cold]
    fn read(&mut self) {
        self.arcs.lists.read(&mut self.pass, &mut self.decoded);
        (self.next_list, self.targets) = (0, 0..0);
    }
}

impl Iterator for ArcIter<'_> {
    type Item = DenseArc;

    #[inline(always)]
    fn next(&mut self) -> Option<DenseArc> {
        if self.targets.is_empty() {
            self.start_next_list()?;
        }
        let target = *self.decoded.members.get(self.targets.next()?)?;
        Some(DenseArc { source: self.source, label: self.label, target })
    }

    /// One loop over all decoded members: one for each list would end on a misprediction.
    #[inline(always)]
    fn fold<B, F: FnMut(B, DenseArc) -> B>(mut self, mut folded: B, mut f: F) -> B {
        while (self.next_list < self.decoded.ends.len() || !self.targets.is_empty())
            && let Some(arc) = self.next()
        {
            folded = f(folded, arc);
        }
        // For each member, whether the list before has just ended.
        let (mut steps, mut owners) = (Vec::new(), Vec::new());
        loop {
            self.read();
            let DecodedSets { members, ends } = &self.decoded;
            if ends.is_empty() {
                return folded;
            }
            steps.clear();
            steps.resize(members.len() + 1, false);
            owners.clear();
            owners.extend(ends.iter().map(|&(list, end)| {
                steps[end] = true;
                self.arcs.owner(list)
            }));
            let mut list = 0;
            for (&target, &step) in members.iter().zip(&steps) {
                list += usize::from(step);
                let (source, label) = owners.get(list).copied().unwrap_or_default();
                folded = f(folded, DenseArc { source, label, target });
            }
        }
    }
}
