//! Writes a graph's sections from its sorted edges.

use super::numbering::Numbering;
use super::pending::{ParseId, ResolvedEdges};
use super::rows::{PlacedRows, sort_key};
use super::sorted::{ArcSorter, ArcWidths};
use crate::bits::BitVectorBuilder;
use crate::column::WeightKind;
use crate::error::Result;
use crate::graph::arcs::{ArcsWriter, DenseArc};
use crate::graph::runs::RunsWriter;
use crate::graph::stored::{ARC_RUNS, EDGE_RUNS, GraphHead};
use crate::graph::tables::Tables;
use crate::graph::weights::Weights;
use crate::graph::{NodeKey, Repeats};
use crate::map::Map;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View};
use crate::spill::{Spool, Tape};

/// What is left to write once the nodes, the labels and the arcs are.
pub(super) struct UnwrittenParts {
    pub head: GraphHead,
    pub weights: Option<(WeightKind, Tape<u64>)>,
    /// The weights of the downward arcs, if they are stored and the builder has them at hand.
    downward: Option<Tape<u64>>,
    upward: BitVectorBuilder,
    pub edge_count: u64,
    /// The first node of each table, and then the count of all.
    pub table_starts: Vec<u64>,
    pub report: Report,
}

/// How the edges are to be written.
#[derive(Clone, Copy)]
pub(super) struct EdgeRules {
    pub head: GraphHead,
    pub repeats: Repeats,
    pub weights: Option<WeightKind>,
    pub parse_id: Option<ParseId>,
}

pub(super) fn write_shape(
    ResolvedEdges { arcs, keys, labels, declared, rows, edge_rows }: ResolvedEdges,
    EdgeRules { mut head, repeats, weights: kind, parse_id }: EdgeRules,
    tables: &Tables,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<(UnwrittenParts, PlacedRows)> {
    let nodes = match &keys {
        Some((sections, nodes)) => {
            out.copy(sections).map(|()| Numbering::Range { first: 0, len: nodes.len() })?
        }
        None => Numbering::write_ids(&arcs, declared, options, out)?,
    };
    labels.iter().try_for_each(|labels| out.nested("labels", |out| out.copy(labels)))?;
    let label_count = labels.as_ref().map(Map::open).transpose()?.map(|labels| labels.len());
    let mut outgoing = ArcsWriter::new(nodes.len(), label_count, options)?;
    let mut reversed = head
        .reverse
        .then(|| ArcSorter::dense(ArcWidths::of(nodes.len(), label_count), false, options));
    let (mut weights, mut upward) =
        (Spool::new(options), BitVectorBuilder::new().with_options(options.clone()));
    let mut downward = (kind.is_some() && Weights::has_downward(head.directed, options))
        .then(|| Spool::new(options));
    let has_ids = head.weights
        || tables.needs_edge_ids()
        || rows.fields.iter().any(|field| field.table.is_none());
    let [mut edge_runs, mut arc_runs] = [(); 2].map(|()| RunsWriter::new(options));
    let (mut source, mut edge_count) = (None, 0);
    let (mut row_reader, mut row_ids) =
        (edge_rows.as_ref().map(|rows| rows.reader()), Spool::new(options));
    let (mut own_key, mut next_key) = (Vec::new(), Vec::new());
    let report = arcs.for_each_kept(
        head.directed,
        repeats,
        kind,
        #[inline(always)]
        |given, edge| {
            let (_, dense_source) = match source {
                Some(known @ (id, _)) if id == given.source => known,
                _ => *source.insert((given.source, nodes.dense(given.source))),
            };
            let arc = DenseArc { source: dense_source, target: nodes.dense(given.target), ..given };
            let is_edge = head.directed || arc.source <= arc.target;
            if has_ids && !head.directed {
                arc_runs.add(edge.is_parallel)?;
                if !edge.is_parallel {
                    upward.push(is_edge)?;
                }
            }
            if let (Some(downward), false) = (&mut downward, is_edge) {
                downward.push(edge.weight);
            }
            if has_ids && is_edge {
                edge_runs.add(edge.is_parallel)?;
                weights.extend(kind.map(|_| edge.weight).as_slice());
                if let Some(rows) = &mut row_reader {
                    sort_key(given, edge.number, &mut own_key);
                    // The rows before this edge's belong to repeats that were folded away.
                    while next_key <= own_key {
                        row_ids.extend(
                            (!next_key.is_empty())
                                .then_some(if next_key == own_key { edge_count } else { u64::MAX })
                                .as_slice(),
                        );
                        rows.next()?
                            .map_or(&[u8::MAX][..], |(key, _)| key)
                            .clone_into(&mut next_key);
                    }
                }
            }
            edge_count += u64::from(is_edge);
            head.edge_count += u64::from(is_edge && !edge.is_parallel);
            if let Some(reversed) = &mut reversed {
                reversed.push(arc.reversed(), 0)?;
            }
            if edge.is_parallel { Ok(()) } else { outgoing.push(arc) }
        },
    )?;
    drop((arcs, row_reader));
    out.nested("out", |out| outgoing.write(out))?;
    if let Some(reversed) = reversed {
        arc_runs = out.nested("in", |out| {
            write_arcs(reversed, nodes.len(), label_count, options, || Ok(()), out)
        })?;
    }
    edge_runs.write(EDGE_RUNS, out)?;
    arc_runs.write(ARC_RUNS, out)?;
    let dense = |key: &[u8]| match &keys {
        Some((_, stored)) => stored.node(&key.into()).map(|node| node.index()),
        None => parse_id
            .map_or_else(|| NodeKey::from(key).to_int(), |parse| parse(key))
            .map(|id| nodes.dense(id)),
    };
    let rows = rows.place(dense, edge_rows.zip(Some(row_ids.finish()?)), options)?;
    let start = |name: &String| keys.as_ref().map_or(0, |(_, stored)| stored.run(name).0);
    let table_starts =
        tables.nodes.iter().map(|table| start(&table.name)).chain([nodes.len()]).collect();
    let weights = kind.zip(Some(weights.finish()?));
    let downward = downward.map(Spool::finish).transpose()?;
    Ok((UnwrittenParts { head, weights, downward, upward, edge_count, table_starts, report }, rows))
}

impl UnwrittenParts {
    /// Writes all but the columns.
    pub fn write(
        self,
        tables: &Tables,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let head = GraphHead { weights: self.weights.is_some(), ..self.head };
        self.weights.map_or(Ok(()), |(kind, bits)| {
            Weights::write(kind, (bits, self.downward), options, out)
        })?;
        if !head.directed && (head.weights || tables.needs_edge_ids()) {
            out.nested("upward", |out| self.upward.encode(out).map(drop))?;
        }
        head.write(tables, out)
    }
}

/// Writes each arc once, and gives the runs of its repeats. It calls `count` for each of those.
pub(super) fn write_arcs(
    arcs: ArcSorter,
    node_count: u64,
    label_count: Option<u64>,
    options: &BuildOptions,
    mut count: impl FnMut() -> Result<()>,
    out: &mut SectionWriter<'_>,
) -> Result<RunsWriter> {
    let (mut writer, mut runs) =
        (ArcsWriter::new(node_count, label_count, options)?, RunsWriter::new(options));
    arcs.finish()?.for_each_kept(true, Repeats::Keep, None, |arc, edge| {
        count().and_then(|()| runs.add(edge.is_parallel))?;
        if edge.is_parallel { Ok(()) } else { writer.push(arc) }
    })?;
    writer.write(out).map(|()| runs)
}
