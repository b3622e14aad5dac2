//! A task that writes a shard.
//!
//! Its bytes and its name depend on its rows alone, and nothing lists it until the driver publishes.
//! So a task may fail, or run twice.

use super::plan::{Role, WrittenShard};
use super::table::sortable;
use super::task::Task;
use crate::error::{Error, Result};
use crate::graph::{
    ArcShard, Edge, Graph, GraphBuilder, LabelId, NodeId, NodeKey, ShardBuilder, ShardEdge,
};
use crate::kind::Kind;
use crate::remote::digest::Digest;
use crate::remote::manifest::json;
use crate::remote::object::{Object, ObjectName, open_lone};
use crate::remote::shards::Shards;
use crate::section::{Encode, Report, SectionWriter};
use crate::segment::{Dataset, SegmentWriter};

/// What the driver is told of a shard, or `None` if the task had no rows.
type Description = Option<Vec<u8>>;

impl Task {
    /// Writes the nodes or the labels that `feed` gives, in any order.
    pub fn write_keys<E: From<Error>>(
        &self,
        feed: impl FnOnce(&mut dyn FnMut(NodeKey<'_>) -> Result<()>) -> Result<(), E>,
    ) -> Result<Description, E> {
        let mut builder = GraphBuilder::directed().with_options(self.options.clone());
        feed(&mut |key| builder.add_node(key))?;
        let (dataset, _) = self.draft(Kind::Graph as u32, |out| builder.encode(out))?;
        let graph: Graph = dataset.open()?;
        let keys = graph.node_count();
        let end = |node| graph.key(NodeId::new(node)).as_ref().map(sortable);
        let Some((first, last)) = end(0).zip(end(keys.wrapping_sub(1))) else { return Ok(None) };
        let object = self.send(&dataset)?;
        Ok(Some(json(&WrittenShard {
            object,
            keys,
            ends: [first, last],
            repeats: 0,
            conflicts: 0,
        })))
    }

    /// Writes the arcs that `feed` gives, in any order. With `dense_targets`, those are dense ids already.
    pub fn write_arcs<E: From<Error>>(
        &self,
        role: Role,
        dense_targets: bool,
        keeps_least: bool,
        feed: impl FnOnce(&mut dyn FnMut(Edge<'_>) -> Result<()>) -> Result<(), E>,
    ) -> Result<Description, E> {
        let shards: &Shards =
            self.plan.shards().ok_or_else(|| Error::invalid("no build has begun"))?;
        let (frame, options) = (shards.frame(role == Role::Incoming), self.options.clone());
        let mut builder =
            ShardBuilder::new(frame, keeps_least, &options.layout(shards.layout.parse()?));
        feed(&mut |Edge { source, target, label, weight }| {
            let target = match target {
                NodeKey::Int(id) if dense_targets && id < frame.node_count => NodeId::new(id),
                key => self.node(&key)?,
            };
            let label = label
                .map(|name| self.labels.id(&NodeKey::Name(name), |shard| self.fetch_keys(shard)));
            let label = label.transpose()?.map(LabelId::new);
            builder.add(ShardEdge { source: self.node(&source)?, target, label, weight })
        })?;
        let (dataset, (report, ends)) = self.draft(ArcShard::KIND, |out| builder.write(out))?;
        let Some(ends) = ends else { return Ok(None) };
        Ok(Some(json(&WrittenShard {
            object: self.send(&dataset)?,
            keys: 0,
            ends: ends.map(|arc| arc.map(u64::to_be_bytes).concat()),
            repeats: report.repeats,
            conflicts: report.conflicts,
        })))
    }

    /// Writes a graph as one of the pieces.
    pub fn write_piece(&self, builder: GraphBuilder) -> Result<Vec<u8>> {
        let (dataset, Report { repeats, conflicts, .. }) =
            self.draft(Kind::Graph as u32, |out| builder.encode(out))?;
        Ok(json(&WrittenShard {
            object: self.send(&dataset)?,
            keys: 0,
            ends: Default::default(),
            repeats,
            conflicts,
        }))
    }

    fn draft<R>(
        &self,
        kind: u32,
        write: impl FnOnce(&mut SectionWriter<'_>) -> Result<R>,
    ) -> Result<(Dataset, R)> {
        let folder = &self.options.temp_dir;
        let mut writer = SegmentWriter::named(self.scratch_file()?, folder);
        let (outcome, _) = writer.put_sections(&self.plan.name, kind, None, write)?;
        Ok((open_lone(&writer.finish()?, folder)?.expect("one dataset was written"), outcome))
    }

    fn send(&self, dataset: &Dataset) -> Result<Object> {
        let name = ObjectName { digest: Digest::of_part(dataset)?, tag: self.plan.tag };
        self.remote.bucket.send(dataset, name, &|_| {})?;
        Object::of(dataset, name)
    }
}
