//! A column, read in place: which rows have values, and those values.

use std::ops::Range;

use bytes::Bytes;

use super::floats::Floats;
use super::ints::Ints;
use super::texts::Texts;
use super::{Clock, Date, NumberReader, PropertyType, Times, Timestamp, Value, Vector};
use crate::bits::{Packed, dispatch, prefetch};
use crate::dict::{PrefixSums, Set};
use crate::error::Result;
use crate::options::CancelFlag;
use crate::section::{Check, Codec, Sections, View, ensure};

/// Its bytes name the type. Its parameters count the rows and the values, and say if and by what
/// word the other rows are marked.
pub(super) const ROWS: Codec = "rows";
pub(super) const VECTORS: Codec = "vectors";
/// A column of mixed types has a column for each of these, and the last takes all other values.
pub(super) const MIXED_PARTS: [(PropertyType, &str); 4] = [
    (PropertyType::Int, "int"),
    (PropertyType::Float, "float"),
    (PropertyType::Text, "text"),
    (PropertyType::Bytes, "other"),
];

#[derive(Clone)]
pub(crate) struct PlainColumn {
    kind: PropertyType,
    len: u64,
    count: u64,
    /// Unless every row has a value, or none has, one of these tells which do.
    present: Option<Box<Set>>,
    /// The word of the rows that have none. Every row then has a word.
    mark: Option<u64>,
    values: StoredValues,
}

#[derive(Clone)]
enum StoredValues {
    None,
    Ints(Ints),
    Floats(Floats),
    Times(Box<Times>),
    Texts(Box<Texts>),
    /// End to end, with the bytes of one.
    Vectors(Bytes, usize),
    /// The lists' lengths, and all their items.
    Lists(Box<(PrefixSums, PlainColumn)>),
    Mixed(Vec<PlainColumn>),
}

impl PlainColumn {
    pub fn open(sections: &Sections) -> Result<Self> {
        Self::open_as(sections, None)
    }

    /// A column within another must have the type that is `expected`, which bounds their depth.
    fn open_as(sections: &Sections, expected: Option<&PropertyType>) -> Result<Self> {
        let head = sections.get("rows", &[ROWS])?;
        let kind = str::from_utf8(&head.bytes).ok().and_then(|name| name.parse().ok());
        let kind = kind.filter(|kind| expected.is_none_or(|expected| expected == kind));
        let (kind, [len, count, is_marked, mark, ..]) =
            (kind.ok_or_else(|| head.damaged("its type is malformed"))?, head.params);
        let mark = (is_marked != 0).then_some(mark);
        let present = (mark.is_none() && (1..len).contains(&count))
            .then(|| Set::open(&sections.nested("present")))
            .transpose()?;
        let inner = |name, kind| Self::open_as(&sections.nested(name), Some(kind));
        let values = match &kind {
            _ if count == 0 => StoredValues::None,
            PropertyType::Null => StoredValues::None,
            _ if Times::are_in(sections) => StoredValues::Times(Times::open(sections)?.into()),
            PropertyType::Float => StoredValues::Floats(Floats::open(sections)?),
            PropertyType::Text | PropertyType::Bytes => {
                StoredValues::Texts(Texts::open(sections)?.into())
            }
            PropertyType::Vector(precision, len) => StoredValues::Vectors(
                sections.get("floats", &[VECTORS])?.bytes,
                precision.size() * len,
            ),
            PropertyType::List(item) => StoredValues::Lists(
                (PrefixSums::open(&sections.nested("lens"))?, inner("items", item)?).into(),
            ),
            PropertyType::Mixed => {
                let parts = MIXED_PARTS;
                let open =
                    |(kind, name): &(_, &str)| Self::open_as(&sections.nested(name), Some(kind));
                StoredValues::Mixed(parts.iter().map(open).collect::<Result<_>>()?)
            }
            _ => StoredValues::Ints(Ints::open(sections)?),
        };
        let is_listed = present
            .as_ref()
            .is_none_or(|rows| rows.len() == count && rows.universe() == len.into());
        let has_all = match mark {
            Some(_) => values.words().is_some_and(|words| words.has_fields() && words.len == len),
            None => values.has(count),
        };
        head.ensure(count <= len && is_listed && has_all, "its values do not match its rows")?;
        Ok(Self { kind, len, count, present: present.map(Box::new), mark, values })
    }

    /// The weights of version 0.1.0: the bits of each are `least + (field << shift)`.
    pub fn of_packed(packed: &Packed, least: u64, shift: u32, are_floats: bool) -> Self {
        let words = Ints::of_packed(packed, least, shift);
        let (kind, values) = match are_floats {
            true => (PropertyType::Float, StoredValues::Floats(Floats::of_bits(words))),
            false => (PropertyType::Int, StoredValues::Ints(words)),
        };
        Self { kind, len: packed.len(), count: packed.len(), present: None, mark: None, values }
    }

    pub fn kind(&self) -> &PropertyType {
        &self.kind
    }

    /// How many rows there are.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// How many of them have values.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The place of a row's value among those that are stored.
    #[inline(always)]
    fn index(&self, row: u64) -> Option<u64> {
        match (&self.present, self.mark) {
            (Some(present), _) => present.rank(row),
            (None, None) => (row < self.count).then_some(row),
            (None, Some(mark)) => {
                (row < self.len && self.values.words()?.get(row) != mark).then_some(row)
            }
        }
    }

    #[inline]
    pub fn get(&self, row: u64) -> Option<Value<'_>> {
        self.value(self.index(row)?, &mut { Value::LARGEST })
    }

    /// A row's value, if the column holds integers.
    #[inline(always)]
    pub fn int(&self, row: u64) -> Option<i64> {
        match (&self.values, &self.kind) {
            (StoredValues::Ints(ints), PropertyType::Int) => {
                Some(ints.get(self.index(row)?).cast_signed())
            }
            _ => self.number(row)?.as_i64(),
        }
    }

    /// A row's value, if it is any number.
    #[inline(always)]
    pub fn float(&self, row: u64) -> Option<f64> {
        match (&self.values, &self.kind) {
            (StoredValues::Floats(floats), _) => Some(floats.get(self.index(row)?)),
            (StoredValues::Ints(_), PropertyType::Int) => self.int(row).map(|whole| whole as f64),
            _ => self.number(row)?.as_f64(),
        }
    }

    /// The bits of a row's integer or float, where every row has one.
    #[inline(always)]
    pub fn bits(&self, row: u64) -> u64 {
        match &self.values {
            StoredValues::Ints(ints) => ints.get(row),
            StoredValues::Floats(floats) => floats.get(row).to_bits(),
            _ => 0,
        }
    }

    /// The same for the rows from `first` on.
    #[inline]
    pub fn read_bits(&self, first: u64, out: &mut [u64]) {
        match self.values.words() {
            Some(words) if out.len() >= 8 => {
                words.read(first, out);
                if let StoredValues::Floats(floats) = &self.values {
                    floats.convert(first..first.saturating_add(out.len() as u64), out);
                }
            }
            _ => out
                .iter_mut()
                .zip(0..)
                .for_each(|(bits, at)| *bits = self.bits(first.wrapping_add(at))),
        }
    }

    #[inline(never)]
    fn number(&self, row: u64) -> Option<Value<'_>> {
        let is_other = matches!(self.kind, PropertyType::Unsigned | PropertyType::Mixed);
        (is_other || self.times().is_some()).then(|| self.get(row))?
    }

    /// Its timelines, if it is a graph's time and has values.
    #[inline(always)]
    pub fn times(&self) -> Option<&Times> {
        if let StoredValues::Times(times) = &self.values { Some(times) } else { None }
    }

    /// The short way to its integers. It has no rows unless each has a word.
    pub fn ints(&self) -> NumberReader<'_> {
        match (&self.values, &self.kind, &self.present) {
            (StoredValues::Ints(ints), PropertyType::Int, None) => {
                NumberReader::new(ints, self.mark, None, 1.0)
            }
            _ => NumberReader::default(),
        }
    }

    /// The same to its floats, or to its integers as floats.
    pub fn floats(&self) -> NumberReader<'_> {
        match (&self.values, &self.present) {
            (StoredValues::Floats(floats), None) => floats.numbers(self.mark),
            _ => self.ints(),
        }
    }

    /// Starts to load a row's vector, where every row has one.
    #[inline(always)]
    pub fn prefetch_vector(&self, row: u64) {
        if let (StoredValues::Vectors(bytes, size), None) = (&self.values, &self.present) {
            let start = row.wrapping_mul(*size as u64);
            (0..*size.min(&512) as u64)
                .step_by(64)
                .for_each(|at| prefetch(bytes, start.wrapping_add(at)));
        }
    }

    /// Visits its values, some at a time, and says so, if they are integers.
    #[inline]
    pub fn scan_ints(&self, mut visit: impl FnMut(&[i64])) -> bool {
        self.kind == PropertyType::Int
            && self.scan(|_, words| visit(zerocopy::transmute_ref!(&*words)))
    }

    /// The same for floats, or integers as floats.
    #[inline]
    pub fn scan_floats(&self, mut visit: impl FnMut(&[f64])) -> bool {
        matches!(self.kind, PropertyType::Int | PropertyType::Float)
            && self.scan(|indexes, words| {
                match &self.values {
                    StoredValues::Floats(floats) => floats.convert(indexes, words),
                    _ => words
                        .iter_mut()
                        .for_each(|word| *word = (word.cast_signed() as f64).to_bits()),
                }
                visit(zerocopy::transmute_ref!(&*words));
            })
    }

    /// Unless rows are marked, each run but the last has a multiple of 64 words.
    #[inline]
    fn scan(&self, mut visit: impl FnMut(Range<u64>, &mut [u64])) -> bool {
        const AT_ONCE: usize = 1024;
        let (Some(ints), mut words) = (self.values.words(), [0; AT_ONCE]) else { return false };
        for first in (0..ints.len).step_by(AT_ONCE) {
            let words = &mut words[..(ints.len - first).min(AT_ONCE as u64) as usize];
            ints.read(first, words);
            let indexes = first..first + words.len() as u64;
            let len = self.mark.map_or(words.len(), |mark| drop_marks(words, mark));
            visit(indexes, &mut words[..len]);
        }
        true
    }

    /// Those of `rows` that have values, each with the place of its value.
    fn indexes(&self, rows: Range<u64>) -> impl Iterator<Item = (u64, u64)> {
        let indexes = match &self.present {
            Some(present) => present.ranks(rows),
            None => {
                rows.start..rows.end.min(if self.mark.is_some() { self.len } else { self.count })
            }
        };
        let mut listed = self.present.as_ref().map(|present| present.slice(indexes.clone()));
        let unmarked = indexes.filter(|&row| self.mark.is_none() || self.index(row).is_some());
        unmarked.map_while(move |index| {
            Some((listed.as_mut().map_or(Some(index), Iterator::next)?, index))
        })
    }

    /// Those of `rows` that have values, with them.
    pub fn values(&self, rows: Range<u64>) -> impl Iterator<Item = (u64, Value<'_>)> {
        self.indexes(rows)
            .map_while(|(row, index)| Some((row, self.value(index, &mut { Value::LARGEST })?)))
    }

    /// `room` is the memory that it may take, since a list's items may take no bytes here.
    #[inline]
    fn value(&self, index: u64, room: &mut usize) -> Option<Value<'_>> {
        Some(match (&self.values, &self.kind) {
            (StoredValues::None, _) => return None,
            (StoredValues::Ints(ints), kind) => {
                let word = ints.get(index);
                match kind {
                    PropertyType::Bool => Value::Bool(word != 0),
                    PropertyType::Unsigned => word.into(),
                    PropertyType::Date => Value::Date(Date(word as i32)),
                    PropertyType::Timestamp(unit, zone) => Value::Timestamp(Timestamp {
                        ticks: word.cast_signed(),
                        unit: *unit,
                        zone: zone.clone(),
                    }),
                    _ => Value::Int(word.cast_signed()),
                }
            }
            (StoredValues::Floats(floats), _) => Value::Float(floats.get(index)),
            (StoredValues::Times(times), kind) => Clock { name: "", kind }.value(times.get(index)?),
            (StoredValues::Texts(texts), kind) => {
                let text = texts.get(index);
                *room = room.checked_sub(text.len())?;
                if *kind == PropertyType::Text {
                    Value::text_or_bytes(text)
                } else {
                    Value::Bytes(text)
                }
            }
            (StoredValues::Vectors(bytes, size), kind) => {
                let PropertyType::Vector(precision, _) = kind else { return None };
                let start = usize::try_from(index).ok()?.checked_mul(*size)?;
                Value::Vector(Vector::from_bytes(*precision, bytes.get(start..)?.get(..*size)?)?)
            }
            (StoredValues::Lists(lists), _) => {
                let ((lengths, items), each) = (&**lists, size_of::<Value>());
                let rows = lengths.span(index)?;
                *room = room
                    .checked_sub(usize::try_from(rows.end - rows.start).ok()?.checked_mul(each)?)?;
                let item = |row| {
                    items.index(row).map_or(Some(Value::Null), |index| items.value(index, room))
                };
                Value::List(rows.map(item).collect::<Option<_>>()?)
            }
            (StoredValues::Mixed(parts), _) => {
                match parts.iter().find_map(|part| part.value(part.index(index)?, room))? {
                    Value::Bytes(tagged) => {
                        let value = Value::of_tagged(&tagged)?.into_owned();
                        *room = (*room + tagged.len()).saturating_sub(value.size(Value::DEEPEST)?);
                        value
                    }
                    plain => plain,
                }
            }
        })
    }

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        self.present.iter().try_for_each(|present| present.verify(cancel))?;
        let unmarked = || cancel.until_set(0..self.len).filter_map(|row| self.index(row)).count();
        ensure(
            self.mark.is_none() || unmarked() as u64 == self.count,
            "its count of values is wrong",
        )?;
        match &self.values {
            StoredValues::None | StoredValues::Vectors(..) => Ok(()),
            StoredValues::Ints(ints) => {
                let fits = |word: u64| match self.kind {
                    _ if Some(word) == self.mark => true,
                    PropertyType::Bool => word <= 1,
                    PropertyType::Date => i32::try_from(word.cast_signed()).is_ok(),
                    _ => true,
                };
                ints.verify(&fits, cancel)
            }
            StoredValues::Floats(floats) => floats.verify(cancel),
            StoredValues::Times(times) => times.verify(cancel),
            StoredValues::Texts(texts) => texts.verify(
                |text| self.kind == PropertyType::Bytes || str::from_utf8(text).is_ok(),
                cancel,
            ),
            StoredValues::Lists(lists) => {
                lists.0.verify(cancel).and_then(|()| lists.1.verify(cancel))
            }
            StoredValues::Mixed(parts) => {
                parts.iter().try_for_each(|part| part.verify(cancel))?;
                if let Some(Self { values: StoredValues::Texts(others), .. }) = parts.last() {
                    others.verify(|tagged| Value::of_tagged(tagged).is_some(), cancel)?;
                }
                let sparse = parts
                    .iter()
                    .filter(|part| part.count < part.len)
                    .flat_map(|part| part.indexes(0..part.len).map(|(row, _)| row));
                let is_alone =
                    |row| parts.iter().filter(|part| part.index(row).is_some()).count() == 1;
                ensure(cancel.until_set(sparse).all(is_alone), "a row has two values")
            }
        }
    }
}

/// Moves the other words to the front, and counts them.
fn drop_marks(words: &mut [u64], mark: u64) -> usize {
    dispatch(
        #[inline(always)]
        |cpu| {
            let mut len = 0;
            for first in (0..words.len()).step_by(64) {
                let padded =
                    || std::array::from_fn(|at| words.get(first + at).copied().unwrap_or(mark));
                let some: [u64; 64] = words[first..].first_chunk().copied().unwrap_or_else(padded);
                let kept = (0..64).fold(0, |bits, at| bits | u64::from(some[at] != mark) << at);
                len += cpu.keep(&some, kept, &mut words[len..]);
            }
            len
        },
    )
}

impl StoredValues {
    #[inline(always)]
    fn words(&self) -> Option<&Ints> {
        if let Self::Ints(words) | Self::Floats(Floats { words, .. }) = self {
            Some(words)
        } else {
            None
        }
    }

    /// Whether there are so many.
    fn has(&self, count: u64) -> bool {
        match self {
            Self::None => count == 0,
            Self::Ints(words) | Self::Floats(Floats { words, .. }) => words.len == count,
            Self::Times(times) => times.len() == count,
            Self::Texts(texts) => texts.len() == count,
            Self::Vectors(bytes, size) => {
                count.checked_mul(*size as u64) == Some(bytes.len() as u64)
            }
            Self::Lists(lists) => lists.0.len() == count && lists.0.total() == lists.1.len,
            Self::Mixed(parts) => {
                let total =
                    parts.iter().try_fold(0u64, |total, part| total.checked_add(part.count));
                parts.iter().all(|part| part.len == count) && total == Some(count)
            }
        }
    }
}
