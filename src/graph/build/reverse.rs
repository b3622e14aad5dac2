//! Incoming edges for a graph that stores none.

use super::sorted::ArcSorter;
use crate::error::Result;
use crate::graph::Adjacency;
#[cfg(feature = "petgraph")]
use crate::graph::Graph;
use crate::graph::arcs::{Arcs, ArcsWriter, StoredArcs};
use crate::options::BuildOptions;
use crate::section::draft;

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

    fn turned_to(self, base: &'a StoredArcs) -> Self {
        Self { arcs: Arcs { base, patches: None }, reversed: true, ..self }
    }

    fn reversed_arcs(
        self,
        options: &BuildOptions,
        report: impl Fn(u64, u64) -> Result<()>,
    ) -> Result<StoredArcs> {
        let (graph, mut done) = (self.graph, 0u64);
        let (node_count, label_count) =
            (graph.node_count(), graph.has_labels().then(|| graph.label_count()));
        let mut count_one = || {
            done += 1;
            if done % REPORTED_ARCS == 1 { report(done, 2 * graph.arc_count()) } else { Ok(()) }
        };
        let mut reversed = ArcSorter::new(!graph.has_labels(), options);
        for arc in self.arcs.iter() {
            count_one()?;
            // Only damage leads out of range.
            let exists =
                arc.source.max(arc.target) < node_count && arc.label < label_count.unwrap_or(1);
            if exists && self.label.is_none_or(|label| label.index() == arc.label) {
                reversed.push(arc.reversed(), 0)?;
            }
        }
        let mut writer = ArcsWriter::new(node_count, label_count, options)?;
        reversed
            .finish()?
            .for_each_distinct(true, |arc, _| count_one().and_then(|()| writer.push(arc)))?;
        StoredArcs::open(&draft(options, |out| writer.write(out))?, node_count, label_count)
    }
}

#[cfg(feature = "petgraph")]
impl Graph {
    /// The incoming edges, which are encoded in memory on the first call if they are not stored.
    pub(crate) fn incoming_or_derived(&self) -> Adjacency<'_> {
        self.incoming().unwrap_or_else(|| {
            let (out, in_memory) = (self.outgoing(), BuildOptions::new().memory(usize::MAX));
            let derive = || out.reversed_arcs(&in_memory, |_, _| Ok(())).ok();
            let derived = self
                .overlay()
                .map_or(&self.parts.facts.derived_incoming, |overlay| &overlay.derived_incoming);
            derived.get_or_init(derive).as_ref().map_or(out, |arcs| out.turned_to(arcs))
        })
    }
}
