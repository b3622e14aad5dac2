//! Writes the bytes of a new build of a base with its changes. Nothing is sorted: an overlay gives the
//! nodes and both directions' arcs in order.

use std::ops::Range;

use super::merge_columns::write_columns;
use super::rebuild::{builder_like, rebuild};
use crate::bits::BitVectorBuilder;
use crate::column::WeightKind;
use crate::dict::SetEncoder;
use crate::error::{Error, Result};
use crate::graph::arcs::{Arcs, ArcsWriter, DenseArc};
use crate::graph::build::{Numbering, write_table};
use crate::graph::change::Subject;
use crate::graph::nodes::Nodes;
use crate::graph::overlay::{GraphOverlay, GraphState, KeyShift};
use crate::graph::parts::GraphParts;
use crate::graph::placer::{place_up_to, tables_after};
use crate::graph::runs::{EdgeRuns, RunsWriter};
use crate::graph::stored::{ARC_RUNS, EDGE_RUNS, GraphHead};
use crate::graph::tables::{ColumnId, TableId};
use crate::graph::weights::{DownwardWeights, Weights};
use crate::graph::{Graph, NodeKey, Repeats, Structure};
use crate::layer::Run;
use crate::map::{MapShape, MapWriter};
use crate::options::BuildOptions;
use crate::section::{Encode, SectionWriter, Sections, View, draft};
use crate::spill::Spool;

/// The most memory that an overlay takes for a change while it is made.
const BYTES_FOR_A_CHANGE: u64 = 384;

/// Writes `base` with these changes, which may give it a `new` structure.
pub(super) fn merge_all(
    base: &Graph,
    runs: &[Run],
    new: Option<Structure>,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let tables = tables_after(runs, &base.tables);
    let write_shape = |out: &mut SectionWriter<'_>| {
        let overlay = (new.is_none() && fits(runs, options))
            .then(|| place_up_to(ColumnId::WEIGHTS, &base.parts, None, runs));
        if let Some(overlay) = overlay.filter(|overlay| overlay.is_sound) {
            return merge(&base.parts, &overlay, options, out);
        }
        let mut builder =
            builder_like(base, new.unwrap_or(base.structure())).with_options(options.clone());
        builder.set_repeats(
            if tables.repeats == Repeats::Keep { Repeats::Keep } else { Repeats::Last },
            tables.repeats,
        );
        rebuild(base, runs, &mut builder, &options.cancel)?;
        if builder.tables().nodes[1..]
            .iter()
            .any(|own| tables.find_type(own.name.as_bytes()).is_none())
        {
            return Err(base.parts.origin.damaged(None, "a change has a node of an unknown type"));
        }
        builder.encode_under(&tables, out)
    };
    if tables.all_columns().next().is_none() {
        return write_shape(out);
    }
    let shape = draft(options, write_shape)?;
    out.copy(&shape)?;
    write_columns(base, &Graph::open(&shape)?, runs, options, out)
}

/// Whether an overlay of all but the properties fits in memory.
fn fits(runs: &[Run], options: &BuildOptions) -> bool {
    let (most, mut changes, mut count) =
        (options.memory as u64 / BYTES_FOR_A_CHANGE, Run::merged(runs), 0);
    if runs.iter().fold(0, |count: u64, run| count.saturating_add(run.changes.len)) <= most {
        return true;
    }
    while count <= most
        && let Some(change) = changes.next()
        && !matches!(Subject::of_cell(change.key), Some(Subject::Cell(ColumnId(1..), _)))
    {
        count += 1;
    }
    count <= most
}

/// `overlay` lies right on the base.
fn merge(
    parts: &GraphParts,
    overlay: &GraphOverlay,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let merge = GraphMerge { state: GraphState { parts, overlay: Some(overlay) }, options };
    let (state, directed, tables) = (merge.state, parts.directed, &overlay.tables);
    for at in 0..tables.nodes.len() {
        write_table(at, options, out, |out| merge.write_nodes(at, &overlay.nodes, out))?;
    }
    if let Some(labels) = &parts.labels {
        let mut stored = labels.iter().map(|(name, _)| name.into());
        out.nested("labels", |out| {
            out.copy(&merge.names(&overlay.labels, 0..labels.len(), &mut stored, |name| {
                Some(name.clone().into_owned())
            })?)
        })?;
    }
    let has_upward = !directed && (parts.weights.is_some() || tables.needs_edge_ids());
    let (mut pair_count, mut upward) = (0, BitVectorBuilder::new().with_options(options.clone()));
    let count = |arc: DenseArc| {
        pair_count += u64::from(directed || arc.source <= arc.target);
        if has_upward { upward.push(arc.source <= arc.target) } else { Ok(()) }
    };
    out.nested("out", |out| merge.write_arcs(state.arcs(), count, out))?;
    if let Some(incoming) = state.incoming() {
        out.nested("in", |out| merge.write_arcs(incoming, |_| Ok(()), out))?;
    }
    if pair_count != state.pair_count() {
        return Err(merge.damaged());
    }
    merge.write_runs(EDGE_RUNS, state.edge_runs(), pair_count, out)?;
    merge.write_runs(ARC_RUNS, state.arc_runs(), state.arcs().len(), out)?;
    if let Some(weights) = &parts.weights {
        merge.write_weights(weights.kind, out)?;
    }
    if has_upward {
        out.nested("upward", |out| upward.encode(out).map(drop))?;
    }
    let (labels, weights, reverse) =
        (parts.labels.is_some(), parts.weights.is_some(), parts.incoming.is_some());
    GraphHead { edge_count: pair_count, directed, labels, weights, reverse, layout: options.layout }
        .write(tables, out)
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

    /// Those of the table at this place.
    fn write_nodes(
        &self,
        at: usize,
        changed: &KeyShift,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let (Self { state, options }, table) = (self, &self.state.tables().nodes[at]);
        let (rows, (first, nodes)) =
            (state.rows(TableId::Nodes(at)), state.parts.nodes.run(&table.name));
        let stored: &mut dyn Iterator<Item = NodeKey<'static>> = match nodes {
            Some(Nodes::Names(names)) => &mut names.iter().map(|(name, _)| name.into()),
            Some(&Nodes::Range { first, len }) => {
                &mut (0..len).map(move |node| NodeKey::Int(first + node))
            }
            Some(Nodes::Ids(ids)) => &mut ids.iter().map(NodeKey::Int),
            _ => &mut std::iter::empty(),
        };
        let places = first..first + nodes.map_or(0, Nodes::len);
        let own = |key: &NodeKey<'_>| match key {
            NodeKey::Typed(typed) => {
                (typed.node_type == table.name).then(|| typed.id.clone().into_owned())
            }
            untyped => (at == 0).then(|| untyped.clone().into_owned()),
        };
        if if at == 0 { state.parts.nodes.has_names() } else { table.has_names } {
            return Numbering::write_names(&self.names(changed, places, stored, own)?, out)
                .map(drop);
        } else if rows.is_empty() {
            return Numbering::write_range(0, 0, out).map(drop);
        }
        let id = |node| own(&state.key(node)?)?.to_int();
        let (first, last) = id(rows.start)
            .zip(id(rows.end - 1))
            .filter(|(first, last)| first <= last)
            .ok_or_else(|| self.damaged())?;
        let feed = |set: &mut SetEncoder| {
            let mut before = None;
            self.for_each_key(changed, places, stored, own, |key| {
                let id = key.to_int().filter(|&id| before.replace(id) < Some(id) && id <= last);
                id.map(|id| set.push(id)).ok_or_else(|| self.damaged())
            })
        };
        Numbering::write_set(first..=last, rows.end - rows.start, options, out, feed).map(drop)
    }

    fn names(
        &self,
        changed: &KeyShift,
        places: Range<u64>,
        stored: &mut dyn Iterator<Item = NodeKey<'static>>,
        own: impl Fn(&NodeKey<'_>) -> Option<NodeKey<'static>>,
    ) -> Result<Sections> {
        let mut names = MapWriter::new(self.options, MapShape::default());
        self.for_each_key(changed, places, stored, own, |name| {
            name.with_bytes(|name| names.try_push(name, (0, &[])))?
                .then_some(())
                .ok_or_else(|| self.damaged())
        })?;
        draft(self.options, |out| names.finish(out))
    }

    /// Visits keys of the whole in order: the `stored` ones, which have these places in the base, and what `own`
    /// makes of those that are added among them.
    fn for_each_key(
        &self,
        changed: &KeyShift,
        places: Range<u64>,
        stored: &mut dyn Iterator<Item = NodeKey<'static>>,
        own: impl Fn(&NodeKey<'_>) -> Option<NodeKey<'static>>,
        mut visit: impl FnMut(NodeKey<'_>) -> Result<()>,
    ) -> Result<()> {
        for place in self.options.cancel.until_set(places.start..=places.end) {
            let gap = changed.shift.gap(place);
            changed.added[gap.added].iter().filter_map(&own).try_for_each(&mut visit)?;
            stored.next().filter(|_| !gap.is_removed).map_or(Ok(()), &mut visit)?;
        }
        self.options.cancel.check()
    }

    fn write_weights(&self, kind: WeightKind, out: &mut SectionWriter<'_>) -> Result<()> {
        let (Self { state, options }, mut bits) = (self, Spool::new(self.options));
        for edge in options.cancel.until_set(0..state.edge_count()) {
            bits.push(state.weight(edge).ok_or_else(|| self.damaged())?.bits());
        }
        let (bits, mut downward) =
            (bits.finish()?, DownwardWeights::if_stored(state.parts.directed, options));
        if let Some(downward) = &mut downward {
            let mut weights = bits.reader();
            for (arc, pair) in state.arcs().iter().filter(|arc| arc.source <= arc.target).zip(0..) {
                state
                    .edge_runs()
                    .span(pair)
                    .try_for_each(|_| downward.push(arc, weights.next()?.unwrap_or(0)))?;
            }
        }
        options.cancel.check()?;
        let downward = downward.map(|weights| weights.finish(options)).transpose()?;
        Weights::write(kind, (bits, downward), options, out)
    }

    fn write_runs(
        &self,
        name: &str,
        runs: EdgeRuns<'_>,
        len: u64,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let (mut writer, mut start) = (RunsWriter::new(self.options), 0);
        for end in self
            .options
            .cancel
            .until_set(1..=len)
            .take_while(|_| runs.has_any())
            .map(|pair| runs.start(pair))
        {
            writer.push(
                end.checked_sub(std::mem::replace(&mut start, end))
                    .filter(|&len| len > 0)
                    .ok_or_else(|| self.damaged())?,
            )?;
        }
        self.options.cancel.check().and_then(|()| writer.write(name, out))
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
