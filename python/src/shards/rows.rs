//! Edges from and to Arrow's columns: `source`, `target`, `label` and `weight`.

use std::ops::ControlFlow;
use std::sync::mpsc::{self, RecvTimeoutError};

use arrow_array::builder::{
    ArrayBuilder, Float64Builder, Int64Builder, LargeBinaryBuilder, UInt64Builder,
};
use arrow_array::cast::AsArray;
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{
    Array, ArrayRef, BinaryArray, Decimal128Array, Float64Array, Int64Array, LargeBinaryArray,
    RecordBatch, RecordBatchIterator, RecordBatchReader,
};
use arrow_schema::DataType;
use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use tersedb::{Edge, NodeKey, Weight};

use crate::arrow_in::CAPSULE;
use crate::errors::{Result, raise};
use crate::job::POLL;

fn refuse(problem: impl ToString) -> PyErr {
    raise("InputError", problem.to_string())
}

pub fn for_each_batch(
    batches: impl RecordBatchReader,
    mut visit: impl FnMut(&RecordBatch) -> Result<()>,
) -> Result<()> {
    batches.into_iter().try_for_each(|batch| visit(&batch.map_err(refuse)?))
}

/// A column in one of the types that `tersedb.spark` casts to.
pub enum Cells<'a> {
    Integers(&'a Int64Array),
    Decimals(&'a Decimal128Array),
    Floats(&'a Float64Array),
    Names(&'a BinaryArray),
    LongNames(&'a LargeBinaryArray),
}

impl<'a> Cells<'a> {
    pub fn of(batch: &'a RecordBatch, name: &str) -> PyResult<Option<Self>> {
        let Some(column) = batch.column_by_name(name) else { return Ok(None) };
        if column.null_count() > 0 {
            let name = if name == "node" { "source, a target or a node" } else { name };
            return Err(refuse(format!("a {name} is null; leave out the rows that lack one")));
        }
        Ok(Some(match column.data_type() {
            DataType::Int64 => Self::Integers(column.as_primitive()),
            DataType::Decimal128(_, 0) => Self::Decimals(column.as_primitive()),
            DataType::Float64 => Self::Floats(column.as_primitive()),
            DataType::Binary => Self::Names(column.as_binary()),
            DataType::LargeBinary => Self::LongNames(column.as_binary()),
            other => return Err(refuse(format!("a {name} cannot be of type {other}"))),
        }))
    }

    pub fn required(batch: &'a RecordBatch, name: &str) -> PyResult<Self> {
        Self::of(batch, name)?.ok_or_else(|| refuse(format!("there is no column {name}")))
    }

    #[inline(always)]
    pub fn key(&self, row: usize) -> PyResult<NodeKey<'a>> {
        let id = match *self {
            Self::Names(names) => return Ok(names.value(row).into()),
            Self::LongNames(names) => return Ok(names.value(row).into()),
            Self::Integers(ids) => ids.value(row).into(),
            Self::Decimals(ids) => ids.value(row),
            Self::Floats(_) => -1,
        };
        let out_of_range = |_| {
            refuse(format!("the id {id} is not from 0 to 2^64 - 1; as text it would be a name"))
        };
        id.try_into().map(NodeKey::Int).map_err(out_of_range)
    }

    #[inline(always)]
    pub fn weight(&self, row: usize) -> Option<Weight> {
        match self {
            Self::Integers(weights) => Some(weights.value(row).into()),
            Self::Floats(weights) => Some(weights.value(row).into()),
            _ => None,
        }
    }
}

/// A column that is being filled. It has values in only one of its parts.
#[derive(Default)]
pub struct ColumnBuffer {
    ids: UInt64Builder,
    names: LargeBinaryBuilder,
    integers: Int64Builder,
    floats: Float64Builder,
}

impl ColumnBuffer {
    #[inline]
    pub fn push_key(&mut self, key: &NodeKey<'_>) {
        match key {
            NodeKey::Int(id) => self.ids.append_value(*id),
            name => self.names.append_value(name.to_bytes()),
        }
    }

    #[inline]
    pub fn push_weight(&mut self, weight: Weight) {
        match weight {
            Weight::Int(weight) => self.integers.append_value(weight),
            other => self.floats.append_value(other.to_f64()),
        }
    }

    pub fn finish(&mut self) -> Option<ArrayRef> {
        let parts: [&mut dyn ArrayBuilder; 4] =
            [&mut self.ids, &mut self.names, &mut self.integers, &mut self.floats];
        parts.into_iter().find(|part| !part.is_empty()).map(ArrayBuilder::finish)
    }
}

/// One batch, which pyarrow takes as a stream.
#[pyclass(frozen, module = "tersedb._native")]
pub struct Batch(RecordBatch);

impl Batch {
    /// Empties the columns. Those without values are left out.
    pub fn of(columns: &mut [(&str, ColumnBuffer)]) -> Result<Self> {
        let filled =
            columns.iter_mut().filter_map(|(name, column)| Some((*name, column.finish()?)));
        Ok(Self(RecordBatch::try_from_iter(filled).map_err(refuse)?))
    }
}

#[pymethods]
impl Batch {
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        let _ = requested_schema;
        let stream = RecordBatchIterator::new([Ok(self.0.clone())], self.0.schema());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(stream)), CAPSULE)
    }
}

/// Edges that wait for their batch to fill.
pub struct PendingEdges {
    columns: [(&'static str, ColumnBuffer); 4],
    rows: usize,
    sender: mpsc::SyncSender<Result<Option<Batch>>>,
}

impl PendingEdges {
    /// It breaks once nobody reads.
    #[inline]
    pub fn push(&mut self, edge: &Edge<'_>) -> ControlFlow<()> {
        const BATCH_ROWS: usize = 1 << 14;
        let [(_, source), (_, target), (_, label), (_, weight)] = &mut self.columns;
        source.push_key(&edge.source);
        target.push_key(&edge.target);
        edge.label.iter().for_each(|name| label.names.append_value(name));
        edge.weight.into_iter().for_each(|value| weight.push_weight(value));
        self.rows += 1;
        if self.rows < BATCH_ROWS { ControlFlow::Continue(()) } else { self.flush() }
    }

    fn flush(&mut self) -> ControlFlow<()> {
        let is_empty = std::mem::take(&mut self.rows) == 0;
        match is_empty || self.sender.send(Batch::of(&mut self.columns).map(Some)).is_ok() {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }
    }
}

/// Batches that a thread fills, a little ahead of their reader.
#[pyclass(frozen, module = "tersedb._native")]
pub struct Batches(Mutex<mpsc::Receiver<Result<Option<Batch>>>>);

impl Batches {
    pub fn of(
        read: impl FnOnce(&mut PendingEdges) -> tersedb::Result<()> + Send + 'static,
    ) -> Self {
        let (sender, receiver) = mpsc::sync_channel(1);
        std::thread::spawn(move || {
            let columns =
                ["source", "target", "label", "weight"].map(|name| (name, ColumnBuffer::default()));
            let mut outbox = PendingEdges { columns, rows: 0, sender };
            let end = read(&mut outbox).map(|()| _ = outbox.flush());
            let _ = outbox.sender.send(end.map(|()| None).map_err(Into::into));
        });
        Self(receiver.into())
    }
}

#[pymethods]
impl Batches {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    /// The end is a message too, so that a thread that died is not taken for it.
    fn __next__(&self, py: Python<'_>) -> Result<Option<Batch>> {
        loop {
            match py.detach(|| self.0.lock().recv_timeout(POLL)) {
                Ok(next) => return next,
                Err(RecvTimeoutError::Timeout) => py.check_signals()?,
                Err(RecvTimeoutError::Disconnected) => {
                    let problem = "the edges were read to their end, or a bug stopped that";
                    return Err(raise("Error", problem.to_owned()).into());
                }
            }
        }
    }
}
