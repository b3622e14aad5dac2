//! The value of a property, from a cell of any format.

use std::borrow::Cow;

use serde_json::Value as Json;

use super::json;
use super::lists::bracketed;
use super::typed::Cell;
use crate::column::{Date, PropertyType, Timestamp, Value, exact_float};
use crate::export::JSON_TYPE;

/// The value of this type that a cell of text spells. A list is in brackets, or split by semicolons.
pub(crate) fn parse<'a>(bytes: &'a [u8], kind: &PropertyType) -> Option<Value<'a>> {
    let text = str::from_utf8(bytes);
    let as_json = || json::parse(bytes).ok().map(|value| from_json(&value).into_owned());
    match (kind, bytes) {
        (PropertyType::Bytes, _) => {
            Some(Value::Bytes(from_hex(bytes).map_or(bytes.into(), Cow::from)))
        }
        (PropertyType::Mixed, _) => as_json().or(Some(Value::text_or_bytes(bytes))),
        (PropertyType::List(_) | PropertyType::Vector(..), [b'[' | b'{', ..]) => {
            let item =
                if let PropertyType::List(item) = kind { item } else { &PropertyType::Float };
            let in_python = || {
                let items = bracketed(bytes)
                    .filter(|_| *item != PropertyType::Text || bytes.contains(&b'\''))?;
                items.map(|one| parse(one, item)).collect::<Option<_>>().map(Value::List)
            };
            match as_json().or_else(in_python) {
                Some(list) => list.rounded(kind).or_else(|| fit(list, kind)),
                None => Value::parse(text.ok()?, kind),
            }
        }
        // Neo4j names the zone after its offset.
        (PropertyType::Timestamp(..), [.., b']']) => {
            Value::parse(text.ok()?.split_once('[').filter(|(time, _)| has_zone(time))?.0, kind)
        }
        _ => Value::parse(text.ok()?, kind),
    }
}

fn has_zone(time: &str) -> bool {
    time.parse::<Timestamp>().is_ok_and(|time| time.zone.is_some())
}

/// `\x00ff`, as PostgreSQL and an export write bytes.
fn from_hex(text: &[u8]) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(pair[0])? << 4 | digit(*pair.get(1)?)?) as u8);
    text.strip_prefix(b"\\x")?.chunks(2).map(byte).collect()
}

pub(crate) fn from_json(value: &Json) -> Value<'_> {
    match value {
        Json::Null => Value::Null,
        Json::Bool(truth) => (*truth).into(),
        Json::Number(number) => {
            number.as_i128().and_then(Value::of_integer).unwrap_or_else(|| number.as_f64().into())
        }
        Json::String(text) => text[..].into(),
        Json::Array(items) => Value::List(items.iter().map(from_json).collect()),
        Json::Object(members) => {
            let object = |members: &'_ _| {
                Value::Map(
                    serde_json::Map::iter(members)
                        .map(|(name, one)| (name[..].into(), from_json(one)))
                        .collect(),
                )
                .into_owned()
            };
            let stated =
                || match (members.get(JSON_TYPE)?.as_str()?.parse().ok()?, members.get("value")?) {
                    (PropertyType::Mixed, Json::Object(members)) => Some(object(members)),
                    (kind, value) => fit(from_json(value), &kind),
                };
            stated().filter(|_| members.len() == 2).unwrap_or_else(|| object(members))
        }
    }
}

/// The same value as this type, also where JSON had to spell it as text.
pub(crate) fn fit<'a>(value: Value<'a>, kind: &PropertyType) -> Option<Value<'a>> {
    let all = |items: Vec<Value<'a>>, kind| {
        items.into_iter().map(|one| fit(one, kind)).collect::<Option<_>>().map(Value::List)
    };
    match (value, kind) {
        (value, _) if kind.holds(&value) => Some(value),
        (Value::Text(text), PropertyType::Date | PropertyType::Timestamp(..)) => {
            parse(text.as_bytes(), kind).map(Value::into_owned)
        }
        (Value::Text(text), PropertyType::Float) => {
            text.parse().ok().filter(|_| !text.contains(char::is_numeric)).map(Value::Float)
        }
        (Value::Map(members), PropertyType::Bytes) => match &members[..] {
            [(name, Value::Text(code))] if name == "base64" => {
                json::from_base64(code).ok().map(|bytes| Value::Bytes(bytes.into()))
            }
            _ => None,
        },
        (Value::List(items), PropertyType::List(item)) => all(items, item),
        (Value::List(items), PropertyType::Vector(..)) => {
            all(items, &PropertyType::Float)?.cast(kind)
        }
        (value, _) => value.cast(kind),
    }
}

impl Cell<'_> {
    /// Its value in a column that its file gives this type. One that has no such value keeps its own.
    pub(crate) fn value(&self, kind: &PropertyType) -> Value<'_> {
        let timestamp = |ticks, unit, zone: &Option<_>| {
            Value::Timestamp(Timestamp { ticks, unit, zone: zone.clone() })
        };
        match (self, kind) {
            (Self::Null | Self::NullList, _) => Value::Null,
            (&Self::Value(Value::Int(ticks)), &PropertyType::Timestamp(unit, ref zone)) => {
                timestamp(ticks, unit, zone)
            }
            (Self::Value(value), _) => value.clone(),
            (Self::Padded(text), _) => Value::text_or_bytes(text.trim_ascii()),
            (Self::Int(number), PropertyType::Bool) => (*number != 0).into(),
            (&Self::Int(ticks), &PropertyType::Timestamp(unit, ref zone)) => {
                timestamp(ticks as i64, unit, zone)
            }
            (&Self::Moment(ticks, _), &PropertyType::Timestamp(unit, ref zone)) => {
                timestamp(ticks, unit, zone)
            }
            (&Self::Int(days), PropertyType::Date) if let Ok(days) = days.try_into() => {
                Date(days).into()
            }
            (Self::Int(number), _) => {
                Value::of_integer(*number).unwrap_or_else(|| number.to_string().into())
            }
            (Self::Float(number), _) => (*number).into(),
            (Self::Moment(_, text), _) => Value::parse(text, kind).unwrap_or(text[..].into()),
            (Self::Text(bytes), PropertyType::Bytes) => bytes[..].into(),
            (Self::Text(bytes), _) => {
                let text = || str::from_utf8(bytes).ok();
                let read = match kind {
                    PropertyType::Mixed => parse(bytes, kind),
                    PropertyType::Float => text().and_then(exact_float).map(Value::Float),
                    PropertyType::Timestamp(..) => Timestamp::read(bytes).map(Value::Timestamp),
                    _ => None,
                };
                read.unwrap_or_else(|| Value::text_or_bytes(&bytes[..]))
            }
            (Self::List(items), _) => {
                let item =
                    if let PropertyType::List(item) = kind { item } else { &PropertyType::Null };
                let list = Value::List(items.iter().map(|one| one.value(item)).collect());
                list.rounded(kind).unwrap_or(list)
            }
        }
    }
}
