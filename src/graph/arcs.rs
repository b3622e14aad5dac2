//! The arcs of one direction: a set of targets for each node, or for each node and label.
//!
//! An undirected edge is two arcs, and a loop is one. Arcs are numbered in the order of source,
//! label and target.

use std::ops::Range;

use super::{LabelId, NodeId};
use crate::dict::{Set, SetEncoder};
use crate::error::{Error, Result};
use crate::options::BuildOptions;
use crate::section::{Check, SectionWriter, Sections, View, ensure};
use crate::set_list::{MOST_SETS, Members, SetList, SetListEncoder, Sets};

pub(super) struct Arcs {
    pub lists: SetList,
    /// With labels, each `node * label_count + label` that has arcs. Its rank is its list.
    groups: Option<Box<Set>>,
    label_count: u64,
}

/// One arc, with its label 0 if the graph has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arc {
    pub source: u64,
    pub label: u64,
    pub target: u64,
}

impl Arc {
    pub fn reversed(self) -> Self {
        Self { source: self.target, target: self.source, ..self }
    }
}

impl Arcs {
    pub fn open(sections: &Sections, node_count: u64, label_count: Option<u64>) -> Result<Self> {
        let lists = SetList::open(sections)?;
        let groups = label_count.map(|_| Set::open(&sections.nested("groups"))).transpose()?;
        let label_count = label_count.unwrap_or(1);
        let matches = lists.len() == groups.as_ref().map_or(node_count, Set::len)
            && lists.universe() == node_count.into()
            && node_count.checked_mul(label_count).is_some()
            && (label_count > 0 || lists.member_count() == 0);
        sections.ensure(matches, "the arcs do not match the nodes and labels")?;
        Ok(Self { lists, groups: groups.map(Box::new), label_count })
    }

    pub fn verify(&self) -> Check {
        self.lists.verify()?;
        let Some(groups) = &self.groups else { return Ok(()) };
        groups.verify()?;
        let end = self.lists.universe() as u64 * self.label_count;
        ensure(groups.count_below(end) == groups.len(), "a label belongs to no node")?;
        ensure(self.lists.iter().count() as u64 == groups.len(), "a node's label has no arcs")
    }

    #[inline(always)]
    pub fn has_labels(&self) -> bool {
        self.groups.is_some()
    }

    /// The list of a node's arcs with one label.
    #[inline]
    pub fn list(&self, node: NodeId, label: LabelId) -> Option<u64> {
        let label = Some(label.index()).filter(|&label| label < self.label_count)?;
        match &self.groups {
            None => Some(node.index()),
            Some(groups) => {
                groups.rank(node.index().checked_mul(self.label_count)?.checked_add(label)?)
            }
        }
    }

    /// The lists of a node's arcs: with one label, or with any.
    pub fn lists_of(&self, node: NodeId, label: Option<LabelId>) -> Range<u64> {
        let one = |list: Option<u64>| list.map_or(0..0, |list| list..list.saturating_add(1));
        match (&self.groups, label) {
            (None, None) => one(Some(node.index())),
            (None, Some(_)) => 0..0,
            (Some(_), Some(label)) => one(self.list(node, label)),
            (Some(groups), None) => {
                let first = node.index().saturating_mul(self.label_count);
                let end = first.saturating_add(self.label_count);
                groups.count_below(first)..groups.count_below(end).min(groups.len())
            }
        }
    }

    /// The target at `index` in these lists, taken end to end.
    pub fn select_among(&self, mut lists: Range<u64>, mut index: u64) -> Option<u64> {
        while lists.end.checked_sub(lists.start).filter(|&count| count > 0)? > 1 {
            let middle = lists.start.midpoint(lists.end);
            match index.checked_sub(self.lists.size_of(lists.start..middle)) {
                Some(rest) => (lists.start, index) = (middle, rest),
                None => lists.end = middle,
            }
        }
        self.lists.select(lists.start, index)
    }

    pub fn any_contains(&self, mut lists: Range<u64>, target: u64) -> bool {
        lists.any(|list| self.lists.contains(list, target))
    }

    /// The source and the label of a list.
    pub fn owner(&self, list: u64) -> (u64, u64) {
        let Some(groups) = &self.groups else { return (list, 0) };
        let (group, label_count) = (groups.select(list).unwrap_or(0), self.label_count.max(1));
        (group / label_count, group % label_count)
    }

    /// An arc's number.
    pub fn number(&self, arc: Arc) -> Option<u64> {
        let list = self.list(NodeId::new(arc.source), LabelId::new(arc.label))?;
        self.lists.rank(list, arc.target)?.checked_add(self.lists.start(list))
    }

    /// Every arc, in order.
    pub fn iter(&self) -> ArcIter<'_> {
        let (lists, targets) = (self.lists.iter(), self.lists.members(u64::MAX));
        ArcIter { arcs: self, lists, source: 0, label: 0, targets }
    }
}

#[derive(Clone)]
pub(super) struct ArcIter<'a> {
    arcs: &'a Arcs,
    lists: Sets<'a>,
    source: u64,
    label: u64,
    targets: Members<'a>,
}

impl Iterator for ArcIter<'_> {
    type Item = Arc;

    #[inline]
    fn next(&mut self) -> Option<Arc> {
        loop {
            if let Some(target) = self.targets.next() {
                return Some(Arc { source: self.source, label: self.label, target });
            }
            let (list, _) = self.lists.next()?;
            self.targets.move_to(list);
            (self.source, self.label) = self.arcs.owner(list);
        }
    }
}

/// Takes arcs in strictly ascending order.
pub(super) struct ArcsWriter {
    lists: SetListEncoder,
    groups: Option<Groups>,
}

struct Groups {
    seen: SetEncoder,
    last: Option<u64>,
    label_count: u64,
}

impl ArcsWriter {
    pub fn new(node_count: u64, label_count: Option<u64>, options: &BuildOptions) -> Result<Self> {
        let universe = (node_count.checked_mul(label_count.unwrap_or(1)))
            .filter(|_| node_count <= MOST_SETS)
            .ok_or_else(|| {
                Error::invalid("a graph has at most 2^40 nodes, and under 2^64 nodes times labels")
            })?;
        let groups = label_count.map(|label_count| Groups {
            seen: SetEncoder::new(universe.into(), options),
            last: None,
            label_count,
        });
        let sets = if groups.is_some() { 0 } else { node_count };
        let lists = SetListEncoder::new(sets, node_count.into(), options);
        Ok(Self { lists, groups })
    }

    #[inline(always)]
    pub fn push(&mut self, arc: Arc) -> Result<()> {
        let Some(groups) = &mut self.groups else { return self.lists.push(arc.source, arc.target) };
        let group = arc.source * groups.label_count + arc.label;
        if groups.last.replace(group) != Some(group) {
            groups.seen.push(group);
        }
        self.lists.push(groups.seen.len() - 1, arc.target)
    }

    pub fn write(self, out: &mut SectionWriter<'_>) -> Result<()> {
        self.lists.write(out)?;
        self.groups.map_or(Ok(()), |groups| out.nested("groups", |out| groups.seen.write(out)))
    }
}
