//! The store that a command writes to, and the wait for its lock.

use std::fs;
use std::path::{Path, PathBuf};

use clap::Args;
use tersedb::{Error, NewStore, Store, Transaction};

use crate::messages::{Result, fail, note};
use crate::signals;

#[derive(Args)]
pub struct Destination {
    /// The store's folder
    #[arg(value_name = "STORE")]
    pub path: PathBuf,
    /// Fail if another writer holds the store, instead of waiting for it
    #[arg(long)]
    pub no_wait: bool,
}

impl Destination {
    pub fn open(&self) -> Result<Store> {
        Ok(Store::open(&self.path)?)
    }

    pub fn lock(&self, store: &Store) -> Result<Transaction> {
        match store.try_write() {
            Err(busy @ Error::Busy { .. }) => self.may_wait(busy).and_then(|()| Ok(store.write()?)),
            transaction => Ok(transaction?),
        }
    }

    pub fn may_wait(&self, busy: Error) -> Result<()> {
        if self.no_wait {
            return Err(busy.into());
        }
        note(format!("{busy}; waiting for it (--no-wait fails instead)"));
        Ok(())
    }

    /// For the library's operations that take the lock themselves, and would wait in silence.
    pub fn await_turn(&self, store: &Store) -> Result<()> {
        self.lock(store).map(drop)
    }

    /// Fails now, before a long read, if the write that follows it would.
    pub fn check(&self) -> Result<()> {
        let is_empty = fs::read_dir(&self.path).is_ok_and(|mut names| names.next().is_none());
        if is_empty || !self.path.exists() {
            return check_writable(self.nearest_folder());
        }
        self.create(|store| match store.try_write() {
            Err(Error::Busy { .. }) if !self.no_wait => Ok(()),
            begun => Ok(begun.map(drop)?),
        })
    }

    /// The store's folder or, until there is one, the nearest folder above it.
    pub fn nearest_folder(&self) -> &Path {
        self.path.ancestors().find(|folder| folder.is_dir()).unwrap_or(Path::new("."))
    }

    /// Makes the store if need be, and takes it away again if its first `write` fails or is stopped.
    pub fn create<T>(&self, write: impl FnOnce(&Store) -> Result<T>) -> Result<T> {
        let new = NewStore::at(&self.path)?;
        let store = {
            let (mut undo, new) = (signals::hold(), new.clone());
            let store = Store::create(&self.path)?;
            *undo = Some(Box::new(move || new.abandon()));
            store
        };
        write(&store).inspect_err(|_| new.remove_if_unused())
    }
}

pub fn check_writable(folder: &Path) -> Result<()> {
    match tempfile::tempfile_in(folder) {
        Ok(_) => Ok(()),
        Err(cause) => {
            // tempfile adds the name of a file that nobody asked for.
            fail(format!("cannot write in {}: {}", folder.display(), cause.kind()))
        }
    }
}
