//! What an update is given.

use std::sync::Arc;

use super::editor::GraphEditor;
use super::merge::merge_all;
use super::rebuild::builder_like;
use crate::column::{Value, Window};
use crate::error::{Error, FirstError, Result, quoted};
use crate::graph::tables::{TableId, Tables, check_time, conform};
use crate::graph::{Edge, Graph, GraphBuilder, NodeKey, Repeats, Structure};
use crate::kind::Kind;
use crate::layer::{Buffer, Merged};
use crate::options::BuildOptions;
use crate::section::{Encode, Plan, Report, Revision, SectionWriter, View, draft};

/// Changes to a [`Graph`], which a [`Transaction`](crate::Transaction) stores without writing the graph again.
///
/// Removals come first and [`set_edges`](Self::set_edges) last, whatever the order of the calls. An update
/// of a view changes the whole graph. A node stays when its last edge goes, and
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
    settings: GraphBuilder,
    /// The times whose edges are to go.
    expired: Vec<Window>,
    /// Those of the graph, without the columns that are dropped.
    tables: Arc<Tables>,
    failure: FirstError,
    options: BuildOptions,
}

impl GraphUpdate {
    /// An update that changes nothing yet.
    pub fn new(graph: &Graph) -> Self {
        let graph = graph.whole();
        let (Structure { names, labels, weights, .. }, tables) =
            (graph.structure(), graph.tables.clone());
        let builder = |names, labels, weights| {
            builder_like(&graph, Structure { names, labels, weights, ..Structure::default() })
        };
        let (mut additions, mut settings) =
            (builder(names, labels, weights), builder(names, labels, None));
        [&mut additions, &mut settings].into_iter().for_each(|builder| builder.update(&tables));
        additions.set_repeats(tables.repeats, tables.repeats);
        additions.tables().time.clone_from(&tables.time);
        settings.set_repeats(Repeats::Keep, Repeats::Keep);
        let (mut removals, removed_nodes) =
            (builder(graph.has_names(), labels, None), builder(graph.has_names(), false, None));
        if graph.has_times() {
            removals.set_repeats(Repeats::Keep, Repeats::Keep);
        }
        let (failure, options) = (FirstError::default(), BuildOptions::new());
        Self {
            graph,
            additions,
            removals,
            removed_nodes,
            settings,
            expired: Vec::new(),
            tables,
            failure,
            options: options.clone(),
        }
        .with_options(options)
    }

    /// Says what becomes of edges that are there already, in place of the graph's own rule. Call it before
    /// the first edge. After [`Repeats::Keep`], that is the graph's rule.
    #[must_use]
    pub fn with_repeats(mut self, repeats: Repeats) -> Self {
        self.additions.set_repeats(repeats, repeats);
        self
    }

    /// Sets the memory budget and the folder to spill to.
    /// The graph keeps its layout, unless the options name one.
    #[must_use]
    pub fn with_options(self, options: BuildOptions) -> Self {
        let additions = self.additions.with_options(options.share(3));
        let removals = self.removals.with_options(options.share(3));
        let removed_nodes = self.removed_nodes.with_options(options.share(3));
        let settings = self.settings.with_options(options.share(3));
        Self { additions, removals, removed_nodes, settings, options, ..self }
    }

    /// Adds an edge between two ids or names, which may be new.
    pub fn add_edge<'k>(
        &mut self,
        source: impl Into<NodeKey<'k>>,
        target: impl Into<NodeKey<'k>>,
    ) -> Result<()> {
        self.add(Edge::new(source, target))
    }

    /// Adds an edge or, by the [rule for repeats](Repeats), changes its weight. It has a label and a weight
    /// if the graph's edges do.
    pub fn add(&mut self, edge: Edge<'_>) -> Result<()> {
        let edge = self.conform_edge(edge)?;
        self.additions.add(edge)
    }

    /// The same with properties, which may be new. An edge that is there already keeps its others.
    ///
    /// A value must fit the type that its property has: 3 fits among floats, but 3.5 not among integers.
    pub fn add_with<'v>(
        &mut self,
        edge: Edge<'_>,
        properties: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value<'v>>)>,
    ) -> Result<()> {
        let edge = self.conform_edge(edge)?;
        self.additions.add_with(edge, properties)
    }

    /// Sets properties of every edge with these ends and this label, and [`Value::Null`] clears one. A weight
    /// is set too. If the time is among the properties, only the edges at that time are meant. An edge that is
    /// not there is counted in the [`Report`].
    pub fn set_edges<'v>(
        &mut self,
        edge: Edge<'_>,
        properties: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value<'v>>)>,
    ) -> Result<()> {
        self.check_extras(edge.label.is_some(), edge.weight.is_some())?;
        self.settings.add_with(edge, properties)
    }

    /// Adds a node, which need not have edges.
    pub fn add_node<'k>(&mut self, node: impl Into<NodeKey<'k>>) -> Result<()> {
        let node = self.conform(node.into())?;
        self.additions.add_node(node)
    }

    /// Sets properties of a node, which may be new, and [`Value::Null`] clears one. Its others stay.
    pub fn add_node_with<'k, 'v>(
        &mut self,
        node: impl Into<NodeKey<'k>>,
        properties: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value<'v>>)>,
    ) -> Result<()> {
        let node = self.conform(node.into())?;
        self.additions.add_node_with(node, properties)
    }

    /// Gives a node a label or, if it is not to have it, takes that away. The node may be new.
    pub fn set_node_label<'k>(
        &mut self,
        node: impl Into<NodeKey<'k>>,
        label: &str,
        has_it: bool,
    ) -> Result<()> {
        let node = self.conform(node.into())?;
        self.additions.set_node_label(node, label, has_it.then_some(true).into())
    }

    /// Drops a property of all nodes, and says whether any type had it. It costs the same however many
    /// values there are. Values that are set afterwards make a new property, of any type.
    pub fn drop_node_property(&mut self, name: &str) -> bool {
        self.drop_column((0..self.tables.nodes.len()).map(TableId::Nodes), name)
    }

    /// The same for the edges. Their weights cannot be dropped, and to drop their time fails the update.
    pub fn drop_edge_property(&mut self, name: &str) -> bool {
        if self.tables.time.as_ref().is_some_and(|time| time.name == name) {
            let problem = format!(
                "the property {} is the edges' time, and cannot be dropped",
                quoted(name.as_bytes())
            );
            FirstError::attempt(self, |this| &mut this.failure, |_| Err(Error::invalid(problem)));
            return true;
        }
        self.drop_column([TableId::Edges].into_iter(), name)
    }

    fn drop_column(&mut self, tables: impl Iterator<Item = TableId>, name: &str) -> bool {
        let mut was_there = false;
        for table in tables {
            let columns = Arc::make_mut(&mut self.tables).columns_mut(table);
            was_there |=
                columns.extract_if(.., |column| column.name == name && !column.is_label).count()
                    > 0;
        }
        [&mut self.additions, &mut self.settings]
            .into_iter()
            .for_each(|builder| builder.know(&self.tables));
        was_there
    }

    /// Removes an edge. One that is not there is counted in the [`Report`].
    pub fn remove_edge<'k>(
        &mut self,
        source: impl Into<NodeKey<'k>>,
        target: impl Into<NodeKey<'k>>,
    ) -> Result<()> {
        self.remove(Edge::new(source, target))
    }

    /// Removes an edge and its parallel ones, whatever their weights. It has a label if the graph's edges do.
    pub fn remove(&mut self, edge: Edge<'_>) -> Result<()> {
        self.check_extras(edge.label.is_some(), false)?;
        self.removals.add(Edge { weight: None, ..edge })
    }

    /// Removes those of an edge and its parallel ones that have this time.
    pub fn remove_at<'v>(&mut self, edge: Edge<'_>, time: impl Into<Value<'v>>) -> Result<()> {
        self.check_extras(edge.label.is_some(), false)?;
        let (clock, time) = (self.graph.clock()?, time.into());
        let time = conform(clock.name(), clock.kind(), time)?;
        check_time(clock.name(), &time)?;
        self.removals.add_with(Edge { weight: None, ..edge }, [(clock.name(), time)])
    }

    /// Removes every edge in a window of time, and keeps the nodes. It takes a pass over the times.
    pub fn remove_between(&mut self, window: Window) -> Result<()> {
        self.graph.clock().map(|_| self.expired.push(window))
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

    /// The graph that it changes, without the changes.
    pub fn graph(&self) -> &Graph {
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

    #[cfg(feature = "text")]
    pub(crate) fn settings(&mut self) -> &mut GraphBuilder {
        &mut self.settings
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

    fn conform_edge<'k>(&mut self, edge: Edge<'k>) -> Result<Edge<'k>> {
        self.check_extras(edge.label.is_some(), edge.weight.is_some())?;
        Ok(Edge { source: self.conform(edge.source)?, target: self.conform(edge.target)?, ..edge })
    }

    /// Integers do not take a name among them, which would turn all of them into names.
    fn conform<'k>(&self, key: NodeKey<'k>) -> Result<NodeKey<'k>> {
        let Some((at, id)) = self.tables.table_of(&key) else { return Ok(key) };
        let has_names =
            if at == 0 { self.graph.structure().names } else { self.tables.nodes[at].has_names };
        match id.to_int() {
            _ if has_names || !self.graph.has_nodes(at) => Ok(key),
            Some(id) => Ok(if at == 0 { NodeKey::Int(id) } else { key }),
            None => Err(Error::invalid(format!(
                "the graph's nodes are integers, unlike {}",
                quoted(&key.to_bytes())
            ))),
        }
    }
}

impl Encode for GraphUpdate {
    const KIND: Kind = Kind::Graph;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        (self.plan()?.write)(out)
    }

    fn plan(self) -> Result<Plan> {
        self.failure.check()?;
        let Self { graph, options, tables, .. } = self;
        let sort = |mut builder: GraphBuilder| {
            builder.set_directed(graph.is_directed());
            (!builder.is_unused()).then(|| builder.draft()).transpose()
        };
        let (repeats, time_kind) =
            (self.additions.repeats().unwrap_or_default(), self.additions.time_kind().clone());
        let (added, removed, removed_nodes) =
            (sort(self.additions)?, sort(self.removals)?, sort(self.removed_nodes)?);
        let mut report = added.as_ref().map(|(.., report)| *report).unwrap_or_default();
        let (old, options) = (graph.structure(), options.or_layout(graph.parts.layout));
        let (mut buffer, mut new) = (Buffer::new(options.clone()), old);
        let mut editor = GraphEditor::new(&graph, &mut buffer);
        editor.tables = tables;
        removed
            .map_or(Ok(()), |(edges, rows, _)| editor.remove_edges(&edges, &rows, &mut report))?;
        self.expired.into_iter().try_for_each(|window| editor.remove_between(window))?;
        removed_nodes.map_or(Ok(()), |(nodes, ..)| editor.remove_nodes(&nodes, &mut report))?;
        if let Some((added, rows, _)) = added {
            let Structure { names, labels, weights, .. } = added.structure();
            if weights.is_some() && old.weights.is_none() && graph.edge_count() > 0 {
                return Err(Error::invalid(
                    "the graph's edges have no weights, which their repeats could change",
                ));
            } else if repeats == Repeats::Keep && added.edge_count() > 0 {
                Arc::make_mut(&mut editor.tables).repeats = repeats;
            }
            editor.add_types(&added)?;
            editor.learn_time(time_kind);
            (new, editor.names) = (Structure { names, labels, weights, ..old }, names || old.names);
            editor.add_all(&added, &rows, repeats, &mut report)?;
        }
        let mut settings = self.settings;
        if settings.has_weighted_edges() {
            settings.declare(Structure { weights: new.weights, ..Structure::default() });
        }
        if let Some((given, rows, _)) = sort(settings)? {
            new.weights = new.weights.max(given.structure().weights);
            editor.set_all(&given, &rows, &mut report)?;
        }
        editor.save_tables();
        let mut keeps_structure =
            (new.names, new.labels, new.weights) == (old.names, old.labels, old.weights);
        let has_overwrites = buffer.has_overwrites;
        let mut changes = buffer.finish()?;
        if has_overwrites && keeps_structure {
            changes = Merged::new([&changes])
                .into_layer_of(&options, |change| graph.is_changed_by(change))?;
        }
        keeps_structure &= graph.has_room_for(changes.len);
        let keeps_shape = keeps_structure && options.layout == graph.parts.layout;
        let (history, base) = (graph.layered.history.clone(), graph.without_layers());
        let revision = Revision { history, changes, report, options };
        Ok(revision.plan(keeps_shape, move |runs, options, out| {
            merge_all(&base, runs, (!keeps_structure).then_some(new), options, out)
        }))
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
