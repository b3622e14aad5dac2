//! Importing, compacting and verifying.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::catalog::{Catalog, Listing};
use super::committed::Committed;
use super::folder::SegmentId;
use super::{IfExists, Store};
use crate::error::{Error, Result};
use crate::segment::{Dataset, Datasets};

/// Compaction merges segments below this size, since each costs a snapshot a mapping.
const SMALL_SEGMENT: u64 = 16 << 20;

/// What [`Store::compact`] achieved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compaction {
    /// The bytes in the store's segments and journal before.
    pub bytes_before: u64,
    /// The bytes in them afterwards.
    pub bytes_after: u64,
}

/// What [`Store::verify`] found in a store that has no damage.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verification {
    /// How many datasets were checked.
    pub datasets: u64,
    /// Segments and journals that the catalog does not know. The store never reads or deletes them.
    pub strays: Vec<PathBuf>,
}

impl Store {
    /// Verifies the datasets of a [`Segment`](crate::Segment) or of another store's snapshot, and copies them in
    /// as one commit.
    pub fn import(&self, datasets: &Datasets, if_exists: IfExists) -> Result<()> {
        let mut tx = self.write()?;
        let listings = &tx.changes().before.catalog.listings;
        let taken = datasets.datasets().find(|new| listings.contains_key(new.name()));
        if let (Some(dataset), IfExists::Refuse) = (taken, if_exists) {
            return Err(Error::DatasetExists { name: dataset.name().to_owned() });
        }
        let datasets = datasets.with_cancel(&self.cancel);
        datasets.verify()?;
        tx.commit_copies(datasets.datasets())
    }

    /// Merges every dataset's layers into its base, reclaims the space of replaced and removed
    /// datasets that share a segment with live ones, and joins small segments. It is a commit like
    /// any other, and changes no answer.
    pub fn compact(&self) -> Result<Compaction> {
        let bytes_before = self.segment_bytes()?;
        let mut tx = self.write()?;
        let all = tx.snapshot()?;
        let moved = all
            .only(self.scattered(&tx.changes().before.catalog, &all)?)?
            .with_cancel(&self.cancel);
        drop(all);
        tx.commit_copies(moved.datasets())?;
        Ok(Compaction { bytes_before, bytes_after: self.segment_bytes()? })
    }

    /// Reads the catalog and every byte of its segments afresh, and checks every checksum and
    /// every invariant. The first damage is the error. Writers may go on meanwhile.
    pub fn verify(&self) -> Result<Verification> {
        // Listed first: by the time the catalog is read it knows each of these, or it is deleted.
        let (segments, journals) = (self.folder().segment_files()?, self.folder().journal_files()?);
        let (Committed { catalog, .. }, datasets) = self.checking_afresh().last_commit(None)?;
        datasets.with_cancel(&self.cancel).verify()?;
        let live = catalog.live();
        for &id in segments.iter().flat_map(|(id, _)| id).filter(|id| live.contains(id)) {
            self.check_unlisted(id, &catalog)?;
        }
        let strays = segments.into_iter().chain(journals).filter(|(id, path)| {
            !id.is_some_and(|id| live.contains(&id) || catalog.dead.contains(&id)) && path.exists()
        });
        let strays = strays.map(|(_, path)| path).collect();
        Ok(Verification { datasets: catalog.listings.len() as u64, strays })
    }

    /// The datasets that have layers, and those whose segments are worth rewriting.
    fn scattered(&self, catalog: &Catalog, all: &Datasets) -> Result<Vec<String>> {
        let (mut live, mut names) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
        for (name, listing) in &catalog.listings {
            match all.dataset(name)?.has_layers() {
                true => names.push(name.clone()),
                false => live.entry(listing.base().segment).or_default().push(name.clone()),
            }
        }
        let (mut segments, mut any_wasteful) = (0, !names.is_empty());
        for (id, held) in live {
            let segment = self.open_segment(&self.folder().segment(id))?;
            let wasteful = segment.datasets().len() > held.len();
            if wasteful || segment.size() < SMALL_SEGMENT {
                names.extend(held);
                segments += 1;
                any_wasteful |= wasteful;
            }
        }
        Ok(if any_wasteful || segments > 1 { names } else { Vec::new() })
    }

    fn segment_bytes(&self) -> Result<u64> {
        let files = [self.folder().segment_files()?, self.folder().journal_files()?].concat();
        Ok(files.iter().filter_map(|(_, path)| path.metadata().ok()).map(|file| file.len()).sum())
    }

    /// Checks the replaced and removed datasets that are still in a live segment.
    fn check_unlisted(&self, id: SegmentId, catalog: &Catalog) -> Result<()> {
        let path = self.folder().segment(id);
        let segment = match self.open_segment(&path) {
            Err(_) if !path.exists() => return Ok(()),
            segment => segment?.with_cancel(&self.cancel),
        };
        let is_here =
            |listing: &Listing| listing.all_files().any(|placement| placement.segment == id);
        let is_listed = |one: &&Dataset| catalog.listings.get(one.name()).is_some_and(is_here);
        segment.datasets().filter(|one| !is_listed(one)).try_for_each(Dataset::check_blocks)
    }
}
