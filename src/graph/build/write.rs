//! Writes a graph's sections from its sorted edges.

use super::numbering::Numbering;
use super::pending::Resolved;
use super::sorted::ArcSorter;
use crate::bits::BitVectorBuilder;
use crate::error::Result;
use crate::graph::WeightKind;
use crate::graph::arcs::{ArcsWriter, DenseArc};
use crate::graph::stored::GraphHead;
use crate::graph::weights::Weights;
use crate::map::Map;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View};
use crate::spill::Spool;

/// Writes everything, and `head` last, once it has counted the edges.
pub(super) fn write_graph(
    Resolved { arcs, names, labels, declared }: Resolved,
    mut head: GraphHead,
    weight_kind: Option<WeightKind>,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<Report> {
    let nodes = match &names {
        Some(names) => Numbering::write_names(names, out)?,
        None => Numbering::write_ids(&arcs, declared, options, out)?,
    };
    labels.iter().try_for_each(|labels| out.nested("labels", |out| out.copy(labels)))?;
    let label_count = labels.as_ref().map(Map::open).transpose()?.map(|labels| labels.len());

    let mut outgoing = ArcsWriter::new(nodes.len(), label_count, options)?;
    let mut reversed = head.reverse.then(|| ArcSorter::new(!head.labels, options));
    let mut weights = Spool::new(options);
    let mut upward = BitVectorBuilder::new().with_options(options.clone());
    let mut source = None;
    let report = arcs.for_each_distinct(
        head.directed,
        #[inline(always)]
        |arc, weight| {
            let (_, dense_source) = match source {
                Some(known @ (id, _)) if id == arc.source => known,
                _ => *source.insert((arc.source, nodes.dense(arc.source))),
            };
            let arc = DenseArc { source: dense_source, target: nodes.dense(arc.target), ..arc };
            let is_edge = head.directed || arc.source <= arc.target;
            head.edge_count += u64::from(is_edge);
            if head.weights && is_edge {
                weights.push(weight);
            }
            if head.weights && !head.directed {
                upward.push(is_edge)?;
            }
            if let Some(reversed) = &mut reversed {
                reversed.push(arc.reversed(), 0)?;
            }
            outgoing.push(arc)
        },
    )?;
    drop(arcs);
    out.nested("out", |out| outgoing.write(out))?;

    if let Some(reversed) = reversed {
        out.nested("in", |out| write_arcs(reversed, nodes.len(), label_count, options, out))?;
    }
    if let Some(kind) = weight_kind {
        Weights::write(kind, &weights.finish()?, options, out)?;
        if !head.directed {
            out.nested("upward", |out| upward.encode(out).map(drop))?;
        }
    }
    head.write(out)?;
    Ok(report)
}

fn write_arcs(
    arcs: ArcSorter,
    node_count: u64,
    label_count: Option<u64>,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let mut writer = ArcsWriter::new(node_count, label_count, options)?;
    arcs.finish()?.for_each_distinct(true, |arc, _| writer.push(arc))?;
    writer.write(out)
}
