//! The value of a property.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use super::{Date, Timestamp, Vector};

/// What a node or an edge has under the name of a property.
///
/// ```
/// use tersedb::Value;
/// assert_eq!(Value::from("Lyon").as_str(), Some("Lyon"));
/// assert_eq!(Value::from(vec![3, 7]).to_string(), "[3, 7]");
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// No value. To set it clears a property, and a list may hold it.
    #[default]
    Null,
    /// True or false.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// An integer from 2^63 on. A smaller one is always an `Int`.
    Unsigned(u64),
    /// A float. NaN is a value like any other.
    Float(f64),
    /// Text.
    Text(Cow<'a, str>),
    /// Any bytes.
    Bytes(Cow<'a, [u8]>),
    /// A day.
    Date(Date),
    /// A moment.
    Timestamp(Timestamp),
    /// Any number of values.
    List(Vec<Value<'a>>),
    /// A fixed number of floats.
    Vector(Vector<'a>),
    /// Named values, as in an object of JSON.
    Map(Vec<(Cow<'a, str>, Value<'a>)>),
}

impl<'a> Value<'a> {
    /// Lists and maps lie at most so deep within each other.
    pub(crate) const DEEPEST: usize = 16;
    /// The most memory that one value may take once it is decoded.
    pub(crate) const LARGEST: usize = 256 << 20;

    /// Text if the bytes are UTF-8, and else bytes.
    pub fn text_or_bytes(bytes: impl Into<Cow<'a, [u8]>>) -> Self {
        match bytes.into() {
            Cow::Borrowed(bytes) => {
                str::from_utf8(bytes).map_or(Self::Bytes(bytes.into()), Self::from)
            }
            Cow::Owned(bytes) => String::from_utf8(bytes)
                .map_or_else(|why| Self::Bytes(why.into_bytes().into()), Self::from),
        }
    }

    /// Whether it is no value.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The integer, if it is one below 2^63.
    pub fn as_i64(&self) -> Option<i64> {
        if let Self::Int(number) = *self { Some(number) } else { None }
    }

    /// Any number as a float, which rounds an integer past 2^53.
    pub fn as_f64(&self) -> Option<f64> {
        match *self {
            Self::Float(number) => Some(number),
            _ => self.integer().map(|number| number as f64),
        }
    }

    /// The text, if it is text.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// The same value, borrowing nothing.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Null => Value::Null,
            Self::Bool(truth) => Value::Bool(truth),
            Self::Int(number) => Value::Int(number),
            Self::Unsigned(number) => number.into(),
            Self::Float(number) => Value::Float(number),
            Self::Text(text) => text.into_owned().into(),
            Self::Bytes(bytes) => Value::Bytes(bytes.into_owned().into()),
            Self::Date(date) => Value::Date(date),
            Self::Timestamp(time) => Value::Timestamp(time),
            Self::List(items) => Value::List(items.into_iter().map(Self::into_owned).collect()),
            Self::Vector(vector) => Value::Vector(vector.into_owned()),
            Self::Map(members) => {
                let own = |(name, value): (Cow<str>, Self)| {
                    (name.into_owned().into(), value.into_owned())
                };
                Value::Map(members.into_iter().map(own).collect())
            }
        }
    }

    /// Orders two numbers, exactly, two texts, two times and the like. `None` for values of different
    /// sorts, and for NaN. A date is its midnight.
    pub fn compare(&self, other: &Value<'_>) -> Option<Ordering> {
        let beside = |whole: i128, float: f64| {
            Some((whole as f64).partial_cmp(&float)?.then(whole.cmp(&(float as i128))))
        };
        match (self, other) {
            (Self::Int(a), Value::Int(b)) => Some(a.cmp(b)),
            (Self::Float(a), Value::Float(b)) => a.partial_cmp(b),
            (&Self::Float(float), whole) => beside(whole.integer()?, float).map(Ordering::reverse),
            (whole, &Value::Float(float)) => beside(whole.integer()?, float),
            (Self::Int(_) | Self::Unsigned(_), _) => Some(self.integer()?.cmp(&other.integer()?)),
            (Self::Bool(a), Value::Bool(b)) => Some(a.cmp(b)),
            (Self::Text(a), Value::Text(b)) => Some(a[..].cmp(b)),
            (Self::Bytes(a), Value::Bytes(b)) => Some(a[..].cmp(b)),
            _ => Some(self.nanoseconds()?.cmp(&other.nanoseconds()?)),
        }
    }

    pub(crate) fn integer(&self) -> Option<i128> {
        match *self {
            Self::Int(number) => Some(number.into()),
            Self::Unsigned(number) => Some(number.into()),
            _ => None,
        }
    }

    pub(crate) fn of_integer(number: i128) -> Option<Self> {
        number.try_into().map(Self::Int).or(number.try_into().map(Self::Unsigned)).ok()
    }

    pub(crate) fn nanoseconds(&self) -> Option<i128> {
        match self {
            Self::Date(Date(days)) => Some(i128::from(*days) * 86_400_000_000_000),
            Self::Timestamp(time) => Some(time.nanoseconds()),
            _ => None,
        }
    }

    /// The memory that it takes, or `None` if it is nested more than `depth` deep.
    pub(crate) fn size(&self, depth: usize) -> Option<usize> {
        let own = size_of::<Self>();
        match self {
            Self::Text(text) => Some(own + text.len()),
            Self::Bytes(bytes) => Some(own + bytes.len()),
            Self::Vector(vector) => Some(own + vector.as_bytes().len()),
            Self::List(items) => {
                let depth = depth.checked_sub(1)?;
                items.iter().try_fold(own, |size, item| Some(size + item.size(depth)?))
            }
            Self::Map(members) => {
                let depth = depth.checked_sub(1)?;
                members
                    .iter()
                    .try_fold(own, |size, (name, one)| Some(size + name.len() + one.size(depth)?))
            }
            _ => Some(own),
        }
    }
}

/// For people: text stands bare, except within a list or a map.
impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let inner = |value: &Self| {
            value.as_str().map_or_else(|| value.to_string(), |text| format!("{text:?}"))
        };
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(truth) => truth.fmt(f),
            Self::Int(number) => number.fmt(f),
            Self::Unsigned(number) => number.fmt(f),
            Self::Float(number) => fmt::Debug::fmt(number, f),
            Self::Text(text) => text.fmt(f),
            Self::Bytes(bytes) => bytes.escape_ascii().fmt(f),
            Self::Date(date) => date.fmt(f),
            Self::Timestamp(time) => time.fmt(f),
            Self::List(items) => {
                write!(f, "[{}]", Vec::from_iter(items.iter().map(inner)).join(", "))
            }
            Self::Vector(vector) => fmt::Debug::fmt(vector, f),
            Self::Map(members) => {
                let members =
                    members.iter().map(|(name, value)| format!("{name:?}: {}", inner(value)));
                write!(f, "{{{}}}", Vec::from_iter(members).join(", "))
            }
        }
    }
}

macro_rules! values_from {
    ($($from:ty => $variant:ident),*) => {
        $(impl<'a> From<$from> for Value<'a> {
            #[inline]
            fn from(value: $from) -> Self { Self::$variant(value.into()) }
        })*
    };
}

values_from!(bool => Bool, i32 => Int, u32 => Int, i64 => Int, f32 => Float, f64 => Float);
values_from!(&'a str => Text, String => Text, &'a [u8] => Bytes, Vector<'a> => Vector);
values_from!(Date => Date, Timestamp => Timestamp);

impl From<u64> for Value<'_> {
    #[inline]
    fn from(number: u64) -> Self {
        number.try_into().map_or(Self::Unsigned(number), Self::Int)
    }
}

impl<'a, T: Into<Value<'a>>> From<Vec<T>> for Value<'a> {
    fn from(items: Vec<T>) -> Self {
        Self::List(items.into_iter().map(Into::into).collect())
    }
}

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
