//! Working memory for each node, which never depends on a count that no bytes vouch for.

use std::collections::HashMap;
use std::fmt;

use crate::graph::{Graph, NodeId};

/// An array may have this many numbers for each arc, whose bytes vouch for them, and a few more.
const MOST_FOR_AN_ARC: u64 = 8;
const SPARE_ARCS: u64 = 1024;

/// A number for each index below a length, at first 0. Numbers go up to the count of nodes.
#[derive(Clone)]
enum Numbers {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
    /// For a graph whose nodes mostly have no edges.
    Sparse(HashMap<u64, u64>),
}

impl Numbers {
    fn new(graph: &Graph, len: u64, largest: u64) -> Self {
        if len / MOST_FOR_AN_ARC > graph.arc_count().saturating_add(SPARE_ARCS) {
            Self::Sparse(HashMap::new())
        } else if largest <= u32::MAX.into() {
            Self::Narrow(vec![0; len as usize])
        } else {
            Self::Wide(vec![0; len as usize])
        }
    }

    #[inline]
    fn get(&self, index: u64) -> u64 {
        match self {
            Self::Narrow(numbers) => numbers[index as usize].into(),
            Self::Wide(numbers) => numbers[index as usize],
            Self::Sparse(numbers) => numbers.get(&index).copied().unwrap_or(0),
        }
    }

    #[inline]
    fn set(&mut self, index: u64, number: u64) {
        match self {
            Self::Narrow(numbers) => numbers[index as usize] = number as u32,
            Self::Wide(numbers) => numbers[index as usize] = number,
            Self::Sparse(numbers) => drop(numbers.insert(index, number)),
        }
    }
}

/// For each node, another node or none.
#[derive(Clone)]
pub(super) struct Links {
    table: Numbers,
    node_count: u64,
}

impl Links {
    pub fn new(graph: &Graph) -> Self {
        let node_count = graph.node_count();
        Self { table: Numbers::new(graph, node_count, node_count), node_count }
    }

    /// Whether `node` is in range. Only a damaged graph has a neighbour that is not.
    #[inline]
    pub fn covers(&self, node: NodeId) -> bool {
        node.index() < self.node_count
    }

    #[inline]
    pub fn get(&self, node: NodeId) -> Option<NodeId> {
        self.table.get(node.index()).checked_sub(1).map(NodeId::new)
    }

    #[inline]
    pub fn set(&mut self, node: NodeId, link: NodeId) {
        self.table.set(node.index(), link.index() + 1);
    }
}

/// A set of one graph's nodes, at a bit a node: the ones that a search has visited.
#[derive(Clone)]
pub struct NodeSet {
    words: Numbers,
    node_count: u64,
}

impl NodeSet {
    /// An empty set of the nodes of `graph`.
    pub fn new(graph: &Graph) -> Self {
        let node_count = graph.node_count();
        Self { words: Numbers::new(graph, node_count.div_ceil(32), u32::MAX.into()), node_count }
    }

    #[inline]
    pub(super) fn covers(&self, node: NodeId) -> bool {
        node.index() < self.node_count
    }

    /// Whether the set has `node`.
    #[inline]
    pub fn contains(&self, node: NodeId) -> bool {
        self.covers(node) && self.words.get(node.index() / 32) >> (node.index() % 32) & 1 == 1
    }

    /// Adds `node`, and says whether it is new. A node out of range is never added.
    #[inline]
    pub fn insert(&mut self, node: NodeId) -> bool {
        self.covers(node) && !self.contains(node) && self.flip(node)
    }

    /// Adds all these nodes, and keeps only those that were new.
    pub(super) fn insert_and_keep_new(&mut self, nodes: &mut Vec<u64>) {
        let Numbers::Narrow(words) = &mut self.words else {
            return nodes.retain(|&node| self.insert(NodeId::new(node)));
        };
        // Most are old. Dropping those first leaves few writes for the reads to wait on.
        let node_count = self.node_count;
        keep(nodes, |node| {
            let word = words.get((node / 32) as usize).map_or(u32::MAX, |word| *word);
            word >> (node % 32) & 1 == 0
        });
        keep(nodes, |node| {
            let (word, bit) = (&mut words[(node / 32) as usize], 1 << (node % 32));
            (std::mem::replace(word, *word | bit) & bit == 0) & (node < node_count)
        });
    }

    /// Takes `node` out, and says whether it was there.
    pub fn remove(&mut self, node: NodeId) -> bool {
        self.contains(node) && self.flip(node)
    }

    #[inline]
    fn flip(&mut self, node: NodeId) -> bool {
        let word = node.index() / 32;
        self.words.set(word, self.words.get(word) ^ 1 << (node.index() % 32));
        true
    }
}

impl fmt::Debug for NodeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NodeSet").field("node_count", &self.node_count).finish_non_exhaustive()
    }
}

/// `Vec::retain` with no branch, for a test that is a toss-up.
#[inline(always)]
fn keep(values: &mut Vec<u64>, mut test: impl FnMut(u64) -> bool) {
    let (all, mut kept) = (&mut values[..], 0);
    for index in 0..all.len() {
        let value = all[index];
        all[kept.min(index)] = value;
        kept += usize::from(test(value));
    }
    values.truncate(kept);
}
