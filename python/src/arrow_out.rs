//! A graph's edges as an Arrow stream.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{
    ArrayRef, Float64Array, Int64Array, LargeBinaryArray, LargeStringArray, RecordBatch,
    RecordBatchIterator, UInt64Array,
};
use arrow_schema::{ArrowError, DataType, Field, Schema};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use tersedb::export::batches::{ArrowLayout, RowsOf};
use tersedb::{LabelId, NodeId, NodeKey};

use crate::arrow_in::CAPSULE;
use crate::edge_rows::{EdgeRows, whole};
use crate::graph::Graph;

const BATCH_ROWS: usize = 1 << 16;

/// The edges of a graph, a range of nodes at a time.
pub struct EdgeBatches {
    graph: Graph,
    schema: Arc<Schema>,
    properties: ArrowLayout,
}

impl EdgeBatches {
    pub fn new(graph: Graph) -> tersedb::Result<Self> {
        let stored = &graph.stored;
        let text_type = |is_text| if is_text { DataType::LargeUtf8 } else { DataType::LargeBinary };
        let is_text = |bytes: &[u8]| str::from_utf8(bytes).is_ok();
        let node = match graph.has_named_nodes() {
            true => text_type(
                stored
                    .nodes()
                    .filter_map(|node| stored.key(node))
                    .all(|key| is_text(&key.to_bytes())),
            ),
            false if graph.has_huge_ids() => DataType::UInt64,
            false => DataType::Int64,
        };
        let mut labels = (0..).map_while(|label| stored.label_name(LabelId::new(label)));
        let label = stored.has_labels().then(|| text_type(labels.all(|name| is_text(&name))));
        let weight = stored
            .has_weights()
            .then(|| if graph.has_float_weights() { DataType::Float64 } else { DataType::Int64 });
        let columns = [
            ("source", Some(node.clone())),
            ("target", Some(node)),
            ("label", label),
            ("weight", weight),
        ];
        let fields =
            columns.into_iter().filter_map(|(name, kind)| Some(Field::new(name, kind?, false)));
        let properties = ArrowLayout::new(stored, RowsOf::Edges)?;
        let fields = Vec::from_iter(
            fields.map(Arc::new).chain(properties.schema().fields().iter().cloned()),
        );
        Ok(Self { schema: Schema::new(fields).into(), graph, properties })
    }

    /// One of so many parts.
    pub fn into_capsule(
        self,
        py: Python<'_>,
        part: usize,
        parts: usize,
    ) -> PyResult<Bound<'_, PyCapsule>> {
        let count =
            self.graph.stored.arc_count() as usize / BATCH_ROWS.min(self.properties.batch_rows());
        let ranges = Vec::from_iter(
            self.graph.edges().reader().split(count.max(parts)).iter().map(|part| part.nodes()),
        );
        let own = ranges[ranges.len() * part / parts..ranges.len() * (part + 1) / parts].to_vec();
        capsule(py, self.schema.clone(), own.into_iter().map(move |nodes| self.batch(nodes)))
    }

    fn batch(&self, nodes: Range<NodeId>) -> Result<RecordBatch, ArrowError> {
        let count = self.properties.schema().fields().len();
        let rows = EdgeRows::of(&self.graph, nodes, true, count > 0, || false);
        let key = |&node: &NodeId| self.graph.key(node).unwrap_or(NodeKey::Int(0));
        let column = |field: &Arc<Field>| -> Result<ArrayRef, ArrowError> {
            let nodes = if field.name() == "source" { &rows.sources } else { &rows.targets };
            let ids = || nodes.iter().map(|node| key(node).to_int().unwrap_or(0));
            let weights = rows.weights.iter();
            Ok(match (&field.name()[..], field.data_type()) {
                ("weight", DataType::Float64) => {
                    Arc::new(Float64Array::from_iter_values(weights.map(|weight| weight.to_f64())))
                }
                ("weight", _) => Arc::new(Int64Array::from_iter_values(weights.map(whole))),
                (_, DataType::Int64) => {
                    Arc::new(Int64Array::from_iter_values(ids().map(u64::cast_signed)))
                }
                (_, DataType::UInt64) => Arc::new(UInt64Array::from_iter_values(ids())),
                (name, kind) => {
                    let label =
                        |&label: &LabelId| self.graph.stored.label_name(label).unwrap_or_default();
                    let bytes = match name {
                        "label" => {
                            LargeBinaryArray::from_iter_values(rows.labels.iter().map(label))
                        }
                        _ => LargeBinaryArray::from_iter_values(
                            nodes.iter().map(|node| key(node).to_bytes().into_owned()),
                        ),
                    };
                    if *kind == DataType::LargeUtf8 {
                        Arc::new(LargeStringArray::try_from_binary(bytes)?)
                    } else {
                        Arc::new(bytes)
                    }
                }
            })
        };
        let roles = &self.schema.fields()[..self.schema.fields().len() - count];
        let mut columns = roles.iter().map(column).collect::<Result<Vec<_>, _>>()?;
        if count > 0 {
            columns.extend_from_slice(
                self.properties
                    .batch(&rows.stored)
                    .map_err(|why| ArrowError::ExternalError(why.into()))?
                    .columns(),
            );
        }
        RecordBatch::try_new(self.schema.clone(), columns)
    }
}

pub fn capsule<E: ToString>(
    py: Python<'_>,
    schema: Arc<Schema>,
    batches: impl Iterator<Item = Result<RecordBatch, E>> + Send + 'static,
) -> PyResult<Bound<'_, PyCapsule>> {
    let batches =
        batches.map(|batch| batch.map_err(|why| ArrowError::ComputeError(why.to_string())));
    PyCapsule::new_with_value(
        py,
        FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema))),
        CAPSULE,
    )
}
