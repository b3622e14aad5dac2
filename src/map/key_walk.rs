//! The keys in order, for a search that leaps over the branches that cannot match.

use super::Map;
use super::keys::KeyReader;

#[derive(Clone)]
pub(super) struct KeyWalk<'a> {
    map: &'a Map,
    reader: KeyReader<'a>,
    /// The key of `id`, which has yet to be judged.
    pub key: Vec<u8>,
    pub id: u64,
}

impl<'a> KeyWalk<'a> {
    pub fn new(map: &'a Map) -> Self {
        let mut key = Vec::new();
        let mut reader = map.keys().reader(0, &mut key);
        reader.advance(&mut key);
        Self { map, reader, key, id: 0 }
    }

    #[inline]
    pub fn has_ended(&self) -> bool {
        self.id >= self.map.len()
    }

    /// Gives this entry, and moves on.
    pub fn take(&mut self) -> Option<(Vec<u8>, &'a [u8])> {
        let entry = (self.key.clone(), self.map.value(self.id)?);
        self.step();
        Some(entry)
    }

    #[inline]
    pub fn step(&mut self) {
        self.id += 1;
        self.reader.advance(&mut self.key);
    }

    /// Moves past the keys that start with the first `len` bytes of this one.
    pub fn leap(&mut self, len: usize) {
        if !self.leap_if_near(len) {
            self.jump(self.map.keys().place_past(&self.key[..len.min(self.key.len())]));
        }
    }

    /// The same, if that takes no search. If not, only those bytes stay, and a jump must follow.
    #[inline]
    pub fn leap_if_near(&mut self, len: usize) -> bool {
        let id = self.reader.advance_past(len, &mut self.key);
        id.map(|id| self.id = id.max(self.id + 1)).is_some()
    }

    /// Moves on to a later id.
    pub fn jump(&mut self, id: u64) {
        self.id = id.max(self.id + 1);
        self.reader = self.map.keys().reader(self.id, &mut self.key);
        self.reader.advance(&mut self.key);
    }
}
