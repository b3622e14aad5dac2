//! The exact text of the types that Parquet and Arrow share.

use chrono::{DateTime, NaiveTime};
use num_bigint::BigInt;

use super::typed::Cell;

/// More bytes, and more digits after the point, than any writer's decimal has.
const DECIMAL_LIMIT: usize = 128;
const NANOS: i64 = 1_000_000_000;

pub(super) fn decimal(big_endian: &[u8], scale: i32) -> Cell<'static> {
    let places = scale.unsigned_abs() as usize;
    if big_endian.len().max(places) > DECIMAL_LIMIT {
        return Cell::Null;
    }
    let text = BigInt::from_signed_bytes_be(big_endian).to_string();
    if scale <= 0 {
        let text = if text == "0" { text } else { text + &"0".repeat(places) };
        return text.parse().map_or_else(|_| text.into(), Cell::Int);
    }
    let (sign, digits) = text.split_at(text.starts_with('-').into());
    let digits = format!("{digits:0>width$}", width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    format!("{sign}{whole}.{:0<1}", fraction.trim_end_matches('0')).into()
}

pub(super) fn uuid(bytes: &[u8; 16]) -> Cell<'static> {
    let hex = format!("{:032x}", u128::from_be_bytes(*bytes));
    [&hex[..8], &hex[8..12], &hex[12..16], &hex[16..20], &hex[20..]].join("-").into()
}

fn moment(value: i64, text: Option<impl ToString>) -> Cell<'static> {
    text.map_or(Cell::Int(value.into()), |text| Cell::Moment(value, text.to_string()))
}

/// `value` counts from 1970, in so many ticks a day.
pub fn date(value: i64, a_day: i64) -> Cell<'static> {
    let seconds = value.div_euclid(a_day).checked_mul(86_400);
    moment(
        value,
        seconds.and_then(|seconds| Some(DateTime::from_timestamp(seconds, 0)?.date_naive())),
    )
}

fn split(value: i64, a_second: i64) -> (i64, u32) {
    (value.div_euclid(a_second), (value.rem_euclid(a_second) * (NANOS / a_second)) as u32)
}

/// `value` counts from 1970, in so many ticks a second.
pub fn timestamp(value: i64, a_second: i64) -> Cell<'static> {
    let (seconds, nanos) = split(value, a_second);
    moment(value, DateTime::from_timestamp(seconds, nanos).map(|time| time.naive_utc()))
}

/// `value` counts from midnight.
pub fn time(value: i64, a_second: i64) -> Cell<'static> {
    let (seconds, nanos) = split(value, a_second);
    let seconds = u32::try_from(seconds).ok();
    moment(
        value,
        seconds.and_then(|seconds| NaiveTime::from_num_seconds_from_midnight_opt(seconds, nanos)),
    )
}
