//! Changes to a map.

use std::cmp::Ordering;
use std::fmt;

use super::write::MapWriter;
use super::{Map, MapBuilder};
use crate::error::{Error, FirstError, Result};
use crate::kind::Kind;
use crate::layer::{ChangesWriter, Merged, Run};
use crate::options::BuildOptions;
use crate::section::{Encode, Plan, Report, Revision, SectionWriter, View, draft};

/// Changes to a [`Map`], which a [`Transaction`](crate::Transaction) stores without writing the map again.
///
/// Removals apply first, whatever the order of the calls, so a key that is both removed and
/// inserted is there afterwards. Ids shift as keys come and go.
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
        (self.plan()?.write)(out)
    }

    fn plan(self) -> Result<Plan> {
        self.failure.check()?;
        let (given, has_values) = (self.added.given, self.has_values());
        let Self { old, options, .. } = self;
        let (added, removed) = (self.added.into_sorted()?, self.removed.into_sorted()?);
        let mut report = Report { repeats: given - added.len(), ..Report::default() };
        let (mut adds, mut removals) = (added.reader(), removed.reader());
        let (mut add, mut removal) = (adds.next()?, removals.next()?);
        let mut changes = ChangesWriter::new(&options);
        while let Some(key) = add.iter().chain(&removal).map(|entry| entry.0).min() {
            let value = add.filter(|entry| entry.0 == key).map(|entry| entry.1);
            let is_removed = removal.is_some_and(|entry| entry.0 == key);
            let before = old.lookup(key);
            report.absent += u64::from(is_removed && before.is_none());
            report.repeats += u64::from(before.is_some() && !is_removed);
            if before != value {
                changes.push(key, value);
            }
            if value.is_some() {
                add = adds.next()?;
            }
            if is_removed {
                removal = removals.next()?;
            }
        }
        let keeps_shape = (options.layout, has_values) == (old.layout(), old.has_values());
        let (history, base) = (old.layered.history.clone(), old.without_layers());
        let revision = Revision { history, changes: changes.finish()?, report, options };
        Ok(revision.plan(keeps_shape, move |runs, options, out| {
            merge(&base, Run::merged(runs), MapWriter::new(options, has_values))?.finish(out)
        }))
    }
}

fn merge(base: &Map, mut changes: Merged<'_>, mut writer: MapWriter) -> Result<MapWriter> {
    // New changes were sorted and measured, so only what was stored can be at fault.
    let damaged = || base.origin.damaged(None, "its keys are out of order or too long");
    let mut push =
        |key: &[u8], value: &[u8]| writer.try_push(key, value)?.then_some(()).ok_or_else(damaged);
    let mut entries = base.iter();
    let mut entry = entries.next_ref();
    loop {
        let change = changes.next();
        while let Some((key, value)) = entry {
            match change.as_ref().map_or(Ordering::Less, |change| key.cmp(change.key)) {
                Ordering::Less => push(key, value)?,
                Ordering::Equal => {}
                Ordering::Greater => break,
            }
            entry = entries.next_ref();
        }
        let Some(change) = change else { return Ok(writer) };
        change.value.map_or(Ok(()), |value| push(change.key, value))?;
    }
}

impl fmt::Debug for MapUpdate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("MapUpdate").field("added", &self.added.given))
            .field("removed", &self.removed.given)
            .finish_non_exhaustive()
    }
}
