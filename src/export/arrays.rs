//! The values of a property as an array of Arrow.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, BooleanArray, Date32Array, FixedSizeListArray, Float64Array, Int64Array,
    LargeBinaryArray, LargeListArray, LargeStringArray, NullArray, UInt64Array, make_array,
};
use arrow_buffer::{Buffer, NullBuffer, OffsetBuffer};
use arrow_schema::{ArrowError, DataType, Field, TimeUnit as ArrowUnit};

use super::values::write_typed;
use crate::column::{Precision, PropertyType, TimeUnit, Value};

const JSON_EXTENSION: (&str, &str) = ("ARROW:extension:name", "arrow.json");

/// The field for a type. What Arrow has no plain type for is JSON. Parquet has no seconds, and its readers
/// take no list of a fixed size that is null, so those may have to be `widened`.
pub(super) fn field(name: &str, kind: &PropertyType, widened: bool) -> Field {
    let item = |kind| Arc::new(Field::new_list_field(kind, true));
    let own = match kind {
        PropertyType::Null => DataType::Null,
        PropertyType::Bool => DataType::Boolean,
        PropertyType::Int => DataType::Int64,
        PropertyType::Unsigned => DataType::UInt64,
        PropertyType::Float => DataType::Float64,
        PropertyType::Text => DataType::LargeUtf8,
        PropertyType::Bytes => DataType::LargeBinary,
        PropertyType::Date => DataType::Date32,
        PropertyType::Timestamp(unit, zone) => {
            let units = [
                ArrowUnit::Second,
                ArrowUnit::Millisecond,
                ArrowUnit::Microsecond,
                ArrowUnit::Nanosecond,
            ];
            DataType::Timestamp(units[(*unit as usize).max(widened.into())], zone.clone())
        }
        &PropertyType::Vector(precision, len) => {
            let floats = item(
                [DataType::Float16, DataType::Float32, DataType::Float64][precision as usize]
                    .clone(),
            );
            if widened {
                DataType::LargeList(floats)
            } else {
                DataType::FixedSizeList(floats, len as i32)
            }
        }
        PropertyType::List(of)
            if !matches!(
                **of,
                PropertyType::List(_) | PropertyType::Vector(..) | PropertyType::Mixed
            ) =>
        {
            DataType::LargeList(item(field("", of, widened).data_type().clone()))
        }
        _ => {
            return Field::new(name, DataType::LargeUtf8, true)
                .with_metadata([(JSON_EXTENSION.0.to_owned(), JSON_EXTENSION.1.to_owned())]);
        }
    };
    Field::new(name, own, true)
}

pub(super) fn array(field: &Field, values: Vec<Value<'_>>) -> Result<ArrayRef, ArrowError> {
    let (each, nulls) = (
        || values.iter(),
        || Some(NullBuffer::from_iter(values.iter().map(|value| !value.is_null()))),
    );
    let retyped =
        |array: &dyn Array, kind: &DataType| array.to_data().into_builder().data_type(kind.clone());
    Ok(match field.data_type() {
        DataType::Null => Arc::new(NullArray::new(values.len())),
        DataType::Boolean => Arc::new(BooleanArray::from_iter(
            each().map(|value| (!value.is_null()).then(|| *value == Value::Bool(true))),
        )),
        DataType::Int64 => Arc::new(Int64Array::from_iter(each().map(Value::as_i64))),
        DataType::UInt64 => {
            Arc::new(UInt64Array::from_iter(each().map(|value| Some(value.integer()? as u64))))
        }
        DataType::Float64 => Arc::new(Float64Array::from_iter(each().map(Value::as_f64))),
        DataType::Date32 => Arc::new(Date32Array::from_iter(
            each().map(|value| if let Value::Date(date) = value { Some(date.0) } else { None }),
        )),
        DataType::LargeBinary => {
            Arc::new(LargeBinaryArray::from_iter(each().map(|value| match value {
                Value::Bytes(bytes) => Some(&bytes[..]),
                _ => value.as_str().map(str::as_bytes),
            })))
        }
        DataType::LargeUtf8 if field.extension_type_name().is_none() => {
            Arc::new(LargeStringArray::from_iter(each().map(Value::as_str)))
        }
        kind @ DataType::Timestamp(unit, _) => {
            let ticks = |value: &Value| {
                let Value::Timestamp(time) = value else { return Ok(None) };
                time.ticks_in(TimeUnit::ALL[*unit as usize])
                    .map(Some)
                    .ok_or_else(|| ArrowError::CastError(format!("{time} is out of range")))
            };
            make_array(
                retyped(&each().map(ticks).collect::<Result<Int64Array, _>>()?, kind).build()?,
            )
        }
        DataType::FixedSizeList(item, len) => {
            let floats = floats(item, &values, *len as usize)?;
            Arc::new(FixedSizeListArray::try_new(item.clone(), *len, floats, nulls())?)
        }
        DataType::LargeList(item) => {
            let len = |value: &Value| match value {
                Value::List(items) => items.len(),
                Value::Vector(vector) => vector.len(),
                _ => 0,
            };
            let (offsets, nulls) = (OffsetBuffer::from_lengths(each().map(len)), nulls());
            let items = match item.data_type() != &DataType::Float64
                && item.data_type().is_floating()
                || each().any(|value| matches!(value, Value::Vector(_)))
            {
                true => floats(item, &values, 0)?,
                false => array(
                    item,
                    values
                        .into_iter()
                        .flat_map(
                            |value| if let Value::List(items) = value { items } else { Vec::new() },
                        )
                        .collect(),
                )?,
            };
            Arc::new(LargeListArray::try_new(item.clone(), offsets, items, nulls)?)
        }
        _ => {
            let json = |value: &Value| {
                let mut text = Vec::new();
                write_typed(&mut text, value, &PropertyType::Mixed);
                String::from_utf8(text).ok().filter(|_| !value.is_null())
            };
            Arc::new(LargeStringArray::from_iter(each().map(json)))
        }
    })
}

/// The floats of vectors, with so many zeros for each that is missing.
fn floats(item: &Field, vectors: &[Value<'_>], filler: usize) -> Result<ArrayRef, ArrowError> {
    let (size, mut bytes) =
        (item.data_type().primitive_width().unwrap_or(Precision::F64.size()), Vec::new());
    for vector in vectors {
        match vector {
            Value::Vector(vector) => bytes.extend_from_slice(vector.as_bytes()),
            _ => bytes.resize(bytes.len() + filler * size, 0),
        }
    }
    if cfg!(target_endian = "big") {
        bytes.chunks_mut(size).for_each(<[u8]>::reverse);
    }
    let data = NullArray::new(bytes.len() / size)
        .into_data()
        .into_builder()
        .data_type(item.data_type().clone());
    Ok(make_array(data.add_buffer(Buffer::from_slice_ref(&bytes)).build()?))
}
