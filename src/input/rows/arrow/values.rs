//! An array as a property: its type, and cells of the nested types too.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_schema::{DataType, Field, TimeUnit as ArrowUnit};

use super::cells::{CellReader, cells};
use crate::column::{Precision, PropertyType, TimeUnit, Value, Vector};
use crate::input::rows::typed::Cell;

/// `Null` where the values must tell.
pub fn property_type(field: &Field) -> PropertyType {
    match field.extension_type_name() {
        Some("arrow.json") => PropertyType::Mixed,
        Some("arrow.uuid") => PropertyType::Text,
        _ => type_of(field.data_type()),
    }
}

fn type_of(kind: &DataType) -> PropertyType {
    use DataType::*;
    match kind {
        Boolean => PropertyType::Bool,
        UInt64 => PropertyType::Unsigned,
        Decimal32(_, 1..) | Decimal64(_, 1..) | Decimal128(_, 1..) | Decimal256(_, 1..) => {
            PropertyType::Float
        }
        Utf8 | LargeUtf8 | Utf8View | Time32(_) | Time64(_) => PropertyType::Text,
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => PropertyType::Bytes,
        Date32 | Date64 => PropertyType::Date,
        Timestamp(unit, zone) => {
            let unit = match unit {
                ArrowUnit::Second => TimeUnit::Second,
                ArrowUnit::Millisecond => TimeUnit::Millisecond,
                ArrowUnit::Microsecond => TimeUnit::Microsecond,
                ArrowUnit::Nanosecond => TimeUnit::Nanosecond,
            };
            PropertyType::Timestamp(unit, zone.clone())
        }
        Dictionary(_, values) => type_of(values),
        FixedSizeList(item, len @ 1..) if let Some(precision) = precision(item) => {
            PropertyType::Vector(precision, *len as usize)
        }
        List(item) | LargeList(item) | FixedSizeList(item, _) => {
            PropertyType::List(property_type(item).into())
        }
        Struct(_) | Map(..) => PropertyType::Mixed,
        _ if kind.is_integer() || matches!(kind, Duration(_)) => PropertyType::Int,
        _ if kind.is_floating() => PropertyType::Float,
        _ => PropertyType::Null,
    }
}

fn precision(item: &Field) -> Option<Precision> {
    let width = item.data_type().primitive_width().filter(|_| item.data_type().is_floating());
    Precision::ALL.into_iter().find(|precision| Some(precision.size()) == width)
}

/// `None` for a type that no property can have.
pub(crate) fn property_cells<'a>(field: &Field, array: &'a dyn Array) -> Option<CellReader<'a>> {
    let read = match array.data_type() {
        DataType::FixedSizeList(item, 1..)
            if let Some(precision) = precision(item).filter(|_| {
                cfg!(target_endian = "little")
                    && array.as_fixed_size_list().values().null_count() == 0
            }) =>
        {
            let list = array.as_fixed_size_list();
            let (floats, size) =
                (list.values().to_data(), list.value_length() as usize * precision.size());
            Box::new(move |row: usize| {
                let bytes =
                    &floats.buffers()[0][floats.offset() * precision.size() + row * size..][..size];
                Vector::from_bytes(precision, bytes.to_vec()).into()
            })
        }
        _ => return cells(field, array).or_else(|| with_nulls(array, nested(array)?)),
    };
    with_nulls(array, read)
}

type ValueReader<'a> = Box<dyn Fn(usize) -> Value<'static> + 'a>;

fn with_nulls<'a>(array: &'a dyn Array, read: ValueReader<'a>) -> Option<CellReader<'a>> {
    Some(Box::new(move |row| if array.is_null(row) { Cell::Null } else { Cell::Value(read(row)) }))
}

fn values<'a>(field: &Field, array: &'a dyn Array) -> Option<ValueReader<'a>> {
    let (kind, cell) = (property_type(field), property_cells(field, array)?);
    Some(Box::new(move |row| cell(row).value(&kind).into_owned()))
}

fn nested(array: &dyn Array) -> Option<ValueReader<'_>> {
    /// Items that take no bytes could be any number, so a list ends where it is too large for a value.
    fn list<'a>(item: ValueReader<'a>, start: impl Fn(usize) -> usize + 'a) -> ValueReader<'a> {
        Box::new(move |row| {
            let mut size = 0;
            let fits = |one: &Value| {
                let before = size;
                size += one.size(Value::DEEPEST).unwrap_or(Value::LARGEST);
                before <= Value::LARGEST
            };
            Value::List((start(row)..start(row + 1)).map(&item).take_while(fits).collect())
        })
    }
    Some(match array.data_type() {
        DataType::List(item) => {
            let lists = array.as_list::<i32>();
            list(values(item, lists.values())?, |row| lists.value_offsets()[row] as usize)
        }
        DataType::LargeList(item) => {
            let lists = array.as_list::<i64>();
            list(values(item, lists.values())?, |row| lists.value_offsets()[row] as usize)
        }
        DataType::FixedSizeList(item, len) => {
            list(values(item, array.as_fixed_size_list().values())?, |row| row * *len as usize)
        }
        DataType::Struct(fields) => {
            let members = fields
                .iter()
                .zip(array.as_struct().columns())
                .map(|(field, array)| Some((field.name(), values(field, array)?)));
            let members = members.collect::<Option<Vec<_>>>()?;
            Box::new(move |row| {
                Value::Map(
                    members
                        .iter()
                        .map(|(name, value)| (name.to_string().into(), value(row)))
                        .collect(),
                )
            })
        }
        DataType::Map(..) => {
            let map = array.as_map();
            let (key, value) = map.entries_fields();
            let (key, value) = (values(key, map.keys())?, values(value, map.values())?);
            let start = |row: usize| map.value_offsets()[row] as usize;
            Box::new(move |row| {
                Value::Map(
                    (start(row)..start(row + 1))
                        .map(|at| (key(at).to_string().into(), value(at)))
                        .collect(),
                )
            })
        }
        _ => return None,
    })
}
