//! Where a transaction's changes go: to the journal if they are few, and else to layers.

use std::collections::{BTreeMap, BTreeSet};

use super::Store;
use super::access::Access;
use super::catalog_change::{CatalogChange, open_journal};
use super::committed::Committed;
use super::journal::{Journal, JournalUpdate};
use super::journal_file;
use super::layers::NewLayer;
use super::lock::CommitLock;
use super::staging::SyncedSegment;
use crate::error::Result;
use crate::graph::changes_schema;
use crate::layer::{Changes, Merged};
use crate::segment::LayerParent;

/// All that a transaction is to make durable.
#[derive(Default)]
pub(super) struct Commit {
    pub built: Option<SyncedSegment>,
    pub removed: BTreeSet<String>,
    pub updates: BTreeMap<String, Changes>,
}

impl Commit {
    /// `now` was read under the lock. Gives the datasets that got a layer.
    pub fn write(self, store: &Store, now: &Committed, lock: &CommitLock) -> Result<Vec<String>> {
        let folder = store.folder();
        let small = self.for_journal(|name| now.catalog.listings[name].top());
        let is_small = self.may_be_journaled(store, now) && Journal::default().fits(&small);
        if is_small
            && let Some(bytes) = now.journal.encode(&small)
            && let Some(journal) = open_journal(folder, now, lock)
        {
            return journal.append(&bytes).map(|()| Vec::new());
        }
        let mut change = CatalogChange::new(folder, now, lock)?;
        // A small commit empties the journal that could not take it, and starts a new one.
        let layered = match is_small {
            true => now.journaled().map(|(name, ..)| (name.clone(), Changes::default())).collect(),
            false => self.updates.clone(),
        };
        add_with_journaled(store, &layered, &mut change)?;
        let small = self
            .for_journal(|name| change.files_of(name)[change.files_of(name).len() - 1].as_below());
        if let Some(bytes) = Journal::default().encode(&small).filter(|_| is_small) {
            change.add_journal(journal_file::write_new(
                folder,
                &Journal::default().image_with(&bytes),
            )?)?;
        }
        change.listings.extend(self.removed.into_iter().map(|name| (name, Vec::new())));
        self.built.map_or(Ok(()), |sealed| change.add_segment(sealed))?;
        change.commit().map(|()| layered.into_keys().collect())
    }

    fn for_journal(&self, top: impl Fn(&str) -> LayerParent) -> Vec<JournalUpdate<'_>> {
        self.updates.iter().map(|(name, changes)| (&name[..], top(name), changes.clone())).collect()
    }

    /// The journal is as open to others as the catalog, so it takes no changes to a dataset that is more or less so.
    fn may_be_journaled(&self, store: &Store, now: &Committed) -> bool {
        let folder = store.folder();
        let journal = now.catalog.journal.map(|id| folder.journal(id));
        let accesses = journal.into_iter().chain([folder.catalog()]).map(|path| Access::of([path]));
        let accesses = Vec::from_iter(accesses);
        let bases = BTreeSet::from_iter(
            self.updates.keys().map(|name| now.catalog.listings[name].base().segment),
        );
        let is_as_open = |&base| {
            let base = Access::of([folder.segment(base)]);
            accesses.iter().all(|&access| Access::have_same_readers(access, base))
        };
        let needs_layer = |(name, changes): (&String, _)| {
            changes_schema(now.catalog.listings[name].base().signature.kind, changes)
        };
        self.built.is_none()
            && self.removed.is_empty()
            && !self.updates.iter().any(needs_layer)
            && bases.iter().all(is_as_open)
    }
}

/// Gives each dataset a layer of its changes in the journal, which then lapse, and of these.
fn add_with_journaled(
    store: &Store,
    updates: &BTreeMap<String, Changes>,
    change: &mut CatalogChange<'_>,
) -> Result<()> {
    let (now, mut layers) = (change.before, Vec::new());
    let Some(datasets) = (!updates.is_empty()).then(|| store.open_datasets(now)) else {
        return Ok(());
    };
    for (name, own) in updates {
        let (listing, dataset) = (&now.catalog.listings[name], datasets.dataset(name)?);
        let changes = match now.journal.changes_to(name, listing) {
            Some(commits) => {
                Merged::new([&commits.joined()?, own]).into_layer(&store.build_options())?
            }
            None => own.clone(),
        };
        let version = dataset.version().ok().map(|version| version.after(own));
        layers.push(NewLayer { name, changes, version, stands_for: None });
        change.listings.insert(name.clone(), listing.files_with_versions(dataset));
    }
    change.add_layers(&layers)
}
