use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::columns::DealtColumns;
use super::pending::{ParseId, Pending};
use super::rows::{Field, FieldId, FieldRole, PlacedRows, Row};
use super::write::{EdgeRules, Remainder, write_shape};
use crate::column::{PropertyType, Value};
use crate::error::{Error, FirstError, Result, quoted};
use crate::graph::stored::GraphHead;
use crate::graph::tables::{NodeTable, TableId, Tables, conform};
use crate::graph::{Edge, Graph, NodeKey, Repeats, Structure, Weight, WeightKind};
use crate::kind::Kind;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View, draft};
use crate::set_list::MOST_SETS;

/// Collects the edges of a [`Graph`], in any order and with repeats, spilling to disk if need be.
///
/// The nodes are the ids or names that appear. The first edge decides whether edges have labels
/// and weights. A repeated edge is stored once, with its last weight, unless there is
/// [another rule](Self::with_repeats). Nodes and edges may have [properties](Self::add_with).
///
/// ```
/// use tersedb::{Edge, GraphBuilder};
///
/// let mut roads = GraphBuilder::undirected();
/// roads.add(Edge::new("Basel", "Zurich").weight(87))?;
/// assert_eq!(roads.build()?.edge_count(), 1);
/// # Ok::<(), tersedb::Error>(())
/// ```
pub struct GraphBuilder {
    /// Made with the first node or edge.
    pending: Option<Box<Pending>>,
    directed: bool,
    structure: Structure,
    /// Whether the first edge has come, and if so whether it had a label and a weight.
    extras: Option<(bool, bool)>,
    /// An integer weight that would change as a float.
    inexact_weight: Option<i64>,
    parse_id: Option<ParseId>,
    /// The node types, and the rule that the graph will remember. The columns come last.
    tables: Box<Tables>,
    /// The rule for its own edges, if one was chosen.
    repeats: Option<Repeats>,
    /// For an update, the tables of its graph, whose types the values must have.
    known: Option<Arc<Tables>>,
    failure: FirstError,
    options: BuildOptions,
}

impl GraphBuilder {
    /// A builder of a graph whose edges lead one way.
    pub fn directed() -> Self {
        Self {
            pending: None,
            directed: true,
            structure: Structure::default(),
            extras: None,
            inexact_weight: None,
            parse_id: None,
            tables: Box::default(),
            repeats: None,
            known: None,
            failure: FirstError::default(),
            options: BuildOptions::new(),
        }
    }

    /// A builder of a graph whose edges are answered from both ends.
    pub fn undirected() -> Self {
        Self { directed: false, ..Self::directed() }
    }

    /// Sets the layout, the memory budget and the folder to spill to.
    #[must_use]
    pub fn with_options(mut self, options: BuildOptions) -> Self {
        self.pending.iter_mut().for_each(|pending| pending.set_options(&options));
        Self { options, ..self }
    }

    /// Stores a directed graph's incoming edges too, for [`Graph::incoming`].
    #[must_use]
    pub fn with_reverse(self) -> Self {
        self.declaring(Structure { reverse: true, ..Structure::default() })
    }

    /// Gives nodes names even if all are integers, or there are none.
    #[must_use]
    pub fn with_names(self) -> Self {
        self.declaring(Structure { names: true, ..Structure::default() })
    }

    /// Gives edges labels even if there are none yet.
    #[must_use]
    pub fn with_labels(self) -> Self {
        self.declaring(Structure { labels: true, ..Structure::default() })
    }

    /// Gives edges weights even if there are none yet.
    #[must_use]
    pub fn with_weights(self) -> Self {
        self.declaring(Structure { weights: Some(WeightKind::Int), ..Structure::default() })
    }

    /// Says what becomes of edges with the same ends and label. Call it before the first edge.
    #[must_use]
    pub fn with_repeats(mut self, repeats: Repeats) -> Self {
        self.set_repeats(repeats, repeats);
        self
    }

    /// Adds an edge between two ids or names.
    #[inline(always)]
    pub fn add_edge<'k>(
        &mut self,
        source: impl Into<NodeKey<'k>>,
        target: impl Into<NodeKey<'k>>,
    ) -> Result<()> {
        self.add(Edge::new(source, target))
    }

    /// Adds an edge that may have a label and a weight.
    #[inline(always)]
    pub fn add(&mut self, edge: Edge<'_>) -> Result<()> {
        match (edge, self.pending.as_deref_mut()) {
            (
                Edge {
                    source: NodeKey::Int(source),
                    target: NodeKey::Int(target),
                    label: None,
                    weight: None,
                },
                Some(pending),
            ) if self.extras == Some((false, false)) && pending.takes_pairs => {
                pending.pairs.push(source, target)
            }
            (edge, _) => self.add_owned(edge),
        }
    }

    /// Out of line, so that a plain edge needs no place in memory and no destructor.
    #[inline(never)]
    fn add_owned(&mut self, edge: Edge<'_>) -> Result<()> {
        self.add_row(&edge, &Row::default())
    }

    /// Adds an edge with its properties. A property whose values differ in type keeps each as it is.
    ///
    /// ```
    /// use tersedb::{Edge, GraphBuilder, Repeats, Value};
    ///
    /// let mut flights = GraphBuilder::directed().with_repeats(Repeats::Keep);
    /// flights.add_with(Edge::new("JFK", "LAX"), [("carrier", Value::from("UA")), ("delay", 11.into())])?;
    /// flights.add_with(Edge::new("JFK", "LAX"), [("carrier", "AA")])?;
    /// assert_eq!(flights.build()?.edge_count(), 2);
    /// # Ok::<(), tersedb::Error>(())
    /// ```
    pub fn add_with<'v>(
        &mut self,
        edge: Edge<'_>,
        properties: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value<'v>>)>,
    ) -> Result<()> {
        let row = self.row_of(None, properties)?;
        self.add_row(&edge, &row)
    }

    pub(crate) fn add_row(&mut self, edge: &Edge<'_>, row: &Row) -> Result<()> {
        if self.repeats == Some(Repeats::Count) && edge.weight != Some(Weight::Int(1)) {
            return self.add_row(&edge.clone().weight(1), row);
        }
        [&edge.source, &edge.target].into_iter().try_for_each(|end| self.admit(end))?;
        let extras = (edge.label.is_some(), edge.weight.is_some());
        self.check_extras(extras)?;
        let (kind, inexact) = match edge.weight {
            Some(Weight::Int(weight)) => {
                (Some(WeightKind::Int), (weight as f64 as i128 != weight.into()).then_some(weight))
            }
            Some(Weight::Float(_)) => (Some(WeightKind::Float), None),
            None => (None, None),
        };
        let (kind, inexact) = (kind.max(self.structure.weights), inexact.or(self.inexact_weight));
        if let (Some(WeightKind::Float), Some(weight)) = (kind, inexact) {
            return Err(Error::invalid(format!(
                "some weights are floats, and no float is exactly {weight}"
            )));
        }
        self.pending().add(edge, row)?;
        (self.extras, self.inexact_weight) = (Some(extras), inexact);
        (self.structure.labels, self.structure.weights) = (extras.0, kind);
        Ok(())
    }

    /// Whether there are edges, between names and with neither label nor weight.
    #[cfg(feature = "text")]
    pub(crate) fn has_plain_named_edges(&self) -> bool {
        self.extras == Some((false, false))
            && self.check_extras((false, false)).is_ok()
            && self.pending.as_ref().is_some_and(|pending| pending.has_names())
    }

    /// Adds more such edges, on all threads. In each batch, sources and targets take turns, and
    /// no name is too long.
    #[cfg(feature = "text")]
    pub(crate) fn add_named_edges(&mut self, batches: &[&[&[u8]]]) -> Result<()> {
        debug_assert!(self.has_plain_named_edges());
        self.pending().add_named(batches)
    }

    /// Adds a node, which need not have edges.
    pub fn add_node<'k>(&mut self, node: impl Into<NodeKey<'k>>) -> Result<()> {
        let node = node.into();
        self.admit(&node)?;
        self.pending().add_node(&node)
    }

    /// Adds a node with its properties. Where it comes again, the later value of each wins.
    pub fn add_node_with<'k, 'v>(
        &mut self,
        node: impl Into<NodeKey<'k>>,
        properties: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value<'v>>)>,
    ) -> Result<()> {
        let node = node.into();
        let table = self.table_name(&node)?;
        let row = self.row_of(Some(&table), properties)?;
        self.add_node_row(node, &row).map(drop)
    }

    /// Adds a node, and gives it a label besides any others.
    pub fn add_node_label<'k>(&mut self, node: impl Into<NodeKey<'k>>, label: &str) -> Result<()> {
        self.set_node_label(node.into(), label, true.into())
    }

    /// Adds a node type, as a [typed key](NodeKey::typed) does by itself. A name such as `Person:1` is
    /// then a node of that type.
    pub fn add_node_type(&mut self, name: &str) -> Result<()> {
        self.tables.add_type(name).map(drop)
    }

    pub(in crate::graph) fn set_node_label(
        &mut self,
        node: NodeKey<'_>,
        label: &str,
        value: Value<'_>,
    ) -> Result<()> {
        let (table, mut row) = (self.table_name(&node)?, Row::default());
        if label != table {
            row.push(
                self.field(Field::new(Some(&table), label, FieldRole::Label))?,
                label,
                &value,
            )?;
        }
        self.add_node_row(node, &row).map(drop)
    }

    /// Gives the number of the row, unless it is empty.
    pub(crate) fn add_node_row(&mut self, node: NodeKey<'_>, row: &Row) -> Result<Option<u64>> {
        self.add_node(&node)?;
        (!row.is_empty()).then(|| self.pending().rows.add_node(&node, row)).transpose()
    }

    #[cfg(feature = "text")]
    pub(crate) fn skip_node_row(&mut self, number: u64) {
        self.pending().rows.skipped.insert(number);
    }

    pub(crate) fn field(&mut self, field: Field) -> Result<FieldId> {
        if field.name.is_empty() && field.role != FieldRole::OtherLabels {
            return Err(Error::invalid("a property or a node label needs a name"));
        }
        Ok(self.pending().rows.field(field))
    }

    #[cfg(feature = "text")]
    pub(crate) fn field_mut(&mut self, field: FieldId) -> &mut Field {
        &mut self.pending().rows.fields[field.0]
    }

    /// In an update, the type that a property has already.
    pub(crate) fn known_type(&self, table: Option<&str>, name: &str) -> Option<&PropertyType> {
        self.known.as_ref()?.type_of(table, name)
    }

    fn row_of<'v>(
        &mut self,
        table: Option<&str>,
        properties: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value<'v>>)>,
    ) -> Result<Row> {
        let mut row = Row::default();
        for (name, value) in properties {
            let (name, kind) = (name.as_ref(), self.known_type(table, name.as_ref()));
            let value = conform(name, kind.unwrap_or(&PropertyType::Mixed), value.into())?;
            row.push(self.field(Field::new(table, name, FieldRole::Property))?, name, &value)?;
        }
        Ok(row)
    }

    /// The name of a node's type, which is empty for none.
    fn table_name(&mut self, node: &NodeKey<'_>) -> Result<String> {
        self.admit(node)?;
        Ok(self
            .tables
            .table_of(node)
            .map(|(at, _)| self.tables.nodes[at].name.clone())
            .unwrap_or_default())
    }

    #[inline]
    fn admit(&mut self, node: &NodeKey<'_>) -> Result<()> {
        match node {
            NodeKey::Typed(typed) if typed.node_type.is_empty() => {
                Err(Error::invalid("a node type needs a name"))
            }
            NodeKey::Typed(typed) => self.add_node_type(&typed.node_type),
            _ => Ok(()),
        }
    }

    /// Adds a range of integer ids as nodes, at no cost in memory.
    pub fn add_nodes(&mut self, mut ids: RangeInclusive<u64>) -> Result<()> {
        if ids.end().saturating_sub(*ids.start()) >= MOST_SETS {
            return Err(Error::invalid(format!("a graph has at most 2^40 nodes, unlike {ids:?}")));
        }
        if ids.is_empty() || self.pending().has_names() {
            return ids.try_for_each(|id| self.add_node(id));
        }
        self.pending().declared.insert_range(ids);
        Ok(())
    }

    /// Builds the graph outside any store.
    pub fn build(self) -> Result<Graph> {
        Graph::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }

    /// Whether it was given nothing.
    pub(in crate::graph) fn is_unused(&self) -> bool {
        self.pending.is_none()
    }

    /// Builds the graph without its columns, and gives their rows instead.
    pub(in crate::graph) fn draft(self) -> Result<(Graph, PlacedRows, Report)> {
        let (options, mut outcome) = (self.options.clone(), None);
        let sections = draft(&options, |out| {
            let (rest, rows, tables) = self.write_shape(out)?;
            outcome = Some((rows, rest.report));
            rest.write(&tables, &options, out)
        })?;
        let (rows, report) = outcome.expect("it was written");
        Ok((Graph::open(&sections)?, rows, report))
    }

    /// Writes the graph without columns, under these tables.
    pub(in crate::graph) fn encode_under(
        self,
        tables: &Tables,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let options = self.options.clone();
        Self { tables: tables.clone().into(), ..self }
            .write_shape(out)?
            .0
            .write(tables, &options, out)
    }

    fn write_shape(self, out: &mut SectionWriter<'_>) -> Result<(Remainder, PlacedRows, Tables)> {
        self.failure.check()?;
        self.extras.map_or(Ok(()), |extras| self.check_extras(extras))?;
        let (Self { directed, structure, .. }, repeats, mut tables) =
            (&self, self.repeats.unwrap_or_default(), *self.tables.clone());
        let (directed, structure) = (*directed, *structure);
        if repeats.needs_weights() && structure.weights.is_none() && self.extras.is_some() {
            return Err(Error::invalid(format!(
                "the rule {repeats} for repeats needs weights, and the edges have none; the rule count gives each edge the number of its repeats"
            )));
        }
        let options = self.options.or_layout(structure.layout.unwrap_or_default());
        let mut pending = self.pending.map_or_else(|| Pending::new(&options), |pending| *pending);
        if structure.names || tables.has_types() {
            pending.use_names()?;
        }
        let parse_id = self.parse_id.filter(|_| !structure.names && !tables.has_types());
        let edges = pending.resolve(directed, structure, &mut tables, parse_id, &options)?;
        let (labels, weights, reverse) =
            (structure.labels, structure.weights.is_some(), structure.reverse && directed);
        let head =
            GraphHead { edge_count: 0, directed, labels, weights, reverse, layout: options.layout };
        let rules = EdgeRules { head, repeats, weights: structure.weights, parse_id };
        write_shape(edges, rules, &tables, &options, out).map(|(rest, rows)| (rest, rows, tables))
    }

    pub(crate) fn is_directed(&self) -> bool {
        self.directed
    }

    pub(crate) fn options(&self) -> &BuildOptions {
        &self.options
    }

    #[cfg(feature = "text")]
    pub(crate) fn structure(&self) -> Structure {
        self.structure
    }

    #[cfg(feature = "text")]
    pub(crate) fn tables(&mut self) -> &mut Tables {
        &mut self.tables
    }

    /// For an update, the tables of its graph.
    #[cfg(feature = "text")]
    pub(crate) fn known(&self) -> Option<&Tables> {
        self.known.as_deref()
    }

    pub(crate) fn repeats(&self) -> Option<Repeats> {
        self.repeats
    }

    /// Sets the rule for its own edges, and the one that the graph will remember.
    pub(crate) fn set_repeats(&mut self, own: Repeats, remembered: Repeats) {
        (self.repeats, self.tables.repeats) = (Some(own), remembered);
        self.declare(Structure {
            weights: (own == Repeats::Count).then_some(WeightKind::Int),
            ..Structure::default()
        });
    }

    /// Takes the node types, the sorts and the names of a graph whose nodes and edges are to come.
    pub(in crate::graph) fn follow(&mut self, graph: &Graph) -> Result<()> {
        self.adopt(graph.tables())?;
        self.declare(Structure { reverse: false, layout: None, ..graph.structure() });
        Ok(())
    }

    /// Takes all of these tables but their columns. Its edges have been counted already.
    pub(crate) fn adopt(&mut self, tables: &Tables) -> Result<()> {
        for table in &tables.nodes {
            let at = self.tables.add_type(&table.name)?;
            self.tables.nodes[at].has_names |= table.has_names;
            self.tables.nodes[at].id_name.clone_from(&table.id_name);
        }
        self.tables.role_names.clone_from(&tables.role_names);
        if self.repeats.is_none() && self.known.is_none() && tables.repeats != Repeats::Last {
            self.set_repeats(
                if tables.repeats == Repeats::Count { Repeats::Sum } else { tables.repeats },
                tables.repeats,
            );
        }
        Ok(())
    }

    pub(in crate::graph) fn know(&mut self, tables: &Arc<Tables>) {
        self.known = Some(tables.clone());
    }

    pub(in crate::graph) fn has_weighted_edges(&self) -> bool {
        self.extras.is_some_and(|(_, has_weight)| has_weight)
    }

    /// Makes it collect changes to a graph with these tables.
    pub(in crate::graph) fn update(&mut self, tables: &Arc<Tables>) {
        self.know(tables);
        self.tables.nodes = tables
            .nodes
            .iter()
            .map(|table| NodeTable { columns: Vec::new(), ..table.clone() })
            .collect();
    }

    pub(crate) fn set_directed(&mut self, directed: bool) {
        self.directed = directed;
    }

    /// Adds to what the graph has.
    pub(crate) fn declare(&mut self, structure: Structure) {
        self.structure = Structure {
            names: self.structure.names | structure.names,
            labels: self.structure.labels | structure.labels,
            weights: self.structure.weights.max(structure.weights),
            reverse: self.structure.reverse | structure.reverse,
            layout: self.structure.layout.or(structure.layout),
        };
    }

    /// Takes every name, and the digits of every integer, as the id that `parse` reads in it.
    #[cfg(feature = "text")]
    pub(crate) fn read_names_as_integers(&mut self, parse: ParseId) {
        self.parse_id = Some(parse);
    }

    fn declaring(mut self, structure: Structure) -> Self {
        self.declare(structure);
        self
    }

    fn pending(&mut self) -> &mut Pending {
        self.pending.get_or_insert_with(|| Pending::new(&self.options).into())
    }

    /// Refuses an edge that lacks what the others have, or has what they lack.
    fn check_extras(&self, (label, weight): (bool, bool)) -> Result<()> {
        let Structure { labels, weights, .. } = self.structure;
        for (what, has, others_have) in
            [("label", label, labels), ("weight", weight, weights.is_some())]
        {
            if !has && others_have {
                return Err(Error::invalid(format!(
                    "an edge has no {what}, but the graph's edges have"
                )));
            }
            if has && !others_have && self.extras.is_some() {
                return Err(Error::invalid(format!(
                    "an edge has a {what}, but the graph's edges have none"
                )));
            }
        }
        Ok(())
    }
}

impl Encode for GraphBuilder {
    const KIND: Kind = Kind::Graph;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        let options = self.options.clone().or_layout(self.structure.layout.unwrap_or_default());
        let (mut rest, rows, mut tables) = self.write_shape(out)?;
        let (starts, edge_count, report) =
            (rest.table_starts.clone(), rest.edge_count, rest.report);
        let mut columns = DealtColumns::of(rows, &tables, &starts, &options)?;
        if rest.weights.is_none() {
            rest.weights = columns.take_weights(edge_count, &options)?;
        }
        columns.list(&mut tables);
        if let Some(column) =
            tables.column(TableId::Edges, "weight", false).filter(|_| rest.weights.is_some())
        {
            return Err(Error::invalid(format!(
                "the edges have weights, so no other property may be called {}",
                quoted(column.name.as_bytes())
            )));
        }
        rest.write(&tables, &options, out)?;
        let len = |table| {
            if let TableId::Nodes(at) = table { starts[at + 1] - starts[at] } else { edge_count }
        };
        columns.write(&tables, len, &options, out).map(|()| report)
    }
}

/// An edge that cannot be added fails the build.
impl<'a, E: Into<Edge<'a>>> Extend<E> for GraphBuilder {
    fn extend<I: IntoIterator<Item = E>>(&mut self, edges: I) {
        FirstError::attempt(
            self,
            |this| &mut this.failure,
            |this| edges.into_iter().try_for_each(|edge| this.add(edge.into())),
        );
    }
}

impl fmt::Debug for GraphBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GraphBuilder").field("directed", &self.directed).finish_non_exhaustive()
    }
}
