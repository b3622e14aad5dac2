//! The queries about the arcs of a graph that has layers. Each asks the base, and corrects the answer.
//!
//! None is inlined, so that they cost a graph without layers nothing but a branch.

use std::ops::Range;
use std::sync::Arc;

use super::patches::{ArcChange, GraphShape, NODES_FOR_A_CHANGE, Patch, Patches, slot};
use super::{DenseArc, StoredArcs};
use crate::bits::{BitVector, dispatch};
use crate::graph::{LabelId, NodeId};
use crate::layer::Shift;
use crate::set_list::{PickLimits, PickedLists};

/// The queries of a batch that are translated together.
const AT_ONCE: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Patched<'a> {
    pub base: &'a StoredArcs,
    pub patches: &'a Patches,
}

/// Asks the arcs that the patches lie on.
macro_rules! below {
    ($arcs:ident.$query:ident($($argument:expr),*)) => {
        match $arcs.below() {
            None => $arcs.base.$query($($argument),*),
            Some(below) => below.$query($($argument),*),
        }
    };
}

impl Patches {
    /// The patches that make these changes to `base`, after those `below`.
    pub fn over(
        base: &StoredArcs,
        below: Option<Arc<Self>>,
        shifts: [&Shift; 2],
        directed: bool,
        changes: Vec<ArcChange>,
    ) -> Self {
        let (shape, count) =
            (GraphShape { directed, has_labels: base.has_labels() }, changes.len() as u64);
        let start = |node, label| start_below(base, below.as_deref(), shifts, node, label);
        let mut patches = Self::new(below.clone(), shifts, shape, changes, start);
        patches.len = below
            .map_or(base.len(), |below| below.len)
            .saturating_add_signed(patches.net_before(patches.all.len()));
        if patches.nodes.len() <= NODES_FOR_A_CHANGE * count {
            let degree = |node| Patched { base, patches: &patches }.degree(NodeId::new(node), None);
            let degrees =
                (0..patches.nodes.len()).map(|node| degree(node).try_into().unwrap_or(u16::MAX));
            patches.degrees = degrees.collect();
        }
        patches
    }
}

/// How many arcs below some shifts come before those of a node above them, or those with one of its labels.
fn start_below(
    base: &StoredArcs,
    below: Option<&Patches>,
    [nodes, labels]: [&Shift; 2],
    node: u64,
    label: Option<u64>,
) -> u64 {
    let label = label.filter(|_| nodes.to_base(node) != u64::MAX);
    let (node, label) = (
        NodeId::new(nodes.base_before(node)),
        label.map(|label| LabelId::new(labels.base_before(label))),
    );
    below.map_or_else(
        || base.first_number(node, label),
        |patches| Patched { base, patches }.first_number(node, label),
    )
}

impl<'a> Patched<'a> {
    #[inline(always)]
    pub fn below(self) -> Option<Self> {
        Some(Self { patches: self.patches.below.as_deref()?, ..self })
    }

    #[inline(always)]
    pub fn base_node(self, node: NodeId) -> NodeId {
        NodeId::new(self.patches.nodes.to_base(node.index()))
    }

    #[inline(always)]
    pub fn base_label(self, label: Option<LabelId>) -> Option<LabelId> {
        label.map(|label| LabelId::new(self.patches.labels.to_base(label.index())))
    }

    #[inline(always)]
    pub fn whole_node(self, node: NodeId) -> NodeId {
        NodeId::new(self.patches.nodes.to_whole(node.index()))
    }

    /// The source and the label of a stored list.
    pub fn owner_of_stored(self, list: u64) -> (u64, u64) {
        self.whole_owner(
            self.below().map_or_else(|| self.base.owner(list), |below| below.owner_of_stored(list)),
        )
    }

    #[inline(always)]
    pub fn whole_owner(self, (source, label): (u64, u64)) -> (u64, u64) {
        (self.patches.nodes.to_whole(source), self.patches.labels.to_whole(label))
    }

    /// A node's patches and the number of its first arc, if it has patches.
    #[inline(always)]
    pub fn own(self, node: NodeId, label: Option<LabelId>) -> Option<(Range<usize>, u64)> {
        let Patches { rows, lists, .. } = self.patches;
        let (row, true) = self.patches.row(node.index()) else { return None };
        let Some(label) = label else {
            return Some((rows[row].start..rows[row + 1].start, rows[row].first));
        };
        let span = self.patches.span(node.index(), Some(label.index()));
        Some((span.clone(), lists.get(span)?.first()?.first))
    }

    pub fn len(self) -> u64 {
        self.patches.len
    }

    /// What the patches add to a degree.
    #[inline(always)]
    fn gain(self, node: NodeId, label: Option<LabelId>) -> i64 {
        let patches = self.patches;
        let Some(label) = label else { return patches.gain(node.index()) };
        let span = patches.span(node.index(), Some(label.index()));
        patches.net_before(span.end) - patches.net_before(span.start)
    }

    #[inline(never)]
    pub fn degree(self, node: NodeId, label: Option<LabelId>) -> u64 {
        let listed =
            usize::try_from(node.index()).ok().and_then(|node| self.patches.degrees.get(node));
        if let Some(&degree) = listed.filter(|&&degree| degree < u16::MAX && label.is_none()) {
            return degree.into();
        }
        let degree = below!(self.degree(self.base_node(node), self.base_label(label)));
        degree.saturating_add_signed(self.gain(node, label))
    }

    /// The target at `index` if it is added, or else its index in the base.
    #[inline(always)]
    fn locate(self, node: NodeId, label: Option<LabelId>, index: u64) -> Result<NodeId, u64> {
        let Some((span, first)) = self.own(node, label) else { return Err(index) };
        let (own, number) = (&self.patches.all[span], first.saturating_add(index));
        let before = own.partition_point(|patch| patch.number <= number);
        match before.checked_sub(1).map(|last| own[last]) {
            None => Err(index),
            Some(last) if last.is_added() && last.number == number => {
                Ok(NodeId::new(last.target()))
            }
            Some(last) => {
                let net_before = own[0].net - if own[0].is_added() { 1 } else { -1 };
                Err(index.saturating_add_signed(net_before - last.net))
            }
        }
    }

    #[inline(never)]
    pub fn target(self, node: NodeId, label: Option<LabelId>, index: u64) -> Option<NodeId> {
        dispatch(
            #[inline(always)]
            |_| {
                let index = match self.locate(node, label, index) {
                    Ok(added) => return Some(added),
                    Err(index) => index,
                };
                let target =
                    below!(self.target(self.base_node(node), self.base_label(label), index))?;
                Some(self.whole_node(target))
            },
        )
    }

    /// Where the patch for `target` is or would be among those of one list.
    fn search(self, list: Range<usize>, target: u64) -> (usize, Option<&'a Patch>) {
        let (own, target) =
            (&self.patches.all[list.clone()], slot(target.min(self.patches.nodes.len())));
        let before = own.partition_point(|patch| patch.target_slot() < target);
        (list.start + before, own.get(before).filter(|patch| patch.target_slot() == target))
    }

    #[inline(never)]
    pub fn contains(self, node: NodeId, label: Option<LabelId>, target: NodeId) -> bool {
        dispatch(
            #[inline(always)]
            |_| {
                let (source, base_target) = (self.base_node(node), self.base_node(target));
                let is_in_base = below!(self.contains(source, self.base_label(label), base_target));
                self.corrected(node, label, target, is_in_base)
            },
        )
    }

    /// Whether an arc is there, given whether the base has it.
    #[inline(always)]
    fn corrected(
        self,
        node: NodeId,
        label: Option<LabelId>,
        target: NodeId,
        is_in_base: bool,
    ) -> bool {
        if !self.patches.may_join(node.index(), target.index()) {
            return is_in_base;
        }
        let Some((span, _)) = self.own(node, label) else { return is_in_base };
        if label.is_some() || !self.base.has_labels() {
            return self.search(span, target.index()).1.map_or(is_in_base, Patch::is_added);
        }
        self.labels_between(node, target) > 0
    }

    /// How many labels join two nodes.
    fn labels_between(self, node: NodeId, target: NodeId) -> i64 {
        let mut count = below!(self.labels_between(self.base_node(node), self.base_node(target)));
        let mut span = self.patches.span(node.index(), None);
        while let Some([first, later @ ..]) = self.patches.lists.get(span.clone()) {
            let end = span.start + 1 + later.partition_point(|list| list.label == first.label);
            let patch = self.search(std::mem::replace(&mut span.start, end)..end, target.index()).1;
            count += patch.map_or(0, |patch| if patch.is_added() { 1 } else { -1 });
        }
        count
    }

    /// As [`StoredArcs::place`].
    #[inline(never)]
    pub fn place(
        self,
        source: (u64, bool),
        label: (u64, bool),
        target: (u64, bool),
    ) -> (u64, bool) {
        let own_label = self.base.has_labels().then_some(label.0).filter(|_| source.1);
        if !(source.1 && label.1) {
            return (self.first_number(NodeId::new(source.0), own_label.map(LabelId::new)), false);
        }
        let Patches { nodes, labels, .. } = self.patches;
        let lowered = |shift: &Shift, (id, is_there)| {
            (shift.base_before(id), is_there && shift.to_base(id) != u64::MAX)
        };
        let (at, is_below) = below!(self.place(
            lowered(nodes, source),
            lowered(labels, label),
            lowered(nodes, target)
        ));
        let (before, patch) = self.search(self.patches.span(source.0, own_label), target.0);
        (
            at.wrapping_add_signed(self.patches.net_before(before)),
            target.1 && patch.map_or(is_below, Patch::is_added),
        )
    }

    /// An arc's number, or its index in its list.
    #[inline(always)]
    fn find(self, arc: DenseArc, is_number: bool) -> Option<u64> {
        let Patches { nodes, labels, .. } = self.patches;
        let label = self.base.has_labels().then_some(arc.label);
        let span = self.patches.span(arc.source, label);
        let (before, patch) = self.search(span.clone(), arc.target);
        if let Some(patch) = patch {
            let own = || self.own(NodeId::new(arc.source), label.map(LabelId::new));
            let first = if is_number { 0 } else { own()?.1 };
            return patch.is_added().then_some(patch.number.wrapping_sub(first));
        }
        let (source, target) = (nodes.to_base(arc.source), nodes.to_base(arc.target));
        let arc = DenseArc { source, label: labels.to_base(arc.label), target };
        let (found, start) = if is_number {
            (below!(self.number(arc))?, 0)
        } else {
            (below!(self.rank(arc))?, span.start)
        };
        Some(
            found.wrapping_add_signed(
                self.patches.net_before(before) - self.patches.net_before(start),
            ),
        )
    }

    #[inline(never)]
    pub fn rank(self, arc: DenseArc) -> Option<u64> {
        self.find(arc, false)
    }

    #[inline(never)]
    pub fn number(self, arc: DenseArc) -> Option<u64> {
        self.find(arc, true)
    }

    /// How many arcs come before those of a node, or those with one of its labels.
    #[inline(never)]
    pub fn first_number(self, node: NodeId, label: Option<LabelId>) -> u64 {
        let (patches, node, label) = (self.patches, node.index(), label.map(LabelId::index));
        start_below(
            self.base,
            patches.below.as_deref(),
            [&patches.nodes, &patches.labels],
            node,
            label,
        )
        .wrapping_add_signed(patches.net_before(patches.span(node, label).start))
    }

    /// How many upward arcs come before arc `number`, which is `node`'s, or its first if it had any.
    #[inline(never)]
    pub fn upward_before(self, node: NodeId, number: u64, in_base: &BitVector) -> u64 {
        let span = self.patches.span(node.index(), None);
        let is_before = |patch: &Patch| (patch.number, patch.is_added()) < (number, true);
        let before = span.start + self.patches.all[span].partition_point(is_before);
        let gain = before.checked_sub(1).and_then(|last| self.patches.upward_nets.get(last));
        let at = number.wrapping_sub_signed(self.patches.net_before(before));
        let node = NodeId::new(self.patches.nodes.base_before(node.index()));
        let upward = self
            .below()
            .map_or_else(|| in_base.rank1(at), |below| below.upward_before(node, at, in_base));
        upward.wrapping_add_signed(gain.copied().unwrap_or(0))
    }

    #[inline(never)]
    pub fn degree_batch(self, label: Option<LabelId>, nodes: &[NodeId], degrees: &mut [u64]) {
        let mut asked = [NodeId::default(); AT_ONCE];
        for (nodes, degrees) in nodes.chunks(AT_ONCE).zip(degrees.chunks_mut(AT_ONCE)) {
            asked.iter_mut().zip(nodes).for_each(|(to, &node)| *to = self.base_node(node));
            below!(self.degree_batch(self.base_label(label), &asked[..nodes.len()], degrees));
            for (degree, &node) in degrees.iter_mut().zip(nodes) {
                *degree = degree.saturating_add_signed(self.gain(node, label));
            }
        }
    }

    #[inline(never)]
    pub fn target_batch(
        self,
        label: Option<LabelId>,
        queries: &[(NodeId, u64)],
        targets: &mut [Option<NodeId>],
    ) {
        let (mut asked, mut added) = ([(NodeId::default(), 0); AT_ONCE], [None; AT_ONCE]);
        for (queries, targets) in queries.chunks(AT_ONCE).zip(targets.chunks_mut(AT_ONCE)) {
            for ((asked, added), &(node, index)) in asked.iter_mut().zip(&mut added).zip(queries) {
                let place = self.locate(node, label, index);
                (*asked, *added) = ((self.base_node(node), place.err().unwrap_or(0)), place.ok());
            }
            below!(self.target_batch(self.base_label(label), &asked[..queries.len()], targets));
            for (target, added) in targets.iter_mut().zip(added) {
                *target = added.or(target.map(|target| self.whole_node(target)));
            }
        }
    }

    #[inline(never)]
    pub fn contains_batch(
        self,
        label: Option<LabelId>,
        pairs: &[(NodeId, NodeId)],
        answers: &mut [bool],
    ) {
        let mut asked = [Default::default(); AT_ONCE];
        for (pairs, answers) in pairs.chunks(AT_ONCE).zip(answers.chunks_mut(AT_ONCE)) {
            for (to, &(u, v)) in asked.iter_mut().zip(pairs) {
                *to = (self.base_node(u), self.base_node(v));
            }
            below!(self.contains_batch(self.base_label(label), &asked[..pairs.len()], answers));
            for (answer, &(u, v)) in answers.iter_mut().zip(pairs) {
                *answer = self.corrected(u, label, v, *answer);
            }
        }
    }

    /// As [`Arcs::append`](super::Arcs::append), for the first of `nodes` that have no patches.
    pub fn append_unpatched(self, nodes: &[u64], portions: PickLimits, out: &mut PickedLists) {
        const MOST: usize = 32;
        let (mut asked, mut count, before) = ([0; MOST], 0, out.members.len());
        for (to, &node) in asked.iter_mut().zip(nodes) {
            *to = self.patches.nodes.to_base(node);
            if *to == u64::MAX || self.patches.row(node).1 {
                break;
            }
            count += 1;
        }
        match self.below() {
            _ if count == 0 => {}
            None => self.base.lists.append(&asked[..count], portions, out),
            Some(below) => below.append_unpatched(&asked[..count], portions, out),
        }
        self.renumber(&mut out.members[before..]);
    }

    /// Turns targets of the base into those of the whole.
    #[inline(always)]
    pub fn renumber(self, targets: &mut [u64]) {
        if !self.patches.nodes.keeps_ids() {
            targets.iter_mut().for_each(|target| *target = self.patches.nodes.looked_up(*target));
        }
    }

    /// The targets that two nodes share, if each has at most one list and that beats asking the
    /// longer for each target of the shorter.
    #[inline(never)]
    pub fn common(self, nodes: [NodeId; 2], label: Option<LabelId>) -> Option<Vec<u64>> {
        let own =
            nodes.map(|node| self.own(node, label).map_or(&[][..], |own| &self.patches.all[own.0]));
        let is_short = |node| self.degree(node, label) < (own[0].len() + own[1].len()) as u64 / 2;
        let has_patches = own.iter().any(|own| !own.is_empty());
        if has_patches
            && ((label.is_none() && self.base.has_labels()) || nodes.into_iter().any(is_short))
        {
            return None;
        }
        let mut shared =
            below!(self.common(nodes.map(|node| self.base_node(node)), self.base_label(label)))?;
        // A target that is a removed node has no id of its own.
        shared.retain_mut(|target| {
            let gap = self.patches.nodes.gap(*target);
            *target = gap.id();
            let stays = |node| self.corrected(node, label, NodeId::new(*target), true);
            !gap.is_removed && (!has_patches || nodes.into_iter().all(stays))
        });
        let from_base = shared.len();
        for (own, other) in [(own[0], nodes[1]), (own[1], nodes[0])] {
            let added = own.iter().filter(|patch| patch.is_added()).map(Patch::target);
            shared.extend(added.filter(|&target| self.contains(other, label, NodeId::new(target))));
        }
        if shared.len() > from_base {
            shared.sort();
            shared.dedup();
        }
        Some(shared)
    }
}
