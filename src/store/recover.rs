//! Rebuilds a catalog from the segments.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::catalog::{Catalog, Listing, Placement, new_lineage};
use super::catalog_file::{self, CatalogReader};
use super::chains::{Chains, LACKS_BASE, lost_changes};
use super::folder::{Contents, Folder, SegmentId};
use super::journal::Journal;
use super::lock::WriterLock;
use super::{Store, disk, journal_file};
use crate::error::{Error, Result, shown_path};
use crate::options::CancelFlag;
use crate::segment::Segment;

/// What [`Store::recover`] did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// The datasets of the new catalog, in the order of their names.
    pub datasets: Vec<Recovered>,
    /// For each segment file that could not be read, why. The store will never delete these.
    pub unreadable: Vec<Error>,
    /// For each set of changes that is known but could not be brought back: whose, how many and why.
    pub lost: Vec<Error>,
    /// Where the former catalog is kept, if one was replaced.
    pub old_catalog: Option<PathBuf>,
    /// False if the catalog needed no repair, so that nothing was changed.
    pub rebuilt: bool,
}

/// A dataset that [`Store::recover`] brought back.
#[derive(Debug)]
#[non_exhaustive]
pub struct Recovered {
    /// Its name.
    pub name: String,
    /// The segment that has its base.
    pub segment: PathBuf,
    /// Set if it fails its checksums. It is listed all the same, to be removed or replaced.
    pub damage: Option<Error>,
}

impl Store {
    /// Rebuilds the catalog of the store at `path` from its segments, and deletes none of them.
    /// On a store that needs no repair it changes nothing. It waits for any writer.
    ///
    /// Each name gets its newest version in a readable segment. Without the old catalog, that may
    /// bring back a dataset that was removed, or a whole commit that a crash cut short. Changes
    /// come back only on the very base and layers that they were made to. Afterwards, a dataset that
    /// differs from a remote's is a conflict for a push and for a pull.
    pub fn recover(path: impl AsRef<Path>) -> Result<Recovery> {
        Self::recover_unless(path, Arc::default())
    }

    /// The same, but it fails with [`Error::Cancelled`] and changes nothing once `cancelled` is set.
    pub fn recover_unless(path: impl AsRef<Path>, cancelled: Arc<AtomicBool>) -> Result<Recovery> {
        let (folder, cancel) = (Folder::new(path.as_ref())?, CancelFlag(Some(cancelled)));
        // Once before the lock, which makes a file, and once under it.
        old_catalog(&folder)?;
        let lock = WriterLock::wait(&folder, &cancel)?;
        let _confirmed = lock.confirm()?;
        let old = old_catalog(&folder)?;
        let known = old.as_deref().cloned().unwrap_or_default();
        let live = known.live();
        // A catalog that lacks a live segment may be an old copy, whose dead ones came to life.
        let is_current = live.iter().all(|&id| folder.numbered(id).exists());

        let is_dead =
            |id: Option<SegmentId>| is_current && id.is_some_and(|id| known.dead.contains(&id));

        let (mut found, mut unreadable, mut lost) =
            (BTreeMap::<_, Chains>::new(), Vec::new(), Vec::new());
        for (id, path) in folder.segment_files()?.into_iter().filter(|(id, _)| !is_dead(*id)) {
            match open_numbered(id, &path) {
                Ok((id, segment)) => {
                    let was_removed =
                        |name| live.contains(&id) && !known.listings.contains_key(name);
                    for one in segment
                        .with_cancel(&cancel)
                        .datasets()
                        .filter(|one| !was_removed(one.name()))
                    {
                        found.entry(one.name().to_owned()).or_default().0.insert(id, one.clone());
                    }
                }
                Err(error) => unreadable.push(error),
            }
        }

        let mut catalog = Catalog {
            next_id: known.next_id.max(folder.unused_id()?),
            dead: if is_current { known.dead.clone() } else { BTreeSet::new() },
            lineage: new_lineage(),
            ..Catalog::default()
        };
        let mut datasets = Vec::new();
        for (name, chains) in found {
            let Some((mut listing, dataset)) = chains.newest(&mut lost) else { continue };
            // The same files hold the same versions.
            if let Some(old) = known.listings.get(&name) {
                let is_same = |(new, old): &(&mut Placement, &Placement)| {
                    (new.segment, new.signature) == (old.segment, old.signature)
                };
                listing
                    .files
                    .iter_mut()
                    .zip(&old.files)
                    .take_while(is_same)
                    .for_each(|(new, old)| *new = *old);
            }
            catalog.listings.insert(name.clone(), listing);
            datasets.push(Recovered {
                name,
                segment: dataset.path().to_owned(),
                damage: dataset.check_blocks().and_then(|()| dataset.base_sections()).err(),
            });
        }
        cancel.check()?;
        report_missing_files(&folder, &known, &catalog, &mut lost);
        let journals = folder.journal_files()?.into_iter().filter(|(id, _)| !is_dead(*id));
        recover_journal(
            &folder,
            journals.filter_map(|(id, _)| id).collect(),
            old.as_deref(),
            &mut catalog,
            &mut lost,
        )?;
        let files = |catalog: &Catalog| {
            Vec::from_iter(catalog.listings.iter().map(|(name, listing)| {
                (name.clone(), Vec::from_iter(listing.all_files().copied()))
            }))
        };
        let rebuilt =
            old.is_none_or(|old| (files(&old), old.journal) != (files(&catalog), catalog.journal));
        let old_catalog = if rebuilt { replace_catalog(&folder, &catalog)? } else { None };
        Ok(Recovery { datasets, unreadable, lost, old_catalog, rebuilt })
    }
}

/// Tells of the layers and the journal that the old catalog lists, and that are gone with nothing in their place.
fn report_missing_files(folder: &Folder, old: &Catalog, new: &Catalog, lost: &mut Vec<Error>) {
    for (name, listing) in &old.listings {
        let now = new.listings.get(name).map_or(&[][..], |listing| &listing.files);
        let is_superseded = now.last().is_some_and(|top| top.segment >= old.next_id);
        for layer in
            listing.files[1..].iter().filter(|&layer| !is_superseded && !now.contains(layer))
        {
            let path = folder.segment(layer.segment);
            if Segment::open(&path).is_err() {
                lost.push(lost_changes(
                    name,
                    None,
                    &shown_path(&path),
                    "that file is missing or unreadable",
                ));
            }
        }
    }
    let is_last =
        |&id: &SegmentId| new.live().last().is_none_or(|&last| last < old.next_id.max(id));
    if let Some(path) =
        old.journal.filter(is_last).map(|id| folder.journal(id)).filter(|path| !path.exists())
    {
        lost.push(Error::invalid(format!(
            "could not bring back the latest small commits: {} is missing",
            shown_path(&path)
        )));
    }
}

/// Gives `catalog` the newest journal that has changes to its datasets, or a copy of its sound part.
fn recover_journal(
    folder: &Folder,
    ids: Vec<SegmentId>,
    old: Option<&Catalog>,
    catalog: &mut Catalog,
    lost: &mut Vec<Error>,
) -> Result<()> {
    let mut taken = Journal::default();
    for id in ids.into_iter().rev() {
        let path = folder.journal(id);
        let (journal, shown) =
            (Journal::decode(&journal_file::read_image(&path)?, None)?, shown_path(&path));
        if let Some(damage) = journal.damage {
            lost.push(Error::invalid(format!(
                "{shown} is damaged: {damage}; could not bring back whatever commits came after the damage"
            )));
        }
        let mut applies = false;
        for ((name, below), commits) in &journal.changes {
            let changes = commits.joined()?;
            // A later segment with that number must not seem to be what these changes lie on.
            catalog.next_id = catalog.next_id.max(below.segment.saturating_add(1));
            let top = catalog.listings.get(name).map(Listing::top);
            let was_removed =
                top.is_none() && old.is_some_and(|old| !old.listings.contains_key(name));
            let cause = match top {
                Some(top) if top == *below && catalog.journal.is_none() => None,
                _ if taken
                    .changes
                    .get(&(name.clone(), *below))
                    .is_some_and(|same| same.hashes == commits.hashes) =>
                {
                    continue;
                }
                Some(top) if top == *below => Some("a newer journal takes their place"),
                _ if was_removed || top.is_some_and(|top| top.segment > below.segment) => continue,
                _ => Some(LACKS_BASE),
            };
            applies |= cause.is_none();
            lost.extend(cause.map(|cause| lost_changes(name, Some(changes.len), &shown, cause)));
        }
        if applies && journal.damage.is_some() {
            let copy = journal_file::write_new(folder, &journal.image_with(&[]))?;
            disk::rename(copy.path(), &folder.journal(catalog.next_id))?;
            (catalog.journal, catalog.next_id) =
                (Some(catalog.next_id), catalog.next_id.saturating_add(1));
        } else if applies {
            catalog.journal = Some(id);
        }
        taken = if applies { journal } else { taken };
    }
    Ok(())
}

/// The catalog if it can be read, or an error if this is no store to recover.
fn old_catalog(folder: &Folder) -> Result<Option<Arc<Catalog>>> {
    let contents = folder.contents()?;
    match CatalogReader::default().read(folder, &mut <_>::default()) {
        Ok(old) => Ok(Some(old)),
        Err(newer @ Error::Unsupported { .. }) => Err(newer),
        Err(Error::Io { action, path, cause }) if cause.kind() == ErrorKind::PermissionDenied => {
            Err(Error::Io { action, path, cause })
        }
        Err(_) if folder.segments().is_dir() => Ok(None),
        Err(nothing) if contents == Contents::Nothing => Err(nothing),
        Err(_) => Err(folder.not_a_store("it has no folder of segments")),
    }
}

fn open_numbered(id: Option<SegmentId>, path: &Path) -> Result<(SegmentId, Segment)> {
    match id {
        _ if !path.is_file() => Err(Error::NotASegment { path: path.to_owned() }),
        Some(id) if id < SegmentId::MAX => Ok((id, Segment::open(path)?)),
        _ => Err(Error::invalid(format!(
            "{} is not named as a store's segments are; `Store::import` can add it",
            shown_path(path)
        ))),
    }
}

/// Returns where the former catalog is now.
fn replace_catalog(folder: &Folder, catalog: &Catalog) -> Result<Option<PathBuf>> {
    let is_there = |path: &Path| path.symlink_metadata().is_ok();
    // The name of a segment whose commit was cut short may not be durable yet.
    disk::sync_folder(&folder.segments())?;
    catalog_file::write_new(folder, catalog)?;
    let aside = (1..).map(|number| folder.old_catalog(number)).find(|path| !is_there(path));
    let aside = aside.filter(|_| is_there(&folder.catalog()));
    if let Some(aside) = &aside {
        disk::link_or_rename(&folder.catalog(), aside)?;
    }
    catalog_file::install_new(folder)?;
    Ok(aside)
}
