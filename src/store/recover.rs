//! Rebuilds a catalog from the segments.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::catalog::{Catalog, Entry};
use super::catalog_file::{self, CatalogReader};
use super::folder::{Contents, Folder, SegmentId};
use super::{Store, disk};
use crate::error::{Error, Result, shown_path};
use crate::segment::{Dataset, Segment};

/// What [`Store::recover`] did.
#[derive(Debug)]
#[non_exhaustive]
pub struct Recovery {
    /// The datasets of the new catalog, in the order of their names.
    pub datasets: Vec<Recovered>,
    /// For each segment file that could not be read, why. The store will never delete these.
    pub unreadable: Vec<Error>,
    /// Where the former catalog is kept, if there was one.
    pub old_catalog: Option<PathBuf>,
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
    ///
    /// Each name gets its newest version in a readable segment. That may bring back a dataset that
    /// was removed, or a whole commit that a crash cut short. It waits for any writer.
    pub fn recover(path: impl AsRef<Path>) -> Result<Recovery> {
        let folder = Folder::new(path.as_ref())?;
        let contents = folder.contents()?;
        let next_id = match CatalogReader::default().read(&folder) {
            Ok(old) => old.next_id,
            Err(newer @ Error::Unsupported { .. }) => return Err(newer),
            Err(_) if folder.segments().is_dir() => 1,
            Err(nothing) if contents == Contents::Nothing => return Err(nothing),
            Err(_) => return Err(folder.not_a_store("it has no folder of segments")),
        };
        let _lock = folder.lock()?;

        let (mut newest, mut unreadable) = (BTreeMap::new(), Vec::new());
        for (id, path) in folder.segment_files()? {
            match open_numbered(id, &path) {
                Ok((id, segment)) => {
                    let named = |one: &Dataset| (one.name().to_owned(), (id, one.clone()));
                    newest.extend(segment.datasets().map(named));
                }
                Err(error) => unreadable.push(error),
            }
        }

        let mut catalog =
            Catalog { next_id: next_id.max(folder.unused_id()?), ..Catalog::default() };
        let mut datasets = Vec::new();
        for (name, (segment, dataset)) in newest {
            catalog.entries.insert(name.clone(), Entry { segment, summary: dataset.summary() });
            let (segment, damage) = (folder.segment(segment), dataset.check_blocks().err());
            datasets.push(Recovered { name, segment, damage });
        }
        let old_catalog = replace_catalog(&folder, &catalog)?;
        Ok(Recovery { datasets, unreadable, old_catalog })
    }
}

fn open_numbered(id: Option<SegmentId>, path: &Path) -> Result<(SegmentId, Segment)> {
    match id {
        _ if !path.is_file() => Err(Error::NotASegment { path: path.to_owned() }),
        Some(id) if id < SegmentId::MAX => Ok((id, Segment::open(path)?)),
        _ => Err(Error::invalid(format!(
            "{} is not named as a store's segments are; `terse import` can add it",
            shown_path(path)
        ))),
    }
}

/// Returns where the former catalog is now.
fn replace_catalog(folder: &Folder, catalog: &Catalog) -> Result<Option<PathBuf>> {
    let is_there = |path: &Path| path.symlink_metadata().is_ok();
    // The name of a segment whose commit was cut short may not be durable yet.
    disk::create_folder(&folder.segments())?;
    disk::sync_folder(&folder.segments())?;
    catalog_file::write_new(folder, catalog)?;
    let aside = (1..).map(|number| folder.old_catalog(number)).find(|path| !is_there(path));
    let aside = aside.filter(|_| is_there(&folder.catalog()));
    if let Some(aside) = &aside {
        disk::link_or_rename(&folder.catalog(), aside)?;
    }
    disk::rename(&folder.new_catalog(), &folder.catalog())?;
    disk::sync_folder(folder.path())?;
    Ok(aside)
}
