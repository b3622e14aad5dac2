//! The type of a column of text, which must change none of its values.

use super::cast::{exact_float, plain_integer};
use super::{Date, PropertyType, Timestamp, Value};

#[derive(Clone, Default)]
pub(crate) struct TypeGuess {
    kind: PropertyType,
    has_negative: bool,
    /// Some integer is no float.
    has_wide: bool,
    /// Some cell is more than a word such as `inf`.
    has_digits: bool,
}

impl TypeGuess {
    /// Takes a cell into account, and gives its value if it is an integer.
    #[inline]
    pub fn observe(&mut self, text: &[u8]) -> Option<Value<'static>> {
        use PropertyType::{Date, Float, Int, Null, Text, Timestamp, Unsigned};
        if self.is_settled() {
            return None;
        }
        let integer = plain_integer(text);
        if let Some(whole) = integer.as_ref().and_then(Value::integer) {
            self.has_negative |= whole < 0;
            self.has_wide |= whole.abs() > 1 << 53;
        }
        self.has_digits = self.has_digits || text.iter().any(u8::is_ascii_digit);
        let own = integer.as_ref().map_or_else(|| type_of(text), PropertyType::of);
        self.kind = match (&self.kind, own) {
            (known, own) if *known == own => return integer,
            (Null, own) | (Date, own @ Timestamp(_, None)) => own,
            (Int | Unsigned, Int | Unsigned) => Unsigned,
            (Int | Unsigned | Float, Int | Unsigned | Float) => Float,
            (Timestamp(_, None), Date) => return None,
            (Timestamp(unit, zone), Timestamp(own, at)) if zone.is_some() == at.is_some() => {
                Timestamp(own.max(*unit), if *zone == at { at } else { Some("UTC".into()) })
            }
            _ => Text,
        };
        integer
    }

    /// Whether it is text, whatever follows.
    #[inline]
    pub fn is_settled(&self) -> bool {
        matches!(self.kind, PropertyType::Text)
    }

    pub fn kind(&self) -> PropertyType {
        match self.kind {
            PropertyType::Unsigned if self.has_negative => PropertyType::Text,
            PropertyType::Float if self.has_wide || !self.has_digits => PropertyType::Text,
            _ => self.kind.clone(),
        }
    }
}

fn type_of(text: &[u8]) -> PropertyType {
    if text.eq_ignore_ascii_case(b"true") || text.eq_ignore_ascii_case(b"false") {
        PropertyType::Bool
    } else if is_float(text) {
        PropertyType::Float
    } else if Date::read(text).is_some() {
        PropertyType::Date
    } else {
        Timestamp::read(text)
            .map_or(PropertyType::Text, |time| PropertyType::Timestamp(time.unit, time.zone))
    }
}

/// As programs write floats: not `007.5`, a telephone's `+1.5` or a gene's `2310009E13`.
fn is_float(text: &[u8]) -> bool {
    let is_usual = match text.strip_prefix(b"-").unwrap_or(text) {
        b"0" | b"inf" | b"Inf" | b"Infinity" | b"nan" | b"NaN" => true,
        [b'0', b'0'..=b'9', ..] | [.., b'.'] => false,
        rest @ [b'0'..=b'9' | b'.', ..] => rest.iter().any(|byte| b".e+-".contains(byte)),
        _ => false,
    };
    is_usual && str::from_utf8(text).ok().and_then(exact_float).is_some()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_guess_changes_a_value() {
        for (cells, kind) in [
            ("1|-2", "integer"),
            ("1|007", "text"),
            ("+49|1", "text"),
            ("1|18446744073709551615", "unsigned"),
            ("-1|18446744073709551615", "text"),
            ("1|18446744073709551616", "text"),
            ("1|2.50|1e-05|inf", "float"),
            ("9007199254740993|0.5", "text"),
            ("0.12345678901234567890123", "text"),
            ("2310009E13", "text"),
            ("NaN|inf", "text"),
            ("True|false", "boolean"),
            ("true|1", "text"),
            ("2024-01-31", "date"),
            ("2024-02-30", "text"),
            ("2024-01-31|2024-01-31 12:00:00.5", "timestamp[ms]"),
            ("2024-01-31T12:00+01:00", "timestamp[s, +01:00]"),
            ("2024-01-31T12:00+01:00|2024-07-31T12:00+02:00", "timestamp[s, UTC]"),
            ("2024-01-31T12:00Z|2024-01-31T12:00", "text"),
        ] {
            let mut guess = TypeGuess::default();
            cells.split('|').for_each(|cell| drop(guess.observe(cell.as_bytes())));
            assert_eq!(guess.kind().to_string(), kind, "{cells}");
        }
    }
}
