//! Keeps the catalog in redb.
//!
//! A writer changes the file in place, with redb's two-phase commit. A reader copies the file, a
//! few pages, and has redb check and open the copy. That one path needs no lock and no write
//! access, whether the last writer has finished, is at work or has crashed.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use redb::backends::InMemoryBackend;
use redb::{
    BackendError, Database, DatabaseError, ReadableDatabase, ReadableTable, StorageBackend,
    StorageError, TableDefinition, TableError,
};

use super::access::Access;
use super::catalog::Catalog;
use super::disk::{self, DiskFile};
use super::folder::Folder;
use super::hold::Hold;
use super::rereader::Rereader;
use crate::error::{Error, IoContext, Result, escaped};
use crate::sync::Mutex;

const STATE: TableDefinition<(), &[u8]> = TableDefinition::new("tersedb");
const DATASETS: TableDefinition<&[u8], &[u8]> = TableDefinition::new("datasets");
/// A table of its own, which version 0.1.0 passes over. The empty name has the lineage.
const VERSIONS: TableDefinition<&[u8], &[u8]> = TableDefinition::new("versions");

const LARGEST_FILE: u64 = 1 << 30;
const CACHE_BYTES: usize = 4 << 20;

#[derive(Default)]
pub(super) struct CatalogReader(Rereader<Catalog>);

impl CatalogReader {
    pub fn read(&self, folder: &Folder, hold: &mut Hold) -> Result<Arc<Catalog>> {
        self.0.read(
            |most| read_start(folder, most),
            |image, _| decode(image, folder),
            || hold.take(folder),
        )
    }

    /// Whether nothing has been committed to the file since `catalog` was read from it.
    pub fn is_last(&self, folder: &Folder, catalog: &Arc<Catalog>) -> Result<bool> {
        self.0.is_last(catalog, |most| read_start(folder, most))
    }
}

/// Whether the last writer closed the file, which it does only once its commits are durable.
pub(super) fn is_closed(folder: &Folder) -> bool {
    let mut start = [0; 16];
    File::open(folder.catalog()).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && says_closed(&start)
}

/// redb has this bit set in its header from when it opens a file for writing until it closes it.
fn says_closed(image: &[u8]) -> bool {
    const FLAGS_AT: usize = 9;
    const RECOVERY_REQUIRED: u8 = 2;
    image.get(FLAGS_AT).is_some_and(|flags| flags & RECOVERY_REQUIRED == 0)
}

fn read_image(folder: &Folder) -> Result<Vec<u8>> {
    read_start(folder, usize::MAX)
}

fn read_start(folder: &Folder, most: usize) -> Result<Vec<u8>> {
    let path = folder.catalog();
    let found = match fs::metadata(&path) {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Err(folder.no_catalog());
        }
        found => found.context("open", &path)?,
    };
    if !found.is_file() || found.len() > LARGEST_FILE {
        return Err(folder.bad_catalog("it is not a file of a plausible size"));
    }
    let mut image = Vec::with_capacity(most.min(found.len() as usize));
    let read = File::open(&path)
        .and_then(|file| file.take(LARGEST_FILE.min(most as u64)).read_to_end(&mut image));
    read.context("read", &path).map(|_| image)
}

fn decode(image: &[u8], folder: &Folder) -> Result<Catalog> {
    fn bad(folder: &Folder, error: impl Into<redb::Error>) -> Error {
        let error = error.into();
        let (path, problem) = (folder.path().to_owned(), escaped(error.to_string().as_bytes()));
        Error::Catalog { path, problem, cause: Some(error.into()) }
    }
    if let Some(version) = newer_redb_version(image) {
        let what = format!("redb file format {version}");
        return Err(Error::Unsupported { path: folder.catalog(), what });
    }
    if image.is_empty() {
        return Err(folder.bad_catalog("the file is empty"));
    }
    let database = open_copy(image).map_err(|error| bad(folder, error))?;
    let tables = database.begin_read().map_err(|error| bad(folder, error))?;

    let state = tables.open_table(STATE).map_err(|error| bad(folder, error))?;
    let state = state.get(()).map_err(|error| bad(folder, error))?;
    let state = state.ok_or_else(|| folder.bad_catalog("its state is missing"))?;
    let mut catalog = Catalog::decode_state(state.value(), folder)?;

    let datasets = tables.open_table(DATASETS).map_err(|error| bad(folder, error))?;
    for row in datasets.iter().map_err(|error| bad(folder, error))? {
        let (name, listing) = row.map_err(|error| bad(folder, error))?;
        catalog.decode_listing(name.value(), listing.value(), folder)?;
    }

    let versions = match tables.open_table(VERSIONS) {
        Err(TableError::TableDoesNotExist(_)) => return Ok(catalog),
        versions => versions.map_err(|error| bad(folder, error))?,
    };
    for row in versions.iter().map_err(|error| bad(folder, error))? {
        let (name, value) = row.map_err(|error| bad(folder, error))?;
        let name = String::from_utf8_lossy(name.value());
        if name.is_empty() {
            catalog.lineage = value.value().try_into().ok().map(u64::from_le_bytes);
        } else if let Some(listing) = catalog.listings.get_mut(&*name) {
            let decoded = listing.decode_versions(value.value());
            decoded.ok_or_else(|| folder.bad_catalog("a dataset's versions are malformed"))?;
        }
    }
    Ok(catalog)
}

/// redb calls a later version of its format corrupt. Its header has the version twice, once for
/// each of the last two commits, and damage would hardly change both alike.
fn newer_redb_version(image: &[u8]) -> Option<u8> {
    const MAGIC: &[u8] = b"redb\x1a\x0a\xa9\x0d\x0a";
    const VERSIONS_AT: [usize; 2] = [64, 192];
    // A wiped header is all zeros or all ones.
    const NEWER: Range<u8> = 4..u8::MAX;
    let [first, second] = VERSIONS_AT.map(|at| image.get(at).copied());
    first.filter(|version| image.starts_with(MAGIC) && first == second && NEWER.contains(version))
}

/// A read-only open is the cheaper, but refuses a file that its writer has not closed.
fn open_copy(image: &[u8]) -> Result<Box<dyn ReadableDatabase>, DatabaseError> {
    if says_closed(image)
        && let Ok(closed) = builder().open_read_only_with_backend(in_memory(image)?)
    {
        return Ok(Box::new(closed));
    }
    Ok(Box::new(builder().create_with_backend(in_memory(image)?)?))
}

fn in_memory(image: &[u8]) -> Result<InMemoryBackend, StorageError> {
    let copy = InMemoryBackend::new();
    copy.set_len(image.len() as u64)?;
    copy.write(0, image)?;
    Ok(copy)
}

/// Without the integrity check redb trusts the file, and may panic on damage.
fn builder() -> redb::Builder {
    let mut builder = Database::builder();
    builder.set_check_integrity_on_open(true).set_cache_size(CACHE_BYTES);
    builder
}

/// The catalog's file, open for writing. Its owner holds the commit lock.
pub(super) struct CatalogWriter {
    database: Database,
    path: PathBuf,
    saved: Catalog,
}

impl CatalogWriter {
    /// Opens the catalog that was just read as `current`.
    pub fn open(folder: &Folder, current: &Catalog) -> Result<Self> {
        Self::new(DiskFile::open(&folder.catalog())?, current.clone())
    }

    fn new(file: DiskFile, saved: Catalog) -> Result<Self> {
        let path = file.path().to_owned();
        let database = builder()
            .create_with_backend(Backend(file.into()))
            .map_err(|error| write_error(&path, error))?;
        Ok(Self { database, path, saved })
    }

    /// Makes the file say `catalog`, atomically and durably.
    pub fn save(&mut self, catalog: &Catalog) -> Result<()> {
        self.write_changes(catalog).map_err(|error| write_error(&self.path, error))?;
        self.saved.clone_from(catalog);
        Ok(())
    }

    fn write_changes(&self, catalog: &Catalog) -> Result<(), redb::Error> {
        let mut tables = self.database.begin_write()?;
        // With one phase, redb takes damage to the last commit for a crash and rolls it back.
        tables.set_two_phase_commit(true);
        tables.open_table(STATE)?.insert((), &catalog.encode_state()[..])?;
        let (mut datasets, mut versions) =
            (tables.open_table(DATASETS)?, tables.open_table(VERSIONS)?);
        if let Some(lineage) = catalog.lineage.filter(|_| self.saved.lineage.is_none()) {
            versions.insert(&[][..], &lineage.to_le_bytes()[..])?;
        }
        for name in self.saved.listings.keys().filter(|&name| !catalog.listings.contains_key(name))
        {
            datasets.remove(name.as_bytes())?;
            versions.remove(name.as_bytes())?;
        }
        for (name, listing) in &catalog.listings {
            if self.saved.listings.get(name) != Some(listing) {
                datasets.insert(name.as_bytes(), &listing.encode()[..])?;
                versions.insert(name.as_bytes(), &listing.encode_versions()[..])?;
            }
        }
        drop((datasets, versions));
        Ok(tables.commit()?)
    }

    pub fn close(self) -> Result<()> {
        self.database.close().map_err(|error| write_error(&self.path, error))
    }
}

/// Puts the catalog that `write_new` wrote in the place of the store's.
pub(super) fn install_new(folder: &Folder) -> Result<()> {
    disk::rename(&folder.new_catalog(), &folder.catalog())?;
    disk::sync_folder(folder.path())
}

/// Writes a whole catalog beside the store's, to be renamed over it.
pub(super) fn write_new(folder: &Folder, catalog: &Catalog) -> Result<()> {
    let path = folder.new_catalog();
    // Whoever could write the lock could write the catalog that was lost.
    let access = Access::of([folder.catalog()]).or_else(|| Access::of([folder.lock()]));
    let write = || {
        disk::remove(&path)?;
        let file = DiskFile::create(&path, access)?;
        Access::apply(access, file.file());
        let mut writer = CatalogWriter::new(file, Catalog::default())?;
        writer.save(catalog)?;
        writer.close()
    };
    write().inspect_err(|_| drop(disk::remove(&path)))
}

/// Makes what the catalog says durable, which a writer that failed or died may not have done.
pub(super) fn settle(folder: &Folder) -> Result<()> {
    // A sync alone would pass over pages whose last sync failed.
    let (image, path) = (read_image(folder)?, folder.catalog());
    let mut file = DiskFile::open(&path)?;
    file.write_all(&image).and_then(|()| file.sync()).context("write", &path)?;
    disk::sync_folder(folder.path())
}

fn write_error(path: &Path, error: impl Into<redb::Error>) -> Error {
    let cause = match error.into() {
        redb::Error::Io(cause) => cause,
        other => io::Error::other(other),
    };
    Error::Io { action: "write", path: path.to_owned(), cause }
}

/// The file without redb's locks, which the writer's lock stands in for.
#[derive(Debug)]
struct Backend(Mutex<DiskFile>);

impl StorageBackend for Backend {
    fn len(&self) -> Result<u64, BackendError> {
        Ok(self.0.lock().len()?)
    }

    fn read(&self, offset: u64, out: &mut [u8]) -> Result<(), BackendError> {
        Ok(self.0.lock().read_at(offset, out)?)
    }

    fn set_len(&self, len: u64) -> Result<(), BackendError> {
        Ok(self.0.lock().set_len(len)?)
    }

    fn sync_data(&self) -> Result<(), BackendError> {
        Ok(self.0.lock().sync()?)
    }

    fn write(&self, offset: u64, data: &[u8]) -> Result<(), BackendError> {
        let mut file = self.0.lock();
        file.seek(offset)?;
        Ok(file.write_all(data)?)
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;
    use crate::layer::Version;
    use crate::segment::Signature;
    use crate::store::catalog::{Listing, Placement};

    /// A catalog, with its file as a writer leaves it by closing, and by dying.
    fn written(folder: &Folder) -> (Catalog, [Vec<u8>; 2]) {
        let mut catalog = Catalog { next_id: 1, ..Catalog::default() };
        write_new(folder, &catalog).unwrap();
        install_new(folder).unwrap();
        let mut writer = CatalogWriter::open(folder, &catalog).unwrap();
        for (segment, name) in [(1, "links"), (2, "titles")] {
            let signature = Signature { kind: 1, fingerprint: 2, size: 3 };
            let files = vec![Placement { segment, signature, version: Some(Version([7; 16])) }];
            catalog.listings.insert(
                name.to_owned(),
                Listing { files, attached: Vec::new(), past: [Version([8; 16])].into() },
            );
            catalog.next_id += 1;
            writer.save(&catalog).unwrap();
        }
        let abandoned = read_image(folder).unwrap();
        writer.close().unwrap();
        (catalog, [read_image(folder).unwrap(), abandoned])
    }

    #[test]
    fn every_flipped_byte_and_truncation_is_harmless_or_reported() {
        const REDB_HEADER: usize = 320;
        let root = tempfile::tempdir().unwrap();
        let folder = Folder::new(root.path()).unwrap();
        let (catalog, images) = written(&folder);
        for (image, was_closed) in images.iter().zip([true, false]) {
            let is_reported = |damaged: &[u8]| match decode(damaged, &folder) {
                // A writer that died may have made the commit before the last one look current.
                Ok(found) if !was_closed && found.listings.len() == 1 => false,
                Ok(found) => {
                    assert_eq!(found, catalog);
                    false
                }
                Err(error) => {
                    assert!(matches!(error, Error::Catalog { .. }), "{error}");
                    true
                }
            };
            assert!(!is_reported(image));
            assert_eq!(says_closed(image), was_closed);
            let bits = (0..REDB_HEADER).flat_map(|at| (0..8).map(move |bit| (at, 1 << bit)));
            let flips: Vec<_> = bits.chain((0..image.len()).map(|at| (at, 0xff))).collect();
            let reported = flips.into_par_iter().filter(|&(at, mask)| {
                let mut damaged = image.clone();
                damaged[at] ^= mask;
                is_reported(&damaged)
            });
            assert!(reported.count() > REDB_HEADER);
            (0..image.len()).for_each(|len| assert!(is_reported(&image[..len]) || !was_closed));
        }
    }
}
