//! Makes an overlay, by finding the place of each change in what lies below.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::arcs::{ArcChange, DenseArc, NODES_FOR_A_CHANGE, Patches, Placed};
use super::change::{Owner, Pair, Subject, TABLES_KEY};
use super::events::{ChangedEvent, TimePatches};
use super::overlay::{ChangedCells, GraphOverlay, GraphState, KeyShift};
use super::parts::GraphParts;
use super::runs::{RunChange, RunPatches};
use super::tables::{ColumnId, NodeTable, TableId, Tables};
use super::{Edge, NodeId, NodeKey, Repeats};
use crate::column::{Value, WeightKind};
use crate::layer::{Merged, Run, ShiftBuilder};

/// A change to an edge, whose label is not yet placed in the whole.
struct EdgeChange {
    ends: [Placed; 2],
    /// Its index among the labels that the changes name.
    label: usize,
    /// The number of its arc below, or of the one before which that goes.
    at: u64,
    /// How many edges it stands for, below and from now on.
    old: u64,
    new: u64,
}

/// A label that a change names.
struct NamedLabel {
    /// How many of those below come before it, and whether it is one.
    place: (u64, bool),
    is_put: bool,
    gain: i64,
}

/// The values of one column as they are collected: each id with the place of its bytes.
type CollectedCells = (Vec<(u64, Range<usize>)>, Vec<u8>);

pub(super) fn place(
    parts: &Arc<GraphParts>,
    below: Option<Arc<GraphOverlay>>,
    runs: &[Run],
) -> GraphOverlay {
    place_up_to(ColumnId(u64::MAX), parts, below, runs)
}

/// It leaves out the cells of the columns after `last`.
pub(super) fn place_up_to(
    last: ColumnId,
    parts: &GraphParts,
    below: Option<Arc<GraphOverlay>>,
    runs: &[Run],
) -> GraphOverlay {
    let base = GraphState { parts, overlay: below.as_deref() };
    let tables = tables_after(runs, base.tables());
    let mut placer = Placer {
        base,
        has_ids: parts.weights.is_some() || tables.needs_edge_ids(),
        keeps_repeats: tables.repeats == Repeats::Keep,
        label_indexes: BTreeMap::new(),
        labels: Vec::new(),
        edges: Vec::new(),
        edge_runs: Vec::new(),
        gained: 0,
        weights: CollectedCells::default(),
        is_sound: base.overlay.is_none_or(|below| below.is_sound),
    };
    let mut nodes = placer.read(Run::merged(runs));
    nodes.shift.tabulate(NODES_FOR_A_CHANGE * placer.edges.len() as u64);
    let (labels, placed_labels) = placer.place_labels();
    let has_runs = base.edge_runs().has_any() || placer.edges.iter().any(|edge| edge.new > 1);
    let (mut out, mut incoming, mut arc_runs) = (Vec::new(), Vec::new(), Vec::new());
    let (mut pair_count, mut edge_count) = (base.pair_count(), base.edge_count());
    for EdgeChange { ends: [source, target], label, at, old, new } in placer.edges {
        let Some(label) = placed_labels[label] else { continue };
        let gain = i64::from(new > 0) - i64::from(old > 0);
        pair_count = pair_count.saturating_add_signed(gain);
        edge_count = edge_count.saturating_add(new).saturating_sub(old);
        let mut change = |arcs: &mut Vec<_>, at, keys: [Placed; 3], has_id: bool| {
            arcs.extend((gain != 0).then(|| ArcChange::new(at, new == 0, keys)));
            arc_runs.extend((has_runs && !has_id).then_some((
                at,
                old > 0,
                keys.map(|key| key.slot),
                old,
                new,
            )));
        };
        change(&mut out, at, [source, label, target], parts.directed);
        let (arcs, changes) = match base.incoming() {
            Some(arcs) => (arcs, &mut incoming),
            None if !parts.directed && source != target => (base.arcs(), &mut out),
            None => continue,
        };
        let [from, with, to] = [target, label, source].map(|key| (key.base, key.is_in_base));
        change(changes, arcs.place(from, with, to).0, [target, label, source], false);
    }
    let patches = |arcs, below, changes| {
        Arc::new(Patches::over(arcs, below, [&nodes.shift, &labels.shift], parts.directed, changes))
    };
    let out = patches(&parts.out, base.overlay.map(|below| below.out.clone()), out);
    let incoming_below = base.overlay.and_then(|below| below.incoming.clone());
    let incoming = parts.incoming.as_ref().map(|arcs| patches(arcs, incoming_below, incoming));
    let runs_below = base.overlay.filter(|below| below.has_runs);
    let edge_runs = placer.has_ids.then(|| {
        RunPatches::new(
            parts.edge_runs.as_ref(),
            runs_below.and_then(|below| below.edge_runs.clone()),
            placer.edge_runs.into_iter(),
        )
    });
    let arc_runs = (has_runs && (incoming.is_some() || !parts.directed)).then(|| {
        arc_runs.sort_unstable();
        let changes = arc_runs.into_iter().map(|(at, _, _, old, new)| RunChange { at, old, new });
        RunPatches::new(
            parts.arc_runs.as_ref(),
            runs_below.and_then(|below| below.arc_runs.clone()),
            changes,
        )
    });
    let Placer { label_indexes, labels: named, weights, is_sound, .. } = placer;
    let mut overlay = GraphOverlay {
        below,
        nodes,
        labels,
        out,
        incoming,
        tables,
        table_starts: Vec::new(),
        pair_count,
        edge_count,
        edge_runs: edge_runs.map(Arc::new),
        has_runs,
        arc_runs: arc_runs.map(Arc::new),
        cells: BTreeMap::new(),
        events: None,
        label_gains: label_indexes
            .into_iter()
            .map(|(name, index)| (name, named[index].gain))
            .collect(),
        census: OnceLock::new(),
        #[cfg(feature = "petgraph")]
        derived_incoming: OnceLock::new(),
        is_sound,
    };
    overlay.table_starts = table_starts(GraphState { parts, overlay: Some(&overlay) });
    let mut cells = BTreeMap::from([(ColumnId::WEIGHTS, weights)]);
    if *overlay.tables != Tables::default() {
        overlay.is_sound &= collect_cells(
            GraphState { parts, overlay: Some(&overlay) },
            Run::merged(runs),
            last,
            &mut cells,
        );
    }
    overlay.events = collect_events(GraphState { parts, overlay: Some(&overlay) }, runs, last);
    overlay.cells = cells
        .into_iter()
        .map(|(column, (ids, bytes))| (column, ChangedCells::new(ids, bytes)))
        .collect();
    overlay
}

/// The tables that these changes leave.
pub(super) fn tables_after(runs: &[Run], below: &Arc<Tables>) -> Arc<Tables> {
    // Every call must agree. A run's filter comes late, and may contradict its search if the run is damaged.
    let latest = runs.iter().rev().find_map(|run| run.changes.get(TABLES_KEY));
    latest.flatten().and_then(Tables::decode).map_or_else(|| below.clone(), Arc::new)
}

fn table_starts(state: GraphState<'_>) -> Vec<u64> {
    let (end, mut start) = (state.arcs().node_count(), 0);
    let start_of = |table: &NodeTable| {
        let least = if table.has_names { NodeKey::from("") } else { NodeKey::Int(0) };
        start = state
            .place_node(&NodeKey::typed(&table.name[..], least))
            .map_or(start, |place| place.0.clamp(start, end));
        start
    };
    [0].into_iter().chain(state.tables().nodes[1..].iter().map(start_of)).chain([end]).collect()
}

/// Says whether the graph could take them all.
fn collect_cells(
    state: GraphState<'_>,
    mut changes: Merged<'_>,
    last: ColumnId,
    cells: &mut BTreeMap<ColumnId, CollectedCells>,
) -> bool {
    let weights = state.parts.weights.as_ref().map(|weights| weights.kind.property_type());
    let columns = state.tables().all_columns().map(|(table, spec)| (spec.id, (table, &spec.kind)));
    let columns = BTreeMap::from_iter(
        columns.chain(weights.iter().map(|kind| (ColumnId::WEIGHTS, (TableId::Edges, kind)))),
    );
    let mut is_sound = true;
    while let Some(change) = changes.next() {
        let Some(Subject::Cell(column, owner)) = Subject::of_cell(change.key) else { continue };
        if column > last {
            break;
        }
        // The cells of a column that was dropped stay in their layers.
        let Some(&(table, kind)) = columns.get(&column) else { continue };
        let is_its_own = |id: &u64| {
            state.rows(table).contains(id)
                && matches!(owner, Owner::Edge(..)) == (table == TableId::Edges)
        };
        let (id, tagged) =
            (state.find(&owner).filter(is_its_own), change.value.unwrap_or_default());
        let fits = change.value.is_none()
            || (id.is_some()
                && Value::of_tagged(tagged)
                    .is_some_and(|value| !value.is_null() && kind.holds(&value)));
        if let Some(id) = id.filter(|_| fits) {
            let (ids, bytes) = cells.entry(column).or_default();
            ids.push((id, bytes.len()..bytes.len() + tagged.len()));
            bytes.extend_from_slice(tagged);
        }
        is_sound &= fits;
    }
    is_sound
}

/// Whatever adds an edge, removes it or moves it within its pair changes a value of the time.
fn collect_events(state: GraphState<'_>, runs: &[Run], last: ColumnId) -> Option<TimePatches> {
    let (time, (_, below)) =
        (state.tables().time_column().filter(|time| time.id <= last)?.id, state.split()?);
    let (mut changes, mut added, mut removed) = (Run::merged(runs), Vec::new(), Vec::new());
    let event = |(DenseArc { source, label, target }, id), time| ChangedEvent {
        node: source,
        label,
        time,
        id,
        neighbor: target,
    };
    while let Some(change) = changes.next() {
        match Subject::of_cell(change.key) {
            Some(Subject::Cell(column, _)) if column > time => break,
            Some(Subject::Cell(column, Owner::Edge(edge, place))) if column == time => {
                let new = change.value.and_then(|tagged| Value::of_tagged(tagged)?.time());
                added
                    .extend(new.and_then(|time| Some(event(state.find_edge(&edge, place)?, time))));
                removed.extend(
                    below
                        .find_edge(&edge, place)
                        .and_then(|old| Some(event(old, below.time(old.1)?))),
                );
            }
            _ => {}
        }
    }
    let parts = state.parts;
    let is_turned = |event: &ChangedEvent| {
        parts.incoming.is_some() || (!parts.directed && event.node != event.neighbor)
    };
    Some(TimePatches::new(added, removed, is_turned))
}

struct Placer<'a> {
    base: GraphState<'a>,
    /// Whether anything is stored by the edges' ids.
    has_ids: bool,
    keeps_repeats: bool,
    label_indexes: BTreeMap<Vec<u8>, usize>,
    labels: Vec<NamedLabel>,
    edges: Vec<EdgeChange>,
    edge_runs: Vec<RunChange>,
    /// What those add to the ids of later edges.
    gained: u64,
    weights: CollectedCells,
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
            let count = change.value.map_or(0, |value| Pair::of(value).count);
            self.is_sound &= match Subject::of(change.key, change.value) {
                Some(Subject::Edge(edge)) => self.place_edge(&nodes, &edge, count).is_some(),
                Some(Subject::Tables) => change.value.and_then(Tables::decode).is_some(),
                other => matches!(other, Some(Subject::Cell(..))),
            };
            next = changes.next();
        }
        nodes
    }

    /// `None` if the graph cannot take the change, which leaves so many `new` edges between the ends.
    fn place_edge(&mut self, nodes: &KeyShift, edge: &Edge<'_>, new: u64) -> Option<()> {
        let (base, parts, is_put) = (self.base, self.base.parts, new > 0);
        let kind = parts.weights.as_ref().filter(|_| is_put).map(|weights| weights.kind);
        let fits = edge.label.is_some() == parts.labels.is_some()
            && edge.weight.map(WeightKind::of) == kind
            && (parts.directed || edge.source <= edge.target)
            && (new <= 1 || self.keeps_repeats);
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
        }
        let mut old = u64::from(is_in_base);
        if self.has_ids {
            let pair = match parts.directed {
                true => at,
                false => {
                    base.arcs().upward_before(NodeId::new(source.base), at, parts.upward_arcs()?)
                }
            };
            let first = base.edge_runs().start(pair);
            old = if is_in_base {
                base.edge_runs().start(pair.wrapping_add(1)).wrapping_sub(first)
            } else {
                0
            };
            if let (Some(weight), (ids, bytes)) = (edge.weight, &mut self.weights) {
                let start = bytes.len();
                Value::from(weight).put(bytes);
                ids.push((first.wrapping_add(self.gained), start..bytes.len()));
            }
            self.edge_runs.extend((old != new).then_some(RunChange { at: pair, old, new }));
            self.gained = self.gained.wrapping_add(new).wrapping_sub(old);
        }
        self.edges.extend((old != new).then_some(EdgeChange {
            ends: [source, target],
            label,
            at,
            old,
            new,
        }));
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
