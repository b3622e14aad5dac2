//! The order of writes that makes new files count at once, and the only code that deletes segments.
//!
//! 1. Each new segment or journal is synced under a temporary name.
//! 2. The catalog lists their numbers as dead, so that a crash from here on leaves nothing unknown.
//! 3. The files take those numbers as their names, and the folder is synced.
//! 4. The catalog points to them, and lists the files that no longer hold anything as dead.
//! 5. The dead files are deleted.
//!
//! Step 4 is the commit.

use std::collections::{BTreeMap, BTreeSet};

use super::attachments::{Attachment, copy};
use super::catalog::{Catalog, Listing, Placement};
use super::catalog_file::{self, CatalogReader, CatalogWriter};
use super::committed::Committed;
use super::disk::{self, Temporary};
use super::folder::{Folder, STAGED, SegmentId};
use super::hold::Hold;
use super::journal_file::JournalWriter;
use super::lock::{CommitLock, is_merging};
use super::staging::SyncedSegment;
use crate::error::{Error, Result};

pub(super) struct CatalogChange<'a> {
    pub folder: &'a Folder,
    pub before: &'a Committed,
    lock: &'a CommitLock,
    next_id: SegmentId,
    files: BTreeMap<SegmentId, Temporary>,
    journal: Option<SegmentId>,
    /// The files of each dataset that changes. One that has none is removed.
    pub listings: BTreeMap<String, Vec<Placement>>,
    /// The attachments of each new base.
    attached: BTreeMap<String, Vec<Placement>>,
}

impl<'a> CatalogChange<'a> {
    /// `before` was read under the lock.
    pub fn new(folder: &'a Folder, before: &'a Committed, lock: &'a CommitLock) -> Result<Self> {
        let next_id = before.catalog.next_id.max(folder.unused_id()?);
        Ok(Self {
            folder,
            before,
            lock,
            next_id,
            files: BTreeMap::new(),
            journal: None,
            listings: BTreeMap::new(),
            attached: BTreeMap::new(),
        })
    }

    fn add(&mut self, file: Temporary) -> Result<SegmentId> {
        let id = self.next_id;
        self.next_id = id
            .checked_add(1)
            .ok_or_else(|| Error::invalid("the store has run out of segment numbers"))?;
        self.files.insert(id, file);
        Ok(id)
    }

    /// Each of its datasets goes on top of the files that `listings` has for it.
    pub fn add_segment(
        &mut self,
        SyncedSegment { name, datasets, attached }: SyncedSegment,
    ) -> Result<()> {
        let segment = self.add(name)?;
        for (name, signature, version) in datasets {
            self.listings.entry(name).or_default().push(Placement { segment, signature, version });
        }
        // Later numbers get their names sooner, so a base is never found without these.
        for (name, files) in attached {
            let placed =
                files.into_iter().map(|file| self.place(&name, file)).collect::<Result<_>>()?;
            self.attached.insert(name, placed);
        }
        Ok(())
    }

    fn place(&mut self, name: &String, attachment: Attachment) -> Result<Placement> {
        let (file, signature, hash) = match attachment {
            Attachment::Sealed(file, signature, hash) => (file, signature, hash),
            Attachment::Known(known) => {
                let (catalog, hash) = (&self.before.catalog, known.hash()?);
                let mut listed =
                    catalog.listings.get(name).into_iter().flat_map(|listing| &listing.attached);
                if let Some(&same) = listed.find(|file| file.version == Some(hash)) {
                    return Ok(same);
                }
                let access = catalog.access([name].into_iter(), self.folder);
                (copy(self.folder, STAGED, &known, access)?, known.signature(), hash)
            }
        };
        Ok(Placement { segment: self.add(file)?, signature, version: Some(hash) })
    }

    pub fn add_journal(&mut self, file: Temporary) -> Result<()> {
        self.add(file).map(|id| self.journal = Some(id))
    }

    /// The files that a dataset will have.
    pub fn files_of(&self, name: &str) -> &[Placement] {
        let listed = || self.before.catalog.listings.get(name).map(|listing| &listing.files);
        self.listings.get(name).or_else(listed).map_or(&[], Vec::as_slice)
    }

    pub fn commit(self) -> Result<()> {
        let (folder, ids) = (self.folder, BTreeSet::from_iter(self.files.keys().copied()));
        let is_dead = |now: &Catalog| !now.dead.is_disjoint(&ids);
        match self.publish() {
            Ok(catalog) => delete_dead(folder, &catalog, self.lock),
            Err(error) => {
                if CatalogReader::default()
                    .read(folder, &mut Hold::default())
                    .is_ok_and(|now| is_dead(&now))
                {
                    delete(folder, &ids);
                }
                return Err(error);
            }
        }
        Ok(())
    }

    fn publish(&self) -> Result<Catalog> {
        let Self { folder, before, .. } = *self;
        // A reader's hold, or a backup of hard links, needs the file as it is.
        let is_in_place = !self.lock.spares_files && !disk::is_shared(&folder.catalog());
        let mut writer =
            is_in_place.then(|| CatalogWriter::open(folder, &before.catalog)).transpose()?;
        let mut save = |catalog: &Catalog| match &mut writer {
            Some(writer) => writer.save(catalog),
            None => catalog_file::write_new(folder, catalog)
                .and_then(|()| catalog_file::install_new(folder)),
        };
        let mut catalog = Catalog::clone(&before.catalog);
        if !self.files.is_empty() {
            catalog.next_id = self.next_id;
            catalog.dead.extend(self.files.keys());
            save(&catalog)?;
        }
        // Without the catalog, a new base must not be found before the layers that go on it.
        for (&id, file) in self.files.iter().rev() {
            let name =
                if self.journal == Some(id) { folder.journal(id) } else { folder.segment(id) };
            disk::rename(file.path(), &name)?;
            catalog.dead.remove(&id);
        }
        // The sync also makes earlier deletions durable, so the catalog can forget those files.
        catalog.dead.retain(|&id| is_there(folder, id));
        disk::sync_folder(&folder.segments())?;
        disk::sync_folder(folder.path())?;
        self.list(&mut catalog);
        save(&catalog)?;
        // The commit stands whatever happens now: closing only trims the file.
        let _ = writer.map(CatalogWriter::close);
        Ok(catalog)
    }

    fn list(&self, catalog: &mut Catalog) {
        /// By its earlier versions, a push knows a remote's dataset for its own where no ledger says so.
        const PAST_IN_ALL: usize = 2048;
        const LEAST_PAST_EACH: usize = 4;
        let most = (PAST_IN_ALL / catalog.listings.len().max(1)).max(LEAST_PAST_EACH);
        for (name, files) in &self.listings {
            let old = catalog.listings.remove(name);
            let Some(top) = files.last() else { continue };
            let attached = match &old {
                Some(old) if old.starts_with(&files[..1]) => old.attached.clone(),
                _ => self.attached.get(name).cloned().unwrap_or_default(),
            };
            let past = match old {
                Some(old) if old.top() == top.as_below() => old.past,
                old => {
                    let mut past =
                        old.map(|old| self.before.history(name, &old)).unwrap_or_default();
                    past.pop_if(|last| Some(*last) == top.version);
                    past[past.len().saturating_sub(most)..].into()
                }
            };
            catalog.listings.insert(name.clone(), Listing { files: files.clone(), attached, past });
        }
        let is_needed = |(name, below): &(String, _)| {
            catalog.listings.get(name).is_some_and(|one| one.top() == *below)
        };
        catalog.journal = self
            .journal
            .or(catalog.journal.filter(|_| self.before.journal.changes.keys().any(is_needed)));
        catalog.dead.extend(self.before.catalog.live().difference(&catalog.live()));
    }
}

/// The journal, if a commit may be added to it. That commit would rest on the catalog, which is
/// known to be durable only if its last writer closed it.
pub(super) fn open_journal<'a>(
    folder: &Folder,
    before: &'a Committed,
    lock: &CommitLock,
) -> Option<JournalWriter<'a>> {
    let id =
        before.catalog.journal.filter(|_| !lock.spares_files && catalog_file::is_closed(folder))?;
    JournalWriter::open(&folder.journal(id), &before.journal)
}

/// Finishes what a crash left, for the holder of the writer's lock. `before` has passed its check.
pub(super) fn sweep(folder: &Folder, before: &Committed, lock: &CommitLock) -> Result<()> {
    let Committed { catalog, journal } = before;
    let [of_transactions, mut of_merges] = folder.temporary_files()?;
    of_merges.retain(|_| !is_merging(folder));
    // Windows refuses while a file is mapped, and a later writer tries again.
    of_transactions.iter().chain(&of_merges).for_each(|path| drop(disk::remove(path)));
    if !lock.spares_files && catalog.dead.iter().any(|&id| is_there(folder, id)) {
        catalog_file::settle(folder)?;
        delete_dead(folder, catalog, lock);
    }
    let unsealed = catalog.journal.filter(|_| journal.is_unsealed);
    unsealed
        .and_then(|id| JournalWriter::open(&folder.journal(id), journal))
        .map_or(Ok(()), |writer| writer.append(&[]))
}

/// A catalog that lacks a live segment may be an old copy, whose dead ones are the only ones left.
fn delete_dead(folder: &Folder, catalog: &Catalog, lock: &CommitLock) {
    let is_current = || catalog.live().iter().all(|&id| is_there(folder, id));
    if !catalog.dead.is_empty() && !lock.spares_files && is_current() && !Hold::exists(folder) {
        delete(folder, &catalog.dead);
    }
}

/// A file that cannot be deleted, as a mapped one on Windows, stays on the list, and the next writer tries again.
fn delete(folder: &Folder, dead: &BTreeSet<SegmentId>) {
    for &id in dead {
        let _ = disk::remove(&folder.numbered(id));
    }
}

fn is_there(folder: &Folder, id: SegmentId) -> bool {
    folder.numbered(id).try_exists().unwrap_or(true)
}
