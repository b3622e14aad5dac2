//! Tables that come through Arrow's PyCapsule interface.

use std::ffi::CStr;
use std::io::{self, Cursor, Read};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchReader, downcast_integer_array};
use arrow_ipc::writer::StreamWriter;
use arrow_schema::{ArrowError, DataType, Field};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use tersedb::input::Ids;

use crate::columns::{Column, Value};
use crate::errors::{self, raise};

pub const CAPSULE: &CStr = c"arrow_array_stream";
/// So many rows stay in the cache while they are copied.
const BATCH_ROWS: usize = 1 << 13;

pub fn batches(table: &Bound<'_, PyAny>) -> PyResult<RecordBatchStreamReader> {
    let capsule = table.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(CAPSULE))?.cast();
    // SAFETY: a capsule of this name holds such a stream, which a consumer may move out.
    unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) }.map_err(refuse)
}

fn refuse(why: ArrowError) -> PyErr {
    PyTypeError::new_err(format!("the Arrow stream is no table that can be read ({why})"))
}

/// Hands over the columns of each batch, some rows at a time.
pub fn for_each_part(
    batches: RecordBatchStreamReader,
    mut visit: impl FnMut(&[Column]) -> errors::Result<()>,
) -> errors::Result<()> {
    for batch in batches {
        let batch = batch.map_err(|why| raise("InputError", why.to_string()))?;
        for first in (0..batch.num_rows()).step_by(BATCH_ROWS) {
            let part = batch.slice(first, BATCH_ROWS.min(batch.num_rows() - first));
            visit(
                &part.columns().iter().map(|array| column(array)).collect::<PyResult<Vec<_>>>()?,
            )?;
        }
    }
    Ok(())
}

fn column(array: &dyn Array) -> PyResult<Column> {
    if array.logical_null_count() > 0 {
        return Err(PyValueError::new_err(
            "some values are null; leave out the rows that lack one",
        ));
    }
    Ok(Column::Objects((0..array.len()).map(|row| value(array, row)).collect::<PyResult<_>>()?))
}

fn value(array: &dyn Array, row: usize) -> PyResult<Value<'static>> {
    let text = |bytes: &[u8]| Value::Text(bytes.to_vec().into());
    Ok(downcast_integer_array! {
        array => Value::Int(array.value(row).into()),
        DataType::Boolean => Value::Int(array.as_boolean().value(row).into()),
        DataType::Utf8 => text(array.as_string::<i32>().value(row).as_bytes()),
        DataType::LargeUtf8 => text(array.as_string::<i64>().value(row).as_bytes()),
        DataType::Utf8View => text(array.as_string_view().value(row).as_bytes()),
        DataType::Binary => text(array.as_binary::<i32>().value(row)),
        DataType::LargeBinary => text(array.as_binary::<i64>().value(row)),
        DataType::BinaryView => text(array.as_binary_view().value(row)),
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            value(dictionary.values(), value(dictionary.keys(), row)?.number()? as usize)?
        }
        other => Err(PyTypeError::new_err(format!("expected integers or text, not a column of {other}")))?,
    })
}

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
        let batches = batches(table)?;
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
