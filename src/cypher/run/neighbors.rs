//! Tests nodes against the neighbours of one that stays the same for many rows.
//!
//! It searches the graph until that has cost as much as to read the anchor's list. From then on it has the list and
//! a table of bits, by the low bits of the ids. With use, that grows until it has a bit for each node.

use super::lists::{GraphLists, NeighborList};
use crate::cypher::datum::Relationship;
use crate::cypher::plan::steps::{EdgeLists, NeighborTest};
use crate::graph::NodeId;

/// A search costs as much as to read so many neighbours.
const SEARCH_COST: u64 = 24;
const MOST_BITS: u64 = 1 << 26;

#[derive(Default)]
pub(super) struct NeighborSet {
    anchor: Option<NodeId>,
    /// The searches for this anchor, its degree once that is known, and the tests for all anchors.
    searches: u64,
    degree: Option<u64>,
    tests: u64,
    is_read: bool,
    /// Sorted, and each once.
    list: NeighborList,
    /// No neighbour has two edges.
    is_simple: bool,
    bits: Vec<u64>,
    is_exact: bool,
}

impl NeighborSet {
    /// Gets ready for so many tests, and says how much work that was.
    #[inline]
    pub fn prepare(
        &mut self,
        lists: &GraphLists<'_>,
        test: &NeighborTest,
        anchor: NodeId,
        tests: usize,
        node_count: u64,
    ) -> usize {
        if self.anchor.replace(anchor) != Some(anchor) {
            (self.searches, self.degree, self.is_read) = (0, None, false);
        }
        self.tests += tests as u64;
        if self.is_read || !test.may_read {
            return tests;
        }
        self.searches += tests as u64;
        if self.searches < 3
            || *self.degree.get_or_insert_with(|| lists.degree(&test.way, anchor))
                > self.searches * SEARCH_COST
        {
            return tests;
        }
        self.read(lists, &test.way, anchor, node_count);
        tests + self.list.nodes.len()
    }

    fn read(&mut self, lists: &GraphLists<'_>, way: &EdgeLists, anchor: NodeId, node_count: u64) {
        let mask = self.bits.len().wrapping_sub(1);
        self.list.nodes.iter().for_each(|node| self.bits[(node.index() / 64) as usize & mask] = 0);
        lists.read(way, anchor, None, &mut self.list);
        let (nodes, len) = (&mut self.list.nodes, self.degree.unwrap_or(0) as usize);
        if !nodes.is_sorted() {
            nodes.sort();
        }
        nodes.dedup();
        let wanted = (64 * nodes.len() as u64)
            .max(8 * self.tests)
            .min(node_count)
            .clamp(64, MOST_BITS)
            .next_power_of_two();
        self.bits.resize(self.bits.len().max(wanted as usize / 64), 0);
        let mask = self.bits.len() - 1;
        nodes.iter().for_each(|node| {
            self.bits[(node.index() / 64) as usize & mask] |= 1 << (node.index() % 64)
        });
        (self.is_read, self.is_simple, self.is_exact) =
            (true, nodes.len() == len, 64 * self.bits.len() as u64 >= node_count);
    }

    /// The neighbours of this anchor, if it has them.
    #[inline]
    pub fn nodes(&self, anchor: NodeId) -> Option<&[NodeId]> {
        (self.is_read && self.anchor == Some(anchor)).then_some(&self.list.nodes)
    }

    /// Whether it has the neighbours, and each has one edge.
    pub fn is_simple(&self) -> bool {
        self.is_read && self.is_simple
    }

    #[inline(always)]
    fn has_bit(&self, node: NodeId) -> bool {
        self.bits[(node.index() / 64) as usize & (self.bits.len() - 1)] >> (node.index() % 64) & 1
            == 1
    }

    /// Visits the edges to a node, as [`GraphLists::between`] does.
    #[inline]
    pub fn edges_to(
        &self,
        lists: &GraphLists<'_>,
        way: &EdgeLists,
        node: NodeId,
        mut visit: impl FnMut(Relationship, u64),
    ) {
        let anchor = self.anchor.unwrap_or_default();
        match lists.only_edge(way, anchor, node) {
            _ if self.is_read && !self.has_bit(node) => {}
            Some(edge) if self.is_simple() && self.is_exact => visit(edge, 1),
            _ => lists.between(way, anchor, node, visit),
        }
    }

    /// Keeps the neighbours, or all others.
    #[inline]
    pub fn filter(
        &self,
        lists: &GraphLists<'_>,
        way: &EdgeLists,
        is_wanted: bool,
        candidates: &mut NeighborList,
    ) {
        match self.anchor {
            _ if self.is_read && self.is_exact => {
                candidates.retain(|node| self.has_bit(node) == is_wanted)
            }
            _ if self.is_read => candidates.retain(|node| {
                (self.has_bit(node) && self.list.nodes.binary_search(&node).is_ok()) == is_wanted
            }),
            anchor => candidates.retain(|node| {
                let mut is_joined = false;
                lists.between(way, anchor.unwrap_or_default(), node, |_, _| is_joined = true);
                is_joined == is_wanted
            }),
        }
    }
}
