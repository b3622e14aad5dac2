//! What the builders of sets and multisets share: values in any order, within a universe.

use super::sequence_writer::{SequenceShape, write_sequence};
use crate::error::{Error, FirstError, Result};
use crate::options::BuildOptions;
use crate::section::{Report, SectionWriter};
use crate::spill::Sorter;

pub(super) struct Collector {
    options: BuildOptions,
    pub universe: Option<u64>,
    pub searchable: bool,
    distinct: bool,
    sorter: Sorter<u64>,
    given: u64,
    largest: Option<u64>,
    failure: FirstError,
}

impl Collector {
    pub fn new(distinct: bool) -> Self {
        let options = BuildOptions::new();
        let sorter = if distinct { Sorter::distinct(&options) } else { Sorter::new(&options) };
        Self {
            options,
            universe: None,
            searchable: true,
            distinct,
            sorter,
            given: 0,
            largest: None,
            failure: FirstError::default(),
        }
    }

    pub fn options(&self) -> &BuildOptions {
        &self.options
    }

    pub fn set_options(&mut self, options: BuildOptions) {
        self.sorter.set_options(&options);
        self.options = options;
    }

    pub fn given(&self) -> u64 {
        self.given
    }

    #[inline]
    pub fn insert(&mut self, value: u64) -> Result<()> {
        self.admit(value)?;
        self.sorter.push(value)?;
        self.given += 1;
        self.largest = self.largest.max(Some(value));
        Ok(())
    }

    /// Inserts values up to the first error, which is kept for the build.
    pub fn extend(&mut self, values: impl IntoIterator<Item = u64>) {
        FirstError::attempt(
            self,
            |this| &mut this.failure,
            |this| values.into_iter().try_for_each(|value| this.insert(value)),
        );
    }

    #[inline]
    fn admit(&self, value: u64) -> Result<()> {
        match self.universe {
            Some(universe) if value >= universe => Err(outside(value, universe)),
            _ => Ok(()),
        }
    }

    pub fn write(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        // The universe may have been given after the values.
        self.largest.map_or(Ok(()), |largest| self.admit(largest))?;
        self.failure.check()?;
        let values = self.sorter.finish()?;
        let least = self.largest.map_or(0, |largest| u128::from(largest) + 1);
        let universe = self.universe.map_or(least, u128::from);
        let shape = SequenceShape {
            universe,
            distinct: self.distinct,
            searchable: self.searchable,
            updatable: self.distinct.then_some(self.options.layout),
        };
        write_sequence(out, &values, shape, &self.options)?;
        Ok(Report { repeats: self.given - values.len(), ..Report::default() })
    }
}

#[cold]
pub(super) fn outside(value: u64, universe: u64) -> Error {
    Error::invalid(format!("{value} is outside the universe: values must be below {universe}"))
}
