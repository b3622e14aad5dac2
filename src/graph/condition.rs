//! A comparison that an edge's property must pass, and its text.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use crate::column::{Clock, PropertyType, Timestamp, Value, Window, check_zone};
use crate::error::{Error, Result, quoted};

/// How a [`Condition`] compares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it")]
pub enum Comparison {
    Less,
    AtMost,
    Equal,
    NotEqual,
    AtLeast,
    Greater,
}

impl Comparison {
    /// The first sign of each is its own.
    const SIGNS: [(&str, Self); 8] = [
        ("<", Self::Less),
        ("<=", Self::AtMost),
        ("=", Self::Equal),
        ("==", Self::Equal),
        ("!=", Self::NotEqual),
        ("<>", Self::NotEqual),
        (">=", Self::AtLeast),
        (">", Self::Greater),
    ];

    /// Whether it holds of values in this order.
    #[inline(always)]
    pub(super) fn holds(self, order: Option<Ordering>) -> bool {
        // A bit each for less, equal and greater.
        let passing = [0b001, 0b011, 0b010, 0b101, 0b110, 0b100][self as usize];
        order.map_or(self == Self::NotEqual, |order| passing >> (order as i8 + 1) & 1 == 1)
    }
}

/// What an edge must pass to be in a [view](crate::Graph::filter): a property, a comparison and a value.
///
/// It parses from text such as `km < 3000`, `carrier = 'UA'`, `day >= 2024-01-31` or `gate is not null`.
/// An edge that lacks the property passes only `is null`.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub(super) property: String,
    pub(super) comparison: Comparison,
    value: Value<'static>,
    /// The value as it was written, which the property's type may read in its own way.
    text: Option<String>,
}

impl Condition {
    /// With [`Value::Null`], `Equal` asks for the edges that lack the property, and `NotEqual` for the others.
    pub fn new<'v>(
        property: impl Into<String>,
        comparison: Comparison,
        value: impl Into<Value<'v>>,
    ) -> Self {
        Self { property: property.into(), comparison, value: value.into().into_owned(), text: None }
    }

    /// The value to compare a property of this type with.
    pub(super) fn value_for(&self, kind: &PropertyType) -> Result<Value<'static>> {
        use PropertyType::{Bool, Bytes, Date, Float, Int, Mixed, Null, Text, Unsigned};
        let text = self.text.as_deref().or(self.value.as_str());
        let time = || text?.parse::<Timestamp>().ok().map(Value::Timestamp);
        let value = match (kind, &self.value) {
            (_, Value::Null) => matches!(self.comparison, Comparison::Equal | Comparison::NotEqual)
                .then_some(Value::Null),
            (Null | Mixed, value)
            | (
                Int | Unsigned | Float,
                value @ (Value::Int(_) | Value::Unsigned(_) | Value::Float(_)),
            )
            | (
                Date | PropertyType::Timestamp(..),
                value @ (Value::Date(_) | Value::Timestamp(_)),
            )
            | (Bool, value @ Value::Bool(_))
            | (Bytes, value @ Value::Bytes(_)) => Some(value.clone()),
            (Date | PropertyType::Timestamp(..), _) => time(),
            (Bool | Text | Bytes, _) => {
                text.and_then(|text| Value::parse(text, kind)).map(Value::into_owned)
            }
            _ => None,
        };
        let (name, shown) =
            (quoted(self.property.as_bytes()), quoted(self.value.to_string().as_bytes()));
        let value = value.ok_or_else(|| {
            Error::invalid(format!(
                "property {name} is of type {kind}, and cannot be compared so with {shown}"
            ))
        })?;
        check_zone(&self.property, kind, &value).map(|()| value)
    }

    /// The times that pass, if it is about the time and they are a window.
    pub(super) fn window(&self, clock: Clock<'_>) -> Option<Window> {
        let bound = self
            .value_for(clock.kind())
            .ok()
            .filter(|value| !value.is_null() && self.property == clock.name())?;
        match self.comparison {
            Comparison::Less => clock.before(bound).ok(),
            Comparison::AtMost => clock.until(bound).ok(),
            Comparison::Equal => {
                Some(clock.since(bound.clone()).ok()?.and(clock.until(bound).ok()?))
            }
            Comparison::NotEqual => None,
            Comparison::AtLeast => clock.since(bound).ok(),
            Comparison::Greater => clock.after(bound).ok(),
        }
    }
}

impl FromStr for Condition {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let unquoted = |text: &'_ str| {
            let inside = |quote: &str| {
                Some(text.strip_prefix(quote)?.strip_suffix(quote)?.to_owned())
                    .filter(|rest| !rest.contains(quote))
            };
            ["'", "\"", "`"].into_iter().find_map(inside)
        };
        let name_of = |name: &str| unquoted(name.trim()).unwrap_or_else(|| name.trim().to_owned());
        let (text, is_sign) = (text.trim(), |c| "<>=!".contains(c));
        for (ending, comparison) in
            [(" is null", Comparison::Equal), (" is not null", Comparison::NotEqual)]
        {
            if text.to_ascii_lowercase().ends_with(ending) && !text.contains(is_sign) {
                return Ok(Self::new(
                    name_of(&text[..text.len() - ending.len()]),
                    comparison,
                    Value::Null,
                ));
            }
        }
        let parse = || {
            let (name, rest) = text.split_at(text.find(is_sign).filter(|&at| at > 0)?);
            let (sign, given) = rest.split_at(rest.find(|c| !is_sign(c))?);
            let (comparison, given) =
                (Comparison::SIGNS.into_iter().find(|known| known.0 == sign)?.1, given.trim());
            if let Some(text) = unquoted(given) {
                return Some(Self::new(name_of(name), comparison, text));
            }
            let mut kinds =
                [PropertyType::Int, PropertyType::Unsigned, PropertyType::Float].into_iter();
            let value = match &given.to_ascii_lowercase()[..] {
                "null" => Value::Null,
                truth @ ("true" | "false") => (truth == "true").into(),
                _ => kinds.find_map(|kind| Value::parse(given, &kind)).unwrap_or(given.into()),
            };
            let is_one = !given.contains(is_sign) && !given.starts_with(['\'', '"']);
            is_one.then(|| Self {
                text: Some(given.to_owned()),
                ..Self::new(name_of(name), comparison, value)
            })
        };
        parse().ok_or_else(|| {
            Error::invalid(format!(
                "{} is not one comparison, such as km < 3000 or carrier = 'UA'; give each of several by itself",
                quoted(text.as_bytes())
            ))
        })
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = Comparison::SIGNS
            .into_iter()
            .find(|known| known.1 == self.comparison)
            .map_or("", |known| known.0);
        write!(f, "{} {sign} {}", self.property, self.value)
    }
}
