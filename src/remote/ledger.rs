//! What a store and a remote last agreed on, which tells on which side a dataset has changed.
//!
//! To lose a ledger loses no data: datasets that differ then count as changed on both sides.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::digest::Digest;
use super::lock::lock;
use super::manifest::{Digests, Manifest, json};
use crate::error::{IoContext, Result, shown_path};
use crate::options::CancelFlag;
use crate::store::{CatalogEpoch, LockFile, Store, replace_file};

#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
pub(super) struct SyncedState {
    /// The version of a manifest that listed the dataset so.
    #[serde(rename = "version")]
    pub manifest: u64,
    /// Those of the remote's base and layers.
    pub digests: Digests,
    /// What the store calls the dataset with each of them. Format 1 has none.
    #[serde(default)]
    pub versions: Vec<Digest>,
    /// In format 1, the outline of the store's base.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub own_base: Option<Digest>,
}

impl SyncedState {
    pub fn version(&self) -> Option<Digest> {
        self.versions.last().copied()
    }
}

#[derive(Clone, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Ledger {
    pub agreed: BTreeMap<String, SyncedState>,
    /// What a pull was about to commit. It counts if the store turns out to have had it.
    pub arriving: BTreeMap<String, SyncedState>,
    /// What a push was about to publish, with no files for a removal. It counts if the remote turns out to have it.
    #[serde(default)]
    pub leaving: BTreeMap<String, SyncedState>,
    /// The datasets whose agreements a recovery has ended.
    #[serde(default)]
    pub recovered: BTreeSet<String>,
    #[serde(default)]
    era: CatalogEpoch,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    repair: Option<Digest>,
    #[serde(default)]
    url: String,
    /// Of the ledger with 0 here. Format 1 has none.
    #[serde(default)]
    checksum: Option<u32>,
    /// Says so if the file was damaged.
    #[serde(skip)]
    pub warning: Option<String>,
}

impl Ledger {
    /// A store takes part in one push or pull at a time.
    pub fn lock(store: &Store, cancel: &CancelFlag) -> Result<LockFile> {
        lock(&store.ledgers().join("lock"), cancel)
    }

    fn path(store: &Store, remote: Digest) -> PathBuf {
        store.ledgers().join(format!("{remote}.json"))
    }

    /// The ledger of a store that stands in `era`.
    pub fn read(store: &Store, remote: Digest, era: CatalogEpoch) -> Result<Self> {
        let mut ledger = Self::read_file(&Self::path(store, remote))?;
        ledger.enter(era);
        Ok(ledger)
    }

    /// What a store has lost must not look like its wish, so a step back ends every agreement.
    pub fn enter(&mut self, era: CatalogEpoch) {
        if !era.follows(std::mem::replace(&mut self.era, era)) {
            let known =
                [&mut self.agreed, &mut self.arriving, &mut self.leaving].map(std::mem::take);
            self.recovered.extend(known.into_iter().flat_map(BTreeMap::into_keys));
        }
    }

    /// Nor must what a remote has lost with its manifest look like a removal.
    pub fn note_repair(&mut self, manifest: &Manifest) {
        if std::mem::replace(&mut self.repair, manifest.repair) != manifest.repair {
            for known in [&mut self.agreed, &mut self.arriving, &mut self.leaving] {
                known.retain(|name, _| manifest.datasets.contains_key(name));
            }
        }
    }

    fn read_file(path: &Path) -> Result<Self> {
        let bytes = match fs::read(path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(Self::default()),
            bytes => bytes.context("read", path)?,
        };
        let damaged = || {
            let warning = format!(
                "{} is damaged, so the store has forgotten what it last pushed or pulled",
                shown_path(path)
            );
            Self { warning: Some(warning), ..Self::default() }
        };
        Ok(serde_json::from_slice(&bytes).ok().filter(Self::is_sound).unwrap_or_else(damaged))
    }

    fn is_sound(&self) -> bool {
        let fits = |one: &SyncedState| {
            one.versions.len() == if one.own_base.is_some() { 0 } else { one.digests.len() }
        };
        let mut all =
            [&self.agreed, &self.arriving, &self.leaving].into_iter().flat_map(BTreeMap::values);
        all.all(fits)
            && self.checksum.map_or(self.url.is_empty(), |found| found == self.own_checksum())
    }

    fn own_checksum(&self) -> u32 {
        crc32fast::hash(&json(&Self { checksum: Some(0), ..self.clone() }))
    }

    /// The id of the remote that was last found at `url`.
    pub fn id_at(store: &Store, url: &str) -> Option<Digest> {
        let paths = fs::read_dir(store.ledgers()).ok()?.flatten().map(|entry| entry.path());
        let here = paths.filter(|path| Self::read_file(path).is_ok_and(|ledger| ledger.url == url));
        let last =
            here.max_by_key(|path| path.metadata().and_then(|found| found.modified()).ok())?;
        Digest::parse(last.file_stem()?.to_str()?)
    }

    pub fn write(&self, store: &Store, remote: Digest, url: &str) -> Result<()> {
        let (path, mut ledger) =
            (Self::path(store, remote), Self { url: url.to_owned(), ..self.clone() });
        ledger.checksum = Some(ledger.own_checksum());
        let bytes = json(&ledger);
        match fs::read(&path).is_ok_and(|old| old == bytes) {
            true => Ok(()),
            false => replace_file(&path, &bytes),
        }
    }

    /// Whether a manifest of this version, which has the dataset otherwise than was agreed, is older.
    pub fn is_stale(&self, name: &str, manifest: u64) -> bool {
        self.agreed.get(name).is_some_and(|agreed| manifest <= agreed.manifest)
    }

    /// Notes that both sides have had the dataset so. With no files, neither has it.
    pub fn agree(&mut self, name: &str, mut agreement: SyncedState) {
        self.arriving.remove(name);
        self.leaving.remove(name);
        self.recovered.remove(name);
        // An older manifest, as a cache may serve, must not lower the version.
        let before = self.agreed.remove(name);
        agreement.manifest = agreement.manifest.max(before.map_or(0, |before| before.manifest));
        self.agreed.extend((!agreement.digests.is_empty()).then(|| (name.to_owned(), agreement)));
    }
}
