//! Any value as bytes that say what it is: in layers, in a build's rows, and in columns of mixed types.

use super::{Date, Precision, TimeUnit, Timestamp, Value, Vector};
use crate::varint::{
    put_bytes, put_number, put_text, take_bytes, take_number, take_text, unzigzag, zigzag,
};

const NULL: u8 = 0;
const FALSE: u8 = 1;
const TRUE: u8 = 2;
const INT: u8 = 3;
const UNSIGNED: u8 = 4;
const FLOAT: u8 = 5;
const TEXT: u8 = 6;
const BYTES: u8 = 7;
const DATE: u8 = 8;
const TIMESTAMP: u8 = 9;
const LIST: u8 = 10;
const VECTOR: u8 = 11;
const MAP: u8 = 12;

impl<'a> Value<'a> {
    #[inline]
    pub(crate) fn put(&self, out: &mut Vec<u8>) {
        let mut number = |tag, number| {
            out.push(tag);
            put_number(out, number);
        };
        match self {
            Self::Null => out.push(NULL),
            Self::Bool(truth) => out.push(if *truth { TRUE } else { FALSE }),
            Self::Int(whole) => number(INT, zigzag(*whole)),
            Self::Unsigned(whole) => number(UNSIGNED, *whole),
            Self::Float(float) => number(FLOAT, float.to_bits().swap_bytes()),
            Self::Date(Date(days)) => number(DATE, zigzag((*days).into())),
            Self::Text(text) => {
                out.push(TEXT);
                put_text(out, text);
            }
            Self::Bytes(bytes) => {
                out.push(BYTES);
                put_bytes(out, bytes);
            }
            Self::Timestamp(Timestamp { ticks, unit, zone }) => {
                number(TIMESTAMP, zigzag(*ticks));
                out.push(*unit as u8);
                put_text(out, zone.as_deref().unwrap_or_default());
            }
            Self::List(items) => {
                number(LIST, items.len() as u64);
                items.iter().for_each(|item| item.put(out));
            }
            Self::Vector(vector) => {
                number(VECTOR, vector.precision() as u64);
                put_bytes(out, vector.as_bytes());
            }
            Self::Map(members) => {
                number(MAP, members.len() as u64);
                for (name, value) in members {
                    put_text(out, name);
                    value.put(out);
                }
            }
        }
    }

    pub(crate) fn to_tagged(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.put(&mut bytes);
        bytes
    }

    /// `None` if the bytes are malformed.
    #[inline]
    pub(crate) fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        Self::take_within(bytes, Self::DEEPEST)
    }

    pub(crate) fn of_tagged(mut bytes: &'a [u8]) -> Option<Self> {
        Self::take(&mut bytes).filter(|_| bytes.is_empty())
    }

    fn take_within(bytes: &mut &'a [u8], depth: usize) -> Option<Self> {
        Some(match *bytes.split_off_first()? {
            NULL => Self::Null,
            tag @ (FALSE | TRUE) => Self::Bool(tag == TRUE),
            INT => Self::Int(unzigzag(take_number(bytes)?)),
            UNSIGNED => take_number(bytes)?.into(),
            FLOAT => Self::Float(f64::from_bits(take_number(bytes)?.swap_bytes())),
            TEXT => take_text(bytes)?.into(),
            BYTES => take_bytes(bytes)?.into(),
            DATE => Self::Date(Date(unzigzag(take_number(bytes)?).try_into().ok()?)),
            TIMESTAMP => Self::Timestamp(Timestamp {
                ticks: unzigzag(take_number(bytes)?),
                unit: *TimeUnit::ALL.get(usize::from(*bytes.split_off_first()?))?,
                zone: Some(take_text(bytes)?).filter(|zone| !zone.is_empty()).map(Into::into),
            }),
            LIST => {
                let (items, depth) = (0..take_number(bytes)?, depth.checked_sub(1)?);
                Self::List(items.map(|_| Self::take_within(bytes, depth)).collect::<Option<_>>()?)
            }
            VECTOR => {
                let precision = *Precision::ALL.get(usize::from(*bytes.split_off_first()?))?;
                Self::Vector(Vector::from_bytes(precision, take_bytes(bytes)?)?)
            }
            MAP => {
                let (members, depth) = (0..take_number(bytes)?, depth.checked_sub(1)?);
                let member = |_| Some((take_text(bytes)?.into(), Self::take_within(bytes, depth)?));
                Self::Map(members.map(member).collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }
}
