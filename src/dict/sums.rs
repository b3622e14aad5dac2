//! Searchable prefix sums: the running totals of some values, as an ascending sequence from 0.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::Range;

use super::Values;
use super::sequence::{Sequence, SequenceForm};
use super::sequence_writer::{SequenceShape, write_sequence};
use crate::bits::bound_bits;
use crate::error::{Error, FirstError, Result};
use crate::kind::Kind;
use crate::options::{BuildOptions, CancelFlag, Layout};
use crate::section::{Check, Encode, Report, SectionWriter, Sections, View, draft, ensure};
use crate::spill::Spool;

/// A list of `u64` that knows the sum of each prefix, and which value holds each unit of the total.
///
/// For n values it takes at most B(n, total + n) bits and one more a value, or half a bit more in
/// the `compact` layout. Its queries cost what those of a [`Set`](crate::Set) do.
///
/// ```
/// let lengths = tersedb::PrefixSumsBuilder::from_iter([3, 0, 4]).build()?;
/// assert_eq!((lengths.sum(2), lengths.span(2)), (Some(3), Some(3..7)));
/// assert_eq!((lengths.search(3), lengths.search(7)), (Some(2), None));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct PrefixSums(Sequence);

impl PrefixSums {
    /// The number of values.
    #[inline]
    pub fn len(&self) -> u64 {
        self.0.len().saturating_sub(1)
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The sum of all the values.
    #[inline]
    pub fn total(&self) -> u64 {
        self.0.universe().saturating_sub(1) as u64
    }

    /// The sum of the first `count` values, if there are that many.
    #[inline]
    pub fn sum(&self, count: u64) -> Option<u64> {
        self.0.get(count)
    }

    /// `sum(index)..sum(index + 1)`, for little more than the price of one sum.
    #[inline]
    pub fn span(&self, index: u64) -> Option<Range<u64>> {
        self.0.pair(index).map(|[start, end]| start..end.max(start))
    }

    /// The value at `index`.
    #[inline]
    pub fn get(&self, index: u64) -> Option<u64> {
        self.span(index).map(|span| span.end - span.start)
    }

    /// The index whose [`span`](Self::span) holds `x`, if `x` is below the total.
    #[inline]
    pub fn search(&self, x: u64) -> Option<u64> {
        self.0.find(x).count.checked_sub(1).filter(|&index| index < self.len())
    }

    /// Replaces each of some units below the total by its [`search`](Self::search).
    pub(crate) fn search_all(&self, units: &mut [u64]) {
        if let SequenceForm::Bitmap(bitmap) = &self.0.form
            && let Some(bits) = bitmap.of_distinct()
        {
            bits.count_up_to_all(units);
            return units.iter_mut().for_each(|count| *count = count.wrapping_sub(1));
        }
        units.iter_mut().for_each(|unit| *unit = self.search(*unit).unwrap_or(self.len()));
    }

    /// The values, in the order that they were given.
    pub fn iter(&self) -> Summands<'_> {
        Summands { sums: self.0.slice(1..self.len() + 1), previous: 0 }
    }

    /// B(n, total + n): the bound that the size is measured against.
    pub fn bound_bits(&self) -> f64 {
        bound_bits(self.len(), u128::from(self.total()) + u128::from(self.len()))
    }
}

impl View for PrefixSums {
    const KIND: Kind = Kind::PrefixSums;

    fn open(sections: &Sections) -> Result<Self> {
        Sequence::open(sections).map(Self)
    }

    fn verify(&self, cancel: &CancelFlag) -> Check {
        let ends = [self.sum(0), self.sum(self.len())];
        ensure(ends == [Some(0), Some(self.total())], "the sums do not run from 0 to the total")?;
        self.0.verify(false, cancel)
    }
}

impl<'a> IntoIterator for &'a PrefixSums {
    type Item = u64;
    type IntoIter = Summands<'a>;

    fn into_iter(self) -> Summands<'a> {
        self.iter()
    }
}

impl fmt::Debug for PrefixSums {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (len, total) = (self.len(), self.total());
        f.debug_struct("PrefixSums").field("len", &len).field("total", &total).finish()
    }
}

/// The values of a [`PrefixSums`].
#[derive(Clone, Debug)]
#[must_use = "iterators are lazy"]
pub struct Summands<'a> {
    sums: Values<'a>,
    previous: u64,
}

impl Iterator for Summands<'_> {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        let sum = self.sums.next()?;
        Some(sum.wrapping_sub(std::mem::replace(&mut self.previous, sum)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.sums.size_hint()
    }
}

impl ExactSizeIterator for Summands<'_> {}

impl FusedIterator for Summands<'_> {}

/// Builds [`PrefixSums`] from values in their order.
pub struct PrefixSumsBuilder {
    /// The sum before each value.
    sums: Spool<u64>,
    total: u64,
    options: BuildOptions,
    failure: FirstError,
}

impl PrefixSumsBuilder {
    /// A builder with no values and the default options.
    pub fn new() -> Self {
        let options = BuildOptions::new();
        Self { sums: Spool::new(&options), total: 0, options, failure: FirstError::default() }
    }

    /// Sets the layout, the memory budget and where to spill.
    ///
    /// What has been spilled already stays in its file.
    #[must_use]
    pub fn with_options(mut self, options: BuildOptions) -> Self {
        self.sums.set_options(&options);
        Self { options, ..self }
    }

    /// Appends a value. It fails if the total would pass `u64::MAX`, or if spilling fails.
    #[inline]
    pub fn push(&mut self, value: u64) -> Result<()> {
        let total = self.total.checked_add(value).ok_or_else(|| {
            Error::invalid(format!("adding {value} takes the total past {}", u64::MAX))
        })?;
        self.sums.push(std::mem::replace(&mut self.total, total));
        self.sums.check()
    }

    /// Builds the prefix sums outside any store.
    pub fn build(self) -> Result<PrefixSums> {
        PrefixSums::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }

    /// If no value is 0, the sums are `distinct`. Small ones are then a bit for each unit, so a search is a rank.
    pub(crate) fn write(mut self, distinct: bool, out: &mut SectionWriter<'_>) -> Result<()> {
        self.failure.check()?;
        if distinct && self.total / 4 < self.sums.len() && self.options.layout == Layout::Auto {
            self.options.layout = Layout::Fast;
        }
        self.sums.push(self.total);
        let universe = u128::from(self.total) + 1;
        let shape = SequenceShape { universe, distinct, searchable: true, updatable: None };
        write_sequence(out, &self.sums.finish()?, shape, &self.options)
    }
}

impl Encode for PrefixSumsBuilder {
    const KIND: Kind = Kind::PrefixSums;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        self.write(false, out).map(|()| Report::default())
    }
}

impl Default for PrefixSumsBuilder {
    fn default() -> Self {
        Self::new()
    }
}

/// The first error is kept, and fails the build.
impl Extend<u64> for PrefixSumsBuilder {
    fn extend<I: IntoIterator<Item = u64>>(&mut self, values: I) {
        FirstError::attempt(
            self,
            |this| &mut this.failure,
            |this| values.into_iter().try_for_each(|value| this.push(value)),
        );
    }
}

impl FromIterator<u64> for PrefixSumsBuilder {
    fn from_iter<I: IntoIterator<Item = u64>>(values: I) -> Self {
        let mut builder = Self::new();
        builder.extend(values);
        builder
    }
}

impl fmt::Debug for PrefixSumsBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrefixSumsBuilder").field("total", &self.total).finish_non_exhaustive()
    }
}
