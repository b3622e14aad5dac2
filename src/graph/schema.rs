//! What a graph says of its types, labels and properties, and all that one node or edge has.

use std::collections::BTreeSet;
use std::ops::Range;

use super::arcs::DenseArc;
use super::property::id_value;
use super::tables::{ColumnId, ColumnSpec, TableId, Tables};
use super::{EdgeId, Graph, LabelId, NodeId, Repeats};
use crate::column::{PropertyType, Value};
use crate::error::Result;

/// The node types, node labels and properties of a graph, from [`Graph::schema`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Schema {
    /// In the order of their nodes. Those without a type come first, unless all nodes have one.
    pub node_types: Vec<NodeType>,
    /// The weight, if there is one, and then the other properties in the order in which they came.
    pub edge_properties: Vec<(String, PropertyType)>,
}

/// The nodes of one type, or of none.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeType {
    /// The name of the type.
    pub name: Option<String>,
    /// The dense ids of its nodes.
    pub nodes: Range<NodeId>,
    /// The labels that some of them may have, besides the type.
    pub labels: Vec<String>,
    /// The property that is their id, if one is.
    pub id: Option<String>,
    /// That, and then the others in the order in which they came.
    pub properties: Vec<(String, PropertyType)>,
}

/// The edges with one label between the nodes of two types, from [`Graph::edge_types`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct EdgeType {
    /// The type of their sources, if those have one.
    pub source: Option<String>,
    /// Their label, in a graph that has labels.
    pub label: Option<LabelId>,
    /// The type of their targets.
    pub target: Option<String>,
}

impl Schema {
    /// Every node type and node label, in order.
    pub fn node_labels(&self) -> Vec<&str> {
        let labels = self.node_types.iter().flat_map(|one| one.name.iter().chain(&one.labels));
        Vec::from_iter(BTreeSet::from_iter(labels.map(String::as_str)))
    }
}

fn properties(columns: &[ColumnSpec]) -> impl Iterator<Item = (String, PropertyType)> {
    columns
        .iter()
        .filter(|column| !column.is_label)
        .map(|column| (column.name.clone(), column.kind.clone()))
}

impl Graph {
    /// Whether it has only what a list of edges can say: no node types, node labels or properties besides
    /// weights, and the usual rule for repeats.
    pub fn is_plain(&self) -> bool {
        let tables = self.tables();
        tables.repeats == Repeats::Last
            && tables.edges.is_empty()
            && tables.nodes == Tables::default().nodes
    }

    /// Its node types, node labels and properties.
    pub fn schema(&self) -> Schema {
        let (state, given) =
            (self.state(), |name: &String| Some(name.clone()).filter(|name| !name.is_empty()));
        let own = |node| {
            self.selection()
                .and_then(|view| view.nodes.as_ref())
                .map_or(node, |nodes| nodes.ranks.find(node).0 as u64)
        };
        let is_idle = |at| at == 0 && self.has_types() && state.rows(TableId::Nodes(0)).is_empty();
        let tables = self.tables.nodes.iter().enumerate().filter(|&(at, _)| !is_idle(at));
        let node_types = tables.map(|(at, table)| {
            let (rows, id) = (state.rows(TableId::Nodes(at)), given(&table.id_name));
            NodeType {
                name: given(&table.name),
                nodes: NodeId::new(own(rows.start))..NodeId::new(own(rows.end)),
                labels: table
                    .columns
                    .iter()
                    .filter(|one| one.is_label)
                    .map(|one| one.name.clone())
                    .collect(),
                properties: id
                    .iter()
                    .map(|id| (id.clone(), self.id_type(at)))
                    .chain(properties(&table.columns))
                    .collect(),
                id,
            }
        });
        let weight = self
            .parts
            .weights
            .iter()
            .map(|weights| ("weight".to_owned(), weights.kind.property_type()));
        let edge_properties = weight.chain(properties(&self.tables.edges)).collect();
        Schema { node_types: node_types.collect(), edge_properties }
    }

    /// Each kind of edge that it has, in order. Undirected edges are listed both ways. It takes a pass over the lists.
    pub fn edge_types(&self) -> Vec<EdgeType> {
        let (state, mut found, mut last) = (self.state(), BTreeSet::new(), None);
        let starts = Vec::from_iter(
            (1..self.tables.nodes.len()).map(|at| state.rows(TableId::Nodes(at)).start),
        );
        let mut add = |DenseArc { source, label, target }| {
            let [source, target] =
                [source, target].map(|node| starts.partition_point(|&start| start <= node));
            if last.replace((source, label, target)) != Some((source, label, target)) {
                found.insert((source, label, target));
                found.extend((!self.is_directed()).then_some((target, label, source)));
            }
        };
        match self.filter {
            None => self.edge_arcs().for_each(add),
            Some(_) => self.edges().for_each(|edge| {
                let [source, target] =
                    [edge.source, edge.target].map(|node| self.whole_node(node).index());
                add(DenseArc { source, label: edge.label.unwrap_or_default().index(), target })
            }),
        }
        let name = |at: usize| (at > 0).then(|| self.tables.nodes[at].name.clone());
        let edge_type = |(source, label, target)| EdgeType {
            source: name(source),
            label: self.has_labels().then_some(LabelId::new(label)),
            target: name(target),
        };
        found.into_iter().map(edge_type).collect()
    }

    /// What an update does with an edge that is there already.
    pub fn repeats(&self) -> Repeats {
        self.tables.repeats
    }

    /// The type of a node, if it has one.
    pub fn node_type(&self, node: NodeId) -> Option<&str> {
        Some(&self.tables.nodes[self.table_at(node)?].name[..]).filter(|name| !name.is_empty())
    }

    /// A node's labels: its type, and then the others in order.
    pub fn node_labels(&self, node: NodeId) -> Result<Vec<&str>> {
        let mut labels =
            Vec::from_iter(self.node_values(node, true)?.into_iter().map(|(label, _)| label));
        labels.sort_unstable();
        Ok(self.node_type(node).into_iter().chain(labels).collect())
    }

    /// All properties of a node, without the missing ones. For one property of many nodes,
    /// [`node_property`](Self::node_property) is faster.
    pub fn node_properties(&self, node: NodeId) -> Result<Vec<(&str, Value<'_>)>> {
        let name = self
            .table_at(node)
            .map(|at| &self.tables.nodes[at].id_name[..])
            .filter(|name| !name.is_empty());
        let id = name.and_then(|name| Some((name, id_value(self.key(node)?))));
        Ok(id.into_iter().chain(self.node_values(node, false)?).collect())
    }

    /// All properties of an edge, without the missing ones. Its weight is the first.
    pub fn edge_properties(&self, edge: EdgeId) -> Result<Vec<(&str, Value<'_>)>> {
        let weight = self.state().cells(TableId::Edges, ColumnId::WEIGHTS)?.get(edge.index());
        let others = self.values(TableId::Edges, edge.index(), false)?;
        Ok(weight.map(|weight| ("weight", weight)).into_iter().chain(others).collect())
    }

    fn table_at(&self, node: NodeId) -> Option<usize> {
        (node.index() < self.node_count())
            .then(|| self.state().table_at(self.whole_node(node).index()))
    }

    /// Its labels, or its properties but for the id.
    pub(crate) fn node_values(
        &self,
        node: NodeId,
        are_labels: bool,
    ) -> Result<Vec<(&str, Value<'_>)>> {
        let values =
            |at| self.values(TableId::Nodes(at), self.whole_node(node).index(), are_labels);
        self.table_at(node).map_or(Ok(Vec::new()), values)
    }

    pub(crate) fn values(
        &self,
        table: TableId,
        id: u64,
        are_labels: bool,
    ) -> Result<Vec<(&str, Value<'_>)>> {
        let mut values = Vec::new();
        for column in
            self.tables.columns(table).iter().filter(|column| column.is_label == are_labels)
        {
            values.extend(
                self.state()
                    .checked_cells(table, column.id)?
                    .get(id)
                    .map(|value| (&column.name[..], value)),
            );
        }
        Ok(values)
    }
}
