//! A file that is opened for its lock.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};

use super::owned;

/// Its lock ends when this is dropped or its process dies, whatever children that has forked.
#[derive(Debug)]
pub(crate) struct LockFile(File);

impl LockFile {
    pub fn open(open: impl FnOnce() -> io::Result<File>) -> io::Result<Self> {
        // No fork comes between the two steps.
        let mut owned = owned::lock();
        let file = open()?;
        owned.note(&file);
        Ok(Self(file))
    }

    pub fn file(&self) -> &File {
        &self.0
    }

    pub fn lock(&self) -> io::Result<()> {
        loop {
            match self.0.lock() {
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }

    /// Says whether it was free.
    pub fn try_lock(&self) -> io::Result<bool> {
        match self.0.try_lock() {
            Ok(()) => Ok(true),
            Err(TryLockError::WouldBlock) => Ok(false),
            Err(TryLockError::Error(cause)) => Err(cause),
        }
    }
}

impl Drop for LockFile {
    fn drop(&mut self) {
        // Closing is not enough while a child that is about to run another program has a copy.
        let _ = self.0.unlock();
        owned::lock().forget(&self.0);
    }
}
