//! Values on their way between Python and the library.

use std::borrow::Cow;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyBytes, PyFloat, PyList, PyString, PyTuple};
use tersedb::{NodeKey, Weight, quoted};

pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// From here on, a whole float may be another integer that was rounded.
const EXACT_FLOATS: f64 = (1u64 << 53) as f64;

/// The bytes of a `str` or of `bytes`. A surrogate stands for a byte that is no part of UTF-8.
#[inline]
pub fn bytes_of<'a>(text: &'a Bound<'_, PyAny>) -> PyResult<Option<Cow<'a, [u8]>>> {
    Ok(if let Ok(text) = text.cast::<PyString>() {
        Some(match text.to_str() {
            Ok(text) => text.as_bytes().into(),
            Err(_) => text
                .call_method1("encode", ("utf-8", "surrogateescape"))?
                .cast::<PyBytes>()?
                .as_bytes()
                .to_vec()
                .into(),
        })
    } else if let Ok(bytes) = text.cast::<PyBytes>() {
        Some(bytes.as_bytes().into())
    } else {
        text.cast::<PyByteArray>().ok().map(|bytes| bytes.to_vec().into())
    })
}

pub fn need_bytes<'a>(text: &'a Bound<'_, PyAny>) -> PyResult<Cow<'a, [u8]>> {
    bytes_of(text)?.ok_or_else(|| wrong_type("str or bytes", text))
}

pub fn text_of<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyAny>> {
    match str::from_utf8(bytes) {
        Ok(text) => Ok(PyString::new(py, text).into_any()),
        Err(_) => PyBytes::new(py, bytes).call_method1("decode", ("utf-8", "surrogateescape")),
    }
}

pub fn weight_of(py: Python<'_>, weight: Weight) -> PyResult<Bound<'_, PyAny>> {
    Ok(match weight {
        Weight::Int(weight) => weight.into_pyobject(py)?.into_any(),
        other => PyFloat::new(py, other.to_f64()).into_any(),
    })
}

pub fn wrong_type(expected: &str, found: &Bound<'_, PyAny>) -> PyErr {
    let found = found.get_type().name().map(|name| name.to_string()).unwrap_or_default();
    PyTypeError::new_err(format!("expected {expected}, not {found}"))
}

/// Counts and dense ids fit in NumPy's usual type.
pub fn signed(py: Python<'_>, values: impl IntoIterator<Item = u64>) -> Array<'_, i64> {
    values.into_iter().map(u64::cast_signed).collect::<Vec<_>>().into_pyarray(py)
}

/// A copy of some values, which no other thread can change.
pub enum Column {
    Signed(Vec<i64>),
    Unsigned(Vec<u64>),
    Floats(Vec<f64>),
    Objects(Vec<Value<'static>>),
}

pub enum Value<'a> {
    Int(i128),
    Float(f64),
    Text(Cow<'a, [u8]>),
    /// A node with its type.
    Typed(NodeKey<'a>),
}

impl Column {
    /// Takes a list, or an array of `int64`, `uint64` or `float64`.
    pub fn of(values: &Bound<'_, PyAny>) -> PyResult<Self> {
        Ok(if let Ok(list) = values.cast::<PyList>() {
            let value = |item| list.py().check_signals().and_then(|()| Value::of(&item));
            Self::Objects(list.iter().map(value).collect::<PyResult<_>>()?)
        } else if let Ok(array) = values.extract::<PyReadonlyArray1<i64>>() {
            let values = array.as_array().to_vec();
            match values.iter().fold(0, |bits, value| bits | value) {
                0.. => Self::Unsigned(values.into_iter().map(i64::cast_unsigned).collect()),
                _ => Self::Signed(values),
            }
        } else if let Ok(array) = values.extract::<PyReadonlyArray1<u64>>() {
            Self::Unsigned(array.as_array().to_vec())
        } else {
            Self::Floats(values.extract::<PyReadonlyArray1<f64>>()?.as_array().to_vec())
        })
    }

    /// All values at once, if they are integers and none is negative.
    pub fn ids(&self) -> Option<&[u64]> {
        if let Self::Unsigned(ids) = self { Some(ids) } else { None }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Signed(values) => values.len(),
            Self::Unsigned(values) => values.len(),
            Self::Floats(values) => values.len(),
            Self::Objects(values) => values.len(),
        }
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> Value<'_> {
        match self {
            Self::Signed(values) => Value::Int(values[at].into()),
            Self::Unsigned(values) => Value::Int(values[at].into()),
            Self::Floats(values) => Value::Float(values[at]),
            Self::Objects(values) => match &values[at] {
                &Value::Int(value) => Value::Int(value),
                &Value::Float(value) => Value::Float(value),
                Value::Text(text) => Value::Text(Cow::Borrowed(text)),
                Value::Typed(key) => Value::Typed(key.into()),
            },
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Value<'_>> {
        (0..self.len()).map(|at| self.get(at))
    }
}

impl<'a> Value<'a> {
    pub fn of(value: &Bound<'_, PyAny>) -> PyResult<Value<'static>> {
        if let Some(text) = bytes_of(value)? {
            Ok(Value::Text(text.into_owned().into()))
        } else if let Ok(pair) = value.cast::<PyTuple>() {
            let (node_type, id): (String, Bound<PyAny>) = pair
                .extract()
                .map_err(|_| wrong_type("a number, str, bytes or a node as (type, id)", value))?;
            let id = Some(&id)
                .filter(|id| !id.is_instance_of::<PyTuple>())
                .ok_or_else(|| wrong_type("an id", &id))?;
            Ok(Value::Typed(NodeKey::typed(node_type, Value::of(id)?.key()?)))
        } else if value.is_none() {
            Err(PyValueError::new_err("a value is None; leave out the rows that lack one"))
        } else if value.is_instance_of::<PyFloat>() || !value.hasattr("__index__")? {
            value
                .extract()
                .map(Value::Float)
                .map_err(|_| wrong_type("a number, str or bytes", value))
        } else {
            value
                .extract()
                .map(Value::Int)
                .map_err(|_| PyValueError::new_err(format!("{value} does not fit in 64 bits")))
        }
    }

    #[inline(always)]
    pub fn number(self) -> PyResult<u64> {
        match self {
            Self::Int(value) if let Ok(value) = value.try_into() => Ok(value),
            Self::Float(value @ 0.0..EXACT_FLOATS) if value.fract() == 0.0 => Ok(value as u64),
            other => Err(other.is_not("an integer from 0 to 2^64 - 1")),
        }
    }

    #[inline(always)]
    pub fn key(self) -> PyResult<NodeKey<'a>> {
        match self {
            Self::Text(name) => Ok(NodeKey::Name(name)),
            Self::Typed(key) => Ok(key),
            other => other.number().map(NodeKey::Int),
        }
    }

    pub fn text(self) -> PyResult<Cow<'a, [u8]>> {
        if let Self::Text(text) = self { Ok(text) } else { Err(self.is_not("str or bytes")) }
    }

    pub fn weight(self) -> PyResult<Weight> {
        match self {
            Self::Float(weight) if !weight.is_nan() => Ok(Weight::Float(weight)),
            Self::Int(weight) if let Ok(weight) = weight.try_into() => Ok(Weight::Int(weight)),
            other => Err(other.is_not("a weight: a float, or an integer from -2^63 to 2^63 - 1")),
        }
    }

    #[cold]
    fn is_not(&self, expected: &str) -> PyErr {
        match self {
            Self::Int(..0) if expected.starts_with("an integer") => {
                PyValueError::new_err(format!("{self} is negative, and not {expected}"))
            }
            Self::Int(_) if !expected.starts_with("str") => {
                PyValueError::new_err(format!("{self} is not {expected}"))
            }
            Self::Float(value) if value.is_nan() => {
                PyValueError::new_err(format!("a value is NaN or null, and not {expected}"))
            }
            _ => PyTypeError::new_err(format!("{self} is not {expected}")),
        }
    }
}

impl std::fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Int(value) => value.fmt(f),
            Self::Float(value) => write!(f, "the float {value:?}"),
            Self::Text(text) => quoted(text).fmt(f),
            Self::Typed(key) => write!(f, "the tuple for {key}"),
        }
    }
}
