//! Every call that changes a store's files.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::access::Access;
#[cfg(all(test, unix))]
use super::crashes::announce;
use super::owned;
use crate::error::{IoContext, Result};

/// For a process that is about to die: deletes its temporary files, and stops for good any thread
/// that would make another file.
pub fn abandon_writes() {
    let owned = owned::lock();
    owned.temporary.iter().for_each(|path| drop(fs::remove_file(path)));
    std::mem::forget(owned);
}

/// A call that is about to be made.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(all(test, unix)), expect(dead_code, reason = "only the tests look at the path"))]
pub(super) enum Step<'a> {
    Change,
    Sync(&'a Path),
}

#[cfg(not(all(test, unix)))]
fn announce(_: Step<'_>) -> io::Result<()> {
    Ok(())
}

/// A file that is open for writing.
#[derive(Debug)]
pub(super) struct DiskFile {
    file: File,
    path: PathBuf,
    /// The bytes written since the last sync, if it syncs as it goes.
    unsynced: Option<usize>,
}

impl DiskFile {
    /// Makes a new file, which is never more open to others than `access` allows.
    pub fn create(path: &Path, access: Option<Access>) -> Result<Self> {
        let _names = owned::lock();
        Self::create_unguarded(path, access)
    }

    fn create_unguarded(path: &Path, access: Option<Access>) -> Result<Self> {
        let created = announce(Step::Change).and_then(|()| Access::create(access, path));
        Ok(Self::new(created.context("create", path)?, path))
    }

    pub fn open(path: &Path) -> Result<Self> {
        let file = File::options().read(true).write(true).open(path);
        Ok(Self::new(file.context("write", path)?, path))
    }

    /// The same file, under another name in messages.
    pub fn shown_as(self, path: &Path) -> Self {
        Self::new(self.file, path)
    }

    fn new(file: File, path: &Path) -> Self {
        Self { file, path: path.to_owned(), unsynced: None }
    }

    /// Syncs a little at a time, since one large sync holds up those of the commits beside it.
    pub fn sync_as_it_goes(&mut self) {
        self.unsynced = Some(0);
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn len(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    pub fn set_len(&self, len: u64) -> io::Result<()> {
        announce(Step::Change)?;
        self.file.set_len(len)
    }

    /// Sets where the next write goes.
    pub fn seek(&mut self, offset: u64) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(offset)).map(drop)
    }

    pub fn read_at(&mut self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.seek(offset)?;
        self.file.read_exact(bytes)
    }

    pub fn sync(&self) -> io::Result<()> {
        sync(&self.file, &self.path, File::sync_data)
    }
}

impl Write for DiskFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        const AT_A_TIME: usize = 2 << 20;
        if self.unsynced >= Some(AT_A_TIME) {
            self.sync().map(|()| self.sync_as_it_goes())?;
        }
        announce(Step::Change)?;
        let written = self
            .file
            .write(&bytes[..self.unsynced.map_or(bytes.len(), |_| bytes.len().min(AT_A_TIME))])?;
        self.unsynced = self.unsynced.map(|unsynced| unsynced + written);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The name of a file that is deleted on drop, unless it was renamed.
#[derive(Debug)]
pub(super) struct Temporary(PathBuf);

impl Temporary {
    pub const SUFFIX: &str = ".tmp";

    /// Makes a file under a name that no other writer has had.
    pub fn create(folder: &Path, prefix: &str, access: Option<Access>) -> Result<(DiskFile, Self)> {
        let random = RandomState::new().hash_one(std::process::id());
        let path = folder.join(format!("{prefix}{random:016x}{}", Self::SUFFIX));
        let mut owned = owned::lock();
        let file = DiskFile::create_unguarded(&path, access)?;
        owned.temporary.insert(path.clone());
        Ok((file, Self(path)))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // In a forked child, it is the parent's.
        if owned::lock().temporary.contains(&self.0) {
            let _ = remove(&self.0);
            owned::lock().temporary.remove(&self.0);
        }
    }
}

pub(super) fn create_folder(path: &Path) -> Result<()> {
    let _names = owned::lock();
    announce(Step::Change).and_then(|()| fs::create_dir_all(path)).context("create", path)
}

pub(super) fn rename(from: &Path, to: &Path) -> Result<()> {
    announce(Step::Change).and_then(|()| fs::rename(from, to)).context("rename", from)
}

/// Lets the tests fail a write that is made by other means, or crash before it.
#[cfg(feature = "remote")]
pub(crate) fn about_to_write() -> io::Result<()> {
    announce(Step::Change)
}

/// Gives a file in a folder of the store's these bytes, atomically and durably. It has one writer at a time.
#[cfg(feature = "remote")]
pub(crate) fn replace_file(path: &Path, bytes: &[u8]) -> Result<()> {
    let new = path.with_extension("new");
    let write = || {
        remove(&new)?;
        let mut file = DiskFile::create(&new, None)?;
        file.write_all(bytes).and_then(|()| file.sync()).context("write", path)?;
        drop(file);
        rename(&new, path)
    };
    write().inspect_err(|_| drop(remove(&new)))?;
    path.ancestors().skip(1).take(2).try_for_each(sync_folder)
}

/// Gives a file a second name or, where there are no links, moves it there. It replaces nothing.
pub(super) fn link_or_rename(from: &Path, to: &Path) -> Result<()> {
    announce(Step::Change).context("link", from)?;
    match fs::hard_link(from, to) {
        Err(_) if to.symlink_metadata().is_err() => rename(from, to),
        linked => linked.context("create", to),
    }
}

/// Whether the file has a second name, as in a backup by `cp -al`, which a write would change too.
pub(super) fn is_shared(path: &Path) -> bool {
    cfg_select! {
        unix => path.metadata().is_ok_and(|found| std::os::unix::fs::MetadataExt::nlink(&found) > 1),
        _ => { let _ = path; false }
    }
}

/// Deletes a file, if it is there.
pub(super) fn remove(path: &Path) -> Result<()> {
    match announce(Step::Change).and_then(|()| fs::remove_file(path)) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        result => result.context("delete", path),
    }
}

/// Makes the names in a folder durable, where the system has a way to ask for that.
pub(super) fn sync_folder(path: &Path) -> Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, ReadOnlyFilesystem, Unsupported};
    let cannot =
        |kind| matches!(kind, InvalidInput | PermissionDenied | ReadOnlyFilesystem | Unsupported);
    match File::open(path).and_then(|folder| sync(&folder, path, File::sync_all)) {
        Err(cause) if cannot(cause.kind()) => Ok(()),
        result => result.context("sync", path),
    }
}

/// On Apple's systems `ask` is `F_FULLFSYNC`, which network and some other file systems lack.
/// Plain `fsync` is then the most that can be had.
fn sync(file: &File, path: &Path, ask: fn(&File) -> io::Result<()>) -> io::Result<()> {
    let result = announce(Step::Sync(path)).and_then(|()| ask(file));
    #[cfg(unix)]
    if let Err(cause) = &result {
        use rustix::io::Errno;
        let unsupported = [Errno::NOTSUP, Errno::OPNOTSUPP, Errno::NOTTY, Errno::INVAL];
        if Errno::from_io_error(cause).is_some_and(|errno| unsupported.contains(&errno)) {
            announce(Step::Sync(path))?;
            return Ok(rustix::fs::fsync(file)?);
        }
    }
    result
}
