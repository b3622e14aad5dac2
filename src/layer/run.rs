//! Sorted runs of changes. Of two changes to one key, that in the later run counts.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::filter::{KeyFilter, hash};
use super::{Changes, Merged};
use crate::error::Result;
use crate::options::BuildOptions;

/// A stored layer, or some changes in memory.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub changes: Changes,
    /// Names the state that it leads to. Later layers have higher ones, and so do later runs in memory.
    pub id: u64,
    /// Those of the last layers that were joined into this one.
    pub joined: Arc<[u64]>,
    pub filter: Arc<KeyFilter>,
}

impl Run {
    pub fn new(changes: Changes) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        Self {
            changes,
            id: NEXT_ID.fetch_add(1, Relaxed),
            joined: Arc::default(),
            filter: Arc::default(),
        }
    }

    pub fn merged(runs: &[Self]) -> Merged<'_> {
        Merged::new(runs.iter().map(|run| &run.changes))
    }
}

/// The last change to `key` in these runs, as [`Changes::get`] gives it.
pub(crate) fn latest<'a>(runs: &'a [Run], key: &[u8]) -> Option<Option<&'a [u8]>> {
    let hash = hash(key);
    let mut likely = runs.iter().rev().filter(|run| run.filter.may_have(&run.changes, hash));
    likely.find_map(|run| run.changes.get(key))
}

/// RunStack in memory, oldest first. Each is much smaller than the one before, so they are few.
#[derive(Clone, Debug, Default)]
pub(crate) struct RunStack(Vec<Run>);

impl RunStack {
    const RATIO: u64 = 4;

    /// After an error they are as they were.
    pub fn push(&mut self, mut changes: Changes, options: &BuildOptions) -> Result<()> {
        let (mut kept, mut size) = (self.0.len(), changes.size());
        while let Some(last) =
            self.0[..kept].last().filter(|last| last.changes.size() <= Self::RATIO * size)
        {
            (kept, size) = (kept - 1, size + last.changes.size());
        }
        if kept < self.0.len() || !changes.has_index() {
            let earlier = self.0[kept..].iter().map(|run| &run.changes);
            changes = Merged::new(earlier.chain([&changes])).into_layer(options)?;
        }
        self.0.truncate(kept);
        self.0.push(Run::new(changes));
        Ok(())
    }

    pub fn all(&self) -> &[Run] {
        &self.0
    }

    /// All of them as one.
    pub fn joined(&self, options: &BuildOptions) -> Result<Changes> {
        match &self.0[..] {
            [only] => Ok(only.changes.clone()),
            all => Run::merged(all).into_layer(options),
        }
    }
}
