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
use super::hold::Hold;
use super::lock::{CommitLock, WriterLock};
use super::merger::Merger;
use super::new_store::NewStore;
use super::open_segments::OpenSegments;
use super::{Snapshot, disk};
use crate::error::{Error, Result};
use crate::options::{BuildOptions, CancelFlag};
use crate::segment::{Datasets, OpenOptions, Segment};

/// A folder of named datasets, changed by transactions and read through snapshots.
///
/// Any number of threads and processes may read while one writes, and neither waits for the other.
/// Between its transactions a `Store` holds no lock, and its clones share their open segments. So keep
/// one, and take a snapshot of it for each request.
///
/// Commits start [merges](Self::merge) on a thread of the store's. The drop of the last clone waits for
/// one that is short, and leaves a long one to a later commit.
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
    pub(super) segments: Arc<OpenSegments>,
    /// Unless automatic merges are off.
    pub(super) merger: Option<Arc<Merger>>,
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
    /// handle's write buffers, merges, compactions, imports and pulls. They spill into the store's folder, unless the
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
        Self {
            reader: Arc::default(),
            ..self.clone().with_options(self.segments.options.verify(true))
        }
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
        Ok(Snapshot::new(self.last_commit(None)?.1))
    }

    /// A snapshot that opens only the segments of the datasets `names`, which matters when they are
    /// [read into memory](OpenOptions::in_memory). It lists the others, but cannot open them.
    pub fn snapshot_of(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Snapshot> {
        let names: BTreeSet<_> = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
        Ok(Snapshot::new(self.last_commit(Some(&names))?.1))
    }

    fn open_folder(folder: Folder, writable: bool) -> Result<Self> {
        let segments = OpenSegments::new(OpenOptions::new()).into();
        let store = Self {
            folder,
            writable,
            reader: Arc::default(),
            segments,
            merger: writable.then(|| Merger::new().into()),
            cancel: CancelFlag::default(),
            build_options: BuildOptions::new(),
        };
        store.reader.catalog.read(&store.folder, &mut Hold::default())?;
        Ok(store)
    }

    pub(super) fn folder(&self) -> &Folder {
        &self.folder
    }

    pub(super) fn folder_to_write(&self) -> Result<&Folder> {
        match self.writable {
            true => self.folder.check_writable().map(|()| &self.folder),
            false => Err(Error::ReadOnly { path: self.path().to_owned() }),
        }
    }

    /// Without a flag in `cancel`, it keeps its own.
    pub(crate) fn with_cancel(mut self, cancel: &CancelFlag) -> Self {
        self.cancel.0 = cancel.0.clone().or(self.cancel.0);
        self
    }

    /// For the holder of the commit lock.
    pub(super) fn open_datasets(&self, committed: &Committed) -> Datasets {
        self.segments.datasets(&self.folder, committed, None).0
    }

    /// After a commit that deleted files, which a busy store still has mapped.
    pub(super) fn let_go_of_dead_files(&self) {
        self.segments.keeps_datasets().then(|| self.last_commit_in_turn());
    }

    /// Waits for any commit under way. A race with it could end in a hold, which would leave its dead files behind.
    pub(super) fn last_commit_in_turn(&self) -> Result<(Committed, Datasets)> {
        let _lock = CommitLock::take(&self.folder)?;
        let committed = self.reader.read_alone(&self.folder)?;
        let datasets = self.open_datasets(&committed);
        Ok((committed, datasets))
    }

    /// It opens the datasets that are `wanted`, or all.
    pub(super) fn last_commit(
        &self,
        wanted: Option<&BTreeSet<String>>,
    ) -> Result<(Committed, Datasets)> {
        let mut hold = Hold::default();
        self.open_from(self.reader.read(&self.folder, &mut hold)?, wanted, &mut hold)
    }

    /// Opens `committed` or, if a commit has deleted one of its files, what came after it.
    pub(super) fn open_from(
        &self,
        mut committed: Committed,
        wanted: Option<&BTreeSet<String>>,
        hold: &mut Hold,
    ) -> Result<(Committed, Datasets)> {
        let (mut datasets, mut failed) = self.segments.datasets(&self.folder, &committed, wanted);
        while !failed.is_empty() {
            hold.take(&self.folder);
            let now = self.reader.read(&self.folder, hold)?;
            if failed
                .iter()
                .all(|name| now.catalog.listings.get(name) == committed.catalog.listings.get(name))
            {
                break;
            }
            // The first try lives until the second is made, which so finds its segments mapped.
            ((datasets, failed), committed) =
                (self.segments.datasets(&self.folder, &now, wanted), now);
        }
        Ok((committed, datasets))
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
