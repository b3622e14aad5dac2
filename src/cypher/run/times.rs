//! Makes dates and timestamps, and takes them apart.

use jiff::civil::{Date as CivilDate, DateTime};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp as Instant};

use super::operators::{integer, wrong_sort};
use crate::column::{Date, TimeUnit, Timestamp, Value};
use crate::cypher::datum::{Datum, Items};
use crate::cypher::fault::{Flow, Halt, named, suggestion};

const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);
const FIELDS: [&str; 12] = [
    "year",
    "month",
    "day",
    "hour",
    "minute",
    "second",
    "millisecond",
    "microsecond",
    "nanosecond",
    "epochMillis",
    "epochSeconds",
    "timezone",
];
const MORE_FIELDS: [&str; 4] = ["quarter", "week", "dayOfWeek", "ordinalDay"];

fn invalid(why: jiff::Error) -> Halt {
    Halt::new(format!("this is no valid time ({why})"))
}

fn zone(name: Option<&str>) -> Flow<TimeZone> {
    let Some(name) = name.filter(|name| !["UTC", "Z"].contains(name)) else {
        return Ok(TimeZone::UTC);
    };
    match format!("1970-01-01T00:00{name}").parse::<Timestamp>() {
        Ok(midnight) if name.starts_with(['+', '-']) => {
            Offset::from_seconds(-(midnight.nanoseconds() / 1_000_000_000) as i32)
                .map(TimeZone::fixed)
        }
        _ => TimeZone::get(name),
    }
    .map_err(invalid)
}

/// What a clock there shows.
fn local(time: &Value<'_>) -> Flow<DateTime> {
    let name = if let Value::Timestamp(time) = time { time.zone.as_deref() } else { None };
    let nanos = time.nanoseconds().unwrap_or(0);
    let instant = Instant::new(
        nanos.div_euclid(1_000_000_000).try_into().unwrap_or(i64::MAX),
        nanos.rem_euclid(1_000_000_000) as i32,
    );
    Ok(zone(name)?.to_datetime(instant.map_err(invalid)?))
}

/// In the coarsest unit that holds it.
fn timestamp(nanos: i128, zone: Option<&str>) -> Flow<Timestamp> {
    let units =
        [TimeUnit::Second, TimeUnit::Millisecond, TimeUnit::Microsecond, TimeUnit::Nanosecond];
    let ticks = |unit: TimeUnit| {
        Some((nanos / 1_000_000_000_i128.checked_div(unit.per_second().into())?, unit))
            .filter(|_| nanos % i128::from(1_000_000_000 / unit.per_second()) == 0)
    };
    let found = units.into_iter().filter_map(ticks).find_map(|(ticks, unit)| {
        Some(Timestamp { ticks: ticks.try_into().ok()?, unit, zone: zone.map(Into::into) })
    });
    found.ok_or_else(|| Halt::new("this time is out of range"))
}

fn of_fields(fields: &Items) -> Flow<Timestamp> {
    if let Some((name, _)) = fields
        .members()
        .find(|(name, _)| !FIELDS.iter().any(|known| known.eq_ignore_ascii_case(name)))
    {
        return Err(Halt::new(format!(
            "a time is not made from {}{}",
            named(name),
            suggestion(name, FIELDS)
        )));
    }
    let field = |wanted: &str| {
        fields.members().find(|(name, _)| name.eq_ignore_ascii_case(wanted)).map(|member| member.1)
    };
    let number = |name, default| field(name).map_or(Ok(default), integer);
    let name = field("timezone")
        .map(|name| name.text().ok_or_else(|| wrong_sort("the name of a zone", name)))
        .transpose()?;
    let (place, scaled) =
        (zone(name)?, |name, scale| number(name, 0).map(|count| i128::from(count) * scale));
    let fraction =
        scaled("millisecond", 1_000_000)? + scaled("microsecond", 1000)? + scaled("nanosecond", 1)?;
    if field("epochMillis").or(field("epochSeconds")).is_some() {
        return timestamp(
            scaled("epochMillis", 1_000_000)? + scaled("epochSeconds", 1_000_000_000)? + fraction,
            name,
        );
    }
    let year = field("year")
        .ok_or_else(|| Halt::new("a time needs a year, epochMillis or epochSeconds"))
        .and_then(integer)?;
    let small = |name, default| number(name, default).map(|own| own.try_into().unwrap_or(i8::MAX));
    let date =
        CivilDate::new(year.try_into().unwrap_or(i16::MAX), small("month", 1)?, small("day", 1)?)
            .map_err(invalid)?;
    let time = DateTime::new(
        date.year(),
        date.month(),
        date.day(),
        small("hour", 0)?,
        small("minute", 0)?,
        small("second", 0)?,
        fraction.try_into().unwrap_or(i32::MAX),
    );
    timestamp(
        time.and_then(|time| place.to_timestamp(time)).map_err(invalid)?.as_nanosecond(),
        name,
    )
}

fn moment(from: Option<&Datum>, now: i64) -> Flow<Value<'static>> {
    Ok(match from {
        None => Timestamp::new(now, TimeUnit::Millisecond).into(),
        Some(Datum::Text(text)) => text
            .parse::<Date>()
            .map(Value::from)
            .or_else(|_| text.parse::<Timestamp>().map(Value::from))?,
        Some(Datum::Map(fields)) if fields.all.iter().any(Datum::is_null) => Value::Null,
        Some(Datum::Map(fields)) => of_fields(fields)?.into(),
        Some(Datum::Other(time)) if time.nanoseconds().is_some() => Value::clone(time),
        Some(other) => {
            return Err(wrong_sort("text, a time, or a map such as {epochMillis: 0}", other));
        }
    })
}

pub(super) fn date(from: Option<&Datum>, now: i64) -> Flow<Datum> {
    Ok(match moment(from, now)? {
        time @ Value::Timestamp(_) => Value::from(Date(
            local(&time)?
                .duration_since(EPOCH)
                .as_nanos()
                .div_euclid(SignedDuration::from_hours(24).as_nanos()) as i32,
        )),
        other => other,
    }
    .into())
}

pub(super) fn datetime(from: Option<&Datum>, has_zone: bool, now: i64) -> Flow<Datum> {
    let time = moment(from, now)?;
    let Some(nanos) = time.nanoseconds() else { return Ok(Datum::Null) };
    let name = if let Value::Timestamp(time) = &time { time.zone.as_deref() } else { None };
    let own = if has_zone {
        timestamp(nanos, name.or(Some("UTC")))
    } else {
        timestamp(local(&time)?.duration_since(EPOCH).as_nanos(), None)
    };
    Ok(Value::from(own?).into())
}

pub(super) fn field(time: &Value<'_>, name: &str) -> Flow<Datum> {
    let (own, nanos) = (local(time)?, time.nanoseconds().unwrap_or(0));
    Ok(Datum::Int(match name {
        "year" => own.year().into(),
        "quarter" => ((own.month() + 2) / 3).into(),
        "month" => own.month().into(),
        "week" => own.date().iso_week_date().week().into(),
        "day" => own.day().into(),
        "dayOfWeek" => own.weekday().to_monday_one_offset().into(),
        "ordinalDay" => own.day_of_year().into(),
        "hour" => own.hour().into(),
        "minute" => own.minute().into(),
        "second" => own.second().into(),
        "millisecond" => (own.subsec_nanosecond() / 1_000_000).into(),
        "microsecond" => (own.subsec_nanosecond() / 1000).into(),
        "nanosecond" => own.subsec_nanosecond().into(),
        "epochMillis" => nanos.div_euclid(1_000_000) as i64,
        "epochSeconds" => nanos.div_euclid(1_000_000_000) as i64,
        "timezone" => {
            return Ok(if let Value::Timestamp(Timestamp { zone: Some(zone), .. }) = time {
                Datum::Text(zone.clone())
            } else {
                Datum::Null
            });
        }
        _ => {
            return Err(Halt::new(format!(
                "a time has no {}{}",
                named(name),
                suggestion(name, FIELDS.iter().chain(&MORE_FIELDS))
            )));
        }
    }))
}
