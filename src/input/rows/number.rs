//! The ways in which numbers are written.

use crate::column::Weight;
use crate::error::{Error, Result, quoted};

/// Decimal digits, and nothing else, below 2^64.
#[inline]
pub(crate) fn digits(text: &[u8]) -> Option<u64> {
    if text.is_empty() {
        return None;
    }
    text.iter().try_fold(0u64, |value, byte| {
        let digit = byte.checked_sub(b'0').filter(|&digit| digit < 10)?;
        value.checked_mul(10)?.checked_add(digit.into())
    })
}

/// An integer that prints as `text` again: `7`, but not `007`.
#[inline]
pub(crate) fn canonical(text: &[u8]) -> Option<u64> {
    if matches!(text, [b'0', _, ..]) { None } else { digits(text) }
}

/// A canonical integer, or a float with a whole value: `3.0`, `3e+00`. From 2^53 on, an exponent
/// means that digits were rounded away, so such a float stands for no one integer.
pub(crate) fn whole(text: &[u8]) -> Option<u64> {
    let (mantissa, exponent) = match text.iter().position(|byte| matches!(byte, b'e' | b'E')) {
        Some(at) => (&text[..at], Some(str::from_utf8(&text[at + 1..]).ok()?.parse::<i8>().ok()?)),
        None => (text, None),
    };
    let point = mantissa.iter().position(|&byte| byte == b'.').unwrap_or(mantissa.len());
    let mut value = canonical(&mantissa[..point])?;
    let mut fraction = mantissa.iter().skip(point + 1);
    for _ in 0..u8::try_from(exponent.unwrap_or(0)).ok()? {
        let digit = digits(&[*fraction.next().unwrap_or(&b'0')])?;
        value = value.checked_mul(10)?.checked_add(digit)?;
    }
    (fraction.all(|&byte| byte == b'0') && (exponent.is_none() || value < 1 << 53)).then_some(value)
}

pub(crate) const ROUNDED_IDS: &str = "some ids seem to have lost digits, as a spreadsheet rounds long numbers, so different \
    ones may have become the same; save them as text from their source";
pub(crate) const ROUNDED_TIMES: &str = "some times seem to have lost digits, as a spreadsheet rounds long numbers; save them \
    as text from their source";

/// Whether an id is like `4.71108E+11`, whose exponent stands for digits that are gone. R writes `1e+05` for just that number.
pub(crate) fn is_rounded(text: &[u8]) -> bool {
    let [b'1'..=b'9', b'.' | b',', rest @ ..] = text else { return false };
    let (fraction, rest) = rest.split_at(rest.iter().take_while(|b| b.is_ascii_digit()).count());
    let [b'e' | b'E', b'+', exponent @ ..] = rest else { return false };
    digits(exponent).is_some_and(|exponent| {
        (fraction.len() as u64) < exponent && (fraction.len() > 1 || exponent > 10)
    })
}

/// Whether a spreadsheet has rounded one of these ids, or cut all the long ones to its 15 digits.
pub(crate) fn have_lost_digits<'a>(ids: impl IntoIterator<Item = &'a [u8]>) -> bool {
    let (mut zeros, mut has_digits, mut has_more) = (0, false, false);
    for id in ids {
        if is_rounded(id) {
            return true;
        } else if id.len() > 15 && digits(id).is_some() {
            zeros += id.len() - 15;
            has_digits |= id[14] != b'0';
            has_more |= id[15..].iter().any(|&digit| digit != b'0');
        }
    }
    has_digits && zeros >= 6 && !has_more
}

/// A whole number in any spelling, leading zeros included.
pub(crate) fn integer(text: &[u8]) -> Result<u64> {
    let unsigned = text.strip_prefix(b"+").unwrap_or(text);
    digits(unsigned).or_else(|| whole(unsigned)).ok_or_else(|| {
        Error::invalid(format!("{} is not a whole number from 0 to 2^64 - 1", quoted(text)))
    })
}

/// Whether `text` is a number of any kind, to tell data from a header.
pub(crate) fn is_number(text: &[u8]) -> bool {
    text.iter().any(u8::is_ascii_digit) && float(&with_point(text)).is_some()
}

fn float(text: &[u8]) -> Option<f64> {
    str::from_utf8(text).ok()?.parse().ok()
}

fn with_point(text: &[u8]) -> Vec<u8> {
    text.iter().map(|&byte| if byte == b',' { b'.' } else { byte }).collect()
}

/// Whether `text` is like `1,234` for the mark `,`: a thousand and more, or one and a bit.
pub(crate) fn may_group_thousands(text: &[u8], mark: u8) -> bool {
    let text = text.strip_prefix(b"-").unwrap_or(text);
    (5..=7).contains(&text.len()) && text[text.len() - 4] == mark && text[0] != b'0'
}

/// An integer if it is written as one, and otherwise a float. `decimal_comma` says that the file is
/// known to write 1.5 as `1,5`.
pub(crate) fn weight(text: &[u8], decimal_comma: bool) -> Result<Weight> {
    amount(text, decimal_comma, "weight", " (`Input::weight(Column::None)` leaves weights out)")
}

pub(crate) fn score(text: &[u8], decimal_comma: bool) -> Result<Weight> {
    amount(text.trim_ascii(), decimal_comma, "score", "")
}

fn amount(text: &[u8], decimal_comma: bool, noun: &str, advice: &str) -> Result<Weight> {
    let refuse = |why: &str| Error::invalid(format!("the {noun} {} {why}", quoted(text)));
    let unsigned = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
    if !unsigned.is_empty() && unsigned.iter().all(u8::is_ascii_digit) {
        let value = str::from_utf8(text).ok().and_then(|text| text.parse().ok());
        return value
            .map(Weight::Int)
            .ok_or_else(|| refuse("does not fit a signed 64-bit integer"));
    }
    if may_group_thousands(text, if decimal_comma { b'.' } else { b',' }) && is_number(text) {
        return Err(refuse("may have a thousands separator or a decimal mark; write it plainly"));
    }
    match float(text).or_else(|| float(&with_point(text))) {
        Some(value) if value.is_infinite() && text.iter().any(u8::is_ascii_digit) => {
            Err(refuse("does not fit a 64-bit float"))
        }
        Some(value) if !value.is_nan() => Ok(Weight::Float(value)),
        _ => Err(refuse(&format!("is not a number{advice}"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_float_is_whole_only_if_every_digit_says_so() {
        let cases = [("3.0", 3), ("3e+00", 3), ("1.2300E2", 123), ("0.000e+00", 0), ("12.", 12)];
        for (text, value) in cases {
            assert_eq!(whole(text.as_bytes()), Some(value), "{text}");
        }
        for text in ["3.5", "03.0", "1.0000000000000000001", "1.2e17", "1e-1", "e", ".", "-1.0"] {
            assert_eq!(whole(text.as_bytes()), None, "{text}");
        }
    }
}
