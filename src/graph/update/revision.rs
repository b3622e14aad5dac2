//! Gives the editor all that an update was given, and counts what was there already.

use super::editor::GraphEditor;
use super::lookup::edge_of;
use crate::dict::{Set, SetBuilder};
use crate::error::Result;
use crate::graph::change::{Subject, edge_key, node_key};
use crate::graph::{Edge, EdgeId, Graph, NodeId, Weight};
use crate::layer::{Ranks, Run};
use crate::section::Report;

/// Each of these takes a graph of what is to be removed or added.
impl GraphEditor<'_> {
    pub(super) fn remove_edges(&mut self, removed: &Graph, report: &mut Report) -> Result<()> {
        for arc in removed.edge_arcs() {
            self.buffer.reserve()?;
            report.absent += u64::from(!self.remove(&edge_of(removed, arc)?));
        }
        Ok(())
    }

    /// The buffer must not have added any edge.
    pub(super) fn remove_nodes(&mut self, removed: &Graph, report: &mut Report) -> Result<()> {
        let (graph, options) = (self.graph, self.buffer.options.clone());
        let (mut in_base, mut any) = (SetBuilder::new().with_options(options.share(3)), false);
        for node in removed.nodes().filter_map(|node| removed.key(node)) {
            self.buffer.reserve()?;
            let Some(node) =
                node.into_sort(graph.has_names()).filter(|node| graph.has_node_after(None, node))
            else {
                report.absent += 1;
                continue;
            };
            self.buffer.set(node_key(&node), None);
            graph.parts.nodes.node(&node).map_or(Ok(()), |node| in_base.insert(node.index()))?;
            any = true;
        }
        if any {
            // The removals come from the stored bytes, so they must not pass on damage.
            graph.layered.check(&options.cancel)?;
            self.remove_edges_in_base(&in_base.build()?)?;
            self.remove_edges_in_layers(removed)?;
        }
        Ok(())
    }

    fn remove_edges_in_base(&mut self, nodes: &Set) -> Result<()> {
        /// The most bytes that `Ranks` takes for a number.
        const BYTES_FOR_A_RANK: usize = 96;
        let (base, options) = (self.graph.without_layers(), self.buffer.options.clone());
        let mut remove = |arc| {
            let key =
                base.canonical(edge_of(&base, arc)?, base.has_names()).map(|edge| edge_key(&edge));
            let key = key.filter(|key| self.graph.latest(None, key) != Some(None));
            self.buffer
                .reserve()
                .map(|()| key.into_iter().for_each(|key| self.buffer.set(key, None)))
        };
        let (Some(incoming), false) = (base.incoming(), nodes.is_empty()) else {
            // Ranks answer faster than the set, but cannot spill.
            let fits = nodes.len() <= (options.memory / 3 / BYTES_FOR_A_RANK) as u64;
            let (is_needed, ranks) =
                (!nodes.is_empty(), fits.then(|| Ranks::new(nodes.iter().collect())));
            let has = |node| {
                ranks.as_ref().map_or_else(|| nodes.contains(node), |ranks| ranks.find(node).1)
            };
            let arcs = options.cancel.until_set(base.edge_arcs().take_while(|_| is_needed));
            arcs.filter(|arc| has(arc.source) || has(arc.target)).try_for_each(remove)?;
            return options.cancel.check();
        };
        for node in nodes.iter().map(NodeId::new) {
            base.outgoing().arcs.of(node).try_for_each(&mut remove)?;
            if base.is_directed() {
                incoming.arcs.of(node).try_for_each(|arc| remove(arc.reversed()))?;
            }
        }
        Ok(())
    }

    fn remove_edges_in_layers(&mut self, nodes: &Graph) -> Result<()> {
        let mut changes = Run::merged(self.graph.layered.runs());
        while let Some(change) = changes.next() {
            self.buffer.reserve()?;
            if let (Some(_), Some(Subject::Edge(edge))) =
                (change.value, Subject::of(change.key, None))
                && nodes.node(&edge.source).or(nodes.node(&edge.target)).is_some()
            {
                self.buffer.set(change.key.to_vec(), None);
            }
        }
        Ok(())
    }

    /// `has_names` says what the graph's nodes are from now on.
    pub(super) fn add_all(
        &mut self,
        added: &Graph,
        has_names: bool,
        report: &mut Report,
    ) -> Result<()> {
        for node in added.nodes().filter_map(|node| added.key(node)?.into_sort(has_names)) {
            self.buffer.reserve().map(|()| self.put_node(&node))?;
        }
        for (arc, id) in added.edge_arcs().zip(0..) {
            self.buffer.reserve()?;
            let weight = added.weight(EdgeId::new(id));
            let Some(edge) =
                self.graph.canonical(Edge { weight, ..edge_of(added, arc)? }, has_names)
            else {
                continue;
            };
            if let Some(old) = self.put_edge(&edge) {
                report.repeats += 1;
                report.conflicts += u64::from(old.zip(weight).is_some_and(differ));
            }
        }
        Ok(())
    }
}

fn differ(weights: (Weight, Weight)) -> bool {
    match weights {
        (Weight::Int(old), Weight::Int(new)) => old != new,
        (old, new) => old.to_f64().to_bits() != new.to_f64().to_bits(),
    }
}
