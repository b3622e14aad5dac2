//! A graph's sections: its head, and how the parts are opened and checked against each other.

use std::sync::Arc;

use super::arcs::StoredArcs;
use super::nodes::Nodes;
use super::parts::GraphParts;
use super::view::Graph;
use super::weights::Weights;
use crate::bits::BitVector;
use crate::error::Result;
use crate::kind::Kind;
use crate::layer::{History, Layered};
use crate::map::Map;
use crate::options::{CancelFlag, Layout};
use crate::section::{Check, Codec, SectionWriter, Sections, View, ensure};

const CODEC: Codec = "graph";

/// The parameters of the first section, which say what the others are.
#[derive(Clone, Copy, Default)]
pub(super) struct GraphHead {
    pub edge_count: u64,
    pub directed: bool,
    pub labels: bool,
    pub weights: bool,
    pub reverse: bool,
    pub layout: Layout,
}

impl GraphHead {
    pub fn write(self, out: &mut SectionWriter<'_>) -> Result<()> {
        let layout = self.layout.code();
        let [directed, labels, weights, reverse] =
            [self.directed, self.labels, self.weights, self.reverse].map(u64::from);
        out.bytes(
            "graph",
            CODEC,
            &[self.edge_count, directed, labels, weights, reverse, layout],
            &[],
        )
    }

    fn open(sections: &Sections) -> Result<Self> {
        let section = sections.get("graph", &[CODEC])?;
        let [edge_count, flags @ .., layout] = section.params;
        section.ensure(flags.iter().all(|&flag| flag <= 1), "a flag is neither 0 nor 1")?;
        let [directed, labels, weights, reverse] = flags.map(|flag| flag == 1);
        let layout = Layout::from_code(layout);
        Ok(Self { edge_count, directed, labels, weights, reverse, layout })
    }
}

impl View for Graph {
    const KIND: Kind = Kind::Graph;

    fn open(sections: &Sections) -> Result<Self> {
        let head @ GraphHead { edge_count, directed, layout, .. } = GraphHead::open(sections)?;
        let nodes = Nodes::open(sections)?;
        let labels = head.labels.then(|| Map::open(&sections.nested("labels"))).transpose()?;
        let arcs = |name| {
            StoredArcs::open(&sections.nested(name), nodes.len(), labels.as_ref().map(Map::len))
        };
        let (out, incoming) = (arcs("out")?, head.reverse.then(|| arcs("in")).transpose()?);
        sections.ensure(edge_count <= out.len(), "it has fewer arcs than edges")?;
        let weights = head.weights.then(|| Weights::open(sections, edge_count)).transpose()?;
        let has_upward = head.weights && !directed;
        let stored_upward =
            has_upward.then(|| BitVector::open(&sections.nested("upward"))).transpose()?;
        let stored = GraphParts {
            out,
            incoming,
            nodes,
            labels,
            weights,
            stored_upward,
            facts: <_>::default(),
            edge_count,
            directed,
            layout,
            origin: sections.origin().clone(),
        };
        Ok(Self { parts: stored.into(), layered: Layered::default() })
    }

    fn with_history(mut self, history: History) -> Self {
        Arc::get_mut(&mut self.parts).expect("it was just opened").facts = history.base.facts();
        Self { layered: Layered::new(history), ..self }
    }

    fn verify(&self, cancel: &CancelFlag) -> Check {
        let GraphParts { out, incoming, nodes, labels, stored_upward, directed, .. } = &*self.parts;
        nodes.verify(cancel)?;
        labels.iter().try_for_each(|labels| labels.verify(cancel))?;
        out.verify(cancel)?;
        incoming.iter().try_for_each(|arcs| arcs.verify(cancel))?;
        ensure(*directed || incoming.is_none(), "an undirected graph has incoming arcs")?;
        self.without_layers().verify_edges(cancel)?;
        if let Some(upward) = stored_upward {
            upward.verify(cancel)?;
            ensure(
                cancel.until_set(upward.iter()).eq(self.parts.find_upward_arcs()),
                "the ids of the edges are wrong",
            )?;
        }
        // To place the changes may take long, and cannot be stopped.
        ensure(!cancel.is_set(), "cancelled")?;
        let Some(overlay) = self.overlay() else { return Ok(()) };
        ensure(overlay.is_sound, "a change does not fit the graph")?;
        let (arcs, mut last) = (self.arcs(), None);
        let is_found =
            |(arc, number)| last.replace(arc) < Some(arc) && arcs.number(arc) == Some(number);
        ensure(
            cancel.until_set(arcs.iter()).zip(0..).all(is_found),
            "an edge has a node that was removed",
        )?;
        self.verify_edges(cancel)
    }
}

impl Graph {
    fn verify_edges(&self, cancel: &CancelFlag) -> Check {
        ensure(
            cancel.until_set(self.edge_arcs()).count() as u64 == self.edge_count(),
            "the count of edges is wrong",
        )?;
        let Some(back) = self.incoming().map(|incoming| incoming.arcs) else { return Ok(()) };
        let mirrored = back.len() == self.arc_count()
            && cancel
                .until_set(self.arcs().iter())
                .all(|arc| back.number(arc.reversed()).is_some());
        ensure(mirrored, "an arc has no reverse")
    }
}
