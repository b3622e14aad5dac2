//! Incoming edges for a graph that stores none.

use super::sorted::ArcSorter;
use super::write::write_arcs;
use crate::graph::arcs::{Arcs, StoredArcs};
use crate::graph::{Adjacency, Graph};
use crate::options::BuildOptions;
use crate::section::draft;

impl Graph {
    /// The incoming edges, which are encoded in memory on the first call if they are not stored.
    pub(crate) fn incoming_or_derived(&self) -> Adjacency<'_> {
        self.incoming().unwrap_or_else(|| {
            let arcs = self.parts.derived_incoming.get_or_init(|| self.reversed_arcs());
            Adjacency {
                arcs: arcs.as_ref().map_or(self.arcs(), |base| Arcs { base, patches: None }),
                reversed: true,
                ..self.outgoing()
            }
        })
    }

    /// Only damage makes this fail.
    fn reversed_arcs(&self) -> Option<StoredArcs> {
        let options = &BuildOptions::new().memory(usize::MAX);
        let (node_count, label_count) =
            (self.node_count(), self.has_labels().then(|| self.label_count()));
        let mut reversed = ArcSorter::new(!self.has_labels(), options);
        let mut arcs = self.arcs().iter().filter(|arc| arc.source.max(arc.target) < node_count);
        arcs.try_for_each(|arc| reversed.push(arc.reversed(), 0)).ok()?;
        let sections =
            draft(options, |out| write_arcs(reversed, node_count, label_count, options, out));
        StoredArcs::open(&sections.ok()?, node_count, label_count).ok()
    }
}
