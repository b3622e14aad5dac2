//! Merges and joins layers beside the commits.
//!
//! A merge reads a snapshot and writes its new file without any lock but its own. Under the commit lock
//! it then swaps that file for those that it read. What was committed meanwhile stays on top: changes
//! are in the user's keys, so they fit.
//!
//! ```text
//! before   base | layer | layer | later layers | journal
//! after    new base             | later layers | journal
//! ```

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use super::Store;
use super::catalog::Placement;
use super::catalog_change::CatalogChange;
use super::committed::Committed;
use super::folder::MERGING;
use super::layers::NewLayer;
use super::lock::CommitLock;
use super::merge_policy::{Backlog, due_to_join};
use super::staging::{Staging, SyncedSegment};
use crate::error::Result;
use crate::layer::{Changes, Run};
use crate::segment::{Dataset, Datasets, Findings, LayerPosition};

/// Datasets share a merge's segment until it has so many bytes.
const SHARED_BYTES: u64 = 16 << 20;
/// A reader that has missed more layers than a joined one names places all changes anew.
const MOST_NAMED: usize = 256;

/// Some files of one dataset that are to become one. If they start with its base, that is a merge.
struct Job {
    dataset: Dataset,
    files: Vec<Placement>,
    replaced: Range<usize>,
    backlog: Backlog,
}

impl Job {
    fn of(name: &str, committed: &Committed, datasets: &Datasets) -> Result<Option<Self>> {
        let Some(listing) = committed.catalog.listings.get(name).filter(|one| one.files.len() > 1)
        else {
            return Ok(None);
        };
        let dataset = datasets.dataset(name)?.in_files();
        let backlog = Backlog::of(&dataset, &Changes::default())?;
        let sizes = Vec::from_iter(listing.files[1..].iter().map(|layer| layer.signature.size));
        let replaced = match backlog.is_due() {
            true => Some(0..listing.files.len()),
            false => due_to_join(&sizes).map(|layers| layers.start + 1..layers.end + 1),
        };
        Ok(replaced.map(|replaced| Self {
            files: listing.files_with_versions(&dataset),
            dataset,
            replaced,
            backlog,
        }))
    }

    fn is_merge(&self) -> bool {
        self.replaced.start == 0
    }

    fn write(&self, store: &Store, staging: &mut Staging) -> Result<()> {
        let (dataset, options) = (self.dataset.with_cancel(&store.cancel), store.build_options());
        if self.is_merge() {
            return staging.copy(&[&dataset], &options);
        }
        let Range { start, end } = self.replaced;
        let (mut runs, footings): (Vec<_>, Vec<_>) =
            dataset.checked_layers(start - 1..end)?.into_iter().unzip();
        runs.pop();
        let ids =
            Vec::from_iter(runs.iter().flat_map(|run| run.joined.iter().chain([&run.id])).copied());
        let stands_for =
            Some((footings[runs.len()].below, ids[ids.len().saturating_sub(MOST_NAMED)..].into()));
        let footing = LayerPosition { below: self.files[start - 1].as_below(), stands_for };
        let changes = Run::merged(&runs).into_layer(&options)?;
        staging.append(|writer, _| {
            writer.put_layer(dataset.name(), dataset.signature().kind, &changes, &footing)?;
            Ok(vec![(dataset.name(), self.files[end - 1].version)])
        })
    }
}

/// Whether a dataset needs a merge or a join, or cannot tell.
pub(super) fn is_due(name: &str, committed: &Committed, datasets: &Datasets) -> bool {
    !matches!(Job::of(name, committed, datasets), Ok(None))
}

impl Store {
    /// Does what is due for these datasets, until nothing is. `is_wanted` may turn down a merge. One
    /// dataset's failure does not stop the others, and the first is the error.
    pub(super) fn merge_due(
        &self,
        mut names: BTreeSet<String>,
        is_wanted: impl Fn(Backlog) -> bool,
    ) -> Result<()> {
        let mut failure = None;
        while !names.is_empty() {
            self.cancel.check()?;
            let (before, datasets) = self.last_commit_in_turn()?;
            let (mut staging, mut jobs) =
                (Staging::new(self.folder().clone(), MERGING), Vec::<Job>::new());
            let mut bytes = 0;
            for name in names.clone() {
                let size = datasets.get(&name).map_or(0, Dataset::size);
                if bytes > 0 && bytes + size > SHARED_BYTES {
                    break;
                }
                let mut write = || {
                    let job = Job::of(&name, &before, &datasets)?
                        .filter(|job| !job.is_merge() || is_wanted(job.backlog));
                    job.map(|job| job.write(self, &mut staging).map(|()| job)).transpose()
                };
                match write() {
                    Ok(Some(job)) => {
                        bytes += size;
                        jobs.push(job);
                    }
                    outcome => {
                        failure = failure.or(outcome.err());
                        names.remove(&name);
                    }
                }
            }
            drop(datasets);
            let _prepared = self.prepare(&jobs, &mut staging)?;
            if let Some(sealed) = staging.seal(&before.catalog)? {
                self.swap(sealed, &jobs, &before)?;
                self.let_go_of_dead_files();
            }
        }
        failure.map_or(Ok(()), Err)
    }

    /// Does now what this process's first query or commit after the swap would have to.
    fn prepare(&self, jobs: &[Job], staging: &mut Staging) -> Result<Vec<Arc<Findings>>> {
        let (now, datasets) = self.last_commit_in_turn()?;
        let mut prepared = Vec::new();
        for (job, new) in
            jobs.iter().zip(staging.datasets(Vec::from_iter(staging.names().cloned()).iter())?)
        {
            let new = new.known_as(0, None, Findings::sound());
            let is_current =
                now.catalog.listings.get(new.name()).is_some_and(|now| now.starts_with(&job.files));
            if !job.is_merge() {
                new.prepare_lookups()?;
            } else if is_current && job.dataset.findings().has_overlays() {
                new.with_layers_of(datasets.dataset(new.name())?, job.replaced.end - 1)
                    .warm_up()?;
            }
            prepared.push(new);
        }
        Ok(self.segments.expect(&prepared))
    }

    /// Does nothing if any of the datasets has been replaced meanwhile: a recovery would take the new
    /// file for its latest.
    fn swap(&self, sealed: SyncedSegment, jobs: &[Job], before: &Committed) -> Result<()> {
        self.cancel.check()?;
        let (folder, lock) = (self.folder(), CommitLock::take(self.folder())?);
        let now = self.reader.read_alone(folder)?;
        let is_current = |job: &Job| {
            now.catalog
                .listings
                .get(job.dataset.name())
                .is_some_and(|now| now.starts_with(&job.files))
        };
        if now.catalog.lineage != before.catalog.lineage || !jobs.iter().all(is_current) {
            return Ok(());
        }
        let (mut change, mut layers) = (CatalogChange::new(folder, &now, &lock)?, Vec::new());
        change.listings.extend(
            jobs.iter().map(|job| {
                (job.dataset.name().to_owned(), job.files[..job.replaced.start].to_vec())
            }),
        );
        change.add_segment(sealed)?;
        for job in jobs.iter().filter(|job| job.is_merge()) {
            let (name, top) = (job.dataset.name(), job.files[job.files.len() - 1]);
            let listing = &now.catalog.listings[name];
            if listing.files.len() > job.files.len() {
                // The later layers name the file that they were written over. An empty layer stands for that.
                layers.push(NewLayer {
                    name,
                    changes: Changes::default(),
                    version: top.version,
                    stands_for: Some(top.as_below()),
                });
            } else if let Some(commits) = now.journal.changes_to(name, listing) {
                let version = top.version.and_then(|stored| commits.versions(stored).last());
                layers.push(NewLayer {
                    name,
                    changes: commits.joined()?,
                    version,
                    stands_for: None,
                });
            }
        }
        change.add_layers(&layers)?;
        for Job { dataset, replaced, .. } in jobs {
            let later = &now.catalog.listings[dataset.name()].files[replaced.end..];
            change.listings.entry(dataset.name().to_owned()).or_default().extend(later);
        }
        change.commit()
    }
}
