//! Breadth-first search by levels, on all threads.
//!
//! A level is found *top-down*, from the lists of the one before, or *bottom-up*: each node that was not seen looks
//! for one neighbour that was (Beamer, Asanović and Patterson). That mostly reads only the front of a list.

use std::ops::Range;

use super::analysis::{Analysis, ProgressTicker, Stage};
use super::node_table::{SharedNodeSet, filled, keep};
use crate::error::Result;
use crate::graph::{Adjacency, NodeId};
use crate::set_list::{PickLimits, PickedLists};

/// To find a list takes as long as to read so many arcs.
pub(super) const ARCS_FOR_A_LIST: u64 = 16;
/// Less work than so many arcs stays on the caller's thread.
pub(super) const LEAST_SHARED: u64 = 1 << 15;
const TASK_NODES: u64 = 1 << 11;

impl Analysis<'_> {
    /// Each node's distance from `start` in edges. It is `u64::MAX` if that is more than `most`, or there is no path.
    ///
    /// Unlike [`Adjacency::bfs`], it runs on all threads. It is quickest if the graph can follow its edges both ways.
    pub fn depths(&self, start: NodeId, most: u64) -> Result<Vec<u64>> {
        self.check_start(start)?;
        let mut depths = filled(self.graph().node_count(), u64::MAX)?;
        let seen = SharedNodeSet::new(self.graph().node_count())?;
        let mut search =
            LevelSearch::new(self, [Some(self.edges), self.edges.opposite()], seen, start);
        while !search.level.is_empty() {
            search.level.iter().for_each(|&node| depths[node as usize] = search.depth);
            if search.depth == most {
                break;
            }
            search.advance()?;
        }
        Ok(depths)
    }
}

pub(super) struct LevelSearch<'a> {
    analysis: &'a Analysis<'a>,
    /// The edges that it follows, and the same from their other ends. It needs one of them.
    forward: Option<Adjacency<'a>>,
    backward: Option<Adjacency<'a>>,
    pub seen: SharedNodeSet,
    pub level: Vec<u64>,
    pub depth: u64,
    pub unseen: u64,
    /// The arcs that were not followed top-down. Damaged lists must not add up to more.
    arcs_left: u64,
    /// The level before.
    parents: Vec<u64>,
    lists: PickedLists,
    pace: ProgressTicker,
}

impl<'a> LevelSearch<'a> {
    /// It keeps clear of the nodes that are `seen` already. Bottom-up, no others may have edges from those.
    pub fn new(
        analysis: &'a Analysis<'a>,
        [forward, backward]: [Option<Adjacency<'a>>; 2],
        seen: SharedNodeSet,
        start: NodeId,
    ) -> Self {
        seen.insert(start.index());
        Self {
            analysis,
            forward,
            backward,
            unseen: seen.count_absent(),
            seen,
            level: vec![start.index()],
            depth: 0,
            arcs_left: analysis.graph().most_arcs(),
            parents: Vec::new(),
            lists: PickedLists::default(),
            pace: ProgressTicker::default(),
        }
    }

    pub fn advance(&mut self) -> Result<()> {
        let top_down = self.top_down_cost();
        std::mem::swap(&mut self.level, &mut self.parents);
        self.level.clear();
        self.depth += 1;
        let stage = Stage::Round(self.depth.try_into().unwrap_or(u32::MAX));
        match (self.forward, self.backward) {
            (_, Some(backward)) if top_down > self.bottom_up_cost() => {
                self.go_up(backward, stage)?
            }
            (Some(forward), _) => self.go_down(forward, top_down, stage)?,
            _ => {}
        }
        self.unseen -= self.level.len() as u64;
        Ok(())
    }

    /// Most lists are left after their front.
    fn bottom_up_cost(&self) -> u64 {
        self.unseen * ARCS_FOR_A_LIST + self.arcs_left / 16
    }

    /// The degrees are asked for only while the levels grow, so that a long and narrow search does without.
    fn top_down_cost(&self) -> u64 {
        let Some(forward) = self.forward else { return u64::MAX };
        let (cost, nodes) =
            (self.level.len() as u64 * ARCS_FOR_A_LIST, NodeId::from_indexes(&self.level));
        if self.level.len() <= 2 * self.parents.len() || cost > self.bottom_up_cost() {
            return cost;
        }
        nodes.chunks(256).fold(cost, |cost, nodes| {
            let degrees = &mut [0; 256][..nodes.len()];
            forward.degree_batch(nodes, degrees);
            degrees.iter().copied().fold(cost, u64::saturating_add)
        })
    }

    fn go_down(&mut self, edges: Adjacency<'_>, cost: u64, stage: Stage) -> Result<()> {
        let Self { analysis, seen, parents, .. } = self;
        let expand = |lists: &mut PickedLists, nodes: &[u64], found: &mut Vec<u64>| {
            edges.for_each_picked(nodes, PickLimits::WHOLE, lists, |_, lists| {
                keep(&mut lists.members, |node| !seen.contains(node));
                keep(&mut lists.members, |node| seen.insert(node));
                found.extend_from_slice(&lists.members);
            })
        };
        let followed = if cost < LEAST_SHARED {
            self.pace.spend(analysis, stage, cost)?;
            expand(&mut self.lists, parents, &mut self.level)
        } else {
            let tasks = parents.chunks((parents.len() / 32).clamp(1, TASK_NODES as usize / 4));
            analysis.gather(stage, tasks, &mut self.level, expand)?
        };
        match self.arcs_left.checked_sub(followed) {
            Some(left) => self.arcs_left = left,
            None => self.level.clear(),
        }
        Ok(())
    }

    /// A neighbour that was seen is in the last level, or else it would have been followed.
    fn go_up(&mut self, edges: Adjacency<'_>, stage: Stage) -> Result<()> {
        let (seen, count) = (&self.seen, self.analysis.graph().node_count());
        let is_reached = |list: &[u64]| list.iter().any(|&node| seen.contains(node));
        let search = |(lists, [nodes, long]): &mut (_, [Vec<u64>; 2]),
                      range: Range<u64>,
                      found: &mut Vec<u64>| {
            seen.absent(range, nodes);
            long.clear();
            edges.for_each_picked(nodes, PickLimits::FRONT, lists, |nodes, lists| {
                for (&node, list) in nodes.iter().zip(lists.iter()) {
                    if is_reached(list) {
                        found.push(node);
                    } else if list.len() >= PickLimits::FRONT.each {
                        long.push(node);
                    }
                }
            });
            edges.for_each_picked(long, PickLimits::WHOLE, lists, |nodes, lists| {
                let all = nodes.iter().zip(lists.iter());
                found.extend(all.filter(|(_, list)| is_reached(list)).map(|(&node, _)| node));
            })
        };
        self.analysis.gather(stage, ranges(count, TASK_NODES), &mut self.level, search)?;
        self.seen.insert_all(&self.level);
        Ok(())
    }
}

/// The numbers below `count`, in ranges of `len`.
pub(super) fn ranges(count: u64, len: u64) -> impl ExactSizeIterator<Item = Range<u64>> + Clone {
    (0..count.div_ceil(len) as usize)
        .map(move |at| at as u64 * len..count.min((at as u64 + 1) * len))
}
