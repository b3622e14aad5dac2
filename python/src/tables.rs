//! The door for typed columns: an Arrow stream, or a frame of pandas or Polars.
//!
//! A table is asked for its rows on the caller's thread, as the user's code may be behind it.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, UInt64Array};
use arrow_schema::Field;
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use tersedb::input::batches::{Cell, ColumnChunk, Head, date, property_type, time, timestamp};

use crate::arrow_in::{self, BATCH_ROWS, Stream};
use crate::columns::{Column, Value, need_bytes};
use crate::errors::raise;
use crate::values::value_of;

pub enum Table<'py> {
    Stream(Stream<'py>),
    /// A `tersedb._frames.Frame`, and its next row.
    Frame(Bound<'py, PyAny>, usize),
}

impl<'py> Table<'py> {
    pub fn of(table: Bound<'py, PyAny>) -> PyResult<Self> {
        Ok(match table.hasattr("__arrow_c_stream__")? {
            true => Self::Stream(Stream::of(&table)?),
            false => Self::Frame(table, 0),
        })
    }

    pub fn row_count(&self) -> PyResult<Option<u64>> {
        Ok(if let Self::Frame(frame, _) = self { Some(frame.len()? as u64) } else { None })
    }

    pub fn head(&mut self) -> PyResult<Head> {
        let frame = match self {
            Self::Stream(stream) => return stream.head(),
            Self::Frame(frame, _) => frame,
        };
        let names: Vec<Bound<PyAny>> = frame.getattr("names")?.extract()?;
        let sample = |at| match chunk(frame, at, true, 0..Head::ROWS) {
            // It fails again if the column gets a role.
            Err(error) if error.is_instance_of::<PyException>(frame.py()) => Ok(Vec::new()),
            chunk => Ok(vec![chunk?]),
        };
        let kind = |at| match frame.call_method1("kind", (at,))? {
            kind if kind.hasattr("__arrow_c_stream__")? => {
                Ok(property_type(Stream::of(&kind)?.schema.field(0)))
            }
            kind => Ok(kind.extract::<String>()?.parse().unwrap_or_default()),
        };
        Ok(Head {
            types: (0..names.len()).map(kind).collect::<PyResult<_>>()?,
            samples: (0..names.len().min(Head::COLUMNS)).map(sample).collect::<PyResult<_>>()?,
            names: names
                .iter()
                .map(|name| Ok(need_bytes(name)?.into_owned()))
                .collect::<PyResult<_>>()?,
            metadata: frame.getattr("metadata")?.extract::<HashMap<String, String>>()?.into(),
        })
    }

    /// The next rows of these columns. Those without a role are properties.
    pub fn next(&mut self, [columns, roles]: [&[usize]; 2]) -> PyResult<Option<Vec<ColumnChunk>>> {
        match self {
            Self::Stream(stream) => Ok(stream
                .next()?
                .map(|batch| columns.iter().map(|&at| arrow_in::chunk(&batch, at)).collect())),
            Self::Frame(frame, next) if *next < frame.len()? => {
                let first = std::mem::replace(next, *next + BATCH_ROWS);
                columns
                    .iter()
                    .map(|&at| chunk(frame, at, roles.contains(&at), first..*next).map(Some))
                    .collect()
            }
            Self::Frame(..) => Ok(None),
        }
    }
}

fn chunk(
    frame: &Bound<'_, PyAny>,
    column: usize,
    has_role: bool,
    rows: Range<usize>,
) -> PyResult<ColumnChunk> {
    let values = frame
        .call_method1(if has_role { "chunk" } else { "values" }, (column, rows.start, rows.end))?;
    if let Ok(list) = values.cast::<PyList>() {
        let named = |error: PyErr| {
            let name = frame.getattr("names").and_then(|names| names.get_item(column)?.repr());
            match name {
                Ok(name) if error.is_instance_of::<PyValueError>(frame.py()) => raise(
                    "InputError",
                    format!("the table: column {name}: {}", error.value(frame.py())),
                ),
                _ => error,
            }
        };
        let values =
            || list.iter().map(|value| value_of(&value).map(Cell::Value).map_err(named)).collect();
        return Ok(ColumnChunk::Cells(if has_role { cells(list) } else { values() }?));
    } else if values.hasattr("__arrow_c_stream__")? {
        return Ok(arrow_in::chunk(&Stream::of(&values)?.only_batch()?, 0));
    }
    let array: ArrayRef = match Column::of(&values)? {
        Column::Signed(values) => Arc::new(Int64Array::from(values)),
        Column::Unsigned(values) => Arc::new(UInt64Array::from(values)),
        Column::Floats(values) => Arc::new(Float64Array::from(values)),
        Column::Objects(_) => unreachable!("only a list has objects"),
    };
    Ok(ColumnChunk::Arrow(Field::new("", array.data_type().clone(), false).into(), array))
}

fn cells(values: &Bound<'_, PyList>) -> PyResult<Vec<Cell<'static>>> {
    let cell = |value: Bound<'_, PyAny>| {
        Ok(if value.is_none() {
            Cell::Null
        } else if let Ok(items) = value.cast::<PyList>() {
            Cell::List(cells(items)?)
        } else if let Ok(moment) = value.cast::<PyTuple>() {
            let (kind, ticks, per_unit): (Bound<PyAny>, i64, i64) = moment.extract()?;
            match &need_bytes(&kind)?[..] {
                b"date" => date(ticks, per_unit),
                b"time" => time(ticks, per_unit),
                _ => timestamp(ticks, per_unit),
            }
        } else {
            match Value::of(&value)? {
                Value::Int(value) => Cell::Int(value),
                Value::Float(value) => Cell::Float(value),
                Value::Text(text) => Cell::Text(text),
                Value::Typed(key) => Cell::Text(key.to_bytes().into_owned().into()),
            }
        })
    };
    values.iter().map(cell).collect()
}
