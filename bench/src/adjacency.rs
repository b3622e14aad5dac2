//! The four graph queries, as every structure answers them.

use tersedb::{Graph, NodeId};

use crate::Csr;

pub trait Adjacency {
    fn degree(&self, node: u32) -> u64;
    fn neighbor(&self, node: u32, index: u32) -> u64;
    fn has_edge(&self, source: u32, target: u32) -> bool;
    /// The sum of a node's neighbours.
    fn scan(&self, node: u32) -> u64;
}

pub fn node(id: u32) -> NodeId {
    NodeId::new(id.into())
}

impl Adjacency for Graph {
    #[inline]
    fn degree(&self, u: u32) -> u64 {
        self.degree(node(u))
    }

    #[inline]
    fn neighbor(&self, u: u32, index: u32) -> u64 {
        self.neighbor(node(u), index.into()).map_or(u64::MAX, NodeId::index)
    }

    #[inline]
    fn has_edge(&self, u: u32, v: u32) -> bool {
        self.has_edge(node(u), node(v))
    }

    #[inline]
    fn scan(&self, u: u32) -> u64 {
        self.neighbors(node(u)).map(NodeId::index).sum()
    }
}

impl Adjacency for Csr {
    #[inline]
    fn degree(&self, u: u32) -> u64 {
        self.list(u).len() as u64
    }

    #[inline]
    fn neighbor(&self, u: u32, index: u32) -> u64 {
        self.list(u)[index as usize].into()
    }

    #[inline]
    fn has_edge(&self, u: u32, v: u32) -> bool {
        self.list(u).binary_search(&v).is_ok()
    }

    #[inline]
    fn scan(&self, u: u32) -> u64 {
        self.list(u).iter().map(|&v| u64::from(v)).sum()
    }
}
