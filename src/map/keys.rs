//! The keys of a map, with its changes: from a string to its place, and from an id to its key.

use std::ops::Range;

use super::overlay::{EntrySource, MapOverlay};
use super::stored_keys::{StoredBranch, StoredKeys, StoredReader};

#[derive(Clone, Copy)]
pub(super) struct MapKeys<'a> {
    pub base: &'a StoredKeys,
    pub overlay: Option<&'a MapOverlay>,
}

/// The keys that start with some prefix.
#[derive(Clone)]
pub(super) struct Branch<'a> {
    pub ids: Range<u64>,
    /// Whether the first of them is the prefix.
    pub is_key: bool,
    base: StoredBranch<'a>,
}

impl<'a> MapKeys<'a> {
    #[inline]
    pub fn len(self) -> u64 {
        self.overlay.map_or(self.base.len, |overlay| overlay.shift.len())
    }

    /// No key is longer.
    pub fn longest(self) -> usize {
        self.overlay.map_or(self.base.longest, |overlay| overlay.longest)
    }

    #[inline]
    pub fn id(self, key: &[u8]) -> Option<u64> {
        if self.overlay.is_none() {
            return self.base.id(key);
        }
        let (below, is_key) = self.place(key);
        is_key.then_some(below)
    }

    /// How many keys are below `key`, and whether it is one.
    pub fn place(self, key: &[u8]) -> (u64, bool) {
        let place = self.base.place(key);
        self.overlay.map_or(place, |overlay| overlay.place(key, place))
    }

    /// Where the keys that start with `prefix` end.
    pub fn place_past(self, prefix: &[u8]) -> u64 {
        let end = self.base.place_past(prefix);
        self.overlay.map_or(end, |overlay| overlay.place_past(prefix, end))
    }

    /// The keys that start with `prefix`. The search starts from `above`, if that is given: the
    /// branch of a shorter prefix of it.
    #[inline]
    pub fn branch(self, prefix: &[u8], above: Option<&Branch<'a>>) -> Branch<'a> {
        let above = above.map(|above| &above.base).filter(|above| !above.ids().is_empty());
        let base = self.base.branch(prefix, above);
        let (ids, is_key) = (base.ids(), base.is_key());
        let Some(overlay) = self.overlay else { return Branch { ids, is_key, base } };
        let (start, is_key) = overlay.place(prefix, (ids.start, is_key));
        Branch { ids: start..overlay.place_past(prefix, ids.end).max(start), is_key, base }
    }

    /// The length and the id of the longest key that `text` starts with.
    pub fn longest_prefix(self, text: &[u8]) -> Option<(usize, u64)> {
        let Some(overlay) = self.overlay else { return self.base.longest_prefix(text) };
        let below = Self { overlay: overlay.below.as_deref(), ..self };
        let shorter = |&(len, _): &(usize, u64)| below.longest_prefix(text[..len].split_last()?.1);
        let kept = std::iter::successors(below.longest_prefix(text), shorter)
            .map(|(len, id)| (len, overlay.shift.gap(id)))
            .find_map(|(len, gap)| (!gap.is_removed).then(|| (len, gap.id())));
        match overlay.longest_prefix(text) {
            Some(len) if kept.is_none_or(|kept| kept.0 < len) => {
                Some((len, self.id(&text[..len])?))
            }
            _ => kept,
        }
    }

    /// Sets `key`, which is empty, to the key of `id`, which exists.
    pub fn key_into(self, id: u64, key: &mut Vec<u8>) {
        let Some(overlay) = self.overlay else { return self.base.key_into(id, key) };
        match overlay.source(id) {
            Some(EntrySource::Base(ids)) => self.base.key_into(ids.start, key),
            Some(EntrySource::Added(overlay, index)) => key.extend_from_slice(overlay.added(index)),
            None => {}
        }
    }

    /// A reader whose next key is `id`. It owns the contents of `key` from now on.
    pub fn reader(self, id: u64, key: &mut Vec<u8>) -> KeyReader<'a> {
        let (start, run_end) = match self.overlay {
            None => (id, u64::MAX),
            Some(overlay) => (overlay.base_before(id), 0),
        };
        let (base, aside) = (self.base.reader(start, key), Vec::new());
        KeyReader { keys: self, base, next: start, run_end, later: id, aside, is_on_added: false }
    }
}

/// Decodes keys in order, each in the buffer that holds the one before.
#[derive(Clone)]
pub(super) struct KeyReader<'a> {
    keys: MapKeys<'a>,
    base: StoredReader<'a>,
    /// The base id that `base` reads next, and where its run of unchanged keys ends.
    next: u64,
    run_end: u64,
    /// The id that follows that run.
    later: u64,
    /// The buffer of `base`, while an added key takes its place.
    aside: Vec<u8>,
    is_on_added: bool,
}

impl KeyReader<'_> {
    #[inline]
    pub fn advance(&mut self, key: &mut Vec<u8>) {
        if self.next < self.run_end || self.start_run(key) {
            self.next += 1;
            self.base.advance(key);
        }
    }

    /// Says whether the next key is one of the base. If it is added, it goes into `key`.
    #[inline(never)]
    fn start_run(&mut self, key: &mut Vec<u8>) -> bool {
        /// To read so many keys takes about as long as to start anew.
        const NEAR: u64 = 16;
        let Some(overlay) = self.keys.overlay else { return false };
        if std::mem::take(&mut self.is_on_added) {
            std::mem::swap(key, &mut self.aside);
        }
        match overlay.source(self.later) {
            Some(EntrySource::Base(ids)) => {
                match ids.start.checked_sub(self.next) {
                    Some(removed @ ..NEAR) => (0..removed).for_each(|_| self.base.advance(key)),
                    _ => self.base = self.keys.base.reader(ids.start, key),
                }
                (self.next, self.run_end) = (ids.start, ids.end);
                self.later += ids.end - ids.start;
                return true;
            }
            Some(EntrySource::Added(overlay, index)) => {
                std::mem::swap(key, &mut self.aside);
                overlay.added(index).clone_into(key);
                (self.later, self.is_on_added) = (self.later + 1, true);
            }
            None => {}
        }
        false
    }

    /// Moves on to the next key that does not start with the first `len` bytes of `key`, and
    /// returns its id, if it is near. If not, those bytes stay, and the reader is spent.
    pub fn advance_past(&mut self, len: usize, key: &mut Vec<u8>) -> Option<u64> {
        if self.keys.overlay.is_none() {
            return self.base.advance_past(len, key);
        }
        if self.next >= self.run_end {
            return None;
        }
        key[..len.min(key.len())].clone_into(&mut self.aside);
        let id = self.base.advance_past(len, key)?;
        if !(self.next..self.run_end).contains(&id) {
            std::mem::swap(key, &mut self.aside);
            return None;
        }
        self.next = id + 1;
        Some(self.later - (self.run_end - id))
    }
}
