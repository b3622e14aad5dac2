//! The value of a property as an object of Python, and back. `tersedb._values` knows the classes.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use tersedb::{Date, Precision, PropertyType, Timestamp, Value, Vector};

use crate::columns::bytes_of;
use crate::graph::Object;

/// A list may hold itself.
const DEEPEST: usize = 32;

fn helper<'py>(py: Python<'py>, name: &str) -> PyResult<Object<'py>> {
    py.import("tersedb._values")?.getattr(name)
}

pub fn object_of<'py>(py: Python<'py>, value: &Value<'_>) -> PyResult<Object<'py>> {
    match value {
        Value::Bool(truth) => truth.into_bound_py_any(py),
        Value::Int(number) => number.into_bound_py_any(py),
        Value::Unsigned(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::Bytes(bytes) => Ok(PyBytes::new(py, bytes).into_any()),
        Value::Date(Date(days)) => helper(py, "date")?.call1((days,)),
        Value::Timestamp(time) => {
            helper(py, "timestamp")?.call1((time.ticks, time.unit.symbol(), time.zone.as_deref()))
        }
        Value::Vector(vector) => helper(py, "vector")?
            .call1((PyBytes::new(py, vector.as_bytes()), vector.precision().size())),
        Value::List(items) => Ok(PyList::new(
            py,
            items.iter().map(|item| object_of(py, item)).collect::<PyResult<Vec<_>>>()?,
        )?
        .into_any()),
        Value::Map(members) => Ok(dict_of(py, members)?.into_any()),
        _ => Ok(py.None().into_bound(py)),
    }
}

pub fn dict_of<'py>(
    py: Python<'py>,
    members: &[(impl AsRef<str>, Value<'_>)],
) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    members
        .iter()
        .try_for_each(|(name, value)| dict.set_item(name.as_ref(), object_of(py, value)?))?;
    Ok(dict)
}

pub fn value_of(object: &Object<'_>) -> PyResult<Value<'static>> {
    value_within(object, DEEPEST)
}

fn value_within(object: &Object<'_>, depth: usize) -> PyResult<Value<'static>> {
    let refuse = |problem: String| PyValueError::new_err(problem);
    let depth =
        depth.checked_sub(1).ok_or_else(|| refuse("a value is nested too deeply".to_owned()))?;
    Ok(if object.is_none() {
        Value::Null
    } else if let Ok(truth) = object.cast::<PyBool>() {
        truth.is_true().into()
    } else if object.is_instance_of::<PyInt>() {
        let number = object
            .extract::<i64>()
            .map(Value::from)
            .or_else(|_| object.extract::<u64>().map(Value::from));
        number.map_err(|_| refuse(format!("{object} does not fit in 64 bits; give it as text")))?
    } else if let Ok(number) = object.cast::<PyFloat>() {
        number.value().into()
    } else if let Some(bytes) = bytes_of(object)?.map(|bytes| bytes.into_owned()) {
        if object.is_instance_of::<PyString>() {
            Value::text_or_bytes(bytes)
        } else {
            Value::Bytes(bytes.into())
        }
    } else if let Ok(items) = object.cast::<PyList>() {
        Value::List(items.iter().map(|item| value_within(&item, depth)).collect::<PyResult<_>>()?)
    } else if let Ok(members) = object.cast::<PyDict>() {
        let member = |(name, value): (Object, Object)| {
            Ok((name.str()?.to_string().into(), value_within(&value, depth)?))
        };
        Value::Map(members.iter().map(member).collect::<PyResult<_>>()?)
    } else {
        let plain = helper(object.py(), "plain")?.call1((object,))?;
        let Ok(typed) = plain.cast::<PyTuple>() else { return value_within(&plain, depth) };
        let (kind, raw): (String, Object) = typed.extract()?;
        match kind.parse().map_err(crate::errors::Failure::from)? {
            PropertyType::Timestamp(unit, zone) => zone
                .into_iter()
                .fold(Timestamp::new(raw.extract()?, unit), Timestamp::in_zone)
                .into(),
            PropertyType::Vector(precision, _) => {
                vector_of(precision, raw.cast::<PyBytes>()?.as_bytes())
            }
            _ => Date(raw.extract()?).into(),
        }
    })
}

fn vector_of(precision: Precision, bytes: &[u8]) -> Value<'static> {
    Vector::from_bytes(precision, bytes.to_vec()).into()
}
