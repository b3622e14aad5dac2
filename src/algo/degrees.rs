//! The degrees of all nodes, from the lists' lengths where those need no decoding.

use zerocopy::FromZeros;

use super::analysis::{Analysis, Stage, tasks, with_parts};
use super::node_table::zeros;
use crate::error::Result;
use crate::graph::{ListBuffer, NodeId};

impl Analysis<'_> {
    /// Each node's number of arcs, as `convert` gives it.
    pub(super) fn degrees<T: FromZeros + Send>(
        &self,
        convert: impl Fn(u64) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (mut degrees, tasks) = (zeros(self.graph().node_count())?, tasks(self.edges));
        self.each(
            Stage::Preparing,
            with_parts(&tasks, &mut degrees),
            |buffer: &mut ListBuffer, (nodes, degrees)| {
                let first = nodes.start.index();
                if self.edges.is_plain() {
                    let (nodes, mut own) = (
                        Vec::from_iter((first..nodes.end.index()).map(NodeId::new)),
                        vec![0; degrees.len()],
                    );
                    self.edges.degree_batch(&nodes, &mut own);
                    degrees.iter_mut().zip(own).for_each(|(degree, own)| *degree = convert(own));
                    return Ok(());
                }
                let mut reader = self.edges.reader().within(nodes);
                while reader.read(buffer) {
                    for (node, neighbors) in buffer.lists() {
                        let own = degrees.get_mut(node.index().wrapping_sub(first) as usize);
                        own.into_iter()
                            .for_each(|degree| *degree = convert(neighbors.len() as u64));
                    }
                }
                Ok(())
            },
        )?;
        Ok(degrees)
    }
}
