//! Arrow's streams, in and out through its PyCapsule interface.

use std::ffi::CStr;
use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{
    ArrayRef, Float64Array, Int64Array, LargeBinaryArray, LargeStringArray, RecordBatch,
    RecordBatchIterator, RecordBatchReader, UInt64Array,
};
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{ArrowError, DataType, Field, Schema};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use tersedb::input::Ids;
use tersedb::{LabelId, NodeId, NodeKey};

use crate::edge_rows::{EdgeRows, whole};
use crate::graph::Graph;

const CAPSULE: &CStr = c"arrow_array_stream";
const BATCH_ROWS: usize = 1 << 16;

/// A stream of batches as the bytes of Arrow's IPC, which the library reads as it does any table.
pub struct IpcBytes {
    batches: RecordBatchStreamReader,
    /// What is left of the last batch.
    rest: RecordBatch,
    writer: StreamWriter<Vec<u8>>,
    ready: Cursor<Vec<u8>>,
}

impl IpcBytes {
    pub fn new(table: &Bound<'_, PyAny>) -> PyResult<Self> {
        let capsule = table.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
        let stream = capsule.pointer_checked(Some(CAPSULE))?.cast();
        let refuse =
            |why: ArrowError| PyTypeError::new_err(format!("the Arrow stream is no table ({why})"));
        // SAFETY: a capsule of this name holds such a stream, which a consumer may move out.
        let batches =
            unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) }.map_err(refuse)?;
        let writer = StreamWriter::try_new(Vec::new(), &batches.schema()).map_err(refuse)?;
        Ok(Self {
            rest: RecordBatch::new_empty(batches.schema()),
            batches,
            writer,
            ready: Cursor::default(),
        })
    }

    /// What the nodes are, where the types leave no doubt. So `"7"` stays a name, and -1 is an error.
    pub fn ids(&self) -> Option<Ids> {
        fn is_number(kind: &DataType) -> bool {
            match kind {
                DataType::Dictionary(_, values) => is_number(values),
                DataType::List(item)
                | DataType::LargeList(item)
                | DataType::FixedSizeList(item, _) => is_number(item.data_type()),
                other => other.is_integer() || other.is_floating(),
            }
        }
        let schema = self.batches.schema();
        let is_attribute =
            |field: &Field| ["weight", "label"].contains(&&field.name().to_lowercase()[..]);
        let mut kinds = schema
            .fields()
            .iter()
            .filter(|field| !is_attribute(field))
            .map(|field| is_number(field.data_type()));
        let first = kinds.next()?;
        kinds.all(|other| other == first).then_some(if first { Ids::Integers } else { Ids::Names })
    }

    fn write_more(&mut self) -> Result<(), ArrowError> {
        while self.rest.num_rows() == 0 {
            let Some(batch) = self.batches.next() else { return Ok(()) };
            self.rest = batch?;
        }
        let (all, len) = (self.rest.num_rows(), self.rest.num_rows().min(BATCH_ROWS));
        // A slice of views would be written with the text of the whole.
        let own = |column: &ArrayRef| -> ArrayRef {
            let column = column.slice(0, len);
            match column.data_type() {
                DataType::Utf8View => Arc::new(column.as_string_view().gc()),
                DataType::BinaryView => Arc::new(column.as_binary_view().gc()),
                _ => column,
            }
        };
        let first = RecordBatch::try_new(
            self.rest.schema(),
            self.rest.columns().iter().map(own).collect(),
        )?;
        self.rest = self.rest.slice(len, all - len);
        self.writer.write(&first)
    }
}

impl Read for IpcBytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.position() == self.ready.get_ref().len() as u64 {
            self.write_more().map_err(io::Error::other)?;
            self.ready.get_mut().clear();
            self.ready.set_position(0);
            std::mem::swap(self.ready.get_mut(), self.writer.get_mut());
        }
        self.ready.read(buffer)
    }
}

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
        let rows = EdgeRows::of(&self.graph, nodes, true);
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
