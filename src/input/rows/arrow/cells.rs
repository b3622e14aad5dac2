//! The cells of an array, whatever its type.

use std::path::Path;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, downcast_integer_array};
use arrow_schema::{DataType, Field, TimeUnit};

use crate::error::{Error, escaped, quoted};
use crate::input::bytes::bad_input;
use crate::input::rows::cell_text::{date, decimal, time, timestamp, uuid};
use crate::input::rows::typed::Cell;

pub(crate) type CellReader<'a> = Box<dyn Fn(usize) -> Cell<'a> + 'a>;

/// All values at once, if they are integers and none is null or negative.
pub(crate) fn ids(array: &dyn Array) -> Option<Vec<u64>> {
    fn widen<T: Copy + Into<i128>>(values: &[T]) -> Option<Vec<u64>> {
        let wide = || values.iter().map(|&value| value.into());
        wide().all(|id| id >= 0).then(|| wide().map(|id| id as u64).collect())
    }
    downcast_integer_array! {
        array => widen(array.values()).filter(|_| array.null_count() == 0),
        _ => None,
    }
}

pub(crate) fn unreadable(path: &Path, field: &Field) -> Error {
    let name = quoted(field.name().as_bytes());
    let kind = escaped(field.data_type().to_string().as_bytes());
    bad_input(path, format!("column {name} has the type {kind}, which is not read"))
}

/// `None` for a type that no part of an edge can have.
pub(crate) fn cells<'a>(field: &Field, array: &'a dyn Array) -> Option<CellReader<'a>> {
    let ticks = |unit: &TimeUnit| match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => 1_000_000_000,
    };
    let is_uuid = field.extension_type_name() == Some("arrow.uuid");
    let read: CellReader =
        match array.data_type() {
            DataType::Null => Box::new(|_| Cell::Null),
            DataType::Boolean => Box::new(|row| Cell::Int(array.as_boolean().value(row).into())),
            DataType::Int8 => integers::<Int8Type>(array),
            DataType::Int16 => integers::<Int16Type>(array),
            DataType::Int32 => integers::<Int32Type>(array),
            DataType::Int64 => integers::<Int64Type>(array),
            DataType::UInt8 => integers::<UInt8Type>(array),
            DataType::UInt16 => integers::<UInt16Type>(array),
            DataType::UInt32 => integers::<UInt32Type>(array),
            DataType::UInt64 => integers::<UInt64Type>(array),
            DataType::Float16 => each::<Float16Type>(array, |value| Cell::Float(value.into())),
            DataType::Float32 => each::<Float32Type>(array, |value| Cell::Float(value.into())),
            DataType::Float64 => each::<Float64Type>(array, Cell::Float),
            &DataType::Decimal32(_, scale) => each::<Decimal32Type>(array, move |value| {
                decimal(&value.to_be_bytes(), scale.into())
            }),
            &DataType::Decimal64(_, scale) => each::<Decimal64Type>(array, move |value| {
                decimal(&value.to_be_bytes(), scale.into())
            }),
            &DataType::Decimal128(_, scale) => each::<Decimal128Type>(array, move |value| {
                decimal(&value.to_be_bytes(), scale.into())
            }),
            &DataType::Decimal256(_, scale) => each::<Decimal256Type>(array, move |value| {
                decimal(&value.to_be_bytes(), scale.into())
            }),
            DataType::Date32 => moments(array, date, 1),
            DataType::Date64 => moments(array, date, 86_400_000),
            DataType::Time32(unit) | DataType::Time64(unit) => moments(array, time, ticks(unit)),
            DataType::Timestamp(unit, _) => moments(array, timestamp, ticks(unit)),
            DataType::Duration(_) => moments(array, |value, _| Cell::Int(value.into()), 1),
            DataType::Utf8 => texts(|row| array.as_string::<i32>().value(row).as_bytes()),
            DataType::LargeUtf8 => texts(|row| array.as_string::<i64>().value(row).as_bytes()),
            DataType::Utf8View => texts(|row| array.as_string_view().value(row).as_bytes()),
            DataType::Binary => texts(|row| array.as_binary::<i32>().value(row)),
            DataType::LargeBinary => texts(|row| array.as_binary::<i64>().value(row)),
            DataType::BinaryView => texts(|row| array.as_binary_view().value(row)),
            DataType::FixedSizeBinary(16) if is_uuid => Box::new(|row| {
                array.as_fixed_size_binary().value(row).try_into().map_or(Cell::Null, uuid)
            }),
            DataType::FixedSizeBinary(1..) => texts(|row| array.as_fixed_size_binary().value(row)),
            DataType::Dictionary(..) => {
                let dictionary = array.as_any_dictionary();
                let (keys, values) =
                    (cells(field, dictionary.keys())?, cells(field, dictionary.values())?);
                Box::new(move |row| {
                    if let Cell::Int(key) = keys(row) { values(key as usize) } else { Cell::Null }
                })
            }
            DataType::List(item) => {
                let list = array.as_list::<i32>();
                lists(item, list.values(), |row| list.value_offsets()[row] as usize)?
            }
            DataType::LargeList(item) => {
                let list = array.as_list::<i64>();
                lists(item, list.values(), |row| list.value_offsets()[row] as usize)?
            }
            DataType::FixedSizeList(item, len) => {
                lists(item, array.as_fixed_size_list().values(), |row| row * *len as usize)?
            }
            _ => return None,
        };
    let Some(nulls) = array.nulls() else { return Some(read) };
    let is_list = matches!(
        array.data_type(),
        DataType::List(_) | DataType::LargeList(_) | DataType::FixedSizeList(..)
    );
    let null = if is_list { Cell::NullList } else { Cell::Null };
    Some(Box::new(move |row| if nulls.is_null(row) { null.clone() } else { read(row) }))
}

fn each<'a, T: ArrowPrimitiveType>(
    array: &'a dyn Array,
    cell: impl Fn(T::Native) -> Cell<'a> + 'a,
) -> CellReader<'a> {
    let values = array.as_primitive::<T>().values();
    Box::new(move |row| cell(values[row]))
}

fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> CellReader<'_> {
    each::<T>(array, |value| Cell::Int(value.into()))
}

fn moments<'a>(
    array: &dyn Array,
    cell: fn(i64, i64) -> Cell<'static>,
    ticks: i64,
) -> CellReader<'a> {
    let data = array.to_data();
    Box::new(move |row| match data.data_type().primitive_width() {
        Some(4) => cell(data.buffer::<i32>(0)[row].into(), ticks),
        _ => cell(data.buffer::<i64>(0)[row], ticks),
    })
}

fn texts<'a>(text: impl Fn(usize) -> &'a [u8] + 'a) -> CellReader<'a> {
    Box::new(move |row| Cell::Text(text(row).into()))
}

fn lists<'a>(
    item: &Field,
    items: &'a dyn Array,
    start: impl Fn(usize) -> usize + 'a,
) -> Option<CellReader<'a>> {
    // Nulls take no bytes, so a list could claim any number of them.
    let items = cells(item, items)
        .filter(|_| !item.data_type().is_nested() && !item.data_type().is_null())?;
    Some(Box::new(move |row| Cell::List((start(row)..start(row + 1)).map(&items).collect())))
}
