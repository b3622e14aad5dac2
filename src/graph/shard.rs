//! A shard of arcs: a run of one direction's arcs, between dense ids, with their weights.

use super::arcs::ShardArcs;
use super::weights::Weights;
use super::{LabelId, NodeId};
use crate::column::{Weight, WeightKind};
use crate::error::Result;
use crate::section::{Codec, SectionWriter, Sections};

const CODEC: Codec = "arc-shard";

#[derive(Clone, Copy)]
pub(crate) struct ShardEdge {
    pub source: NodeId,
    pub target: NodeId,
    pub label: Option<LabelId>,
    pub weight: Option<Weight>,
}

/// What all shards of one direction agree on.
#[derive(Clone, Copy)]
pub(crate) struct ShardFrame {
    pub node_count: u64,
    pub label_count: Option<u64>,
    pub directed: bool,
    pub weights: Option<WeightKind>,
}

impl ShardFrame {
    pub(super) fn write_head(
        self,
        origin: u64,
        edge_count: u64,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let [a, b, c] = self.params();
        out.bytes("shard", CODEC, &[origin, edge_count, a, b, c], &[])
    }

    fn params(self) -> [u64; 3] {
        let weights = self.weights.map_or(0, |kind| 1 + kind as u64);
        [self.label_count.unwrap_or(0), self.directed.into(), weights]
    }
}

pub(crate) struct ArcShard {
    pub(super) arcs: ShardArcs,
    pub(super) weights: Option<Weights>,
    pub(super) edge_count: u64,
    frame: ShardFrame,
}

impl ArcShard {
    /// Its kind in a segment. No store holds one.
    pub const KIND: u32 = 512;

    pub fn open(sections: &Sections, frame: ShardFrame) -> Result<Self> {
        let head = sections.get("shard", &[CODEC])?;
        let [origin, edge_count, params @ .., _] = head.params;
        head.ensure(params == frame.params(), "it is of another graph")?;
        let arcs =
            ShardArcs::open(sections.nested("out"), origin, frame.node_count, frame.label_count)?;
        head.ensure(edge_count <= arcs.len(), "it has fewer arcs than edges")?;
        let weights = frame.weights.map(|_| Weights::open(sections, edge_count)).transpose()?;
        Ok(Self { arcs, weights, edge_count, frame })
    }

    /// Visits each edge. An undirected one is in the shard of its smaller end.
    pub fn for_each_edge(&self, mut visit: impl FnMut(ShardEdge) -> Result<()>) -> Result<()> {
        let mut ids = 0..;
        self.arcs.for_each(|arc| {
            if !self.frame.directed && arc.source > arc.target {
                return Ok(());
            }
            visit(ShardEdge {
                source: NodeId::new(arc.source),
                target: NodeId::new(arc.target),
                label: self.frame.label_count.map(|_| LabelId::new(arc.label)),
                weight: self.weights.as_ref().and_then(|weights| weights.get(ids.next()?)),
            })
        })
    }
}
