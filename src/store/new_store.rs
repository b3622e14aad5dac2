//! Takes away a store whose creation or first write has failed.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use super::disk::{self, abandon_writes};
use super::folder::Folder;
use super::lock::WriterLock;
use crate::error::{Error, Result};

/// What is about to be made for a store. It is empty if the store is there already.
#[derive(Clone, Debug)]
pub struct NewStore {
    store: Option<Folder>,
    /// Those on the way to the store that are missing, its own first.
    folders: Vec<PathBuf>,
}

impl NewStore {
    /// Looks at `path`, and makes nothing.
    pub fn at(path: &Path) -> Result<Self> {
        let folder = Folder::new(path)?;
        let is_missing = |path: &&Path| path.symlink_metadata().is_err();
        let folders =
            folder.path().ancestors().take_while(is_missing).map(Path::to_owned).collect();
        let is_new = is_missing(&&*folder.catalog()) && is_missing(&&*folder.ledgers());
        Ok(Self { store: is_new.then_some(folder), folders })
    }

    /// Another writer may have found the store meanwhile, and then it stays.
    pub fn remove_if_unused(&self) {
        let Some(store) = &self.store else { return };
        let lock = store.lock().exists().then(|| WriterLock::or_busy(store));
        if !matches!(lock, Some(Err(Error::Busy { .. }))) {
            // Windows deletes no lock that is held.
            let _lock = lock.filter(|_| cfg!(unix));
            self.remove_if_empty(store);
        }
    }

    /// For a process that is about to die, and may hold the writer's lock.
    pub fn abandon(&self) {
        // A commit that is under way holds this lock, and may finish.
        let segments = self.store.as_ref().and_then(|store| File::open(store.segments()).ok());
        let _segments = segments.inspect(|file| drop(file.lock()));
        abandon_writes();
        self.store.iter().for_each(|store| _ = self.remove_if_empty(store));
    }

    /// A pull's finished downloads keep the store, for the pull to go on from.
    fn remove_if_empty(&self, store: &Folder) -> Option<()> {
        for folder in [store.downloads(), store.segments()].iter().filter(|folder| folder.exists())
        {
            fs::remove_dir(folder).ok()?;
        }
        let _ = fs::remove_dir_all(store.ledgers());
        [store.catalog(), store.commit_lock(), store.lock()]
            .iter()
            .try_for_each(|file| disk::remove(file))
            .ok()?;
        self.folders.iter().filter(|folder| folder.exists()).try_for_each(fs::remove_dir).ok()
    }
}
