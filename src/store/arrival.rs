//! What pushes and pulls need of a store: its past, and commits of files that were written elsewhere.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::access::Access;
use super::attachments::Attachment;
use super::catalog::{Lineage, Listing};
use super::catalog_change::CatalogChange;
use super::committed::Committed;
use super::disk::{self, DiskFile, Temporary};
use super::folder::{STAGED, SegmentId};
use super::layers::NewLayer;
use super::staging::SyncedSegment;
use super::{Store, Transaction};
use crate::error::{IoContext, Result};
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
    /// The attachments of that base, by their hashes. One that is not among the downloads, the store has.
    pub attached: Vec<(Version, Option<(PathBuf, Signature)>)>,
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
pub(crate) struct CatalogEpoch {
    lineage: Option<Lineage>,
    files: SegmentId,
}

impl CatalogEpoch {
    pub fn follows(self, earlier: Self) -> bool {
        self.lineage == earlier.lineage && self.files >= earlier.files
    }
}

impl LastCommit {
    pub fn era(&self) -> CatalogEpoch {
        CatalogEpoch {
            lineage: self.committed.catalog.lineage,
            files: self.committed.catalog.next_id,
        }
    }

    /// The latest versions of a dataset that are known, oldest first.
    pub fn history(&self, name: &str) -> Vec<Version> {
        let Some((listing, dataset)) =
            self.committed.catalog.listings.get(name).zip(self.datasets.get(name))
        else {
            return Vec::new();
        };
        self.committed.history(
            name,
            &Listing { files: listing.files_with_versions(dataset), ..listing.clone() },
        )
    }
}

impl Store {
    /// A folder from which files can be moved among the segments.
    pub(crate) fn downloads(&self) -> PathBuf {
        self.folder().downloads()
    }

    pub(crate) fn ledgers(&self) -> PathBuf {
        self.folder().ledgers()
    }

    pub(crate) fn with_history(&self, cancel: &CancelFlag) -> Result<LastCommit> {
        let (committed, datasets) = self.last_commit(None)?;
        Ok(LastCommit { datasets: datasets.with_cancel(cancel), committed })
    }

    pub(crate) fn is_writable(&self) -> bool {
        self.writable && self.folder().check_writable().is_ok()
    }
}

impl Transaction {
    /// Commits these, and the transaction's removals. Each base and layer gets a segment of its own.
    /// It does nothing and says so if a merge has changed the files that are to stay since `last`.
    pub(crate) fn commit_arrivals(
        mut self,
        arrivals: Vec<Arrival>,
        last: LastCommit,
    ) -> Result<bool> {
        let (store, removed) = (self.changes().store.clone(), self.changes().removed.clone());
        let (folder, LastCommit { datasets, committed }) = (store.folder(), last);
        let kept = |Arrival { name, kept, .. }: &Arrival| match committed
            .catalog
            .listings
            .get(name)
            .zip(datasets.get(name))
        {
            Some((listing, dataset)) if *kept > 0 => {
                listing.files_with_versions(dataset)[..*kept].to_vec()
            }
            _ => Vec::new(),
        };
        let kept = Vec::from_iter(arrivals.iter().map(kept));
        let own = arrivals.iter().filter_map(|arrival| datasets.get(&arrival.name));
        let own = Vec::from_iter(own.flat_map(Dataset::attached));
        // Windows deletes no segment that is mapped.
        drop(datasets);
        let (lock, now) = self.confirm()?;
        let is_there = |(arrival, kept): (&Arrival, &Vec<_>)| {
            kept.is_empty()
                || now.catalog.listings.get(&arrival.name).is_some_and(|now| now.starts_with(kept))
        };
        if !arrivals.iter().zip(&kept).all(is_there) {
            return Ok(false);
        }
        let mut change = CatalogChange::new(folder, &now, &lock)?;
        change.listings.extend(removed.into_iter().map(|name| (name, Vec::new())));
        for (Arrival { name, base, attached, mut layers, versions, .. }, kept) in
            arrivals.into_iter().zip(kept)
        {
            let mut versions =
                versions.into_iter().map(Some).chain([kept.last().and_then(|top| top.version)]);
            change.listings.insert(name.clone(), kept);
            // Changes in the journal would still count, or count again, on what is kept.
            if base.is_none() && layers.is_empty() {
                layers.push(Changes::default());
            }
            if let Some((path, signature)) = base {
                let access = now.catalog.access([&name].into_iter(), folder);
                let move_in = |path: &PathBuf| {
                    let (_, temporary) = Temporary::create(&folder.segments(), STAGED, access)?;
                    disk::rename(path, temporary.path())?;
                    let file = DiskFile::open(temporary.path())?;
                    Access::apply(access, file.file());
                    file.sync().context("sync", file.path()).map(|()| temporary)
                };
                let mut files = Vec::new();
                for (hash, download) in attached {
                    let is_it = |file: &&Dataset| {
                        file.name() == name && file.hash().is_ok_and(|own| own == hash)
                    };
                    files.push(match (download, own.iter().find(is_it)) {
                        (Some((path, signature)), _) => {
                            Attachment::Sealed(move_in(&path)?, signature, hash)
                        }
                        (None, Some(known)) => Attachment::Known(known.clone()),
                        (None, None) => return Ok(false),
                    });
                }
                let datasets = vec![(name.clone(), signature, versions.next().flatten())];
                change.add_segment(SyncedSegment {
                    name: move_in(&path)?,
                    datasets,
                    attached: vec![(name.clone(), files)],
                })?;
            }
            for changes in layers {
                change.add_layers(&[NewLayer {
                    name: &name,
                    changes,
                    version: versions.next().flatten(),
                    stands_for: None,
                }])?;
            }
        }
        change.commit()?;
        drop(lock);
        store.let_go_of_dead_files();
        Ok(true)
    }
}
