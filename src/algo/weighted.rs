//! The weights as algorithms take them: checked, and 1 on a graph that has none.

use super::analysis::Analysis;
use crate::error::{Error, Result, quoted};
use crate::graph::{Adjacency, ListBuffer, NodeId, StoredEdge, Weight};

impl Analysis<'_> {
    /// A positive number that no finite weight is above. It fails if one of these edges has a
    /// weight that is negative, NaN or above `most`.
    pub(super) fn check_weights(&self, most: f64) -> Result<f64> {
        let heaviest = match self.graph().heaviest() {
            _ if !self.graph().has_weights() => 1.0,
            Some(heaviest) => heaviest,
            // The odd weight may be on another label.
            None => self.check_each_weight(most)?,
        };
        Ok(if heaviest > 0.0 { heaviest } else { 1.0 })
    }

    fn check_each_weight(&self, most: f64) -> Result<f64> {
        let (mut reader, mut buffer, mut heaviest) = (self.edges.reader(), ListBuffer::new(), 0.0);
        while reader.read(&mut buffer) {
            self.cancel.check()?;
            for edge in buffer.lists().flat_map(|(node, _)| self.edges.edges_of(node)) {
                match edge.weight.map_or(f64::NAN, Weight::to_f64) {
                    weight if !(0.0..=most).contains(&weight) => return Err(self.bad_weight(&edge)),
                    weight if weight.is_finite() => heaviest = weight.max(heaviest),
                    _ => {}
                }
            }
        }
        Ok(heaviest)
    }

    fn bad_weight(&self, edge: &StoredEdge) -> Error {
        let key =
            |node| self.graph().key(node).map(|key| quoted(&key.to_bytes())).unwrap_or_default();
        let (source, target, weight) = (key(edge.source), key(edge.target), weight_of(edge));
        if edge.weight.is_none() {
            return Error::invalid(format!(
                "the edge from {source} to {target} lacks the number that it is weighed by; a view can hide such edges"
            ));
        }
        let rule = match weight.to_f64() {
            ..0.0 => "negative",
            f64::INFINITY => "infinite",
            _ => "NaN",
        };
        Error::invalid(format!(
            "the edge from {source} to {target} has the weight {weight}, and here no weight may be {rule}"
        ))
    }
}

pub(super) fn weight_of(edge: &StoredEdge) -> Weight {
    edge.weight.unwrap_or(Weight::Int(1))
}

/// The end of one of `node`'s edges that is its neighbour.
pub(super) fn far_end(edge: &StoredEdge, node: NodeId) -> NodeId {
    if edge.source == node { edge.target } else { edge.source }
}

/// Visits each neighbour of `node`, with the edge's weight if that is `wanted`, and else with 1.
#[inline]
pub(super) fn for_each_weighted(
    edges: Adjacency<'_>,
    node: NodeId,
    wanted: bool,
    mut visit: impl FnMut(NodeId, Weight),
) {
    if wanted && edges.graph().has_weights() {
        edges.edges_of(node).for_each(|edge| visit(far_end(&edge, node), weight_of(&edge)));
    } else {
        edges.neighbors(node).for_each(|neighbor| visit(neighbor, Weight::Int(1)));
    }
}
