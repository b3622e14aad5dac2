//! What a graph's base is made of.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::arc_memo::ArcMemo;
use super::arcs::{Arcs, StoredArcs};
use super::census::{LabelCensus, WeightCensus};
use super::columns::StoredColumn;
use super::nodes::Nodes;
use super::tables::{ColumnId, Tables};
use super::weights::Weights;
use crate::bits::{BitVector, BitVectorBuilder};
use crate::dict::PrefixSums;
use crate::map::Map;
use crate::options::{BuildOptions, Layout};
use crate::section::Origin;
use crate::sync::Mutex;

pub(super) struct GraphParts {
    pub out: StoredArcs,
    pub incoming: Option<StoredArcs>,
    pub nodes: Nodes,
    pub labels: Option<Map>,
    pub weights: Option<Weights>,
    pub stored_upward: Option<BitVector>,
    /// If there are parallel edges: the runs of the edges' ids, and those of the arcs that have no ids
    /// of their own. These are the incoming ones, or all arcs of an undirected graph.
    pub edge_runs: Option<PrefixSums>,
    pub arc_runs: Option<PrefixSums>,
    pub tables: Arc<Tables>,
    pub columns: BTreeMap<ColumnId, StoredColumn>,
    pub facts: Arc<GraphFacts>,
    /// Parallel edges count as one pair.
    pub pair_count: u64,
    pub edge_count: u64,
    pub directed: bool,
    pub layout: Layout,
    pub origin: Arc<Origin>,
}

/// What takes a pass over the base to find, and so is shared by all its handles.
#[derive(Default)]
pub(super) struct GraphFacts {
    upward_arcs: OnceLock<Option<BitVector>>,
    pub heaviest: OnceLock<Option<f64>>,
    pub weights: OnceLock<WeightCensus>,
    pub labels: Mutex<LabelCensus>,
    /// Of the outgoing arcs, and of the incoming ones.
    pub arc_memos: [OnceLock<ArcMemo>; 2],
    /// The incoming arcs that petgraph asked of a graph that stores none.
    #[cfg(feature = "petgraph")]
    pub derived_incoming: OnceLock<Option<DerivedArcs>>,
}

/// Incoming arcs that were built from the outgoing ones, with their runs.
pub(crate) struct DerivedArcs {
    pub(super) arcs: StoredArcs,
    pub(super) runs: Option<PrefixSums>,
}

impl GraphParts {
    /// In an undirected graph, a one for each arc whose source is at most its target. Their ranks
    /// number the pairs. They are stored with weights and properties, and otherwise found on demand.
    pub fn upward_arcs(&self) -> Option<&BitVector> {
        let find = || {
            let in_memory = BuildOptions::new().memory(usize::MAX);
            let mut upward = BitVectorBuilder::new().with_options(in_memory);
            upward.extend(self.find_upward_arcs());
            upward.build().ok()
        };
        self.stored_upward.as_ref().or_else(|| self.facts.upward_arcs.get_or_init(find).as_ref())
    }

    pub fn find_upward_arcs(&self) -> impl Iterator<Item = bool> {
        Arcs { base: &self.out, patches: None }.iter().map(|arc| arc.source <= arc.target)
    }
}
