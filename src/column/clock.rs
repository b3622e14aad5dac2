//! The times of edges as ordered words, and spans of them.

use std::sync::Arc;

use super::{Date, PropertyType, Timestamp, Value};
use crate::error::{Error, Result, quoted};

/// An edge's time in a form that is quick to compare. The graph's [`Clock`] makes a [`Value`] of it.
///
/// It holds the integer itself, a date's days or a timestamp's ticks. For floats, see [`of_float`](Self::of_float).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub i64);

impl Time {
    /// The time in a graph whose times are floats. These order as the floats do.
    #[inline]
    pub fn of_float(float: f64) -> Self {
        let size = float.abs().to_bits().cast_signed();
        Self(if float < 0.0 { -size } else { size })
    }

    /// The float, in a graph whose times are floats.
    #[inline]
    pub fn to_float(self) -> f64 {
        f64::from_bits(self.0.unsigned_abs()).copysign(self.0 as f64)
    }
}

/// A span of time, which may be open at either end.
///
/// ```
/// use tersedb::{Time, Window};
/// let window = Window::since(Time(3)).and(Window::before(Time(5)));
/// assert_eq!([2, 3, 4, 5].map(|time| window.contains(Time(time))), [false, true, true, false]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Window {
    pub(crate) first: Time,
    pub(crate) last: Time,
}

impl Window {
    /// Every time.
    pub const ALL: Self = Self { first: Time(i64::MIN), last: Time(i64::MAX) };
    /// No time.
    pub const EMPTY: Self = Self { first: Time(i64::MAX), last: Time(i64::MIN) };

    /// This time and all later ones.
    #[inline]
    pub fn since(time: Time) -> Self {
        Self { first: time, ..Self::ALL }
    }

    /// All earlier times.
    #[inline]
    pub fn before(time: Time) -> Self {
        time.0.checked_sub(1).map_or(Self::EMPTY, |last| Self::until(Time(last)))
    }

    /// This time and all earlier ones.
    #[inline]
    pub fn until(time: Time) -> Self {
        Self { last: time, ..Self::ALL }
    }

    /// Only this time.
    pub fn at(time: Time) -> Self {
        Self { first: time, last: time }
    }

    /// The times that are in both.
    #[inline]
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self { first: self.first.max(other.first), last: self.last.min(other.last) }
    }

    /// The latest time that it may have.
    pub fn last(self) -> Time {
        self.last
    }

    /// Whether it has this time.
    #[inline]
    pub fn contains(self, time: Time) -> bool {
        (self.first <= time) & (time <= self.last)
    }
}

/// Turns the values of a graph's time into [`Time`]s and [`Window`]s, and back. It comes from
/// [`Graph::clock`](crate::Graph::clock).
///
/// A bound may be any value that compares with the times, or its text: a float among integers, or a date among
/// timestamps. Among timestamps of a zone other than UTC, it needs an offset.
#[derive(Clone, Copy, Debug)]
pub struct Clock<'a> {
    pub(crate) name: &'a str,
    pub(crate) kind: &'a PropertyType,
}

impl<'a> Clock<'a> {
    /// The name of the property that is the time.
    pub fn name(self) -> &'a str {
        self.name
    }

    /// The type of the times. It is `Null` if there has never been an edge to tell.
    pub fn kind(self) -> &'a PropertyType {
        self.kind
    }

    /// The value of a time.
    #[inline]
    pub fn value(self, time: Time) -> Value<'static> {
        match self.kind {
            PropertyType::Float => Value::Float(time.to_float()),
            PropertyType::Date => Value::Date(Date(time.0 as i32)),
            PropertyType::Timestamp(unit, zone) => {
                Value::Timestamp(Timestamp { ticks: time.0, unit: *unit, zone: zone.clone() })
            }
            _ => Value::Int(time.0),
        }
    }

    /// The times from `bound` on.
    #[inline]
    pub fn since<'v>(self, bound: impl Into<Value<'v>>) -> Result<Window> {
        self.around(&bound.into()).map(|[_, later]| from(later))
    }

    /// The times after `bound`.
    pub fn after<'v>(self, bound: impl Into<Value<'v>>) -> Result<Window> {
        self.around(&bound.into()).map(|[earlier, _]| from(earlier + 1))
    }

    /// The times before `bound`.
    #[inline]
    pub fn before<'v>(self, bound: impl Into<Value<'v>>) -> Result<Window> {
        self.around(&bound.into()).map(|[_, later]| up_to(later - 1))
    }

    /// The times up to `bound`, and that itself.
    #[inline]
    pub fn until<'v>(self, bound: impl Into<Value<'v>>) -> Result<Window> {
        self.around(&bound.into()).map(|[earlier, _]| up_to(earlier))
    }

    /// The nearest times at or before `bound`, and at or after it.
    #[inline]
    fn around(self, bound: &Value<'_>) -> Result<[i128; 2]> {
        use PropertyType::{Float, Int, Null, Unsigned};
        match (self.kind, bound) {
            (Int | Unsigned, &Value::Int(whole)) => Ok([whole.into(); 2]),
            (_, Value::Float(float)) if float.is_nan() => Err(self.unlike(bound)),
            (Null, _) => Ok([0; 2]),
            (Int | Unsigned, &Value::Unsigned(whole)) => Ok([whole.into(); 2]),
            (Int | Unsigned, Value::Float(float)) => {
                Ok([float.floor(), float.ceil()].map(|whole| whole.clamp(-1e30, 1e30) as i128))
            }
            (Float, Value::Int(_) | Value::Unsigned(_) | Value::Float(_)) => {
                let near = bound.as_f64().unwrap_or_default();
                let (time, order) =
                    (i128::from(Time::of_float(near).0), bound.compare(&near.into()));
                let beside = time + order.map_or(0, |order| order as i128);
                Ok([beside.min(time), beside.max(time)])
            }
            (_, Value::Text(text)) => {
                let number = || [Int, Float].iter().find_map(|kind| Value::parse(text, kind));
                let read = text.trim().parse().ok().map(Value::Timestamp).or_else(number);
                self.around(&read.ok_or_else(|| self.unlike(bound))?)
            }
            (PropertyType::Date | PropertyType::Timestamp(..), _) => {
                let all = bound.nanoseconds().ok_or_else(|| self.unlike(bound))?;
                let each = self.value(Time(1)).nanoseconds().unwrap_or(1);
                check_zone(self.name, self.kind, bound)?;
                Ok([all.div_euclid(each), -(-all).div_euclid(each)])
            }
            _ => Err(self.unlike(bound)),
        }
    }

    #[cold]
    fn unlike(self, bound: &Value<'_>) -> Error {
        let example = match self.kind {
            PropertyType::Date => ", such as 2024-01-31",
            PropertyType::Timestamp(..) => ", such as 2024-01-31T12:00:00",
            _ => "",
        };
        let shown = quoted(bound.to_string().as_bytes());
        Error::invalid(format!("the times are of type {}{example}, unlike {shown}", self.kind))
    }
}

#[inline]
fn from(first: i128) -> Window {
    i64::try_from(first.max(i64::MIN.into())).map_or(Window::EMPTY, |at| Window::since(Time(at)))
}

#[inline]
fn up_to(last: i128) -> Window {
    i64::try_from(last.min(i64::MAX.into())).map_or(Window::EMPTY, |at| Window::until(Time(at)))
}

/// What a clock showed is taken for UTC, but for no other zone.
pub(crate) fn check_zone(name: &str, kind: &PropertyType, value: &Value<'_>) -> Result<()> {
    match (kind, value) {
        (
            PropertyType::Timestamp(_, Some(zone)),
            Value::Date(_) | Value::Timestamp(Timestamp { zone: None, .. }),
        ) if &**zone != "UTC" => Err(Error::invalid(format!(
            "property {} is in the zone {zone}, so \"{value}\" needs a time with an offset, or a Z",
            quoted(name.as_bytes())
        ))),
        _ => Ok(()),
    }
}

impl Value<'_> {
    /// What it is among times of its own type, if it can be a time.
    #[inline]
    pub(crate) fn time(&self) -> Option<Time> {
        match self {
            Self::Int(ticks) | Self::Timestamp(Timestamp { ticks, .. }) => Some(Time(*ticks)),
            Self::Float(float) => float.is_finite().then(|| Time::of_float(*float)),
            Self::Date(date) => Some(Time(date.0.into())),
            _ => None,
        }
    }
}

impl PropertyType {
    #[cfg(feature = "text")]
    pub(crate) fn is_time(&self) -> bool {
        matches!(self, Self::Int | Self::Unsigned | Self::Float | Self::Date | Self::Timestamp(..))
    }

    /// The type of times that has room for those of both, if there is one.
    pub(crate) fn join_times(&self, other: &Self) -> Option<Self> {
        use PropertyType::{Date, Float, Int, Null, Timestamp, Unsigned};
        Some(match (self, other) {
            (Null, only) | (only, Null) => only.clone(),
            _ if self == other => self.clone(),
            (Unsigned, Int) | (Int, Unsigned) => Unsigned,
            (Float, Int | Unsigned) | (Int | Unsigned, Float) => Float,
            (Date, fine @ Timestamp(_, None)) | (fine @ Timestamp(_, None), Date) => fine.clone(),
            (Timestamp(unit, zone), Timestamp(own, at)) if zone.is_some() == at.is_some() => {
                let zone = if zone == at { zone.clone() } else { Some(Arc::from("UTC")) };
                Timestamp(*own.max(unit), zone)
            }
            _ => return None,
        })
    }
}
