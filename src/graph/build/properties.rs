//! What a builder takes beside the shape: properties, node labels and node types.

use std::sync::Arc;

use super::GraphBuilder;
#[cfg(feature = "text")]
use super::ListedIds;
use super::rows::{Field, FieldId, FieldRole, Row};
use crate::column::{PropertyType, Value};
#[cfg(feature = "text")]
use crate::dict::Set;
use crate::error::{Error, Result};
use crate::graph::tables::{NodeTable, Tables, conform};
use crate::graph::{Edge, Graph, NodeKey, Repeats, Structure};

impl GraphBuilder {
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

    /// These must be nodes already.
    #[cfg(feature = "text")]
    pub(crate) fn list_ids(&mut self, node_type: &str, ids: Set) -> ListedIds {
        self.pending().typed.list(node_type, ids)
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
    pub(super) fn admit(&mut self, node: &NodeKey<'_>) -> Result<()> {
        match node {
            NodeKey::Typed(typed) if typed.node_type.is_empty() => {
                Err(Error::invalid("a node type needs a name"))
            }
            NodeKey::Typed(typed) => self.add_node_type(&typed.node_type),
            _ => Ok(()),
        }
    }

    pub(crate) fn tables(&mut self) -> &mut Tables {
        &mut self.tables
    }

    /// For an update, the tables of its graph.
    #[cfg(feature = "text")]
    pub(crate) fn known(&self) -> Option<&Tables> {
        self.known.as_deref()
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
        let is_build = self.known.is_none();
        self.tables.time = self.tables.time.take().or(tables.time.clone().filter(|_| is_build));
        if self.repeats().is_none() && is_build && tables.repeats != Repeats::Last {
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
}
