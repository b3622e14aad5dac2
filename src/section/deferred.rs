//! Large sections, which are checked when they are first used, and which a store keeps in files of their own.

use std::any::Any;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use bytes::Bytes;

use super::{Codec, SectionDescriptor};
use crate::error::Result;
use crate::layer::Version;
use crate::spill::Tape;

/// A bundle that may be large, and one that may also outlive its base.
pub(crate) const AMENDMENT: Codec = "amendment";
pub(crate) const COLUMN: Codec = "column";
/// Stands for a column that is in a file of its own. Its last parameters are that file's hash.
pub(crate) const ATTACHED: Codec = "attached";
/// From so many bytes on, a bundle is large.
pub(crate) const LARGE: u64 = 1 << 20;

/// The bytes of a large section, which may not have been checked.
pub(crate) trait Deferred: Any + Send + Sync + UnwindSafe + RefUnwindSafe {
    fn bytes(&self) -> Bytes;
    /// Reads them against their checksums, unless that has been done, or the user has opted out and it
    /// is not forced.
    fn check(&self, is_forced: bool) -> Result<()>;
}

/// A column that is about to be written.
pub(crate) enum Bundle<'a> {
    New(&'a Tape<u8>),
    Large(&'a Arc<dyn Deferred>),
}

impl SectionDescriptor {
    /// Whether the check of its dataset may leave it for later.
    pub fn is_large(&self) -> bool {
        [COLUMN, AMENDMENT].contains(&&self.codec[..]) && self.len >= LARGE
    }

    /// The hash of the file that it stands for.
    pub fn attached(&self) -> Option<Version> {
        let [.., low, high] = self.params;
        let hash = u128::from(high) << 64 | u128::from(low);
        (self.codec == ATTACHED).then(|| Version(hash.to_le_bytes()))
    }
}
