//! Ordered maps from byte strings to byte strings, with ids in key order.
//!
//! The sorted keys are cut into small front-coded blocks (`block`), whose text is written in
//! tokens learned from the keys (`tokens`). A shallow trie (`top`) leads a `query` to its block.
//! `keys` joins these into the two things that all else stands on: where a string falls among the
//! keys, and which key has an id. `view` holds the [`Map`] and its lookups, and `batch`, `scan`,
//! `cursor` and `fuzzy` each add their queries to it.
//!
//! `builder` and `update` both feed sorted entries to `write`.

// First, so that its methods lead the documentation of `Map`.
mod view;

mod batch;
mod block;
mod builder;
mod cursor;
mod fuzzy;
mod keys;
mod query;
mod scan;
mod tokens;
mod top;
mod trie_size;
mod update;
mod values;
mod verify;
mod write;

pub use builder::MapBuilder;
pub use cursor::MapCursor;
pub use fuzzy::MapMatches;
pub use scan::MapIter;
pub use update::MapUpdate;
pub use view::Map;

/// The length of the longest prefix that `a` and `b` share.
fn shared_len(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}
