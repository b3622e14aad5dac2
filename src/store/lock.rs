//! A store's three locks.
//!
//! | Lock | Is held | On |
//! |---|---|---|
//! | the writer's | for a whole transaction | `writer.lock` |
//! | the merge lock | for a whole merge | `merge.lock` |
//! | the commit lock | by either, for as long as it changes the catalog or the journal | the folder of segments |
//!
//! A lock on a deleted file shuts out nobody. So a writer keeps its work under a name of its own,
//! and [confirms](WriterLock::confirm) its lock under the commit lock.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::Duration;

use super::access::Access;
use super::disk::DiskFile;
use super::folder::Folder;
use super::hold::Hold;
use super::lock_file::LockFile;
use crate::error::{Error, IoContext, Result};
use crate::options::CancelFlag;

/// How soon a wait that can be cancelled notices that, or a free lock.
pub(super) const POLL: Duration = Duration::from_millis(5);

/// The right to change a store. The system takes it back when its process dies.
#[derive(Debug)]
pub(super) struct WriterLock {
    held: LockFile,
    folder: Folder,
}

/// While it lives, nobody else changes the store.
pub(super) struct CommitLock {
    _held: LockFile,
    /// Whether a reader has a [`Hold`].
    pub spares_files: bool,
}

impl CommitLock {
    pub fn take(folder: &Folder) -> Result<Self> {
        let locked = |file: LockFile| file.lock().map(|()| file);
        let held = match LockFile::open(|| File::open(folder.segments())).and_then(locked) {
            // Windows and NFS lock no folder.
            Err(_) if folder.segments().is_dir() => {
                open(&folder.commit_lock(), folder).map(locked)?
            }
            held => held,
        };
        Ok(Self {
            _held: held.context("lock", &folder.segments())?,
            spares_files: Hold::exists(folder),
        })
    }
}

/// Keeps two merges from doing the same work. A store stays whole without it.
pub(super) fn try_merge_lock(folder: &Folder) -> Result<Option<LockFile>> {
    let (path, lock) = (folder.merge_lock(), open(&folder.merge_lock(), folder)?);
    Ok(lock.try_lock().context("lock", &path)?.then_some(lock))
}

/// Whether a merge is under way, in any process.
pub(super) fn is_merging(folder: &Folder) -> bool {
    folder.merge_lock().exists() && matches!(try_merge_lock(folder), Ok(None))
}

impl WriterLock {
    /// Waits until no other thread or process writes.
    pub fn wait(folder: &Folder, cancel: &CancelFlag) -> Result<Self> {
        if cancel.0.is_none() {
            return Self::take(folder, |file| file.lock().map(|()| true));
        }
        loop {
            match Self::or_busy(folder) {
                Err(Error::Busy { .. }) => cancel.check()?,
                taken => return taken,
            }
            std::thread::sleep(POLL);
        }
    }

    pub fn or_busy(folder: &Folder) -> Result<Self> {
        Self::take(folder, LockFile::try_lock)
    }

    fn take(folder: &Folder, lock: fn(&LockFile) -> io::Result<bool>) -> Result<Self> {
        let path = folder.lock();
        loop {
            // Each writer opens the file anew, so the lock shuts out threads as it does processes.
            let held = open(&path, folder)?;
            if !lock(&held).context("lock", &path)? {
                return Err(Error::Busy { path: folder.path().to_owned() });
            }
            if is_at(held.file(), &path) {
                return Ok(Self { held, folder: folder.clone() });
            }
        }
    }

    pub fn confirm(&self) -> Result<CommitLock> {
        self.folder.restore_segments()?;
        let (commit, path) = (CommitLock::take(&self.folder)?, self.folder.lock());
        if is_at(self.held.file(), &path) { Ok(commit) } else { Err(Error::LockLost { path }) }
    }
}

fn open(path: &Path, folder: &Folder) -> Result<LockFile> {
    if path.symlink_metadata().is_err() {
        let access = Access::of([folder.catalog()]);
        match DiskFile::create(path, access) {
            Ok(created) => Access::apply(access, created.file()),
            Err(_) if path.exists() => {}
            Err(error) => return Err(error),
        }
    }
    let mut options = File::options();
    // Without FILE_SHARE_DELETE, nobody can delete or replace the file while it is open.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, 0b011);
    LockFile::open(|| options.write(true).open(path)).context("write", path)
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let [ours, named] =
        [file.metadata(), path.metadata()].map(|m| m.map(|m| (m.dev(), m.ino())).ok());
    ours == named
}

#[cfg(not(unix))]
fn is_at(_: &File, _: &Path) -> bool {
    true
}
