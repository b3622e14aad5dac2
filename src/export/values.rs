//! The value of a property as JSON, and as text.

use std::borrow::Cow;
use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::escape::write_json;
use crate::column::{Precision, PropertyType, Value};

/// Among values of any types, one that JSON lacks is an object with this member and `value`.
pub(crate) const JSON_TYPE: &str = "$type";

/// Appends a value as JSON. Dates, timestamps, infinities and NaN are strings, bytes are
/// `{"base64": "…"}`, and a float always has a point or an exponent.
///
/// ```
/// let mut text = Vec::new();
/// tersedb::export::write_json_value(&mut text, &vec![1.0, f64::NAN].into());
/// assert_eq!(text, br#"[1.0,"NaN"]"#);
/// ```
pub fn write_json_value(out: &mut Vec<u8>, value: &Value<'_>) {
    write_typed(out, value, &PropertyType::Null);
}

/// The same so that it reads back exactly, for a reader who knows the column's type.
pub(super) fn write_typed(out: &mut Vec<u8>, value: &Value<'_>, kind: &PropertyType) {
    let is_ambiguous = match value {
        Value::Float(float) => !float.is_finite(),
        Value::Map(members) => members.iter().any(|(name, _)| name == JSON_TYPE),
        Value::Bytes(_) | Value::Date(_) | Value::Timestamp(_) | Value::Vector(_) => true,
        _ => false,
    };
    let is_tagged = is_ambiguous && *kind == PropertyType::Mixed;
    if is_tagged {
        out.extend(format!("{{\"{JSON_TYPE}\":").bytes());
        write_json(out, PropertyType::of(value).to_string().as_bytes());
        out.extend(b",\"value\":");
    }
    let inner = if let PropertyType::List(item) = kind { item } else { kind };
    // Writing to a vector cannot fail.
    match value {
        Value::Text(text) => write_json(out, text.as_bytes()),
        Value::Bytes(bytes) => {
            drop(write!(out, r#"{{"base64":"{}"}}"#, BASE64_STANDARD.encode(bytes)))
        }
        Value::List(items) => {
            write_all(out, *b"[]", items, |out, item| write_typed(out, item, inner))
        }
        Value::Map(members) => {
            write_object(out, members.iter().map(|(name, value)| (&name[..], value, kind)))
        }
        Value::Vector(vector) => {
            write_all(out, *b"[]", vector.iter(), |out, float| match vector.precision() {
                Precision::F16 | Precision::F32 if float.is_finite() => {
                    drop(write!(out, "{:?}", float as f32))
                }
                _ => write_json_value(out, &float.into()),
            })
        }
        _ if is_ambiguous => drop(write!(out, "\"{value}\"")),
        _ => drop(write!(out, "{value}")),
    }
    out.extend(is_tagged.then_some(b'}'));
}

pub(super) fn write_object<'a>(
    out: &mut Vec<u8>,
    members: impl IntoIterator<Item = (&'a str, impl std::borrow::Borrow<Value<'a>>, &'a PropertyType)>,
) {
    write_all(out, *b"{}", members, |out, (name, value, kind)| {
        write_json(out, name.as_bytes());
        out.push(b':');
        write_typed(out, value.borrow(), kind);
    });
}

fn write_all<T>(
    out: &mut Vec<u8>,
    [open, close]: [u8; 2],
    items: impl IntoIterator<Item = T>,
    write: impl Fn(&mut Vec<u8>, T),
) {
    out.push(open);
    for (at, item) in items.into_iter().enumerate() {
        out.extend((at > 0).then_some(b','));
        write(out, item);
    }
    out.push(close);
}

/// A value as one cell of text, in a column of this type. What is nested or mixed is JSON.
pub(super) fn cell_text<'v>(value: &'v Value<'_>, kind: &PropertyType) -> Cow<'v, [u8]> {
    let mut text = Vec::new();
    match (value, kind) {
        (_, PropertyType::Mixed | PropertyType::List(_) | PropertyType::Vector(..)) => {
            write_typed(&mut text, value, kind)
        }
        (Value::Text(own), _) => return own.as_bytes().into(),
        (Value::Bytes(bytes), _) => {
            text.extend(b"\\x");
            bytes.iter().for_each(|byte| drop(write!(text, "{byte:02x}")));
        }
        _ => drop(write!(text, "{value}")),
    }
    text.into()
}
