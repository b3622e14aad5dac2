//! Importing, compacting and verifying.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::catalog::Catalog;
use super::{IfExists, Store};
use crate::error::{Error, Result};
use crate::segment::{Dataset, Datasets};

/// Compaction merges segments below this size, since each costs a snapshot a mapping.
const SMALL_SEGMENT: u64 = 16 << 20;

/// What [`Store::compact`] achieved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compaction {
    /// The bytes in the store's segment files before.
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
    /// Segment files that the catalog does not know. The store never reads or deletes them.
    pub strays: Vec<PathBuf>,
}

impl Store {
    /// Verifies the datasets of a [`Segment`](crate::Segment) or of another store's snapshot, and copies them in
    /// as one commit.
    pub fn import(&self, datasets: &Datasets, if_exists: IfExists) -> Result<()> {
        let tx = self.write()?;
        let taken = datasets.datasets().find(|new| tx.before().listings.contains_key(new.name()));
        if let (Some(dataset), IfExists::Refuse) = (taken, if_exists) {
            return Err(Error::DatasetExists { name: dataset.name().to_owned() });
        }
        datasets.verify()?;
        tx.commit_copies(datasets)
    }

    /// Reclaims the space of replaced and removed datasets that share a segment with live ones,
    /// and merges small segments. It is a commit like any other, and changes no dataset.
    pub fn compact(&self) -> Result<Compaction> {
        let bytes_before = self.segment_bytes()?;
        let tx = self.write()?;
        let moved = tx.snapshot()?.only(self.scattered(tx.before())?)?;
        tx.commit_copies(&moved)?;
        Ok(Compaction { bytes_before, bytes_after: self.segment_bytes()? })
    }

    /// Reads the catalog and every byte of its segments afresh, and checks every checksum and
    /// every invariant. The first damage is the error. Writers may go on meanwhile.
    pub fn verify(&self) -> Result<Verification> {
        // Listed first: by the time the catalog is read it knows each of these, or it is deleted.
        let files = self.folder().segment_files()?;
        let (catalog, datasets) = self.checking_afresh().last_commit(|_| true)?;
        datasets.verify()?;
        let live = catalog.live();
        for (_, path) in files.iter().filter(|(id, _)| id.is_some_and(|id| live.contains(&id))) {
            self.check_unlisted(path, &datasets)?;
        }
        let strays = files.into_iter().filter(|(id, path)| {
            !id.is_some_and(|id| live.contains(&id) || catalog.dead.contains(&id)) && path.exists()
        });
        let strays = strays.map(|(_, path)| path).collect();
        Ok(Verification { datasets: catalog.listings.len() as u64, strays })
    }

    /// The datasets whose segments are worth rewriting.
    fn scattered(&self, catalog: &Catalog) -> Result<Vec<String>> {
        let mut live = BTreeMap::<_, Vec<_>>::new();
        for (name, listing) in &catalog.listings {
            live.entry(listing.segment).or_default().push(name.clone());
        }
        let (mut names, mut segments, mut any_wasteful) = (Vec::new(), 0, false);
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
        let files = self.folder().segment_files()?;
        Ok(files.iter().filter_map(|(_, path)| path.metadata().ok()).map(|file| file.len()).sum())
    }

    /// Checks the replaced and removed datasets that are still in a live segment.
    fn check_unlisted(&self, path: &Path, listed: &Datasets) -> Result<()> {
        let segment = match self.open_segment(path) {
            Err(_) if !path.exists() => return Ok(()),
            segment => segment?,
        };
        let is_listed =
            |one: &&Dataset| listed.dataset(one.name()).is_ok_and(|live| live.path() == path);
        segment.datasets().filter(|one| !is_listed(one)).try_for_each(Dataset::check_blocks)
    }
}
