//! Iterators over the arcs of one node, and over all.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::{Arcs, DenseArc};
use crate::graph::{LabelId, NodeId};
use crate::set_list::{Members, Sets};

impl Arcs {
    #[inline(always)]
    pub fn targets(&self, node: NodeId, label: Option<LabelId>) -> Neighbors<'_> {
        let own = node.index()..node.index().wrapping_add(1);
        Neighbors::new(self, if self.is_plain(label) { own } else { self.lists_of(node, label) })
    }

    /// The next of these `targets`, with its source and label.
    pub fn next_of(&self, targets: &mut Neighbors<'_>) -> Option<DenseArc> {
        let target = targets.next()?.index();
        let (source, label) = self.owner(targets.targets.set());
        Some(DenseArc { source, label, target })
    }

    /// Every arc, in order.
    pub fn iter(&self) -> ArcIter<'_> {
        let (lists, targets) = (self.lists.iter(), self.lists.members(u64::MAX));
        ArcIter { arcs: self, lists, source: 0, label: 0, targets }
    }
}

/// The neighbours of one node, from [`Graph::neighbors`](crate::Graph::neighbors).
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Neighbors<'a> {
    targets: Members<'a>,
    /// The lists of the node's other labels.
    later: Range<u64>,
    /// The members of those that were started. Damaged sizes must not add up to more than all.
    started: u64,
}

impl<'a> Neighbors<'a> {
    #[inline(always)]
    fn new(arcs: &'a Arcs, mut lists: Range<u64>) -> Self {
        Self {
            targets: arcs.lists.members(lists.next().unwrap_or(u64::MAX)),
            later: lists,
            started: 0,
        }
    }

    #[inline(always)]
    fn start_next_list(&mut self) -> Option<()> {
        let (list, lists) = (self.later.next()?, self.targets.list());
        self.started = self.started.saturating_add(lists.size(list));
        (self.started <= lists.member_count()).then(|| self.targets.move_to(list))
    }
}

impl Iterator for Neighbors<'_> {
    type Item = NodeId;

    #[inline(always)]
    fn next(&mut self) -> Option<NodeId> {
        loop {
            match self.targets.next() {
                Some(target) => return Some(NodeId::new(target)),
                None => self.start_next_list()?,
            }
        }
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, NodeId) -> B>(mut self, mut folded: B, mut f: F) -> B {
        loop {
            folded = self.targets.drain(folded, |folded, target| f(folded, NodeId::new(target)));
            if self.start_next_list().is_none() {
                return folded;
            }
        }
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.targets.len() + self.targets.list().size_of(self.later.clone()) as usize;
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

#[derive(Clone)]
pub(in crate::graph) struct ArcIter<'a> {
    arcs: &'a Arcs,
    lists: Sets<'a>,
    source: u64,
    label: u64,
    targets: Members<'a>,
}

impl Iterator for ArcIter<'_> {
    type Item = DenseArc;

    #[inline]
    fn next(&mut self) -> Option<DenseArc> {
        loop {
            if let Some(target) = self.targets.next() {
                return Some(DenseArc { source: self.source, label: self.label, target });
            }
            let (list, _) = self.lists.next()?;
            self.targets.move_to(list);
            (self.source, self.label) = self.arcs.owner(list);
        }
    }
}
