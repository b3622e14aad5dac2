//! Finds the labels that join a node with very many to one target.
//!
//! The arcs lie by label, so each label must be tried. Once that has cost a node as much as reading all its
//! arcs, they are held in memory by target.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use crate::set_list::SetList;
use crate::sync::Mutex;

/// With more arcs or nodes than this, it forgets them all.
const MOST_HELD: usize = 1 << 22;

#[derive(Default)]
pub(super) struct LabelIndex(Mutex<Hubs>);

/// Each is known by its first list.
#[derive(Default)]
struct Hubs {
    tries: HashMap<u64, u64>,
    /// Each target with its list.
    arcs: HashMap<u64, Arc<[[u64; 2]]>>,
    held: usize,
}

impl LabelIndex {
    /// So many lists are simply tried.
    pub const FEW: u64 = 64;

    /// Those of one node's `lists` that have `target`.
    pub fn lists_with(&self, all: &SetList, lists: Range<u64>, target: u64) -> Vec<u64> {
        let Some(arcs) = self.arcs_if_due(all, lists.clone()) else {
            return lists.filter(|&list| all.contains(list, target)).collect();
        };
        let later = arcs[arcs.partition_point(|arc| arc[0] < target)..].iter();
        later.take_while(|arc| arc[0] == target).map(|arc| arc[1]).collect()
    }

    fn arcs_if_due(&self, all: &SetList, lists: Range<u64>) -> Option<Arc<[[u64; 2]]>> {
        let (mut hubs, degree) = (self.0.lock(), all.size_of(lists.clone()));
        if let Some(arcs) = hubs.arcs.get(&lists.start) {
            return Some(arcs.clone());
        } else if hubs.held + hubs.tries.len() > MOST_HELD {
            *hubs = Hubs::default();
        }
        let tries = hubs.tries.entry(lists.start).or_default();
        *tries += lists.end - lists.start;
        if *tries <= degree {
            return None;
        }
        let arcs = lists.clone().flat_map(|list| all.members(list).map(move |to| [to, list]));
        let mut arcs = Vec::from_iter(arcs.take(degree as usize));
        arcs.sort_unstable();
        hubs.held += arcs.len();
        Some(hubs.arcs.entry(lists.start).or_insert(arcs.into()).clone())
    }
}
