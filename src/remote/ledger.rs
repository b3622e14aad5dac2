//! What a store and a remote last agreed on, which tells on which side a dataset has changed.
//!
//! To lose a ledger loses no data: datasets that differ then count as changed on both sides.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::digest::Digest;
use super::lock::lock;
use super::manifest::{Digests, json};
use crate::error::{IoContext, Result};
use crate::options::CancelFlag;
use crate::segment::Dataset;
use crate::store::{Locked, Store, sync_folder};

const FOLDER: &str = "remotes";

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
pub(super) struct Agreement {
    /// That of a manifest that listed the dataset so.
    pub version: u64,
    pub digests: Digests,
    /// The digest of the store's base, which differs where that was joined from shards.
    pub own_base: Digest,
}

#[derive(Clone, Default, PartialEq, Eq, Deserialize, Serialize)]
pub(super) struct Ledger {
    pub agreed: BTreeMap<String, Agreement>,
    /// What a pull was about to commit. It counts if the store turns out to have it.
    pub arriving: BTreeMap<String, Agreement>,
}

/// A dataset of the store, in the remote's terms.
pub(super) struct Held {
    /// The base, and the layers that are not empty.
    pub parts: Vec<Dataset>,
    pub digests: Digests,
    pub own_base: Digest,
    /// So many of the parts are the first of the dataset's files.
    pub in_files: usize,
}

impl Ledger {
    /// A store takes part in one push or pull at a time.
    pub fn lock(store: &Store, cancel: &CancelFlag) -> Result<Locked> {
        lock(&store.path().join(FOLDER).join("lock"), cancel)
    }

    fn path(store: &Store, remote: Digest) -> PathBuf {
        store.path().join(FOLDER).join(format!("{remote}.json"))
    }

    pub fn read(store: &Store, remote: Digest) -> Result<Self> {
        let path = Self::path(store, remote);
        match fs::read(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(Self::default()),
            bytes => Ok(serde_json::from_slice(&bytes.context("read", &path)?).unwrap_or_default()),
        }
    }

    pub fn write(&self, store: &Store, remote: Digest) -> Result<()> {
        if Self::read(store, remote)? == *self {
            return Ok(());
        }
        let path = Self::path(store, remote);
        let new = path.with_extension("new");
        let write = |mut file: File| file.write_all(&json(self)).and_then(|()| file.sync_data());
        File::create(&new)
            .and_then(write)
            .and_then(|()| fs::rename(&new, &path))
            .context("write", &path)?;
        [store.path().join(FOLDER), store.path().to_owned()]
            .iter()
            .try_for_each(|one| sync_folder(one))
    }

    /// Takes a dataset apart, and settles whether it has arrived.
    pub fn hold(&mut self, dataset: &Dataset) -> Result<Held> {
        let is_filled = |part: &Dataset| {
            part.as_layer().is_none_or(|layer| layer.is_ok_and(|layer| layer.0.len > 0))
        };
        let parts = dataset.apart()?;
        let in_files =
            parts.iter().take_while(|(part, in_file)| *in_file && is_filled(part)).count();
        let parts: Vec<_> = parts.into_iter().map(|(part, _)| part).filter(is_filled).collect();
        let mut digests = parts.iter().map(Digest::of_dataset).collect::<Result<Digests>>()?;
        let (name, own_base) = (dataset.name(), digests[0]);
        let has_arrived = |new: &Agreement| {
            new.own_base == own_base && new.digests.get(1..) == Some(&digests[1..])
        };
        self.agreed.extend(self.arriving.remove_entry(name).filter(|(_, new)| has_arrived(new)));
        let agreed = self.agreed.get(name).filter(|agreed| agreed.own_base == own_base);
        digests[0] = agreed.and_then(|agreed| agreed.digests.first()).copied().unwrap_or(own_base);
        Ok(Held { parts, digests, own_base, in_files })
    }

    /// Whether a manifest of this version, which has the dataset otherwise than was agreed, is older.
    pub fn is_stale(&self, name: &str, version: u64) -> bool {
        self.agreed.get(name).is_some_and(|agreed| version <= agreed.version)
    }

    /// Notes that both sides have the dataset so, or that neither has it.
    pub fn agree(&mut self, name: &str, version: u64, held: Option<&Held>) {
        self.arriving.remove(name);
        let Some(Held { digests, own_base, .. }) = held else {
            return drop(self.agreed.remove(name));
        };
        // An older manifest, as a cache may serve, must not lower the version.
        let version = self.agreed.get(name).map_or(version, |agreed| agreed.version.max(version));
        let agreement = Agreement { version, digests: digests.clone(), own_base: *own_base };
        self.agreed.insert(name.to_owned(), agreement);
    }
}
