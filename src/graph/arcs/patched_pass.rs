//! A pass over the base, merged with the patches by their numbers.

use std::ops::Range;

use super::patched::Patched;
use crate::graph::NodeId;
use crate::set_list::{DecodedSets, Pass};

/// What a pass needs to know of the patches that are left.
#[derive(Clone, Default)]
pub(super) struct PatchPass {
    patches: Range<usize>,
    /// The row of the first of them, or one before it.
    row: usize,
    /// The number of the next arc.
    number: u64,
    base: DecodedSets,
    below: Option<Box<PatchPass>>,
}

impl Patched<'_> {
    /// Also gives the stored nodes that the pass needs.
    pub(super) fn pass(self, nodes: Range<NodeId>) -> (PatchPass, Range<NodeId>) {
        let [first, end] = [nodes.start, nodes.end].map(|node| self.patches.row(node.index()).0);
        let patches = self.patches.rows[first].start..self.patches.rows[end].start;
        let number = self.first_number(nodes.start, None);
        let [start, end] = [nodes.start, nodes.end]
            .map(|node| NodeId::new(self.patches.nodes.base_before(node.index())));
        let (below, stored) = self.below().map(|below| below.pass(start..end)).unzip();
        let pass = PatchPass {
            patches,
            row: first,
            number,
            base: <_>::default(),
            below: below.map(Box::new),
        };
        (pass, stored.unwrap_or(start..end))
    }

    /// One number for a source and a label.
    #[inline(always)]
    fn list_key(self, (source, label): (u64, u64)) -> u64 {
        source.wrapping_mul(self.patches.labels.len()).wrapping_add(label)
    }

    /// The source and the label of a list that `read_lists` gave.
    #[inline(always)]
    pub(super) fn owner(self, key: u64) -> (u64, u64) {
        match self.patches.labels.len() {
            0 | 1 => (key, 0),
            labels => (key / labels, key % labels),
        }
    }

    /// Replaces `out` by the next lists. It is empty only at the end.
    pub(super) fn read_lists(self, lists: &mut Pass, pass: &mut PatchPass, out: &mut DecodedSets) {
        let mut base = std::mem::take(&mut pass.base);
        out.clear();
        while out.ends.is_empty() {
            match self.below().zip(pass.below.as_mut()) {
                None => self.base.lists.read(lists, &mut base),
                Some((below, pass)) => below.read_lists(lists, pass, &mut base),
            }
            self.renumber(&mut base.members);
            self.merge(&base, pass, out);
            // What is added at the end of the last list comes with it. What no list follows comes now.
            while let Some(key) = self.next_addition(pass)
                && (base.ends.is_empty() || out.ends.last().is_some_and(|&(last, _)| last == key))
            {
                self.add(key, pass, out);
            }
            if base.ends.is_empty() {
                pass.patches = 0..0;
                break;
            }
        }
        pass.base = base;
    }

    #[inline(always)]
    fn merge(self, base: &DecodedSets, pass: &mut PatchPass, out: &mut DecodedSets) {
        let mut start = 0;
        for &(list, end) in &base.ends {
            let owner =
                self.below().map_or_else(|| self.base.owner(list), |below| below.owner(list));
            let key = self.list_key(self.whole_owner(owner));
            while let Some(rest @ [_, ..]) = base.members.get(start..end) {
                let next = self.patches.all[pass.patches.clone()].first();
                let ahead = next.map_or(u64::MAX, |patch| patch.number.saturating_sub(pass.number));
                if ahead > 0 {
                    let run = &rest[..ahead.min(rest.len() as u64) as usize];
                    out.members.extend_from_slice(run);
                    out.close(key);
                    (start, pass.number) =
                        (start + run.len(), pass.number.wrapping_add(run.len() as u64));
                } else if let Some(key) = self.next_addition(pass) {
                    self.add(key, pass, out);
                } else {
                    (start, pass.patches.start) = (start + 1, pass.patches.start + 1);
                }
            }
        }
    }

    /// The list of the next arc, if a patch adds it.
    #[inline(always)]
    fn next_addition(self, pass: &mut PatchPass) -> Option<u64> {
        let (rows, index) = (&self.patches.rows, pass.patches.clone().next()?);
        let patch = self.patches.all[index];
        if !patch.is_added() || patch.number > pass.number {
            return None;
        }
        while rows[pass.row + 1].start <= index {
            pass.row += 1;
        }
        Some(self.list_key((rows[pass.row].source, self.patches.label(index))))
    }

    #[inline(always)]
    fn add(self, key: u64, pass: &mut PatchPass, out: &mut DecodedSets) {
        out.members.push(self.patches.all[pass.patches.start].target());
        out.close(key);
        (pass.patches.start, pass.number) = (pass.patches.start + 1, pass.number.wrapping_add(1));
    }
}
