//! A set of integers with rank and select: the paper's indexable dictionary.

use std::fmt;
use std::ops::{Range, RangeBounds};
use std::sync::Arc;

use super::collector::Collector;
use super::sequence::{ARRAY, GAPS, Sequence, positions};
use super::sequence_writer::{SequenceShape, write_sequence};
use super::set_overlay::{SetOverlay, member_of};
use super::{SearchResult, Values};
use crate::bits::bound_bits;
use crate::error::Result;
use crate::kind::Kind;
use crate::layer::{Change, History, Layered, Run};
use crate::options::{BuildOptions, CancelFlag, Layout};
use crate::section::{Check, Encode, Origin, Report, SectionWriter, Sections, View, draft, ensure};
use crate::spill::Spool;

/// A set of `u64` that knows each member's place in order, and the member at each place.
///
/// For n values below m it takes at most B(n, m) = lg (m choose n) bits and one more a value, or
/// half a bit more in the `compact` layout. Clustered values take less than B. The work of a query
/// has a fixed limit, whatever the size of the set and however its values lie: in the default
/// layout [`select`](Self::select) reads three places in memory, and [`rank`](Self::rank) of
/// even values four.
///
/// ```
/// let primes = tersedb::SetBuilder::from_iter([7, 2, 5, 3, 11]).build()?;
/// assert_eq!((primes.rank(7), primes.rank(8)), (Some(3), None));
/// assert_eq!((primes.select(4), primes.successor(8)), (Some(11), Some(11)));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct Set {
    pub(super) base: Sequence,
    pub(super) layered: Layered<SetOverlay>,
    /// What an update keeps, and where it says that it met damage.
    pub(super) layout: Layout,
    pub(super) searchable: bool,
    pub(super) origin: Arc<Origin>,
}

impl Set {
    #[inline(always)]
    pub(super) fn overlay(&self) -> Option<&SetOverlay> {
        self.layered.overlay(&self.base, SetOverlay::new)
    }

    #[inline(always)]
    fn find(&self, x: u64) -> SearchResult {
        match self.overlay() {
            None => self.base.find(x),
            Some(overlay) => overlay.find(&self.base, x),
        }
    }

    /// The universe, unless it is one more than the largest member of the base.
    pub(super) fn fixed_universe(&self) -> Option<u128> {
        let least = self.base.iter().last().map_or(0, |last| u128::from(last) + 1);
        Some(self.base.universe()).filter(|&universe| universe != least)
    }

    /// The number of members.
    #[inline]
    pub fn len(&self) -> u64 {
        self.overlay().map_or(self.base.len(), |overlay| overlay.shift.len())
    }

    /// Whether there are no members.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number that every member is below: at most 2<sup>64</sup>.
    pub fn universe(&self) -> u128 {
        if self.overlay().is_none() || self.fixed_universe().is_some() {
            return self.base.universe();
        }
        self.iter().last().map_or(0, |last| u128::from(last) + 1)
    }

    /// Whether `x` is a member.
    #[inline]
    pub fn contains(&self, x: u64) -> bool {
        self.find(x).hit
    }

    /// The number of members below `x`, if `x` is a member.
    #[inline]
    pub fn rank(&self, x: u64) -> Option<u64> {
        match self.overlay() {
            None => self.base.index_of(x),
            Some(overlay) => overlay.find(&self.base, x).index(),
        }
    }

    /// The member that has `rank` members below it.
    #[inline]
    pub fn select(&self, rank: u64) -> Option<u64> {
        match self.overlay() {
            None => self.base.get(rank),
            Some(overlay) => overlay.get(&self.base, rank),
        }
    }

    /// The number of members below `x`, which need not be one.
    #[inline]
    pub fn count_below(&self, x: u64) -> u64 {
        x.checked_sub(1).map_or(0, |x| self.find(x).count)
    }

    /// The largest member that is at most `x`.
    #[inline]
    pub fn predecessor(&self, x: u64) -> Option<u64> {
        self.select(self.find(x).count.checked_sub(1)?)
    }

    /// The smallest member that is at least `x`.
    #[inline]
    pub fn successor(&self, x: u64) -> Option<u64> {
        self.select(self.count_below(x))
    }

    /// The members, ascending.
    pub fn iter(&self) -> Values<'_> {
        self.slice(0..self.len())
    }

    /// The members within `bounds`, ascending. Bounds that cross hold none.
    #[inline]
    pub fn range(&self, bounds: impl RangeBounds<u64>) -> Values<'_> {
        self.slice(self.ranks(bounds))
    }

    /// The ranks of the members within `bounds`.
    #[inline]
    pub(crate) fn ranks(&self, bounds: impl RangeBounds<u64>) -> Range<u64> {
        positions(bounds, self.len(), |x| self.find(x).count)
    }

    /// The members with these ranks.
    #[inline]
    pub(crate) fn slice(&self, ranks: Range<u64>) -> Values<'_> {
        let ranks = ranks.start..ranks.end.min(self.len());
        match self.overlay() {
            None => self.base.slice(ranks),
            Some(overlay) => self.base.slice_under(overlay, ranks),
        }
    }

    /// Visits the members with these ranks for as long as `visit` says so. The set has no layers.
    #[inline(always)]
    pub(crate) fn visit_while(&self, ranks: Range<u64>, visit: impl FnMut(u64) -> bool) {
        self.base.visit_while(ranks.start..ranks.end.min(self.base.len()), visit);
    }

    /// B(n, m): the fewest bits that can tell apart all sets of this length and universe.
    pub fn bound_bits(&self) -> f64 {
        bound_bits(self.len(), self.universe())
    }
}

impl View for Set {
    const KIND: Kind = Kind::Set;

    fn open(sections: &Sections) -> Result<Self> {
        let head = Sequence::head(sections)?;
        let [.., layout, lacks_index, _] = head.params;
        // The early 0.1.0 stored no layout, but its forms tell.
        let layout = match (layout.checked_sub(1), head.codec) {
            (Some(code), _) => Layout::from_code(code),
            (None, ARRAY) => Layout::Fast,
            (None, GAPS) => Layout::Compact,
            (None, _) => Layout::Auto,
        };
        let (base, origin) = (Sequence::open(sections)?, sections.origin().clone());
        Ok(Self { base, layered: Layered::default(), layout, searchable: lacks_index == 0, origin })
    }

    fn with_history(self, history: History) -> Self {
        Self { layered: Layered::new(history), ..self }
    }

    fn verify(&self, cancel: &CancelFlag) -> Check {
        self.base.verify(true, cancel)?;
        let (mut changes, end) = (Run::merged(self.layered.runs()), self.fixed_universe());
        while let Some(Change { key, value, .. }) = changes.next().filter(|_| !cancel.is_set()) {
            let fits = |member| value.is_none() || end.is_none_or(|end| u128::from(member) < end);
            ensure(member_of(key).is_some_and(fits), "a change is not about a possible member")?;
        }
        Ok(())
    }
}

impl<'a> IntoIterator for &'a Set {
    type Item = u64;
    type IntoIter = Values<'a>;

    fn into_iter(self) -> Values<'a> {
        self.iter()
    }
}

impl fmt::Debug for Set {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Set").field("len", &self.len()).field("universe", &self.universe()).finish()
    }
}

/// Builds a [`Set`] from values in any order. A repeat is stored once.
pub struct SetBuilder(Collector);

impl SetBuilder {
    /// A builder with no values and the default options.
    pub fn new() -> Self {
        Self(Collector::new(true))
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

    /// Leaves out the index for searches by value. The set is smaller and selects as quickly,
    /// and its other queries take logarithmic time. A set dense enough to be a bit vector has no
    /// such index to leave out.
    #[must_use]
    pub fn without_rank_index(mut self) -> Self {
        self.0.searchable = false;
        self
    }

    /// Adds a value. It fails if the value is outside the universe, or if spilling fails.
    #[inline]
    pub fn insert(&mut self, value: u64) -> Result<()> {
        self.0.insert(value)
    }

    /// Builds the set outside any store.
    pub fn build(self) -> Result<Set> {
        Set::open(&draft(&self.0.options().clone(), |out| self.encode(out))?)
    }
}

impl Encode for SetBuilder {
    const KIND: Kind = Kind::Set;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        self.0.write(out)
    }
}

impl Default for SetBuilder {
    fn default() -> Self {
        Self::new()
    }
}

/// The first error is kept, and fails the build.
impl Extend<u64> for SetBuilder {
    fn extend<I: IntoIterator<Item = u64>>(&mut self, values: I) {
        self.0.extend(values);
    }
}

impl FromIterator<u64> for SetBuilder {
    fn from_iter<I: IntoIterator<Item = u64>>(values: I) -> Self {
        let mut builder = Self::new();
        builder.extend(values);
        builder
    }
}

impl fmt::Debug for SetBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SetBuilder").field("given", &self.0.given()).finish_non_exhaustive()
    }
}

/// Writes a [`Set`] from values that are sorted already.
pub(crate) struct SetEncoder {
    values: Spool<u64>,
    universe: u128,
    options: BuildOptions,
}

impl SetEncoder {
    /// An encoder for values below `universe`.
    pub fn new(universe: u128, options: &BuildOptions) -> Self {
        Self { values: Spool::new(options), universe, options: options.clone() }
    }

    pub fn len(&self) -> u64 {
        self.values.len()
    }

    /// Adds a value above all before it.
    #[inline]
    pub fn push(&mut self, value: u64) {
        self.values.push(value);
    }

    pub fn write(self, out: &mut SectionWriter<'_>) -> Result<()> {
        let shape = SequenceShape {
            universe: self.universe,
            distinct: true,
            searchable: true,
            updatable: None,
        };
        write_sequence(out, &self.values.finish()?, shape, &self.options)
    }
}
