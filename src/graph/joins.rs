//! What a join needs of the lists: edges by their ends, their label and their place, without their ids.

use super::arcs::DenseArc;
use super::{Adjacency, EdgeId, LabelId, NodeId};

impl<'a> Adjacency<'a> {
    /// A node's neighbours, each with its edge's label.
    #[inline]
    pub(crate) fn labeled_neighbors(
        self,
        node: NodeId,
    ) -> impl Iterator<Item = (LabelId, NodeId)> + use<'a> {
        let mut neighbors = self.neighbors(node);
        (0..neighbors.len()).map(move |_| {
            let arc = match &mut neighbors.expanded {
                None => self
                    .arcs
                    .next_of(&mut neighbors.targets)
                    .map(|arc| (arc.label, NodeId::new(arc.target))),
                Some(cursor) => {
                    cursor.next().map(|edge| (edge.arc.label, cursor.lists.own(edge.arc.target)))
                }
            };
            arc.map(|(label, neighbor)| (LabelId::new(label), neighbor)).unwrap_or_default()
        })
    }

    /// Visits each label that joins two nodes, with the number of its edges.
    #[inline]
    pub(crate) fn count_between(
        self,
        node: NodeId,
        neighbor: NodeId,
        mut visit: impl FnMut(LabelId, u64),
    ) {
        if self.label.is_some() || !self.graph.has_labels() {
            if self.has_edge(node, neighbor) {
                let label = self.label.unwrap_or_default();
                let arc = DenseArc {
                    source: node.index(),
                    label: label.index(),
                    target: neighbor.index(),
                };
                visit(
                    label,
                    if self.expanded().is_some() { self.ids_of(arc).count() as u64 } else { 1 },
                );
            }
            return;
        }
        for arc in self.arcs_between(node, neighbor) {
            let count = if self.expanded().is_some() { self.ids_of(arc).count() as u64 } else { 1 };
            (count > 0).then(|| visit(LabelId::new(arc.label), count));
        }
    }

    /// The id of one of the outgoing edges that join two nodes by its label.
    pub(crate) fn nth_between(self, node: NodeId, neighbor: NodeId, place: u64) -> Option<EdgeId> {
        let arc = DenseArc {
            source: node.index(),
            label: self.label.unwrap_or_default().index(),
            target: neighbor.index(),
        };
        match self.graph.filter {
            None => Some(EdgeId::new(self.graph.edge_ids(arc, None)?.start + place)),
            Some(_) => self.ids_of(arc).nth(place as usize),
        }
    }
}
