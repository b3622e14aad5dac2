//! The targets of one node's arcs.

use super::patch_cursor::PatchCursor;
use super::{Arcs, DenseArc};
use crate::graph::{LabelId, NodeId};
use crate::set_list::{Members, PickLimits, PickedLists};

impl<'a> Arcs<'a> {
    #[inline(always)]
    pub fn targets(self, node: NodeId, label: Option<LabelId>) -> Targets<'a> {
        let (lists, patches) = match self.patched() {
            None if self.base.is_plain(label) => (node.index()..node.index().wrapping_add(1), None),
            None => (self.base.lists_of(node, label), None),
            Some(patched) => PatchCursor::start(patched, node, label),
        };
        Targets { patches, members: Members::new(&self.base.lists, lists) }
    }

    #[inline(always)]
    pub fn no_targets(self) -> Targets<'a> {
        Targets { patches: None, members: Members::new(&self.base.lists, 0..0) }
    }

    /// The next of these `targets`, with its source and label.
    pub fn next_of(self, targets: &mut Targets<'_>) -> Option<DenseArc> {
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

    /// Appends the targets of the first of `nodes`, and maybe of further ones.
    pub fn append(
        self,
        nodes: &[u64],
        label: Option<LabelId>,
        portions: PickLimits,
        out: &mut PickedLists,
    ) {
        if self.base.is_plain(label) && self.patches.is_none() {
            return self.base.lists.append(nodes, portions, out);
        }
        let plain = self.patched().filter(|_| self.base.is_plain(label));
        while let Some(rest @ &[node, ..]) = nodes.get(out.len()..)
            && out.members.len().max(out.len()) <= portions.enough
        {
            let before = out.len();
            plain.inspect(|arcs| arcs.append_unpatched(rest, portions, out));
            if out.len() == before {
                out.push(self.targets(NodeId::new(node), label).map(NodeId::index), portions);
            }
        }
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

/// The targets of one node's arcs.
#[derive(Clone)]
#[repr(C)] // The buffer of `members` stays last.
pub(in crate::graph) struct Targets<'a> {
    /// Fills that buffer instead, where layers have changed the list.
    patches: Option<PatchCursor<'a>>,
    members: Members<'a>,
}

impl Targets<'_> {
    #[inline(always)]
    pub fn fold_rest<B>(&mut self, mut folded: B, mut f: impl FnMut(B, NodeId) -> B) -> B {
        loop {
            folded =
                self.members.fold_rest(folded, |folded, target| f(folded, NodeId::new(target)));
            if self.refill_patched().is_none() {
                return folded;
            }
        }
    }

    #[inline(always)]
    fn refill_patched(&mut self) -> Option<()> {
        let cursor = self.patches.as_mut().filter(|cursor| !cursor.is_done())?;
        self.members.continue_with(|room| cursor.fill(room));
        Some(())
    }
}

impl Iterator for Targets<'_> {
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
    fn fold<B, F: FnMut(B, NodeId) -> B>(mut self, folded: B, f: F) -> B {
        self.fold_rest(folded, f)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.members.len() + self.patches.as_ref().map_or(0, PatchCursor::left) as usize;
        (len, Some(len))
    }
}

impl ExactSizeIterator for Targets<'_> {}
