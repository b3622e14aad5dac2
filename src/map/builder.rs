//! Builds a map from entries in any order.

use std::fmt;

use super::columns::SCORE_BYTES;
use super::scores::checked_score;
use super::write::MapWriter;
use super::{Map, MapShape};
use crate::column::{Weight, WeightKind};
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
/// Either all keys have scores, or none.
pub struct MapBuilder {
    /// Boxed, as most of it is only for spilling.
    entries: Box<EntrySorter>,
    pub(super) given: u64,
    pub(super) shape: MapShape,
    pub(super) options: BuildOptions,
    failure: FirstError,
}

impl MapBuilder {
    /// An empty builder with the default options.
    pub fn new() -> Self {
        let options = BuildOptions::new();
        let entries = Box::new(EntrySorter::new(&options));
        Self {
            entries,
            given: 0,
            shape: MapShape::default(),
            options,
            failure: FirstError::default(),
        }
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
        Self { shape: MapShape { has_values: true, ..self.shape }, ..self }
    }

    /// Stores the values compressed, each so that it can be read alone. Updates and merges keep them so.
    ///
    /// Read them with [`Map::get_into`], since [`Map::get`] must keep what it decodes.
    #[must_use]
    pub fn with_compression(self) -> Self {
        Self { shape: MapShape { is_compressed: true, ..self.shape }, ..self }
    }

    /// Adds a key of at most [`Map::MAX_KEY_LEN`] bytes, with a value shorter than 4 GiB.
    pub fn insert(&mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<()> {
        self.put(key.as_ref(), Some(value.as_ref()), None)
    }

    /// Adds a key alone. If the map has values, this key's is empty.
    pub fn insert_key(&mut self, key: impl AsRef<[u8]>) -> Result<()> {
        self.put(key.as_ref(), None, None)
    }

    /// Adds a key with its value, and a score for [`Map::top`]: an integer, or a float other than NaN.
    pub fn insert_with_score(
        &mut self,
        key: impl AsRef<[u8]>,
        value: impl AsRef<[u8]>,
        score: impl Into<Weight>,
    ) -> Result<()> {
        self.put(key.as_ref(), Some(value.as_ref()), Some(score.into()))
    }

    /// The same without a value.
    pub fn insert_key_with_score(
        &mut self,
        key: impl AsRef<[u8]>,
        score: impl Into<Weight>,
    ) -> Result<()> {
        self.put(key.as_ref(), None, Some(score.into()))
    }

    /// Builds the map outside any store.
    pub fn build(self) -> Result<Map> {
        Map::open(&draft(&self.options.clone(), |out| self.encode(out))?)
    }

    /// Takes what an input says of itself. A layout that the options name comes first.
    #[cfg(feature = "text")]
    pub(crate) fn declare(&mut self, shape: MapShape, layout: Option<Layout>) {
        self.shape.has_values |= shape.has_values;
        self.shape.is_compressed |= shape.is_compressed;
        if self.given == 0 || self.shape.scores.is_some() {
            self.shape.scores = self.shape.scores.max(shape.scores);
        }
        self.options = self.options.clone().or_layout(layout.unwrap_or(self.options.layout));
    }

    pub(crate) fn put(
        &mut self,
        key: &[u8],
        value: Option<&[u8]>,
        score: Option<Weight>,
    ) -> Result<()> {
        if key.len() > Map::MAX_KEY_LEN {
            let (len, most) = (key.len(), Map::MAX_KEY_LEN);
            let key = quoted(key);
            return Err(Error::invalid(format!("key {key} has {len} bytes; the most is {most}")));
        }
        if score.is_some() != self.shape.scores.is_some() && (self.given > 0 || score.is_none()) {
            return Err(Error::invalid("either all keys have scores, or none"));
        }
        match (score.map(checked_score).transpose()?, value.unwrap_or_default()) {
            (None, value) => self.entries.push(key, value)?,
            (Some(score), value) => {
                let kind = WeightKind::of(score);
                self.entries
                    .push(key, &[&[kind as u8][..], &score.bits().to_le_bytes(), value].concat())?;
                self.shape.scores = self.shape.scores.max(Some(kind));
            }
        }
        (self.given, self.shape.has_values) =
            (self.given + 1, self.shape.has_values || value.is_some());
        Ok(())
    }

    pub(super) fn into_sorted(self) -> Result<Entries> {
        self.failure.check().and_then(|()| self.entries.finish())
    }
}

/// The bits of the score and the value in a builder's entry, for a map of this shape.
#[inline]
pub(super) fn unpack(shape: MapShape, entry: &[u8]) -> (u64, &[u8]) {
    match (shape.scores, entry) {
        (Some(to), [kind, record @ ..]) if record.len() >= SCORE_BYTES => {
            let (bits, value) = shape.split(record);
            (
                if *kind == WeightKind::Int as u8 { WeightKind::Int.widen(bits, to) } else { bits },
                value,
            )
        }
        _ => (0, entry),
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
        let (mut writer, given, shape) =
            (MapWriter::new(&self.options, self.shape), self.given, self.shape);
        let entries = self.into_sorted()?;
        let (repeats, overwritten) = (given - entries.len(), entries.conflicts);
        let mut reader = entries.reader();
        while let Some((key, value)) = reader.next()? {
            let is_taken = writer.try_push(key, unpack(shape, value))?;
            debug_assert!(is_taken, "the keys were sorted and measured");
        }
        drop(entries);
        writer.finish(out)?;
        Ok(Report { repeats, overwritten, ..Report::default() })
    }
}

impl fmt::Debug for MapBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MapBuilder").field("given", &self.given).finish_non_exhaustive()
    }
}
