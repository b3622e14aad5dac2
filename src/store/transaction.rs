//! Changes that are committed together or not at all.

use std::fmt;

use super::catalog_change::sweep;
use super::changeset::Changeset;
use super::committed::Committed;
use super::folder::Folder;
use super::lends::{GraphMut, MapMut, SetMut};
use super::lock::{CommitLock, WriterLock};
use super::{Snapshot, Store};
use crate::error::{Error, Result};
use crate::section::{DatasetBuilder, Report};
use crate::segment::Dataset;
use crate::sync::Mutex;

/// Changes to any number of datasets, which nobody else sees until [`commit`](Self::commit).
///
/// It holds the store's one writer's lock. Dropping it undoes its changes and leaves no file.
#[must_use = "a transaction changes nothing until it is committed"]
pub struct Transaction {
    changes: Mutex<Changeset>,
    /// Last, so that it is still held while the staging deletes its files.
    lock: WriterLock,
}

impl Store {
    /// Begins a transaction, after waiting for any other to end. That includes one that this
    /// thread holds, which would be a wait for ever.
    pub fn write(&self) -> Result<Transaction> {
        self.begin(|folder| WriterLock::wait(folder, &self.cancel))
    }

    /// Begins a transaction, or fails with [`Error::Busy`] if another is under way.
    pub fn try_write(&self) -> Result<Transaction> {
        self.begin(WriterLock::or_busy)
    }

    fn begin(&self, lock: impl Fn(&Folder) -> Result<WriterLock>) -> Result<Transaction> {
        let folder = self.folder_to_write()?;
        let lock = lock(folder)?;
        let confirmed = lock.confirm()?;
        let before = self.reader.read_alone(folder)?;
        sweep(folder, &before, &confirmed)?;
        Ok(Transaction { changes: Changeset::new(self, before).into(), lock })
    }
}

impl Transaction {
    /// Lends the graph `name`, to change it.
    pub fn graph_mut(&mut self, name: &str) -> Result<GraphMut<'_>> {
        GraphMut::new(self.changes.get_mut(), name)
    }

    /// Lends the map `name`, to change it.
    pub fn map_mut(&mut self, name: &str) -> Result<MapMut<'_>> {
        MapMut::new(self.changes.get_mut(), name)
    }

    /// Lends the set `name`, to change it.
    pub fn set_mut(&mut self, name: &str) -> Result<SetMut<'_>> {
        SetMut::new(self.changes.get_mut(), name)
    }

    /// Builds a dataset, in place of any that has this name.
    ///
    /// An update of the dataset that has this name now, as [`snapshot`](Self::snapshot) gives it,
    /// adds its changes to the transaction's. Any other update writes its whole result.
    ///
    /// A name is 1 to 1,024 bytes without control characters, and is never used as a path.
    /// After an error the transaction is as it was, and can go on.
    pub fn put(&mut self, name: &str, builder: impl DatasetBuilder) -> Result<Report> {
        self.changes.get_mut().put(name, builder)
    }

    /// Removes a dataset, even a damaged one. It is an error if none has this name.
    pub fn remove(&mut self, name: &str) -> Result<()> {
        self.changes.get_mut().remove(name)
    }

    /// The store as a commit would leave it now: the last commit, with this transaction's changes.
    ///
    /// Start every update from a new one. No other writer can come between it and the commit, and
    /// it has the earlier puts, so no change is lost.
    ///
    /// Damage never gets new checksums, whatever the store's [`OpenOptions`](crate::OpenOptions). A
    /// graph, map or set of more than 128 KiB opens unchecked, so that an update need not read it
    /// all. It is checked by a merge, and by a commit that may hold anything that was read from it.
    /// Any other dataset is checked when it is opened.
    pub fn snapshot(&self) -> Result<Snapshot> {
        Ok(Snapshot::new(self.changes.lock().view()?.clone()))
    }

    /// Makes all the changes at once. They are durable when it returns.
    ///
    /// After an error or a crash the store has none of them or, if the last sync was the step
    /// that failed, possibly all of them.
    pub fn commit(mut self) -> Result<()> {
        let changes = self.changes.get_mut();
        let (store, Some((commit, updated))) = (changes.store.clone(), changes.finish()?) else {
            return Ok(());
        };
        let (updated, backlogs): (Vec<_>, Vec<_>) = updated.into_iter().unzip();
        let (lock, now) = self.confirm()?;
        self.check_unchanged(&updated, &now)?;
        let names = Vec::from_iter(updated.into_iter().map(|dataset| dataset.name().to_owned()));
        let is_journaled = commit.built.is_none() && commit.removed.is_empty();
        let layered = commit.write(&store, &now, &lock)?;
        drop((lock, self));
        if !is_journaled {
            store.let_go_of_dead_files();
        }
        store.after_commit(names.into_iter().zip(backlogs), layered);
        Ok(())
    }

    /// Reads the store again, since a merge may have changed its files, and since a catalog that was
    /// lost or damaged meanwhile must not be written to.
    pub(super) fn confirm(&mut self) -> Result<(CommitLock, Committed)> {
        let store = &self.changes.get_mut().store;
        store.cancel.check()?;
        let lock = self.lock.confirm()?;
        Ok((lock, store.reader.read_alone(store.folder())?))
    }

    /// Changes fit the version that they were made to, whatever files hold it.
    fn check_unchanged(&mut self, updated: &[Dataset], now: &Committed) -> Result<()> {
        let Changeset { store, before, .. } = self.changes.get_mut();
        if updated.is_empty()
            || (now.catalog == before.catalog && now.journal.end() == before.journal.end())
        {
            return Ok(());
        }
        let datasets = store.open_datasets(now);
        let is_unchanged = |old: &Dataset| {
            let new = datasets.get(old.name()).and_then(|new| new.history().ok());
            new.zip(old.history().ok()).is_some_and(|(new, old)| new.is_same(&old))
        };
        updated.iter().all(is_unchanged).then_some(()).ok_or_else(|| Error::Conflict {
            problem:
                "the store's catalog was replaced during the transaction, so nothing was committed"
                    .to_owned(),
        })
    }

    /// Copies stored datasets in, with their layers merged, and commits.
    pub(super) fn commit_copies<'a>(
        mut self,
        datasets: impl Iterator<Item = &'a Dataset>,
    ) -> Result<()> {
        let Changeset { store, staging, .. } = self.changes.get_mut();
        staging.copy(&Vec::from_iter(datasets), &store.build_options())?;
        self.commit()
    }

    pub(super) fn changes(&mut self) -> &mut Changeset {
        self.changes.get_mut()
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let changes = self.changes.lock();
        (f.debug_struct("Transaction").field("store", &changes.store.path()))
            .field("put", &changes.staging.names().collect::<Vec<_>>())
            .field("updated", &changes.updates.keys())
            .field("removed", &changes.removed)
            .finish()
    }
}
