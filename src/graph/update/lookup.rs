//! Finds a node or an edge by its key: in a buffer, then in the layers, and then in the base.

use std::borrow::Cow;

use crate::error::{Error, Result};
use crate::graph::arcs::DenseArc;
use crate::graph::change::{Subject, edge_key, node_key, weight_of, weight_value};
use crate::graph::parts::GraphParts;
use crate::graph::{Edge, EdgeId, Graph, LabelId, NodeId, NodeKey, Weight};
use crate::layer::{Buffer, Change};

impl Graph {
    pub(super) fn stored(&self) -> &GraphParts {
        &self.parts
    }

    /// The last change to a key, if there is one.
    pub(super) fn latest<'a>(
        &'a self,
        buffer: Option<&'a Buffer>,
        key: &[u8],
    ) -> Option<Option<&'a [u8]>> {
        buffer.and_then(|buffer| buffer.get(key)).or_else(|| self.layered.latest(key))
    }

    pub(super) fn find_node(
        &self,
        buffer: Option<&Buffer>,
        key: &[u8],
        node: &NodeKey<'_>,
    ) -> bool {
        self.latest(buffer, key).map_or_else(
            || self.is_own_sort(node) && self.parts.nodes.node(node).is_some(),
            |change| change.is_some(),
        )
    }

    /// The weight of an edge, if the graph has that edge.
    pub(super) fn find_edge(
        &self,
        buffer: Option<&Buffer>,
        key: &[u8],
        edge: &Edge<'_>,
    ) -> Option<Option<Weight>> {
        if let Some(change) = self.latest(buffer, key) {
            return change.map(weight_of);
        }
        let parts = self.stored();
        let number =
            parts.out.number(dense_arc(parts, edge).filter(|_| self.is_own_sort(&edge.source))?)?;
        let id =
            EdgeId::new(parts.stored_upward.as_ref().map_or(number, |upward| upward.rank1(number)));
        Some(parts.weights.as_ref().and_then(|weights| weights.get(id)))
    }

    /// A graph that has lost all its integers may take names, and the name `1` is then a new node.
    fn is_own_sort(&self, node: &NodeKey<'_>) -> bool {
        matches!(node, NodeKey::Name(_)) == self.has_names()
    }

    /// The edge as a layer has it. `None` if a node is a name that no integer stands for.
    pub(super) fn canonical<'k>(&self, edge: Edge<'k>, has_names: bool) -> Option<Edge<'k>> {
        let (source, target) =
            (edge.source.into_sort(has_names)?, edge.target.into_sort(has_names)?);
        let is_in_order = self.is_directed() || source <= target;
        let (source, target) = if is_in_order { (source, target) } else { (target, source) };
        Some(Edge { source, target, ..edge })
    }

    pub(crate) fn has_node_after(&self, buffer: Option<&Buffer>, node: &NodeKey<'_>) -> bool {
        node.clone()
            .into_sort(self.has_names())
            .is_some_and(|node| self.find_node(buffer, &node_key(&node), &node))
    }

    /// The weight of an edge, if it is there after the changes of `buffer`.
    pub(crate) fn edge_after(
        &self,
        buffer: Option<&Buffer>,
        edge: &Edge<'_>,
    ) -> Option<Option<Weight>> {
        let edge = self.canonical(edge.clone(), self.has_names())?;
        (edge.label.is_some() == self.has_labels())
            .then(|| self.find_edge(buffer, &edge_key(&edge), &edge))?
    }

    pub(crate) fn is_changed_by(&self, &Change { key, value, .. }: &Change<'_, '_>) -> bool {
        match Subject::of(key, None) {
            Some(Subject::Node(node)) => self.find_node(None, key, &node) != value.is_some(),
            Some(Subject::Edge(edge)) => {
                self.find_edge(None, key, &edge).map(weight_value).as_deref() != value
            }
            None => true,
        }
    }
}

/// The arc that `edge` would be, if the base has its ends and its label.
pub(super) fn dense_arc(base: &GraphParts, edge: &Edge<'_>) -> Option<DenseArc> {
    let label = edge.label.as_ref().map_or(Some(0), |label| base.labels.as_ref()?.id(label))?;
    let (source, target) =
        (base.nodes.node(&edge.source)?.index(), base.nodes.node(&edge.target)?.index());
    Some(DenseArc { source, label, target })
}

/// An arc in the user's terms, without its weight.
pub(super) fn edge_of(graph: &Graph, arc: DenseArc) -> Result<Edge<'static>> {
    let key = |node| graph.key(NodeId::new(node)).ok_or_else(|| dangling(graph));
    let label = || graph.label_name(LabelId::new(arc.label)).ok_or_else(|| dangling(graph));
    let label = graph.has_labels().then(label).transpose()?.map(Cow::Owned);
    Ok(Edge { label, ..Edge::new(key(arc.source)?, key(arc.target)?) })
}

pub(super) fn dangling(graph: &Graph) -> Error {
    graph.parts.origin.damaged(None, "an edge has a node or a label that is not there")
}
