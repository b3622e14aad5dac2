//! Locks between processes, whose wait can be cancelled.

use std::fs::{self, File};
use std::path::Path;
use std::time::Duration;

use crate::error::{IoContext, Result};
use crate::options::CancelFlag;
use crate::store::{LockFile, about_to_write};

/// How soon a free lock or a cancel is noticed.
pub(super) const POLL: Duration = Duration::from_millis(20);

/// Makes the file and its folder if need be, and waits for its lock.
pub(super) fn lock(path: &Path, cancel: &CancelFlag) -> Result<LockFile> {
    let open = || {
        about_to_write()?;
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        File::options().create(true).append(true).open(path)
    };
    let file = LockFile::open(open).context("lock", path)?;
    while !file.try_lock().context("lock", path)? {
        cancel.check()?;
        std::thread::sleep(POLL);
    }
    Ok(file)
}
