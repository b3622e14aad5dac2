//! The order of writes that makes a commit atomic, and the only code that deletes segments.
//!
//! 1. The new segment is synced under a temporary name.
//! 2. The catalog lists its number as dead, so that a crash from here on leaves nothing unknown.
//! 3. The file takes that number as its name, and the folder is synced.
//! 4. The catalog points to it, and lists the segments that no longer hold a dataset as dead.
//! 5. The dead segments are deleted.
//!
//! Step 4 is the commit.

use std::collections::BTreeSet;

use super::catalog::{Catalog, Listing};
use super::catalog_file::{self, CatalogReader, CatalogWriter};
use super::disk;
use super::folder::{Folder, SegmentId};
use super::lock::Confirmed;
use super::staging::Sealed;
use crate::error::{Error, Result};

pub(super) fn commit(
    folder: &Folder,
    before: &Catalog,
    removed: &BTreeSet<String>,
    sealed: Option<&Sealed>,
    _: &Confirmed,
) -> Result<()> {
    let id = before.next_id.max(folder.unused_id()?);
    let mut catalog = before.clone();
    let mut publish = || {
        let mut writer = CatalogWriter::open(folder, before)?;
        if let Some(sealed) = sealed {
            catalog.next_id = (id.checked_add(1))
                .ok_or_else(|| Error::invalid("the store has run out of segment numbers"))?;
            catalog.dead.insert(id);
            writer.save(&catalog)?;
            disk::rename(sealed.name.path(), &folder.segment(id))?;
            catalog.dead.remove(&id);
            let listing = |(name, signature)| (name, Listing { segment: id, signature });
            catalog.listings.extend(sealed.datasets.iter().cloned().map(listing));
        }
        // The sync also makes earlier deletions durable, so the catalog can forget those files.
        catalog.dead.retain(|&id| is_there(folder, id));
        disk::sync_folder(&folder.segments())?;
        disk::sync_folder(folder.path())?;
        catalog.listings.retain(|name, _| !removed.contains(name));
        catalog.dead.extend(before.live().difference(&catalog.live()));
        writer.save(&catalog)?;
        // The commit stands whatever happens now: closing only trims the file.
        let _ = writer.close();
        Ok(())
    };
    let result = publish();
    if result.is_ok() {
        delete_dead(folder, &catalog);
    } else if CatalogReader::default().read(folder).is_ok_and(|now| now.dead.contains(&id)) {
        delete(folder, &[id].into());
    }
    result
}

/// Finishes what a crash left. `catalog` has passed its check.
pub(super) fn sweep(folder: &Folder, catalog: &Catalog, _: &Confirmed) -> Result<()> {
    // Windows refuses while a file is mapped, and a later writer tries again.
    folder.temporary_files()?.iter().for_each(|path| drop(disk::remove(path)));
    if catalog.dead.iter().any(|&id| is_there(folder, id)) {
        catalog_file::settle(folder)?;
        delete_dead(folder, catalog);
    }
    Ok(())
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
        let _ = disk::remove(&folder.segment(id));
    }
}

fn is_there(folder: &Folder, id: SegmentId) -> bool {
    folder.segment(id).try_exists().unwrap_or(true)
}
