//! Walks the trie of the keys, one byte at a time.

use std::fmt;

use super::keys::Branch;
use super::{Map, MapIter};
use crate::error::quoted;

impl Map {
    /// A cursor at the root of the trie of the keys.
    pub fn cursor(&self) -> MapCursor<'_> {
        MapCursor { map: self, prefix: Vec::new(), branch: self.keys().branch(&[], None) }
    }
}

/// A node in the trie of a [`Map`]: a prefix of at least one key, or the root.
///
/// A step costs two lookups near the root, and a fraction of one once the keys below lie in one
/// block. [`child`](Self::child) gives a new cursor. [`descend`](Self::descend) moves this one,
/// which saves copying the prefix.
///
/// ```
/// # let mut words = tersedb::MapBuilder::new();
/// # words.extend(["tea", "team", "ten"].map(|word| (word, "")));
/// # let words = words.build()?;
/// let te = words.cursor().child(b't').and_then(|t| t.child(b'e')).unwrap();
/// assert_eq!((te.degree(), te.count(), te.is_key()), (2, 3, false));
/// assert_eq!(te.nth_child(1).unwrap().prefix(), b"ten");
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct MapCursor<'a> {
    map: &'a Map,
    prefix: Vec<u8>,
    branch: Branch<'a>,
}

impl<'a> MapCursor<'a> {
    /// The labels from the root to here.
    pub fn prefix(&self) -> &[u8] {
        &self.prefix
    }

    /// The label of the edge that leads here. The root has none.
    pub fn label(&self) -> Option<u8> {
        self.prefix.last().copied()
    }

    /// Whether a key ends here.
    pub fn is_key(&self) -> bool {
        self.branch.is_key
    }

    /// The id of the key that ends here.
    pub fn id(&self) -> Option<u64> {
        self.is_key().then_some(self.branch.ids.start)
    }

    /// The value of the key that ends here.
    pub fn value(&self) -> Option<&'a [u8]> {
        self.map.value(self.id()?)
    }

    /// How many keys end here or below.
    pub fn count(&self) -> u64 {
        self.branch.ids.end - self.branch.ids.start
    }

    /// The entries whose keys end here or below.
    pub fn entries(&self) -> MapIter<'a> {
        MapIter::new(self.map, self.branch.ids.clone())
    }

    /// Moves down along all of `labels`. If no key goes that way, it stays and returns false.
    pub fn descend(&mut self, labels: impl AsRef<[u8]>) -> bool {
        let depth = self.prefix.len();
        self.prefix.extend_from_slice(labels.as_ref());
        let branch = self.map.keys().branch(&self.prefix, Some(&self.branch));
        let exists = !branch.ids.is_empty() && self.prefix.len() <= self.map.keys().longest();
        if exists {
            self.branch = branch;
        } else {
            self.prefix.truncate(depth);
        }
        exists
    }

    /// Moves to the parent. At the root it stays and returns false.
    pub fn ascend(&mut self) -> bool {
        let moved = self.prefix.pop().is_some();
        self.branch = self.map.keys().branch(&self.prefix, None);
        moved
    }

    /// The child along `label`.
    pub fn child(&self, label: u8) -> Option<Self> {
        let mut prefix = Vec::with_capacity(self.prefix.len() + 1);
        prefix.extend_from_slice(&self.prefix);
        let mut child = Self { map: self.map, prefix, branch: self.branch.clone() };
        child.descend([label]).then_some(child)
    }

    /// The node above. The root has none.
    pub fn parent(&self) -> Option<Self> {
        let mut parent = self.clone();
        parent.ascend().then_some(parent)
    }

    /// The children, in the order of their labels.
    pub fn children(&self) -> impl Iterator<Item = Self> + use<'a> {
        let (parent, mut key, mut last) = (self.clone(), Vec::new(), None);
        let mut ids = self.branch.ids.start + u64::from(self.is_key())..self.branch.ids.end;
        std::iter::from_fn(move || {
            parent.map.key_into(ids.next()?, &mut key);
            // Labels rise, which also ends the walk of a damaged map.
            last = Some(key.get(parent.prefix.len()).copied()).filter(|&label| label > last)?;
            let child = parent.child(last?)?;
            ids.start = child.branch.ids.end;
            Some(child)
        })
        .fuse()
    }

    /// The child with the `index`-th least label, from 0. It steps over those before it.
    pub fn nth_child(&self, index: u64) -> Option<Self> {
        self.children().nth(index.try_into().ok()?)
    }

    /// The number of children. It steps over them all.
    pub fn degree(&self) -> u64 {
        self.children().count() as u64
    }
}

impl fmt::Debug for MapCursor<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("MapCursor").field("prefix", &format_args!("{}", quoted(&self.prefix))))
            .field("ids", &self.branch.ids)
            .finish_non_exhaustive()
    }
}
