//! Makes an overlay, by finding the place of each change in what lies below.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::arcs::{ArcChange, NODES_FOR_A_CHANGE, Patches, Placed};
use super::change::Subject;
use super::overlay::{GraphOverlay, GraphState, KeyShift};
use super::parts::GraphParts;
use super::{Edge, NodeId, Weight, WeightKind};
use crate::layer::{Merged, Run, ShiftBuilder};

/// A change to an edge, whose label is not yet placed in the whole.
struct EdgeChange {
    ends: [Placed; 2],
    /// Its index among the labels that the changes name.
    label: usize,
    /// The number of its arc below, or of the one before which that goes.
    at: u64,
    is_put: bool,
}

/// A label that a change names.
struct NamedLabel {
    /// How many of those below come before it, and whether it is one.
    place: (u64, bool),
    is_put: bool,
    gain: i64,
}

pub(super) fn place(
    parts: &Arc<GraphParts>,
    below: Option<Arc<GraphOverlay>>,
    runs: &[Run],
) -> GraphOverlay {
    let base = GraphState { parts, overlay: below.as_deref() };
    let mut placer = Placer {
        base,
        label_indexes: BTreeMap::new(),
        labels: Vec::new(),
        edges: Vec::new(),
        edge_ids: ShiftBuilder::new(base.edge_count()),
        weights: Vec::new(),
        unweighted: Vec::new(),
        is_sound: base.overlay.is_none_or(|below| below.is_sound),
    };
    let mut nodes = placer.read(Run::merged(runs));
    nodes.shift.tabulate(NODES_FOR_A_CHANGE * placer.edges.len() as u64);
    let (labels, placed_labels) = placer.place_labels();
    let (mut out, mut incoming, mut edge_count) = (Vec::new(), Vec::new(), base.edge_count());
    for EdgeChange { ends: [source, target], label, at, is_put } in placer.edges {
        let Some(label) = placed_labels[label] else { continue };
        edge_count = edge_count.saturating_add_signed(if is_put { 1 } else { -1 });
        out.push(ArcChange::new(at, !is_put, [source, label, target]));
        let (arcs, changes) = match base.incoming() {
            Some(arcs) => (arcs, &mut incoming),
            None if !parts.directed && source != target => (base.arcs(), &mut out),
            None => continue,
        };
        let [from, with, to] = [target, label, source].map(|key| (key.base, key.is_in_base));
        changes.push(ArcChange::new(
            arcs.place(from, with, to).0,
            !is_put,
            [target, label, source],
        ));
    }
    let patches = |arcs, below, changes| {
        Arc::new(Patches::over(arcs, below, [&nodes.shift, &labels.shift], parts.directed, changes))
    };
    let out = patches(&parts.out, base.overlay.map(|below| below.out.clone()), out);
    let incoming_below = base.overlay.and_then(|below| below.incoming.clone());
    let incoming = parts.incoming.as_ref().map(|arcs| patches(arcs, incoming_below, incoming));
    let Placer { label_indexes, labels: named, edge_ids, weights, unweighted, is_sound, .. } =
        placer;
    GraphOverlay {
        below,
        nodes,
        labels,
        out,
        incoming,
        edge_count,
        edges: edge_ids.finish(),
        weights,
        unweighted,
        label_gains: label_indexes
            .into_iter()
            .map(|(name, index)| (name, named[index].gain))
            .collect(),
        census: OnceLock::new(),
        #[cfg(feature = "petgraph")]
        derived_incoming: OnceLock::new(),
        is_sound,
    }
}

struct Placer<'a> {
    base: GraphState<'a>,
    label_indexes: BTreeMap<Vec<u8>, usize>,
    labels: Vec<NamedLabel>,
    edges: Vec<EdgeChange>,
    edge_ids: ShiftBuilder,
    weights: Vec<Weight>,
    unweighted: Vec<u64>,
    is_sound: bool,
}

impl Placer<'_> {
    /// Places the nodes, whose changes come first, and then each edge.
    fn read(&mut self, mut changes: Merged<'_>) -> KeyShift {
        let (mut shift, mut added) = (ShiftBuilder::new(self.base.arcs().node_count()), Vec::new());
        let mut next = changes.next();
        while let Some(change) = &next
            && let Some(Subject::Node(key)) = Subject::of(change.key, None)
        {
            match (self.base.place_node(&key), change.value) {
                (Some((base, true)), None) => shift.remove(base),
                (Some((base, false)), Some(_)) => {
                    shift.add(base);
                    added.push(key.into_owned());
                }
                (place, _) => self.is_sound &= place.is_some(),
            }
            next = changes.next();
        }
        let nodes = KeyShift { shift: shift.finish(), added };
        while let Some(change) = next {
            self.is_sound &= match Subject::of(change.key, change.value) {
                Some(Subject::Edge(edge)) => {
                    self.place_edge(&nodes, &edge, change.value.is_some()).is_some()
                }
                _ => false,
            };
            next = changes.next();
        }
        nodes
    }

    /// `None` if the graph cannot take the change.
    fn place_edge(&mut self, nodes: &KeyShift, edge: &Edge<'_>, is_put: bool) -> Option<()> {
        let (base, parts) = (self.base, self.base.parts);
        let kind = parts.weights.as_ref().filter(|_| is_put).map(|weights| weights.kind);
        let fits = edge.label.is_some() == parts.labels.is_some()
            && edge.weight.map(WeightKind::of) == kind
            && (parts.directed || edge.source <= edge.target);
        let places =
            [base.place_node(&edge.source).filter(|_| fits)?, base.place_node(&edge.target)?];
        let (Some(source), Some(target)) =
            (nodes.place(&edge.source, places[0]), nodes.place(&edge.target, places[1]))
        else {
            return (!is_put).then_some(());
        };
        if is_put && source.id().and(target.id()).is_none() {
            return None;
        }
        let label = self.label_index(edge.label.as_deref().unwrap_or_default());
        let (at, is_in_base) = base.arcs().place(places[0], self.labels[label].place, places[1]);
        self.labels[label].is_put |= is_put;
        if is_in_base != is_put {
            let arcs = if parts.directed || source == target { 1 } else { 2 };
            self.labels[label].gain += if is_put { arcs } else { -arcs };
            self.edges.push(EdgeChange { ends: [source, target], label, at, is_put });
        }
        if parts.weights.is_some() {
            let id = if parts.directed {
                at
            } else {
                base.arcs().upward_before(NodeId::new(source.base), at, parts.upward_arcs()?)
            };
            if let Some(weight) = edge.weight {
                self.edge_ids.add(id);
                self.weights.push(weight);
            }
            if is_in_base {
                self.edge_ids.remove(id);
                self.unweighted.push(id);
            }
        }
        Some(())
    }

    fn label_index(&mut self, name: &[u8]) -> usize {
        if let Some(&index) = self.label_indexes.get(name) {
            return index;
        }
        let place = self.base.place_label(name);
        self.labels.push(NamedLabel { place, is_put: false, gain: 0 });
        *self.label_indexes.entry(name.to_owned()).or_insert(self.labels.len() - 1)
    }

    /// A label comes with its first edge and goes with its last.
    fn place_labels(&self) -> (KeyShift, Vec<Option<Placed>>) {
        let is_lost = |name, gain: i64| {
            self.base.parts.labels.is_some() && !self.base.has_more_arcs(name, -gain)
        };
        let mut shift = ShiftBuilder::new(self.base.label_count());
        let mut added = Vec::new();
        for (name, &index) in &self.label_indexes {
            match self.labels[index] {
                NamedLabel { place: (base, true), is_put: false, gain: gain @ ..0 }
                    if is_lost(name, gain) =>
                {
                    shift.remove(base)
                }
                NamedLabel { place: (base, false), is_put: true, .. } => {
                    shift.add(base);
                    added.push(name.clone().into());
                }
                _ => {}
            }
        }
        let (labels, mut placed) =
            (KeyShift { shift: shift.finish(), added }, vec![None; self.labels.len()]);
        for (name, &index) in &self.label_indexes {
            placed[index] = labels.place(&name.into(), self.labels[index].place);
        }
        (labels, placed)
    }
}
