//! The iterator over a sequence of any form.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::array::Array;
use super::{chunks, gaps, marks, pieces};

/// The values of a [`Set`](crate::Set) or a [`Multiset`](crate::Multiset), ascending.
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Values<'a> {
    /// Stands on the first of `positions`.
    cursor: Cursor<'a>,
    positions: Range<u64>,
}

#[derive(Clone)]
pub(super) enum Cursor<'a> {
    Empty,
    Array(&'a Array),
    Pieces(pieces::Cursor<'a>),
    Chunks(chunks::Cursor<'a>),
    Gaps(gaps::Cursor<'a>),
    Marks(marks::Cursor<'a>),
}

impl<'a> Values<'a> {
    #[inline]
    pub(super) fn new(cursor: Cursor<'a>, positions: Range<u64>) -> Self {
        Self { cursor, positions }
    }
}

impl Iterator for Values<'_> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let index = self.positions.next()?;
        Some(match &mut self.cursor {
            Cursor::Empty => 0,
            Cursor::Array(array) => array.get(index),
            Cursor::Pieces(cursor) => (cursor.value, cursor.advance(index + 1)).0,
            Cursor::Chunks(cursor) => (cursor.value, cursor.advance(index + 1)).0,
            Cursor::Gaps(cursor) => (cursor.value, cursor.advance(index + 1)).0,
            Cursor::Marks(cursor) => (cursor.value, cursor.advance(index + 1)).0,
        })
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.positions.size_hint()
    }

    fn count(self) -> usize {
        self.positions.count()
    }

    #[inline]
    fn fold<B, F: FnMut(B, u64) -> B>(self, init: B, mut f: F) -> B {
        let positions = self.positions;
        match self.cursor {
            _ if positions.is_empty() => init,
            Cursor::Empty => init,
            Cursor::Array(array) => positions.map(|index| array.get(index)).fold(init, f),
            Cursor::Pieces(mut at) => walk(positions, f(init, at.value), f, move |i| at.advance(i)),
            Cursor::Chunks(mut at) => walk(positions, f(init, at.value), f, move |i| at.advance(i)),
            Cursor::Gaps(mut at) => walk(positions, f(init, at.value), f, move |i| at.advance(i)),
            Cursor::Marks(mut at) => walk(positions, f(init, at.value), f, move |i| at.advance(i)),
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

impl ExactSizeIterator for Values<'_> {}

impl FusedIterator for Values<'_> {}

impl fmt::Debug for Values<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Values").field("positions", &self.positions).finish_non_exhaustive()
    }
}
