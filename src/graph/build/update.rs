use std::borrow::Cow;

use super::GraphBuilder;
use crate::error::{Error, FirstError, Result, quoted};
use crate::graph::arcs::DenseArc;
use crate::graph::nodes::Nodes;
use crate::graph::{Edge, Graph, LabelId, NodeId, NodeKey, Schema};
use crate::kind::Kind;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View, draft};

/// A stored graph with some edges removed and others added, to be put in its place.
///
/// Removals come first, and a node stays when its last edge goes. The whole graph is written
/// again, in bounded memory, so changes should come in batches. Dense ids may change.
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
            failure: FirstError::default(),
            options: options.clone(),
        }
        .with_options(options)
    }

    /// Sets the memory budget and the folder to spill to.
    /// The graph keeps its layout, unless the options name one.
    #[must_use]
    pub fn with_options(self, options: BuildOptions) -> Self {
        let additions = self.additions.with_options(options.share(2));
        let removals = self.removals.with_options(options.share(2));
        Self { additions, removals, options, ..self }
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
        if self.graph.has_names() || self.graph.node_count() == 0 {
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

    fn encode(mut self, out: &mut SectionWriter<'_>) -> Result<Report> {
        self.failure.check()?;
        let graph = &self.graph;
        self.additions.set_directed(graph.is_directed());
        self.removals.set_directed(graph.is_directed());
        let ((added, among_added), (removed, _)) =
            (self.additions.draft()?, self.removals.draft()?);
        let mut builder = builder_like(graph, graph.schema()).with_options(self.options);
        let mut absent = removed.edge_count();
        replay(graph, &mut builder, |edge| {
            let is_removed = contains(&removed, edge) == Some(true);
            absent = absent.saturating_sub(is_removed.into());
            !is_removed
        })
        .map_err(|error| match error {
            // A builder takes whatever a sound graph holds.
            Error::Invalid { problem } => graph.0.origin.damaged(None, problem),
            other => other,
        })?;
        replay(&added, &mut builder, |_| true)?;
        let Report { repeats, conflicts, .. } = builder.encode(out)?;
        Ok(Report {
            repeats: repeats + among_added.repeats,
            conflicts: conflicts + among_added.conflicts,
            absent,
        })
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

fn contains(graph: &Graph, edge: &Edge<'_>) -> Option<bool> {
    let source = graph.node(&edge.source)?.index();
    let label =
        edge.label.as_ref().map_or(Some(LabelId::new(0)), |label| graph.label(label))?.index();
    let target = graph.node(&edge.target)?.index();
    Some(graph.0.out.number(DenseArc { source, label, target }).is_some())
}

/// Gives `builder` the nodes of `graph`, and the edges to `keep`.
fn replay(
    graph: &Graph,
    builder: &mut GraphBuilder,
    mut keep: impl FnMut(&Edge<'_>) -> bool,
) -> Result<()> {
    let damaged =
        || graph.0.origin.damaged(None, "an edge has a node or a label that is not there");
    let key = |node: NodeId| graph.key(node).ok_or_else(damaged);
    match graph.0.nodes {
        Nodes::Range { first, len: len @ 1.. } => builder.add_nodes(first..=first + (len - 1))?,
        _ => graph.nodes().try_for_each(|node| builder.add_node(key(node)?))?,
    }
    // The source and the label change only from one list to the next.
    let mut list = None;
    let mut edge = Edge::new(0, 0);
    for stored in graph.edges() {
        if list.replace((stored.source, stored.label)) != Some((stored.source, stored.label)) {
            let label = stored.label.map(|label| graph.label_name(label).ok_or_else(damaged));
            (edge.source, edge.label) = (key(stored.source)?, label.transpose()?.map(Cow::Owned));
        }
        (edge.target, edge.weight) = (key(stored.target)?, stored.weight);
        if keep(&edge) {
            builder.add_borrowed(&edge)?;
        }
    }
    Ok(())
}
