//! Incoming edges for a graph that stores none.

use super::sorted::{ArcSorter, ArcWidths};
use super::write::write_arcs;
use crate::dict::PrefixSums;
use crate::error::Result;
#[cfg(feature = "petgraph")]
use crate::graph::Graph;
use crate::graph::adjacency::Side;
use crate::graph::arcs::{Arcs, DenseArc, StoredArcs};
use crate::graph::parts::DerivedArcs;
use crate::graph::stored::ARC_RUNS;
use crate::graph::{Adjacency, ListBuffer, NodeId};
use crate::options::BuildOptions;
use crate::section::{View, draft};

/// So many arcs lie between two reports of progress.
const REPORTED_ARCS: u64 = 1 << 16;

impl<'a> Adjacency<'a> {
    /// Runs `work` on the same edges the other way, which it builds if they are not stored.
    /// Meanwhile `report` hears how much of that is done, out of what.
    pub(crate) fn with_opposite<R>(
        self,
        options: &BuildOptions,
        report: impl Fn(u64, u64) -> Result<()>,
        work: impl FnOnce(Adjacency<'_>) -> Result<R>,
    ) -> Result<R> {
        match self.opposite() {
            Some(opposite) => work(opposite),
            None => work(self.turned_to(&self.reversed_arcs(options, report)?)),
        }
    }

    pub(crate) fn turned_to(self, derived: &'a DerivedArcs) -> Self {
        Self {
            arcs: Arcs { base: &derived.arcs, patches: None },
            side: Side::Derived(derived.runs.as_ref()),
            ..self
        }
    }

    pub(crate) fn reversed_arcs(
        self,
        options: &BuildOptions,
        report: impl Fn(u64, u64) -> Result<()>,
    ) -> Result<DerivedArcs> {
        let (graph, mut done) = (self.graph, 0u64);
        let (node_count, label_count) =
            (graph.node_count(), graph.has_labels().then(|| graph.label_count()));
        let mut count_one = || {
            done += 1;
            if done % REPORTED_ARCS == 1 { report(done, 2 * graph.arc_count()) } else { Ok(()) }
        };
        let mut reversed = ArcSorter::dense(ArcWidths::of(node_count, label_count), false, options);
        let mut add = |arc: DenseArc| {
            count_one()?;
            // Only damage leads out of range.
            let exists =
                arc.source.max(arc.target) < node_count && arc.label < label_count.unwrap_or(1);
            let is_wanted = exists && self.label.is_none_or(|label| label.index() == arc.label);
            if is_wanted { reversed.push(arc.reversed(), 0) } else { Ok(()) }
        };
        let arc = |source: NodeId, label, target: NodeId| DenseArc {
            source: source.index(),
            label,
            target: target.index(),
        };
        if self.expanded().is_none() {
            self.arcs.iter().try_for_each(add)?;
        } else if graph.has_labels() {
            graph.edges().try_for_each(|edge| {
                add(arc(edge.source, edge.label.unwrap_or_default().index(), edge.target))
            })?;
        } else {
            let (mut reader, mut buffer) = (self.reader(), ListBuffer::new());
            while reader.read(&mut buffer) {
                buffer.lists().try_for_each(|(node, others)| {
                    others.iter().try_for_each(|&other| add(arc(node, 0, other)))
                })?;
            }
        }
        let sections = draft(options, |out| {
            let runs = write_arcs(reversed, node_count, label_count, options, count_one, out)?;
            runs.write(ARC_RUNS, out)
        })?;
        let runs = sections.nested(ARC_RUNS);
        let runs = runs.iter().next().is_some().then(|| PrefixSums::open(&runs)).transpose()?;
        Ok(DerivedArcs { arcs: StoredArcs::open(&sections, node_count, label_count)?, runs })
    }
}

#[cfg(feature = "petgraph")]
impl Graph {
    /// The incoming edges, which are encoded in memory on the first call if they are not stored.
    pub(crate) fn incoming_or_derived(&self) -> Adjacency<'_> {
        self.incoming().unwrap_or_else(|| {
            let (out, in_memory) = (self.outgoing(), BuildOptions::new().memory(usize::MAX));
            let derive = || out.reversed_arcs(&in_memory, |_, _| Ok(())).ok();
            let derived = match (&self.filter, self.overlay()) {
                (Some(filter), _) => &filter.derived_incoming,
                (None, Some(overlay)) => &overlay.derived_incoming,
                (None, None) => &self.parts.facts.derived_incoming,
            };
            derived.get_or_init(derive).as_ref().map_or(out, |arcs| out.turned_to(arcs))
        })
    }
}
