//! The iterator over one set of a list.

use std::fmt;
use std::iter::FusedIterator;

use super::blocks::CHUNK_LEN;
use super::{Form, SetList};
use crate::bits::dispatch;

/// The members of one set of a [`SetList`], ascending.
///
/// It decodes a few dozen at a time, so that the loop that takes them stays small.
#[derive(Clone)]
pub struct Members<'a> {
    decoded: [u64; CHUNK_LEN as usize],
    /// The part of `decoded` that is yet to be taken.
    next: usize,
    end: usize,
    list: &'a SetList,
    set: u64,
    /// The index of the first member that is not decoded, unless none is left.
    rest: Option<u64>,
}

impl<'a> Members<'a> {
    #[inline(always)]
    pub(super) fn new(list: &'a SetList, set: u64) -> Self {
        Self { decoded: [0; _], next: 0, end: 0, list, set, rest: Some(0) }
    }

    /// Starts again, on another set.
    #[inline(always)]
    pub(crate) fn move_to(&mut self, set: u64) {
        (self.next, self.end, self.set, self.rest) = (0, 0, set, Some(0));
    }

    pub(crate) fn list(&self) -> &'a SetList {
        self.list
    }

    pub(crate) fn set(&self) -> u64 {
        self.set
    }
}

impl SetList {
    /// Visits the members of a set from index `from`, a multiple of [`CHUNK_LEN`], until it has
    /// visited `most`. Also says whether any are left.
    #[inline(always)]
    fn fold<A>(&self, set: u64, from: u64, most: u64, all: A, add: impl FnMut(A, u64) -> A) -> (A, bool) {
        match &self.form {
            Form::Blocks(blocks) => dispatch(#[inline(always)] move |cpu| blocks.fold(cpu, set, from, most, all, add)),
            Form::Flat(flat) => flat.fold(set, from, most, all, add),
        }
    }

    #[inline(never)]
    fn decode(&self, set: u64, from: u64, decoded: &mut [u64; CHUNK_LEN as usize]) -> (usize, bool) {
        self.fold(set, from, CHUNK_LEN, 0, #[inline(always)] move |count, member| {
            if let Some(place) = decoded.get_mut(count) {
                *place = member;
            }
            count + 1
        })
    }
}

impl Iterator for Members<'_> {
    type Item = u64;

    #[inline(always)]
    fn next(&mut self) -> Option<u64> {
        if self.next == self.end {
            let from = self.rest?;
            let (count, more) = self.list.decode(self.set, from, &mut self.decoded);
            (self.next, self.end, self.rest) = (0, count, more.then_some(from + CHUNK_LEN));
            if count == 0 {
                return None;
            }
        }
        self.next += 1;
        self.decoded.get(self.next - 1).copied()
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let rest = self.rest.map_or(0, |from| self.list.size(self.set).saturating_sub(from));
        let len = self.end - self.next + rest as usize;
        (len, Some(len))
    }

    #[inline(always)]
    fn fold<A, F: FnMut(A, u64) -> A>(self, all: A, mut add: F) -> A {
        let all = self.decoded[self.next..self.end].iter().copied().fold(all, &mut add);
        match self.rest {
            Some(from) => self.list.fold(self.set, from, u64::MAX, all, add).0,
            None => all,
        }
    }
}

impl ExactSizeIterator for Members<'_> {}
impl FusedIterator for Members<'_> {}

impl fmt::Debug for Members<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Members").field("left", &self.len()).finish_non_exhaustive()
    }
}
