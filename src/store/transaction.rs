//! Changes that are committed together or not at all.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use super::access::Access;
use super::catalog::Catalog;
use super::folder::Folder;
use super::lock::WriterLock;
use super::staging::{Staging, copy_all};
use super::{Snapshot, Store, commit};
use crate::error::{Error, Result};
use crate::section::{DatasetBuilder, Report};
use crate::segment::Datasets;

/// Changes to any number of datasets, which nobody else sees until [`commit`](Self::commit).
///
/// It holds the store's one writer's lock. Dropping it undoes its changes and leaves no file.
#[must_use = "a transaction changes nothing until it is committed"]
pub struct Transaction {
    store: Store,
    before: Arc<Catalog>,
    removed: BTreeSet<String>,
    staging: Staging,
    /// Last, so that it is still held while the staging deletes its files.
    lock: WriterLock,
}

impl Store {
    /// Begins a transaction, after waiting for any other to end. That includes one that this
    /// thread holds, which would be a wait for ever.
    pub fn write(&self) -> Result<Transaction> {
        self.begin(WriterLock::wait)
    }

    /// Begins a transaction, or fails with [`Error::Busy`] if another is under way.
    pub fn try_write(&self) -> Result<Transaction> {
        self.begin(WriterLock::or_busy)
    }

    fn begin(&self, lock: fn(&Folder) -> Result<WriterLock>) -> Result<Transaction> {
        if !self.writable {
            return Err(Error::ReadOnly { path: self.path().to_owned() });
        }
        let folder = self.folder();
        folder.check_writable()?;
        let lock = lock(folder)?;
        let confirmed = lock.confirm()?;
        let before = self.catalog()?;
        commit::sweep(folder, &before, &confirmed)?;
        let (store, staging) = (self.checking_afresh(), Staging::new(folder.clone()));
        Ok(Transaction { store, before, removed: BTreeSet::new(), staging, lock })
    }
}

impl Transaction {
    /// Builds a dataset, in place of any that has this name.
    ///
    /// A name is 1 to 1,024 bytes without control characters, and is never used as a path.
    /// After an error the transaction is as it was, and can go on.
    pub fn put(&mut self, name: &str, builder: impl DatasetBuilder) -> Result<Report> {
        let report = self.staging.append(&[name], |writer| writer.put(name, builder))?;
        self.removed.remove(name);
        Ok(report)
    }

    /// Removes a dataset, even a damaged one. It is an error if none has this name.
    pub fn remove(&mut self, name: &str) -> Result<()> {
        let is_kept = |name: &str| !self.removed.contains(name);
        let is_committed = self.before.listings.contains_key(name);
        if !(self.staging.contains(name) || (is_committed && is_kept(name))) {
            let names = self.before.listings.keys().filter(|name| is_kept(name));
            let names: BTreeSet<_> = names.chain(self.staging.names()).cloned().collect();
            let existing = names.into_iter().collect();
            return Err(Error::NoSuchDataset { name: name.to_owned(), existing });
        }
        self.staging.remove(name);
        if is_committed {
            self.removed.insert(name.to_owned());
        }
        Ok(())
    }

    /// The store as a commit would leave it now: the last commit, with this transaction's changes.
    ///
    /// Start every update from a new one. No other writer can come between it and the commit, and
    /// it has the earlier puts, so no change is lost. Its datasets are always checked, so that an
    /// update never stores damage under new checksums.
    pub fn snapshot(&self) -> Result<Snapshot> {
        let mut datasets = self.store.open_datasets(&self.before, |_| true);
        self.removed.iter().for_each(|name| datasets.remove(name));
        self.staging.datasets()?.datasets().for_each(|staged| datasets.insert(staged.clone()));
        Ok(Snapshot::new(datasets))
    }

    /// Makes all the changes at once. They are durable when it returns.
    ///
    /// After an error or a crash the store has none of them or, if the last sync was the step
    /// that failed, possibly all of them.
    pub fn commit(mut self) -> Result<()> {
        let (folder, listings) = (self.store.folder(), &self.before.listings);
        let replaced = self.staging.names().filter_map(|name| listings.get(name));
        let replaced: BTreeSet<_> = replaced.map(|old| folder.segment(old.segment)).collect();
        let access = Access::of(replaced).or_else(|| Access::of([folder.catalog()]));
        let sealed = self.staging.seal(access)?;
        if sealed.is_none() && self.removed.is_empty() {
            return Ok(());
        }
        let confirmed = self.lock.confirm()?;
        // Read again, since a catalog that was lost or damaged meanwhile must not be written to.
        commit::commit(folder, &*self.store.catalog()?, &self.removed, sealed.as_ref(), &confirmed)
    }

    /// Copies stored datasets in and commits.
    pub(super) fn commit_copies(mut self, datasets: &Datasets) -> Result<()> {
        let names: Vec<_> = datasets.datasets().map(|dataset| dataset.name()).collect();
        self.staging.append(&names, |writer| copy_all(datasets, writer))?;
        self.commit()
    }

    pub(super) fn before(&self) -> &Catalog {
        &self.before
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Transaction").field("store", &self.store.path()))
            .field("put", &self.staging.names().collect::<Vec<_>>())
            .field("removed", &self.removed)
            .finish()
    }
}
