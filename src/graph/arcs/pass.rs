//! The arcs of a range of nodes, in order.

use std::ops::Range;

use super::patched_pass::PatchPass;
use super::{Arcs, DenseArc};
use crate::graph::{LabelId, NodeId};
use crate::set_list::{DecodedSets, Pass};

/// What is left of a pass.
#[derive(Clone)]
pub(in crate::graph) struct ArcPass {
    lists: Pass,
    patches: PatchPass,
    /// With labels: lists that were read, of which the first so many were passed on.
    ahead: (DecodedSets, usize),
}

impl<'a> Arcs<'a> {
    pub fn pass(self, nodes: Range<NodeId>) -> ArcPass {
        let (patches, stored) =
            self.patched().map_or((<_>::default(), nodes.clone()), |patched| patched.pass(nodes));
        let [start, end] =
            [stored.start, stored.end].map(|node| self.base.lists_before(node.index(), 0));
        ArcPass { lists: self.base.lists.pass(start..end), patches, ahead: Default::default() }
    }

    /// Replaces `out` by the next lists, under numbers that `owner` takes.
    fn read_lists(self, lists: &mut Pass, patches: &mut PatchPass, out: &mut DecodedSets) {
        match self.patched() {
            None => self.base.lists.read(lists, out),
            Some(patched) => patched.read_lists(lists, patches, out),
        }
    }

    #[inline(always)]
    fn owner(self, list: u64) -> (u64, u64) {
        self.patched().map_or_else(|| self.base.owner(list), |patched| patched.owner(list))
    }

    /// Replaces `out` by the next nodes of `pass` that have targets, each with all of them.
    pub fn read(self, pass: &mut ArcPass, label: Option<LabelId>, out: &mut DecodedSets) {
        let ArcPass { lists, patches, ahead: (ahead, passed) } = pass;
        if self.base.is_plain(label) {
            return self.read_lists(lists, patches, out);
        }
        out.clear();
        while self.base.has_labels() {
            if *passed == ahead.ends.len() {
                self.read_lists(lists, patches, ahead);
                *passed = 0;
            }
            let Some(&(list, end)) = ahead.ends.get(*passed) else { return };
            let (node, own) = self.owner(list);
            if out.is_full() && out.ends.last().is_some_and(|&(last, _)| last != node) {
                return;
            }
            if label.is_none_or(|label| label.index() == own) {
                let start = passed.checked_sub(1).map_or(0, |last| ahead.ends[last].1);
                out.members.extend_from_slice(ahead.members.get(start..end).unwrap_or_default());
                out.close(node);
            }
            *passed += 1;
        }
    }

    /// Every arc, in order.
    pub fn iter(self) -> ArcIter<'a> {
        self.iter_within(NodeId::new(0)..NodeId::new(self.node_count()))
    }

    pub fn iter_within(self, nodes: Range<NodeId>) -> ArcIter<'a> {
        let (mut pass, decoded) = (self.pass(nodes), DecodedSets::default());
        pass.lists = pass.lists.in_parts();
        ArcIter { arcs: self, pass, decoded, next_list: 0, targets: 0..0, source: 0, label: 0 }
    }
}

#[derive(Clone)]
pub(in crate::graph) struct ArcIter<'a> {
    arcs: Arcs<'a>,
    pass: ArcPass,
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
        self.arcs.read_lists(&mut self.pass.lists, &mut self.pass.patches, &mut self.decoded);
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
