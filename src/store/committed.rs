//! What a store has committed: its catalog, and the journal that goes with it.

use std::sync::Arc;

use super::catalog::{Catalog, Listing};
use super::catalog_file::CatalogReader;
use super::folder::Folder;
use super::hold::Hold;
use super::journal::Journal;
use super::journal_file;
use super::rereader::Rereader;
use crate::error::{Error, Result, shown_path};
use crate::layer::Version;
use crate::segment::Commits;

#[derive(Clone)]
pub(super) struct Committed {
    pub catalog: Arc<Catalog>,
    pub journal: Arc<Journal>,
}

impl Committed {
    /// The latest versions of a dataset that are known, oldest first, up to its present one.
    pub fn history(&self, name: &str, listing: &Listing) -> Vec<Version> {
        let mut history = listing.past.to_vec();
        if let Some(stored) = listing.version() {
            let journaled = self.journal.changes_to(name, listing).into_iter();
            history.push(stored);
            history.extend(journaled.flat_map(|commits| commits.versions(stored)));
        }
        history
    }

    /// The datasets that have changes in the journal.
    pub fn journaled(&self) -> impl Iterator<Item = (&String, &Listing, &Commits)> {
        self.journal.changes.iter().filter_map(|((name, below), changes)| {
            let listing =
                self.catalog.listings.get(name).filter(|listing| listing.top() == *below)?;
            Some((name, listing, changes))
        })
    }
}

#[derive(Default)]
pub(super) struct CommittedReader {
    pub catalog: CatalogReader,
    journal: Rereader<Journal>,
}

impl CommittedReader {
    /// Beside a writer, a journal goes with a catalog only if that is the same before and after, or if
    /// a hold keeps later commits out of it.
    pub fn read(&self, folder: &Folder, hold: &mut Hold) -> Result<Committed> {
        loop {
            let (is_frozen, catalog) = (hold.is_taken(), self.catalog.read(folder, hold)?);
            let found = self.with_journal(folder, catalog.clone(), hold);
            if catalog.journal.is_none()
                || (is_frozen && found.is_ok())
                || self.catalog.is_last(folder, &catalog)?
            {
                return found;
            }
            hold.take(folder);
        }
    }

    /// For the holder of the commit lock.
    pub fn read_alone(&self, folder: &Folder) -> Result<Committed> {
        let hold = &mut Hold::default();
        self.with_journal(folder, self.catalog.read(folder, hold)?, hold)
    }

    fn with_journal(
        &self,
        folder: &Folder,
        catalog: Arc<Catalog>,
        hold: &mut Hold,
    ) -> Result<Committed> {
        let Some(path) = catalog.journal.map(|id| folder.journal(id)) else {
            return Ok(Committed { catalog, journal: Arc::default() });
        };
        let bad = |problem: &str| {
            folder.bad_catalog(format!("its journal {} {problem}", shown_path(&path)))
        };
        let copy = |_| {
            journal_file::read_image(&path).map_err(|error| match error {
                Error::Io { cause, .. } if cause.kind() == std::io::ErrorKind::NotFound => {
                    bad("is missing")
                }
                other => other,
            })
        };
        let decode = |image: &[u8], earlier: Option<&Journal>| {
            let journal = Journal::decode(image, earlier)?;
            journal.damage.map_or(Ok(journal), |damage| Err(bad(&format!("is damaged: {damage}"))))
        };
        Ok(Committed { journal: self.journal.read(copy, decode, || hold.take(folder))?, catalog })
    }
}
