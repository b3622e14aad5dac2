//! A graph's edges, its nodes or both as batches of Arrow.

use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{ArrowError, Field, Schema, SchemaRef};

use super::arrays::{array, field};
use super::columns::{
    NODE_LABELS, NODE_PREFIX, NodeColumn, edge_columns, has_node_labels, key_heading, labels_of,
};
pub use super::map_batches::MapBatches;
use super::whole::key_of;
use crate::column::{PropertyType, Value};
use crate::error::{Error, Result};
use crate::graph::{Graph, LabelId, NodeId, NodeKey, StoredEdge, id_value};

/// An edge with its source, or a node alone.
pub type GraphRow = (NodeId, Option<StoredEdge>);

/// What the rows of a table are.
#[derive(Clone, PartialEq)]
pub enum RowsOf {
    /// Only their properties.
    Edges,
    /// Of all types by their keys, or of one by their ids.
    Nodes(Option<String>),
    /// A node has no target.
    Both,
}

/// The columns of such a table.
pub struct ArrowLayout {
    graph: Graph,
    rows: RowsOf,
    has_labels: bool,
    schema: SchemaRef,
}

pub(super) fn unencodable(why: impl std::fmt::Display) -> Error {
    Error::invalid(format!("cannot encode the dataset in this format ({why})"))
}

impl ArrowLayout {
    pub fn new(graph: &Graph, rows: RowsOf) -> Result<Self> {
        Self::for_file(graph, rows, false)
    }

    pub(super) fn for_file(graph: &Graph, rows: RowsOf, is_parquet: bool) -> Result<Self> {
        let only = if let RowsOf::Nodes(only) = &rows { only.as_deref() } else { None };
        let own = only
            .map(|name| graph.table_of_type(Some(name).filter(|name| !name.is_empty())))
            .transpose()?;
        let is_text = |bytes: &[u8]| str::from_utf8(bytes).is_ok();
        let text = |is_text| if is_text { PropertyType::Text } else { PropertyType::Bytes };
        let key = match graph.id_type(own.unwrap_or(0)) {
            kind if rows == RowsOf::Edges => kind,
            kind if kind != PropertyType::Text && (own.is_some() || !graph.has_types()) => kind,
            _ => text(graph.nodes().all(|node| is_text(&key_of(graph, node).to_bytes()))),
        };
        let (nodes, mut fields) = (NodeColumn::all(graph, only)?, Vec::<Field>::new());
        let mut add = |name: &str, kind: &PropertyType, is_full: bool| {
            fields.push(field(name, kind, is_parquet && !is_full))
        };
        if let RowsOf::Nodes(_) = rows {
            let id =
                own.map(|at| &graph.tables().nodes[at].id_name[..]).filter(|name| !name.is_empty());
            add(id.unwrap_or(key_heading(&nodes)), &key, false);
        } else if rows == RowsOf::Both {
            ["source", "target"].into_iter().for_each(|end| add(end, &key, false));
            let mut labels =
                (0..graph.label_count()).filter_map(|index| graph.label_name(LabelId::new(index)));
            graph
                .has_labels()
                .then(|| add("label", &text(labels.all(|name| is_text(&name))), false));
            graph.structure().weights.inspect(|kind| add("weight", &kind.property_type(), false));
        }
        if !matches!(rows, RowsOf::Nodes(_)) {
            edge_columns(graph)?
                .iter()
                .for_each(|(name, property)| add(name, property.kind(), false));
        }
        let has_labels = rows != RowsOf::Edges
            && own.map_or(has_node_labels(graph), |at| {
                graph.tables().nodes[at].columns.iter().any(|one| one.is_label)
            });
        let [labels, prefix] =
            if rows == RowsOf::Both { [NODE_LABELS, NODE_PREFIX] } else { [":LABEL", ""] };
        has_labels.then(|| add(labels, &PropertyType::List(PropertyType::Text.into()), false));
        for column in nodes.iter().filter(|_| rows != RowsOf::Edges) {
            let is_vector = matches!(column.kind, PropertyType::Vector(..))
                && is_parquet
                && rows != RowsOf::Both;
            add(
                &[prefix, column.name].concat(),
                &column.kind,
                is_vector && graph.nodes().all(|node| column.get(graph, node).is_some()),
            );
        }
        Ok(Self { graph: graph.clone(), rows, has_labels, schema: Schema::new(fields).into() })
    }

    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// How many rows make a batch of a few megabytes.
    pub fn batch_rows(&self) -> usize {
        let size = |kind: &PropertyType| {
            if let PropertyType::Vector(precision, len) = kind {
                precision.size() * len
            } else {
                32
            }
        };
        let row: usize =
            self.graph.tables().all_columns().map(|(_, column)| size(&column.kind)).sum();
        ((4 << 20) / (64 + row)).max(1)
    }

    pub(super) fn describe(&mut self, description: String) {
        self.schema = Arc::new(
            Schema::clone(&self.schema).with_metadata([("tersedb".to_owned(), description)]),
        );
    }

    pub fn batch(&self, rows: &[GraphRow]) -> Result<RecordBatch> {
        let (graph, mut arrays) = (&self.graph, Vec::new());
        let only = if let RowsOf::Nodes(only) = &self.rows { only.as_deref() } else { None };
        let mut add = |values: Vec<Option<Value<'_>>>| {
            let values = values.into_iter().map(Option::unwrap_or_default).collect();
            array(self.schema.field(arrays.len()), values)
                .map(|array| arrays.push(array))
                .map_err(unencodable)
        };
        let key = |node| match graph.key(node).unwrap_or(NodeKey::Int(0)) {
            key @ (NodeKey::Int(_) | NodeKey::Typed(_)) if graph.has_types() && only.is_none() => {
                Value::text_or_bytes(key.to_bytes().into_owned())
            }
            key => id_value(key),
        };
        let edges = || rows.iter().map(|row| row.1.as_ref());
        if self.rows != RowsOf::Edges {
            add(rows.iter().map(|row| Some(key(row.0))).collect())?;
        }
        if self.rows == RowsOf::Both {
            add(edges().map(|edge| Some(key(edge?.target))).collect())?;
            if graph.has_labels() {
                add(edges()
                    .map(|edge| graph.label_name(edge?.label?).map(Value::text_or_bytes))
                    .collect())?;
            }
            if graph.has_weights() {
                add(edges().map(|edge| edge?.weight.map(Value::from)).collect())?;
            }
        }
        if !matches!(self.rows, RowsOf::Nodes(_)) {
            for (_, property) in edge_columns(graph)? {
                add(edges().map(|edge| property.get(edge?.id)).collect())?;
            }
        }
        let nodes = || rows.iter().map(|row| row.1.is_none().then_some(row.0));
        if self.has_labels {
            add(nodes()
                .map(|node| node.map_or(Ok(None), |node| labels_of(graph, node)))
                .collect::<Result<_>>()?)?;
        }
        for column in NodeColumn::all(graph, only)?.iter().filter(|_| self.rows != RowsOf::Edges) {
            add(nodes().map(|node| Some(column.get(graph, node?)?.0)).collect())?;
        }
        RecordBatch::try_new(self.schema(), arrays).map_err(|why: ArrowError| unencodable(why))
    }
}
