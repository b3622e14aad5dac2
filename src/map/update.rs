//! Merges a map and a batch of changes into a new map.

use std::fmt;

use super::write::MapWriter;
use super::{Map, MapBuilder};
use crate::error::{Error, FirstError, Result};
use crate::kind::Kind;
use crate::options::BuildOptions;
use crate::section::{Encode, Report, SectionWriter, View, draft};

/// Changes to a [`Map`], which are stored as a new map.
///
/// Removals apply first, whatever the order of the calls, so a key that is both removed and
/// inserted is there afterwards. The old map is streamed in bounded memory, but all of it is
/// written again: make changes in batches. Ids shift as keys come and go.
///
/// ```
/// use tersedb::{MapBuilder, MapUpdate};
/// let old = MapBuilder::from_iter([("a", "1"), ("b", "2")]).build()?;
/// let mut update = MapUpdate::new(&old);
/// update.remove("a")?;
/// update.insert("c", "3")?;
/// assert_eq!(update.build()?.id("c"), Some(1));
/// # Ok::<(), tersedb::Error>(())
/// ```
pub struct MapUpdate {
    old: Map,
    added: MapBuilder,
    removed: MapBuilder,
    options: BuildOptions,
    failure: FirstError,
}

impl MapUpdate {
    /// No changes to `map` yet.
    pub fn new(map: &Map) -> Self {
        let options = BuildOptions::new();
        let (added, removed) = (MapBuilder::new(), MapBuilder::new());
        let (old, failure) = (map.clone(), FirstError::default());
        Self { old, added, removed, options: options.clone(), failure }.with_options(options)
    }

    /// Sets the memory budget, the folder to spill to, and another layout if they name one.
    ///
    /// What has been spilled already stays in its file.
    #[must_use]
    pub fn with_options(self, options: BuildOptions) -> Self {
        let options = options.or_layout(self.old.layout());
        let added = self.added.with_options(options.share(2));
        Self { added, removed: self.removed.with_options(options.share(2)), options, ..self }
    }

    /// Adds a key to a map with values, or replaces its value. An empty map may gain values so.
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        if !self.has_values() && (!self.old.is_empty() || self.added.given > 0) {
            return Err(Error::invalid("the map has no values, so a new key cannot have one"));
        }
        self.added.insert(key, value)
    }

    /// Adds a key to a map without values.
    pub fn insert_key(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        if self.has_values() {
            return Err(Error::invalid("the map has values, so a new key needs one"));
        }
        self.added.insert_key(key)
    }

    /// Removes a key. If the map lacks it, [`Report::absent`] counts it.
    pub fn remove(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.removed.insert_key(key)
    }

    pub(crate) fn has_values(&self) -> bool {
        self.old.has_values() || self.added.has_values
    }

    /// Builds the new map outside any store.
    pub fn build(self) -> Result<Map> {
        Map::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }
}

/// Adds or replaces entries, as [`insert`](Self::insert) does. The first error is kept, and fails
/// the build.
impl<K: AsRef<[u8]>, V: AsRef<[u8]>> Extend<(K, V)> for MapUpdate {
    fn extend<I: IntoIterator<Item = (K, V)>>(&mut self, entries: I) {
        FirstError::attempt(
            self,
            |this| &mut this.failure,
            |this| entries.into_iter().try_for_each(|(key, value)| this.insert(key, value)),
        );
    }
}

impl Encode for MapUpdate {
    const KIND: Kind = Kind::Map;

    fn encode(self, out: &mut SectionWriter<'_>) -> Result<Report> {
        self.failure.check()?;
        let (given, has_values) = (self.added.given, self.has_values());
        let (added, removed) = (self.added.into_sorted()?, self.removed.into_sorted()?);
        let mut report =
            Report { repeats: given - added.len(), absent: removed.len(), ..Report::default() };
        let mut writer = MapWriter::new(&self.options, has_values);
        // The changes were sorted and measured, so only the old map can be at fault.
        let damaged = || self.old.origin.damaged(None, "its keys are out of order or too long");
        let mut push = |key: &[u8], value: &[u8]| {
            writer.try_push(key, value)?.then_some(()).ok_or_else(damaged)
        };
        let (mut olds, mut adds, mut removals) =
            (self.old.iter(), added.reader(), removed.reader());
        let (mut add, mut removal) = (adds.next()?, removals.next()?);
        while let Some((key, value)) = olds.next_ref() {
            while removal.is_some_and(|(gone, _)| gone < key) {
                removal = removals.next()?;
            }
            let mut stays = removal.is_none_or(|(gone, _)| gone != key);
            if !stays {
                report.absent -= 1;
                removal = removals.next()?;
            }
            while let Some((new_key, new_value)) = add.filter(|&(new_key, _)| new_key <= key) {
                if new_key == key {
                    report.repeats += u64::from(stays);
                    stays = false;
                }
                push(new_key, new_value)?;
                add = adds.next()?;
            }
            if stays {
                push(key, value)?;
            }
        }
        while let Some((key, value)) = add {
            push(key, value)?;
            add = adds.next()?;
        }
        writer.finish(out)?;
        Ok(report)
    }
}

impl fmt::Debug for MapUpdate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("MapUpdate").field("added", &self.added.given))
            .field("removed", &self.removed.given)
            .finish_non_exhaustive()
    }
}
