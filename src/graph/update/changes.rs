//! What an update is given.

use super::editor::GraphEditor;
use super::merge::{BYTES_FOR_A_CHANGE, merge};
use super::rebuild::rebuild;
use crate::error::{Error, FirstError, Result, quoted};
use crate::graph::placer::place;
use crate::graph::{Edge, Graph, GraphBuilder, NodeKey, Schema};
use crate::kind::Kind;
use crate::layer::{Buffer, Merged, Run};
use crate::options::BuildOptions;
use crate::section::{Encode, Plan, Report, Revision, SectionWriter, View, draft};

/// Changes to a [`Graph`], which a [`Transaction`](crate::Transaction) stores without writing the graph again.
///
/// Removals come first, whatever the order of the calls. A node stays when its last edge goes, and
/// a label does not. Dense ids shift as nodes, labels and edges come and go.
///
/// ```
/// use tersedb::{GraphBuilder, GraphUpdate};
///
/// let mut builder = GraphBuilder::directed();
/// builder.add_edge(1, 2)?;
/// let mut update = GraphUpdate::new(&builder.build()?);
/// update.remove_edge(1, 2)?;
/// update.add_edge(2, 3)?;
/// assert_eq!(update.build()?.node_count(), 3);
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Debug)]
pub struct GraphUpdate {
    graph: Graph,
    additions: GraphBuilder,
    removals: GraphBuilder,
    removed_nodes: GraphBuilder,
    failure: FirstError,
    options: BuildOptions,
}

impl GraphUpdate {
    /// An update that changes nothing yet.
    pub fn new(graph: &Graph) -> Self {
        let Schema { names, labels, weights, .. } = graph.schema();
        let additions = builder_like(graph, Schema { names, labels, weights, ..Schema::default() });
        let removals = builder_like(graph, Schema { names, labels, ..Schema::default() });
        let options = BuildOptions::new();
        Self {
            graph: graph.clone(),
            additions,
            removals,
            removed_nodes: builder_like(graph, Schema { names, ..Schema::default() }),
            failure: FirstError::default(),
            options: options.clone(),
        }
        .with_options(options)
    }

    /// Sets the memory budget and the folder to spill to.
    /// The graph keeps its layout, unless the options name one.
    #[must_use]
    pub fn with_options(self, options: BuildOptions) -> Self {
        let additions = self.additions.with_options(options.share(3));
        let removals = self.removals.with_options(options.share(3));
        let removed_nodes = self.removed_nodes.with_options(options.share(3));
        Self { additions, removals, removed_nodes, options, ..self }
    }

    /// Adds an edge between two ids or names, which may be new.
    pub fn add_edge<'k>(
        &mut self,
        source: impl Into<NodeKey<'k>>,
        target: impl Into<NodeKey<'k>>,
    ) -> Result<()> {
        self.add(Edge::new(source, target))
    }

    /// Adds an edge or changes its weight. It has a label and a weight if the graph's edges do.
    pub fn add(&mut self, edge: Edge<'_>) -> Result<()> {
        self.check_extras(edge.label.is_some(), edge.weight.is_some())?;
        let (source, target) = (self.conform(edge.source)?, self.conform(edge.target)?);
        self.additions.add(Edge { source, target, ..edge })
    }

    /// Adds a node, which need not have edges.
    pub fn add_node<'k>(&mut self, node: impl Into<NodeKey<'k>>) -> Result<()> {
        let node = self.conform(node.into())?;
        self.additions.add_node(node)
    }

    /// Removes an edge. One that is not there is counted in the [`Report`].
    pub fn remove_edge<'k>(
        &mut self,
        source: impl Into<NodeKey<'k>>,
        target: impl Into<NodeKey<'k>>,
    ) -> Result<()> {
        self.remove(Edge::new(source, target))
    }

    /// Removes an edge, whatever its weight. It has a label if the graph's edges do.
    pub fn remove(&mut self, edge: Edge<'_>) -> Result<()> {
        self.check_extras(edge.label.is_some(), false)?;
        self.removals.add(Edge { weight: None, ..edge })
    }

    /// Removes a node with all its edges. One that is not there is counted in the [`Report`].
    ///
    /// An update that removes nodes checks the graph's checksums. In a directed graph without its
    /// [reverse](GraphBuilder::with_reverse), it also makes one pass to find the edges that lead to them.
    pub fn remove_node<'k>(&mut self, node: impl Into<NodeKey<'k>>) -> Result<()> {
        self.removed_nodes.add_node(node)
    }

    /// Builds the new graph outside any store.
    pub fn build(self) -> Result<Graph> {
        Graph::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }

    #[cfg(feature = "text")]
    pub(crate) fn graph(&self) -> &Graph {
        &self.graph
    }

    #[cfg(feature = "text")]
    pub(crate) fn additions(&mut self) -> &mut GraphBuilder {
        &mut self.additions
    }

    #[cfg(feature = "text")]
    pub(crate) fn removals(&mut self) -> &mut GraphBuilder {
        &mut self.removals
    }

    #[cfg(feature = "text")]
    pub(crate) fn removed_nodes(&mut self) -> &mut GraphBuilder {
        &mut self.removed_nodes
    }

    /// A graph with no edges yet can still gain labels and weights; any other cannot.
    fn check_extras(&self, label: bool, weight: bool) -> Result<()> {
        let extra = [
            ("label", label && !self.graph.has_labels()),
            ("weight", weight && !self.graph.has_weights()),
        ];
        match extra.iter().find(|(_, is_extra)| *is_extra && self.graph.edge_count() > 0) {
            Some((what, _)) => Err(Error::invalid(format!(
                "an edge has a {what}, but the graph's edges have none"
            ))),
            None => Ok(()),
        }
    }

    /// A graph of integers does not take a name, which would turn all of its ids into names.
    fn conform<'k>(&self, key: NodeKey<'k>) -> Result<NodeKey<'k>> {
        if self.graph.has_names() || !self.graph.has_nodes() {
            return Ok(key);
        }
        key.to_int().map(NodeKey::Int).ok_or_else(|| {
            Error::invalid(format!(
                "the graph's nodes are integers, unlike {}",
                quoted(&key.to_bytes())
            ))
        })
    }
}

impl Encode for GraphUpdate {
    const KIND: Kind = Kind::Graph;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        (self.plan()?.write)(out)
    }

    fn plan(self) -> Result<Plan> {
        self.failure.check()?;
        let Self { graph, options, .. } = self;
        let sort = |mut builder: GraphBuilder| {
            builder.set_directed(graph.is_directed());
            (!builder.is_unused()).then(|| builder.draft()).transpose()
        };
        let (added, removed, removed_nodes) =
            (sort(self.additions)?, sort(self.removals)?, sort(self.removed_nodes)?);
        let mut report = added.as_ref().map(|(_, report)| *report).unwrap_or_default();
        let (schema, options) = (graph.schema(), options.or_layout(graph.parts.layout));
        let (mut buffer, mut keeps_schema) = (Buffer::new(options.clone()), true);
        let mut editor = GraphEditor::new(&graph, &mut buffer);
        removed.map_or(Ok(()), |(edges, _)| editor.remove_edges(&edges, &mut report))?;
        removed_nodes.map_or(Ok(()), |(nodes, _)| editor.remove_nodes(&nodes, &mut report))?;
        if let Some((added, _)) = added {
            let Schema { names, labels, weights, .. } = added.schema();
            editor.add_all(&added, names || schema.names, &mut report)?;
            keeps_schema =
                (names, labels, weights) == (schema.names, schema.labels, schema.weights);
        }
        let has_overwrites = buffer.has_overwrites;
        let mut changes = buffer.finish()?;
        if has_overwrites && keeps_schema {
            changes = Merged::new([&changes])
                .into_layer_of(&options, |change| graph.is_changed_by(change))?;
        }
        keeps_schema &= graph.has_room_for(changes.len);
        let keeps_shape = keeps_schema && options.layout == graph.parts.layout;
        let count = graph.layered.change_count().saturating_add(changes.len);
        let (history, base) = (graph.layered.history.clone(), graph.without_layers());
        Ok(Revision { history, changes, report, options }.plan(
            keeps_shape,
            move |runs, options, out| {
                let fits = keeps_schema && count <= options.memory as u64 / BYTES_FOR_A_CHANGE;
                if let Some(overlay) =
                    fits.then(|| place(&base.parts, None, runs)).filter(|overlay| overlay.is_sound)
                {
                    return merge(&base.parts, &overlay, options, out);
                }
                let mut builder = builder_like(&base, schema).with_options(options.clone());
                rebuild(&base, Run::merged(runs), &mut builder, &options.cancel)?;
                builder.encode(out).map(drop)
            },
        ))
    }
}

/// Adds edges. One that cannot be added fails the build.
impl<'a, E: Into<Edge<'a>>> Extend<E> for GraphUpdate {
    fn extend<I: IntoIterator<Item = E>>(&mut self, edges: I) {
        FirstError::attempt(
            self,
            |this| &mut this.failure,
            |this| edges.into_iter().try_for_each(|edge| this.add(edge.into())),
        );
    }
}

fn builder_like(graph: &Graph, schema: Schema) -> GraphBuilder {
    let mut builder = GraphBuilder::directed();
    builder.set_directed(graph.is_directed());
    builder.declare(schema);
    builder
}
