//! The targets of one node's arcs.

use std::fmt;
use std::iter::FusedIterator;

use super::patch_cursor::PatchCursor;
use super::{Arcs, DenseArc};
use crate::graph::{LabelId, NodeId};
use crate::set_list::Members;

impl<'a> Arcs<'a> {
    #[inline(always)]
    pub fn targets(self, node: NodeId, label: Option<LabelId>) -> Neighbors<'a> {
        let (lists, patches) = match self.patched() {
            None if self.base.is_plain(label) => (node.index()..node.index().wrapping_add(1), None),
            None => (self.base.lists_of(node, label), None),
            Some(patched) => PatchCursor::start(patched, node, label),
        };
        Neighbors { patches, members: Members::new(&self.base.lists, lists) }
    }

    /// The next of these `targets`, with its source and label.
    pub fn next_of(self, targets: &mut Neighbors<'_>) -> Option<DenseArc> {
        let target = targets.next()?.index();
        let (source, label) = match (&targets.patches, self.patched()) {
            (Some(cursor), _) => (cursor.node.index(), cursor.label),
            (None, Some(patched)) => patched.owner_of_stored(targets.members.set()),
            (None, None) => self.base.owner(targets.members.set()),
        };
        Some(DenseArc { source, label, target })
    }

    /// The arcs of one node.
    pub fn of(self, node: NodeId) -> impl Iterator<Item = DenseArc> {
        let mut targets = self.targets(node, None);
        std::iter::from_fn(move || self.next_of(&mut targets))
    }

    /// Appends the targets of the first of `nodes`, and maybe of further ones until there are more
    /// than `enough`. Returns how many nodes it took.
    pub fn append(
        self,
        nodes: &[u64],
        label: Option<LabelId>,
        enough: usize,
        targets: &mut Vec<u64>,
    ) -> usize {
        if self.base.is_plain(label) && self.patches.is_none() {
            return self.base.lists.append(nodes, enough, targets);
        }
        let (plain, mut taken) = (self.patched().filter(|_| self.base.is_plain(label)), 0);
        while let Some(rest @ &[node, ..]) =
            nodes.get(taken..).filter(|_| taken == 0 || targets.len() <= enough)
        {
            let unpatched = plain.map_or(0, |arcs| arcs.append_unpatched(rest, enough, targets));
            if unpatched == 0 {
                self.targets(NodeId::new(node), label)
                    .for_each(|target| targets.push(target.index()));
            }
            taken += unpatched.max(1);
        }
        taken
    }

    /// The targets that two nodes share, ascending.
    pub fn common(self, [a, b]: [NodeId; 2], label: Option<LabelId>) -> Vec<NodeId> {
        let shared = match self.patched() {
            None => self.base.common([a, b], label),
            Some(patched) => patched.common([a, b], label),
        };
        if let Some(shared) = shared {
            return shared.into_iter().map(NodeId::new).collect();
        }
        let (few, many) =
            if self.degree(a, label) <= self.degree(b, label) { (a, b) } else { (b, a) };
        let mut shared =
            Vec::from_iter(self.targets(few, label).filter(|&to| self.contains(many, label, to)));
        // With several labels, a target can come more than once and out of order.
        shared.sort_unstable();
        shared.dedup();
        shared
    }
}

/// The neighbours of one node, from [`Graph::neighbors`](crate::Graph::neighbors).
#[derive(Clone)]
#[must_use = "iterators are lazy"]
#[repr(C)] // The buffer of `members` stays last.
pub struct Neighbors<'a> {
    /// Fills that buffer instead, where layers have changed the list.
    patches: Option<PatchCursor<'a>>,
    members: Members<'a>,
}

impl Neighbors<'_> {
    #[inline(always)]
    fn refill_patched(&mut self) -> Option<()> {
        let cursor = self.patches.as_mut().filter(|cursor| !cursor.is_done())?;
        self.members.continue_with(|room| cursor.fill(room));
        Some(())
    }
}

impl Iterator for Neighbors<'_> {
    type Item = NodeId;

    #[inline(always)]
    fn next(&mut self) -> Option<NodeId> {
        loop {
            if let Some(target) = self.members.next() {
                return Some(NodeId::new(target));
            }
            self.refill_patched()?;
        }
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, NodeId) -> B>(mut self, mut folded: B, mut f: F) -> B {
        loop {
            folded =
                self.members.fold_rest(folded, |folded, target| f(folded, NodeId::new(target)));
            if self.refill_patched().is_none() {
                return folded;
            }
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.members.len() + self.patches.as_ref().map_or(0, PatchCursor::left) as usize;
        (len, Some(len))
    }
}

impl ExactSizeIterator for Neighbors<'_> {}
impl FusedIterator for Neighbors<'_> {}

impl fmt::Debug for Neighbors<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Neighbors").field("left", &self.len()).finish_non_exhaustive()
    }
}
