//! Files as shared bytes.

use std::fs::File;
use std::io;

use bytes::Bytes;

/// Maps a whole file. The mapping lives as long as any slice of it, and needs no descriptor.
#[expect(unsafe_code)]
pub(crate) fn map_file(file: &File) -> io::Result<Bytes> {
    // SAFETY: the file must not change while it is mapped. We map segments, which are never
    // written after they are finished, and spill files, which have no name. A partial copy only
    // gains blocks that nobody has used yet. That another program could still truncate a segment is
    // a documented limit, with `OpenOptions::in_memory` to avoid it.
    unsafe { memmap2::Mmap::map(file) }.map(Bytes::from_owner)
}
