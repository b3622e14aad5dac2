//! Communities by label propagation.

use std::cmp::Reverse;

use super::analysis::{Analysis, Stage, tasks, with_parts};
use super::list_cursor::BothWays;
use super::node_table::zeros;
use crate::error::Result;
use crate::graph::NodeId;

/// The result of [`Analysis::propagate_labels`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Propagation {
    /// For each node, the node that names its community.
    pub communities: Vec<NodeId>,
    /// Whether a further iteration would change nothing. They may swing between two states for ever, as on a star.
    pub has_settled: bool,
}

impl Analysis<'_> {
    /// Each node's community after label propagation, as LDBC Graphalytics defines it.
    ///
    /// Each node starts as its own community. In an iteration, all nodes at once take the commonest
    /// one at the far ends of their edges in both directions, and the smallest if there is a tie.
    /// It holds 16 bytes a node, and builds the incoming edges if they are not stored.
    pub fn communities(&self, iterations: u32) -> Result<Vec<NodeId>> {
        Ok(self.propagate(iterations, false)?.communities)
    }

    /// The same, and whether they have settled, which may take one more iteration to tell. If they have not,
    /// [`leiden`](Self::leiden) is the better choice.
    pub fn propagate_labels(&self, iterations: u32) -> Result<Propagation> {
        self.propagate(iterations, true)
    }

    fn propagate(&self, iterations: u32, looks_ahead: bool) -> Result<Propagation> {
        let len = self.graph().node_count();
        let [mut old, mut new]: [Vec<u64>; 2] = [zeros(len)?, zeros(len)?];
        old.iter_mut().zip(0..).for_each(|(community, node)| *community = node);
        let has_settled = self.with_opposite(|opposite| {
            let (both, tasks) = (BothWays::new(self.edges, opposite), tasks(self.edges));
            for iteration in 1..=iterations.saturating_add(looks_ahead.into()) {
                self.each(
                    Stage::Round(iteration),
                    with_parts(&tasks, &mut new),
                    |votes: &mut Vec<u64>, (nodes, new)| {
                        let first = nodes.start.index();
                        both.for_each(nodes, |node, lists| {
                            votes.clear();
                            for list in lists {
                                votes.extend(
                                    list.iter()
                                        .filter_map(|neighbor| old.get(neighbor.index() as usize)),
                                );
                            }
                            new[(node.index() - first) as usize] =
                                commonest(votes).unwrap_or(old[node.index() as usize]);
                        });
                        Ok(())
                    },
                )?;
                if old == new {
                    return Ok(true);
                } else if iteration <= iterations {
                    std::mem::swap(&mut old, &mut new);
                }
            }
            Ok(false)
        })?;
        Ok(Propagation { communities: old.into_iter().map(NodeId::new).collect(), has_settled })
    }
}

fn commonest(votes: &mut [u64]) -> Option<u64> {
    votes.sort_unstable();
    votes.chunk_by(|a, b| a == b).min_by_key(|same| Reverse(same.len())).map(|same| same[0])
}
