//! The map as its users see it.

use std::fmt;
use std::ops::{Bound, RangeBounds};

use super::keys::{self, Keys};
use super::values::Values;
use super::{MapCursor, MapIter, MapMatches};
use crate::bits::bound_bits;
use crate::error::Result;
use crate::kind::Kind;
use crate::options::Layout;
use crate::section::{Check, Sections, View};

/// An ordered map from byte strings to byte strings, or a set of byte strings.
///
/// A key's id is its place in byte order, and each leads to the other. Keys take 2 to 3 bytes
/// each in a list of words and 6 to 8 in a list of names or URLs, index included: often less than
/// [`bound_bits`](Self::bound_bits). A lookup searches a small index and then one block of 32 or 64
/// keys on average, most of which it passes without decoding them. [`Layout::Fast`] makes blocks a
/// quarter as long, and [`Layout::Compact`] four times. Values are stored as they are.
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
    pub(super) keys: Keys,
    pub(super) values: Option<Values>,
    layout: Layout,
    /// The nodes of the trie with one edge for each byte, and how many labels it uses.
    pub(super) trie_nodes: u64,
    pub(super) alphabet: u64,
}

impl Map {
    /// The most bytes that a key may have: 16 MiB.
    pub const MAX_KEY_LEN: usize = 16 << 20;

    /// The number of keys.
    pub fn len(&self) -> u64 {
        self.keys.len
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether values are stored. If not, every key's value is empty.
    pub fn has_values(&self) -> bool {
        self.values.is_some()
    }

    /// The layout that the map was built with.
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// Whether `key` is in the map.
    pub fn contains_key(&self, key: impl AsRef<[u8]>) -> bool {
        self.id(key).is_some()
    }

    /// The value of `key`.
    pub fn get(&self, key: impl AsRef<[u8]>) -> Option<&[u8]> {
        self.value(self.id(key)?)
    }

    /// The place of `key` in byte order, from 0.
    pub fn id(&self, key: impl AsRef<[u8]>) -> Option<u64> {
        let place = self.keys.place(key.as_ref());
        place.found.then_some(place.below)
    }

    /// The key whose place is `id`.
    pub fn key(&self, id: u64) -> Option<Vec<u8>> {
        let mut key = Vec::with_capacity(self.keys.longest.min(96) + 16);
        self.key_into(id, &mut key).then_some(key)
    }

    /// Replaces the contents of `key` with the key whose place is `id`. If there is none, it
    /// empties `key` and returns false.
    pub fn key_into(&self, id: u64, key: &mut Vec<u8>) -> bool {
        key.clear();
        if id < self.len() {
            self.keys.key_into(id, key);
        }
        id < self.len()
    }

    /// The value of the key whose place is `id`.
    #[inline]
    pub fn value(&self, id: u64) -> Option<&[u8]> {
        (id < self.len()).then(|| self.values.as_ref().map_or(&[][..], |values| values.get(id)))
    }

    /// Every key and its value, in byte order.
    pub fn iter(&self) -> MapIter<'_> {
        MapIter::new(self, 0..self.len())
    }

    /// The entries whose key starts with `prefix`.
    pub fn prefix(&self, prefix: impl AsRef<[u8]>) -> MapIter<'_> {
        MapIter::new(self, self.keys.branch(prefix.as_ref(), None).ids)
    }

    /// How many keys start with `prefix`, at the cost of at most two lookups.
    pub fn count_prefix(&self, prefix: impl AsRef<[u8]>) -> u64 {
        let ids = self.keys.branch(prefix.as_ref(), None).ids;
        ids.end - ids.start
    }

    /// How many keys are below `key`, whether or not it is in the map.
    pub fn count_below(&self, key: impl AsRef<[u8]>) -> u64 {
        self.keys.place(key.as_ref()).below
    }

    fn count_up_to(&self, key: &[u8]) -> u64 {
        let place = self.keys.place(key);
        place.below + u64::from(place.found)
    }

    /// The entries whose key lies in `range`, as in `map.range("a".."c").rev()`. A range that ends
    /// before it starts is empty.
    pub fn range<K: AsRef<[u8]>>(&self, range: impl RangeBounds<K>) -> MapIter<'_> {
        let first = match range.start_bound() {
            Bound::Included(key) => self.count_below(key),
            Bound::Excluded(key) => self.count_up_to(key.as_ref()),
            Bound::Unbounded => 0,
        };
        let end = match range.end_bound() {
            Bound::Included(key) => self.count_up_to(key.as_ref()),
            Bound::Excluded(key) => self.count_below(key),
            Bound::Unbounded => self.len(),
        };
        MapIter::new(self, first..end.max(first))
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
        let (len, id) = self.keys.longest_prefix(text.as_ref())?;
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

    /// The entries whose key is within `distance` edits of `key`, in byte order.
    ///
    /// An edit inserts, removes or replaces one character of UTF-8. A byte that is part of no
    /// character counts as one. The search leaves a branch as soon as nothing below it can match.
    /// It holds about `8 * distance` bytes for each character of the key that it stands on.
    pub fn fuzzy(&self, key: impl AsRef<[u8]>, distance: u32) -> MapMatches<'_> {
        MapMatches::new(self, key.as_ref(), distance)
    }

    /// A cursor at the root of the trie of the keys.
    pub fn cursor(&self) -> MapCursor<'_> {
        MapCursor::root(self)
    }

    /// The fewest bits that tell apart all maps like this one: the cardinal trees with as many
    /// nodes and labels as its trie, the nodes where keys end, and the values with their lengths.
    ///
    /// Real keys repeat themselves in ways that this does not count, so a map is often smaller.
    pub fn bound_bits(&self) -> f64 {
        let slots = u128::from(self.alphabet) * u128::from(self.trie_nodes) + 1;
        let tree = bound_bits(self.trie_nodes, slots) - libm::log2(slots as f64);
        let values = self.values.as_ref().map_or(0.0, |values| {
            let lengths = bound_bits(self.len(), u128::from(values.size() + self.len()));
            8.0 * values.size() as f64 + lengths
        });
        tree.max(0.0) + bound_bits(self.len(), self.trie_nodes.into()) + values
    }
}

impl View for Map {
    const KIND: Kind = Kind::Map;

    fn open(sections: &Sections) -> Result<Self> {
        let blocks = sections.get("blocks", &[keys::CODEC])?;
        let [.., trie_nodes, alphabet, shape] = blocks.params;
        let layout = Layout::from_code(shape >> 1);
        blocks.ensure(alphabet <= 256, "it has more labels than there are bytes")?;
        let values = (shape & 1 == 1).then(|| Values::open(sections)).transpose()?;
        Ok(Self { keys: Keys::open(sections, &blocks)?, values, layout, trie_nodes, alphabet })
    }

    fn verify(&self) -> Check {
        super::verify::verify(self)
    }
}

impl<'a> IntoIterator for &'a Map {
    type Item = (Vec<u8>, &'a [u8]);
    type IntoIter = MapIter<'a>;

    fn into_iter(self) -> MapIter<'a> {
        self.iter()
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Map").field("len", &self.len()))
            .field("has_values", &self.has_values())
            .finish_non_exhaustive()
    }
}
