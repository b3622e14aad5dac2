//! Builds a map from entries in any order.

use std::fmt;

use super::Map;
use super::write::MapWriter;
use crate::error::{Error, FirstError, Result, quoted};
use crate::kind::Kind;
use crate::options::BuildOptions;
#[cfg(feature = "text")]
use crate::options::Layout;
use crate::section::{Encode, Report, SectionWriter, View, draft};
use crate::spill::{Entries, EntrySorter};

/// Collects keys, with or without values, in any order, and spills to disk as it must.
///
/// A key that is given again keeps its last value. The map has values if any key was given one.
pub struct MapBuilder {
    /// Boxed, as most of it is only for spilling.
    entries: Box<EntrySorter>,
    pub(super) given: u64,
    pub(super) has_values: bool,
    pub(super) options: BuildOptions,
    failure: FirstError,
}

impl MapBuilder {
    /// An empty builder with the default options.
    pub fn new() -> Self {
        let options = BuildOptions::new();
        let entries = Box::new(EntrySorter::new(&options));
        Self { entries, given: 0, has_values: false, options, failure: FirstError::default() }
    }

    /// Sets the layout, the memory budget and where to spill.
    ///
    /// What has been spilled already stays in its file.
    #[must_use]
    pub fn with_options(mut self, options: BuildOptions) -> Self {
        self.entries.set_options(&options);
        Self { options, ..self }
    }

    /// Makes this a map with values, even if none is given.
    #[must_use]
    pub fn with_values(self) -> Self {
        Self { has_values: true, ..self }
    }

    /// Adds a key of at most [`Map::MAX_KEY_LEN`] bytes, with a value shorter than 4 GiB.
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.push(key.as_ref(), value.as_ref())?;
        self.has_values = true;
        Ok(())
    }

    /// Adds a key alone. If the map has values, this key's is empty.
    pub fn insert_key(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.push(key.as_ref(), &[])
    }

    /// Builds the map outside any store.
    pub fn build(self) -> Result<Map> {
        Map::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }

    /// Takes what an input says of itself. A layout that the options name comes first.
    #[cfg(feature = "text")]
    pub(crate) fn declare(&mut self, has_values: bool, layout: Option<Layout>) {
        self.has_values |= has_values;
        self.options = self.options.clone().or_layout(layout.unwrap_or(self.options.layout));
    }

    fn push(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        if key.len() > Map::MAX_KEY_LEN {
            let (len, most) = (key.len(), Map::MAX_KEY_LEN);
            let key = quoted(key);
            return Err(Error::invalid(format!("key {key} has {len} bytes; the most is {most}")));
        }
        self.entries.push(key, value)?;
        self.given += 1;
        Ok(())
    }

    pub(super) fn into_sorted(self) -> Result<Entries> {
        self.failure.check().and_then(|()| self.entries.finish())
    }
}

impl Default for MapBuilder {
    fn default() -> Self {
        Self::new()
    }
}

/// Inserts keys with values. The first error is kept for the build.
impl<K: AsRef<[u8]>, V: AsRef<[u8]>> Extend<(K, V)> for MapBuilder {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        FirstError::attempt(
            self,
            |this| &mut this.failure,
            |this| entries.into_iter().try_for_each(|(key, value)| this.insert(key, value)),
        );
    }
}

impl<K: AsRef<[u8]>, V: AsRef<[u8]>> FromIterator<(K, V)> for MapBuilder {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut builder = Self::new().with_values();
        builder.extend(entries);
        builder
    }
}

impl Encode for MapBuilder {
    const KIND: Kind = Kind::Map;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        let (mut writer, given) = (MapWriter::new(&self.options, self.has_values), self.given);
        let entries = self.into_sorted()?;
        let repeats = given - entries.len();
        let mut reader = entries.reader();
        while let Some((key, value)) = reader.next()? {
            let is_taken = writer.try_push(key, value)?;
            debug_assert!(is_taken, "the keys were sorted and measured");
        }
        drop(entries);
        writer.finish(out)?;
        Ok(Report { repeats, ..Report::default() })
    }
}

impl fmt::Debug for MapBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MapBuilder").field("given", &self.given).finish_non_exhaustive()
    }
}
