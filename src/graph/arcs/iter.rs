//! The targets of one node's arcs.

use std::fmt;
use std::iter::FusedIterator;

use super::{Arcs, DenseArc};
use crate::graph::{LabelId, NodeId};
use crate::set_list::Members;

impl Arcs {
    #[inline(always)]
    pub fn targets(&self, node: NodeId, label: Option<LabelId>) -> Neighbors<'_> {
        let own = node.index()..node.index().wrapping_add(1);
        let lists = if self.is_plain(label) { own } else { self.lists_of(node, label) };
        Neighbors(Members::new(&self.lists, lists))
    }

    /// The next of these `targets`, with its source and label.
    pub fn next_of(&self, targets: &mut Neighbors<'_>) -> Option<DenseArc> {
        let target = targets.next()?.index();
        let (source, label) = self.owner(targets.0.set());
        Some(DenseArc { source, label, target })
    }

    /// Appends the targets of the first of `nodes`, and maybe of further ones until there are more
    /// than `enough`. Returns how many nodes it took.
    pub fn append(
        &self,
        nodes: &[u64],
        label: Option<LabelId>,
        enough: usize,
        targets: &mut Vec<u64>,
    ) -> usize {
        if self.is_plain(label) {
            return self.lists.append(nodes, enough, targets);
        }
        self.targets(NodeId::new(nodes[0]), label).0.for_each(|target| targets.push(target));
        1
    }

    /// The targets that two nodes share, ascending.
    pub fn common(&self, [a, b]: [NodeId; 2], label: Option<LabelId>) -> Vec<NodeId> {
        let mut shared = Vec::new();
        if self.is_plain(label) {
            self.lists.intersect(a.index(), b.index(), &mut shared);
        } else if let (of_a, of_b) = (self.lists_of(a, label), self.lists_of(b, label))
            && of_a.clone().nth(1).or(of_b.clone().nth(1)).is_none()
        {
            of_a.zip(of_b).for_each(|(a, b)| self.lists.intersect(a, b, &mut shared));
        } else {
            // With several labels, a target can come more than once and out of order.
            let (few, many) =
                if self.degree(a, label) <= self.degree(b, label) { (a, b) } else { (b, a) };
            shared.extend(
                self.targets(few, label)
                    .0
                    .filter(|&to| self.contains(many, label, NodeId::new(to))),
            );
            shared.sort_unstable();
            shared.dedup();
        }
        shared.into_iter().map(NodeId::new).collect()
    }
}

/// The neighbours of one node, from [`Graph::neighbors`](crate::Graph::neighbors).
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Neighbors<'a>(Members<'a>);

impl Iterator for Neighbors<'_> {
    type Item = NodeId;

    #[inline(always)]
    fn next(&mut self) -> Option<NodeId> {
        self.0.next().map(NodeId::new)
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, NodeId) -> B>(self, init: B, mut f: F) -> B {
        self.0.fold(init, |folded, target| f(folded, NodeId::new(target)))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl ExactSizeIterator for Neighbors<'_> {}
impl FusedIterator for Neighbors<'_> {}

impl fmt::Debug for Neighbors<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Neighbors").field("left", &self.len()).finish_non_exhaustive()
    }
}
