//! The store that a command writes to, and the wait for its lock.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use tersedb::{Error, Store, Transaction};

use crate::messages::{Result, note};

#[derive(Args)]
pub struct Destination {
    /// The store's folder
    #[arg(value_name = "STORE")]
    pub path: PathBuf,
    /// Fail if another writer holds the store, instead of waiting for it
    #[arg(long)]
    no_wait: bool,
}

impl Destination {
    pub fn open(&self) -> Result<Store> {
        Ok(Store::open(&self.path)?)
    }

    pub fn lock(&self, store: &Store) -> Result<Transaction> {
        match store.try_write() {
            Err(busy @ Error::Busy { .. }) if !self.no_wait => {
                note(format!("{busy}; waiting for it (--no-wait fails instead)"));
                Ok(store.write()?)
            }
            transaction => Ok(transaction?),
        }
    }

    /// For the library's operations that take the lock themselves, and would wait in silence.
    pub fn await_turn(&self, store: &Store) -> Result<()> {
        self.lock(store).map(drop)
    }

    /// Fails now, before a long read, if the write that follows it would.
    pub fn check(&self) -> Result<()> {
        let is_empty = fs::read_dir(&self.path).is_ok_and(|mut names| names.next().is_none());
        if is_empty || !self.path.exists() {
            return Ok(());
        }
        self.create(|store| if self.no_wait { self.await_turn(store) } else { Ok(()) })
    }

    /// The store's folder or, until there is one, the nearest folder above it.
    pub fn nearest_folder(&self) -> &Path {
        self.path.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new("."))
    }

    /// Makes the store if need be, and takes it away again if its first `write` fails.
    pub fn create<T>(&self, write: impl FnOnce(&Store) -> Result<T>) -> Result<T> {
        let was_there = self.path.join("catalog.redb").exists();
        let is_missing = |folder: &&Path| folder.symlink_metadata().is_err();
        let new_folders: Vec<_> = self.path.ancestors().take_while(is_missing).collect();
        let store = Store::create(&self.path)?;
        write(&store).inspect_err(|_| {
            if !was_there {
                remove_if_empty(&store, &new_folders);
            }
        })
    }
}

/// Another writer may have found the new store meanwhile, and then it stays.
fn remove_if_empty(store: &Store, new_folders: &[&Path]) -> Option<()> {
    let _lock = store.try_write().ok()?;
    fs::remove_dir(store.path().join("segments")).ok()?;
    fs::remove_file(store.path().join("catalog.redb")).ok()?;
    fs::remove_file(store.path().join("writer.lock")).ok()?;
    new_folders.iter().try_for_each(fs::remove_dir).ok()
}
