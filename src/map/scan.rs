//! Entries in order, from either end.

use std::fmt;
use std::iter::FusedIterator;
use std::ops::{Bound, Range, RangeBounds};

use super::Map;
use super::keys::KeyReader;

impl Map {
    #[cfg(feature = "arrow")]
    pub(crate) fn iter_from(&self, id: u64) -> MapIter<'_> {
        MapIter::new(self, id.min(self.len())..self.len())
    }

    /// Every key and its value, in byte order.
    pub fn iter(&self) -> MapIter<'_> {
        MapIter::new(self, 0..self.len())
    }

    /// The entries whose key starts with `prefix`.
    pub fn prefix(&self, prefix: impl AsRef<[u8]>) -> MapIter<'_> {
        MapIter::new(self, self.keys().branch(prefix.as_ref(), None).ids)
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
}

impl<'a> IntoIterator for &'a Map {
    type Item = (Vec<u8>, &'a [u8]);
    type IntoIter = MapIter<'a>;

    fn into_iter(self) -> MapIter<'a> {
        self.iter()
    }
}

/// The entries of a [`Map`] with consecutive ids, as keys and values.
///
/// As an iterator it allocates each key. [`next_ref`](Self::next_ref) lends the key instead:
///
/// ```
/// # let mut words = tersedb::MapBuilder::new();
/// # words.extend(["tea", "team", "ten"].map(|word| (word, "")));
/// # let words = words.build()?;
/// let (mut scan, mut bytes) = (words.prefix("tea"), 0);
/// while let Some((key, _value)) = scan.next_ref() {
///     bytes += key.len();
/// }
/// assert_eq!(bytes, 7);
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "iterators are lazy"]
pub struct MapIter<'a> {
    map: &'a Map,
    ids: Range<u64>,
    /// Stands before the first of `ids`, once a key has been read from the front.
    reader: Option<KeyReader<'a>>,
    front: Vec<u8>,
    back: Vec<u8>,
}

impl<'a> MapIter<'a> {
    pub(super) fn new(map: &'a Map, ids: Range<u64>) -> Self {
        Self { map, ids, reader: None, front: Vec::new(), back: Vec::new() }
    }

    /// The ids of the entries that are left.
    pub fn ids(&self) -> Range<u64> {
        self.ids.clone()
    }

    /// The next entry, with a key that is valid until the next call.
    #[inline]
    pub fn next_ref(&mut self) -> Option<(&[u8], &'a [u8])> {
        let id = self.advance()?;
        Some((&self.front, self.map.value(id)?))
    }

    /// The next key, which is valid until the next call. Its value replaces the contents of `value`, so a scan of a
    /// compressed map takes no more memory as it goes.
    #[inline]
    pub fn next_into(&mut self, value: &mut Vec<u8>) -> Option<&[u8]> {
        let id = self.advance()?;
        self.map.value_into(id, value).then_some(&self.front)
    }

    #[inline(always)]
    fn advance(&mut self) -> Option<u64> {
        let id = self.ids.next()?;
        let reader = self.reader.get_or_insert_with(|| self.map.keys().reader(id, &mut self.front));
        reader.advance(&mut self.front);
        Some(id)
    }

    /// The last entry that is left, with a key that is valid until the next call.
    /// It costs as much as [`Map::key_into`].
    pub fn next_back_ref(&mut self) -> Option<(&[u8], &'a [u8])> {
        let id = self.ids.next_back()?;
        self.map.key_into(id, &mut self.back);
        Some((&self.back, self.map.value(id)?))
    }
}

impl<'a> Iterator for MapIter<'a> {
    type Item = (Vec<u8>, &'a [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.next_ref().map(|(key, value)| (key.to_vec(), value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.ids.size_hint()
    }

    fn nth(&mut self, n: usize) -> Option<Self::Item> {
        if n > 0 {
            self.ids.nth(n - 1);
            self.reader = None;
        }
        self.next()
    }

    fn count(self) -> usize {
        self.ids.count()
    }

    fn last(mut self) -> Option<Self::Item> {
        self.next_back()
    }
}

impl DoubleEndedIterator for MapIter<'_> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.next_back_ref().map(|(key, value)| (key.to_vec(), value))
    }

    fn nth_back(&mut self, n: usize) -> Option<Self::Item> {
        if n > 0 {
            self.ids.nth_back(n - 1);
        }
        self.next_back()
    }
}

impl ExactSizeIterator for MapIter<'_> {}

impl FusedIterator for MapIter<'_> {}

impl fmt::Debug for MapIter<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MapIter").field("ids", &self.ids).finish_non_exhaustive()
    }
}
