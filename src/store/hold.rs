//! How a reader that has lost a race to a writer makes sure of its next try.
//!
//! It takes a shared lock on the store's folder. A writer never waits for that. While it finds the lock
//! taken, it changes no file in place and deletes none, so whatever a reader finds stays as it is.

use std::fs::File;

use super::folder::Folder;
use super::lock_file::LockFile;

/// It does nothing until it is taken, and where a folder cannot be locked.
#[derive(Default)]
pub(super) struct Hold(Option<LockFile>);

impl Hold {
    pub fn take(&mut self, folder: &Folder) {
        /// A writer has the lock only for the moment in which it looks.
        const TRIES: usize = 100;
        let is_taken = |lock: &LockFile| {
            (0..TRIES).any(|_| {
                lock.file().try_lock_shared().inspect_err(|_| std::thread::yield_now()).is_ok()
            })
        };
        self.0 = self.0.take().or_else(|| open(folder).filter(is_taken));
    }

    pub fn is_taken(&self) -> bool {
        self.0.is_some()
    }

    /// Whether any reader has one. Another program's exclusive lock, as `flock` takes, is none.
    pub fn exists(folder: &Folder) -> bool {
        open(folder).is_some_and(|lock| {
            matches!(lock.try_lock(), Ok(false)) && lock.file().try_lock_shared().is_ok()
        })
    }
}

fn open(folder: &Folder) -> Option<LockFile> {
    LockFile::open(|| File::open(folder.path())).ok()
}
