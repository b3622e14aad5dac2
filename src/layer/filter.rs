//! A Bloom filter of a run's keys, so that a lookup passes over most runs with one load each.

use std::hash::BuildHasher;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::quality::FixedState;

use super::Changes;

const KEYS_A_WORD: u64 = 4;
/// A search takes as long as adding so many keys to a filter.
const KEYS_A_SEARCH: u64 = 32;

/// It is made in memory, once the searches that it would have saved have cost as much.
#[derive(Debug, Default)]
pub(crate) struct KeyFilter {
    searches: AtomicU64,
    words: OnceLock<Vec<u64>>,
}

pub(super) fn hash(key: &[u8]) -> u64 {
    FixedState::default().hash_one(key)
}

impl KeyFilter {
    #[inline]
    pub(super) fn may_have(&self, changes: &Changes, hash: u64) -> bool {
        let is_worth_it = || self.searches.fetch_add(1, Relaxed) > changes.len / KEYS_A_SEARCH;
        let words = self.words.get().or_else(|| is_worth_it().then(|| self.fill(changes)));
        words.is_none_or(|words| {
            let (word, bits) = place(hash, words.len());
            words[word] & bits == bits
        })
    }

    pub fn fill(&self, changes: &Changes) -> &Vec<u64> {
        self.words.get_or_init(|| {
            let len = (changes.len.min(changes.bytes.len() as u64) / KEYS_A_WORD + 1) as usize;
            let (mut words, mut cursor) = (vec![0; len], changes.cursor());
            while cursor.advance() {
                let (word, bits) = place(hash(&cursor.key), len);
                words[word] |= bits;
            }
            words
        })
    }
}

/// A word by the hash's high bits, and four of its bits by the low ones.
#[inline]
fn place(hash: u64, words: usize) -> (usize, u64) {
    let bits = (0..4).fold(0, |bits, field| bits | 1 << (hash >> (6 * field) & 63));
    (((u128::from(hash) * words as u128) >> 64) as usize, bits)
}
