//! Every call that changes a store's files.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

#[cfg(all(test, unix))]
use super::crashes::announce;
use crate::error::{IoContext, Result};

/// A call that is about to be made.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(all(test, unix)), expect(dead_code, reason = "only the tests look at the path"))]
pub(super) enum Step<'a> {
    Change,
    Sync(&'a Path),
}

#[cfg(not(all(test, unix)))]
fn announce(_: Step<'_>) -> io::Result<()> {
    Ok(())
}

/// A file that is open for writing.
#[derive(Debug)]
pub(super) struct DiskFile {
    file: File,
    path: PathBuf,
}

impl DiskFile {
    /// Makes a new file. One that had the name is unlinked, not truncated: it may still be mapped.
    pub fn create(path: &Path) -> Result<Self> {
        remove(path)?;
        announce(Step::Change).context("create", path)?;
        Ok(Self::new(File::create_new(path).context("create", path)?, path))
    }

    pub fn open(path: &Path) -> Result<Self> {
        let file = File::options().read(true).write(true).open(path);
        Ok(Self::new(file.context("write", path)?, path))
    }

    pub fn new(file: File, path: &Path) -> Self {
        Self { file, path: path.to_owned() }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn len(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    pub fn set_len(&self, len: u64) -> io::Result<()> {
        announce(Step::Change)?;
        self.file.set_len(len)
    }

    /// Sets where the next write goes.
    pub fn seek(&mut self, offset: u64) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset)).map(drop)
    }

    pub fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.seek(offset)?;
        self.file.read_exact(bytes)
    }

    pub fn sync(&self) -> io::Result<()> {
        announce(Step::Sync(&self.path))?;
        self.file.sync_data()
    }
}

impl Write for DiskFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        announce(Step::Change)?;
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(super) fn create_folder(path: &Path) -> Result<()> {
    announce(Step::Change).and_then(|()| fs::create_dir_all(path)).context("create", path)
}

pub(super) fn rename(from: &Path, to: &Path) -> Result<()> {
    announce(Step::Change).and_then(|()| fs::rename(from, to)).context("rename", from)
}

/// Gives a file a second name, or failing that, moves it there.
pub(super) fn link_or_rename(from: &Path, to: &Path) -> Result<()> {
    announce(Step::Change).context("link", from)?;
    fs::hard_link(from, to).or_else(|_| rename(from, to))
}

/// Deletes a file, if it is there.
pub(super) fn remove(path: &Path) -> Result<()> {
    match announce(Step::Change).and_then(|()| fs::remove_file(path)) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        result => result.context("delete", path),
    }
}

/// Makes the names in a folder durable, where the system has a way to ask for that.
pub(super) fn sync_folder(path: &Path) -> Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, ReadOnlyFilesystem, Unsupported};
    let cannot =
        |kind| matches!(kind, InvalidInput | PermissionDenied | ReadOnlyFilesystem | Unsupported);
    match announce(Step::Sync(path)).and_then(|()| File::open(path)?.sync_all()) {
        Err(cause) if cannot(cause.kind()) => Ok(()),
        result => result.context("sync", path),
    }
}
