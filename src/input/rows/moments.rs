//! A time, in any of the ways in which people and programs write one.

use std::borrow::Cow;

use chrono::format::{Parsed, StrftimeItems, parse_and_remainder};
use chrono::{NaiveDate, NaiveTime};

use crate::column::{Date, PropertyType, Timestamp, Value};
use crate::error::{Error, Result, quoted};
use crate::input::options::DateOrder;

/// A blank in a pattern stands for any number of them. A month's name may be whole or short.
const DATES: [&str; 9] = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%Y%m%d",
    "%d %B %Y",
    "%d-%B-%Y",
    "%d/%B/%Y",
    "%B %d, %Y",
    "%B %d %Y",
];
/// Each with the day first, and with the month first.
const DOUBTFUL_DATES: [[&str; 2]; 3] =
    [["%d/%m/%Y", "%m/%d/%Y"], ["%d-%m-%Y", "%m-%d-%Y"], ["%d.%m.%Y", "%m.%d.%Y"]];
const TIMES: [&str; 5] = ["%I:%M:%S%.f %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M", "%H%M%S%.f"];

/// Reads the times of one input.
#[derive(Default)]
pub(crate) struct MomentReader {
    pub order: Option<DateOrder>,
    /// The order of the dates so far that could have only one.
    seen: Option<DateOrder>,
}

impl MomentReader {
    /// A number, a date or a timestamp.
    #[inline]
    pub fn read(&mut self, text: &str) -> Result<Value<'static>> {
        if let Ok(whole) = text.parse() {
            return Ok(Value::Int(whole));
        } else if let Some(value) = in_iso(text).or_else(|| float(text)) {
            return Ok(value);
        }
        // Java and Neo4j name the zone after its offset.
        let named = text.split_once('[').and_then(|(time, _)| Timestamp::read(time.as_bytes()));
        let iso = named.filter(|time| time.zone.is_some()).map(Value::Timestamp);
        let spelled = self.respell(&year_first(without_weekday(unwrapped(text))))?;
        iso.or_else(|| in_iso(&spelled?)).ok_or_else(|| {
            let problem = match is_past_nanoseconds(text) {
                true => "has more than six decimals, and such times reach only from 1677 to 2262",
                false => {
                    "is no number, and no date or timestamp such as 2024-01-31T12:00:00+01:00, \
                     of a day that exists, with four digits for the year and any zone as an offset"
                }
            };
            let text = quoted(text.as_bytes());
            Error::invalid(format!(
                "the time {text} {problem} (see `Input::time` and `Input::skip_bad_lines`)"
            ))
        })
    }

    /// The same time in ISO 8601.
    fn respell(&mut self, text: &str) -> Result<Option<String>> {
        let found = DATES.iter().find_map(|pattern| date(text, pattern));
        let Some((day, rest)) =
            found.map_or_else(|| self.doubtful_date(text), |own| Ok(Some(own)))?
        else {
            return Ok(None);
        };
        let rest = rest.trim_start_matches([' ', 'T', ',', ':', '_']);
        if rest.is_empty() {
            return Ok(Some(day.to_string()));
        }
        let time = |pattern: &&str| {
            let mut parsed = Parsed::new();
            let zone = parse_and_remainder(&mut parsed, rest, StrftimeItems::new(pattern)).ok()?;
            Some((parsed.to_naive_time().ok()?, zone.trim_start()))
        };
        Ok(TIMES.iter().find_map(time).map(|(time, zone): (NaiveTime, &str)| {
            // Go names the zone after its offset too.
            let zone = zone.split_once(' ').map_or(zone, |(offset, name)| {
                if offset.starts_with(['+', '-']) && name.chars().all(char::is_alphabetic) {
                    offset
                } else {
                    zone
                }
            });
            let offset = ["GMT", "UTC"].iter().find_map(|name| zone.strip_prefix(name));
            format!("{day}T{time}{}", offset.filter(|rest| !rest.is_empty()).unwrap_or(zone))
        }))
    }

    fn doubtful_date<'t>(&mut self, text: &'t str) -> Result<Option<(NaiveDate, &'t str)>> {
        let [by_day, by_month] =
            [0, 1].map(|order| DOUBTFUL_DATES.iter().find_map(|both| date(text, both[order])));
        let refuse = |problem| {
            Error::invalid(format!(
                "the date {} {problem}; `Input::date_order` says whether the day or the month comes first",
                quoted(text.as_bytes())
            ))
        };
        let (order, found) = match (self.order, by_day, by_month) {
            (Some(DateOrder::DayFirst), ..) => return Ok(by_day),
            (Some(DateOrder::MonthFirst), ..) => return Ok(by_month),
            _ if by_day == by_month => return Ok(by_day),
            (_, Some(_), Some(_)) => return Err(refuse("is ambiguous")),
            (_, Some(_), None) => (DateOrder::DayFirst, by_day),
            (_, None, _) => (DateOrder::MonthFirst, by_month),
        };
        if *self.seen.get_or_insert(order) != order {
            return Err(refuse("has its day and its month the other way round than earlier ones"));
        }
        Ok(found)
    }
}

fn in_iso(text: &str) -> Option<Value<'static>> {
    let bytes = text.as_bytes();
    Date::read(bytes).map(Value::Date).or_else(|| Timestamp::read(bytes).map(Value::Timestamp))
}

/// .NET writes `0001-01-01T00:00:00.0000000` for a time that was never set.
fn is_past_nanoseconds(text: &str) -> bool {
    let Some((seconds, rest)) = text.split_once('.') else { return false };
    rest.bytes().take_while(u8::is_ascii_digit).count() > 6
        && Timestamp::read(seconds.as_bytes())
            .is_some_and(|time| time.ticks.checked_mul(1_000_000_000).is_none())
}

/// An integer that is too large is not rounded.
fn float(text: &str) -> Option<Value<'static>> {
    let is_whole = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
    let kind = if is_whole { PropertyType::Unsigned } else { PropertyType::Float };
    Value::parse(text, &kind).map(Value::into_owned)
}

/// A year has four digits. With two, neither it nor its place would be known.
fn date<'t>(text: &'t str, pattern: &str) -> Option<(NaiveDate, &'t str)> {
    let mut parsed = Parsed::new();
    let rest = parse_and_remainder(&mut parsed, text, StrftimeItems::new(pattern)).ok()?;
    let is_whole = parsed.year()? >= 1000 && !rest.starts_with(|next: char| next.is_ascii_digit());
    Some((parsed.to_naive_date().ok().filter(|_| is_whole)?, rest))
}

/// A web server puts it in brackets. Mail and JavaScript name the zone after its offset, in parentheses.
fn unwrapped(text: &str) -> &str {
    let text = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    let has_offset = |time: &&str| {
        time.rsplit(' ').next().is_some_and(|zone| zone.contains(['+', '-']) && !zone.contains(':'))
    };
    text.strip_suffix(')')
        .and_then(|rest| Some(rest.rsplit_once(" (")?.0))
        .filter(has_offset)
        .unwrap_or(text)
}

fn without_weekday(text: &str) -> &str {
    let rest = parse_and_remainder(&mut Parsed::new(), text, StrftimeItems::new("%A"));
    rest.map_or(text, |rest| rest.trim_start_matches([',', ' ']))
}

/// C and Twitter have the year last: `Jan 31 12:00:00 +0000 2024`.
fn year_first(text: &str) -> Cow<'_, str> {
    match &Vec::from_iter(text.split_ascii_whitespace())[..] {
        [month, day, time @ .., year]
            if time.first().is_some_and(|time| time.contains(':'))
                && month.starts_with(char::is_alphabetic) =>
        {
            format!("{month} {day} {year} {}", time.join(" ")).into()
        }
        _ => text.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(texts: &str, order: Option<DateOrder>) -> Result<String> {
        let mut reader = MomentReader { order, seen: None };
        texts.split('|').try_fold(String::new(), |_, text| Ok(reader.read(text)?.to_string()))
    }

    #[test]
    fn every_usual_spelling_is_read() {
        for (expected, spellings) in [
            (
                "2024-01-31",
                "2024/1/31|2024.01.31|31/01/2024|1/31/2024|31.1.2024|31 January 2024|31-Jan-2024|Jan 31, 2024",
            ),
            (
                "2024-01-31T13:05:00",
                "2024-1-31 13:05|1/31/2024 1:05 PM|1/31/2024, 1:05:00 pm|20240131T130500|Wed Jan 31 13:05:00 2024",
            ),
            ("2024-01-31T13:05:00.250", "2024/01/31 13:05:00.25"),
            (
                "2024-01-31T12:05:00Z",
                "Wed, 31 Jan 2024 13:05:00 +0100|31/Jan/2024:12:05:00 +0000|Wed Jan 31 12:05:00 +0000 2024",
            ),
            (
                "2024-01-31T12:05:00Z",
                "2024-01-31T13:05+01:00[Europe/Paris]|Wednesday, 31 Jan 2024 12:05:00 GMT|20240131T120500Z",
            ),
            (
                "2024-01-31T12:05:00Z",
                "[31/Jan/2024:05:05:00 -0700]|Wed, 31 Jan 2024 04:05:00 -0800 (PST)",
            ),
            (
                "2024-01-31T12:05:00Z",
                "2024-01-31 13:05:00 +0100 CET|Wed Jan 31 2024 13:05:00 GMT+0100 (Central European Time)",
            ),
            ("2024-03-03", "03/03/2024"),
            ("20240131", "20240131"),
            ("1500000000.0", "1.5e9"),
        ] {
            spellings
                .split('|')
                .for_each(|text| assert_eq!(read(text, None).unwrap(), expected, "{text}"));
        }
    }

    #[test]
    fn a_date_in_doubt_is_refused_unless_its_order_is_given() {
        for texts in [
            "01/02/2024",
            "1.2.2024 12:00",
            "31/01/2024|01/31/2024",
            "31/01/24",
            "24-01-31",
            "2024-02-30",
            "2024-01-31 12:00 EST",
            "2024-01-31 12:00 (EST)",
            "12:00",
        ] {
            assert!(read(texts, None).is_err(), "{texts}");
        }
        assert_eq!(read("01/02/2024", Some(DateOrder::DayFirst)).unwrap(), "2024-02-01");
        assert_eq!(read("01/02/2024", Some(DateOrder::MonthFirst)).unwrap(), "2024-01-02");
        assert!(read("01/31/2024", Some(DateOrder::DayFirst)).is_err());
    }
}
