//! Rebuilds a catalog from the segments.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::catalog::{Catalog, Listing};
use super::catalog_file::{self, CatalogReader};
use super::folder::{Contents, Folder, SegmentId};
use super::lock::WriterLock;
use super::{Store, disk};
use crate::error::{Error, Result, shown_path};
use crate::segment::Segment;

/// What [`Store::recover`] did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// The datasets of the new catalog, in the order of their names.
    pub datasets: Vec<Recovered>,
    /// For each segment file that could not be read, why. The store will never delete these.
    pub unreadable: Vec<Error>,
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
    /// The newest segment that has this name.
    pub segment: PathBuf,
    /// Set if it fails its checksums. It is listed all the same, to be removed or replaced.
    pub damage: Option<Error>,
}

impl Store {
    /// Rebuilds the catalog of the store at `path` from its segments, and deletes none of them.
    /// On a store that needs no repair it changes nothing. It waits for any writer.
    ///
    /// Each name gets its newest version in a readable segment. Without the old catalog, that may
    /// bring back a dataset that was removed, or a whole commit that a crash cut short.
    pub fn recover(path: impl AsRef<Path>) -> Result<Recovery> {
        let folder = Folder::new(path.as_ref())?;
        // Once before the lock, which makes a file, and once under it.
        old_catalog(&folder)?;
        let lock = WriterLock::wait(&folder)?;
        let _confirmed = lock.confirm()?;
        let old = old_catalog(&folder)?;
        let known = old.as_deref().cloned().unwrap_or_default();
        let live = known.live();
        // A catalog that lacks a live segment may be an old copy, whose dead ones came to life.
        let is_current = live.iter().all(|&id| folder.segment(id).exists());

        let (mut newest, mut unreadable) = (BTreeMap::new(), Vec::new());
        for (id, path) in folder.segment_files()? {
            match open_numbered(id, &path) {
                _ if is_current && id.is_some_and(|id| known.dead.contains(&id)) => {}
                Ok((id, segment)) => {
                    let was_removed =
                        |name| live.contains(&id) && !known.listings.contains_key(name);
                    let kept = segment.datasets().filter(|one| !was_removed(one.name()));
                    newest.extend(kept.map(|one| (one.name().to_owned(), (id, one.clone()))));
                }
                Err(error) => unreadable.push(error),
            }
        }

        let mut catalog = Catalog {
            next_id: known.next_id.max(folder.unused_id()?),
            dead: if is_current { known.dead } else { BTreeSet::new() },
            ..Catalog::default()
        };
        let mut datasets = Vec::new();
        for (name, (segment, dataset)) in newest {
            let listing = Listing { segment, signature: dataset.signature() };
            catalog.listings.insert(name.clone(), listing);
            let (segment, damage) = (folder.segment(segment), dataset.check_blocks().err());
            datasets.push(Recovered { name, segment, damage });
        }
        let rebuilt = old.is_none_or(|old| old.listings != catalog.listings);
        let old_catalog = if rebuilt { replace_catalog(&folder, &catalog)? } else { None };
        Ok(Recovery { datasets, unreadable, old_catalog, rebuilt })
    }
}

/// The catalog if it can be read, or an error if this is no store to recover.
fn old_catalog(folder: &Folder) -> Result<Option<Arc<Catalog>>> {
    let contents = folder.contents()?;
    match CatalogReader::default().read(folder) {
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
