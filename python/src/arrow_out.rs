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
use tersedb::{LabelId, NodeId, NodeKey};

use crate::arrow_in::CAPSULE;
use crate::edge_rows::{EdgeRows, whole};
use crate::graph::Graph;

const BATCH_ROWS: usize = 1 << 16;

/// The edges of a graph, a range of nodes at a time.
pub struct EdgeBatches {
    graph: Graph,
    schema: Arc<Schema>,
}

impl EdgeBatches {
    pub fn new(graph: Graph) -> Self {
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
        Self { schema: Schema::new(fields.collect::<Vec<_>>()).into(), graph }
    }

    pub fn into_capsule(self, py: Python<'_>) -> PyResult<Bound<'_, PyCapsule>> {
        let parts =
            self.graph.edges().reader().split(self.graph.stored.arc_count() as usize / BATCH_ROWS);
        let (ranges, schema) =
            (Vec::from_iter(parts.iter().map(|part| part.nodes())), self.schema.clone());
        let batches = RecordBatchIterator::new(
            ranges.into_iter().map(move |nodes| self.batch(nodes)),
            schema,
        );
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(batches)), CAPSULE)
    }

    fn batch(&self, nodes: Range<NodeId>) -> Result<RecordBatch, ArrowError> {
        let rows = EdgeRows::of(&self.graph, nodes, true, || false);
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
        RecordBatch::try_new(
            self.schema.clone(),
            self.schema.fields().iter().map(column).collect::<Result<_, _>>()?,
        )
    }
}
