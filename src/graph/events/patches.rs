//! The events that an overlay adds and removes. One whose time changes is in both.

use std::ops::Range;

use crate::column::{Time, Window};
use crate::layer::Ranks;

/// An event in the dense ids of one level.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::graph) struct ChangedEvent {
    pub node: u64,
    pub label: u64,
    pub time: Time,
    pub id: u64,
    pub neighbor: u64,
}

pub(in crate::graph) struct TimePatches {
    /// By source and by target. The removed ones have the ids of the level below.
    pub(super) added: [EventLists; 2],
    pub(super) removed: [EventLists; 2],
    pub(super) removed_ids: Ranks,
}

#[derive(Default)]
pub(super) struct EventLists {
    pub by_label: Vec<ChangedEvent>,
    /// The same by node and time, if they have several labels.
    by_time: Vec<ChangedEvent>,
    nodes: Ranks,
    starts: Vec<usize>,
}

impl TimePatches {
    /// The events are by source. `is_turned` says which of them are also found by target.
    pub fn new(
        added: Vec<ChangedEvent>,
        removed: Vec<ChangedEvent>,
        is_turned: impl Fn(&ChangedEvent) -> bool,
    ) -> Self {
        let mut ids = Vec::from_iter(removed.iter().map(|event| event.id));
        ids.sort_unstable();
        ids.dedup();
        let both = |events: Vec<ChangedEvent>| {
            let turn = |&event: &ChangedEvent| ChangedEvent {
                node: event.neighbor,
                neighbor: event.node,
                ..event
            };
            let turned = events.iter().filter(|event| is_turned(event)).map(turn).collect();
            [events, turned].map(EventLists::new)
        };
        Self { added: both(added), removed: both(removed), removed_ids: Ranks::new(ids) }
    }
}

impl EventLists {
    fn new(mut by_label: Vec<ChangedEvent>) -> Self {
        by_label.sort_unstable();
        let has_several = by_label.iter().any(|event| event.label != by_label[0].label);
        let mut by_time = if has_several { by_label.clone() } else { Vec::new() };
        by_time.sort_unstable_by_key(|event| (event.node, event.time, event.id));
        let (mut nodes, mut starts) = (Vec::new(), vec![0]);
        for list in by_label.chunk_by(|a, b| a.node == b.node) {
            nodes.push(list[0].node);
            starts.push(starts[starts.len() - 1] + list.len());
        }
        Self { by_label, by_time, nodes: Ranks::new(nodes), starts }
    }

    /// Those of a node in a window, with one label or all, in order of time.
    #[inline]
    pub fn of(&self, node: u64, label: Option<u64>, window: Window) -> &[ChangedEvent] {
        let (rank, true) = self.nodes.find(node) else { return &[] };
        let places: Range<usize> = self.starts[rank]..self.starts[rank + 1];
        let all = if label.is_none() && !self.by_time.is_empty() {
            &self.by_time
        } else {
            &self.by_label
        };
        let key = |event: &ChangedEvent| (label.map(|_| event.label), event.time);
        let own = &all[places];
        let own = &own[..own.partition_point(|event| key(event) <= (label, window.last))];
        &own[own.partition_point(|event| key(event) < (label, window.first))..]
    }
}
