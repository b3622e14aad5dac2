//! Shortest paths, by a breadth-first search from one end or from both.

use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::lists::NeighborList;
use super::worker::{RowConsumer, Worker};
use crate::cypher::check::program::Formula;
use crate::cypher::datum::{Datum, Relationship};
use crate::cypher::fault::{Flow, Halt};
use crate::cypher::parse::syntax::Shortest;
use crate::cypher::plan::steps::{EdgeLists, Traversal};
use crate::graph::NodeId;

const NO_LINK: usize = usize::MAX;

/// What a search from one end has reached.
struct SearchTree {
    root: NodeId,
    depth: u64,
    frontier: Vec<NodeId>,
    /// Each node's depth, and its last link.
    seen: HashMap<NodeId, (u64, usize), FixedState>,
    /// An edge towards the root, and the same node's link before it.
    links: Vec<(Relationship, usize)>,
}

impl SearchTree {
    fn new(root: NodeId) -> Self {
        Self {
            root,
            depth: 0,
            frontier: vec![root],
            seen: [(root, (0, NO_LINK))].into_iter().collect(),
            links: Vec::new(),
        }
    }

    /// Visits each path from a node to the root.
    fn for_each_path(&self, from: NodeId, mut visit: impl FnMut(&[Relationship]) -> Flow) -> Flow {
        let (mut taken, mut path, mut node) = (Vec::<(_, usize)>::new(), Vec::new(), from);
        loop {
            let mut link = self.seen[&node].1;
            if node == self.root {
                visit(&path)?;
            }
            while link == NO_LINK {
                let Some((before, last)) = taken.pop() else { return Ok(()) };
                path.pop();
                (node, link) = (before, self.links[last].1);
            }
            taken.push((node, link));
            path.push(self.links[link].0);
            node = self.links[link].0.other_end(node);
        }
    }
}

impl<'a> Worker<'a> {
    pub(super) fn shortest(
        &mut self,
        walk: &'a Traversal,
        shortest: Shortest,
        conditions: &'a [Formula],
        list: &mut NeighborList,
        next: RowConsumer<'_, 'a>,
    ) -> Flow {
        let (start, [least, most]) = (self.node(walk.from), walk.length);
        let (mut ahead, keeps_all) =
            (SearchTree::new(start), shortest == Shortest::All || !conditions.is_empty());
        if !walk.is_to_given {
            while !ahead.frontier.is_empty() {
                for &node in ahead.frontier.iter().filter(|_| ahead.depth >= least) {
                    if self.may_end(walk, node)? {
                        ahead.for_each_path(node, |path| {
                            self.arrive(
                                walk,
                                node,
                                &Vec::from_iter(path.iter().rev().copied()),
                                next,
                            )
                        })?;
                    }
                }
                if ahead.depth == most {
                    break;
                }
                self.grow(walk, &walk.way, &mut ahead, keeps_all, list)?;
            }
            return Ok(());
        }
        let end = self.node(walk.to);
        let (mut behind, mut meetings) =
            (SearchTree::new(end), Vec::from_iter((start == end).then_some(end)));
        if (start == end && least > 0) || !self.passes_each(&walk.node_tests, Datum::Node(end))? {
            return Ok(());
        }
        while meetings.is_empty() {
            let (grown, other, way) = match &walk.back {
                _ if ahead.frontier.is_empty()
                    || behind.frontier.is_empty()
                    || ahead.depth + behind.depth == most =>
                {
                    return Ok(());
                }
                Some(back) if behind.frontier.len() < ahead.frontier.len() => {
                    (&mut behind, &ahead, back)
                }
                _ => (&mut ahead, &behind, &walk.way),
            };
            self.grow(walk, way, grown, keeps_all, list)?;
            meetings.extend(grown.frontier.iter().filter(|node| other.seen.contains_key(*node)));
        }
        // What the later steps say is kept apart, since they may have had enough too.
        let mut outcome = None;
        let mut offer = |worker: &mut Self, outcome: &mut Option<Flow>| {
            if !worker.all_hold(conditions)? {
                return Ok(());
            }
            let is_done = outcome.insert(next(worker, 1)).is_err() || shortest == Shortest::One;
            if is_done { Err(Halt::ENOUGH) } else { Ok(()) }
        };
        Halt::unless_enough(meetings.into_iter().try_for_each(|meeting| {
            ahead.for_each_path(meeting, |first| {
                behind.for_each_path(meeting, |second| {
                    self.arrive(
                        walk,
                        end,
                        &Vec::from_iter(first.iter().rev().chain(second).copied()),
                        &mut |worker, _| offer(worker, &mut outcome),
                    )
                })
            })
        }))?;
        // If none of them meets the conditions, it tries all paths of each greater length.
        let (mut length, mut may_be_longer) = (ahead.depth + behind.depth, true);
        while outcome.is_none() && may_be_longer && length < most {
            length += 1;
            Halt::unless_enough(
                self.every_path(walk, length..=length, list, &mut |worker, _| {
                    offer(worker, &mut outcome)
                })
                .map(|own| may_be_longer = own),
            )?;
        }
        outcome.unwrap_or(Ok(()))
    }

    fn grow(
        &mut self,
        walk: &'a Traversal,
        way: &EdgeLists,
        tree: &mut SearchTree,
        keeps_all: bool,
        list: &mut NeighborList,
    ) -> Flow {
        tree.depth += 1;
        for node in std::mem::take(&mut tree.frontier) {
            self.hops(walk, way, node, list, |to, edge| {
                let (depth, last) = tree.seen.entry(to).or_insert((tree.depth, NO_LINK));
                if *depth == tree.depth && (keeps_all || *last == NO_LINK) {
                    tree.frontier.extend((*last == NO_LINK).then_some(to));
                    tree.links.push((edge, std::mem::replace(last, tree.links.len())));
                }
            })?;
            self.run.budget.check_size(2 * 64 * (tree.seen.len() + tree.links.len()))?;
        }
        Ok(())
    }
}
