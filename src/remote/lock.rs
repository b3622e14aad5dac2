//! Locks between processes, whose wait can be cancelled.

use std::fs::{self, File};
use std::path::Path;
use std::time::Duration;

use crate::error::{IoContext, Result};
use crate::options::CancelFlag;
use crate::store::Locked;

/// How soon a free lock or a cancel is noticed.
pub(super) const POLL: Duration = Duration::from_millis(20);

/// Makes the file and its folder if need be, and waits for its lock.
pub(super) fn lock(path: &Path, cancel: &CancelFlag) -> Result<Locked> {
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
    Ok(Locked(file))
}
