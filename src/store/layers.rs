//! Where the changes of an update go: to the journal, to a layer, or with all others to a new base.

use std::collections::BTreeMap;

use super::access::Access;
use super::catalog::{Listing, Placement};
use super::committed::Committed;
use super::folder::Folder;
use super::journal::JournalUpdate;
use super::staging::Staging;
use crate::error::Result;
use crate::layer::{Changes, History, Merged};
use crate::options::BuildOptions;
use crate::section::Revision;
use crate::segment::Datasets;

/// A dataset is merged when it has a change for every so many edges, keys or members of its base.
/// That bounds the overlay, and a merge then costs each change so many of them.
const BASE_FOR_A_CHANGE: u64 = 32;
/// Or when its layers have half the bytes of its base, as large values may.
const BASE_FOR_A_BYTE: u64 = 2;
/// Below these, a merge would cost more syncs than it saves work.
const FEW_CHANGES: u64 = 1024;
const FEW_BYTES: u64 = 256 << 10;

/// A new layer takes in so many below it, unless one of them is larger by the factor `GROWTH`. So
/// layers are few, and a change is seldom written again.
const JOINED: usize = 3;
const GROWTH: u64 = 2;

/// Whether `revision` should go into a new base, with the layers that the dataset has.
pub(super) fn is_merge_due(history: &History, revision: &Revision) -> bool {
    let layers = || history.layers.iter().chain([&revision.changes]);
    let (changes, bytes): (u64, u64) =
        (layers().map(|layer| layer.len).sum(), layers().map(Changes::size).sum());
    let (.., base_bytes) = history.files[0];
    changes > FEW_CHANGES.max(revision.base_len / BASE_FOR_A_CHANGE)
        || bytes > FEW_BYTES.max(base_bytes / BASE_FOR_A_BYTE)
}

/// The updates of a transaction that wait for its commit, by dataset.
#[derive(Default)]
pub(super) struct Updates(pub BTreeMap<String, Vec<Revision>>);

impl Updates {
    /// What they would add to a journal, if that is their place. The journal is as open to others
    /// as the catalog, so it takes no changes to a dataset that is more or less so.
    pub fn for_journal(
        &self,
        folder: &Folder,
        before: &Committed,
    ) -> Result<Option<Vec<JournalUpdate<'_>>>> {
        let journal =
            before.catalog.journal.map_or_else(|| folder.catalog(), |id| folder.journal(id));
        let (access, mut updates) = (Access::of([journal]), Vec::new());
        for (name, revisions) in &self.0 {
            let listing = &before.catalog.listings[name];
            if !Access::have_same_readers(
                access,
                Access::of([folder.segment(listing.base().segment)]),
            ) {
                return Ok(None);
            }
            let changes = match &revisions[..] {
                [only] => only.changes.clone(),
                _ => merged(
                    revisions.iter().map(|one| one.changes.clone()).collect(),
                    &revisions[0].options,
                )?,
            };
            updates.push((&name[..], listing.top(), changes));
        }
        Ok(Some(updates))
    }

    /// Stages a layer for each, which also takes the dataset's changes in the journal. With
    /// `empties_journal`, every dataset with such changes gets one. Returns what the layers lie on.
    pub fn stage(
        &self,
        before: &Committed,
        datasets: &Datasets,
        empties_journal: bool,
        default_options: &BuildOptions,
        staging: &mut Staging,
    ) -> Result<BTreeMap<String, Vec<Placement>>> {
        let journaled = before.journaled().map(|(name, ..)| name).filter(|_| empties_journal);
        let mut below = BTreeMap::new();
        for name in self.0.keys().chain(journaled) {
            if below.contains_key(name) {
                continue;
            }
            let (listing, revisions) =
                (&before.catalog.listings[name], self.0.get(name).map_or(&[][..], Vec::as_slice));
            let options = revisions.last().map_or(default_options, |last| &last.options);
            let own = merged(revisions.iter().map(|one| one.changes.clone()).collect(), options)?;
            // A damaged dataset has no version, and takes changes all the same.
            let mut versions = datasets.dataset(name)?.versions().unwrap_or_default();
            let version = versions.last().map(|version| version.after(&own));
            let recent =
                before.journal.changes_to(name, listing).map(|commits| commits.joined.clone());
            let mut layers: Vec<_> = recent.into_iter().chain([own]).collect();
            let mut kept = listing.files.clone();
            kept.iter_mut()
                .zip(versions.drain(..))
                .for_each(|(file, version)| file.version = Some(version));
            // A damaged layer stays where it is, and goes on failing its checksums.
            while let Some(first) = kept.len().checked_sub(1 + JOINED)
                && let most =
                    SECTIONS_BYTES + GROWTH * layers.iter().map(Changes::size).sum::<u64>()
                && kept[first + 1..].iter().all(|layer| layer.signature.size <= most)
                && let dataset = datasets.dataset(name)?
                && let Ok(joined) = (first..first + JOINED)
                    .map(|at| dataset.checked_layer(at))
                    .collect::<Result<Vec<_>>>()
            {
                layers.splice(..0, joined);
                kept.truncate(first + 1);
            }
            let changes = merged(layers, options)?;
            let (kind, kept) =
                (listing.base().signature.kind, Listing { files: kept, ..Listing::default() });
            staging.append(|writer| {
                writer.put_layer(name, kind, &changes, kept.top())?;
                Ok(vec![(name, version)])
            })?;
            below.insert(name.clone(), kept.files);
        }
        Ok(below)
    }
}

/// What a layer takes in a segment besides its changes, at most.
const SECTIONS_BYTES: u64 = 512;

fn merged(layers: Vec<Changes>, options: &BuildOptions) -> Result<Changes> {
    Merged::new(&layers).into_layer(options)
}
