//! A dataset to update, and random changes to it.

use anyhow::{Result, ensure};
use fastrand::Rng;
use tempfile::TempDir;
use tersedb::{GraphBuilder, MapBuilder, SetBuilder, Store};
use tersedb_bench::{Csr, key_sets, read_file, short_name};

pub const NAME: &str = "data";

pub struct Subject {
    pub name: String,
    pub content: Content,
}

pub enum Content {
    /// With its ids doubled, so that new nodes can fall between them.
    Graph(Csr),
    Map(Vec<Vec<u8>>),
    Set(Vec<u64>),
}

impl Subject {
    pub fn load(source: &str) -> Result<Self> {
        let Some(path) = source.strip_prefix("keys:").map(AsRef::as_ref) else {
            let csr = Csr::load(source)?;
            return Ok(Self { name: csr.name.clone(), content: Content::Graph(csr) });
        };
        let keys = read_file(path)?.split(|&byte| byte == b'\n').map(Vec::from).collect();
        Ok(Self { name: short_name(path), content: Content::Map(keys) })
    }

    pub fn set() -> Self {
        let content = Content::Set(key_sets::uniform(1_000_000, 100_000_000));
        Self { name: "a million integers".into(), content }
    }

    pub fn len(&self) -> usize {
        match &self.content {
            Content::Graph(csr) => csr.edge_count(),
            Content::Map(keys) => keys.len(),
            Content::Set(members) => members.len(),
        }
    }

    pub fn store(&self) -> Result<(TempDir, Store)> {
        let folder = tempfile::tempdir()?;
        let store = Store::create(folder.path().join("store"))?;
        let mut tx = store.write()?;
        match &self.content {
            Content::Graph(csr) => {
                let mut builder = GraphBuilder::directed();
                builder.extend(csr.edges().map(|(u, v)| (2 * u64::from(u), 2 * u64::from(v))));
                tx.put(NAME, builder)?
            }
            Content::Map(keys) => {
                let mut builder = MapBuilder::new();
                keys.iter().try_for_each(|key| builder.insert_key(key))?;
                tx.put(NAME, builder)?
            }
            Content::Set(members) => {
                tx.put(NAME, SetBuilder::from_iter(members.iter().copied()))?
            }
        };
        tx.commit()?;
        Ok((folder, store))
    }

    /// Commits `count` changes, an addition and a removal in turns. Both fall evenly on the edges, keys or
    /// members, and each has an effect. With `adds_nodes`, every tenth new edge has a new target.
    pub fn change(
        &self,
        store: &Store,
        count: usize,
        adds_nodes: bool,
        rng: &mut Rng,
    ) -> Result<Added> {
        let (mut tx, mut made, mut last) = (store.write()?, 0, Added::Member(0));
        while made < count {
            let at = rng.usize(..self.len());
            let has_effect = match (&self.content, made % 2) {
                (Content::Graph(csr), 0) => {
                    let (u, v) = new_edge(csr, rng);
                    let v = v + u64::from(adds_nodes && made % 20 == 0);
                    last = Added::Edge(u, v);
                    tx.graph_mut(NAME)?.add_edge(u, v)?
                }
                (Content::Graph(csr), _) => {
                    let (u, v) = csr.edge(at as u32);
                    tx.graph_mut(NAME)?.remove_edge(2 * u64::from(u), 2 * u64::from(v))?
                }
                (Content::Map(keys), 0) => {
                    let key = [&keys[at][..], &[rng.u8(b'a'..=b'z')]].concat();
                    let is_new = tx.map_mut(NAME)?.insert_key(&key)?;
                    last = Added::Key(key);
                    is_new
                }
                (Content::Map(keys), _) => tx.map_mut(NAME)?.remove(&keys[at])?,
                (Content::Set(members), 0) => {
                    let member = members[at] + rng.u64(..100);
                    last = Added::Member(member);
                    tx.set_mut(NAME)?.insert(member)?
                }
                (Content::Set(members), _) => tx.set_mut(NAME)?.remove(members[at])?,
            };
            made += usize::from(has_effect);
        }
        Ok(tx.commit().map(|()| last)?)
    }

    /// Commits `count` changes, a thousandth of the dataset at a time, and waits for what that makes due.
    pub fn change_in_steps(&self, store: &Store, count: usize, rng: &mut Rng) -> Result<()> {
        let step = self.len().div_ceil(1000);
        for made in (0..count).step_by(step) {
            self.change(store, step.min(count - made), false, rng)?;
        }
        Ok(store.merge()?)
    }
}

/// From the source of a random edge to a random node.
pub fn new_edge(csr: &Csr, rng: &mut Rng) -> (u64, u64) {
    let (source, _) = csr.edge(rng.u32(..csr.edge_count() as u32));
    (2 * u64::from(source), 2 * u64::from(rng.u32(..csr.node_count())))
}

/// The last addition of a commit.
pub enum Added {
    Edge(u64, u64),
    Key(Vec<u8>),
    Member(u64),
}

impl Added {
    /// Asks a new snapshot for it.
    pub fn find(&self, store: &Store) -> Result<()> {
        let snapshot = store.snapshot()?;
        let is_there = match self {
            Self::Edge(u, v) => {
                let graph = snapshot.graph(NAME)?;
                graph.node(*u).zip(graph.node(*v)).is_some_and(|(u, v)| graph.has_edge(u, v))
            }
            Self::Key(key) => snapshot.map(NAME)?.contains_key(key),
            Self::Member(member) => snapshot.set(NAME)?.contains(*member),
        };
        ensure!(is_there, "a snapshot lacks what was committed");
        Ok(())
    }
}
