//! Tables that come through Arrow's PyCapsule interface.

use std::collections::VecDeque;
use std::ffi::CStr;

use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::{Array, RecordBatch, RecordBatchReader, downcast_integer_array};
use arrow_schema::{ArrowError, DataType, SchemaRef};
use pyo3::exceptions::{PyKeyboardInterrupt, PySystemExit, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use tersedb::input::batches::{ColumnChunk, Head, property_type};

use crate::columns::{Column, Value};
use crate::errors::raise;

pub const CAPSULE: &CStr = c"arrow_array_stream";
/// So many rows go to the pool at a time.
pub const BATCH_ROWS: usize = 1 << 16;

pub fn batches(table: &Bound<'_, PyAny>) -> PyResult<RecordBatchStreamReader> {
    let capsule = table.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(CAPSULE))?.cast();
    // SAFETY: a capsule of this name holds such a stream, which a consumer may move out.
    unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr()) }.map_err(refuse)
}

fn refuse(why: ArrowError) -> PyErr {
    PyTypeError::new_err(format!("the Arrow stream is no table that can be read ({why})"))
}

/// A stream that stays on the caller's thread, as its producer may be a generator.
pub struct Stream<'py> {
    py: Python<'py>,
    pub schema: SchemaRef,
    /// `None` once it has ended.
    producer: Option<RecordBatchStreamReader>,
    ahead: VecDeque<RecordBatch>,
}

impl<'py> Stream<'py> {
    pub fn of(table: &Bound<'py, PyAny>) -> PyResult<Self> {
        let producer = batches(table)?;
        Ok(Self {
            py: table.py(),
            schema: producer.schema(),
            producer: Some(producer),
            ahead: VecDeque::new(),
        })
    }

    /// The same rows, however the producer cuts them into batches.
    pub fn head(&mut self) -> PyResult<Head> {
        while self.ahead.iter().map(RecordBatch::num_rows).sum::<usize>() < Head::ROWS
            && self.pull()?
        {}
        // Even without rows, the types say what the nodes are.
        let empty = self.ahead.is_empty().then(|| RecordBatch::new_empty(self.schema.clone()));
        let sample = |at| self.ahead.iter().chain(&empty).map(|batch| chunk(batch, at)).collect();
        let fields = self.schema.fields();
        Ok(Head {
            types: fields.iter().map(|field| property_type(field)).collect(),
            names: fields.iter().map(|field| field.name().clone().into()).collect(),
            samples: (0..fields.len().min(Head::COLUMNS)).map(sample).collect(),
            metadata: self.schema.metadata().clone(),
        })
    }

    /// Up to [`BATCH_ROWS`].
    pub fn next(&mut self) -> PyResult<Option<RecordBatch>> {
        while self.ahead.is_empty() && self.pull()? {}
        let Some(batch) = self.ahead.pop_front() else { return Ok(None) };
        let len = batch.num_rows().min(BATCH_ROWS);
        if len < batch.num_rows() {
            self.ahead.push_front(batch.slice(len, batch.num_rows() - len));
        }
        Ok(Some(batch.slice(0, len)))
    }

    /// All of a table that is known to be one small batch.
    pub fn only_batch(mut self) -> PyResult<RecordBatch> {
        Ok(self.next()?.unwrap_or_else(|| RecordBatch::new_empty(self.schema.clone())))
    }

    /// Asks the producer for a batch, and says whether it had one.
    fn pull(&mut self) -> PyResult<bool> {
        self.py.check_signals()?;
        let producer = &mut self.producer;
        let Some(batch) = self.py.detach(|| producer.as_mut()?.next()) else {
            self.close();
            return Ok(false);
        };
        self.ahead.extend(Some(batch.map_err(failure)?).filter(|batch| batch.num_rows() > 0));
        Ok(true)
    }

    /// A producer may wait for threads of its own, which may need the GIL.
    fn close(&mut self) {
        if let Some(producer) = self.producer.take() {
            self.py.detach(|| drop(producer));
        }
    }
}

impl Drop for Stream<'_> {
    fn drop(&mut self) {
        self.close();
    }
}

/// A signal's exception is raised within the generator, and Arrow passes on only its traceback.
fn failure(why: ArrowError) -> PyErr {
    let text = why.to_string();
    let last = text.trim_end().lines().last().unwrap_or_default();
    match last.split_once(": ").unwrap_or((last, "0")) {
        ("KeyboardInterrupt", _) => PyKeyboardInterrupt::new_err(()),
        ("SystemExit", status) => match status.parse::<i32>() {
            Ok(status) => PySystemExit::new_err(status),
            Err(_) => PySystemExit::new_err(status.to_owned()),
        },
        _ => raise("InputError", format!("the table: {text}")),
    }
}

pub fn chunk(batch: &RecordBatch, column: usize) -> ColumnChunk {
    ColumnChunk::Arrow(batch.schema_ref().fields()[column].clone(), batch.column(column).clone())
}

/// Keys, values or numbers.
pub fn column(array: &dyn Array) -> PyResult<Column> {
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
