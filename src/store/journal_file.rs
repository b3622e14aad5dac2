//! Reads the journal, and adds to it.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use super::access::Access;
use super::disk::{self, DiskFile, Temporary};
use super::folder::{Folder, STAGED};
use super::journal::{JOURNAL_BYTES, Journal};
use crate::error::{IoContext, Result};

pub(super) fn read_image(path: &Path) -> Result<Vec<u8>> {
    let mut image = Vec::with_capacity(JOURNAL_BYTES + 1);
    // A pipe in its place would never open.
    if path.metadata().context("open", path)?.is_file() {
        let read = |file: File| file.take(JOURNAL_BYTES as u64 + 1).read_to_end(&mut image);
        File::open(path).and_then(read).context("read", path)?;
    }
    Ok(image)
}

/// A durable journal under a temporary name.
pub(super) fn write_new(folder: &Folder, image: &[u8]) -> Result<Temporary> {
    /// A sync writes whole pieces of the cache, and those are as large as the writes that made them.
    const PAGE: usize = 4096;
    let access = Access::of([folder.catalog()]).or_else(|| Access::of([folder.lock()]));
    let (mut file, name) = Temporary::create(&folder.segments(), STAGED, access)?;
    Access::apply(access, file.file());
    let written = image.chunks(PAGE).try_for_each(|page| file.write_all(page));
    written.and_then(|()| file.sync()).context("write", name.path())?;
    Ok(name)
}

/// The journal's file, open for writing. Its owner holds the commit lock.
pub(super) struct JournalWriter<'a> {
    file: DiskFile,
    journal: &'a Journal,
}

impl<'a> JournalWriter<'a> {
    /// `None` if the file must not be changed, or cannot be.
    pub fn open(path: &Path, journal: &'a Journal) -> Option<Self> {
        let file = DiskFile::open(path).ok().filter(|_| !disk::is_shared(path))?;
        Some(Self { file, journal })
    }

    /// Adds the bytes of a commit, which may be none, and makes all commits durable.
    pub fn append(mut self, commit: &[u8]) -> Result<()> {
        self.write(commit).context("write", self.file.path())?;
        // The commit stands whatever happens now. The head reaches the disk with the next sync.
        let _ = self.write_at(0, &self.journal.head_with(commit));
        Ok(())
    }

    fn write(&mut self, commit: &[u8]) -> io::Result<()> {
        // A sync alone would pass over pages whose last sync failed.
        if self.journal.is_unsealed {
            let (start, commits) = self.journal.commits();
            self.write_at(start, commits)?;
        }
        self.write_at(self.journal.end(), commit)?;
        self.file.sync()
    }

    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.seek(offset)?;
        self.file.write_all(bytes)
    }
}
