//! Unions, intersections and differences of sets, a step of a few hundred members at a time.

use std::convert::Infallible;
use std::fmt;
use std::hint::select_unpredictable;
use std::iter::FusedIterator;
use std::ops::Range;

use super::Set;
use crate::bits::dispatch;

/// The members that a step takes from the set that leads it.
const STEP: u64 = 1024;

/// A search costs about as much as decoding and merging so many members.
const MERGED_FOR_A_SEARCH: u64 = 12;

impl Set {
    /// The members of either set, ascending.
    pub fn union<'a>(&'a self, other: &'a Self) -> Combination<'a> {
        Combination::union([self, other])
    }

    /// The members of both sets, ascending.
    pub fn intersection<'a>(&'a self, other: &'a Self) -> Combination<'a> {
        Combination::intersection([self, other])
    }

    /// The members that `other` lacks, ascending.
    pub fn difference<'a>(&'a self, other: &'a Self) -> Combination<'a> {
        Combination::difference(self, [other])
    }
}

/// The members of a union, an intersection or a difference of [`Set`]s, ascending.
///
/// An intersection reads its smallest set and a difference its first. They leap over the stretches
/// of the others that cannot matter, and search them where they are much denser.
///
/// ```
/// use tersedb::SetBuilder;
///
/// let primes = SetBuilder::from_iter([2, 3, 5, 7]).build()?;
/// let odd = SetBuilder::from_iter([1, 3, 5, 7, 9]).build()?;
/// assert!(primes.difference(&odd).eq([2]));
/// let odd_primes = SetBuilder::from_iter(primes.intersection(&odd)).build()?;
/// assert_eq!(odd_primes.rank(7), Some(2));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct Combination<'a> {
    operation: SetOperation,
    /// Each set, and the ranks that are left of it.
    sets: Vec<(&'a Set, Range<u64>)>,
    /// The last step's result, and how much of it was given.
    found: Vec<u64>,
    given: usize,
    spare: [Vec<u64>; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum SetOperation {
    Union,
    Intersection,
    Difference,
}

impl<'a> Combination<'a> {
    /// The members of any of `sets`.
    pub fn union(sets: impl IntoIterator<Item = &'a Set>) -> Self {
        Self::new(SetOperation::Union, sets)
    }

    /// The members of all of `sets`. With no sets there are none.
    pub fn intersection(sets: impl IntoIterator<Item = &'a Set>) -> Self {
        let mut all = Self::new(SetOperation::Intersection, sets);
        all.sets.sort_by_key(|(set, _)| set.len());
        all
    }

    /// The members of `first` that are in none of `others`.
    pub fn difference(first: &'a Set, others: impl IntoIterator<Item = &'a Set>) -> Self {
        Self::new(SetOperation::Difference, [first].into_iter().chain(others))
    }

    /// Like `next`, which may search for long. Meanwhile this calls `check` often, and ends with its
    /// first error. Another call goes on from there.
    #[inline]
    pub fn try_next<E>(
        &mut self,
        mut check: impl FnMut() -> Result<(), E>,
    ) -> Result<Option<u64>, E> {
        while self.given == self.found.len() {
            check()?;
            let Some(()) = self.step() else { return Ok(None) };
        }
        self.given += 1;
        Ok(Some(self.found[self.given - 1]))
    }

    fn new(operation: SetOperation, sets: impl IntoIterator<Item = &'a Set>) -> Self {
        let sets = sets.into_iter().map(|set| (set, 0..set.len())).collect();
        Self { operation, sets, found: Vec::new(), given: 0, spare: Default::default() }
    }

    /// Replaces `found`, unless the sets have ended.
    fn step(&mut self) -> Option<()> {
        self.found.clear();
        self.given = 0;
        if self.operation == SetOperation::Union { self.unite() } else { self.sift() }
    }

    /// The set whose step ends first takes it, and the others go as far.
    fn unite(&mut self) -> Option<()> {
        let ([members, merged], end_of_step) =
            (&mut self.spare, |left: &Range<u64>| left.end.min(left.start + STEP));
        self.sets.retain(|(_, left)| !left.is_empty());
        let lasts =
            self.sets.iter().map(|(set, left)| set.select(end_of_step(left) - 1).unwrap_or(0));
        let (last, leader) = lasts.zip(0..).min()?;
        for ((set, left), number) in self.sets.iter_mut().zip(0..) {
            let most = end_of_step(left);
            let end = if number == leader {
                most
            } else {
                set.ranks(..=last).end.clamp(left.start, most)
            };
            set.slice(std::mem::replace(&mut left.start, end)..end).write_to(members);
            merge(&self.found, members, merged);
            std::mem::swap(&mut self.found, merged);
        }
        Some(())
    }

    /// Takes a step of the first set, and keeps what the others have or lack.
    fn sift(&mut self) -> Option<()> {
        let ((first, left), others) =
            self.sets.split_first_mut().filter(|((_, left), _)| !left.is_empty())?;
        let (found, [members, shared]) = (&mut self.found, &mut self.spare);
        let keeps_members = self.operation == SetOperation::Intersection;
        let end = left.end.min(left.start + STEP);
        first.slice(std::mem::replace(&mut left.start, end)..end).write_to(found);
        for (other, _) in others {
            let (Some(&least), Some(&most)) = (found.first(), found.last()) else { break };
            let ranks = other.ranks(least..=most);
            if keeps_members {
                let next = other.select(ranks.end).map_or(left.end, |next| first.count_below(next));
                left.start = left.start.max(next);
            }
            if ranks.end.saturating_sub(ranks.start) > MERGED_FOR_A_SEARCH * found.len() as u64 {
                found.retain(|&value| other.contains(value) == keeps_members);
            } else {
                other.slice(ranks).write_to(members);
                dispatch(
                    #[inline(always)]
                    |_| intersect(found, members, shared),
                );
                if keeps_members {
                    std::mem::swap(found, shared);
                } else {
                    let mut shared = shared.iter().peekable();
                    found.retain(|value| shared.next_if_eq(&value).is_none());
                }
            }
        }
        Some(())
    }
}

/// Replaces `shared`. A filter of the members' low bits leaves few values to be searched for.
#[inline(always)]
fn intersect(values: &[u64], members: &[u64], shared: &mut Vec<u64>) {
    const WORDS: usize = 1 << 11;
    let place = |value: u64| (value as usize % WORDS, 1u64 << (value as usize / WORDS % 64));
    let mut filter = [0; WORDS];
    for &member in members {
        let (word, bit) = place(member);
        filter[word] |= bit;
    }
    shared.resize(values.len(), 0);
    let (slots, mut len) = (&mut shared[..], 0);
    for &value in values {
        let (word, bit) = place(value);
        slots[len] = value;
        len += usize::from(filter[word] & bit != 0);
    }
    shared.truncate(len);
    if len as u64 * MERGED_FOR_A_SEARCH < members.len() as u64 {
        shared.retain(|value| members.binary_search(value).is_ok());
    } else {
        keep_members(shared, members);
    }
}

/// Which list moves on is a toss-up, so this loop and that of `keep_members` have no branch but their end.
fn merge(a: &[u64], b: &[u64], merged: &mut Vec<u64>) {
    merged.resize(a.len() + b.len(), 0);
    let (slots, [mut i, mut j, mut len]) = (&mut merged[..], [0; 3]);
    while let (Some(&x), Some(&y)) = (a.get(i), b.get(j)) {
        slots[len] = select_unpredictable(x < y, x, y);
        (i, j, len) = (i + usize::from(x <= y), j + usize::from(y <= x), len + 1);
    }
    merged.truncate(len);
    merged.extend_from_slice(&a[i..]);
    merged.extend_from_slice(&b[j..]);
}

fn keep_members(found: &mut Vec<u64>, members: &[u64]) {
    let (values, [mut i, mut j, mut len]) = (&mut found[..], [0; 3]);
    while let (Some(&x), Some(&y)) = (values.get(i), members.get(j)) {
        values[len] = x;
        (i, j, len) = (i + usize::from(x <= y), j + usize::from(y <= x), len + usize::from(x == y));
    }
    found.truncate(len);
}

impl Iterator for Combination<'_> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let Ok(next) = self.try_next(|| Ok::<_, Infallible>(()));
        next
    }

    fn fold<B, F: FnMut(B, u64) -> B>(mut self, mut folded: B, mut f: F) -> B {
        loop {
            folded = self.found[self.given..].iter().copied().fold(folded, &mut f);
            if self.step().is_none() {
                return folded;
            }
        }
    }
}

impl FusedIterator for Combination<'_> {}

impl fmt::Debug for Combination<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Combination").field("operation", &self.operation).finish_non_exhaustive()
    }
}
