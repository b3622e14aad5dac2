//! A task that reads a range of a graph's base, or its changes.

use std::ops::ControlFlow;

use super::partial::PartialCopy;
use super::plan::GraphPlan;
use super::task::Task;
use crate::column::WeightKind;
use crate::error::{Error, Result};
use crate::graph::{
    ArcShard, Edge, EdgeRange, Graph, LabelId, NodeId, NodeKey, ShardEdge, Subject, changes_schema,
};
use crate::kind::Kind;
use crate::layer::{Changes, Merged};
use crate::remote::digest::Digest;
use crate::remote::ledger::Ledger;
use crate::remote::lock::lock;
use crate::remote::manifest::{Manifest, PublishedBase, json};
use crate::remote::object::Object;
use crate::remote::shards::Shards;
use crate::store::{IfExists, Snapshot, Store};

/// A base that is not in shards is read in ranges of about so many arcs, unless those are too many.
const ARCS_IN_A_RANGE: u64 = 1 << 20;
const MOST_RANGES: u64 = 1000;

/// A break ends the reading with [`Error::Cancelled`].
type EdgeVisitor<'a> = &'a mut dyn FnMut(&Edge<'_>) -> ControlFlow<()>;

/// What a reader must know before it starts tasks.
#[derive(Clone, Copy, Debug)]
pub struct Outline {
    pub names: bool,
    pub labels: bool,
    pub weights: bool,
    pub floats: bool,
    pub ranges: usize,
}

impl Task {
    /// `None` for a graph that is read from its [`copy`](Self::copy), since it has more than its ranges tell.
    pub fn outline(&self) -> Result<Option<Outline>> {
        let (names, labels, weights, ranges) = match &self.plan.published.base {
            PublishedBase::Shards(shards) => {
                (shards.names, shards.labels.is_some(), shards.weights, shards.outgoing.len())
            }
            PublishedBase::Whole(object) if self.plan.published.attached.is_empty() => {
                let graph: Graph =
                    PartialCopy::open(self, *object, EdgeRange::shared_bytes)?.1.open()?;
                if !graph.is_plain() {
                    return Ok(None);
                }
                let structure = graph.structure();
                (structure.names, structure.labels, structure.weights, range_count(&graph) as usize)
            }
            _ => return Ok(None),
        };
        let outline = Outline {
            names,
            labels,
            weights: weights.is_some(),
            floats: weights == Some(WeightKind::Float),
            ranges,
        };
        Ok((!self.layers()?.iter().any(|layer| changes_schema(Kind::Graph as u32, layer)))
            .then_some(outline))
    }

    /// The graph in a store that the tasks share which have the same temporary folder.
    pub fn copy(&self) -> Result<Snapshot> {
        let GraphPlan { url, name, published, .. } = &self.plan;
        let id = Digest::of([url.as_bytes(), name.as_bytes(), &json(published)]);
        let path = self.options.temp_dir.join(format!("tersedb-{id}"));
        let _lock = lock(&path.with_extension("lock"), &self.options.cancel)?;
        let store = Store::open(&path)
            .or_else(|_| Store::create(&path))?
            .auto_merge(false)
            .with_build_options(self.options.clone());
        let (_ledger, mut manifest) =
            (Ledger::lock(&store, &self.options.cancel)?, Manifest::new(id));
        manifest.datasets.insert(name.clone(), published.clone());
        self.remote.pull_from(manifest, &store, &[], IfExists::Refuse)?;
        store.snapshot()
    }

    fn layers(&self) -> Result<Vec<Changes>> {
        let changes = |&layer: &Object| Ok(self.fetch(layer)?.as_layer().ok_or_else(malformed)??.0);
        self.plan.published.layers.iter().map(changes).collect()
    }

    /// Visits the edges of one range of the base. With `dense_targets`, those stay dense ids.
    pub fn read_range(
        &self,
        index: usize,
        dense_targets: bool,
        visit: EdgeVisitor<'_>,
    ) -> Result<()> {
        match &self.plan.published.base {
            PublishedBase::Shards(shards) => self.read_shard(shards, index, dense_targets, visit),
            PublishedBase::Whole(object) => self.read_portion(*object, index, visit),
            PublishedBase::Pieces(_) => Err(Error::invalid("a graph in pieces has no ranges")),
        }
    }

    /// Visits the edges that the layers put or, if not `puts`, all that they change, without weights.
    pub fn read_changes(&self, puts: bool, visit: EdgeVisitor<'_>) -> Result<()> {
        let layers = self.layers()?;
        let mut changes = Merged::new(&layers);
        while let Some(change) = changes.next() {
            let subject = Subject::of(change.key, change.value.filter(|_| puts));
            if let Subject::Edge(edge) = subject.ok_or_else(malformed)?
                && (change.value.is_some() || !puts)
            {
                go_on(visit(&edge))?;
            }
        }
        Ok(())
    }

    fn read_shard(
        &self,
        shards: &Shards,
        index: usize,
        dense_targets: bool,
        visit: EdgeVisitor<'_>,
    ) -> Result<()> {
        let Some(&object) = shards.outgoing.get(index) else { return Ok(()) };
        let shard = ArcShard::open(&self.fetch(object)?.base_sections()?, shards.frame(false))?;
        let label = |label: LabelId| {
            let name = self.labels.key(label.index(), |shard| self.fetch_keys(shard))?;
            Ok(Some(name.to_bytes().into_owned()))
        };
        shard.for_each_edge(with_keys(|node| self.key(node), label, dense_targets, visit))
    }

    fn read_portion(&self, object: Object, index: usize, visit: EdgeVisitor<'_>) -> Result<()> {
        let (mut copy, dataset) = PartialCopy::open(self, object, EdgeRange::shared_bytes)?;
        let graph: Graph = dataset.open()?;
        let portion = EdgeRange::new(&graph, index as u64, range_count(&graph));
        copy.fill(&dataset, |section| portion.own_bytes(section))?;
        let key = |node| graph.key(node).ok_or_else(|| Error::invalid("an edge leaves the graph"));
        portion.edges().try_for_each(with_keys(
            key,
            |label| Ok(graph.label_name(label)),
            false,
            visit,
        ))
    }
}

/// Hands edges on in the user's keys. It looks up a source and a label once for each list.
fn with_keys(
    key: impl Fn(NodeId) -> Result<NodeKey<'static>>,
    label_name: impl Fn(LabelId) -> Result<Option<Vec<u8>>>,
    dense_targets: bool,
    visit: EdgeVisitor<'_>,
) -> impl FnMut(ShardEdge) -> Result<()> {
    let (mut edge, mut list) = (Edge::new(0, 0), None);
    move |ShardEdge { source, target, label, weight }| {
        if list.replace((source, label)) != Some((source, label)) {
            edge.source = key(source)?;
            edge.label = label.map_or(Ok(None), &label_name)?.map(Into::into);
        }
        edge.target = if dense_targets { NodeKey::Int(target.index()) } else { key(target)? };
        edge.weight = weight;
        go_on(visit(&edge))
    }
}

fn malformed() -> Error {
    Error::invalid("a layer of the graph is malformed")
}

fn range_count(graph: &Graph) -> u64 {
    graph.arc_count().div_ceil(ARCS_IN_A_RANGE).min(MOST_RANGES)
}

fn go_on(flow: ControlFlow<()>) -> Result<()> {
    if flow.is_break() { Err(Error::Cancelled) } else { Ok(()) }
}
