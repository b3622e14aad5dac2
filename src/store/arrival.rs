//! What pushes and pulls need of a store: its past, and commits of files that were written elsewhere.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::access::Access;
use super::catalog::{Lineage, Listing, Placement};
use super::commit::{NewFile, first_id};
use super::committed::Committed;
use super::disk::{self, DiskFile, Temporary};
use super::folder::{STAGED, SegmentId};
use super::staging::{Sealed, Staging};
use super::{Store, Transaction};
use crate::error::{Error, IoContext, Result};
use crate::layer::{Changes, Version};
use crate::options::CancelFlag;
use crate::segment::{Dataset, Datasets, Signature};

/// A dataset's new state: some of the files that it has, or a new base, and then new layers.
pub(crate) struct Arrival {
    pub name: String,
    /// How many of its base and layers stay.
    pub kept: usize,
    /// A segment in the store's [`downloads`](Store::downloads) that holds only the base. It is moved.
    pub base: Option<(PathBuf, Signature)>,
    pub layers: Vec<Changes>,
    /// That of the base, if it is new, and then that after each new layer.
    pub versions: Vec<Version>,
}

/// A store's datasets, with what it knows of their past.
pub(crate) struct LastCommit {
    pub datasets: Datasets,
    committed: Committed,
}

/// Where a store stands. Only a recovery or an old copy of the catalog takes it anywhere but forward.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub(crate) struct Era {
    lineage: Option<Lineage>,
    files: SegmentId,
}

impl Era {
    pub fn follows(self, earlier: Self) -> bool {
        self.lineage == earlier.lineage && self.files >= earlier.files
    }
}

impl LastCommit {
    pub fn era(&self) -> Era {
        Era { lineage: self.committed.catalog.lineage, files: self.committed.catalog.next_id }
    }

    /// The latest versions of a dataset that are known, oldest first.
    pub fn history(&self, name: &str) -> Vec<Version> {
        let Some(mut listing) = self.committed.catalog.listings.get(name).cloned() else {
            return Vec::new();
        };
        let versions = self.datasets.dataset(name).and_then(Dataset::versions).unwrap_or_default();
        listing
            .files
            .iter_mut()
            .zip(versions)
            .for_each(|(file, version)| file.version = Some(version));
        self.committed.history(name, &listing)
    }
}

impl Store {
    /// A folder from which files can be moved among the segments.
    pub(crate) fn downloads(&self) -> PathBuf {
        self.folder().downloads()
    }

    /// Without a flag in `cancel`, it keeps its own.
    pub(crate) fn with_cancel(mut self, cancel: &CancelFlag) -> Self {
        self.cancel.0 = cancel.0.clone().or(self.cancel.0);
        self
    }

    pub(crate) fn ledgers(&self) -> PathBuf {
        self.folder().ledgers()
    }

    pub(crate) fn with_history(&self, cancel: &CancelFlag) -> Result<LastCommit> {
        let (committed, datasets) = self.last_commit(|_| true)?;
        Ok(LastCommit { datasets: datasets.with_cancel(cancel), committed })
    }

    pub(crate) fn is_writable(&self) -> bool {
        self.writable && self.folder().check_writable().is_ok()
    }
}

impl Transaction {
    /// Commits these, and the transaction's removals. Each base and layer gets a segment of its own.
    pub(crate) fn commit_arrivals(self, arrivals: Vec<Arrival>) -> Result<()> {
        let folder = self.store.folder();
        let (first, mut files) = (first_id(folder, self.before())?, Vec::new());
        for Arrival { name, kept, mut base, mut layers, versions } in arrivals {
            let old = self.before().listings.get(&name).map_or(&[][..], |listing| &listing.files);
            let replaced = old.first().map(|base| folder.segment(base.segment));
            let access = Access::of(replaced).or_else(|| Access::of([folder.catalog()]));
            let mut listing = Listing { files: old[..kept].to_vec(), ..Listing::default() };
            // Changes in the journal would still count, or count again, on what is kept.
            if base.is_none() && layers.is_empty() {
                layers.push(Changes::default());
            }
            let (mut layers, mut versions) = (layers.into_iter(), versions.into_iter());
            loop {
                let version = versions.next().or(listing.version());
                let sealed = if let Some((path, signature)) = base.take() {
                    let (_, temporary) = Temporary::create(&folder.segments(), STAGED, access)?;
                    disk::rename(&path, temporary.path())?;
                    let file = DiskFile::open(temporary.path())?;
                    Access::apply(access, file.file());
                    file.sync().context("sync", file.path())?;
                    Sealed { name: temporary, datasets: vec![(name.clone(), signature, version)] }
                } else if let Some(changes) = layers.next() {
                    let (mut staging, kind) =
                        (Staging::new(folder.clone()), listing.base().signature.kind);
                    staging.append(|writer| {
                        writer.put_layer(&name, kind, &changes, listing.top())?;
                        Ok(vec![(&name, version)])
                    })?;
                    staging.seal(access)?.ok_or_else(|| Error::invalid("a layer was not staged"))?
                } else {
                    break;
                };
                let below = [(name.clone(), listing.files.clone())].into();
                let segment = first.saturating_add(files.len() as u64);
                listing.files.push(Placement { segment, signature: sealed.datasets[0].1, version });
                files.push(NewFile::Segment(sealed, below));
            }
        }
        self.commit_files(&files)
    }
}
