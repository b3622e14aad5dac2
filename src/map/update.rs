//! Changes to a map.

use std::cmp::Ordering;
use std::fmt;

use super::builder::unpack;
use super::write::MapWriter;
use super::{Map, MapBuilder, MapShape};
use crate::column::Weight;
use crate::error::{Error, FirstError, Result};
use crate::kind::Kind;
use crate::layer::{ChangesWriter, Run};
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
    /// In a map with scores the key must be there, and keeps its score.
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.put(key.as_ref(), Some(value.as_ref()), None)
    }

    /// Adds a key to a map without values.
    pub fn insert_key(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.put(key.as_ref(), None, None)
    }

    /// Adds a key to a map with values and scores, or replaces both. The first float among integers writes the map anew.
    pub fn insert_with_score(
        &mut self,
        key: impl AsRef<[u8]>,
        value: impl AsRef<[u8]>,
        score: impl Into<Weight>,
    ) -> Result<()> {
        self.put(key.as_ref(), Some(value.as_ref()), Some(score.into()))
    }

    /// Adds a key to a map with scores, or replaces its score. In a map with values the key must be there, and keeps its value.
    pub fn insert_key_with_score(
        &mut self,
        key: impl AsRef<[u8]>,
        score: impl Into<Weight>,
    ) -> Result<()> {
        self.put(key.as_ref(), None, Some(score.into()))
    }

    /// What a key keeps is what the map had when the update began.
    pub(crate) fn put(
        &mut self,
        key: &[u8],
        value: Option<&[u8]>,
        score: Option<Weight>,
    ) -> Result<()> {
        let (shape, is_open) = (self.shape(), || self.added.given == 0 && self.old.is_empty());
        let refuse = |what| Err(Error::invalid(format!("the map has {what}")));
        if value.is_some() && !shape.has_values && !is_open() {
            return refuse("no values, so a new key cannot have one");
        } else if score.is_some() && shape.scores.is_none() && !is_open() {
            return refuse("no scores, so a key cannot have one");
        }
        let (lacks_value, lacks_score, mut buffer) = (
            shape.has_values && value.is_none(),
            shape.scores.is_some() && score.is_none(),
            Vec::new(),
        );
        if !lacks_value && !lacks_score {
            return self.added.put(key, value, score);
        }
        match (self.old.shape().scores, self.old.lookup_in(key, &mut buffer)) {
            (Some(kind), Some((bits, kept))) => self.added.put(
                key,
                value.or(shape.has_values.then_some(kept)),
                score.or(Some(kind.weight(bits))),
            ),
            _ if lacks_value => refuse("values, so a new key needs one"),
            _ => refuse("scores, so a new key needs one"),
        }
    }

    /// Removes a key. If the map lacks it, [`Report::absent`] counts it.
    pub fn remove(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.removed.insert_key(key)
    }

    /// That of the new map.
    pub(crate) fn shape(&self) -> MapShape {
        let (old, added) = (self.old.shape(), self.added.shape);
        MapShape {
            has_values: old.has_values || added.has_values,
            scores: old.scores.max(added.scores),
            ..old
        }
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
        let (given, shape) = (self.added.given, self.shape());
        let Self { old, options, .. } = self;
        let (added, removed) = (self.added.into_sorted()?, self.removed.into_sorted()?);
        let mut report = Report {
            repeats: given - added.len(),
            overwritten: added.conflicts,
            ..Report::default()
        };
        let (mut adds, mut removals) = (added.reader(), removed.reader());
        let (mut add, mut removal) = (adds.next()?, removals.next()?);
        let (mut changes, mut buffer, mut record) =
            (ChangesWriter::new(&options), Vec::new(), Vec::new());
        while let Some(key) = add.iter().chain(&removal).map(|entry| entry.0).min() {
            let value = add.filter(|entry| entry.0 == key).map(|entry| unpack(shape, entry.1));
            let is_removed = removal.is_some_and(|entry| entry.0 == key);
            let before = old.lookup_in(key, &mut buffer);
            report.absent += u64::from(is_removed && before.is_none());
            report.repeats += u64::from(before.is_some() && !is_removed);
            if before != value || shape != old.shape() {
                changes.push(key, value.map(|entry| shape.join(entry, &mut record)));
            }
            if value.is_some() {
                add = adds.next()?;
            }
            if is_removed {
                removal = removals.next()?;
            }
        }
        let keeps_shape =
            (options.layout, shape) == (old.layout(), old.shape()) && !old.hides_columns;
        let (history, base) = (old.layered.history.clone(), old.without_layers());
        let revision = Revision { history, changes: changes.finish()?, report, options };
        Ok(revision.plan(keeps_shape, move |runs, options, out| {
            merge(&base, runs, shape, options)?.finish(out)
        }))
    }
}

/// The last run has records of the new `shape`, and the others those of the base.
fn merge(base: &Map, runs: &[Run], shape: MapShape, options: &BuildOptions) -> Result<MapWriter> {
    // New changes were sorted and measured, so only what was stored can be at fault.
    let damaged = || base.origin.damaged(None, "its keys are out of order or too long");
    let (mut writer, mut changes, keys) =
        (MapWriter::new(options, shape), Run::merged(runs), base.keys_only());
    let mut push = |key: &[u8], from: MapShape, (bits, value): (u64, &[u8])| {
        let bits = from.scores.zip(shape.scores).map_or(bits, |(from, to)| from.widen(bits, to));
        writer.try_push(key, (bits, value))?.then_some(()).ok_or_else(damaged)
    };
    let (mut entries, mut id, mut buffer) = (keys.iter(), 0, Vec::new());
    let mut entry = entries.next_ref();
    loop {
        let change = changes.next();
        while let Some((key, _)) = entry {
            match change.as_ref().map_or(Ordering::Less, |change| key.cmp(change.key)) {
                Ordering::Less => push(key, base.shape(), base.columns.get(id, &mut buffer))?,
                Ordering::Equal => {}
                Ordering::Greater => break,
            }
            (entry, id) = (entries.next_ref(), id + 1);
        }
        let Some(change) = change else { break };
        let from = if change.place.layer + 1 == runs.len() { shape } else { base.shape() };
        change.value.map_or(Ok(()), |record| push(change.key, from, from.split(record)))?;
    }
    Ok(writer)
}

impl fmt::Debug for MapUpdate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("MapUpdate").field("added", &self.added.given))
            .field("removed", &self.removed.given)
            .finish_non_exhaustive()
    }
}
