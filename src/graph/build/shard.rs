//! Builds one shard from its arcs, in any order and with repeats.

use super::sorted::{ArcSorter, SortedEdge};
use crate::column::{Weight, WeightKind};
use crate::error::{Error, Result};
use crate::graph::Repeats;
use crate::graph::arcs::{DenseArc, ShardArcsWriter};
use crate::graph::shard::{ShardEdge, ShardFrame};
use crate::graph::weights::Weights;
use crate::options::BuildOptions;
use crate::section::{Report, SectionWriter};
use crate::spill::Spool;

pub(crate) struct ShardBuilder {
    arcs: ArcSorter,
    frame: ShardFrame,
    /// Of repeats, which come in no order, the least weight is kept and not the greatest.
    keeps_least: bool,
    options: BuildOptions,
}

impl ShardBuilder {
    pub fn new(frame: ShardFrame, keeps_least: bool, options: &BuildOptions) -> Self {
        let arcs = ArcSorter::new(frame.label_count.is_none() && frame.weights.is_none(), options);
        Self { arcs, frame, keeps_least, options: options.clone() }
    }

    /// Adds one arc, so an undirected edge comes from both ends.
    #[inline]
    pub fn add(&mut self, arc: ShardEdge) -> Result<()> {
        const SIGN: u64 = 1 << 63;
        let (bits, rank) = match (arc.weight, self.frame.weights) {
            (_, None) => (0, 0),
            (Some(Weight::Int(weight)), Some(WeightKind::Int)) => {
                (weight.cast_unsigned(), weight.cast_unsigned() ^ SIGN)
            }
            (Some(Weight::Float(weight)), Some(WeightKind::Float)) if !weight.is_nan() => {
                let bits = weight.to_bits();
                (bits, if weight.is_sign_negative() { !bits } else { bits | SIGN })
            }
            _ => return Err(Error::invalid("a weight is NaN; leave out the rows that lack one")),
        };
        let (source, target) = (arc.source.index(), arc.target.index());
        let arc = DenseArc { source, label: arc.label.map_or(0, |label| label.index()), target };
        self.arcs.push_ranked(arc, bits, if self.keeps_least { !rank } else { rank })
    }

    /// Also gives the source, label and target of the first arc and of the last, if there is any.
    pub fn write(self, out: &mut SectionWriter<'_>) -> Result<(Report, Option<[[u64; 3]; 2]>)> {
        let (frame, options) = (self.frame, &self.options);
        let mut arcs = ShardArcsWriter::new(frame.node_count, frame.label_count, options)?;
        let (mut weights, mut edge_count, mut ends) = (Spool::new(options), 0, None);
        let report = self.arcs.finish()?.for_each_kept(
            frame.directed,
            Repeats::Last,
            frame.weights,
            |arc, SortedEdge { weight, .. }| {
                if frame.directed || arc.source <= arc.target {
                    edge_count += 1;
                    weights.extend(frame.weights.map(|_| weight).as_slice());
                }
                ends.get_or_insert([arc; 2])[1] = arc;
                arcs.push(arc)
            },
        )?;
        let origin = out.nested("out", |out| arcs.write(out))?;
        if let Some(kind) = frame.weights {
            Weights::write(kind, (weights.finish()?, None), options, out)?;
        }
        frame.write_head(origin, edge_count, out)?;
        Ok((report, ends.map(|ends| ends.map(|arc| [arc.source, arc.label, arc.target]))))
    }
}
