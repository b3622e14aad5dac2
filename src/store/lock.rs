//! The writer's lock, and what keeps a store whole when someone deletes its file.
//!
//! A lock on a deleted file shuts out nobody. So a writer keeps its work under a name of its own,
//! and touches the store only after it [confirms](WriterLock::confirm) the lock. That takes a second,
//! short lock, on the folder of segments, so that no writer starts between the check and the change.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::Duration;

use super::access::Access;
use super::disk::DiskFile;
use super::folder::Folder;
use super::lock_file::LockFile;
use crate::error::{Error, IoContext, Result};
use crate::options::CancelFlag;

/// How soon a wait that can be cancelled notices that, or a free lock.
const POLL: Duration = Duration::from_millis(5);

/// The right to change a store. The system takes it back when its process dies.
#[derive(Debug)]
pub(super) struct WriterLock {
    held: LockFile,
    folder: Folder,
}

/// While it lives, this is the only writer.
pub(super) struct Confirmed {
    _segments: Option<LockFile>,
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
            let held = open(folder)?;
            if !lock(&held).context("lock", &path)? {
                return Err(Error::Busy { path: folder.path().to_owned() });
            }
            if is_at(held.file(), &path) {
                return Ok(Self { held, folder: folder.clone() });
            }
        }
    }

    pub fn confirm(&self) -> Result<Confirmed> {
        self.folder.restore_segments()?;
        // Where a folder cannot be locked, as on NFS, the check alone is left.
        let segments = LockFile::open(|| File::open(self.folder.segments()));
        let confirmed = Confirmed { _segments: segments.ok().filter(|file| file.lock().is_ok()) };
        let path = self.folder.lock();
        if is_at(self.held.file(), &path) { Ok(confirmed) } else { Err(Error::LockLost { path }) }
    }
}

fn open(folder: &Folder) -> Result<LockFile> {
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
    LockFile::open(|| options.write(true).open(&path)).context("write", &path)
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
