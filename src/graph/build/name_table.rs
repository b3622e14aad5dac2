//! A hash table that numbers names in the order in which they come.
//!
//! A lookup misses the cache twice, for its slot and for its name. The slots are a plain array,
//! so that a batch can start both loads early, and pay for neither.

use std::hash::BuildHasher;

use zerocopy::IntoBytes;

#[cfg(feature = "text")]
use crate::bits::prefetch;

/// A record is a name's number and its length, in four bytes each, and then the name.
const HEADER: usize = 8;

const LEAST_SLOTS: usize = 16;

/// The names whose loads are on their way at once.
#[cfg(feature = "text")]
const GROUP: usize = 32;

pub(super) struct NameTable {
    /// A name's hash above where its text starts, or 0. At most half are taken.
    slots: Vec<u64>,
    records: Vec<u8>,
    len: u32,
    hasher: foldhash::fast::RandomState,
}

impl NameTable {
    pub fn new() -> Self {
        let slots = vec![0; LEAST_SLOTS];
        Self { slots, records: Vec::new(), len: 0, hasher: Default::default() }
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    /// The bytes of the names, with their numbers and lengths. They must stay below 4 GiB.
    pub fn size(&self) -> usize {
        self.records.len()
    }

    /// The number of `name`, which is added if it is new.
    pub fn insert(&mut self, name: &[u8]) -> u32 {
        let hash = self.hash(name);
        self.find(hash, name).unwrap_or_else(|free| {
            self.records.extend_from_slice([self.len, name.len() as u32].as_bytes());
            self.slots[free] = u64::from(hash) << 32 | self.records.len() as u64;
            self.records.extend_from_slice(name);
            self.len += 1;
            if self.len as usize > self.slots.len() / 2 {
                self.grow();
            }
            self.len - 1
        })
    }

    /// Gives the number of each name that is there already.
    #[cfg(feature = "text")]
    pub fn get_batch(&self, names: &[&[u8]], numbers: &mut [Option<u32>]) {
        let mut hashes = [0; GROUP];
        for (names, numbers) in names.chunks(GROUP).zip(numbers.chunks_mut(GROUP)) {
            for (hash, name) in hashes.iter_mut().zip(names) {
                *hash = self.hash(name);
                prefetch(self.slots.as_bytes(), 8 * self.wrap(*hash as usize) as u64);
            }
            for (&hash, name) in hashes.iter().zip(names) {
                let text = u64::from(self.slots[self.probe(hash, hash as usize)] as u32);
                prefetch(&self.records, text.wrapping_sub(HEADER as u64));
                prefetch(&self.records, text + name.len() as u64);
            }
            for ((&hash, name), number) in hashes.iter().zip(names).zip(numbers) {
                *number = self.find(hash, name).ok();
            }
        }
    }

    /// The names, in the order of their numbers.
    pub fn names(&self) -> impl Iterator<Item = &[u8]> {
        let mut end = 0;
        (0..self.len).map(move |_| {
            let (_, name) = self.record(end + HEADER);
            end += HEADER + name.len();
            name
        })
    }

    fn hash(&self, name: &[u8]) -> u32 {
        self.hasher.hash_one(name) as u32
    }

    fn wrap(&self, slot: usize) -> usize {
        slot & (self.slots.len() - 1)
    }

    /// The first slot from `at` on that is free or has this hash.
    #[inline]
    fn probe(&self, hash: u32, mut at: usize) -> usize {
        loop {
            at = self.wrap(at);
            if (self.slots[at] >> 32) as u32 == hash || self.slots[at] == 0 {
                return at;
            }
            at += 1;
        }
    }

    /// The number of `name`, or else the free slot for it.
    #[inline]
    fn find(&self, hash: u32, name: &[u8]) -> Result<u32, usize> {
        let mut at = self.probe(hash, hash as usize);
        while self.slots[at] != 0 {
            match self.record(self.slots[at] as u32 as usize) {
                (number, text) if text == name => return Ok(number),
                _ => at = self.probe(hash, at + 1),
            }
        }
        Err(at)
    }

    /// The number and the name whose text starts at `text`.
    #[inline]
    fn record(&self, text: usize) -> (u32, &[u8]) {
        let (header, _) = self.records[text - HEADER..text].as_chunks();
        let [number, len] = [header[0], header[1]].map(u32::from_ne_bytes);
        (number, &self.records[text..][..len as usize])
    }

    fn grow(&mut self) {
        let doubled = vec![0; 2 * self.slots.len()];
        for slot in std::mem::replace(&mut self.slots, doubled).into_iter().filter(|&s| s != 0) {
            let mut at = self.wrap((slot >> 32) as usize);
            while self.slots[at] != 0 {
                at = self.wrap(at + 1);
            }
            self.slots[at] = slot;
        }
    }
}

#[cfg(all(test, feature = "text"))]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn names_keep_the_numbers_that_they_came_with() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut name = || Vec::from_iter((0..rng.usize(..9)).map(|_| rng.u8(..4)));
        let (mut table, mut model) = (NameTable::new(), BTreeMap::new());
        for _ in 0..300 {
            let names = Vec::from_iter(std::iter::repeat_with(&mut name).take(70));
            let mut numbers = vec![None; names.len()];
            table.get_batch(&Vec::from_iter(names.iter().map(Vec::as_slice)), &mut numbers);
            assert!(names.iter().map(|name| model.get(name).copied()).eq(numbers));
            for name in names {
                let next = model.len() as u32;
                assert_eq!(table.insert(&name), *model.entry(name).or_insert(next));
            }
        }
        assert!(table.names().map(|name| model[name]).eq(0..model.len() as u32));
    }
}
