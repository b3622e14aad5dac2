//! The iterators over a list, and over one of its sets.

use std::fmt;
use std::hint::select_unpredictable;
use std::iter::FusedIterator;
use std::ops::Range;

use super::view::SetList;
use crate::bits::{DecodeBuffer, Decoded, dispatch};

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
#[repr(C)] // `decoded` stays last.
pub struct Members<'a> {
    /// The first of `decoded` that is yet to be taken.
    next: usize,
    list: &'a SetList,
    /// The set that is being read, and then any that follow it.
    sets: Range<u64>,
    /// The index of the first member of that set that is not decoded.
    from: u64,
    /// The members of the sets that were read. Damaged sizes must not add up to more than all.
    passed: u64,
    decoded: Decoded,
}

impl<'a> Members<'a> {
    /// The members of all these sets, one set after another.
    #[inline(always)]
    pub(crate) fn new(list: &'a SetList, sets: Range<u64>) -> Self {
        Self { decoded: Decoded::new(), next: 0, list, sets, from: 0, passed: 0 }
    }

    /// Decodes the next step, which is empty if its set is.
    #[inline(always)]
    fn refill(&mut self) {
        self.next = 0;
        dispatch(
            #[inline(always)]
            move |cpu| {
                let Self { list, from, .. } = *self;
                let set = self.sets.start;
                let left = self.decoded.fill(
                    #[inline(always)]
                    |room| list.decode(cpu, set, from, room),
                );
                let count = self.decoded.values().len() as u64;
                let goes_on = (1..left).contains(&count);
                self.from = select_unpredictable(goes_on, from + count, 0);
                self.sets.start += u64::from(!goes_on);
                self.passed += count;
                if self.passed > list.member_count() {
                    self.sets.end = 0;
                }
            },
        );
    }

    /// Has `fill` give more members, once all were taken.
    #[inline(always)]
    pub(crate) fn continue_with(&mut self, fill: impl FnOnce(&mut DecodeBuffer<'_>)) {
        self.next = 0;
        self.decoded.fill(fill);
    }

    /// Folds the members that are left.
    #[inline(always)]
    pub(crate) fn fold_rest<B>(&mut self, mut folded: B, mut f: impl FnMut(B, u64) -> B) -> B {
        for &member in self.decoded.values().get(self.next..).unwrap_or_default() {
            folded = f(folded, member);
        }
        while !self.sets.is_empty() {
            self.refill();
            for &member in self.decoded.values() {
                folded = f(folded, member);
            }
        }
        folded
    }

    /// The set of the member that was taken last.
    pub(crate) fn set(&self) -> u64 {
        self.sets.start - u64::from(self.from == 0)
    }

    /// The next members of one set, without most of those below `value`. Empty at its end.
    #[inline]
    pub(super) fn next_step_from(&mut self, value: u64, is_far: bool) -> &[u64] {
        if self.sets.is_empty() {
            return &[];
        }
        if is_far {
            self.from = self.from.max(self.list.step_before(self.sets.start, value));
        }
        self.refill();
        self.decoded.values()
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
        Members::new(self, set..set.wrapping_add(1))
    }

    /// Decodes the step of a set that starts at index `from`, and says whether another follows.
    pub(crate) fn decode_step(&self, set: u64, from: u64, step: &mut Decoded) -> bool {
        let left = dispatch(
            #[inline(always)]
            |cpu| {
                step.fill(
                    #[inline(always)]
                    |room| self.decode(cpu, set, from, room),
                )
            },
        );
        (1..left).contains(&(step.values().len() as u64)) && from < self.member_count()
    }

    /// How many members of a set are below `value`, and whether it is one.
    pub(crate) fn place(&self, set: u64, value: u64) -> (u64, bool) {
        let (mut from, mut step) = (self.step_before(set, value), Decoded::new());
        loop {
            let goes_on = self.decode_step(set, from, &mut step);
            let below = step.values().partition_point(|&member| member < value);
            from = from.wrapping_add(below as u64);
            if !goes_on || below < step.values().len() {
                return (from, step.values().get(below) == Some(&value));
            }
        }
    }

    /// Each set that has members, with its index.
    pub fn iter(&self) -> Sets<'_> {
        Sets::new(self)
    }
}

impl Iterator for Members<'_> {
    type Item = u64;

    #[inline(always)]
    fn next(&mut self) -> Option<u64> {
        loop {
            if let Some(&member) = self.decoded.values().get(self.next) {
                self.next += 1;
                return Some(member);
            }
            if self.sets.is_empty() {
                return None;
            }
            self.refill();
        }
    }

    #[inline(always)]
    fn fold<B, F: FnMut(B, u64) -> B>(mut self, init: B, f: F) -> B {
        self.fold_rest(init, f)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        let rest = self.list.size_of(self.sets.clone()).saturating_sub(self.from);
        let len = self.decoded.values().len() - self.next + rest as usize;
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
