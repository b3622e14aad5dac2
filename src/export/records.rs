//! Rows of any values, such as those of a query.

use std::io::Write;

#[cfg(feature = "arrow")]
use arrow_array::RecordBatch;
#[cfg(feature = "arrow")]
use arrow_schema::{Schema, SchemaRef};

#[cfg(feature = "arrow")]
use super::arrays::{array, field};
#[cfg(feature = "arrow")]
use super::batches::unencodable;
#[cfg(feature = "arrow")]
use super::columnar::ColumnarFile;
use super::options::{Export, Format};
use super::rows::RowWriter;
use super::values::write_json_value;
#[cfg(feature = "arrow")]
use crate::column::PropertyType;
use crate::column::Value;
use crate::error::{Error, Result};
use crate::kind::Kind;
use crate::options::BuildOptions;

/// Text stands bare, null is empty, and a list or a map is JSON.
pub fn cell_of(value: &Value<'_>) -> Vec<u8> {
    let mut text = Vec::new();
    match value {
        Value::Null => {}
        Value::Bytes(bytes) => text.extend_from_slice(bytes),
        Value::List(_) | Value::Map(_) | Value::Vector(_) => write_json_value(&mut text, value),
        _ => drop(write!(text, "{value}")),
    }
    text
}

/// Writes rows as they come: as TSV, CSV or JSON Lines.
pub struct RecordWriter<'a> {
    rows: RowWriter<'a>,
    /// As JSON writes them, without their quotes.
    names: Vec<String>,
}

impl<'a> RecordWriter<'a> {
    pub fn new(export: &Export, columns: &[String], out: &'a mut dyn Write) -> Result<Self> {
        if !matches!(export.format, Format::Tsv | Format::Csv | Format::JsonLines) {
            return Err(Error::invalid("rows are written as tsv, csv, jsonl, parquet or arrow"));
        }
        let quoted = |name: &String| serde_json::Value::from(&name[..]).to_string();
        let names =
            columns.iter().map(quoted).map(|name| name[1..name.len() - 1].to_owned()).collect();
        Ok(Self { rows: RowWriter::new(export, Kind::Graph, columns, out)?, names })
    }

    pub fn push(&mut self, row: &[Value<'_>]) -> Result<()> {
        for (name, value) in self.names.iter().zip(row) {
            match value {
                _ if self.rows.export.format == Format::JsonLines => {
                    write_json_value(self.rows.field(name), value)
                }
                Value::Null => _ = self.rows.field(name),
                Value::Int(number) => {
                    self.rows.field(name).extend(itoa::Buffer::new().format(*number).bytes())
                }
                _ => self.rows.bytes(name, &cell_of(value)),
            }
        }
        self.rows.end()
    }

    pub fn flush(&mut self) -> Result<()> {
        self.rows.flush()
    }
}

/// Rows in memory, for what must know the types of its columns beforehand.
pub struct KeptRecords {
    pub columns: Vec<String>,
    values: Vec<Value<'static>>,
    room: usize,
}

impl KeptRecords {
    pub fn new(columns: &[String], memory: Option<usize>) -> Self {
        Self {
            columns: columns.to_vec(),
            values: Vec::new(),
            room: memory.unwrap_or_else(|| BuildOptions::new().memory),
        }
    }

    pub fn push(&mut self, row: &[Value<'_>]) -> Result<()> {
        let size = row
            .iter()
            .map(|value| value.size(usize::MAX).unwrap_or(0) + size_of::<Value>() / 2)
            .sum();
        let too_many = || {
            Error::out_of_memory(
                "the rows need more memory than the query has; add a LIMIT, or allow more with `QueryOptions::memory`",
            )
        };
        self.room = self.room.checked_sub(size).ok_or_else(too_many)?;
        self.values.extend(row.iter().cloned().map(Value::into_owned));
        Ok(())
    }

    pub fn rows(&self) -> std::slice::Chunks<'_, Value<'static>> {
        self.values.chunks(self.columns.len().max(1))
    }
}

#[cfg(feature = "arrow")]
impl KeptRecords {
    pub const BATCH_ROWS: usize = 1 << 14;

    /// Integers among floats become floats, and a column of any other mixture is JSON.
    pub fn schema(&self, is_parquet: bool) -> SchemaRef {
        let column = |(at, name): (usize, &String)| {
            let (values, mut kind) = (|| self.rows().map(|row| &row[at]), PropertyType::Null);
            values().for_each(|value| kind.admit(value));
            let finest = values()
                .filter_map(
                    |value| if let Value::Timestamp(time) = value { Some(time) } else { None },
                )
                .max_by_key(|time| time.unit as u8);
            let all = |fits: fn(&Value) -> bool| {
                kind == PropertyType::Mixed && values().all(|value| value.is_null() || fits(value))
            };
            let kind = match finest {
                Some(time) if all(|value| matches!(value, Value::Timestamp(_))) => {
                    PropertyType::Timestamp(time.unit, time.zone.clone())
                }
                _ if all(|value| value.integer().is_some_and(|number| number >= 0)) => {
                    PropertyType::Unsigned
                }
                _ if all(|value| value.as_f64().is_some()) => PropertyType::Float,
                _ => kind,
            };
            field(name, &kind, is_parquet)
        };
        Schema::new(Vec::from_iter(self.columns.iter().enumerate().map(column))).into()
    }

    pub fn batch(&self, schema: &SchemaRef, first: usize) -> Result<RecordBatch> {
        let rows = || self.rows().skip(first).take(Self::BATCH_ROWS);
        let arrays = schema
            .fields()
            .iter()
            .enumerate()
            .map(|(at, field)| array(field, rows().map(|row| row[at].clone()).collect()));
        arrays
            .collect::<Result<_, _>>()
            .and_then(|arrays| RecordBatch::try_new(schema.clone(), arrays))
            .map_err(unencodable)
    }

    /// As Parquet or Arrow.
    pub fn write(&self, format: Format, out: &mut dyn Write) -> Result<()> {
        let schema = self.schema(format == Format::Parquet);
        let batches = &mut (0..self.rows().len())
            .step_by(Self::BATCH_ROWS)
            .map(|first| self.batch(&schema, first));
        ColumnarFile { root: "rows", schema: schema.clone(), is_plain: false, batches }
            .write(format, out)
    }
}
