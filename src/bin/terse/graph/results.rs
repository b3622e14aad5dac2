//! Where an algorithm's value for each node goes: to standard output, or into a property.

use clap::Args;
use tersedb::{GraphUpdate, NodeId, NodeKey, Value};

use super::query::GraphCommands;
use super::run::Run;
use crate::answers::Answers;
use crate::destination::Destination;
use crate::messages::{Result, Status, counted, fail, note};
use crate::{merges, signals};

#[derive(Args)]
pub struct PerNode {
    #[command(flatten)]
    pub run: Run,
    /// Store the result as this property of the nodes, instead of printing it
    #[arg(long, value_name = "PROPERTY")]
    pub into: Option<String>,
}

/// A value that an algorithm finds for a node.
#[derive(Clone, Copy)]
pub enum NodeResult {
    Count(u64),
    Number(tersedb::Weight),
    Node(NodeId),
}

impl NodeResult {
    pub fn write(self, graph: GraphCommands, out: &mut Answers) {
        match self {
            Self::Count(count) => out.number(count),
            Self::Number(number) => out.weight(number),
            Self::Node(node) => graph.write(out, node),
        }
    }

    fn value(self, graph: GraphCommands) -> Value<'static> {
        match self {
            Self::Count(count) => count.into(),
            Self::Number(number) => number.into(),
            Self::Node(node) => match graph.graph.key(node) {
                Some(NodeKey::Int(id)) if !graph.graph.has_types() => id.into(),
                name => name.map(|name| Value::text_or_bytes(name.to_bytes().into_owned())).into(),
            },
        }
    }
}

impl PerNode {
    pub fn ask(&self, answer: impl FnOnce(GraphCommands) -> Result<Status>) -> Result<Status> {
        if self.into.is_some() && self.run.scope.dataset.source.is_segment() {
            return fail(
                "--into needs a store, and a segment is only read; `terse import` copies it into one",
            );
        }
        self.run.ask(answer)
    }

    /// The same as [`give`](Self::give), with a finding for each node in turn.
    pub fn give_all(
        &self,
        graph: GraphCommands,
        name: &str,
        findings: impl Iterator<Item = NodeResult>,
    ) -> Result<Status> {
        self.give(graph, name, graph.graph.nodes().zip(findings))
    }

    /// Prints each node with its finding under this name, or stores them.
    pub fn give(
        &self,
        graph: GraphCommands,
        name: &str,
        findings: impl IntoIterator<Item = (NodeId, NodeResult)>,
    ) -> Result<Status> {
        let Some(property) = &self.into else {
            return graph.print(findings, |out, (node, finding)| {
                graph.write(out.field("node"), node);
                finding.write(graph, out.field(name));
            });
        };
        signals::watch();
        let (dataset, resources) = (&self.run.scope.dataset, &self.run.resources);
        let destination = Destination { path: dataset.source.path.clone(), no_wait: false };
        let options =
            resources.options().temp_dir(resources.temp_dir().unwrap_or(&destination.path));
        let store = destination.open()?.with_build_options(options.clone());
        let mut tx = destination.lock(&store)?;
        let now = tx.snapshot()?.graph(&dataset.name)?;
        if now.schema().node_types.iter().any(|one| one.id.as_ref() == Some(property)) {
            return fail("--into names the nodes' id; give another name");
        }
        let (mut update, mut count) = (GraphUpdate::new(&now).with_options(options), 0);
        // No value of an earlier run stays, unless this one was only about some nodes.
        if self.run.scope.view.has_all_nodes() {
            update.drop_node_property(property);
        }
        for (node, finding) in findings {
            // Another writer may have removed it meanwhile.
            if let Some(key) = graph.graph.key(node).filter(|key| now.node(key).is_some()) {
                update.add_node_with(key, [(property, finding.value(graph))])?;
                count += 1;
            }
        }
        tx.put(&dataset.name, update)?;
        tx.commit()?;
        merges::finish(&store, resources);
        note(format!("{}: {property} is set on {}", dataset.name, counted(count, "node")));
        Ok(Status::Success)
    }
}
