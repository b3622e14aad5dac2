//! The writer's lock, and what keeps a store whole when someone deletes its file.
//!
//! A lock on a deleted file shuts out nobody. So a writer keeps its work under a name of its own,
//! and touches the store only after it [confirms](WriterLock::confirm) the lock. That takes a second,
//! short lock, on the folder of segments, so that no writer starts between the check and the change.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::time::Duration;

use super::access::Access;
use super::disk::DiskFile;
use super::folder::Folder;
use crate::error::{Error, IoContext, Result};
use crate::options::CancelFlag;

/// How soon a wait that can be cancelled notices that, or a free lock.
const POLL: Duration = Duration::from_millis(5);

/// The right to change a store. The system takes it back when its process dies.
#[derive(Debug)]
pub(super) struct WriterLock {
    held: Locked,
    folder: Folder,
}

/// While it lives, this is the only writer.
pub(super) struct Confirmed {
    _segments: Option<Locked>,
}

impl WriterLock {
    /// Waits until no other thread or process writes.
    pub fn wait(folder: &Folder, cancel: &CancelFlag) -> Result<Self> {
        if cancel.0.is_none() {
            return Self::take(folder, |file| lock(file).map_err(TryLockError::Error));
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
        Self::take(folder, File::try_lock)
    }

    fn take(folder: &Folder, lock: fn(&File) -> Result<(), TryLockError>) -> Result<Self> {
        let path = folder.lock();
        loop {
            // Each writer opens the file anew, so the lock shuts out threads as it does processes.
            let file = open(folder)?;
            match lock(&file) {
                Ok(()) if is_at(&file, &path) => {
                    return Ok(Self { held: Locked(file), folder: folder.clone() });
                }
                Ok(()) => {}
                Err(TryLockError::WouldBlock) => {
                    return Err(Error::Busy { path: folder.path().to_owned() });
                }
                Err(TryLockError::Error(cause)) => return Err(cause).context("lock", &path),
            }
        }
    }

    pub fn confirm(&self) -> Result<Confirmed> {
        self.folder.restore_segments()?;
        // Where a folder cannot be locked, as on NFS, the check alone is left.
        let segments = File::open(self.folder.segments()).ok().filter(|file| lock(file).is_ok());
        let (confirmed, path) = (Confirmed { _segments: segments.map(Locked) }, self.folder.lock());
        if is_at(&self.held.0, &path) { Ok(confirmed) } else { Err(Error::LockLost { path }) }
    }
}

/// A file whose lock is held until this is dropped.
#[derive(Debug)]
pub(crate) struct Locked(pub File);

impl Drop for Locked {
    fn drop(&mut self) {
        // Closing is not enough while a forked child has a copy of the descriptor.
        let _ = self.0.unlock();
    }
}

fn lock(file: &File) -> io::Result<()> {
    loop {
        match file.lock() {
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

fn open(folder: &Folder) -> Result<File> {
    let path = folder.lock();
    if path.symlink_metadata().is_err() {
        let access = Access::of([folder.catalog()]);
        match DiskFile::create(&path, access) {
            Ok(created) => Access::apply(access, created.file()),
            Err(_) if path.exists() => {}
            Err(error) => return Err(error),
        }
    }
    let mut options = File::options();
    // Without FILE_SHARE_DELETE, nobody can delete or replace the file while it is open.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, 0b011);
    options.write(true).open(&path).context("write", &path)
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
