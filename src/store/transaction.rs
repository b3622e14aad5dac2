//! Changes that are committed together or not at all.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;
use std::sync::OnceLock;

use super::access::Access;
use super::catalog::Catalog;
use super::commit::{self, NewFile};
use super::committed::Committed;
use super::folder::Folder;
use super::journal::Journal;
use super::layers::{Updates, is_merge_due};
use super::lock::{Confirmed, WriterLock};
use super::staging::{Staging, copy_all};
use super::{Snapshot, Store, journal_file};
use crate::error::{Error, Result};
use crate::section::{DatasetBuilder, Plan, Report, Revision};
use crate::segment::{Commits, Dataset, Datasets, check_name};

/// Changes to any number of datasets, which nobody else sees until [`commit`](Self::commit).
///
/// It holds the store's one writer's lock. Dropping it undoes its changes and leaves no file.
#[must_use = "a transaction changes nothing until it is committed"]
pub struct Transaction {
    pub(super) store: Store,
    before: Committed,
    /// The datasets of `before`, once they are needed.
    opened: OnceLock<Datasets>,
    removed: BTreeSet<String>,
    updates: Updates,
    /// Whether a builder was put, which may have been filled from the datasets that were opened.
    has_built: bool,
    staging: Staging,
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
        if !self.writable {
            return Err(Error::ReadOnly { path: self.path().to_owned() });
        }
        let folder = self.folder();
        folder.check_writable()?;
        let lock = lock(folder)?;
        let confirmed = lock.confirm()?;
        let before = self.reader.read_alone(folder)?;
        commit::sweep(folder, &before, &confirmed)?;
        let (store, staging) = (self.clone(), Staging::new(folder.clone()));
        let (opened, removed, updates) = Default::default();
        Ok(Transaction { store, before, opened, removed, updates, has_built: false, staging, lock })
    }
}

impl Transaction {
    /// Builds a dataset, in place of any that has this name.
    ///
    /// An update of the dataset that has this name now, as [`snapshot`](Self::snapshot) gives it,
    /// writes only its changes, unless a merge is due. Any other update writes its whole result.
    ///
    /// A name is 1 to 1,024 bytes without control characters, and is never used as a path.
    /// After an error the transaction is as it was, and can go on.
    pub fn put(&mut self, name: &str, builder: impl DatasetBuilder) -> Result<Report> {
        self.put_any(name, builder)
    }

    fn put_any<B: DatasetBuilder>(&mut self, name: &str, builder: B) -> Result<Report> {
        check_name(name)?;
        let Plan { write, revision } = builder.plan()?;
        let is_update = revision.is_some();
        if let Some(revision) = revision.filter(|revision| self.takes_as_layer(name, revision)) {
            let report = revision.report;
            if revision.changes.len > 0 {
                self.updates.0.entry(name.to_owned()).or_default().push(revision);
            }
            return Ok(report);
        }
        let mut report = Report::default();
        self.staging.append(|writer| {
            let hash;
            (report, hash) = writer.put_sections(name, B::KIND as u32, write)?;
            Ok(vec![(name, Some(hash))])
        })?;
        self.has_built |= !is_update;
        self.removed.remove(name);
        self.updates.0.remove(name);
        Ok(report)
    }

    fn takes_as_layer(&self, name: &str, revision: &Revision) -> bool {
        let is_committed = !self.staging.contains(name) && !self.removed.contains(name);
        let current = || self.updated(self.opened().dataset(name).ok()?).history().ok();
        revision.history.as_ref().is_some_and(|started| {
            is_committed
                && !is_merge_due(started, revision)
                && current().is_some_and(|now| now.is_same(started))
        })
    }

    fn opened(&self) -> &Datasets {
        self.opened.get_or_init(|| {
            let (all, mut opened) =
                (self.store.open_datasets(&self.before, |_| true), Datasets::default());
            all.datasets().for_each(|dataset| opened.insert(dataset.clone().deferring_checks()));
            opened
        })
    }

    /// A committed dataset with this transaction's updates.
    fn updated(&self, committed: &Dataset) -> Dataset {
        let mut dataset = committed.clone();
        for revision in self.updates.0.get(committed.name()).into_iter().flatten() {
            dataset.push_recent_layer(PathBuf::new(), Commits::one(revision.changes.clone()));
        }
        dataset
    }

    /// Removes a dataset, even a damaged one. It is an error if none has this name.
    pub fn remove(&mut self, name: &str) -> Result<()> {
        let is_kept = |name: &str| !self.removed.contains(name);
        let is_committed = self.before.catalog.listings.contains_key(name);
        if !(self.staging.contains(name) || (is_committed && is_kept(name))) {
            let names = self.before.catalog.listings.keys().filter(|name| is_kept(name));
            let names: BTreeSet<_> = names.chain(self.staging.names()).cloned().collect();
            let existing = names.into_iter().collect();
            return Err(Error::NoSuchDataset { name: name.to_owned(), existing });
        }
        self.staging.remove(name);
        self.updates.0.remove(name);
        if is_committed {
            self.removed.insert(name.to_owned());
        }
        Ok(())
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
        let mut datasets = Datasets::default();
        let kept = self.opened().datasets().filter(|one| !self.removed.contains(one.name()));
        kept.for_each(|committed| datasets.insert(self.updated(committed)));
        self.staging.datasets()?.datasets().for_each(|staged| datasets.insert(staged.clone()));
        Ok(Snapshot::new(datasets))
    }

    /// Makes all the changes at once. They are durable when it returns.
    ///
    /// After an error or a crash the store has none of them or, if the last sync was the step
    /// that failed, possibly all of them.
    pub fn commit(mut self) -> Result<()> {
        let has_puts = self.staging.names().next().is_some();
        if !has_puts && self.removed.is_empty() && self.updates.0.is_empty() {
            return Ok(());
        }
        self.check_what_was_read(has_puts)?;
        let (store, before) = (self.store.clone(), self.before.clone());
        let folder = store.folder();
        let only_updates = !has_puts && self.removed.is_empty();
        let small =
            only_updates.then(|| self.updates.for_journal(folder, &before)).transpose()?.flatten();
        let small = small.filter(|updates| Journal::default().encode(updates).is_some());
        if let Some(bytes) = small.as_ref().and_then(|updates| before.journal.encode(updates)) {
            let (confirmed, now) = self.confirm()?;
            if now.catalog.journal.is_none() {
                let file = NewFile::Journal(journal_file::write_new(
                    folder,
                    &now.journal.image_with(&bytes),
                )?);
                return commit::commit(folder, &now, &self.removed, &[file], &confirmed);
            }
            if let Some(journal) = commit::open_journal(folder, &now, &confirmed) {
                return journal.append(&bytes);
            }
        }
        // The journal could not take a small commit, so it is emptied, and the next starts a new one.
        let file = self.seal(small.is_some())?;
        self.commit_files(file.as_slice())
    }

    pub(super) fn commit_files(mut self, files: &[NewFile]) -> Result<()> {
        let (confirmed, now) = self.confirm()?;
        // Windows deletes no segment that is mapped.
        (self.opened, self.updates) = Default::default();
        commit::commit(self.store.folder(), &now, &self.removed, files, &confirmed)
    }

    /// What a builder or an update was given may have come from a dataset that was opened unchecked.
    fn check_what_was_read(&self, has_puts: bool) -> Result<()> {
        let opened = self.opened.get().filter(|_| has_puts || !self.updates.0.is_empty());
        let mut unchecked =
            opened.into_iter().flat_map(Datasets::datasets).filter(|one| one.awaits_check());
        unchecked.try_for_each(|dataset| match self.has_built {
            true => dataset.check_blocks(),
            false if self.updates.0.contains_key(dataset.name()) => Ok(()),
            false => dataset.check_once(),
        })
    }

    /// The one segment of all that was put.
    fn seal(&mut self, empties_journal: bool) -> Result<Option<NewFile>> {
        let mut below = BTreeMap::new();
        if let Some(opened) = self.opened.get() {
            let options = self.store.build_options();
            below = self.updates.stage(
                &self.before,
                opened,
                empties_journal,
                &options,
                &mut self.staging,
            )?;
        }
        let (folder, listings) = (self.store.folder(), &self.before.catalog.listings);
        let replaced = self.staging.names().filter_map(|name| listings.get(name));
        let replaced: BTreeSet<_> =
            replaced.map(|old| folder.segment(old.base().segment)).collect();
        let access = Access::of(replaced).or_else(|| Access::of([folder.catalog()]));
        Ok(self.staging.seal(access)?.map(|sealed| NewFile::Segment(sealed, below)))
    }

    /// Reads the store again, since a catalog that was lost or damaged meanwhile must not be written to.
    fn confirm(&self) -> Result<(Confirmed, Committed)> {
        self.store.cancel.check()?;
        let (confirmed, folder) = (self.lock.confirm()?, self.store.folder());
        let now = self.store.reader.read_alone(folder)?;
        let is_same =
            now.catalog == self.before.catalog && now.journal.end() == self.before.journal.end();
        if !is_same && !self.updates.0.is_empty() {
            return Err(Error::invalid(
                "the store's catalog was replaced during the transaction, so nothing was committed",
            ));
        }
        Ok((confirmed, now))
    }

    /// Copies stored datasets in and commits.
    pub(super) fn commit_copies(mut self, datasets: &Datasets) -> Result<()> {
        let options = self.store.build_options();
        self.staging.append(|writer| {
            copy_all(datasets, &options, writer)?;
            datasets.datasets().map(|one| Ok((one.name(), Some(one.version()?)))).collect()
        })?;
        self.commit()
    }

    pub(super) fn before(&self) -> &Catalog {
        &self.before.catalog
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Transaction").field("store", &self.store.path()))
            .field("put", &self.staging.names().collect::<Vec<_>>())
            .field("updated", &self.updates.0.keys())
            .field("removed", &self.removed)
            .finish()
    }
}
