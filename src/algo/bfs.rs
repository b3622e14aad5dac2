//! Breadth-first search.

use std::convert::Infallible;
use std::fmt;
use std::iter::FusedIterator;

use super::NodeSet;
use crate::graph::{Adjacency, Graph, NodeId};
use crate::set_list::{PickLimits, PickedLists};

impl<'a> Adjacency<'a> {
    /// The nodes that `start` reaches, nearest first, each with its distance in edges.
    pub fn bfs(self, start: NodeId) -> Bfs<'a> {
        Bfs::new(self, start)
    }
}

impl Graph {
    /// See [`Adjacency::bfs`].
    pub fn bfs(&self, start: NodeId) -> Bfs<'_> {
        self.outgoing().bfs(start)
    }
}

/// A breadth-first search, from [`Graph::bfs`](crate::Graph::bfs): each node with its depth.
///
/// It holds a bit for each node, and two levels. It reads more lists only when the nodes found so far
/// are used up, and few at first, so stopping early costs little more.
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Bfs<'a> {
    edges: Adjacency<'a>,
    seen: NodeSet,
    /// The level before `depth`, and how many of its nodes have had their lists read.
    parents: Vec<u64>,
    expanded: usize,
    /// The nodes at `depth` so far, and how many of them were returned.
    found: Vec<u64>,
    given: usize,
    depth: u64,
    lists: PickedLists,
    /// The arcs that were followed. Damaged lists must not add up to more than all.
    followed: u64,
}

impl<'a> Bfs<'a> {
    fn new(edges: Adjacency<'a>, start: NodeId) -> Self {
        let mut seen = NodeSet::new(edges.graph());
        let found = seen.insert(start).then_some(start.index()).into_iter().collect();
        let (parents, lists) = <_>::default();
        Self { edges, seen, parents, expanded: 0, found, given: 0, depth: 0, lists, followed: 0 }
    }

    /// Like `next`, which may search for long. Meanwhile this calls `check` often, and ends with its
    /// first error. Another call goes on from there.
    #[inline]
    pub fn try_next<E>(
        &mut self,
        mut check: impl FnMut() -> Result<(), E>,
    ) -> Result<Option<(NodeId, u64)>, E> {
        while self.given == self.found.len() {
            check()?;
            let Some(()) = self.expand() else { return Ok(None) };
        }
        self.given += 1;
        Ok(Some((NodeId::new(self.found[self.given - 1]), self.depth)))
    }

    /// Reads the lists of some more parents, unless the search has ended.
    fn expand(&mut self) -> Option<()> {
        const MOST_AT_ONCE: u64 = 1024;
        if self.expanded == self.parents.len() {
            self.found.first().filter(|_| self.followed <= self.edges.graph().most_arcs())?;
            std::mem::swap(&mut self.parents, &mut self.found);
            self.found.clear();
            (self.expanded, self.given, self.depth) = (0, 0, self.depth + 1);
        }
        let portions =
            PickLimits { enough: self.followed.min(MOST_AT_ONCE) as usize, ..PickLimits::WHOLE };
        self.edges.pick(&self.parents[self.expanded..], portions, &mut self.lists);
        self.expanded += self.lists.len();
        self.followed += self.lists.members.len() as u64;
        if self.followed > self.edges.graph().most_arcs() {
            self.expanded = self.parents.len();
        }
        self.seen.insert_and_keep_new(&mut self.lists.members);
        self.found.extend_from_slice(&self.lists.members);
        Some(())
    }
}

impl Iterator for Bfs<'_> {
    type Item = (NodeId, u64);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let Ok(next) = self.try_next(|| Ok::<_, Infallible>(()));
        next
    }
}

impl FusedIterator for Bfs<'_> {}

impl fmt::Debug for Bfs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bfs").field("depth", &self.depth).finish_non_exhaustive()
    }
}
