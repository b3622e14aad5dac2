//! What a dataset's table says of each section.

/// The name of a section's encoding. A new encoding gets a new name, so old files still open.
pub(crate) type Codec = &'static str;

/// The numbers that a section's codec needs besides its bytes.
pub(crate) type Params = [u64; 6];

/// Sections start on a cache line.
pub(crate) const ALIGNMENT: u64 = 64;

/// A section's row in the table of its dataset.
#[derive(Clone, Debug)]
pub(crate) struct SectionDescriptor {
    pub name: String,
    pub codec: String,
    pub params: Params,
    pub offset: u64,
    pub len: u64,
}
