//! Values from text, and as another type where that loses nothing.

use super::{Date, PropertyType, TimeUnit, Timestamp, Value, Vector};

/// An integer that prints as `text` again: `-7`, but not `007` or `+7`.
#[cfg(feature = "text")]
#[inline]
pub(super) fn plain_integer(text: &[u8]) -> Option<Value<'static>> {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    if matches!(digits, [] | [b'0', _, ..]) || text == b"-0" {
        return None;
    }
    let add = |sum: u64, byte: &u8| {
        sum.checked_mul(10)?.checked_add(char::from(*byte).to_digit(10)?.into())
    };
    let size = i128::from(digits.iter().try_fold(0, add)?);
    Value::of_integer(if digits.len() < text.len() { -size } else { size })
}

/// A float that has all the digits of `text`.
pub(crate) fn exact_float(text: &str) -> Option<f64> {
    /// Any so many digits survive.
    const SAFE_DIGITS: usize = 15;
    let float: f64 = text.parse().ok()?;
    let digits = |text: &str| {
        let mantissa = text.split(['e', 'E']).next().unwrap_or_default();
        mantissa.replace(['+', '-', '.'], "").trim_matches('0').to_owned()
    };
    if (text.len() <= SAFE_DIGITS && float.is_normal())
        || !text.contains(|c: char| c.is_ascii_digit())
    {
        return Some(float);
    }
    let given = digits(text);
    let places = given.len().saturating_sub(1).min(800);
    (digits(&format!("{float:e}")) == given || digits(&format!("{float:.places$e}")) == given)
        .then_some(float)
}

impl<'a> Value<'a> {
    /// The value of this type that `text` spells, unless it spells none, or digits would be lost.
    ///
    /// Lists and vectors are split at semicolons. Vectors round their floats.
    ///
    /// ```
    /// use tersedb::{PropertyType, Value};
    /// assert_eq!(Value::parse("007", &PropertyType::Int), Some(Value::Int(7)));
    /// assert_eq!(Value::parse("7.5", &PropertyType::Int), None);
    /// ```
    pub fn parse(text: &'a str, kind: &PropertyType) -> Option<Self> {
        let bare = text.trim_ascii();
        let is = |words: [&str; 4]| words.iter().any(|word| bare.eq_ignore_ascii_case(word));
        let items = || text.split(';').filter(|_| !text.is_empty());
        match kind {
            PropertyType::Null | PropertyType::Text | PropertyType::Mixed => Some(text.into()),
            PropertyType::Bytes => Some(text.as_bytes().into()),
            PropertyType::Bool if is(["true", "t", "yes", "1"]) => Some(true.into()),
            PropertyType::Bool => is(["false", "f", "no", "0"]).then_some(false.into()),
            PropertyType::Int | PropertyType::Unsigned => match bare.parse() {
                Ok(number) => Self::of_integer(number).filter(|number| kind.holds(number)),
                Err(_) => Self::Float(exact_float(bare)?).cast(kind),
            },
            // A long fraction stands for its nearest float, but a long integer for itself.
            PropertyType::Float if bare.contains('.') => {
                bare.parse().ok().filter(|float: &f64| float.is_finite()).map(Self::Float)
            }
            PropertyType::Float => exact_float(bare).map(Self::Float),
            PropertyType::Date | PropertyType::Timestamp(..) => {
                Self::Timestamp(Timestamp::read(bare.as_bytes())?).cast(kind)
            }
            PropertyType::List(item) => {
                let parse = |one: &'a str| match one {
                    "" if **item != PropertyType::Text => Some(Self::Null),
                    _ => Self::parse(one, item),
                };
                items().map(parse).collect::<Option<_>>().map(Self::List)
            }
            PropertyType::Vector(..) => {
                let floats = items().map(|one| one.trim_ascii().parse().ok().map(Self::Float));
                Self::List(floats.collect::<Option<_>>()?).rounded(kind)
            }
        }
    }

    /// The same value as this type, if there is such a one: 3.0 as an integer, but not 3.5, nor `"3"`.
    pub(crate) fn cast(self, kind: &PropertyType) -> Option<Self> {
        /// From here on, a whole float may be another integer that was rounded.
        const EXACT_FLOATS: f64 = (1u64 << 53) as f64;
        if kind.holds(&self) {
            return Some(self);
        }
        match (self, kind) {
            (Self::Float(float), PropertyType::Int | PropertyType::Unsigned) => {
                let is_whole = float.fract() == 0.0 && float.abs() <= EXACT_FLOATS;
                Some(Self::Int(float as i64)).filter(|number| is_whole && kind.holds(number))
            }
            (number, PropertyType::Float) => {
                let whole = number.integer()?;
                (whole as f64 as i128 == whole).then_some(Self::Float(whole as f64))
            }
            (Self::Text(text), PropertyType::Bytes) => {
                Some(Self::Bytes(text.into_owned().into_bytes().into()))
            }
            (Self::Date(Date(days)), PropertyType::Timestamp(..)) => {
                Self::Timestamp(Timestamp::new(i64::from(days) * 86_400, TimeUnit::Second))
                    .cast(kind)
            }
            // A clock's time is in UTC if the column is. In any other zone, its moment is not known.
            (Self::Timestamp(time), PropertyType::Timestamp(unit, zone)) => {
                let fits = time.zone.is_some() == zone.is_some() || zone.as_deref() == Some("UTC");
                let ticks = time.ticks_in(*unit).filter(|_| fits)?;
                Some(Self::Timestamp(Timestamp { ticks, unit: *unit, zone: zone.clone() }))
            }
            (Self::Timestamp(time), PropertyType::Date) => {
                let seconds =
                    time.ticks_in(TimeUnit::Second).filter(|seconds| seconds % 86_400 == 0)?;
                Some(Self::Date(Date((seconds / 86_400).try_into().ok()?)))
            }
            (Self::List(items), PropertyType::List(item)) => {
                items.into_iter().map(|one| one.cast(item)).collect::<Option<_>>().map(Self::List)
            }
            (Self::Vector(vector), _) => {
                Self::List(vector.iter().map(Self::Float).collect()).cast(kind)
            }
            (list @ Self::List(_), PropertyType::Vector(..)) => {
                let Self::Vector(vector) = list.rounded(kind)? else { return None };
                let Self::List(items) = &list else { return None };
                // 0.1 stands for the 32-bit float that prints so.
                let is_same = |(float, item): (f64, &Self)| {
                    item.as_f64().is_some_and(|given| {
                        given == float
                            || given.is_nan()
                            || (float as f32).to_string().parse() == Ok(given)
                    })
                };
                let is_exact = vector.iter().zip(items).all(is_same);
                is_exact.then_some(Self::Vector(vector))
            }
            _ => None,
        }
    }

    /// A list of numbers as the nearest vector of this type.
    pub(crate) fn rounded(&self, kind: &PropertyType) -> Option<Self> {
        let (Self::List(items), &PropertyType::Vector(precision, len)) = (self, kind) else {
            return None;
        };
        let floats = items.iter().map(Self::as_f64).collect::<Option<Vec<_>>>()?;
        let vector = Vector::rounded(precision, floats.iter().copied());
        let fits =
            vector.iter().zip(floats).all(|(near, given)| near.is_finite() == given.is_finite());
        (fits && vector.len() == len).then_some(Self::Vector(vector))
    }
}
