//! What one task has at hand, whether it writes or reads.

use std::fs::File;

use super::plan::GraphPlan;
use super::table::KeyTable;
use crate::error::{IoContext, Result};
use crate::graph::{Graph, NodeId, NodeKey};
use crate::options::BuildOptions;
use crate::remote::handle::Remote;
use crate::remote::object::Object;
use crate::remote::shards::KeyShard;
use crate::segment::Dataset;

/// It maps what it fetches from files without a name, so only its sort counts against its budget.
pub struct Task {
    pub(super) plan: GraphPlan,
    pub(super) remote: Remote,
    pub(super) options: BuildOptions,
    pub(super) nodes: KeyTable,
    pub(super) labels: KeyTable,
}

impl Task {
    pub fn new(plan: GraphPlan, options: BuildOptions) -> Result<Self> {
        let [node_keys, label_keys] = &plan.first_keys;
        let (nodes, labels) = plan.shards().map_or_else(Default::default, |shards| {
            let labels = shards.labels.as_deref().unwrap_or_default();
            (
                KeyTable::new(&shards.nodes, node_keys, shards.names),
                KeyTable::new(labels, label_keys, true),
            )
        });
        let mut remote = Remote::new(&plan.url)?;
        remote.bucket.cancel = options.cancel.clone();
        Ok(Self { remote, plan, options, nodes, labels })
    }

    #[inline]
    pub fn node(&self, key: &NodeKey<'_>) -> Result<NodeId> {
        self.nodes.id(key, |shard| self.fetch_keys(shard)).map(NodeId::new)
    }

    #[inline]
    pub fn key(&self, node: NodeId) -> Result<NodeKey<'static>> {
        self.nodes.key(node.index(), |shard| self.fetch_keys(shard))
    }

    #[cold]
    pub(super) fn fetch_keys(&self, shard: KeyShard) -> Result<Graph> {
        shard.open(&self.fetch(shard.object)?)
    }

    pub(super) fn fetch(&self, object: Object) -> Result<Dataset> {
        let out = (&mut self.scratch_file()?, &*self.options.temp_dir);
        self.remote.bucket.receive(&self.plan.name, object, out, &|_| {})
    }

    pub(super) fn scratch_file(&self) -> Result<File> {
        let folder = &self.options.temp_dir;
        tempfile::tempfile_in(folder).context("create a temporary file in", folder)
    }
}
