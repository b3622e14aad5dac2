//! Dates and timestamps, and their text in ISO 8601.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::error::{Error, Result, quoted};

const A_DAY: i64 = 86_400;
/// The calendar repeats after 400 years. Counted from March, a year has its leap day last.
const DAYS_IN_400_YEARS: i64 = 146_097;
const DAYS_TO_1970: i64 = 719_468;

/// A day, counted from 1970-01-01. It prints and parses as `2024-01-31`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(pub i32);

impl Date {
    /// The date, if the calendar has it.
    pub fn new(year: i32, month: u8, day: u8) -> Option<Self> {
        days_of(year.into(), month, day)?.try_into().ok().map(Self)
    }

    /// Its year, month and day.
    pub fn parts(self) -> (i32, u8, u8) {
        let (year, month, day) = parts_of(self.0.into());
        (year as i32, month, day)
    }

    pub(crate) fn read(mut text: &[u8]) -> Option<Self> {
        take_date(&mut text).filter(|_| text.is_empty())?.try_into().ok().map(Self)
    }
}

fn days_of(year: i64, month: u8, day: u8) -> Option<i64> {
    let (years, months) = (year - i64::from(month <= 2), (i64::from(month) + 9) % 12);
    let leap_days = years.div_euclid(4) - years.div_euclid(100) + years.div_euclid(400);
    let days = 365 * years + leap_days + (153 * months + 2) / 5 + i64::from(day) - 1 - DAYS_TO_1970;
    (parts_of(days) == (year, month, day)).then_some(days)
}

fn parts_of(days: i64) -> (i64, u8, u8) {
    let days = days + DAYS_TO_1970;
    let (cycle, day) = (days.div_euclid(DAYS_IN_400_YEARS), days.rem_euclid(DAYS_IN_400_YEARS));
    let century = (day / 36_524).min(3);
    let (fours, day) = ((day - century * 36_524) / 1461, (day - century * 36_524) % 1461);
    let odd = (day / 365).min(3);
    let (year, day) = (400 * cycle + 100 * century + 4 * fours + odd, day - 365 * odd);
    let months = (5 * day + 2) / 153;
    (year + months / 10, ((months + 2) % 12 + 1) as u8, (day - (153 * months + 2) / 5 + 1) as u8)
}

/// What a timestamp counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(missing_docs, reason = "the names say it")]
pub enum TimeUnit {
    Second,
    Millisecond,
    Microsecond,
    Nanosecond,
}

impl TimeUnit {
    pub(crate) const ALL: [Self; 4] =
        [Self::Second, Self::Millisecond, Self::Microsecond, Self::Nanosecond];

    /// How many make a second.
    pub fn per_second(self) -> i64 {
        1000i64.pow(self as u32)
    }

    /// `s`, `ms`, `us` or `ns`.
    pub fn symbol(self) -> &'static str {
        ["s", "ms", "us", "ns"][self as usize]
    }
}

/// A moment, counted from the start of 1970. It prints and parses as `2024-01-31T12:00:00.500`.
///
/// With a zone it counts from that start in UTC, and prints in UTC with a `Z`. Without one it is what
/// a clock showed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Timestamp {
    /// How many units have passed.
    pub ticks: i64,
    /// What it counts.
    pub unit: TimeUnit,
    /// Where it is meant to be shown, as Arrow names that: `UTC`, `+01:00` or `Europe/Paris`.
    pub zone: Option<Arc<str>>,
}

impl Timestamp {
    /// A timestamp without a zone.
    pub fn new(ticks: i64, unit: TimeUnit) -> Self {
        Self { ticks, unit, zone: None }
    }

    /// The same ticks, counted in UTC and meant for this zone.
    #[must_use]
    pub fn in_zone(self, zone: impl Into<Arc<str>>) -> Self {
        Self { zone: Some(zone.into()), ..self }
    }

    /// The nanoseconds that have passed.
    pub fn nanoseconds(&self) -> i128 {
        i128::from(self.ticks) * i128::from(1_000_000_000 / self.unit.per_second())
    }

    /// Its ticks in another unit, if those are whole and fit.
    pub fn ticks_in(&self, unit: TimeUnit) -> Option<i64> {
        if unit == self.unit {
            return Some(self.ticks);
        }
        let (all, each) = (self.nanoseconds(), i128::from(1_000_000_000 / unit.per_second()));
        (all % each == 0).then_some(all / each)?.try_into().ok()
    }

    /// Its unit is the coarsest that has room for the digits.
    pub(crate) fn read(mut text: &[u8]) -> Option<Self> {
        let text = &mut text;
        let days = take_date(text)?;
        let (mut seconds, mut fraction, mut unit) = (0, 0, TimeUnit::Second);
        if skip(text, b"Tt ") {
            seconds = 3600 * take_below(text, 24)?;
            seconds += 60 * skip(text, b":").then(|| take_below(text, 60))??;
            seconds += if skip(text, b":") { take_below(text, 60)? } else { 0 };
            if skip(text, b".,") {
                let (digits, count) = take_digits(text, 9)?;
                unit = TimeUnit::ALL[count.div_ceil(3)];
                fraction = digits * unit.per_second() / 10i64.pow(count as u32);
            }
        }
        let offset = if text.is_empty() { None } else { Some(offset_of(text)?) };
        let seconds =
            i128::from(days) * i128::from(A_DAY) + i128::from(seconds - offset.unwrap_or(0));
        let ticks =
            (seconds * i128::from(unit.per_second()) + i128::from(fraction)).try_into().ok()?;
        let zone =
            offset.map(|offset| match (offset.abs() / 60, if offset < 0 { '-' } else { '+' }) {
                (0, _) => "UTC".into(),
                (minutes, sign) => format!("{sign}{:02}:{:02}", minutes / 60, minutes % 60).into(),
            });
        Some(Self { ticks, unit, zone })
    }
}

fn skip(text: &mut &[u8], any: &[u8]) -> bool {
    text.first().is_some_and(|byte| any.contains(byte)) && text.split_off_first().is_some()
}

/// The number that up to `most` digits spell, and how many they are.
fn take_digits(text: &mut &[u8], most: usize) -> Option<(i64, usize)> {
    let count = text.iter().take(most).take_while(|byte| byte.is_ascii_digit()).count();
    let digits = text.split_off(..count).filter(|_| count > 0)?;
    Some((digits.iter().fold(0, |number, digit| 10 * number + i64::from(digit - b'0')), count))
}

fn take_below(text: &mut &[u8], end: i64) -> Option<i64> {
    take_digits(text, 2).filter(|&(number, count)| count == 2 && number < end).map(|found| found.0)
}

/// A year outside 0 to 9999 has a sign.
fn take_date(text: &mut &[u8]) -> Option<i64> {
    let sign = if text.starts_with(b"-") { -1 } else { 1 };
    let most = if skip(text, b"+-") { 12 } else { 4 };
    let (year, _) = take_digits(text, most).filter(|&(_, count)| count >= 4)?;
    let mut next = |end| skip(text, b"-").then(|| take_below(text, end))?;
    days_of(sign * year, next(13)? as u8, next(32)? as u8)
}

/// The seconds by which `Z`, `UTC`, `+01`, `+0100` or `+01:00` is ahead of UTC.
fn offset_of(text: &[u8]) -> Option<i64> {
    let text = &mut text.strip_prefix(b" ").unwrap_or(text);
    if matches!(*text, b"Z" | b"z" | b"UTC" | b"GMT") {
        return Some(0);
    }
    let sign = if text.starts_with(b"-") { -60 } else { 60 };
    let hours = skip(text, b"+-").then(|| take_below(text, 24))??;
    let minutes = if skip(text, b":") || !text.is_empty() { take_below(text, 60)? } else { 0 };
    text.is_empty().then_some(sign * (60 * hours + minutes))
}

fn write_date(days: i64, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match parts_of(days) {
        (year @ 0..=9999, month, day) => write!(f, "{year:04}-{month:02}-{day:02}"),
        (year, month, day) => write!(f, "{year:+05}-{month:02}-{day:02}"),
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_date(self.0.into(), f)
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each = self.unit.per_second();
        let (seconds, fraction) = (self.ticks.div_euclid(each), self.ticks.rem_euclid(each));
        write_date(seconds.div_euclid(A_DAY), f)?;
        let time = seconds.rem_euclid(A_DAY);
        write!(f, "T{:02}:{:02}:{:02}", time / 3600, time / 60 % 60, time % 60)?;
        if fraction != 0 {
            write!(f, ".{fraction:0digits$}", digits = 3 * self.unit as usize)?;
        }
        f.write_str(if self.zone.is_some() { "Z" } else { "" })
    }
}

fn unlike(text: &str, example: &str) -> Error {
    Error::invalid(format!("{} is not like {example}", quoted(text.as_bytes())))
}

impl FromStr for Date {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(text.as_bytes()).ok_or_else(|| unlike(text, "2024-01-31"))
    }
}

impl FromStr for Timestamp {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(text.as_bytes()).ok_or_else(|| unlike(text, "2024-01-31T12:00:00Z"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_day_follows_the_one_before() {
        let mut last = (1599, 12, 31);
        for day in Date::new(1600, 1, 1).unwrap().0..Date::new(2401, 1, 1).unwrap().0 {
            let is_leap = last.0 % 4 == 0 && (last.0 % 100 != 0 || last.0 % 400 == 0);
            let lens = [31, 28 + u8::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
            last = match last {
                (year, 12, 31) => (year + 1, 1, 1),
                (year, month, day) if day == lens[usize::from(month) - 1] => (year, month + 1, 1),
                (year, month, day) => (year, month, day + 1),
            };
            assert_eq!(Date(day).parts(), last);
        }
        assert_eq!(Date::new(1970, 1, 1), Some(Date(0)));
        assert_eq!(Date::new(1900, 2, 29), None);
    }

    #[test]
    fn any_timestamp_reads_back_from_its_text() {
        let mut rng = fastrand::Rng::with_seed(1);
        let some = (0..2000).map(|_| rng.i64(..) >> rng.u32(..64)).chain([i64::MIN, i64::MAX]);
        for (ticks, unit) in some.flat_map(|ticks| TimeUnit::ALL.map(|unit| (ticks, unit))) {
            let text = Timestamp::new(ticks, unit).to_string();
            assert_eq!(text.parse::<Timestamp>().unwrap().ticks_in(unit), Some(ticks), "{text}");
        }
    }

    #[test]
    fn an_offset_is_taken_off_and_kept() {
        let read = |text: &str| text.parse::<Timestamp>().ok();
        let expected = Timestamp::new(1500, TimeUnit::Millisecond).in_zone("-01:30");
        assert_eq!(read("1969-12-31 22:30:01.5-0130"), Some(expected));
        assert_eq!(["2024-02-30", "2024-01-01T24:00", "01/02/2024"].map(read), [None, None, None]);
    }
}
