//! The order of writes that makes a commit atomic, and the only code that deletes segments.
//!
//! 1. The new segment or journal is synced under a temporary name. A pull may bring several.
//! 2. The catalog lists its number as dead, so that a crash from here on leaves nothing unknown.
//! 3. The file takes that number as its name, and the folder is synced.
//! 4. The catalog points to it, and lists the files that no longer hold anything as dead.
//! 5. The dead files are deleted.
//!
//! Step 4 is the commit. A small one only adds to the journal, if there is one.

use std::collections::{BTreeMap, BTreeSet};

use super::catalog::{Catalog, Placement};
use super::catalog_file::{self, CatalogReader, CatalogWriter};
use super::committed::Committed;
use super::disk::{self, Temporary};
use super::folder::{Folder, SegmentId};
use super::journal_file::JournalWriter;
use super::lock::Confirmed;
use super::staging::Sealed;
use crate::error::{Error, Result};

pub(super) enum NewFile {
    /// With what each of its layers lies on.
    Segment(Sealed, BTreeMap<String, Vec<Placement>>),
    Journal(Temporary),
}

pub(super) fn commit(
    folder: &Folder,
    before: &Committed,
    removed: &BTreeSet<String>,
    files: &[NewFile],
    _: &Confirmed,
) -> Result<()> {
    let first = first_id(folder, &before.catalog)?;
    let ids = first
        ..(first.checked_add(files.len() as u64))
            .ok_or_else(|| Error::invalid("the store has run out of segment numbers"))?;
    let mut catalog = Catalog::clone(&before.catalog);
    let mut publish = || {
        let mut writer = CatalogWriter::open(folder, &before.catalog)?;
        if !files.is_empty() {
            catalog.next_id = ids.end;
            catalog.dead.extend(ids.clone());
            writer.save(&catalog)?;
        }
        for (file, id) in files.iter().zip(ids.clone()) {
            install(folder, file, id, &mut catalog)?;
        }
        remember_the_past(before, &mut catalog);
        // The sync also makes earlier deletions durable, so the catalog can forget those files.
        catalog.dead.retain(|&id| is_there(folder, id));
        disk::sync_folder(&folder.segments())?;
        disk::sync_folder(folder.path())?;
        catalog.listings.retain(|name, _| !removed.contains(name));
        let is_needed =
            |(name, listing): (&String, _)| before.journal.changes_to(name, listing).is_some();
        if catalog.journal != Some(first) && !catalog.listings.iter().any(is_needed) {
            catalog.journal = None;
        }
        catalog.dead.extend(before.catalog.live().difference(&catalog.live()));
        writer.save(&catalog)?;
        // The commit stands whatever happens now: closing only trims the file.
        let _ = writer.close();
        Ok(())
    };
    let result = publish();
    if result.is_ok() {
        delete_dead(folder, &catalog);
    } else if CatalogReader::default().read(folder).is_ok_and(|now| now.dead.contains(&first)) {
        delete(folder, &ids.collect());
    }
    result
}

/// The number that the next commit gives to its first file.
pub(super) fn first_id(folder: &Folder, catalog: &Catalog) -> Result<SegmentId> {
    Ok(catalog.next_id.max(folder.unused_id()?))
}

fn install(folder: &Folder, file: &NewFile, id: SegmentId, catalog: &mut Catalog) -> Result<()> {
    match file {
        NewFile::Segment(sealed, below) => {
            disk::rename(sealed.name.path(), &folder.segment(id))?;
            for &(ref name, signature, version) in &sealed.datasets {
                let mut files = below.get(name).cloned().unwrap_or_default();
                files.push(Placement { segment: id, signature, version });
                catalog.listings.entry(name.clone()).or_default().files = files;
            }
        }
        NewFile::Journal(name) => {
            disk::rename(name.path(), &folder.journal(id))?;
            catalog.journal = Some(id);
        }
    }
    catalog.dead.remove(&id);
    Ok(())
}

/// Keeps the versions that this commit leaves behind. By them a push knows a remote's dataset for an
/// earlier state of the store's, where no ledger says so.
fn remember_the_past(before: &Committed, catalog: &mut Catalog) {
    const IN_ALL: usize = 2048;
    const LEAST_EACH: usize = 4;
    let most = (IN_ALL / catalog.listings.len().max(1)).max(LEAST_EACH);
    for (name, listing) in &mut catalog.listings {
        let Some(old) = before.catalog.listings.get(name).filter(|old| old.top() != listing.top())
        else {
            continue;
        };
        let mut past = before.history(name, old);
        past.pop_if(|last| Some(*last) == listing.version());
        listing.past = past[past.len().saturating_sub(most)..].into();
    }
}

/// The journal, if a commit may be added to it. That commit would rest on the catalog, which is
/// known to be durable only if its last writer closed it.
pub(super) fn open_journal<'a>(
    folder: &Folder,
    before: &'a Committed,
    _: &Confirmed,
) -> Option<JournalWriter<'a>> {
    let id = before.catalog.journal.filter(|_| catalog_file::is_closed(folder))?;
    JournalWriter::open(&folder.journal(id), &before.journal)
}

/// Finishes what a crash left. `before` has passed its check.
pub(super) fn sweep(folder: &Folder, before: &Committed, _: &Confirmed) -> Result<()> {
    let Committed { catalog, journal } = before;
    // Windows refuses while a file is mapped, and a later writer tries again.
    folder.temporary_files()?.iter().for_each(|path| drop(disk::remove(path)));
    if catalog.dead.iter().any(|&id| is_there(folder, id)) {
        catalog_file::settle(folder)?;
        delete_dead(folder, catalog);
    }
    let unsealed = catalog.journal.filter(|_| journal.is_unsealed);
    unsealed
        .and_then(|id| JournalWriter::open(&folder.journal(id), journal))
        .map_or(Ok(()), |writer| writer.append(&[]))
}

/// A catalog that lacks a live segment may be an old copy, whose dead ones are the only ones left.
fn delete_dead(folder: &Folder, catalog: &Catalog) {
    if !catalog.dead.is_empty() && catalog.live().iter().all(|&id| is_there(folder, id)) {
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
