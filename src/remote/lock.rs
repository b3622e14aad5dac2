//! Locks between processes, whose wait can be cancelled.

use std::fs::{self, File};
use std::path::Path;
use std::time::Duration;

use crate::error::{IoContext, Result};
use crate::options::CancelFlag;

/// How soon a free lock or a cancel is noticed.
pub(super) const POLL: Duration = Duration::from_millis(20);

/// An exclusive lock on a file, until it is dropped.
pub(super) struct FileLock(File);

impl Drop for FileLock {
    fn drop(&mut self) {
        // Closing is not enough while a forked child has a copy of the descriptor.
        let _ = self.0.unlock();
    }
}

/// Makes the file and its folder if need be, and waits for its lock.
pub(super) fn lock(path: &Path, cancel: &CancelFlag) -> Result<FileLock> {
    let open = || File::options().create(true).append(true).open(path);
    let file = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| open());
    let file = file.context("lock", path)?;
    while let Err(refusal) = file.try_lock() {
        if let fs::TryLockError::Error(cause) = refusal {
            return Err(cause).context("lock", path);
        }
        cancel.check()?;
        std::thread::sleep(POLL);
    }
    Ok(FileLock(file))
}
