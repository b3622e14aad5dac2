//! A dataset to update, and random changes to it.

use anyhow::Result;
use fastrand::Rng;
use tempfile::TempDir;
use tersedb::{GraphBuilder, GraphUpdate, MapBuilder, MapUpdate, SetBuilder, SetUpdate, Store};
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

    /// Commits `count` changes, an addition and a removal in turns. Both fall evenly on the edges,
    /// keys or members. With `adds_nodes`, every tenth new edge has a new target.
    pub fn change(
        &self,
        store: &Store,
        count: usize,
        adds_nodes: bool,
        rng: &mut Rng,
    ) -> Result<()> {
        let mut tx = store.write()?;
        let snapshot = tx.snapshot()?;
        let places = (0..count).map(|index| (index, rng.usize(..self.len()), rng.u32(..)));
        match &self.content {
            Content::Graph(csr) => {
                let mut update = GraphUpdate::new(&snapshot.graph(NAME)?);
                for (index, at, other) in places {
                    let (u, v) = csr.edge(at as u32);
                    let [u, v, other] =
                        [u, v, other % csr.node_count()].map(|id| 2 * u64::from(id));
                    match index % 2 {
                        0 => {
                            update.add_edge(u, other + u64::from(adds_nodes && index % 20 == 0))?
                        }
                        _ => update.remove_edge(u, v)?,
                    }
                }
                tx.put(NAME, update)?
            }
            Content::Map(keys) => {
                let mut update = MapUpdate::new(&snapshot.map(NAME)?);
                for (index, at, other) in places {
                    match index % 2 {
                        0 => update
                            .insert_key([&keys[at][..], &[b'a' + (other % 26) as u8]].concat())?,
                        _ => update.remove(&keys[at])?,
                    }
                }
                tx.put(NAME, update)?
            }
            Content::Set(members) => {
                let mut update = SetUpdate::new(&snapshot.set(NAME)?);
                for (index, at, other) in places {
                    match index % 2 {
                        0 => update.insert(members[at] + u64::from(other % 100))?,
                        _ => update.remove(members[at])?,
                    }
                }
                tx.put(NAME, update)?
            }
        };
        Ok(tx.commit()?)
    }
}
