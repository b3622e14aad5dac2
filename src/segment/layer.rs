//! A layer in a segment: a dataset of a kind of its own, which names what it lies on.

use std::path::PathBuf;
use std::sync::Arc;

use super::stored::StoredDataset;
use crate::error::Result;
use crate::graph::changes_schema;
use crate::layer::{Changes, ChangesHash, Run, RunStack, Version};
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Codec, Origin, SectionWriter};

/// A layer's kind is this plus its dataset's. The early 0.1.0 knows no such kind.
pub(super) const LAYER_KINDS: u32 = 256;

const CHANGES: Codec = "changes";
/// The same, with a change to a graph's schema. Version 0.1.0 would pass over that, and refuses this.
const SCHEMA_CHANGES: Codec = "schema-changes";
const RESTARTS: Codec = "restarts";
const JOINED: Codec = "joined";

/// The base or the layer that some changes lie on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LayerParent {
    pub segment: u64,
    pub fingerprint: u32,
}

/// Where a layer lies.
#[derive(Clone, Debug)]
pub(crate) struct LayerPosition {
    pub below: LayerParent,
    /// For a layer that a merge wrote under others: what the next one says that it lies on, and the
    /// [ids](Run::id) of the last layers that this one replaces.
    pub stands_for: Option<(LayerParent, Arc<[u64]>)>,
}

impl From<LayerParent> for LayerPosition {
    fn from(below: LayerParent) -> Self {
        Self { below, stands_for: None }
    }
}

#[derive(Clone)]
pub(super) enum Layer {
    Stored(Arc<StoredDataset>),
    /// Changes of a journal at this path, or of a transaction.
    Recent(PathBuf, Commits),
}

/// The changes of some commits that have no file of their own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Commits {
    pub runs: RunStack,
    /// One for each. Without any, the runs are one commit that is yet to be made.
    pub hashes: Arc<[ChangesHash]>,
}

impl Commits {
    pub fn joined(&self) -> Result<Changes> {
        self.runs.joined(&BuildOptions::new())
    }

    /// Whether they are the very same, as one reading of a journal gives them to the next.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.hashes, &other.hashes)
    }

    /// The version after each.
    pub fn versions(&self, before: Version) -> impl Iterator<Item = Version> {
        self.hashes.iter().scan(before, |version, &changes| {
            *version = version.after_hashed(changes);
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
            Self::Stored(stored) => Ok(stored.run()?.changes.clone()),
            Self::Recent(_, commits) => commits.joined(),
        }
    }

    pub fn runs(&self) -> Result<&[Run]> {
        match self {
            Self::Stored(stored) => stored.run().map(std::slice::from_ref),
            Self::Recent(_, commits) => Ok(commits.runs.all()),
        }
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::Stored(stored) => stored.signature.size,
            Self::Recent(_, commits) => {
                commits.runs.all().iter().map(|run| run.changes.size()).sum()
            }
        }
    }

    /// What it makes of the version below it.
    pub fn version(&self, below: Version) -> Result<Version> {
        let known = match self {
            Self::Stored(stored) => stored.version,
            Self::Recent(_, commits) => commits.versions(below).last(),
        };
        known.map_or_else(|| Ok(below.after(&self.changes()?)), Ok)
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

    pub fn open_layer(&self) -> Result<(Changes, LayerPosition)> {
        let sections = self.sections()?;
        let changes = sections.get("changes", &[CHANGES, SCHEMA_CHANGES])?;
        let below = |segment, fingerprint| LayerParent { segment, fingerprint: fingerprint as u32 };
        let [len, segment, fingerprint, has_joined, ..] = changes.params;
        changes.ensure(len <= changes.bytes.len() as u64, "it is too short for its changes")?;
        let index = sections.get("index", &[RESTARTS])?.bytes;
        let joined = (has_joined != 0).then(|| sections.get("joined", &[JOINED])).transpose()?;
        let stands_for = joined.map(|joined| {
            let ids = joined.bytes.as_chunks().0.iter().map(|&id| u64::from_le_bytes(id));
            (below(joined.params[0], joined.params[1]), ids.collect())
        });
        Ok((
            Changes { len, bytes: changes.bytes, index },
            LayerPosition { below: below(segment, fingerprint), stands_for },
        ))
    }

    pub fn run(&self) -> Result<&Run> {
        if let Some(run) = self.run.get() {
            return Ok(run);
        }
        let (changes, LayerPosition { stands_for, .. }) = self.open_layer()?;
        let (id, joined) =
            stands_for.map_or((self.segment, Arc::default()), |(last, ids)| (last.segment, ids));
        Ok(self.run.get_or_init(|| Run {
            changes,
            id,
            joined,
            filter: self.findings.filter.get_or_init(Arc::default).clone(),
        }))
    }
}

pub(super) fn write_layer(
    kind: u32,
    changes: &Changes,
    footing: &LayerPosition,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let LayerPosition { below, stands_for } = footing;
    let params =
        [changes.len, below.segment, below.fingerprint.into(), stands_for.is_some().into()];
    let codec = if changes_schema(kind, changes) { SCHEMA_CHANGES } else { CHANGES };
    out.bytes("changes", codec, &params, &changes.bytes)?;
    out.bytes("index", RESTARTS, &[], &changes.index)?;
    let Some((last, ids)) = stands_for else { return Ok(()) };
    let ids = Vec::from_iter(ids.iter().flat_map(|id| id.to_le_bytes()));
    out.bytes("joined", JOINED, &[last.segment, last.fingerprint.into()], &ids)
}
