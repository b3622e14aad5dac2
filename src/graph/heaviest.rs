//! A node's neighbours with their weights.

use super::{Adjacency, NodeId};
use crate::column::{Value, Weight};

impl<'a> Adjacency<'a> {
    /// Each neighbour with the weight of its edge, in the order of [`neighbors`](Self::neighbors). An edge
    /// without a weight is left out.
    pub fn weighted_neighbors(self, node: NodeId) -> impl Iterator<Item = (NodeId, Weight)> + 'a {
        self.neighbors(node)
            .zip(self.edges_of(node))
            .filter_map(|(neighbor, edge)| Some((neighbor, edge.weight?)))
    }

    /// The `count` heaviest of them, the heaviest first. Of equal ones the smaller node comes first, and NaN comes last.
    pub fn heaviest(self, node: NodeId, count: usize) -> Vec<(NodeId, Weight)> {
        let is_nan = |weight: Weight| weight.to_f64().is_nan();
        let order = |&(a, first): &(NodeId, Weight), &(b, second): &(NodeId, Weight)| {
            let by_weight = Value::from(second).compare(&first.into());
            by_weight.unwrap_or_else(|| is_nan(first).cmp(&is_nan(second))).then(a.cmp(&b))
        };
        let mut best = Vec::new();
        for neighbor in self.weighted_neighbors(node) {
            best.push(neighbor);
            if best.len() / 2 > count.max(32) {
                best.select_nth_unstable_by(count, order);
                best.truncate(count);
            }
        }
        best.sort_unstable_by(order);
        best.truncate(count);
        best
    }
}
