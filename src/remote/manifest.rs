//! The one file of a remote that changes: which objects make up each dataset.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::bucket::{Fetched, RemoteBucket};
use super::digest::Digest;
use super::object::{Object, ObjectName};
use super::shards::Shards;
use crate::error::{Error, IoContext, Result, escaped, shown_path};
use crate::segment::check_name;

pub(super) const FILE: &str = "manifest.json";
const FORMAT: u64 = 1;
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
    pub layers: Vec<Object>,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum PublishedBase {
    Whole(Object),
    Shards(Shards),
}

/// The digests of a dataset's base and layers.
pub(super) type Digests = Vec<Digest>;

impl PublishedBase {
    pub fn digest(&self) -> Digest {
        match self {
            Self::Whole(object) => object.file.digest,
            Self::Shards(shards) => shards.digest(),
        }
    }

    pub fn objects(&self) -> Vec<Object> {
        match self {
            Self::Whole(object) => vec![*object],
            Self::Shards(shards) => shards.objects().collect(),
        }
    }
}

impl Published {
    pub fn digests(&self) -> Digests {
        let layers = self.layers.iter().map(|layer| layer.file.digest);
        [self.base.digest()].into_iter().chain(layers).collect()
    }

    pub fn objects(&self) -> impl Iterator<Item = Object> {
        self.base.objects().into_iter().chain(self.layers.iter().copied())
    }
}

impl Manifest {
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
            Some(FORMAT) => {}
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
        let names = manifest.datasets.keys().try_for_each(|name| check_name(name));
        names.map(|()| manifest).map_err(|cause| bucket.damaged(FILE, cause.to_string()))
    }
}

/// A manifest as it was read, or an empty one where there was none.
pub(super) struct Current {
    pub manifest: Manifest,
    fetched: Option<Fetched>,
}

impl Current {
    pub fn read_or_begin(bucket: &RemoteBucket) -> Result<Self> {
        let fetched = bucket.read(FILE, MOST_BYTES)?;
        let manifest = match &fetched {
            Some(fetched) => Manifest::decode(&fetched.bytes, bucket)?,
            None => Manifest {
                format: FORMAT,
                id: Digest::random()?,
                version: 0,
                prunes: 0,
                pruned_until: 0,
                datasets: BTreeMap::new(),
                retired: BTreeMap::new(),
            },
        };
        Ok(Self { manifest, fetched })
    }

    pub fn read(bucket: &RemoteBucket) -> Result<Self> {
        let absent = io::Error::new(ErrorKind::NotFound, "nothing has been pushed there");
        let current = Some(Self::read_or_begin(bucket)?).filter(Self::exists);
        current.ok_or(absent).context("read", &bucket.location.shown(FILE))
    }

    pub fn exists(&self) -> bool {
        self.fetched.is_some()
    }

    /// Puts `next` under its following version, unless another has come first.
    pub fn advance(&self, bucket: &RemoteBucket, next: &mut Manifest) -> Result<bool> {
        let (live, now) = (next.live(), now());
        next.version = next.version.saturating_add(1);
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
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_millis() as i64)
}
