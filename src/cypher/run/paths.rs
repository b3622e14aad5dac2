//! Paths of variable length: every one, or only where they lead.

use std::ops::RangeInclusive;

use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashSet};

use super::lists::NeighborList;
use super::worker::{RowConsumer, Worker};
use crate::cypher::check::program::{Formula, RowSlot};
use crate::cypher::datum::{Datum, Relationship};
use crate::cypher::fault::Flow;
use crate::cypher::plan::steps::{EdgeLists, Traversal, WalkGoal};
use crate::graph::NodeId;

/// A path is searched for an edge up to this length. The edges past it are in a set.
const SEARCHED_LENGTH: usize = 16;

impl<'a> Worker<'a> {
    pub(super) fn walk(&mut self, walk: &'a Traversal, next: RowConsumer<'_, 'a>) -> Flow {
        let [least, most] = walk.length;
        if least > most || !self.passes_each(&walk.node_tests, Datum::Node(self.node(walk.from)))? {
            return Ok(());
        }
        self.with_state(walk.state, |worker, state| match &walk.goal {
            WalkGoal::EveryPath => {
                worker.every_path(walk, least..=most, &mut state.list, next).map(drop)
            }
            WalkGoal::Reach => worker.reach(walk, &mut state.list, next),
            WalkGoal::Shortest(shortest, conditions) => {
                worker.shortest(walk, *shortest, conditions, &mut state.list, next)
            }
        })
    }

    pub(super) fn passes_each(
        &mut self,
        tests: &'a [(RowSlot, Formula)],
        item: Datum,
    ) -> Flow<bool> {
        for (slot, test) in tests {
            self.row[slot.0] = item.clone();
            if !self.holds(test)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Visits the edges that the walk may take from a node, each with where it leads.
    #[inline]
    pub(super) fn hops(
        &mut self,
        walk: &'a Traversal,
        way: &EdgeLists,
        from: NodeId,
        list: &mut NeighborList,
        mut visit: impl FnMut(NodeId, Relationship),
    ) -> Flow {
        self.run.lists.read(way, from, None, list);
        self.tick(4 + list.nodes.len())?;
        let is_free =
            walk.differs.is_empty() && walk.edge_tests.is_empty() && walk.node_tests.is_empty();
        list.try_for_each(from, self.run.lists.is_directed, |node, edge| {
            if is_free
                || (!self.is_taken(&walk.differs, edge)
                    && self.passes_each(&walk.edge_tests, Datum::Edge(edge))?
                    && self.passes_each(&walk.node_tests, Datum::Node(node))?)
            {
                visit(node, edge);
            }
            Ok(())
        })
    }

    /// Whether a path may end at this node.
    #[inline]
    pub(super) fn may_end(&mut self, walk: &Traversal, node: NodeId) -> Flow<bool> {
        if walk.is_to_given {
            Ok(self.node(walk.to) == node)
        } else {
            self.passes(walk.test.as_ref(), node)
        }
    }

    /// Hands on a path, whose edges are in the order of the walk.
    pub(super) fn arrive(
        &mut self,
        walk: &Traversal,
        node: NodeId,
        path: &[Relationship],
        next: RowConsumer<'_, 'a>,
    ) -> Flow {
        self.set_node(walk.to, node);
        if let Some(slot) = walk.edges {
            let edges = path.iter().copied().map(Datum::Edge);
            self.row[slot.0] =
                if walk.is_backward { Datum::list(edges.rev()) } else { Datum::list(edges) };
            self.tick(path.len())?;
        }
        self.tick(1).and_then(|()| next(self, 1))
    }

    /// Goes depth-first, on a stack of its own. Says whether any path was as long as it may be.
    pub(super) fn every_path(
        &mut self,
        walk: &'a Traversal,
        lengths: RangeInclusive<u64>,
        list: &mut NeighborList,
        next: RowConsumer<'_, 'a>,
    ) -> Flow<bool> {
        let (mut waiting, mut path, mut far) =
            (Vec::new(), Vec::new(), HashSet::with_hasher(FixedState::default()));
        let (mut node, mut is_long_enough, mut charge) =
            (self.node(walk.from), false, self.run.budget.charge());
        loop {
            let len = path.len();
            if lengths.contains(&(len as u64)) && self.may_end(walk, node)? {
                self.arrive(walk, node, &path, next)?;
            }
            if (len as u64) < *lengths.end() {
                let (start, near) = (waiting.len(), &path[..len.min(SEARCHED_LENGTH)]);
                self.hops(walk, &walk.way, node, list, |node, edge| {
                    waiting.extend(
                        (!near.contains(&edge) && (len <= SEARCHED_LENGTH || !far.contains(&edge)))
                            .then_some((len, edge, node)),
                    )
                })?;
                waiting[start..].reverse();
                charge.set(64 * (waiting.len() + len))?;
            } else {
                is_long_enough = true;
            }
            let Some((len, edge, to)) = waiting.pop() else { return Ok(is_long_enough) };
            path.iter().skip(len.max(SEARCHED_LENGTH)).for_each(|edge| _ = far.remove(edge));
            far.extend((len >= SEARCHED_LENGTH).then_some(edge));
            path.truncate(len);
            path.push(edge);
            node = to;
        }
    }

    /// Goes breadth-first. A shortest path takes no edge twice, so only the way back to the start needs care: where
    /// edges lead both ways, it takes a cycle, which closes where two nodes meet that left the start by different edges.
    fn reach(
        &mut self,
        walk: &'a Traversal,
        list: &mut NeighborList,
        next: RowConsumer<'_, 'a>,
    ) -> Flow {
        let (start, [least, most], is_two_way) =
            (self.node(walk.from), walk.length, walk.way.is_either || !self.run.lists.is_directed);
        let (mut queue, mut seen, mut charge) = (
            vec![(start, 0u64, 0u64)],
            HashMap::with_hasher(FixedState::default()),
            self.run.budget.charge(),
        );
        let (mut is_back, mut has_given_start, mut given, mut first_edges) =
            (least == 0, false, 1, 0);
        for at in 0.. {
            let from = queue.get(at).copied().filter(|&(_, depth, _)| depth < most);
            if let Some((node, depth, branch)) = from {
                self.hops(walk, &walk.way, node, list, |to, _| {
                    first_edges += u64::from(depth == 0);
                    let branch = if depth == 0 { first_edges } else { branch };
                    if to == start {
                        return is_back |= depth == 0 || !is_two_way;
                    }
                    let (_, other_depth, other_branch) =
                        *seen.entry(to).or_insert_with(|| *queue.push_mut((to, depth + 1, branch)));
                    is_back |= is_two_way && other_branch != branch && depth + other_depth < most;
                })?;
                charge.set(80 * queue.len())?;
            }
            let back = (is_back && !std::mem::replace(&mut has_given_start, true)).then_some(start);
            for node in back
                .into_iter()
                .chain(queue[std::mem::replace(&mut given, queue.len())..].iter().map(|own| own.0))
            {
                if self.may_end(walk, node)? {
                    self.arrive(walk, node, &[], next)?;
                    if walk.is_to_given {
                        return Ok(());
                    }
                }
            }
            if from.is_none() {
                break;
            }
        }
        Ok(())
    }
}
