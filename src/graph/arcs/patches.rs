//! The arcs that a graph's changes add to one direction of its base, or take from it.
//!
//! Patches may lie on other patches. What those make of the stored arcs is then their base.

use std::ops::Range;
use std::sync::Arc;

use crate::layer::{Ranks, Shift};

/// Tables with a few bytes for each node are made only while there are at most so many for each change.
pub(in crate::graph) const NODES_FOR_A_CHANGE: u64 = 64;

/// A node or a label, as the base and as the whole number it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::graph) struct Placed {
    /// How many of the base come before it.
    pub base: u64,
    pub is_in_base: bool,
    /// Twice the number of those that come before it in the whole, plus one unless it is removed.
    pub slot: u64,
}

impl Placed {
    /// Its id in the whole, unless it is removed.
    pub fn id(self) -> Option<u64> {
        (self.slot & 1 == 1).then_some(self.slot / 2)
    }
}

/// The slot of an id of the whole.
#[inline(always)]
pub(in crate::graph) fn slot(id: u64) -> u64 {
    id.wrapping_mul(2) | 1
}

/// An arc to add or to remove.
pub(in crate::graph) struct ArcChange {
    /// Its number in the base, or that of the arc before which it goes.
    at: u64,
    is_removed: bool,
    /// Of its source, label and target.
    slots: [u64; 3],
    /// Tells apart the removed labels that share a slot.
    base_label: u64,
    is_upward: bool,
}

impl ArcChange {
    pub fn new(at: u64, is_removed: bool, [source, label, target]: [Placed; 3]) -> Self {
        Self {
            at,
            is_removed,
            slots: [source.slot, label.slot, target.slot],
            base_label: label.base,
            is_upward: source <= target,
        }
    }
}

/// One added or removed arc.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    /// Its number in the whole or, if it is removed, that of the next arc.
    pub number: u64,
    /// The additions less the removals, up to and with this one.
    pub net: i64,
    /// The target's slot, above one bit that says whether the arc is added.
    target: u64,
}

impl Patch {
    #[inline(always)]
    pub fn is_added(&self) -> bool {
        self.target & 1 == 1
    }

    #[inline(always)]
    pub fn target_slot(&self) -> u64 {
        self.target >> 1
    }

    #[inline(always)]
    pub fn target(&self) -> u64 {
        self.target >> 2
    }
}

/// Where the patches of one source start.
#[derive(Clone, Copy)]
pub(super) struct PatchRow {
    pub source: u64,
    pub start: usize,
    /// The additions less the removals before them.
    pub net: i64,
    /// The number of the source's first arc in the whole.
    pub first: u64,
}

/// What patches must keep track of.
#[derive(Clone, Copy)]
pub(super) struct GraphShape {
    pub directed: bool,
    pub has_labels: bool,
}

/// The list of a patch, in a graph with labels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PatchList {
    /// The label's slot, and how many labels of the base come before it.
    pub label: (u64, u64),
    /// The number of the list's first arc.
    pub first: u64,
}

pub(in crate::graph) struct Patches {
    pub(super) below: Option<Arc<Patches>>,
    /// The arcs of the whole.
    pub(super) len: u64,
    pub(super) nodes: Shift,
    pub(super) labels: Shift,
    /// In the order of the arcs.
    pub(super) all: Vec<Patch>,
    /// With labels, one for each patch.
    pub(super) lists: Vec<PatchList>,
    /// One for each source that has patches, and one to end the last.
    pub(super) rows: Vec<PatchRow>,
    /// The slots of those sources, halved unless a node is removed.
    sources: Ranks,
    halving: u32,
    /// A bit for each patch, by a hash of its ends, so that most edges need no search.
    filter: Vec<u64>,
    /// In an undirected graph, the `net` of the upward arcs alone.
    pub(super) upward_nets: Vec<i64>,
    /// Where patches are many: each node's degree, or `u16::MAX` if it is that or more.
    pub(super) degrees: Vec<u16>,
}

impl Patches {
    /// `start` counts the arcs of the base before those of a node of the whole, or with one of its labels.
    pub(super) fn new(
        below: Option<Arc<Self>>,
        [nodes, labels]: [&Shift; 2],
        shape: GraphShape,
        mut changes: Vec<ArcChange>,
        start: impl Fn(u64, Option<u64>) -> u64,
    ) -> Self {
        /// One edge in so many passes the filter in vain.
        const FILTER_BITS_EACH: usize = 16;
        // Sound changes have their slots in the same order, and damaged ones must not break a search.
        changes.sort_unstable_by_key(|change| {
            (change.slots[0], change.at, change.is_removed, change.slots)
        });
        let mut patches = Self {
            below,
            len: 0,
            nodes: nodes.clone(),
            labels: labels.clone(),
            all: Vec::with_capacity(changes.len()),
            lists: Vec::new(),
            rows: Vec::new(),
            sources: Ranks::default(),
            halving: changes.iter().all(|change| change.slots[0] & 1 == 1).into(),
            filter: vec![0; (changes.len() * FILTER_BITS_EACH / 64).next_power_of_two()],
            upward_nets: Vec::new(),
            degrees: Vec::new(),
        };
        let (mut net, mut upward_net, mut sources) = (0, 0, Vec::new());
        for list in
            changes.chunk_by(|a, b| (&a.slots[..2], a.base_label) == (&b.slots[..2], b.base_label))
        {
            let [source, label, _] = list[0].slots;
            let first = |label| start(source / 2, label).wrapping_add_signed(net);
            if sources.last() != Some(&(source >> patches.halving)) {
                sources.push(source >> patches.halving);
                let start = patches.all.len();
                patches.rows.push(PatchRow { source: source / 2, start, net, first: first(None) });
            }
            if shape.has_labels {
                let own =
                    PatchList { label: (label, list[0].base_label), first: first(Some(label / 2)) };
                patches.lists.extend(std::iter::repeat_n(own, list.len()));
            }
            for &ArcChange { at, is_removed, slots: [.., target], is_upward, .. } in list {
                let (number, step) = (at.wrapping_add_signed(net), if is_removed { -1 } else { 1 });
                (net, upward_net) = (net + step, upward_net + step * i64::from(is_upward));
                patches.all.push(Patch {
                    number,
                    net,
                    target: target << 1 | u64::from(!is_removed),
                });
                patches.upward_nets.extend((!shape.directed).then_some(upward_net));
                let (word, bit) = patches.filter_bit(source / 2, target / 2);
                patches.filter[word] |= bit;
            }
        }
        patches.rows.push(PatchRow { source: u64::MAX, start: changes.len(), net, first: 0 });
        patches.sources = Ranks::new(sources);
        patches
    }

    /// What a node's patches add to its degree.
    #[inline(always)]
    pub(super) fn gain(&self, node: u64) -> i64 {
        let (row, true) = self.row(node) else { return 0 };
        self.rows[row + 1].net - self.rows[row].net
    }

    #[inline(always)]
    fn filter_bit(&self, source: u64, target: u64) -> (usize, u64) {
        const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
        let hash = (source.wrapping_mul(ODD).rotate_left(32) ^ target).wrapping_mul(ODD);
        ((hash >> 26) as usize & (self.filter.len() - 1), 1 << (hash >> 58))
    }

    /// False if no patch joins these nodes.
    #[inline(always)]
    pub(super) fn may_join(&self, source: u64, target: u64) -> bool {
        let (word, bit) = self.filter_bit(source, target);
        self.filter[word] & bit != 0
    }

    /// The row of a node or of the next that has one, and whether it is the node's own.
    #[inline(always)]
    pub(super) fn row(&self, node: u64) -> (usize, bool) {
        self.sources.find(slot(node.min(self.nodes.len())) >> self.halving)
    }

    /// The patches of a node with one label or all. If there are none, it is where they would be.
    #[inline(always)]
    pub(super) fn span(&self, node: u64, label: Option<u64>) -> Range<usize> {
        let (row, is_own) = self.row(node);
        let all = self.rows[row].start..self.rows[row + usize::from(is_own)].start;
        let Some(label) = label.map(|label| slot(label.min(self.labels.len()))) else { return all };
        let lists = self.lists.get(all.clone()).unwrap_or_default();
        let start = lists.partition_point(|list| list.label.0 < label);
        all.start + start
            ..all.start + start + lists[start..].partition_point(|list| list.label.0 == label)
    }

    /// The additions less the removals among the first `count` patches.
    #[inline(always)]
    pub(super) fn net_before(&self, count: usize) -> i64 {
        count.checked_sub(1).map_or(0, |last| self.all[last].net)
    }

    /// The label of an added arc.
    pub(super) fn label(&self, patch: usize) -> u64 {
        self.lists.get(patch).map_or(0, |list| list.label.0 / 2)
    }
}
