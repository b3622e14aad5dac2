//! What a store's handle does about merges: start them, wait for them, and keep commits from outrunning them.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::thread::sleep;
use std::time::Duration;

use super::Store;
use super::lock::{POLL, is_merging, try_merge_lock};
use super::merge::is_due;
use super::merge_policy::Backlog;
use super::merger::Merger;
use crate::error::{Error, Result};
use crate::options::CancelFlag;

impl Store {
    /// With `false`, this handle's commits start no merge and never wait for one. Changes then pile up
    /// until [`merge`](Self::merge) or [`compact`](Self::compact) is called.
    #[must_use]
    pub fn auto_merge(mut self, auto_merge: bool) -> Self {
        self.merger =
            auto_merge.then(|| self.merger.take().unwrap_or_else(|| Merger::new().into()));
        self
    }

    /// Does the merges that are due, after waiting for any that is under way. Commits go on beside it.
    ///
    /// An automatic merge that fails is tried again later, and says nothing. This call gives its error.
    pub fn merge(&self) -> Result<()> {
        let folder = self.folder_to_write()?;
        let _lock = loop {
            match try_merge_lock(folder)? {
                Some(lock) => break lock,
                None => self.cancel.check().map(|()| sleep(POLL))?,
            }
        };
        let catalog = self.reader.catalog.read(folder, &mut <_>::default())?;
        self.merge_due(catalog.listings.keys().cloned().collect(), |_| true)
    }

    /// Does what the drop of a store's last handle does. Says whether it left a long merge undone.
    #[doc(hidden)] // For the command and the Python package; no part of the API.
    pub fn finish_merges(&self) -> Result<bool> {
        self.own_merger().map_or(Ok(false), |merger| merger.finish())
    }

    pub(super) fn merges(&self) -> bool {
        self.merger.is_some()
    }

    fn own_merger(&self) -> Option<&Arc<Merger>> {
        self.merger.as_ref().filter(|merger| !merger.is_inherited())
    }

    /// Takes the datasets that a commit updated, and those that it gave a layer. It holds no lock.
    pub(super) fn after_commit(
        &self,
        updated: impl Iterator<Item = (String, Backlog)>,
        mut names: Vec<String>,
    ) {
        let mut pause = Duration::ZERO;
        for (name, backlog) in updated {
            pause = backlog.pause().max(pause);
            names.extend(backlog.is_due().then_some(name));
        }
        if !self.merges() || names.is_empty() {
            return;
        }
        // A forked child has no thread that outlasts its commit.
        let merger = self.own_merger().cloned().unwrap_or_else(|| Merger::new().into());
        let is_behind = !pause.is_zero() && (merger.is_running() || is_merging(self.folder()));
        merger.wake(names, || {
            let store = self.clone().auto_merge(false);
            Box::new(move |names, cancel, is_wanted| store.merge_aside(names, cancel, is_wanted))
        });
        while is_behind && !pause.is_zero() && self.cancel.check().is_ok() {
            sleep(pause.min(POLL));
            pause = pause.saturating_sub(POLL);
        }
    }

    /// It takes one core, and leaves the datasets to any other process that is merging.
    fn merge_aside(
        &self,
        names: BTreeSet<String>,
        cancel: CancelFlag,
        is_wanted: &(dyn Fn(Backlog) -> bool + Sync),
    ) -> Result<()> {
        let store = self.clone().with_cancel(&cancel);
        let (committed, datasets) = store.last_commit_in_turn()?;
        if !names.iter().any(|name| is_due(name, &committed, &datasets)) {
            return Ok(());
        }
        drop(datasets);
        // Another may have the lock only to see whether it is free.
        let mut lock = try_merge_lock(store.folder())?;
        if lock.is_none() {
            sleep(POLL);
            lock = try_merge_lock(store.folder())?;
        }
        let Some(_lock) = lock else { return Ok(()) };
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .thread_name(|_| "tersedb-merge".into())
            .build();
        let pool = pool.map_err(|cause| {
            Error::out_of_memory(format!("cannot start a merge's thread: {cause}"))
        })?;
        pool.install(|| store.merge_due(names, is_wanted))
    }
}
