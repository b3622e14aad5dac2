//! The iterator over a sequence of any form.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::bitmap::BitmapCursor;
use super::gaps::GapsCursor;
use super::partitions::PartitionsCursor;
use super::pieces::PiecesCursor;
use super::sequence::{Array, Sequence, SequenceForm};

/// Up to this many values are stepped over, since a select costs about as much as that.
const SHORT_SKIP: usize = 8;

/// The values of a [`Set`](crate::Set) or a [`Multiset`](crate::Multiset), ascending.
///
/// It runs from both ends. A step from the back costs one `select`, and so does a skip of any
/// length with `nth`, `nth_back` or `last`.
///
/// ```
/// let primes = tersedb::SetBuilder::from_iter([2, 3, 5, 7, 11]).build()?;
/// assert!(primes.range(..10).rev().eq([7, 5, 3, 2]));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Values<'a> {
    sequence: &'a Sequence,
    /// Stands on the first of `positions`.
    cursor: SequenceCursor<'a>,
    positions: Range<u64>,
}

#[derive(Clone)]
enum SequenceCursor<'a> {
    Empty,
    Array(&'a Array),
    Pieces(PiecesCursor<'a>),
    Partitions(PartitionsCursor<'a>),
    Gaps(GapsCursor<'a>),
    Bitmap(BitmapCursor<'a>),
}

impl Sequence {
    /// The values at these positions, which end at the length or before.
    #[inline]
    pub fn slice(&self, positions: Range<u64>) -> Values<'_> {
        let cursor = match &self.form {
            _ if positions.is_empty() => SequenceCursor::Empty,
            SequenceForm::Pieces(pieces) => SequenceCursor::Pieces(pieces.cursor(positions.start)),
            SequenceForm::Partitions(partitions) => {
                SequenceCursor::Partitions(partitions.cursor(positions.start))
            }
            SequenceForm::Array(array) => SequenceCursor::Array(array),
            SequenceForm::Gaps(gaps) => SequenceCursor::Gaps(gaps.cursor(positions.start)),
            SequenceForm::Bitmap(bitmap) => SequenceCursor::Bitmap(bitmap.cursor(positions.start)),
        };
        Values { sequence: self, cursor, positions }
    }

    /// Visits the values at these positions for as long as `visit` says so.
    #[inline(always)]
    pub fn visit_while(&self, positions: Range<u64>, visit: impl FnMut(u64) -> bool) {
        match &self.form {
            SequenceForm::Pieces(pieces) => pieces.visit_while(positions, visit),
            _ => _ = self.slice(positions).all(visit),
        }
    }

    pub fn iter(&self) -> Values<'_> {
        self.slice(0..self.len())
    }
}

impl Iterator for Values<'_> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let index = self.positions.next()?;
        Some(match &mut self.cursor {
            SequenceCursor::Empty => 0,
            SequenceCursor::Array(array) => array.get(index),
            SequenceCursor::Pieces(cursor) => (cursor.value, cursor.advance(index + 1)).0,
            SequenceCursor::Partitions(cursor) => (cursor.value, cursor.advance(index + 1)).0,
            SequenceCursor::Gaps(cursor) => (cursor.value, cursor.advance(index + 1)).0,
            SequenceCursor::Bitmap(cursor) => (cursor.value, cursor.advance(index + 1)).0,
        })
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.positions.size_hint()
    }

    #[inline]
    fn nth(&mut self, n: usize) -> Option<u64> {
        if n <= SHORT_SKIP {
            (0..n).for_each(|_| _ = self.next());
        } else {
            self.positions.nth(n - 1);
            *self = self.sequence.slice(self.positions.clone());
        }
        self.next()
    }

    fn last(mut self) -> Option<u64> {
        self.next_back()
    }

    fn count(self) -> usize {
        self.positions.count()
    }

    #[inline]
    fn fold<B, F: FnMut(B, u64) -> B>(self, init: B, mut f: F) -> B {
        let positions = self.positions;
        match self.cursor {
            _ if positions.is_empty() => init,
            SequenceCursor::Empty => init,
            SequenceCursor::Array(array) => positions.map(|index| array.get(index)).fold(init, f),
            SequenceCursor::Pieces(mut at) => {
                walk(positions, f(init, at.value), f, move |i| at.advance(i))
            }
            SequenceCursor::Partitions(mut at) => {
                walk(positions, f(init, at.value), f, move |i| at.advance(i))
            }
            SequenceCursor::Gaps(mut at) => {
                walk(positions, f(init, at.value), f, move |i| at.advance(i))
            }
            SequenceCursor::Bitmap(mut at) => {
                walk(positions, f(init, at.value), f, move |i| at.advance(i))
            }
        }
    }
}

/// Folds the values after the first of `positions`.
#[inline(always)]
fn walk<B>(
    positions: Range<u64>,
    mut folded: B,
    mut f: impl FnMut(B, u64) -> B,
    mut advance: impl FnMut(u64) -> u64,
) -> B {
    for index in positions.start + 1..positions.end {
        folded = f(folded, advance(index));
    }
    folded
}

impl DoubleEndedIterator for Values<'_> {
    #[inline]
    fn next_back(&mut self) -> Option<u64> {
        self.sequence.get(self.positions.next_back()?)
    }

    #[inline]
    fn nth_back(&mut self, n: usize) -> Option<u64> {
        self.sequence.get(self.positions.nth_back(n)?)
    }
}

impl ExactSizeIterator for Values<'_> {}

impl FusedIterator for Values<'_> {}

impl fmt::Debug for Values<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Values").field("positions", &self.positions).finish_non_exhaustive()
    }
}
