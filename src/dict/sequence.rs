//! Ascending values, read by position and searched by value, in the form that suits them.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::ops::{Range, RangeBounds};

use super::Found;
use super::array::Array;
use super::chunks::Chunks;
use super::gaps::Gaps;
use super::marks::Marks;
use super::pieces::Pieces;
use super::values::{Cursor, Values};
use crate::bits::bound_bits;
use crate::error::Result;
use crate::options::{BuildOptions, Layout};
use crate::section::{Check, Codec, SectionWriter, Sections, draft, ensure};
use crate::spill::Tape;

const ARRAY: Codec = "array";
const PIECES: Codec = "pieces";
const CHUNKS: Codec = "chunks";
const GAPS: Codec = "gaps";
const BITMAP: Codec = "bitmap";
const UNARY: Codec = "unary";

/// What the default layout may take besides its bit a value over the bound.
const FIXED_BYTES: u64 = 1024;

/// Below this, the sections of `pieces` cost more than its speed is worth.
const LEAST_FOR_PIECES: u64 = 4096;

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
    Pieces(Pieces),
    Chunks(Chunks),
    Array(Array),
    Gaps(Gaps),
    Marks(Marks),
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
        let head = sections.get("head", &[PIECES, CHUNKS, ARRAY, GAPS, BITMAP, UNARY])?;
        let [len, universe, carry, ..] = head.params;
        let universe = u128::from(carry) << 64 | u128::from(universe);
        head.ensure(universe <= 1 << 64, "its universe is too large")?;
        let form = match head.codec {
            PIECES => Form::Pieces(Pieces::open(sections)?),
            CHUNKS => Form::Chunks(Chunks::open(sections)?),
            ARRAY => Form::Array(Array::open(sections)?),
            GAPS => Form::Gaps(Gaps::open(sections)?),
            dense => Form::Marks(Marks::open(sections, dense == UNARY)?),
        };
        let stored = match &form {
            Form::Pieces(pieces) => pieces.len(),
            Form::Chunks(chunks) => chunks.len(),
            Form::Array(array) => array.len(),
            Form::Gaps(gaps) => gaps.len(),
            Form::Marks(marks) => marks.len(),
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
            Form::Pieces(pieces) => pieces.get(index),
            Form::Chunks(chunks) => chunks.get(index),
            Form::Array(array) => array.get(index),
            Form::Gaps(gaps) => gaps.cursor(index).value,
            Form::Marks(marks) => marks.get(index),
        })
    }

    /// The values at `index` and after it, for little more than the price of one.
    #[inline]
    pub fn pair(&self, index: u64) -> Option<[u64; 2]> {
        (index < self.len.saturating_sub(1)).then(|| match &self.form {
            Form::Pieces(pieces) => {
                let mut cursor = pieces.cursor(index);
                [cursor.value, cursor.advance(index + 1)]
            }
            Form::Chunks(chunks) => chunks.pair(index),
            Form::Array(array) => [array.get(index), array.get(index + 1)],
            Form::Gaps(gaps) => {
                let mut cursor = gaps.cursor(index);
                [cursor.value, cursor.advance(index + 1)]
            }
            Form::Marks(marks) => {
                let mut cursor = marks.cursor(index);
                [cursor.value, cursor.advance(index + 1)]
            }
        })
    }

    #[inline]
    pub fn find(&self, x: u64) -> Found {
        let found = match &self.form {
            Form::Pieces(pieces) => pieces.find(x),
            Form::Chunks(chunks) => chunks.find(x),
            Form::Array(array) => array.find(x),
            Form::Gaps(gaps) => gaps.find(x),
            Form::Marks(marks) => marks.find(x),
        };
        Found { count: found.count.min(self.len), ..found }
    }

    /// The position of `x`, where no value repeats.
    #[inline]
    pub fn index_of(&self, x: u64) -> Option<u64> {
        let index = match &self.form {
            Form::Pieces(pieces) => pieces.index_of(x),
            Form::Chunks(chunks) => chunks.find(x).index(),
            Form::Array(array) => array.index_of(x),
            _ => self.find(x).index(),
        };
        index.map(|index| index.min(self.len.saturating_sub(1)))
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
            Form::Pieces(pieces) => Cursor::Pieces(pieces.cursor(positions.start)),
            Form::Chunks(chunks) => Cursor::Chunks(chunks.cursor(positions.start)),
            Form::Array(array) => Cursor::Array(array),
            Form::Gaps(gaps) => Cursor::Gaps(gaps.cursor(positions.start)),
            Form::Marks(marks) => Cursor::Marks(marks.cursor(positions.start)),
        };
        Values::new(cursor, positions)
    }

    /// Visits the values at these positions for as long as `visit` says so.
    #[inline(always)]
    pub fn visit_while(&self, positions: Range<u64>, visit: impl FnMut(u64) -> bool) {
        match &self.form {
            Form::Pieces(pieces) => pieces.visit_while(positions, visit),
            _ => _ = self.slice(positions).all(visit),
        }
    }

    pub fn iter(&self) -> Values<'_> {
        self.slice(0..self.len)
    }

    /// The positions of the values within `bounds`.
    #[inline]
    pub fn positions(&self, bounds: impl RangeBounds<u64>) -> Range<u64> {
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
            Form::Pieces(pieces) => pieces.verify(),
            Form::Chunks(chunks) => chunks.verify(),
            Form::Array(array) => array.verify(),
            Form::Gaps(gaps) => gaps.verify(),
            Form::Marks(marks) => marks.verify(),
        }
    }

    /// Writes `values` in the form that the layout and their density call for.
    pub fn write(
        out: &mut SectionWriter<'_>,
        values: &Tape<u64>,
        shape: Shape,
        options: &BuildOptions,
    ) -> Result<()> {
        let (len, layout) = (values.len(), options.layout);
        let last = values.range(len.saturating_sub(1)..len).next()?.unwrap_or(0);
        let marks_a_value = last as f64 / len as f64 + if shape.distinct { 0.0 } else { 1.0 };
        // The form, unless the values are dense enough that a bit vector is the better one.
        let codec = |sparse, most_marks| match shape.distinct {
            _ if len == 0 || marks_a_value > most_marks => sparse,
            true => BITMAP,
            false => UNARY,
        };
        if layout == Layout::Fast {
            return write_form(out, codec(ARRAY, 4.14), values, shape, options).map(drop);
        }
        if layout == Layout::Auto {
            let slots = shape.universe + if shape.distinct { 0 } else { len.into() };
            let most_bytes = (bound_bits(len, slots) as u64 + len) / 8 + FIXED_BYTES;
            for form in [codec(PIECES, 3.9), CHUNKS] {
                let mut suits = form != PIECES || len >= LEAST_FOR_PIECES;
                let quick = draft(options, |out| {
                    suits = suits && write_form(out, form, values, shape, options)?;
                    Ok(())
                })?;
                if suits && quick.size() <= most_bytes {
                    return out.copy(&quick);
                }
            }
        }
        // Nearly full sets cannot keep the default's promise without compression either.
        let compact = options.clone().layout(Layout::Compact);
        write_form(out, codec(GAPS, 3.0), values, shape, &compact).map(drop)
    }
}

/// Says whether the form can hold the values, as all but `pieces` always do.
fn write_form(
    out: &mut SectionWriter<'_>,
    codec: Codec,
    values: &Tape<u64>,
    shape @ Shape { universe, distinct, searchable }: Shape,
    options: &BuildOptions,
) -> Result<bool> {
    out.bytes("head", codec, &[values.len(), universe as u64, (universe >> 64) as u64], &[])?;
    match codec {
        PIECES => return Pieces::try_write(out, values, searchable, options),
        CHUNKS => Chunks::write(out, values, searchable, options)?,
        ARRAY => Array::write(out, values, shape, options)?,
        GAPS => Gaps::write(out, values, searchable, options)?,
        _ => Marks::write(out, values, !distinct, options)?,
    }
    Ok(true)
}
