//! The one file of a remote that changes: which objects make up each dataset.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::bucket::{Fetched, RemoteBucket};
use super::digest::Digest;
use super::object::{Object, ObjectName};
use super::shards::{GraphPieces, Shards};
use crate::error::{Error, IoContext, Result, escaped, shown_path};
use crate::segment::check_name;

pub(super) const FILE: &str = "manifest.json";
/// Format 1 has no versions, and knows a base by its checksums.
const FORMAT: u64 = 2;
/// That is about two million objects.
const MOST_BYTES: usize = 256 << 20;

/// Times are milliseconds since 1970.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Manifest {
    format: u64,
    /// The same under every URL that leads here.
    pub id: Digest,
    pub version: u64,
    /// Drawn when a damaged manifest is replaced. What the new one lacks was lost, not removed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub repair: Option<Digest>,
    pub prunes: u64,
    /// Unlisted objects that were written by then may have been pruned.
    pub pruned_until: i64,
    pub datasets: BTreeMap<String, Published>,
    /// The objects that are no longer listed, and since when.
    pub retired: BTreeMap<ObjectName, i64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Published {
    pub base: PublishedBase,
    /// The files of the base's large columns.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub attached: Vec<Object>,
    pub layers: Vec<Object>,
    /// The dataset's version with the base, and with each layer. Format 1 and shards have none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub versions: Vec<Digest>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum PublishedBase {
    Whole(Object),
    Shards(Shards),
    Pieces(GraphPieces),
}

/// The digests of a dataset's base and layers.
pub(super) type Digests = Vec<Digest>;

impl PublishedBase {
    pub fn digest(&self) -> Digest {
        match self {
            Self::Whole(object) => object.file.digest,
            Self::Shards(shards) => shards.digest(),
            Self::Pieces(pieces) => pieces.digest(),
        }
    }

    pub fn objects(&self) -> Vec<Object> {
        match self {
            Self::Whole(object) => vec![*object],
            Self::Shards(shards) => shards.objects().collect(),
            Self::Pieces(pieces) => pieces.graphs.clone(),
        }
    }
}

impl Published {
    pub fn digests(&self) -> Digests {
        let layers = self.layers.iter().map(|layer| layer.file.digest);
        [self.base.digest()].into_iter().chain(layers).collect()
    }

    /// Where none are listed, the files of this remote stand for them.
    pub fn versions(&self, remote: Digest) -> Vec<Digest> {
        match self.versions.is_empty() {
            true => stand_ins(remote, &self.digests()),
            false => self.versions.clone(),
        }
    }

    pub fn objects(&self) -> impl Iterator<Item = Object> {
        self.base.objects().into_iter().chain(self.attached.iter().chain(&self.layers).copied())
    }
}

/// A version for each of a dataset's files that no other state has.
pub(super) fn stand_ins(remote: Digest, digests: &[Digest]) -> Vec<Digest> {
    let chained = |last: &mut Digest, digest: &Digest| {
        *last = Digest::of([last.0, digest.0].map(u128::to_le_bytes));
        Some(*last)
    };
    digests.iter().scan(remote, chained).collect()
}

impl Manifest {
    pub fn new(id: Digest) -> Self {
        let (datasets, retired) = Default::default();
        Self {
            format: FORMAT,
            id,
            version: 0,
            repair: None,
            prunes: 0,
            pruned_until: 0,
            datasets,
            retired,
        }
    }

    pub fn live(&self) -> BTreeSet<ObjectName> {
        self.datasets.values().flat_map(Published::objects).map(|object| object.file).collect()
    }

    fn decode(bytes: &[u8], bucket: &RemoteBucket) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            format: Option<u64>,
        }
        let bad = |cause: serde_json::Error| {
            bucket.damaged(FILE, escaped(format!("{:.300}", cause.to_string()).as_bytes()))
        };
        let path = bucket.location.shown(FILE);
        match serde_json::from_slice::<Versioned>(bytes).map_err(bad)?.format {
            Some(1..=FORMAT) => {}
            Some(format) => {
                return Err(Error::Unsupported { path, what: format!("manifest format {format}") });
            }
            None => {
                return Err(Error::invalid(format!(
                    "{} is another program's file",
                    shown_path(&path)
                )));
            }
        }
        let manifest: Self = serde_json::from_slice(bytes).map_err(bad)?;
        for (name, Published { layers, versions, .. }) in &manifest.datasets {
            check_name(name).map_err(|cause| bucket.damaged(FILE, cause.to_string()))?;
            if ![0, 1 + layers.len()].contains(&versions.len()) {
                return Err(bucket.damaged(FILE, "a dataset's versions do not match its files"));
            }
        }
        Ok(manifest)
    }
}

/// A manifest as it was read, or an empty one where there was none.
pub(super) struct Current {
    pub manifest: Manifest,
    fetched: Option<Fetched>,
    /// What is wrong with the one that is there, which `manifest` is to replace.
    pub damage: Option<Error>,
}

impl Current {
    pub fn read_or_begin(bucket: &RemoteBucket) -> Result<Self> {
        let mut current = Self::read_or_begin_anew(bucket, || None)?;
        current.damage.take().map_or(Ok(current), Err)
    }

    /// In place of a damaged one it begins anew, under the `former` id, by which replicas know the remote.
    pub fn read_or_begin_anew(
        bucket: &RemoteBucket,
        former: impl Fn() -> Option<Digest>,
    ) -> Result<Self> {
        let fetched = bucket.read(FILE, MOST_BYTES)?;
        let (manifest, damage) =
            match fetched.as_ref().map(|file| Manifest::decode(&file.bytes, bucket)) {
                None => (Manifest::new(Digest::random()?), None),
                Some(Err(damage @ Error::Damaged { .. })) => {
                    let new = Manifest::new(former().map_or_else(Digest::random, Ok)?);
                    (Manifest { repair: Some(Digest::random()?), ..new }, Some(damage))
                }
                Some(manifest) => (manifest?, None),
            };
        Ok(Self { manifest, fetched, damage })
    }

    pub fn read(bucket: &RemoteBucket) -> Result<Self> {
        let absent = io::Error::new(ErrorKind::NotFound, "nothing has been pushed there");
        let current = Some(Self::read_or_begin(bucket)?).filter(Self::exists);
        current.ok_or(absent).context("read", &bucket.location.shown(FILE))
    }

    pub fn exists(&self) -> bool {
        self.fetched.is_some() && self.damage.is_none()
    }

    /// Copies a damaged manifest, which may be all that lists other stores' datasets. Gives the copy's name.
    pub fn keep_damaged(&self, bucket: &RemoteBucket) -> Result<String> {
        let bytes = self.fetched.as_ref().map(|file| file.bytes.clone()).unwrap_or_default();
        let copy = format!("{FILE}.damaged-{}", Digest::of([&bytes]));
        bucket.upload(&copy, &[bytes.into()], &|_| {}).map(|()| copy)
    }

    /// Puts `next` under its following version, unless another has come first.
    pub fn advance(&self, bucket: &RemoteBucket, next: &mut Manifest) -> Result<bool> {
        let (live, now) = (next.live(), now());
        next.version = next.version.saturating_add(1);
        if next.datasets != self.manifest.datasets {
            next.format = FORMAT;
        }
        next.retired.extend(self.manifest.live().into_iter().map(|name| (name, now)));
        next.retired.retain(|name, _| !live.contains(name));
        let bytes = Some(json(next)).filter(|bytes| bytes.len() <= MOST_BYTES);
        let bytes =
            bytes.ok_or_else(|| Error::invalid("the remote has too many files; prune it"))?;
        bucket.replace(FILE, self.fetched.as_ref(), bytes)
    }
}

pub(super) fn json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("every key is text")
}

pub(super) fn now() -> i64 {
    milliseconds(SystemTime::now())
}

pub(super) fn milliseconds(time: SystemTime) -> i64 {
    time.duration_since(SystemTime::UNIX_EPOCH).map_or(0, |since| since.as_millis() as i64)
}
