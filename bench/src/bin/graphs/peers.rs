//! The other ways to store a graph, each with its size in bytes.

use std::path::Path;

use anyhow::Result;
use redb::{Database, ReadOnlyTable, ReadableDatabase, ReadableTable, TableDefinition};
use sux::dict::{EfSeqDict, EliasFanoBuilder};
use sux::traits::{IndexedDict, IndexedSeq, Pred, SuccIter, TryIntoUnaligned, Unaligned};
use tersedb_bench::{Adjacency, Csr, bvgraph};
use webgraph::prelude::*;

/// Elias-Fano over `source << shift | target`, with both of its indexes.
pub struct Sux {
    pairs: Unaligned<EfSeqDict<u64>>,
    shift: u32,
}

pub fn sux(csr: &Csr) -> Result<(Sux, u64)> {
    let shift = u32::BITS - (csr.node_count() - 1).leading_zeros();
    let mut builder = EliasFanoBuilder::new(csr.edge_count(), u64::from(csr.node_count()) << shift);
    csr.edges().for_each(|(u, v)| builder.push(u64::from(u) << shift | u64::from(v)));
    let pairs = builder.build_with_seq_and_dict().try_into_unaligned()?;
    let size = mem_dbg::MemSize::mem_size(&pairs, mem_dbg::SizeFlags::default()) as u64;
    Ok((Sux { pairs, shift }, size))
}

impl Sux {
    fn base(&self, u: u32) -> u64 {
        u64::from(u) << self.shift
    }
}

impl Adjacency for Sux {
    #[inline]
    fn degree(&self, u: u32) -> u64 {
        (self.pairs.rank(self.base(u + 1)) - self.pairs.rank(self.base(u))) as u64
    }

    #[inline]
    fn neighbor(&self, u: u32, index: u32) -> u64 {
        self.pairs.get(self.pairs.rank(self.base(u)) + index as usize) - self.base(u)
    }

    #[inline]
    fn has_edge(&self, u: u32, v: u32) -> bool {
        self.pairs.contains(self.base(u) | u64::from(v))
    }

    #[inline]
    fn scan(&self, u: u32) -> u64 {
        let (base, end) = (self.base(u), self.base(u + 1));
        let Some((_, pairs)) = self.pairs.iter_from_succ(base) else { return 0 };
        pairs.take_while(|&pair| pair < end).map(|pair| pair - base).sum()
    }
}

struct Webgraph<G>(G);

pub fn webgraph(csr: &Csr, folder: &Path) -> Result<(impl Adjacency + use<>, u64)> {
    bvgraph(csr, folder).map(|(graph, size)| (Webgraph(graph), size))
}

impl<G: RandomAccessGraph> Adjacency for Webgraph<G> {
    #[inline]
    fn degree(&self, u: u32) -> u64 {
        self.0.outdegree(u as usize) as u64
    }

    #[inline]
    fn neighbor(&self, u: u32, index: u32) -> u64 {
        self.0.successors(u as usize).into_iter().nth(index as usize).map_or(u64::MAX, |v| v as u64)
    }

    /// Successors come sorted, so this stops sooner than `has_arc` does.
    #[inline]
    fn has_edge(&self, u: u32, v: u32) -> bool {
        self.0.successors(u as usize).into_iter().find(|&w| w >= v as usize) == Some(v as usize)
    }

    #[inline]
    fn scan(&self, u: u32) -> u64 {
        self.0.successors(u as usize).into_iter().map(|v| v as u64).sum()
    }
}

/// A table from each node to its sorted neighbours, as little-endian `u32`s.
pub struct Redb {
    lists: ReadOnlyTable<u32, &'static [u8]>,
    _database: Database,
}

pub fn redb(csr: &Csr, folder: &Path) -> Result<(Redb, u64)> {
    const LISTS: TableDefinition<u32, &[u8]> = TableDefinition::new("lists");
    let path = folder.join("graph.redb");
    let mut database = Database::create(&path)?;
    let transaction = database.begin_write()?;
    let mut table = transaction.open_table(LISTS)?;
    for u in 0..csr.node_count() {
        table.insert(u, &*csr.list(u).iter().flat_map(|v| v.to_le_bytes()).collect::<Vec<_>>())?;
    }
    drop(table);
    transaction.commit()?;
    database.compact(redb::CompactionMode::Maximum)?;
    let lists = database.begin_read()?.open_table(LISTS)?;
    Ok((Redb { lists, _database: database }, path.metadata()?.len()))
}

impl Redb {
    fn with_list<R>(&self, u: u32, read: impl FnOnce(&[[u8; 4]]) -> R) -> R {
        read(
            self.lists.get(&u).ok().flatten().expect("every node has a list").value().as_chunks().0,
        )
    }
}

impl Adjacency for Redb {
    fn degree(&self, u: u32) -> u64 {
        self.with_list(u, |list| list.len() as u64)
    }

    fn neighbor(&self, u: u32, index: u32) -> u64 {
        self.with_list(u, |list| u32::from_le_bytes(list[index as usize]).into())
    }

    fn has_edge(&self, u: u32, v: u32) -> bool {
        self.with_list(u, |list| list.binary_search_by_key(&v, |w| u32::from_le_bytes(*w)).is_ok())
    }

    fn scan(&self, u: u32) -> u64 {
        self.with_list(u, |list| list.iter().map(|v| u64::from(u32::from_le_bytes(*v))).sum())
    }
}
