//! A graph that was built in shards, as a manifest lists it.

use serde::{Deserialize, Serialize};

use super::digest::Digest;
use super::object::Object;
use crate::column::WeightKind;
use crate::error::{Error, Result};
use crate::graph::{ArcShard, Graph, GraphBuilder, ShardFrame, ShardJoin};
use crate::options::BuildOptions;
use crate::segment::Dataset;

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Shards {
    pub directed: bool,
    pub names: bool,
    pub weights: Option<WeightKind>,
    pub layout: String,
    pub nodes: Vec<KeyShard>,
    pub labels: Option<Vec<KeyShard>>,
    pub outgoing: Vec<Object>,
    pub incoming: Option<Vec<Object>>,
}

/// A run of the nodes or of the labels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct KeyShard {
    pub object: Object,
    pub keys: u64,
}

impl KeyShard {
    pub fn open(self, dataset: &Dataset) -> Result<Graph> {
        let graph: Graph = dataset.open()?;
        let is_listed = graph.node_count() == self.keys && self.keys > 0;
        dataset.base_sections()?.ensure(is_listed, "it has other keys than the manifest counts")?;
        Ok(graph)
    }
}

impl Shards {
    pub fn objects(&self) -> impl Iterator<Item = Object> {
        let keys = self.nodes.iter().chain(self.labels.iter().flatten()).map(|shard| &shard.object);
        keys.chain(&self.outgoing).chain(self.incoming.iter().flatten()).copied()
    }

    pub fn digest(&self) -> Digest {
        let Self { directed, names, labels, incoming, .. } = self;
        let weights = self.weights.map_or(0, |kind| 1 + kind as u8);
        let flags = [*directed, *names, labels.is_some(), incoming.is_some()].map(u8::from);
        let objects = self.objects().map(|object| object.file.digest.0.to_be_bytes());
        let objects: Vec<_> = objects.collect();
        Digest::of([&flags[..], &[weights], self.layout.as_bytes(), objects.as_flattened()])
    }

    /// That of the outgoing arcs, or of the incoming ones.
    pub fn frame(&self, incoming: bool) -> ShardFrame {
        let count = |shards: &Vec<KeyShard>| {
            shards.iter().fold(0, |count: u64, shard| count.saturating_add(shard.keys))
        };
        ShardFrame {
            node_count: count(&self.nodes),
            label_count: self.labels.as_ref().map(count),
            directed: self.directed,
            weights: self.weights.filter(|_| !incoming),
        }
    }

    pub fn join<'a>(
        &self,
        dataset: impl Fn(Object) -> &'a Dataset,
        options: BuildOptions,
    ) -> Result<ShardJoin> {
        let keys = |shards: &Vec<KeyShard>| -> Result<_> {
            shards.iter().map(|shard| shard.open(dataset(shard.object))).collect()
        };
        let arcs = |shards: &Vec<Object>, incoming| -> Result<_> {
            let frame = self.frame(incoming);
            shards
                .iter()
                .map(|&one| ArcShard::open(&dataset(one).base_sections()?, frame))
                .collect()
        };
        if self.incoming.is_some() && !self.directed {
            return Err(Error::invalid("an undirected graph has incoming arcs"));
        }
        Ok(ShardJoin {
            frame: self.frame(false),
            has_names: self.names,
            nodes: keys(&self.nodes)?,
            labels: self.labels.as_ref().map(keys).transpose()?,
            outgoing: arcs(&self.outgoing, false)?,
            incoming: self.incoming.as_ref().map(|shards| arcs(shards, true)).transpose()?,
            options: options.layout(self.layout.parse()?),
        })
    }
}

/// One with properties, node types or parallel edges. Each piece is a graph by itself, and the whole has all that they have.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct GraphPieces {
    pub directed: bool,
    pub reverse: bool,
    pub layout: String,
    pub graphs: Vec<Object>,
}

impl GraphPieces {
    pub fn digest(&self) -> Digest {
        let graphs =
            Vec::from_iter(self.graphs.iter().map(|object| object.file.digest.0.to_be_bytes()));
        Digest::of([
            b"pieces",
            &[self.directed, self.reverse].map(u8::from)[..],
            self.layout.as_bytes(),
            graphs.as_flattened(),
        ])
    }

    pub fn join<'a>(
        &self,
        dataset: impl Fn(Object) -> &'a Dataset,
        options: BuildOptions,
    ) -> Result<GraphBuilder> {
        let builder =
            if self.directed { GraphBuilder::directed() } else { GraphBuilder::undirected() };
        let mut builder = if self.reverse { builder.with_reverse() } else { builder }
            .with_options(options.layout(self.layout.parse()?));
        self.graphs.iter().try_for_each(|&piece| builder.add_graph(&dataset(piece).open()?))?;
        Ok(builder)
    }
}
