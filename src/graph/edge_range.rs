//! One of several ranges of a base's edges, for a reader that has only some of its bytes.

use std::ops::Range;

use super::shard::ShardEdge;
use super::{EdgeId, Graph, NodeId, StoredEdge};
use crate::bits::last_at_most;

const ARCS: &str = "out.data";

pub(crate) struct EdgeRange<'a> {
    graph: &'a Graph,
    nodes: Range<u64>,
}

impl<'a> EdgeRange<'a> {
    /// The bytes of a section that every portion needs, and that suffice to find one.
    pub fn shared_bytes(section: &str) -> Range<u64> {
        if [ARCS, "in.data"].contains(&section) { 0..0 } else { 0..u64::MAX }
    }

    /// Number `index` of `count`, which have about as many arcs each.
    pub fn new(graph: &'a Graph, index: u64, count: u64) -> Self {
        let (arcs, node_count) = (&graph.parts.out, graph.node_count());
        let cut = |index: u64| match index {
            0 => 0,
            _ if index >= count => node_count,
            _ => {
                let share = (u128::from(arcs.len()) * u128::from(index) / u128::from(count)) as u64;
                last_at_most(node_count, share, |node| arcs.extent(node..node)[0].start)
            }
        };
        Self { graph, nodes: cut(index)..cut(index.saturating_add(1)) }
    }

    /// The bytes of a section that it needs besides.
    pub fn own_bytes(&self, section: &str) -> Range<u64> {
        let [_, bytes] = self.graph.parts.out.extent(self.nodes.clone());
        if section == ARCS { bytes } else { 0..0 }
    }

    pub fn edges(&self) -> impl Iterator<Item = ShardEdge> {
        let (graph, [start, end]) =
            (self.graph, [self.nodes.start, self.nodes.end].map(NodeId::new));
        let first = self.edges_before(graph.arcs().first_number(start, None));
        let arcs = graph.arcs().iter_within(start..end);
        let edges = arcs
            .filter(|arc| graph.is_directed() || arc.source <= arc.target)
            .zip(first..=u64::MAX);
        edges.map(|(arc, id)| {
            let StoredEdge { source, target, label, weight, .. } =
                graph.stored_edge(arc, EdgeId::new(id));
            ShardEdge { source, target, label, weight }
        })
    }

    fn edges_before(&self, arc: u64) -> u64 {
        let upward = self.graph.parts.stored_upward.as_ref();
        upward.map_or(arc, |upward| upward.rank1(arc))
    }
}
