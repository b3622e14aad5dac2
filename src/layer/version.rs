//! The name of one state of a dataset.

use std::fmt;

use blake2b_simd::{Params, blake2bp};

use super::Changes;

const BYTES: usize = 16;

/// Names one state of a dataset. Two datasets that have the same version give the same answers.
///
/// It is a 128-bit hash of what a build wrote, chained with the changes of each later commit. So it
/// stays the same through merges, pushes and pulls. It prints as 32 hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Version(pub(crate) [u8; BYTES]);

impl Version {
    /// What a commit of these changes makes of this version.
    pub(crate) fn after(self, changes: &Changes) -> Self {
        if changes.len == 0 { self } else { self.after_hashed(ChangesHash::of(changes)) }
    }

    pub(crate) fn after_hashed(self, changes: ChangesHash) -> Self {
        Self::of(Params::new().hash_length(BYTES).hash([self.0, changes.0].as_flattened()))
    }

    fn of(hash: blake2b_simd::Hash) -> Self {
        Self(*hash.as_bytes().first_chunk().expect("the hash has this length"))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

impl fmt::Debug for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Version({self})")
    }
}

/// All that a version needs of one commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ChangesHash([u8; BYTES]);

impl ChangesHash {
    pub fn of(changes: &Changes) -> Self {
        Self(Version::of(Params::new().hash_length(BYTES).hash(&changes.bytes)).0)
    }
}

/// Hashes a base's sections as they go by.
pub(crate) struct BaseHasher(blake2bp::State);

impl BaseHasher {
    pub fn new() -> Self {
        Self(blake2bp::Params::new().hash_length(BYTES).to_state())
    }

    pub fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    /// The version of a build that wrote these sections, with this table of them.
    pub fn finish(mut self, table: &[u8], kind: u32) -> Version {
        let table_len = (table.len() as u64).to_le_bytes();
        Version::of(self.0.update(table).update(&table_len).update(&kind.to_le_bytes()).finalize())
    }
}
