//! The type of a column, and its name.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use super::{Precision, TimeUnit, Value};
use crate::error::{Error, Result, quoted};

/// What all values of a property are. It prints and parses as the name that is given with each.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PropertyType {
    /// `null`: there are no values to tell.
    #[default]
    Null,
    /// `boolean`
    Bool,
    /// `integer`: from -2^63 to 2^63 - 1.
    Int,
    /// `unsigned`: from 0 to 2^64 - 1.
    Unsigned,
    /// `float`: 64 bits.
    Float,
    /// `text`
    Text,
    /// `bytes`
    Bytes,
    /// `date`
    Date,
    /// `timestamp[ms]`, or with a zone `timestamp[ms, UTC]`.
    Timestamp(TimeUnit, Option<Arc<str>>),
    /// `text[]` and the like.
    List(Box<PropertyType>),
    /// `float32[128]` and the like, of 16, 32 or 64 bits.
    Vector(Precision, usize),
    /// `json`: values of any types, each kept as it is.
    Mixed,
}

impl PropertyType {
    /// The first name of each is its own. The others are those of Neo4j, Gremlin, GraphML and SQL.
    const PLAIN: [(Self, &str); 9] = [
        (Self::Null, "null"),
        (Self::Bool, "boolean bool"),
        (Self::Int, "integer int long short byte bigint int8 int16 int32 int64"),
        (Self::Unsigned, "unsigned uint64"),
        (Self::Float, "float double real number float32 float64"),
        (Self::Text, "text string str char varchar"),
        (Self::Bytes, "bytes binary blob"),
        (Self::Date, "date"),
        (Self::Mixed, "json mixed"),
    ];

    /// The narrowest type of a value.
    pub fn of(value: &Value<'_>) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Bool(_) => Self::Bool,
            Value::Int(_) => Self::Int,
            Value::Unsigned(_) => Self::Unsigned,
            Value::Float(_) => Self::Float,
            Value::Text(_) => Self::Text,
            Value::Bytes(_) => Self::Bytes,
            Value::Date(_) => Self::Date,
            Value::Timestamp(time) => Self::Timestamp(time.unit, time.zone.clone()),
            Value::List(items) => {
                let mut item = Self::Null;
                items.iter().for_each(|one| item.admit(one));
                Self::List(item.into())
            }
            Value::Vector(vector) if vector.is_empty() => Self::Mixed,
            Value::Vector(vector) => Self::Vector(vector.precision(), vector.len()),
            Value::Map(_) => Self::Mixed,
        }
    }

    /// Whether a column of this type takes `value` as it is.
    #[inline]
    pub(crate) fn holds(&self, value: &Value<'_>) -> bool {
        match (self, value) {
            (Self::Mixed, _)
            | (_, Value::Null)
            | (Self::Int, Value::Int(_))
            | (Self::Text, Value::Text(_))
            | (Self::Unsigned, Value::Int(0..)) => true,
            (Self::List(item), Value::List(items)) => items.iter().all(|one| item.holds(one)),
            _ => *self == Self::of(value),
        }
    }

    /// Widens it until it holds `value`.
    #[inline]
    pub(crate) fn admit(&mut self, value: &Value<'_>) {
        if !self.holds(value) {
            *self = self.join(&Self::of(value));
        }
    }

    /// The narrowest type that holds the values of both.
    pub(crate) fn join(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Null, only) | (only, Self::Null) => only.clone(),
            (Self::List(a), Self::List(b)) => Self::List(a.join(b).into()),
            _ if self == other => self.clone(),
            _ => Self::Mixed,
        }
    }

    fn named(name: &str, depth: usize) -> Option<Self> {
        let name = name.trim();
        if let Some(item) = name.strip_suffix("[]") {
            return Some(Self::List(Self::named(item, depth.checked_sub(1)?)?.into()));
        }
        let bracketed = name.strip_suffix(']').and_then(|name| name.split_once('['));
        let (word, detail) = bracketed.unwrap_or((name, ""));
        let vector = |precision| {
            let fits =
                |len: &usize| (1..=Value::LARGEST / Precision::size(precision)).contains(len);
            Some(Self::Vector(precision, detail.parse().ok().filter(fits)?))
        };
        match (&word.to_ascii_lowercase()[..], detail) {
            ("timestamp" | "datetime", "") => Some(Self::Timestamp(TimeUnit::Microsecond, None)),
            ("timestamp" | "datetime", _) => {
                let (unit, zone) = detail.split_once(", ").or(detail.split_once(',')).unzip();
                let unit =
                    TimeUnit::ALL.into_iter().find(|one| one.symbol() == unit.unwrap_or(detail))?;
                Some(Self::Timestamp(unit, zone.map(Arc::from)))
            }
            (word, "") => {
                let has = |(_, names): &(Self, &str)| names.split(' ').any(|name| name == word);
                Self::PLAIN.into_iter().find(has).map(|(kind, _)| kind)
            }
            ("float16", _) => vector(Precision::F16),
            ("float32" | "float" | "vector", _) => vector(Precision::F32),
            ("float64" | "double", _) => vector(Precision::F64),
            _ => None,
        }
    }
}

impl fmt::Display for PropertyType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Timestamp(unit, None) => write!(f, "timestamp[{}]", unit.symbol()),
            Self::Timestamp(unit, Some(zone)) => write!(f, "timestamp[{}, {zone}]", unit.symbol()),
            Self::List(item) => write!(f, "{item}[]"),
            Self::Vector(precision, len) => write!(f, "float{}[{len}]", 8 * precision.size()),
            _ => {
                let names = Self::PLAIN
                    .into_iter()
                    .find(|(kind, _)| kind == self)
                    .map_or("", |found| found.1);
                f.write_str(names.split(' ').next().unwrap_or_default())
            }
        }
    }
}

impl FromStr for PropertyType {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::named(name, Value::DEEPEST).ok_or_else(|| {
            Error::invalid(format!(
                "{} is not boolean, integer, unsigned, float, text, bytes, date, timestamp, json, \
                 a list such as text[], or a vector such as float32[128]",
                quoted(name.as_bytes())
            ))
        })
    }
}
