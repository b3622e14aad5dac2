//! Creates and opens stores, and hands out their snapshots.

use std::collections::BTreeSet;
use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use super::catalog::{Catalog, new_lineage};
use super::catalog_file;
use super::committed::{Committed, CommittedReader};
use super::folder::{Contents, Folder};
use super::lock::WriterLock;
use super::new_store::NewStore;
use super::open_segments::OpenSegments;
use super::{Snapshot, disk};
use crate::error::{Error, Result};
use crate::options::{BuildOptions, CancelFlag};
use crate::segment::{Dataset, Datasets, OpenOptions, Segment};

/// A folder of named datasets, changed by transactions and read through snapshots.
///
/// Any number of threads and processes may read while one writes, and neither waits for the other.
/// A `Store` holds no lock and no open file, and its clones share their open segments.
///
/// ```
/// use tersedb::{SetBuilder, Store};
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("numbers.terse");
///
/// let store = Store::create(path)?;
/// let mut primes = SetBuilder::new().with_options(store.build_options());
/// primes.insert(7)?;
///
/// let mut tx = store.write()?;
/// tx.put("primes", primes)?;
/// tx.commit()?;
///
/// assert_eq!(store.snapshot()?.set("primes")?.select(0), Some(7));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct Store {
    folder: Folder,
    pub(super) writable: bool,
    pub(super) reader: Arc<CommittedReader>,
    segments: Arc<OpenSegments>,
    pub(super) cancel: CancelFlag,
    build_options: BuildOptions,
}

impl Store {
    /// Opens the store at `path`, after making it and its parent folders if need be.
    ///
    /// A folder that holds anything else is left alone, with [`Error::NotAStore`].
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let (folder, new) = (Folder::new(path.as_ref())?, NewStore::at(path.as_ref())?);
        while folder.contents()? == Contents::Nothing {
            // To wait for the lock could mean waiting for the winner's first transaction too.
            let lock =
                disk::create_folder(folder.path()).and_then(|()| WriterLock::or_busy(&folder));
            match lock.and_then(|lock| initialize(&folder, &lock)) {
                Err(Error::Busy { .. }) => std::thread::sleep(Duration::from_millis(1)),
                made => made.inspect_err(|_| new.remove_if_unused())?,
            }
        }
        Self::open_folder(folder, true)
    }

    /// Opens a store that exists. Nothing is written until a transaction begins.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_folder(Folder::new(path.as_ref())?, true)
    }

    /// Opens a store that exists, and refuses every write with [`Error::ReadOnly`].
    ///
    /// It needs no write access, even after a writer crashed.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_folder(Folder::new(path.as_ref())?, false)
    }

    /// Sets how later snapshots open their segments.
    #[must_use]
    pub fn with_options(self, options: OpenOptions) -> Self {
        Self { segments: OpenSegments::new(options).into(), ..self }
    }

    /// Sets what [`build_options`](Self::build_options) starts from, and so the memory budget of this
    /// handle's compactions, imports and pulls. They spill into the store's folder, unless the
    /// options name another. The layout is not used: each dataset keeps its own.
    #[must_use]
    pub fn with_build_options(self, options: BuildOptions) -> Self {
        Self { build_options: options.without_layout(), ..self }
    }

    /// Once `flag` is set, this handle's commits, compactions, imports and checks fail with
    /// [`Error::Cancelled`] and change nothing, unless they had only the catalog left to write.
    #[must_use]
    pub fn cancel_when(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: CancelFlag(Some(flag)), ..self }
    }

    /// A handle that checks every dataset, and shares no open segment or earlier check with this one.
    pub(super) fn checking_afresh(&self) -> Self {
        self.clone().with_options(self.segments.options.verify(true))
    }

    pub(super) fn open_segment(&self, path: &Path) -> Result<Segment> {
        Segment::open_with(path, self.segments.options)
    }

    /// The store's folder, as an absolute path.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Options for builders that spill into the store's folder, unless it was opened read-only.
    /// The system's temporary folder may be in memory.
    pub fn build_options(&self) -> BuildOptions {
        let mut options = self.build_options.clone();
        options.cancel.0 = self.cancel.0.clone().or(options.cancel.0);
        if self.writable { options.or_temp_dir(self.path()) } else { options }
    }

    /// The datasets of the last commit, by whichever process.
    pub fn snapshot(&self) -> Result<Snapshot> {
        Ok(Snapshot::new(self.last_commit(|_| true)?.1))
    }

    /// A snapshot that opens only the segments of the datasets `names`, which matters when they are
    /// [read into memory](OpenOptions::in_memory). It lists the others, but cannot open them.
    pub fn snapshot_of(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Snapshot> {
        let names: BTreeSet<_> = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
        Ok(Snapshot::new(self.last_commit(|name| names.contains(name))?.1))
    }

    fn open_folder(folder: Folder, writable: bool) -> Result<Self> {
        let segments = OpenSegments::new(OpenOptions::new()).into();
        let store = Self {
            folder,
            writable,
            reader: Arc::default(),
            segments,
            cancel: CancelFlag::default(),
            build_options: BuildOptions::new(),
        };
        store.reader.catalog.read(&store.folder)?;
        Ok(store)
    }

    pub(super) fn folder(&self) -> &Folder {
        &self.folder
    }

    pub(super) fn open_datasets(
        &self,
        committed: &Committed,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Datasets {
        self.segments.datasets(&self.folder, committed, is_wanted)
    }

    pub(super) fn last_commit(
        &self,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Result<(Committed, Datasets)> {
        let mut committed = self.reader.read(&self.folder)?;
        let mut datasets = self.open_datasets(&committed, &is_wanted);
        loop {
            let failed = datasets.datasets().filter(|one| one.is_unreadable()).map(Dataset::name);
            let failed: Vec<_> = failed.filter(|name| is_wanted(name)).collect();
            // A commit may have deleted the segment since the catalog was read.
            let now = if failed.is_empty() {
                committed.clone()
            } else {
                self.reader.read(&self.folder)?
            };
            if failed
                .into_iter()
                .all(|name| now.catalog.listings.get(name) == committed.catalog.listings.get(name))
            {
                return Ok((committed, datasets));
            }
            // The first try lives until the second is made, which so finds its segments mapped.
            (datasets, committed) = (self.open_datasets(&now, &is_wanted), now);
        }
    }
}

/// The store exists from the moment its catalog has its name.
fn initialize(folder: &Folder, lock: &WriterLock) -> Result<()> {
    let _confirmed = lock.confirm()?;
    if folder.contents()? != Contents::Nothing {
        return Ok(());
    }
    folder.path().ancestors().skip(1).try_for_each(disk::sync_folder)?;
    catalog_file::write_new(
        folder,
        &Catalog { next_id: 1, lineage: new_lineage(), ..Catalog::default() },
    )?;
    catalog_file::install_new(folder)
}

// The locks inside guard only caches, which are valid at every step.
impl UnwindSafe for Store {}
impl RefUnwindSafe for Store {}

impl fmt::Debug for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Store").field("path", &self.path()))
            .field("writable", &self.writable)
            .finish()
    }
}
