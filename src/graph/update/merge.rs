//! Writes the bytes of a new build of a base with its changes. Nothing is sorted: an overlay gives the
//! nodes and both directions' arcs in order.

use crate::bits::BitVectorBuilder;
use crate::dict::SetEncoder;
use crate::error::{Error, Result};
use crate::graph::arcs::{Arcs, ArcsWriter, DenseArc};
use crate::graph::build::Numbering;
use crate::graph::nodes::Nodes;
use crate::graph::overlay::{GraphOverlay, GraphState, KeyShift};
use crate::graph::parts::GraphParts;
use crate::graph::stored::GraphHead;
use crate::graph::weights::Weights;
use crate::graph::{NodeKey, Weight};
use crate::map::{Map, MapWriter};
use crate::options::BuildOptions;
use crate::section::{Encode, SectionWriter, Sections, draft};

/// The most memory that an overlay takes for a change while it is made.
pub(super) const BYTES_FOR_A_CHANGE: u64 = 384;

/// `overlay` lies right on the base.
pub(super) fn merge(
    parts: &GraphParts,
    overlay: &GraphOverlay,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let merge = GraphMerge { state: GraphState { parts, overlay: Some(overlay) }, options };
    let (state, directed) = (merge.state, parts.directed);
    merge.write_nodes(&overlay.nodes, out)?;
    if let Some(labels) = &parts.labels {
        out.nested("labels", |out| out.copy(&merge.names(labels, &overlay.labels)?))?;
    }
    let (mut edge_count, mut upward) = (0, BitVectorBuilder::new().with_options(options.clone()));
    let count = |arc: DenseArc| {
        edge_count += u64::from(directed || arc.source <= arc.target);
        if parts.stored_upward.is_some() { upward.push(arc.source <= arc.target) } else { Ok(()) }
    };
    out.nested("out", |out| merge.write_arcs(state.arcs(), count, out))?;
    if let Some(incoming) = state.incoming() {
        out.nested("in", |out| merge.write_arcs(incoming, |_| Ok(()), out))?;
    }
    if edge_count != state.edge_count() {
        return Err(merge.damaged());
    }
    if let Some(weights) = &parts.weights {
        Weights::write_each(weights.kind, options, out, |push| {
            for edge in options.cancel.until_set(0..edge_count) {
                push(match state.weight(edge).ok_or_else(|| merge.damaged())? {
                    Weight::Int(weight) => weight.cast_unsigned(),
                    Weight::Float(weight) => weight.to_bits(),
                });
            }
            options.cancel.check()
        })?;
    }
    if parts.stored_upward.is_some() {
        out.nested("upward", |out| upward.encode(out).map(drop))?;
    }
    let (labels, weights, reverse) =
        (parts.labels.is_some(), parts.weights.is_some(), parts.incoming.is_some());
    GraphHead { edge_count, directed, labels, weights, reverse, layout: options.layout }.write(out)
}

struct GraphMerge<'a> {
    state: GraphState<'a>,
    options: &'a BuildOptions,
}

impl GraphMerge<'_> {
    /// The encoders trust their input, and only forged checksums let this through.
    fn damaged(&self) -> Error {
        self.state
            .parts
            .origin
            .damaged(None, "its nodes, labels or edges are out of order or out of range")
    }

    fn write_nodes(&self, changed: &KeyShift, out: &mut SectionWriter<'_>) -> Result<()> {
        let (len, id) = (changed.shift.len(), |node| self.state.key(node)?.to_int());
        let mut stored: Box<dyn Iterator<Item = u64>> = match &self.state.parts.nodes {
            Nodes::Names(names) => {
                return Numbering::write_names(&self.names(names, changed)?, out).map(drop);
            }
            _ if len == 0 => return Numbering::write_range(0, 0, out).map(drop),
            Nodes::Range { first, len } => Box::new((0..*len).map(move |node| first + node)),
            Nodes::Ids(ids) => Box::new(ids.iter()),
        };
        let (first, last) = id(0)
            .zip(id(len - 1))
            .filter(|(first, last)| first <= last)
            .ok_or_else(|| self.damaged())?;
        let feed = |set: &mut SetEncoder| {
            let mut before = None;
            self.for_each_key(
                changed,
                || stored.next().map(NodeKey::Int),
                |key| {
                    let id = key.to_int().filter(|&id| before.replace(id) < Some(id) && id <= last);
                    id.map(|id| set.push(id)).ok_or_else(|| self.damaged())
                },
            )
        };
        Numbering::write_set(first..=last, len, self.options, out, feed).map(drop)
    }

    fn names(&self, stored: &Map, changed: &KeyShift) -> Result<Sections> {
        let (mut stored, mut names) = (stored.iter(), MapWriter::new(self.options, false));
        self.for_each_key(
            changed,
            || stored.next().map(|(name, _)| name.into()),
            |name| {
                name.with_bytes(|name| names.try_push(name, &[]))?
                    .then_some(())
                    .ok_or_else(|| self.damaged())
            },
        )?;
        draft(self.options, |out| names.finish(out))
    }

    /// Visits the keys of the whole in order, given those of the base.
    fn for_each_key(
        &self,
        changed: &KeyShift,
        mut stored: impl FnMut() -> Option<NodeKey<'static>>,
        mut visit: impl FnMut(&NodeKey<'_>) -> Result<()>,
    ) -> Result<()> {
        for place in self.options.cancel.until_set(0..) {
            let gap = changed.shift.gap(place);
            changed.added[gap.added].iter().try_for_each(&mut visit)?;
            match stored() {
                Some(key) if !gap.is_removed => visit(&key)?,
                Some(_) => {}
                None => break,
            }
        }
        self.options.cancel.check()
    }

    fn write_arcs(
        &self,
        arcs: Arcs<'_>,
        mut visit: impl FnMut(DenseArc) -> Result<()>,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let (nodes, labels) = (arcs.node_count(), self.state.label_count());
        let mut writer =
            ArcsWriter::new(nodes, self.state.parts.labels.as_ref().map(|_| labels), self.options)?;
        let mut before = None;
        for arc in self.options.cancel.until_set(arcs.iter()) {
            if before.replace(arc) >= Some(arc)
                || arc.source.max(arc.target) >= nodes
                || arc.label >= labels
            {
                return Err(self.damaged());
            }
            visit(arc).and_then(|()| writer.push(arc))?;
        }
        self.options.cancel.check().and_then(|()| writer.write(out))
    }
}
