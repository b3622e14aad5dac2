//! The folder in which whole, checked objects wait for a pull's commit, or for its next try.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::PathBuf;

use tempfile::NamedTempFile;

use super::digest::Digest;
use super::handle::{Remote, Transfer};
use super::manifest::{FILE, PublishedBase};
use super::object::{Object, open_lone};

use crate::error::{Error, IoContext, Result};
use crate::graph::Graph;
use crate::options::BuildOptions;
use crate::section::Encode;
use crate::segment::{Dataset, SegmentWriter};
use crate::store::about_to_write;

/// Its owner holds the ledger's lock.
pub(super) struct Downloads<'a> {
    remote: &'a Remote,
    /// The remote's, as two in format 1 may have different data under one digest.
    id: Digest,
    folder: PathBuf,
    /// By the dataset's name too, as a manifest may list one object under two.
    ready: BTreeMap<(&'a str, Digest), Dataset>,
}

impl<'a> Downloads<'a> {
    /// Deletes the files that a crash left unfinished.
    pub fn new(remote: &'a Remote, id: Digest, folder: PathBuf) -> Result<Self> {
        let entries = fs::create_dir_all(&folder).and_then(|()| fs::read_dir(&folder));
        for path in entries.context("create", &folder)?.flatten().map(|entry| entry.path()) {
            if path.extension().is_none_or(|ending| ending != "seg") {
                let _ = fs::remove_file(path);
            }
        }
        Ok(Self { remote, id, folder, ready: BTreeMap::new() })
    }

    pub fn path(&self, digest: Digest) -> PathBuf {
        self.folder.join(format!("{}-{digest}.seg", self.id))
    }

    /// Downloads those of the objects that are not here, or are damaged.
    pub fn fetch(
        &mut self,
        objects: Vec<(Object, &'a str)>,
        transfer: &mut Transfer,
    ) -> Result<()> {
        let (bucket, mut missing) = (&self.remote.bucket, Vec::new());
        for (object, name) in objects.into_iter().collect::<BTreeSet<_>>() {
            let copy = File::open(self.path(object.file.digest)).ok();
            match copy.and_then(|copy| bucket.checked(name, object, &copy).ok()) {
                Some(dataset) => drop(self.ready.insert((name, object.file.digest), dataset)),
                None => missing.push((object, name)),
            }
        }
        let received = self.remote.move_all(&missing, transfer, |object, &name, tally| {
            let dataset = self.create(object.file.digest, |file| {
                bucket.receive(name, object, (file, &self.folder), tally)
            })?;
            Ok(((name, object.file.digest), dataset))
        })?;
        self.ready.extend(received);
        Ok(())
    }

    /// An object that was fetched.
    pub fn get(&self, name: &'a str, object: Object) -> &Dataset {
        &self.ready[&(name, object.file.digest)]
    }

    /// A base whose objects were fetched, as one segment under the [`path`](Self::path) of its digest.
    pub fn base(
        &self,
        name: &'a str,
        base: &PublishedBase,
        options: BuildOptions,
    ) -> Result<Dataset> {
        let get = |object| self.get(name, object);
        let joined = match base {
            PublishedBase::Whole(object) => return Ok(get(*object).clone()),
            PublishedBase::Shards(shards) => {
                shards.join(get, options).and_then(|join| self.write(name, base.digest(), join))
            }
            PublishedBase::Pieces(pieces) => {
                pieces.join(get, options).and_then(|join| self.write(name, base.digest(), join))
            }
        };
        joined.map_err(|error| match error {
            Error::Invalid { problem } => self.remote.bucket.damaged(FILE, problem),
            other => other,
        })
    }

    fn write(&self, name: &str, digest: Digest, join: impl Encode) -> Result<Dataset> {
        let path = self.path(digest);
        self.create(digest, |file| {
            let mut writer = SegmentWriter::named(&mut *file, &path);
            writer.put(name, join).and_then(|_| writer.finish())?;
            let joined = open_lone(file, &path)?.expect("one dataset was written");
            joined.open::<Graph>().map(|_| joined)
        })
    }

    fn create<T>(&self, digest: Digest, fill: impl FnOnce(&mut File) -> Result<T>) -> Result<T> {
        let file = about_to_write().and_then(|()| NamedTempFile::new_in(&self.folder));
        let mut file = file.context("create a file in", &self.folder)?;
        let (filled, path) = (fill(file.as_file_mut())?, self.path(digest));
        about_to_write().and_then(|()| Ok(file.persist(&path)?)).context("create", &path)?;
        Ok(filled)
    }
}
