//! Sorts what an update was given into a layer, and counts what was there already.

use super::merge::{dense_arc, edge_of};
use crate::dict::{Set, SetBuilder};
use crate::error::Result;
use crate::graph::change::{Subject, edge_key, node_key, weight_of, weight_value};
use crate::graph::{Edge, EdgeId, Graph, NodeId, NodeKey, Weight};
use crate::layer::{Changes, ChangesWriter, Merged, Ranks};
use crate::options::{BuildOptions, CancelFlag};
use crate::section::Report;
use crate::spill::EntrySorter;

/// Takes removals, and then additions. It looks up only what they name, and never builds an overlay.
pub(super) struct Reviser<'a> {
    graph: &'a Graph,
    base: Graph,
    /// The nodes and the edges that were removed.
    removed: [Option<Graph>; 2],
    /// A value starts with whether its key is put.
    changes: EntrySorter,
    cancel: CancelFlag,
    report: Report,
}

impl<'a> Reviser<'a> {
    pub fn new(graph: &'a Graph, report: Report, options: &BuildOptions) -> Self {
        Self {
            graph,
            base: graph.without_layers(),
            removed: [None, None],
            changes: EntrySorter::new(options),
            cancel: options.cancel.clone(),
            report,
        }
    }

    fn push(&mut self, key: &[u8], value: Option<&[u8]>) -> Result<()> {
        self.changes.push(key, &[&[value.is_some().into()], value.unwrap_or_default()].concat())
    }

    fn has_node(&self, key: &NodeKey<'_>) -> bool {
        let latest = self.graph.layered.latest(&node_key(key));
        latest.map_or_else(|| self.base.node(key).is_some(), |change| change.is_some())
    }

    /// The weight of an edge, if the graph has that edge.
    fn find(&self, key: &[u8], edge: &Edge<'_>) -> Option<Option<Weight>> {
        if let Some(change) = self.graph.layered.latest(key) {
            return change.map(weight_of);
        }
        let (base, arc) = (&self.base, dense_arc(&self.base, edge)?);
        let number = base.parts.out.number(arc)?;
        Some(base.has_weights().then(|| base.weight(base.id_of(arc, Some(number))?)).flatten())
    }

    pub fn remove_edges(&mut self, removed: Graph) -> Result<()> {
        for arc in removed.edge_arcs() {
            self.cancel.check()?;
            let Some(edge) = self.canonical(edge_of(&removed, arc)?, self.base.has_names()) else {
                self.report.absent += 1;
                continue;
            };
            let key = edge_key(&edge);
            self.report.absent += u64::from(self.find(&key, &edge).is_none());
            self.push(&key, None)?;
        }
        self.removed[1] = Some(removed);
        Ok(())
    }

    pub fn remove_nodes(&mut self, removed: Graph, options: &BuildOptions) -> Result<()> {
        let (mut in_base, mut any) = (SetBuilder::new().with_options(options.share(3)), false);
        for key in removed.nodes().filter_map(|node| removed.key(node)) {
            self.cancel.check()?;
            let Some(key) = key.into_sort(self.base.has_names()).filter(|key| self.has_node(key))
            else {
                self.report.absent += 1;
                continue;
            };
            self.push(&node_key(&key), None)?;
            self.base.node(key).map_or(Ok(()), |node| in_base.insert(node.index()))?;
            any = true;
        }
        if any {
            // The removals come from the stored bytes, so they must not pass on damage.
            self.graph
                .layered
                .history
                .iter()
                .try_for_each(|history| (history.check)(&self.cancel))?;
            self.remove_edges_in_base(&in_base.build()?, options)?;
            self.remove_edges_in_layers(&removed)?;
        }
        self.removed[0] = Some(removed);
        Ok(())
    }

    fn remove_edges_in_base(&mut self, nodes: &Set, options: &BuildOptions) -> Result<()> {
        /// The most bytes that `Ranks` takes for a number.
        const BYTES_FOR_A_RANK: usize = 96;
        let (base, cancel) = (self.base.clone(), self.cancel.clone());
        let mut remove = |arc| {
            let edge = self.canonical(edge_of(&base, arc)?, base.has_names());
            edge.map_or(Ok(()), |edge| self.push(&edge_key(&edge), None))
        };
        let (Some(incoming), false) = (base.incoming(), nodes.is_empty()) else {
            // Ranks answer faster than the set, but cannot spill.
            let fits = nodes.len() <= (options.memory / 3 / BYTES_FOR_A_RANK) as u64;
            let (is_needed, ranks) =
                (!nodes.is_empty(), fits.then(|| Ranks::new(nodes.iter().collect())));
            let has = |node| {
                ranks.as_ref().map_or_else(|| nodes.contains(node), |ranks| ranks.find(node).1)
            };
            let arcs = base.edge_arcs().take_while(|_| is_needed && !cancel.is_set());
            return arcs.filter(|arc| has(arc.source) || has(arc.target)).try_for_each(remove);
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
        let mut changes = Merged::new(self.graph.layered.layers());
        while let Some(change) = changes.next() {
            self.cancel.check()?;
            if let (Some(_), Some(Subject::Edge(edge))) =
                (change.value, Subject::of(change.key, None))
                && nodes.node(&edge.source).or(nodes.node(&edge.target)).is_some()
            {
                self.push(change.key, None)?;
            }
        }
        Ok(())
    }

    fn is_removed(&self, node: &NodeKey<'_>) -> bool {
        self.removed[0].as_ref().is_some_and(|nodes| nodes.node(node).is_some())
    }

    /// `has_names` says what the graph's nodes are from now on.
    pub fn add(&mut self, added: &Graph, has_names: bool) -> Result<()> {
        for key in added.nodes().filter_map(|node| added.key(node)?.into_sort(has_names)) {
            self.cancel.check()?;
            // Without a change of its own, a new node would go with its last edge.
            if self.is_removed(&key) || !self.has_node(&key) {
                self.push(&node_key(&key), Some(&[]))?;
            }
        }
        for (arc, id) in added.edge_arcs().zip(0..) {
            let weight = added.weight(EdgeId::new(id));
            let Some(edge) = self.canonical(edge_of(added, arc)?, has_names) else { continue };
            let key = edge_key(&edge);
            let has = |graph: &Graph| {
                dense_arc(graph, &edge).and_then(|arc| graph.parts.out.number(arc)).is_some()
            };
            if let Some(old) = self.find(&key, &edge)
                && !(self.is_removed(&edge.source)
                    || self.is_removed(&edge.target)
                    || self.removed[1].iter().any(has))
            {
                self.report.repeats += 1;
                self.report.conflicts += u64::from(old.zip(weight).is_some_and(differ));
            }
            self.push(&key, Some(&weight_value(weight)))?;
        }
        Ok(())
    }

    /// The edge as a layer has it. `None` if a node is a name that no integer stands for.
    fn canonical<'k>(&self, edge: Edge<'k>, has_names: bool) -> Option<Edge<'k>> {
        let (source, target) =
            (edge.source.into_sort(has_names)?, edge.target.into_sort(has_names)?);
        let is_in_order = self.base.is_directed() || source <= target;
        let (source, target) = if is_in_order { (source, target) } else { (target, source) };
        Some(Edge { source, target, ..edge })
    }

    pub fn finish(self, options: &BuildOptions) -> Result<(Changes, Report)> {
        self.cancel.check()?;
        let (sorted, mut changes) = (self.changes.finish()?, ChangesWriter::new(options));
        let mut reader = sorted.reader();
        while let Some((key, value)) = reader.next()? {
            changes.push(key, value.strip_prefix(&[1]));
        }
        Ok((changes.finish()?, self.report))
    }
}

fn differ(weights: (Weight, Weight)) -> bool {
    match weights {
        (Weight::Int(old), Weight::Int(new)) => old != new,
        (old, new) => old.to_f64().to_bits() != new.to_f64().to_bits(),
    }
}
