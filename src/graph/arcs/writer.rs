//! Encodes the arcs of one direction.

use super::DenseArc;
use crate::dict::SetEncoder;
use crate::error::{Error, Result};
use crate::options::BuildOptions;
use crate::section::SectionWriter;
use crate::set_list::{MOST_SETS, SetListEncoder};

/// Takes arcs in strictly ascending order.
pub(in crate::graph) struct ArcsWriter {
    pub(super) lists: SetListEncoder,
    pub(super) groups: Option<Groups>,
}

pub(super) struct Groups {
    pub seen: SetEncoder,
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
    pub fn push(&mut self, arc: DenseArc) -> Result<()> {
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
