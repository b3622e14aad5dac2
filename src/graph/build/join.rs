//! Joins shards into the bytes that a build on one machine writes.

use super::numbering::Numbering;
use crate::bits::BitVectorBuilder;
use crate::error::{Error, Result};
use crate::graph::arcs::{ArcsJoiner, ArcsWriter};
use crate::graph::nodes::Nodes;
use crate::graph::shard::{ArcShard, ShardFrame};
use crate::graph::stored::GraphHead;
use crate::graph::tables::Tables;
use crate::graph::weights::{DownwardWeights, Weights};
use crate::graph::{Graph, NodeId};
use crate::kind::Kind;
use crate::map::MapBuilder;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, Sections, draft};
use crate::spill::Spool;

/// Every shard of a graph, in order. A shard of nodes or of labels is a graph without edges.
pub(crate) struct ShardJoin {
    pub frame: ShardFrame,
    pub has_names: bool,
    pub nodes: Vec<Graph>,
    pub labels: Option<Vec<Graph>>,
    pub outgoing: Vec<ArcShard>,
    pub incoming: Option<Vec<ArcShard>>,
    pub options: BuildOptions,
}

impl Encode for ShardJoin {
    const KIND: Kind = Kind::Graph;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        let Self { frame, outgoing, incoming, options, .. } = &self;
        match self.has_names {
            true => Numbering::write_names(&join_names(&self.nodes, options)?, out).map(drop)?,
            false => join_ids(&self.nodes, frame.node_count, options, out)?,
        }
        if let Some(labels) = &self.labels {
            out.nested("labels", |out| out.copy(&join_names(labels, options)?))?;
        }
        out.nested("out", |out| self.join_arcs(outgoing, out))?;
        if let Some(incoming) = incoming {
            out.nested("in", |out| self.join_arcs(incoming, out))?;
        }
        self.join_weights(out)?;
        let head = GraphHead {
            edge_count: outgoing.iter().map(|shard| shard.edge_count).sum(),
            directed: frame.directed,
            labels: self.labels.is_some(),
            weights: frame.weights.is_some(),
            reverse: incoming.is_some(),
            layout: options.layout,
        };
        head.write(&Tables::default(), out).map(|()| Report::default())
    }
}

impl ShardJoin {
    fn join_arcs(&self, shards: &[ArcShard], out: &mut SectionWriter<'_>) -> Result<()> {
        let ShardFrame { node_count, label_count, .. } = self.frame;
        let mut arcs = ArcsJoiner::new(ArcsWriter::new(node_count, label_count, &self.options)?);
        shards.iter().try_for_each(|shard| arcs.append(&shard.arcs))?;
        arcs.write(out)
    }

    fn join_weights(&self, out: &mut SectionWriter<'_>) -> Result<()> {
        let Some(kind) = self.frame.weights else { return Ok(()) };
        let (options, directed) = (&self.options, self.frame.directed);
        let (mut bits, mut downward) =
            (Spool::new(options), DownwardWeights::if_stored(directed, options));
        let mut upward = BitVectorBuilder::new().with_options(options.clone());
        for shard in &self.outgoing {
            options.cancel.check()?;
            let weights = (0..shard.edge_count)
                .map_while(|edge| Some(shard.weights.as_ref()?.get(edge)?.bits()));
            weights.clone().for_each(|weight| bits.push(weight));
            let mut weights = weights;
            if !directed {
                shard.arcs.for_each(|arc| {
                    if let (Some(downward), true) = (&mut downward, arc.source <= arc.target) {
                        downward.push(arc, weights.next().unwrap_or(0))?;
                    }
                    upward.push(arc.source <= arc.target)
                })?;
            }
        }
        let downward = downward.map(|weights| weights.finish(options)).transpose()?;
        Weights::write(kind, (bits.finish()?, downward), options, out)?;
        if directed {
            return Ok(());
        }
        out.nested("upward", |out| upward.encode(out).map(drop))
    }
}

fn disordered() -> Error {
    Error::invalid("the shards of its nodes or labels do not fit together")
}

fn join_names(shards: &[Graph], options: &BuildOptions) -> Result<Sections> {
    let (mut names, mut last) = (MapBuilder::new().with_options(options.clone()), None::<Vec<u8>>);
    for shard in shards {
        let Nodes::Names(own) = &shard.parts.nodes else { return Err(disordered()) };
        let mut own = own.iter();
        while let Some((name, _)) = own.next_ref() {
            if last.as_deref() >= Some(name) {
                return Err(disordered());
            }
            name.clone_into(last.get_or_insert_default());
            names.insert_key(name)?;
        }
    }
    draft(options, |out| names.encode(out))
}

fn join_ids(
    shards: &[Graph],
    len: u64,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let Some((head, tail)) = shards.first().zip(shards.last()) else {
        return Numbering::write_range(0, 0, out).map(drop);
    };
    let id = |shard: &Graph, node| shard.key(NodeId::new(node))?.to_int();
    let ends = id(head, 0).zip(id(tail, tail.node_count().wrapping_sub(1)));
    let (first, last) = ends.filter(|(first, last)| first <= last).ok_or_else(disordered)?;
    Numbering::write_set(first..=last, len, options, out, |set| {
        let mut before = None;
        let mut push = |id| {
            let is_in_order = before.replace(id) < Some(id) && id <= last;
            is_in_order.then(|| set.push(id)).ok_or_else(disordered)?;
            options.cancel.check()
        };
        shards.iter().try_for_each(|shard| match &shard.parts.nodes {
            Nodes::Range { first, len } => (0..*len).try_for_each(|node| push(first + node)),
            Nodes::Ids(ids) => ids.iter().try_for_each(&mut push),
            Nodes::Names(_) | Nodes::Typed(_) => Err(disordered()),
        })
    })
    .map(drop)
}
