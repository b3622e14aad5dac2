//! What a graph's base is made of.

use std::sync::{Arc, OnceLock};

use super::arcs::{Arcs, StoredArcs};
use super::nodes::Nodes;
use super::weights::Weights;
use crate::bits::{BitVector, BitVectorBuilder};
use crate::map::Map;
use crate::options::{BuildOptions, Layout};
use crate::section::Origin;

pub(super) struct GraphParts {
    pub out: StoredArcs,
    pub incoming: Option<StoredArcs>,
    /// The incoming arcs that petgraph asked of a graph that stores none, its layers included.
    #[cfg(feature = "petgraph")]
    pub derived_incoming: OnceLock<Option<StoredArcs>>,
    pub nodes: Nodes,
    pub labels: Option<Map>,
    pub weights: Option<Weights>,
    pub upward_arcs: OnceLock<Option<BitVector>>,
    pub heaviest: OnceLock<Option<f64>>,
    pub edge_count: u64,
    pub directed: bool,
    pub layout: Layout,
    pub origin: Arc<Origin>,
}

impl GraphParts {
    /// In an undirected graph, a one for each arc whose source is at most its target. Their ranks
    /// are the edges' ids. They are stored with the weights, and otherwise found on demand.
    pub fn upward_arcs(&self) -> Option<&BitVector> {
        let find = || {
            let in_memory = BuildOptions::new().memory(usize::MAX);
            let mut upward = BitVectorBuilder::new().with_options(in_memory);
            upward.extend(self.find_upward_arcs());
            upward.build().ok()
        };
        self.upward_arcs.get_or_init(find).as_ref()
    }

    pub fn find_upward_arcs(&self) -> impl Iterator<Item = bool> {
        Arcs { base: &self.out, patches: None }.iter().map(|arc| arc.source <= arc.target)
    }
}
