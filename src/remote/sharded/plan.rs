//! What the driver knows of a graph, and how it publishes one.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::column::WeightKind;
use crate::error::{Error, Result, quoted};
use crate::options::Layout;
use crate::remote::digest::Digest;
use crate::remote::handle::Remote;
use crate::remote::manifest::{Current, Digests, Published, PublishedBase, json};
use crate::remote::object::Object;
use crate::remote::shards::{GraphPieces, KeyShard, Shards};
use crate::section::Report;
use crate::segment::check_name;

/// What a shard holds a run of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Nodes,
    Labels,
    Outgoing,
    Incoming,
}

/// What a graph has besides its nodes and edges.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    pub directed: bool,
    pub reverse: bool,
    pub names: bool,
    pub labels: bool,
    pub weights: bool,
    pub floats: bool,
    /// It is built as graphs by themselves, which may have properties, and the flags for names, labels and weights are not used.
    pub in_pieces: bool,
    pub layout: Layout,
}

/// It travels as [bytes](Self::encode).
#[derive(Deserialize, Serialize)]
pub struct GraphPlan {
    pub(super) url: String,
    pub(super) name: String,
    pub(super) published: Published,
    /// For the nodes and for the labels, the first key of each shard that was added.
    pub(super) first_keys: [Vec<Vec<u8>>; 2],
    /// That of every object of a build.
    pub(super) tag: u64,
    /// The dataset and the count of prunes when the build began.
    before: (Option<Digests>, u64),
}

/// A shard as its task describes it to the driver.
#[derive(Deserialize, Serialize)]
pub(super) struct WrittenShard {
    pub object: Object,
    pub keys: u64,
    /// Its first key or arc and its last, as bytes that sort as those do.
    pub ends: [Vec<u8>; 2],
    pub repeats: u64,
    pub conflicts: u64,
}

impl GraphPlan {
    /// Starts a build. It fails now if the remote is out of reach.
    pub fn begin(remote: &Remote, name: &str, shape: Shape) -> Result<Self> {
        check_name(name)?;
        remote.bucket.check_writable()?;
        remote.bucket.objects()?;
        let manifest = Current::read_or_begin(&remote.bucket)?.manifest;
        let kind = if shape.floats { WeightKind::Float } else { WeightKind::Int };
        let pieces = GraphPieces {
            directed: shape.directed,
            reverse: shape.reverse,
            layout: shape.layout.to_string(),
            graphs: Vec::new(),
        };
        let shards = PublishedBase::Shards(Shards {
            directed: shape.directed,
            names: shape.names,
            weights: shape.weights.then_some(kind),
            layout: shape.layout.to_string(),
            nodes: Vec::new(),
            labels: shape.labels.then(Vec::new),
            outgoing: Vec::new(),
            incoming: (shape.reverse && shape.directed).then(Vec::new),
        });
        let base = if shape.in_pieces { PublishedBase::Pieces(pieces) } else { shards };
        Ok(Self {
            tag: Digest::random()?.0 as u64,
            before: (manifest.datasets.get(name).map(Published::digests), manifest.prunes),
            ..Self::of(
                remote,
                name,
                Published { base, attached: Vec::new(), layers: Vec::new(), versions: Vec::new() },
            )
        })
    }

    /// The graph as the remote has it now. Tasks read this state, whatever is pushed later.
    pub fn find(remote: &Remote, name: &str) -> Result<Self> {
        let mut datasets = Current::read(&remote.bucket)?.manifest.datasets;
        let published = datasets.remove(name).ok_or_else(|| Error::NoSuchDataset {
            name: name.to_owned(),
            existing: datasets.into_keys().collect(),
        })?;
        Ok(Self::of(remote, name, published))
    }

    fn of(remote: &Remote, name: &str, published: Published) -> Self {
        let (url, name) = (remote.url().to_owned(), name.to_owned());
        Self { url, name, published, first_keys: Default::default(), tag: 0, before: (None, 0) }
    }

    pub fn encode(&self) -> Vec<u8> {
        json(self)
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        decode(bytes)
    }

    pub(super) fn shards(&self) -> Option<&Shards> {
        match &self.published.base {
            PublishedBase::Shards(shards) => Some(shards),
            _ => None,
        }
    }

    /// The bytes of all shards of nodes.
    pub fn nodes_size(&self) -> u64 {
        let nodes = self.shards().into_iter().flat_map(|shards| &shards.nodes);
        nodes.fold(0, |size, shard| size.saturating_add(shard.object.size))
    }

    pub fn layers_size(&self) -> u64 {
        self.published.layers.iter().fold(0, |size, layer| size.saturating_add(layer.size))
    }

    /// Takes the descriptions that the tasks of one role gave, in any order. Pieces keep theirs.
    pub fn add(&mut self, role: Role, descriptions: &[Vec<u8>]) -> Result<Report> {
        let mut written =
            descriptions.iter().map(|one| decode(one)).collect::<Result<Vec<WrittenShard>>>()?;
        let sum = |count: fn(&WrittenShard) -> u64| written.iter().map(count).sum();
        let report = Report {
            repeats: sum(|one| one.repeats),
            conflicts: sum(|one| one.conflicts),
            ..Report::default()
        };
        if let PublishedBase::Pieces(pieces) = &mut self.published.base {
            pieces.graphs.extend(written.iter().map(|one| one.object));
            return Ok(report);
        }
        written.sort_by(|a, b| a.ends.cmp(&b.ends));
        let is_apart = written.is_sorted_by(|a, b| a.ends[1] < b.ends[0]);
        let (PublishedBase::Shards(shards), true) = (&mut self.published.base, is_apart) else {
            return Err(Error::invalid("the tasks were given ranges that overlap"));
        };
        let objects = written.iter().map(|one| one.object);
        let keys = written.iter().map(|one| KeyShard { object: one.object, keys: one.keys });
        match role {
            Role::Nodes => shards.nodes = keys.collect(),
            Role::Labels => shards.labels = Some(keys.collect()),
            Role::Outgoing => shards.outgoing = objects.collect(),
            Role::Incoming => shards.incoming = Some(objects.collect()),
        }
        if let Some(first_keys) = self.first_keys.get_mut(role as usize) {
            *first_keys = written.iter().map(|one| one.ends[0].clone()).collect();
        }
        Ok(report)
    }

    /// Lists the graph in the manifest, in place of the dataset that was there when the build began.
    pub fn publish(&self, remote: &Remote) -> Result<()> {
        let lost = |cause: &str| {
            let (name, url) = (quoted(self.name.as_bytes()), remote.url());
            Error::Conflict {
                problem: format!("dataset {name} was not published at {url}: {cause}"),
            }
        };
        loop {
            let (current, present) =
                (Current::read_or_begin(&remote.bucket)?, remote.bucket.objects()?);
            let mut next = current.manifest.clone();
            let replaced = next.datasets.insert(self.name.clone(), self.published.clone());
            if replaced.as_ref() == Some(&self.published) {
                return Ok(());
            }
            if replaced.as_ref().map(Published::digests) != self.before.0 {
                return Err(lost("somebody else changed it there during the build"));
            }
            let is_safe = |object: Object| {
                let is_spared = |time| next.prunes == self.before.1 || time > next.pruned_until;
                present.get(&object.file).is_some_and(|listed| is_spared(listed.time))
            };
            if !self.published.objects().all(is_safe) {
                return Err(lost(
                    "some of its shards were pruned, or went to a folder that is not shared",
                ));
            }
            if current.advance(&remote.bucket, &mut next)? {
                return Ok(());
            }
        }
    }
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(bytes).map_err(|cause| {
        Error::invalid(format!("the driver and an executor run different releases: {cause}"))
    })
}
