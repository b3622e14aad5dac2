//! The map as its users see it.

use std::fmt;
use std::sync::Arc;

use super::columns::{MapColumns, MapShape, SCORE_BYTES};
use super::front_coded::MAX_KEY_LEN;
use super::keys::MapKeys;
use super::overlay::{EntrySource, MapOverlay};
use super::shared_len;
use super::stored_keys::{self, StoredKeys};
use super::trie_size::TrieSize;
use super::verify::verify_keys;
use crate::bits::bound_bits;
use crate::column::WeightKind;
use crate::error::Result;
use crate::kind::Kind;
use crate::layer::{Change, History, Layered, Run};
use crate::options::{CancelFlag, Layout};
use crate::section::{Check, Origin, Sections, View, ensure};
use crate::tokens::STRIDE;

/// An ordered map from byte strings to byte strings, or a set of byte strings.
///
/// A key's id is its place in byte order, and each leads to the other. Keys are compressed, often
/// to less than [`bound_bits`](Self::bound_bits), and values if you [ask for it](crate::MapBuilder::with_compression). A lookup
/// searches a small index and then one block of 32 or 64 keys on average, most of which it passes
/// without decoding them. [`Layout::Fast`] makes blocks a quarter as long, and [`Layout::Compact`]
/// four times. Keys that share whole sets of endings, as inflected words do, are stored as an
/// automaton instead where that is smaller, and a lookup then takes a step for each byte.
///
/// **The memory of compressed values.** A call that lends a value as `&[u8]` must keep what it decodes, until the map
/// and all its clones are dropped. That takes the value's bytes, up to 1.5 KiB more, and once a quarter of a byte for
/// each key of the map. [`get_into`](Self::get_into), [`get_many`](Self::get_many) and [`MapIter::next_into`](super::MapIter::next_into) keep nothing.
///
/// ```
/// let mut capitals = tersedb::MapBuilder::new();
/// capitals.insert("Peru", "Lima")?;
/// capitals.insert("Kenya", "Nairobi")?;
/// let capitals = capitals.build()?;
/// assert_eq!(capitals.get("Peru"), Some(&b"Lima"[..]));
/// assert_eq!(capitals.id("Peru"), Some(1));
/// assert_eq!(capitals.key(0), Some(b"Kenya".to_vec()));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct Map {
    pub(super) base: StoredKeys,
    pub(super) columns: MapColumns,
    pub(super) layered: Layered<MapOverlay>,
    layout: Layout,
    /// It is no longer the dataset that its layers belong to.
    pub(super) hides_columns: bool,
    /// The nodes of the base's trie with one edge for each byte, and how many labels it uses.
    trie_nodes: u64,
    alphabet: u64,
    /// For an update to say where it met damage.
    pub(super) origin: Arc<Origin>,
}

impl Map {
    /// The most bytes that a key may have: 16 MiB.
    pub const MAX_KEY_LEN: usize = MAX_KEY_LEN;

    #[inline(always)]
    pub(super) fn keys(&self) -> MapKeys<'_> {
        MapKeys { base: &self.base, overlay: self.layered.overlay(&self.base, MapOverlay::new) }
    }

    /// The number of keys.
    pub fn len(&self) -> u64 {
        self.keys().len()
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether values are stored. If not, every key's value is empty.
    pub fn has_values(&self) -> bool {
        self.columns.shape.has_values
    }

    /// Whether it was built [with compression](crate::MapBuilder::with_compression).
    pub fn is_compressed(&self) -> bool {
        self.columns.shape.is_compressed
    }

    /// The same keys without their values and scores, so that a search decodes no value.
    pub fn keys_only(&self) -> Self {
        Self {
            columns: MapColumns::default(),
            hides_columns: self.hides_columns || self.shape().has_columns(),
            ..self.clone()
        }
    }

    pub(crate) fn shape(&self) -> MapShape {
        self.columns.shape
    }

    /// The layout that the map was built with.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Whether `key` is in the map.
    pub fn contains_key(&self, key: impl AsRef<[u8]>) -> bool {
        self.id(key).is_some()
    }

    /// The value of `key`. A compressed map keeps it in memory from then on.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Option<&[u8]> {
        self.value(self.id(key)?)
    }

    /// The place of `key` in byte order, from 0.
    pub fn id(&self, key: impl AsRef<[u8]>) -> Option<u64> {
        self.keys().id(key.as_ref())
    }

    /// The key whose place is `id`.
    pub fn key(&self, id: u64) -> Option<Vec<u8>> {
        /// Nearly all keys are shorter than this, and so take one allocation.
        const USUAL_LEN: usize = 96;
        let mut key = Vec::with_capacity(self.base.longest.min(USUAL_LEN) + STRIDE);
        self.key_into(id, &mut key).then_some(key)
    }

    /// Replaces the contents of `key` with the key whose place is `id`. If there is none, it
    /// empties `key` and returns false.
    pub fn key_into(&self, id: u64, key: &mut Vec<u8>) -> bool {
        key.clear();
        if id < self.len() {
            self.keys().key_into(id, key);
        }
        id < self.len()
    }

    /// The value of the key whose place is `id`. A compressed map keeps it in memory from then on.
    #[inline]
    pub fn value(&self, id: u64) -> Option<&[u8]> {
        let Some(values) = &self.columns.values else { return (id < self.len()).then_some(&[]) };
        Some(match self.source(id)? {
            EntrySource::Base(ids) => values.lend(ids.start),
            EntrySource::Added(overlay, index) => self.shape().split(overlay.record(index)).1,
        })
    }

    #[inline(always)]
    pub(super) fn source(&self, id: u64) -> Option<EntrySource<'_>> {
        match self.keys().overlay {
            None => (id < self.base.len).then_some(EntrySource::Base(id..self.base.len)),
            Some(overlay) => overlay.source(id),
        }
    }

    /// How many keys start with `prefix`, at the cost of at most two lookups.
    pub fn count_prefix(&self, prefix: impl AsRef<[u8]>) -> u64 {
        let ids = self.keys().branch(prefix.as_ref(), None).ids;
        ids.end - ids.start
    }

    /// How many keys are below `key`, whether or not it is in the map.
    pub fn count_below(&self, key: impl AsRef<[u8]>) -> u64 {
        self.keys().place(key.as_ref()).0
    }

    /// How many keys are below `key`, and whether it is one.
    pub(crate) fn place(&self, key: &[u8]) -> (u64, bool) {
        self.keys().place(key)
    }

    pub(super) fn count_up_to(&self, key: &[u8]) -> u64 {
        let (below, found) = self.keys().place(key);
        below + u64::from(found)
    }

    /// The entry with the greatest key that is at most `key`.
    pub fn floor(&self, key: impl AsRef<[u8]>) -> Option<(Vec<u8>, &[u8])> {
        self.entry(self.count_up_to(key.as_ref()).checked_sub(1)?)
    }

    /// The entry with the least key that is at least `key`.
    pub fn ceiling(&self, key: impl AsRef<[u8]>) -> Option<(Vec<u8>, &[u8])> {
        self.entry(self.count_below(key))
    }

    fn entry(&self, id: u64) -> Option<(Vec<u8>, &[u8])> {
        self.key(id).zip(self.value(id))
    }

    /// The entry with the longest key that `text` starts with. The key is a slice of `text`.
    pub fn longest_prefix<'t>(
        &self,
        text: &'t (impl AsRef<[u8]> + ?Sized),
    ) -> Option<(&'t [u8], &[u8])> {
        let (len, id) = self.keys().longest_prefix(text.as_ref())?;
        Some((&text.as_ref()[..len], self.value(id)?))
    }

    /// The entries whose key `text` starts with, shortest first. The keys are slices of `text`.
    pub fn prefixes<'m, 't, T: AsRef<[u8]> + ?Sized>(
        &'m self,
        text: &'t T,
    ) -> impl Iterator<Item = (&'t [u8], &'m [u8])> + use<'m, 't, T> {
        let shorter = |(key, _): &(&'t [u8], _)| self.longest_prefix(key.split_last()?.1);
        std::iter::successors(self.longest_prefix(text), shorter)
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
    }

    /// The fewest bits that tell apart all maps like this one: the cardinal trees with as many
    /// nodes and labels as its trie, the nodes where keys end, and the values with their lengths.
    ///
    /// Real keys repeat themselves in ways that this does not count, so a map is often smaller.
    /// On a map with layers, the first call reads every entry.
    pub fn bound_bits(&self) -> f64 {
        let (nodes, alphabet, value_bytes) = match self.measured() {
            Some((size, value_bytes)) => (size.nodes(), size.alphabet(), *value_bytes),
            None => (
                self.trie_nodes,
                self.alphabet,
                self.columns.values.as_ref().map_or(0, |values| values.size),
            ),
        };
        let slots = u128::from(alphabet) * u128::from(nodes) + 1;
        let tree = bound_bits(nodes, slots) - libm::log2(slots as f64);
        let values = self.columns.values.as_ref().map_or(0.0, |_| {
            let lengths = bound_bits(self.len(), u128::from(value_bytes) + u128::from(self.len()));
            8.0 * value_bytes as f64 + lengths
        });
        tree.max(0.0) + bound_bits(self.len(), nodes.into()) + values
    }

    /// The trie of a map with layers, and the bytes of its values.
    pub(super) fn measured(&self) -> Option<&(TrieSize, u64)> {
        let overlay = self.keys().overlay?;
        Some(overlay.sizes[usize::from(self.hides_columns)].get_or_init(|| {
            let (mut size, mut value_bytes) = (TrieSize::default(), 0u64);
            let (mut key, mut last, mut value) = (Vec::new(), Vec::new(), Vec::new());
            let mut reader = self.keys().reader(0, &mut key);
            for id in 0..self.len() {
                reader.advance(&mut key);
                size.add(&key, shared_len(&last, &key));
                last.clone_from(&key);
                self.value_into(id, &mut value);
                value_bytes = value_bytes.wrapping_add(value.len() as u64);
            }
            (size, value_bytes)
        }))
    }

    /// As [`get`](Self::get), but it searches the layers, and needs no overlay.
    pub(crate) fn lookup(&self, key: &[u8]) -> Option<&[u8]> {
        let stored = || {
            self.base
                .id(key)
                .map(|id| self.columns.values.as_ref().map_or(&[][..], |values| values.lend(id)))
        };
        self.layered.latest(key).map_or_else(stored, |record| Some(self.shape().split(record?).1))
    }

    /// The same with the bits of the score. The value may lie in `buffer`.
    pub(crate) fn lookup_in<'a>(
        &'a self,
        key: &[u8],
        buffer: &'a mut Vec<u8>,
    ) -> Option<(u64, &'a [u8])> {
        match self.layered.latest(key) {
            Some(record) => record
                .map(|record| self.shape().split(if self.hides_columns { &[] } else { record })),
            None => self.base.id(key).map(|id| self.columns.get(id, buffer)),
        }
    }

    pub(super) fn without_layers(&self) -> Self {
        Self { layered: Layered::default(), ..self.clone() }
    }
}

impl View for Map {
    const KIND: Kind = Kind::Map;

    fn open(sections: &Sections) -> Result<Self> {
        let blocks = sections.get("blocks", &stored_keys::CODECS)?;
        let [.., trie_nodes, alphabet, shape] = blocks.params;
        let layout = Layout::from_code(shape >> 1);
        blocks.ensure(alphabet <= 256, "it has more labels than there are bytes")?;
        let (base, origin) = (StoredKeys::open(sections, &blocks)?, sections.origin().clone());
        let columns = (shape & 1 == 1)
            .then(|| MapColumns::open(sections, base.len))
            .transpose()?
            .unwrap_or_default();
        Ok(Self {
            base,
            columns,
            layered: Layered::default(),
            layout,
            hides_columns: false,
            trie_nodes,
            alphabet,
            origin,
        })
    }

    fn with_history(self, history: History) -> Self {
        Self { layered: Layered::new(history), ..self }
    }

    fn verify(&self, cancel: &CancelFlag) -> Check {
        verify_keys(&self.base, self.trie_nodes, self.alphabet, cancel)?;
        let mut changes = Run::merged(self.layered.runs());
        while let Some(Change { key, value, .. }) = changes.next().filter(|_| !cancel.is_set()) {
            let is_record = |record: &[u8]| {
                let (bits, value) = self.shape().split(record);
                let is_score = |kind: WeightKind| {
                    record.len() >= SCORE_BYTES && !kind.weight(bits).to_f64().is_nan()
                };
                self.shape().scores.is_none_or(is_score) && (self.has_values() || value.is_empty())
            };
            let fits = key.len() <= MAX_KEY_LEN && value.is_none_or(is_record);
            ensure(fits, "a change is not about a possible entry")?;
        }
        self.columns.verify(self.base.len, cancel)
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Map").field("len", &self.len()))
            .field("has_values", &self.has_values())
            .finish_non_exhaustive()
    }
}
