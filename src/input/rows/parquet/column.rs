//! The cells of one column in one row group, whatever their type.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use arrow_schema::Field;
use parquet::arrow::parquet_to_arrow_schema;
use parquet::basic::{ConvertedType, LogicalType, Repetition, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{FileMetaData, RowGroupMetaData};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescriptor, Type};

use super::limits::{CheckedPages, PageFile};
use crate::column::{self, PropertyType};
use crate::input::rows::arrow::property_type;
use crate::input::rows::cell_text;
use crate::input::rows::typed::Cell;

/// What a column's numbers or bytes stand for. A time has so many ticks a second.
#[derive(Clone, Copy)]
enum ColumnMeaning {
    Plain,
    Unsigned,
    Decimal(i32),
    Date,
    Time(i64),
    Timestamp(i64),
    Uuid,
    Half,
}

enum RawValue {
    Null,
    Int(i64),
    Float(f64),
    Bytes(ByteArray),
}

pub(super) struct ColumnDecoder {
    reader: ColumnReader,
    meaning: ColumnMeaning,
    /// The definition levels from which on a value is there, and an item of a list.
    present: i16,
    listed: Option<i16>,
    excess: Arc<AtomicU64>,
    /// The last batch: its values, and which of them each row has.
    values: Vec<RawValue>,
    rows: Vec<Range<usize>>,
    /// The rows whose list is null.
    null_lists: Vec<bool>,
}

impl ColumnDecoder {
    pub fn open(file: PageFile, group: &RowGroupMetaData, at: usize) -> Result<Self> {
        let chunk =
            group.columns().get(at).ok_or(ParquetError::General("a column is missing".into()))?;
        let (column, excess) = (chunk.column_descr_ptr(), Arc::<AtomicU64>::default());
        let pages =
            SerializedPageReader::new(file.into(), chunk, group.num_rows().try_into()?, None)?;
        let pages = CheckedPages { pages, column: column.clone(), excess: excess.clone() };
        Ok(Self {
            meaning: meaning(&column),
            present: column.max_def_level(),
            listed: list_level(group.schema_descr().root_schema(), &column),
            reader: get_column_reader(column, Box::new(pages)),
            excess,
            values: Vec::new(),
            rows: Vec::new(),
            null_lists: Vec::new(),
        })
    }

    pub fn is_list(&self) -> bool {
        self.listed.is_some()
    }

    /// Decodes up to `count` more rows, and returns their number.
    pub fn advance(&mut self, count: usize) -> Result<usize> {
        use RawValue::{Bytes, Float, Int};
        self.excess.store(0, Relaxed);
        let is_unsigned = matches!(self.meaning, ColumnMeaning::Unsigned);
        let (values, levels, repeats) = match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => {
                batch(reader, count, |value| Int(value.into()))
            }
            ColumnReader::Int32ColumnReader(reader) => batch(reader, count, |value| {
                Int(if is_unsigned { value.cast_unsigned().into() } else { value.into() })
            }),
            ColumnReader::Int64ColumnReader(reader) => batch(reader, count, Int),
            ColumnReader::Int96ColumnReader(reader) => {
                // Nanoseconds do not reach the years that Spark writes for "never" and "always".
                batch(reader, count, |value| match value.to_nanos() {
                    nanos if nanos == value.to_micros().wrapping_mul(1000) => {
                        Int(value.to_micros())
                    }
                    nanos => Bytes(cell_text::timestamp(nanos, 1_000_000_000).sample().into()),
                })
            }
            ColumnReader::FloatColumnReader(reader) => {
                batch(reader, count, |value| Float(value.into()))
            }
            ColumnReader::DoubleColumnReader(reader) => batch(reader, count, Float),
            ColumnReader::ByteArrayColumnReader(reader) => batch(reader, count, Bytes),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                batch(reader, count, |value| Bytes(value.into()))
            }
        }?;
        self.values.clear();
        self.rows.clear();
        self.null_lists.clear();
        let (len, mut values) = (levels.len().max(values.len()), values.into_iter());
        for at in 0..len {
            let (level, start) =
                (levels.get(at).copied().unwrap_or(self.present), self.values.len());
            if self.listed.is_none_or(|listed| level >= listed) {
                let value = if level == self.present { values.next() } else { None };
                self.values.push(value.unwrap_or(RawValue::Null));
            }
            match self.rows.last_mut().filter(|_| repeats.get(at).is_some_and(|&level| level > 0)) {
                Some(row) => row.end = self.values.len(),
                None => {
                    self.rows.push(start..self.values.len());
                    self.null_lists.extend(self.listed.map(|listed| level < listed - 1));
                }
            }
        }
        Ok(self.rows.len())
    }

    #[inline]
    pub fn cell(&self, row: usize) -> Cell<'_> {
        let mut cells =
            self.values[self.rows[row].clone()].iter().map(|value| self.meaning.cell(value));
        match self.null_lists.get(row) {
            Some(true) => Cell::NullList,
            Some(false) => Cell::List(cells.collect()),
            None => cells.next().unwrap_or(Cell::Null),
        }
    }
}

/// The values, and their levels of definition and of repetition.
type RawBatch = (Vec<RawValue>, Vec<i16>, Vec<i16>);

fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    count: usize,
    raw: impl Fn(T::T) -> RawValue,
) -> Result<RawBatch> {
    let (mut values, mut levels, mut repeats) = (Vec::new(), Vec::new(), Vec::new());
    reader.read_records(count, Some(&mut levels), Some(&mut repeats), &mut values)?;
    Ok((values.into_iter().map(raw).collect(), levels, repeats))
}

/// The definition level of the repeated field on the way to a column.
fn list_level(mut group: &Type, column: &ColumnDescriptor) -> Option<i16> {
    let mut level = 0;
    for name in column.path().parts().iter().filter(|_| column.max_rep_level() > 0) {
        group = group.get_fields().iter().find(|field| field.name() == name)?;
        match group.get_basic_info().repetition() {
            Repetition::REPEATED => return Some(level + 1),
            repetition => level += i16::from(repetition == Repetition::OPTIONAL),
        }
    }
    None
}

/// The type of each column as a property. Only the schema that Arrow adds tells of zones and vectors.
pub(super) fn property_types(about: &FileMetaData) -> Vec<PropertyType> {
    fn leaves(field: &Field, is_listed: bool, types: &mut Vec<PropertyType>) {
        use arrow_schema::DataType::*;
        match (field.data_type(), property_type(field)) {
            (Struct(fields), _) => fields.iter().for_each(|field| leaves(field, is_listed, types)),
            (_, kind @ PropertyType::Vector(..)) => types.push(kind),
            (List(item) | LargeList(item) | FixedSizeList(item, _) | Map(item, _), _) => {
                leaves(item, true, types)
            }
            (_, kind) => types.push(if is_listed { PropertyType::List(kind.into()) } else { kind }),
        }
    }
    let (schema, mut types) = (about.schema_descr(), Vec::new());
    let fields = parquet_to_arrow_schema(schema, about.key_value_metadata())
        .or_else(|_| parquet_to_arrow_schema(schema, None));
    fields
        .iter()
        .flat_map(|schema| schema.fields())
        .for_each(|field| leaves(field, false, &mut types));
    types.truncate(if types.len() == schema.num_columns() { types.len() } else { 0 });
    for (column, kind) in schema.columns().iter().zip(&mut types) {
        match (
            if let PropertyType::List(item) = kind { &mut **item } else { kind },
            meaning(column),
        ) {
            (PropertyType::Timestamp(unit, _), ColumnMeaning::Timestamp(ticks)) => {
                *unit = column::TimeUnit::ALL
                    .into_iter()
                    .find(|unit| unit.per_second() == ticks)
                    .unwrap_or(*unit);
            }
            (kind, ColumnMeaning::Uuid) => *kind = PropertyType::Text,
            (kind, _) if column.converted_type() == ConvertedType::JSON => {
                *kind = PropertyType::Mixed
            }
            (kind, _) if column.converted_type() == ConvertedType::ENUM => {
                *kind = PropertyType::Text
            }
            _ => {}
        }
    }
    types
}

fn meaning(column: &ColumnDescriptor) -> ColumnMeaning {
    let ticks = |unit: &TimeUnit| match unit {
        TimeUnit::MILLIS => 1000,
        TimeUnit::MICROS => 1_000_000,
        TimeUnit::NANOS => 1_000_000_000,
    };
    match (column.logical_type_ref(), column.converted_type()) {
        (Some(LogicalType::Uuid), _) => ColumnMeaning::Uuid,
        (Some(LogicalType::Float16), _) => ColumnMeaning::Half,
        (Some(LogicalType::Time(time)), _) => ColumnMeaning::Time(ticks(&time.unit)),
        (Some(LogicalType::Timestamp(time)), _) => ColumnMeaning::Timestamp(ticks(&time.unit)),
        (_, ConvertedType::UINT_32 | ConvertedType::UINT_64) => ColumnMeaning::Unsigned,
        (_, ConvertedType::DECIMAL) => ColumnMeaning::Decimal(column.type_scale()),
        (_, ConvertedType::DATE) => ColumnMeaning::Date,
        (_, ConvertedType::TIME_MILLIS) => ColumnMeaning::Time(1000),
        (_, ConvertedType::TIME_MICROS) => ColumnMeaning::Time(1_000_000),
        (_, ConvertedType::TIMESTAMP_MILLIS) => ColumnMeaning::Timestamp(1000),
        (_, ConvertedType::TIMESTAMP_MICROS) => ColumnMeaning::Timestamp(1_000_000),
        _ if column.physical_type() == parquet::basic::Type::INT96 => {
            ColumnMeaning::Timestamp(1_000_000)
        }
        _ => ColumnMeaning::Plain,
    }
}

impl ColumnMeaning {
    #[inline]
    fn cell(self, value: &RawValue) -> Cell<'_> {
        match (value, self) {
            (RawValue::Null, _) => Cell::Null,
            (&RawValue::Float(value), _) => Cell::Float(value),
            (&RawValue::Int(value), Self::Unsigned) => Cell::Int(value.cast_unsigned().into()),
            (&RawValue::Int(value), Self::Decimal(scale)) => {
                cell_text::decimal(&value.to_be_bytes(), scale)
            }
            (&RawValue::Int(value), Self::Date) => cell_text::date(value, 1),
            (&RawValue::Int(value), Self::Time(ticks)) => cell_text::time(value, ticks),
            (&RawValue::Int(value), Self::Timestamp(ticks)) => cell_text::timestamp(value, ticks),
            (&RawValue::Int(value), _) => Cell::Int(value.into()),
            (RawValue::Bytes(bytes), _) => match (self, bytes.data()) {
                (Self::Decimal(scale), digits) => cell_text::decimal(digits, scale),
                (Self::Half, &[low, high]) => {
                    Cell::Float(half::f16::from_le_bytes([low, high]).into())
                }
                (Self::Uuid, bytes) => bytes.try_into().map_or(Cell::Null, cell_text::uuid),
                (_, bytes) => Cell::Text(bytes.into()),
            },
        }
    }
}
