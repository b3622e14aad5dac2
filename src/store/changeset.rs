//! What a transaction has done so far: its builds, its removals, and a buffer of changes for each update.

use std::collections::{BTreeMap, BTreeSet};

use super::Store;
use super::commit::Commit;
use super::committed::Committed;
use super::folder::STAGED;
use super::merge_policy::Backlog;
use super::staging::Staging;
use crate::error::{Error, Result};
use crate::layer::{Buffer, RunStack};
use crate::section::{DatasetBuilder, Plan, Report, Revision, View};
use crate::segment::{Dataset, Datasets, Unchecked, check_name};

pub(super) struct Changeset {
    pub store: Store,
    pub before: Committed,
    /// The datasets as a commit would leave them, once they are needed. It lags for those that are `stale`.
    view: Option<Datasets>,
    stale: BTreeSet<String>,
    unchecked: Unchecked,
    pub removed: BTreeSet<String>,
    pub updates: BTreeMap<String, Update>,
    /// Whether a builder was put, which may have been filled from the datasets that were opened.
    has_built: bool,
    pub staging: Staging,
}

pub(super) struct Update {
    /// The dataset as it was committed or staged.
    start: Dataset,
    pub buffer: Buffer,
}

/// A dataset that a commit's changes go to, as it was, and its backlog with them.
pub(super) type Updated = (Dataset, Backlog);

impl Changeset {
    pub fn new(store: &Store, before: Committed) -> Self {
        let (store, staging) = (store.clone(), Staging::new(store.folder().clone(), STAGED));
        let (view, stale, unchecked, removed, updates) = Default::default();
        Self { store, before, view, stale, unchecked, removed, updates, has_built: false, staging }
    }

    /// It costs what has changed since the last call.
    pub fn view(&mut self) -> Result<&Datasets> {
        let view = match &mut self.view {
            Some(view) => view,
            // A merge may have deleted some files since the transaction began.
            none => {
                let datasets;
                (self.before, datasets) =
                    self.store.open_from(self.before.clone(), None, &mut <_>::default())?;
                none.insert(datasets.deferring_checks(self.unchecked.clone()))
            }
        };
        let built = self.stale.iter().filter(|&name| !self.updates.contains_key(name));
        self.staging.datasets(built)?.into_iter().for_each(|staged| view.insert(staged));
        for name in &self.stale {
            match self.updates.get_mut(name) {
                Some(Update { start, buffer }) => {
                    view.insert(start.with_pending(buffer.runs()?.clone()))
                }
                None if self.staging.contains(name) => {}
                None => view.remove(name),
            }
        }
        self.stale.clear();
        Ok(view)
    }

    /// Begins an update of a dataset unless one has begun, and opens what its buffer lies on.
    pub fn start_update<V: View>(&mut self, name: &str) -> Result<V> {
        if let Some(update) = self.updates.get(name) {
            return update.start.open_as_it_is();
        }
        let opened = self.view()?.open(name)?;
        let (start, buffer) =
            (self.view()?.dataset(name)?.clone(), Buffer::new(self.store.build_options()));
        self.updates.insert(name.to_owned(), Update { start, buffer });
        Ok(opened)
    }

    /// That of an update that has begun.
    pub fn buffer(&mut self, name: &str) -> &mut Buffer {
        if !self.stale.contains(name) {
            self.stale.insert(name.to_owned());
        }
        &mut self.updates.get_mut(name).expect("the update has begun").buffer
    }

    pub fn put<B: DatasetBuilder>(&mut self, name: &str, builder: B) -> Result<Report> {
        check_name(name)?;
        let Plan { write, revision } = builder.plan()?;
        let is_update = revision.is_some();
        if let Some(revision) = revision
            && let Some(start) = self.started_from(name, &revision)?
        {
            let mut options = revision.options;
            options.cancel = self.store.cancel.clone();
            self.updates
                .entry(name.to_owned())
                .or_insert_with(|| Update { start, buffer: Buffer::new(options) });
            return self.buffer(name).append(revision.changes).map(|()| revision.report);
        }
        let mut report = Report::default();
        self.staging.append(|writer, attachments| {
            let hash;
            (report, hash) = writer.put_sections(
                name,
                B::KIND as u32,
                Some(&mut |column| attachments.add(name, column)),
                write,
            )?;
            Ok(vec![(name, Some(hash))])
        })?;
        self.has_built |= !is_update;
        self.removed.remove(name);
        self.updates.remove(name);
        self.stale.insert(name.to_owned());
        Ok(report)
    }

    /// The dataset `name`, if it is still as it was when `revision` began.
    fn started_from(&mut self, name: &str, revision: &Revision) -> Result<Option<Dataset>> {
        let Some(started) = &revision.history else { return Ok(None) };
        Ok(self
            .view()?
            .get(name)
            .filter(|now| now.history().is_ok_and(|now| now.is_same(started)))
            .cloned())
    }

    pub fn remove(&mut self, name: &str) -> Result<()> {
        let is_kept = |name: &str| !self.removed.contains(name);
        let is_committed = self.before.catalog.listings.contains_key(name);
        if !(self.staging.contains(name) || (is_committed && is_kept(name))) {
            let names = self.before.catalog.listings.keys().filter(|name| is_kept(name));
            let names: BTreeSet<_> = names.chain(self.staging.names()).cloned().collect();
            return Err(Error::NoSuchDataset {
                name: name.to_owned(),
                existing: names.into_iter().collect(),
            });
        }
        self.staging.remove(name);
        self.updates.remove(name);
        self.removed.extend(is_committed.then(|| name.to_owned()));
        self.stale.insert(name.to_owned());
        Ok(())
    }

    /// All that is to be written, if there is anything.
    pub fn finish(&mut self) -> Result<Option<(Commit, Vec<Updated>)>> {
        let (mut commit, mut updated) = (Commit::default(), Vec::new());
        let mut unchecked = std::mem::take(&mut *self.unchecked.lock());
        unchecked.retain(|name, _| self.has_built || !self.updates.contains_key(name));
        self.view = None;
        for (name, Update { start, buffer }) in std::mem::take(&mut self.updates) {
            let (options, has_overwrites) = (buffer.options.clone(), buffer.has_overwrites);
            let changes = buffer.finish()?;
            let changes =
                if has_overwrites { start.effective(&changes, &options)? } else { changes };
            if changes.len == 0 {
                continue;
            }
            let backlog = Backlog::of(&start, &changes)?;
            if self.staging.contains(&name) || (self.store.merges() && backlog.is_for_this_commit())
            {
                let mut runs = RunStack::default();
                runs.push(changes, &options)?;
                self.staging.copy(&[&start.with_pending(runs)], &options)?;
            } else {
                commit.updates.insert(name, changes);
                updated.push((start, backlog));
            }
        }
        if self.staging.names().next().is_some() || !commit.updates.is_empty() {
            // What a builder or an update was given may have come from a dataset that was opened unchecked.
            unchecked.values().try_for_each(if self.has_built {
                Dataset::check_blocks
            } else {
                Dataset::check_once
            })?;
        }
        (commit.built, commit.removed) =
            (self.staging.seal(&self.before.catalog)?, std::mem::take(&mut self.removed));
        let is_empty =
            commit.built.is_none() && commit.removed.is_empty() && commit.updates.is_empty();
        Ok((!is_empty).then_some((commit, updated)))
    }
}
