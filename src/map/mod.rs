//! Ordered maps from byte strings to byte strings, with ids in key order.
//!
//! The keys have one of two forms. As a rule they are `front_coded`: cut into small blocks (`block`)
//! whose text is written in tokens learned from the keys (see the module `tokens`), under a shallow trie (`top`)
//! that leads a `query` to its block. Where many keys end alike, they are an `automaton` of `state`s.
//! `stored_keys` gives either form the two things that all else stands on: where a string falls among
//! the keys, and which key has an id. `keys` adds the `overlay` of a map that has changes.
//! `view` holds the [`Map`] and its lookups, and `batch`, `scan`,
//! `cursor`, `fuzzy` and `grep` each add their queries to it. The last two leap through a `key_walk`.
//!
//! Beside the keys lie `columns`: the `values`, which `read` copies out, and the `scores`, by which `complete` finds the best keys.
//!
//! `builder` and `update` both feed sorted entries to `write`.

// First, so that its methods lead the documentation of `Map`.
mod view;

mod automaton;
mod batch;
mod block;
mod builder;
mod columns;
mod complete;
mod cursor;
mod front_coded;
mod fuzzy;
#[cfg(feature = "regex")]
mod grep;
mod key_walk;
mod keys;
mod overlay;
mod query;
mod read;
mod scan;
mod scores;
mod state;
mod stored_keys;
mod top;
mod trie_size;
mod update;
mod values;
mod verify;
mod write;

pub use builder::MapBuilder;
pub(crate) use columns::MapShape;
pub use complete::Completion;
pub use cursor::MapCursor;
pub use fuzzy::MapMatches;
#[cfg(feature = "regex")]
pub use grep::{Pattern, PatternMatches};
pub use scan::MapIter;
pub(crate) use scores::checked_score;
pub use update::MapUpdate;
pub use view::Map;
pub(crate) use write::MapWriter;

use crate::bits::Bits;

/// The length of the longest prefix that `a` and `b` share.
#[inline]
fn shared_len(a: &[u8], b: &[u8]) -> usize {
    let len = a.len().min(b.len());
    let Some(last) = len.checked_sub(8) else {
        return a.iter().zip(b).take_while(|(a, b)| a == b).count();
    };
    // The last word overlaps the one before, so that no loop over bytes is left.
    let mut at = 0;
    loop {
        let differs = Bits(a).load(at as u64) ^ Bits(b).load(at as u64);
        if differs != 0 || at == last {
            return at + differs.trailing_zeros() as usize / 8;
        }
        at = last.min(at + 8);
    }
}
