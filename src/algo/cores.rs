//! Core numbers, by peeling: the nodes of the least degree go, many at a time, and their neighbours lose an edge.

use super::analysis::{Analysis, ProgressTicker, Stage, tasks, with_parts};
use super::depths::ARCS_FOR_A_LIST;
use super::list_cursor::BothWays;
use super::network::{Network, NetworkBuffers};
use super::node_table::zeros;
use crate::error::Result;
use crate::graph::NodeId;

impl Analysis<'_> {
    /// Each node's core number: the greatest k for which it lies among nodes that each have k neighbours there.
    ///
    /// Directions, loops and repeats do not count. It holds about 20 bytes a node, and builds the incoming edges if they
    /// are not stored.
    pub fn cores(&self) -> Result<Vec<u64>> {
        self.with_opposite(|opposite| {
            let both = BothWays::new(self.edges, opposite);
            let (network, may_repeat) =
                (Network::stored(both, None)?, both.1.is_some() || !both.0.is_simple());
            let graph = self.graph();
            // A loop is the only edge with one arc.
            let is_exact =
                !may_repeat && self.edges.is_plain() && graph.arc_count() / 2 == graph.edge_count();
            let mut degrees = match is_exact {
                true => self.degrees(|degree| degree as u32)?,
                false => self.count_neighbors(both, may_repeat)?,
            };
            self.peel(network, &mut degrees, vec![0; if may_repeat { network.len() } else { 0 }])?;
            Ok(degrees.into_iter().map(u64::from).collect())
        })
    }

    /// Each node's neighbours, without itself and without repeats.
    fn count_neighbors(&self, both: BothWays<'_>, may_repeat: bool) -> Result<Vec<u32>> {
        let len = self.graph().node_count();
        let mut degrees = zeros::<u32>(len)?;
        let parts = with_parts(&tasks(self.edges), &mut degrees);
        self.each(Stage::Preparing, parts, |visits: &mut Vec<u32>, (nodes, degrees)| {
            let first = nodes.start.index();
            visits.resize(if may_repeat { len as usize } else { 0 }, 0);
            both.for_each(nodes, |node, lists| {
                let mut counts = |other: u64| {
                    (other != node.index()) & is_new(visits, other as usize, node.index() as u32)
                };
                let count = |list: &[NodeId]| {
                    list.iter()
                        .map(|other| u32::from(counts(other.index())))
                        .fold(0, u32::wrapping_add)
                };
                degrees[(node.index() - first) as usize] =
                    lists.map(count).into_iter().fold(0, u32::wrapping_add);
            });
            Ok(())
        })?;
        Ok(degrees)
    }

    /// No degree falls below the current core, so each ends as the node's own.
    fn peel(&self, network: Network<'_>, degrees: &mut [u32], mut visits: Vec<u32>) -> Result<()> {
        let (mut left, mut gone) =
            (Vec::from_iter(0..degrees.len() as u32), vec![0; degrees.len() + 1]);
        let (mut buffers, mut pace) = (NetworkBuffers::default(), ProgressTicker::default());
        while let Some(core) = left.iter().map(|&node| degrees[node as usize]).min() {
            let (mut start, mut end) = (0, 0);
            for &node in &left {
                gone[end] = node;
                end += usize::from(degrees[node as usize] == core);
            }
            // The last nodes to go need not be read.
            while start < end && end < left.len() {
                let ((queue, next), mut count) = (gone.split_at_mut(end), 0);
                let nodes = &queue[start..end.min(start + 1024)];
                let arcs = network.for_each(nodes, &mut buffers, |node, targets, _| {
                    let mut len = count;
                    for &target in targets {
                        let degree = &mut degrees[target as usize];
                        let loses = (*degree > core) & is_new(&mut visits, target as usize, node);
                        *degree -= u32::from(loses);
                        next[len] = target;
                        len += usize::from(loses & (*degree == core));
                    }
                    count = len;
                });
                pace.spend(self, Stage::Round(1), arcs + ARCS_FOR_A_LIST)?;
                (start, end) = (start + nodes.len(), end + count);
            }
            left.retain(|&node| degrees[node as usize] > core);
        }
        Ok(())
    }
}

/// Whether `node` comes to `other` for the first time. Where no neighbour is repeated, there are no `visits`.
#[inline(always)]
fn is_new(visits: &mut [u32], other: usize, node: u32) -> bool {
    visits.get_mut(other).is_none_or(|last| std::mem::replace(last, node + 1) != node + 1)
}
