//! Ascending values, read by position and searched by value, in the form that suits them.

use std::ops::Bound::{Excluded, Included, Unbounded};
use std::ops::{Range, RangeBounds};

use super::SearchResult;
use super::bitmap::Bitmap;
use super::gaps::Gaps;
use super::partitions::Partitions;
use super::pieces::Pieces;
use crate::bits::Packed;
use crate::error::Result;
use crate::section::{Codec, Section, Sections};

pub(super) const ARRAY: Codec = "array";
pub(super) const PIECES: Codec = "pieces";
pub(super) const PARTITIONS: Codec = "chunks";
pub(super) const GAPS: Codec = "gaps";
pub(super) const BITMAP: Codec = "bitmap";
pub(super) const UNARY: Codec = "unary";

/// No form packs more values into a byte. It keeps a damaged length from making a walk endless.
const MOST_PER_BYTE: u64 = 128;

#[derive(Clone)]
pub(super) struct Sequence {
    pub form: SequenceForm,
    len: u64,
    universe: u128,
}

#[derive(Clone)]
#[repr(u8)]
pub(super) enum SequenceForm {
    Pieces(Pieces),
    Partitions(Partitions),
    Array(Array),
    Gaps(Gaps),
    Bitmap(Bitmap),
}

impl Sequence {
    pub fn head(sections: &Sections) -> Result<Section<'_>> {
        sections.get("head", &[PIECES, PARTITIONS, ARRAY, GAPS, BITMAP, UNARY])
    }

    pub fn open(sections: &Sections) -> Result<Self> {
        let head = Self::head(sections)?;
        let [len, universe, carry, ..] = head.params;
        let universe = u128::from(carry) << 64 | u128::from(universe);
        head.ensure(universe <= 1 << 64, "its universe is too large")?;
        let form = match head.codec {
            PIECES => SequenceForm::Pieces(Pieces::open(sections)?),
            PARTITIONS => SequenceForm::Partitions(Partitions::open(sections)?),
            ARRAY => SequenceForm::Array(Array::open(sections)?),
            GAPS => SequenceForm::Gaps(Gaps::open(sections)?),
            dense => SequenceForm::Bitmap(Bitmap::open(sections, dense == UNARY)?),
        };
        let stored = match &form {
            SequenceForm::Pieces(pieces) => pieces.len(),
            SequenceForm::Partitions(partitions) => partitions.len(),
            SequenceForm::Array(array) => array.len(),
            SequenceForm::Gaps(gaps) => gaps.len(),
            SequenceForm::Bitmap(bitmap) => bitmap.len(),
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
            SequenceForm::Pieces(pieces) => pieces.get(index),
            SequenceForm::Partitions(partitions) => partitions.get(index),
            SequenceForm::Array(array) => array.get(index),
            SequenceForm::Gaps(gaps) => gaps.cursor(index).value,
            SequenceForm::Bitmap(bitmap) => bitmap.get(index),
        })
    }

    /// The values at `index` and after it, for little more than the price of one.
    #[inline]
    pub fn pair(&self, index: u64) -> Option<[u64; 2]> {
        (index < self.len.saturating_sub(1)).then(|| match &self.form {
            SequenceForm::Pieces(pieces) => {
                let mut cursor = pieces.cursor(index);
                [cursor.value, cursor.advance(index + 1)]
            }
            SequenceForm::Partitions(partitions) => partitions.pair(index),
            SequenceForm::Array(array) => [array.get(index), array.get(index + 1)],
            SequenceForm::Gaps(gaps) => {
                let mut cursor = gaps.cursor(index);
                [cursor.value, cursor.advance(index + 1)]
            }
            SequenceForm::Bitmap(bitmap) => {
                let mut cursor = bitmap.cursor(index);
                [cursor.value, cursor.advance(index + 1)]
            }
        })
    }

    #[inline]
    pub fn find(&self, x: u64) -> SearchResult {
        let found = match &self.form {
            SequenceForm::Pieces(pieces) => pieces.find(x),
            SequenceForm::Partitions(partitions) => partitions.find(x),
            SequenceForm::Array(array) => array.find(x),
            SequenceForm::Gaps(gaps) => gaps.find(x),
            SequenceForm::Bitmap(bitmap) => bitmap.find(x),
        };
        SearchResult { count: found.count.min(self.len), ..found }
    }

    /// The position of `x`, where no value repeats.
    #[inline]
    pub fn index_of(&self, x: u64) -> Option<u64> {
        let index = match &self.form {
            SequenceForm::Pieces(pieces) => pieces.index_of(x),
            SequenceForm::Partitions(partitions) => partitions.find(x).index(),
            SequenceForm::Array(array) => array.index_of(x),
            _ => self.find(x).index(),
        };
        index.map(|index| index.min(self.len.saturating_sub(1)))
    }

    #[inline]
    pub fn count_below(&self, x: u64) -> u64 {
        x.checked_sub(1).map_or(0, |x| self.find(x).count)
    }

    #[inline]
    pub fn predecessor(&self, x: u64) -> Option<u64> {
        self.get(self.find(x).count.checked_sub(1)?)
    }

    #[inline]
    pub fn successor(&self, x: u64) -> Option<u64> {
        self.get(self.count_below(x))
    }

    /// The positions of the values within `bounds`.
    #[inline]
    pub fn positions(&self, bounds: impl RangeBounds<u64>) -> Range<u64> {
        positions(bounds, self.len, |x| self.find(x).count)
    }
}

/// The positions within `bounds` among `len` values, of which `count_up_to(x)` are at most `x`.
#[inline(always)]
pub(super) fn positions(
    bounds: impl RangeBounds<u64>,
    len: u64,
    count_up_to: impl Fn(u64) -> u64,
) -> Range<u64> {
    let count_below = |x: u64| x.checked_sub(1).map_or(0, &count_up_to);
    let start = match bounds.start_bound() {
        Included(&x) => count_below(x),
        Excluded(&x) => count_up_to(x),
        Unbounded => 0,
    };
    let end = match bounds.end_bound() {
        Included(&x) => count_up_to(x),
        Excluded(&x) => count_below(x),
        Unbounded => len,
    };
    start..end.max(start)
}

/// The `fast` form: every value at full width to be read, beside another sequence to be searched.
#[derive(Clone)]
pub(super) struct Array {
    values: Packed,
    /// Absent if the rank index was left out.
    pub searched: Option<Box<Sequence>>,
}

impl Array {
    pub fn open(sections: &Sections) -> Result<Self> {
        let copy = sections.nested("find");
        let searched = copy.has("head").then(|| Sequence::open(&copy).map(Box::new)).transpose()?;
        Ok(Self { values: Packed::open(sections, "data")?, searched })
    }

    pub fn len(&self) -> u64 {
        self.values.len()
    }

    #[inline(always)]
    pub fn get(&self, index: u64) -> u64 {
        self.values.get(index)
    }

    #[inline(never)]
    pub fn find(&self, x: u64) -> SearchResult {
        match &self.searched {
            Some(searched) => searched.find(x),
            None => SearchResult::by_bisection(self.len(), x, |index| self.get(index)),
        }
    }

    #[inline(never)]
    pub fn index_of(&self, x: u64) -> Option<u64> {
        match &self.searched {
            Some(searched) => searched.index_of(x),
            None => self.find(x).index(),
        }
    }
}
