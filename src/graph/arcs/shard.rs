//! The arcs of one shard, with their sources counted from its origin, and how shards are joined.

use std::ops::Range;

use super::DenseArc;
use super::writer::ArcsWriter;
use crate::dict::Set;
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
use crate::section::{SectionWriter, Sections, View};
use crate::set_list::{SetList, SetListEncoder};

/// Takes arcs in strictly ascending order.
pub(in crate::graph) struct ShardArcsWriter {
    arcs: ArcsWriter,
    origin: Option<u64>,
}

impl ShardArcsWriter {
    pub fn new(node_count: u64, label_count: Option<u64>, options: &BuildOptions) -> Result<Self> {
        // Edits depend on a block's place, so they are left to the join.
        let layout = if options.layout == Layout::Compact { Layout::Auto } else { options.layout };
        let options = options.clone().layout(layout);
        let lists = SetListEncoder::new(0, node_count.into(), &options);
        let arcs = ArcsWriter { lists, ..ArcsWriter::new(node_count, label_count, &options)? };
        Ok(Self { arcs, origin: None })
    }

    #[inline(always)]
    pub fn push(&mut self, arc: DenseArc) -> Result<()> {
        let origin =
            *self.origin.get_or_insert(arc.source - arc.source % SetListEncoder::PART_ALIGNMENT);
        self.arcs.push(DenseArc { source: arc.source - origin, ..arc })
    }

    /// Returns the origin.
    pub fn write(self, out: &mut SectionWriter<'_>) -> Result<u64> {
        self.arcs.lists.write_part(out)?;
        if let Some(groups) = self.arcs.groups {
            out.nested("groups", |out| groups.seen.write(out))?;
        }
        Ok(self.origin.unwrap_or(0))
    }
}

pub(in crate::graph) struct ShardArcs {
    lists: SetList,
    groups: Option<Set>,
    label_count: u64,
    origin: u64,
    sections: Sections,
}

impl ShardArcs {
    pub fn open(
        sections: Sections,
        origin: u64,
        node_count: u64,
        label_count: Option<u64>,
    ) -> Result<Self> {
        let lists = SetListEncoder::open_part(&sections)?;
        let groups = label_count.map(|_| Set::open(&sections.nested("groups"))).transpose()?;
        let fits = |groups: &Set| groups.len() == lists.len() && label_count > Some(0);
        let matches = lists.universe() == node_count.into()
            && origin < node_count
            && origin.is_multiple_of(SetListEncoder::PART_ALIGNMENT)
            && groups.as_ref().map_or_else(|| lists.len() <= node_count - origin, fits);
        sections.ensure(matches, "the arcs do not match the nodes and labels")?;
        Ok(Self { lists, groups, label_count: label_count.unwrap_or(1), origin, sections })
    }

    pub fn len(&self) -> u64 {
        self.lists.member_count()
    }

    #[inline(always)]
    pub fn for_each(&self, visit: impl FnMut(DenseArc) -> Result<()>) -> Result<()> {
        self.for_each_in(0..self.lists.len(), visit)
    }

    #[inline(always)]
    fn for_each_in(
        &self,
        lists: Range<u64>,
        mut visit: impl FnMut(DenseArc) -> Result<()>,
    ) -> Result<()> {
        let (node_count, mut left) = (self.lists.universe() as u64, Some(self.len()));
        for list in lists {
            let group = self.groups.as_ref().map_or(Some(list), |groups| groups.select(list));
            let group = group.unwrap_or(u64::MAX);
            let source = self.origin.saturating_add(group / self.label_count);
            left = left.and_then(|left| left.checked_sub(self.lists.size(list)));
            self.ensure(left.is_some() && source < node_count)?;
            for target in self.lists.members(list) {
                self.ensure(target < node_count)?;
                visit(DenseArc { source, label: group % self.label_count, target })?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub fn ensure(&self, holds: bool) -> Result<()> {
        if holds { Ok(()) } else { self.sections.ensure(false, "an arc is out of place") }
    }
}

/// Writes the arcs of shards as one direction of a graph. It decodes only the blocks that two of
/// them may share, unless there are labels, which give lists no place that a shard could know.
pub(in crate::graph) struct ArcsJoiner {
    arcs: ArcsWriter,
    last: Option<DenseArc>,
}

impl ArcsJoiner {
    pub fn new(arcs: ArcsWriter) -> Self {
        Self { arcs, last: None }
    }

    pub fn append(&mut self, shard: &ShardArcs) -> Result<()> {
        let copied = match shard.groups {
            None => self.arcs.lists.copied_sets(&shard.lists),
            Some(_) => 0..0,
        };
        self.encode(shard, 0..copied.start)?;
        if !copied.is_empty() {
            let is_after = self.last.is_none_or(|last| last.source < shard.origin + copied.start);
            shard.ensure(
                is_after && self.arcs.lists.copy(&shard.lists, copied.clone(), shard.origin)?,
            )?;
            let source = shard.origin + copied.end - 1;
            self.last = Some(DenseArc { source, label: u64::MAX, target: u64::MAX });
        }
        self.encode(shard, copied.end..shard.lists.len())
    }

    fn encode(&mut self, shard: &ShardArcs, lists: Range<u64>) -> Result<()> {
        shard.for_each_in(lists, |arc| {
            shard.ensure(self.last.replace(arc) < Some(arc))?;
            self.arcs.push(arc)
        })
    }

    pub fn write(self, out: &mut SectionWriter<'_>) -> Result<()> {
        self.arcs.write(out)
    }
}
