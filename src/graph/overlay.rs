//! A graph's changes, placed among the nodes, labels and arcs of its base.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::arcs::{ArcChange, NODES_FOR_A_CHANGE, Patches, Placed, slot};
use super::change::Subject;
use super::parts::GraphParts;
use super::{Edge, NodeKey, Weight, WeightKind};
use crate::layer::{IdSource, Merged, Shift, ShiftBuilder};
use crate::map::Map;

pub(super) struct GraphOverlay {
    pub nodes: KeyShift,
    pub labels: KeyShift,
    pub out: Patches,
    pub incoming: Option<Patches>,
    pub edge_count: u64,
    /// With weights: the edges' ids, where one with a new weight is removed and added.
    pub edges: Shift,
    pub weights: Vec<Weight>,
    pub heaviest: OnceLock<Option<f64>>,
    /// Whether every change was one that the graph can take.
    pub is_sound: bool,
}

/// Nodes or labels: how their ids move, and the keys of the added ones.
pub(super) struct KeyShift {
    pub shift: Shift,
    added: Vec<NodeKey<'static>>,
}

impl KeyShift {
    /// Where `key` is in the whole, from where it falls in the base. `None` if neither has it.
    #[inline]
    pub fn place(&self, key: &NodeKey<'_>, (base, is_in_base): (u64, bool)) -> Option<Placed> {
        let gap = self.shift.gap(base);
        if is_in_base {
            return Some(Placed {
                base,
                is_in_base,
                slot: slot(gap.id()) - u64::from(gap.is_removed),
            });
        }
        let (id, next) = gap.place(|index| self.added[index] < *key);
        (self.added[next?] == *key).then_some(Placed { base, is_in_base, slot: slot(id) })
    }

    /// The key of an id of the whole, given those of the base.
    pub fn key(
        &self,
        id: u64,
        of_base: impl FnOnce(u64) -> Option<NodeKey<'static>>,
    ) -> Option<NodeKey<'static>> {
        match self.shift.source(id)? {
            IdSource::Base(ids) => of_base(ids.start),
            IdSource::Added(index, _) => Some(self.added[index].clone()),
        }
    }
}

/// A change to an edge, whose label is not yet placed in the whole.
struct EdgeChange {
    ends: [Placed; 2],
    /// Its index among the labels that the changes name.
    label: usize,
    /// The number of its arc in the base, or of the one before which that goes.
    at: u64,
    is_in_base: bool,
    is_put: bool,
}

/// A label that a change names.
struct NamedLabel {
    /// How many of the base's come before it, and whether it is one.
    place: (u64, bool),
    is_put: bool,
    removed_arcs: u64,
}

impl GraphOverlay {
    pub fn new(base: &GraphParts, changes: Merged<'_>) -> Self {
        let mut placer = Placer {
            base,
            label_indexes: BTreeMap::new(),
            labels: Vec::new(),
            edges: Vec::new(),
            edge_ids: ShiftBuilder::new(base.edge_count),
            weights: Vec::new(),
            is_sound: true,
        };
        let mut nodes = placer.read(changes);
        nodes.shift.tabulate(NODES_FOR_A_CHANGE * placer.edges.len() as u64);
        let (labels, placed_labels) = placer.place_labels();
        let (mut out, mut incoming, mut edge_count) = (Vec::new(), Vec::new(), base.edge_count);
        for EdgeChange { ends: [source, target], label, at, is_in_base, is_put } in placer.edges {
            let Some(label) = placed_labels[label].filter(|_| is_in_base != is_put) else {
                continue;
            };
            edge_count = edge_count.saturating_add_signed(if is_put { 1 } else { -1 });
            out.push(ArcChange::new(at, is_in_base, [source, label, target]));
            let (arcs, changes) = match &base.incoming {
                Some(arcs) => (arcs, &mut incoming),
                None if !base.directed && source != target => (&base.out, &mut out),
                None => continue,
            };
            let [from, with, to] = [target, label, source].map(|key| (key.base, key.is_in_base));
            changes.push(ArcChange::new(
                arcs.place(from, with, to).0,
                is_in_base,
                [target, label, source],
            ));
        }
        let patches =
            |arcs, changes| Patches::new(arcs, &nodes.shift, &labels.shift, base.directed, changes);
        let (out, incoming) =
            (patches(&base.out, out), base.incoming.as_ref().map(|arcs| patches(arcs, incoming)));
        let Placer { edge_ids, weights, is_sound, .. } = placer;
        Self {
            nodes,
            labels,
            out,
            incoming,
            edge_count,
            edges: edge_ids.finish(),
            weights,
            heaviest: OnceLock::new(),
            is_sound,
        }
    }
}

struct Placer<'a> {
    base: &'a GraphParts,
    label_indexes: BTreeMap<Vec<u8>, usize>,
    labels: Vec<NamedLabel>,
    edges: Vec<EdgeChange>,
    edge_ids: ShiftBuilder,
    weights: Vec<Weight>,
    is_sound: bool,
}

impl Placer<'_> {
    /// Places the nodes, whose changes come first, and then each edge.
    fn read(&mut self, mut changes: Merged<'_>) -> KeyShift {
        let (mut shift, mut added) = (ShiftBuilder::new(self.base.nodes.len()), Vec::new());
        let mut next = changes.next();
        while let Some(change) = &next
            && let Some(Subject::Node(key)) = Subject::of(change.key, None)
        {
            match (self.base.nodes.place(&key), change.value) {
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
        let base = self.base;
        let kind = base.weights.as_ref().filter(|_| is_put).map(|weights| weights.kind);
        let fits = edge.label.is_some() == base.labels.is_some()
            && edge.weight.map(WeightKind::of) == kind
            && (base.directed || edge.source <= edge.target);
        let places =
            [base.nodes.place(&edge.source).filter(|_| fits)?, base.nodes.place(&edge.target)?];
        let (Some(source), Some(target)) =
            (nodes.place(&edge.source, places[0]), nodes.place(&edge.target, places[1]))
        else {
            return (!is_put).then_some(());
        };
        if is_put && source.id().and(target.id()).is_none() {
            return None;
        }
        let label = self.label_index(edge.label.as_deref().unwrap_or_default());
        let (at, is_in_base) = base.out.place(places[0], self.labels[label].place, places[1]);
        self.labels[label].is_put |= is_put;
        if is_in_base && !is_put {
            self.labels[label].removed_arcs +=
                if base.directed || source == target { 1 } else { 2 };
        }
        if base.weights.is_some() {
            let id = if base.directed { at } else { base.upward_arcs()?.rank1(at) };
            if let Some(weight) = edge.weight {
                self.edge_ids.add(id);
                self.weights.push(weight);
            }
            if is_in_base {
                self.edge_ids.remove(id);
            }
        }
        self.edges.push(EdgeChange { ends: [source, target], label, at, is_in_base, is_put });
        Some(())
    }

    /// A graph without labels has one, which is empty.
    fn label_index(&mut self, name: &[u8]) -> usize {
        if let Some(&index) = self.label_indexes.get(name) {
            return index;
        }
        let place = self.base.labels.as_ref().map_or((0, true), |labels| labels.place(name));
        self.labels.push(NamedLabel { place, is_put: false, removed_arcs: 0 });
        *self.label_indexes.entry(name.to_owned()).or_insert(self.labels.len() - 1)
    }

    /// A label comes with its first edge and goes with its last.
    fn place_labels(&self) -> (KeyShift, Vec<Option<Placed>>) {
        let at_risk = self.labels.iter().filter(|label| label.removed_arcs > 0 && !label.is_put);
        let lost = self
            .base
            .out
            .labels_within(at_risk.map(|label| (label.place.0, label.removed_arcs)).collect());
        let mut shift = ShiftBuilder::new(self.base.labels.as_ref().map_or(1, Map::len));
        let mut added = Vec::new();
        for (name, &index) in &self.label_indexes {
            match self.labels[index] {
                NamedLabel { place: (base, true), .. } if lost.contains_key(&base) => {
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
