//! Ascending values, read by position and searched by value, in the form that suits them.

use std::ops::Range;

use super::Found;
use super::array::Array;
use super::chunks::Chunks;
use super::values::{Cursor, Values};
use crate::section::{Check, Codec, SectionWriter, Sections, ensure};
use crate::spill::Tape;
use crate::{BuildOptions, Layout, Result};

const ARRAY: Codec = "array";
const CHUNKS: Codec = "chunks";

/// No form packs more values into a byte. It keeps a damaged length from making a walk endless.
const MOST_PER_BYTE: u64 = 128;

#[derive(Clone)]
pub(super) struct Sequence {
    form: Form,
    len: u64,
    universe: u128,
}

#[derive(Clone)]
#[repr(u8)]
enum Form {
    Chunks(Chunks),
    Array(Array),
}

/// What is known of the values to be written.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// Every value is below this.
    pub universe: u128,
    /// No value repeats.
    pub distinct: bool,
    /// Whether to write the index for searches by value.
    pub searchable: bool,
}

impl Sequence {
    pub fn open(sections: &Sections) -> Result<Self> {
        let head = sections.get("head", &[CHUNKS, ARRAY])?;
        let [len, universe, carry, ..] = head.params;
        let universe = u128::from(carry) << 64 | u128::from(universe);
        head.ensure(universe <= 1 << 64, "its universe is too large")?;
        let form = match head.codec {
            CHUNKS => Form::Chunks(Chunks::open(sections)?),
            _ => Form::Array(Array::open(sections)?),
        };
        let stored = match &form {
            Form::Chunks(chunks) => chunks.len(),
            Form::Array(array) => array.len(),
        };
        let fits = len == stored && len / MOST_PER_BYTE <= sections.size();
        head.ensure(fits, "its length is not that of its values")?;
        Ok(Self { form, len, universe })
    }

    #[inline]
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn universe(&self) -> u128 {
        self.universe
    }

    #[inline]
    pub fn get(&self, index: u64) -> Option<u64> {
        (index < self.len).then(|| match &self.form {
            Form::Chunks(chunks) => chunks.get(index),
            Form::Array(array) => array.get(index),
        })
    }

    /// The values at `index` and after it, for little more than the price of one.
    #[inline]
    pub fn pair(&self, index: u64) -> Option<[u64; 2]> {
        (index < self.len.saturating_sub(1)).then(|| match &self.form {
            Form::Chunks(chunks) => chunks.pair(index),
            Form::Array(array) => [array.get(index), array.get(index + 1)],
        })
    }

    #[inline]
    pub fn find(&self, x: u64) -> Found {
        let found = match &self.form {
            Form::Chunks(chunks) => chunks.find(x),
            Form::Array(array) => array.find(x),
        };
        Found { count: found.count.min(self.len), ..found }
    }

    #[inline]
    pub fn count_below(&self, x: u64) -> u64 {
        x.checked_sub(1).map_or(0, |x| self.find(x).count)
    }

    /// The values at these positions, which end at the length or before.
    #[inline]
    pub fn slice(&self, positions: Range<u64>) -> Values<'_> {
        let cursor = match &self.form {
            _ if positions.is_empty() => Cursor::Empty,
            Form::Chunks(chunks) => Cursor::Chunks(chunks.cursor(positions.start)),
            Form::Array(array) => Cursor::Array(array),
        };
        Values::new(cursor, positions)
    }

    pub fn iter(&self) -> Values<'_> {
        self.slice(0..self.len)
    }

    /// The positions of the values within `bounds`.
    #[inline]
    pub fn positions(&self, bounds: impl std::ops::RangeBounds<u64>) -> Range<u64> {
        use std::ops::Bound::*;
        let start = match bounds.start_bound() {
            Included(&x) => self.count_below(x),
            Excluded(&x) => self.find(x).count,
            Unbounded => 0,
        };
        let end = match bounds.end_bound() {
            Included(&x) => self.find(x).count,
            Excluded(&x) => self.count_below(x),
            Unbounded => self.len,
        };
        start..end.max(start)
    }

    pub fn verify(&self, distinct: bool) -> Check {
        let mut least = 0;
        for value in self.iter().map(u128::from) {
            ensure(value >= least, "the values are out of order")?;
            ensure(value < self.universe, "a value lies outside the universe")?;
            least = value + u128::from(distinct);
        }
        match &self.form {
            Form::Chunks(chunks) => chunks.verify(),
            Form::Array(array) => array.verify(),
        }
    }

    pub fn write(
        out: &mut SectionWriter<'_>,
        values: &Tape<u64>,
        shape: Shape,
        options: &BuildOptions,
    ) -> Result<()> {
        let params = [values.len(), shape.universe as u64, (shape.universe >> 64) as u64];
        if options.layout == Layout::Fast && shape.distinct {
            out.bytes("head", ARRAY, &params, &[])?;
            return Array::write(out, values, shape.searchable, options);
        }
        out.bytes("head", CHUNKS, &params, &[])?;
        Chunks::write(out, values, shape.searchable, options)
    }
}
