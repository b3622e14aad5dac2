//! Edges as columns.

use std::ops::Range;

use tersedb::export::batches::GraphRow;
use tersedb::{LabelId, ListBuffer, NodeId, Weight};

use crate::graph::Graph;

pub fn whole(weight: &Weight) -> i64 {
    if let Weight::Int(weight) = *weight { weight } else { 0 }
}

/// The edges of some nodes, as columns. Those that the graph lacks are empty.
#[derive(Default)]
pub struct EdgeRows {
    pub sources: Vec<NodeId>,
    pub targets: Vec<NodeId>,
    pub labels: Vec<LabelId>,
    pub weights: Vec<Weight>,
    pub stored: Vec<GraphRow>,
}

impl EdgeRows {
    /// An undirected edge comes `once`, or from both ends.
    pub fn of(
        graph: &Graph,
        nodes: Range<NodeId>,
        once: bool,
        keeps_stored: bool,
        stop: impl Fn() -> bool,
    ) -> Self {
        let (edges, stored, mut rows) = (graph.edges(), &graph.stored, Self::default());
        let (mut reader, mut buffer) = (edges.reader().within(nodes), ListBuffer::new());
        while !stop() && reader.read(&mut buffer) {
            for (node, neighbors) in buffer.lists() {
                let is_wanted = |other: &&NodeId| !once || stored.is_directed() || node <= **other;
                rows.targets.extend(neighbors.iter().filter(is_wanted));
                rows.sources.resize(rows.targets.len(), node);
                if stored.has_labels() || stored.has_weights() || keeps_stored {
                    for (edge, _) in
                        edges.edges_of(node).zip(neighbors).filter(|(_, other)| is_wanted(other))
                    {
                        rows.labels.extend(edge.label);
                        rows.weights.extend(edge.weight);
                        rows.stored.extend(keeps_stored.then_some((node, Some(edge))));
                    }
                }
            }
        }
        rows
    }
}
