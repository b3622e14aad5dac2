use std::fmt;

use super::{MOST_SETS, PairSorter, SetList, SetListEncoder};
use crate::error::{Error, FirstError, Result};
use crate::kind::Kind;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View, draft};

/// Collects the members of a [`SetList`], in any order and with repeats.
pub struct SetListBuilder {
    pairs: PairSorter,
    sets: u64,
    largest: Option<u64>,
    universe: Option<u64>,
    failure: FirstError,
    options: BuildOptions,
}

impl SetListBuilder {
    /// A builder with no sets.
    pub fn new() -> Self {
        let options = BuildOptions::new();
        Self {
            pairs: PairSorter::new(&options.share(2)),
            sets: 0,
            largest: None,
            universe: None,
            failure: FirstError::default(),
            options,
        }
    }

    /// Sets the layout, the memory budget and the folder to spill to.
    #[must_use]
    pub fn with_options(mut self, options: BuildOptions) -> Self {
        self.pairs.set_options(&options.share(2));
        Self { options, ..self }
    }

    /// Declares that every member is below `universe`. The default is one past the largest.
    #[must_use]
    pub fn with_universe(self, universe: u64) -> Self {
        Self { universe: Some(universe), ..self }
    }

    /// Adds `value` to the set at index `set`, and makes the list at least that long.
    pub fn insert(&mut self, set: u64, value: u64) -> Result<()> {
        if set >= MOST_SETS {
            return Err(Error::invalid(format!(
                "a list holds at most 2^40 sets, so not set {set}"
            )));
        }
        self.check(value)?;
        self.sets = self.sets.max(set + 1);
        self.largest = self.largest.max(Some(value));
        self.pairs.push(set, value)
    }

    /// Adds a set after the last one.
    pub fn push(&mut self, members: impl IntoIterator<Item = u64>) -> Result<()> {
        let set = self.sets;
        self.sets = (set + 1).min(MOST_SETS);
        members.into_iter().try_for_each(|value| self.insert(set, value))
    }

    /// Adds empty sets until there are `len`, which is at most 2^40.
    #[cfg(feature = "text")]
    pub(crate) fn pad_to(&mut self, len: u64) {
        self.sets = self.sets.max(len);
    }

    /// Builds the list outside any store.
    pub fn build(self) -> Result<SetList> {
        SetList::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }

    fn check(&self, value: u64) -> Result<()> {
        match self.universe.filter(|&universe| value >= universe) {
            Some(universe) => {
                Err(Error::invalid(format!("{value} is not below the universe, {universe}")))
            }
            None => Ok(()),
        }
    }
}

impl Encode for SetListBuilder {
    const KIND: Kind = Kind::SetList;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        self.failure.check()?;
        self.largest.map_or(Ok(()), |largest| self.check(largest))?;
        let least_universe = self.largest.map_or(0, |largest| u128::from(largest) + 1);
        let universe = self.universe.map_or(least_universe, u128::from);
        let mut encoder = SetListEncoder::new(self.sets, universe, &self.options);
        let pairs = self.pairs.finish()?;
        let repeats =
            pairs.len() - pairs.for_each_distinct(|set, value| encoder.push(set, value))?;
        drop(pairs);
        encoder.write(out)?;
        Ok(Report { repeats, ..Report::default() })
    }
}

impl Default for SetListBuilder {
    fn default() -> Self {
        Self::new()
    }
}

/// Inserts pairs of a set's index and a value. One that cannot be inserted fails the build.
impl Extend<(u64, u64)> for SetListBuilder {
    fn extend<I: IntoIterator<Item = (u64, u64)>>(&mut self, pairs: I) {
        FirstError::attempt(
            self,
            |this| &mut this.failure,
            |this| pairs.into_iter().try_for_each(|(set, value)| this.insert(set, value)),
        );
    }
}

impl FromIterator<(u64, u64)> for SetListBuilder {
    fn from_iter<I: IntoIterator<Item = (u64, u64)>>(pairs: I) -> Self {
        let mut builder = Self::new();
        builder.extend(pairs);
        builder
    }
}

impl fmt::Debug for SetListBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SetListBuilder").field("sets", &self.sets).finish_non_exhaustive()
    }
}
