//! The iterator over a sequence of any form.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::bitmap::BitmapCursor;
use super::gaps::GapsCursor;
use super::partitions::PartitionsCursor;
use super::pieces::PiecesCursor;
use super::sequence::{Array, Sequence, SequenceForm};
use super::set_overlay::{MemberSource, SetOverlay};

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
    /// In a changed set, `positions` are one run of the base, and these ranks follow them.
    later: Option<(&'a SetOverlay, Range<u64>)>,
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
        Values { sequence: self, cursor, positions, later: None }
    }

    /// The members with these ranks, of the set that `overlay` makes of this one.
    pub fn slice_under<'a>(&'a self, overlay: &'a SetOverlay, ranks: Range<u64>) -> Values<'a> {
        Values { later: Some((overlay, ranks)), ..self.slice(0..0) }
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

impl Values<'_> {
    /// Replaces the contents of `values` by these.
    pub(super) fn write_to(self, values: &mut Vec<u64>) {
        values.clear();
        match &self.sequence.form {
            SequenceForm::Pieces(pieces) if self.later.is_none() => {
                pieces.append(self.positions, values)
            }
            _ => self.for_each(|value| values.push(value)),
        }
    }

    /// Takes the first of the later members, and starts its run.
    #[inline(never)]
    fn next_later(&mut self) -> Option<u64> {
        let (overlay, ranks) = self.later.as_mut()?;
        match overlay.source(ranks.clone().next()?)? {
            MemberSource::Added(member) => {
                ranks.start += 1;
                Some(member)
            }
            MemberSource::Base(run) => {
                let len = (run.end - run.start).min(ranks.end - ranks.start);
                ranks.start += len;
                *self = Self {
                    later: self.later.take(),
                    ..self.sequence.slice(run.start..run.start + len)
                };
                self.next()
            }
        }
    }

    fn later_len(&self) -> usize {
        self.later.as_ref().map_or(0, |(_, ranks)| ranks.size_hint().0)
    }
}

impl Iterator for Values<'_> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let Some(index) = self.positions.next() else {
            self.later.as_ref()?;
            return self.next_later();
        };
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
        let len = self.positions.size_hint().0.checked_add(self.later_len());
        (len.unwrap_or(usize::MAX), len)
    }

    #[inline]
    fn nth(&mut self, n: usize) -> Option<u64> {
        if n <= SHORT_SKIP {
            (0..n).for_each(|_| _ = self.next());
        } else {
            let beyond = n.saturating_sub(self.positions.size_hint().0);
            if let (Some((_, ranks)), 1..) = (&mut self.later, beyond) {
                ranks.nth(beyond - 1);
            }
            self.positions.nth(n - 1);
            *self =
                Self { later: self.later.take(), ..self.sequence.slice(self.positions.clone()) };
        }
        self.next()
    }

    fn last(mut self) -> Option<u64> {
        self.next_back()
    }

    fn count(self) -> usize {
        self.len()
    }

    #[inline]
    fn fold<B, F: FnMut(B, u64) -> B>(mut self, init: B, mut f: F) -> B {
        if self.later.is_some() {
            return std::iter::from_fn(|| self.next()).fold(init, f);
        }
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
        self.nth_back(0)
    }

    #[inline]
    fn nth_back(&mut self, n: usize) -> Option<u64> {
        let later_len = self.later_len();
        if let Some((overlay, ranks)) = &mut self.later
            && let Some(rank) = ranks.nth_back(n)
        {
            return overlay.get(self.sequence, rank);
        }
        self.sequence.get(self.positions.nth_back(n - later_len)?)
    }
}

impl ExactSizeIterator for Values<'_> {}

impl FusedIterator for Values<'_> {}

impl fmt::Debug for Values<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Values").field("left", &self.len()).finish_non_exhaustive()
    }
}
