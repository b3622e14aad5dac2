//! A layer in a segment: a dataset of a kind of its own, which names what it lies on.

use std::path::PathBuf;
use std::sync::Arc;

use super::stored::StoredDataset;
use crate::error::Result;
use crate::layer::{Changes, Version};
use crate::options::CancelFlag;
use crate::section::{Codec, Origin, SectionWriter};

/// A layer's kind is this plus its dataset's. The first release knows no such kind.
pub(super) const LAYER_KINDS: u32 = 256;

const CHANGES: Codec = "changes";
const RESTARTS: Codec = "restarts";

/// The base or the layer that some changes lie on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Below {
    pub segment: u64,
    pub fingerprint: u32,
}

#[derive(Clone)]
pub(super) enum Layer {
    Stored(Arc<StoredDataset>),
    /// Changes of a journal at this path, or of a transaction.
    Recent(PathBuf, Commits),
}

/// The changes of some commits that have no file of their own.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Commits {
    pub each: Arc<[Changes]>,
    /// All of them as one layer.
    pub joined: Changes,
}

impl Commits {
    pub fn one(changes: Changes) -> Self {
        Self { each: [changes.clone()].into(), joined: changes }
    }

    /// The version after each.
    pub fn versions(&self, before: Version) -> impl Iterator<Item = Version> {
        self.each.iter().scan(before, |version, changes| {
            *version = version.after(changes);
            Some(*version)
        })
    }
}

/// One layer of changes over the base of a dataset.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LayerInfo {
    /// The segment or the journal that holds it. It is empty until its transaction commits.
    pub path: PathBuf,
    /// The edges, nodes, keys or members that it adds, replaces or removes.
    pub changes: u64,
    /// Its length in bytes.
    pub size: u64,
}

impl Layer {
    pub fn changes(&self) -> Result<Changes> {
        match self {
            Self::Stored(stored) => Ok(stored.open_layer()?.0),
            Self::Recent(_, commits) => Ok(commits.joined.clone()),
        }
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::Stored(stored) => stored.signature.size,
            Self::Recent(_, commits) => commits.joined.size(),
        }
    }

    /// What it makes of the version below it.
    pub fn version(&self, below: Version) -> Result<Version> {
        match self {
            Self::Stored(stored) => {
                stored.version.map_or_else(|| Ok(below.after(&self.changes()?)), Ok)
            }
            Self::Recent(_, commits) => Ok(commits.versions(below).last().unwrap_or(below)),
        }
    }

    fn path(&self) -> PathBuf {
        match self {
            Self::Stored(stored) => stored.origin.path.clone(),
            Self::Recent(path, _) => path.clone(),
        }
    }

    pub fn info(&self) -> Result<LayerInfo> {
        Ok(LayerInfo { path: self.path(), changes: self.changes()?.len, size: self.size() })
    }

    pub fn verify(&self, dataset: &str, cancel: &CancelFlag) -> Result<()> {
        if let Self::Stored(stored) = self {
            stored.check_blocks(cancel)?;
        }
        if self.changes()?.is_sound() {
            return Ok(());
        }
        let origin = Origin { path: self.path(), dataset: dataset.to_owned() };
        Err(origin.damaged(Some("changes"), "they are malformed or out of order"))
    }
}

impl StoredDataset {
    pub fn is_layer(&self) -> bool {
        (LAYER_KINDS..2 * LAYER_KINDS).contains(&self.signature.kind)
    }

    pub fn open_layer(&self) -> Result<(Changes, Below)> {
        let sections = self.sections()?;
        let changes = sections.get("changes", &[CHANGES])?;
        let [len, segment, fingerprint, ..] = changes.params;
        changes.ensure(len <= changes.bytes.len() as u64, "it is too short for its changes")?;
        let index = sections.get("index", &[RESTARTS])?.bytes;
        Ok((
            Changes { len, bytes: changes.bytes, index },
            Below { segment, fingerprint: fingerprint as u32 },
        ))
    }
}

pub(super) fn write_layer(
    changes: &Changes,
    below: Below,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let params = [changes.len, below.segment, below.fingerprint.into()];
    out.bytes("changes", CHANGES, &params, &changes.bytes)?;
    out.bytes("index", RESTARTS, &[], &changes.index)
}
