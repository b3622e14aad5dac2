//! The iterators over a list, and over one of its sets.

use std::fmt;
use std::iter::FusedIterator;

use super::blocks::{CHUNK_LEN, Decoded};
use super::view::{Form, SetList};
use crate::bits::dispatch;

/// Each set of a [`SetList`] that has members, with its index.
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy"]
pub struct Sets<'a> {
    list: &'a SetList,
    from: u64,
    /// The members that are yet to come. Damaged sizes must not add up to more.
    left: u64,
}

impl<'a> Sets<'a> {
    pub(super) fn new(list: &'a SetList) -> Self {
        Self { list, from: 0, left: list.member_count() }
    }
}

impl<'a> Iterator for Sets<'a> {
    type Item = (u64, Members<'a>);

    fn next(&mut self) -> Option<Self::Item> {
        let set = self.list.next_filled(std::mem::replace(&mut self.from, self.list.len()))?;
        self.left = self.left.checked_sub(self.list.size(set).max(1))?;
        self.from = set + 1;
        Some((set, self.list.members(set)))
    }
}

impl FusedIterator for Sets<'_> {}

/// The members of one set of a [`SetList`], ascending.
///
/// It decodes a few dozen at a time, so that the loop that takes them stays small.
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Members<'a> {
    decoded: Decoded,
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

    /// Folds what is left, a chunk at a time.
    #[inline(always)]
    pub(crate) fn drain<B>(&mut self, mut folded: B, mut f: impl FnMut(B, u64) -> B) -> B {
        let mut ready = self.next..self.end;
        loop {
            for &member in self.decoded.get(ready).unwrap_or_default() {
                folded = f(folded, member);
            }
            let Some(from) = self.rest else { return folded };
            let (count, more) = self.list.decode(self.set, from, &mut self.decoded);
            (ready, self.rest) = (0..count, more.then_some(from + CHUNK_LEN));
        }
    }

    pub(crate) fn list(&self) -> &'a SetList {
        self.list
    }

    pub(crate) fn set(&self) -> u64 {
        self.set
    }
}

impl<'a> IntoIterator for &'a SetList {
    type Item = (u64, Members<'a>);
    type IntoIter = Sets<'a>;

    fn into_iter(self) -> Sets<'a> {
        self.iter()
    }
}

impl SetList {
    /// The members of a set, ascending.
    #[inline(always)]
    pub fn members(&self, set: u64) -> Members<'_> {
        Members::new(self, set)
    }

    /// Each set that has members, with its index.
    pub fn iter(&self) -> Sets<'_> {
        Sets::new(self)
    }

    /// Decodes up to [`CHUNK_LEN`] members of a set from index `from`, a multiple of that.
    /// Returns how many, and whether any are left.
    #[inline(never)]
    fn decode(&self, set: u64, from: u64, out: &mut Decoded) -> (usize, bool) {
        let left = match &self.form {
            Form::Blocks(blocks) => dispatch(
                #[inline(always)]
                move |cpu| blocks.decode(cpu, set, from, out),
            ),
            Form::Flat(flat) => flat.decode(set, from, out),
            Form::Sparse(sparse) => return sparse.list.decode(sparse.place(set), from, out),
        };
        (left.min(CHUNK_LEN) as usize, left > CHUNK_LEN)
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

    #[inline(always)]
    fn fold<B, F: FnMut(B, u64) -> B>(mut self, init: B, mut f: F) -> B {
        self.drain(init, &mut f)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let rest = self.rest.map_or(0, |from| self.list.size(self.set).saturating_sub(from));
        let len = self.end - self.next + rest as usize;
        (len, Some(len))
    }
}

impl ExactSizeIterator for Members<'_> {}
impl FusedIterator for Members<'_> {}

impl fmt::Debug for Members<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Members").field("left", &self.len()).finish_non_exhaustive()
    }
}
