//! A multiset of integers with rank and select.

use std::fmt;
use std::ops::RangeBounds;

use super::Values;
use super::collector::Collector;
use super::sequence::Sequence;
use crate::bits::bound_bits;
use crate::error::Result;
use crate::kind::Kind;
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Check, Encode, Report, SectionWriter, Sections, View, draft};

/// A sorted list of `u64` in which a value may occur many times.
///
/// For n elements below m it takes at most B(n, m + n) bits and one more an element, or half a bit
/// more in the `compact` layout. Its queries cost what those of a [`Set`](crate::Set) do, however
/// many copies a value has.
///
/// ```
/// let ages = tersedb::MultisetBuilder::from_iter([31, 7, 31, 40]).build()?;
/// assert_eq!((ages.count(31), ages.rank(40), ages.rank(8)), (2, Some(3), None));
/// assert_eq!(ages.select(2), Some(31));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct Multiset(Sequence);

impl Multiset {
    /// The number of elements, copies included.
    #[inline]
    pub fn len(&self) -> u64 {
        self.0.len()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number that every element is below: at most 2<sup>64</sup>.
    pub fn universe(&self) -> u128 {
        self.0.universe()
    }

    /// Whether `x` occurs.
    #[inline]
    pub fn contains(&self, x: u64) -> bool {
        self.0.find(x).hit
    }

    /// How many times `x` occurs.
    #[inline]
    pub fn count(&self, x: u64) -> u64 {
        let copies = self.0.positions(x..=x);
        copies.end - copies.start
    }

    /// The number of elements below `x`, if `x` occurs.
    #[inline]
    pub fn rank(&self, x: u64) -> Option<u64> {
        self.contains(x).then(|| self.count_below(x))
    }

    /// The element at `position` in ascending order.
    #[inline]
    pub fn select(&self, position: u64) -> Option<u64> {
        self.0.get(position)
    }

    /// The number of elements below `x`, which need not occur.
    #[inline]
    pub fn count_below(&self, x: u64) -> u64 {
        self.0.count_below(x)
    }

    /// The largest element that is at most `x`.
    #[inline]
    pub fn predecessor(&self, x: u64) -> Option<u64> {
        self.0.predecessor(x)
    }

    /// The smallest element that is at least `x`.
    #[inline]
    pub fn successor(&self, x: u64) -> Option<u64> {
        self.0.successor(x)
    }

    /// The elements, ascending.
    pub fn iter(&self) -> Values<'_> {
        self.0.iter()
    }

    /// The elements within `bounds`, ascending. Bounds that cross hold none.
    #[inline]
    pub fn range(&self, bounds: impl RangeBounds<u64>) -> Values<'_> {
        self.0.slice(self.0.positions(bounds))
    }

    /// B(n, m + n): the bound that the size is measured against.
    pub fn bound_bits(&self) -> f64 {
        bound_bits(self.len(), self.universe() + u128::from(self.len()))
    }
}

impl View for Multiset {
    const KIND: Kind = Kind::Multiset;

    fn open(sections: &Sections) -> Result<Self> {
        Sequence::open(sections).map(Self)
    }

    fn verify(&self, cancel: &CancelFlag) -> Check {
        self.0.verify(false, cancel)
    }
}

impl<'a> IntoIterator for &'a Multiset {
    type Item = u64;
    type IntoIter = Values<'a>;

    fn into_iter(self) -> Values<'a> {
        self.iter()
    }
}

impl fmt::Debug for Multiset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (len, universe) = (self.len(), self.universe());
        f.debug_struct("Multiset").field("len", &len).field("universe", &universe).finish()
    }
}

/// Builds a [`Multiset`] from elements in any order.
pub struct MultisetBuilder(Collector);

impl MultisetBuilder {
    /// A builder with no elements and the default options.
    pub fn new() -> Self {
        Self(Collector::new(false))
    }

    /// Sets the layout, the memory budget and where to spill.
    ///
    /// What has been spilled already stays in its file.
    #[must_use]
    pub fn with_options(mut self, options: BuildOptions) -> Self {
        self.0.set_options(options);
        self
    }

    /// Admits only values below `universe`. By default it is one more than the largest value.
    #[must_use]
    pub fn with_universe(mut self, universe: u64) -> Self {
        self.0.universe = Some(universe);
        self
    }

    /// Adds a copy of `value`. It fails if the value is outside the universe, or if spilling fails.
    #[inline]
    pub fn insert(&mut self, value: u64) -> Result<()> {
        self.0.insert(value)
    }

    /// Builds the multiset outside any store.
    pub fn build(self) -> Result<Multiset> {
        Multiset::open(&draft(&self.0.options().clone(), |out| self.encode(out))?)
    }
}

impl Encode for MultisetBuilder {
    const KIND: Kind = Kind::Multiset;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        self.0.write(out)
    }
}

impl Default for MultisetBuilder {
    fn default() -> Self {
        Self::new()
    }
}

/// The first error is kept, and fails the build.
impl Extend<u64> for MultisetBuilder {
    fn extend<I: IntoIterator<Item = u64>>(&mut self, values: I) {
        self.0.extend(values);
    }
}

impl FromIterator<u64> for MultisetBuilder {
    fn from_iter<I: IntoIterator<Item = u64>>(values: I) -> Self {
        let mut builder = Self::new();
        builder.extend(values);
        builder
    }
}

impl fmt::Debug for MultisetBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MultisetBuilder").field("len", &self.0.given()).finish_non_exhaustive()
    }
}
