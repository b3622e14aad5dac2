//! One node's targets in the base, merged with its patches a step at a time.

use std::ops::Range;

use super::Patches;
use super::patched::Patched;
use crate::bits::{DecodeBuffer, Decoded, dispatch};
use crate::graph::{LabelId, NodeId};

#[derive(Clone)]
pub(super) struct PatchCursor<'a> {
    arcs: Patched<'a>,
    pub node: NodeId,
    wanted: Option<LabelId>,
    /// The label of the last step.
    pub label: u64,
    /// What is left of the stored lists, and the index of a step in the first.
    lists: Range<u64>,
    from: u64,
    /// In their place, where the patches below have changed the node's targets too.
    below: Option<Box<CursorBelow<'a>>>,
    /// How much of the step is used.
    used: usize,
    patches: Range<usize>,
    /// The numbers of the arcs that were given.
    given: Range<u64>,
}

/// A cursor, with the step that it gave last.
#[derive(Clone)]
struct CursorBelow<'a> {
    cursor: PatchCursor<'a>,
    step: Vec<u64>,
}

impl CursorBelow<'_> {
    /// Says whether there was another step.
    fn advance(&mut self) -> bool {
        self.step.clear();
        while self.step.is_empty() && !self.cursor.is_done() {
            let mut step = Decoded::new();
            step.fill(|room| self.cursor.fill(room));
            self.step.extend_from_slice(step.values());
        }
        !self.step.is_empty()
    }
}

impl<'a> PatchCursor<'a> {
    /// The lists that hold the node's targets as they are, or else a cursor.
    #[inline(never)]
    pub fn start(
        arcs: Patched<'a>,
        node: NodeId,
        wanted: Option<LabelId>,
    ) -> (Range<u64>, Option<Self>) {
        let (in_base, own) = dispatch(
            #[inline(always)]
            |_| (arcs.base_node(node), arcs.own(node, wanted)),
        );
        let (lists, below) = match arcs.below() {
            None => (arcs.base.lists_of(in_base, arcs.base_label(wanted)), None),
            Some(below) => Self::start(below, in_base, arcs.base_label(wanted)),
        };
        let Patches { nodes, labels, .. } = arcs.patches;
        if own.is_none() && nodes.keeps_ids() && (below.is_none() || labels.keeps_ids()) {
            return (lists, below);
        }
        let below = below.map(|cursor| Box::new(CursorBelow { cursor, step: Vec::new() }));
        let below = below.and_then(|mut below| below.advance().then_some(below));
        let (patches, first) = own.unwrap_or_default();
        let given = first..first;
        (
            0..0,
            Some(Self {
                arcs,
                node,
                wanted,
                label: 0,
                lists,
                from: 0,
                below,
                used: 0,
                patches,
                given,
            }),
        )
    }

    #[inline(always)]
    pub fn is_done(&self) -> bool {
        self.lists.is_empty() && self.patches.is_empty() && self.below.is_none()
    }

    pub fn left(&self) -> u64 {
        self.arcs
            .degree(self.node, self.wanted)
            .saturating_sub(self.given.end.wrapping_sub(self.given.start))
    }

    /// Gives some more targets, all with one label.
    #[inline(never)]
    pub fn fill(&mut self, out: &mut DecodeBuffer<'_>) {
        let Patched { base, patches } = self.arcs;
        let (mut step, mut goes_on, mut label) = (Decoded::new(), false, 0);
        if !self.lists.is_empty() {
            goes_on = base.lists.decode_step(self.lists.start, self.from, &mut step);
            label =
                if base.has_labels() { self.arcs.owner_of_stored(self.lists.start).1 } else { 0 };
        }
        let below = self.below.take();
        let step = below.as_ref().map_or(step.values(), |below| &below.step);
        label = below.as_ref().map_or(label, |below| patches.labels.to_whole(below.cursor.label));
        let (is_used_up, len) = (self.merge(step, label, out), step.len() as u64);
        self.below = below;
        if is_used_up {
            self.end_step(len, goes_on);
        }
    }

    /// Says whether the step is used up.
    #[inline(always)]
    fn merge(&mut self, step: &[u64], label: u64, out: &mut DecodeBuffer<'_>) -> bool {
        let patches = self.arcs.patches;
        while out.len() < DecodeBuffer::STEP {
            let (rest, patch) =
                (&step[self.used.min(step.len())..], patches.all[self.patches.clone()].first());
            let ahead = patch.map_or(u64::MAX, |patch| patch.number.saturating_sub(self.given.end));
            let added = patch.filter(|patch| ahead == 0 && patch.is_added());
            if added.is_none() && rest.is_empty() {
                return true;
            }
            if added.is_none() && ahead == 0 {
                (self.used, self.patches.start) = (self.used + 1, self.patches.start + 1);
                continue;
            }
            let label = added.map_or(label, |_| patches.label(self.patches.start));
            if out.len() > 0 && label != self.label {
                return false;
            }
            let before = out.len();
            if let Some(added) = added {
                out.push(added.target());
                self.patches.start += 1;
            } else {
                let run =
                    &rest[..ahead.min(rest.len().min(DecodeBuffer::STEP - before) as u64) as usize];
                run.iter().for_each(|&target| out.push(patches.nodes.looked_up(target)));
                self.used += run.len();
            }
            (self.label, self.given.end) =
                (label, self.given.end.wrapping_add((out.len() - before) as u64));
        }
        false
    }

    fn end_step(&mut self, len: u64, goes_on: bool) {
        // Only damage leaves patches past the base, or gives more arcs than there are.
        let is_past = self.lists.is_empty() && self.below.is_none();
        if is_past || self.given.end.wrapping_sub(self.given.start) > self.arcs.patches.len {
            (self.lists, self.patches, self.below) = (0..0, 0..0, None);
        } else if self.below.is_some() {
            self.below.take_if(|below| !below.advance());
            self.used = 0;
        } else if goes_on {
            (self.from, self.used) = (self.from + len, 0);
        } else {
            (self.lists.start, self.from, self.used) = (self.lists.start + 1, 0, 0);
        }
    }
}
